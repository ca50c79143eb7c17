"""Each term of a score alone, and the best of them as a rival that is chosen without the held-out fold."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.deletions import hum_without_each_unit
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.scores.validation import Jackknifed, cross_validate, jackknifed_hum

# Accuracies that agree to this many decimals are tied, and the first term wins.
_DECIMALS = 12


class SingleTerm(NamedTuple):
    """A term as a marker that rises along the classes.

    ``sign`` is 1 or −1 for a term of one column, as it rises or falls. It is 0 for a term of several, such as
    a factor or a spline: that needs a model of its own, and ``values`` are its out-of-fold scores.
    """

    name: str
    sign: int
    values: Array
    accuracy: Jackknifed


class _Candidate(NamedTuple):
    sign: int
    values: Array
    by_fold: Jackknifed


def single_terms(
    study: Study, matrix: Array, columns_of_term: Mapping[str, list[int]], folds: Array
) -> tuple[list[SingleTerm], Jackknifed]:
    """Each term's accuracy, and the cross-validated accuracy of picking the best one."""
    singles = []
    candidates = []
    for name, columns in columns_of_term.items():
        if len(columns) > 1:
            alone = cross_validate(matrix[:, [0, *columns]], study.classes, folds)
            candidates.append(_Candidate(0, alone.pooled, alone.accuracy))
            singles.append(SingleTerm(name, 0, alone.pooled, alone.accuracy))
            continue
        column = matrix[:, columns[0]]
        rising = hum_without_each(folds, study, column)
        if study.n_classes == 2:
            falling = Jackknifed(1 - rising.estimate, 1 - rising.replicates)
        else:
            falling = hum_without_each(folds, study, -column)
        candidates += [_Candidate(1, column, rising), _Candidate(-1, -column, falling)]
        sign = 1 if round(rising.estimate - falling.estimate, _DECIMALS) >= 0 else -1
        accuracy = hum_without_each(study.units, study, sign * column)
        singles.append(SingleTerm(name, sign, sign * column, accuracy))
    return singles, _best_out_of_fold(candidates, study.classes, folds)


def hum_without_each(groups: Array, study: Study, marker: Array) -> Jackknifed:
    """A fixed marker's counted HUM, and the same without each group of rows."""
    hum, _, replicates = hum_without_each_unit(study.classes, marker, groups, study.n_classes)
    return Jackknifed(round(hum, _DECIMALS), replicates.round(_DECIMALS))


def _best_out_of_fold(candidates: list[_Candidate], classes: Array, folds: Array) -> Jackknifed:
    """The best of many terms is partly lucky, so each fold gets the one that is best without it.

    The terms are pooled as ranks. If all folds get the same term, the result is that term's own accuracy.
    Without two folds, a term's accuracy is taken to first order: H(−f, −g) = H(−f) + H(−g) − H.
    """
    with_all = np.array([candidate.by_fold.estimate for candidate in candidates])
    without_one = np.array([candidate.by_fold.replicates for candidate in candidates])
    without_two = without_one[:, :, None] + without_one[:, None, :] - with_all[:, None, None]
    each_fold = np.arange(without_one.shape[1])
    without_two[:, each_fold, each_fold] = without_one
    best = without_two.round(_DECIMALS).argmax(axis=0)

    ranks = np.zeros((len(candidates), len(classes)))
    for position in np.unique(best):
        ranks[position] = pd.Series(candidates[position].values).rank()
    table = ranks[best[:, folds], np.arange(len(classes))]
    return jackknifed_hum(table, classes, folds)
