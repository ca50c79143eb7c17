"""Optimal thresholds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Figure
from clusroc.analysis.decisions.goals import goal_facts
from clusroc.analysis.decisions.region import ConfidenceRegion
from clusroc.analysis.decisions.stepped_thresholds import Steps
from clusroc.analysis.decisions.tcfs import fraction_df, fraction_ranges
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import name_rows
from clusroc.data.recording import as_recorded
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
from clusroc.inference.intervals import probability_interval
from clusroc.inference.options import Options
from clusroc.inference.quantities import BootstrapThresholds, Fractions, ThresholdQuantity
from clusroc.inference.regions import Ellipsoid
from clusroc.results.base import read_only, repeat_rows, with_keys
from clusroc.results.estimated import Measurements, numbered
from clusroc.results.table import Table, format_column
from clusroc.variables.labels import encode
from clusroc.wording import label_text


@documented
class ThresholdResult(Measurements):
    """The best thresholds for each covariate point and criterion, on the marker's own scale.

    ``to_frame()`` has the covariates, ``criterion``, ``threshold1`` and so on, their SEs
    (``se_threshold1``, ...), ``tcf1`` and so on, their SEs (``se_tcf1``, ...) and the
    thresholds' intervals (``ci_low_threshold1``, ...); after resampling also ``n_used``. A TCF's SE says
    how well the reported thresholds' performance is known: it takes them as fixed.

    Under the rank model an interval is symmetric on the normal axis. Where the marker has ties a threshold
    moves in steps: its SE and replicates are those of a smooth version, and its interval runs between
    possible thresholds. For an ordered categorical these are grades, and SEs count grades.

    Attributes
    ----------
    thresholds, se : numpy.ndarray
        Of shape (rows, classes - 1).
    cov : numpy.ndarray
        The covariance of each row's thresholds.
    tcfs : numpy.ndarray
        Of shape (rows, classes).
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    _name = "threshold"
    tcfs: Array = read_only("_tcfs")

    def __init__(self, estimator: Estimator, at: Any, goals: tuple[Goal, ...], options: Options) -> None:
        notes = estimator.new_notes()
        points = estimator.points(at, notes)
        ordered = np.repeat(estimator.ordered_points(points, notes), len(goals))
        parametrisation = estimator.model.parametrisation
        quantity = ThresholdQuantity(parametrisation, points.matrix, goals)
        # The jackknife needs every deletion, and the criteria are defined for means in any order.
        replicated = (
            BootstrapThresholds(parametrisation, points.matrix, goals)
            if options.method == "bootstrap" and estimator.method.is_published
            else None
        )
        criteria = {"criterion": np.tile([goal.criterion for goal in goals], len(points))}
        keys = with_keys(repeat_rows(points.frame, len(goals)), criteria)
        working, self._steps = quantity.on_normal_axis(estimator.model.params)[0], None
        if estimator.model.estimates_scale:
            self._steps = Steps(estimator, quantity, working, options, notes)
            self._steps.remark(keys, notes)
            pairs, uncertainty = estimator.model.scale.to_marker(working[None])[0], self._steps.uncertainty
        else:
            pairs, uncertainty = estimator.estimate(quantity, options, notes, ordered, replicated)
        _warn_of_odd_pairs(estimator, keys, pairs, working, ordered, goals[0].bounds, notes)
        at_pairs = Fractions(parametrisation, np.repeat(points.matrix, len(goals), axis=0), pairs)
        found = ~np.any(np.isnan(pairs), axis=1)
        self._tcfs, tcf_spread = estimator.estimate(at_pairs, options, Notes(silent=True), found)
        self._tcf_spread, self._points = tcf_spread, points.frame
        self._study, self._tcf_df = estimator.study, fraction_df(tcf_spread, estimator, options)
        self._of_classes(estimator.study)
        facts = [*estimator.facts(), *goal_facts(goals, estimator.study)]
        super().__init__(
            "Optimal thresholds",
            keys,
            facts,
            notes,
            pairs,
            uncertainty.only(np.isfinite(working).all(axis=1))
            if estimator.method.is_published
            else uncertainty,
            options,
        )

    @property
    def thresholds(self) -> Array:
        recorded = as_recorded(self._estimates.ravel(), self._study.grades)
        return np.array(recorded, dtype=object if self._study.grades else float).reshape(
            self._estimates.shape
        )

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        limits = super()._limits(level, method)
        if self._steps is None:
            return limits
        return self._steps.limits(self._level(level), limits if method == "percentile" else None)

    def _limit_frame(self, level: float | None, method: str) -> pd.DataFrame:
        return pd.DataFrame(self._recorded(super()._limit_frame(level, method)))

    def _recorded(self, columns: Any) -> dict[str, Any]:
        return {name: as_recorded(np.asarray(values), self._study.grades) for name, values in columns.items()}

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence ellipsoid of each row's thresholds.

        {level}
        """
        level = self._level(level)
        return [
            ConfidenceRegion("threshold", pair, Ellipsoid.around(pair, cov, level, df), level, self._notes)
            for pair, cov, df in zip(
                self._estimates, self._uncertainty.cov, self._uncertainty.lopsided_df, strict=True
            )
        ]

    def plot(self, figure: Any = None) -> "Figure":
        """For three classes the pairs of thresholds with their regions; otherwise as `plot_along`.

        {in_figure}
        """
        from clusroc.figures.thresholds import plot_thresholds

        if self._study.n_classes != 3 or self._study.grades:
            return self.plot_along(figure)
        points, criteria = self._points, self._keys["criterion"].unique()
        outlines = np.stack([region.boundary() for region in self.regions()])
        return plot_thresholds(
            self._estimates.reshape(len(points), len(criteria), 2),
            outlines.reshape(len(points), len(criteria), -1, 2),
            criteria=[CRITERION_NAMES[criterion] for criterion in criteria],
            points=names_of(points[varying(points)]),
            class_names=self._study.class_labels,
            title=self._caption("confidence regions"),
            figure=figure,
        )

    def plot_along(self, figure: Any = None) -> "Figure":
        """The thresholds along the numeric covariate that varies, with their bands, over the subjects.

        Without such a covariate, each point's thresholds are dots with intervals. Each criterion has a panel.

        {in_figure}
        """
        from clusroc.figures.accuracy import covariate_to_follow
        from clusroc.figures.cutoffs import Scatter, plot_cutoffs

        points, study, criteria = self._points, self._study, self._keys["criterion"].unique()
        along = covariate_to_follow(points, tuple(study.design.ranges))
        # Subjects of another sex, say, than the thresholds are for would mislead.
        alike = np.ones(study.n_rows, dtype=bool)
        for name in study.design.levels:
            wanted = {label_text(label) for label in points[name]}
            codes, labels = encode(study.covariates[name])
            alike &= np.array([label_text(label) in wanted for label in labels])[codes]
        subjects = (
            None
            if along is None
            else Scatter(
                study.covariates[along].to_numpy(dtype=float)[alike],
                study.marker[alike],
                study.classes[alike],
            )
        )
        return plot_cutoffs(
            np.stack([self._estimates, *self._limits()], axis=-1).reshape(len(points), len(criteria), -1, 3),
            points,
            along,
            subjects,
            criteria=[CRITERION_NAMES[criterion] for criterion in criteria],
            class_names=study.class_labels,
            marker=unquoted(study.marker_name),
            grades=study.grades,
            title=self._caption("confidence intervals" if along is None else "pointwise bands"),
            figure=figure,
        )

    def _caption(self, kind: str) -> tuple[str, ...]:
        subject = f"Optimal thresholds of {unquoted(self._study.marker_name)}{at_text(self._points)}"
        return subject, goal_text(self._facts), uncertainty(self._options, kind)

    def _columns(self) -> Mapping[str, Any]:
        return {
            **self._recorded(numbered("threshold", self._estimates)),
            **numbered("se_threshold", self.se),
            **numbered("tcf", self._tcfs),
            **numbered("se_tcf", self._tcf_spread.se),
            **dict(self.conf_int().items()),
            **self._counts(),
        }

    def _shown_columns(self) -> Mapping[str, Any]:
        columns = super()._shown_columns()
        return {name: values for name, values in columns.items() if not name.startswith(("ci_", "se_tcf"))}

    def _ranges(self, low: Array, high: Array) -> list[str]:
        both, grades = np.append(low, high), self._study.grades
        texts = list(map(label_text, as_recorded(both, grades))) if grades else format_column(both)
        return ["" if np.isnan(one) else f"{texts[i]} to {texts[i + len(low)]}" for i, one in enumerate(low)]

    def _tcf_limits(self) -> tuple[Array, Array]:
        return probability_interval(self._tcfs, self._tcf_spread.se, self.level, "logit", self._tcf_df)

    def _journal_frame(self) -> pd.DataFrame:
        low, high = self._tcf_limits()
        return self.to_frame().assign(**numbered("ci_low_tcf", low), **numbered("ci_high_tcf", high))

    def _tables(self) -> list[Table]:
        [thresholds] = super()._tables()
        if self.inference == "none":
            return [thresholds]
        ranges = [self._ranges(*ends) for ends in np.transpose(self._limits(), (2, 0, 1))]
        columns = numbered("ci_threshold", np.array(ranges, dtype=object).T)
        frame = with_keys(
            self._keys, columns | numbered("ci_tcf", fraction_ranges(*self._tcf_limits())), self._columns()
        )
        title = "Confidence intervals; those of the TCFs take the thresholds as fixed"
        return [thresholds, replace(thresholds, title=title, frame=frame, facts=(), notes=())]


def _warn_of_odd_pairs(
    estimator: Estimator,
    keys: pd.DataFrame,
    pairs: Array,
    working: Array,
    ordered: Array,
    bounds: tuple[float, float] | None,
    notes: Notes,
) -> None:
    """``pairs`` are on the marker's scale, and ``working`` are the same on the model's."""
    first, *inner, last = (repr(label_text(label)) for label in estimator.study.class_labels)
    unsolved, is_bounded = np.isnan(working).any(axis=1), np.isfinite(estimator.model.scale.ends).any()
    never = "is best never called, so a threshold lies at the end of the scale and " + (
        "there are no SEs" if estimator.method.is_published else "has no SE"
    )
    problems = {
        **{
            f"The thresholds coincide, so class {name} gets no interval": working[:, i] == working[:, i + 1]
            for i, name in enumerate(inner)
        },
        f"Class {first} {never}": working[:, 0] == -np.inf,
        f"Class {last} {never}": working[:, -1] == np.inf,
        "A threshold lies on the bound that was set for it, where no SE holds": (
            np.isclose(pairs[..., None], bounds or (), rtol=1e-9, atol=0) & np.isfinite(working)[..., None]
        ).any(axis=(1, 2)),
        "The search found no optimum, so the thresholds are NaN": unsolved & ~is_bounded,
        "No thresholds within the data and the limits meet the floor, so they are NaN": unsolved & is_bounded,
        "A threshold lies beyond what the Box-Cox transform can reach, so it is NaN": (
            np.isnan(pairs).any(axis=1) & ~unsolved
        ),
    }
    for problem, found in problems.items():
        if (found & ordered).any():
            notes.warn(f"{problem}, at {name_rows(keys[found & ordered])}.")
