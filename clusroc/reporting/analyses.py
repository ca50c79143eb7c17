"""The analyses that were asked for, which every output gives."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.analysis.accuracy.comparison import ComparisonResult, compare
from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.checking.result import CheckResult
from clusroc.analysis.decisions.goals import read_goals, read_targets
from clusroc.analysis.decisions.tcfs import TcfResult, check_thresholds
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.estimator import too_few_clusters
from clusroc.analysis.fitting.summary import Summary
from clusroc.data.points import read_points
from clusroc.data.prevalence import read_prevalence
from clusroc.data.regression import FormulaStudy
from clusroc.errors import ClusrocWarning, Notes
from clusroc.reporting.counts import Counts
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds
from clusroc.screening.screen import ScreenResult


@contextmanager
def quietly() -> Iterator[None]:
    """For a side analysis, whose warnings stand under its own table as notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ClusrocWarning)
        yield


@dataclass(frozen=True, eq=False)
class Work:
    """``lambda_range`` is None without Box-Cox. ``remarks`` say what the front chose for the user."""

    study: FormulaStudy
    points: pd.DataFrame | None
    settings: InferenceSettings
    lambda_range: tuple[float, float] | None
    sign: int
    remarks: Sequence[str]


@dataclass(frozen=True, eq=False)
class Screening(Work):
    result: ScreenResult

    @property
    def model(self) -> str:
        return dict(self.result._facts).get("Model", "published")

    @property
    def method(self) -> str:
        return self.result._options.method


@dataclass(frozen=True, eq=False)
class Analyses(Work):
    """Of one marker. ``tcfs`` are those of the thresholds that were given."""

    fit: Fit
    wishes: CutoffRequest
    goals: tuple[Goal, ...]
    summary: Summary
    hum: VusResult
    counts: Counts
    thresholds: ThresholdResult
    tcfs: TcfResult | None
    targets: TargetThresholds | None

    @property
    def engine(self) -> str:
        return self.fit._estimator.model.settings.engine

    @property
    def method(self) -> str:
        return self.hum.inference

    @cached_property
    def check(self) -> CheckResult:
        return self.fit.check()

    @property
    def passed(self) -> bool:
        return self.fit._estimator.misfit is None

    @property
    def doubt(self) -> str:
        """What makes a pass of the check weak evidence, if anything does."""
        return self.check._doubt

    @property
    def no_model_passes(self) -> bool:
        """After another model's failure the remedy is "auto". After these it is to count."""
        return not self.passed and (self.fit.choice is not None or self.fit.model == "ranks")

    @cached_property
    def middle(self) -> int:
        """The middle one of the points that have a result."""
        rows = np.flatnonzero(np.isfinite(self.hum.hum))
        return int(rows[len(rows) // 2])

    @property
    def middle_point(self) -> pd.DataFrame | None:
        return None if self.points is None else self.points.iloc[[self.middle]]

    @property
    def has_few_clusters(self) -> bool:
        """Too few for the method in use. Without one of two clusters there is nothing to refit."""
        return self.study.n_units > 2 and too_few_clusters(self.study, self.hum._options)

    @cached_property
    def by_jackknife(self) -> VusResult | None:
        """The HUM again, where the published method's interval is likely to be too narrow."""
        if not (self.has_few_clusters and self.hum._options.as_published):
            return None
        with quietly():
            return self.fit.hum(self.points, **self.settings.inference_keywords("jackknife"))

    def operating_point(self, at: pd.DataFrame | None, *, given: bool = False) -> OperatingPoint:
        """Of the given thresholds, or else of the first criterion's, taken as fixed."""
        keywords = self.settings.inference_keywords(self.method if given else self.thresholds.inference)
        keywords["prevalence"] = self.wishes.prevalence
        if given:
            return self.fit.operating_point(self.wishes.thresholds, at, **keywords)
        keywords |= self.first_goal()
        return self.fit.operating_point(self.goals[0].criterion, at, fixed=True, **keywords)

    def first_goal(self) -> dict[str, Any]:
        """The keywords that go with the first criterion alone."""
        weights = self.wishes.weights if self.goals[0].criterion == "GYI" else None
        return {"weights": weights, "floor": self.wishes.floor}


def check_wishes(fit: Fit, wishes: CutoffRequest) -> tuple[Goal, ...]:
    estimator = fit._estimator
    if wishes.thresholds is not None:
        check_thresholds(wishes.thresholds, estimator, Notes(silent=True))
    if wishes.has_target:
        read_targets(wishes.sensitivity, wishes.specificity, estimator.study)
    read_prevalence(wishes.prevalence, estimator.study.class_labels)
    return read_goals(
        CRITERIA if wishes.criteria is None else wishes.criteria,
        wishes.weights,
        wishes.floor,
        estimator.study,
    )


def counts_of(fit: Fit, settings: InferenceSettings, prevalence: Any = None) -> Counts:
    return Counts(fit._estimator.study, fit._estimator.model.settings.sign, settings, prevalence)


def run_analyses(
    fit: Fit, at: Any, remarks: Sequence[str], settings: InferenceSettings, wishes: CutoffRequest
) -> Analyses:
    # Whatever can be refused is refused before the first resample.
    goals, estimator, quiet = check_wishes(fit, wishes), fit._estimator, Notes(silent=True)
    read = read_points(at, estimator.study.design, quiet)
    estimator.ordered_points(read, quiet)
    points, keywords = read.frame if estimator.study.design.variables else None, settings.inference_keywords()
    summary, criteria = fit.summary(**keywords), [goal.criterion for goal in goals]
    hum = getattr(fit, estimator.measure.lower())(points, **keywords)
    thresholds = fit.optimal_thresholds(points, criteria, **wishes.goal_keywords(), **keywords)
    return Analyses(
        estimator.study,
        points,
        settings,
        estimator.model.settings.power_range,
        estimator.model.settings.sign,
        remarks,
        fit,
        wishes,
        goals,
        summary=summary,
        hum=hum,
        counts=counts_of(fit, settings, wishes.prevalence),
        thresholds=thresholds,
        tcfs=None if wishes.thresholds is None else fit.tcfs(wishes.thresholds, points, **keywords),
        targets=fit.target_thresholds(
            points, **wishes.target_keywords(), **settings.inference_keywords(thresholds.inference)
        )
        if wishes.has_target
        else None,
    )


def marker_names(markers: Sequence[Analyses]) -> list[str]:
    """The shortest names that tell the fits apart."""
    for names in (
        [own.counts.marker for own in markers],
        [own.fit.formula.replace("`", "") for own in markers],
    ):
        if len(set(names)) == len(names):
            return names
    return [f"{own.counts.marker} (fit {number})" for number, own in enumerate(markers, 1)]


def comparisons(markers: Sequence[Analyses]) -> dict[tuple[str, str], ComparisonResult]:
    """Each pair's difference in the average HUM, by the jackknife unless another method was asked for."""
    keywords = markers[0].settings.inference_keywords()
    if keywords["inference"] in (None, "published"):
        keywords["inference"] = "jackknife"
    return {
        (name_a, name_b): compare(a.fit, b.fit, average=True, **keywords)
        for (name_a, a), (name_b, b) in combinations(zip(marker_names(markers), markers, strict=True), 2)
    }
