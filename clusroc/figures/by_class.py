"""The raw marker in each class: a box over the subjects' own values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import PALETTE, evenly, flat_axes, is_skewed, name_grades, use_log_scale, wrapped

MOST_POINTS = 300


@with_fallback_fonts
def plot_by_class(
    groups: Sequence[Array], class_names: Sequence[Any], *, marker: str, grades: Sequence[Any], ax: Any = None
) -> Any:
    """A row per class. ``groups`` holds each class's marker values."""
    ax = flat_axes(ax)
    for row, values in enumerate(groups):
        _draw_subjects(ax, row, values)
        _draw_box(ax, row, values)
    ax.set_yticks(range(len(groups)), [wrapped(name, 16, 4) for name in class_names])
    ax.set(ylim=(len(groups) - 0.45, -0.55), xlabel=wrapped(marker, 40))
    if grades:
        name_grades(ax.xaxis, grades)
    else:
        _choose_scale(ax, np.concatenate(groups))
    return ax


def _draw_subjects(ax: Any, row: int, values: Array) -> None:
    shown = np.sort(values)[evenly(len(values), MOST_POINTS)]
    jitter = np.random.default_rng(row).uniform(-0.3, 0.3, len(shown))
    style = {"markersize": 2.4, "markeredgewidth": 0, "alpha": 0.55, "color": PALETTE[row]}
    ax.plot(shown, row + jitter, "o", gid="subjects", **style)


def _draw_box(ax: Any, row: int, values: Array) -> None:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    heights = row + 0.36 * np.array([-1, 1, 1, -1, -1])
    ax.plot([low, low, high, high, low], heights, color="black", linewidth=0.7, gid="box")
    ax.plot([median, median], heights[:2], color="black", linewidth=1.8, solid_capstyle="butt", gid="median")


def _choose_scale(ax: Any, values: Array) -> None:
    """A skewed marker gets a log scale, which starts with a linear stretch if there are zeros."""
    positive = values[values > 0]
    if is_skewed(values):
        use_log_scale(ax, "x")
    elif values.min() == 0 and positive.size and is_skewed(positive):
        start = 10 ** np.floor(np.log10(np.quantile(positive, 0.05)))
        ax.set_xscale("symlog", linthresh=start, linscale=0.6)
        ax.set_xlim(-0.3 * start, 1.3 * positive.max())
        ax.set_xlabel(f"{ax.get_xlabel()} (log scale above {start:g})")
