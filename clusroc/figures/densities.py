"""The fitted densities as a figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.parts import DASHES, PALETTE, add_legend, flat_axes, heading, legend_label, wrapped


def plot_densities(
    values: Array,
    densities: Array,
    thresholds: Array | None,
    *,
    class_names: Sequence[Any],
    marker: str,
    sign: int,
    highest: float,
    title: Sequence[str],
    ax: Any = None,
) -> Any:
    """Densities (K, values) up to the height ``highest``, each shaded where its class is called."""
    ax = flat_axes(ax)
    for position, (name, density) in enumerate(zip(class_names, densities, strict=True)):
        colour = PALETTE[position]
        ax.plot(
            values,
            density,
            DASHES[position % len(DASHES)],
            color=colour,
            label=legend_label(name),
            gid="density",
        )
        if thresholds is not None:
            low, high = np.sort(np.r_[-sign * np.inf, thresholds, sign * np.inf][position : position + 2])
            called = (low <= values) & (values <= high)
            ax.fill_between(values[called], density[called], color=colour, alpha=0.2, linewidth=0, gid="tcf")
    for threshold in () if thresholds is None else thresholds[np.isfinite(thresholds)]:
        ax.axvline(threshold, color="black", linewidth=0.9, gid="threshold")
    ax.set(xlim=values[[0, -1]], ylim=(0, 1.08 * highest), xlabel=wrapped(marker, 60), ylabel="Density")
    ax.set_title(heading(title), fontsize="medium")
    add_legend(ax)
    return ax
