"""Optimal thresholds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Figure
from clusroc.analysis.decisions.goals import goal_facts
from clusroc.analysis.decisions.optimum import Optimum
from clusroc.analysis.decisions.region import ConfidenceRegion
from clusroc.analysis.decisions.stepped_thresholds import SteppedThresholds
from clusroc.analysis.decisions.tcfs import fraction_df, fraction_ranges
from clusroc.analysis.fitting.estimator import Estimator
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
from clusroc.inference.quantities import BootstrapThresholds, Fractions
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
    possible thresholds. For an ordered categorical these are grades, and SEs count grades. If two possible
    thresholds are equally good, a note names both.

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
        model = estimator.model
        is_published = estimator.method.is_published
        notes = estimator.new_notes()
        points = estimator.points(at, notes)
        self._study = estimator.study
        self._points = points.frame
        has_result = np.repeat(estimator.ordered_points(points, notes), len(goals))
        optimum = Optimum(estimator, points, goals)

        self._stepped = None
        if model.estimates_scale:
            self._stepped = SteppedThresholds(optimum, options, notes)
            thresholds = optimum.thresholds
            errors = self._stepped.uncertainty
        else:
            # Only ClusROC's bootstrap rejects a refit whose means are out of order. The jackknife needs every
            # deletion, and the criteria are defined for means in any order.
            in_refits = None
            if is_published and options.method == "bootstrap":
                in_refits = BootstrapThresholds(model.parametrisation, points.matrix, goals)
            thresholds, errors = estimator.estimate(optimum.quantity, options, notes, has_result, in_refits)
        if is_published:
            errors = errors.only(np.isfinite(optimum.places).all(axis=1))
        optimum.remark(has_result, notes)

        tcfs = Fractions(model.parametrisation, np.repeat(points.matrix, len(goals), axis=0), thresholds)
        has_thresholds = ~np.any(np.isnan(thresholds), axis=1)
        self._tcfs, self._tcf_errors = estimator.estimate(tcfs, options, Notes(silent=True), has_thresholds)
        self._tcf_df = fraction_df(self._tcf_errors, estimator, options)

        criteria = np.tile([goal.criterion for goal in goals], len(points))
        keys = with_keys(repeat_rows(points.frame, len(goals)), {"criterion": criteria})
        facts = [*estimator.facts(), *goal_facts(goals, estimator.study)]
        super().__init__("Optimal thresholds", keys, facts, notes, thresholds, errors, options)
        self._of_classes(estimator.study)

    @property
    def thresholds(self) -> Array:
        grades = self._study.grades
        recorded = np.array(as_recorded(self._estimates.ravel(), grades), dtype=object if grades else float)
        return recorded.reshape(self._estimates.shape)

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence ellipsoid of each row's thresholds.

        {level}
        """
        level = self._level(level)
        by_row = zip(self._estimates, self._uncertainty.cov, self._uncertainty.lopsided_df, strict=True)
        return [
            ConfidenceRegion(
                "threshold", centre, Ellipsoid.around(centre, cov, level, df), level, self._notes
            )
            for centre, cov, df in by_row
        ]

    def plot(self, figure: Any = None) -> Figure:
        """For three classes the pairs of thresholds with their regions; otherwise as `plot_along`.

        {in_figure}
        """
        from clusroc.figures.thresholds import plot_thresholds

        if self._study.n_classes != 3 or self._study.grades:
            return self.plot_along(figure)
        criteria = self._criterion_names()
        by_point_and_criterion = (len(self._points), len(criteria))
        outlines = np.stack([region.boundary() for region in self.regions()])
        return plot_thresholds(
            self._estimates.reshape(*by_point_and_criterion, 2),
            outlines.reshape(*by_point_and_criterion, -1, 2),
            criteria=criteria,
            points=names_of(self._points[varying(self._points)]),
            class_names=self._study.class_labels,
            title=self._caption("confidence regions"),
            figure=figure,
        )

    def plot_along(self, figure: Any = None) -> Figure:
        """The thresholds along the numeric covariate that varies, with their bands, over the subjects.

        Without such a covariate, each point's thresholds are dots with intervals. Each criterion has a panel.

        {in_figure}
        """
        from clusroc.figures.accuracy import covariate_to_follow
        from clusroc.figures.cutoffs import Scatter, plot_cutoffs

        study = self._study
        criteria = self._criterion_names()
        along = covariate_to_follow(self._points, tuple(study.design.ranges))
        subjects = None
        if along is not None:
            shown = self._subjects_with_these_levels()
            covariate = study.covariates[along].to_numpy(dtype=float)
            subjects = Scatter(covariate[shown], study.marker[shown], study.classes[shown])
        with_limits = np.stack([self._estimates, *self._limits()], axis=-1)
        return plot_cutoffs(
            with_limits.reshape(len(self._points), len(criteria), -1, 3),
            self._points,
            along,
            subjects,
            criteria=criteria,
            class_names=study.class_labels,
            marker=unquoted(study.marker_name),
            grades=study.grades,
            title=self._caption("confidence intervals" if along is None else "pointwise bands"),
            figure=figure,
        )

    def _subjects_with_these_levels(self) -> Array:
        """A mask. To draw men beside the thresholds of women, say, would mislead."""
        study = self._study
        matches = np.ones(study.n_rows, dtype=bool)
        for name in study.design.levels:
            wanted = set(map(label_text, self._points[name]))
            codes, labels = encode(study.covariates[name])
            is_wanted = np.array([label_text(label) in wanted for label in labels])
            matches &= is_wanted[codes]
        return matches

    def _criterion_names(self) -> list[str]:
        return [CRITERION_NAMES[criterion] for criterion in self._keys["criterion"].unique()]

    def _caption(self, kind: str) -> tuple[str, ...]:
        subject = f"Optimal thresholds of {unquoted(self._study.marker_name)}{at_text(self._points)}"
        return subject, goal_text(self._facts), uncertainty(self._options, kind)

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        limits = super()._limits(level, method)
        if self._stepped is None:
            return limits
        return self._stepped.limits(self._level(level), limits if method == "percentile" else None)

    def _limit_frame(self, level: float | None, method: str) -> pd.DataFrame:
        return pd.DataFrame(self._as_recorded(super()._limit_frame(level, method)))

    def _as_recorded(self, columns: Any) -> dict[str, Any]:
        return {name: as_recorded(np.asarray(values), self._study.grades) for name, values in columns.items()}

    def _tcf_limits(self) -> tuple[Array, Array]:
        return probability_interval(self._tcfs, self._tcf_errors.se, self.level, "logit", self._tcf_df)

    def _columns(self) -> Mapping[str, Any]:
        return {
            **self._as_recorded(numbered("threshold", self._estimates)),
            **numbered("se_threshold", self.se),
            **numbered("tcf", self._tcfs),
            **numbered("se_tcf", self._tcf_errors.se),
            **dict(self.conf_int().items()),
            **self._counts(),
        }

    def _shown_columns(self) -> Mapping[str, Any]:
        """The intervals get a table of their own."""
        columns = super()._shown_columns()
        return {name: values for name, values in columns.items() if not name.startswith(("ci_", "se_tcf"))}

    def _journal_frame(self) -> pd.DataFrame:
        low, high = self._tcf_limits()
        return self.to_frame().assign(**numbered("ci_low_tcf", low), **numbered("ci_high_tcf", high))

    def _tables(self) -> list[Table]:
        [estimates] = super()._tables()
        if self.inference == "none":
            return [estimates]
        low, high = self._limits()
        columns: dict[str, Any] = {
            f"ci_threshold{cut + 1}": self._ranges(low[:, cut], high[:, cut]) for cut in range(low.shape[1])
        }
        columns |= numbered("ci_tcf", fraction_ranges(*self._tcf_limits()))
        frame = with_keys(self._keys, columns, self._columns())
        title = "Confidence intervals; those of the TCFs take the thresholds as fixed"
        return [estimates, replace(estimates, title=title, frame=frame, facts=(), notes=())]

    def _ranges(self, low: Array, high: Array) -> list[str]:
        """Texts such as '1.20 to 1.85', all with the same decimals."""
        limits = np.append(low, high)
        grades = self._study.grades
        texts = list(map(label_text, as_recorded(limits, grades))) if grades else format_column(limits)
        return [
            "" if np.isnan(low[row]) else f"{texts[row]} to {texts[len(low) + row]}"
            for row in range(len(low))
        ]
