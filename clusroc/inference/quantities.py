"""Each quantity that users ask for, written once as a function of a batch of any model's parameters.

``values`` maps vectors (B, D) to (B, m, d): m rows, each with d numbers whose joint covariance is of
interest. ``jacobian`` gives their derivatives, (B, m, d, D), for the delta method.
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
    """Something to estimate, as a function of a model's parameter vectors (B, D)."""

    @property
    def cost(self) -> int:
        """Roughly how many numbers one parameter vector gives rise to."""

    def values(self, params: Array) -> Array: ...

    def jacobian(self, params: Array) -> Array: ...


def by_parameters(function: Callable[[Array], Array], params: Array) -> Array:
    """Derivatives (B, ..., D) by central differences, (f(θ + h) − f(θ − h))/2h, in one call of ``function``.

    It is for the step from a model's parameters to its normals and scale, which is smooth and mostly linear.
    """
    n_vectors, size = params.shape
    steps = _STEP * np.stack([np.eye(size), -np.eye(size)])
    nudged = (params + steps[:, :, None]).reshape(-1, size)
    values = function(nudged)
    value_shape = values.shape[1:]
    # A result that does not depend on the parameters comes back only once.
    values = np.broadcast_to(values, (len(nudged), *value_shape))
    above, below = values.reshape(2, size, n_vectors, *value_shape)
    with np.errstate(invalid="ignore"):
        change = np.where(above == below, 0, above - below)  # 0 for an infinity that stays
    return np.moveaxis(change, 0, -1) / (2 * _STEP)


@dataclass(frozen=True, eq=False)
class AtPoints(ABC):
    """A `Quantity` at m covariate points."""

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

    def _chain_from_sd_parts(self, params: Array, by_means: Array, by_sd_parts: Array) -> Array:
        """The chain rule to the parameters, from derivatives (B, m, d, ...) by the fields of `Normals`."""
        means_jacobian = by_parameters(lambda nudged: self.normals(nudged).means, params)
        sd_parts_jacobian = by_parameters(lambda nudged: self.normals(nudged).sd_parts, params)
        return by_means @ means_jacobian + by_sd_parts @ sd_parts_jacobian

    def _chain_from_sds(self, params: Array, by_normals: Array) -> Array:
        """The same from derivatives (B, m, d, 2K) by the means and the total SDs s_i = √(σ_c² + σ_i²).

        ∂s_i/∂σ_c = σ_c/s_i and ∂s_i/∂σ_i = σ_i/s_i.
        """
        normals = self.normals(params)
        by_means, by_sds = np.split(by_normals, 2, axis=-1)
        over_sds = by_sds / normals.sds[:, :, None]
        for_each_part = np.concatenate([over_sds.sum(axis=-1, keepdims=True), over_sds], axis=-1)
        return self._chain_from_sd_parts(params, by_means, normals.sd_parts[:, :, None] * for_each_part)

    def _scale_jacobian(self, params: Array, values: Array) -> Array:
        """How fixed values of the marker (1, m, d) move on the normal axis with the parameters."""
        return by_parameters(lambda nudged: self.parametrisation.scale(nudged).to_normal(values), params)


@dataclass(frozen=True, eq=False)
class Hum(AtPoints):
    """The population's HUM: that of K subjects from K different clusters. Ties share the credit."""

    def values(self, params: Array) -> Array:
        normals = self.normals(params)
        return volume.hum_with_ties(normals.means, normals.sds, self.ties(params))[..., None]

    def jacobian(self, params: Array) -> Array:
        if self.ties(params).size:
            return by_parameters(self.values, params)
        normals = self.normals(params)
        return self._chain_from_sds(params, volume.hum_gradients(normals.means, normals.sds)[:, :, None])


@dataclass(frozen=True, eq=False)
class VusComponents(AtPoints):
    """Weighted sums of the five `volume.COMPONENTS`. The published VUS is one such sum."""

    weights: Array  # (d, 5)

    def values(self, params: Array) -> Array:
        return volume.component_probabilities(*self.normals(params)) @ self.weights.T

    def jacobian(self, params: Array) -> Array:
        gradients = self.weights @ volume.component_gradients(*self.normals(params))
        return self._chain_from_sd_parts(params, gradients[..., :3], gradients[..., 3:])


def hum_quantity(
    parametrisation: Parametrisation, matrix: Array, components: Array | None
) -> Hum | VusComponents:
    """The HUM, or the VUS with these weights (5,) on the components."""
    if components is None:
        return Hum(parametrisation, matrix)
    return VusComponents(parametrisation, matrix, np.atleast_2d(components))


