"""Optimal thresholds for a marker with ties, which no threshold can divide.

A tie is a stretch of the normal axis that the marker records as one value, such as a grade or a limit of
detection. The criterion is not smooth there, so the search uses grids alone.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.optimality import ThresholdProblems
from clusroc.accuracy.thresholds import PROBLEMS_AT_ONCE, best_on_nodes, clipped_nodes, optimal_thresholds
from clusroc.accuracy.volume import is_graded, out_of_ties
from clusroc.aliases import Array
from clusroc.limits import batch_slices

# In SDs from each class's mean.
_FIRST_GRID = np.linspace(-3, 3, 13)
# In SDs around every threshold. Each round then looks a third as far.
_LOCAL_GRID = np.linspace(-0.5, 0.5, 7)
_ROUNDS = 14


def thresholds_outside_ties(goal: Goal, means: Array, sds: Array, ends: Array, ties: Array) -> Array:
    """As `optimal_thresholds`, but none lies inside one of the stretches ``ties`` (..., T, 2)."""
    if not ties.shape[-2]:
        return optimal_thresholds(goal, means, sds, ends)
    *shape, n_classes = np.broadcast_shapes(means.shape, sds.shape)

    def flattened(array: Array, *last_axes: int) -> Array:
        return np.broadcast_to(array, (*shape, *last_axes)).reshape(-1, *last_axes)

    search = _between_grades if is_graded(ties) else _beside_ties
    problems = ThresholdProblems(flattened(means, n_classes), flattened(sds, n_classes), flattened(ends, 2))
    ties = flattened(ties, *ties.shape[-2:])
    batches = batch_slices(len(ties), PROBLEMS_AT_ONCE)
    with np.errstate(all="ignore"):
        thresholds = [search(goal, problems.take(batch), ties[batch]) for batch in batches]
    return np.concatenate(thresholds).reshape(*shape, -1)


def _between_grades(goal: Goal, problems: ThresholdProblems, ties: Array) -> Array:
    """Where ties cover the axis, their borders are the only candidates."""
    means, sds, ends = problems
    borders = np.clip(ties[:, 1:, 0], ends[:, :1], ends[:, 1:])
    return best_on_nodes(goal, borders, means, sds)


def _beside_ties(goal: Goal, problems: ThresholdProblems, ties: Array) -> Array:
    """The optimum that ignores the ties stands if it misses them. Else ever finer grids find the best."""
    thresholds = optimal_thresholds(goal, *problems)
    in_a_tie = np.flatnonzero((np.abs(out_of_ties(thresholds, ties) - thresholds) > 0).any(axis=1))
    if not len(in_a_tie):
        return thresholds
    means, sds, ends = problems.take(in_a_tie)
    ties = ties[in_a_tie]

    def best_among(grids: list[Array], so_far: Array) -> Array:
        if goal.floor is not None:
            grids = [*grids, _floor_partners(goal.floor, so_far, means, sds)]
        nodes = np.hstack([grid.reshape(len(means), -1) for grid in grids])
        allowed = out_of_ties(clipped_nodes(nodes, ends), ties)
        return best_on_nodes(goal, np.sort(allowed), means, sds)

    best = thresholds[in_a_tie]
    best = best_among([best, ends, ties, means[..., None] + sds[..., None] * _FIRST_GRID], best)
    offsets = np.maximum(sds[:, :-1], sds[:, 1:])[..., None] * _LOCAL_GRID
    for zoom in 3.0 ** -np.arange(_ROUNDS):
        best = best_among([best[..., None] + zoom * offsets], best)
    thresholds[in_a_tie] = best
    return thresholds


def _floor_partners(floor: tuple[int, float], thresholds: Array, means: Array, sds: Array) -> Array:
    """F⁻¹(F(t) ± floor): the places that just meet the floor with a threshold t, or with t = ±∞."""
    position, least_tcf = floor
    mean = means[:, position, None]
    sd = sds[:, position, None]
    at_infinity = np.tile([0.0, 1.0], (len(thresholds), 1))
    cdf = np.hstack([at_infinity, ndtr((thresholds - mean) / sd)])
    return mean + sd * ndtri(np.hstack([cdf + least_tcf, cdf - least_tcf]))
