"""The standard normal density, which scipy offers only through the slow import of scipy.stats."""

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array


def log_normal_density(z: ArrayLike) -> Array:
    return -0.5 * (np.square(z) + np.log(2 * np.pi))


def normal_density(z: ArrayLike) -> Array:
    return np.exp(log_normal_density(z))
