"""One named model, fitted to a study and checked, or the reason why it cannot be."""

from dataclasses import replace

import numpy as np

from clusroc.analysis.checking.verdict import find_misfit
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.methods import NamedModel
from clusroc.data.oddities import warn_of_odd_marker
from clusroc.data.regression import FormulaStudy
from clusroc.errors import ConvergenceError, InputError, Notes
from clusroc.messages import Call, Option, Term
from clusroc.models.interface import MarkerModel, ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.status import Status


def fit_and_check(
    method: NamedModel,
    study: FormulaStudy,
    layout: Layout,
    settings: ModelSettings,
    notes: Notes,
    *,
    is_auto: bool = False,
) -> Estimator:
    """A misfit is recorded, and left to the caller to announce."""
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
    estimator = Estimator(study, method, model, method.inference, is_auto=is_auto)
    return replace(estimator, misfit=find_misfit(estimator))


def _require_optimum(model: MarkerModel, study: FormulaStudy) -> None:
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
