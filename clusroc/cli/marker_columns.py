"""The markers of a screen: which columns they are, and their values. No faulty column stops the run."""

from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

import pandas as pd

from clusroc.cli.study_file import StudyFile, column_for
from clusroc.errors import InputError, Notes, warn
from clusroc.files.columns.filling import filled_down
from clusroc.files.columns.marks import Marks
from clusroc.messages import Message
from clusroc.wording import count, listing

_MOST_WARNINGS = 5


def read_markers(
    file: StudyFile, wanted: Sequence[str], excluded: Sequence[str], taken: Collection[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The markers, and a note on any column that was passed over. ``taken`` have another role."""
    table = file.table
    named, matched = _select("--markers", wanted or ["*"], table.names)
    if clash := [name for name in named if name in taken]:
        raise InputError(
            f"--markers names {clash[0]!r}, which is the class, the cluster or a covariate. Leave it out."
        )
    chosen = (named | matched).difference(taken, *_select("--exclude", excluded, table.names))
    columns, labels = {}, []
    problems: list[str] = []
    for name in filter(chosen.__contains__, table.names):
        if name in file.labels:
            labels.append(name)
            continue
        notes, marks = Notes(silent=True), Marks(file.na_values[name], file.keep_values[name])
        is_numeric = name in named or name in file.numbers
        reader = table.reader(name, "numbers" if is_numeric else None, marks, False, notes)
        column = table.columns[name]
        try:
            values = reader.read(filled_down(column) if name in file.fill_down else column)
        except InputError as error:
            problems.append(Message(*error.args))
            columns[name] = pd.Series("unreadable", range(len(table.row_numbers)))  # gets its status
            continue
        if is_numeric or values.dtype.kind in "iuf":
            columns[name] = values
            problems += [*notes, *filter(None, [table.name_remarks.get(name)])]
        else:
            labels.append(name)
    _warn_of(problems)
    if not columns:
        raise InputError("No column of numbers is left to screen. Name the markers with --markers.")
    passed_over = (
        f"Not screened, as they were read as labels or dates: {listing(labels)}. Name one in --numbers if it "
        "is a marker."
    )
    markers = pd.DataFrame(columns).set_axis(pd.Index(table.row_numbers))
    markers.attrs["keep_values"] = {name: kept for name in columns if (kept := file.keep_values[name])}
    return markers, [passed_over] if labels else []


def _select(flag: str, typed: Sequence[str], names: list[str]) -> tuple[set[str], set[str]]:
    """The columns that are named, and those that match a pattern with * or ?."""
    named, matched, known = set(), set(), set(names)
    for text in typed:
        if text in known:
            named.add(text)
        elif "*" in text or "?" in text:
            pattern = text.casefold().replace("[", "[[]")  # brackets are common around units
            if not (found := [name for name in names if fnmatchcase(name.casefold(), pattern)]):
                raise InputError(f"{flag}: no column matches {text!r}. The columns are {listing(names, 15)}.")
            matched.update(found)
        else:
            named.add(column_for(flag, text, names))
    return named, matched


def _warn_of(problems: list[str]) -> None:
    for problem in problems[:_MOST_WARNINGS]:
        warn(problem)
    if (more := len(problems) - _MOST_WARNINGS) > 0:
        warn(f"{count(more, 'more warning')} on reading the markers. Screen fewer at a time to see each.")
