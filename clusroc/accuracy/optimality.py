"""The first-order (Karush-Kuhn-Tucker) conditions of optimal thresholds: solved, and differentiated.

There is one equation for each threshold, and one more if the goal has a floor:

    a free threshold                  its balance is 0 (see `criteria`)
    one *held* at an end of the range  it does not move
    one *merged* with the one before   it moves with that one, whose equation is the sum of their balances
    a floor that binds                the class's TCF equals the floor

A binding floor acts as a higher weight on its class. The log of that Lagrange multiplier is the last unknown.
"""

from typing import NamedTuple

import numpy as np

from clusroc.accuracy.criteria import FLOOR_TOLERANCE, Goal
from clusroc.accuracy.fractions import class_fractions, fraction_gradients
from clusroc.aliases import Array

UNBOUNDED = (-np.inf, np.inf)
_NEWTON_STEPS = 60
# Lengths of a step, in the smallest SD: Newton's method has converged, or its halving has led nowhere.
_CONVERGED_STEP = 1e-6
_HOPELESS_STEP = 1e-9


class ThresholdProblems(NamedTuple):
    """N sets of K normal classes, and the range that their thresholds must stay in."""

    means: Array  # (N, K)
    sds: Array  # (N, K)
    ends: Array  # (N, 2)

    @property
    def n_classes(self) -> int:
        return int(self.means.shape[1])

    def take(self, members: Array | slice) -> "ThresholdProblems":
        return ThresholdProblems(self.means[members], self.sds[members], self.ends[members])

    def in_range(self, thresholds: Array) -> Array:
        return (self.ends[:, :1] <= thresholds) & (thresholds <= self.ends[:, 1:])


class ActiveConstraints(NamedTuple):
    """Which constraints hold with equality in each of N problems: the *active set*."""

    held: Array  # (N, K − 1)
    merged: Array  # (N, K − 1)
    floor_binds: Array  # (N,)

    @classmethod
    def at(cls, thresholds: Array, ends: Array, floor_binds: Array | bool = False) -> "ActiveConstraints":
        """Read from the thresholds (N, K − 1), and the ends (N, 2) of their range."""
        held = (thresholds <= ends[:, :1]) | (thresholds >= ends[:, 1:])
        equals_previous = np.pad(thresholds[:, 1:] == thresholds[:, :-1], ((0, 0), (1, 0)))
        return cls(held, equals_previous & ~held, np.broadcast_to(floor_binds, len(held)))

    def take(self, members: Array) -> "ActiveConstraints":
        return ActiveConstraints(self.held[members], self.merged[members], self.floor_binds[members])

    def impose_on(self, steps: Array) -> None:
        """In place, so that rounding cannot loosen a constraint."""
        steps[self.held] = 0
        for i in np.flatnonzero(self.merged.any(axis=0)):
            steps[:, i] = np.where(self.merged[:, i], steps[:, i - 1], steps[:, i])


def newton_root(goal: Goal, start: Array, problems: ThresholdProblems, *, floor_binds: bool = False) -> Array:
    """Solve the conditions by Newton's method with step halving, under the constraints active at ``start``.

    Thresholds are (N, K − 1), and NaN where no root is found within the range.
    """
    n_thresholds = start.shape[1]
    constraints = ActiveConstraints.at(start, problems.ends, floor_binds)
    unknowns = _with_multiplier(goal, start)
    steps = np.zeros_like(unknowns)
    least_error = np.full(len(start), np.inf)
    roots = np.full(start.shape, np.nan)
    smallest_sd = problems.sds.min(axis=1)
    active = np.flatnonzero(~np.isnan(start).any(axis=1))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        trial = unknowns[active] + steps[active]
        residuals, jacobian, _ = _conditions(
            goal, trial, problems.take(active), constraints.take(active), thresholds_only=True
        )
        error = np.vecdot(residuals, residuals)
        in_order = (trial[:, : n_thresholds - 1] <= trial[:, 1:n_thresholds]).all(axis=1)
        improved = (error < least_error[active]) & in_order

        moved = active[improved]
        unknowns[moved] = trial[improved]
        least_error[moved] = error[improved]
        steps[moved] = -_solve(jacobian[improved], residuals[improved, :, None])[:, :, 0]
        steps[active[~improved]] /= 2
        constraints.impose_on(steps[:, :n_thresholds])

        step_length = np.abs(steps[active, :n_thresholds]).max(axis=1) / smallest_sd[active]
        converged = active[improved & (step_length < _CONVERGED_STEP)]
        roots[converged] = (unknowns + steps)[converged, :n_thresholds]
        active = active[step_length >= np.where(improved, _CONVERGED_STEP, _HOPELESS_STEP)]
    return np.where(problems.in_range(roots).all(axis=1, keepdims=True), roots, np.nan)


