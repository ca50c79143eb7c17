"""One named model, fitted to a study, or the reason why it cannot be."""

from dataclasses import replace

import numpy as np

from clusroc.analysis.checking.verdict import Check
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
    method: NamedModel, study: FormulaStudy, layout: Layout, settings: ModelSettings, notes: Notes
) -> Estimator:
    """A misfit is recorded, and left to the caller to announce."""
    return Check(fit_unchecked(method, study, layout, settings, notes)).checked_estimator()


def fit_unchecked(
    method: NamedModel, study: FormulaStudy, layout: Layout, settings: ModelSettings, notes: Notes
) -> Estimator:
    method.check_settings(study, settings)
    method.require(study, layout, notes)
    if not method.kind.estimates_scale:
        is_boxcox = settings.power_range is not None
        warn_of_odd_marker(study.marker, study.classes, study.index, study.marker_name, is_boxcox, notes)
    model = method.kind.fit(layout, study.marker[None], replace(settings, graded=bool(study.grades)))
    _require_optimum(model, study)
    model.remark(study, notes)
    if model.power_on_edge[0]:
        notes.warn(
            f"The Box-Cox lambda ended at {model.powers[0]:g}, on the edge of ",
            Option("lambda_range"),
            ". Widen the range, and look at ",
            Call("fit.plot_profile()", command="the Box-Cox profile in --report"),
            " and for outliers.",
        )
    return Estimator(study, method, model, method.inference)


def _require_optimum(model: MarkerModel, study: FormulaStudy) -> None:
    status = model.status[0]
    if status == Status.OK:
        return
    model.explain_failure(study)
    marker = Term(study.marker_name)
    if status == Status.NO_RESIDUAL_VARIATION:
        raise InputError(
            "The marker ",
            marker,
            f" {_lack_of_variation(study)}, so a normal model cannot describe it. Check for copied or "
            "censored values, use fewer covariates, or use ",
            Call("clusroc.empirical", command="the Python module clusroc.empirical"),
            ".",
        )
    raise ConvergenceError(
        "The model for ",
        marker,
        " did not converge. Look for extreme values of the marker, or try fewer covariates, a narrower ",
        Option("lambda_range"),
        " or the other ",
        Option("engine"),
        ".",
    )


def _lack_of_variation(study: FormulaStudy) -> str:
    for class_number, label in enumerate(study.class_labels):
        if np.ptp(study.marker[study.classes == class_number]) == 0:
            return f"is constant within class {label!r}"
    return "has no variation left in a class once the covariates and the clusters are allowed for"
