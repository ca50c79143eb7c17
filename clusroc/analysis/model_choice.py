"""``clusroc.fit``: from a table to a fitted model, or to the reason why there is none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.estimator import Estimator
from clusroc.analysis.fit import Fit
from clusroc.arguments import check_choice, read_power_range
from clusroc.data.regression import FormulaStudy, prepare_study
from clusroc.errors import ConvergenceError, InputError, Notes
from clusroc.messages import Call, Option, Term
from clusroc.models.interface import Model, Settings
from clusroc.models.layout import Layout
from clusroc.models.mixed.model import ENGINES, MixedModel
from clusroc.models.status import Status


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    classes: str,
    clusters: str,
    order: Sequence[Any] | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    missing: str = "drop",
    engine: str = "native",
) -> Fit:
    """Fit the mixed model from which a marker's accuracy follows.

    Each of the three classes gets its own coefficients and residual variance, and each cluster a random
    intercept. Estimation is by REML.

    Parameters
    ----------
    formula : str
        The marker and the covariates in R's notation, such as ``"tau ~ age + sex"``, or ``"tau ~ 1"``.
        A formula is code: do not take one from a source that you do not trust.
    data : pandas.DataFrame
        A row per subject. It is not changed.
    classes, clusters : str
        The columns that hold each subject's class and cluster.
    order : list, optional
        The three classes from the lowest marker values to the highest. By default they are ranked by
        the marker's mean.
    boxcox : bool, default False
        Whether to estimate a Box-Cox transformation of the marker, which must then be positive.
    lambda_range : (float, float), default (-2, 2)
        Where to search for the Box-Cox power. Equal ends fix it.
    missing : {"drop", "raise"}
        What to do with rows that lack a value in a used column. Dropping gives a warning.
    engine : {"native", "statsmodels"}
        The batched solver, or statsmodels' MixedLM as a slow and independent check on it.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data or an argument cannot be used.
    ConvergenceError
        If no optimum was found.

    Examples
    --------
    >>> import clusroc
    >>> patients = clusroc.datasets.load_memory_clinic()
    >>> fit = clusroc.fit("tau ~ age", patients, classes="stage", clusters="clinic", boxcox=True)
    >>> fit.class_order
    ('healthy', 'early', 'late')
    """
    check_choice("engine", engine, ENGINES)
    power_range, notes = read_power_range(boxcox, lambda_range), Notes()
    study = prepare_study(
        formula,
        data,
        classes=classes,
        clusters=clusters,
        order=order,
        boxcox=boxcox,
        missing=missing,
        notes=notes,
    )
    model = MixedModel.fit(
        checked_layout(study, MixedModel), study.marker[None], Settings(power_range, engine)
    )
    _require_optimum(model, study)
    model.remark(study, notes)
    if model.power_on_edge[0]:
        notes.warn(
            f"The Box-Cox lambda ended at {model.powers[0]:g}, on the edge of ",
            Option("lambda_range"),
            ". Widen the range, and look at ",
            Call("fit.plot_profile()"),
            " and for outliers.",
        )
    return Fit(Estimator(study, model, tuple(notes)))


def checked_layout(study: FormulaStudy, kind: type[Model]) -> Layout:
    layout = Layout.build(study.matrix, study.classes, study.units)
    if not kind.is_identified(layout):
        raise InputError(
            f"The classes and the covariates fully determine the clusters in {study.cluster_column!r}, "
            "so the variation between clusters cannot be estimated. Leave out the covariates that identify "
            "a cluster, or add clusters."
        )
    return layout


def _require_optimum(model: Model, study: FormulaStudy) -> None:
    name = study.marker_name
    if model.status[0] == Status.NO_RESIDUAL_VARIATION:
        spreads = [np.ptp(study.marker[study.classes == i]) for i in range(3)]
        cause = (
            f"is constant within class {study.class_labels[int(np.argmin(spreads))]!r}"
            if min(spreads) == 0
            else "has no variation left in a class once the covariates and the clusters are allowed for"
        )
        raise InputError(
            "The marker ",
            Term(name),
            f" {cause}, so a normal model cannot describe it. Check for copied or "
            "censored values, use fewer covariates, or use ",
            Call("clusroc.empirical"),
            ".",
        )
    if model.status[0] != Status.OK:
        raise ConvergenceError(
            "The model for ",
            Term(name),
            " did not converge. Look for extreme values of the marker, or try fewer covariates, a narrower ",
            Option("lambda_range"),
            " or the other ",
            Option("engine"),
            ".",
        )
