"""One marker's columns, as it was recorded: in numbers, with detection limits, or in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import is_number
from clusroc.files.columns.detection import Limits
from clusroc.files.columns.marks import Marks
from clusroc.files.names import matching
from clusroc.formulas.syntax import Side
from clusroc.messages import Option, Term
from clusroc.variables.counts import expand_counts
from clusroc.variables.disease import diseased_position
from clusroc.wording import label_text, listing
from clusroc.workflow.labels import label_for
from clusroc.workflow.scales import limits_on_formula_scale
from clusroc.workflow.study_table import StudyTable


@dataclass(frozen=True)
class Formula:
    """A marker's model, with the table's names. ``spread`` has the terms of the rank model's log SD."""

    left: Side
    right: Side
    spread: Side | None

    @property
    def text(self) -> str:
        return f"{self.left.text} ~ {self.right.text}"

    @property
    def covariate_sides(self) -> list[Side]:
        return [self.right] if self.spread is None else [self.right, self.spread]

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for side in self.covariate_sides for name in side.variables))

    @property
    def bare_column(self) -> str | None:
        """The marker's column, if the left side is nothing but its name."""
        name = self.left.text.strip("`")
        return name if self.left.variables == (name,) else None


@dataclass(frozen=True, eq=False)
class MarkerData:
    """What `clusroc.fit` needs for one marker. ``data`` has a row per subject."""

    formula: Formula
    data: pd.DataFrame
    selection: dict[str, Any]  # the keywords that choose rows, classes and clusters
    limits: Limits | None
    remarks: tuple[str, ...]  # on how the data were read


def for_each_marker(option: str, by_name: Mapping[str, Any], formulas: Sequence[Formula]) -> list[Any]:
    """An option's value for each formula, or None. A key is a formula's left side or its one column."""
    names = [_names_of(formula.left) for formula in formulas]
    known = list(dict.fromkeys(name for its_names in names for name in its_names))
    values = {}
    for typed, value in by_name.items():
        matches = matching(str(typed).strip("`"), known)
        if len(matches) != 1:
            raise InputError(Option(option), f" names {typed!r}, but the markers are {listing(known)}.")
        values[matches[0]] = value
    return [next((values[name] for name in its_names if name in values), None) for its_names in names]


def _names_of(left: Side) -> list[str]:
    written = left.text.replace("`", "")
    return [written, *left.variables] if len(left.variables) == 1 else [written]


def check_layout(table: StudyTable, formulas: Sequence[Formula]) -> None:
    markers = [name for formula in formulas for name in formula.left.variables]
    table.check_rows(markers, [name for formula in formulas for name in formula.covariates])


def read_marker(
    table: StudyTable, formula: Formula, grades: Sequence[Any] | None, limits: Limits | None
) -> MarkerData:
    """'<0.5' is read as a detection limit, and a table of counts gets a row per subject."""
    remarks = Notes()
    if grades is not None:
        data = _read_graded(table, formula, grades)
    else:
        try:
            data, limits = _read_measured(table, formula, limits, remarks)
        except InputError:
            if formula.bare_column is not None:
                grades = evident_grades(table, formula.bare_column, remarks)
            if grades is None:
                _refuse_grades(table, formula)
                raise
            data = _read_graded(table, formula, grades)
    if table.counts is not None:
        data = expand_counts(data, table.counts, remarks, classes=table.classes)
    return MarkerData(formula, data, table.selection_keywords(data), limits, tuple(remarks))


def _read_measured(
    table: StudyTable, formula: Formula, given: Limits | None, remarks: Notes
) -> tuple[pd.DataFrame, Limits | None]:
    """The columns, and the marker's detection limits, if it has any, on the formula's scale."""
    columns = formula.left.variables
    known = {name: table.recorded_limits(name) if given is None else given for name in columns}
    frame = table.read(*formula.covariate_sides, markers=columns, limits=known)
    for name, limits in frame.attrs.pop("limits", {}).items():
        if limits == (None, None):
            continue
        if formula.bare_column is not None:
            return frame, limits
        transformed = limits_on_formula_scale(formula.left, frame[name], limits)
        if given is not None:  # `clusroc.fit` takes them on the other scale
            remarks.warn(
                Option("limits"),
                f" were taken to be in the units of {name!r} itself, not on the scale of ",
                Term(formula.left.text),
                ".",
            )
        return frame, transformed
    return frame, None


def _read_graded(table: StudyTable, formula: Formula, grades: Sequence[Any]) -> pd.DataFrame:
    """The columns, with the marker as an ordered categorical."""
    name = formula.bare_column
    if name is None:
        raise InputError("With ", Option("grades"), ", put the marker's bare name left of the formula's '~'.")
    frame = table.keeping(name, grades).read(*formula.covariate_sides, graded=[name])
    frame[name] = as_grades(frame[name], grades)
    return frame


def as_grades(column: pd.Series, grades: Sequence[Any]) -> pd.Categorical:
    """A column of labels as an ordered categorical. The grades may be typed in another case."""
    if len(set(grades)) < len(grades):
        raise InputError(Option("grades"), " names a grade twice. Give each once, the lowest first.")
    grade_of = {cell: label_for(cell, grades) for cell in column.dropna().unique().tolist()}
    unknown = [cell for cell, grade in grade_of.items() if grade not in grades]
    if unknown:
        raise InputError(
            f"Column {column.name!r} has {listing(unknown)}, which ",
            Option("grades"),
            " lacks. Add each grade in its place. Only an entry that means 'not measured' belongs in ",
            Option("na_values"),
            ".",
        )
    return pd.Categorical(column.astype(object).map(grade_of), grades, ordered=True)


def _refuse_grades(table: StudyTable, formula: Formula) -> None:
    """Other grades need their order from the user, and not the reader's remedy for a stray word."""
    for name in formula.left.variables:
        if name not in (table.classes, *table.clusters, *table.labels):
            table.raw.refuse_grades(name)


def evident_grades(table: StudyTable, name: str, remarks: Notes) -> list[str] | None:
    """Those of an ordered categorical, or of two words such as 'negative' and 'positive'."""
    if name in (table.classes, *table.clusters, *table.labels):
        return None
    stored = table.raw.columns[name]
    if isinstance(stored, pd.Series) and getattr(stored.dtype, "ordered", False):
        return [label_text(grade) for grade in stored.cat.categories]
    marks = Marks(table.na_values[name], table.keep_values[name])
    reader = table.raw.reader(name, "labels", marks, table.merge_labels, Notes(silent=True))
    words = pd.Series(reader.read(stored)).dropna().unique().tolist()
    if any(map(is_number, words)):
        return None
    positive = diseased_position(words)
    if positive is not None:
        remarks.add(f"In {name!r}, {words[positive]!r} was read as the higher of the two results.")
        return [words[1 - positive], words[positive]]
    return None
