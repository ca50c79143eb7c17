"""What the rank model's parameter vector means. `likelihood` says what it holds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.models.ranks.knots import Knots
from clusroc.models.ranks.likelihood import RankParameters
from clusroc.models.ranks.scale import RankScale
from clusroc.models.regressions import ClassRegressions

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class RankParametrisation:
    """See `interface.Parametrisation`. Design rows end in the q columns of the spread.

    With M markers, vector b of a batch belongs to marker b mod M.
    """

    origin: Array  # (K, p), as in the layout
    rotation: Array  # (K, p, p)
    spread_origin: Array  # (q,)
    spread_rotation: Array  # (q, q)
    sign: int
    knots: Knots  # stacked
    smooth_knots: Knots

    def take(self, members: Array) -> Self:
        return replace(self, knots=self.knots.take(members), smooth_knots=self.smooth_knots.take(members))

    def without_ties(self) -> Self:
        return replace(self, knots=self.smooth_knots)

    def _unpack(self, params: Array) -> RankParameters:
        n_classes, width = self.origin.shape
        return RankParameters.unpack(params, n_classes, width, len(self.spread_origin))

    def regressions(self, params: Array) -> ClassRegressions:
        coefficients, log_sds, spread, _ = self._unpack(params)
        no_cluster_sd = np.zeros((len(params), 1))
        return ClassRegressions(
            origin=self.origin,
            slopes=np.einsum("ipq,biq->ibp", self.rotation, coefficients),
            sd_parts=np.hstack([no_cluster_sd, np.exp(log_sds)]),
            spread_origin=self.spread_origin,
            spread_slopes=spread @ self.spread_rotation.T,
        )

    def normals(self, params: Array, matrix: Array) -> Normals:
        return self.regressions(params).normals(matrix)

    def scale(self, params: Array) -> RankScale:
        knots = self.knots
        n_markers = len(knots.lows)
        if n_markers > 1:
            knots = knots.take(np.arange(len(params)) % n_markers)
        return RankScale(knots.places(self._unpack(params).cuts), knots.lows, knots.highs, self.sign)

    def stretch_and_shift(self, params: Array) -> tuple[Array, Array]:
        """To the axis on which the first class is standard normal where every covariate is 0."""
        intercept_only = np.zeros((1, self.origin.shape[1] + len(self.spread_origin)))
        intercept_only[0, 0] = 1
        normals = self.normals(params, intercept_only)
        stretch = 1 / normals.sds[:, 0, 0]
        return stretch, -stretch * normals.means[:, 0, 0]

    def reported(self, params: Array) -> Array:
        """The β_i on the user's design, each class's SD over the first's, and the spread's δ."""
        on_basis, log_sds, spread, _ = self._unpack(params)
        stretch, _ = self.stretch_and_shift(params)
        coefficients = np.einsum("ipq,biq,b->bip", self.rotation, on_basis, stretch)
        intercepts = coefficients[:, :, 0] - np.vecdot(coefficients, self.origin)
        coefficients[:, :, 0] = intercepts - intercepts[:, :1]
        return np.hstack(
            [coefficients.reshape(len(params), -1), np.exp(log_sds), spread @ self.spread_rotation.T]
        )

    def reported_jacobian(self, params: Array) -> Array:
        """By central differences."""
        steps = _STEP * np.eye(len(params))
        return (self.reported(params + steps) - self.reported(params - steps)).T / (2 * _STEP)
