"""The identity and the Box-Cox scale, each standardised so that the solvers see numbers near 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox


def standardise(markers: Array, is_boxcox: bool) -> tuple[Array, Array, Array]:
    """The *working values* of markers (..., n), with each marker's centre and unit.

    They are (y − mean)/(mean absolute deviation), or under Box-Cox log(y/g) for the geometric mean g.
    """
    if is_boxcox:
        unit = np.exp(np.log(markers).mean(axis=-1))
        return np.log(markers / unit[..., None]), np.zeros_like(unit), unit
    centre = markers.mean(axis=-1)
    centred = markers - centre[..., None]
    unit = np.abs(centred).mean(axis=-1)
    return centred / unit[..., None], centre, unit


class Continuous(ABC):
    """A scale without ties or ends."""

    ties = np.empty((1, 0, 2))
    ends = np.array([[-np.inf, np.inf]])

    @abstractmethod
    def to_normal(self, values: Array) -> Array: ...

    def to_normal_below(self, values: Array) -> Array:
        return self.to_normal(values)


@dataclass(frozen=True, eq=False)
class IdentityScale(Continuous):
    """The normal axis is (y − centre)/unit."""

    centre: Array
    unit: Array  # negative for a marker that falls along the classes

    def to_normal(self, values: Array) -> Array:
        return (values - self.centre) / self.unit

    def to_marker(self, normal: Array) -> Array:
        return self.centre + self.unit * normal

    def slopes(self, values: Array) -> Array:
        return np.ones(values.shape) / self.unit


@dataclass(frozen=True, eq=False)
class BoxCoxScale(Continuous):
    """The normal axis is sign × (y/unit)^(λ). A threshold of 0 or ∞ lies at an end of it."""

    unit: Array
    power: Array
    sign: int

    def _logs(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(values / self.unit)

    def to_normal(self, values: Array) -> Array:
        logs = self._logs(values)
        return self.sign * np.where(np.isinf(logs), logs, boxcox.transform(logs, self.power))

    def to_marker(self, normal: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.unit * np.exp(boxcox.inverse(self.sign * normal, self.power))

    def slopes(self, values: Array) -> Array:
        logs = self._logs(values)
        return self.sign * np.exp((self.power - 1) * np.where(np.isinf(logs), 0, logs)) / self.unit
