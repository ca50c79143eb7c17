"""The fit that users hold, and the analyses that they call on it."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA
from clusroc.aliases import Rng
from clusroc.analysis.checking.result import CheckResult
from clusroc.analysis.decisions.classification import classify
from clusroc.analysis.decisions.goals import read_goals, read_rule_goals
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.analysis.diagnostics.distributions import DistributionResult
from clusroc.analysis.diagnostics.influence import InfluenceResult
from clusroc.analysis.fit_operating import FitOperating, Floor, Weights
from clusroc.data.points import At
from clusroc.docstrings import documented


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitOperating):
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

    def check(self) -> CheckResult:
        """Whether the model suits the data: the shares of each class that it claims, against those counted.

        The check has already run with the fit, and warned if it failed. This has its details and figure.

        Returns
        -------
        CheckResult
        """
        return CheckResult(self._estimator)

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
            their distance from 1, and maximum volume maximises their product.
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
        options = self._estimator.options(
            inference, level, n_boot, rng, n_jobs, progress, published=published
        )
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
        (goal,) = read_goals([criterion], weights, floor, self._estimator.study)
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
    ) -> Any:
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
        # The one call against the layers: rules are built on fits, but users ask their fit for one.
        return importlib.import_module("clusroc.rules.making").make_rule(self._estimator, goals)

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
        return ValidationResult(
            self._estimator, read_goals(criteria, weights, floor, self._estimator.study), options
        )
