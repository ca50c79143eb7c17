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
    """The likelihood interval holds the powers whose log-likelihood is above the ``cutoff``."""

    powers: Array
    log_likelihoods: Array
    cutoff: float
    interval: tuple[float, float]


def grid_profile(model: MarkerModel) -> tuple[Array, Array]:
    """λ and the log-likelihood, on the search grid and at the estimate."""
    if model.settings.power_range is None:
        raise InputError("This fit has no Box-Cox profile. Fit it with ", Option("boxcox", True), ".")
    every_power = np.append(model.powers, search_grid(model.settings.power_range))
    powers, first_occurrence = np.unique(every_power, return_index=True)
    log_likelihoods = np.append(model.llf, model.grid_llf)[first_occurrence]
    return powers, np.where(np.isfinite(log_likelihoods), log_likelihoods, np.nan)


def peak_profile(estimator: Estimator, level: float) -> Profile:
    """With the likelihood-ratio interval: the λ for which 2(ℓ(estimate) − ℓ(λ)) is below χ²(1) at ``level``.

    The search grid is too coarse for this, since a whole interval often fits between two of its nodes. So
    the model is fitted again on a grid around the peak, and a spline joins those nodes.
    """
    from scipy.interpolate import CubicSpline

    model = estimator.model
    powers, log_likelihoods = grid_profile(model)
    if len(powers) == 1:
        raise InputError(
            f"Lambda was fixed at {model.powers[0]:g}, so it has no profile. Widen lambda_range."
        )
    peak = float(model.llf[0])
    drop = float(squared_radius(level, 1)) / 2
    lowest_shown = peak - _DEPTH * max(drop, 1)
    near_peak = np.flatnonzero(log_likelihoods >= lowest_shown)
    first = max(near_peak[0] - 1, 0)
    last = min(near_peak[-1] + 1, len(powers) - 1)
    span = (float(powers[first]), float(powers[last]))

    settings = replace(model.settings, power_range=span, engine="native")
    on_fine_grid = model.fit(model.layout, estimator.study.marker[None], settings).grid_llf
    is_finite = np.isfinite(on_fine_grid)
    curve = CubicSpline(search_grid(span)[is_finite], on_fine_grid[is_finite])

    def powers_above(log_likelihood: float) -> tuple[float, float]:
        high_ends = [end for end in curve.x[[0, -1]] if curve(end) >= log_likelihood]
        reached = [model.powers[0], *high_ends, *curve.solve(log_likelihood, extrapolate=False)]
        return float(min(reached)), float(max(reached))

    shown = np.linspace(*powers_above(lowest_shown), _NODES)
    return Profile(shown, curve(shown), peak - drop, powers_above(peak - drop))
