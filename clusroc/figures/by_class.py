"""The raw marker in each class: a box over the subjects' own values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.parts import PALETTE, evenly, flat_axes, is_skewed, name_grades, use_log_scale, wrapped

MOST_POINTS = 300


def plot_by_class(
    groups: Sequence[Array], class_names: Sequence[Any], *, marker: str, grades: Sequence[Any], ax: Any = None
) -> Any:
    ax = flat_axes(ax)
    for row, values in enumerate(groups):
        shown = np.sort(values)[evenly(len(values), MOST_POINTS)]
        heights = row + np.random.default_rng(row).uniform(-0.3, 0.3, len(shown))
        style = {"markersize": 2.4, "markeredgewidth": 0, "alpha": 0.55, "color": PALETTE[row]}
        ax.plot(shown, heights, "o", gid="subjects", **style)
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        box = row + 0.36 * np.array([-1, 1, 1, -1, -1])
        ax.plot([low, low, high, high, low], box, color="black", linewidth=0.7, gid="box")
        ax.plot([median, median], box[:2], color="black", linewidth=1.8, solid_capstyle="butt", gid="median")
    ax.set_yticks(range(len(groups)), [wrapped(name, 16, 2) for name in class_names])
    ax.set(ylim=(len(groups) - 0.45, -0.55), xlabel=wrapped(marker, 40))
    if grades:
        name_grades(ax.xaxis, grades)
    elif is_skewed(values := np.concatenate(groups)):
        use_log_scale(ax, "x")
    elif values.min() == 0 < values.max() and is_skewed(positive := values[values > 0]):
        _use_log_scale_with_zero(ax, positive)
    return ax


def _use_log_scale_with_zero(ax: Any, positive: Array) -> None:
    start = 10 ** np.floor(np.log10(np.quantile(positive, 0.05)))
    ax.set_xscale("symlog", linthresh=start, linscale=0.6)
    ax.set(xlim=(-0.3 * start, 1.3 * positive.max()), xlabel=f"{ax.get_xlabel()} (log scale above {start:g})")
