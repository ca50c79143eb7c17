"""The best thresholds among the observed values, for any number of classes, without trying them all."""

from collections.abc import Callable
from functools import partial

import numpy as np

from clusroc.aliases import Array

# What each class's TCF is worth, and how the worths combine into a merit, of which more is better.
MERITS: dict[str, tuple[Callable[[Array], Array], np.ufunc]] = {
    "GYI": (np.positive, np.add),
    "CtP": (lambda tcf: -((1 - tcf) ** 2), np.add),
    "MV": (np.positive, np.multiply),
}
_EQUAL_WITHIN = 1e-14


def true_class_fractions(shares: Array, cuts: Array) -> Array:
    """(..., K) from cumulative shares (K, positions) and the positions of the cuts (..., K − 1)."""
    classes = np.arange(len(shares))
    lower, upper = np.insert(cuts, 0, 0, axis=-1), np.insert(cuts, cuts.shape[-1], -1, axis=-1)
    return shares[classes, upper] - shares[classes, lower]


def best_cuts(shares: Array, criterion: str) -> list[int]:
    """The positions of the best cuts; among equals, the lowest first cut and then each later one highest.

    By dynamic programming: from the top down, what the classes above a cut can be worth at best.
    """
    worth, combine = MERITS[criterion]
    # The first cut gains only by passing a member of class 1; a later one is free to rise until a
    # member of a class above it.
    steps = np.diff(shares, axis=1) > 0
    candidates = [np.flatnonzero(np.append(True, steps[0]))]
    candidates += [np.flatnonzero(np.append(steps[own:].any(axis=0), True)) for own in range(2, len(shares))]
    above = [worth(1 - shares[-1, candidates[-1]])]

    def merit(own: int, onward: Array, lower: Array | int, upper: Array) -> Array:
        return combine(worth(shares[own, candidates[own][upper]] - shares[own, lower]), onward[upper])

    for own in range(len(shares) - 2, 0, -1):
        above.insert(0, _row_maxima(partial(merit, own, above[0]), candidates[own - 1], candidates[own]))
    totals = combine(worth(shares[0, candidates[0]]), above[0])
    cuts = [int(candidates[0][np.argmax(totals >= totals.max() - _EQUAL_WITHIN)])]
    so_far = worth(shares[0, cuts[0]])
    for own in range(1, len(shares) - 1):
        allowed = np.flatnonzero(candidates[own] >= cuts[-1])
        totals = combine(so_far, merit(own, above[own], cuts[-1], allowed))
        cuts.append(int(candidates[own][allowed[totals >= totals.max() - _EQUAL_WITHIN][-1]]))
        so_far = combine(so_far, worth(shares[own, cuts[-1]] - shares[own, cuts[-2]]))
    return cuts


def _row_maxima(merit: Callable[[Array, Array], Array], lowers: Array, uppers: Array) -> Array:
    """For each lower cut, the best ``merit(lower, index)`` over the upper cuts that are not below it.

    Under each criterion the best upper cut never falls as the lower cut rises. So solving the middle
    lower cut bounds the search on both sides of it, and halving again and again costs n log n.
    """
    first_allowed, maxima = np.searchsorted(uppers, lowers), np.empty(len(lowers))
    # Each column is a run of lower cuts and the run of upper cuts that holds their partners, ends included.
    blocks = np.array([[0], [len(lowers) - 1], [0], [len(uppers) - 1]])
    while blocks.size:
        first, last, floor, ceiling = blocks
        middle = (first + last) // 2
        begin = np.maximum(floor, first_allowed[middle])
        lengths = ceiling - begin + 1
        starts = np.cumsum(lengths) - lengths
        block = np.repeat(np.arange(len(middle)), lengths)
        tried = np.arange(len(block)) + (begin - starts)[block]
        merits = merit(lowers[middle][block], tried)
        maxima[middle] = best = np.maximum.reduceat(merits, starts)
        found = np.maximum.reduceat(tried * (merits >= best[block] - _EQUAL_WITHIN), starts)
        blocks = np.hstack([[first, middle - 1, floor, found], [middle + 1, last, found, ceiling]])
        blocks = blocks[:, blocks[0] <= blocks[1]]
    return maxima
