"""Optimal thresholds for a marker with ties, which no threshold can divide."""

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.thresholds import best_on_nodes, optimal_thresholds
from clusroc.accuracy.volume import out_of_ties, ties_only
from clusroc.aliases import Array
from clusroc.limits import batch_slices

_BLOCK = 2048
_GRID = np.linspace(-3, 3, 13)
# Each round looks this far around every threshold, in SDs, and the next a third as far.
_AROUND, _ROUNDS = np.linspace(-0.5, 0.5, 7), 14


def thresholds_outside_ties(goal: Goal, means: Array, sds: Array, ends: Array, ties: Array) -> Array:
    """As `optimal_thresholds`, but none lies inside one of the stretches ``ties`` (..., T, 2)."""
    if not ties.shape[-2]:
        return optimal_thresholds(goal, means, sds, ends)
    *shape, n_classes = np.broadcast_shapes(means.shape, sds.shape)
    parts = [
        np.broadcast_to(array, (*shape, *own)).reshape(-1, *own)
        for array, own in ((means, [n_classes]), (sds, [n_classes]), (ends, [2]), (ties, ties.shape[-2:]))
    ]
    search = _among_grades if ties_only(ties) else _beside_ties
    with np.errstate(all="ignore"):
        found = [
            search(goal, *(part[rows] for part in parts)) for rows in batch_slices(len(parts[0]), _BLOCK)
        ]
    return np.concatenate(found).reshape(*shape, -1)


def _among_grades(goal: Goal, means: Array, sds: Array, ends: Array, ties: Array) -> Array:
    return best_on_nodes(goal, np.clip(ties[:, 1:, 0], ends[:, :1], ends[:, 1:]), means, sds)


def _beside_ties(goal: Goal, means: Array, sds: Array, ends: Array, ties: Array) -> Array:
    """The optimum that ignores the ties stands if it misses them. Else ever finer nodes find the best."""
    found = optimal_thresholds(goal, means, sds, ends)
    inside = np.flatnonzero((np.abs(out_of_ties(found, ties) - found) > 0).any(axis=1))
    if not len(inside):
        return found
    means, sds, ends, ties, best = (array[inside] for array in (means, sds, ends, ties, found))

    def best_of(*nodes: Array) -> Array:
        flat = np.hstack([own.reshape(len(means), -1) for own in nodes])
        flat = np.hstack([flat, _floor_partners(goal, best, means, sds)])
        allowed = np.maximum(np.fmin(flat, ends[:, 1:]), ends[:, :1])
        return best_on_nodes(goal, np.sort(out_of_ties(allowed, ties)), means, sds)

    best = best_of(best, ends, ties, means[..., None] + sds[..., None] * _GRID)
    reach = np.maximum(sds[:, :-1], sds[:, 1:])[..., None] * _AROUND
    for zoom in 3.0 ** -np.arange(_ROUNDS):
        best = best_of(best[..., None] + zoom * reach)
    found[inside] = best
    return found


def _floor_partners(goal: Goal, places: Array, means: Array, sds: Array) -> Array:
    """The places that just meet the floor together with one of these, or with an end of the axis."""
    if goal.floor is None:
        return places[:, :0]
    position, least = goal.floor
    mean, sd = means[:, position, None], sds[:, position, None]
    below = np.hstack([np.tile([0.0, 1.0], (len(places), 1)), ndtr((places - mean) / sd)])
    return mean + sd * ndtri(np.hstack([below + least, below - least]))
