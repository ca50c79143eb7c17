"""The search for optimal thresholds, over many sets of means and SDs at once.

The optimum over t_1 <= t_2 is a point where both balances hold, or it lies on an edge: the thresholds
coincide, one is infinite, or a floor binds. Each case gives candidates, and the best one wins.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.criteria import Goal, solve_pairs
from clusroc.aliases import Array

_BLOCK = 2048
_COARSE, _FINE = np.array([-1.5, -0.5, 0.5, 1.5]), np.linspace(-6, 6, 25)
_NEWTON_STEPS, _BISECTIONS = 60, 46
# An edge must beat an inner optimum by more than rounding.
_SCORE_TOLERANCE = 1e-13

Edge = Callable[[Array, Array, Array], tuple[Array | float, Array | float]]


def optimal_thresholds(goal: Goal, means: Array, sds: Array) -> Array:
    """(..., 2) from (..., 3). An end is infinite if its class is best never called; NaN if none is found."""
    means, sds = np.broadcast_arrays(means, sds)
    shape, means, sds = means.shape[:-1], means.reshape(-1, 3), sds.reshape(-1, 3)
    found = np.full((len(means), 2), np.nan)
    known = np.flatnonzero(np.isfinite(means + sds).all(axis=1))
    with np.errstate(all="ignore"):
        for start in range(0, len(known), _BLOCK):
            block = known[start : start + _BLOCK]
            found[block] = _search(goal, means[block], sds[block])
    return found.reshape(*shape, 2)


def _search(goal: Goal, means: Array, sds: Array) -> Array:
    floor = [] if goal.floor is None else [_on_floor(goal, *goal.floor, means, sds)]
    if goal.criterion == "GYI":
        return _best(goal, [*_youden_candidates(goal, means, sds), *floor], means, sds)[0]
    start, least = _grid_start(goal, means, sds, _COARSE)
    found, score = _best(goal, [_newton(goal, start, means, sds), *floor], means, sds)
    # On any other edge a TCF is 0, so a score above that of (1, 0, 1) needs no second look.
    edge_bound = Goal(goal.criterion).score(*np.array([1.0, 0, 1]))
    doubtful = np.flatnonzero(score < np.maximum(least, edge_bound) - _SCORE_TOLERANCE)
    for part in np.array_split(doubtful, len(doubtful) // 64 + 1) if len(doubtful) else ():
        found[part] = _search_again(goal, found[part], means[part], sds[part])
    return found


def _search_again(goal: Goal, found: Array, means: Array, sds: Array) -> Array:
    start, least = _grid_start(goal, means, sds, _FINE)
    candidates = [found, _newton(goal, start, means, sds)]
    if goal.criterion == "CtP":
        candidates += [
            _along(goal, lambda t, *_: (t, t), [0, 1], means, sds),
            _along(goal, lambda t, *_: (-np.inf, t), [1], means, sds),
            _along(goal, lambda t, *_: (t, np.inf), [0], means, sds),
        ]
    found, score = _best(goal, candidates, means, sds)
    return np.where((score >= least - 1e-9)[:, None], found, np.nan)


def _best(goal: Goal, candidates: list[Array], means: Array, sds: Array) -> tuple[Array, Array]:
    stacked = np.stack(candidates)
    scores = goal.score_at(stacked, means, sds)
    top = scores.max(axis=0)
    first_best = (scores >= top - _SCORE_TOLERANCE).argmax(axis=0)
    return np.where(np.isfinite(top)[:, None], stacked[first_best, np.arange(len(top))], np.nan), top


def _youden_candidates(goal: Goal, means: Array, sds: Array) -> list[Array]:
    lower, upper, both = (_crossing(goal, i, j, means, sds) for i, j in ((0, 1), (1, 2), (0, 2)))
    far = np.full(len(means), np.inf)
    pairs = [(lower, upper), (both, both), (-far, upper), (lower, far), (-far, far), (-far, -far), (far, far)]
    return [np.column_stack(pair) for pair in pairs]


def _crossing(goal: Goal, i: int, j: int, means: Array, sds: Array) -> Array:
    """Where class i's weighted density falls below class j's; NaN if it never does."""
    ratio, gap = sds[:, i] / sds[:, j], (means[:, j] - means[:, i]) / sds[:, j]
    log_ratio = 2 * np.log(goal.weights[i] / goal.weights[j] / ratio)
    root = np.sqrt(gap**2 + (1 - ratio**2) * log_ratio)
    # Two forms of one root. The first has no 0/0 as the SDs become equal.
    z = np.where(gap > 0, (gap**2 + log_ratio) / (ratio * gap + root), (root - ratio * gap) / (1 - ratio**2))
    return np.where(np.isfinite(z), means[:, i] + sds[:, i] * z, np.nan)


def _grid(means: Array, sds: Array, steps: Array) -> Array:
    """Sorted nodes (N, G) across each class, and midway between neighbours."""
    between = (means[:, :2] * sds[:, 1:] + means[:, 1:] * sds[:, :2]) / (sds[:, :2] + sds[:, 1:])
    within = (means[:, :, None] + sds[:, :, None] * steps).reshape(len(means), -1)
    return np.sort(np.column_stack([between, within]), axis=1)


def _grid_start(goal: Goal, means: Array, sds: Array, steps: Array) -> tuple[Array, Array]:
    """The best pair of nodes, and its score."""
    nodes = _grid(means, sds, steps)
    first, second, third = ndtr((nodes - means.T[:, :, None]) / sds.T[:, :, None])
    low, high = np.triu_indices(nodes.shape[1], 1)
    scores = goal.score(first[:, low], second[:, high] - second[:, low], 1 - third[:, high])
    best, everyone = scores.argmax(axis=1), np.arange(len(nodes))
    return np.column_stack([nodes[everyone, low[best]], nodes[everyone, high[best]]]), scores[everyone, best]


def _newton(goal: Goal, start: Array, means: Array, sds: Array) -> Array:
    """A root of both balances, or NaN. A step that does not reduce the imbalance is halved."""
    current, step = start.copy(), np.zeros_like(start)
    roots, imbalance = np.full(start.shape, np.nan), np.full(len(start), np.inf)
    unit, active = sds.min(axis=1), np.arange(len(start))
    for _ in range(_NEWTON_STEPS):
        trial = current[active] + step[active]
        values, slopes = goal.balance(trial, means[active], sds[active])
        size = np.vecdot(values, values)
        better = (size < imbalance[active]) & (trial[:, 0] < trial[:, 1])
        moved = active[better]
        step[active[~better]] /= 2
        current[moved], imbalance[moved] = trial[better], size[better]
        step[moved] = -solve_pairs(slopes[better, :, :2], values[better, :, None])[:, :, 0]
        arrived = better & (np.abs(step[active]).max(axis=1) < 1e-6 * unit[active])
        roots[active[arrived]] = (current + step)[active[arrived]]
        active = active[~arrived]
        if not len(active):
            break
    return roots


def _on_floor(goal: Goal, position: int, least: float, means: Array, sds: Array) -> Array:
    """The best thresholds that give one class exactly its floor."""
    if position != 1:
        bound = means[:, position] + (1 - position) * sds[:, position] * ndtri(least)
        if position == 0:
            return _along(goal, lambda t, *_: (bound, np.maximum(t, bound)), [1], means, sds, bound)
        return _along(goal, lambda t, *_: (np.minimum(t, bound), bound), [0], means, sds, bound)

    def interval(t: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
        # t is the end that is nearer to class 2's tail, so that the other follows without cancellation.
        edge = ndtri((1 - least) / 2)
        tail = np.minimum(-np.abs(t - mean) / sd, edge)
        other = -ndtri(1 - least - ndtr(tail))
        return mean + sd * np.where(t < mean, tail, -other), mean + sd * np.where(t < mean, other, -tail)

    return _along(goal, interval, [0, 1], means, sds)


def _along(
    goal: Goal, edge: Edge, moving: list[int], means: Array, sds: Array, end: Array | None = None
) -> Array:
    """The best point of a curve on which the ``moving`` thresholds rise: a grid, then bisection."""

    def pairs(t: Array) -> Array:
        return np.stack(np.broadcast_arrays(*edge(t, means[:, 1], sds[:, 1])), axis=-1)

    nodes = _grid(means, sds, _FINE).T
    nodes = nodes if end is None else np.sort(np.vstack([nodes, end]), axis=0)
    points = pairs(nodes)
    scores, everyone = goal.score_at(points, means, sds), np.arange(len(means))
    # Where the score is flat to rounding, the balance still tells on which side the optimum lies.
    rising = goal.balance(points, means, sds)[0][..., moving].sum(axis=-1) > 0
    turns = rising[:-1] & ~rising[1:]
    best = np.where(turns, np.maximum(scores[:-1], scores[1:]), -np.inf).argmax(axis=0)
    low, high = nodes[best, everyone], nodes[best + 1, everyone]
    for _ in range(_BISECTIONS * turns.any()):
        middle = (low + high) / 2
        rising = goal.balance(pairs(middle), means, sds)[0][:, moving].sum(axis=1) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    far = np.full(len(means), np.inf)
    inner = np.where(turns.any(axis=0)[:, None], pairs(high), np.nan)
    return _best(goal, [inner, pairs(-far), pairs(far)], means, sds)[0]
