"""The probability that K normal variables come out in order, and the published VUS built from it.

That probability is the area under the ROC curve (AUC) for two classes, the volume under the ROC surface
(VUS) for three, and the hypervolume under the ROC manifold (HUM) in general. The last axis is the class.

``ties`` (..., T, 2) are stretches of the axis, in order, each of which the marker records as one value.
"""

from collections.abc import Callable
from math import factorial, prod
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, owens_t

from clusroc.accuracy.counting import hum_of_shares
from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.limits import batch_slices

# In SDs from each mean: the edges of the integral's cells, before they are halved.
_CELL_EDGES = np.array([-7, -5, -4, -3.2, -2.4, -1.6, -0.8, 0, 0.8, 1.6, 2.4, 3.2, 4, 5, 7])
# In SDs, for central differences.
_STEP = 1e-4
# The five ways in which three subjects can share a cluster.
COMPONENTS = ("all three", "classes 1 and 2", "classes 1 and 3", "classes 2 and 3", "none")
# The multiple of σ_c² that each class's variance gains in each. Only differences between subjects matter, so
# an effect that two share cancels between them, and is moved onto the third, beside that one's own.
_CLUSTER_VARIANCES = np.array([[0, 0, 0], [0, 0, 2], [0, 2, 0], [2, 0, 0], [1, 1, 1]], dtype=float)


def chance(n_classes: int) -> float:
    """The HUM of a useless marker, 1/K!."""
    return 1 / factorial(n_classes)


def measure_name(n_classes: int) -> str:
    return {2: "AUC", 3: "VUS"}.get(n_classes, "HUM")


def hum(means: Array, sds: Array) -> Array:
    """P(Y_1 < ... < Y_K) for independent normals. For two, the binormal Φ((μ_2 − μ_1)/√(s_1² + s_2²))."""
    if means.shape[-1] == 2:
        return ndtr((means[..., 1] - means[..., 0]) / np.hypot(sds[..., 0], sds[..., 1]))
    if means.shape[-1] == 3:
        return ordering_probability(means, sds**2)
    return _in_batches(_integrated_hum, means, sds, np.empty((0, 2)))


def hum_gradients(means: Array, sds: Array) -> Array:
    """Derivatives (..., 2K) of `hum` by the means and the SDs, by central differences."""
    means, sds = np.broadcast_arrays(means[..., None, :], sds[..., None, :])
    steps = _STEP * sds * np.eye(means.shape[-1])
    width = 2 * _STEP * sds[..., 0, :]
    by_means = (hum(means + steps, sds) - hum(means - steps, sds)) / width
    by_sds = (hum(means, sds + steps) - hum(means, sds - steps)) / width
    return np.concatenate([by_means, by_sds], axis=-1)


def hum_with_ties(means: Array, sds: Array, ties: Array) -> Array:
    """The HUM of the marker as it is recorded: m subjects within one tie earn 1/m! of the credit."""
    if not ties.shape[-2]:
        return hum(means, sds)
    return _in_batches(_graded_hum if is_graded(ties) else _integrated_hum, means, sds, ties)


def is_graded(ties: Array) -> bool:
    """Whether the ties cover the whole axis, as grades do. Those of a failed fit are NaN."""
    if ties.shape[-2] < 2:
        return False
    has_gap = (ties[..., :-1, 1] < ties[..., 1:, 0]).any()
    has_open_end = np.isfinite(ties[..., 0, 0]).any() or np.isfinite(ties[..., -1, 1]).any()
    return not (has_gap or has_open_end)


def out_of_ties(places: Array, ties: Array, towards: int = 0) -> Array:
    """Moves places (N, G) in a tie (N, T, 2) to a border: down for -1, up for 1, or else the nearer."""
    for bottom, top in ties.transpose(1, 2, 0)[..., None]:
        if towards:
            border = bottom if towards < 0 else top
        else:
            with np.errstate(invalid="ignore"):
                border = np.where(places - bottom < top - places, bottom, top)
        places = np.where((bottom < places) & (places < top), border, places)
    return places


