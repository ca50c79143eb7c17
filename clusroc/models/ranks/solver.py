"""Newton's method for the rank model, for a batch of weightings of the rows.

It is the method of `models.newton`, but its steps keep the cut points in order instead of within bounds.
"""

import numpy as np
from scipy.special import ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.models.newton import CONVERGED_DECREMENT, STALLED_DECREMENT, STALLED_STEP, descent_step
from clusroc.models.ranks.likelihood import CategorisedRows, RankLikelihood
from clusroc.models.status import Solution, Status

_MOST_ITERATIONS = 200
_LONGEST_STEP = 2.0
# The share of a category's width that one step may take away.
_MOST_NARROWING = 0.9


def normal_scores(totals: Array) -> Array:
    """The cut points (..., C − 1) of a standard normal that has these totals (..., C) in its categories."""
    below = totals.cumsum(axis=-1)
    return np.asarray(ndtri(below[..., :-1] / below[..., -1:]))


def first_guess(rows: CategorisedRows, weights: Array) -> Array:
    """A vector (D,) from least squares, in each class, on the rows' normal scores.

    A category's score is the mean of a standard normal between its cut points, (φ(c_(m−1)) − φ(c_m))/P.
    """
    totals = np.bincount(rows.codes, weights)
    cuts = normal_scores(totals)
    densities = normal_density(np.concatenate([[-np.inf], cuts, [np.inf]]))
    category_scores = -np.diff(densities) * totals.sum() / totals
    scores = category_scores[rows.codes]

    # The basis is orthogonal in each class, so least squares is Z'y/n. Coefficients are (p, K).
    sizes = np.bincount(rows.classes)
    coefficients = (
        np.array([np.bincount(rows.classes, scores * column) for column in rows.mean_basis]) / sizes
    )
    residual_variances = np.bincount(rows.classes, scores**2) / sizes - (coefficients**2).sum(axis=0)
    variance_within_categories = 1 - totals @ category_scores**2 / totals.sum()
    # Kept away from 0, where a row far from its class would have no likelihood to speak of.
    sds = np.sqrt(np.maximum(residual_variances + variance_within_categories, 0.1))

    # Move to the axis on which the first class is standard normal. Each basis begins with a constant ±1.
    constants = np.sign(np.bincount(rows.classes, rows.mean_basis[0]))
    first_mean = coefficients[0, 0] * constants[0]
    coefficients[0] -= first_mean * constants
    no_spread = np.zeros(len(rows.spread_basis))
    return np.concatenate(
        [
            coefficients.T.ravel()[1:] / sds[0],
            np.log(sds[1:] / sds[0]),
            no_spread,
            (cuts - first_mean) / sds[0],
        ]
    )


def newton_steps(gradient: Array, hessian: Array) -> Array:
    """−H⁻¹g, (R, D); or the slower saddle-free step, unless every H is positive definite."""
    try:
        np.linalg.cholesky(hessian)
        return -np.linalg.solve(hessian, gradient[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return descent_step(gradient, hessian, np.zeros(gradient.shape, dtype=bool))


@np.errstate(all="ignore")  # a trial that overflows is refused
def maximise(
    likelihood: RankLikelihood, start: Array, weights: Array, tolerance: float = CONVERGED_DECREMENT
) -> Solution:
    """From vectors (R, D) under weights (R, n), until the Newton decrement is under ``tolerance``.

    Where the maximum lies at infinity, as when a sample has lost the overlap of two classes, the search ends
    once the likelihood has stopped rising. The fitted probabilities have then reached their limits.
    """
    params = start.copy()
    steps = np.zeros_like(start)
    values = np.full(len(start), np.inf)
    decrements = np.full(len(start), np.inf)
    active = np.arange(len(start))
    for _ in range(_MOST_ITERATIONS):
        trial = params[active] + steps[active]
        value, gradient, hessian = likelihood(
            trial, weights if len(active) == len(weights) else weights[active]
        )
        improved = (value < values[active]) & np.isfinite(hessian.sum(axis=(1, 2)))
        if not improved.all():  # the usual case is spared the copies
            gradient = gradient[improved]
            hessian = hessian[improved]

        moved = active[improved]
        full_steps = newton_steps(gradient, hessian)
        params[moved] = trial[improved]
        values[moved] = value[improved]
        decrements[moved] = -np.vecdot(gradient, full_steps)
        steps[moved] = _shortened(full_steps, params[moved, likelihood.rows.first_cut :])
        steps[active[~improved]] /= 3

        step_length = np.abs(steps[active]).max(axis=1)
        is_done = np.where(improved, decrements[active] < tolerance, step_length < STALLED_STEP)
        # A step that is long although it gains nothing runs along a ridge, and is not worth the risk.
        takes_last_step = active[is_done & (step_length < _LONGEST_STEP / 4)]
        params[takes_last_step] += steps[takes_last_step]
        active = active[~is_done]
        if not len(active):
            break
    status = np.where(decrements < max(tolerance, STALLED_DECREMENT), Status.OK, Status.NOT_CONVERGED)
    # The last step lowers the deviance by about its decrement.
    return Solution.where_usable(params, 2 * values - decrements, status)


def narrowing(steps: Array, cuts: Array) -> Array:
    """The share of each inner category's width that a step takes away."""
    return -np.diff(steps[..., -cuts.shape[-1] :]) / np.diff(cuts)


def _shortened(steps: Array, cuts: Array) -> Array:
    """Newton steps (R, D), scaled down so that none is too long or closes too much of a gap between cuts.

    Where the cut points lie far apart, a longer step is allowed.
    """
    longest_allowed = np.maximum(_LONGEST_STEP, (cuts[:, -1] - cuts[:, 0]) / 4)
    excess_length = np.abs(steps).max(axis=1) / longest_allowed
    excess_narrowing = narrowing(steps, cuts).max(axis=1) / _MOST_NARROWING
    return steps / np.maximum(np.maximum(excess_length, excess_narrowing), 1)[:, None]
