"""Optimal pairs of thresholds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Figure
from clusroc.analysis.estimator import Estimator
from clusroc.analysis.goals import goal_facts
from clusroc.analysis.region import ConfidenceRegion
from clusroc.data.points import name_rows
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.figures.captions import (
    CRITERION_NAMES,
    at_text,
    goal_text,
    names_of,
    uncertainty,
    unquoted,
    varying,
)
from clusroc.inference.options import Options
from clusroc.inference.quantities import BootstrapThresholds, Fractions, Thresholds
from clusroc.inference.regions import Ellipsoid
from clusroc.results.base import read_only, repeat_rows, with_keys
from clusroc.results.estimated import Measurements, numbered
from clusroc.wording import label_text


@documented
class ThresholdResult(Measurements):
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

    _name = "threshold"
    thresholds: Array = read_only("_estimates")
    tcfs: Array = read_only("_tcfs")

    def __init__(self, estimator: Estimator, at: Any, goals: tuple[Goal, ...], options: Options) -> None:
        notes = Notes()
        points = estimator.points(at, notes)
        ordered = np.repeat(estimator.ordered_points(points, notes), len(goals))
        parametrisation = estimator.model.parametrisation
        quantity = Thresholds(parametrisation, points.matrix, goals)
        # The jackknife needs every deletion, and the criteria are defined for means in any order.
        replicated = (
            BootstrapThresholds(parametrisation, points.matrix, goals)
            if options.method == "bootstrap"
            else None
        )
        pairs, spread = estimator.estimate(quantity, options, notes, ordered, replicated)
        criteria = {"criterion": np.tile([goal.criterion for goal in goals], len(points))}
        keys = with_keys(repeat_rows(points.frame, len(goals)), criteria)
        working = quantity.on_normal_axis(estimator.model.params)[0]
        _warn_of_odd_pairs(estimator, keys, pairs, working, ordered, notes)
        at_pairs = Fractions(parametrisation, np.repeat(points.matrix, len(goals), axis=0), pairs)
        found = ~np.any(np.isnan(pairs), axis=1)
        self._tcfs, tcf_spread = estimator.estimate(at_pairs, options, Notes(silent=True), found)
        self._tcf_se, self._points = tcf_spread.se, points.frame
        self._marker_name, self._class_names = estimator.study.marker_name, estimator.study.class_labels
        facts = [*estimator.facts(), *goal_facts(goals, estimator.study)]
        super().__init__(
            "Optimal thresholds",
            keys,
            facts,
            notes,
            pairs,
            spread.only(np.all(np.isfinite(working), axis=1)),
            options,
        )

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence ellipse of each row's pair.

        {level}
        """
        level = self._level(level)
        return [
            ConfidenceRegion("threshold", pair, Ellipsoid.around(pair, cov, level, df), level, self._notes)
            for pair, cov, df in zip(self._estimates, self._spread.cov, self._spread.lopsided_df, strict=True)
        ]

    def plot(self, figure: Any = None) -> "Figure":
        """The pairs of thresholds with their regions: a panel per criterion, a colour per point.

        {in_figure}
        """
        from clusroc.figures.thresholds import plot_thresholds

        points, criteria = self._points, self._keys["criterion"].unique()
        outlines = np.stack([region.boundary() for region in self.regions()])
        return plot_thresholds(
            self.thresholds.reshape(len(points), len(criteria), 2),
            outlines.reshape(len(points), len(criteria), -1, 2),
            criteria=[CRITERION_NAMES[criterion] for criterion in criteria],
            points=names_of(points[varying(points)]),
            class_names=self._class_names,
            title=(
                f"Optimal thresholds of {unquoted(self._marker_name)}{at_text(points)}",
                goal_text(self._facts),
                uncertainty(self._options, "confidence regions"),
            ),
            figure=figure,
        )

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
    estimator: Estimator, keys: pd.DataFrame, pairs: Array, working: Array, ordered: Array, notes: Notes
) -> None:
    """``pairs`` are on the marker's scale, and ``working`` are the same on the model's."""
    first, middle, last = (repr(label_text(label)) for label in estimator.study.class_labels)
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
