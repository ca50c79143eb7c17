"""The PDI, CCP, R² and confusion matrix, each as a function of weights on the subjects.

Each function takes the probabilities (subjects, classes) and the class codes, does the sorting once, and
returns a `WeightedStatistic`. That maps weights (subjects, resamples) to values (resamples, ...). Weights of
1 give the estimate, and the numbers of times that the subjects were drawn give a bootstrap replicate.

The PDI, CCP and R² are defined as in R's mcca, except that ties share the credit.
"""

from collections.abc import Callable
from itertools import permutations
from typing import TypeAlias

import numpy as np

from clusroc.aliases import Array

WeightedStatistic: TypeAlias = Callable[[Array], Array]


def class_indicators(classes: Array) -> Array:
    """(classes, subjects): 1 where the subject is of the class, else 0."""
    return np.equal.outer(np.arange(classes.max() + 1), classes).astype(float)


def subjects_by_class(classes: Array) -> list[Array]:
    return [np.flatnonzero(classes == code) for code in range(classes.max() + 1)]


def chance_of_highest(values: Array, classes: Array, target_class: int) -> WeightedStatistic:
    """P(the subject of ``target_class`` has the highest value), among one subject from each class.

    Ties are broken at random, by giving each subject a uniform draw t. Let b_k and e_k be the shares of
    class k that are below and equal to a subject's value. That subject is the highest with the chance

        ∫₀¹ Π_k (b_k + e_k t) dt,    with k over the other classes.

    The product is a polynomial in t, which is integrated term by term. Two classes give the Mann-Whitney AUC.
    """
    order = np.argsort(values)
    other_classes = [order[classes[order] == code] for code in range(classes.max() + 1)]
    targets = other_classes.pop(target_class)
    n_below = [np.searchsorted(values[members], values[targets], "left") for members in other_classes]
    n_up_to = [np.searchsorted(values[members], values[targets], "right") for members in other_classes]

    def statistic(weights: Array) -> Array:
        target_weights = weights[targets]
        polynomial = [target_weights]  # the coefficients of 1, t, t², ...
        for members, below, up_to in zip(other_classes, n_below, n_up_to, strict=True):
            cdf = _cumulative_shares(weights[members])
            share_below = cdf[below]
            product = [coefficient * share_below for coefficient in polynomial]
            if (below < up_to).any():
                share_equal = cdf[up_to] - share_below
                product.append(np.zeros_like(share_equal))
                for power, coefficient in enumerate(polynomial):
                    product[power + 1] += coefficient * share_equal
            polynomial = product
        integrals = [coefficient.sum(axis=0) / (power + 1) for power, coefficient in enumerate(polynomial)]
        return np.sum(integrals, axis=0) / target_weights.sum(axis=0)

    return statistic


def _cumulative_shares(weights: Array) -> Array:
    """Row i is the share of the weight that the first i subjects have."""
    shares = np.zeros((len(weights) + 1, weights.shape[1]))
    np.cumsum(weights, axis=0, out=shares[1:])
    shares /= shares[-1].copy()
    return shares


def class_pdi(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The polytomous discrimination index of each class k: P(the subject of class k has the highest p_k)."""
    columns = np.array(probabilities.T, order="C")
    by_class = [chance_of_highest(column, classes, code) for code, column in enumerate(columns)]
    return lambda weights: np.column_stack([statistic(weights) for statistic in by_class])


def confusion_counts(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The confusion matrix N, (resamples, true class, called class).

    A subject is called its most probable class. One with several largest probabilities is shared among them.
    """
    is_largest = probabilities == probabilities.max(axis=1, keepdims=True)
    calls = is_largest / is_largest.sum(axis=1, keepdims=True)
    subjects = subjects_by_class(classes)
    return lambda weights: np.stack([weights[members].T @ calls[members] for members in subjects], axis=1)


def class_ccp(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The correct classification probability of each class k: N_kk / Σ_j N_kj."""
    confusion = confusion_counts(probabilities, classes)

    def statistic(weights: Array) -> Array:
        counts = confusion(weights)
        return np.diagonal(counts, axis1=1, axis2=2) / counts.sum(axis=2)

    return statistic


def class_mcp(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The misclassification probability of each class: 1 − CCP."""
    ccp = class_ccp(probabilities, classes)
    return lambda weights: 1 - ccp(weights)


def confusion_volume(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The VUS of a three-class confusion matrix (Kapasný and Řezáč, 2013).

    It is the mean, over the six orders (a, b, d) of the classes, of N_aa / Σ_j N_aj × N_bb / (N_bb + N_bd).
    """
    confusion = confusion_counts(probabilities, classes)
    a, b, d = np.array(list(permutations(range(3)))).T

    def statistic(weights: Array) -> Array:
        counts = confusion(weights)
        first_factor = counts[:, a, a] / counts.sum(axis=2)[:, a]
        correct = counts[:, b, b]
        not_called_a = correct + counts[:, b, d]
        # 0/0 counts as 1/2, so that calling everyone one class scores 1/6, which is chance.
        halves = np.full(correct.shape, 0.5)
        second_factor = np.divide(correct, not_called_a, out=halves, where=not_called_a > 0)
        return (first_factor * second_factor).mean(axis=1)

    return statistic


def prevalence(classes: Array) -> WeightedStatistic:
    """Each class's share ρ_k of the weight."""
    indicators = class_indicators(classes)
    return lambda weights: (indicators @ weights / weights.sum(axis=0)).T


def class_r_squared(probabilities: Array, classes: Array) -> WeightedStatistic:
    """The explained variation of each class k: R²_k = var(p_k) / (ρ_k (1 − ρ_k)), with the divisor n."""
    class_shares = prevalence(classes)

    def statistic(weights: Array) -> Array:
        total_weight = weights.sum(axis=0)
        # A shift changes no variance, and gives a constant column a variance of exactly 0.
        shifted = probabilities - probabilities[0]
        variances = []
        for column in shifted.T:
            mean = column @ weights / total_weight
            deviations = column[:, None] - mean
            variances.append((weights * deviations**2).sum(axis=0) / total_weight)
        shares = class_shares(weights)
        return np.column_stack(variances) / (shares * (1 - shares))

    return statistic
