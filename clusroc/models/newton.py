"""Projected Newton's method with backtracking, for many small bounded problems at once.

The step is −H⁻¹g over the parameters that no bound holds. A step that gains nothing is cut to a third. The
search ends when the *Newton decrement* g'H⁻¹g, which is twice the gain still to be expected, is small.

SciPy's optimisers take one problem at a time, and a loop over them would cost more than the fits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array

# Maps points (B, d), and which members of the batch they are, to values, gradients and Hessians.
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]

_MOST_ITERATIONS = 200
_LONGEST_STEP = 2.5
# Convergence is quadratic and the last step is taken, so the error left is far below this.
CONVERGED_DECREMENT = 1e-7
# Rounding can hide a small gain. A search that stalls this close (a hundredth of an SE) has arrived.
STALLED_DECREMENT = 2e-4
STALLED_STEP = 1e-9


class Minimum(NamedTuple):
    """Where the search ended, for each of B problems with d parameters."""

    x: Array  # (B, d)
    gradient: Array  # (B, d)
    converged: Array  # (B,)


def minimise(objective: Objective, start: Array, lower: Array, upper: Array) -> Minimum:
    """Minimise from each row of ``start`` (B, d), within the bounds (d,).

    A member leaves the batch once it has converged or failed.
    """
    x = np.clip(start, lower, upper)
    value = np.full(len(x), np.inf)
    decrement = np.full(len(x), np.inf)
    gradient = np.zeros_like(x)
    step = np.zeros_like(x)
    converged = np.zeros(len(x), dtype=bool)
    active = np.arange(len(x))
    for _ in range(_MOST_ITERATIONS):
        trial = np.clip(x[active] + step[active], lower, upper)
        trial_value, trial_gradient, hessian = objective(trial, active)
        is_finite = np.isfinite(hessian.sum(axis=(1, 2)) + trial_gradient.sum(axis=1))
        improved = (trial_value < value[active]) & is_finite

        moved = active[improved]
        x[moved] = trial[improved]
        value[moved] = trial_value[improved]
        gradient[moved] = trial_gradient[improved]
        step[moved], decrement[moved] = _bounded_step(
            x[moved], gradient[moved], hessian[improved], lower, upper
        )
        arrived = moved[decrement[moved] < CONVERGED_DECREMENT]
        x[arrived] = np.clip(x[arrived] + step[arrived], lower, upper)
        converged[arrived] = True

        stuck = active[~improved]
        step[stuck] /= 3
        stalled = stuck[np.abs(step[stuck]).max(axis=1) < STALLED_STEP]
        converged[stalled] = decrement[stalled] < STALLED_DECREMENT

        active = np.setdiff1d(active, np.concatenate([arrived, stalled]), assume_unique=True)
        if not len(active):
            break
    return Minimum(x, gradient, converged)


def _bounded_step(
    x: Array, gradient: Array, hessian: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """A descent step (B, d), and the Newton decrement (B,)."""
    at_lower = x <= lower
    at_upper = x >= upper
    held = (at_lower & (gradient >= 0)) | (at_upper & (gradient <= 0))
    step = descent_step(gradient, hessian, held)
    decrement = -np.vecdot(gradient, step)
    # A step that leaves through a bound it already touches would be clipped into a poor direction.
    blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
    redo = blocked.any(axis=1)
    if redo.any():
        step[redo] = descent_step(gradient[redo], hessian[redo], (held | blocked)[redo])
    length = np.abs(step).max(axis=1, keepdims=True)
    return step * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP)), decrement


def descent_step(gradient: Array, hessian: Array, held: Array) -> Array:
    """The saddle-free Newton step −|H|⁻¹g, (B, d), which is 0 for the ``held`` parameters.

    |H| has the absolute values of H's eigenvalues, so the step leads downhill even where H is not definite.
    """
    scale, balanced = _balanced(hessian, held)
    slopes = (gradient * scale)[:, :, None]
    # By Gershgorin's theorem a dominant diagonal makes H definite, which spares the slow eigenvalues.
    margins = 2 * np.diagonal(balanced, axis1=1, axis2=2) - np.abs(balanced).sum(axis=2)
    is_definite = (margins > 1e-3).all(axis=1)
    if is_definite.all():
        return -scale * np.linalg.solve(balanced, slopes)[:, :, 0]
    steps = np.empty_like(slopes)
    steps[is_definite] = np.linalg.solve(balanced[is_definite], slopes[is_definite])
    eigenvalues, eigenvectors = np.linalg.eigh(balanced[~is_definite])
    lengths = eigenvectors.mT @ slopes[~is_definite] / np.maximum(np.abs(eigenvalues), 1e-10)[:, :, None]
    steps[~is_definite] = eigenvectors @ lengths
    return -scale * steps[:, :, 0]


def balanced_eigen(matrices: Array, held: Array) -> tuple[Array, Array, Array]:
    """The scale S = |diag H|^(−½), (B, d), and the eigenvalues and eigenvectors of SHS.

    Scaling makes them independent of the parameters' units. A ``held`` one gets the scale 0, and a 1 on the
    diagonal.
    """
    scale, balanced = _balanced(matrices, held)
    eigenvalues, eigenvectors = np.linalg.eigh(balanced)
    return scale, eigenvalues, eigenvectors


def _balanced(matrices: Array, held: Array) -> tuple[Array, Array]:
    """S and SHS of `balanced_eigen`."""
    diagonal = np.abs(np.diagonal(matrices, axis1=1, axis2=2))
    scale = np.where(held, 0, 1 / np.sqrt(np.maximum(diagonal, 1e-200)))
    balanced = matrices * scale[:, :, None] * scale[:, None, :] + held[:, :, None] * np.eye(held.shape[1])
    return scale, balanced
