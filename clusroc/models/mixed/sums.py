"""The sufficient statistics through which a batch of B samples enters the likelihood.

Members of a batch differ in their cluster weights (resampling), their marker (screening) or their λ.
An array whose first axis has the length 1 is shared by all members.
"""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.status import RANK_TOLERANCE, Status, class_status

# Row-level arrays of this many numbers stay in the CPU's cache.
_ROW_VALUES_AT_ONCE = 2**14


def take(array: Array, members: Array | slice) -> Array:
    """Some members' part of an array, which may be shared by all."""
    return array if len(array) == 1 else array[members]


class DesignSums(NamedTuple):
    """The sums that depend on the design and the clusters' weights, but not on the marker."""

    weights: Array  # (B, c) how often each cluster counts
    sizes: Array  # (B, K) rows per class
    gram: Array  # (B, K, p, p) Z'Z per class

    def take(self, members: Array) -> "DesignSums":
        return DesignSums(*(take(field, members) for field in self))


class MarkerSums(NamedTuple):
    """Of J columns v: the response y and, when λ is free, its two derivatives by λ.

    The response is taken net of a least-squares fit, ``offset``, so that no digits cancel later.
    """

    offset: Array  # (B, K, p)
    cells: Array  # (B, J, K, c) Σv per class and cluster, without the cluster's weight
    by_design: Array  # (B, J, K, p) Z'v per class
    by_marker: Array  # (B, J, K) y'v per class
    slope_squares: Array  # (B, K) Σ(∂y/∂λ)² per class; empty when λ is fixed

    def take(self, members: Array) -> "MarkerSums":
        return MarkerSums(*(take(field, members) for field in self))


def design_sums(layout: Layout, weights: Array | None) -> DesignSums:
    """Each class's size and Z'Z, under weights on the clusters (B, c), or for the whole sample."""
    if weights is None:
        sizes = layout.counts.sum(axis=1)[None]
        gram = layout.project(layout.basis).swapaxes(0, 1)[None]
        return DesignSums(np.ones((1, layout.n_clusters)), sizes, gram)
    gram_columns = [
        np.einsum("bc,pic->bip", weights, layout.cell_sums(column * layout.basis), optimize=True)
        for column in layout.basis
    ]
    return DesignSums(weights, weights @ layout.counts.T, np.stack(gram_columns, axis=-1))


def design_status(layout: Layout, design: DesignSums) -> Array:
    """Whether each weighting of the clusters leaves the model identified, (B,).

    σ_c is not identified if every cluster has one row, or if the design can mimic any cluster effect.
    """
    is_present = design.weights > 0
    status = class_status(is_present @ layout.counts.T, design.gram)
    only_single_rows = ~(is_present & (layout.counts.sum(axis=0) > 1)).any(axis=1)

    # Regress each cluster's indicator on the design. Of its sum of squares n_k, that explains s_k'(Z'Z)⁻¹s_k.
    gram = np.where((status != Status.OK)[:, None, None, None], np.eye(layout.width), design.gram)
    sums = layout.design_sums
    explained = np.einsum("bipq,ipc,iqc->bc", np.linalg.inv(gram), sums, sums, optimize=True)
    n_rows = design.sizes.sum(axis=1)
    is_confounded = n_rows - np.vecdot(design.weights, explained) <= RANK_TOLERANCE * n_rows

    lacks_information = (status == Status.OK) & (is_confounded | only_single_rows)
    return np.where(lacks_information, Status.NO_CLUSTER_INFORMATION, status)


def marker_columns(values: Array, power: Array | None, *, free_power: bool) -> list[Array]:
    """The response (B, n) from working values, followed by its derivatives if λ is free."""
    if power is None:
        return [values]
    if free_power:
        return list(boxcox.derivatives(values, power[:, None]))
    return [boxcox.transform(values, power[:, None])]


def marker_sums(layout: Layout, columns: list[Array], weights: Array) -> MarkerSums:
    """The sums of the `marker_columns`, under weights on the clusters (B, c)."""
    # The basis is orthogonal, so least squares is Z'y/n.
    offset = layout.project(columns[0]) / layout.counts.sum(axis=1)[:, None]
    response = columns[0] - layout.predict(offset)
    columns = [response, *columns[1:]]
    if (weights == 1).all():
        weighted = columns
    else:
        row_weights = weights.take(layout.clusters, axis=1)  # indexing would give it column-major
        weighted = [column * row_weights for column in columns]
    has_slopes = len(columns) > 1
    return MarkerSums(
        offset=offset,
        cells=np.stack([layout.cell_sums(column) for column in columns], axis=1),
        by_design=np.stack([layout.project(column) for column in weighted], axis=1),
        by_marker=np.stack([layout.class_dots(column, response) for column in weighted], axis=1),
        slope_squares=layout.class_dots(weighted[1], columns[1])
        if has_slopes
        else np.empty((len(offset), 0)),
    )


def marker_sums_at(
    layout: Layout, values: Array, power: Array | None, weights: Array, *, free_power: bool
) -> MarkerSums:
    """`marker_sums` of working values (B, n) at λ = ``power`` (B,), a few members at a time."""
    n_members = max(len(values), len(weights), 0 if power is None else len(power))
    batches = []
    for batch in batch_slices(n_members, max(_ROW_VALUES_AT_ONCE // layout.n_rows, 1)):
        batch_power = None if power is None else power[batch]
        columns = marker_columns(take(values, batch), batch_power, free_power=free_power)
        columns = [np.broadcast_to(column, (batch.stop - batch.start, layout.n_rows)) for column in columns]
        batches.append(marker_sums(layout, columns, take(weights, batch)))
    return MarkerSums(*(np.concatenate(field) for field in zip(*batches, strict=True)))
