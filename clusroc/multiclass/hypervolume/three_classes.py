"""The three-class HUM as a dominance count, in about n² steps in place of n³.

Let a, b and c be the scores of subjects from classes 0, 1 and 2. Put c at the point x = c₀ − c₂, y = c₁ − c₂.
The true assignment beats the other five if

    b₀ − b₁ < a₀ − a₁                                       (a and b swapped)
    x < a₀ − a₂   and   x < (a₀ − a₁) + (b₁ − b₂)           (a and c swapped; one rotation)
    y < b₁ − b₂   and   y < (a₀ − a₂) + (b₁ − b₀)           (b and c swapped; the other rotation)

So a pair (a, b) that meets the first line wins with every c in a lower-left quadrant of the plane. The weight
of any quadrant is one look-up in a summed-area table: the cumulative weight of class 2 over x and y.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass.hypervolume.exact_scores import NEAR_TIE, AssignmentScores

# These bound the memory, and do not change the result.
_SHORTEST_TABLE_SIDE = 256
_LONGEST_TABLE_SIDE = 4_000
_CELLS_PER_TABLE = 2**24
_PAIRS_PER_BLOCK = 2**17
_CELLS_PER_BLOCK = 2**21


def count_steps(sizes: Sequence[int]) -> int:
    """The number of look-ups: one for each pair (a, b) in each table."""
    n_tables = math.ceil(sizes[2] / _table_side(sizes))
    return sizes[0] * sizes[1] * n_tables


def total_credit(scores: AssignmentScores, class_rows: Sequence[Array], weights: Sequence[Array]) -> Array:
    """Σ credit × w_a w_b w_c over all triples, for each resample.

    Each class has its ``class_rows`` in ``scores``, and their ``weights``, (rows, resamples).
    """
    rows_a, rows_b, rows_c = class_rows
    weights_a, weights_b, weights_c = weights
    swap_ranks = scores.lead_ranks(0, 1)
    x_ranks = scores.lead_ranks(0, 2)
    y_ranks = scores.lead_ranks(1, 2)
    n_resamples = weights_a.shape[1]
    total = np.zeros(n_resamples)
    for c in batch_slices(len(rows_c), _table_side([len(rows) for rows in class_rows])):
        x_axis = _TableAxis(scores, x_ranks, rows_c[c], axis_class=0)
        y_axis = _TableAxis(scores, y_ranks, rows_c[c], axis_class=1)
        n_cells = (x_axis.n_levels + 1) * (y_axis.n_levels + 1)
        for resamples in batch_slices(n_resamples, max(1, _CELLS_PER_TABLE // n_cells)):
            table = _summed_area_table(x_axis, y_axis, weights_c[c, resamples])
            block_size = min(_PAIRS_PER_BLOCK, _CELLS_PER_BLOCK // table.shape[2])
            for a, b, ties_with_swap in _unbeaten_pairs(swap_ranks[rows_a], swap_ranks[rows_b], block_size):
                x_edge = x_axis.quadrant_edge(rows_a[a], rows_b[b])
                y_edge = y_axis.quadrant_edge(rows_b[b], rows_a[a])
                credit = _quadrant_credit(table, x_edge, y_edge, n_best=1 + ties_with_swap)
                # p runs over the pairs, and r over the resamples.
                total[resamples] += np.einsum(
                    "pr,pr,pr->r", credit, weights_a[a, resamples], weights_b[b, resamples]
                )
    return total


def _table_side(sizes: Sequence[int]) -> int:
    """How many subjects of class 2 share a table. It pays to have about as many cells as look-ups."""
    balanced_side = math.isqrt(sizes[0] * sizes[1])
    return min(max(balanced_side, _SHORTEST_TABLE_SIDE), _LONGEST_TABLE_SIDE)


def _unbeaten_pairs(ranks_a: Array, ranks_b: Array, block_size: int) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of the pairs (a, b) with b₀ − b₁ ≤ a₀ − a₁, and whether the two sides are equal."""
    for block_b in batch_slices(len(ranks_b), block_size):
        for block_a in batch_slices(len(ranks_a), max(1, block_size // len(ranks_b))):
            a, b = np.nonzero(ranks_a[block_a, None] >= ranks_b[block_b])
            a = a + block_a.start
            b = b + block_b.start
            yield a, b, ranks_a[a] == ranks_b[b]


class _QuadrantEdge(NamedTuple):
    """Where each pair's quadrant ends on one axis."""

    n_inside: Array  # how many levels meet both of the axis's inequalities strictly
    n_ties: Array  # how many of the two are equalities at the next level, if it breaks neither: 0, 1 or 2


class _TableAxis:
    """The x axis (``axis_class`` 0) or the y axis (1) of a table. Its *levels* are the distinct x or y.

    Each axis has two upper bounds, one from a swap and one from a rotation. A bound's *place* is the number
    of levels below it plus the number at or below it. So place // 2 levels lie strictly below the bound,
    and the place is odd if a level equals it.
    """

    def __init__(self, scores: AssignmentScores, lead_ranks: Array, rows_c: Array, axis_class: int) -> None:
        level_ranks, first_of_level, self.level_of_subject = np.unique(
            lead_ranks[rows_c], return_index=True, return_inverse=True
        )
        self.n_levels = len(level_ranks)
        self._scores = scores
        self._axis_class = axis_class
        self._other_class = 1 - axis_class
        self._level_rows = rows_c[first_of_level]
        n_below = np.searchsorted(level_ranks, lead_ranks, "left")
        n_at_or_below = np.searchsorted(level_ranks, lead_ranks, "right")
        self._swap_places = n_below + n_at_or_below

        floats = scores.floats
        # The two brackets of the rotation's bound, for every row.
        self._first_bracket = floats[:, axis_class] - floats[:, self._other_class]
        self._second_bracket = floats[:, self._other_class] - floats[:, 2]
        levels = floats[self._level_rows, axis_class] - floats[self._level_rows, 2]
        # The levels are in their exact order, which rounding may break; a search needs them to rise.
        self._levels = np.r_[np.maximum.accumulate(levels), np.inf]

    def quadrant_edge(self, axis_rows: Array, other_rows: Array) -> _QuadrantEdge:
        """The lower of the two bounds, for pairs of a subject of ``axis_class`` and one of the other."""
        swap_place = self._swap_places[axis_rows]
        rotation_bound = self._first_bracket[axis_rows] + self._second_bracket[other_rows]
        n_below = np.searchsorted(self._levels, rotation_bound - NEAR_TIE)
        rotation_place = 2 * n_below
        next_level_is_close = self._levels[n_below] <= rotation_bound + NEAR_TIE
        unclear = np.flatnonzero(next_level_is_close & (rotation_place <= swap_place))
        if len(unclear):
            rotation_place[unclear] = self._exact_rotation_places(axis_rows[unclear], other_rows[unclear])
        place = np.minimum(swap_place, rotation_place)
        # Bit operations, as this is the innermost loop: place // 2, place % 2, and doubling where both tie.
        n_inside = place >> 1
        is_on_level = place & 1
        return _QuadrantEdge(n_inside, n_ties=is_on_level << (swap_place == rotation_place))

    def _exact_rotation_places(self, axis_rows: Array, other_rows: Array) -> Array:
        scores = self._scores
        levels = scores.integer_leads(self._level_rows, self._axis_class, 2)
        first_bracket = scores.integer_leads(axis_rows, self._axis_class, self._other_class)
        second_bracket = scores.integer_leads(other_rows, self._other_class, 2)
        bound = first_bracket + second_bracket
        n_below = np.searchsorted(levels, bound - scores.tolerance)
        next_level = levels[np.minimum(n_below, self.n_levels - 1)]
        is_tied = (n_below < self.n_levels) & (next_level <= bound + scores.tolerance)
        return 2 * n_below + is_tied


def _summed_area_table(x_axis: _TableAxis, y_axis: _TableAxis, weights: Array) -> Array:
    """table[i, j, r]: the weight, in resample r, of the subjects in the lowest i levels of x and j of y."""
    table = np.zeros((x_axis.n_levels + 1, y_axis.n_levels + 1, weights.shape[1]))
    np.add.at(table, (x_axis.level_of_subject + 1, y_axis.level_of_subject + 1), weights)
    np.cumsum(table, axis=1, out=table)
    for row in range(1, len(table)):  # many times faster than cumsum along the first axis
        table[row] += table[row - 1]
    return table


def _quadrant_credit(table: Array, x_edge: _QuadrantEdge, y_edge: _QuadrantEdge, n_best: Array) -> Array:
    """Σ_c credit × w_c for each pair, (pairs, resamples).

    Inside the quadrant the credit is 1/``n_best``. On its border, each tie adds one more best assignment.
    """
    inside = table[x_edge.n_inside, y_edge.n_inside]
    credit = inside / n_best[:, None]

    tied = np.flatnonzero(x_edge.n_ties | y_edge.n_ties)
    inside = inside[tied]
    i = x_edge.n_inside[tied]
    j = y_edge.n_inside[tied]
    x_ties = x_edge.n_ties[tied]
    y_ties = y_edge.n_ties[tied]
    i_with_border = i + (x_ties > 0)
    j_with_border = j + (y_ties > 0)
    on_x_border = table[i_with_border, j] - inside
    on_y_border = table[i, j_with_border] - inside
    on_corner = table[i_with_border, j_with_border] - inside - on_x_border - on_y_border
    for weight, n_ties in ((on_x_border, x_ties), (on_y_border, y_ties), (on_corner, x_ties + y_ties)):
        credit[tied] += weight / (n_best[tied] + n_ties)[:, None]
    return credit
