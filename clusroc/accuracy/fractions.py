"""True class fractions and the ROC surface of three normal classes.

Arrays end in the class (3) or the threshold (2). Derivatives are by the eight *arguments*
(t_1, t_2, μ_1, μ_2, μ_3, s_1, s_2, s_3), through the four *distances* of a threshold from a class next
to it: t_1 from classes 1 and 2, then t_2 from classes 2 and 3.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array

DISTANCE_THRESHOLD = np.array([0, 0, 1, 1])
DISTANCE_CLASS = np.array([0, 1, 1, 2])
# Whether each TCF (row) rises or falls with each distance.
DIRECTIONS = np.array([[1.0, 0, 0, 0], [0, -1, 1, 0], [0, 0, 0, -1]])


def distances(thresholds: Array, means: Array, sds: Array) -> Array:
    return (thresholds[..., DISTANCE_THRESHOLD] - means[..., DISTANCE_CLASS]) / sds[..., DISTANCE_CLASS]


def by_arguments(by_distance: Array, z: Array, sds: Array) -> Array:
    """The chain rule from derivatives (..., k, 4) by the distances to (..., k, 8)."""
    slopes = by_distance / sds[..., None, DISTANCE_CLASS]
    to_class = np.eye(3)[DISTANCE_CLASS]
    finite = np.where(np.isinf(z), 0, z)[..., None, :]
    parts = [slopes @ np.eye(2)[DISTANCE_THRESHOLD], -slopes @ to_class, -(slopes * finite) @ to_class]
    return np.concatenate(parts, axis=-1)


def share_between(lower: Array, upper: Array) -> Array:
    """Φ(upper) − Φ(lower), taken in the tail where it keeps its digits; 0 if the limits cross."""
    side = np.where(lower > 0, -1, 1)
    return np.maximum(side * (ndtr(side * upper) - ndtr(side * lower)), 0)


def class_fractions(thresholds: Array, means: Array, sds: Array) -> Array:
    z = distances(thresholds, means, sds)
    return np.stack([ndtr(z[..., 0]), share_between(z[..., 1], z[..., 2]), ndtr(-z[..., 3])], axis=-1)


def fraction_gradients(thresholds: Array, means: Array, sds: Array) -> Array:
    """(..., 3, 8)."""
    z = distances(thresholds, means, sds)
    return by_arguments(DIRECTIONS * normal_density(z)[..., None, :], z, sds)


def surface(tcf1: Array, tcf3: Array, means: Array, sds: Array) -> Array:
    """TCF 2 at the thresholds that give the other two."""
    lower, upper = means[..., 0] + sds[..., 0] * ndtri(tcf1), means[..., 2] - sds[..., 2] * ndtri(tcf3)
    return class_fractions(np.stack(np.broadcast_arrays(lower, upper), axis=-1), means, sds)[..., 1]
