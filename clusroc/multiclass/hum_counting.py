"""The HUM from probabilities: counted exactly where that is affordable, and sampled past it."""

import math

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.multiclass import hum_many_classes, hum_three_classes
from clusroc.multiclass.exact_scores import Scores, distinct_rows
from clusroc.multiclass.weighted_statistics import Statistic, highest

MAX_TUPLES = 10**8
_LEAST_DRAWS = 10**6
_DRAWS_PER_SUBJECT = 20
_BLOCK_DRAWS = 2**14


def hypervolume(
    probabilities: Array, classes: Array, *, distance: str, max_tuples: int, seed: np.random.SeedSequence
) -> Statistic:
    # Small classes first: the counts are fastest with the largest class last.
    by_size = np.argsort(np.bincount(classes), kind="stable")
    classes = np.argsort(by_size)[classes]
    distinct, rows = distinct_rows(probabilities[:, by_size])
    scores = Scores(distinct, distance)
    if scores.n_classes == 2:
        return highest(scores.lead_ranks(0, 1)[rows], classes, 0)
    subjects = [np.flatnonzero(classes == code) for code in range(scores.n_classes)]
    counted = _CountedHum(scores, rows, subjects)
    return counted if counted.steps <= max_tuples else SampledHum(scores, rows, subjects, seed)


class _CountedHum:
    """Subjects of one class with the same probabilities are counted as one, with their joint weight."""

    def __init__(self, scores: Scores, rows: Array, subjects: list[Array]) -> None:
        self._scores = scores
        self._subjects = [group[np.argsort(rows[group])] for group in subjects]
        self._members, self._starts = zip(
            *(np.unique(rows[group], return_index=True) for group in self._subjects), strict=True
        )
        sizes = [len(members) for members in self._members]
        self.steps = hum_three_classes.count_steps(sizes) if len(sizes) == 3 else math.prod(sizes)

    def __call__(self, weights: Array) -> Array:
        joint = [
            np.add.reduceat(weights[group], starts)
            for group, starts in zip(self._subjects, self._starts, strict=True)
        ]
        counter = hum_three_classes if len(joint) == 3 else hum_many_classes
        credit = counter.credited_weight(self._scores, self._members, joint)
        share = credit / np.prod([class_weights.sum(axis=0) for class_weights in joint], axis=0)
        # Past 2^53 tuples the two counts round apart.
        return np.where(share > 1 - 1e-14, 1.0, share)


class SampledHum:
    """The mean credit of tuples drawn at random.

    Drawing anew for each resample would take hours, so a resample moves the estimate to first order: by
    each subject's part in it, times the relative change in that subject's weight.
    """

    def __init__(
        self, scores: Scores, rows: Array, subjects: list[Array], seed: np.random.SeedSequence
    ) -> None:
        self.n_draws = max(_LEAST_DRAWS, _DRAWS_PER_SUBJECT * len(rows))
        self._subjects = subjects
        generator = np.random.default_rng(seed)
        credits, draws, total, squares = np.zeros(len(rows)), np.zeros(len(rows)), 0.0, 0.0
        for block in batch_slices(self.n_draws, _BLOCK_DRAWS):
            tuples = np.array([generator.choice(group, block.stop - block.start) for group in subjects])
            credit = hum_many_classes.tuple_credit(scores, rows[tuples])
            total, squares = total + credit.sum(), squares + credit @ credit
            for drawn in tuples:
                np.add.at(credits, drawn, credit)
                np.add.at(draws, drawn, 1.0)
        self._mean = total / self.n_draws
        self._parts = (credits - self._mean * draws) / self.n_draws
        variance = squares / self.n_draws - self._mean**2
        # Draws that all agree do not show that every tuple does.
        self.sampling_se = max(math.sqrt(max(variance, 0) / self.n_draws), 1 / self.n_draws)

    def __call__(self, weights: Array) -> Array:
        moves = [
            self._parts[group] @ (weights[group] / weights[group].mean(axis=0) - 1)
            for group in self._subjects
        ]
        return self._mean + np.sum(moves, axis=0)
