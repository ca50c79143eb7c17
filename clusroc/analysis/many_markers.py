"""The VUS of many markers on one design at once, for screening and for simulated studies."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from clusroc.accuracy.fractions import in_order
from clusroc.aliases import Array
from clusroc.inference.options import Options
from clusroc.inference.parallel import batch_slices
from clusroc.inference.quantities import Volume
from clusroc.inference.refits import n_refits, resample, task_size
from clusroc.inference.spread import Spread
from clusroc.models.boxcox import PowerRange, on_edge
from clusroc.models.layout import Layout
from clusroc.models.mixed import native
from clusroc.models.mixed.parameters import POWER, SDS, coefficients_of, pack, standardise
from clusroc.models.mixed.sandwich import sandwich
from clusroc.models.status import Status

_REPLICATES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class MarkerVolumes:
    """For M markers at m points. Where a fit failed, the numbers are NaN."""

    status: Array  # (M,)
    power: Array  # (M,)
    on_edge: Array  # (M,) λ ended on the edge of its range
    unsound: Array  # (M,) the sandwich cannot be trusted
    ordered: Array  # (M, m) the class means are in the marker's order
    vus: Array  # (M, m)
    se: Array
    df: Array
    used: Array


def marker_volumes(
    layout: Layout,
    markers: Array,
    orders: Array,
    basis: Array,
    weights: Array,
    power_range: PowerRange,
    options: Options,
) -> MarkerVolumes:
    """Fit markers (M, n), each with its own order (M, 3) of the layout's classes.

    The model treats the classes alike, so all markers share a layout and the order enters only the VUS.
    """
    values, _, units = standardise(markers[:, layout.rows], power_range is not None)
    (params, _, status), _ = native.fit_markers(layout, values, power_range)
    shape = (len(markers), len(basis))
    vus, se, df, used = (
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.inf),
        np.zeros(shape, int),
    )
    ordered, unsound = np.zeros(shape, dtype=bool), np.zeros(len(markers), dtype=bool)
    fitted = np.flatnonzero(status == Status.OK)
    at_once = max(_REPLICATES_AT_ONCE // (len(basis) * n_refits(options, layout.n_clusters)), 1)
    for part in batch_slices(len(fitted), at_once):
        members = fitted[part]
        volumes = _InOwnOrder(basis, weights, orders[members])
        vus[members], ordered[members] = volumes.values(params[members]), volumes.in_order(params[members])
        if options.method == "delta":
            covariance = sandwich(layout, values[members], params[members], units[members], power_range)
            unsound[members] = ~covariance.definite | covariance.inflated
            se[members] = np.linalg.norm(volumes.jacobian(params[members]) @ covariance.influence.mT, axis=-1)
        elif options.resamples:
            refit = partial(native.refit, layout, values[members], params[members], power_range)
            refits = resample(refit, layout.n_clusters, task_size(layout), options.serial())
            replicates = volumes.values(refits.params)
            spread = Spread.by_resampling(replicates.reshape(len(replicates), -1, 1), options.method)
            se[members], df[members], used[members] = (
                np.asarray(array).reshape(len(members), -1) for array in (spread.se, spread.df, spread.used)
            )
    power = params[:, POWER]
    return MarkerVolumes(status, power, on_edge(power, power_range), unsound, ordered, vus, se, df, used)


class _InOwnOrder:
    """``Volume`` for parameter vectors (..., M, D) whose classes are taken in each marker's order."""

    def __init__(self, basis: Array, weights: Array, orders: Array) -> None:
        self._n_points, self._groups = len(basis), []
        positions = np.arange(3 * basis.shape[2] + 5)
        for order in np.unique(orders, axis=0):
            sds = positions[SDS][[0, *(order + 1)]]
            columns = pack(coefficients_of(positions)[order], sds[None], positions[POWER:])[0]
            members = np.flatnonzero((orders == order).all(axis=1))
            self._groups.append((members, columns, Volume(basis[:, order], weights[None])))

    def values(self, params: Array) -> Array:
        """(..., M, m)."""
        values = np.empty((*params.shape[:-1], self._n_points))
        for members, columns, volume in self._groups:
            own = params[..., members, :][..., columns]
            values[..., members, :] = volume.values(own.reshape(-1, len(columns))).reshape(
                *own.shape[:-1], -1
            )
        return values

    def in_order(self, params: Array) -> Array:
        ordered = np.empty((len(params), self._n_points), dtype=bool)
        for members, columns, volume in self._groups:
            ordered[members] = in_order(volume.means(params[members][:, columns]))
        return ordered

    def jacobian(self, params: Array) -> Array:
        """(M, m, D), by the parameters in the layout's order."""
        jacobian = np.empty((len(params), self._n_points, params.shape[1]))
        for members, columns, volume in self._groups:
            jacobian[members] = volume.jacobian(params[members][:, columns])[:, :, 0, np.argsort(columns)]
        return jacobian
