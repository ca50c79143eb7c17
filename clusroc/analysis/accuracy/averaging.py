"""The covariates of a study's subjects, as points to average over."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.accuracy.pooling import pooled
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import tally
from clusroc.errors import InputError, Notes
from clusroc.inference.quantities import AtPoints, Average
from clusroc.messages import Option
from clusroc.variables.labels import distinct_rows, encode
from clusroc.wording import listing, suggestion

_MOST_GROUPS = 50


class SubjectGroups(NamedTuple):
    """A study's subjects by group and distinct design row."""

    keys: pd.DataFrame  # a row per group
    matrix: Array  # (m, p) the distinct design rows
    weights: Array  # (groups, m, K) each class's subjects at each, by relative weight
    cells: Array  # (n,) each subject's place among the groups × m

    @property
    def shares(self) -> Array:
        """(groups, m): the part of each group that has each design row."""
        totals = self.weights.sum(axis=-1)
        return totals / totals.sum(axis=1, keepdims=True)


def subjects_by(estimator: Estimator, by: Any, notes: Notes) -> SubjectGroups:
    """In a group for each value of the covariate ``by``, or all in one if that is None."""
    study = estimator.study
    groups, keys = _groups(study, by)
    matrix, position = distinct_rows(study.matrix)
    in_order = estimator.model.normals(matrix).in_order[0, position]
    _note_unordered(estimator, int(np.sum(~in_order)), notes)
    cells = groups * len(matrix) + position
    weights = tally(cells, study.classes, (len(keys) * len(matrix), study.n_classes), study.relative_weights)
    return SubjectGroups(keys, matrix, weights.reshape(len(keys), len(matrix), -1), cells)


def averaged(estimator: Estimator, accuracy: AtPoints, shares: Array) -> Average:
    """Σ_i share_i · accuracy(row i), for each group. It is exact at the fit's own parameters.

    A refit moves it by as much as it moves the average over pooled rows.
    """
    model = estimator.model
    exact = Average(accuracy, shares)
    pooled_rows, pooled_shares = pooled(model, accuracy.matrix, shares)
    if len(pooled_rows) == len(accuracy.matrix):
        return exact
    rough = Average(replace(accuracy, matrix=pooled_rows), pooled_shares)
    return replace(rough, offset=exact.values(model.params) - rough.values(model.params))


def _groups(study: FormulaStudy, by: Any) -> tuple[Array, pd.DataFrame]:
    """Each subject's group, and a row that names each group."""
    if by is None:
        return np.zeros(study.n_rows, dtype=int), pd.DataFrame(index=pd.RangeIndex(1))
    names = study.design.variables
    if not isinstance(by, str) or by not in names:
        remedy = f"They are {listing(names)}.{suggestion(by, names)}" if names else "Add it to the formula."
        raise InputError(Option("by"), f" must name one of the model's covariates, not {by!r}. {remedy}")
    groups, labels = encode(study.covariates[by])
    if len(labels) > _MOST_GROUPS:
        raise InputError(
            f"{by!r} has {len(labels):,} values, too many to average by. Give some of them in ",
            Option("at", ...),
            ".",
        )
    return groups, pd.DataFrame({by: labels})


def _note_unordered(estimator: Estimator, n_unordered: int, notes: Notes) -> None:
    n_rows = estimator.study.n_rows
    if n_unordered == n_rows and estimator.method.is_published:
        raise InputError(
            "The fitted class means are out of order at the covariates of every subject, so accuracy is not "
            "defined. Check the order of the classes. ",
            Option("model", "mixed"),
            " gives a result for means in any order.",
        )
    if n_unordered:
        notes.warn(
            f"The fitted class means are out of order at the covariates of {n_unordered:,} of {n_rows:,} "
            "subjects. They count in the average with their low chance of a right ranking."
        )
