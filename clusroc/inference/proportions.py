"""Intervals for counted shares and their ratios, which keep a width at counts of 0 and n.

Limits are stacked along a first axis of length 2: the lower, then the upper.
"""

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.inference.intervals import probability_interval, wald_interval


def unseen_share(size: ArrayLike, level: float) -> Array:
    """The exact (Clopper-Pearson) upper limit 1 − (α/2)^(1/n), for a share counted as 0 among n."""
    tail = (1 - level) / 2
    return 1 - tail ** (1 / np.asarray(size))


def share_interval(estimate: Array, se: Array, size: Array, level: float, df: ArrayLike) -> Array:
    """The Wald interval on the logit scale, or the exact binomial one for a share of 0 or 1.

    An SE of 0 says nothing of how alike the subjects of a cluster are, so the share is then taken as
    binomial among ``size`` independent units.
    """
    binomial_se = np.sqrt(estimate * (1 - estimate) / size)
    se = np.where(se == 0, binomial_se, se)
    low, high = probability_interval(estimate, se, level, "logit", df)
    unseen = np.where(np.isnan(se), np.nan, unseen_share(size, level))
    low = np.where(estimate == 1, 1 - unseen, low)
    high = np.where(estimate == 0, unseen, high)
    return np.array([low, high])


def log_interval(estimate: Array, se: Array, level: float, df: ArrayLike) -> Array:
    """The Wald interval on the log scale, where the SE is se/estimate."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.exp(wald_interval(np.log(estimate), se / estimate, level, df))


def ratio_interval(top: Array, top_limits: Array, bottom: Array, bottom_limits: Array) -> Array:
    """For the ratio of two independent shares, either of which may be 0, from the limits of each.

    This is the method of variance estimates recovery (MOVER) for a ratio.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        low = _lower_limit_of_ratio(top, top_limits[0], bottom, bottom_limits[1])
        high = 1 / _lower_limit_of_ratio(bottom, bottom_limits[0], top, top_limits[1])
    return np.array([low, high])


def _lower_limit_of_ratio(a: Array, a_low: Array, b: Array, b_high: Array) -> Array:
    """The smaller root r of (a − rb)² = (a − a_low)² + r²(b_high − b)²."""
    constant = a_low * (2 * a - a_low)
    quadratic = b_high * (2 * b - b_high)
    root = np.sqrt((a * b) ** 2 - constant * quadratic)
    return np.where(constant == 0, 0, constant / (a * b + root))


def combined_margins(margins: Array, correlation: Array) -> Array:
    """The margin of error of a sum, √(m'Rm), from its terms' margins m (..., n) on one side (MOVER)."""
    squared = np.einsum("...a,...ab,...b->...", margins, correlation, margins)
    return np.sqrt(np.maximum(squared, 0))


def paired_se_at_margin(
    difference: Array, discordance: Array, se: Array, size: Array, margin: float
) -> Array:
    """The SE that a difference of paired shares would have if it truly were −margin (Tango's score test).

    ``discordance`` is the share of subjects on whom the two tests disagree. With δ = −margin the variance
    is (2q + δ(1 − δ))/n, where q is the restricted ML estimate of the share for whom only the second test
    is right. Here n is the number of independent pairs that would give the observed ``se``, which allows
    for clusters and weights. If ``se`` is 0, n is ``size``.
    """
    only_second = (discordance - difference) / 2
    delta = -margin
    # q is the larger root of 2q² + linear·q + constant.
    linear = (2 - difference) * delta - discordance
    constant = -only_second * delta * (1 - delta)
    q = (np.sqrt(np.maximum(linear**2 - 8 * constant, 0)) - linear) / 4
    with np.errstate(divide="ignore", invalid="ignore"):
        n_pairs = np.where(se == 0, size, (discordance - difference**2) / se**2)
        return np.sqrt((2 * q + delta * (1 - delta)) / n_pairs)
