"""ROC curves as figures: one at a time, or counted ones beside a model's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    DASHES,
    GUIDE,
    LINES,
    PALETTE,
    add_legend,
    draw_band,
    evenly,
    flat_axes,
    heading,
    legend_label,
    wrapped,
)
from clusroc.wording import label_text

_CURVE_ID = "clusroc-roc-curve"
RATES = ("1 − specificity", "Sensitivity")
_SIZE = (4.8, 4.8)
_LIMITS = (-0.01, 1.01)
_AXIS_LETTERS = 52
_MOST_STEPS = 1000


@with_fallback_fonts
def plot_roc_curve(
    false_positives: Array,
    true_positives: Array,
    class_names: Sequence[Any],
    *,
    label: str,
    color: Any = None,
    band: pd.DataFrame | None = None,
    title: Sequence[str] | None = None,
    ax: Any = None,
) -> Any:
    """Add one curve to the axes, by default in the next colour, and return the axes.

    ``class_names`` is (negative, positive). ``band`` has ``specificity``, and the sensitivity's ``ci_low``
    and ``ci_high``.
    """
    ax = flat_axes(ax, _SIZE)
    n_earlier = sum(str(line.get_gid()).startswith(_CURVE_ID) for line in ax.lines)
    axis_labels = tuple(
        wrapped(f"{rate} ({label_text(name)})", _AXIS_LETTERS)
        for rate, name in zip(RATES, class_names, strict=True)
    )
    if not n_earlier:
        draw_chance(ax)
    elif axis_labels != (ax.get_xlabel(), ax.get_ylabel()):  # curves of other classes share these axes
        axis_labels = RATES
    if color is None:
        color = PALETTE[n_earlier % len(PALETTE)]
    if band is not None:
        draw_band(ax, 1 - band["specificity"], band["ci_low"], band["ci_high"], color)
    ax.plot(
        false_positives,
        true_positives,
        color=color,
        linestyle=DASHES[n_earlier % len(DASHES)],
        label=legend_label(label, 32),
        gid=f"{_CURVE_ID}-{n_earlier}",
    )
    frame_rates(ax, axis_labels)
    if title is not None:
        ax.set_title(heading(title, 44), fontsize="medium")
    ax.legend(loc="lower right", frameon=False)
    return ax


@with_fallback_fonts
def plot_counted_curves(
    curves: Mapping[str, pd.DataFrame], model: pd.DataFrame | None, fractions: Array, ax: Any = None
) -> Any:
    """Counted curves by name, over a model's curve with its band if there is one.

    The frames have ``specificity`` and ``sensitivity``. ``fractions`` is one point on the model's curve, as
    (specificity, sensitivity).
    """
    ax = flat_axes(ax, _SIZE)
    draw_chance(ax)
    if model is not None:
        false_positives = 1 - model["specificity"]
        draw_band(ax, false_positives, model["ci_low"], model["ci_high"], PALETTE[0])
        ax.plot(false_positives, model["sensitivity"], color=PALETTE[0], label="Model", gid="model")
        if np.isfinite(fractions).all():
            ax.plot(1 - fractions[0], fractions[1], "o", color="black", markersize=5, zorder=3, gid="best")
    for position, (name, curve) in enumerate(curves.items()):
        style: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}
        if model is None:
            style = {"color": PALETTE[position % len(PALETTE)], "linestyle": LINES[position % len(LINES)]}
        steps = curve.iloc[evenly(len(curve), _MOST_STEPS)]
        false_positives = 1 - steps["specificity"]
        ax.plot(false_positives, steps["sensitivity"], label=legend_label(name), gid="counted", **style)
    frame_rates(ax, RATES)
    if len(curves) > 1 or model is not None:
        add_legend(ax)
    return ax


def without_notch(band: pd.DataFrame) -> pd.DataFrame:
    """A counted band to draw. A true curve never falls, so a lower limit holds further right too."""
    return band.assign(ci_low=band["ci_low"][::-1].cummax())


def draw_chance(ax: Any) -> None:
    ax.plot([0, 1], [0, 1], gid="diagonal", **GUIDE)


def frame_rates(ax: Any, axis_labels: Sequence[str]) -> None:
    ax.set(xlim=_LIMITS, ylim=_LIMITS, xlabel=axis_labels[0], ylabel=axis_labels[1], aspect="equal")
