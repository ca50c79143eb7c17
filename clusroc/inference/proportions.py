"""Intervals for counted shares and their ratios, which keep a width at counts of 0 and n."""

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.inference.intervals import probability_interval, wald_interval


def unseen_share(size: ArrayLike, level: float) -> Array:
    """The exact (Clopper-Pearson) upper limit for a share that was counted as 0 among ``size``."""
    return 1 - ((1 - level) / 2) ** (1 / np.asarray(size))


def share_interval(estimate: Array, se: Array, size: Array, level: float, df: ArrayLike) -> Array:
    """The lower and upper limits on the logit scale.

    An SE of 0 says nothing of how alike the subjects of a cluster are, so the share is then taken as
    binomial among ``size`` independent units.
    """
    se = np.where(se == 0, np.sqrt(estimate * (1 - estimate) / size), se)
    low, high = probability_interval(estimate, se, level, "logit", df)
    unseen = np.where(np.isnan(se), np.nan, unseen_share(size, level))
    return np.array([np.where(estimate == 1, 1 - unseen, low), np.where(estimate == 0, unseen, high)])


def log_interval(estimate: Array, se: Array, level: float, df: ArrayLike) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.exp(wald_interval(np.log(estimate), se / estimate, level, df))


def ratio_interval(top: Array, top_limits: Array, bottom: Array, bottom_limits: Array) -> Array:
    """For the ratio of independent shares, either of which may be 0, from their own limits (MOVER)."""

    def lower(a: Array, a_low: Array, b: Array, b_high: Array) -> Array:
        least = a_low * (2 * a - a_low)
        root = np.sqrt((a * b) ** 2 - least * b_high * (2 * b - b_high))
        return np.where(least == 0, 0, least / (a * b + root))

    with np.errstate(divide="ignore", invalid="ignore"):
        low = lower(top, top_limits[0], bottom, bottom_limits[1])
        return np.array([low, 1 / lower(bottom, bottom_limits[0], top, top_limits[1])])


def combined_margins(margins: Array, correlation: Array) -> Array:
    """The margin of a sum of errors (...) from theirs on the same side (..., n) and correlations (MOVER)."""
    return np.sqrt(np.maximum(np.einsum("...a,...ab,...b->...", margins, correlation, margins), 0))
