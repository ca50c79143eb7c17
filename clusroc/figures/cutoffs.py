"""Thresholds along a covariate with their bands, over the subjects' own values."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.figures.captions import line_names
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.intervals import MeasureAxis, Series, draw_dots, rows_height
from clusroc.figures.parts import (
    LINES,
    MARKERS,
    PALETTE,
    add_legend,
    evenly,
    finite,
    heading,
    is_skewed,
    legend_label,
    name_grades,
    panels,
    use_log_scale,
    wrapped,
)
from clusroc.wording import label_text

# More would hide the lines, and make a vector file slow to open.
MOST_SUBJECTS = 1500
_FEW_VALUES = 40


class Scatter(NamedTuple):
    """The study's subjects: each one's covariate value, marker value and class code."""

    places: Array
    markers: Array
    classes: Array


@with_fallback_fonts
def plot_cutoffs(
    values: Array,
    points: pd.DataFrame,
    along: Any,
    subjects: Scatter | None,
    *,
    criteria: Sequence[str],
    class_names: Sequence[Any],
    marker: str,
    grades: Sequence[Any],
    title: Sequence[str],
    figure: Any = None,
) -> Any:
    """A column of panels per criterion: lines ``along`` a covariate or, without ``subjects``, rows of dots.

    ``values`` is (points, criteria, thresholds, 3): each estimate and its limits.
    """
    cuts = [f"{label_text(low)} | {label_text(high)}" for low, high in pairwise(class_names)]
    groups = line_names(points, along)
    group_names = list(dict.fromkeys(groups))
    width = 3.0 + 2.8 * len(criteria)
    if subjects is None:
        size = (width + 1, rows_height(group_names, len(cuts)) + 0.4)
        figure, grid = panels(figure, (1, len(criteria)), size, sharex=True, sharey=True)
        rows = np.arange(len(points))
        for criterion, ax in enumerate(grid[0]):
            series = [Series(cut, rows, *values[:, criterion, i].T) for i, cut in enumerate(cuts)]
            draw_dots(ax, groups.tolist(), series, MeasureAxis(marker))
    else:
        size = (width, 1.2 + 3 * len(group_names))
        figure, grid = panels(figure, (len(group_names), len(criteria)), size, sharex=True, sharey=True)
        places = pd.to_numeric(points[along]).to_numpy(dtype=float)
        for axes, group in zip(grid, group_names, strict=True):
            rows = np.flatnonzero(groups == group)
            rows = rows[np.argsort(places[rows], kind="stable")]
            for criterion, ax in enumerate(axes):
                _draw_subjects(ax, subjects, class_names)
                _draw_lines(ax, places[rows], finite(values[rows, criterion]), cuts)
            axes[0].set_ylabel(wrapped(f"{marker} at {group}" if group else marker, 30))
        for ax in grid[-1]:
            ax.set_xlabel(wrapped(along, 32))
        _frame_the_bulk(grid[:, 0], subjects.markers, finite(values[..., 0]))
    for ax, criterion_name in zip(grid[0], criteria, strict=True):
        name_grades(ax.xaxis if subjects is None else ax.yaxis, grades)
        ax.set_title(criterion_name, fontsize="medium")
    add_legend(grid[0, -1], beside=True, most=2 * len(class_names))
    figure.suptitle(heading(title, 24 + 28 * len(criteria)), fontsize="medium")
    return figure


def has_few_values(markers: Array) -> bool:
    """Whether so many subjects share each value that their dots need jitter."""
    return 1 < len(np.unique(markers)) <= min(_FEW_VALUES, len(markers) // 4)


def _draw_subjects(ax: Any, subjects: Scatter, class_names: Sequence[Any]) -> None:
    shown = evenly(len(subjects.markers), MOST_SUBJECTS)
    places, markers, classes = (array[shown] for array in subjects)
    if has_few_values(markers):
        step = np.diff(np.unique(markers)).min()
        markers = markers + step * np.random.default_rng(0).uniform(-0.3, 0.3, len(markers))
    for position, name in enumerate(class_names):
        style = {"marker": MARKERS[position % len(MARKERS)], "color": PALETTE[position], "markersize": 3.5}
        if position % 2:  # open beside filled keeps neighbouring classes apart in grey
            style |= {"markerfacecolor": "none", "markeredgewidth": 0.6, "alpha": 0.9}
        else:
            style |= {"markeredgewidth": 0, "alpha": 0.6}
        in_class = classes == position
        label = legend_label(name)
        ax.plot(places[in_class], markers[in_class], linestyle="", label=label, gid="subjects", **style)


def _draw_lines(ax: Any, places: Array, lines: Array, cuts: Sequence[str]) -> None:
    for cut, dashes, (estimates, low, high) in zip(cuts, LINES, lines.transpose(1, 2, 0), strict=False):
        ax.fill_between(places, low, high, color="black", alpha=0.13, linewidth=0, gid="band")
        ax.plot(places, estimates, color="black", linestyle=dashes, label=legend_label(cut), gid="threshold")


def _frame_the_bulk(axes: Any, markers: Array, thresholds: Array) -> None:
    """A few extreme subjects, or a wide band, would squeeze the thresholds into one line."""
    shown = thresholds[np.isfinite(thresholds)]
    if len(markers):
        shown = np.append(shown, np.quantile(markers, [0.01, 0.99]))
    if not len(shown) or not np.ptp(shown):
        return
    if len(markers) and shown.min() > 0 and is_skewed(markers) and not has_few_values(markers):
        for ax in axes:
            ax.set_ylim(0.8 * shown.min(), 1.25 * shown.max())
            use_log_scale(ax, "y")
    else:
        margin = 0.08 * np.ptp(shown)
        axes[0].set_ylim(shown.min() - margin, shown.max() + margin)
