"""The best thresholds among the observed values, for any number of classes, without trying them all.

``shares`` (K, positions) are the classes' empirical distribution functions F_i, and a *cut* is a position
in them. With cuts c_1 ≤ ... ≤ c_(K−1), class i has the true class fraction TCF_i = F_i(c_i) − F_i(c_(i−1)).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from clusroc.aliases import Array

# For each criterion: the merit of one class's TCF, and how the merits combine. More is better.
MERITS: dict[str, tuple[Callable[[Array], Array], np.ufunc]] = {
    "GYI": (np.positive, np.add),
    "CtP": (lambda tcf: -((1 - tcf) ** 2), np.add),
    "MV": (np.positive, np.multiply),
}
_EQUAL_WITHIN = 1e-14


def true_class_fractions(shares: Array, cuts: Array) -> Array:
    """The TCFs (..., K) at cuts (..., K − 1)."""
    classes = np.arange(len(shares))
    lower = np.insert(cuts, 0, 0, axis=-1)
    upper = np.insert(cuts, cuts.shape[-1], -1, axis=-1)
    return shares[classes, upper] - shares[classes, lower]


def best_cuts(shares: Array, criterion: str) -> list[int]:
    """The best cuts; among equals, the lowest first cut and then each later one highest.

    By dynamic programming. The most that the classes above cut i can earn, if that cut is at c, is

        B_i(c) = max over c' ≥ c of merit(F_(i+1)(c') − F_(i+1)(c)) combined with B_(i+1)(c').

    A pass down from the last class finds each B_i, and a pass up from the first reads off the cuts.
    """
    merit, combine = MERITS[criterion]
    candidates = _candidate_cuts(shares)

    def merit_from(i: int, best_above: Array, lower_cut: Array | int, upper_index: Array) -> Array:
        """Of class i and all above it. Its upper cut is given as an index into its candidates."""
        tcf = shares[i, candidates[i][upper_index]] - shares[i, lower_cut]
        return np.asarray(combine(merit(tcf), best_above[upper_index]))

    best_above = [merit(1 - shares[-1, candidates[-1]])]
    for i in range(len(shares) - 2, 0, -1):
        best_above.insert(
            0, _row_maxima(partial(merit_from, i, best_above[0]), candidates[i - 1], candidates[i])
        )

    totals = combine(merit(shares[0, candidates[0]]), best_above[0])
    is_best = totals >= totals.max() - _EQUAL_WITHIN
    cuts = [int(candidates[0][np.argmax(is_best)])]
    merit_below = merit(shares[0, cuts[0]])
    for i in range(1, len(shares) - 1):
        allowed = np.flatnonzero(candidates[i] >= cuts[-1])
        totals = combine(merit_below, merit_from(i, best_above[i], cuts[-1], allowed))
        is_best = totals >= totals.max() - _EQUAL_WITHIN
        cuts.append(int(candidates[i][allowed[is_best][-1]]))
        merit_below = combine(merit_below, merit(shares[i, cuts[-1]] - shares[i, cuts[-2]]))
    return cuts


def _candidate_cuts(shares: Array) -> list[Array]:
    """For each cut, the only positions at which it can be best."""
    has_member = np.diff(shares, axis=1) > 0
    # The first cut gains only by passing a member of the first class.
    candidates = [np.flatnonzero(np.append(True, has_member[0]))]
    # A later one is free to rise until it would pass a member of a class above it.
    for first_above in range(2, len(shares)):
        candidates.append(np.flatnonzero(np.append(has_member[first_above:].any(axis=0), True)))
    return candidates


def _row_maxima(merit: Callable[[Array, Array], Array], lower_cuts: Array, upper_cuts: Array) -> Array:
    """For each lower cut, the best ``merit(lower cut, index)`` over the upper cuts that are not below it.

    By divide and conquer. Under each criterion the best upper cut never falls as the lower cut rises. So
    solving the middle lower cut bounds the search on both sides of it, and repeated halving costs n log n.
    """
    first_allowed = np.searchsorted(upper_cuts, lower_cuts)
    maxima = np.empty(len(lower_cuts))
    # A column is a run of lower cuts and the run of upper cuts that holds their partners, ends included.
    blocks = np.array([[0], [len(lower_cuts) - 1], [0], [len(upper_cuts) - 1]])
    while blocks.size:
        first_lower, last_lower, first_upper, last_upper = blocks
        middle = (first_lower + last_lower) // 2
        first_tried = np.maximum(first_upper, first_allowed[middle])

        # The trials of all blocks, end to end in one array.
        n_trials = last_upper - first_tried + 1
        starts = np.cumsum(n_trials) - n_trials
        block = np.repeat(np.arange(len(middle)), n_trials)
        tried = np.arange(len(block)) + (first_tried - starts)[block]
        merits = merit(lower_cuts[middle][block], tried)

        best = np.maximum.reduceat(merits, starts)
        maxima[middle] = best
        is_best = merits >= best[block] - _EQUAL_WITHIN
        partner = np.maximum.reduceat(tried * is_best, starts)
        left_halves = [first_lower, middle - 1, first_upper, partner]
        right_halves = [middle + 1, last_lower, partner, last_upper]
        blocks = np.hstack([left_halves, right_halves])
        blocks = blocks[:, blocks[0] <= blocks[1]]
    return maxima
