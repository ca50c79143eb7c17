"""Joint confidence regions, and critical values for statements about many estimates at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.inference.intervals import squared_radius, standard_errors
from clusroc.limits import batch_slices

_SIMULATIONS = 100_000


class _Link(NamedTuple):
    """The scale on which a region is an ellipsoid: the map to it, the map back, and that one's slope."""

    forward: Callable[[Any], Array]
    inverse: Callable[[Any], Array]
    inverse_slope: Callable[[Any], Array]


_LINKS = {
    "plain": _Link(np.asarray, np.asarray, np.ones_like),
    "probit": _Link(special.ndtri, special.ndtr, normal_density),
    "logit": _Link(special.logit, special.expit, lambda x: special.expit(x) * special.expit(-x)),
}


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """A Wald region: the values whose image x on ``scale`` has (x − centre)' cov⁻¹ (x − centre) ≤ radius²."""

    centre: Array  # (d,) on the scale
    cov: Array  # (d, d) on the scale
    squared_radius: float
    scale: str

    @classmethod
    def around(
        cls, estimate: Array, cov: Array, level: float, df: float, scale: str = "plain"
    ) -> "Ellipsoid":
        """From an estimate and its covariance, which the delta method carries to the scale."""
        link = _LINKS[scale]
        with np.errstate(all="ignore"):
            centre = link.forward(estimate)
            slopes = link.inverse_slope(centre)
            cov_on_scale = cov / np.outer(slopes, slopes)
        return cls(centre, cov_on_scale, float(squared_radius(level, len(estimate), df)), scale)

    @property
    def exists(self) -> bool:
        return bool(np.isfinite([*self.centre, *self.cov.ravel(), self.squared_radius]).all())

    def limits(self) -> Array:
        """The least and the greatest value of each coordinate, (2, d)."""
        margin = np.sqrt(self.squared_radius) * standard_errors(self.cov)
        with np.errstate(all="ignore"):
            return _LINKS[self.scale].inverse([self.centre - margin, self.centre + margin])

    def contains(self, values: ArrayLike) -> Array:
        """Whether each of the points (..., d) lies in the region."""
        if not self.exists:
            return np.zeros(np.shape(values)[:-1], dtype=bool)
        ses, axis_sds, axes = self._principal_axes()
        with np.errstate(all="ignore"):
            on_scale = _LINKS[self.scale].forward(np.asarray(values, dtype=float))
            along_axes = ((on_scale - self.centre) / ses) @ axes
            squared_distance = np.sum(np.square(along_axes / np.maximum(axis_sds, 1e-7)), axis=-1)
            return squared_distance <= self.squared_radius

    def boundary(self, n_angles: int) -> Array:
        """The two ends (2, 1), a closed curve (n, 2), or a closed mesh (n, n, 3)."""
        sphere = _unit_sphere(len(self.centre), n_angles)
        if not self.exists:
            return np.full(sphere.shape, np.nan)
        ses, axis_sds, axes = self._principal_axes()
        with np.errstate(over="ignore"):
            standardised = (np.sqrt(self.squared_radius) * (sphere * axis_sds)) @ axes.T
            return _LINKS[self.scale].inverse(self.centre + standardised * ses)

    def _principal_axes(self) -> tuple[Array, Array, Array]:
        """The SEs, and the SDs along the eigenvectors of the correlation matrix, and those eigenvectors."""
        ses = np.maximum(standard_errors(self.cov), 1e-150)
        variances, axes = np.linalg.eigh(self.cov / np.outer(ses, ses))
        return ses, np.sqrt(np.maximum(variances, 0)), axes


def _unit_sphere(dimension: int, n_angles: int) -> Array:
    """Points at the distance 1 from 0: two ends (2, 1), a circle (n, 2), or a sphere's mesh (n, n, 3)."""
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    longitudes = np.linspace(0, 2 * np.pi, n_angles)
    circle = np.column_stack([np.cos(longitudes), np.sin(longitudes)])
    if dimension != 3:
        return circle
    from_pole = longitudes[:, None, None] / 2
    heights = np.broadcast_to(np.cos(from_pole), (n_angles, n_angles, 1))
    return np.concatenate([np.sin(from_pole) * circle, heights], axis=-1)


def fraction_region(estimate: Array, cov: Array, level: float, df: float) -> Ellipsoid:
    """The region of the TCFs.

    Under the jackknife, whose ``df`` is finite, it is on the logit scale. Otherwise it is ClusROC's plain
    ellipsoid, or on the probit scale if that would leave the unit cube.
    """
    if np.isfinite(df):
        return Ellipsoid.around(estimate, cov, level, df, "logit")
    plain = Ellipsoid.around(estimate, cov, level, df)
    low, high = plain.limits()
    if (low < 0).any() or (high > 1).any():
        return Ellipsoid.around(estimate, cov, level, df, "probit")
    return plain


def max_t_draws(deviations: Array, df: float) -> Array:
    """Sorted draws of max |t| over m estimates, whose quantiles give simultaneous (max-t) intervals.

    The t statistics are multivariate t on ``df``, with the correlations of the ``deviations`` (R, m). The
    seed is fixed, so a result never changes between runs.
    """
    ses = np.linalg.norm(deviations, axis=0)
    standardised = deviations[:, ses > 0] / ses[ses > 0]
    _, singular_values, directions = np.linalg.svd(standardised, full_matrices=False)
    # root' root is the correlation matrix.
    root = (singular_values[:, None] * directions)[singular_values > 1e-6]
    rank, n_estimates = root.shape
    generator = np.random.default_rng(0)
    largest = np.empty(_SIMULATIONS)
    for batch in batch_slices(_SIMULATIONS, 2**20 // (n_estimates + 1) + 1):
        z = generator.standard_normal((batch.stop - batch.start, rank)) @ root
        largest[batch] = np.abs(z).max(axis=1, initial=0)
    if np.isfinite(df):
        largest /= np.sqrt(generator.chisquare(df, _SIMULATIONS) / df)
    return np.sort(largest)
