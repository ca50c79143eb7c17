"""The ordered categories of a marker: its grades, or bins of its values. Only ranks decide them."""

from typing import NamedTuple

import numpy as np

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
    starts: Array  # (C + 1,) positions in ``distinct``
    tied: Array  # (C,) whether a category is one value that subjects share
    limits: tuple[float, float]

    @property
    def size(self) -> int:
        return len(self.tied)


def categorise(
    values: Array, classes: Array, limits: tuple[float, float], *, graded: bool
) -> MarkerCategories:
    """``values`` rise along the sorted ``classes``, and ``limits`` are infinite where there is none."""
    distinct, ranks, counts = np.unique(np.clip(values, *limits), return_inverse=True, return_counts=True)
    sizes = np.bincount(classes)
    # The classes weigh alike, as they do in the accuracy. A rare one would otherwise share a single bin.
    masses = np.bincount(ranks, (1 / (len(sizes) * sizes))[classes])
    if graded or len(distinct) <= MOST_CATEGORIES:
        starts, alone = np.arange(len(distinct) + 1), np.ones(len(distinct), dtype=bool)
    else:
        n_bins = int(np.clip(round(np.sqrt(len(values))), _LEAST_BINS, MOST_CATEGORIES))
        alone = (counts >= _LEAST_TIED_ROWS) & (masses * n_bins >= _LEAST_TIED_SHARE)
        alone[[0, -1]] = (counts[[0, -1]] >= _LEAST_TIED_ROWS) | (distinct[[0, -1]] == limits)
        starts = _with_needed_edges(_bin_starts(masses, alone, n_bins), np.split(ranks, sizes.cumsum()[:-1]))
    widths = np.diff(starts)
    tied = (widths == 1) & (alone | (counts > 1))[starts[:-1]]
    codes = np.repeat(np.arange(len(widths)), widths)[ranks]
    return MarkerCategories(codes, distinct, counts, masses, starts, tied, limits)


def _bin_starts(masses: Array, alone: Array, n_bins: int) -> Array:
    """Each run of values between those that stand alone gets its share of the bins."""
    below, singles = np.append(0, masses.cumsum()), np.flatnonzero(alone)
    fixed = np.unique(np.concatenate([[0, len(masses)], singles, singles + 1]))
    shares = np.diff(below[fixed])
    parts = np.maximum(np.round(shares * n_bins), 1).astype(int)
    targets = [below[at] + share * np.arange(1, n) / n for at, share, n in zip(fixed, shares, parts)]  # noqa: B905
    return np.union1d(fixed, np.searchsorted(below[1:] - masses / 2, np.concatenate(targets)))


def _with_needed_edges(starts: Array, class_ranks: list[Array]) -> Array:
    """Bins must not hide what the values show: that a class has a spread, and that two classes overlap."""
    spans = sorted((int(ranks.min()), int(ranks.max())) for ranks in class_ranks)
    reach = spans[0][1]
    for lowest, highest in spans[1:]:
        top = min(reach, highest)
        if lowest < top and not ((lowest < starts) & (starts <= top)).any():
            starts = np.union1d(starts, [(lowest + top + 1) // 2])
        reach = max(reach, highest)
    for ranks in class_ranks:
        if ((ranks.min() < starts) & (starts <= ranks.max())).sum() < 2:
            own = np.unique(ranks)
            starts = np.union1d(starts, own[[len(own) // 3, 2 * len(own) // 3]])
    return starts


def class_spans(table: Array) -> tuple[Array, Array]:
    """Each class's lowest and highest category, from counts (..., K, C)."""
    held = table > 0
    return held.argmax(axis=-1), table.shape[-1] - 1 - held[..., ::-1].argmax(axis=-1)


def classes_below_a_gap(table: Array) -> Array:
    """The classes under the first place across which none overlap, or none if there is no such place."""
    lowest, highest = class_spans(table)
    order = np.argsort(lowest, kind="stable")
    gaps = np.flatnonzero(np.maximum.accumulate(highest[order])[:-1] <= lowest[order][1:])
    return np.sort(order[: gaps[0] + 1]) if len(gaps) else order[:0]
