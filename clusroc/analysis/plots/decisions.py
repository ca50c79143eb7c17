"""The figures of thresholds, cluster influence, validation and planning."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from clusroc.arguments import check_count
from clusroc.figures.captions import (
    CRITERION_NAMES,
    at_text,
    goal_text,
    names_of,
    uncertainty,
    unquoted,
    varying,
)
from clusroc.wording import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from clusroc.analysis.influence import InfluenceResult
    from clusroc.analysis.thresholds import ThresholdResult
    from clusroc.analysis.validation import ValidationResult
    from clusroc.planning.plan import PlanResult

_MOST_CLUSTERS = 40


class ThresholdPlots:
    def plot(self, figure: Any = None) -> "Figure":
        """The pairs of thresholds with their regions: a panel per criterion, a colour per point.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from clusroc.figures.thresholds import plot_thresholds

        result = cast("ThresholdResult", self)
        points, criteria = result._points, result._keys["criterion"].unique()
        outlines = np.stack([region.boundary() for region in result.regions()])
        return plot_thresholds(
            result.thresholds.reshape(len(points), len(criteria), 2),
            outlines.reshape(len(points), len(criteria), -1, 2),
            criteria=[CRITERION_NAMES[criterion] for criterion in criteria],
            points=names_of(points[varying(points)]),
            class_names=result._class_names,
            title=(
                f"Optimal thresholds of {unquoted(result._marker_name)}{at_text(points)}",
                goal_text(result._facts),
                uncertainty(result._options, "confidence regions"),
            ),
            figure=figure,
        )


class InfluencePlots:
    def plot(self, figure: Any = None, *, top: int = 20) -> "Figure":
        """The change in the VUS and in each threshold without each cluster, a colour per point.

        Clusters whose refit failed come first, then those that move the VUS most at any point.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.
        top : int, default 20
            How many clusters to show, at most 40.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from clusroc.figures.influence import plot_influence

        result = cast("InfluenceResult", self)
        subjects, points = result._subjects, result._points.frame
        reach = np.nan_to_num(np.fmax.reduce(np.abs(result._changes[..., 0])), nan=np.inf)
        rows = np.argsort(-reach, kind="stable")[: check_count("top", top, 1, _MOST_CLUSTERS)]
        sizes, criterion = subjects.cluster_sizes, dict(result._facts)["Criterion"]
        return plot_influence(
            result._changes[:, rows],
            clusters=[f"{label_text(subjects.cluster_labels[row])} ({sizes[row]:,})" for row in rows],
            points=names_of(points[varying(points)]),
            ylabel=f"{subjects.cluster_column} left out (its size)",
            title=(
                f"VUS and {criterion} thresholds of {unquoted(result._marker_name)}{at_text(points)}",
                f"The {len(rows)} of {len(sizes):,} that move the VUS most" if len(rows) < len(sizes) else "",
            ),
            figure=figure,
        )


class ValidationPlots:
    def plot(self, ax: Any = None) -> "Axes":
        """Each class's leave-cluster-out TCF with its interval, and its apparent TCF as a hollow mark.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.intervals import Measure, Series, plot_dots

        result = cast("ValidationResult", self)
        columns = ["tcf", "ci_low", "ci_high", "apparent"]
        values = result.to_frame()[columns].to_numpy().reshape(-1, 3, len(columns))
        series = [
            Series(name, np.arange(3), *own.T) for name, own in zip(result._criteria, values, strict=True)
        ]
        rule = f", {result._criteria[0]} rule" if len(series) == 1 else ""
        title = (
            f"{unquoted(dict(result._facts)['Marker'])} in a left-out cluster{rule}",
            goal_text(result._facts),
            f"{100 * result._level:g}% confidence intervals; hollow: apparent TCF",
        )
        measure, subjects = Measure("True class fraction", limits=(0, 1.02)), result._subjects
        return plot_dots(
            subjects.class_labels, series, measure, ylabel=subjects.class_column, title=title, ax=ax
        )


class PlanPlots:
    def plot(self, figure: Any = None) -> "Figure":
        """The interval's width and the power against the number of clusters, a line per cluster size.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from clusroc.figures.planning import plot_plan

        result = cast("PlanResult", self)
        facts = dict(result._facts)
        return plot_plan(
            result.to_frame(),
            wanted=(result._width, result._power),
            choice=result._choice,
            labels=("Mean width of the VUS interval", f"Power to show a VUS above {result._null_vus:.3g}"),
            title=(f"Simulated studies: {facts['Simulated studies']}; {facts['Inference']}",),
            figure=figure,
        )
