"""Newton's method for the rank model, for a batch of weightings of the rows."""

import numpy as np
from scipy.special import ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.models.newton import descent_step
from clusroc.models.ranks.likelihood import CategorisedRows, RankLikelihood, Sums
from clusroc.models.status import Solution, Status

# Of the Newton decrement. The last step is taken, so the error left is about its square.
CONVERGED = 1e-7
_STALLED = 2e-4
_MOST_ITERATIONS = 200
_LONGEST_STEP = 2.0
# The share of a category's width that one step may take away.
_MOST_NARROWING = 0.9


def normal_scores(totals: Array) -> Array:
    """The cut points (..., C − 1) of a standard normal that has these totals (..., C) in its categories."""
    below = totals.cumsum(axis=-1)
    return np.asarray(ndtri(below[..., :-1] / below[..., -1:]))


def first_guess(rows: CategorisedRows, weights: Array) -> Array:
    """Least squares on the categories' mean normal scores. The basis is orthogonal in each class."""
    totals = np.bincount(rows.codes, weights)
    cuts = normal_scores(totals)
    means = -np.diff(normal_density(np.concatenate([[-np.inf], cuts, [np.inf]]))) * totals.sum() / totals
    scores, sizes = means[rows.codes], np.bincount(rows.classes)
    coefficients = (
        np.array([np.bincount(rows.classes, scores * x) for x in rows.features[: rows.width]]) / sizes
    )
    within = 1 - totals @ means**2 / totals.sum()
    variances = np.bincount(rows.classes, scores**2) / sizes - (coefficients**2).sum(axis=0)
    # Kept away from 0, where a row far from its class would have no likelihood to speak of.
    sds, constants = (
        np.sqrt(np.maximum(variances + within, 0.1)),
        np.sign(np.bincount(rows.classes, rows.features[0])),
    )
    origin = coefficients[0, 0] * constants[0]
    coefficients[0] -= origin * constants
    spread = np.zeros(len(rows.features) - rows.width - 1)
    return np.concatenate(
        [coefficients.T.ravel()[1:] / sds[0], np.log(sds[1:] / sds[0]), spread, (cuts - origin) / sds[0]]
    )


def newton_steps(gradient: Array, hessian: Array) -> Array:
    try:
        np.linalg.cholesky(hessian)
        return -np.linalg.solve(hessian, gradient[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return descent_step(gradient, hessian, np.zeros(gradient.shape, dtype=bool))


@np.errstate(all="ignore")  # a trial that overflows is refused
def maximise(
    likelihood: RankLikelihood, start: Array, weights: Array, tolerance: float = CONVERGED
) -> Solution:
    """From vectors (R, D) under weights (R, n).

    Where the maximum lies at infinity, as when a sample has lost the overlap of two classes, the search ends
    once the likelihood has stopped rising. The fitted probabilities have then reached their limits.
    """
    params, steps, first_cut = start.copy(), np.zeros_like(start), likelihood.rows.first_cut
    values, decrements = np.full((2, len(start)), np.inf)
    active = np.arange(len(start))
    for _ in range(_MOST_ITERATIONS):
        trial = params[active] + steps[active]
        sums = likelihood(trial, weights if len(active) == len(weights) else weights[active])
        better = (sums.value < values[active]) & np.isfinite(sums.hessian.sum(axis=(1, 2)))
        moved, stuck = active[better], active[~better]
        value, gradient, hessian = sums if better.all() else Sums(*(part[better] for part in sums))
        full = newton_steps(gradient, hessian)
        params[moved], values[moved], decrements[moved] = trial[better], value, -np.vecdot(gradient, full)
        steps[moved] = _shortened(full, params[moved, first_cut:])
        steps[stuck] /= 3
        done = np.where(better, decrements[active] < tolerance, np.abs(steps[active]).max(axis=1) < 1e-9)
        # A step that is long although it gains nothing runs along a ridge, and is not worth the risk.
        last = active[done & (np.abs(steps[active]).max(axis=1) < _LONGEST_STEP / 4)]
        params[last] += steps[last]
        active = active[~done]
        if not len(active):
            break
    usable = decrements < max(tolerance, _STALLED)
    return Solution(
        np.where(usable[:, None], params, np.nan),
        np.where(usable, 2 * values - decrements, np.inf),
        np.where(usable, Status.OK, Status.NOT_CONVERGED),
    )


def narrowing(steps: Array, cuts: Array) -> Array:
    """The share of each inner category's width that a step takes away."""
    return -np.diff(steps[..., -cuts.shape[-1] :]) / np.diff(cuts)


def _shortened(steps: Array, cuts: Array) -> Array:
    """So that the cut points keep their order. They may lie far apart, and then move far."""
    reach = np.abs(steps).max(axis=1) / np.maximum(_LONGEST_STEP, (cuts[:, -1] - cuts[:, 0]) / 4)
    excess = np.maximum(reach, narrowing(steps, cuts).max(axis=1) / _MOST_NARROWING)
    return steps / np.maximum(excess, 1)[:, None]
