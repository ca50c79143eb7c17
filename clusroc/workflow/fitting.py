"""Each marker of a study gets a model, or where none is possible is only counted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.description import describe
from clusroc.analysis.fitting.model_choice import fit as fit_model
from clusroc.data.class_order import TooFewRowsError
from clusroc.data.recording import grades_of, marker_values, read_limits
from clusroc.data.regression import FormulaStudy, prepare_study, read_direction
from clusroc.data.selection import SelectedRows, select_rows
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.workflow.markers import MarkerData

_ROWS_GLANCED_AT = 1000


@dataclass(frozen=True)
class ModelOptions:
    """Keywords of `clusroc.fit` that hold for every marker."""

    model: str | None
    boxcox: bool
    lambda_range: tuple[float, float]
    engine: str

    @property
    def is_named(self) -> bool:
        """A model that the user named is fitted or refused, and never replaced by counting."""
        return self.model not in (None, "auto")


@dataclass(frozen=True, eq=False)
class SettledMarker:
    """A marker whose classes are in order and whose direction is known. Without a ``fit`` it is counted."""

    data: MarkerData
    study: FormulaStudy
    remarks: tuple[str, ...]
    fit: Fit | None = None

    @property
    def has_two_values(self) -> bool:
        return len(self.study.distinct) == 2


def settle_markers(
    markers: Sequence[MarkerData], directions: Sequence[str | None], options: ModelOptions
) -> list[SettledMarker]:
    """Markers are compared along one order. Unless the user or the labels give it, the first one does."""
    first = _settle(markers[0], directions[0], options)
    settled = [first]
    study = first.study
    first_chose_order = not (study.order_given or study.labels_gave_order)
    for marker, direction in zip(markers[1:], directions[1:], strict=True):
        if first_chose_order and read_direction(direction) is None:
            marker = replace(
                marker,
                selection=marker.selection | {"order": list(study.class_labels)},
                remarks=(
                    *marker.remarks,
                    f"The classes are in the order that {study.marker_name} gave them.",
                ),
            )
        settled.append(_settle(marker, direction, options))
    return settled


def _settle(marker: MarkerData, direction: str | None, options: ModelOptions) -> SettledMarker:
    if not options.is_named and _is_yes_or_no_test(marker):
        notes = Notes(marker.remarks)
        notes.add(
            "The marker has two values, so it is a binary test. Its results are counted, with no model."
        )
        return _counted(marker, direction, notes)
    try:
        return _fitted(marker, direction, options)
    except TooFewRowsError as too_few:
        if options.is_named:
            raise
        notes = Notes(marker.remarks)
        settled = _counted(marker, direction, notes)
        notes.warn("No model can be fitted, so the results are counted. ", *too_few.args)
        return replace(settled, remarks=tuple(notes))


def _fitted(marker: MarkerData, direction: str | None, options: ModelOptions) -> SettledMarker:
    formula = marker.formula
    fit = fit_model(
        formula.text,
        marker.data,
        **marker.selection,
        direction=direction,
        limits=marker.limits,
        spread=None if formula.spread is None else formula.spread.text,
        model=options.model,
        boxcox=options.boxcox,
        lambda_range=options.lambda_range,
        engine=options.engine,
    )
    return SettledMarker(marker, describe(fit).study, marker.remarks, fit)


def _counted(marker: MarkerData, direction: str | None, notes: Notes) -> SettledMarker:
    study = prepare_study(
        f"{marker.formula.left.text} ~ 1",
        marker.data,
        **marker.selection,
        direction=direction,
        limits=read_limits(marker.limits),
        boxcox=False,
        notes=notes,
    )
    return SettledMarker(marker, study, tuple(notes))


def _is_yes_or_no_test(marker: MarkerData) -> bool:
    """Two values and two classes leave no scale to fit."""
    column = marker.formula.bare_column
    if column is not None and not marker.selection["drop_classes"]:
        first_rows = marker.data.head(_ROWS_GLANCED_AT).dropna()
        if first_rows[column].nunique() > 2:  # spares a large study a pass over its rows
            return False
    rows = select_rows(
        marker.data, marker.formula.left.variables, notes=Notes(silent=True), **marker.selection
    )
    return rows.frame[rows.classes].nunique() == 2 and len(study_of(rows, marker).distinct) == 2


def study_of(rows: SelectedRows, marker: MarkerData) -> Study:
    """The rows with the marker's values. The classes are not yet in order."""
    left = marker.formula.left
    grades = grades_of(left, rows.frame, by_ranks=False)
    values = np.clip(marker_values(left, rows.frame, grades), *read_limits(marker.limits))
    return replace(rows.study().with_marker(left.text, values), grades=grades)
