"""The columns that a rule needs, from a file. A cell that cannot be used costs only its own row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, warn
from clusroc.files.columns.conversion import Bounded, Role
from clusroc.files.columns.detection import LOWER, UPPER, Limits
from clusroc.files.columns.marks import Marks
from clusroc.files.names import match_name
from clusroc.messages import Option
from clusroc.rules.contents import Contents
from clusroc.wording import label_text, listing
from clusroc.workflow.labels import label_for
from clusroc.workflow.study_table import StudyTable

# Stands in for a cell that is no number, so that the rule gives that as the row's reason.
_NO_NUMBER = "?"


def read_subjects(table: StudyTable, rule: Contents, limits: Limits | None) -> tuple[pd.DataFrame, Array]:
    """The rule's variables under its own names, and for each row whether the marker is only a bound.

    The second is ``beyond`` of `Contents.calls`: -1 below a detection limit, 1 above one, and else 0.
    """
    raw = table.raw
    columns = {}
    beyond = np.zeros(raw.n_rows)
    for variable in rule.variables:
        name = _column_for(variable, raw.names)
        levels = rule.levels.get(variable, [])
        role: Role = "numbers" if all(type(level) in (int, float) for level in levels) else "labels"
        marks = Marks(table.na_values[name], [*table.keep_values[name], *levels, *rule.limits])
        reader = raw.reader(name, role, marks, table.merge_labels, raw.notes)
        cells = raw.columns[name]
        if role == "labels":
            labels = pd.Series(reader.read(cells), name=name)
            columns[variable] = in_rule_spelling(labels, levels, table.merge_labels)
            continue
        reading = reader.read_with_bounds(cells, lenient=True)
        if rule.is_score and not levels:
            values = reading.values
            unusable = [*reading.words, *_bounds_without_a_number(reading)]
            _warn_of_bounds(reading)
        elif rule.marker.variables == (variable,) and not levels:
            values, beyond = _at_limits(reading, limits or _limits_of(rule))
            unusable = reading.words
        else:
            values = reading.values
            unusable = [*reading.words, *reading.sides]
        column = pd.Series(values)
        if unusable:
            column = column.astype(object).mask(reading.entries.has(unusable), _NO_NUMBER)
        columns[variable] = column
    return pd.DataFrame(columns).set_axis(pd.Index(raw.row_numbers, name="row")), beyond


def in_rule_spelling(column: pd.Series, levels: Sequence[Any], merge_labels: bool | None) -> pd.Series:
    """With the rule's spelling of each label that differs from it only in case or spacing."""
    respellings = {}
    for label in column.dropna().unique().tolist():
        level = label_for(label, levels)
        if label_text(level) != label_text(label):
            respellings[label] = level
    if merge_labels is False or not respellings:
        return column
    pairs = listing([f"{label!r} as {level!r}" for label, level in respellings.items()], quote=False)
    warn(
        f"Read {pairs} in column {column.name!r}, as the rule spells it. If they differ, pass ",
        Option("merge_labels", False),
        ".",
    )
    return column.astype(object).map(lambda label: respellings.get(label, label))


def _column_for(variable: str, names: Sequence[str]) -> str:
    try:
        return match_name(variable, names)
    except InputError as error:
        raise InputError(
            f"The rule needs {variable!r}. ",
            *error.args,
            " If it has another name, pass ",
            Option("rename", f"OLD={variable}"),
            ".",
        ) from None


def _bounds_without_a_number(reading: Bounded) -> list[Any]:
    """Such as '<LOD'."""
    return [cell for cell in reading.sides if np.isnan(reading.values[reading.entries.has([cell])]).all()]


def _warn_of_bounds(reading: Bounded) -> None:
    """A score needs a number, so it takes '<0.5' as 0.5, as it did when it was fitted."""
    entries = reading.entries
    is_bound = entries.has(list(reading.sides)) & ~np.isnan(reading.values)
    if is_bound.any():
        warn(
            f"Column {entries.name!r} has {entries.point_at(entries.at(is_bound))}. The score takes each as "
            "the limit itself, so the true value might give another class."
        )


def _limits_of(rule: Contents) -> Limits:
    """None for a transformed marker, whose limits are not in the column's units."""
    if not rule.marker_is_a_column:
        return None, None
    low, high = rule.limits
    return low, high


def _at_limits(reading: Bounded, limits: Limits) -> tuple[Array, Array]:
    """'<0.5' keeps its own limit, as no model has to serve all rows. '<LOD' gets the one in ``limits``."""
    entries = reading.entries
    values = reading.values.astype(float)
    beyond = np.zeros(len(values))
    for side, sign in ((LOWER, -1), (UPPER, 1)):
        is_bound = entries.has([cell for cell, its_side in reading.sides.items() if its_side == side])
        beyond[is_bound] = sign
        is_word = is_bound & np.isnan(values)
        if not is_word.any():
            continue
        finding = f"Column {entries.name!r} has {entries.point_at(entries.at(is_word))}"
        limit = limits[side]
        if limit is None or not np.isfinite(limit):
            warn(f"{finding}, but the limit is not known. Give it with ", Option("limits"), ".")
        else:
            values[is_word] = limit
            warn(
                f"{finding}, taken as past {label_text(limit)}. For another limit, pass ",
                Option("limits"),
                ".",
            )
    return values, beyond
