"""A file with a 2 × 2 table in each row, as a meta-analysis has, rearranged as a table of counts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.errors import InputError, warn
from clusroc.files.columns.entries import TextColumn
from clusroc.files.columns.raw import Column, end_to_end, take_rows
from clusroc.files.names import match_name, matching
from clusroc.files.table import RawTable
from clusroc.messages import Option
from clusroc.wording import listing

# Each cell's class and test result, in the order in which the columns are named.
_CELLS = {
    "tp": ("yes", "positive"),
    "fn": ("yes", "negative"),
    "fp": ("no", "positive"),
    "tn": ("no", "negative"),
}


def count_columns(counts: Any, names: Sequence[str]) -> list[str] | None:
    """The columns of TP, FN, FP and TN; None unless ``counts`` names several."""
    if isinstance(counts, str) and "," in counts and not matching(counts, names):
        counts = [name.strip() for name in counts.split(",")]
    if not isinstance(counts, list | tuple):
        return None
    try:
        columns = [match_name(typed, names) for typed in counts]
    except InputError as error:
        raise InputError(Option("counts"), ": ", *error.args) from None
    if not len(columns) == len(set(columns)) == len(_CELLS):
        raise InputError(
            Option("counts"),
            " takes one column, or the four of a 2 × 2 table: true positives, false negatives, false "
            f"positives and true negatives. It has {listing(columns)}.",
        )
    by_folded_name = {name.casefold(): name for name in columns}
    if by_folded_name.keys() == _CELLS.keys():  # these names speak for themselves, in any order
        return [by_folded_name[cell] for cell in _CELLS]
    warn(
        f"{listing(columns)} were taken as the true positives, false negatives, false positives and true "
        "negatives, in that order. Columns called TP, FN, FP and TN may come in any order."
    )
    return columns


def as_counts(
    table: RawTable, columns: Sequence[str], classes: str | None, tests: Sequence[str], sites: str | None
) -> tuple[RawTable, str]:
    """A row for each cell, and the name of its column of counts.

    ``classes`` and the one of ``tests`` name new columns. So does ``sites``, if the table has no such column:
    each of its rows is then a site.
    """
    if classes is None or len(tests) != 1:
        raise InputError(
            "With four columns of counts, ",
            Option("classes"),
            " names the disease, and one formula such as 'test ~ 1' names the test. Choose any names.",
        )
    counts = ", ".join(columns)
    added = [classes, tests[0], counts]
    for name in added:
        if matching(name, table.names) or added.count(name) > 1:
            raise InputError(
                f"With four columns of counts, the disease and the test each get a new column, but {name!r} "
                "is taken. Choose another name."
            )
    source_rows = np.repeat(np.arange(table.n_rows), len(_CELLS))
    cell_of_row = np.tile(np.arange(len(_CELLS)), table.n_rows)
    stacked: dict[str, Column] = {
        name: take_rows(column, source_rows) for name, column in table.columns.items() if name not in columns
    }
    for name, words in zip((classes, tests[0]), zip(*_CELLS.values(), strict=True), strict=True):
        stacked[name] = take_rows(TextColumn.of(list(words)), cell_of_row)
    below_one_another = end_to_end([table.columns[name] for name in columns])
    stacked[counts] = take_rows(below_one_another, cell_of_row * table.n_rows + source_rows)

    if sites is not None and not matching(sites, list(stacked)):
        if len(stacked) > len(added):  # one of the other columns may have been meant
            warn(f"There is no column {sites!r}, so each row was taken as a site, numbered from 1.")
        stacked[sites] = pd.Series(source_rows + 1)
    return replace(table, columns=stacked, row_numbers=table.row_numbers[source_rows]), counts


def warn_of_added_tables(counts: RawTable) -> None:
    """For what `as_counts` gave, if nothing tells its tables apart."""
    n_tables = counts.n_rows // len(_CELLS)
    if n_tables > 1:
        warn(
            f"The {n_tables:,} tables were added up as if they were one study. If each is a study of its "
            "own, the intervals are too narrow: pass ",
            Option("sites", "study"),
            ".",
        )
