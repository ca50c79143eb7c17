"""A screen of a table's columns: which are the markers, and their report. No faulty column stops the run."""

from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from clusroc.data.regression import prepare_subjects, read_sign
from clusroc.data.selection import select_rows
from clusroc.errors import InputError, Notes, warn
from clusroc.files.columns.filling import filled_down
from clusroc.files.columns.marks import Marks
from clusroc.messages import Message, Option
from clusroc.reporting.findings import Findings
from clusroc.reporting.screen import ScreenFindings
from clusroc.reporting.settings import InferenceSettings
from clusroc.screening.screen import screen
from clusroc.wording import count, listing
from clusroc.workflow.points import choose_points, with_covariate_names
from clusroc.workflow.study_table import StudyTable

_MOST_WARNINGS = 5


def screen_table(
    table: StudyTable,
    *,
    markers: Sequence[str],
    exclude: Sequence[str],
    covariates: str,
    at: Any,
    model: Mapping[str, Any],
    settings: InferenceSettings,
) -> Findings:
    """``markers`` and ``exclude`` may hold patterns. ``model`` has keywords of `clusroc.screen`."""
    side = table.side(covariates)
    at = with_covariate_names(at, side.variables)
    data = table.read(side)
    selection = table.selection_keywords(data)
    study = prepare_subjects(side, select_rows(data, side.variables, notes=Notes(silent=True), **selection))
    points, point_remarks = choose_points(at, study, several=False)
    values, marker_remarks = read_markers(table, markers, exclude, taken=set(data.columns))
    result = screen(
        values, data, covariates=side.text, at=points, **selection, **model, **settings.inference_keywords()
    )
    lambda_range = model["lambda_range"] if model["boxcox"] else None
    sign = read_sign(model["direction"])
    remarks = [*point_remarks, *marker_remarks]
    return ScreenFindings(study, points, settings, lambda_range, sign, remarks, result)


def read_markers(
    table: StudyTable, wanted: Sequence[str], excluded: Sequence[str], taken: Collection[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The markers, and a note on any column that was passed over. The ``taken`` columns have another role."""
    raw = table.raw
    named, matched = _select(table, "markers", wanted or ["*"])
    for name in raw.names:
        if name in named and name in taken:
            raise InputError(
                Option("markers"),
                f" names {name!r}, which is the class, the cluster or a covariate. Leave it out.",
            )
    chosen = (named | matched).difference(taken, *_select(table, "exclude", excluded))

    columns = {}
    passed_over = []
    problems: list[str] = []
    for name in [name for name in raw.names if name in chosen]:
        if name in table.labels:
            passed_over.append(name)
            continue
        must_be_numbers = name in named or name in table.numbers
        notes = Notes(silent=True)
        try:
            values = _read_column(table, name, must_be_numbers, notes)
        except InputError as error:
            problems.append(Message(*error.args))
            columns[name] = pd.Series(
                "unreadable", range(len(raw.row_numbers))
            )  # the screen gives its status
            continue
        if not must_be_numbers and values.dtype.kind not in "iuf":
            passed_over.append(name)
            continue
        columns[name] = values
        problems += notes
        if name in raw.name_remarks:
            problems.append(raw.name_remarks[name])

    _warn_of(problems)
    if not columns:
        raise InputError(
            "No column of numbers is left to screen. Name the markers with ", Option("markers"), "."
        )
    markers = pd.DataFrame(columns).set_axis(pd.Index(raw.row_numbers))
    markers.attrs["keep_values"] = {
        name: table.keep_values[name] for name in columns if table.keep_values[name]
    }
    if not passed_over:
        return markers, []
    remark = Message(
        f"Not screened, as they were read as labels or dates: {listing(passed_over)}. Name one in ",
        Option("numbers"),
        " if it is a marker.",
    )
    return markers, [remark]


def _read_column(table: StudyTable, name: str, must_be_numbers: bool, notes: Notes) -> Any:
    marks = Marks(table.na_values[name], table.keep_values[name])
    reader = table.raw.reader(name, "numbers" if must_be_numbers else None, marks, False, notes)
    column = table.raw.columns[name]
    return reader.read(filled_down(column) if name in table.fill_down else column)


def _select(table: StudyTable, option: str, typed: Sequence[str]) -> tuple[set[str], set[str]]:
    """The columns that are named, and those that match a pattern with * or ?."""
    names = table.raw.names
    named = set()
    matched = set()
    for text in typed:
        if text in table.raw.columns:
            named.add(text)
        elif "*" in text or "?" in text:
            pattern = text.casefold().replace("[", "[[]")  # brackets are common around units
            matches = [name for name in names if fnmatchcase(name.casefold(), pattern)]
            if not matches:
                raise InputError(
                    Option(option), f": no column matches {text!r}. The columns are {listing(names, 15)}."
                )
            matched.update(matches)
        else:
            named.add(table.column(option, text))
    return named, matched


def _warn_of(problems: list[str]) -> None:
    for problem in problems[:_MOST_WARNINGS]:
        warn(problem)
    n_more = len(problems) - _MOST_WARNINGS
    if n_more > 0:
        warn(f"{count(n_more, 'more warning')} on reading the markers. Screen fewer at a time to see each.")
