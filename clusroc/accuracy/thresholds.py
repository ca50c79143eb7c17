"""The search for optimal thresholds, over N sets of K normal classes at once.

Each class's merit depends on its own two thresholds alone, so dynamic programming finds the best of any
set of *nodes* on the axis. That shows which constraints are active, and Newton's method (`optimality`)
then gives the exact optimum. Most problems are settled by a quick search that ignores the constraints.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.accuracy.optimality import UNBOUNDED, ActiveConstraints, ThresholdProblems, newton_root
from clusroc.aliases import Array
from clusroc.limits import batch_slices

PROBLEMS_AT_ONCE = 2048
_NODE_PAIRS_AT_ONCE = 2**17
# In SDs from each class's mean.
_COARSE_GRID = np.array([-1.5, -0.5, 0.5, 1.5])
_FINE_GRID = np.array([-5, -4, -3, -2.25, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2.25, 3, 4, 5])
# In SDs around a solution. It reveals an interval that is narrower than the fine grid.
_LOCAL_GRID = np.r_[-(0.3 ** np.arange(7)), 0, 0.3 ** np.arange(7)]
_MOST_LOCAL_SEARCHES = 12
# So many SDs beyond every class, the criterion is flat.
_FAR = 7
# A later candidate must beat an earlier one by more than rounding.
_SCORE_TOLERANCE = 1e-13


class _BestCandidate(NamedTuple):
    """For each problem, the best of several sets of thresholds."""

    thresholds: Array  # (N, K − 1); NaN if no candidate is allowed
    score: Array  # (N,)
    position: Array  # (N,) in the list of candidates


def optimal_thresholds(goal: Goal, means: Array, sds: Array, ends: Array | None = None) -> Array:
    """The thresholds (..., K − 1) for classes (..., K), between ``ends`` (..., 2); NaN if none are found.

    A class that is best never called has equal thresholds, or one at an end.
    """
    means, sds = np.broadcast_arrays(means, sds)
    *shape, n_classes = means.shape
    ends = np.broadcast_to(UNBOUNDED if ends is None else ends, (*shape, 2))
    problems = ThresholdProblems(
        means.reshape(-1, n_classes), sds.reshape(-1, n_classes), ends.reshape(-1, 2)
    )
    thresholds = np.full((len(problems.means), n_classes - 1), np.nan)
    solvable = np.flatnonzero(np.isfinite(problems.means + problems.sds).all(axis=1))
    with np.errstate(all="ignore"):
        for batch in batch_slices(len(solvable), PROBLEMS_AT_ONCE):
            thresholds[solvable[batch]] = _search(goal, problems.take(solvable[batch]))
    return thresholds.reshape(*shape, -1)


def best_on_nodes(goal: Goal, nodes: Array, means: Array, sds: Array, *, distinct: bool = False) -> Array:
    """The best thresholds (N, K − 1) among sorted nodes (N, G); NaN if none meet the floor.

    By dynamic programming. With F_i the distribution function of class i, the most that the first i classes
    can earn below node g is B_i(g) = max over h ≤ g of B_(i−1)(h) + merit(F_i(g) − F_i(h)).
    ``distinct`` asks for h < g.
    """
    n_nodes = nodes.shape[1]
    n_classes = means.shape[1]
    thresholds = np.empty((len(nodes), n_classes - 1))
    is_allowed = np.tri(n_nodes, k=-1 if distinct else 0, dtype=bool)  # (upper node, lower node)
    penalty = np.where(is_allowed, 0, -np.inf)
    for batch in batch_slices(len(nodes), max(_NODE_PAIRS_AT_ONCE // n_nodes**2, 1)):
        cdf = ndtr((nodes[batch] - means[batch].T[:, :, None]) / sds[batch].T[:, :, None])  # (K, N, G)
        best = goal.merit(0, cdf[0])
        best_lower_nodes = []
        for i in range(1, n_classes - 1):
            tcfs = cdf[i][:, :, None] - cdf[i][:, None]
            totals = goal.merit(i, tcfs) + best[:, None] + penalty
            lower_node = totals.argmax(axis=-1)
            best = np.take_along_axis(totals, lower_node[..., None], axis=-1)[..., 0]
            best_lower_nodes.append(lower_node)
        best = best + goal.merit(n_classes - 1, 1 - cdf[-1])

        # Trace the choices back from the last threshold.
        path = [best.argmax(axis=-1, keepdims=True)]
        for lower_node in reversed(best_lower_nodes):
            path.insert(0, np.take_along_axis(lower_node, path[0], axis=-1))
        chosen = np.take_along_axis(nodes[batch], np.hstack(path), axis=-1)
        thresholds[batch] = np.where(np.isfinite(best.max(axis=-1, keepdims=True)), chosen, np.nan)
    return thresholds


def _search(goal: Goal, problems: ThresholdProblems) -> Array:
    """The optimal thresholds (N, K − 1).

    A quick search ignores the floor and the ends. Where its result breaks them, or scores worse than its own
    start, the thorough search takes over.
    """
    if goal.criterion == TARGET:
        return _target_threshold(goal, problems)
    means, sds, ends = problems
    without_floor = replace(goal, floor=None)
    without_ends = problems._replace(ends=np.broadcast_to(UNBOUNDED, ends.shape))
    if goal.criterion == "GYI":
        thresholds = _youden_thresholds(without_floor, without_ends)
        score_to_beat = np.full(len(means), -np.inf)
    else:
        start = best_on_nodes(
            without_floor, np.sort(_grid(problems, _COARSE_GRID)), means, sds, distinct=True
        )
        thresholds = newton_root(without_floor, start, without_ends)
        score_to_beat = without_floor.score_at(start, means, sds)
        if goal.criterion == "CtP":  # a class that is never called costs 1, so more needs no second look
            score_to_beat = np.maximum(score_to_beat, -1)

    in_range = problems.in_range(thresholds)
    is_good = goal.score_at(thresholds, means, sds) > score_to_beat - _SCORE_TOLERANCE
    doubtful = np.flatnonzero(~(in_range.all(axis=1) & is_good))
    if len(doubtful):
        so_far = np.where(in_range, thresholds, np.nan)[doubtful]
        thresholds[doubtful] = _search_thoroughly(goal, so_far, problems.take(doubtful))
    return thresholds


def _target_threshold(goal: Goal, problems: ThresholdProblems) -> Array:
    """The quantile μ_1 + s_1 Φ⁻¹(specificity), or μ_2 − s_2 Φ⁻¹(sensitivity).

    An end may hold the threshold on the safe side of its target only.
    """
    assert goal.floor is not None
    position, least_tcf = goal.floor
    means, sds, ends = problems
    safe_side = 1 if position == 0 else -1
    quantile = means[:, [position]] + safe_side * sds[:, [position]] * ndtri(least_tcf)
    threshold = np.clip(quantile, ends[:, :1], ends[:, 1:])
    return np.where(safe_side * threshold >= safe_side * quantile, threshold, np.nan)


def _youden_thresholds(goal: Goal, problems: ThresholdProblems) -> Array:
    """Exact without constraints, since each threshold lies where two weighted densities cross.

    Those are the densities of neighbouring classes, unless a class is best never called.
    """
    neighbours = np.column_stack([_crossing(goal, i, i + 1, problems) for i in range(problems.n_classes - 1)])
    nodes = _sorted_in_range(_all_crossings(goal, problems), problems)
    any_pairs = best_on_nodes(goal, nodes, problems.means, problems.sds)
    neighbours = np.where(np.isnan(neighbours), any_pairs, neighbours)
    return _best_of(goal, [neighbours, any_pairs], problems).thresholds


def _search_thoroughly(goal: Goal, so_far: Array, problems: ThresholdProblems) -> Array:
    """Newton's method from the best nodes of a fine grid, and then of ever closer local ones."""
    thresholds, score, is_root = _refined(goal, so_far, _fine_starts(goal, problems), problems)
    constraints = ActiveConstraints.at(thresholds, problems.ends)
    is_constrained = (constraints.held | constraints.merged).any(axis=1)
    active = np.flatnonzero(np.isfinite(score) & (~is_root | is_constrained))
    for _ in range(_MOST_LOCAL_SEARCHES):
        if not len(active):
            break
        unsettled = problems.take(active)
        start = _local_start(goal, thresholds[active], unsettled)
        score_before = score[active]
        thresholds[active], score[active], _ = _refined(goal, thresholds[active], [start], unsettled)
        active = active[score[active] > score_before + _SCORE_TOLERANCE]

    # A threshold far beyond every class is as good as none, and is reported at the end of the range.
    z = (thresholds[..., None] - problems.means[:, None]) / problems.sds[:, None]
    is_beyond = [z.max(axis=-1) < -_FAR, z.min(axis=-1) > _FAR]
    at_ends = np.select(is_beyond, np.hsplit(problems.ends, 2), thresholds)
    return _best_of(goal, [at_ends, thresholds], problems).thresholds


