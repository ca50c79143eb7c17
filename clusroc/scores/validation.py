"""The cross-validated accuracy of a score, and a jackknife of the whole cross-validation.

Each fold is scored by the model fitted without it, and the HUM is counted on the pooled scores. The models'
scales differ: a fold that is rich in cases leaves a model with a low intercept, so that even pure noise would
do worse than chance. A score is therefore pooled as its rank among all rows under its own model, which uses
no one's class.

The pooled scores are not independent, as each model has seen the other folds, so the usual SE is too small.
The jackknife therefore deletes a fold and cross-validates again, which takes a fit for each pair of folds.

One table (folds, rows) holds all of it. Its entry (g, i) is row i's score from a model that saw neither
row i's fold nor fold g.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clusroc.accuracy.counting import hum_of_shares
from clusroc.aliases import Array
from clusroc.data.study import tally
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import batch_slices
from clusroc.models.logistic import Logistic, fit_logistic, refit_logistic
from clusroc.variables.labels import distinct_rows

# A refit gets this many made-up subjects of each class, spread evenly over all rows. Its maximum is then
# finite and unique, even under separation. Without them it could stay near its start, the full fit, and so
# remember the very subjects that it must not have seen.
PSEUDO_SUBJECTS = 0.25
_CELLS_PER_BATCH = 2**21
_LEAST_EXPONENT = -700.0


class Jackknifed(NamedTuple):
    """An estimate, and its replicates without each fold or other group of rows."""

    estimate: float
    replicates: Array

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty.by_resampling(self.replicates[:, None, None], "jackknife")

    def less(self, other: "Jackknifed") -> "Jackknifed":
        """The difference from an estimate with the same groups."""
        return Jackknifed(self.estimate - other.estimate, self.replicates - other.replicates)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """A logistic score, fitted to all rows and without each fold.

    Attributes
    ----------
    coefficients : array (columns, K)
    separated : list of pairs of class codes
    fold_coefficients : array (folds, columns, K)
    pooled : array (rows,)
        The out-of-fold scores, as ranks.
    accuracy : Jackknifed
        The HUM of ``pooled``.
    """

    coefficients: Array
    separated: list[tuple[int, int]]
    fold_coefficients: Array
    pooled: Array
    accuracy: Jackknifed


def cross_validate(matrix: Array, classes: Array, folds: Array) -> CrossValidation:
    """Every class must occur in three folds or more."""
    fitted = _fit_to_all(matrix, classes)
    n_folds = folds.max() + 1
    indicators = np.eye(classes.max() + 1)[classes]
    # A fold paired with itself is left out alone.
    firsts, seconds = np.triu_indices(n_folds)
    rows_of_fold = [np.flatnonzero(folds == fold) for fold in range(n_folds)]
    coefficients = np.empty((len(firsts), *fitted.coefficients.shape))
    table = np.empty((n_folds, len(classes)))
    distinct, position = distinct_rows(matrix)  # so that equal rows tie to the last bit
    for batch in batch_slices(len(firsts), max(1, _CELLS_PER_BATCH // matrix.size)):
        is_training = (folds != firsts[batch, None]) & (folds != seconds[batch, None])
        coefficients[batch] = refit_logistic(matrix, _training_counts(indicators, is_training), fitted)
        scores = logit_scores(distinct, coefficients[batch])[:, position]
        for first, second, of_model in zip(firsts[batch], seconds[batch], scores, strict=True):
            in_order = np.sort(of_model)
            for held_out, other in {(first, second), (second, first)}:
                rows = rows_of_fold[held_out]
                table[other, rows] = _midranks(of_model[rows], in_order)
    return CrossValidation(
        coefficients=fitted.coefficients,
        separated=fitted.separated,
        fold_coefficients=coefficients[firsts == seconds],
        pooled=_out_of_fold(table, folds),
        accuracy=_jackknifed_hum(table, classes, folds),
    )


def _jackknifed_hum(table: Array, classes: Array, folds: Array) -> Jackknifed:
    """From a table (folds, rows) of held-out scores, as this module's docstring describes it."""
    replicates = [
        counted_hum(classes[folds != fold], scores[folds != fold]) for fold, scores in enumerate(table)
    ]
    return Jackknifed(counted_hum(classes, _out_of_fold(table, folds)), np.array(replicates))


def counted_hum(classes: Array, scores: Array) -> float:
    """With ties split."""
    distinct, ranks = np.unique(scores, return_inverse=True)
    counts = tally(classes, ranks, (classes.max() + 1, len(distinct)))
    # The sum of rounded shares can pass 1.
    return round(float(hum_of_shares(counts / counts.sum(axis=1, keepdims=True))), 12)


def logit_scores(matrix: Array, coefficients: Array) -> Array:
    """The score on a scale without ends: (..., rows), from coefficients (..., columns, K).

    It is logit((E − 1)/(K − 1)) for the expected class number E, and so for two classes the linear predictor.
    """
    n_classes = coefficients.shape[-1]
    if n_classes == 2:
        return np.asarray(coefficients[..., 1] @ matrix.T)
    log_odds = coefficients.mT @ matrix.T
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=-2, keepdims=True), _LEAST_EXPONENT))
    steps = np.arange(n_classes, dtype=float)
    return np.asarray(np.log(steps @ odds) - np.log(steps[::-1] @ odds))


def _fit_to_all(matrix: Array, classes: Array) -> Logistic:
    """By maximum likelihood. Under separation there is no maximum, so it gets the pseudo-subjects too."""
    fitted = fit_logistic(matrix, classes)
    if not fitted.separated:
        return fitted
    counts = _training_counts(np.eye(classes.max() + 1)[classes], np.ones((1, len(classes)), dtype=bool))
    at_zero = Logistic(np.zeros_like(fitted.coefficients), np.nan, [])
    return Logistic(refit_logistic(matrix, counts, at_zero)[0], np.nan, fitted.separated)


def _training_counts(indicators: Array, is_training: Array) -> Array:
    """(models, rows, K), with the rows adjacent in memory as the solver has them."""
    return (is_training[:, None, :] * indicators.T.copy() + PSEUDO_SUBJECTS / len(indicators)).mT


def _midranks(scores: Array, in_order: Array) -> Array:
    return np.asarray(in_order.searchsorted(scores, "left") + in_order.searchsorted(scores, "right")) / 2


def _out_of_fold(table: Array, folds: Array) -> Array:
    return table[folds, np.arange(len(folds))]
