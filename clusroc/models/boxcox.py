"""The transform of Box and Cox (1964), y^(λ) = (y^λ − 1)/λ, which is log y at λ = 0.

It is written on log y with expm1, so that no digits are lost near λ = 0 or y = 1. ``power`` is λ.
"""

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array

# Below this |λ log y| the closed forms of the derivatives cancel, and their series take over.
_SERIES_BELOW = 1e-2
_GRID_POINTS = 21

# The range of λ; None without Box-Cox.
PowerRange = tuple[float, float] | None


def is_free(power_range: PowerRange) -> bool:
    """Whether λ is estimated, and neither absent nor fixed."""
    return power_range is not None and power_range[0] < power_range[1]


def search_grid(power_range: tuple[float, float]) -> Array:
    """The values of λ that are tried first; one alone if λ is fixed."""
    return np.unique(np.linspace(*power_range, _GRID_POINTS))


def on_edge(power: Array, power_range: PowerRange) -> Array:
    """Whether a free λ ended at an end of its range."""
    if power_range is None or not is_free(power_range):
        return np.zeros(np.shape(power), dtype=bool)
    low, high = power_range
    return np.minimum(power - low, high - power) < 1e-6


def jacobian_slope(log_sum: Array, n_rows: ArrayLike, n_coefficients: int) -> Array:
    """−2 (1 − P/n) Σ log y. The transform's Jacobian adds (λ − 1) times this to the REML deviance.

    The factor 1 − P/n is there because REML is the likelihood of n − P contrasts.
    """
    return -2 * (1 - np.divide(n_coefficients, n_rows)) * log_sum


def transform(logs: ArrayLike, power: ArrayLike) -> Array:
    """y^(λ) from log y."""
    power = _off_zero(power)
    return np.expm1(power * logs) / power


def inverse(values: ArrayLike, power: ArrayLike) -> Array:
    """log y = log(1 + λ y^(λ))/λ; NaN where no y has that transform. Infinities stay."""
    power = _off_zero(power)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.isinf(values), values, np.log1p(power * values) / power)


def derivatives(logs: Array, power: ArrayLike) -> tuple[Array, Array, Array]:
    """T = y^(λ) and its derivatives by λ: T' = (y^λ log y − T)/λ and T'' = (y^λ log² y − 2T')/λ."""
    power = _off_zero(power)
    value = transform(logs, power)
    log_times_power = logs * (1 + power * value)  # y^λ log y
    first = (log_times_power - value) / power
    second = (log_times_power * logs - 2 * first) / power

    cancels = np.nonzero(np.abs(logs) < _SERIES_BELOW / np.abs(power))
    log_y = np.broadcast_to(logs, value.shape)[cancels]
    x = np.broadcast_to(power, value.shape)[cancels] * log_y
    first[cancels] = log_y * log_y * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x / 144))))
    second[cancels] = log_y * log_y * log_y * (1 / 3 + x * (1 / 4 + x * (1 / 10 + x * (1 / 36 + x / 168))))
    return value, first, second


def _off_zero(power: ArrayLike) -> Array:
    """The formulas divide by λ. They are continuous, so step off an exact zero."""
    return np.where(np.abs(power) < 1e-100, 1e-100, power)
