"""The design, arranged so that a likelihood needs only sums per *cell*: one class in one cluster."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from clusroc.aliases import Array

# Batches hold about this many numbers per working array, which keeps them near the CPU's cache.
_BATCH_VALUES = 2**19


def orthogonalising_rotation(columns: Array) -> Array:
    """√n R⁻¹ from the QR decomposition of columns (n, p). It turns them into a Z with Z'Z = nI."""
    return np.asarray(np.linalg.inv(np.linalg.qr(columns, mode="r")) * np.sqrt(len(columns)))


def order_within(groups: Array, keys: Sequence[Array]) -> Array:
    """The rows sorted by their group, then by each key (n,) in turn. Rows that are alike keep their order.

    It is `numpy.lexsort`, but several times quicker, as a later key is read only where the first one ties.
    """
    varying = [key for key in keys if (key != key[0]).any()]
    if not varying:
        return np.argsort(groups, kind="stable")
    order = np.argsort(varying[0])
    first_key = varying[0][order]
    equals_next = ~(first_key[:-1] < first_key[1:])
    is_tied = np.append(equals_next, False) | np.append(False, equals_next)
    tied = np.sort(order[is_tied])
    order[is_tied] = tied[np.lexsort([key[tied] for key in reversed(varying)])]
    return order[np.argsort(groups[order].astype(np.min_scalar_type(groups.max())), kind="stable")]


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows sorted by class, then cluster. Without clusters, each row is one.

    Each class has its own regression. Its design is replaced by a *basis* Z_i that spans the same columns,
    but is centred and orthogonal, Z_i'Z_i = n_i I. So no choice of the covariates' units can cost digits.

    Shapes use n rows, c clusters, p design columns, K classes and P = Kp coefficients.
    """

    rows: Array  # (n,) where each sorted row stood in the data
    classes: Array  # (n,)
    clusters: Array  # (n,)
    basis: Array  # (p, n): (z - origin) @ rotation, class by class
    origin: Array  # (K, p)
    rotation: Array  # (K, p, p)
    counts: Array  # (K, c) rows per cell
    weights: Array | None = None  # (n,) sampling weights, with a mean of 1 in each class
    spread: Array | None = None  # (n, q) the columns on which the log SD depends

    @classmethod
    def build(
        cls, design: Array, classes: Array, clusters: Array, weights: Array | None = None, n_spread: int = 0
    ) -> "Layout":
        """From a design with the intercept first and of full rank in each class, and codes from 0.

        Its last ``n_spread`` columns are those of the spread.
        """
        design, spread = np.hsplit(design, [design.shape[1] - n_spread])
        n_classes = int(classes.max()) + 1
        n_clusters = int(clusters.max()) + 1
        width = design.shape[1]
        cells = classes * n_clusters + clusters
        rows = np.argsort(cells, kind="stable")
        counts = np.bincount(cells, minlength=n_classes * n_clusters).reshape(n_classes, -1).astype(float)

        origin = np.zeros((n_classes, width))
        rotation = np.zeros((n_classes, width, width))
        class_bases = []
        for i in range(n_classes):
            class_design = design[rows[classes[rows] == i]]
            origin[i, 1:] = class_design[:, 1:].mean(axis=0)
            centred = class_design - origin[i]
            rotation[i] = orthogonalising_rotation(centred)
            class_bases.append(centred @ rotation[i])

        if weights is not None:
            to_mean_of_one = counts.sum(axis=1) / np.bincount(classes, weights)
            weights = (weights * to_mean_of_one[classes])[rows]
        return cls(
            rows=rows,
            classes=classes[rows],
            clusters=clusters[rows],
            basis=np.ascontiguousarray(np.concatenate(class_bases).T),
            origin=origin,
            rotation=rotation,
            counts=counts,
            weights=weights,
            spread=spread[rows] if n_spread else None,
        )

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def n_clusters(self) -> int:
        return self.counts.shape[1]

    @property
    def width(self) -> int:
        """p, the coefficients of one class."""
        return len(self.basis)

    @property
    def n_classes(self) -> int:
        return len(self.counts)

    @property
    def size(self) -> int:
        """P, the coefficients of all classes."""
        return self.origin.size

    @property
    def row_weights(self) -> Array:
        """The sampling weights (n,), or ones."""
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @property
    def within_df(self) -> Array:
        """Each class's degrees of freedom within clusters, Σ_k (n_ki − 1) over its cells: (K,)."""
        return np.asarray(np.maximum(self.counts - 1, 0).sum(axis=1))

    @property
    def batch_size(self) -> int:
        """How many fits to solve at once. It depends on the data alone, so results do too."""
        per_fit = self.n_rows + (self.n_classes + 2) * self.size * (self.n_clusters + self.size)
        return int(np.clip(_BATCH_VALUES // per_fit, 1, 500))

    @property
    def markers_per_batch(self) -> int:
        """How many markers to fit at once. They share their design's sums, so more fit in than refits do."""
        return 2 * self.batch_size

    @cached_property
    def class_rows(self) -> list[slice]:
        ends = np.searchsorted(self.classes, np.arange(self.n_classes + 1)).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def design_sums(self) -> Array:
        """The basis summed over each cell, (K, p, c). A cluster's P sums form the vector s_k."""
        return np.ascontiguousarray(self.cell_sums(self.basis).swapaxes(0, 1))

    @cached_property
    def _filled_cells(self) -> tuple[Array, Array]:
        """The cells that have rows, and the first row of each."""
        sizes = self.counts.ravel().astype(int)
        filled = np.flatnonzero(sizes)
        return filled, (np.cumsum(sizes) - sizes)[filled]

    def cell_sums(self, values: Array) -> Array:
        """Sum values (..., n) over each cell: (..., K, c)."""
        filled, starts = self._filled_cells
        sums = np.zeros((*values.shape[:-1], self.counts.size))
        sums[..., filled] = np.add.reduceat(values, starts, axis=-1)
        return sums.reshape(*values.shape[:-1], *self.counts.shape)

    def class_dots(self, left: Array, right: Array) -> Array:
        """u'v within each class: two of (..., n) to (..., K)."""
        return np.stack([np.vecdot(left[..., rows], right[..., rows]) for rows in self.class_rows], axis=-1)

    def project(self, values: Array) -> Array:
        """Z'v for each class: (..., n) to (..., K, p)."""
        return np.stack([values[..., rows] @ self.basis[:, rows].T for rows in self.class_rows], axis=-2)

    def predict(self, coefficients: Array) -> Array:
        """The fitted values Zβ: (..., K, p) to (..., n)."""
        parts = [coefficients[..., i, :] @ self.basis[:, rows] for i, rows in enumerate(self.class_rows)]
        return np.concatenate(parts, axis=-1)

    def weighted_outer(self, weights: Array) -> Array:
        """Σ_k weight_k s_k s_k' over the clusters' design sums: (..., c) to (..., P, P)."""
        sums = self.design_sums.reshape(-1, self.n_clusters)
        scaled = (weights[..., None, :] * sums).reshape(-1, self.n_clusters)
        return (scaled @ sums.T).reshape(*weights.shape[:-1], len(sums), len(sums))

    def quadratic_forms(self, matrices: Array) -> Array:
        """s_k' A s_k for each cluster: (B, P, P) to (B, c)."""
        sums = self.design_sums.reshape(-1, self.n_clusters)
        products = (matrices.reshape(-1, len(sums)) @ sums).reshape(len(matrices), *sums.shape)
        return np.einsum("bpc,pc->bc", products, sums)

    def log_likelihood(self, deviance: Array, unit: Array) -> Array:
        """The REML log-likelihood on the user's design, from the deviance of working values on the basis.

        It is that of y, or of y^(λ)/g^(λ−1) under Box-Cox: −½ (deviance + (n − P) log(2π unit²)), plus the
        log determinants of the rotations.
        """
        constant = (self.n_rows - self.size) * (np.log(2 * np.pi) + 2 * np.log(unit))
        return np.linalg.slogdet(self.rotation).logabsdet.sum() - (deviance + constant) / 2

    def in_data_order(self, values: Array) -> Array:
        restored = np.empty_like(values)
        restored[self.rows] = values
        return restored
