"""The fit that users hold. Each method checks its arguments and calls one analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.aliases import Array, Axes, Figure, Rng
from clusroc.analysis.accuracy.curve import CurveResult
from clusroc.analysis.accuracy.surface import SurfaceResult
from clusroc.analysis.accuracy.vus import VusResult, accuracy_at, average_accuracy
from clusroc.analysis.checking.result import CheckResult
from clusroc.analysis.counted.adjusted_roc import AdjustedRocCurve
from clusroc.analysis.counted.evaluation import Evaluation
from clusroc.analysis.decisions.classification import classify
from clusroc.analysis.decisions.goals import (
    read_goal,
    read_goals,
    read_one_target,
    read_rule_goals,
    read_targets,
)
from clusroc.analysis.decisions.operating import operating_point
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.rule_making import make_rule
from clusroc.analysis.decisions.targets import target_thresholds
from clusroc.analysis.decisions.tcfs import TcfResult, optimal_tcfs, read_thresholds, tcfs_at
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.analysis.diagnostics.boxcox_profile import grid_profile
from clusroc.analysis.diagnostics.distributions import DistributionResult
from clusroc.analysis.diagnostics.figures import draw_densities, draw_profile, draw_residuals
from clusroc.analysis.diagnostics.influence import InfluenceResult
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.summary import Summary
from clusroc.arguments import check_flag, check_fraction
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.errors import InputError
from clusroc.inference.options import Options
from clusroc.messages import Option
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds
from clusroc.rules.rule import Rule
from clusroc.wording import listing, suggestion

Weights = Sequence[float] | Mapping[Any, float] | str | None
Floor = Mapping[Any, float] | None

_INFERENCE_KEYWORDS = ("inference", "level", "n_boot", "rng", "n_jobs", "progress")


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as `clusroc.fit` returns it. It cannot be changed.

    Analyses take the covariate points ``at`` as a DataFrame, or as a dict in which a single value is
    repeated for every point. Leave it out if the model has no covariates. A pickled fit holds the study's
    data, and is for the same version of clusroc only; `rule` gives what can be handed on.

    Attributes
    ----------
    model, direction, inference : str
        The model in use, whether the marker rises or falls along the classes, and the analyses' default.
    choice : str or None
        Which model "auto" took, and why.
    params, bse, tvalues, pvalues : pandas.Series
        The estimates, and their standard errors and tests.
    icc, llf : float
        The intraclass correlation (None without a cluster effect) and the log-likelihood.
    boxcox_lambda : float or None
        The Box-Cox power, if there is one.
    boxcox_profile : pandas.DataFrame
        The profile log-likelihood of that power.
    class_order : tuple
    nobs, n_clusters : int
    resid, fittedvalues, random_effects : pandas.Series
        By row and by cluster, on the model's scale: transformed, under Box-Cox or the rank model.
    formula : str
    notes : tuple of str
    """

    _estimator: Estimator

    # The model and its estimates, under statsmodels' names

    @property
    def formula(self) -> str:
        return self._estimator.study.formula

    @property
    def model(self) -> str:
        """The name of the model in use."""
        return self._estimator.method.name

    @property
    def choice(self) -> str | None:
        """Which model "auto" took, and why; None if the model was not chosen that way."""
        return self._estimator.choice

    @property
    def direction(self) -> str:
        return "higher" if self._estimator.model.settings.sign > 0 else "lower"

    @property
    def inference(self) -> str:
        """The default for this fit's analyses."""
        return self._estimator.inference

    @property
    def class_order(self) -> tuple[Any, ...]:
        """The class labels, in the order along which the marker rises, or under "lower" falls."""
        return self._estimator.study.class_labels

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._estimator.study.n_rows

    @property
    def n_clusters(self) -> int:
        """Without clusters, each row counts as one."""
        return self._estimator.study.n_units

    @property
    def params(self) -> pd.Series:
        """Each class's coefficients, then any sigma_c, each class's sigma and any Box-Cox lambda."""
        model = self._estimator.model
        return pd.Series(model.parametrisation.reported(model.params)[0], self._names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors by the fit's own inference; NaN for a parameter fixed or on its boundary."""
        return self._from_summary("se")

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self._from_summary("z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the coefficients."""
        return self._from_summary("p_value")

    @property
    def icc(self) -> float | None:
        """The intraclass correlation, with the mean of the residual SDs; None without a cluster effect."""
        return self._estimator.model.icc

    @property
    def boxcox_lambda(self) -> float | None:
        """None without Box-Cox."""
        model = self._estimator.model
        return float(model.powers[0]) if model.is_boxcox else None

    @property
    def boxcox_profile(self) -> pd.DataFrame:
        """The profile log-likelihood ``llf`` at each ``lambda`` of the search grid, and at the estimate."""
        powers, log_likelihoods = grid_profile(self._estimator.model)
        return pd.DataFrame({"lambda": powers, "llf": log_likelihoods})

    @property
    def llf(self) -> float:
        """The REML log-likelihood. Under Box-Cox it is scaled so that it compares with that of no Box-Cox."""
        return float(self._estimator.model.llf[0])

    @property
    def fittedvalues(self) -> pd.Series:
        """With the predicted cluster effects; under Box-Cox on the transformed scale."""
        return self._by_row(self._estimator.model.predictions.fitted, "fitted")

    @property
    def resid(self) -> pd.Series:
        """The marker, transformed under Box-Cox, minus ``fittedvalues``."""
        return self._by_row(self._estimator.model.predictions.residuals, "resid")

    @property
    def random_effects(self) -> pd.Series:
        """The predicted effect (BLUP) of each cluster."""
        study = self._estimator.study
        if not self._estimator.model.has_cluster_effect:
            raise InputError(
                f"The {self.model} model has no cluster effects. Use fit.influence(at), or ",
                Option("model", "mixed"),
                ".",
            )
        index = pd.Index(study.cluster_labels, name=study.cluster_column, tupleize_cols=False)
        return pd.Series(self._estimator.model.predictions.effects, index, name="effect", copy=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings and remarks from fitting."""
        return self._estimator.notes

    def summary(
        self,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Summary:
        """The parameters with their standard errors, tests and intervals, and the facts of the study.

        Parameters
        ----------
        {inference_keywords}

        Returns
        -------
        Summary
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return Summary(self._estimator, options)

    def cov_params(self, **inference: Any) -> pd.DataFrame:
        """The covariance of ``params``: by the fit's own inference, or with the keywords of `summary`."""
        return self.summary(**inference).cov

    def to_frame(self) -> pd.DataFrame:
        """The table of ``summary()``."""
        return self.summary().to_frame()

    # Accuracy over all thresholds

    def hum(
        self,
        at: At = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The chance that one subject from each class is ranked right, for any number of classes.

        Parameters
        ----------
        {at}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return accuracy_at(self._estimator, at, "hum", options)

    def auc(self, at: At = None, **inference: Any) -> VusResult:
        """The area under the ROC curve: `hum`, with its keywords, for two classes."""
        return accuracy_at(self._estimator, at, "auc", self._options(inference))

    def vus(
        self,
        at: At = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The volume under the ROC surface: `hum` for three classes.

        Parameters
        ----------
        {at}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return accuracy_at(self._estimator, at, "vus", options)

    def average_hum(
        self,
        *,
        by: str | None = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The covariate-specific HUM averaged over the study's subjects, their covariates taken as fixed.

        Parameters
        ----------
        {by}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return average_accuracy(self._estimator, by, "hum", options)

    def average_auc(self, *, by: str | None = None, **inference: Any) -> VusResult:
        """`average_hum`, with its keywords, for two classes."""
        return average_accuracy(self._estimator, by, "auc", self._options(inference))

    def average_vus(
        self,
        *,
        by: str | None = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """`average_hum` for three classes.

        Parameters
        ----------
        {by}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return average_accuracy(self._estimator, by, "vus", options)

    def roc_curve(
        self,
        at: At = None,
        step: float = 0.01,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CurveResult:
        """The ROC curve of two classes, with a pointwise confidence band.

        Parameters
        ----------
        {at}
        step : float, default 0.01
            The spacing of the specificities.
        {inference_keywords}

        Returns
        -------
        CurveResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return CurveResult(self._estimator, at, step, options)

    def adjusted_roc(
        self, *, level: float = 0.95, n_jobs: int | None = None, progress: bool | None = None
    ) -> AdjustedRocCurve:
        """The covariate-adjusted ROC curve of two classes, by counting (Janes and Pepe 2009).

        Each subject is placed among the model's controls with the same covariates, and the curve is counted
        on those placements. Its area averages over the cases; `average_auc` averages over all subjects.

        Parameters
        ----------
        level, n_jobs, progress
            As for `vus`. The jackknife refits the model in every deletion.

        Returns
        -------
        AdjustedRocCurve
        """
        options = self._estimator.options("jackknife", level, n_jobs=n_jobs, progress=progress)
        return AdjustedRocCurve(self._estimator, options)

    def roc_surface(
        self,
        at: At = None,
        step: float = 0.01,
        thresholds: Sequence[float] | None = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> SurfaceResult:
        """The ROC surface of three classes: the TCFs of every pair of thresholds.

        Parameters
        ----------
        {at}
        step : float, default 0.01
            The spacing of the grid over TCF 1 and TCF 3.
        thresholds : (float, float), optional
            A pair whose TCFs to mark, with their joint confidence region.
        {inference_keywords}

        Returns
        -------
        SurfaceResult
        """
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return SurfaceResult(self._estimator, at, step, thresholds, options)

    # Thresholds, and how they classify

    def optimal_thresholds(
        self,
        at: At = None,
        criteria: str | Sequence[str] = CRITERIA,
        *,
        weights: Weights = None,
        floor: Floor = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ThresholdResult:
        """The best thresholds at each point, by each criterion.

        Parameters
        ----------
        {at}
        criteria : str or list of str, default ("GYI", "CtP", "MV")
            The generalised Youden index maximises the sum of the TCFs, closest-to-perfection minimises
            their distance from 1, and maximum volume maximises their product. "youden" is another word for
            "GYI", here and wherever a criterion is asked for.
        weights : list of float, dict or "prevalence", optional
            What each class's TCF counts for in GYI, such as its prevalence times the cost of missing it:
            in the order of the classes, by label, or the study's class shares.
        floor : dict, optional
            The least TCF that one class may have, by its label or as in ``{"tcf3": 0.9}``.
        {inference_keywords}

        Returns
        -------
        ThresholdResult
        """
        estimator = self._estimator
        published = "bootstrap" if estimator.model.is_boxcox else "delta"
        options = estimator.options(inference, level, n_boot, rng, n_jobs, progress, published=published)
        return ThresholdResult(estimator, at, read_goals(criteria, weights, floor, estimator.study), options)

    def evaluate(
        self,
        thresholds: float | Sequence[float] | str = "GYI",
        *,
        weights: Weights = None,
        floor: Floor = None,
        sensitivity: float | None = None,
        specificity: float | None = None,
        prevalence: Any = None,
        fixed: bool = False,
        level: float = 0.95,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Evaluation:
        """How the thresholds classify the fit's own subjects, by counting. These are the rates to report.

        The model only chooses the thresholds, so the rates hold even where it fits poorly.

        Parameters
        ----------
        thresholds : float, list of float or {"GYI", "CtP", "MV"}, default "GYI"
            A criterion gives each subject the thresholds of their own covariates. Numbers apply to
            everyone, and are on the scale of the formula's left side.
        weights, floor : optional
            For a criterion, as in `optimal_thresholds`.
        sensitivity, specificity : float, optional
            One target in place of a criterion, to see how the model's threshold for it does.
        prevalence : float, list or dict, optional
            As in `operating_point`. By default the study's own class shares.
        fixed : bool, default False
            Whether the intervals are only for the very thresholds that this fit gives. By default each is
            the wider of that one and the jackknife's, which refits the thresholds in every deletion.
        level, n_jobs, progress
            As for `vus`.

        Returns
        -------
        Evaluation
            An `OperatingPoint`, with the table of ``counts`` and each subject's call in ``calls``.
        """
        estimator = self._estimator
        options = estimator.options("jackknife", level, n_jobs=n_jobs, progress=progress)
        notes = estimator.clinical_notes()
        if sensitivity is None and specificity is None:
            chosen = read_thresholds(thresholds, weights, floor, estimator, notes)
        else:
            chosen = read_one_target(thresholds, weights, floor, (sensitivity, specificity), estimator.study)
        return Evaluation(estimator, chosen, prevalence, check_flag("fixed", fixed), options, notes)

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
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        notes = self._estimator.new_notes()
        points = self._estimator.points(at, notes)
        chosen = read_thresholds(thresholds, weights, floor, self._estimator, notes)
        if isinstance(chosen, Goal):
            return optimal_tcfs(self._estimator, chosen, points, options, notes)
        return tcfs_at(self._estimator, chosen, points, options, notes)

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
        """The model's TCFs, and each cut's sensitivity, specificity, predictive values and likelihood ratios.

        `evaluate` counts the same measures in the study.

        Parameters
        ----------
        thresholds : float, list of float or {"GYI", "CtP", "MV"}, default "GYI"
            As in `tcfs`. A criterion gives each point, or each subject, their own thresholds.
        {at}
        prevalence : float, list or dict, optional
            Each class's share of the population that the predictive values are for; for two classes, that
            of the second will do. By default the study's own shares, with their uncertainty; at a
            covariate point, those of a logistic regression of the class on the formula's right side.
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
        options = self._operating_options(inference)
        notes = self._estimator.clinical_notes()
        chosen = read_thresholds(thresholds, weights, floor, self._estimator, notes)
        population = TargetPopulation.from_arguments(self._estimator, at, average, by, notes)
        return operating_point(population, chosen, prevalence, check_flag("fixed", fixed), options, notes)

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

        The result has the model's figures, and in ``counted`` those to report. It warns where they disagree.

        Parameters
        ----------
        {at}
        sensitivity, specificity : float, optional
            What the rule-out and the rule-in threshold must reach, for two classes. Give one or both.
        prevalence : float, optional
            That of the population in which to state the grey zone's share; by default the study's, or
            each point's as in `operating_point`.
        average, by, **inference
            As in `operating_point`.

        Returns
        -------
        TargetThresholds
        """
        options = self._operating_options(inference)
        notes = self._estimator.clinical_notes()
        goals = read_targets(sensitivity, specificity, self._estimator.study)
        population = TargetPopulation.from_arguments(self._estimator, at, average, by, notes)
        return target_thresholds(population, goals, prevalence, options, notes)

    def leave_cluster_out(
        self,
        criteria: str | Sequence[str] = CRITERIA,
        *,
        weights: Weights = None,
        floor: Floor = None,
        level: float = 0.95,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ValidationResult:
        """The TCFs that the rule of `classify` would have in a new cluster.

        Each cluster's subjects are classified by the model refitted without that cluster.

        Parameters
        ----------
        criteria, weights, floor
            As for `optimal_thresholds`.
        level, n_jobs, progress
            As for `vus`.

        Returns
        -------
        ValidationResult
        """
        options = self._estimator.options("jackknife", level, n_jobs=n_jobs, progress=progress)
        goals = read_goals(criteria, weights, floor, self._estimator.study)
        return ValidationResult(self._estimator, goals, options)

    def classify(
        self,
        new_subjects: pd.DataFrame,
        criterion: str = "GYI",
        *,
        weights: Weights = None,
        floor: Floor = None,
        details: bool = False,
    ) -> pd.Series | pd.DataFrame:
        """Each subject's class, by the optimal thresholds at their own covariates.

        A marker up to the first threshold gives the first class, and one past the last threshold the last.
        A subject with a missing value gets no class, with a warning; under the published model nor does
        one at whose covariates the class means are out of order.

        Parameters
        ----------
        new_subjects : pandas.DataFrame
            With the marker's and the covariates' columns.
        criterion : {"GYI", "CtP", "MV"}
        weights, floor : optional
            As for `optimal_thresholds`.
        details : bool, default False
            Whether to return the ``marker``, ``threshold1`` and so on beside ``predicted``.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The class labels as an ordered categorical, with the index of ``new_subjects``.
        """
        goal = read_goal(criterion, weights, floor, self._estimator.study)
        table = classify(self._estimator, new_subjects, goal)
        return table if details else table["predicted"]

    def rule(
        self,
        criterion: str = "GYI",
        weights: Weights = None,
        floor: Floor = None,
        *,
        sensitivity: float | None = None,
        specificity: float | None = None,
    ) -> Rule:
        """The rule of `classify` without the study's data, to save as a file and hand on.

        Parameters
        ----------
        criterion : {"GYI", "CtP", "MV"}
        weights, floor : optional
            As for `optimal_thresholds`. For two classes, a floor on each is the same as both targets.
        sensitivity, specificity : float, optional
            Targets in place of a criterion, as for `target_thresholds`. Both leave a grey zone, whose
            subjects get no class.

        Returns
        -------
        Rule
        """
        goals = read_rule_goals(criterion, weights, floor, (sensitivity, specificity), self._estimator.study)
        return make_rule(self._estimator, goals)

    # Diagnostics

    def check(self) -> CheckResult:
        """Whether the model suits the data: the shares of each class that it claims, against those counted.

        The check has already run with the fit, and warned if it failed. This has its details and figure.

        Returns
        -------
        CheckResult
        """
        return CheckResult(self._estimator)

    def distributions(self, at: At = None) -> DistributionResult:
        """The fitted distribution of the marker in each class.

        Parameters
        ----------
        {at}

        Returns
        -------
        DistributionResult
        """
        return DistributionResult(self._estimator, at)

    def influence(
        self,
        at: At = None,
        criterion: str = "GYI",
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> InfluenceResult:
        """How far the HUM and the thresholds move when each cluster is left out.

        Parameters
        ----------
        {at}
        criterion : {"GYI", "CtP", "MV"}
        n_jobs, progress
            As for `vus`.

        Returns
        -------
        InfluenceResult
        """
        options = self._estimator.options("jackknife", n_jobs=n_jobs, progress=progress)
        goal = read_goal(criterion, None, None, self._estimator.study)
        return InfluenceResult(self._estimator, at, goal, options)

    def plot(self, figure: Any = None) -> Figure:
        """Check the model: each class's residuals, and any predicted cluster effects.

        The top row has normal Q-Q plots. The bottom row has the residuals against the fitted values, and
        the cluster effects against the clusters' sizes. Under Box-Cox all are on the transformed scale,
        and under the rank model on its normal axis.

        {in_figure}
        """
        return draw_residuals(self._estimator, figure)

    def plot_profile(self, ax: Any = None, *, level: float = 0.95) -> Axes:
        """The Box-Cox profile log-likelihood near its peak, with the estimate and its likelihood interval.

        The interval takes the model as true, so it differs from the one in `summary`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        level : float, default 0.95

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_profile(self._estimator, check_fraction("level", level), ax)

    def plot_densities(
        self, at: At = None, thresholds: Sequence[float] | str | None = None, ax: Any = None
    ) -> Axes:
        """The fitted densities at one point, on the marker's own scale, with thresholds.

        The shaded part of each density is its class's TCF. Grades and tied values are bars.

        Parameters
        ----------
        at : DataFrame or dict, optional
            One covariate point.
        thresholds : list of float or {"GYI", "CtP", "MV"}, optional
            The thresholds, or the criterion that chooses them. By default GYI's, or none if the class means
            are out of order at this point.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_densities(self._estimator, at, thresholds, ax)

    # Display and helpers

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()

    def _shown(self) -> Summary:
        return self.summary()

    @property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self._estimator.model.parameters(self._estimator.study)]

    def _from_summary(self, column: str) -> pd.Series:
        return pd.Series(self.to_frame()[column].to_numpy(), self._names)

    def _by_row(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._estimator.study.index, name=name, copy=True)

    def _options(self, keywords: dict[str, Any]) -> Options:
        """From a method's ``**inference``."""
        for name in keywords:
            if name not in _INFERENCE_KEYWORDS:
                raise TypeError(
                    f"There is no argument {name!r} here.{suggestion(name, _INFERENCE_KEYWORDS)} Those for "
                    f"the inference are {listing(_INFERENCE_KEYWORDS)}."
                )
        return self._estimator.options(**keywords)

    def _operating_options(self, keywords: dict[str, Any]) -> Options:
        """No method is published for these measures, so the published model's default is the jackknife."""
        if keywords.get("inference") is None and self._estimator.inference == "published":
            keywords = keywords | {"inference": "jackknife"}
        return self._options(keywords)
