"""The HUM, P(Y_1 < ... < Y_K), of many markers on one design at once, for screening and simulated studies.

Its SE comes from the delta method on the sandwich covariance, or from the jackknife's or bootstrap's refits.
Shapes use M markers, m covariate points, p design columns, K classes, D parameters and R resamples.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.inference.options import Options
from clusroc.inference.quantities import hum_quantity
from clusroc.inference.refits import refit, sandwich_rows
from clusroc.inference.resampling import n_replicates, resampled_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import batch_slices
from clusroc.models.interface import MarkerModel, Parametrisation
from clusroc.models.status import Status

# How many HUMs, over all markers, points and resamples, are worked out in one batch.
_REPLICATES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class MarkerVolumes:
    """Each marker's HUM at each point, with its uncertainty. Where a fit failed, the HUM and SE are NaN."""

    unsound: Array  # (M,) whether the sandwich cannot be trusted
    ordered: Array  # (M, m) whether the class means are in the marker's order
    hum: Array  # (M, m)
    se: Array  # (M, m)
    df: Array  # (M, m) of Student's t; infinite for a normal interval
    used: Array  # (M, m) the number of usable refits


@dataclass(frozen=True, eq=False)
class _Reordered:
    """A parametrisation whose classes come in each marker's order.

    It takes vectors (M, D), or (R × M, D) with all M markers of one resample before those of the next.
    """

    original: Parametrisation
    orders: Array  # (M, K)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)

    def normals(self, params: Array, matrix: Array) -> Normals:
        normals = self.original.normals(params, matrix)
        n_resamples = len(params) // len(self.orders)
        orders = np.tile(self.orders, (n_resamples, 1))[:, None]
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
    """Each marker's HUM at the design rows ``matrix`` (m, p).

    A row of ``orders`` (M, K) lists a marker's classes from its lowest to its highest. A model treats the
    classes alike, so all markers share a layout, and the order enters only the HUM. ``components`` (5,) turn
    the HUM into the published VUS: they weigh the five ways in which three subjects can share clusters.

    The bootstrap draws within ``strata``, which has an entry for each cluster or unclustered subject. With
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
        hum = hum_quantity(_Reordered(batch.parametrisation, orders[markers]), matrix, components)
        volumes.hum[markers] = hum.values(batch.params)[..., 0]
        volumes.ordered[markers] = hum.normals(batch.params).in_order
        if options.method == "delta":
            if batch.sandwich is not None:
                volumes.unsound[markers] = ~batch.sandwich.definite | batch.sandwich.inflated
            gradients = hum.jacobian(batch.params)[:, :, 0]
            influences = sandwich_rows(batch, subject_order)  # U, where the covariance is U'U
            volumes.se[markers] = np.linalg.norm(gradients @ influences.mT, axis=-1)  # √(g'U'Ug)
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
