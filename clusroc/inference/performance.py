"""The calls that thresholds make under a model, at covariate points or summed over a study's subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.fractions import call_shares
from clusroc.aliases import Array
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.models.interface import Parametrisation, Scale


def reachable(scale: Scale, places: Array, sign: int) -> Array:
    """Thresholds on the marker's scale. One that Box-Cox cannot reach is below, or above, every marker."""
    thresholds = scale.to_marker(places)
    return np.where(
        np.isnan(thresholds) & ~np.isnan(places), np.where(sign * places < 0, 0, np.inf), thresholds
    )


@dataclass(frozen=True, eq=False)
class Performance:
    """Of T tests: goals, whose thresholds each vector finds anew, or fixed thresholds (m, T, K − 1).

    ``measures`` maps the share of each class that gets each call (B, rows, T, K, K) and the classes' own
    shares (B, rows, K) to numbers (B, rows, d). The rows are the m points, or else ``n_groups`` groups.
    """

    parametrisation: Parametrisation
    matrix: Array
    tests: tuple[Goal, ...] | Array
    measures: Callable[[Array, Array], Array]
    n_groups: int | None = None

    def places(self, params: Array) -> Array:
        """(B, m, T, K − 1) on the normal axis."""
        if isinstance(self.tests, tuple):
            found = ThresholdQuantity(self.parametrisation, self.matrix, self.tests).on_normal_axis(params)
        else:
            found = self.parametrisation.scale(params).to_normal(
                self.tests.reshape(1, -1, self.tests.shape[-1])
            )
        return found.reshape(len(found), len(self.matrix), -1, found.shape[-1])

    def held(self, params: Array, sign: int) -> Self:
        """With the thresholds fixed where one vector (1, D) puts them."""
        places = self.places(params)
        flat = reachable(self.parametrisation.scale(params), places.reshape(1, -1, places.shape[-1]), sign)
        return replace(self, tests=flat.reshape(places.shape[1:]))

    @np.errstate(all="ignore")  # a group may lack a class, and a refit may have failed
    def values(self, params: Array, subjects: Any) -> Array:
        """``subjects`` are weights: (B, K) for points, and (B, groups × m × K) for groups."""
        normals = self.parametrisation.normals(params, self.matrix)
        shares = call_shares(self.places(params), normals.means[:, :, None], normals.sds[:, :, None])
        if self.n_groups is None:
            totals = subjects[:, None]
        else:
            weights = subjects.reshape(len(params), self.n_groups, len(self.matrix), -1)
            totals = weights.sum(axis=2)
            shares = np.einsum("bgmk,bmtkc->bgtkc", weights, shares) / totals[:, :, None, :, None]
        return self.measures(shares, totals / totals.sum(axis=-1, keepdims=True))
