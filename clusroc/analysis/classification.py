"""The decision rule: a class for each subject, from the thresholds at their own covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.estimator import Estimator
from clusroc.data.checks import as_frame, require_columns
from clusroc.data.points import note_outside_range
from clusroc.data.recording import as_recorded, marker_values
from clusroc.errors import InputError, Notes
from clusroc.inference.quantities import Thresholds
from clusroc.models.interface import Parametrisation
from clusroc.results.estimated import numbered
from clusroc.wording import count, rows

UNCLASSIFIED = -1


@dataclass(frozen=True, eq=False)
class Decision:
    """All that classifying needs of a fit, but its parameters. It holds no subject's data."""

    parametrisation: Parametrisation
    goal: Goal
    sign: int
    needs_order: bool  # whether means that are out of order leave a subject without a class

    @classmethod
    def of(cls, estimator: Estimator, goal: Goal) -> "Decision":
        model = estimator.model
        return cls(model.parametrisation, goal, model.settings.sign, estimator.method.is_published)

    def decide(self, params: Array, matrix: Array, marker: Array) -> tuple[Array, Array]:
        """Class codes (n,) and thresholds (n, K − 1) for design rows and markers, under one vector (1, D)."""
        distinct, position = np.unique(matrix, axis=0, return_inverse=True)
        quantity = Thresholds(self.parametrisation, distinct, (self.goal,))
        places = quantity.on_normal_axis(params)
        if self.needs_order:
            places[~quantity.normals(params).in_order] = np.nan
        thresholds = self.parametrisation.scale(params).to_marker(places)
        # A threshold that Box-Cox cannot reach lies below, or above, every possible marker.
        unreachable = np.isnan(thresholds) & ~np.isnan(places)
        thresholds = np.where(unreachable, np.where(self.sign * places < 0, 0, np.inf), thresholds)[
            0, position.ravel()
        ]
        codes = np.sum(self.sign * marker[:, None] > self.sign * thresholds, axis=1)
        return np.where(np.isnan(thresholds).any(axis=1), UNCLASSIFIED, codes), thresholds


def as_classes(codes: Array, labels: tuple[Any, ...]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, categories=pd.Index(labels, tupleize_cols=False), ordered=True)


def classify(estimator: Estimator, new_subjects: Any, goal: Goal) -> pd.DataFrame:
    frame, notes = as_frame(new_subjects, "new_subjects"), Notes()
    design, side = estimator.study.design, estimator.study.marker_side
    if side is None or not estimator.study.marker_is_row_wise:
        raise InputError(
            f"The marker {estimator.study.marker_name!r} depends on all the rows at once, so a subject's "
            "class would depend on who else is classified. Refit with the plain marker, or with "
            "fixed numbers in the formula."
        )
    names = list(dict.fromkeys([*side.variables, *design.variables]))
    require_columns(frame, names, "new_subjects")
    complete = frame[names].notna().all(axis=1).to_numpy()
    if not complete.any():
        raise InputError("No row of new_subjects has the marker and every covariate. Fill them in.")
    known = frame.loc[complete, names]
    numbers, codes = (
        np.full((len(frame), estimator.study.n_classes), np.nan),
        np.full(len(frame), UNCLASSIFIED),
    )
    numbers[complete, 0] = marker = marker_values(side, known, estimator.study.grades)
    matrix = design.matrix(known, "new_subjects")
    codes[complete], numbers[complete, 1:] = Decision.of(estimator, goal).decide(
        estimator.model.params, matrix, marker
    )
    if not estimator.method.is_published and (
        n_unordered := int(np.sum(~estimator.model.normals(matrix).in_order))
    ):
        notes.warn(
            f"The fitted class means are out of order at the covariates of {count(n_unordered, 'subject')}, "
            "whose classes mean little."
        )
    for reason, chosen in (
        ("a value is missing", ~complete),
        ("the fitted class means are out of order at their covariates", complete & (codes == UNCLASSIFIED)),
    ):
        if chosen.any():
            notes.warn(
                f"No class for {count(int(chosen.sum()), 'subject')} ({rows(frame.index[chosen])}): {reason}."
            )
    # The table has no place for notes, so these become warnings.
    outside = Notes()
    note_outside_range(known, design, outside)
    for note in outside:
        notes.warn(note)
    columns = {"marker": numbers[:, 0], **numbered("threshold", numbers[:, 1:])}
    table = pd.DataFrame(
        {name: as_recorded(values, estimator.study.grades) for name, values in columns.items()},
        index=frame.index,
    )
    return table.assign(predicted=as_classes(codes, estimator.study.class_labels))
