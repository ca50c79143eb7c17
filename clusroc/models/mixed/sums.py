"""The sums through which a batch of samples enters the likelihood.

Members of a batch differ in their cluster weights (resampling), their marker (screening) or their λ.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.status import RANK_TOLERANCE, Status, class_status

_ROW_VALUES = 2**14


@dataclass(frozen=True, eq=False)
class _Batch:
    def take(self, members: Array) -> Self:
        """Some of the members. An array with a single member is shared by all."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: take(array, members) for name, array in arrays.items()})


def take(array: Array, members: Array | slice) -> Array:
    return array if len(array) == 1 else array[members]


@dataclass(frozen=True, eq=False)
class DesignSums(_Batch):
    weights: Array  # (B, c) how often each cluster counts
    sizes: Array  # (B, K) rows per class
    gram: Array  # (B, K, p, p) Z'Z per class


@dataclass(frozen=True, eq=False)
class MarkerSums(_Batch):
    """The second axis holds the marker and, when λ is free, its two derivatives by λ.

    The marker is taken net of a least-squares fit, ``offset``, so that no digits cancel later.
    """

    offset: Array  # (B, K, p)
    cells: Array  # (B, J, K, c) sums per class and cluster, unweighted
    by_design: Array  # (B, J, K, p)
    by_marker: Array  # (B, J, K)
    slope_squares: Array  # (B, K) of the first derivative; empty when λ is fixed


def design_sums(layout: Layout, weights: Array | None) -> DesignSums:
    if weights is None:
        sizes = layout.counts.sum(axis=1)[None]
        gram = layout.project(layout.basis).swapaxes(0, 1)[None]
        return DesignSums(np.ones((1, layout.n_clusters)), sizes, gram)
    gram = np.stack(
        [np.einsum("bc,pic->bip", weights, layout.cell_sums(column * layout.basis), optimize=True)
         for column in layout.basis],
        axis=-1,
    )  # fmt: skip
    return DesignSums(weights, weights @ layout.counts.T, gram)


def design_status(layout: Layout, design: DesignSums) -> Array:
    """Whether each weighting of the clusters leaves the model identified."""
    present = design.weights > 0
    status = class_status(present @ layout.counts.T, design.gram)
    # What the design leaves of the cluster indicators; nothing, if it can mimic any cluster effect.
    gram = np.where((status != Status.OK)[:, None, None, None], np.eye(layout.width), design.gram)
    explained = np.einsum("bipq,ipc,iqc->bc", np.linalg.inv(gram), *[layout.design_sums] * 2, optimize=True)
    n_rows = design.sizes.sum(axis=1)
    confounded = n_rows - np.vecdot(design.weights, explained) <= RANK_TOLERANCE * n_rows
    only_singles = ~(present & (layout.counts.sum(axis=0) > 1)).any(axis=1)
    return np.where(
        (status == Status.OK) & (confounded | only_singles), Status.NO_CLUSTER_INFORMATION, status
    )


def marker_columns(values: Array, power: Array | None, *, free_power: bool) -> list[Array]:
    """The response (B, n) from working values, followed by its derivatives if λ is free."""
    if power is None:
        return [values]
    if free_power:
        return list(boxcox.derivatives(values, power[:, None]))
    return [boxcox.transform(values, power[:, None])]


def marker_sums_at(
    layout: Layout, values: Array, power: Array | None, weights: Array, *, free_power: bool
) -> MarkerSums:
    """From working values, a few members at a time, so that the row-level arrays stay in the cache."""
    size = max(len(values), len(weights), 0 if power is None else len(power))
    step = max(_ROW_VALUES // layout.n_rows, 1)
    blocks = []
    for part in (slice(start, start + step) for start in range(0, size, step)):
        columns = marker_columns(
            take(values, part), None if power is None else power[part], free_power=free_power
        )
        shape = (min(step, size - part.start), layout.n_rows)
        blocks.append(
            marker_sums(layout, [np.broadcast_to(column, shape) for column in columns], take(weights, part))
        )
    return MarkerSums(
        *(np.concatenate([getattr(block, field.name) for block in blocks]) for field in fields(MarkerSums))
    )


def marker_sums(layout: Layout, columns: list[Array], weights: Array) -> MarkerSums:
    offset = layout.project(columns[0]) / layout.counts.sum(axis=1)[:, None]
    columns = [columns[0] - layout.predict(offset), *columns[1:]]
    if (weights == 1).all():
        weighted = columns
    else:
        row_weights = weights.take(layout.clusters, axis=1)  # indexing would give it column-major
        weighted = [column * row_weights for column in columns]
    return MarkerSums(
        offset=offset,
        cells=np.stack([layout.cell_sums(column) for column in columns], axis=1),
        by_design=np.stack([layout.project(column) for column in weighted], axis=1),
        by_marker=np.stack([layout.class_dots(column, columns[0]) for column in weighted], axis=1),
        slope_squares=layout.class_dots(weighted[1], columns[1])
        if len(columns) > 1
        else np.empty((len(offset), 0)),
    )
