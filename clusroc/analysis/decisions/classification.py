"""The decision rule: a class for each subject, from the thresholds at their own covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.tied_thresholds import thresholds_outside_ties
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.missing_codes import warn_of_coded_marker
from clusroc.data.points import note_outside_range
from clusroc.data.recording import as_recorded, marker_values
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import Side
from clusroc.inference.performance import reachable
from clusroc.models.interface import Parametrisation, Scale
from clusroc.models.regressions import ClassRegressions
from clusroc.results.estimated import numbered
from clusroc.variables.checks import as_frame, require_columns
from clusroc.variables.labels import distinct_rows
from clusroc.wording import count, rows

UNCLASSIFIED = -1
OUT_OF_ORDER = "the fitted class means are out of order at their covariates"


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """Thresholds as a function of a design row, under one parameter vector. They hold no subject's data."""

    regressions: ClassRegressions
    scale: Scale
    goals: tuple[Goal, ...]  # one, or a rule-out and a rule-in target
    sign: int
    needs_order: bool  # whether means that are out of order leave a subject without a class

    def at(self, matrix: Array) -> tuple[Array, Array]:
        """For design rows (n, p): the thresholds (n, T), and whether the class means are in order."""
        distinct, position = distinct_rows(matrix)
        normals, ends, ties = self.regressions.normals(distinct), self.scale.ends, self.scale.ties
        each = [
            thresholds_outside_ties(goal, normals.means, normals.sds, ends[:, None], ties[:, None])
            for goal in self.goals
        ]
        if len(each) == 2:  # if the two cross, the rule-in threshold meets both targets and misses fewer
            each[0] = np.minimum(*each)
        places = np.concatenate(each, axis=-1)
        if self.needs_order:
            places[~normals.in_order] = np.nan
        return reachable(self.scale, places, self.sign)[0, position], normals.in_order[0, position]


@dataclass(frozen=True, eq=False)
class Decision:
    """All that classifying needs of a fit, but its parameters."""

    parametrisation: Parametrisation
    goals: tuple[Goal, ...]
    sign: int
    needs_order: bool

    @classmethod
    def of(cls, estimator: Estimator, *goals: Goal) -> "Decision":
        model = estimator.model
        return cls(model.parametrisation, goals, model.settings.sign, estimator.method.is_published)

    def cutoffs(self, params: Array) -> Cutoffs:
        """Under one vector (1, D)."""
        regressions, scale = self.parametrisation.regressions(params), self.parametrisation.scale(params)
        return Cutoffs(regressions, scale, self.goals, self.sign, self.needs_order)

    def decide(self, params: Array, matrix: Array, marker: Array) -> Array:
        return thresholds_passed(marker, self.cutoffs(params).at(matrix)[0], self.sign)


def thresholds_passed(marker: Array, thresholds: Array, sign: int) -> Array:
    """How many of their own thresholds (n, T) each marker lies past, which for one goal is its class."""
    codes, unknown = np.zeros(len(marker), dtype=int), np.isnan(marker)
    for threshold in thresholds.T:
        codes += marker > threshold if sign > 0 else marker < threshold
        unknown |= np.isnan(threshold)
    return np.where(unknown, UNCLASSIFIED, codes)


def as_classes(codes: Array, labels: tuple[Any, ...]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, categories=pd.Index(labels, tupleize_cols=False), ordered=True)


def marker_side(study: FormulaStudy) -> Side:
    if study.marker_side is None or not study.marker_is_row_wise:
        raise InputError(
            f"The marker {study.marker_name!r} depends on all the rows at once, so a subject's "
            "class would depend on who else is classified. Refit with the plain marker, or with "
            "fixed numbers in the formula."
        )
    return study.marker_side


def warn_of_unordered(n_subjects: int, notes: Notes) -> None:
    if n_subjects:
        notes.warn(
            f"The fitted class means are out of order at the covariates of {count(n_subjects, 'subject')}, "
            "whose classes mean little."
        )


def warn_of_no_class(reason: str, labels: pd.Index, notes: Notes) -> None:
    if len(labels):
        notes.warn(f"No class for {count(len(labels), 'subject')} ({rows(labels)}): {reason}.")


def warn_outside_range(frame: pd.DataFrame, ranges: Mapping[str, tuple[float, float]], notes: Notes) -> None:
    """A plain table has no place for notes."""
    outside = Notes()
    note_outside_range(frame, ranges, outside)
    for note in outside:
        notes.warn(note)


def classify(estimator: Estimator, new_subjects: Any, goal: Goal) -> pd.DataFrame:
    frame, notes = as_frame(new_subjects, "new_subjects"), Notes()
    design, side = estimator.study.design, marker_side(estimator.study)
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
    cutoffs = Decision.of(estimator, goal).cutoffs(estimator.model.params)
    thresholds, in_order = cutoffs.at(matrix)
    codes[complete], numbers[complete, 1:] = thresholds_passed(marker, thresholds, cutoffs.sign), thresholds
    if not cutoffs.needs_order:
        warn_of_unordered(int(np.sum(~in_order)), notes)
    warn_of_no_class("a value is missing", frame.index[~complete], notes)
    warn_of_no_class(OUT_OF_ORDER, frame.index[complete & (codes == UNCLASSIFIED)], notes)
    if not estimator.study.grades:
        warn_of_coded_marker(known, side.variables, estimator.model.settings.limits, notes)
    warn_outside_range(known, design.ranges, notes)
    columns = {"marker": numbers[:, 0], **numbered("threshold", numbers[:, 1:])}
    table = pd.DataFrame(
        {name: as_recorded(values, estimator.study.grades) for name, values in columns.items()},
        index=frame.index,
    )
    return table.assign(predicted=as_classes(codes, estimator.study.class_labels))
