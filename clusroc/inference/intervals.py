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
    """The two-sided quantile of the normal or the t distribution, such as 1.96."""
    return np.sqrt(squared_radius(level, 1, df))


def upper_tail(z: ArrayLike, df: ArrayLike = np.inf) -> Array:
    """P(T > z), the one-sided p-value."""
    return np.where(np.isinf(df), special.ndtr(np.negative(z)), special.stdtr(df, np.negative(z)))


def wald_test(difference: ArrayLike, se: ArrayLike, df: ArrayLike = np.inf) -> tuple[Array, Array]:
    """The Wald statistic difference/SE, and its two-sided p-value."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.divide(difference, se)
    return z, 2 * upper_tail(np.abs(z), df)


def wald_interval(
    estimate: ArrayLike, se: ArrayLike, level: float, df: ArrayLike = np.inf
) -> tuple[Array, Array]:
    """estimate ± critical value × SE."""
    margin = critical_value(level, df) * np.asarray(se)
    return estimate - margin, estimate + margin


def probability_interval(
    estimate: ArrayLike, se: ArrayLike, level: float, scale: str = "logit", df: ArrayLike = np.inf
) -> tuple[Array, Array]:
    """A Wald interval on the given scale, carried back to [0, 1].

    For the link g it is g⁻¹(g(p) ± critical value × SE × g'(p)), by the delta method. At exactly 0 or 1,
    where g is infinite, it is the plain Wald interval, cut to [0, 1].
    """
    estimate = np.asarray(estimate, dtype=float)
    se = np.asarray(se, dtype=float)
    plain = np.clip(wald_interval(estimate, se, level, df), 0, 1)
    if scale == "normal":
        return plain[0], plain[1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if scale == "logit":
            link_se = se / (estimate * (1 - estimate))
            limits = special.expit(wald_interval(special.logit(estimate), link_se, level, df))
        else:
            probit = special.ndtri(estimate)
            limits = special.ndtr(wald_interval(probit, se / normal_density(probit), level, df))
    low, high = np.where((estimate > 0) & (estimate < 1), limits, plain)
    return low, high


def percentile_interval(replicates: Array, level: float) -> tuple[Array, Array]:
    """The bootstrap percentile interval, with equal tails, from the finite replicates (R, ...)."""
    finite = np.where(np.isfinite(replicates), replicates, np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        low, high = np.nanquantile(finite, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return low, high


def squared_radius(level: float, dimension: int, df: ArrayLike = np.inf) -> Array:
    """The squared Mahalanobis radius of a joint region in d dimensions.

    It is the quantile of χ²(d), or for finite ν that of Hotelling's T² = dν/(ν − d + 1) × F(d, ν − d + 1).
    NaN if ν < d.
    """
    df = np.asarray(df, dtype=float)
    denominator_df = np.where(np.isfinite(df) & (df >= dimension), df - dimension + 1, np.nan)
    hotelling = dimension * df / denominator_df * special.fdtri(dimension, denominator_df, level)
    return np.where(np.isinf(df), special.chdtri(dimension, 1 - level), hotelling)


def standard_errors(covariance: Array) -> Array:
    """(..., d) from (..., d, d). A variance that rounding made negative gives 0."""
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))


def q_values(p_values: Array) -> Array:
    """Benjamini and Hochberg's adjusted p-values (FDR), among the m p-values that are not NaN.

    With the p-values in rising order, q_(i) is the least of m p_(j)/j over j ≥ i. SciPy and statsmodels have
    this too, but importing either takes as long as screening thousands of markers.
    """
    n_tested = np.count_nonzero(~np.isnan(p_values))
    descending = np.argsort(p_values)[:n_tested][::-1]  # NaN sorts last
    adjusted = np.full(len(p_values), np.nan)
    adjusted[descending] = np.minimum.accumulate(p_values[descending] * n_tested / np.arange(n_tested, 0, -1))
    return adjusted
