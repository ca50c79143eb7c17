"""Interval width and power against the size of a study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import GUIDE, add_legend, evenly, guide_entry, heading, panels, series_styles

_MOST_TICKS = 8


@with_fallback_fonts
def plot_plan(
    designs: pd.DataFrame,
    *,
    wanted: tuple[float | None, float | None],
    choice: int | None,
    labels: tuple[str, str],
    title: Sequence[str],
    figure: Any = None,
) -> Any:
    """Panels of ``width`` and ``power``, with a line per cluster size and the row ``choice`` ringed."""
    figure, (row,) = panels(figure, (1, 2), (9.5, 4.0), sharex=True)
    by_size = designs.groupby("cluster_size")
    numbers = designs["n_clusters"].unique()
    for ax, column, target, label in zip(row, ("width", "power"), wanted, labels, strict=True):
        for (size, part), style in zip(by_size, series_styles(len(by_size)), strict=True):
            name = f"{size:,} per cluster"
            ax.plot(part["n_clusters"], part[column], markersize=5, label=name, gid=column, **style)
        if target is not None:
            ax.axhline(target, gid="wanted", **GUIDE)
        if choice is not None:
            ring = {"markersize": 13, "fillstyle": "none", "label": "smallest that is enough"}
            ax.plot(*designs.iloc[choice][["n_clusters", column]], "ko", gid="choice", **ring)
        ax.set(xlabel="Number of clusters", ylabel=label, xticks=numbers[evenly(len(numbers), _MOST_TICKS)])
    row[0].set_ylim(0, 1.08 * row[0].get_ylim()[1])
    row[1].set_ylim(0, 1.05)
    add_legend(row[1], beside=True, guides=[guide_entry("wanted")] if any(wanted) else [])
    figure.suptitle(heading(title, 100), fontsize="medium")
    return figure
