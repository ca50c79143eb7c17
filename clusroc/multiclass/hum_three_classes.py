"""The three-class HUM as a dominance count, in about n² steps.

Take subjects a, b and c from classes 0, 1 and 2, and let x = c₀ − c₂ and y = c₁ − c₂ in scores. The true
assignment beats the other five if

    b₀ − b₁ < a₀ − a₁                                       (a and b swapped)
    x < a₀ − a₂   and   x < (a₀ − a₁) + (b₁ − b₂)           (a and c swapped; one rotation)
    y < b₁ − b₂   and   y < (a₀ − a₂) + (b₁ − b₀)           (b and c swapped; the other rotation)

So each pair (a, b) wins with the subjects c in a quadrant, whose weight a cumulative table holds.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass.exact_scores import DOUBT, Scores

_MOST_TABLE_SIDE = 4_000
_TABLE_CELLS = 2**24
_BLOCK_PAIRS = 2**17
_BLOCK_CELLS = 2**21


def count_steps(sizes: Sequence[int]) -> int:
    """How many pairs are looked up: each once for every block of the last class."""
    return sizes[0] * sizes[1] * math.ceil(sizes[2] / _table_side(sizes))


def credited_weight(scores: Scores, members: Sequence[Array], weights: Sequence[Array]) -> Array:
    """Σ credit × weight over all triples. A class has ``members`` rows and ``weights`` (rows, resamples)."""
    ranks = {pair: scores.lead_ranks(*pair) for pair in ((0, 1), (0, 2), (1, 2))}
    total = np.zeros(weights[0].shape[1])
    for block in batch_slices(len(members[2]), _table_side([len(rows) for rows in members])):
        x, y = (_Axis(scores, ranks[own, 2], members[2][block], own) for own in (0, 1))
        shape = (x.size + 1, y.size + 1)
        for part in batch_slices(len(total), max(1, _TABLE_CELLS // math.prod(shape))):
            table = np.zeros((*shape, part.stop - part.start))
            np.add.at(table, (x.positions + 1, y.positions + 1), weights[2][block, part])
            np.cumsum(table, axis=1, out=table)
            for row in range(1, len(table)):  # many times faster than cumsum along the first axis
                table[row] += table[row - 1]
            most_pairs = min(_BLOCK_PAIRS, _BLOCK_CELLS // table.shape[2])
            for a, b, swapped in _live_pairs(ranks[0, 1][members[0]], ranks[0, 1][members[1]], most_pairs):
                rows = members[0][a], members[1][b]
                won = _credited_quadrants(table, x.bounds(*rows), y.bounds(*rows[::-1]), 1 + swapped)
                total[part] += np.einsum("pr,pr,pr->r", won, weights[0][a, part], weights[1][b, part])
    return total


def _table_side(sizes: Sequence[int]) -> int:
    """A table is worth about as many cells as there are pairs to look up in it."""
    return min(max(math.isqrt(sizes[0] * sizes[1]), 256), _MOST_TABLE_SIDE)


def _live_pairs(first: Array, second: Array, most: int) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of the pairs that do not lose to their swap, and whether they tie with it."""
    for columns in batch_slices(len(second), most):
        for rows in batch_slices(len(first), max(1, most // len(second))):
            a, b = np.nonzero(first[rows, None] >= second[columns])
            a, b = a + rows.start, b + columns.start
            yield a, b, first[a] == second[b]


class _Axis:
    """The distinct leads of class ``own`` over class 2 among some subjects of class 2, ascending.

    A bound's *place* is the number of leads below it plus the number not above it, so it is odd at a tie.
    """

    def __init__(self, scores: Scores, ranks: Array, rows: Array, own: int) -> None:
        levels, first, self.positions = np.unique(ranks[rows], return_index=True, return_inverse=True)
        self.size = len(levels)
        self._scores, self._own, self._rows = scores, own, rows[first]
        self._swap_places = np.searchsorted(levels, ranks) + np.searchsorted(levels, ranks, "right")
        approximate = scores.approximate
        self._first_move = approximate[:, own] - approximate[:, 1 - own]
        self._second_move = approximate[:, 1 - own] - approximate[:, 2]
        leads = np.maximum.accumulate(approximate[self._rows, own] - approximate[self._rows, 2])
        self._leads = np.r_[leads, np.inf]

    def bounds(self, own_rows: Array, other_rows: Array) -> tuple[Array, Array]:
        """For each pair, how many leads win outright, and with how many assignments the next lead ties."""
        swap = self._swap_places[own_rows]
        bound = self._first_move[own_rows] + self._second_move[other_rows]
        below = np.searchsorted(self._leads, bound - DOUBT)
        rotation = 2 * below
        doubtful = np.flatnonzero((self._leads[below] <= bound + DOUBT) & (rotation <= swap))
        if len(doubtful):
            rotation[doubtful] = self._exact_places(own_rows[doubtful], other_rows[doubtful])
        place = np.minimum(swap, rotation)
        return place >> 1, (place & 1) << (swap == rotation)

    def _exact_places(self, own_rows: Array, other_rows: Array) -> Array:
        scores, own, other = self._scores, self._own, 1 - self._own
        leads = scores.exact_leads(self._rows, own, 2)
        bound = scores.exact_leads(own_rows, own, other) + scores.exact_leads(other_rows, other, 2)
        below = np.searchsorted(leads, bound - scores.slack)
        tied = (below < self.size) & (leads[np.minimum(below, self.size - 1)] <= bound + scores.slack)
        return 2 * below + tied


def _credited_quadrants(table: Array, x: tuple[Array, Array], y: tuple[Array, Array], shares: Array) -> Array:
    """The weight of each pair's quadrant, whose two edges and corner share their credit further."""
    (i, x_ties), (j, y_ties) = x, y
    inside = table[i, j]
    won = inside / shares[:, None]
    tied = np.flatnonzero(x_ties | y_ties)
    i, j, inside = i[tied], j[tied], inside[tied]
    x_ties, y_ties, shares = x_ties[tied], y_ties[tied], shares[tied]
    next_i, next_j = i + (x_ties > 0), j + (y_ties > 0)
    x_edge, y_edge = table[next_i, j] - inside, table[i, next_j] - inside
    corner = table[next_i, next_j] - inside - x_edge - y_edge
    for weight, ties in ((x_edge, x_ties), (y_edge, y_ties), (corner, x_ties + y_ties)):
        won[tied] += weight / (shares + ties)[:, None]
    return won
