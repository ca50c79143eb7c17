"""The counted (nonparametric) AUC, VUS and HUM: Mann and Whitney's statistic for K classes.

The HUM is the share of all tuples, of one subject per class, whose markers rise with the class. Under
``ties="split"``, m tied neighbours earn 1/m! of the credit, as if the tie were broken at random; under
``"strict"`` they earn none.

No tuple is ever formed. The input is a table of ``counts`` (K, V), by class and sorted distinct value, and
the rising tuples are counted by cumulative sums, one class at a time (`_add_class`). Counts are floats:
exact up to 2^53, merely rounded beyond, and never overflowing.
"""

from collections.abc import Iterable
from itertools import combinations, permutations
from math import factorial

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices

TIE_RULES = ("split", "strict")
# Orders are counted in batches of about this many numbers, which bounds the temporaries.
_BATCH_CELLS = 2**17
_ROUNDING = 1e-12

# The rising tuples of the classes so far. Entry m holds, for each value v, those whose last m members
# equal v and whose other members lie below v. Ties among the others have been credited, that at v not yet.
Runs = list[Array]


def cut_points(distinct: Array) -> Array:
    """The thresholds that leave the 0, 1, 2, ... lowest of the sorted values at or below them."""
    # Nothing lies below −inf, so a marker that reaches it has no number for the first cut.
    return np.append(np.nan if distinct[0] == -np.inf else -np.inf, distinct)


