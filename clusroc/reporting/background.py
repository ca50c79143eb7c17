"""The side analyses that only a written report shows. One that fails is named, and stops nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import pandas as pd

from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.methods import METHODS, layout_of
from clusroc.analysis.fitting.training import fit_and_check
from clusroc.errors import ClusrocError, Notes
from clusroc.messages import Message
from clusroc.reporting.analyses import Analyses, quietly
from clusroc.reporting.average import average_hum
from clusroc.reporting.counts import AdjacentCurve
from clusroc.reporting.points import grid_along
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds

T = TypeVar("T")
MODEL_NAMES = {
    "published": "published mixed model",
    "mixed": "mixed model",
    "marginal": "marginal model",
    "ranks": "rank model",
}


class Along(NamedTuple):
    covariate: str
    hum: VusResult
    thresholds: list[ThresholdResult]


class AlternativeModel(NamedTuple):
    model: str
    average: VusResult
    passed: bool


@dataclass(frozen=True, eq=False)
class Background:
    """The operating points are at the middle covariate point. ``gaps`` say what could not be computed."""

    average: VusResult | None
    average_by_jackknife: VusResult | None
    rivals: list[AlternativeModel]
    neighbours: list[AdjacentCurve]
    point: OperatingPoint | None
    given_point: OperatingPoint | None
    validation: ValidationResult | None
    along: Along | None
    counted_point: OperatingPoint | None
    counted_targets: TargetThresholds | None
    gaps: list[str]


def background_of(analyses: Analyses) -> Background:
    fit, settings = analyses.fit, analyses.settings
    keywords, criterion = settings.inference_keywords(), analyses.goals[0].criterion
    gaps: list[str] = []

    def attempt(what: str, compute: Callable[[], T], is_wanted: bool = True) -> T | None:
        try:
            with quietly():
                return compute() if is_wanted else None
        except ClusrocError as error:
            gaps.append(Message(f"{what} could not be computed. ", *error.args))
            return None

    def along() -> Along | None:
        if (found := grid_along(analyses.points, analyses.study)) is None:
            return None
        covariate, grids = found
        thresholds = [
            fit.optimal_thresholds(grid, criterion, **analyses.first_goal(), **keywords) for grid in grids
        ]
        return Along(covariate, fit.hum(pd.concat(grids, ignore_index=True), **keywords), thresholds)

    def validation() -> ValidationResult | None:
        if analyses.method == "none":  # estimates alone were asked for, with no refits
            return None
        work = settings.work_keywords()
        return fit.leave_cluster_out(criterion, **analyses.first_goal(), level=settings.level, **work)

    rivals = [
        attempt(f"The {MODEL_NAMES[name]}", lambda name=name: _rival(analyses, name))  # type: ignore[misc]
        for name in METHODS
        if name not in ("published", fit.model)
    ]
    at, wishes, failed = analyses.middle_point, analyses.wishes, not analyses.passed
    return Background(
        attempt("The average over the subjects", lambda: average_hum(fit, settings)),
        attempt(
            "The jackknife",
            lambda: average_hum(fit, settings, "jackknife"),
            analyses.by_jackknife is not None,
        ),
        [rival for rival in rivals if rival is not None],
        attempt(
            "The counted ROC curves",
            lambda: list(map(analyses.counts.neighbours, range(len(fit.class_order) - 1))),
        )
        or [],
        attempt("The operating point", lambda: analyses.operating_point(at), not failed),
        attempt(
            "The operating point",
            lambda: analyses.operating_point(at, given=True),
            analyses.tcfs is not None and not failed,
        ),
        attempt("The validation", validation),
        attempt("The results along a covariate", along),
        attempt("The counted cut-offs", lambda: analyses.counts.point, failed),
        attempt("The counted targets", lambda: analyses.counts.targets(wishes), failed and wishes.has_target),
        gaps,
    )


def _rival(analyses: Analyses, name: str) -> AlternativeModel | None:
    """Another model on the same rows, if it can take them."""
    study, method, own = analyses.study, METHODS[name], analyses.fit._estimator.model.settings
    layout, by_ranks = layout_of(study), method.kind.estimates_scale
    needs_ranks = study.design.n_spread or own.limits != type(own).limits
    if method.objection(study, layout) or (needs_ranks and not by_ranks):
        return None
    settings = replace(own, engine="native", power_range=None if by_ranks else own.power_range)
    fit = Fit(fit_and_check(method, study, layout, settings, Notes(silent=True)))
    inference = "none" if analyses.method == "none" else "jackknife"
    average = average_hum(fit, analyses.settings, inference)
    return AlternativeModel(name, average, fit._estimator.misfit is None)
