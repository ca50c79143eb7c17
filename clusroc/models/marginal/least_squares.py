"""Weighted least squares in each class, from sums per group of units, so that a refit never sees a row.

Shapes use R weightings of the groups, J responses and u cells: the classes of a group that have rows.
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
    by_design: Array  # (J, p, u)
    squares: Array  # (J, u)


class Fits(NamedTuple):
    """NaN where a class has no residual variation."""

    coefficients: Array  # (R, J, K, p)
    variances: Array  # (R, J, K)
    deviance: Array  # (R, J)


class GroupSums:
    def __init__(self, layout: Layout, groups: Array) -> None:
        n_groups = int(groups.max()) + 1
        cells = layout.classes * n_groups + groups[layout.clusters]
        self._order = np.argsort(cells.astype(np.min_scalar_type(cells.max())), kind="stable")
        self._starts = np.flatnonzero(np.diff(cells[self._order], prepend=-1))
        classes, self._groups = np.divmod(cells[self._order[self._starts]], n_groups)
        self._classes = [
            slice(*ends) for ends in pairwise(np.searchsorted(classes, np.arange(layout.n_classes + 1)))
        ]
        self.layout, self.row_weights = (
            layout,
            np.ones(layout.n_rows) if layout.weights is None else layout.weights,
        )
        self.counts, self.mass = (
            np.diff(self._starts, append=layout.n_rows).astype(float),
            self.of(np.ones(1)),
        )
        self.gram = np.stack([self.of(column * layout.basis) for column in layout.basis])

    def of(self, values: Array) -> Array:
        """(..., n) to (..., u), with the sampling weights."""
        return np.add.reduceat((values * self.row_weights).take(self._order, axis=-1), self._starts, axis=-1)

    def totals(self, weights: Array, sums: Array) -> Array:
        """(R, groups) and (..., u) to (R, K, ...)."""
        flat = sums.reshape(-1, sums.shape[-1])
        parts = [weights.take(self._groups[cells], axis=1) @ flat[:, cells].T for cells in self._classes]
        return np.stack(parts, axis=1).reshape(len(weights), -1, *sums.shape[:-1])

    def responses(self, values: Array) -> ResponseSums:
        """Of (J, n)."""
        gram = np.stack([self.gram[..., cells].sum(axis=-1) for cells in self._classes])
        offset = np.linalg.solve(gram, self.layout.project(values * self.row_weights)[..., None])[..., 0]
        residuals = values - self.layout.predict(offset)
        by_design = np.stack([self.of(residuals * column) for column in self.layout.basis], axis=1)
        return ResponseSums(offset, by_design, self.of(residuals**2))


class WeightedDesigns:
    """What the fits under some weightings (R, groups) share, whatever the response."""

    def __init__(self, sums: GroupSums, weights: Array) -> None:
        self._sums, self._weights, width = sums, weights, sums.layout.width
        gram = sums.totals(weights, sums.gram)
        self.status = class_status(sums.totals(weights > 0, sums.counts), gram)
        usable = (self.status == Status.OK)[:, None]
        self.sizes = np.where(usable, sums.totals(weights, sums.counts), np.nan)
        # The sampling weights have a mean of 1 in each class of a resample too.
        self.rescaling = self.sizes / sums.totals(weights, sums.mass)
        gram = np.where(usable[..., None, None], gram, np.eye(width))
        self._inverse, self._log_det = (
            np.linalg.inv(gram),
            np.linalg.slogdet(gram)[1] + width * np.log(self.rescaling),
        )
        self.df = self.sizes - width

    def fit(self, response: ResponseSums) -> Fits:
        by_design, squares = (self._sums.totals(self._weights, sums) for sums in response[1:])
        shift = by_design @ self._inverse
        left, offset = squares - np.vecdot(shift, by_design), response.offset.swapaxes(0, 1)
        varies = left > _LEAST_VARIANCE_SHARE * (
            squares + _LEAST_VARIANCE_SHARE * self.sizes[..., None] * np.vecdot(offset, offset)
        )
        variances = np.where(varies, left * (self.rescaling / self.df)[..., None], np.nan)
        deviance = np.sum(self.df[..., None] * (np.log(variances) + 1) + self._log_det[..., None], axis=1)
        return Fits((offset + shift).swapaxes(1, 2), variances.swapaxes(1, 2), deviance)
