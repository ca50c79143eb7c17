"""Estimates of several sites or groups: a forest plot, and for very many a funnel plot."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.forest_layout import FUNNEL_INCHES, forest_height
from clusroc.figures.parts import (
    GUIDE,
    GUIDE_COLOUR,
    PALETTE,
    literal,
    panels,
    remark,
    use_log_scale,
    wrapped,
)
from clusroc.inference.intervals import critical_value
from clusroc.results.journal import number, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import PAGE_INCHES

_FONT_SIZE = 7
_INCHES_PER_LETTER = 0.056
_GAP_INCHES = 0.1
_MOST_LETTERS = 36
_MOST_LETTERS_BESIDE_TWO = 20
_MOST_OUTLIERS_NAMED = 3
_OUTLYING_Z = 3.09
_HEADING_LINE = -1.3
_NEW_SITE = "Range at a new site"


@dataclass(frozen=True, eq=False)
class ForestPanel:
    """One measure, with an entry for each row. An estimate of NaN leaves its row empty.

    Attributes
    ----------
    title : str
    estimates : array (rows,)
    limits : array (2, rows)
    counts_title, counts : str, and a list of str
        A column of text before the intervals, such as the numbers of subjects.
    weights : array (rows,), optional
        They set the squares' areas. A row without weight gets an open square.
    mean : (estimate, low, high), optional
    prediction : (low, high), optional
    reference : float, optional
        A value that gets a dotted line, such as chance.
    is_share : bool
        Whether the axis must stay within 0 and 1.
    """

    title: str
    estimates: Array
    limits: Array
    counts_title: str
    counts: Sequence[str]
    weights: Array | None = None
    mean: Sequence[float] | None = None
    prediction: Sequence[float] | None = None
    reference: float | None = None
    is_share: bool = True

    @property
    def has_prediction(self) -> bool:
        return self.prediction is not None and not np.isnan(self.prediction).any()


@with_fallback_fonts
def plot_forest(
    names: Sequence[Any],
    heading: str,
    tiers: Sequence[Sequence[ForestPanel]],
    level: float,
    figure: Any = None,
) -> Any:
    """A row for each name. The one or two panels of a tier stand side by side, and tiers are stacked."""
    is_pooled = tiers[0][0].mean is not None
    height = forest_height(len(names), len(tiers), is_pooled=is_pooled)
    figure, grid = panels(figure, (len(tiers), 1), (PAGE_INCHES, height))
    for sheet, tier in zip(grid.flat, tiers, strict=True):
        _draw_tier(sheet, names, heading, tier, level)
    return figure


def _draw_tier(
    sheet: Any, names: Sequence[Any], heading: str, tier: Sequence[ForestPanel], level: float
) -> None:
    """``sheet`` holds the columns of text. They take the room that they need, and the intervals the rest."""
    is_narrow = len(tier) > 1
    most_letters = _MOST_LETTERS_BESIDE_TWO if is_narrow else _MOST_LETTERS
    labels = [_shortened(name, most_letters) for name in (heading, *names)]
    lines = [_HEADING_LINE, *range(len(names))]
    if tier[0].mean is not None:
        labels.append("Mean" if is_narrow else "Mean (random effects)")
        lines.append(len(names) + 0.5)
    if any(panel.has_prediction for panel in tier):
        labels.append("New site" if is_narrow else _NEW_SITE)
        lines.append(len(names) + 1.5)

    columns: list[list[str] | ForestPanel] = [labels]
    for panel in tier:
        columns += [[panel.counts_title, *panel.counts], panel, _interval_texts(panel, level)]
    widths = [_inches(column) if isinstance(column, list) else 0 for column in columns]
    if is_narrow:  # to set the second panel's counts apart from the first one's estimates
        widths[4] += _GAP_INCHES
    for_intervals = max((PAGE_INCHES - sum(widths)) / len(tier), 0.7)
    edges = np.cumsum([0, *(width or for_intervals for width in widths)])
    sheet.set(xlim=(0, edges[-1]), ylim=(lines[-1] + 0.8, -2))
    sheet.set_axis_off()
    _write_column(sheet, labels, 0, lines, "left")
    for column, left, right in zip(columns[1:], edges[1:-1], edges[2:], strict=True):
        if isinstance(column, list):
            _write_column(sheet, column, right, lines, "right")
            continue
        start = left + _GAP_INCHES
        ax = sheet.inset_axes((start / edges[-1], 0, (right - start) / edges[-1], 1))
        ax.set_ylim(sheet.get_ylim())
        _draw_intervals(ax, column, is_narrow)


def _inches(texts: Sequence[str]) -> float:
    """A column's width. Capitals are wider than most letters, and East Asian ones far wider."""

    def letters(text: str) -> float:
        n_wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
        return len(text) + 0.3 * sum(map(str.isupper, text)) + n_wide

    return _GAP_INCHES + _INCHES_PER_LETTER * max(map(letters, texts))


