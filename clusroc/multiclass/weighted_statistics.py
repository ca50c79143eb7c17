"""PDI, CCP, R² and the confusion matrix, each as a function of weights on the subjects.

A `Statistic` is made once from the probabilities (subjects, classes) and the class codes. It then maps
weights (subjects, resamples) to values (resamples, ...): ones give the estimate, counts a bootstrap.
"""

from collections.abc import Callable
from itertools import permutations
from typing import TypeAlias

import numpy as np

from clusroc.aliases import Array

Statistic: TypeAlias = Callable[[Array], Array]


def indicators(classes: Array) -> Array:
    """(classes, subjects), 1 where the subject is of the class."""
    return np.equal.outer(np.arange(classes.max() + 1), classes).astype(float)


def highest(values: Array, classes: Array, own: int) -> Statistic:
    """The chance that the subject of class ``own`` has the highest value, among one from each class.

    Break ties by uniform draws. A subject who draws t beats a class with the chance below + t × equal,
    so its credit is the integral of a product of such lines.
    """
    order = np.argsort(values)
    rivals = [order[classes[order] == code] for code in range(classes.max() + 1)]
    members = rivals.pop(own)
    places = [
        [np.searchsorted(values[rows], values[members], side) for side in ("left", "right")]
        for rows in rivals
    ]

    def statistic(weights: Array) -> Array:
        own_weights = weights[members]
        terms = [own_weights]  # the coefficients of 1, t, t², ...
        for rows, (left, right) in zip(rivals, places, strict=True):
            shares = np.zeros((len(rows) + 1, weights.shape[1]))
            np.cumsum(weights[rows], axis=0, out=shares[1:])
            shares /= shares[-1].copy()
            below = shares[left]
            grown = [term * below for term in terms]
            if (left < right).any():
                equal = shares[right] - below
                grown = [kept + term * equal for kept, term in zip([*grown, 0], [0, *terms], strict=True)]
            terms = grown
        credit = np.sum([term.sum(axis=0) / power for power, term in enumerate(terms, 1)], axis=0)
        return credit / own_weights.sum(axis=0)

    return statistic


def class_pdi(probabilities: Array, classes: Array) -> Statistic:
    parts = [highest(column, classes, own) for own, column in enumerate(np.array(probabilities.T, order="C"))]
    return lambda weights: np.column_stack([part(weights) for part in parts])


def confusion_counts(probabilities: Array, classes: Array) -> Statistic:
    """(resamples, true, predicted). A subject with several largest probabilities is shared among them."""
    largest = probabilities == probabilities.max(axis=1, keepdims=True)
    calls = largest / largest.sum(axis=1, keepdims=True)
    members = [np.flatnonzero(classes == code) for code in range(classes.max() + 1)]
    return lambda weights: np.stack([weights[rows].T @ calls[rows] for rows in members], axis=1)


def class_ccp(probabilities: Array, classes: Array) -> Statistic:
    confusion = confusion_counts(probabilities, classes)

    def statistic(weights: Array) -> Array:
        counts = confusion(weights)
        return np.diagonal(counts, axis1=1, axis2=2) / counts.sum(axis=2)

    return statistic


def class_mcp(probabilities: Array, classes: Array) -> Statistic:
    correct = class_ccp(probabilities, classes)
    return lambda weights: 1 - correct(weights)


def confusion_volume(probabilities: Array, classes: Array) -> Statistic:
    confusion = confusion_counts(probabilities, classes)
    first, second, third = np.array(list(permutations(range(3)))).T

    def statistic(weights: Array) -> Array:
        counts = confusion(weights)
        right = counts[:, second, second]
        left_over = right + counts[:, second, third]
        # With nobody left to tell apart, a coin: only so does calling everyone one class score chance.
        onward = np.divide(right, left_over, out=np.full(right.shape, 0.5), where=left_over > 0)
        return (counts[:, first, first] / counts.sum(axis=2)[:, first] * onward).mean(axis=1)

    return statistic


def prevalence(classes: Array) -> Statistic:
    membership = indicators(classes)
    return lambda weights: (membership @ weights / weights.sum(axis=0)).T


def class_r_squared(probabilities: Array, classes: Array) -> Statistic:
    class_shares = prevalence(classes)

    def statistic(weights: Array) -> Array:
        total, shares, variances = weights.sum(axis=0), class_shares(weights), []
        for column in (probabilities - probabilities[0]).T:  # so that a constant has no variance at all
            deviations = column[:, None] - column @ weights / total
            variances.append((weights * deviations**2).sum(axis=0) / total)
        return np.column_stack(variances) / (shares * (1 - shares))

    return statistic