def _in_batches(
    method: Callable[[Array, Array, Array], Array], means: Array, sds: Array, ties: Array
) -> Array:
    """Apply a method for means (N, K), SDs (N, K) and ties (N, T, 2) to any shapes, in bounded memory."""
    means, sds = np.broadcast_arrays(means, sds)
    *shape, n_classes = means.shape
    means = means.reshape(-1, n_classes)
    sds = sds.reshape(-1, n_classes)
    # Many sets of classes share their ties, so these are looked up and not repeated.
    tie_sets = ties.reshape(prod(ties.shape[:-2]), *ties.shape[-2:])
    tie_set = np.broadcast_to(np.arange(len(tie_sets)).reshape(ties.shape[:-2]), shape).ravel()
    batch_size = (16384 if method is _graded_hum else 1024) // n_classes**2
    batches = batch_slices(len(means), batch_size)
    hums = [method(means[batch], sds[batch], tie_sets[tie_set[batch]]) for batch in batches]
    return np.concatenate(hums).reshape(shape)


def _graded_hum(means: Array, sds: Array, ties: Array) -> Array:
    """The exact HUM (N,) where every value is a tie, from each class's probability of each grade."""
    cdf = ndtr((ties[:, None, :, 1] - means[:, :, None]) / sds[:, :, None])
    return hum_of_shares(np.diff(cdf, prepend=0))


def _integrated_hum(means: Array, sds: Array, ties: Array) -> Array:
    """By Romberg's rule, on cells of the axis that are each taken as a tie.

    With cells of width h that gives H(h), whose error has only even powers of h. So the extrapolation
    (64 H(h/4) − 20 H(h/2) + H(h))/45 removes the first two.
    """
    n_sets = len(means)
    edges = (means[:, :, None] + sds[:, :, None] * _CELL_EDGES).reshape(n_sets, -1)
    ties = np.clip(ties, edges.min(axis=1)[:, None, None], edges.max(axis=1)[:, None, None])
    edges = np.sort(np.hstack([out_of_ties(edges, ties), ties.reshape(n_sets, -1)]))
    widths = np.diff(edges)
    if ties.size:  # a real tie is not divided
        middles = edges[:, :-1] + widths / 2
        widths = np.where(out_of_ties(middles, ties) == middles, widths, 0)
    quarters = (edges[:, :-1, None] + widths[:, :, None] * np.arange(4) / 4).reshape(n_sets, -1)
    fine_edges = np.hstack([quarters, edges[:, -1:]])
    cdf = ndtr((fine_edges[:, None] - means[:, :, None]) / sds[:, :, None])
    fine, middle, coarse = (hum_of_shares(np.diff(cdf[..., ::step])) for step in (1, 2, 4))
    return np.clip((64 * fine - 20 * middle + coarse) / 45, 0, 1)


class _SuccessiveDifferences(NamedTuple):
    """The bivariate normal distribution of Y_2 − Y_1 and Y_3 − Y_2."""

    h: Array  # the first's mean over its SD
    k: Array  # the second's
    lower_sd: Array
    upper_sd: Array
    rho: Array  # their correlation
    conditional_sd: Array  # √(1 − ρ²)

    @classmethod
    def of(cls, means: Array, variances: Array) -> "_SuccessiveDifferences":
        """From the classes' means and variances v (..., 3). As Y_2 is in both, their covariance is −v_2."""
        lower_sd = np.sqrt(variances[..., 0] + variances[..., 1])
        upper_sd = np.sqrt(variances[..., 1] + variances[..., 2])
        h = (means[..., 1] - means[..., 0]) / lower_sd
        k = (means[..., 2] - means[..., 1]) / upper_sd
        rho = -variances[..., 1] / (lower_sd * upper_sd)
        return cls(h, k, lower_sd, upper_sd, rho, np.sqrt(np.maximum(1 - rho**2, 1e-100)))