def _fine_starts(goal: Goal, problems: ThresholdProblems) -> list[Array]:
    """Starts (N, K − 1) for Newton's method: the best nodes of a fine grid, with and without constraints.

    In the first, thresholds may coincide or lie at an end. In the second they are distinct and inside.
    """
    means, sds, _ = problems
    nodes = [_grid(problems, _FINE_GRID)]
    if goal.criterion == "GYI":
        nodes.append(_all_crossings(goal, problems))
    if goal.floor is not None:
        across_class = _across_classes(problems, _FINE_GRID)[:, goal.floor[0]]
        nodes.append(_floor_partners(goal.floor, across_class, problems))
    grid = _sorted_in_range(np.hstack(nodes), problems)
    interior = best_on_nodes(goal, grid[:, 1:-1], means, sds, distinct=True)
    starts = [best_on_nodes(goal, grid, means, sds), interior]
    if goal.criterion == "CtP":  # its optima with and without a class can be too close for the grid to tell
        starts += [_never_calling(i, interior, problems.ends) for i in range(problems.n_classes)]
    return starts


def _local_start(goal: Goal, thresholds: Array, problems: ThresholdProblems) -> Array:
    """The best nodes (N, K − 1) of a close grid around the thresholds found so far."""
    smaller_sd = np.minimum(problems.sds[:, :-1], problems.sds[:, 1:])
    around = thresholds[..., None] + smaller_sd[..., None] * _LOCAL_GRID  # (N, K − 1, G)
    nodes = around.reshape(len(thresholds), -1)
    if goal.floor is not None:
        position = goal.floor[0]
        around_its_limits = around[:, max(position - 1, 0) : position + 1].reshape(len(thresholds), -1)
        nodes = np.hstack([nodes, _floor_partners(goal.floor, around_its_limits, problems)])
    return best_on_nodes(goal, _sorted_in_range(nodes, problems), problems.means, problems.sds)


