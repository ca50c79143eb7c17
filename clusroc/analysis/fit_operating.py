"""How well a fit's thresholds classify: TCFs, operating points, and thresholds for a target."""

from collections.abc import Mapping, Sequence
from typing import Any

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Rng
from clusroc.analysis.decisions.goals import names_criterion, read_goals, read_targets
from clusroc.analysis.decisions.operating import operating_point
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.targets import target_thresholds
from clusroc.analysis.decisions.tcfs import TcfResult, check_thresholds, optimal_tcfs, tcfs_at
from clusroc.analysis.fit_accuracy import FitAccuracy
from clusroc.arguments import check_flag
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds

Weights = Sequence[float] | Mapping[Any, float] | str | None
Floor = Mapping[Any, float] | None


@documented
class FitOperating(FitAccuracy):
    def tcfs(
        self,
        thresholds: float | Sequence[float] | str,
        at: At = None,
        *,
        weights: Weights = None,
        floor: Floor = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> TcfResult:
        """The true class fractions: the share of each class that the thresholds classify rightly.

        Parameters
        ----------
        thresholds : float, list of float or {"GYI", "CtP", "MV"}
            One fewer than the classes, on the scale of the formula's left side, before any Box-Cox. Or a
            criterion: the intervals then allow for its thresholds being estimated.
        {at}
        weights, floor : optional
            For a criterion, as in `optimal_thresholds`.
        {inference_keywords}

        Returns
        -------
        TcfResult
        """
        estimator, notes = self._estimator, self._estimator.new_notes()
        options = estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        points = estimator.points(at, notes)
        if (goal := self._goal(thresholds, weights, floor)) is None:
            return tcfs_at(estimator, thresholds, points, options, notes)
        return optimal_tcfs(TargetPopulation.at(estimator, points, notes), goal, options, notes)

    def operating_point(
        self,
        thresholds: float | Sequence[float] | str = "GYI",
        at: At = None,
        *,
        prevalence: Any = None,
        average: bool = False,
        by: str | None = None,
        weights: Weights = None,
        floor: Floor = None,
        fixed: bool = False,
        **inference: Any,
    ) -> OperatingPoint:
        """The TCFs, and each cut's sensitivity, specificity, predictive values and likelihood ratios.

        Parameters
        ----------
        thresholds : float, list of float or {"GYI", "CtP", "MV"}, default "GYI"
            As in `tcfs`. A criterion gives each point, or each subject, their own thresholds.
        {at}
        prevalence : float, list or dict, optional
            Each class's share of the population that the predictive values are for; for two classes, that
            of the second will do. By default the study's own shares, with their uncertainty.
        average : bool, default False
            Whether to average each class's calls over its own subjects' covariates, in place of ``at``.
        by : str, optional
            A covariate with few values, to get that average for the subjects with each.
        weights, floor : optional
            For a criterion, as in `optimal_thresholds`.
        fixed : bool, default False
            Whether a criterion's intervals are for the very thresholds that this fit gives, as in a rule
            that is handed on. By default they are for the population's best, which every refit seeks anew.
        **inference
            The keywords of `tcfs` from ``inference`` on. The default is the jackknife for every model.

        Returns
        -------
        OperatingPoint
        """
        options, notes = self._operating_options(inference)
        test: Goal | Array | None = self._goal(thresholds, weights, floor)
        if test is None:
            test = check_thresholds(thresholds, self._estimator, notes)
        population = TargetPopulation.chosen(self._estimator, at, average, by, notes)
        return operating_point(population, test, prevalence, check_flag("fixed", fixed), options, notes)

    def target_thresholds(
        self,
        at: At = None,
        *,
        sensitivity: float | None = None,
        specificity: float | None = None,
        prevalence: Any = None,
        average: bool = False,
        by: str | None = None,
        **inference: Any,
    ) -> TargetThresholds:
        """The sensitivity at a fixed specificity, the reverse, or both with the grey zone between them.

        Parameters
        ----------
        {at}
        sensitivity, specificity : float, optional
            What the rule-out and the rule-in threshold must reach, for two classes. Give one or both.
        prevalence : float, optional
            That of the population in which to state the grey zone's share; by default the study's.
        average, by, **inference
            As in `operating_point`.

        Returns
        -------
        TargetThresholds
        """
        options, notes = self._operating_options(inference)
        goals = read_targets(sensitivity, specificity, self._estimator.study)
        population = TargetPopulation.chosen(self._estimator, at, average, by, notes)
        return target_thresholds(population, goals, prevalence, options, notes)

    def _operating_options(self, keywords: dict[str, Any]) -> tuple[Options, Notes]:
        if keywords.get("inference") is None and self._estimator.inference == "published":
            keywords = keywords | {"inference": "jackknife"}  # nothing is published for these measures
        return self._options(keywords), self._estimator.clinical_notes()

    def _goal(self, thresholds: Any, weights: Weights, floor: Floor) -> Goal | None:
        """None for thresholds that are given as numbers or grades."""
        study = self._estimator.study
        if names_criterion(thresholds, study):
            return read_goals([thresholds], weights, floor, study)[0]
        if weights is not None or floor is not None:
            raise InputError("weights and floor help to choose thresholds. Name a criterion, such as 'GYI'.")
        return None
