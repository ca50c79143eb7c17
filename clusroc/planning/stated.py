"""A population that is stated, for a plan without a pilot: normal markers with a random intercept.

A protocol's author knows an expected AUC or rate and an intraclass correlation. The functions here turn
those into the means and SDs of such a population.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.normal import Normals
from clusroc.accuracy.volume import hum
from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.messages import Option
from clusroc.planning.simulate import draw_classes, draw_markers
from clusroc.planning.studies import DrawnStudy, StudySize

_MOST_CORRELATION = 1 - 1e-9
# Rounding a widely spread number up or down at random adds this to its variance.
_VARIANCE_OF_ROUNDING = 1 / 6


@dataclass(frozen=True, eq=False)
class StatedClusters:
    """Clusters from the mixed model without covariates.

    Attributes
    ----------
    markers : tuple of Normals
        One, or two for a difference.
    correlation : float
        Of two markers' residuals, and of their cluster effects.
    shares_layout : bool
        Whether the studies of one call share their classes and clusters, which lets a model fit them at once.
    """

    markers: tuple[Normals, ...]
    correlation: float
    class_shares: Array
    cluster_size_sd: float
    one_class_per_cluster: bool
    shares_layout: bool
    description: str

    def cluster_sizes(self, size: StudySize) -> Array:
        return self._draw_sizes(np.random.default_rng(0), size)

    def draw(self, generator: np.random.Generator, size: StudySize, n_studies: int) -> list[DrawnStudy]:
        studies: list[DrawnStudy] = []
        for _ in range(n_studies):
            if not (studies and self.shares_layout):
                classes, clusters = self._draw_layout(generator, size)
            markers = self._draw_markers(generator, classes, clusters)
            studies.append(DrawnStudy(classes, clusters, markers, np.zeros_like(classes)))
        return studies

    def _draw_layout(self, generator: np.random.Generator, size: StudySize) -> tuple[Array, Array]:
        clusters = np.repeat(np.arange(size.n_clusters), self._draw_sizes(generator, size))
        n_drawn = size.n_clusters if self.one_class_per_cluster else len(clusters)
        classes = draw_classes(
            generator, np.broadcast_to(self.class_shares, (n_drawn, len(self.class_shares)))
        )
        return (classes[clusters] if self.one_class_per_cluster else classes), clusters

    def _draw_sizes(self, generator: np.random.Generator, size: StudySize) -> Array:
        """1 plus a gamma variable, rounded up or down at random so that the mean is kept."""
        sizes = np.full(size.n_clusters, float(size.cluster_size))
        fraction = size.cluster_size % 1
        variance = self.cluster_size_sd**2 - max(_VARIANCE_OF_ROUNDING, fraction * (1 - fraction))
        mean = size.cluster_size - 1
        if variance > 0 and mean > 0:
            sizes = 1 + generator.gamma(mean**2 / variance, variance / mean, size.n_clusters)
        if (sizes % 1).any():
            sizes += generator.random(size.n_clusters)
        return sizes.astype(int)

    def _draw_markers(self, generator: np.random.Generator, classes: Array, clusters: Array) -> Array:
        if len(self.markers) == 1:
            [(means, sds)] = self.markers
            marker, _ = draw_markers(generator, means[classes], classes, clusters, sds, None)
            return marker[None]
        effects = self._correlated_pairs(generator, clusters.max() + 1)[:, clusters]
        residuals = self._correlated_pairs(generator, len(clusters))
        means = np.array([marker.means for marker in self.markers])
        sds = np.array([marker.sd_parts for marker in self.markers])
        return means[:, classes] + sds[:, :1] * effects + sds[:, 1 + classes] * residuals

    def _correlated_pairs(self, generator: np.random.Generator, number: int) -> Array:
        first, independent = generator.standard_normal((2, number))
        return np.array([first, self.correlation * first + np.sqrt(1 - self.correlation**2) * independent])


def marker_with_hum(expected: float, icc: float, n_classes: int) -> Normals:
    """Equally spaced classes of unit variance. For two, the binormal AUC Φ(δ/√2) gives the spacing δ."""
    steps = np.arange(n_classes, dtype=float)
    spacing = _solve(lambda spacing: float(hum(spacing * steps, np.ones(n_classes))), expected, -20, 20)
    return Normals(spacing * steps, _unit_sds(icc, n_classes))


def marker_with_rate(expected: float, icc: float) -> Normals:
    """A marker whose sensitivity and specificity at the threshold 0 are both ``expected``.

    ``icc`` is that of the test's yes-or-no results, as in the textbook design effect 1 + (m − 1)ρ.
    """
    distance = ndtri(expected)
    marker_icc = tetrachoric_correlation([expected, expected], icc, "icc")
    return Normals(np.array([-distance, distance]), _unit_sds(marker_icc, 2))


def rate_at(marker: Normals, threshold: float, code: int) -> float:
    """The share of right calls in the first (0) or the second (1) of two classes."""
    below = ndtr((threshold - marker.means[code]) / marker.sds[code])
    return float(1 - below if code else below)


def tetrachoric_correlation(rates: Sequence[float], binary_correlation: float, option: str) -> float:
    """The correlation r of two normal variables that, cut to have these rates, have that correlation (φ).

    With h and k the normal quantiles of the rates, Plackett's identity gives the covariance of the cut
    variables as ∫_0^(arcsin r) exp(−(h² + k² − 2hk sin t)/(2 cos² t)) dt / 2π.
    """
    if binary_correlation == 0:
        return 0.0
    h, k = ndtri(rates)
    product_of_sds = np.sqrt(np.prod(rates) * np.prod(np.subtract(1, rates)))
    nodes, weights = np.polynomial.legendre.leggauss(64)

    def phi(correlation: float) -> float:
        end = np.arcsin(correlation)
        angles = end * (nodes + 1) / 2
        integrand = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2))
        return float(end / 2 * (weights @ integrand) / (2 * np.pi) / product_of_sds)

    largest = phi(_MOST_CORRELATION)
    if binary_correlation >= largest:
        raise InputError(
            f"Yes-or-no results with the rates {rates[0]:g} and {rates[1]:g} cannot have a correlation above "
            f"{np.floor(100 * largest) / 100:g}. Give a smaller ",
            Option(option),
            ".",
        )
    return _solve(phi, binary_correlation, 0, _MOST_CORRELATION)


def _unit_sds(icc: float, n_classes: int) -> Array:
    """σ_c, and each class's residual SD, for a total variance of 1."""
    return np.sqrt([icc, *[1 - icc] * n_classes])


def _solve(rising: Callable[[float], float], value: float, low: float, high: float) -> float:
    """By bisection, which is quicker here than importing scipy.optimize."""
    for _ in range(50):
        middle = (low + high) / 2
        if rising(middle) < value:
            low = middle
        else:
            high = middle
    return (low + high) / 2
