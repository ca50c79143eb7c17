"""The covariates of a study's subjects, as points to average over."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import needs_integral
from clusroc.aliases import Array
from clusroc.analysis.accuracy.pooling import pooled
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.study import tally
from clusroc.errors import InputError, Notes
from clusroc.inference.quantities import AtPoints, Average
from clusroc.messages import Option
from clusroc.variables.labels import distinct_rows, encode
from clusroc.wording import listing, suggestion

_MOST_GROUPS = 50


class Subjects(NamedTuple):
    keys: pd.DataFrame  # a row per group
    matrix: Array  # (m, p) the distinct design rows
    weights: Array  # (groups, m, K) each class's subjects at each, by relative weight
    cells: Array  # (n,) each subject's place among the groups × m

    @property
    def shares(self) -> Array:
        """(groups, m)."""
        totals = self.weights.sum(axis=-1)
        return totals / totals.sum(axis=1, keepdims=True)


def subjects_by(estimator: Estimator, by: Any, notes: Notes) -> Subjects:
    study = estimator.study
    groups, keys = np.zeros(study.n_rows, dtype=int), pd.DataFrame(index=pd.RangeIndex(1))
    if by is not None:
        names = study.design.variables
        if not isinstance(by, str) or by not in names:
            remedy = (
                f"They are {listing(names)}.{suggestion(by, names)}" if names else "Add it to the formula."
            )
            raise InputError(Option("by"), f" must name one of the model's covariates, not {by!r}. {remedy}")
        groups, labels = encode(study.covariates[by])
        if len(labels) > _MOST_GROUPS:
            raise InputError(
                f"{by!r} has {len(labels):,} values, too many to average by. Give some of them in ",
                Option("at", ...),
                ".",
            )
        keys = pd.DataFrame({by: labels})
    matrix, position = distinct_rows(study.matrix)
    _note_unordered(estimator, int(np.sum(~estimator.model.normals(matrix).in_order[0][position])), notes)
    cells = groups * len(matrix) + position
    weights = tally(
        cells,
        study.classes,
        (len(keys) * len(matrix), study.n_classes),
        study.relative_weights,
    )
    return Subjects(keys, matrix, weights.reshape(len(keys), len(matrix), -1), cells)


def averaged(estimator: Estimator, accuracy: AtPoints, shares: Array) -> Average:
    """Exact at the fit's own parameters. Where each row takes an integral, refits move it by pooled rows."""
    model, exact = estimator.model, Average(accuracy, shares)
    if not needs_integral(estimator.study.n_classes, model.scale.ties):
        return exact
    if (fewer := pooled(model, accuracy.matrix, shares)) is None:
        return exact
    rough = Average(replace(accuracy, matrix=fewer[0]), fewer[1])
    return replace(rough, offset=exact.values(model.params) - rough.values(model.params))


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
