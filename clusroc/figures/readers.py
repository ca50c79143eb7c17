"""The figures of a reader study: a dot per reader, and the readers' ROC curves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.figures.curves import RATES, draw_chance, frame_rates
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    GUIDE,
    GUIDE_COLOUR,
    LINES,
    PALETTE,
    evenly,
    legend_label,
    panels,
    remark,
    wrapped,
)

_MOST_COLUMNS = 4
_MOST_NAMED_READERS = 40
_MOST_CORNERS = 500


def grid_shape(n_panels: int) -> tuple[int, int]:
    """Rows and columns for so many panels."""
    n_rows = math.ceil(n_panels / _MOST_COLUMNS)
    return n_rows, math.ceil(n_panels / n_rows)


def readers_height(n_readers: int) -> float:
    """Inches for one row of the panels of `plot_readers`."""
    return 1.2 + 0.16 * min(n_readers, _MOST_NAMED_READERS)


def _panels_in_use(figure: Any, n_panels: int, size: tuple[float, float], **sharing: Any) -> tuple[Any, Any]:
    """``size`` is that of one panel. The grid's spare axes are removed."""
    n_rows, n_columns = grid_shape(n_panels)
    whole_size = (1 + size[0] * n_columns, size[1] * n_rows)
    figure, grid = panels(figure, (n_rows, n_columns), whole_size, **sharing)
    for ax in grid.flat[n_panels:]:
        ax.remove()
    return figure, grid.flat[:n_panels]


@with_fallback_fonts
def plot_readers(
    estimates: Array,
    means: Array,
    *,
    readers: Sequence[Any],
    titles: Sequence[str],
    label: str,
    mean_name: str,
    marks: Sequence[float],
    figure: Any = None,
) -> Any:
    """A panel per title, with a row for each reader and one for their mean.

    ``estimates`` is (panels, readers), and ``means`` (panels, 3): the mean and its limits. ``marks`` are
    values that get a dotted line.
    """
    size = (4 if len(titles) == 1 else 2.4, 0.6 + readers_height(len(readers)))
    figure, axes = _panels_in_use(figure, len(titles), size, sharex=True, sharey=True)
    named = evenly(len(readers), _MOST_NAMED_READERS)
    mean_row = len(readers) - 1 + 1.5 * len(readers) / len(named)
    for ax, values, (mean, low, high), title in zip(axes, estimates, means, titles, strict=True):
        for mark in marks:
            ax.axvline(mark, gid="reference", **GUIDE)
        ax.plot(values, np.arange(len(readers)), "o", color=PALETTE[0], markersize=4, gid="readers")
        ax.plot([low, high], [mean_row, mean_row], color="black", gid="interval")
        ax.plot(mean, mean_row, "D", color="black", markersize=5, gid="mean")
        ax.grid(axis="y", color=GUIDE_COLOUR, alpha=0.12)
        ax.locator_params(axis="x", nbins=5 if len(titles) == 1 else 3)
        ax.tick_params(labelbottom=True)
        if len(titles) == 1:  # a report drops the title of a single panel
            ax.set_xlabel(wrapped(f"{label}: {title}" if title else label, 44))
        else:
            ax.set_title(wrapped(title, 16), fontsize="medium")
            ax.set_xlabel(wrapped(label, 22))
    names = [wrapped(readers[row], 24, 1 if len(named) > 12 else 2) for row in named]
    axes[0].set_yticks([*named, mean_row], [*names, mean_name])
    axes[0].set(ylim=(mean_row + 0.8, -0.8), ylabel="Reader")
    return figure


@with_fallback_fonts
def plot_reader_curves(curves: pd.DataFrame, figure: Any = None) -> Any:
    """Thin lines for single readers and thick ones for their average, in a colour for each modality.

    ``curves`` has ``panel``, ``modality``, ``reader`` (None for an average) and the two rates.
    """
    by_panel = curves.groupby("panel", sort=False)
    figure, axes = _panels_in_use(figure, max(len(by_panel), 1), (3.8, 4.2))
    if curves.empty:
        remark(axes[0], "A curve needs both classes")
    for ax, (title, panel) in zip(axes, by_panel, strict=False):
        draw_chance(ax)
        for position, (modality, lines) in enumerate(panel.groupby("modality", sort=False)):
            style = {"color": PALETTE[position % len(PALETTE)], "linestyle": LINES[position % len(LINES)]}
            for _, line in lines.groupby("reader", sort=False):
                _draw_curve(ax, line, linewidth=0.5, alpha=0.4, gid="reader", **style)
            average = lines[lines["reader"].isna()]
            label = legend_label(modality)
            _draw_curve(ax, average, linewidth=2, label=label, zorder=3, gid="average", **style)
        frame_rates(ax, RATES)
        ax.set_title(wrapped(title, 30), fontsize="medium")
    if not curves.empty:
        axes[-1].legend(loc="lower right", frameon=False)
    return figure


def _draw_curve(ax: Any, corners: pd.DataFrame, **style: Any) -> None:
    shown = corners.iloc[evenly(len(corners), _MOST_CORNERS)]
    ax.plot(1 - shown["specificity"], shown["sensitivity"], **style)
