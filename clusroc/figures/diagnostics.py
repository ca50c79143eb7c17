"""Figures that check a fitted model: its residuals, cluster effects and Box-Cox profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import GUIDE, GUIDE_COLOUR, PALETTE, flat_axes, heading, panels, remark, wrapped

# More dots than this make a PDF or SVG file slow to open.
_MOST_VECTOR_DOTS = 5000


@with_fallback_fonts
def plot_diagnostics(
    fitted: Array,
    residuals: Array,
    classes: Array,
    effects: Array | None,
    cluster_sizes: Array,
    *,
    class_names: Sequence[Any],
    title: str,
    figure: Any = None,
) -> Any:
    """A column per class (``classes`` are codes from 0) and one for the clusters, with Q-Q plots on top."""
    n_columns = len(class_names) + (effects is not None)
    figure, grid = panels(figure, (2, n_columns), (2.75 * n_columns, 5.8))
    for position, name in enumerate(class_names):
        top, bottom = grid[:, position]
        rows = classes == position
        _normal_quantiles(top, residuals[rows], PALETTE[position], "Residual")
        _around_zero(bottom, fitted[rows], residuals[rows], PALETTE[position], "Fitted value", "Residual")
        top.set_title(wrapped(name, 26), fontsize="medium")
    if effects is not None:
        top, bottom = grid[:, -1]
        colour = PALETTE[len(class_names) % len(PALETTE)]
        _normal_quantiles(top, effects, colour, "Cluster effect")
        _around_zero(bottom, cluster_sizes, effects, colour, "Cluster size", "Cluster effect")
        bottom.locator_params(axis="x", integer=True, min_n_ticks=1)
        top.set_title("Clusters", fontsize="medium")
        if not np.any(effects):
            remark(top, "The cluster SD is estimated as 0")
    figure.suptitle(heading([title], 100), fontsize="medium")
    return figure


def _dots(ax: Any, x: Array, y: Array, colour: str) -> None:
    are_few = len(x) <= 60
    style = {"markersize": 4.5 if are_few else 3, "alpha": 0.8 if are_few else 0.55, "markeredgewidth": 0}
    ax.plot(x, y, "o", color=colour, rasterized=len(x) > _MOST_VECTOR_DOTS, gid="dots", **style)
    ax.locator_params(axis="x", nbins=5)


def _normal_quantiles(ax: Any, values: Array, colour: str, name: str) -> None:
    """A normal Q-Q plot, with the plotting positions (i − ½)/n."""
    expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
    _dots(ax, expected, np.sort(values), colour)
    # A line through the quartiles is not pulled towards the tails that it is there to judge.
    low, high = np.quantile(values, [0.25, 0.75])
    ends = expected[[0, -1]]
    line = (low + high) / 2 + ends * (high - low) / (2 * ndtri(0.75))
    ax.plot(ends, line, color=GUIDE_COLOUR, linewidth=0.9, gid="quartile line")
    ax.set(xlabel="Normal quantile", ylabel=name)


def _around_zero(ax: Any, x: Array, y: Array, colour: str, xlabel: str, ylabel: str) -> None:
    _dots(ax, x, y, colour)
    ax.axhline(0, color=GUIDE_COLOUR, linewidth=0.9)
    ax.set(xlabel=xlabel, ylabel=ylabel)


@with_fallback_fonts
def plot_profile(
    powers: Array,
    heights: Array,
    *,
    estimate: float,
    interval: tuple[float, float],
    cutoff: float,
    title: Sequence[str],
    ax: Any = None,
) -> Any:
    """The profile log-likelihood of λ. ``interval`` is where it lies above ``cutoff``."""
    ax = flat_axes(ax)
    ax.plot(powers, heights, color=PALETTE[0], gid="profile")
    ax.axvspan(*interval, color=PALETTE[0], alpha=0.12, linewidth=0, gid="interval")
    ax.axvline(estimate, color=PALETTE[0], linewidth=1, linestyle="--", gid="estimate")
    ax.axhline(cutoff, gid="cutoff", **GUIDE)
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="Box-Cox λ", ylabel="Profile REML log-likelihood")
    ax.set_title(heading(title), fontsize="medium")
    return ax
