"""The HUM of many markers on one design at once, for screening and for simulated studies.

Shapes use M markers, m covariate points and K classes.
"""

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
    """Where a fit failed, the numbers are NaN."""

    unsound: Array  # (M,) whether the sandwich cannot be trusted
    ordered: Array  # (M, m) whether the class means are in the marker's order
    hum: Array  # (M, m)
    se: Array  # (M, m)
    df: Array  # (M, m)
    used: Array  # (M, m) the number of usable refits


@dataclass(frozen=True, eq=False)
class _Reordered:
    """A parametrisation whose classes come in each marker's order. Its vectors cycle through the markers."""

    original: Parametrisation
    orders: Array  # (M, K)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)

    def normals(self, params: Array, matrix: Array) -> Normals:
        normals = self.original.normals(params, matrix)
        n_cycles = len(params) // len(self.orders)
        orders = np.tile(self.orders, (n_cycles, 1))[:, None]
        means = np.take_along_axis(normals.means, orders, axis=-1)
        cluster_sd = normals.sd_parts[..., :1]
        class_sds = np.take_along_axis(normals.sd_parts[..., 1:], orders, axis=-1)
        return Normals(means, np.concatenate([cluster_sd, class_sds], axis=-1))


def marker_volumes(
    model: MarkerModel,
    orders: Array,
    matrix: Array,
    components: Array | None,
    options: Options,
    strata: Array | None = None,
    *,
    subject_order: Array | None = None,
    refitted: Array | None = None,
) -> MarkerVolumes:
    """Each marker's HUM at the design rows ``matrix``, for its classes in its row of ``orders`` (M, K).

    A model treats the classes alike, so all markers share a layout, and the order enters only the HUM.
    ``components`` are the published VUS's weights, and ``strata`` those of the bootstrap. With
    ``subject_order``, from `resampling.subject_order`, the resamples do not go by the rows' positions.
    ``refitted`` (R, M, D) are the parameters under the resamples of ``options``, if the caller has them.
    """
    shape = (len(orders), len(matrix))
    volumes = MarkerVolumes(
        unsound=np.zeros(len(orders), dtype=bool),
        ordered=np.zeros(shape, dtype=bool),
        hum=np.full(shape, np.nan),
        se=np.full(shape, np.nan),
        df=np.full(shape, np.inf),
        used=np.zeros(shape, dtype=int),
    )
    n_units = model.layout.n_clusters
    fitted = np.flatnonzero(model.status == Status.OK)
    markers_at_once = max(_REPLICATES_AT_ONCE // (len(matrix) * n_replicates(options, n_units)), 1)
    for positions in batch_slices(len(fitted), markers_at_once):
        markers = fitted[positions]
        batch = model.take(markers)
        hum = accuracy(_Reordered(batch.parametrisation, orders[markers]), matrix, components)
        volumes.hum[markers] = hum.values(batch.params)[..., 0]
        volumes.ordered[markers] = hum.normals(batch.params).in_order
        if options.method == "delta":
            if batch.sandwich is not None:
                volumes.unsound[markers] = ~batch.sandwich.definite | batch.sandwich.inflated
            gradients = hum.jacobian(batch.params)[:, :, 0]
            volumes.se[markers] = np.linalg.norm(gradients @ sandwich_rows(batch, subject_order).mT, axis=-1)
        elif options.resamples:
            if refitted is None:
                groups = resampled_groups(n_units, options, subject_order, strata)
                params = refit(batch, groups, options.serial(), strata).params
            else:
                params = refitted[:, markers]
            replicates = hum.values(params.reshape(-1, params.shape[-1]))
            uncertainty = Uncertainty.by_resampling(replicates.reshape(len(params), -1, 1), options.method)
            volumes.se[markers] = uncertainty.se.reshape(len(markers), -1)
            volumes.df[markers] = uncertainty.df.reshape(len(markers), -1)
            volumes.used[markers] = np.reshape(np.asarray(uncertainty.used), (len(markers), -1))
    return volumes
