"""Each marker of a study gets a model, or where none is possible is only counted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.model_choice import fit as fit_model
from clusroc.data.class_order import TooFewRowsError
from clusroc.data.recording import grades_of, marker_values, read_limits
from clusroc.data.regression import FormulaStudy, prepare_study, read_direction
from clusroc.data.selection import SelectedRows, select_rows
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.variables.disease import diseased_position, means_healthy
from clusroc.wording import label_text
from clusroc.workflow.labels import label_for
from clusroc.workflow.markers import MarkerData

# The one class of a study that has no column of classes.
_EVERYONE = "all"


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
    """A marker whose classes are in order, and whose ``sign`` is -1 if it falls along them."""

    data: MarkerData
    study: Study
    sign: int
    remarks: tuple[str, ...]
    fit: Fit | None = None
    # Of a study with one class: the healthy and the diseased label, if it is known which that class is.
    healthy_and_diseased: tuple[Any, Any] | None = None

    @property
    def has_two_values(self) -> bool:
        return len(self.study.distinct) <= 2


def settle_markers(
    markers: Sequence[MarkerData], directions: Sequence[str | None], options: ModelOptions
) -> list[SettledMarker]:
    """Markers are compared along one order. Unless the user or the labels give it, the first one does."""
    first = _settle(markers[0], directions[0], options)
    settled = [first]
    study = first.study
    first_chose_order = isinstance(study, FormulaStudy) and not (study.order_given or study.labels_gave_order)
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
    if not options.is_named or marker.selection["classes"] is None:
        if _n_classes(marker) == 1:
            return _of_one_class(marker, direction)
        if _is_yes_or_no_test(marker):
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
    study = fit._estimator.study
    return SettledMarker(marker, study, study.sign, marker.remarks, fit)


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
    return SettledMarker(marker, study, study.sign, tuple(notes))


def _n_classes(marker: MarkerData) -> int:
    """In the table, before any is merged or left out."""
    classes = marker.selection["classes"]
    return 1 if classes is None else marker.data[classes].nunique()


def _is_yes_or_no_test(marker: MarkerData) -> bool:
    """Two values and two classes leave no scale to fit."""
    rows = select_rows(
        marker.data, marker.formula.left.variables, notes=Notes(silent=True), **marker.selection
    )
    return rows.frame[rows.classes].nunique() == 2 and len(_with_marker(rows, marker).distinct) == 2


def _with_marker(rows: SelectedRows, marker: MarkerData) -> Study:
    left = marker.formula.left
    grades = grades_of(left, rows.frame, by_ranks=False)
    values = np.clip(marker_values(left, rows.frame, grades), *read_limits(marker.limits))
    return replace(rows.study().with_marker(left.text, values), grades=grades)


def _of_one_class(marker: MarkerData, direction: str | None) -> SettledMarker:
    """Only healthy subjects give a specificity, and only diseased ones a sensitivity."""
    notes = Notes(marker.remarks)
    data = marker.data
    selection = marker.selection | {"order": None}
    if selection["classes"] is None:
        selection["classes"] = "class" + "_" * max(map(len, data.columns)) if "class" in data else "class"
        data = data.assign(**{selection["classes"]: _EVERYONE})
    rows = select_rows(data, marker.formula.left.variables, notes=notes, **selection)
    study = _with_marker(rows, marker)
    roles = _healthy_and_diseased(study.class_labels[0], marker.selection["order"])
    sign = read_direction(direction) or 1  # one class cannot show a direction
    return SettledMarker(marker, study, sign, tuple(notes), healthy_and_diseased=roles)


def _healthy_and_diseased(label: Any, order: Any) -> tuple[Any, Any] | None:
    """The label in its place among two classes: by ``order``, or else by what it says."""
    if order is not None:
        pair = [label_for(name, [label]) for name in order] if isinstance(order, list) else []
        if len(pair) != 2 or pair.count(label) != 1:
            raise InputError(
                f"Every subject is of class {label!r}. To say which class that is, give a healthy and a "
                "diseased label, as in ",
                Option("order", [label, "diseased"]),
                " or ",
                Message(Option("order", ["healthy", label]), "."),
            )
        return pair[0], pair[1]
    if means_healthy(label) or label_text(label) == "0":
        return label, "diseased"
    if any(diseased_position([healthy, label]) == 1 for healthy in ("0", "other", "n")):
        return "healthy", label
    return None
