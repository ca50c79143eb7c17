"""Estimates with their intervals: as lines with bands along a number, or as rows of dots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    DASHES,
    GUIDE,
    GUIDE_COLOUR,
    add_legend,
    draw_band,
    evenly,
    finite,
    flat_axes,
    guide_entry,
    heading,
    legend_label,
    series_styles,
    wrapped,
)

_MOST_MARKED = 12
_MOST_LABELLED = 40
_LABEL_WIDTH = 34
_GAP: dict[str, Any] = {"color": GUIDE_COLOUR, "marker": "x", "markersize": 4, "linestyle": ""}


@dataclass(frozen=True, eq=False)
class Series:
    """Estimates and, unless they are NaN, their limits. ``places`` are x values, or rows from 0."""

    name: str
    places: Array
    estimates: Array
    low: Array | float = np.nan
    high: Array | float = np.nan
    beside: Array | None = None  # a second estimate, drawn hollow


@dataclass(frozen=True)
class MeasureAxis:
    """What is estimated: its axis label, a value to mark with its name, and the range of the axis."""

    label: str
    reference: float | None = None
    reference_name: str = ""
    limits: tuple[float, float] | None = None


@with_fallback_fonts
def plot_bands(
    series: Sequence[Series], measure: MeasureAxis, *, xlabel: str, title: Sequence[str], ax: Any = None
) -> Any:
    """A line and a band per series. On axes that have some already, the colours carry on."""
    ax = flat_axes(ax)
    n_earlier = len(_drawn(ax))
    styles = series_styles(len(series), n_earlier)
    for position, (line, style) in enumerate(zip(series, styles, strict=True)):
        _draw_line(ax, line, style | {"linestyle": DASHES[(n_earlier + position) % len(DASHES)]})
    if measure.reference is not None and not n_earlier:
        ax.axhline(measure.reference, gid="reference", **GUIDE)
        _name_reference(ax, measure, (1, measure.reference), ax.get_yaxis_transform(), "right", (0, 2))
    ax.autoscale_view()
    if measure.limits:
        ax.set_ylim(measure.limits)
    ax.set(xlabel=wrapped(xlabel, 60), ylabel=wrapped(measure.label, 40))
    _finish(ax, title, n_earlier, beside=False)
    return ax


def _draw_line(ax: Any, series: Series, style: dict[str, Any]) -> None:
    """A line with its band, and a cross on the axis wherever there is no estimate."""
    order = np.argsort(series.places, kind="stable")
    x = series.places[order]
    y = series.estimates[order]
    low = np.broadcast_to(series.low, x.shape)[order]
    high = np.broadcast_to(series.high, x.shape)[order]
    # A value between two gaps has no line or band to show it.
    marked = np.full(len(x), True) if len(x) <= _MOST_MARKED else _isolated(y)
    ax.plot(x, y, markevery=marked, markersize=4, label=legend_label(series.name), gid="estimates", **style)
    if np.isfinite(low).any():
        draw_band(ax, x, low, high, style["color"])
        alone = _isolated(low)
        ax.vlines(x[alone], low[alone], high[alone], color=style["color"], linewidth=1.2)
    gaps = x[np.isnan(y)]
    if gaps.size:
        ax.plot(gaps, np.full(gaps.shape, 0.03), transform=ax.get_xaxis_transform(), gid="gaps", **_GAP)
        ax.update_datalim(np.column_stack([gaps, gaps]), updatey=False)


@with_fallback_fonts
def plot_dots(
    labels: Sequence[Any],
    series: Sequence[Series],
    measure: MeasureAxis,
    *,
    ylabel: str,
    title: Sequence[str],
    ax: Any = None,
) -> Any:
    """A row per label, from the top. On axes that have rows already, these go below them."""
    ax = flat_axes(ax, (7.0, rows_height(labels, len(series))))
    n_earlier = len(_drawn(ax))
    draw_dots(ax, labels, series, measure)
    ax.set_ylabel(wrapped(ylabel, 24))
    _finish(ax, title, n_earlier, beside=True)
    return ax


def rows_height(labels: Sequence[Any], n_series: int) -> float:
    """Inches for a figure with these rows."""
    shown = _row_labels(labels)
    lines = max(label.count("\n") + 1 for label in shown)
    return 2.0 + len(shown) * max(0.08 + 0.16 * lines, 0.1 + 0.09 * min(n_series, 5))


def draw_dots(ax: Any, labels: Sequence[Any], series: Sequence[Series], measure: MeasureAxis) -> None:
    """The rows of `plot_dots`, without a title or a legend."""
    n_earlier = len(_drawn(ax))
    earlier_rows = ax.get_yticks() if n_earlier else []
    earlier_labels = [text.get_text() for text in ax.get_yticklabels()] if n_earlier else []
    first_row = int(max(earlier_rows, default=-1)) + 1
    # The series of one row lie a little apart.
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * min(0.22, 0.7 / len(series))
    size = 5 if len(labels) <= _MOST_LABELLED else 2
    has_estimate = np.zeros(len(labels), dtype=bool)
    for dots, shift, style in zip(series, shifts, series_styles(len(series), n_earlier), strict=True):
        _draw_intervals(ax, dots, first_row + dots.places + shift, size, style)
        has_estimate[dots.places[np.isfinite(dots.estimates)]] = True
    labelled = evenly(len(labels), _MOST_LABELLED)
    ax.set_yticks([*earlier_rows, *(first_row + labelled)], [*earlier_labels, *_row_labels(labels)])
    for row in first_row + labelled[~has_estimate[labelled]]:
        place = {"transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(0.02, row, "no estimate", color=GUIDE_COLOUR, fontsize="small", **place)
    if measure.reference is not None and not n_earlier:
        ax.axvline(measure.reference, gid="reference", **GUIDE)
        _name_reference(ax, measure, (measure.reference, 0), ax.get_xaxis_transform(), "left", (3, 2))
    ax.set(ylim=(first_row + len(labels) - 0.3, -0.7), xlabel=wrapped(measure.label, 44))
    if measure.limits:
        ax.set_xlim(measure.limits)
    ax.grid(axis="y", color=GUIDE_COLOUR, alpha=0.12)


def _draw_intervals(ax: Any, series: Series, y: Array, size: float, style: dict[str, Any]) -> None:
    x = finite(series.estimates)
    low = np.broadcast_to(series.low, x.shape)
    high = np.broadcast_to(series.high, x.shape)
    bounded = np.isfinite(low) & np.isfinite(high)
    if bounded.any():
        bars = (y[bounded], low[bounded], high[bounded])
        ax.hlines(*bars, color=style["color"], linewidth=size / 4, gid="intervals")
    label = legend_label(series.name if np.isfinite(x).any() else f"{series.name} (no estimate)")
    ax.plot(x, y, linestyle="", markersize=size, label=label, gid="estimates", **style)
    if series.beside is not None:
        ax.plot(series.beside, y, linestyle="", markersize=size + 3, fillstyle="none", gid="beside", **style)


def _row_labels(labels: Sequence[Any]) -> list[str]:
    """Few rows have room for whole names."""
    most_lines = 6 if len(labels) <= _MOST_MARKED else 2
    return [wrapped(labels[row], _LABEL_WIDTH, most_lines) for row in evenly(len(labels), _MOST_LABELLED)]


def _drawn(ax: Any) -> list[Any]:
    """The series that are on the axes so far."""
    return [line for line in ax.lines if line.get_gid() == "estimates"]


def _isolated(values: Array) -> Array:
    """Mask of the finite values that have no finite neighbour."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def _name_reference(
    ax: Any, measure: MeasureAxis, place: tuple[float, float], system: Any, side: str, offset: tuple[int, int]
) -> None:
    if measure.reference_name:
        style = {"ha": side, "va": "bottom", "color": GUIDE_COLOUR, "fontsize": "small"}
        ax.annotate(measure.reference_name, place, offset, system, "offset points", **style)


def _finish(ax: Any, title: Sequence[str], n_earlier: int, *, beside: bool) -> None:
    """The title keeps only what holds for earlier series too. The legend appears once there are two."""
    lines = heading(title, 56).splitlines()
    if n_earlier:
        lines = [line for line in lines if line in ax.get_title().splitlines()]
    ax.set_title("\n".join(lines), fontsize="medium")
    has_gaps = any(line.get_gid() == "gaps" for line in ax.lines)
    if len(_drawn(ax)) > 1 or has_gaps:
        add_legend(ax, beside=beside, guides=[guide_entry("no estimate", **_GAP)] if has_gaps else [])
