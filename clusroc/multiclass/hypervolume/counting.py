"""The hypervolume under the ROC manifold (HUM) of class probabilities; see Li, Fine and Pencina (2017).

A *tuple* is one subject from each of the K classes. Of the K! ways to assign its subjects to the classes,
the best have the highest sum of scores (`AssignmentScores`). The tuple's *credit* is 1/m if the true
assignment is one of m best ones, and otherwise 0. With a weight w for each subject,

    HUM = Σ credit × w_1 ... w_K / Σ w_1 ... w_K,    summed over all tuples.

The sum is exact where that is affordable, and is otherwise estimated from random tuples.
"""

import math

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass.hypervolume import many_classes, three_classes
from clusroc.multiclass.hypervolume.exact_scores import AssignmentScores, sorted_distinct_rows
from clusroc.multiclass.weighted_statistics import WeightedStatistic, chance_of_highest, subjects_by_class

MAX_TUPLES = 10**8
_LEAST_DRAWS = 10**6
_DRAWS_PER_SUBJECT = 20
_DRAWS_PER_BLOCK = 2**14


def hum_statistic(
    probabilities: Array, classes: Array, *, distance: str, max_tuples: int, seed: np.random.SeedSequence
) -> WeightedStatistic:
    """The HUM as a function of the subjects' weights."""
    # The order of the classes does not change the HUM, and counting is fastest with the largest last.
    by_size = np.argsort(np.bincount(classes), kind="stable")
    classes = np.argsort(by_size)[classes]
    distinct, score_rows = sorted_distinct_rows(probabilities[:, by_size])
    scores = AssignmentScores(distinct, distance)
    if scores.n_classes == 2:
        # The AUC of the lead s_0 − s_1.
        return chance_of_highest(scores.lead_ranks(0, 1)[score_rows], classes, 0)
    subjects = subjects_by_class(classes)
    exact = _ExactHum(scores, score_rows, subjects)
    if exact.n_steps <= max_tuples:
        return exact
    return SampledHum(scores, score_rows, subjects, seed)


class _ExactHum:
    """The HUM over all tuples. Subjects of one class with equal probabilities are pooled, to save work.

    ``score_rows`` gives each subject's row in ``scores``, and ``subjects`` lists the subjects of each class.
    """

    def __init__(self, scores: AssignmentScores, score_rows: Array, subjects: list[Array]) -> None:
        self._scores = scores
        # For each class: its subjects with equal ones adjacent, where each run starts, and the runs' rows.
        self._sorted_subjects = []
        self._run_starts = []
        self._class_rows = []
        for members in subjects:
            sorted_members = members[np.argsort(score_rows[members])]
            rows, starts = np.unique(score_rows[sorted_members], return_index=True)
            self._sorted_subjects.append(sorted_members)
            self._run_starts.append(starts)
            self._class_rows.append(rows)
        sizes = [len(rows) for rows in self._class_rows]
        self.n_steps = three_classes.count_steps(sizes) if len(sizes) == 3 else math.prod(sizes)

    def __call__(self, weights: Array) -> Array:
        pooled_weights = [
            np.add.reduceat(weights[members], starts)
            for members, starts in zip(self._sorted_subjects, self._run_starts, strict=True)
        ]
        total_credit = three_classes.total_credit if len(pooled_weights) == 3 else many_classes.total_credit
        credit = total_credit(self._scores, self._class_rows, pooled_weights)
        class_totals = [class_weights.sum(axis=0) for class_weights in pooled_weights]
        hum = credit / np.prod(class_totals, axis=0)
        # Past 2^53 tuples, numerator and denominator round differently, and a perfect HUM would miss 1.
        return np.where(hum > 1 - 1e-14, 1.0, hum)


class SampledHum:
    """The HUM as an incomplete U-statistic: the mean credit of ``n_draws`` random tuples.

    To draw anew for each resample would take hours, so a resample moves the estimate to first order:

        HUM(w) ≈ HUM + Σ_i h_i (w_i / w̄ − 1).

    Here w̄ is the mean weight in subject i's class. Its influence h_i is the sum of (credit − HUM) over the
    drawn tuples that hold it, divided by ``n_draws``. ``sampling_se`` is the Monte Carlo error.
    """

    def __init__(
        self, scores: AssignmentScores, score_rows: Array, subjects: list[Array], seed: np.random.SeedSequence
    ) -> None:
        n_subjects = len(score_rows)
        self.n_draws = max(_LEAST_DRAWS, _DRAWS_PER_SUBJECT * n_subjects)
        self._subjects = subjects
        generator = np.random.default_rng(seed)
        credit_by_subject = np.zeros(n_subjects)
        draws_by_subject = np.zeros(n_subjects)
        credit_sum = 0.0
        squared_credit_sum = 0.0
        for block in batch_slices(self.n_draws, _DRAWS_PER_BLOCK):
            tuples = np.array([generator.choice(members, block.stop - block.start) for members in subjects])
            credit = many_classes.tuple_credit(scores, score_rows[tuples])
            credit_sum += credit.sum()
            squared_credit_sum += credit @ credit
            for drawn in tuples:
                np.add.at(credit_by_subject, drawn, credit)
                np.add.at(draws_by_subject, drawn, 1.0)
        self._estimate = credit_sum / self.n_draws
        self._influence = (credit_by_subject - self._estimate * draws_by_subject) / self.n_draws
        variance = max(squared_credit_sum / self.n_draws - self._estimate**2, 0)
        # Draws that all agree do not show that every tuple does, so the error is never put at 0.
        self.sampling_se = max(math.sqrt(variance / self.n_draws), 1 / self.n_draws)

    def __call__(self, weights: Array) -> Array:
        changes = []
        for members in self._subjects:
            relative_weights = weights[members] / weights[members].mean(axis=0)
            changes.append(self._influence[members] @ (relative_weights - 1))
        return self._estimate + np.sum(changes, axis=0)
