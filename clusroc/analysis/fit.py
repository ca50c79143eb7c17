"""The fit that users hold, and the analyses that they call on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA
from clusroc.aliases import Rng
from clusroc.analysis.classification import classify
from clusroc.analysis.distributions import DistributionResult
from clusroc.analysis.fit_figures import FitFigures
from clusroc.analysis.goals import read_goals
from clusroc.analysis.influence import InfluenceResult
from clusroc.analysis.surface import SurfaceResult
from clusroc.analysis.tcfs import TcfResult, tcfs_at
from clusroc.analysis.thresholds import ThresholdResult
from clusroc.analysis.validation import ValidationResult
from clusroc.analysis.vus import VusResult, average_vus, vus_at
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.inference.options import Options

Weights = Sequence[float] | Mapping[Any, float] | str | None
Floor = Mapping[Any, float] | None


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitFigures):
    """A fitted model, as `clusroc.fit` returns it. It cannot be changed.

    Analyses take the covariate points ``at`` as a DataFrame, or as a dict in which a single value is
    repeated for every point. Leave it out if the model has no covariates. A pickled fit is for the same
    version of clusroc only.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        The estimates, and their sandwich standard errors and tests.
    icc, llf : float
        The intraclass correlation and the REML log-likelihood.
    boxcox_lambda : float or None
    boxcox_profile : pandas.DataFrame
    class_order : tuple
    nobs, n_clusters : int
    resid, fittedvalues, random_effects : pandas.Series
    formula : str
    notes : tuple of str
    """

    def vus(
        self,
        at: At = None,
        *,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The volume under the ROC surface: the chance that one subject from each class is ranked right.

        Parameters
        ----------
        {at}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        return vus_at(self._estimator, at, Options.checked(inference, level, n_boot, rng, n_jobs, progress))

    def average_vus(
        self,
        *,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The covariate-specific VUS averaged over the study's subjects, their covariates taken as fixed.

        Parameters
        ----------
        {inference_keywords}

        Returns
        -------
        VusResult
            With one row.
        """
        return average_vus(self._estimator, Options.checked(inference, level, n_boot, rng, n_jobs, progress))

    def tcfs(
        self,
        thresholds: Sequence[float],
        at: At = None,
        *,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> TcfResult:
        """The true class fractions: the share of each class that two thresholds classify rightly.

        Parameters
        ----------
        thresholds : (float, float)
            On the scale of the formula's left side, before any Box-Cox transformation.
        {at}
        {inference_keywords}

        Returns
        -------
        TcfResult
        """
        options, notes = Options.checked(inference, level, n_boot, rng, n_jobs, progress), Notes()
        points = self._estimator.points(at, notes)
        return tcfs_at(self._estimator, thresholds, points, options, notes)

    def roc_surface(
        self,
        at: At = None,
        step: float = 0.01,
        thresholds: Sequence[float] | None = None,
        *,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> SurfaceResult:
        """The ROC surface: the TCFs of every pair of thresholds.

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
        options = Options.checked(inference, level, n_boot, rng, n_jobs, progress)
        return SurfaceResult(self._estimator, at, step, thresholds, options)

    def optimal_thresholds(
        self,
        at: At = None,
        criteria: str | Sequence[str] = CRITERIA,
        *,
        weights: Weights = None,
        floor: Floor = None,
        inference: str = "published",
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ThresholdResult:
        """The best pair of thresholds at each point, by each criterion.

        Parameters
        ----------
        {at}
        criteria : str or list of str, default ("GYI", "CtP", "MV")
            The generalised Youden index maximises the sum of the TCFs, closest-to-perfection minimises
            their distance from (1, 1, 1), and maximum volume maximises their product.
        weights : three numbers, dict or "prevalence", optional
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
        options = Options.checked(inference, level, n_boot, rng, n_jobs, progress, published=published)
        return ThresholdResult(estimator, at, read_goals(criteria, weights, floor, estimator.study), options)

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
        """How far the VUS and the thresholds move when each cluster is left out.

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
        options = Options.checked("jackknife", n_jobs=n_jobs, progress=progress)
        (goal,) = read_goals([criterion], None, None, self._estimator.study)
        return InfluenceResult(self._estimator, at, goal, options)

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

        A marker up to the first threshold gives class 1, and one above the second gives class 3. A
        subject with a missing value, or at whose covariates the class means are out of order, gets no
        class, with a warning.

        Parameters
        ----------
        new_subjects : pandas.DataFrame
            With the marker's and the covariates' columns.
        criterion : {"GYI", "CtP", "MV"}
        weights, floor : optional
            As for `optimal_thresholds`.
        details : bool, default False
            Whether to return the ``marker``, ``threshold1`` and ``threshold2`` beside ``predicted``.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The class labels as an ordered categorical, with the index of ``new_subjects``.
        """
        (goal,) = read_goals([criterion], weights, floor, self._estimator.study)
        table = classify(self._estimator, new_subjects, goal)
        return table if details else table["predicted"]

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
        options = Options.checked("jackknife", level, n_jobs=n_jobs, progress=progress)
        return ValidationResult(
            self._estimator, read_goals(criteria, weights, floor, self._estimator.study), options
        )
