"""Weighted least squares in each class, from sums per group of clusters, so that a refit never sees a row.

With sampling weights W, scaled to a mean of 1, a class of n rows and p columns has

    β = (Z'WZ)⁻¹ Z'Wy,    σ² = RSS/(n − p),    REML deviance = (n − p)(log σ² + 1) + log|Z'WZ|.

Z is the class's design, as the layout's orthogonal basis. The rows are taken as independent.

A *group* holds the clusters that are resampled together: usually one, but all of them in the full fit. Each
of Z'WZ, Z'Wy and y'Wy is a sum over *cells*, a cell being one class in one group. A resample only weighs the
groups anew.

Shapes use c clusters, K classes, R weightings of the groups and the u cells that have rows. The J responses
are several markers, or else one marker at several Box-Cox powers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.models.layout import Layout
from clusroc.models.status import Status, class_status

# Less of a class's variation than this is left to rounding.
_LEAST_VARIANCE_SHARE = 1e-12


class ResponseSums(NamedTuple):
    """The responses are taken net of the whole sample's fit, ``offset``, so that no digits cancel later."""

    offset: Array  # (J, K, p)
    by_design: Array  # (J, p, u) Z'Wy
    squares: Array  # (J, u) y'Wy


class LeastSquaresFits(NamedTuple):
    """β, σ² and the deviance. The last two are NaN where a class has no residual variation."""

    coefficients: Array  # (R, J, K, p)
    variances: Array  # (R, J, K)
    deviance: Array  # (R, J), summed over the classes


class GroupSums:
    """Sums of rows over cells, and of cells over classes. ``groups`` (c,) has each cluster's group."""

    def __init__(self, layout: Layout, groups: Array) -> None:
        self.layout = layout
        self._row_weights = layout.row_weights
        n_groups = int(groups.max()) + 1
        cell_of_row = layout.classes * n_groups + groups[layout.clusters]
        # NumPy sorts small integer types by radix, which is several times quicker.
        self._order = np.argsort(cell_of_row.astype(np.min_scalar_type(cell_of_row.max())), kind="stable")
        sorted_cells = cell_of_row[self._order]
        self._starts = np.flatnonzero(np.diff(sorted_cells, prepend=-1))
        class_of_cell, self._group_of_cell = np.divmod(sorted_cells[self._starts], n_groups)
        class_starts = np.searchsorted(class_of_cell, np.arange(layout.n_classes + 1))
        self._class_cells = [slice(start, stop) for start, stop in pairwise(class_starts)]

        self.counts = np.diff(self._starts, append=layout.n_rows).astype(float)  # (u,) rows
        self.weight_sums = self.by_cell(np.ones(1))  # (u,)
        self.gram = np.stack([self.by_cell(column * layout.basis) for column in layout.basis])  # (p, p, u)

    def by_cell(self, values: Array) -> Array:
        """Sum values (..., n), times their sampling weights, over each cell: (..., u)."""
        weighted = (values * self._row_weights).take(self._order, axis=-1)
        return np.add.reduceat(weighted, self._starts, axis=-1)

    def by_class(self, weights: Array, cell_sums: Array) -> Array:
        """Sum cells (..., u) over each class, under weights on the groups (R, groups): (R, K, ...)."""
        flat = cell_sums.reshape(-1, cell_sums.shape[-1])
        totals = [
            weights.take(self._group_of_cell[cells], axis=1) @ flat[:, cells].T for cells in self._class_cells
        ]
        return np.stack(totals, axis=1).reshape(len(weights), -1, *cell_sums.shape[:-1])

    def response_sums(self, responses: Array) -> ResponseSums:
        """Z'Wy and y'Wy in each cell, for responses (J, n) in the layout's order."""
        layout = self.layout
        gram = np.stack([self.gram[..., cells].sum(axis=-1) for cells in self._class_cells])
        offset = np.linalg.solve(gram, layout.project(responses * self._row_weights)[..., None])[..., 0]
        residuals = responses - layout.predict(offset)
        by_design = np.stack([self.by_cell(residuals * column) for column in layout.basis], axis=1)
        return ResponseSums(offset, by_design, self.by_cell(residuals**2))


class WeightedDesigns:
    """What the fits under some weightings (R, groups) share, whatever the response. Arrays are (R, K)."""

    def __init__(self, sums: GroupSums, weights: Array) -> None:
        self._sums = sums
        self._weights = weights
        width = sums.layout.width
        gram = self.by_class(sums.gram)
        self.status = class_status(sums.by_class(weights > 0, sums.counts), gram)  # (R,)
        usable = (self.status == Status.OK)[:, None]
        self.sizes = np.where(usable, self.by_class(sums.counts), np.nan)  # n
        self.df = self.sizes - width  # n − p
        # Gives the sampling weights a mean of 1 in each class of a resample too.
        self.rescaling = self.sizes / self.by_class(sums.weight_sums)
        gram = np.where(usable[..., None, None], gram, np.eye(width))
        self._inverse_gram = np.linalg.inv(gram)
        self._log_det_gram = np.linalg.slogdet(gram).logabsdet + width * np.log(self.rescaling)

    def by_class(self, cell_sums: Array) -> Array:
        return self._sums.by_class(self._weights, cell_sums)

    def fit(self, responses: ResponseSums) -> LeastSquaresFits:
        """Solve the normal equations. With y net of the offset, RSS = y'Wy − y'WZ (Z'WZ)⁻¹ Z'Wy."""
        by_design = self.by_class(responses.by_design)  # (R, K, J, p)
        squares = self.by_class(responses.squares)  # (R, K, J)
        offset = responses.offset.swapaxes(0, 1)
        shift = by_design @ self._inverse_gram  # β less the offset
        rss = squares - np.vecdot(shift, by_design)

        # An RSS counts as 0 if it is within the rounding of y'Wy, or of taking off the offset.
        offset_rounding = _LEAST_VARIANCE_SHARE * self.sizes[..., None] * np.vecdot(offset, offset)
        varies = rss > _LEAST_VARIANCE_SHARE * (squares + offset_rounding)
        variances = np.where(varies, rss * (self.rescaling / self.df)[..., None], np.nan)
        deviances = self.df[..., None] * (np.log(variances) + 1) + self._log_det_gram[..., None]
        return LeastSquaresFits(
            (offset + shift).swapaxes(1, 2), variances.swapaxes(1, 2), deviances.sum(axis=1)
        )
