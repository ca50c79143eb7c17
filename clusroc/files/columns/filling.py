"""Columns that give a value only on the first row of each patient, or of each block."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.columns.ids import count_groups, groups_of, last_filled, likely_ids, named_ids, runs_of
from clusroc.files.columns.raw import Column, shown_entries, take_rows, value_codes
from clusroc.files.options import option
from clusroc.messages import Message, Option
from clusroc.wording import count, label_text, listing, rows

_LEAST_BLOCKS = 3
# Shares of the patients that have a value. With fewer than the first, values head blocks of patients.
_SHARE_OF_BLOCKS = 0.25
_SHARE_OF_UNIQUE_BLOCKS = 0.5
_SHARE_OF_SINGLE_ROWS = 0.8


def _filled_throughout(column: Column) -> Column:
    """With each blank cell given the value above it. A mark such as 'NA' is not blank."""
    is_filled = value_codes(column) >= 0
    return take_rows(column, last_filled(is_filled, np.zeros(len(is_filled))))


def fill_down(
    columns: Mapping[str, Column], names: Sequence[str], ids: Sequence[str], row_numbers: Array, notes: Notes
) -> dict[str, Column]:
    """The named columns, filled down, but never from one patient to the next without a word.

    ``ids`` tell the patients apart. If there are none, a column of ids is looked for.
    """
    n_rows = len(row_numbers)
    filled = {
        name: _filled_throughout(columns[name]) for name in names if name in (ids or likely_ids(columns)[:1])
    }
    columns = {**columns, **filled}
    id_names = list(ids) or _find_patient_id(columns, n_rows)
    patients = groups_of(columns, id_names) if id_names else None
    if patients is not None and not ids:
        patients = runs_of(patients)  # the same id further down may be another centre's patient

    for name in names:
        if name in filled:
            continue
        codes = value_codes(columns[name])
        if patients is None or (not ids and _heads_blocks_of_patients(codes, patients)):
            filled[name] = _filled_throughout(columns[name])
            if patients is not None and count_groups(patients) < n_rows:
                _warn_of_crossing(name, id_names, notes)
            continue
        sources = last_filled(codes >= 0, patients)
        filled[name] = take_rows(columns[name], sources)
        lacks_value = np.bincount(patients, codes >= 0)[patients] == 0
        if lacks_value.any():
            entries = shown_entries(columns[id_names[-1]], id_names[-1], row_numbers)
            lacking = [label_text(cell) for cell in entries.at(lacks_value)]
            notes.warn(
                f"Column {name!r} has no value for {id_names[-1]} {listing(lacking, 5)} "
                f"({rows(row_numbers[lacks_value])}). It was left missing there: filling down does not pass "
                "from one patient to the next. If values hold for larger blocks, name their column in ",
                Option("ids"),
                ".",
            )
    return filled


def _find_patient_id(columns: Mapping[str, Column], n_rows: int) -> list[str]:
    """A column whose values each take up a few neighbouring rows, or else one that is named as an id."""
    named = named_ids(columns)
    for name in likely_ids(columns):
        groups = groups_of(columns, [name])
        are_together = count_groups(runs_of(groups)) == count_groups(groups)
        if count_groups(runs_of(groups)) < n_rows and (are_together or name in named):
            return [name]
    return named[:1]


def _heads_blocks_of_patients(codes: Array, patients: Array) -> bool:
    """Whether so few patients have a value that each value must hold for the patients below it too."""
    present = codes[codes >= 0]
    share = len(np.unique(patients[codes >= 0])) / count_groups(patients)
    if count_groups(patients) == len(patients):  # the ids may be those of rows, such as eyes
        return share <= _SHARE_OF_SINGLE_ROWS
    are_unique = len(np.unique(present)) == len(present)
    return share <= (_SHARE_OF_UNIQUE_BLOCKS if are_unique else _SHARE_OF_BLOCKS)


def _warn_of_crossing(name: str, id_names: list[str], notes: Notes) -> None:
    notes.warn(
        f"Few values of {id_names[0]!r} have a {name!r}, so each {name!r} was also given to those below it. "
        "If it belongs to one patient alone, pass ",
        option("ids", id_names),
        ".",
    )


def heads_blocks(labels: pd.Series) -> bool:
    """Whether each label stands once, the first of them in the first row, and most rows have none."""
    present = labels.notna().to_numpy()
    few = _LEAST_BLOCKS <= present.sum() <= len(labels) / 2
    return bool(present[0] and few and labels[present].is_unique)


def unfilled_remark(frame: pd.DataFrame, name: str) -> Message:
    """For a column that ``heads_blocks``. The remedy has every column that is blank in the same rows."""
    blank = frame[name].isna()
    alike = [other for other in frame.columns if frame[other].isna().equals(blank)]
    return Message(
        f"Column {name!r} has each label only once and is empty in {count(int(blank.sum()), 'row')}, as if a "
        "label stood on the first row of its block alone. To give it to the rows below, pass ",
        option("fill_down", alike),
        ".",
    )
