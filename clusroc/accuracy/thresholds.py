"""The search for optimal thresholds, over many sets of K normal classes at once.

Each class's merit depends on its own two thresholds alone, so dynamic programming finds the best of any
set of nodes. That shows which constraints bind, and Newton's method then gives the exact optimum.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.accuracy.optimality import Classes, Constraints, polish
from clusroc.aliases import Array
from clusroc.limits import batch_slices

_BLOCK, _PAIRS_AT_ONCE = 2048, 2**17
_COARSE = np.array([-1.5, -0.5, 0.5, 1.5])
_FINE = np.array([-5, -4, -3, -2.25, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2.25, 3, 4, 5])
# In SDs around a solution. It reveals an interval that is narrower than the grid.
_LADDER = np.r_[-(0.3 ** np.arange(7)), 0, 0.3 ** np.arange(7)]
_MOST_LADDERS, _FAR = 12, 7
# A later candidate must beat an earlier one by more than rounding.
_SCORE_TOLERANCE = 1e-13


def optimal_thresholds(goal: Goal, means: Array, sds: Array, ends: Array | None = None) -> Array:
    """(..., K − 1) from (..., K), between ``ends`` (..., 2); NaN if none are found.

    A class that is best never called has equal thresholds, or one at an end.
    """
    means, sds = np.broadcast_arrays(means, sds)
    *shape, n_classes = means.shape
    ends = np.broadcast_to([-np.inf, np.inf] if ends is None else ends, (*shape, 2))
    classes = Classes(means.reshape(-1, n_classes), sds.reshape(-1, n_classes), ends.reshape(-1, 2))
    found = np.full((len(classes.means), n_classes - 1), np.nan)
    known = np.flatnonzero(np.isfinite(classes.means + classes.sds).all(axis=1))
    with np.errstate(all="ignore"):
        for part in batch_slices(len(known), _BLOCK):
            found[known[part]] = _search(goal, classes.take(known[part]))
    return found.reshape(*shape, -1)


def best_on_nodes(goal: Goal, nodes: Array, means: Array, sds: Array, *, strict: bool = False) -> Array:
    """The best thresholds (N, K − 1) among sorted nodes (N, G); NaN if none meet the floor.

    ``strict`` asks for a different node for each.
    """
    size, found = nodes.shape[1], np.empty((len(nodes), means.shape[1] - 1))
    forbidden = np.where(np.tri(size, k=-strict, dtype=bool), 0, -np.inf)  # (upper, lower)
    for part in batch_slices(len(nodes), max(_PAIRS_AT_ONCE // size**2, 1)):
        below = ndtr((nodes[part] - means[part].T[:, :, None]) / sds[part].T[:, :, None])
        best, choices = goal.merit(0, below[0]), []
        for position, shares in enumerate(below[1:-1], 1):
            totals = goal.merit(position, shares[:, :, None] - shares[:, None]) + best[:, None] + forbidden
            choices.append(totals.argmax(axis=-1))
            best = np.take_along_axis(totals, choices[-1][..., None], axis=-1)[..., 0]
        best = best + goal.merit(len(below) - 1, 1 - below[-1])
        path = [best.argmax(axis=-1, keepdims=True)]
        for choice in reversed(choices):
            path.insert(0, np.take_along_axis(choice, path[0], axis=-1))
        chosen = np.take_along_axis(nodes[part], np.hstack(path), axis=-1)
        found[part] = np.where(np.isfinite(best.max(axis=-1, keepdims=True)), chosen, np.nan)
    return found


def _search(goal: Goal, classes: Classes) -> Array:
    """An optimum that ignores the floor and the ends stands if it happens to respect them."""
    means, sds, ends = classes
    if goal.criterion == TARGET:
        return _on_target(goal, classes)
    free, anywhere = (
        replace(goal, floor=None),
        classes._replace(ends=np.broadcast_to([-np.inf, np.inf], ends.shape)),
    )
    if goal.criterion == "GYI":  # each threshold is where two densities cross, so this is exact
        neighbours = np.column_stack([_crossing(goal, i, i + 1, classes) for i in range(means.shape[1] - 1)])
        on_nodes = best_on_nodes(free, _within(_crossings(goal, classes), anywhere), means, sds)
        found, least = (
            _best(free, [np.where(np.isnan(neighbours), on_nodes, neighbours), on_nodes], classes)[0],
            np.full(len(means), -np.inf),
        )
    else:
        start = best_on_nodes(free, np.sort(_grid(classes, _COARSE)), means, sds, strict=True)
        # Under CtP a class that is never called costs 1, so a higher score needs no second look.
        least = np.maximum(free.score_at(start, means, sds), -1 if goal.criterion == "CtP" else -np.inf)
        found = polish(free, start, anywhere)
    score, inside = goal.score_at(found, means, sds), (ends[:, :1] <= found) & (found <= ends[:, 1:])
    doubtful = np.flatnonzero(~(inside.all(axis=1) & (score > least - _SCORE_TOLERANCE)))
    if len(doubtful):
        found[doubtful] = _search_thoroughly(
            goal, np.where(inside, found, np.nan)[doubtful], classes.take(doubtful)
        )
    return found


def _on_target(goal: Goal, classes: Classes) -> Array:
    """An end may hold the threshold on the safe side of its target only."""
    (position, least), (means, sds, ends) = goal.floor or (0, np.nan), classes
    side = 1 - 2 * position
    wanted = means[:, [position]] + side * sds[:, [position]] * ndtri(least)
    found = np.clip(wanted, ends[:, :1], ends[:, 1:])
    return np.where(side * found >= side * wanted, found, np.nan)


def _search_thoroughly(goal: Goal, found: Array, classes: Classes) -> Array:
    nodes = _grid(classes, _FINE)
    nodes = np.hstack([nodes, _crossings(goal, classes)]) if goal.criterion == "GYI" else nodes
    own = classes.means[:, :0] if goal.floor is None else _across(classes, _FINE)[:, goal.floor[0]]
    nodes = _within(np.hstack([nodes, _floor_partners(goal, own, classes)]), classes)
    starts = [
        best_on_nodes(goal, nodes, *classes[:2]),
        best_on_nodes(goal, nodes[:, 1:-1], *classes[:2], strict=True),
    ]
    if goal.criterion == "CtP":  # its optima with and without a class can be too close for the grid to tell
        starts += [_without(position, starts[1], classes) for position in range(classes.means.shape[1])]
    found, score, is_root = _improved(goal, found, starts, classes)
    constraints = Constraints.at(found, classes, False)
    active = np.flatnonzero(
        np.isfinite(score) & (~is_root | (constraints.held | constraints.tied).any(axis=1))
    )
    for _ in range(_MOST_LADDERS):
        if not len(active):
            break
        part = classes.take(active)
        steps = np.minimum(part.sds[:, :-1], part.sds[:, 1:])[..., None] * _LADDER
        nodes = found[active][..., None] + steps
        own = nodes[:, :0] if goal.floor is None else nodes[:, max(goal.floor[0] - 1, 0) : goal.floor[0] + 1]
        nodes = np.hstack(
            [nodes.reshape(len(active), -1), _floor_partners(goal, own.reshape(len(active), -1), part)]
        )
        start = best_on_nodes(goal, _within(nodes, part), *part[:2])
        before = score[active]
        found[active], score[active], _ = _improved(goal, found[active], [start], part)
        active = active[score[active] > before + _SCORE_TOLERANCE]
    # Beyond every class the criterion is flat, and a threshold there is as good as none.
    outside = (found[..., None] - classes.means[:, None]) / classes.sds[:, None]
    at_ends = np.select(
        [outside.max(axis=-1) < -_FAR, outside.min(axis=-1) > _FAR], np.hsplit(classes.ends, 2), found
    )
    return _best(goal, [at_ends, found], classes)[0]


def _without(position: int, thresholds: Array, classes: Classes) -> Array:
    """With one class's interval closed."""
    edges = np.hstack([classes.ends[:, :1], thresholds, classes.ends[:, 1:]])
    own = edges[:, position : position + 2]
    own[:] = (
        own[:, :1]
        if position == 0
        else own[:, 1:]
        if position == thresholds.shape[1]
        else own.mean(axis=1, keepdims=True)
    )
    return edges[:, 1:-1]


