"""A score's cut-offs, and the calls that they make out of fold.

The model chooses. It estimates class k's distribution of the score by giving every subject the weight
P(class k), which is far steadier than the class's own few members. For two classes the best cut-off by
Youden's index is then the study's prevalence. Only a class with a target or a floor is counted instead, so
that its rate is truly met in the study.
"""

from typing import Any

import numpy as np

from clusroc.accuracy.counting import cumulative_shares
from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import operating_measures
from clusroc.aliases import Array
from clusroc.data.prevalence import read_prevalence
from clusroc.data.study import Study, tally
from clusroc.empirical.calls import CountedPoint
from clusroc.rules.cutoffs import thresholds_passed
from clusroc.rules.score import class_probabilities, score_of

# With three or more classes every pair of cuts is tried, so only this many are candidates.
_MOST_CANDIDATES = 300
_FEWEST_DIGITS = 3


def choose_thresholds(goals: tuple[Goal, ...], probabilities: Array, classes: Array) -> Array:
    """The K − 1 thresholds of one goal, or those of a rule-out and a rule-in target."""
    distinct, ranks = np.unique(score_of(probabilities), return_inverse=True)
    expected = np.array([np.bincount(ranks, of_class) for of_class in probabilities.T])
    cuts = []
    for goal in goals:
        counts = expected.copy()
        if goal.floor is not None:
            counts[goal.floor[0]] = np.bincount(ranks, classes == goal.floor[0])
        cuts += _best_cuts(goal, cumulative_shares(counts))
    if len(goals) == 2:  # if the two cross, the rule-in threshold meets both targets
        cuts[0] = min(cuts)
    return np.array([_threshold_at(cut, distinct) for cut in cuts])


def passed_by_fold_rules(
    goals: tuple[Goal, ...], matrix: Array, classes: Array, folds: Array, fold_coefficients: Array
) -> Array:
    """(folds, rows): how many thresholds each row passes under the rule that is made without each fold."""
    passed = np.empty((len(fold_coefficients), len(classes)), dtype=np.int8)
    for fold, coefficients in enumerate(fold_coefficients):
        probabilities = class_probabilities(matrix, coefficients)
        is_training = folds != fold
        thresholds = choose_thresholds(goals, probabilities[is_training], classes[is_training])
        passed[fold] = thresholds_passed(score_of(probabilities), thresholds[None], 1)
    return passed


class OutOfFoldPoint(CountedPoint):
    """The rates of the final rule, as counted from the out-of-fold calls of the folds' rules.

    The folds' rules are not the final one. So each variance gains the mean squared difference between their
    measure and the final rule's, on all rows. That matters where the score is weak, and so unsteady.
    """

    def __init__(self, study: Study, by_fold: Array, final: Array, folds: Array, **options: Any) -> None:
        """``by_fold`` (folds, rows) and ``final`` (rows,) are the calls of those rules."""
        super().__init__(study, by_fold[folds, np.arange(len(folds))].astype(int), **options)
        prevalence = read_prevalence(options["prevalence"], study.class_labels)
        if prevalence is None:
            prevalence = study.class_sizes / study.n_rows
        shape = (study.n_classes, study.n_classes)
        tables = np.array([tally(study.classes, calls, shape) for calls in (final, *by_fold)])
        measures = operating_measures(tables / study.class_sizes[:, None], prevalence)
        with np.errstate(invalid="ignore"):  # a ratio that is infinite under both rules
            differences = np.nan_to_num(measures[1:] - measures[0], posinf=0, neginf=0)
        widened = np.sqrt(self._se**2 + np.mean(differences**2, axis=0))
        self._se = np.where(self._se == 0, 0, widened)  # 0 asks for the exact binomial interval


def _best_cuts(goal: Goal, shares: Array) -> list[int]:
    """The positions in the distribution functions ``shares`` (K, positions) with the highest sum of merits.

    By dynamic programming. The most that classes 1 to k can earn below a cut at c is

        B_k(c) = max over b ≤ c of B_(k−1)(b) + merit_k(F_k(c) − F_k(b)).
    """
    n_classes, n_positions = shares.shape
    positions = np.arange(n_positions)
    if n_classes > 2 and n_positions > _MOST_CANDIDATES:
        # Evenly through the classes' average distribution, so that a rare class gets its part.
        positions = np.searchsorted(shares.mean(axis=0), np.linspace(0, 1, _MOST_CANDIDATES)[:-1])
        positions = np.union1d(positions, [n_positions - 1])
    shares = shares[:, positions]

    best = goal.merit(0, shares[0])
    best_lower_cuts = []
    for code in range(1, n_classes - 1):
        tcfs = shares[code] - shares[code][:, None]  # (lower cut, upper cut)
        totals = best[:, None] + goal.merit(code, tcfs)
        totals[np.tri(len(positions), k=-1, dtype=bool)] = -np.inf
        best_lower_cuts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    cuts = [np.argmax(best + goal.merit(n_classes - 1, 1 - shares[-1]))]
    for lower_cuts in reversed(best_lower_cuts):
        cuts.insert(0, lower_cuts[cuts[0]])
    return list(positions[cuts].tolist())


def _threshold_at(cut: int, distinct: Array) -> float:
    """A short number in the middle of the gap above the ``cut`` lowest scores, and so no one's own score."""
    if cut == 0:
        return -np.inf
    if cut == len(distinct):
        return np.inf
    below = distinct[cut - 1]
    above = distinct[cut]
    middle = (below + above) / 2
    for digits in range(_FEWEST_DIGITS, 17):
        rounded = float(f"{middle:.{digits}g}")
        if abs(rounded - middle) < (above - below) / 4:
            return rounded
    return float(below)
