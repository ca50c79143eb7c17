"""The Box-Cox profile near its peak, finely enough for a likelihood interval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.errors import InputError
from clusroc.inference.intervals import squared_radius
from clusroc.messages import Option
from clusroc.models.boxcox import search_grid
from clusroc.models.interface import MarkerModel

# The curve is followed this many times as far down as the interval's cutoff.
_DEPTH = 6
_NODES = 201


class Profile(NamedTuple):
    powers: Array
    log_likelihoods: Array
    cutoff: float
    interval: tuple[float, float]


def grid_profile(model: MarkerModel) -> tuple[Array, Array]:
    """λ and the log-likelihood, on the search grid and at the estimate."""
    if model.settings.power_range is None:
        raise InputError("This fit has no Box-Cox profile. Fit it with ", Option("boxcox", True), ".")
    powers, first = np.unique(
        np.append(model.powers, search_grid(model.settings.power_range)), return_index=True
    )
    heights = np.append(model.llf, model.grid_llf)[first]
    return powers, np.where(np.isfinite(heights), heights, np.nan)


def peak_profile(estimator: Estimator, level: float) -> Profile:
    """The search grid is too coarse for this: a whole interval often fits between two of its nodes."""
    from scipy.interpolate import CubicSpline

    model = estimator.model
    powers, heights = grid_profile(model)
    if len(powers) == 1:
        raise InputError(
            f"Lambda was fixed at {model.powers[0]:g}, so it has no profile. Widen lambda_range."
        )
    peak, drop = float(model.llf[0]), float(squared_radius(level, 1)) / 2
    floor = peak - _DEPTH * max(drop, 1)
    near = np.flatnonzero(heights >= floor)
    span = float(powers[max(near[0] - 1, 0)]), float(powers[min(near[-1] + 1, len(powers) - 1)])
    heights = model.fit(
        model.layout, estimator.study.marker[None], replace(model.settings, power_range=span, engine="native")
    ).grid_llf
    known = np.isfinite(heights)
    curve = CubicSpline(search_grid(span)[known], heights[known])

    def above(height: float) -> tuple[float, float]:
        ends = [end for end in curve.x[[0, -1]] if curve(end) >= height]
        reached = [model.powers[0], *ends, *curve.solve(height, extrapolate=False)]
        return float(min(reached)), float(max(reached))

    shown = np.linspace(*above(floor), _NODES)
    return Profile(shown, curve(shown), peak - drop, above(peak - drop))
