"""Each term of a score alone, and how clearly one of them is the best."""

from collections.abc import Mapping
from typing import NamedTuple

from clusroc.accuracy.deletions import hum_without_each_unit
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.scores.validation import Jackknifed, cross_validate

# Accuracies that agree to this many decimals are tied, and the first term wins.
_DECIMALS = 12
# A term that trails the best by fewer SEs than this might have come first in another sample.
_CONTENDING_SES = 2


class SingleTerm(NamedTuple):
    """A term as a marker that rises along the classes.

    ``sign`` is 1 or −1 for a term of one column, as it rises or falls. It is 0 for a term of several, such as
    a factor or a spline: that needs a model of its own, and ``values`` are its out-of-fold scores.
    """

    name: str
    sign: int
    values: Array
    accuracy: Jackknifed  # over the study's units, or with the sign 0 over the folds
    by_fold: list[Jackknifed]  # in its own direction, and then in any other that it might have had


def single_terms(
    study: Study, matrix: Array, columns_of_term: Mapping[str, list[int]], folds: Array
) -> list[SingleTerm]:
    singles = []
    for name, columns in columns_of_term.items():
        if len(columns) > 1:
            alone = cross_validate(matrix[:, [0, *columns]], study.classes, folds)
            singles.append(SingleTerm(name, 0, alone.pooled, alone.accuracy, [alone.accuracy]))
            continue
        column = matrix[:, columns[0]]
        rising = hum_without_each(folds, study, column)
        if study.n_classes == 2:
            falling = Jackknifed(1 - rising.estimate, 1 - rising.replicates)
        else:
            falling = hum_without_each(folds, study, -column)
        sign = 1 if round(rising.estimate - falling.estimate, _DECIMALS) >= 0 else -1
        accuracy = hum_without_each(study.units, study, sign * column)
        singles.append(SingleTerm(name, sign, sign * column, accuracy, [rising, falling][::sign]))
    return singles


def hum_without_each(groups: Array, study: Study, marker: Array) -> Jackknifed:
    """A fixed marker's counted HUM, and the same without each group of rows."""
    hum, _, replicates = hum_without_each_unit(study.classes, marker, groups, study.n_classes)
    return Jackknifed(round(hum, _DECIMALS), replicates.round(_DECIMALS))


def contenders(best: SingleTerm, singles: list[SingleTerm]) -> list[Jackknifed]:
    """The accuracy of each term, in either direction, that might have come out best. The best is one."""
    close = []
    for single in singles:
        for accuracy in single.by_fold:
            lead = best.by_fold[0].less(accuracy)
            if round(lead.estimate, _DECIMALS) <= _CONTENDING_SES * lead.uncertainty.se.item():
                close.append(accuracy)
    return close
