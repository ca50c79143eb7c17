"""The Box-Cox transform, written on logs with expm1 so that no digits are lost near λ = 0 or y = 1."""

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array

# Below this |λ log y| the closed forms of the derivatives cancel, and their series take over.
_SERIES_BELOW = 1e-2
_GRID_POINTS = 21

# The range of λ; None without Box-Cox.
PowerRange = tuple[float, float] | None


def search_grid(power_range: tuple[float, float]) -> Array:
    return np.unique(np.linspace(*power_range, _GRID_POINTS))


def on_edge(power: Array, power_range: PowerRange) -> Array:
    """Whether a free λ ended at an end of its range."""
    if power_range is None or power_range[0] == power_range[1]:
        return np.zeros(np.shape(power), dtype=bool)
    return np.minimum(power - power_range[0], power_range[1] - power) < 1e-6


def jacobian_slope(log_sum: Array, n_rows: ArrayLike, n_coefficients: int) -> Array:
    """The deviance's gain per unit of λ. REML has n − P degrees of freedom."""
    return -2 * (1 - np.divide(n_coefficients, n_rows)) * log_sum


def _off_zero(power: ArrayLike) -> Array:
    return np.where(np.abs(power) < 1e-100, 1e-100, power)


def transform(logs: ArrayLike, power: ArrayLike) -> Array:
    """(y^λ − 1)/λ from log y."""
    power = _off_zero(power)
    return np.expm1(power * logs) / power


def inverse(values: ArrayLike, power: ArrayLike) -> Array:
    """log y from the transformed value; NaN where there is none. Infinities stay."""
    power = _off_zero(power)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.isinf(values), values, np.log1p(power * values) / power)


def derivatives(logs: Array, power: ArrayLike) -> tuple[Array, Array, Array]:
    """The transform with its first and second derivatives by λ."""
    power = _off_zero(power)
    value = transform(logs, power)
    by_log = logs * (1 + power * value)
    first = (by_log - value) / power
    by_log *= logs
    second = (by_log - 2 * first) / power
    small = np.nonzero(np.abs(logs) < _SERIES_BELOW / np.abs(power))
    logs, power = (np.broadcast_to(array, value.shape)[small] for array in (logs, power))
    x = power * logs
    first[small] = logs * logs * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x / 144))))
    second[small] = logs * logs * logs * (1 / 3 + x * (1 / 4 + x * (1 / 10 + x * (1 / 36 + x / 168))))
    return value, first, second
