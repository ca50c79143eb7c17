"""How far each cluster moves the results, as a figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.intervals import MeasureAxis, Series, draw_dots, rows_height
from clusroc.figures.parts import add_legend, heading, panels, wrapped


@with_fallback_fonts
def plot_influence(
    changes: Array,
    *,
    measure: str,
    clusters: Sequence[str],
    points: Sequence[str],
    ylabel: str,
    title: Sequence[str],
    figure: Any = None,
) -> Any:
    """A panel per quantity, and a row per cluster.

    ``changes`` is (points, clusters, K): the change in the HUM, then in each threshold.
    """
    quantities = [measure, *(f"threshold {number}" for number in range(1, changes.shape[-1]))]
    size = (2.5 + 2.5 * len(quantities), rows_height(clusters, len(points)))
    figure, (axes,) = panels(figure, (1, len(quantities)), size, sharey=True)
    rows = np.arange(len(clusters))
    for position, (ax, quantity) in enumerate(zip(axes, quantities, strict=True)):
        series = [Series(name, rows, changes[point, :, position]) for point, name in enumerate(points)]
        draw_dots(ax, clusters, series, MeasureAxis(f"Change in {quantity}", 0))
        reach = np.abs(ax.get_xlim()).max()
        ax.set_xlim(-reach, reach)
        ax.locator_params(axis="x", nbins=4, symmetric=True)
    axes[0].set_ylabel(wrapped(ylabel, 36))
    if len(points) > 1:
        add_legend(axes[-1], beside=True)
    figure.suptitle(heading(title, 100), fontsize="medium")
    return figure
