"""The calls that thresholds make under a model, at covariate points or summed over a study's subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.fractions import call_shares
from clusroc.aliases import Array
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.models.interface import Parametrisation, Scale

# Maps the share of each class that gets each call (B, rows, T, K, K), and the prevalences (B, rows, K),
# to the numbers of interest (B, rows, d).
CallMeasures = Callable[[Array, Array], Array]


def on_marker_scale(scale: Scale, places: Array, sign: int) -> Array:
    """Thresholds from the normal axis. One that Box-Cox cannot reach is below, or above, every marker."""
    thresholds = scale.to_marker(places)
    is_unreachable = np.isnan(thresholds) & ~np.isnan(places)
    return np.where(is_unreachable, np.where(sign * places < 0, 0, np.inf), thresholds)


@dataclass(frozen=True, eq=False)
class Performance:
    """Measures of T sets of thresholds, as a function of B parameter vectors.

    ``thresholds`` are goals, whose thresholds each vector finds anew, or numbers (m, T, K − 1) on the
    marker's scale. The result has a row for each of the m design rows, or else for each of ``n_groups``
    groups of subjects who are spread over those rows.
    """

    parametrisation: Parametrisation
    matrix: Array
    thresholds: tuple[Goal, ...] | Array
    measures: CallMeasures
    n_groups: int | None = None

    @property
    def seeks_thresholds(self) -> bool:
        return isinstance(self.thresholds, tuple)

    def places(self, params: Array) -> Array:
        """The thresholds on the normal axis, (B, m, T, K − 1)."""
        if isinstance(self.thresholds, tuple):
            optimum = ThresholdQuantity(self.parametrisation, self.matrix, self.thresholds)
            places = optimum.on_normal_axis(params)
        else:
            flat = self.thresholds.reshape(1, -1, self.thresholds.shape[-1])
            places = self.parametrisation.scale(params).to_normal(flat)
        return places.reshape(len(places), len(self.matrix), -1, places.shape[-1])

    def with_fixed_thresholds(self, params: Array, sign: int) -> Self:
        """Fixed where one parameter vector (1, D) puts them."""
        places = self.places(params)
        scale = self.parametrisation.scale(params)
        flat = on_marker_scale(scale, places.reshape(1, -1, places.shape[-1]), sign)
        return replace(self, thresholds=flat.reshape(places.shape[1:]))

    @np.errstate(all="ignore")  # a group may lack a class, and a refit may have failed
    def values(self, params: Array, subjects: Array) -> Array:
        """(B, rows, d). ``subjects`` are each class's weight: (B, m or 1, K), or (B, groups × m, K)."""
        normals = self.parametrisation.normals(params, self.matrix)
        shares = call_shares(self.places(params), normals.means[:, :, None], normals.sds[:, :, None])
        totals = subjects
        if self.n_groups is not None:
            weights = subjects.reshape(len(params), self.n_groups, len(self.matrix), -1)
            totals = weights.sum(axis=2)
            shares = np.einsum("bgmk,bmtkc->bgtkc", weights, shares) / totals[:, :, None, :, None]
        return self.measures(shares, totals / totals.sum(axis=-1, keepdims=True))
