"""A combined score from its coefficients. The analysis and a saved rule both use this, and so agree."""

import numpy as np
from scipy import special

from clusroc.aliases import Array


def class_probabilities(matrix: Array, coefficients: Array) -> Array:
    """P(class k) = exp(x'β_k) / Σ_j exp(x'β_j): (rows, K), from the coefficients (columns, K)."""
    # Unlike a matrix product, this sum gives a row the same bits whatever rows come with it.
    log_odds = np.zeros((coefficients.shape[1], len(matrix)))
    for column, by_class in zip(matrix.T, coefficients, strict=True):
        log_odds += by_class[:, None] * column
    return np.asarray(special.softmax(log_odds, axis=0).T)


def score_of(probabilities: Array) -> Array:
    """The risk of the second of two classes, or else the expected class number Σ k P(class k)."""
    n_classes = probabilities.shape[1]
    if n_classes == 2:
        return probabilities[:, 1]
    return np.asarray(np.sum(probabilities * np.arange(1, n_classes + 1), axis=1))
