"""The probability that K normal variables come out in order, and the published VUS built from it."""

from collections.abc import Callable
from math import factorial, prod

import numpy as np
from scipy.special import ndtr, owens_t

from clusroc.accuracy.counting import hum_of_shares
from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.limits import batch_slices

# In SDs from each mean: the cells of the integral for four or more classes, before they are halved.
_NODES = np.array([-7, -5, -4, -3.2, -2.4, -1.6, -0.8, 0, 0.8, 1.6, 2.4, 3.2, 4, 5, 7])
_STEP = 1e-4
COMPONENTS = ("all three", "classes 1 and 2", "classes 1 and 3", "classes 2 and 3", "none")
# How many cluster variances each class's variance gains in each component.
_CLUSTER_SHARE = np.array([[0, 0, 0], [0, 0, 2], [0, 2, 0], [2, 0, 0], [1, 1, 1]], dtype=float)


def chance(n_classes: int) -> float:
    return 1 / factorial(n_classes)


def measure_name(n_classes: int) -> str:
    return {2: "AUC", 3: "VUS"}.get(n_classes, "HUM")


def hum(means: Array, sds: Array) -> Array:
    """P(Y_1 < ... < Y_K) for independent normals; the last axis is the class."""
    if means.shape[-1] == 2:
        return ndtr((means[..., 1] - means[..., 0]) / np.hypot(sds[..., 0], sds[..., 1]))
    if means.shape[-1] == 3:
        return ordering_probability(means, sds**2)
    return _in_batches(_chained, means, sds, np.empty((0, 2)))


def recorded_hum(means: Array, sds: Array, ties: Array) -> Array:
    """As `hum`, if all that lies within one of the stretches ``ties`` (..., T, 2) shares the credit."""
    if not ties.shape[-2]:
        return hum(means, sds)
    return _in_batches(_graded if ties_only(ties) else _chained, means, sds, ties)


def ties_only(ties: Array) -> bool:
    """Whether the stretches (..., T, 2) leave nothing of the axis. Those of a failed fit are NaN."""
    between = (ties[..., :-1, 1] < ties[..., 1:, 0]).any()
    return ties.shape[-2] > 1 and not (between or np.isfinite(ties[..., [0, -1], [0, 1]]).any())


def needs_integral(n_classes: int, ties: Array) -> bool:
    """Whether `recorded_hum` has no closed form, and so costs some fifty times more."""
    return not ties_only(ties) if ties.size else n_classes > 3


def _in_batches(rule: Callable[[Array, Array, Array], Array], means: Array, sds: Array, ties: Array) -> Array:
    *shape, n_classes = np.broadcast_shapes(means.shape, sds.shape)
    both = np.stack(np.broadcast_arrays(means, sds)).reshape(2, -1, n_classes)
    stretches = ties.reshape(prod(ties.shape[:-2]), *ties.shape[-2:])
    own = np.broadcast_to(np.arange(len(stretches)).reshape(ties.shape[:-2]), shape).ravel()
    size = (16384 if rule is _graded else 1024) // n_classes**2
    return np.concatenate(
        [rule(both[0, part], both[1, part], stretches[own[part]]) for part in batch_slices(len(own), size)]
    ).reshape(shape)


def _graded(means: Array, sds: Array, ties: Array) -> Array:
    below = ndtr((ties[:, None, :, 1] - means[:, :, None]) / sds[:, :, None])
    return hum_of_shares(np.diff(below, prepend=0))


def _chained(means: Array, sds: Array, ties: Array) -> Array:
    """Taking each small cell as a tie errs by even powers of its width, which Romberg's rule removes."""
    edges = (means[:, :, None] + sds[:, :, None] * _NODES).reshape(len(means), -1)
    outer = edges.min(axis=1)[:, None, None], edges.max(axis=1)[:, None, None]
    ties = np.clip(ties, *outer)
    edges = np.sort(np.hstack([out_of_ties(edges, ties), ties.reshape(len(means), -1)]))
    widths = np.diff(edges)
    if ties.size:  # a real tie is not divided
        middles = edges[:, :-1] + widths / 2
        widths = np.where(out_of_ties(middles, ties) == middles, widths, 0)
    quarters = (edges[:, :-1, None] + widths[:, :, None] * np.arange(4) / 4).reshape(len(means), -1)
    below = ndtr((np.hstack([quarters, edges[:, -1:]])[:, None] - means[:, :, None]) / sds[:, :, None])
    fine, middle, coarse = (hum_of_shares(np.diff(below[..., ::step])) for step in (1, 2, 4))
    return np.clip((64 * fine - 20 * middle + coarse) / 45, 0, 1)


