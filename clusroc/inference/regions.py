"""Joint confidence regions, and critical values for statements about many estimates at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.inference.intervals import squared_radius, standard_errors
from clusroc.limits import batch_slices

_SIMULATIONS = 100_000
# The transformation, its inverse, and the inverse's slope.
_SCALES: dict[str, tuple[Callable[[Any], Array], ...]] = {
    "plain": (np.asarray, np.asarray, np.ones_like),
    "probit": (special.ndtri, special.ndtr, normal_density),
    "logit": (special.logit, special.expit, lambda x: special.expit(x) * special.expit(-x)),
    "log": (np.log, np.exp, np.exp),
}


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The values whose image x on ``scale`` has (x − centre)' cov⁻¹ (x − centre) <= squared_radius."""

    centre: Array
    cov: Array
    squared_radius: float
    scale: str

    @classmethod
    def around(
        cls, estimate: Array, cov: Array, level: float, df: float, scale: str = "plain"
    ) -> "Ellipsoid":
        forward, _, slope = _SCALES[scale]
        with np.errstate(all="ignore"):
            centre = forward(estimate)
            scaled = cov / np.outer(slope(centre), slope(centre))
        return cls(centre, scaled, float(squared_radius(level, len(estimate), df)), scale)

    @property
    def exists(self) -> bool:
        return bool(np.isfinite([*self.centre, *self.cov.ravel(), self.squared_radius]).all())

    def limits(self) -> Array:
        """The least and the greatest value of each coordinate, (2, d)."""
        margin = np.sqrt(self.squared_radius) * standard_errors(self.cov)
        with np.errstate(all="ignore"):
            return _SCALES[self.scale][1]([self.centre - margin, self.centre + margin])

    def contains(self, values: ArrayLike) -> Array:
        if not self.exists:
            return np.zeros(np.shape(values)[:-1], dtype=bool)
        units, lengths, axes = self._axes()
        with np.errstate(all="ignore"):
            along = (_SCALES[self.scale][0](np.asarray(values, dtype=float)) - self.centre) / units @ axes
            return np.sum(np.square(along / np.maximum(lengths, 1e-7)), axis=-1) <= self.squared_radius

    def boundary(self, n_angles: int) -> Array:
        """The two ends (2, 1), a closed curve (n, 2), or a closed mesh (n, n, 3)."""
        around = np.linspace(0, 2 * np.pi, n_angles)
        sphere = np.column_stack([np.cos(around), np.sin(around)])
        if len(self.centre) == 1:
            sphere = np.array([[-1.0], [1.0]])
        elif len(self.centre) == 3:
            down = around[:, None, None] / 2
            heights = np.broadcast_to(np.cos(down), (n_angles, n_angles, 1))
            sphere = np.concatenate([np.sin(down) * sphere, heights], axis=-1)
        if not self.exists:
            return np.full(sphere.shape, np.nan)
        units, lengths, axes = self._axes()
        with np.errstate(over="ignore"):
            return _SCALES[self.scale][1](
                self.centre + np.sqrt(self.squared_radius) * (sphere * lengths) @ axes.T * units
            )

    def _axes(self) -> tuple[Array, Array, Array]:
        units = np.maximum(standard_errors(self.cov), 1e-150)
        variances, axes = np.linalg.eigh(self.cov / np.outer(units, units))
        return units, np.sqrt(np.maximum(variances, 0)), axes


def fraction_region(estimate: Array, cov: Array, level: float, df: float) -> Ellipsoid:
    """For TCFs: on the logit scale under the jackknife; else plain, or probit if that leaves the cube."""
    if np.isfinite(df):
        return Ellipsoid.around(estimate, cov, level, df, "logit")
    plain = Ellipsoid.around(estimate, cov, level, df)
    low, high = plain.limits()
    if (low < 0).any() or (high > 1).any():
        return Ellipsoid.around(estimate, cov, level, df, "probit")
    return plain


def largest_statistics(deviations: Array, df: float) -> Array:
    """Sorted draws of the largest |t| among estimates with the given deviations (R, m).

    The seed is fixed, so a result never changes between runs.
    """
    lengths = np.linalg.norm(deviations, axis=0)
    _, sizes, directions = np.linalg.svd(
        deviations[:, lengths > 0] / lengths[lengths > 0], full_matrices=False
    )
    root = (sizes[:, None] * directions)[sizes > 1e-6]
    generator = np.random.default_rng(0)
    largest = np.concatenate(
        [
            np.abs(generator.standard_normal((part.stop - part.start, len(root))) @ root).max(
                axis=1, initial=0
            )
            for part in batch_slices(_SIMULATIONS, 2**20 // (root.shape[1] + 1) + 1)
        ]
    )
    if np.isfinite(df):
        largest /= np.sqrt(generator.chisquare(df, _SIMULATIONS) / df)
    return np.sort(largest)
