"""Sensitivity and specificity along the cut-off."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    PALETTE,
    add_legend,
    evenly,
    flat_axes,
    is_skewed,
    legend_label,
    name_grades,
    use_log_scale,
    wrapped,
)

_DASHES = {"sensitivity": "-", "specificity": "--"}
_MOST_CUTOFFS = 1000
# With no more cut-offs than this, each is a dot with a bar.
_FEW_CUTOFFS = 15


@with_fallback_fonts
def plot_cutoff_rates(
    by_cut: Mapping[str, pd.DataFrame], marker_name: str, grades: Sequence[Any], sign: int, ax: Any = None
) -> Any:
    """``by_cut`` has a table for each cut between classes. ``sign`` is −1 for a falling marker."""
    ax = flat_axes(ax)
    for position, (cut, table) in enumerate(by_cut.items()):
        table = table[~table["threshold"].isin([-np.inf, np.inf])]
        table = table.iloc[evenly(len(table), _MOST_CUTOFFS)]
        cutoffs = np.array(
            [grades.index(grade) for grade in table["threshold"]] if grades else table["threshold"]
        )
        for rate_position, (rate, dashes) in enumerate(_DASHES.items()):
            label = rate.capitalize() if len(by_cut) == 1 else f"{rate.capitalize()}, {cut}"
            color = PALETTE[rate_position if len(by_cut) == 1 else position]
            line = {"color": color, "linestyle": dashes, "label": legend_label(label), "gid": rate}
            limits = (table[f"ci_low_{rate}"], table[f"ci_high_{rate}"])
            if len(table) <= _FEW_CUTOFFS:
                ax.vlines(cutoffs, *limits, color=color, linewidth=3, alpha=0.3)
                ax.plot(cutoffs, table[rate], marker="o", markersize=4, **line)
            else:  # a rate holds from its cut-off up to the next one in the table
                low = _without_notch(table[f"ci_low_{rate}"], table[rate])
                ax.fill_between(cutoffs, low, limits[1], step="post", color=color, alpha=0.18, linewidth=0)
                ax.step(cutoffs, table[rate], where="post", **line)
    side = "above" if sign > 0 else "below"
    ax.set(
        ylim=(-0.02, 1.02), xlabel=wrapped(f"Cut-off of {marker_name}, positive {side}", 52), ylabel="Rate"
    )
    name_grades(ax.xaxis, grades)
    if not grades and len(cutoffs) > _FEW_CUTOFFS and is_skewed(cutoffs):
        use_log_scale(ax, "x")
    add_legend(ax)
    return ax


def _without_notch(low: pd.Series, rates: pd.Series) -> pd.Series:
    """A true rate moves one way along the cut-offs, so a lower limit holds at higher rates too."""
    rises = rates.iloc[-1] >= rates.iloc[0]
    return low.cummax() if rises else low[::-1].cummax()[::-1]