def _improved(goal: Goal, found: Array, starts: list[Array], classes: Classes) -> tuple[Array, Array, Array]:
    """The best of ``found``, the starts and the roots near them; its score; whether it is a root."""
    ways = [False] if goal.floor is None else [False, True]
    repeated = classes.take(np.tile(np.arange(len(found)), len(starts)))
    roots = [
        root
        for binds in ways
        for root in np.split(polish(goal, np.vstack(starts), repeated, binds=binds), len(starts))
    ]
    best, score, winner = _best(goal, [*roots, found, *starts], classes)
    return best, score, winner <= len(roots)


def _best(goal: Goal, candidates: list[Array], classes: Classes) -> tuple[Array, Array, Array]:
    stacked = np.stack(candidates)
    scores = goal.score_at(stacked, classes.means, classes.sds)
    top = scores.max(axis=0)
    winner = (scores >= top - _SCORE_TOLERANCE).argmax(axis=0)
    return np.where(np.isfinite(top)[:, None], stacked[winner, np.arange(len(top))], np.nan), top, winner


def _crossing(goal: Goal, i: int, j: int, classes: Classes) -> Array:
    """Where class i's weighted density falls below class j's; NaN if it never does."""
    means, sds, log_weights = *classes[:2], goal.log_class_weights(classes.means.shape[1])
    ratio, gap = sds[:, i] / sds[:, j], (means[:, j] - means[:, i]) / sds[:, j]
    log_ratio = 2 * (log_weights[i] - log_weights[j] - np.log(ratio))
    root = np.sqrt(gap**2 + (1 - ratio**2) * log_ratio)
    # Two forms of one root. The first has no 0/0 as the SDs become equal.
    z = np.where(gap > 0, (gap**2 + log_ratio) / (ratio * gap + root), (root - ratio * gap) / (1 - ratio**2))
    return np.where(np.isfinite(z), means[:, i] + sds[:, i] * z, np.nan)


