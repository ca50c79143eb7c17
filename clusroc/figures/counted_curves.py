"""Counted ROC curves, alone or beside a model's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.figures.parts import GUIDE, LINES, PALETTE, add_legend, evenly, flat_axes, legend_label

_MOST_STEPS = 1000


def plot_counted_curves(
    curves: Mapping[str, pd.DataFrame], model: pd.DataFrame | None, fractions: Array, ax: Any = None
) -> Any:
    """The frames have ``specificity`` and ``sensitivity``. ``fractions`` are a point on the model's curve."""
    ax = flat_axes(ax, (4.8, 4.8))
    ax.plot([0, 1], [0, 1], gid="diagonal", **GUIDE)
    if model is not None:
        false_alarms = 1 - model["specificity"]
        style = {"color": PALETTE[0], "alpha": 0.18, "linewidth": 0}
        ax.fill_between(false_alarms, model["ci_low"], model["ci_high"], gid="band", **style)
        ax.plot(false_alarms, model["sensitivity"], color=PALETTE[0], label="Model", gid="model")
        if np.isfinite(fractions).all():
            ax.plot(1 - fractions[0], fractions[1], "o", color="black", markersize=5, zorder=3, gid="best")
    for position, (name, curve) in enumerate(curves.items()):
        steps = curve.iloc[evenly(len(curve), _MOST_STEPS)]
        style = {"color": PALETTE[position], "linestyle": LINES[position]}
        if model is not None:
            style = {"color": "black", "linestyle": "--", "linewidth": 0.8}
        ax.plot(
            1 - steps["specificity"], steps["sensitivity"], label=legend_label(name), gid="counted", **style
        )
    ax.set(
        xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal"
    )
    if len(curves) > 1 or model is not None:
        add_legend(ax)
    return ax