def _never_calling(position: int, thresholds: Array, ends: Array) -> Array:
    """The thresholds with one class's interval closed."""
    edges = np.hstack([ends[:, :1], thresholds, ends[:, 1:]])
    interval = edges[:, position : position + 2]
    if position == 0:
        interval[:] = ends[:, :1]
    elif position == thresholds.shape[1]:
        interval[:] = ends[:, 1:]
    else:
        interval[:] = interval.mean(axis=1, keepdims=True)
    return edges[:, 1:-1]


def _refined(
    goal: Goal, so_far: Array, starts: list[Array], problems: ThresholdProblems
) -> tuple[Array, Array, Array]:
    """The best of ``so_far``, the starts and the roots near them; its score; whether it beat the starts."""
    repeated = problems.take(np.tile(np.arange(len(so_far)), len(starts)))
    stacked_starts = np.vstack(starts)
    roots = np.split(newton_root(goal, stacked_starts, repeated), len(starts))
    if goal.floor is not None:
        roots += np.split(newton_root(goal, stacked_starts, repeated, floor_binds=True), len(starts))
    best = _best_of(goal, [*roots, so_far, *starts], problems)
    return best.thresholds, best.score, best.position <= len(roots)


def _best_of(goal: Goal, candidates: list[Array], problems: ThresholdProblems) -> _BestCandidate:
    """For each problem, the first of the candidates (N, K − 1) that has the highest score."""
    stacked = np.stack(candidates)
    scores = goal.score_at(stacked, problems.means, problems.sds)
    highest = scores.max(axis=0)
    position = (scores >= highest - _SCORE_TOLERANCE).argmax(axis=0)
    thresholds = stacked[position, np.arange(len(highest))]
    return _BestCandidate(np.where(np.isfinite(highest)[:, None], thresholds, np.nan), highest, position)


