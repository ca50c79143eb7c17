"""The ranks and the counted HUM of many markers at once. Shapes use M markers, n rows and K classes."""

import numpy as np

from clusroc.accuracy.counting import hum_of_shares
from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.limits import batch_slices

# Tables of this size stay in the CPU's cache.
_TABLE_CELLS_AT_ONCE = 2**16


class SortedMarkers:
    """Markers (M, n) without missing values, each sorted once for its ranks and its count."""

    def __init__(self, markers: Array) -> None:
        self._rows = np.argsort(markers, axis=1)  # from the lowest value to the highest
        ascending = np.sort(markers, axis=1)
        self._is_new_value = np.ones(markers.shape, dtype=bool)
        self._is_new_value[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
        self._has_ties = ~self._is_new_value.all(axis=1)

    def midranks(self) -> Array:
        """Ranks (M, n) from 1. Tied values share the mean of theirs."""
        n_markers, n_rows = self._rows.shape
        ascending = np.tile(np.arange(1.0, n_rows + 1), (n_markers, 1))
        run_starts = np.flatnonzero(self._is_new_value[self._has_ties])
        run_lengths = np.diff(run_starts, append=self._has_ties.sum() * n_rows)
        run_ranks = run_starts % n_rows + (run_lengths + 1) / 2
        ascending[self._has_ties] = np.repeat(run_ranks, run_lengths).reshape(-1, n_rows)

        ranks = np.empty(ascending.size)
        ranks[self._rows + n_rows * np.arange(n_markers)[:, None]] = ascending
        return ranks.reshape(ascending.shape)

    def hums(self, study: Study, orders: Array) -> Array:
        """The share (M,) of tuples, of one subject per class, that rise along each marker's order (M, K).

        This is Mann and Whitney's statistic for K classes. Ties share the credit.
        """
        classes = study.classes.astype(np.int8).take(self._rows)
        shares = (study.relative_weights / study.class_totals[study.classes]).take(self._rows)
        tied = self._has_ties
        if not tied.any():
            return _hums_without_ties(classes, shares, orders)
        hums = np.empty(len(orders))
        hums[~tied] = _hums_without_ties(classes[~tied], shares[~tied], orders[~tied])
        tied_markers = np.flatnonzero(tied)
        markers_at_once = max(_TABLE_CELLS_AT_ONCE // (study.n_classes * study.n_rows), 1)
        for batch in batch_slices(len(tied_markers), markers_at_once):
            some = tied_markers[batch]
            hums[some] = _hums_with_ties(classes[some], shares[some], orders[some], self._is_new_value[some])
        return hums


def _hums_without_ties(classes: Array, shares: Array, orders: Array) -> Array:
    """From the rows' classes, and their shares of those, (M, n) from the lowest value to the highest.

    The rising tuples that end in a row are its share times those of the earlier classes that end below it.
    """
    first_class, *later_classes = orders.astype(np.int8).T[:, :, None]
    tuples = shares * (classes == first_class)
    for next_class in later_classes:
        np.cumsum(tuples, axis=1, out=tuples)
        tuples *= shares
        tuples *= classes == next_class
    return tuples.sum(axis=1)


def _hums_with_ties(classes: Array, shares: Array, orders: Array, is_new_value: Array) -> Array:
    """The same by a table of each marker's classes against its distinct values."""
    n_markers, n_classes = orders.shape
    value_numbers = np.cumsum(is_new_value, axis=1) - 1
    n_values = int(value_numbers[:, -1].max()) + 1
    places_in_order = np.take_along_axis(np.argsort(orders), classes, axis=1)
    table_rows = places_in_order + n_classes * np.arange(n_markers)[:, None]
    shape = (n_markers * n_classes, n_values)
    table = tally(table_rows.ravel(), value_numbers.ravel(), shape, shares.ravel())
    return hum_of_shares(table.reshape(n_markers, n_classes, n_values))
