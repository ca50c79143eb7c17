"""The ordered categories of a marker: its grades, or bins of its values. Only ranks decide them."""

from typing import NamedTuple

import numpy as np

from clusroc.accuracy.counting import class_spans
from clusroc.aliases import Array

MOST_CATEGORIES = 40
_LEAST_BINS = 5
# A value is a category of its own if it has this many rows, and, unless it is a floor or a
# ceiling, this share of a bin.
_LEAST_TIED_ROWS, _LEAST_TIED_SHARE = 3, 0.5


class MarkerCategories(NamedTuple):
    """Runs of the sorted distinct values. Shapes use n rows, V distinct values and C categories."""

    codes: Array  # (n,)
    distinct: Array  # (V,)
    counts: Array  # (V,) rows
    masses: Array  # (V,) shares of the study if all classes weigh alike
    starts: Array  # (C + 1,) where each category begins in ``distinct``, and the end
    tied: Array  # (C,) whether a category is one value that subjects share
    limits: tuple[float, float]

    @property
    def size(self) -> int:
        return len(self.tied)


def categorise(
    values: Array, classes: Array, limits: tuple[float, float], *, graded: bool
) -> MarkerCategories:
    """Each value as a category of its own if there are few, and else about √n bins at the quantiles.

    ``classes`` (n,) are sorted, and ``values`` (n,) tend to rise along them. The ``limits`` of detection are
    infinite where there is none.
    """
    distinct, ranks, counts = np.unique(np.clip(values, *limits), return_inverse=True, return_counts=True)
    sizes = np.bincount(classes)
    # The classes weigh alike, as they do in the accuracy. A rare one would otherwise share a single bin.
    mass_of_a_row = 1 / (len(sizes) * sizes)
    masses = np.bincount(ranks, mass_of_a_row[classes])
    if graded or len(distinct) <= MOST_CATEGORIES:
        stands_alone = np.ones(len(distinct), dtype=bool)
        starts = np.arange(len(distinct) + 1)
    else:
        n_bins = int(np.clip(round(np.sqrt(len(values))), _LEAST_BINS, MOST_CATEGORIES))
        stands_alone = (counts >= _LEAST_TIED_ROWS) & (masses * n_bins >= _LEAST_TIED_SHARE)
        extremes = [0, -1]
        stands_alone[extremes] = (counts[extremes] >= _LEAST_TIED_ROWS) | (distinct[extremes] == limits)
        class_ranks = np.split(ranks, sizes.cumsum()[:-1])
        starts = _quantile_bins(masses, stands_alone, n_bins)
        starts = _showing_overlaps(starts, class_ranks)
        starts = _showing_variation(starts, class_ranks)
    n_values = np.diff(starts)
    tied = (n_values == 1) & (stands_alone | (counts > 1))[starts[:-1]]
    category_of_value = np.repeat(np.arange(len(n_values)), n_values)
    return MarkerCategories(category_of_value[ranks], distinct, counts, masses, starts, tied, limits)


def _quantile_bins(masses: Array, stands_alone: Array, n_bins: int) -> Array:
    """The starts of bins of equal mass. Each run of values between those that stand alone gets its share."""
    mass_below = np.append(0, masses.cumsum())
    alone = np.flatnonzero(stands_alone)
    run_starts = np.unique(np.concatenate([[0, len(masses)], alone, alone + 1]))
    run_masses = np.diff(mass_below[run_starts])
    bins_per_run = np.maximum(np.round(run_masses * n_bins), 1).astype(int)
    quantiles = [
        mass_below[start] + mass * np.arange(1, number) / number
        for start, mass, number in zip(run_starts[:-1], run_masses, bins_per_run, strict=True)
    ]
    mid_distribution = mass_below[1:] - masses / 2
    return np.union1d(run_starts, np.searchsorted(mid_distribution, np.concatenate(quantiles)))


def _n_edges_within(starts: Array, lowest: int, highest: int) -> int:
    return int(np.count_nonzero((lowest < starts) & (starts <= highest)))


def _showing_overlaps(starts: Array, class_ranks: list[Array]) -> Array:
    """With an edge inside each overlap of classes. Within one bin it would look like perfect separation."""
    spans = sorted((int(ranks.min()), int(ranks.max())) for ranks in class_ranks)
    highest_so_far = spans[0][1]
    for lowest, highest in spans[1:]:
        overlap_top = min(highest_so_far, highest)
        if lowest < overlap_top and not _n_edges_within(starts, lowest, overlap_top):
            starts = np.union1d(starts, [(lowest + overlap_top + 1) // 2])
        highest_so_far = max(highest_so_far, highest)
    return starts


def _showing_variation(starts: Array, class_ranks: list[Array]) -> Array:
    """With two edges inside each class, at its tertiles if need be: it takes two to fix a mean and an SD."""
    for ranks in class_ranks:
        if _n_edges_within(starts, ranks.min(), ranks.max()) < 2:
            distinct = np.unique(ranks)
            starts = np.union1d(starts, distinct[[len(distinct) // 3, 2 * len(distinct) // 3]])
    return starts


def in_one_category(table: Array) -> Array:
    """Whether each class has all its rows in one category, from counts (..., K, C)."""
    lowest, highest = class_spans(table)
    return np.asarray(lowest == highest)


def classes_below_a_gap(table: Array) -> Array:
    """The classes under the first place across which none overlap; empty if there is no such place.

    ``table`` (K, C) counts the rows. Sharing just one category is no overlap.
    """
    lowest, highest = class_spans(table)
    order = np.argsort(lowest, kind="stable")
    highest_so_far = np.maximum.accumulate(highest[order])
    gaps = np.flatnonzero(highest_so_far[:-1] <= lowest[order][1:])
    return np.sort(order[: gaps[0] + 1]) if len(gaps) else order[:0]
