"""The normal distributions that every model ends in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array


class Normals(NamedTuple):
    """A distribution per class, on the last axis: N(μ_i, σ_c² + σ_i²)."""

    means: Array  # (..., K)
    sd_parts: Array  # (..., 1 + K): σ_c, which a cluster's subjects share, then each class's residual σ_i

    @property
    def sds(self) -> Array:
        """s_i = √(σ_c² + σ_i²), the SD of subjects from different clusters: (..., K)."""
        return np.hypot(self.sd_parts[..., :1], self.sd_parts[..., 1:])

    @property
    def in_order(self) -> Array:
        """Whether μ_1 < ... < μ_K."""
        return np.all(self.means[..., :-1] < self.means[..., 1:], axis=-1)


def log_normal_density(z: ArrayLike) -> Array:
    """log φ(z). SciPy offers it only through the slow import of scipy.stats."""
    return -0.5 * (np.square(z) + np.log(2 * np.pi))


def normal_density(z: ArrayLike) -> Array:
    """φ(z)."""
    return np.exp(log_normal_density(z))
