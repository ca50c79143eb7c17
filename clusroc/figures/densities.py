"""The fitted densities as a figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    DASHES,
    PALETTE,
    add_legend,
    flat_axes,
    heading,
    legend_label,
    name_grades,
    wrapped,
)


class Masses(NamedTuple):
    """The point masses of a marker with ties: T values, and the share of each of K classes at each."""

    values: Array  # (T,) that many subjects share, rising
    shares: Array  # (K, T)
    grades: Sequence[Any]  # the names of the values 0, 1 and so on, if they have any


@with_fallback_fonts
def plot_densities(
    values: Array,
    densities: Array,
    thresholds: Array | None,
    *,
    class_names: Sequence[Any],
    marker: str,
    sign: int,
    highest: float,
    masses: Masses,
    title: Sequence[str],
    ax: Any = None,
) -> Any:
    """Densities (K, values) up to the height ``highest``, each shaded where its class is called."""
    ax = flat_axes(ax)
    only_ties = highest == 0
    cuts = np.zeros(0) if thresholds is None else thresholds[np.isfinite(thresholds)]
    # Class k is called between ends[k] and ends[k + 1], on a scale that rises with the classes.
    ends = None if thresholds is None else np.r_[-np.inf, sign * thresholds, np.inf]
    if only_ties:
        step = np.diff(masses.values).min()
        width = 0.8 * max(step, np.ptp(masses.values) / 80)
        _draw_masses(ax, masses, width, sign, ends, class_names)
        # A threshold's own value goes to the lower class, so its line is drawn past that value's bars.
        cuts = cuts + sign * step / 2
        limits = (masses.values[0] - width, masses.values[-1] + width)
        name_grades(ax.xaxis, masses.grades)
        ax.set(xlim=limits, ylabel="Share of the class")
    else:
        _draw_densities(ax, values, densities, sign, ends, class_names)
        ax.set(xlim=values[[0, -1]], ylim=(0, 1.08 * highest), ylabel="Density")
        if len(masses.values):
            bars = ax.twinx()
            width = min(np.ptp(values) / 28, 0.8 * np.diff(masses.values).min(initial=np.inf))
            _draw_masses(bars, masses, width, sign, ends, ())
            bars.set(ylim=(0, 1.08 * masses.shares.max()), ylabel="Share at a tied value (bars)")
    for threshold in cuts:
        ax.axvline(threshold, color="black", linewidth=0.9, gid="threshold")
    ax.set_xlabel(wrapped(marker, 60))
    ax.set_title(heading(title), fontsize="medium")
    add_legend(ax)
    return ax


def _draw_densities(
    ax: Any, values: Array, densities: Array, sign: int, ends: Array | None, names: Sequence[Any]
) -> None:
    for position, (name, density) in enumerate(zip(names, densities, strict=True)):
        colour = PALETTE[position]
        dashes = DASHES[position % len(DASHES)]
        ax.plot(values, density, dashes, color=colour, label=legend_label(name), gid="density")
        if ends is not None:
            called = (ends[position] <= sign * values) & (sign * values <= ends[position + 1])
            ax.fill_between(values[called], density[called], color=colour, alpha=0.2, linewidth=0, gid="tcf")


def _draw_masses(
    ax: Any, masses: Masses, width: float, sign: int, ends: Array | None, names: Sequence[Any]
) -> None:
    """A bar per class at each value, filled where that class is called."""
    n_classes = len(masses.shares)
    rising = sign * masses.values
    for position, shares in enumerate(masses.shares):
        places = masses.values + width * ((position + 0.5) / n_classes - 0.5)
        colour = PALETTE[position]
        called = np.ones(len(places), bool)
        if ends is not None:
            called = (ends[position] < rising) & (rising <= ends[position + 1])
        style = {"width": width / n_classes, "edgecolor": colour, "linewidth": 0.7}
        ax.bar(places, shares, fill=False, gid="mass", **style)
        ax.bar(places[called], shares[called], color=colour, gid="tcf", **style)
        if names:
            ax.fill([], [], color=colour, label=legend_label(names[position]))
