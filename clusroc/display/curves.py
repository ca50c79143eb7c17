"""The ROC curve as a figure."""

from collections.abc import Sequence
from typing import Any

from clusroc._types import Array
from clusroc.display.style import GUIDE_COLOUR, PALETTE, axes, literal

_CURVE_ID = "clusroc-roc-curve"
# Overlaid curves stay distinct in greyscale.
_DASHES = ("-", "--", "-.")
_LIMITS = (-0.01, 1.01)


def plot_roc_curve(
    false_positives: Array, true_positives: Array, class_names: Sequence[Any], *, label: str, ax: Any = None
) -> Any:
    """Add a curve in the next colour and return the axes. ``class_names`` is (negative, positive)."""
    ax = axes(ax, size=(4.8, 4.8))
    earlier = [line for line in ax.lines if str(line.get_gid()).startswith(_CURVE_ID)]
    negative, positive = map(literal, class_names)
    names = f"1 − specificity ({negative})", f"Sensitivity ({positive})"
    if not earlier:
        ax.plot([0, 1], [0, 1], color=GUIDE_COLOUR, linewidth=0.8, linestyle=":")
    elif names != (ax.get_xlabel(), ax.get_ylabel()):  # curves of other classes share these axes
        names = "1 − specificity", "Sensitivity"
    ax.plot(
        false_positives,
        true_positives,
        color=PALETTE[len(earlier) % len(PALETTE)],
        linestyle=_DASHES[len(earlier) % len(_DASHES)],
        # matplotlib leaves a label that starts with an underscore out of the legend.
        label=f" {literal(label)}" if label.startswith("_") else literal(label),
        gid=f"{_CURVE_ID}-{len(earlier)}",
    )
    ax.set(xlim=_LIMITS, ylim=_LIMITS, xlabel=names[0], ylabel=names[1], aspect="equal")
    ax.legend(loc="lower right", frameon=False)
    return ax
