"""The equations that pin optimal thresholds: solved by Newton's method, and differentiated.

A threshold is held at an end of its range, tied to the one before it, or free. A run of tied thresholds
moves as one, and the classes inside it cancel from the sum of its balances. A floor that binds acts as a
higher weight on its class, whose log is one more unknown.
"""

from typing import NamedTuple

import numpy as np

from clusroc.accuracy.criteria import FLOOR_TOLERANCE, Goal
from clusroc.accuracy.fractions import class_fractions, fraction_gradients
from clusroc.aliases import Array

_NEWTON_STEPS = 60


class Classes(NamedTuple):
    """N sets of K normal classes, and the range that their thresholds must stay in."""

    means: Array  # (N, K)
    sds: Array  # (N, K)
    ends: Array  # (N, 2)

    def take(self, members: Array) -> "Classes":
        return Classes(*(array[members] for array in self))


class Constraints(NamedTuple):
    held: Array  # (N, K − 1)
    tied: Array  # (N, K − 1)
    binds: Array  # (N,)

    @classmethod
    def at(cls, thresholds: Array, classes: Classes, binds: Array | bool) -> "Constraints":
        held = (thresholds <= classes.ends[:, :1]) | (thresholds >= classes.ends[:, 1:])
        tied = np.pad(thresholds[:, 1:] == thresholds[:, :-1], ((0, 0), (1, 0)))
        return cls(held, tied & ~held, np.broadcast_to(binds, len(held)))

    def take(self, members: Array) -> "Constraints":
        return Constraints(*(array[members] for array in self))


def _equations(
    goal: Goal, unknowns: Array, classes: Classes, constraints: Constraints, *, thresholds_only: bool
) -> tuple[Array, Array, Array]:
    """Their values, their derivatives by the unknowns, and those by the means and SDs."""
    size, (held, tied, binds) = classes.means.shape[1] - 1, constraints
    arguments = unknowns[:, :size], classes.means, classes.sds
    values, slopes = goal.balance(*arguments, thresholds_only=thresholds_only)
    # One array, so that the same steps apply to values and derivatives.
    rows = np.concatenate([values[..., None], slopes], axis=-1)
    if goal.floor is not None:
        by_weight = -np.diff(np.eye(size + 1)[goal.floor[0]])
        rows[..., 0] += unknowns[:, size:] * by_weight
        rows = np.insert(rows, size + 1, by_weight, axis=-1)
    own = np.eye(rows.shape[-1])[1:]
    for i in np.flatnonzero(tied.any(axis=0))[::-1]:
        rows[tied[:, i], i - 1] += rows[tied[:, i], i]
        rows[tied[:, i], i] = own[i] - own[i - 1]
    rows[held] = own[np.nonzero(held)[1]]
    if goal.floor is not None:
        position, least = goal.floor
        gradient = fraction_gradients(*arguments)[:, position, : slopes.shape[-1]]
        floor = np.column_stack(
            [class_fractions(*arguments)[:, position] - least, np.insert(gradient, size, 0, axis=-1)]
        )
        rows = np.concatenate([rows, np.where(binds[:, None], floor, own[size])[:, None]], axis=1)
    return rows[..., 0], rows[..., 1 : rows.shape[1] + 1], rows[..., rows.shape[1] + 1 :]


def _solve(matrices: Array, right: Array) -> Array:
    """NaN for a singular member, where LAPACK would raise for all."""
    if matrices.shape[1] == 2:  # three classes, where Cramer's rule is far quicker
        (a, b), (c, d) = np.moveaxis(matrices, 0, -1)[..., None]
        first, second = right[:, 0], right[:, 1]
        return np.stack([d * first - b * second, a * second - c * first], axis=1) / (a * d - b * c)[:, None]
    usable = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
    return np.where(
        usable, np.linalg.solve(np.where(usable, matrices, np.eye(matrices.shape[1])), right), np.nan
    )


def polish(goal: Goal, start: Array, classes: Classes, *, binds: bool = False) -> Array:
    """A root with the constraints that ``start`` has, or NaN. A step that gains nothing is halved."""
    constraints, size = Constraints.at(start, classes, binds), start.shape[1]
    current = np.pad(start, ((0, 0), (0, goal.floor is not None)))
    step, roots, imbalance = np.zeros_like(current), np.full(start.shape, np.nan), np.full(len(start), np.inf)
    unit, active = classes.sds.min(axis=1), np.flatnonzero(~np.isnan(start).any(axis=1))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        trial = current[active] + step[active]
        values, slopes, _ = _equations(
            goal, trial, classes.take(active), constraints.take(active), thresholds_only=True
        )
        error = np.vecdot(values, values)
        better = (error < imbalance[active]) & (trial[:, : size - 1] <= trial[:, 1:size]).all(axis=1)
        moved = active[better]
        step[active[~better]] /= 2
        current[moved], imbalance[moved] = trial[better], error[better]
        step[moved] = -_solve(slopes[better], values[better, :, None])[:, :, 0]
        _obey(step[:, :size], constraints)
        length = np.abs(step[active, :size]).max(axis=1) / unit[active]
        arrived = active[better & (length < 1e-6)]
        roots[arrived] = (current + step)[arrived, :size]
        active = active[length >= np.where(better, 1e-6, 1e-9)]
    inside = ((classes.ends[:, :1] <= roots) & (roots <= classes.ends[:, 1:])).all(axis=1, keepdims=True)
    return np.where(inside, roots, np.nan)


def _obey(step: Array, constraints: Constraints) -> None:
    """Rounding must not loosen a constraint."""
    step[constraints.held] = 0
    for i in np.flatnonzero(constraints.tied.any(axis=0)):
        step[:, i] = np.where(constraints.tied[:, i], step[:, i - 1], step[:, i])


def threshold_gradients(
    goal: Goal, thresholds: Array, means: Array, sds: Array, ends: Array | None = None
) -> Array:
    """Derivatives (N, K − 1, 2K) of optimal thresholds by the means and the SDs; NaN for one at an end."""
    classes = Classes(
        means, sds, np.broadcast_to([-np.inf, np.inf] if ends is None else ends, (len(means), 2))
    )
    with np.errstate(all="ignore"):
        binds: Array | bool = False
        if goal.floor is not None:
            binds = (
                class_fractions(thresholds, means, sds)[:, goal.floor[0]] <= goal.floor[1] + FLOOR_TOLERANCE
            )
        constraints = Constraints.at(thresholds, classes, binds)
        unknowns = np.pad(thresholds, ((0, 0), (0, goal.floor is not None)))
        _, by_unknowns, by_normals = _equations(goal, unknowns, classes, constraints, thresholds_only=False)
        gradients = -_solve(by_unknowns, by_normals)[:, : thresholds.shape[1]]
    return np.where((constraints.held | np.isnan(thresholds))[:, :, None], np.nan, gradients)
