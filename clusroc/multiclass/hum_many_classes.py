"""The credit of tuples with one subject from each of any number of classes.

Moving the subject of class m to class l costs its score for m less its score for l. The true assignment is
the best one unless some cycle of moves has a negative cost. So tuples are grown a class at a time, with
the cheapest chains of moves between their classes: no K! assignments are tried, and a partial tuple that
has already lost is dropped with all its completions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass.exact_scores import DOUBT, Scores, distinct_rows

_BLOCK_CELLS = 2**20
_BLOCK_TIES = 2**12


@dataclass(frozen=True)
class _Partial:
    """Tuples over the first k classes that have not lost yet. The last axis runs over the tuples."""

    rows: Array  # (k, tuples)
    chains: Array  # (k, K, tuples): the least cost of moves from each of the k classes to every class
    margin: Array  # (tuples,): the cost of the cheapest cycle

    @classmethod
    def start(cls, scores: Scores, rows: Array) -> "_Partial":
        return cls(rows[None], _move_costs(scores, rows, 0)[None], np.full(len(rows), np.inf))

    def take(self, which: Array | slice) -> "_Partial":
        return _Partial(self.rows[:, which], self.chains[:, :, which], self.margin[which])

    def extend(self, scores: Scores, rows: Array, margin: Array) -> "_Partial":
        """Each tuple with one more subject."""
        k = len(self.rows)
        onward = _move_costs(scores, rows, k)
        for via in range(k):
            np.minimum(onward, onward[via] + self.chains[via], out=onward)
        chains = np.minimum(self.chains, self.chains[:, k, None] + onward)
        return _Partial(np.vstack([self.rows, rows]), np.concatenate([chains, onward[None]]), margin)

    def margins(self, scores: Scores, rows: Array) -> Array:
        """The margin once a subject is added. ``rows`` broadcasts against the tuples."""
        k = len(self.rows)
        margin = self.margin
        for back, cost in enumerate(_move_costs(scores, rows, k)[:k]):
            margin = np.minimum(margin, self.chains[back, k] + cost)
        return margin


def _move_costs(scores: Scores, rows: Array, own: int) -> Array:
    suits = np.moveaxis(scores.approximate[rows], -1, 0)
    return np.ascontiguousarray(suits[own] - suits)


def credited_weight(scores: Scores, members: Sequence[Array], weights: Sequence[Array]) -> Array:
    """Σ credit × weight over all tuples. A class has ``members`` rows and ``weights`` (rows, resamples)."""
    last, total = members[-1], np.zeros(weights[0].shape[1])
    for partial in _all_but_last(scores, members, _Partial.start(scores, members[0])):
        margin = partial.margins(scores, last[:, None])
        credit = (margin > DOUBT).astype(float)
        added, tied = np.nonzero(np.abs(margin) <= DOUBT)
        credit[added, tied] = _shared_credit(scores, np.vstack([partial.rows[:, tied], last[added]]))
        positions = [np.searchsorted(*pair) for pair in zip(members, partial.rows, strict=False)]
        for part in batch_slices(credit.shape[1], max(1, _BLOCK_CELLS // 16 // len(total))):
            won = credit[:, part].T @ weights[-1]
            for class_weights, position in zip(weights, positions, strict=False):
                won *= class_weights[position[part]]
            total += won.sum(axis=0)
    return total


def _all_but_last(scores: Scores, members: Sequence[Array], partial: _Partial) -> Iterator[_Partial]:
    """Blocks of the live tuples that lack only the last class, depth first so that memory is bounded."""
    k, n_classes = len(partial.rows), len(members)
    rows = members[k]
    cells = len(rows) * (4 if k == n_classes - 1 else (k + 1) * n_classes)
    for part in batch_slices(len(partial.margin), max(1, _BLOCK_CELLS // cells)):
        block = partial.take(part)
        if k == n_classes - 1:
            yield block
            continue
        margin = block.margins(scores, rows[:, None])
        added, live = np.nonzero(margin >= -DOUBT)
        grown = block.take(live).extend(scores, rows[added], margin[added, live])
        yield from _all_but_last(scores, members, grown)


def tuple_credit(scores: Scores, tuples: Array) -> Array:
    """The credit of given tuples of rows, (classes, tuples)."""
    credit, live = np.zeros(tuples.shape[1]), np.arange(tuples.shape[1])
    partial = _Partial.start(scores, tuples[0])
    for rows in tuples[1:]:
        margin = partial.margins(scores, rows[live])
        kept = np.flatnonzero(margin >= -DOUBT)
        live = live[kept]
        partial = partial.take(kept).extend(scores, rows[live], margin[kept])
    credit[live] = 1
    tied = live[partial.margin <= DOUBT]
    credit[tied] = _shared_credit(scores, tuples[:, tied])
    return credit


def _shared_credit(scores: Scores, tuples: Array) -> Array:
    """The credit of tuples that floats cannot decide.

    It depends only on the subjects who lie on a cycle of doubtful cost. Those are few and recur in many
    tuples, so the slow integers are needed only once for each such group.
    """
    credit = np.empty(tuples.shape[1])
    if not len(credit):
        return credit
    blocks = [tuples[:, part] for part in batch_slices(len(credit), _BLOCK_TIES)]
    doubtful = np.hstack([_cheapest_cycles(scores, block) <= DOUBT for block in blocks])
    groups, inverse = distinct_rows(np.where(doubtful, tuples, -1).T)
    patterns, pattern_of = distinct_rows(groups >= 0)
    for number, pattern in enumerate(patterns):
        # Rounding may leave no cycle in doubt on this second look; one class alone then wins outright.
        involved = np.flatnonzero(pattern) if pattern.any() else np.zeros(1, dtype=int)
        alike = np.flatnonzero(pattern_of == number)
        for part in batch_slices(len(alike), _BLOCK_TIES):
            exact = scores.exact(groups[alike[part]].T[involved])[:, :, involved]
            credit[alike[part]] = _exact_credit(np.moveaxis(exact, -1, 1), scores.slack)
    return credit[inverse]


def _cheapest_cycles(scores: Scores, tuples: Array) -> Array:
    """The cost of the cheapest cycle through each subject, (classes, tuples), by Floyd and Warshall."""
    costs = np.array([_move_costs(scores, rows, own) for own, rows in enumerate(tuples)])
    own = np.arange(len(tuples))
    costs[own, own] = np.inf
    for via in own:
        np.minimum(costs, costs[:, via, None] + costs[via], out=costs)
    return costs[own, own]


def _exact_credit(exact: Array, slack: int) -> Array:
    """One over the number of best assignments if the true one is among them, else 0.

    ``exact`` holds the scores, (subjects, classes, tuples).
    """
    labels = range(len(exact))
    # The best total, and how many ways reach it, for the first subjects in each set of classes.
    best = {frozenset([label]): (exact[0, label], np.ones(exact.shape[2])) for label in labels}
    for subject in labels[1:]:
        smaller, best = best, {}
        for taken in map(frozenset, combinations(labels, subject + 1)):
            totals = np.array([smaller[taken - {label}][0] + exact[subject, label] for label in taken])
            ways = np.array([smaller[taken - {label}][1] for label in taken])
            top = totals.max(axis=0)
            best[taken] = top, (ways * (totals >= top - slack)).sum(axis=0)
    top, ways = best[frozenset(labels)]
    return (np.trace(exact) >= top - slack) / ways
