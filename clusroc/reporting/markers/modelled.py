"""What a marker's model gives: the analyses that were asked for, and the side analyses of a report."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.accuracy.volume import measure_name
from clusroc.analysis.accuracy.contrasts import ContrastResult
from clusroc.analysis.accuracy.vus import VusResult
from clusroc.analysis.decisions.goals import read_goals, read_targets
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.description import alternative_fits, describe
from clusroc.data.points import At, read_points
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import ClusrocError, Notes, quietly
from clusroc.inference.resampling import MOST_DELETIONS
from clusroc.messages import Message
from clusroc.reporting.markers.counted import threshold_columns
from clusroc.reporting.markers.points import Grids, grids_along
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.results.operating import OperatingPoint

T = TypeVar("T")
_MOST_POINTS_CONTRASTED = 6


class AlternativeModel(NamedTuple):
    title: str
    fit: Fit
    average: VusResult


def check_request(fit: Fit, request: CutoffRequest) -> tuple[Goal, ...]:
    """Refuse what can be refused before the first resample. Gives a goal for each criterion."""
    study = describe(fit).study
    if request.thresholds is not None:
        with quietly():
            fit.evaluate(request.thresholds, fixed=True)
    if request.has_target:
        read_targets(request.sensitivity, request.specificity, study)
    read_prevalence(request.prevalence, study.class_labels)
    criteria = CRITERIA if request.criteria is None else request.criteria
    return read_goals(criteria, request.weights, request.floor, study)


class ModelResults:
    """The analyses that were asked for are run at once, and warn.

    The side analyses are run when a section needs them, in silence. One that fails is None, and is named
    in ``failures``.
    """

    def __init__(self, fit: Fit, at: At, settings: InferenceSettings, request: CutoffRequest) -> None:
        self.fit = fit
        self.description = describe(fit)
        self.study = self.description.study
        self.settings = settings
        self.request = request
        self.goals = check_request(fit, request)
        self.failures: list[str] = []
        self.check = fit.check()

        design = self.study.design
        points = read_points(at, design, Notes(silent=True)).frame
        self.points: pd.DataFrame | None = points if design.variables else None
        keywords = settings.inference_keywords()
        self.parameters = fit.summary(**keywords)
        # fit.auc, fit.vus or fit.hum, which name the result's column.
        accuracy_at = getattr(fit, measure_name(self.study.n_classes).lower())
        self.hum: VusResult = accuracy_at(self.points, **keywords)
        criteria = [goal.criterion for goal in self.goals]
        self.thresholds = fit.optimal_thresholds(
            self.points, criteria, weights=request.weights, floor=request.floor, **keywords
        )
        self.tcfs = None
        if request.thresholds is not None:
            self.tcfs = fit.tcfs(request.thresholds, self.points, **keywords)

        # Under Box-Cox the published method takes the bootstrap for whatever rests on thresholds.
        keywords = settings.inference_keywords(self.thresholds.inference)
        self.targets = None
        if request.has_target:
            self.targets = fit.target_thresholds(self.points, **request.target_keywords(), **keywords)
        self.operating_point = None
        if self.study.n_classes == 2 or request.prevalence is not None:
            keywords |= self._goal_keywords | {"prevalence": request.prevalence}
            self.operating_point = fit.operating_point(self.criterion, self.points, fixed=True, **keywords)

    @property
    def criterion(self) -> str:
        """The first, which the summary and the figures describe."""
        return self.goals[0].criterion

    @property
    def has_intervals(self) -> bool:
        return self.hum.inference != "none"

    @property
    def is_large(self) -> bool:
        """Whether it has covariates, and more units than the jackknife deletes singly.

        Refits then differ little from the fit, and cost most. So the side analyses do without them.
        """
        return self.points is not None and self.study.n_units > MOST_DELETIONS

    @property
    def best_thresholds(self) -> pd.DataFrame:
        """By the first criterion, a row for each point."""
        return self.thresholds.to_frame()[threshold_columns(self.study)].iloc[:: len(self.goals)]

    @property
    def middle(self) -> int:
        """The middle one of the points that have a result."""
        rows = np.flatnonzero(np.isfinite(self.hum.hum))
        return int(rows[len(rows) // 2])

    @property
    def middle_point(self) -> pd.DataFrame | None:
        return None if self.points is None else self.points.iloc[[self.middle]]

    @cached_property
    def evaluation(self) -> OperatingPoint | None:
        """Each subject classified by the best thresholds at their own covariates, and counted."""

        def evaluate() -> OperatingPoint:
            keywords = self._goal_keywords | self._jackknife_keywords
            is_fixed = not self.has_intervals or self.study.n_units <= 2
            prevalence = self.request.prevalence
            return self.fit.evaluate(self.criterion, prevalence=prevalence, fixed=is_fixed, **keywords)

        return self._attempt("The counted rates of the model's cut-offs", evaluate)

    @cached_property
    def adjusted_roc(self) -> Any:
        if self.points is None or self.study.n_classes != 2 or not self.has_intervals:
            return None
        return self._attempt(
            "The covariate-adjusted ROC curve", lambda: self.fit.adjusted_roc(**self._jackknife_keywords)
        )

    @cached_property
    def average(self) -> VusResult | None:
        if self.points is None:
            return self.hum
        keywords = self._side_keywords
        return self._attempt("The average over the subjects", lambda: self.fit.average_hum(**keywords))

    @cached_property
    def hum_by_jackknife(self) -> VusResult | None:
        """The HUM again, where the published method's interval is likely to be too narrow."""
        is_published_method = (self.settings.inference or self.fit.inference) == "published"
        if not (self.hum.has_few_clusters and is_published_method):
            return None
        keywords = self.settings.inference_keywords("jackknife")
        return self._attempt("The jackknife", lambda: self.fit.hum(self.points, **keywords))

    @cached_property
    def contrasts(self) -> ContrastResult | None:
        n_points = np.isfinite(self.hum.se).sum()
        if n_points < 2 or len(self.hum.hum) > _MOST_POINTS_CONTRASTED:
            return None
        return self._attempt("The differences between the points", self.hum.contrasts)

    @cached_property
    def given_operating_point(self) -> OperatingPoint | None:
        """Of the user's thresholds at each covariate point."""
        if self.tcfs is None or self.operating_point is None or self.points is None:
            return None
        keywords = self.settings.inference_keywords() | {"prevalence": self.request.prevalence}
        return self._attempt(
            "The predictive values at each point",
            lambda: self.fit.operating_point(self.request.thresholds, self.points, **keywords),
        )

    @cached_property
    def validation(self) -> ValidationResult | None:
        if self.is_large or not self.has_intervals:
            return None
        keywords = self._goal_keywords | self._jackknife_keywords
        return self._attempt("The validation", lambda: self.fit.leave_cluster_out(self.criterion, **keywords))

    @cached_property
    def alternatives(self) -> list[AlternativeModel]:
        """The other models on the same rows, as a sensitivity analysis."""
        keywords = self.settings.inference_keywords(self.alternatives_inference)

        def average_each() -> list[AlternativeModel]:
            fits = alternative_fits(self.fit)
            return [AlternativeModel(title, fit, fit.average_hum(**keywords)) for title, fit in fits.items()]

        return self._attempt("The other models", average_each) or []

    @property
    def alternatives_inference(self) -> str:
        if not self.has_intervals:
            return "none"
        return "delta" if self.is_large else "jackknife"

    @cached_property
    def grids(self) -> Grids | None:
        return grids_along(self.points, self.study)

    def hum_at(self, grid: pd.DataFrame) -> VusResult:
        with quietly():
            return self.fit.hum(grid, **self._side_keywords)

    def thresholds_at(self, grid: pd.DataFrame) -> ThresholdResult:
        keywords = self._goal_keywords | self.settings.inference_keywords()
        with quietly():
            return self.fit.optimal_thresholds(grid, self.criterion, **keywords)

    @property
    def _goal_keywords(self) -> dict[str, Any]:
        """Those that go with the first criterion alone."""
        weights = self.request.weights if self.criterion == "GYI" else None
        return {"weights": weights, "floor": self.request.floor}

    @property
    def _side_keywords(self) -> dict[str, Any]:
        """For the HUM on average and along a grid, where the user named no method."""
        takes_delta = self.is_large and self.settings.inference is None
        return self.settings.inference_keywords("delta" if takes_delta else None)

    @property
    def _jackknife_keywords(self) -> dict[str, Any]:
        """For the analyses that have no other method."""
        return self.settings.work_keywords() | {"level": self.settings.level}

    def _attempt(self, name: str, analysis: Callable[[], T]) -> T | None:
        try:
            with quietly():
                return analysis()
        except ClusrocError as error:
            self.failures.append(Message(f"{name} could not be computed. ", *error.args))
            return None