def out_of_ties(places: Array, ties: Array, towards: int = 0) -> Array:
    """Moves places (N, G) in a tie (N, T, 2) to a border: down for -1, up for 1, or else the nearer."""
    for bottom, top in ties.transpose(1, 2, 0)[..., None]:
        with np.errstate(invalid="ignore"):
            border = np.where(towards < 0 if towards else places - bottom < top - places, bottom, top)
        places = np.where((bottom < places) & (places < top), border, places)
    return places


def hum_gradients(means: Array, sds: Array) -> Array:
    """(..., 2K): derivatives by the means and the SDs, from steps that are small beside each SD."""
    means, sds = (array[..., None, :] for array in np.broadcast_arrays(means, sds))
    steps = _STEP * sds * np.eye(means.shape[-1])
    changes = [
        hum(means + steps, sds) - hum(means - steps, sds),
        hum(means, sds + steps) - hum(means, sds - steps),
    ]
    return np.concatenate([change / (2 * _STEP * sds[..., 0, :]) for change in changes], axis=-1)


def _standardise(means: Array, variances: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Both gaps between neighbours in their own SDs, those SDs, and the gaps' correlation."""
    lower_sd = np.sqrt(variances[..., 0] + variances[..., 1])
    upper_sd = np.sqrt(variances[..., 1] + variances[..., 2])
    h = (means[..., 1] - means[..., 0]) / lower_sd
    k = (means[..., 2] - means[..., 1]) / upper_sd
    return h, k, lower_sd, upper_sd, -variances[..., 1] / (lower_sd * upper_sd)


def ordering_probability(means: Array, variances: Array) -> Array:
    """P(Y1 < Y2 < Y3) for independent normals; the last axis is the class."""
    h, k, _, _, rho = _standardise(means, variances)
    # Owen's formula divides by h and k. The probability is continuous, so step off an exact zero.
    h, k = np.where(np.abs(h) < 1e-100, 1e-100, h), np.where(np.abs(k) < 1e-100, 1e-100, k)
    spread = np.sqrt(np.maximum(1 - rho**2, 1e-100))
    owen = owens_t(h, (k / h - rho) / spread) + owens_t(k, (h / k - rho) / spread)
    return np.clip((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - owen, 0, 1)


def ordering_gradient(means: Array, variances: Array) -> tuple[Array, Array]:
    """Derivatives of ``ordering_probability`` by the means and by the variances."""
    h, k, lower_sd, upper_sd, rho = _standardise(means, variances)
    spread = np.sqrt(np.maximum(1 - rho**2, 1e-100))
    by_h = normal_density(h) * ndtr((k - rho * h) / spread)
    by_k = normal_density(k) * ndtr((h - rho * k) / spread)
    by_rho = normal_density(h) * normal_density((k - rho * h) / spread) / spread
    by_lower = -(by_h * h + by_rho * rho) / (2 * lower_sd**2)
    by_upper = -(by_k * k + by_rho * rho) / (2 * upper_sd**2)
    by_means = np.stack([-by_h / lower_sd, by_h / lower_sd - by_k / upper_sd, by_k / upper_sd], axis=-1)
    by_middle = by_lower + by_upper - by_rho / (lower_sd * upper_sd)
    return by_means, np.stack([by_lower, by_middle, by_upper], axis=-1)


def component_weights(cluster_sizes: Array) -> Array:
    """The chance of each way in which three subjects can share clusters."""
    shares = cluster_sizes / np.sum(cluster_sizes)
    pair, triple = np.sum(shares**2), np.sum(shares**3)
    return np.array([triple, *[pair - triple] * 3, max(1 - 3 * pair + 2 * triple, 0)])


def _component_variances(sds: Array) -> Array:
    return sds[..., None, 1:] ** 2 + _CLUSTER_SHARE * sds[..., None, :1] ** 2


def component_probabilities(means: Array, sds: Array) -> Array:
    """(..., 5) from means (..., 3) and the SDs (..., 4) of the cluster effect and the three residuals."""
    return ordering_probability(means[..., None, :], _component_variances(sds))


def component_gradients(means: Array, sds: Array) -> Array:
    """(..., 5, 7): derivatives by the three means and the four SDs."""
    by_means, by_variances = ordering_gradient(means[..., None, :], _component_variances(sds))
    by_cluster = np.sum(by_variances * _CLUSTER_SHARE, axis=-1, keepdims=True)
    by_sds = 2 * sds[..., None, :] * np.concatenate([by_cluster, by_variances], axis=-1)
    return np.concatenate([by_means, by_sds], axis=-1)
