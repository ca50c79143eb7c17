"""The ROC curve as a figure."""

import textwrap
from collections.abc import Sequence
from typing import Any

from clusroc.aliases import Array
from clusroc.figures.parts import DASHES, GUIDE_COLOUR, PALETTE, flat_axes, literal

_CURVE_ID = "clusroc-roc-curve"
_RATES = ("1 − specificity", "Sensitivity")
_LIMITS = (-0.01, 1.01)
_AXIS_WIDTH, _LEGEND_WIDTH = 52, 32


def plot_roc_curve(
    false_positives: Array,
    true_positives: Array,
    class_names: Sequence[Any],
    *,
    label: str,
    band: Any = None,
    ax: Any = None,
) -> Any:
    """Add a curve in the next colour and return the axes. ``class_names`` is (negative, positive).

    ``band`` is a frame with ``specificity``, and the sensitivity's ``ci_low`` and ``ci_high``.
    """
    ax = flat_axes(None, (4.8, 4.8)) if ax is None else ax
    earlier = [line for line in ax.lines if str(line.get_gid()).startswith(_CURVE_ID)]
    names = tuple(
        textwrap.fill(f"{rate} ({literal(name)})", _AXIS_WIDTH)
        for rate, name in zip(_RATES, class_names, strict=True)
    )
    label = textwrap.fill(literal(label), _LEGEND_WIDTH)
    if not earlier:
        ax.plot([0, 1], [0, 1], color=GUIDE_COLOUR, linewidth=0.8, linestyle=":")
    elif names != (ax.get_xlabel(), ax.get_ylabel()):  # curves of other classes share these axes
        names = _RATES
    colour = PALETTE[len(earlier) % len(PALETTE)]
    if band is not None:
        ax.fill_between(
            1 - band["specificity"], band["ci_low"], band["ci_high"], color=colour, alpha=0.18, linewidth=0
        )
    ax.plot(
        false_positives,
        true_positives,
        color=colour,
        linestyle=DASHES[len(earlier) % len(DASHES)],
        # matplotlib leaves a label that starts with an underscore out of the legend.
        label=f" {label}" if label.startswith("_") else label,
        gid=f"{_CURVE_ID}-{len(earlier)}",
    )
    ax.set(xlim=_LIMITS, ylim=_LIMITS, xlabel=names[0], ylabel=names[1], aspect="equal")
    ax.legend(loc="lower right", frameon=False)
    return ax
