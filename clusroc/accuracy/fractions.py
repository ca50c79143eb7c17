"""True class fractions (TCFs) of K normal classes, and the ROC curve and surface.

Class i is N(μ_i, s_i²), and is called rightly between the thresholds t_(i−1) and t_i. The last axis of an
array is the class (K) or the threshold (K − 1); the axes before it are a batch.

A TCF depends on the thresholds only through the 2(K − 1) *distances* z = (t − μ)/s of each threshold from
the two classes beside it: t_1 from classes 1 and 2, t_2 from classes 2 and 3, and so on. Derivatives are
taken by the distances first, and then by the 3K − 1 *arguments*: the thresholds, the means and the SDs.

``ties`` (..., T, 2) are stretches of the axis, each of which the marker records as one value.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array


class DistanceIndex(NamedTuple):
    """Which threshold and which class each distance is between."""

    thresholds: Array  # (distances,)
    classes: Array  # (distances,)
    threshold_indicators: Array  # (distances, K − 1)
    class_indicators: Array  # (distances, K)
    signs: Array  # (K, distances): 1 for a class's upper limit, −1 for its lower limit, else 0


@cache
def distance_index(n_classes: int) -> DistanceIndex:
    """For K classes. Counting from 0, distance j lies between threshold j // 2 and class (j + 1) // 2."""
    position = np.arange(2 * n_classes - 2)
    thresholds = position // 2
    classes = (position + 1) // 2
    class_indicators = np.eye(n_classes)[classes]
    signs = class_indicators.T * (-1.0) ** position
    return DistanceIndex(thresholds, classes, np.eye(n_classes - 1)[thresholds], class_indicators, signs)


def distances(thresholds: Array, means: Array, sds: Array) -> Array:
    """z = (t − μ)/s, (..., 2(K − 1))."""
    index = distance_index(means.shape[-1])
    return (thresholds[..., index.thresholds] - means[..., index.classes]) / sds[..., index.classes]


def by_arguments(by_distance: Array, z: Array, sds: Array, *, thresholds_only: bool = False) -> Array:
    """The chain rule, from derivatives (..., k, distances) to (..., k, arguments).

    ∂z/∂t = 1/s,    ∂z/∂μ = −1/s,    ∂z/∂s = −z/s
    """
    index = distance_index(sds.shape[-1])
    slopes = by_distance / sds[..., None, index.classes]
    by_thresholds = slopes[..., ::2] + slopes[..., 1::2]
    if thresholds_only:
        return by_thresholds
    finite_z = np.where(np.isinf(z), 0, z)[..., None, :]
    by_means = -slopes @ index.class_indicators
    by_sds = -(slopes * finite_z) @ index.class_indicators
    return np.concatenate([by_thresholds, by_means, by_sds], axis=-1)


def share_between(lower: Array, upper: Array) -> Array:
    """Φ(upper) − Φ(lower), taken in the tail where it keeps its digits; 0 if the limits cross."""
    side = np.where(lower > 0, -1, 1)
    return np.maximum(side * (ndtr(side * upper) - ndtr(side * lower)), 0)


def class_fractions(thresholds: Array, means: Array, sds: Array) -> Array:
    """TCF_i = Φ((t_i − μ_i)/s_i) − Φ((t_(i−1) − μ_i)/s_i), with t_0 = −∞ and t_K = ∞: (..., K)."""
    z = distances(thresholds, means, sds)
    first = ndtr(z[..., :1])
    inner = share_between(z[..., 1:-1:2], z[..., 2::2])
    last = ndtr(-z[..., -1:])
    return np.concatenate([first, inner, last], axis=-1)


def fraction_gradients(thresholds: Array, means: Array, sds: Array) -> Array:
    """Derivatives of the TCFs, (..., K, arguments), from ∂TCF/∂z = ±φ(z)."""
    z = distances(thresholds, means, sds)
    by_distance = distance_index(means.shape[-1]).signs * normal_density(z)[..., None, :]
    return by_arguments(by_distance, z, sds)


def call_shares(thresholds: Array, means: Array, sds: Array) -> Array:
    """P(call | class), (..., K, K), with a row per class. The diagonal holds the TCFs."""
    z = (thresholds[..., None, :] - means[..., None]) / sds[..., None]
    infinity = np.full((*z.shape[:-1], 1), np.inf)
    lower = np.concatenate([-infinity, z], axis=-1)
    upper = np.concatenate([z, infinity], axis=-1)
    return share_between(lower, upper)


def first_threshold(tcf: Array, means: Array, sds: Array) -> Array:
    """t_1 = μ_1 + s_1 Φ⁻¹(TCF_1)."""
    return means[..., 0] + sds[..., 0] * ndtri(tcf)


def curve(specificity: Array, means: Array, sds: Array, ties: Array) -> Array:
    """The binormal ROC curve: sensitivity = Φ((μ_2 − t_1)/s_2). It runs straight across a tie."""
    threshold = _with_ties_broken(first_threshold(specificity, means, sds), 0, means, sds, ties)
    return class_fractions(threshold[..., None], means, sds)[..., 1]


def surface(tcf1: Array, tcf3: Array, means: Array, sds: Array, ties: Array) -> Array:
    """The trinormal ROC surface: TCF_2 at the thresholds that give TCF_1 and TCF_3. It is flat in a tie."""
    lower = _with_ties_broken(first_threshold(tcf1, means, sds), 0, means, sds, ties)
    upper = _with_ties_broken(means[..., 2] - sds[..., 2] * ndtri(tcf3), 2, means, sds, ties)
    thresholds = np.stack(np.broadcast_arrays(lower, upper), axis=-1)
    return class_fractions(thresholds, means, sds)[..., 1]


def _with_ties_broken(thresholds: Array, reference: int, means: Array, sds: Array, ties: Array) -> Array:
    """Thresholds for the second class that match those of the class ``reference``, if ties break at random.

    A threshold inside a tie leaves some share of the reference class's tied subjects below it. Breaking
    the tie at random leaves the same share of the second class's, so the threshold moves to where that
    holds. The area or the volume is then the HUM with split ties.
    """

    def cdf(place: Array, i: int) -> Array:
        return np.asarray(ndtr((place - means[..., i]) / sds[..., i]))

    moved = thresholds
    for bottom, top in np.moveaxis(ties, (-2, -1), (0, 1)):
        at_bottom = cdf(bottom, reference)
        at_threshold = cdf(thresholds, reference)
        at_top = cdf(top, reference)
        second_under_tie = cdf(bottom, 1)
        second_in_tie = cdf(top, 1) - second_under_tie
        with np.errstate(invalid="ignore", divide="ignore"):
            second_below = second_under_tie + second_in_tie * (at_threshold - at_bottom) / (
                at_top - at_bottom
            )
            matched = means[..., 1] + sds[..., 1] * ndtri(second_below)
        moved = np.where((at_bottom < at_threshold) & (at_threshold < at_top), matched, moved)
    return moved