def _crossing(goal: Goal, i: int, j: int, problems: ThresholdProblems) -> Array:
    """Where class i's weighted density falls below class j's, (N,); NaN if it never does.

    With t = μ_i + s_i z, r = s_i/s_j and d = (μ_j − μ_i)/s_j, w_i f_i(t) = w_j f_j(t) is the quadratic

        (1 − r²) z² + 2 r d z − d² − L = 0,    L = 2 log(w_i / (w_j r)).
    """
    means, sds, _ = problems
    log_weights = goal.log_class_weights(problems.n_classes)
    ratio = sds[:, i] / sds[:, j]
    gap = (means[:, j] - means[:, i]) / sds[:, j]
    log_term = 2 * (log_weights[i] - log_weights[j] - np.log(ratio))
    root = np.sqrt(gap**2 + (1 - ratio**2) * log_term)
    # Two forms of one solution. The first has no 0/0 as the SDs become equal.
    z = np.where(gap > 0, (gap**2 + log_term) / (ratio * gap + root), (root - ratio * gap) / (1 - ratio**2))
    return np.where(np.isfinite(z), means[:, i] + sds[:, i] * z, np.nan)


def _all_crossings(goal: Goal, problems: ThresholdProblems) -> Array:
    pairs = combinations(range(problems.n_classes), 2)
    return np.column_stack([_crossing(goal, i, j, problems) for i, j in pairs])


def _across_classes(problems: ThresholdProblems, z: Array) -> Array:
    """μ_i + s_i z, (N, K, G)."""
    return problems.means[:, :, None] + problems.sds[:, :, None] * z


def _grid(problems: ThresholdProblems, z: Array) -> Array:
    """Nodes μ_i + s_i z across each class, and one between each two neighbours.

    That one lies equally many SDs from both, at (μ_1 s_2 + μ_2 s_1)/(s_1 + s_2).
    """
    means, sds, _ = problems
    between = (means[:, :-1] * sds[:, 1:] + means[:, 1:] * sds[:, :-1]) / (sds[:, :-1] + sds[:, 1:])
    return np.hstack([between, _across_classes(problems, z).reshape(len(means), -1)])


def clipped_nodes(nodes: Array, ends: Array) -> Array:
    """Nodes (N, G) moved into the range (N, 2). NaN becomes the upper end."""
    return np.maximum(np.fmin(nodes, ends[:, 1:]), ends[:, :1])


def _sorted_in_range(nodes: Array, problems: ThresholdProblems) -> Array:
    """With the ends among them."""
    return np.sort(np.hstack([problems.ends, clipped_nodes(nodes, problems.ends)]))


def _floor_partners(floor: tuple[int, float], nodes: Array, problems: ThresholdProblems) -> Array:
    """For each node and each end, the other limit of an interval in which the class just meets its floor."""
    position, least_tcf = floor
    mean = problems.means[:, position, None]
    sd = problems.sds[:, position, None]
    if 0 < position < problems.n_classes - 1:
        z = (np.hstack([nodes, problems.ends]) - mean) / sd
    else:  # an outer class's interval reaches to infinity
        z = np.broadcast_to(UNBOUNDED, problems.ends.shape)
    # A node in the lower tail is the lower limit, and one in the upper tail the upper.
    other_tail = 1 - least_tcf - ndtr(-np.abs(z))
    return mean + sd * np.sign(z) * ndtri(other_tail)
