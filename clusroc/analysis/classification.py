"""The decision rule: a class for each subject, from the thresholds at their own covariates."""

from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.estimator import Estimator
from clusroc.data.checks import as_frame, require_columns
from clusroc.data.formula import evaluate_marker
from clusroc.data.points import note_outside_range
from clusroc.errors import InputError, Notes
from clusroc.inference.quantities import Thresholds
from clusroc.models.interface import Parametrisation
from clusroc.wording import count, rows

UNCLASSIFIED = -1


def decide(
    parametrisation: Parametrisation, params: Array, goal: Goal, matrix: Array, marker: Array
) -> tuple[Array, Array]:
    """Class codes (n,) and thresholds (n, 2) for design rows and markers, under one vector (1, D)."""
    distinct, position = np.unique(matrix, axis=0, return_inverse=True)
    quantity = Thresholds(parametrisation, distinct, (goal,))
    working = np.where(quantity.normals(params).in_order[..., None], quantity.on_normal_axis(params), np.nan)
    thresholds = parametrisation.scale(params).to_marker(working)
    # A threshold that Box-Cox cannot reach lies below, or above, every possible marker.
    unreachable = np.isnan(thresholds) & ~np.isnan(working)
    thresholds = np.where(unreachable, np.where(working < 0, 0, np.inf), thresholds)[0, position.ravel()]
    codes = np.sum(marker[:, None] > thresholds, axis=1)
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
    numbers, codes = np.full((len(frame), 3), np.nan), np.full(len(frame), UNCLASSIFIED)
    numbers[complete, 0] = marker = evaluate_marker(side, known)
    matrix = design.matrix(known, "new_subjects")
    codes[complete], numbers[complete, 1:] = decide(
        estimator.model.parametrisation, estimator.model.params, goal, matrix, marker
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
    table = pd.DataFrame(numbers, index=frame.index, columns=["marker", "threshold1", "threshold2"])
    return table.assign(predicted=as_classes(codes, estimator.study.class_labels))