def ordering_probability(means: Array, variances: Array) -> Array:
    """P(Y_1 < Y_2 < Y_3) for independent normals: the bivariate normal Φ_2(h, k; ρ), by Owen's T function.

    Φ_2 = (Φ(h) + Φ(k) − [hk < 0])/2 − T(h, (k/h − ρ)/√(1 − ρ²)) − T(k, (h/k − ρ)/√(1 − ρ²))
    """
    h, k, _, _, rho, conditional_sd = _SuccessiveDifferences.of(means, variances)
    # Owen's formula divides by h and k. The probability is continuous, so step off an exact zero.
    h = np.where(np.abs(h) < 1e-100, 1e-100, h)
    k = np.where(np.abs(k) < 1e-100, 1e-100, k)
    owen = owens_t(h, (k / h - rho) / conditional_sd) + owens_t(k, (h / k - rho) / conditional_sd)
    return np.clip((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - owen, 0, 1)


def ordering_gradient(means: Array, variances: Array) -> tuple[Array, Array]:
    """Derivatives of `ordering_probability` by the means (..., 3) and by the variances (..., 3).

    ∂Φ_2/∂h = φ(h) Φ((k − ρh)/√(1 − ρ²)), likewise for k, and ∂Φ_2/∂ρ is the bivariate density at (h, k).
    """
    h, k, lower_sd, upper_sd, rho, conditional_sd = _SuccessiveDifferences.of(means, variances)
    k_given_h = (k - rho * h) / conditional_sd
    h_given_k = (h - rho * k) / conditional_sd
    by_h = normal_density(h) * ndtr(k_given_h)
    by_k = normal_density(k) * ndtr(h_given_k)
    by_rho = normal_density(h) * normal_density(k_given_h) / conditional_sd
    by_means = np.stack([-by_h / lower_sd, by_h / lower_sd - by_k / upper_sd, by_k / upper_sd], axis=-1)
    by_first_variance = -(by_h * h + by_rho * rho) / (2 * lower_sd**2)
    by_third_variance = -(by_k * k + by_rho * rho) / (2 * upper_sd**2)
    by_second_variance = by_first_variance + by_third_variance - by_rho / (lower_sd * upper_sd)
    return by_means, np.stack([by_first_variance, by_second_variance, by_third_variance], axis=-1)


def component_weights(cluster_sizes: Array) -> Array:
    """The chances (5,) of the `COMPONENTS`, by which the published VUS averages them (Xiong et al., 2018).

    With S_m the sum of the m-th powers of the clusters' shares of the rows, they are S_3 for all three,
    S_2 − S_3 for each pair, and 1 − 3S_2 + 2S_3 for none.
    """
    shares = cluster_sizes / np.sum(cluster_sizes)
    s2 = np.sum(shares**2)
    s3 = np.sum(shares**3)
    return np.array([s3, s2 - s3, s2 - s3, s2 - s3, max(1 - 3 * s2 + 2 * s3, 0)])


def component_probabilities(means: Array, sd_parts: Array) -> Array:
    """P(Y_1 < Y_2 < Y_3) in each of the `COMPONENTS`, (..., 5), from the means and σ_c, σ_1, σ_2, σ_3."""
    return ordering_probability(means[..., None, :], _component_variances(sd_parts))


def component_gradients(means: Array, sd_parts: Array) -> Array:
    """Derivatives (..., 5, 7) of `component_probabilities` by the three means and the four SDs."""
    by_means, by_variances = ordering_gradient(means[..., None, :], _component_variances(sd_parts))
    by_cluster_variance = np.sum(by_variances * _CLUSTER_VARIANCES, axis=-1, keepdims=True)
    by_sds = 2 * sd_parts[..., None, :] * np.concatenate([by_cluster_variance, by_variances], axis=-1)
    return np.concatenate([by_means, by_sds], axis=-1)


def _component_variances(sd_parts: Array) -> Array:
    """Each class's variance in each component, σ_i² plus its multiple of σ_c²: (..., 5, 3)."""
    return sd_parts[..., None, 1:] ** 2 + _CLUSTER_VARIANCES * sd_parts[..., None, :1] ** 2
