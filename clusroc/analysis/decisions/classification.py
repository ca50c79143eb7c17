"""A fit's decision rule: a class for each subject, from the thresholds at their own covariates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.missing_codes import warn_of_coded_marker
from clusroc.data.recording import as_recorded, marker_values
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import Side
from clusroc.models.interface import Parametrisation
from clusroc.results.estimated import numbered
from clusroc.rules.cutoffs import (
    OUT_OF_ORDER,
    UNCLASSIFIED,
    Cutoffs,
    as_classes,
    thresholds_passed,
    warn_of_no_class,
    warn_of_unordered,
    warn_outside_range,
)
from clusroc.rules.ranges import MarkerRange
from clusroc.variables.checks import as_frame, require_columns


@dataclass(frozen=True, eq=False)
class Decision:
    """All that classifying needs of a fit but its parameters, so that it serves every refit."""

    parametrisation: Parametrisation
    goals: tuple[Goal, ...]
    sign: int
    needs_order: bool

    @classmethod
    def of(cls, estimator: Estimator, *goals: Goal) -> Self:
        model = estimator.model
        return cls(model.parametrisation, goals, model.settings.sign, estimator.method.is_published)

    def cutoffs(self, params: Array) -> Cutoffs:
        """Under one parameter vector (1, D)."""
        regressions = self.parametrisation.regressions(params)
        return Cutoffs(
            regressions, self.parametrisation.scale(params), self.goals, self.sign, self.needs_order
        )

    def calls(self, params: Array, matrix: Array, marker: Array) -> Array:
        """The class code of each subject, from their design row and their marker."""
        thresholds, _ = self.cutoffs(params).at(matrix)
        return thresholds_passed(marker, thresholds, self.sign)


def marker_side(study: FormulaStudy) -> Side:
    """The formula's left side, if it can be worked out for one subject at a time."""
    if study.marker_side is None or not study.marker_is_row_wise:
        raise InputError(
            f"The marker {study.marker_name!r} depends on all the rows at once, so a subject's "
            "class would depend on who else is classified. Refit with the plain marker, or with "
            "fixed numbers in the formula."
        )
    return study.marker_side


def classify(estimator: Estimator, new_subjects: Any, goal: Goal) -> pd.DataFrame:
    """The table of `Fit.classify` with its details. Incomplete rows are kept, without a class."""
    study = estimator.study
    frame = as_frame(new_subjects, "new_subjects")
    side = marker_side(study)
    needed = list(dict.fromkeys([*side.variables, *study.design.variables]))
    require_columns(frame, needed, "new_subjects")
    is_complete = frame[needed].notna().all(axis=1).to_numpy()
    if not is_complete.any():
        raise InputError("No row of new_subjects has the marker and every covariate. Fill them in.")
    complete = frame.loc[is_complete, needed]

    marker = np.full(len(frame), np.nan)
    marker[is_complete] = marker_values(side, complete, study.grades)
    cutoffs = Decision.of(estimator, goal).cutoffs(estimator.model.params)
    thresholds = np.full((len(frame), study.n_classes - 1), np.nan)
    thresholds[is_complete], in_order = cutoffs.at(study.design.matrix(complete, "new_subjects"))
    calls = thresholds_passed(marker, thresholds, cutoffs.sign)

    notes = Notes()
    if not cutoffs.needs_order:
        warn_of_unordered(int(np.sum(~in_order)), notes)
    warn_of_no_class("a value is missing", frame.index[~is_complete], notes)
    warn_of_no_class(OUT_OF_ORDER, frame.index[is_complete & (calls == UNCLASSIFIED)], notes)
    if not study.grades:
        limits = estimator.model.settings.limits
        warn_of_coded_marker(complete, side.variables, limits, notes)
        MarkerRange.of_marker(study).warn_of_other_units(np.clip(marker, *limits), frame.index, notes)
    warn_outside_range(complete, study.design.ranges, notes)

    numbers = {"marker": marker, **numbered("threshold", thresholds)}
    recorded = {name: as_recorded(values, study.grades) for name, values in numbers.items()}
    return pd.DataFrame(recorded, index=frame.index).assign(predicted=as_classes(calls, study.class_labels))
