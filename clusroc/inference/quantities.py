"""Each quantity that users ask for, written once as a function of a batch of parameter vectors.

``values`` maps working vectors (B, D) to (B, m, d): m rows, each with d numbers whose joint covariance
is of interest. ``jacobian`` gives their derivatives, (B, m, d, D).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from clusroc.accuracy import fractions, volume
from clusroc.accuracy.criteria import Goal, threshold_gradients
from clusroc.accuracy.thresholds import optimal_thresholds
from clusroc.aliases import Array
from clusroc.models.layout import Layout
from clusroc.models.mixed.parameters import (
    POWER,
    SDS,
    MarkerScale,
    coefficients_of,
    reported,
    reported_jacobian,
)


class Quantity(Protocol):
    @property
    def cost(self) -> int:
        """Roughly how many numbers one parameter vector gives rise to."""

    def values(self, params: Array) -> Array: ...

    def jacobian(self, params: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class AtPoints:
    basis: Array  # (m, 3, p) covariate points on the layout's basis

    @property
    def cost(self) -> int:
        return len(self.basis)

    def means(self, params: Array) -> Array:
        """(B, m, 3)."""
        return np.einsum("mip,bip->bmi", self.basis, coefficients_of(params))

    def normals(self, params: Array) -> tuple[Array, Array]:
        """The classes' means (B, m, 3) and total SDs (B, 1, 3)."""
        return self.means(params), fractions.total_sds(params[:, None, SDS])

    def _by_parameters(self, by_means: Array, by_sds: Array, by_power: Array | float = 0.0) -> Array:
        by_coefficients = by_means[..., None] * self.basis[:, None]
        rows = by_means.shape[:-1]
        parts = [by_coefficients.reshape(*rows, -1), by_sds, np.broadcast_to(by_power, rows)[..., None]]
        return np.concatenate(parts, axis=-1)

    def _through_normals(self, params: Array, by_normals: Array, by_power: Array) -> Array:
        """From derivatives (B, m, d, 6) by the means and the total SDs."""
        sds = params[:, None, None, SDS]
        shares = by_normals[..., 3:] / fractions.total_sds(sds)
        by_sds = sds * np.concatenate([shares.sum(axis=-1, keepdims=True), shares], axis=-1)
        return self._by_parameters(by_normals[..., :3], by_sds, by_power)


@dataclass(frozen=True, eq=False)
class Volume(AtPoints):
    """Weighted sums of the five components: ``weights`` is (d, 5). One row of them gives the VUS."""

    weights: Array

    def values(self, params: Array) -> Array:
        return volume.component_probabilities(self.means(params), params[:, None, SDS]) @ self.weights.T

    def jacobian(self, params: Array) -> Array:
        gradients = self.weights @ volume.component_gradients(self.means(params), params[:, None, SDS])
        return self._by_parameters(gradients[..., :3], gradients[..., 3:])


@dataclass(frozen=True, eq=False)
class Average:
    """The rows of another quantity, averaged with ``shares``."""

    quantity: Quantity
    shares: Array

    @property
    def cost(self) -> int:
        return self.quantity.cost

    def values(self, params: Array) -> Array:
        return np.einsum("m,bmd->bd", self.shares, self.quantity.values(params))[:, None]

    def jacobian(self, params: Array) -> Array:
        return np.einsum("m,bmdp->bdp", self.shares, self.quantity.jacobian(params))[:, None]


@dataclass(frozen=True, eq=False)
class Fractions(AtPoints):
    """The TCFs at fixed thresholds (m, 2) on the marker's own scale."""

    thresholds: Array
    scale: MarkerScale

    def _working(self, params: Array) -> Array:
        return self.scale.to_working(self.thresholds[None], params[:, POWER, None, None])

    def values(self, params: Array) -> Array:
        return fractions.class_fractions(self._working(params), *self.normals(params))

    def jacobian(self, params: Array) -> Array:
        gradients = fractions.fraction_gradients(self._working(params), *self.normals(params))
        _, by_power = self.scale.slopes(self.thresholds[None], params[:, POWER, None, None])
        by_power = np.vecdot(gradients[..., :2], by_power[:, :, None])
        return self._through_normals(params, gradients[..., 2:], by_power)


@dataclass(frozen=True, eq=False)
class Thresholds(AtPoints):
    """Optimal thresholds on the marker's own scale, with a row per point and goal, points first."""

    goals: tuple[Goal, ...]
    scale: MarkerScale

    def working(self, params: Array) -> Array:
        """(B, m, goals, 2)."""
        means, sds = self.normals(params)
        return np.stack([optimal_thresholds(goal, means, sds) for goal in self.goals], axis=2)

    def values(self, params: Array) -> Array:
        return self.scale.to_original(
            self.working(params).reshape(len(params), -1, 2), params[:, POWER, None, None]
        )

    def jacobian(self, params: Array) -> Array:
        working, power = self.working(params), params[:, POWER, None, None]
        means, sds = (part.reshape(-1, 3) for part in np.broadcast_arrays(*self.normals(params)))
        gradients = np.concatenate(
            [
                threshold_gradients(goal, working[:, :, position].reshape(-1, 2), means, sds)
                for position, goal in enumerate(self.goals)
            ],
            axis=1,
        ).reshape(*working.shape[:2], -1, 6)
        original = self.scale.to_original(working.reshape(*working.shape[:2], -1), power)
        by_value, by_power = self.scale.slopes(original, power)
        jacobian = self._through_normals(params, gradients, -by_power) / by_value[..., None]
        return jacobian.reshape(len(params), -1, 2, params.shape[1])


@dataclass(frozen=True, eq=False)
class BootstrapThresholds(Thresholds):
    """NaN where ClusROC's bootstrap rejects a refit: the means are out of order, or no marker has them.

    ClusROC asks for transformed means above 0, which depends on the units. That they have a back-transform
    does not, and gives its published standard errors.
    """

    def normals(self, params: Array) -> tuple[Array, Array]:
        means, sds = super().normals(params)
        usable = fractions.in_order(means) & self.scale.possible(means, params[:, POWER, None, None]).all(
            axis=-1
        )
        return np.where(usable[..., None], means, np.nan), sds


@dataclass(frozen=True, eq=False)
class Parameters:
    """The reported parameters, as one row."""

    layout: Layout
    scale: MarkerScale
    cost: int = 1

    def values(self, params: Array) -> Array:
        return reported(params, self.layout, self.scale)[:, None]

    def jacobian(self, params: Array) -> Array:
        return np.stack([reported_jacobian(vector, self.layout, self.scale) for vector in params])[:, None]
