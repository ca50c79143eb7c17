"""The Box-Cox profile near its peak, finely enough for a likelihood interval."""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.estimator import Context
from clusroc.errors import InputError
from clusroc.inference.intervals import squared_radius
from clusroc.models.boxcox import search_grid
from clusroc.models.mixed.model import FittedModel

# The curve is followed this many times as far down as the interval's cutoff.
_DEPTH = 6
_NODES = 201


class Profile(NamedTuple):
    powers: Array
    heights: Array
    cutoff: float
    interval: tuple[float, float]


def peak_profile(context: Context, level: float) -> Profile:
    """The search grid is too coarse for this: a whole interval often fits between two of its nodes."""
    from scipy.interpolate import CubicSpline

    model = context.model
    if model.power_range is None:
        raise InputError("This fit has no Box-Cox profile. Fit it with boxcox=True.")
    if model.power_range[0] == model.power_range[1]:
        raise InputError(f"Lambda was fixed at {model.power:g}, so it has no profile. Widen lambda_range.")
    peak, drop = float(model.log_likelihood(model.deviance)), float(squared_radius(level, 1)) / 2
    floor = peak - _DEPTH * max(drop, 1)
    powers, heights = model.profile(model.power_range)
    near = np.flatnonzero(heights >= floor)
    span = float(powers[max(near[0] - 1, 0)]), float(powers[min(near[-1] + 1, len(powers) - 1)])
    heights = model.log_likelihood(FittedModel.fit(model.layout, context.study.marker, span).grid_deviances)
    known = np.isfinite(heights)
    curve = CubicSpline(search_grid(span)[known], heights[known])

    def above(height: float) -> tuple[float, float]:
        ends = [end for end in curve.x[[0, -1]] if curve(end) >= height]
        reached = [model.power, *ends, *curve.solve(height, extrapolate=False)]
        return float(min(reached)), float(max(reached))

    shown = np.linspace(*above(floor), _NODES)
    return Profile(shown, curve(shown), peak - drop, above(peak - drop))
