"""Multinomial logistic regression, P(class k | x) = exp(x'β_k) / Σ_j exp(x'β_j), with β_1 = 0.

statsmodels' MNLogit takes no weights, fits one sample at a time, and overflows under separation. Here
Newton's method runs on orthonormal columns, and its steps are halved until they gain.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.errors import ConvergenceError
from clusroc.limits import batch_slices

_MOST_ITERATIONS = 200
_MOST_HALVINGS = 50
_MOST_IDLE_STEPS = 3
_LEAST_GAIN = 1e-10
# Below this a curvature is rounding error. Steps then crawl, so less and less is asked of them.
_LEAST_CURVATURE = 1e-15
_LEAST_FLAT_GAINS = np.geomspace(1e-7, 1e-3, _MOST_ITERATIONS)
_LEAST_SINGULAR_VALUE = 1e-9
# Near a true maximum, a step that gains nothing moves nothing. Under separation it still moves some log
# odds by about 1, for ever.
_RUNAWAY = 0.1
# A refit starts near its maximum. Convergence is quadratic, so after a step this small it has arrived.
_LEAST_REFIT_GAIN = 1e-3
# A Newton step that moves no log odds by more than this is sure to gain.
_SAFE_MOVE = 1.0
_LONGEST_MOVE = 30.0
# The information is the costly part of a step. Until some log odds have moved this far, the last one serves.
_STALE_MOVE = 0.2
# Keeps a step finite along a direction of which a resample says nothing.
_RIDGE = 1e-10
_CACHED_CELLS = 2**15


@dataclass(frozen=True, eq=False)
class Logistic:
    """``coefficients`` is (columns, classes), with zeros for the first class.

    ``separated`` lists the pairs of classes whose log odds run to infinity for some subjects.
    """

    coefficients: Array
    log_likelihood: float
    separated: list[tuple[int, int]]

    def __call__(self, matrix: Array) -> Array:
        return special.softmax(matrix @ self.coefficients, axis=1)


def whitening(matrix: Array) -> Array:
    """T such that ``matrix @ T`` has orthonormal columns: fewer than before, if some were redundant."""
    centring = np.eye(matrix.shape[1])
    if (matrix[:, 0] == 1).all():
        centring[0, 1:] = -matrix[:, 1:].mean(axis=0)
    centred = matrix @ centring
    lengths = np.linalg.norm(centred, axis=0)
    # What centring leaves of a constant column is rounding, which must not be scaled up.
    lengths[lengths <= 1e-13 * np.linalg.norm(matrix, axis=0)] = np.inf
    _, singular_values, directions = np.linalg.svd(centred / lengths, full_matrices=False)
    kept = singular_values > _LEAST_SINGULAR_VALUE
    return centring / lengths @ directions[kept].T / singular_values[kept]


def redundant_columns(matrix: Array) -> list[int]:
    """The columns that add nothing to those before them."""
    if whitening(matrix).shape[1] == matrix.shape[1]:
        return []
    ranks = [whitening(matrix[:, : last + 1]).shape[1] for last in range(matrix.shape[1])]
    return np.flatnonzero(np.diff(ranks, prepend=0) == 0).tolist()


def fit_logistic(matrix: Array, classes: Array, weights: Array | None = None) -> Logistic:
    """By maximum likelihood. ``classes`` are codes from 0, with none unused."""
    transform = whitening(matrix)
    basis = matrix @ transform
    counts = _indicators(classes)
    if weights is not None:
        counts *= weights[:, None]
    params = np.zeros(basis.shape[1] * (counts.shape[1] - 1))
    log_likelihood = _log_likelihood(basis, counts, params)
    idle_steps = 0
    for least_flat_gain in _LEAST_FLAT_GAINS:
        score, information = _score_and_information(basis, counts, params)
        curvatures, directions = np.linalg.eigh(information)
        step = directions @ (score @ directions / np.maximum(curvatures, _LEAST_CURVATURE))
        params, log_likelihood = _halved_until_it_gains(basis, counts, params, step, log_likelihood)
        is_flat = curvatures[0] < _LEAST_CURVATURE
        if score @ step >= (least_flat_gain if is_flat else _LEAST_GAIN):
            continue
        moves = _log_odds(basis, step)
        if is_flat and np.abs(moves).max() < 1:
            moves = _log_odds(basis, directions[:, 0])
            moves /= np.abs(moves).max()
        separated = _separated_pairs(moves, classes)
        idle_steps += 1
        # An outlier magnifies the last step to a true maximum, but not the steps after it.
        if is_flat or not separated or idle_steps == _MOST_IDLE_STEPS:
            coefficients = transform @ _by_class(params, basis.shape[1])
            return Logistic(coefficients, float(log_likelihood), separated)
    raise ConvergenceError(
        f"The logistic regression did not converge in {_MOST_ITERATIONS} steps. Look for extreme values "
        "in the predictors, or use fewer terms."
    )


def refit_logistic(matrix: Array, counts: Array, fitted: Logistic) -> Array:
    """The coefficients (B, columns, K) for B resamples, whose ``counts`` (B, rows, K) are by design row."""
    transform = whitening(matrix)
    basis = matrix @ transform
    start = (basis.T @ matrix @ fitted.coefficients[:, 1:]).T.ravel()
    params = np.tile(start, (len(counts), 1))
    ridge = _RIDGE * np.eye(len(start))
    active = np.arange(len(counts))
    drift = np.inf
    for _ in range(_MOST_ITERATIONS):
        shares, expected = _fitted(basis, counts, params[active])
        if drift > _STALE_MOVE:
            information = _information(basis, shares, expected) + ridge
            drift = 0
        score = _score(basis, counts, expected)
        steps = np.linalg.solve(information, score[..., None])[..., 0]
        moves = np.abs(_log_odds(basis, steps)).max(axis=(1, 2))
        params[active] += _step_lengths(basis, counts, params[active], steps, moves)[:, None] * steps
        goes_on = np.vecdot(score, steps) >= _LEAST_REFIT_GAIN
        if not goes_on.any():
            break
        drift += moves[goes_on].max()
        if not goes_on.all():
            active = active[goes_on]
            counts = counts[goes_on]
            information = information[goes_on]
    return transform @ _by_class(params, basis.shape[1])


def covariance(matrix: Array, classes: Array, fitted: Logistic, clusters: Array | None) -> Array:
    """Of the coefficients, class by class: the inverse information I⁻¹, or the sandwich over c clusters.

    That is c/(c − 1) × I⁻¹(Σ g_k g_k')I⁻¹, where g_k is the sum of the scores in cluster k.
    """
    transform = whitening(matrix)
    basis = matrix @ transform
    counts = _indicators(classes)
    params = np.linalg.solve(transform, fitted.coefficients[:, 1:]).ravel(order="F")
    _, information = _score_and_information(basis, counts, params)
    to_coefficients = np.kron(np.eye(counts.shape[1] - 1), transform)
    bread = to_coefficients @ np.linalg.inv(information)
    if clusters is None:
        return bread @ to_coefficients.T
    residuals = (counts - fitted(matrix))[:, 1:]
    scores = (residuals[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    cluster_scores = np.column_stack([np.bincount(clusters, column) for column in scores.T])
    influences = cluster_scores @ bread.T
    n_clusters = len(influences)
    return n_clusters / (n_clusters - 1) * influences.T @ influences


def _indicators(classes: Array) -> Array:
    return np.eye(classes.max() + 1)[classes]


def _by_class(params: Array, n_columns: int) -> Array:
    """(..., columns, K) from vectors that list the coefficients of class 2, then of class 3, and so on."""
    first_class = np.zeros((*params.shape[:-1], n_columns))
    return np.concatenate([first_class, params], axis=-1).reshape(*params.shape[:-1], -1, n_columns).mT


def _log_odds(basis: Array, params: Array) -> Array:
    """Of each class against the first: (..., rows, K), with the rows adjacent in memory for speed."""
    return (_by_class(params, basis.shape[1]).mT @ basis.T).mT


def _log_likelihood(basis: Array, counts: Array, params: Array) -> Any:
    """One number, or one for each member of a batch."""
    return np.sum(counts * special.log_softmax(_log_odds(basis, params), axis=-1), axis=(-2, -1))


def _score_and_information(basis: Array, counts: Array, params: Array) -> tuple[Array, Array]:
    shares, expected = _fitted(basis, counts, params)
    return _score(basis, counts, expected), _information(basis, shares, expected)


def _fitted(basis: Array, counts: Array, params: Array) -> tuple[Array, Array]:
    """The probabilities p_j of the classes after the first, and the counts n p_j for a row of n subjects."""
    shares = special.softmax(_log_odds(basis, params), axis=-1)[..., 1:]
    return shares, shares * (counts @ np.ones((counts.shape[-1], 1)))


def _score(basis: Array, counts: Array, expected: Array) -> Array:
    """U_j = Σ (y_j − n p_j) x."""
    return ((counts[..., 1:] - expected).mT @ basis).reshape(*counts.shape[:-2], -1)


def _information(basis: Array, shares: Array, expected: Array) -> Array:
    """I_jk = Σ n p_j (δ_jk − p_k) xx'."""
    width = basis.shape[1]
    n_params = width * shares.shape[-1]
    information = np.empty((*shares.shape[:-2], n_params, n_params))
    blocks = [slice(start, start + width) for start in range(0, n_params, width)]
    for j, rows in enumerate(blocks):
        for k, columns in enumerate(blocks[: j + 1]):
            variances = expected[..., j] * ((j == k) - shares[..., k])
            block = _weighted_products(basis, variances)
            information[..., rows, columns] = block
            information[..., columns, rows] = block
    return information


def _weighted_products(basis: Array, weights: Array) -> Array:
    """Σ w xx' for weights (..., rows). A large batch has them as one matrix product, a few rows at a time."""
    n_rows, width = basis.shape
    if weights.ndim == 1 or len(weights) < width / 2:
        return (basis.T * weights[..., None, :]) @ basis
    firsts, seconds = np.triu_indices(width)
    sums = np.zeros((*weights.shape[:-1], len(firsts)))
    columns = np.ascontiguousarray(basis.T)
    for rows in batch_slices(n_rows, max(1, _CACHED_CELLS // len(firsts))):
        sums += weights[..., rows] @ (columns[firsts, rows] * columns[seconds, rows]).T
    products = np.empty((*weights.shape[:-1], width, width))
    products[..., firsts, seconds] = sums
    products[..., seconds, firsts] = sums
    return products


def _halved_until_it_gains(
    basis: Array, counts: Array, params: Array, step: Array, log_likelihood: float
) -> tuple[Array, float]:
    """Step halving: the first of step, step/2, ... that loses no likelihood, and the log-likelihood there."""
    for halvings in range(_MOST_HALVINGS):
        trial = params + step / 2**halvings
        reached = _log_likelihood(basis, counts, trial)
        if reached >= log_likelihood * (1 + 1e-13):
            return trial, reached
    return params, log_likelihood


def _step_lengths(basis: Array, counts: Array, params: Array, steps: Array, moves: Array) -> Array:
    """The share (B,) of each Newton step to take. A long step is halved until it gains, or is safe."""
    lengths = _LONGEST_MOVE / np.maximum(moves, _LONGEST_MOVE)
    doubtful = np.flatnonzero(moves > _SAFE_MOVE)
    if len(doubtful) == 0:
        return lengths
    before = _log_likelihood(basis, counts[doubtful], params[doubtful])
    while len(doubtful):
        trials = params[doubtful] + lengths[doubtful, None] * steps[doubtful]
        loses = _log_likelihood(basis, counts[doubtful], trials) < before
        lengths[doubtful[loses]] /= 2
        is_still_doubtful = loses & (lengths[doubtful] * moves[doubtful] > _SAFE_MOVE)
        doubtful = doubtful[is_still_doubtful]
        before = before[is_still_doubtful]
    return lengths


def _separated_pairs(moves: Array, classes: Array) -> list[tuple[int, int]]:
    """The pairs of classes whose log odds a last step (rows, K) still moves."""
    of_true_class = np.take_along_axis(moves, classes[:, None], axis=1)
    subjects, other_classes = np.nonzero(np.abs(of_true_class - moves) > _RUNAWAY)
    pairs = np.unique(np.sort([classes[subjects], other_classes], axis=0), axis=1)
    return [(first, second) for first, second in pairs.T.tolist()]
