"""HUM from a table of counts (classes, distinct values), without forming a tuple of subjects.

Counts are floats: exact up to 2^53, merely rounded beyond, and never overflowing.
"""

from collections.abc import Iterable
from itertools import combinations, permutations
from math import factorial

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices

TIE_RULES = ("split", "strict")
# Orders are walked in batches of about this many numbers, which bounds the temporaries.
_BATCH_CELLS = 2**17
_ROUNDING = 1e-12


def cut_points(distinct: Array) -> Array:
    """The thresholds that leave the 0, 1, 2, ... lowest of the sorted values at or below them."""
    # Nothing lies below −inf, so a marker that reaches it has no number for the first cut.
    return np.append(np.nan if distinct[0] == -np.inf else -np.inf, distinct)


def cumulative_shares(counts: Array) -> Array:
    """Each class's share among the 0, 1, 2, ... lowest values: (classes, values + 1)."""
    totals = np.pad(np.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return totals / totals[:, -1:]


def longest_tie(counts: Array) -> int:
    """The most classes that share one value."""
    return int((counts > 0).sum(axis=0, dtype=np.int8).max())


def is_separated(counts: Array) -> bool:
    """Whether each class lies wholly below the next."""
    held = counts > 0
    lowest, highest = held.argmax(axis=1), counts.shape[1] - 1 - held[:, ::-1].argmax(axis=1)
    return bool((highest[:-1] < lowest[1:]).all())


def pair_auc(lower: Array, higher: Array) -> float:
    """The AUC of two rows of counts, with ties split."""
    return float((np.cumsum(lower) - lower / 2) @ higher / (lower.sum() * higher.sum()))


def hum_of_shares(shares: Array) -> Array:
    """From each class's probabilities (..., classes, cells) of ordered cells, within which ties are split."""
    runs = _walk(np.moveaxis(shares, -2, 0), shares.shape[-2])
    return np.asarray(sum(run.sum(axis=-1) / factorial(length) for length, run in enumerate(runs[1:], 1)))


def placements(counts: Array, ties: str) -> Array:
    """The HUM if a class had one member only, with a given value: (classes, values)."""
    longest = _longest_credited(counts, ties)
    sizes = counts.sum(axis=1)
    rising, falling = [[np.ones(counts.shape[1])]], [[np.ones(counts.shape[1])]]
    for low, high in zip(counts[:-1], counts[:0:-1, ::-1], strict=True):
        rising.append(_extend(rising[-1], low, longest))
        falling.append(_extend(falling[-1], high, longest))
    result = np.zeros(counts.shape)
    for row, below, above, size in zip(result, rising, reversed(falling), sizes, strict=True):
        for tied_below, left in enumerate(below[:longest]):
            row += left * _completions(above, tied_below + 1, longest)
        row /= sizes.prod() / size
    return result


def partial_placements(counts: Array, low: float, high: float) -> Array:
    """For the ROC curve's mean height between two specificities, what `placements` is for the AUC.

    The second row averages to that height. The first is right up to a constant, which no SE needs.
    """
    negative, positive = cumulative_shares(counts)
    start, width, top, drop = negative[:-1], np.diff(negative), 1 - positive[:-1], np.diff(positive)
    # How far along each value's step of the curve the range begins and ends.
    with np.errstate(divide="ignore", invalid="ignore"):
        enters = np.where(width > 0, (low - start) / width, start <= low + _ROUNDING).clip(0, 1)
        leaves = np.where(width > 0, (high - start) / width, start < high - _ROUNDING).clip(0, 1)
    inside, middle = leaves - enters, (enters + leaves) / 2
    heights = (
        enters * (1 - drop @ enters) + inside * (top - drop * middle) + (1 - leaves) * (1 - drop @ leaves)
    )
    return np.array(
        [heights / (high - low), inside * (start + width * middle - low) / (high - low) + 1 - leaves]
    )


def all_orders(counts: Array, ties: str) -> tuple[Array, Array]:
    """Every order of the classes (K!, K), sorted, and its HUM.

    Each order is a lower half joined to an upper half. The halves are counted once each, and a matrix
    product joins them, so eight classes take 3,360 passes of four steps and not 40,320 of eight.
    """
    n_classes, longest = len(counts), _longest_credited(counts, ties)
    half, batch = (n_classes + 1) // 2, max(1, _BATCH_CELLS // counts.shape[1])
    run_lengths = range(1, min(half, longest) + 1)
    orders, totals = [], []
    for lower in combinations(range(n_classes), half):
        heads = np.array(list(permutations(lower)))
        tails = np.array(list(permutations(sorted(set(range(n_classes)) - set(lower)))))
        endings = np.empty((len(run_lengths), len(tails), counts.shape[1]))
        for part in batch_slices(len(tails), batch):
            above = _walk((counts[column, ::-1] for column in tails[part].T[::-1]), longest)
            for tied in run_lengths:
                endings[tied - 1, part] = _completions(above, tied, longest)
        for part in batch_slices(len(heads), batch):
            below = _walk((counts[column] for column in heads[part].T), longest)
            totals.append(np.ravel(sum(below[tied] @ endings[tied - 1].T for tied in run_lengths)))
        orders.append(np.hstack([heads.repeat(len(tails), axis=0), np.tile(tails, (len(heads), 1))]))
    every = np.concatenate(orders)
    sorting = np.lexsort(every.T[::-1])
    return every[sorting], np.concatenate(totals)[sorting] / counts.sum(axis=1).prod()


def _longest_credited(counts: Array, ties: str) -> int:
    # A placement can join a run that its class does not hold, but only held values are ever read.
    return 1 if ties == "strict" else longest_tie(counts)


def _walk(rows: Iterable[Array], longest: int) -> list[Array]:
    runs = [np.ones(1)]
    for row in rows:
        runs = _extend(runs, row, longest)
    return runs


def _extend(runs: list[Array], row: Array, longest: int) -> list[Array]:
    """Add a class on top. ``runs[m][v]`` counts the rising tuples whose last m members equal value v.

    The other members lie below v, and their ties have been credited; the open run's have not.
    """
    at_value = [run * row for run in runs[:longest]]
    closed = sum((run / factorial(length) for length, run in enumerate(at_value[1:], 2)), at_value[0])
    below = np.zeros(closed.shape)
    np.cumsum(closed[..., :-1], axis=-1, out=below[..., 1:])
    return [below, *at_value]


def _completions(falling_runs: list[Array], tied: int, longest: int) -> Array:
    """The credited ways to finish a tuple whose last ``tied`` members equal each value."""
    joined = [run / factorial(tied + more) for more, run in enumerate(falling_runs[: longest - tied + 1])]
    return sum(joined[1:], joined[0])[..., ::-1]
