"""Interval width and power against the size of a study."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import GUIDE, GUIDE_COLOUR, add_legend, guide_entry, panels, series_styles


@with_fallback_fonts
def plot_plan(
    designs: pd.DataFrame,
    *,
    wanted: Mapping[str, float | None],
    labels: Mapping[str, str],
    choice: int | None,
    size_range: tuple[float, float] | None,
    figure: Any = None,
) -> Any:
    """Panels of ``width`` and ``power``, with a line per cluster size and the row ``choice`` ringed.

    ``wanted`` and ``labels`` go by column. ``size_range`` is shaded, as far as the designs reach.
    """
    figure, [axes] = panels(figure, (1, 2), (9.5, 3.8), sharex=True)
    by_size = designs.groupby("cluster_size")
    for ax, column in zip(axes, ("width", "power"), strict=True):
        for (size, rows), style in zip(by_size, series_styles(len(by_size)), strict=True):
            name = f"{round(size, 1):,g} per cluster" if designs["cluster_size"].max() > 1 else None
            ax.plot(rows["n_clusters"], rows[column], markersize=5, label=name, gid=column, **style)
        if wanted[column] is not None:
            ax.axhline(wanted[column], gid="wanted", **GUIDE)
        if choice is not None:
            chosen = designs.iloc[choice]
            ring = {"markersize": 10, "fillstyle": "none", "label": "recommended"}
            ax.plot(chosen["n_clusters"], chosen[column], "ko", gid="choice", **ring)
        ax.set(xlabel=labels["n_clusters"], ylabel=labels[column])
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))

    width_ax, power_ax = axes
    left, right = width_ax.get_xlim()
    if size_range is not None and size_range[0] < right and size_range[1] > left:
        shade = {"color": GUIDE_COLOUR, "alpha": 0.12, "linewidth": 0, "label": "range of the size needed"}
        for ax in axes:
            ax.axvspan(max(size_range[0], left), min(size_range[1], right), gid="size range", **shade)
    width_ax.set(xlim=(left, right), ylim=(0, 1.08 * width_ax.get_ylim()[1]))
    power_ax.set_ylim(0, 1.05)
    add_legend(power_ax, beside=True, guides=[guide_entry("wanted")] if any(wanted.values()) else [])
    return figure
