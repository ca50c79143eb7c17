"""The HUM of many markers on one design at once, for screening and for simulated studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.inference.options import Options
from clusroc.inference.quantities import accuracy
from clusroc.inference.refits import refit, sandwich_rows
from clusroc.inference.resampling import n_replicates, resampled_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import batch_slices
from clusroc.models.interface import MarkerModel, Parametrisation
from clusroc.models.status import Status

_REPLICATES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class MarkerVolumes:
    """For M markers at m points. Where a fit failed, the numbers are NaN."""

    unsound: Array  # (M,) the sandwich cannot be trusted
    ordered: Array  # (M, m) the class means are in the marker's order
    hum: Array  # (M, m)
    se: Array
    df: Array
    used: Array


@dataclass(frozen=True, eq=False)
class _InOwnOrder:
    """A parametrisation whose classes come in each marker's order. Its vectors cycle through the markers."""

    plain: Parametrisation
    orders: Array  # (M, K)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)

    def normals(self, params: Array, matrix: Array) -> Normals:
        means, parts = self.plain.normals(params, matrix)
        orders = np.tile(self.orders, (len(params) // len(self.orders), 1))[:, None]
        own = np.take_along_axis(parts[..., 1:], orders, axis=-1)
        return Normals(
            np.take_along_axis(means, orders, axis=-1), np.concatenate([parts[..., :1], own], axis=-1)
        )


def marker_volumes(
    model: MarkerModel,
    orders: Array,
    matrix: Array,
    components: Array | None,
    options: Options,
    strata: Array | None = None,
) -> MarkerVolumes:
    """A model treats the classes alike, so all markers share a layout and the order enters only the HUM."""
    shape, n_units = (len(orders), len(matrix)), model.layout.n_clusters
    hum, se, df = (np.full(shape, fill) for fill in (np.nan, np.nan, np.inf))
    used, ordered, unsound = np.zeros(shape, int), np.zeros(shape, bool), np.zeros(len(orders), bool)
    fitted = np.flatnonzero(model.status == Status.OK)
    at_once = max(_REPLICATES_AT_ONCE // (len(matrix) * n_replicates(options, n_units)), 1)
    for members in (fitted[part] for part in batch_slices(len(fitted), at_once)):
        own = model.take(members)
        volume = accuracy(_InOwnOrder(own.parametrisation, orders[members]), matrix, components)
        hum[members], ordered[members] = (
            volume.values(own.params)[..., 0],
            volume.normals(own.params).in_order,
        )
        if options.method == "delta":
            unsound[members] = own.sandwich is not None and ~own.sandwich.definite | own.sandwich.inflated
            se[members] = np.linalg.norm(
                volume.jacobian(own.params)[:, :, 0] @ sandwich_rows(own).mT, axis=-1
            )
        elif options.resamples:
            params = refit(own, resampled_groups(n_units, options), options.serial(), strata).params
            replicates = volume.values(params.reshape(-1, params.shape[-1]))
            uncertainty = Uncertainty.by_resampling(replicates.reshape(len(params), -1, 1), options.method)
            se[members], df[members], used[members] = (
                np.asarray(array).reshape(len(members), -1)
                for array in (uncertainty.se, uncertainty.df, uncertainty.used)
            )
    return MarkerVolumes(unsound, ordered, hum, se, df, used)
