"""The credit of tuples for any number of classes, without trying all K! assignments.

This is the negative-cycle test for an optimal assignment. To move the subject of class m to class l *costs*
s_m − s_l, in that subject's scores. Any other assignment is made of cycles of such moves. So the true one is
the best unless some cycle has a negative cost, and it is tied if the cheapest cycle costs 0.

Tuples are grown one class at a time, keeping the cheapest paths of moves between their classes. A partial
tuple that already has a negative cycle is dropped, with all its completions (branch and bound).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass.hypervolume.exact_scores import NEAR_TIE, AssignmentScores, sorted_distinct_rows

# These bound the memory, and do not change the result.
_CELLS_PER_BLOCK = 2**20
_CELLS_PER_PRODUCT = 2**16
_TIES_PER_BLOCK = 2**12


def _move_costs(scores: AssignmentScores, rows: Array, true_class: int) -> Array:
    """s_true − s_l for each class l: (classes, *rows.shape)."""
    by_class = np.moveaxis(scores.floats[rows], -1, 0)
    return np.ascontiguousarray(by_class[true_class] - by_class)


@dataclass(frozen=True)
class _PartialTuples:
    """Tuples over the first k of the K classes that have no negative cycle so far."""

    rows: Array  # (k, tuples): each subject's row in the scores
    path_costs: Array  # (k, K, tuples): the cheapest path of moves from each of the k classes to every class
    cycle_cost: Array  # (tuples,): the cost of the cheapest cycle

    @classmethod
    def of_first_class(cls, scores: AssignmentScores, rows: Array) -> "_PartialTuples":
        no_cycle = np.full(len(rows), np.inf)
        return cls(rows[None], _move_costs(scores, rows, 0)[None], no_cycle)

    def take(self, tuples: Array | slice) -> "_PartialTuples":
        return _PartialTuples(self.rows[:, tuples], self.path_costs[:, :, tuples], self.cycle_cost[tuples])

    def cycle_cost_with(self, scores: AssignmentScores, new_rows: Array) -> Array:
        """The cheapest cycle once a subject of the next class is added. It broadcasts against the tuples.

        A new cycle moves that subject to an earlier class, and returns by the cheapest path from there.
        """
        new_class = len(self.rows)
        move_costs = _move_costs(scores, new_rows, new_class)
        cheapest = self.cycle_cost
        for earlier in range(new_class):
            cheapest = np.minimum(cheapest, self.path_costs[earlier, new_class] + move_costs[earlier])
        return cheapest

    def extended(self, scores: AssignmentScores, new_rows: Array, cycle_cost: Array) -> "_PartialTuples":
        """Each tuple with a subject of the next class. The paths are updated as in Floyd-Warshall."""
        new_class = len(self.rows)
        from_new = _move_costs(scores, new_rows, new_class)
        for earlier in range(new_class):
            np.minimum(from_new, from_new[earlier] + self.path_costs[earlier], out=from_new)
        through_new = self.path_costs[:, new_class, None] + from_new
        from_earlier = np.minimum(self.path_costs, through_new)
        path_costs = np.concatenate([from_earlier, from_new[None]])
        return _PartialTuples(np.vstack([self.rows, new_rows]), path_costs, cycle_cost)


def total_credit(scores: AssignmentScores, class_rows: Sequence[Array], weights: Sequence[Array]) -> Array:
    """Σ credit × w_1 ... w_K over all tuples, for each resample.

    Each class has its ``class_rows`` in ``scores``, ascending, and their ``weights``, (rows, resamples).
    """
    last_rows = class_rows[-1]
    n_resamples = weights[0].shape[1]
    total = np.zeros(n_resamples)
    first_class = _PartialTuples.of_first_class(scores, class_rows[0])
    for partial in _grown_to_all_but_last(scores, class_rows, first_class):
        # Both are (subjects of the last class, partial tuples).
        cycle_cost = partial.cycle_cost_with(scores, last_rows[:, None])
        credit = (cycle_cost > NEAR_TIE).astype(float)
        tied_subjects, tied_partials = np.nonzero(np.abs(cycle_cost) <= NEAR_TIE)
        near_ties = np.vstack([partial.rows[:, tied_partials], last_rows[tied_subjects]])
        credit[tied_subjects, tied_partials] = _credit_of_near_ties(scores, near_ties)

        positions = [np.searchsorted(class_rows[k], rows) for k, rows in enumerate(partial.rows)]
        for block in batch_slices(credit.shape[1], max(1, _CELLS_PER_PRODUCT // n_resamples)):
            weighted_credit = credit[:, block].T @ weights[-1]
            for k, position in enumerate(positions):
                weighted_credit *= weights[k][position[block]]
            total += weighted_credit.sum(axis=0)
    return total


def _grown_to_all_but_last(
    scores: AssignmentScores, class_rows: Sequence[Array], partial: _PartialTuples
) -> Iterator[_PartialTuples]:
    """Blocks of the unbeaten tuples that lack only the last class. Depth first, so that memory is bounded."""
    n_classes = len(class_rows)
    new_class = len(partial.rows)
    new_rows = class_rows[new_class]
    is_last = new_class == n_classes - 1
    # The last class needs a few working arrays; any other needs its path costs.
    cells_per_subject = 4 if is_last else (new_class + 1) * n_classes
    block_size = max(1, _CELLS_PER_BLOCK // (len(new_rows) * cells_per_subject))
    for tuples in batch_slices(len(partial.cycle_cost), block_size):
        block = partial.take(tuples)
        if is_last:
            yield block
            continue
        cycle_cost = block.cycle_cost_with(scores, new_rows[:, None])
        added, unbeaten = np.nonzero(cycle_cost >= -NEAR_TIE)
        grown = block.take(unbeaten).extended(scores, new_rows[added], cycle_cost[added, unbeaten])
        yield from _grown_to_all_but_last(scores, class_rows, grown)


def tuple_credit(scores: AssignmentScores, tuples: Array) -> Array:
    """The credit of each of some tuples, given as rows of the scores, (classes, tuples)."""
    n_tuples = tuples.shape[1]
    unbeaten = np.arange(n_tuples)
    partial = _PartialTuples.of_first_class(scores, tuples[0])
    for new_rows in tuples[1:]:
        cycle_cost = partial.cycle_cost_with(scores, new_rows[unbeaten])
        kept = np.flatnonzero(cycle_cost >= -NEAR_TIE)
        unbeaten = unbeaten[kept]
        partial = partial.take(kept).extended(scores, new_rows[unbeaten], cycle_cost[kept])
    credit = np.zeros(n_tuples)
    credit[unbeaten] = 1
    near_ties = unbeaten[partial.cycle_cost <= NEAR_TIE]
    credit[near_ties] = _credit_of_near_ties(scores, tuples[:, near_ties])
    return credit


def _credit_of_near_ties(scores: AssignmentScores, tuples: Array) -> Array:
    """The credit of tuples whose cheapest cycle is too close to 0 for floats to decide.

    It depends only on the tuple's *core*: the subjects that lie on such a cycle. The same core recurs in many
    tuples, so the slow integer arithmetic is done once for each distinct core.
    """
    n_tuples = tuples.shape[1]
    if not n_tuples:
        return np.empty(0)
    blocks = batch_slices(n_tuples, _TIES_PER_BLOCK)
    in_core = np.hstack([_cheapest_cycles(scores, tuples[:, block]) <= NEAR_TIE for block in blocks])
    cores, core_of_tuple = sorted_distinct_rows(np.where(in_core, tuples, -1).T)
    # Cores that involve the same classes are computed together.
    class_sets, class_set_of_core = sorted_distinct_rows(cores >= 0)
    core_credit = np.empty(len(cores))
    for number, class_set in enumerate(class_sets):
        # Rounding may leave a core empty on this second look. One class alone then gives the credit 1.
        classes = np.flatnonzero(class_set) if class_set.any() else np.zeros(1, dtype=int)
        alike = np.flatnonzero(class_set_of_core == number)
        for block in batch_slices(len(alike), _TIES_PER_BLOCK):
            rows = cores[alike[block]].T[classes]
            integers = scores.integers(rows)[:, :, classes]
            core_credit[alike[block]] = _exact_credit(np.moveaxis(integers, -1, 1), scores.tolerance)
    return core_credit[core_of_tuple]


def _cheapest_cycles(scores: AssignmentScores, tuples: Array) -> Array:
    """The cost of the cheapest cycle through each subject, (classes, tuples), by Floyd-Warshall."""
    classes = np.arange(len(tuples))
    costs = np.array([_move_costs(scores, rows, true_class) for true_class, rows in enumerate(tuples)])
    costs[classes, classes] = np.inf  # staying put is no cycle
    for via in classes:
        np.minimum(costs, costs[:, via, None] + costs[via], out=costs)
    return costs[classes, classes]


def _exact_credit(scores: Array, tolerance: int) -> Array:
    """1/m if the true assignment is one of m best ones, else 0. ``scores`` is (subjects, classes, tuples).

    By dynamic programming over sets of classes. The best sum for the first i subjects in the set S is

        best(S) = max over l in S of best(S without l) + s_(i, l),

    and the number of assignments that reach it adds up over the l that reach the maximum.
    """
    classes = range(len(scores))
    best_sum = {frozenset([k]): scores[0, k] for k in classes}
    n_best = {frozenset([k]): np.ones(scores.shape[2]) for k in classes}
    for subject in classes[1:]:
        for taken in map(frozenset, combinations(classes, subject + 1)):
            sums = np.array([best_sum[taken - {k}] + scores[subject, k] for k in taken])
            n_ways = np.array([n_best[taken - {k}] for k in taken])
            best_sum[taken] = sums.max(axis=0)
            reaches_best = sums >= best_sum[taken] - tolerance
            n_best[taken] = (n_ways * reaches_best).sum(axis=0)
    all_classes = frozenset(classes)
    true_is_best = np.trace(scores) >= best_sum[all_classes] - tolerance
    return true_is_best / n_best[all_classes]