def _shortened(name: Any, most_letters: int) -> str:
    """On one line. Names differ at both their ends, so the middle goes."""
    text = literal(name).replace("\n", " ")
    half = most_letters // 2
    return text if len(text) <= most_letters else f"{text[:half]}…{text[1 - half :]}"


def _interval_texts(panel: ForestPanel, level: float) -> list[str]:
    widths = (panel.limits[1] - panel.limits[0])[~np.isnan(panel.limits[0])]
    decimals = 3 if len(widths) and np.median(widths) < 0.02 else 2
    texts = [f"Estimate ({level_words(level)} CI)"]
    for estimate, (low, high) in zip(panel.estimates, panel.limits.T, strict=True):
        texts.append(with_interval(estimate, low, high, decimals))
    if panel.mean is not None:
        estimate, low, high = panel.mean
        texts.append(with_interval(estimate, low, high, decimals))
    if panel.prediction is not None and panel.has_prediction:
        low, high = panel.prediction
        texts.append(f"({number(low, decimals)} to {number(high, decimals)})")
    return texts


def _write_column(sheet: Any, texts: Sequence[str], x: float, lines: Sequence[float], side: str) -> None:
    for text, line in zip(texts, lines, strict=False):
        weight = "bold" if line == _HEADING_LINE else "normal"
        written = sheet.text(x, line, text, ha=side, va="center_baseline", size=_FONT_SIZE, weight=weight)
        written.set_in_layout(False)


def _draw_intervals(ax: Any, panel: ForestPanel, is_narrow: bool) -> None:
    n_rows = len(panel.estimates)
    rows = np.arange(n_rows)
    areas = np.full(n_rows, 16.0)
    fills = np.full(n_rows, PALETTE[0])
    if panel.weights is not None and panel.weights.any():
        areas = np.where(panel.weights > 0, np.maximum(36 * panel.weights / panel.weights.max(), 3), 10)
        fills = np.where(panel.weights > 0, PALETTE[0], "#ffffff")
    ax.hlines(rows, *panel.limits, color="black", linewidth=0.7, gid="intervals")
    squares = {"marker": "s", "edgecolors": PALETTE[0], "linewidths": 0.6, "zorder": 3, "clip_on": False}
    ax.scatter(panel.estimates, rows, areas, fills, gid="estimates", **squares)
    if panel.mean is not None:
        _draw_mean(ax, panel.mean, n_rows + 0.5)
    if panel.prediction is not None and panel.has_prediction:
        line = n_rows + 1.5
        ax.hlines(line, *panel.prediction, color=PALETTE[3], linewidth=3, gid="prediction")

    low, high = ax.get_xlim()
    if panel.is_share:
        low, high = np.clip([low, high], 0, 1)
    bottom, _ = ax.get_ylim()
    if panel.reference is not None and low < panel.reference < high:
        ax.vlines(panel.reference, -0.6, bottom, gid="reference", **GUIDE)
    ax.set(xlim=(low, high), yticks=[])
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.locator_params(axis="x", nbins=4 if is_narrow else 6, steps=[1, 2, 5, 10])
    ax.tick_params(labelsize=_FONT_SIZE)
    ax.set_xlabel(wrapped(panel.title, 22 if is_narrow else 50, 2), fontsize=_FONT_SIZE + 1)


