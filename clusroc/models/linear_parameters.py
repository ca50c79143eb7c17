"""The parameter vector of a model that is linear in each class, on the identity or the Box-Cox scale.

A vector holds the Kp coefficients on the layout's basis, σ_c (0 without a cluster effect), σ_1 to σ_K and
λ (1 without Box-Cox), all for the standardised marker.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.interface import Scale
from clusroc.models.regressions import ClassRegressions
from clusroc.models.scales import BoxCoxScale, IdentityScale

POWER = -1


def pack(coefficients: Array, sds: Array, power: Array) -> Array:
    return np.column_stack([coefficients.reshape(len(sds), -1), sds, power])


def sd_columns(n_classes: int) -> slice:
    return slice(-n_classes - 2, POWER)


@dataclass(frozen=True, eq=False)
class LinearParametrisation:
    origin: Array  # (K, p), as in the layout
    rotation: Array  # (K, p, p)
    centre: Array  # (M,) for each marker
    unit: Array  # (M,)
    is_boxcox: bool
    has_cluster_effect: bool
    sign: int

    def take(self, members: Array) -> Self:
        return replace(self, centre=self.centre[members], unit=self.unit[members])

    def without_ties(self) -> Self:
        return self

    def coefficients(self, params: Array) -> Array:
        """(B, K, p)."""
        return params[:, : self.origin.size].reshape(len(params), *self.origin.shape)

    def sds(self, params: Array) -> Array:
        return params[:, sd_columns(len(self.origin))]

    def regressions(self, params: Array) -> ClassRegressions:
        slopes = np.einsum("ipq,biq->ibp", self.rotation, self.coefficients(params))
        return ClassRegressions(self.origin, self.sign * slopes, self.sds(params))

    def normals(self, params: Array, matrix: Array) -> Normals:
        return self.regressions(params).normals(matrix)

    def scale(self, params: Array) -> Scale:
        if self.is_boxcox:
            return BoxCoxScale(self.unit[:, None, None], params[:, POWER, None, None], self.sign)
        return IdentityScale(self.centre[:, None, None], self.sign * self.unit[:, None, None])

    def stretch_and_shift(self, params: Array) -> tuple[Array, Array]:
        stretch, shift = self.to_reported(params)
        return self.sign * stretch, shift

    def to_reported(self, params: Array) -> tuple[Array, Array]:
        """The reported scale (y, or its Box-Cox transform) is stretch * working + shift."""
        if not self.is_boxcox:
            return np.full(len(params), self.unit), np.full(len(params), self.centre)
        return self.unit ** params[:, POWER], boxcox.transform(np.log(self.unit), params[:, POWER])

    def reported(self, params: Array) -> Array:
        stretch, shift = self.to_reported(params)
        coefficients = np.einsum("ipq,biq,b->bip", self._to_design(), self.coefficients(params), stretch)
        coefficients[:, :, 0] += shift[:, None]
        return pack(coefficients, self.sds(params) * stretch[:, None], params[:, POWER])[:, self._shown]

    def reported_jacobian(self, params: Array) -> Array:
        jacobian, width = np.eye(len(params)), self.origin.shape[1]
        for i, block in enumerate(self._to_design()):
            columns = slice(i * width, (i + 1) * width)
            jacobian[columns, columns] = block
        jacobian[:POWER] *= self.to_reported(params[None])[0]
        if self.is_boxcox:
            log_unit = np.log(self.unit)
            jacobian[:POWER, POWER] = log_unit * (jacobian[:POWER] @ params)
            jacobian[: self.origin.size : width, POWER] += boxcox.derivatives(log_unit, params[POWER])[1]
        return jacobian[self._shown]

    @property
    def _shown(self) -> Array:
        shown = np.ones(self.origin.size + len(self.origin) + 2, dtype=bool)
        shown[[self.origin.size, POWER]] = self.has_cluster_effect, self.is_boxcox
        return shown

    def _to_design(self) -> Array:
        """(K, p, p): coefficients on the basis to coefficients on the user's design."""
        matrices = self.rotation.copy()
        matrices[:, 0] -= np.einsum("ip,ipq->iq", self.origin, self.rotation)
        return matrices
