"""True class fractions of K normal classes, and the ROC curve and surface.

Arrays end in the class (K) or the threshold (K − 1). Derivatives are by the 3K − 1 *arguments*
(thresholds, means, SDs), through the 2(K − 1) *distances* of a threshold from a class next to it: the
first threshold's from classes 1 and 2, the second's from classes 2 and 3, and so on.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array


class AdjacentClasses(NamedTuple):
    """What each distance is between."""

    threshold: Array  # (distances,)
    klass: Array  # (distances,)
    to_threshold: Array  # (distances, K − 1) indicators
    to_class: Array  # (distances, K)
    directions: Array  # (K, distances) whether each TCF rises or falls with each


@cache
def neighbours(n_classes: int) -> AdjacentClasses:
    distance = np.arange(2 * n_classes - 2)
    threshold, klass = distance // 2, (distance + 1) // 2
    to_class = np.eye(n_classes)[klass]
    return AdjacentClasses(
        threshold, klass, np.eye(n_classes - 1)[threshold], to_class, to_class.T * (-1.0) ** distance
    )


def distances(thresholds: Array, means: Array, sds: Array) -> Array:
    pairs = neighbours(means.shape[-1])
    return (thresholds[..., pairs.threshold] - means[..., pairs.klass]) / sds[..., pairs.klass]


def by_arguments(by_distance: Array, z: Array, sds: Array, *, thresholds_only: bool = False) -> Array:
    """The chain rule from derivatives (..., k, distances) to (..., k, arguments)."""
    pairs = neighbours(sds.shape[-1])
    slopes = by_distance / sds[..., None, pairs.klass]
    by_thresholds = slopes[..., ::2] + slopes[..., 1::2]
    if thresholds_only:
        return by_thresholds
    finite = np.where(np.isinf(z), 0, z)[..., None, :]
    return np.concatenate(
        [by_thresholds, -slopes @ pairs.to_class, -(slopes * finite) @ pairs.to_class], axis=-1
    )


def share_between(lower: Array, upper: Array) -> Array:
    """Φ(upper) − Φ(lower), taken in the tail where it keeps its digits; 0 if the limits cross."""
    side = np.where(lower > 0, -1, 1)
    return np.maximum(side * (ndtr(side * upper) - ndtr(side * lower)), 0)


def class_fractions(thresholds: Array, means: Array, sds: Array) -> Array:
    z = distances(thresholds, means, sds)
    return np.concatenate(
        [ndtr(z[..., :1]), share_between(z[..., 1:-1:2], z[..., 2::2]), ndtr(-z[..., -1:])], axis=-1
    )


def fraction_gradients(thresholds: Array, means: Array, sds: Array) -> Array:
    """(..., K, arguments)."""
    z = distances(thresholds, means, sds)
    return by_arguments(neighbours(means.shape[-1]).directions * normal_density(z)[..., None, :], z, sds)


def call_shares(thresholds: Array, means: Array, sds: Array) -> Array:
    """(..., K, K): the share of each class (row) that is called each class (column)."""
    z = (thresholds[..., None, :] - means[..., None]) / sds[..., None]
    far = np.full((*z.shape[:-1], 1), np.inf)
    return share_between(np.concatenate([-far, z], axis=-1), np.concatenate([z, far], axis=-1))


def first_threshold(tcf: Array, means: Array, sds: Array) -> Array:
    """The one that gives the first class this fraction."""
    return means[..., 0] + sds[..., 0] * ndtri(tcf)


def curve(specificity: Array, means: Array, sds: Array, ties: Array) -> Array:
    """For two classes: the sensitivity. It runs straight across the stretches ``ties`` (..., T, 2)."""
    place = _as_if_untied(first_threshold(specificity, means, sds), 0, means, sds, ties)
    return class_fractions(place[..., None], means, sds)[..., 1]


def surface(tcf1: Array, tcf3: Array, means: Array, sds: Array, ties: Array) -> Array:
    """For three classes: TCF 2 at the thresholds that give the other two. It is flat across ties."""
    lower = _as_if_untied(first_threshold(tcf1, means, sds), 0, means, sds, ties)
    upper = _as_if_untied(means[..., 2] - sds[..., 2] * ndtri(tcf3), 2, means, sds, ties)
    return class_fractions(np.stack(np.broadcast_arrays(lower, upper), axis=-1), means, sds)[..., 1]


def _as_if_untied(places: Array, own: int, means: Array, sds: Array, ties: Array) -> Array:
    """Where the second class has the same part of a tie below it as class ``own`` has at these places.

    That is what breaking the ties at random does, so the area or the volume is the HUM with split ties.
    """
    moved = places
    for bottom, top in np.moveaxis(ties, (-2, -1), (0, 1)):
        start, at, stop = (ndtr((z - means[..., own]) / sds[..., own]) for z in (bottom, places, top))
        low, high = (ndtr((z - means[..., 1]) / sds[..., 1]) for z in (bottom, top))
        with np.errstate(invalid="ignore", divide="ignore"):
            matched = means[..., 1] + sds[..., 1] * ndtri(low + (high - low) * (at - start) / (stop - start))
        moved = np.where((start < at) & (at < stop), matched, moved)
    return moved