def _draw_mean(ax: Any, mean: Sequence[float], line: float) -> None:
    """A diamond that spans the interval, and a line up through the rows."""
    estimate, low, high = mean
    ax.vlines(estimate, -0.6, line, color=GUIDE_COLOUR, linewidth=0.6, linestyle="--")
    heights = line + np.array([0, 0.4, 0, -0.4])
    ax.fill([low, estimate, high, estimate], heights, color="black", linewidth=0.4, gid="mean")


@with_fallback_fonts
def plot_funnel(
    names: Sequence[Any],
    measures: Sequence[ForestPanel],
    sizes: Sequence[Array],
    level: float,
    figure: Any = None,
) -> Any:
    """For each panel, the sites' shares against their effective sizes, within the limits of chance alone."""
    n_columns = min(len(measures), 2)
    n_rows = math.ceil(len(measures) / n_columns)
    figure, grid = panels(figure, (n_rows, n_columns), (PAGE_INCHES, n_rows * FUNNEL_INCHES))
    for spare in grid.flat[len(measures) :]:
        spare.remove()
    for ax, panel, panel_sizes in zip(grid.flat, measures, sizes, strict=False):
        ax.set_xlabel("Effective number of subjects", size=_FONT_SIZE + 1)
        ax.set_ylabel(wrapped(panel.title, 36, 2), size=_FONT_SIZE + 1)
        ax.tick_params(labelsize=_FONT_SIZE)
        if panel.mean is None or np.isnan(panel.mean[0]):
            remark(ax, "No site has an estimate")
        else:
            _draw_funnel(ax, names, panel, panel_sizes, panel.mean[0], level)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if handles:
        figure.legend(
            handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=_FONT_SIZE
        )
    return figure


def _draw_funnel(
    ax: Any, names: Sequence[Any], panel: ForestPanel, sizes: Array, mean: float, level: float
) -> None:
    """The limits are normal ones on the arcsine scale, where a share of n has the SD 1/(2√n)."""
    shown = np.flatnonzero(~np.isnan(panel.estimates) & (sizes > 0))
    sizes = sizes[shown]
    estimates = panel.estimates[shown]
    dots = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.6, "rasterized": len(shown) > 2000}
    ax.plot(sizes, estimates, "o", color=PALETTE[0], label="Site", gid="estimates", **dots)
    ax.axhline(mean, color="black", linewidth=0.9, label="Mean", gid="mean")
    if panel.prediction is not None and panel.has_prediction:
        band = {"color": PALETTE[3], "alpha": 0.15, "linewidth": 0, "zorder": 0}
        ax.axhspan(*panel.prediction, label=_NEW_SITE, gid="prediction", **band)

    centre = np.arcsin(np.sqrt(mean))
    grid = np.geomspace(sizes.min() / 1.2, sizes.max() * 1.2, 100)
    margins = np.outer(critical_value(level) / (2 * np.sqrt(grid)), [-1, 1])
    limits = np.sin(np.clip(centre + margins, 0, np.pi / 2)) ** 2
    curve, _ = ax.plot(grid, limits, color=GUIDE_COLOUR, linewidth=0.8, linestyle="--", gid="limits")
    curve.set_label(f"{level_words(level)} limits if all sites were alike")

    z = np.abs(np.arcsin(np.sqrt(estimates)) - centre) * 2 * np.sqrt(sizes)
    for position in np.argsort(-z)[:_MOST_OUTLIERS_NAMED]:
        if z[position] > _OUTLYING_Z:
            point = (sizes[position], estimates[position])
            name = _shortened(names[shown[position]], 16)
            ax.annotate(name, point, (-3, 0), textcoords="offset points", ha="right", va="center", fontsize=6)
    use_log_scale(ax, "x")
