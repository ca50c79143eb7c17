"""The raw marker in each class: a box over the subjects' own values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from clusroc.aliases import Array
from clusroc.figures.parts import PALETTE, evenly, flat_axes, name_grades, wrapped

MOST_POINTS = 300
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, so the same data give the same picture


def plot_by_class(
    groups: Sequence[Array], class_names: Sequence[Any], *, marker: str, grades: Sequence[Any], ax: Any = None
) -> Any:
    ax = flat_axes(ax)
    for row, values in enumerate(groups):
        shown = np.sort(values)[evenly(len(values), MOST_POINTS)]
        heights = row + 0.6 * (np.arange(len(shown)) * _GOLDEN % 1 - 0.5)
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
    else:
        log_axis_if_skewed(ax, "x", np.concatenate(groups))
    return ax


def log_axis_if_skewed(ax: Any, which: str, values: Array) -> bool:
    """Where a long upper tail would squeeze most of a positive marker's values into a corner."""
    median, top = np.quantile(values, [0.5, 0.99])
    if values.min() <= 0 or top < 6 * median:
        return False
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 3) if values.max() < 300 * values.min() else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(f"{axis.get_label_text()} (log scale)")
    return True