@dataclass(frozen=True, eq=False)
class Average:
    """Weighted means of another quantity over its covariate points, with a row for each mean."""

    quantity: AtPoints
    shares: Array  # (means, m), each row adding up to 1
    offset: Array | float = 0.0  # where similar points were pooled, what makes the estimate exact again

    @property
    def cost(self) -> int:
        return self.quantity.cost

    def values(self, params: Array) -> Array:
        return self._mean(lambda points: points.values(params)) + self.offset

    def jacobian(self, params: Array) -> Array:
        return self._mean(lambda points: points.jacobian(params))

    def _mean(self, evaluate: Callable[[Quantity], Array]) -> Array:
        partial_sums = (
            np.einsum("gm,bm...->bg...", self.shares[:, points], evaluate(self.quantity.at(points)))
            for points in batch_slices(self.shares.shape[1], _POINTS_AT_ONCE)
        )
        return np.asarray(sum(partial_sums))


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
        return by_scale + self._chain_from_sds(params, by_normals)


@dataclass(frozen=True, eq=False)
class Sensitivities(AtPoints):
    """The ROC curve of two classes, with a row per point and specificity."""

    specificities: Array

    @property
    def cost(self) -> int:
        return len(self.matrix) * len(self.specificities)

    def values(self, params: Array) -> Array:
        normals = self.normals(params)
        means = normals.means[:, :, None]
        sds = normals.sds[:, :, None]
        sensitivities = fractions.curve(self.specificities, means, sds, self.ties(params)[:, None])
        return sensitivities.reshape(len(params), -1, 1)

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
        """(B, m × goals, K − 1)."""
        normals = self.normals(params)
        ties = self.ties(params)
        by_goal = [
            thresholds_outside_ties(goal, normals.means, normals.sds, self.ends(params, goal), ties)
            for goal in self.goals
        ]
        places = np.stack(by_goal, axis=2)
        return places.reshape(len(params), -1, places.shape[-1])

    def values(self, params: Array) -> Array:
        return self.parametrisation.scale(params).to_marker(self.on_normal_axis(params))

    def jacobian(self, params: Array) -> Array:
        """At one vector. The scale h links a threshold y to its place t, so dy = (dt − ∂h/∂θ dθ)/h'(y)."""
        if self.goals[0].criterion == TARGET:  # a plain quantile
            return by_parameters(self.values, params)
        places = self.on_normal_axis(params)
        scale = self.parametrisation.scale(params)
        thresholds = scale.to_marker(places)
        relative_moves = self._places_jacobian(params, places) - self._scale_jacobian(params, thresholds)
        jacobian = relative_moves / scale.slopes(thresholds)[..., None]

        # An end that holds one threshold moves with the parameters too, and the others may follow it.
        is_held = np.isnan(jacobian[..., 0]) & np.isfinite(places)
        if is_held.any() and any(np.isfinite(self.ends(params, goal)).any() for goal in self.goals):
            follows = is_held.any(axis=-1)[..., None, None] & ~np.isnan(jacobian)
            return np.where(follows, by_parameters(self.values, params), jacobian)
        return jacobian

    def _places_jacobian(self, params: Array, places: Array) -> Array:
        """How the optimal places on the normal axis move with the parameters."""
        normals = self.normals(params)
        means, sds = np.broadcast_arrays(normals.means[0], normals.sds[0])
        n_goals = len(self.goals)
        by_goal = [
            threshold_gradients(goal, places[0, i::n_goals], means, sds, self.ends(params, goal)[0])
            for i, goal in enumerate(self.goals)
        ]
        by_normals = np.concatenate(by_goal, axis=1)[None]
        return self._chain_from_sds(params, by_normals).reshape(*places.shape, -1)


@dataclass(frozen=True, eq=False)
class BootstrapThresholds(ThresholdQuantity):
    """NaN where ClusROC's bootstrap rejects a refit: its means are out of order, or have no back-transform.

    ClusROC itself asks for transformed means above 0, which depends on the marker's units. Having a
    back-transform does not, and gives its published standard errors.
    """

    def normals(self, params: Array) -> Normals:
        normals = super().normals(params)
        has_back_transform = ~np.isnan(self.parametrisation.scale(params).to_marker(normals.means)).any(
            axis=-1
        )
        is_accepted = normals.in_order & has_back_transform
        return normals._replace(means=np.where(is_accepted[..., None], normals.means, np.nan))


@dataclass(frozen=True, eq=False)
class Parameters:
    """The reported parameters, as one row."""

    parametrisation: Parametrisation
    cost: int = 1

    def values(self, params: Array) -> Array:
        return self.parametrisation.reported(params)[:, None]

    def jacobian(self, params: Array) -> Array:
        return np.stack([self.parametrisation.reported_jacobian(vector) for vector in params])[:, None]
