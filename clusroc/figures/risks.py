"""The figures of predicted risks: the calibration curve and the decision curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from clusroc.aliases import Array
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import (
    DASHES,
    GUIDE,
    GUIDE_COLOUR,
    PALETTE,
    add_legend,
    draw_band,
    flat_axes,
    legend_label,
    wrapped,
)

_CURVE_ID = "net benefit"


@with_fallback_fonts
def plot_calibration(groups: pd.DataFrame, risks: Array, line: Array, *, outcome: str, ax: Any = None) -> Any:
    """``groups`` has ``predicted``, ``observed`` and its limits. ``line`` is the fit at ``risks``."""
    ax = flat_axes(ax, (4.8, 4.8))
    highest = np.nanmax([*groups[["predicted", "observed", "ci_high"]].max(), risks.max()])
    limits = np.array([-0.01, 1.05]) * min(highest, 0.97)
    ax.plot([0, 1], [0, 1], label="Ideal", gid="diagonal", **GUIDE)
    if np.isfinite(line).any():
        ax.plot(risks, line, color=PALETTE[0], label="Logistic calibration", gid="line")
    ax.vlines(
        groups["predicted"],
        groups["ci_low"],
        groups["ci_high"],
        color="black",
        linewidth=0.8,
        gid="intervals",
    )
    ax.plot(
        groups["predicted"], groups["observed"], "ko", markersize=3.5, label="Groups by risk", gid="groups"
    )
    ax.set(xlim=limits, ylim=limits, aspect="equal", ylabel="Observed share")
    ax.set_xlabel(wrapped(f"Predicted risk of {outcome}", 44))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_percentages())
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return ax


@with_fallback_fonts
def plot_decision_curve(frame: pd.DataFrame, *, label: str, color: Any = None, ax: Any = None) -> Any:
    """``frame`` has ``threshold``, ``net_benefit`` with its limits, and ``treat_all``."""
    ax = flat_axes(ax)
    n_earlier = sum(line.get_gid() == _CURVE_ID for line in ax.lines)
    thresholds = frame["threshold"]
    marker = "o" if len(frame) <= 12 else ""
    top = max(frame[["net_benefit", "ci_high", "treat_all"]].max().max(), 0.01)
    if n_earlier:
        top = max(top, ax.get_ylim()[1] / 1.05)
    else:
        style = {"color": GUIDE_COLOUR, "linewidth": 1, "marker": marker, "markersize": 3}
        ax.plot(thresholds, frame["treat_all"], label="Treat all", gid="treat all", **style)
        ax.axhline(0, label="Treat none", gid="treat none", **GUIDE)
    if color is None:
        color = PALETTE[n_earlier % len(PALETTE)]
    draw_band(ax, thresholds, frame["ci_low"], frame["ci_high"], color)
    style = {"color": color, "linestyle": DASHES[n_earlier % len(DASHES)], "marker": marker, "markersize": 4}
    ax.plot(thresholds, frame["net_benefit"], label=legend_label(label), gid=_CURVE_ID, **style)
    # Treating all falls without limit, and would squeeze what matters into a line.
    bottom = np.clip(1.2 * frame["net_benefit"].min(), -top, -0.15 * top)
    ax.set(ylim=(bottom, 1.05 * top), xlabel="Risk threshold", ylabel="Net benefit")
    ax.xaxis.set_major_formatter(_percentages())
    add_legend(ax)
    return ax


def _percentages() -> FuncFormatter:
    return FuncFormatter(lambda share, _: f"{100 * share:g}%")
