"""The working parameter vector, and the marker's scale that links it to the reported one.

A vector holds the 3p coefficients on the layout's basis, σ_c, σ_1, σ_2, σ_3 and λ (1 without
Box-Cox), all for the standardised marker.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.layout import Layout

COEFFICIENTS = slice(None, -5)
SDS = slice(-5, -1)
POWER = -1


def pack(coefficients: Array, sds: Array, power: Array) -> Array:
    return np.column_stack([coefficients.reshape(len(sds), -1), sds, power])


def coefficients_of(params: Array) -> Array:
    """(..., 3, p)."""
    return params[..., COEFFICIENTS].reshape(*params.shape[:-1], 3, (params.shape[-1] - 5) // 3)


def standardise(markers: Array, is_boxcox: bool) -> tuple[Array, Array, Array]:
    """Working values, centres and units of markers (..., n): z-scores, or log(y/g) under Box-Cox."""
    if is_boxcox:
        unit = np.exp(np.log(markers).mean(axis=-1))
        return np.log(markers / unit[..., None]), np.zeros_like(unit), unit
    centre = markers.mean(axis=-1)
    centred = markers - centre[..., None]
    unit = np.abs(centred).mean(axis=-1)
    return centred / unit[..., None], centre, unit


@dataclass(frozen=True)
class MarkerScale:
    """Converts between the user's values and those on which the working model is normal."""

    centre: float
    unit: float
    is_boxcox: bool

    def _logs(self, values: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.divide(values, self.unit))

    def to_working(self, values: ArrayLike, power: ArrayLike) -> Array:
        if not self.is_boxcox:
            return np.subtract(values, self.centre) / self.unit
        logs = self._logs(values)
        return np.where(np.isinf(logs), logs, boxcox.transform(logs, power))

    def to_original(self, working: Array, power: ArrayLike) -> Array:
        if not self.is_boxcox:
            return self.centre + self.unit * working
        with np.errstate(over="ignore"):
            return self.unit * np.exp(boxcox.inverse(working, power))

    def possible(self, working: Array, power: ArrayLike) -> Array:
        """Whether some marker has this working value."""
        return (np.multiply(power, working) > -1) | (not self.is_boxcox)

    def slopes(self, values: Array, power: Array) -> tuple[Array, Array]:
        """Derivatives of the working value by the original value and by λ; the latter is 0 at the ends."""
        if not self.is_boxcox:
            return np.full(values.shape, 1 / self.unit), np.zeros(values.shape)
        logs = self._logs(values)
        logs = np.where(np.isinf(logs), 0, logs)
        return np.exp((power - 1) * logs) / self.unit, boxcox.derivatives(logs, power)[1]

    def stretch_and_shift(self, power: Array) -> tuple[Array, Array]:
        """The reported scale (y, or its Box-Cox transform) is stretch * working + shift."""
        if not self.is_boxcox:
            return np.full_like(power, self.unit), np.full_like(power, self.centre)
        return self.unit**power, boxcox.transform(np.log(self.unit), power)


def _to_design_columns(layout: Layout) -> Array:
    """(3, p, p): coefficients on the basis to coefficients on the user's design."""
    matrices = layout.rotation.copy()
    matrices[:, 0] -= np.einsum("ip,ipq->iq", layout.origin, layout.rotation)
    return matrices


def reported(params: Array, layout: Layout, scale: MarkerScale) -> Array:
    """Working vectors (B, D) as the user sees them."""
    stretch, shift = scale.stretch_and_shift(params[:, POWER])
    coefficients = np.einsum("ipq,biq,b->bip", _to_design_columns(layout), coefficients_of(params), stretch)
    coefficients[:, :, 0] += shift[:, None]
    return pack(coefficients, params[:, SDS] * stretch[:, None], params[:, POWER])


def reported_jacobian(params: Array, layout: Layout, scale: MarkerScale) -> Array:
    """(D, D) at one working vector."""
    stretch, _ = scale.stretch_and_shift(params[POWER:])
    jacobian = np.eye(len(params))
    for i, block in enumerate(_to_design_columns(layout)):
        columns = slice(i * layout.width, (i + 1) * layout.width)
        jacobian[columns, columns] = block
    jacobian[:POWER] *= stretch
    if scale.is_boxcox:
        log_unit = np.log([scale.unit])
        jacobian[:POWER, POWER] = log_unit * (jacobian[:POWER] @ params)
        jacobian[: 3 * layout.width : layout.width, POWER] += boxcox.derivatives(log_unit, params[POWER])[1]
    return jacobian
