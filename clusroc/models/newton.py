"""Newton's method with bounds, for many small problems at once.

SciPy's optimisers take one problem at a time, and a loop over them would cost more than the fits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array

Objective = Callable[[Array, Array], tuple[Array, Array, Array]]

_MOST_ITERATIONS = 200
_LONGEST_STEP = 2.5
# Convergence is quadratic and the last step is taken, so the error left is far below this.
_DECREMENT = 1e-7
# Rounding can hide a small gain. A search that stalls this close (a hundredth of an SE) has arrived.
_STALLED_DECREMENT = 2e-4


class Minimum(NamedTuple):
    x: Array
    gradient: Array
    converged: Array


def minimise(objective: Objective, start: Array, lower: Array, upper: Array) -> Minimum:
    """Minimise each row of ``start``. ``objective(x, members)`` gives values, gradients and Hessians.

    A member leaves the batch once it has converged or failed.
    """
    size = len(start)
    x = np.clip(start, lower, upper)
    value, decrement = np.full(size, np.inf), np.full(size, np.inf)
    gradient, step = np.zeros_like(x), np.zeros_like(x)
    converged = np.zeros(size, dtype=bool)
    members = np.arange(size)
    for _ in range(_MOST_ITERATIONS):
        trial = np.clip(x[members] + step[members], lower, upper)
        new_value, new_gradient, hessian = objective(trial, members)
        better = (new_value < value[members]) & np.isfinite(
            hessian.sum(axis=(1, 2)) + new_gradient.sum(axis=1)
        )
        moved, stuck = members[better], members[~better]
        x[moved], value[moved], gradient[moved] = trial[better], new_value[better], new_gradient[better]
        step[moved], decrement[moved] = _newton_step(x[moved], gradient[moved], hessian[better], lower, upper)
        step[stuck] /= 3

        arrived = moved[decrement[moved] < _DECREMENT]
        x[arrived] = np.clip(x[arrived] + step[arrived], lower, upper)
        stalled = stuck[np.abs(step[stuck]).max(axis=1) < 1e-9]
        converged[arrived] = True
        converged[stalled] = decrement[stalled] < _STALLED_DECREMENT
        members = np.setdiff1d(members, np.concatenate([arrived, stalled]), assume_unique=True)
        if not len(members):
            break
    return Minimum(x, gradient, converged)


def _newton_step(
    x: Array, gradient: Array, hessian: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """A descent step, and twice the gain that it promises."""
    held = ((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0))
    step = free_step(gradient, hessian, held)
    # A step that leaves through a bound it already touches would be clipped into a poor direction.
    blocked = ((x <= lower) & (step < 0)) | ((x >= upper) & (step > 0))
    redo = blocked.any(axis=1)
    decrement = -np.vecdot(gradient, step)
    if redo.any():
        step[redo] = free_step(gradient[redo], hessian[redo], (held | blocked)[redo])
    longest = np.abs(step).max(axis=1, keepdims=True)
    return step * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)), decrement


def free_step(gradient: Array, hessian: Array, held: Array) -> Array:
    # Absolute eigenvalues turn a saddle's uphill directions downhill.
    scale, values, vectors = balanced_eigen(hessian, held)
    along = ((gradient * scale)[:, None] @ vectors)[:, 0] / np.maximum(np.abs(values), 1e-10)
    return -scale * (vectors @ along[:, :, None])[:, :, 0]


def balanced_eigen(matrices: Array, held: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues and vectors after scaling to a unit diagonal, and that scale (0 for held parameters)."""
    diagonal = np.abs(np.diagonal(matrices, axis1=1, axis2=2))
    scale = np.where(held, 0, 1 / np.sqrt(np.maximum(diagonal, 1e-200)))
    balanced = matrices * scale[:, :, None] * scale[:, None, :] + held[:, :, None] * np.eye(held.shape[1])
    return scale, *np.linalg.eigh(balanced)
