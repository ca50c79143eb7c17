"""The columns that a rule needs, from a file. A cell that cannot be used costs only its own row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.cli.study_file import StudyFile, label_for
from clusroc.errors import InputError, warn
from clusroc.files.columns.conversion import Bounded, Role
from clusroc.files.columns.detection import LOWER, UPPER, Limits
from clusroc.files.columns.filling import filled_down
from clusroc.files.columns.marks import Marks
from clusroc.files.names import match_name
from clusroc.messages import Option
from clusroc.rules.contents import Contents
from clusroc.wording import label_text, listing

_NO_NUMBER = "?"


def read_subjects(file: StudyFile, rule: Contents, limits: Limits | None) -> tuple[pd.DataFrame, Array]:
    """Under the rule's names, and as ``beyond`` of `Contents.calls` where the marker is only a bound."""
    table, levels = file.table, {**rule.marker.levels, **rule.covariates.levels}
    columns, beyond = {}, np.zeros(len(table.row_numbers))
    for variable in rule.variables:
        name, known = _column_for(variable, table.names), levels.get(variable, [])
        role: Role = "numbers" if all(type(level) in (int, float) for level in known) else "labels"
        marks = Marks(file.na_values[name], [*file.keep_values[name], *known, *rule.limits])
        reader = table.reader(name, role, marks, file.merge_labels, table.notes)
        column = filled_down(table.columns[name]) if name in file.fill_down else table.columns[name]
        if role == "labels":
            columns[variable] = as_known(pd.Series(reader.read(column), name=name), known, file.merge_labels)
            continue
        read = reader.read_with_bounds(column, lenient=True)
        values, unusable = read.values, [*read.words, *read.sides]
        if rule.marker.variables == (variable,) and not known:
            (values, beyond), unusable = _at_limits(read, limits or _own_limits(rule)), read.words
        columns[variable] = pd.Series(values)
        if unusable:
            columns[variable] = columns[variable].astype(object).mask(read.entries.has(unusable), _NO_NUMBER)
    return pd.DataFrame(columns).set_axis(pd.Index(table.row_numbers, name="row")), beyond


def as_known(column: pd.Series, known: Sequence[Any], merge: bool | None) -> pd.Series:
    """With the rule's spelling of each label that differs from it only in case or spacing."""
    found = {label: label_for(label_text(label), known) for label in column.dropna().unique().tolist()}
    changed = {old: new for old, new in found.items() if label_text(old) != label_text(new)}
    if merge is False or not changed:
        return column
    pairs = listing([f"{old!r} as {new!r}" for old, new in changed.items()], quote=False)
    warn(
        f"Read {pairs} in column {column.name!r}, as the rule spells it. If they differ, pass ",
        Option("merge_labels", False),
        ".",
    )
    return column.astype(object).map(lambda label: changed.get(label, label))


def _column_for(variable: str, names: Sequence[str]) -> str:
    try:
        return match_name(variable, names)
    except InputError as error:
        raise InputError(
            f"The rule needs {variable!r}. ", *error.args, " If it has another name, pass --rename OLD=NEW."
        ) from None


def _own_limits(rule: Contents) -> Limits:
    """Those of a transformed marker are not in the column's units."""
    low, high = rule.limits if rule.marker.text.strip("`") in rule.marker.variables else (None, None)
    return low, high


def _at_limits(read: Bounded, limits: Limits) -> tuple[Array, Array]:
    """Each row keeps its own limit, as no model has to serve them all. A word gets the one in ``limits``."""
    values, beyond = read.values.astype(float), np.zeros(len(read.values))
    for side, way in ((LOWER, -1), (UPPER, 1)):
        bounds, limit = (
            read.entries.has([cell for cell, own in read.sides.items() if own == side]),
            limits[side],
        )
        beyond[bounds] = way
        if not (words := bounds & np.isnan(values)).any():
            continue
        found = f"Column {read.entries.name!r} has {read.entries.point_at(read.entries.at(words))}"
        if limit is None or not np.isfinite(limit):
            warn(f"{found}, but the limit is not known. Give it with ", Option("limits"), ".")
        else:
            values[words] = limit
            warn(
                f"{found}, taken as past {label_text(limit)}. For another limit, pass ", Option("limits"), "."
            )
    return values, beyond