def _crossings(goal: Goal, classes: Classes) -> Array:
    return np.column_stack(
        [_crossing(goal, i, j, classes) for i, j in combinations(range(classes.means.shape[1]), 2)]
    )


def _across(classes: Classes, steps: Array) -> Array:
    return classes.means[:, :, None] + classes.sds[:, :, None] * steps


def _grid(classes: Classes, steps: Array) -> Array:
    """Nodes across each class, and midway between neighbours."""
    means, sds, _ = classes
    between = (means[:, :-1] * sds[:, 1:] + means[:, 1:] * sds[:, :-1]) / (sds[:, :-1] + sds[:, 1:])
    return np.hstack([between, _across(classes, steps).reshape(len(means), -1)])


def _within(nodes: Array, classes: Classes) -> Array:
    """Sorted, with the ends among them and none outside. NaN becomes the upper end."""
    low, high = classes.ends[:, :1], classes.ends[:, 1:]
    return np.sort(np.hstack([classes.ends, np.maximum(np.fmin(nodes, high), low)]))


def _floor_partners(goal: Goal, nodes: Array, classes: Classes) -> Array:
    """With each of these nodes, or an end, the other limit of an interval that just meets the floor."""
    if goal.floor is None:
        return nodes
    position, least = goal.floor
    mean, sd = classes.means[:, position, None], classes.sds[:, position, None]
    outermost = np.broadcast_to([-np.inf, np.inf], classes.ends.shape)
    is_inner = 0 < position < classes.means.shape[1] - 1
    z = (np.hstack([nodes, classes.ends]) - mean) / sd if is_inner else outermost
    # A node in the lower tail is the lower limit, and one in the upper tail the upper.
    return mean + sd * np.sign(z) * ndtri(1 - least - ndtr(-np.abs(z)))
