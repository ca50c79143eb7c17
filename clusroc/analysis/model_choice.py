"""``clusroc.fit``: from a table to a fitted model, or to the reason why there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.estimator import Estimator
from clusroc.analysis.fit import Fit
from clusroc.analysis.methods import Method, check_model, choose_method, layout_of
from clusroc.arguments import check_choice, read_power_range
from clusroc.data.oddities import warn_of_odd_marker
from clusroc.data.recording import NO_LIMITS, read_limits
from clusroc.data.regression import FormulaStudy, prepare_study, read_sign
from clusroc.errors import ConvergenceError, InputError, Notes
from clusroc.inference.options import Options
from clusroc.messages import Call, Option, Term
from clusroc.models.interface import ENGINES, Model, Settings
from clusroc.models.layout import Layout
from clusroc.models.status import Status


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    classes: str,
    clusters: str | list[str] | None = None,
    order: Sequence[Any] | Mapping[Any, Any] | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    missing: str = "drop",
    engine: str = "native",
    model: str | None = None,
    direction: str = "higher",
    inference: str | None = None,
    sample_weights: str | None = None,
    limits: tuple[float | None, float | None] | None = None,
    spread: str | None = None,
    drop_classes: Any = None,
) -> Fit:
    """Fit the model from which a marker's accuracy follows, for 2 to 8 classes, with or without clusters.

    Parameters
    ----------
    formula : str
        The marker and the covariates in R's notation, such as ``"tau ~ age + sex"``, or ``"tau ~ 1"``.
        A formula is code: do not take one from a source that you do not trust.
    data : pandas.DataFrame
        A row per subject. It is not changed.
    classes : str
        The column that holds each subject's class.
    clusters : str or list of str, optional
        The column that holds each subject's cluster, or nested columns with the outermost first. The
        outermost is the independent unit. By default the rows are independent.
    order : list or dict, optional
        The classes from the first to the last. An inner list merges, as in ``["none", ["mild", "severe"]]``,
        and so does a dict from new labels to old ones. By default the marker's means rank the classes,
        and p-values allow for that.
    boxcox : bool, default False
        Whether to estimate a Box-Cox transformation of the marker, which must then be positive.
    lambda_range : (float, float), default (-2, 2)
        Where to search for the Box-Cox power. Equal ends fix it.
    missing : {"drop", "raise"}
        What to do with rows that lack a value in a used column. Dropping gives a warning.
    engine : {"native", "statsmodels"}
        The batched solver, or statsmodels' MixedLM or WLS as a slow and independent check on it.
    model : {"published", "mixed", "marginal", "ranks"}, optional
        "mixed" gives each class its own coefficients and residual variance, and each cluster a random
        intercept. "marginal" is a regression per class, whose uncertainty alone allows for the clusters.
        "ranks" is marginal too, but normal only on a scale that it estimates: it suits a marker that is
        skewed, tied, limited or graded (an ordered categorical).
        "published" is the mixed model as R's ClusROC reports it, and the default for three classes with
        clusters and no weights.
    direction : {"higher", "lower"}
        "lower" is for a marker that falls along ``order``. Its thresholds then fall too.
    inference : {"published", "delta", "bootstrap", "jackknife", "none"}, optional
        The default for this fit's analyses. By default "published" for the published model, and
        "jackknife" for any other.
    sample_weights : str, optional
        A column of sampling weights. Not for the mixed or the published model.
    limits : (float or None, float or None), optional
        The lower and the upper detection limit, on the scale of the formula's left side. A value at or past
        one is only known to be there. For the rank model.
    spread : str, optional
        A formula's right side for the log SD, shared by the classes, such as ``"age"``. For the rank model.
    drop_classes : label or list of labels, optional
        Classes to leave out.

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
    check_choice(Option("engine"), engine, ENGINES)
    check_model(model)
    if inference is not None:
        Options.checked(inference)
    settings, notes = (
        Settings(read_power_range(boxcox, lambda_range), engine, read_sign(direction), read_limits(limits)),
        Notes(),
    )
    if model is None and (settings.limits != NO_LIMITS or spread is not None):
        model = "ranks"
    study = prepare_study(
        formula,
        data,
        sign=settings.sign,
        boxcox=boxcox and model != "ranks",
        limits=settings.limits,
        spread=spread,
        by_ranks=model == "ranks",
        notes=notes,
        classes=classes,
        clusters=clusters,
        sample_weights=sample_weights,
        order=order,
        drop_classes=drop_classes,
        missing=missing,
    )
    layout = layout_of(study)
    method = choose_method(model, study, layout)
    fitted = _fitted(method, study, layout, settings, notes)
    return Fit(Estimator(study, method, fitted, tuple(notes), inference or method.inference))


def _fitted(method: Method, study: FormulaStudy, layout: Layout, settings: Settings, notes: Notes) -> Model:
    method.check_settings(study, settings)
    method.require(study, layout, notes)
    if not method.kind.estimates_scale:
        warn_of_odd_marker(
            study.marker,
            study.classes,
            study.index,
            study.marker_name,
            settings.power_range is not None,
            notes,
        )
    model = method.kind.fit(layout, study.marker[None], replace(settings, graded=bool(study.grades)))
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
    return model


def _require_optimum(model: Model, study: FormulaStudy) -> None:
    name = study.marker_name
    if model.status[0] != Status.OK:
        model.explain_failure(study)
    if model.status[0] == Status.NO_RESIDUAL_VARIATION:
        spreads = [np.ptp(study.marker[study.classes == i]) for i in range(study.n_classes)]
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
