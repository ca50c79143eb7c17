"""What a model claims of each class, against what is counted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    GUIDE,
    GUIDE_COLOUR,
    LINES,
    PALETTE,
    add_legend,
    evenly,
    flat_axes,
    heading,
    legend_label,
)

_MOST_STEPS = 300


@with_fallback_fonts
def plot_claims(
    curves: Sequence[tuple[Array, Array]],
    class_names: Sequence[Any],
    margin: float,
    *,
    side: str,
    title: Sequence[str],
    ax: Any = None,
) -> Any:
    """A P-P plot with a line per class, over a band of ``margin`` about the diagonal.

    Each curve is (the model's shares, the counted shares) of the class on one ``side`` of a threshold.
    """
    ax = flat_axes(ax, (4.8, 4.8))
    ends = np.array([0, 1])
    ax.fill_between(
        ends,
        ends - margin,
        ends + margin,
        color=GUIDE_COLOUR,
        alpha=0.12,
        linewidth=0,
        label=f"within {margin:g}",
        gid="margin",
    )
    ax.plot(ends, ends, gid="diagonal", **GUIDE)
    for position, (name, (claimed, counted)) in enumerate(zip(class_names, curves, strict=True)):
        steps = evenly(len(claimed), _MOST_STEPS)
        style = {"color": PALETTE[position], "linestyle": LINES[position]}
        ax.plot(
            np.r_[0, claimed[steps], 1],
            np.r_[0, counted[steps], 1],
            label=legend_label(name),
            gid="counted",
            **style,
        )
    ax.set(
        xlim=ends,
        ylim=ends,
        aspect="equal",
        xlabel=f"Share {side} a threshold, as claimed",
        ylabel=f"Share {side} it, as counted",
    )
    ax.set_title(heading(title, 44), fontsize="medium")
    add_legend(ax)
    return ax
