"""What the rank model's parameter vector means. `likelihood` says what it holds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.models.ranks.knots import Knots
from clusroc.models.ranks.likelihood import split
from clusroc.models.ranks.scale import RankScale
from clusroc.models.regressions import ClassRegressions

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class RankParametrisation:
    """Design rows end in the q columns of the spread. Vectors run through the M markers again and again."""

    origin: Array  # (K, p), as in the layout
    rotation: Array  # (K, p, p)
    spread_origin: Array  # (q,)
    spread_rotation: Array  # (q, q)
    sign: int
    knots: Knots  # stacked
    smooth_knots: Knots

    def take(self, members: Array) -> Self:
        knots, smooth = (Knots(*(part[members] for part in own)) for own in (self.knots, self.smooth_knots))
        return replace(self, knots=knots, smooth_knots=smooth)

    def without_ties(self) -> Self:
        return replace(self, knots=self.smooth_knots)

    def _split(self, params: Array) -> tuple[Array, Array, Array, Array]:
        return split(params, len(self.origin), self.origin.shape[1], len(self.spread_origin))

    def regressions(self, params: Array) -> ClassRegressions:
        coefficients, log_sds, spread, _ = self._split(params)
        return ClassRegressions(
            self.origin,
            np.einsum("ipq,biq->ibp", self.rotation, coefficients),
            np.hstack([np.zeros((len(params), 1)), np.exp(log_sds)]),
            self.spread_origin,
            spread @ self.spread_rotation.T,
        )

    def normals(self, params: Array, matrix: Array) -> Normals:
        return self.regressions(params).normals(matrix)

    def scale(self, params: Array) -> RankScale:
        knots, n_markers = self.knots, len(self.knots.lows)
        if n_markers > 1:
            knots = Knots(*(np.tile(part, (len(params) // n_markers, 1)) for part in knots))
        return RankScale(knots.places(self._split(params)[-1]), knots.lows, knots.highs, self.sign)

    def stretch_and_shift(self, params: Array) -> tuple[Array, Array]:
        """To the axis on which the first class is standard normal where every covariate is 0."""
        row = np.zeros((1, self.origin.shape[1] + len(self.spread_origin)))
        row[0, 0] = 1
        normals = self.normals(params, row)
        stretch = 1 / normals.sds[:, 0, 0]
        return stretch, -stretch * normals.means[:, 0, 0]

    def reported(self, params: Array) -> Array:
        (coefficients, log_sds, spread, _), (stretch, _) = self._split(params), self.stretch_and_shift(params)
        slopes = np.einsum("ipq,biq,b->bip", self.rotation, coefficients, stretch)
        intercepts = slopes[:, :, 0] - np.vecdot(slopes, self.origin)
        slopes[:, :, 0] = intercepts - intercepts[:, :1]
        return np.hstack([slopes.reshape(len(params), -1), np.exp(log_sds), spread @ self.spread_rotation.T])

    def reported_jacobian(self, params: Array) -> Array:
        steps = _STEP * np.eye(len(params))
        return (self.reported(params + steps) - self.reported(params - steps)).T / (2 * _STEP)
