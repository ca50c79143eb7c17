"""The parameter vector of a model that is linear in each class, on the identity or the Box-Cox scale.

A vector holds, in this order and for the working values of `scales.standardise`:

    Kp coefficients on the layout's basis, class by class
    σ_c, which is 0 without a cluster effect
    σ_1 to σ_K
    λ, which is 1 without Box-Cox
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

POWER = -1  # the column of λ


def pack(coefficients: Array, sds: Array, power: Array) -> Array:
    """Vectors (B, D) from coefficients (B, K, p), SDs (B, 1 + K) and λ (B,)."""
    return np.column_stack([coefficients.reshape(len(sds), -1), sds, power])


def sd_columns(n_classes: int) -> slice:
    """Of σ_c, σ_1, ..., σ_K."""
    return slice(-n_classes - 2, POWER)


@dataclass(frozen=True, eq=False)
class LinearParametrisation:
    """See `interface.Parametrisation`."""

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
        slopes = self.coefficients(params).swapaxes(0, 1) @ self.rotation.mT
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
        """(B,) each. The reported scale, y or y^(λ), is stretch × the working scale + shift.

        Under Box-Cox, y^(λ) = g^λ (y/g)^(λ) + g^(λ).
        """
        if not self.is_boxcox:
            return np.full(len(params), self.unit), np.full(len(params), self.centre)
        power = params[:, POWER]
        return self.unit**power, boxcox.transform(np.log(self.unit), power)

    def reported(self, params: Array) -> Array:
        stretch, shift = self.to_reported(params)
        coefficients = np.einsum(
            "ipq,biq,b->bip", self._basis_to_design(), self.coefficients(params), stretch
        )
        coefficients[:, :, 0] += shift[:, None]
        sds = self.sds(params) * stretch[:, None]
        return pack(coefficients, sds, params[:, POWER])[:, self._is_reported]

    def reported_jacobian(self, params: Array) -> Array:
        """Derivatives of `reported` by one vector (D,), with a row for each reported number.

        A reported number is stretch × the working one, plus a shift for an intercept. Under Box-Cox the
        stretch is g^λ, whose derivative by λ is g^λ log g.
        """
        width = self.origin.shape[1]
        jacobian = np.eye(len(params))
        for i, to_design in enumerate(self._basis_to_design()):
            columns = slice(i * width, (i + 1) * width)
            jacobian[columns, columns] = to_design
        stretch, _ = self.to_reported(params[None])
        jacobian[:POWER] *= stretch
        if self.is_boxcox:  # the stretch g^λ and the shift g^(λ) move with λ
            log_unit = np.log(self.unit)
            _, shift_by_power, _ = boxcox.derivatives(log_unit, params[POWER])
            intercepts = slice(0, self.origin.size, width)
            jacobian[:POWER, POWER] = log_unit * (jacobian[:POWER] @ params)
            jacobian[intercepts, POWER] += shift_by_power
        return jacobian[self._is_reported]

    @property
    def _is_reported(self) -> Array:
        """(D,): σ_c and λ are left out where the model lacks them."""
        is_reported = np.ones(self.origin.size + len(self.origin) + 2, dtype=bool)
        is_reported[self.origin.size] = self.has_cluster_effect
        is_reported[POWER] = self.is_boxcox
        return is_reported

    def _basis_to_design(self) -> Array:
        """(K, p, p): from coefficients on the basis to those on the user's design, which is not centred."""
        matrices = self.rotation.copy()
        matrices[:, 0] -= np.einsum("ip,ipq->iq", self.origin, self.rotation)
        return matrices