def cumulative_shares(counts: Array) -> Array:
    """Each class's empirical distribution function at the `cut_points`: (K, V + 1), from 0 to 1."""
    totals = np.pad(np.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return totals / totals[:, -1:]


def longest_tie(counts: Array) -> int:
    """The most classes that share one value."""
    return int((counts > 0).sum(axis=0, dtype=np.int8).max())


def class_spans(counts: Array) -> tuple[Array, Array]:
    """The positions of each class's lowest and highest value, from counts (..., K, V)."""
    is_present = counts > 0
    lowest = is_present.argmax(axis=-1)
    highest = counts.shape[-1] - 1 - is_present[..., ::-1].argmax(axis=-1)
    return lowest, highest


def is_separated(counts: Array) -> bool:
    """Whether each class lies wholly below the next."""
    lowest, highest = class_spans(counts)
    return bool((highest[:-1] < lowest[1:]).all())


def pair_auc(lower: Array, higher: Array) -> float:
    """Mann and Whitney's AUC, P(Y_1 < Y_2) + ½ P(Y_1 = Y_2), from two rows of counts (V,)."""
    outranked = np.cumsum(lower) - lower / 2
    return float(outranked @ higher / (lower.sum() * higher.sum()))


def hum_of_shares(shares: Array) -> Array:
    """The HUM with split ties, from each class's probabilities (..., K, cells) of ordered cells."""
    runs = _count_runs(np.moveaxis(shares, -2, 0), shares.shape[-2])
    credited = (run.sum(axis=-1) / factorial(length) for length, run in enumerate(runs[1:], 1))
    return np.asarray(sum(credited))


def placements(counts: Array, ties: str) -> Array:
    """Placement values (K, V): the HUM if class i had one member only, with the value v.

    Their mean over any class is the HUM. For two classes they are the components of DeLong's variance.
    """
    longest = _longest_credited(counts, ties)
    sizes = counts.sum(axis=1)
    # For each class, the runs of the classes under it, and those of the classes over it on a reversed axis.
    from_below = [[np.ones(counts.shape[1])]]
    from_above = [[np.ones(counts.shape[1])]]
    for lower_class, upper_class in zip(counts[:-1], counts[:0:-1, ::-1], strict=True):
        from_below.append(_add_class(from_below[-1], lower_class, longest))
        from_above.append(_add_class(from_above[-1], upper_class, longest))
    from_above.reverse()

    values = np.zeros(counts.shape)
    for i, size in enumerate(sizes):
        for n_tied_below, beginnings in enumerate(from_below[i][:longest]):
            values[i] += beginnings * _completions(from_above[i], n_tied_below + 1, longest)
        values[i] /= sizes.prod() / size
    return values


def partial_placements(counts: Array, low: float, high: float) -> Array:
    """Placement values (2, V) of the ROC curve's mean sensitivity between two specificities.

    The cases' row averages to that mean, the partial AUC over ``high − low``. The controls' row is right up
    to a constant, which no SE needs.
    """
    # Each value is a straight segment of the curve, on which specificity rises and sensitivity falls.
    controls_below, cases_below = cumulative_shares(counts)
    specificity = controls_below[:-1]
    width = np.diff(controls_below)
    sensitivity = 1 - cases_below[:-1]
    drop = np.diff(cases_below)

    # The shares of each segment that lie before the range begins, and before it ends.
    with np.errstate(divide="ignore", invalid="ignore"):
        enters = np.where(width > 0, (low - specificity) / width, specificity <= low + _ROUNDING).clip(0, 1)
        leaves = np.where(width > 0, (high - specificity) / width, specificity < high - _ROUNDING).clip(0, 1)
    inside = leaves - enters
    middle = (enters + leaves) / 2

    # A control counts with the sensitivity at its own place, or at the nearer end of the range.
    sensitivity_at_low = 1 - drop @ enters
    sensitivity_at_high = 1 - drop @ leaves
    sensitivity_inside = sensitivity - drop * middle
    of_controls = (
        enters * sensitivity_at_low + inside * sensitivity_inside + (1 - leaves) * sensitivity_at_high
    )
    # A case counts with the share of the range in which it is detected.
    of_cases = inside * (specificity + width * middle - low) / (high - low) + 1 - leaves
    return np.array([of_controls / (high - low), of_cases])


def all_orders(counts: Array, ties: str) -> tuple[Array, Array]:
    """Every order of the classes (K!, K), sorted, and its HUM (K!,).

    Meet in the middle: an order is a head joined to a tail. Heads and tails are counted once each, and a
    matrix product joins them, so eight classes take 3,360 passes of four steps and not 40,320 of eight.
    """
    n_classes, n_values = counts.shape
    longest = _longest_credited(counts, ties)
    head_length = (n_classes + 1) // 2
    batch_size = max(1, _BATCH_CELLS // n_values)
    run_lengths = range(1, min(head_length, longest) + 1)
    orders = []
    n_rising = []
    for head_classes in combinations(range(n_classes), head_length):
        tail_classes = sorted(set(range(n_classes)) - set(head_classes))
        heads = np.array(list(permutations(head_classes)))
        tails = np.array(list(permutations(tail_classes)))
        endings = np.empty((len(run_lengths), len(tails), n_values))
        for batch in batch_slices(len(tails), batch_size):
            from_above = _count_runs((counts[classes, ::-1] for classes in tails[batch].T[::-1]), longest)
            for n_tied in run_lengths:
                endings[n_tied - 1, batch] = _completions(from_above, n_tied, longest)
        for batch in batch_slices(len(heads), batch_size):
            from_below = _count_runs((counts[classes] for classes in heads[batch].T), longest)
            joined = sum(from_below[n_tied] @ endings[n_tied - 1].T for n_tied in run_lengths)
            n_rising.append(np.ravel(joined))
        orders.append(np.hstack([heads.repeat(len(tails), axis=0), np.tile(tails, (len(heads), 1))]))
    every_order = np.concatenate(orders)
    sorting = np.lexsort(every_order.T[::-1])
    return every_order[sorting], np.concatenate(n_rising)[sorting] / counts.sum(axis=1).prod()


def _longest_credited(counts: Array, ties: str) -> int:
    # A placement can join a tie that its class is absent from, but is only read where the class is present.
    return 1 if ties == "strict" else longest_tie(counts)


def _count_runs(classes: Iterable[Array], longest: int) -> Runs:
    """From the counts (..., V) of each class in turn."""
    runs = [np.ones(1)]
    for class_counts in classes:
        runs = _add_class(runs, class_counts, longest)
    return runs


def _add_class(runs: Runs, class_counts: Array, longest: int) -> Runs:
    """Put a class with counts n on top, keeping ties of up to ``longest`` members.

    new[m + 1][v] = runs[m][v] n[v],    new[0][v] = Σ_{u < v} Σ_{m ≥ 1} new[m][u] / m!
    """
    ending_at = [run * class_counts for run in runs[:longest]]
    credited = ending_at[0]
    for length, run in enumerate(ending_at[1:], 2):
        credited = credited + run / factorial(length)
    ending_below = np.zeros(credited.shape)
    np.cumsum(credited[..., :-1], axis=-1, out=ending_below[..., 1:])
    return [ending_below, *ending_at]


def _completions(from_above: Runs, n_tied: int, longest: int) -> Array:
    """The credited ways to finish a tuple whose last ``n_tied`` members equal each value v.

    Σ_m from_above[m][v] / (n_tied + m)!, where m members of the higher classes join the tie.
    """
    joinable = from_above[: longest - n_tied + 1]
    credited = [run / factorial(n_tied + n_joining) for n_joining, run in enumerate(joinable)]
    return sum(credited[1:], credited[0])[..., ::-1]
