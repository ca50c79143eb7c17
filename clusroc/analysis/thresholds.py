"""Optimal pairs of thresholds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.estimator import Context
from clusroc.analysis.goals import goal_facts
from clusroc.analysis.plots.decisions import ThresholdPlots
from clusroc.analysis.region import ConfidenceRegion
from clusroc.data.points import Points, name_rows, read_points
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import BootstrapThresholds, Fractions, Thresholds
from clusroc.inference.regions import Ellipsoid
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.estimated import EstimatedResult, numbered, numbered_limits
from clusroc.wording import label_text


class ThresholdResult(ThresholdPlots, EstimatedResult):
    """The best pair of thresholds for each covariate point and criterion, on the marker's own scale.

    ``to_frame()`` has the covariates, ``criterion``, ``threshold1``, ``threshold2``, their SEs
    (``se_threshold1``, ...), ``tcf1``, ``tcf2``, ``tcf3``, their SEs (``se_tcf1``, ...) and the
    thresholds' intervals (``ci_low_threshold1``, ...); after resampling also ``n_used``. A TCF's SE says
    how well the reported thresholds' performance is known: it takes them as fixed.

    Attributes
    ----------
    thresholds, se : numpy.ndarray
        Of shape (rows, 2).
    cov : numpy.ndarray
        The covariance of each pair, (rows, 2, 2).
    tcfs : numpy.ndarray
        Of shape (rows, 3).
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    _are_probabilities = False

    def __init__(
        self, context: Context, points: Points, goals: tuple[Goal, ...], options: Options, notes: Notes
    ) -> None:
        ordered, scale = np.repeat(context.ordered_points(points, notes), len(goals)), context.model.scale
        quantity = Thresholds(context.basis(points), goals, scale)
        # The jackknife needs every deletion, and the criteria are defined for means in any order.
        replicated = (
            BootstrapThresholds(quantity.basis, goals, scale) if options.method == "bootstrap" else None
        )
        pairs, spread = context.estimate(quantity, options, notes, ordered, replicated)
        criteria = {"criterion": np.tile([goal.criterion for goal in goals], len(points))}
        keys = with_keys(repeat_rows(points.frame, len(goals)), criteria)
        working = quantity.working(context.params).reshape(-1, 2)
        _warn_of_odd_pairs(context, keys, pairs, working, ordered, notes)
        at_pairs = Fractions(np.repeat(quantity.basis, len(goals), axis=0), pairs, scale)
        found = ~np.any(np.isnan(pairs), axis=1)
        self._tcfs, tcf_spread = context.estimate(at_pairs, options, Notes(silent=True), found)
        self._tcf_se, self._points = tcf_spread.se, points.frame
        self._marker_name, self._class_names = context.study.marker_side.text, context.subjects.class_labels
        facts = [*context.facts(), *goal_facts(goals, context.subjects)]
        super().__init__(
            "Optimal thresholds",
            keys,
            facts,
            notes,
            pairs,
            spread.only(np.all(np.isfinite(working), axis=1)),
            options,
        )

    @property
    def thresholds(self) -> Array:
        return self._estimates.copy()

    @property
    def se(self) -> Array:
        return self._spread.se

    @property
    def cov(self) -> Array:
        return self._spread.cov.copy()

    @property
    def tcfs(self) -> Array:
        return self._tcfs.copy()

    def conf_int(self, level: float | None = None, method: str = "normal") -> pd.DataFrame:
        """Confidence limits for each threshold.

        Parameters
        ----------
        level : float, optional
            By default the level of the analysis.
        method : {"normal", "percentile"}
            Symmetric about the estimate, or the quantiles of the bootstrap's replicates.

        Returns
        -------
        pandas.DataFrame
            ``ci_low_threshold1``, ``ci_high_threshold1`` and so on, with the rows of ``to_frame()``.
        """
        return pd.DataFrame(numbered_limits("threshold", *self._limits(level, method)))

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence ellipse of each row's pair.

        Parameters
        ----------
        level : float, optional
            By default the level of the analysis.
        """
        level = self._level(level)
        return [
            ConfidenceRegion("threshold", pair, Ellipsoid.around(pair, cov, level, df), level, self._notes)
            for pair, cov, df in zip(self._estimates, self._spread.cov, self._spread.lopsided_df, strict=True)
        ]

    def _columns(self) -> Mapping[str, Any]:
        return {
            **numbered("threshold", self._estimates),
            **numbered("se_threshold", self.se),
            **numbered("tcf", self._tcfs),
            **numbered("se_tcf", self._tcf_se),
            **dict(self.conf_int().items()),
            **self._counts(),
        }

    def _shown_columns(self) -> Mapping[str, Any]:
        columns = super()._shown_columns()
        return {name: values for name, values in columns.items() if not name.startswith(("ci_", "se_tcf"))}


def _warn_of_odd_pairs(
    context: Context, keys: pd.DataFrame, pairs: Array, working: Array, ordered: Array, notes: Notes
) -> None:
    """``pairs`` are on the marker's scale, and ``working`` are the same on the model's."""
    first, middle, last = (repr(label_text(label)) for label in context.subjects.class_labels)
    unsolved = np.isnan(working).any(axis=1)
    never = "is best never called, so a threshold lies at the end of the scale and there are no SEs"
    problems = {
        f"The thresholds coincide, so class {middle} gets no interval": working[:, 0] == working[:, 1],
        f"Class {first} {never}": working[:, 0] == -np.inf,
        f"Class {last} {never}": working[:, 1] == np.inf,
        "The search found no optimum, so the thresholds are NaN": unsolved,
        "A threshold lies beyond what the Box-Cox transform can reach, so it is NaN": (
            np.isnan(pairs).any(axis=1) & ~unsolved
        ),
    }
    for problem, found in problems.items():
        if (found & ordered).any():
            notes.warn(f"{problem}, at {name_rows(keys[found & ordered])}.")


def thresholds_at(context: Context, at: Any, goals: tuple[Goal, ...], options: Options) -> ThresholdResult:
    notes = Notes()
    return ThresholdResult(context, read_points(at, context.subjects.design, notes), goals, options, notes)
