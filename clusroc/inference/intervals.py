"""Intervals, tests and joint regions from an estimate and its covariance.

``df`` is infinite for the normal reference distribution, and finite for Student's t.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array

PROBABILITY_SCALES = ("normal", "logit", "probit")


def critical_value(level: float, df: ArrayLike = np.inf) -> Array:
    """The two-sided quantile."""
    return np.sqrt(squared_radius(level, 1, df))


def upper_tail(z: ArrayLike, df: ArrayLike = np.inf) -> Array:
    """The one-sided p-value."""
    return np.where(np.isinf(df), special.ndtr(np.negative(z)), special.stdtr(df, np.negative(z)))


def wald_test(difference: ArrayLike, se: ArrayLike, df: ArrayLike = np.inf) -> tuple[Array, Array]:
    """The statistic and its two-sided p-value."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.divide(difference, se)
    return z, 2 * upper_tail(np.abs(z), df)


def wald_interval(
    estimate: ArrayLike, se: ArrayLike, level: float, df: ArrayLike = np.inf
) -> tuple[Array, Array]:
    margin = critical_value(level, df) * np.asarray(se)
    return estimate - margin, estimate + margin


def probability_interval(
    estimate: ArrayLike, se: ArrayLike, level: float, scale: str = "logit", df: ArrayLike = np.inf
) -> tuple[Array, Array]:
    """An interval within [0, 1], symmetric on the given scale. At exactly 0 or 1 it is the normal one."""
    estimate, se = np.asarray(estimate, dtype=float), np.asarray(se, dtype=float)
    plain = np.clip(wald_interval(estimate, se, level, df), 0, 1)
    if scale == "normal":
        return plain[0], plain[1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if scale == "logit":
            centre, slope, back = special.logit(estimate), estimate * (1 - estimate), special.expit
        else:
            centre, back = special.ndtri(estimate), special.ndtr
            slope = normal_density(centre)
        limits = back(wald_interval(centre, se / slope, level, df))
    low, high = np.where((estimate > 0) & (estimate < 1), limits, plain)
    return low, high


def percentile_interval(replicates: Array, level: float) -> tuple[Array, Array]:
    """Equal-tailed limits over the first axis, from the finite replicates."""
    finite = np.where(np.isfinite(replicates), replicates, np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        low, high = np.nanquantile(finite, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return low, high


def squared_radius(level: float, dimension: int, df: ArrayLike = np.inf) -> Array:
    """Of a joint region: chi-squared, or Hotelling's T² for finite ``df``. NaN if ``df`` is too small."""
    df = np.asarray(df, dtype=float)
    spare = np.where(np.isfinite(df) & (df >= dimension), df - dimension + 1, np.nan)
    hotelling = dimension * df / spare * special.fdtri(dimension, spare, level)
    return np.where(np.isinf(df), special.chdtri(dimension, 1 - level), hotelling)


def standard_errors(covariance: Array) -> Array:
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))


def q_values(p_values: Array) -> Array:
    """Benjamini and Hochberg's, among the p-values that are not NaN."""
    from statsmodels.stats.multitest import fdrcorrection

    found, tested = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    found[tested] = fdrcorrection(p_values[tested])[1]
    return found
