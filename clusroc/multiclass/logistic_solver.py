"""Multinomial logistic regression on statsmodels' MNLogit, made to survive separation.

Under separation MNLogit's own Newton iteration overflows and returns NaN, or raises. So its likelihood is
evaluated without overflow here, and its steps are halved until they gain.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.errors import ConvergenceError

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
    _, sizes, directions = np.linalg.svd(centred / lengths, full_matrices=False)
    kept = sizes > _LEAST_SINGULAR_VALUE
    return centring / lengths @ directions[kept].T / sizes[kept]


def redundant_columns(matrix: Array) -> list[int]:
    """The columns that add nothing to those before them."""
    if whitening(matrix).shape[1] == matrix.shape[1]:
        return []
    ranks = [whitening(matrix[:, : last + 1]).shape[1] for last in range(matrix.shape[1])]
    return np.flatnonzero(np.diff(ranks, prepend=0) == 0).tolist()


def fit_logistic(matrix: Array, classes: Array) -> Logistic:
    """``classes`` are codes from 0, with none unused."""
    transform = whitening(matrix)
    model = _likelihood(matrix @ transform, classes)
    params = np.zeros(model.K * (model.J - 1))
    height, idle_steps = model.loglike(params), 0
    for least_flat_gain in _LEAST_FLAT_GAINS:
        score = model.score(params)
        curvatures, directions = np.linalg.eigh(-model.hessian(params))
        step = directions @ (score @ directions / np.maximum(curvatures, _LEAST_CURVATURE))
        params, height = _climb(model, params, step, height)
        flat = curvatures[0] < _LEAST_CURVATURE
        if score @ step >= (least_flat_gain if flat else _LEAST_GAIN):
            continue
        moves = model.exog @ _by_class(step, model.K)
        if flat and np.abs(moves).max() < 1:
            moves = model.exog @ _by_class(directions[:, 0], model.K)
            moves /= np.abs(moves).max()
        separated, idle_steps = _runaways(moves, classes), idle_steps + 1
        # An outlier magnifies the last step to a true maximum, but not the steps after it.
        if flat or not separated or idle_steps == _MOST_IDLE_STEPS:
            return Logistic(transform @ _by_class(params, model.K), height, separated)
    raise ConvergenceError(
        f"The logistic regression did not converge in {_MOST_ITERATIONS} steps. Look for extreme values "
        "in the predictors, or use fewer terms."
    )


def covariance(matrix: Array, classes: Array, fitted: Logistic, clusters: Array | None) -> Array:
    """Of the coefficients, class by class: the inverse information, or the sandwich over clusters."""
    transform = whitening(matrix)
    model = _likelihood(matrix @ transform, classes)
    params = np.linalg.solve(transform, fitted.coefficients[:, 1:]).ravel(order="F")
    back = np.kron(np.eye(model.J - 1), transform)
    bread = back @ np.linalg.inv(-model.hessian(params))
    if clusters is None:
        return bread @ back.T
    sums = np.column_stack([np.bincount(clusters, column) for column in model.score_obs(params).T]) @ bread.T
    return len(sums) / (len(sums) - 1) * sums.T @ sums


def _climb(model: Any, params: Array, step: Array, height: float) -> tuple[Array, float]:
    for halvings in range(_MOST_HALVINGS):
        trial = params + step / 2**halvings
        if (reached := model.loglike(trial)) >= height * (1 + 1e-13):
            return trial, reached
    return params, height


def _by_class(params: Array, n_columns: int) -> Array:
    return np.r_[np.zeros(n_columns), params].reshape(-1, n_columns).T


def _runaways(moves: Array, classes: Array) -> list[tuple[int, int]]:
    own = np.take_along_axis(moves, classes[:, None], axis=1)
    subjects, rivals = np.nonzero(np.abs(own - moves) > _RUNAWAY)
    pairs = np.unique(np.sort([classes[subjects], rivals], axis=0), axis=1)
    return [(first, second) for first, second in pairs.T.tolist()]


def _likelihood(matrix: Array, classes: Array) -> Any:
    return _likelihood_class()(classes, matrix, check_rank=False, hasconst=False)


@cache
def _likelihood_class() -> Any:
    from statsmodels.discrete.discrete_model import MNLogit

    class BoundedMNLogit(MNLogit):
        def cdf(self, X: Array) -> Array:
            return special.softmax(np.column_stack([np.zeros(len(X)), X]), axis=1)

        def loglike(self, params: Array) -> float:
            logs = special.log_softmax(self.exog @ _by_class(params, self.K), axis=1)
            return float(np.sum(self.wendog * logs))

    return BoundedMNLogit
