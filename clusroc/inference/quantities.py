"""Each quantity that users ask for, written once as a function of a batch of any model's parameters.

``values`` maps vectors (B, D) to (B, m, d): m rows, each with d numbers whose joint covariance is of
interest. ``jacobian`` gives their derivatives, (B, m, d, D).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from clusroc.accuracy import fractions, volume
from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.accuracy.normal import Normals
from clusroc.accuracy.optimality import threshold_gradients
from clusroc.accuracy.tied_thresholds import thresholds_outside_ties
from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models.interface import Parametrisation

_STEP = 1e-5
_POINTS_AT_ONCE = 4096


class Quantity(Protocol):
    @property
    def cost(self) -> int:
        """Roughly how many numbers one parameter vector gives rise to."""

    def values(self, params: Array) -> Array: ...

    def jacobian(self, params: Array) -> Array: ...


def by_parameters(function: Callable[[Array], Array], params: Array) -> Array:
    """Central differences (B, ..., D). For a model's own part, which is smooth and mostly linear."""
    size = params.shape[1]
    nudged = params + _STEP * np.stack([np.eye(size), -np.eye(size)])[:, :, None]
    values = function(nudged.reshape(-1, size))
    above, below = np.broadcast_to(values, (nudged.size // size, *values.shape[1:])).reshape(
        *nudged.shape[:3], *values.shape[1:]
    )
    with np.errstate(invalid="ignore"):
        return np.moveaxis(np.where(above == below, 0, above - below), 0, -1) / (2 * _STEP)


@dataclass(frozen=True, eq=False)
class AtPoints(ABC):
    parametrisation: Parametrisation
    matrix: Array  # (m, p) design rows

    @property
    def cost(self) -> int:
        return len(self.matrix)

    @abstractmethod
    def values(self, params: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, params: Array) -> Array: ...

    def at(self, rows: slice) -> Self:
        return replace(self, matrix=self.matrix[rows])

    def normals(self, params: Array) -> Normals:
        return self.parametrisation.normals(params, self.matrix)

    def ties(self, params: Array) -> Array:
        """(B or 1, 1, T, 2)."""
        return self.parametrisation.scale(params).ties[:, None]

    def _through_parts(self, params: Array, by_means: Array, by_sd_parts: Array) -> Array:
        """The chain rule, from derivatives (B, m, d, ...) by the fields of ``normals``."""
        means = by_parameters(lambda nudged: self.normals(nudged).means, params)
        parts = by_parameters(lambda nudged: self.normals(nudged).sd_parts, params)
        return by_means @ means + by_sd_parts @ parts

    def _through_normals(self, params: Array, by_normals: Array) -> Array:
        """From derivatives (B, m, d, 2K) by the means and the SDs across clusters."""
        normals, (by_means, by_sds) = self.normals(params), np.split(by_normals, 2, axis=-1)
        shares = by_sds / normals.sds[:, :, None]
        shares = np.concatenate([shares.sum(axis=-1, keepdims=True), shares], axis=-1)
        return self._through_parts(params, by_means, normals.sd_parts[:, :, None] * shares)

    def _scale_jacobian(self, params: Array, values: Array) -> Array:
        """Of the places on the normal axis of marker values (1, m, d)."""
        return by_parameters(lambda nudged: self.parametrisation.scale(nudged).to_normal(values), params)


@dataclass(frozen=True, eq=False)
class Hum(AtPoints):
    """The population's: that of K subjects from K different clusters. Ties share the credit."""

    def values(self, params: Array) -> Array:
        normals = self.normals(params)
        return volume.recorded_hum(normals.means, normals.sds, self.ties(params))[..., None]

    def jacobian(self, params: Array) -> Array:
        if self.ties(params).size:
            return by_parameters(self.values, params)
        normals = self.normals(params)
        return self._through_normals(params, volume.hum_gradients(normals.means, normals.sds)[:, :, None])


@dataclass(frozen=True, eq=False)
class Components(AtPoints):
    """Weighted sums of the published five: ``weights`` is (d, 5). One row of them gives the VUS."""

    weights: Array

    def values(self, params: Array) -> Array:
        return volume.component_probabilities(*self.normals(params)) @ self.weights.T

    def jacobian(self, params: Array) -> Array:
        gradients = self.weights @ volume.component_gradients(*self.normals(params))
        return self._through_parts(params, gradients[..., :3], gradients[..., 3:])


def accuracy(parametrisation: Parametrisation, matrix: Array, components: Array | None) -> Hum | Components:
    """The HUM, or the VUS with these weights (5,) on the components."""
    return (
        Hum(parametrisation, matrix)
        if components is None
        else Components(parametrisation, matrix, np.atleast_2d(components))
    )


@dataclass(frozen=True, eq=False)
class Average:
    """Means of the rows of another quantity, each with its own ``shares`` (means, m)."""

    quantity: AtPoints
    shares: Array
    offset: Array | float = 0.0  # what rows that stand in for others miss

    @property
    def cost(self) -> int:
        return self.quantity.cost

    def values(self, params: Array) -> Array:
        return self._mean(lambda part: part.values(params)) + self.offset

    def jacobian(self, params: Array) -> Array:
        return self._mean(lambda part: part.jacobian(params))

    def _mean(self, of: Callable[[Quantity], Array]) -> Array:
        parts = (
            np.einsum("gm,bm...->bg...", self.shares[:, rows], of(self.quantity.at(rows)))
            for rows in batch_slices(self.shares.shape[1], _POINTS_AT_ONCE)
        )
        return np.asarray(sum(parts))


@dataclass(frozen=True, eq=False)
class Fractions(AtPoints):
    """The TCFs at fixed thresholds (m or 1, K − 1) on the marker's own scale."""

    thresholds: Array

    def _arguments(self, params: Array) -> tuple[Array, Array, Array]:
        normals = self.normals(params)
        return self.parametrisation.scale(params).to_normal(self.thresholds[None]), normals.means, normals.sds

    def values(self, params: Array) -> Array:
        return fractions.class_fractions(*self._arguments(params))

    def jacobian(self, params: Array) -> Array:
        gradients = fractions.fraction_gradients(*self._arguments(params))
        by_thresholds, by_normals = np.split(gradients, [self.thresholds.shape[1]], axis=-1)
        by_scale = by_thresholds @ self._scale_jacobian(params, self.thresholds[None])
        return by_scale + self._through_normals(params, by_normals)


@dataclass(frozen=True, eq=False)
class Sensitivities(AtPoints):
    """The ROC curve of two classes, with a row per point and specificity."""

    specificities: Array

    @property
    def cost(self) -> int:
        return len(self.matrix) * len(self.specificities)

    def values(self, params: Array) -> Array:
        normals = self.normals(params)
        means, sds = normals.means[:, :, None], normals.sds[:, :, None]
        return fractions.curve(self.specificities, means, sds, self.ties(params)[:, None]).reshape(
            len(params), -1, 1
        )

    def jacobian(self, params: Array) -> Array:
        return by_parameters(self.values, params)


@dataclass(frozen=True, eq=False)
class ThresholdQuantity(AtPoints):
    """Optimal thresholds on the marker's own scale, with a row per point and goal, points first."""

    goals: tuple[Goal, ...]

    def ends(self, params: Array, goal: Goal) -> Array:
        """Between which a goal's thresholds must lie on the normal axis, (B or 1, 1, 2)."""
        scale = self.parametrisation.scale(params)
        ends = scale.ends[:, None]
        if goal.bounds is None:
            return ends
        bounds = np.sort(scale.to_normal(np.array([[goal.bounds]], dtype=float)))
        return np.clip(bounds, ends[..., :1], ends[..., 1:])

    def on_normal_axis(self, params: Array) -> Array:
        normals = self.normals(params)
        found = np.stack(
            [
                thresholds_outside_ties(
                    goal, normals.means, normals.sds, self.ends(params, goal), self.ties(params)
                )
                for goal in self.goals
            ],
            axis=2,
        )
        return found.reshape(len(params), -1, found.shape[-1])

    def values(self, params: Array) -> Array:
        return self.parametrisation.scale(params).to_marker(self.on_normal_axis(params))

    def jacobian(self, params: Array) -> Array:
        if self.goals[0].criterion == TARGET:  # a plain quantile
            return by_parameters(self.values, params)
        places, normals, scale = (
            self.on_normal_axis(params),
            self.normals(params),
            self.parametrisation.scale(params),
        )
        means, sds = (part[0] for part in np.broadcast_arrays(normals.means, normals.sds))
        gradients = np.concatenate(
            [
                threshold_gradients(
                    goal, places[0, i :: len(self.goals)], means, sds, self.ends(params, goal)[0]
                )
                for i, goal in enumerate(self.goals)
            ],
            axis=1,
        )
        values = scale.to_marker(places)
        moves = self._through_normals(params, gradients[None]).reshape(*places.shape, -1)
        jacobian = (moves - self._scale_jacobian(params, values)) / scale.slopes(values)[..., None]
        # An end that holds one threshold moves with the parameters too, and the others may follow it.
        held = (np.isnan(jacobian[..., 0]) & np.isfinite(places)).any(axis=-1)[..., None, None]
        if held.any() and any(np.isfinite(self.ends(params, goal)).any() for goal in self.goals):
            return np.where(held & ~np.isnan(jacobian), by_parameters(self.values, params), jacobian)
        return jacobian


@dataclass(frozen=True, eq=False)
class BootstrapThresholds(ThresholdQuantity):
    """NaN where ClusROC's bootstrap rejects a refit: the means are out of order, or no marker has them.

    ClusROC asks for transformed means above 0, which depends on the units. That they have a back-transform
    does not, and gives its published standard errors.
    """

    def normals(self, params: Array) -> Normals:
        normals = super().normals(params)
        possible = ~np.isnan(self.parametrisation.scale(params).to_marker(normals.means)).any(axis=-1)
        return normals._replace(
            means=np.where((normals.in_order & possible)[..., None], normals.means, np.nan)
        )


@dataclass(frozen=True, eq=False)
class Parameters:
    """The reported parameters, as one row."""

    parametrisation: Parametrisation
    cost: int = 1

    def values(self, params: Array) -> Array:
        return self.parametrisation.reported(params)[:, None]

    def jacobian(self, params: Array) -> Array:
        return np.stack([self.parametrisation.reported_jacobian(vector) for vector in params])[:, None]
