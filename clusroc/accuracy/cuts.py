"""The best pair of thresholds among the observed values, without trying every pair."""

from collections.abc import Callable

import numpy as np

from clusroc.aliases import Array

# Each maps the three TCFs to a merit, of which more is better.
MERITS: dict[str, Callable[[Array, Array, Array], Array]] = {
    "GYI": lambda first, second, third: first + second + third,
    "CtP": lambda first, second, third: -((1 - first) ** 2 + (1 - second) ** 2 + (1 - third) ** 2),
    "MV": lambda first, second, third: first * second * third,
}
_EQUAL_WITHIN = 1e-14


def true_class_fractions(shares: Array, lower: Array | int, upper: Array | int) -> tuple[Array, Array, Array]:
    """From cumulative shares (3, cuts) and the positions of the two cuts."""
    return shares[0, lower], shares[1, upper] - shares[1, lower], 1 - shares[2, upper]


def best_cuts(shares: Array, criterion: str) -> tuple[int, int]:
    """The positions of the best cuts; among equals, the lowest first cut and then the highest second.

    Under each criterion the best upper cut never falls as the lower cut rises. So solving the middle
    lower cut bounds the search on both sides of it, and halving again and again costs n log n.
    """
    # A lower cut gains only by passing a member of class 1; an upper cut is free to rise until class 3.
    lowers = np.flatnonzero(np.diff(shares[0], prepend=-1) > 0)
    uppers = np.flatnonzero(np.diff(shares[2], append=2) > 0)
    first_allowed = np.searchsorted(uppers, lowers)
    partners, merits = np.empty(len(lowers), dtype=int), np.empty(len(lowers))
    # Each column is a run of lower cuts and the run of upper cuts that holds their partners, ends included.
    blocks = np.array([[0], [len(lowers) - 1], [0], [len(uppers) - 1]])
    while blocks.size:
        first, last, floor, ceiling = blocks
        # Rounded up, so that the cut below all values, where MV is 0 throughout, never bounds another.
        middle = (first + last + 1) // 2
        begin = np.maximum(floor, first_allowed[middle])
        lengths = ceiling - begin + 1
        starts = np.cumsum(lengths) - lengths
        block = np.repeat(np.arange(len(middle)), lengths)
        tried = np.arange(len(block)) + (begin - starts)[block]
        merit = MERITS[criterion](*true_class_fractions(shares, lowers[middle][block], uppers[tried]))
        merits[middle] = best = np.maximum.reduceat(merit, starts)
        partners[middle] = found = np.maximum.reduceat(tried * (merit >= best[block] - _EQUAL_WITHIN), starts)
        blocks = np.hstack([[first, middle - 1, floor, found], [middle + 1, last, found, ceiling]])
        blocks = blocks[:, blocks[0] <= blocks[1]]
    winner = np.argmax(merits >= merits.max() - _EQUAL_WITHIN)
    return int(lowers[winner]), int(uppers[partners[winner]])