@np.errstate(all="ignore")
def threshold_gradients(
    goal: Goal, thresholds: Array, means: Array, sds: Array, ends: Array | None = None
) -> Array:
    """Derivatives (N, K − 1, 2K) of optimal thresholds by the means and the SDs; NaN for one at an end.

    By the implicit function theorem: if the conditions are G(t, θ) = 0, then ∂t/∂θ = −(∂G/∂t)⁻¹ ∂G/∂θ.
    """
    ends = np.broadcast_to(UNBOUNDED if ends is None else ends, (len(means), 2))
    floor_binds: Array | bool = False
    if goal.floor is not None:
        position, least_tcf = goal.floor
        floor_binds = class_fractions(thresholds, means, sds)[:, position] <= least_tcf + FLOOR_TOLERANCE
    constraints = ActiveConstraints.at(thresholds, ends, floor_binds)
    problems = ThresholdProblems(means, sds, ends)
    _, by_unknowns, by_normals = _conditions(
        goal, _with_multiplier(goal, thresholds), problems, constraints, thresholds_only=False
    )
    gradients = -_solve(by_unknowns, by_normals)[:, : thresholds.shape[1]]
    is_undefined = constraints.held | np.isnan(thresholds)
    return np.where(is_undefined[:, :, None], np.nan, gradients)


def _with_multiplier(goal: Goal, thresholds: Array) -> Array:
    """The unknowns: a copy of the thresholds, followed under a floor by a log multiplier of 0."""
    n_multipliers = 0 if goal.floor is None else 1
    return np.pad(thresholds, ((0, 0), (0, n_multipliers)))


def _conditions(
    goal: Goal,
    unknowns: Array,
    problems: ThresholdProblems,
    constraints: ActiveConstraints,
    *,
    thresholds_only: bool,
) -> tuple[Array, Array, Array]:
    """G (N, U) at the unknowns (N, U), its derivatives by them (N, U, U), and by the means and SDs."""
    n_thresholds = problems.n_classes - 1
    held, merged, floor_binds = constraints
    arguments = (unknowns[:, :n_thresholds], problems.means, problems.sds)
    balances, derivatives = goal.balance(*arguments, thresholds_only=thresholds_only)
    # An equation is a row: its value, then its derivatives. So the same steps apply to both.
    rows = np.concatenate([balances[..., None], derivatives], axis=-1)
    if goal.floor is not None:
        by_multiplier = -np.diff(np.eye(problems.n_classes)[goal.floor[0]])
        rows[..., 0] += unknowns[:, n_thresholds:] * by_multiplier
        rows = np.insert(rows, n_thresholds + 1, by_multiplier, axis=-1)

    stays_put = np.eye(rows.shape[-1])[1:]  # row j says that unknown j does not move
    for i in np.flatnonzero(merged.any(axis=0))[::-1]:
        rows[merged[:, i], i - 1] += rows[merged[:, i], i]
        rows[merged[:, i], i] = stays_put[i] - stays_put[i - 1]
    rows[held] = stays_put[np.nonzero(held)[1]]

    if goal.floor is not None:
        position, least_tcf = goal.floor
        excess = class_fractions(*arguments)[:, position] - least_tcf
        gradient = fraction_gradients(*arguments)[:, position, : derivatives.shape[-1]]
        meets_floor = np.column_stack([excess, np.insert(gradient, n_thresholds, 0, axis=-1)])
        last_row = np.where(floor_binds[:, None], meets_floor, stays_put[n_thresholds])
        rows = np.concatenate([rows, last_row[:, None]], axis=1)
    n_unknowns = rows.shape[1]
    return rows[..., 0], rows[..., 1 : n_unknowns + 1], rows[..., n_unknowns + 1 :]


def _solve(matrices: Array, right_sides: Array) -> Array:
    """As `numpy.linalg.solve`, but not finite for a singular member, where that would raise for all."""
    size = matrices.shape[1]
    if size == 2:  # three classes, where Cramer's rule is far quicker
        (a, b), (c, d) = np.moveaxis(matrices, 0, -1)[..., None]
        first = right_sides[:, 0]
        second = right_sides[:, 1]
        determinant = a * d - b * c
        return np.stack([d * first - b * second, a * second - c * first], axis=1) / determinant[:, None]
    is_regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)[:, None, None]
    solutions = np.linalg.solve(np.where(is_regular, matrices, np.eye(size)), right_sides)
    return np.where(is_regular, solutions, np.nan)
