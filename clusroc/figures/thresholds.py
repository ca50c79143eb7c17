"""Pairs of thresholds with their confidence regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    GUIDE,
    add_legend,
    finite,
    guide_entry,
    heading,
    legend_label,
    panels,
    remark,
    series_styles,
    wrapped,
)
from clusroc.wording import label_text

# More fills than this add up to a blot.
_MOST_FILLED = 7


@with_fallback_fonts
def plot_thresholds(
    pairs: Array,
    outlines: Array,
    *,
    criteria: Sequence[str],
    points: Sequence[str],
    class_names: Sequence[Any],
    title: Sequence[str],
    figure: Any = None,
) -> Any:
    """A panel per criterion. ``pairs`` is (points, criteria, 2), ``outlines`` (points, criteria, n, 2)."""
    size = (2.7 + 2.8 * len(criteria), 4.2)
    figure, (row,) = panels(figure, (1, len(criteria)), size, sharex=True, sharey=True)
    pairs = finite(pairs)
    outlines = finite(outlines)
    drawn = np.isfinite(pairs[..., 0] + pairs[..., 1])
    for point, (name, style) in enumerate(zip(points, series_styles(len(points)), strict=True)):
        if not drawn[point].all():
            lack = "not in every panel" if drawn[point].any() else "no finite pair"
            name = f"{name} ({lack})".strip()
        for ax, pair, outline in zip(row, pairs[point], outlines[point], strict=True):
            ax.plot(
                *pair, linestyle="", markersize=5, zorder=3, label=legend_label(name), gid="pair", **style
            )
            if np.isfinite(outline).all():
                ax.plot(*outline.T, color=style["color"], linewidth=1.2, gid="region")
                if len(points) <= _MOST_FILLED:
                    ax.fill(*outline.T, color=style["color"], alpha=0.1, linewidth=0)
    first, middle, last = map(label_text, class_names)
    for ax, criterion, any_drawn in zip(row, criteria, drawn.any(axis=0), strict=True):
        ax.set_title(criterion, fontsize="medium")
        ax.set_xlabel(wrapped(f"Threshold 1: {first} | {middle}", 32, 6))
        ax.locator_params(nbins=5)
        ax.margins(0.08)
        if not any_drawn:
            remark(ax, "No finite pair")
    row[0].set_ylabel(wrapped(f"Threshold 2: {middle} | {last}", 32, 6))
    add_legend(row[-1], beside=True, guides=_mark_equal_thresholds(row))
    figure.suptitle(heading(title, 24 + 28 * len(criteria)), fontsize="medium")
    return figure


def _mark_equal_thresholds(row: Sequence[Any]) -> list[Any]:
    """Below this line the middle class has no interval, so a region that crosses it is a warning."""
    left, right = row[0].get_xlim()
    bottom, top = row[0].get_ylim()
    ends = (max(left, bottom), min(right, top))
    if ends[0] >= ends[1]:
        return []
    for ax in row:
        ax.plot(ends, ends, gid="diagonal", **GUIDE)
    row[0].set(xlim=(left, right), ylim=(bottom, top))
    return [guide_entry("equal thresholds")]
