"""What can be done with a column of any format before it is interpreted."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.entries import Entries, TextColumn
from clusroc.files.columns.typed import Coded, Unreadable, stored_cells

# The first holds the cells of a text file or sheet; the others come from files that store a type.
Column: TypeAlias = TextColumn | pd.Series | Coded | Unreadable

NO_ROW = -1  # as a position to take, it gives a blank cell
_UNNUMBERED = np.empty(0, dtype=int)  # for entries that no message will point at


def text_entries(column: Column, name: str, row_numbers: Array) -> Entries | None:
    """None for a column that is stored as something else than cells or text."""
    if isinstance(column, TextColumn):
        return column.entries(name, row_numbers)
    if isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) in ("string", "categorical"):
        return shown_entries(column, name, row_numbers)
    return None


def shown_entries(column: Column, name: str, row_numbers: Array) -> Entries:
    """The cells as the file's own program shows them: a code as its label, and a missing value as ""."""
    if isinstance(column, TextColumn):
        return column.entries(name, row_numbers)
    if isinstance(column, Unreadable):
        return Entries(name, [""], np.zeros(column.n_rows, dtype=np.intp), row_numbers)
    values = column.codes if isinstance(column, Coded) else column
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # cells that are lists
        codes, distinct = pd.factorize(values.map(repr))
    cells = stored_cells(pd.Series(distinct))
    if isinstance(column, Coded):
        cells = [column.labels.get(code, cell) for code, cell in zip(distinct, cells, strict=True)]
    return Entries(name, cells, codes, row_numbers).respelled(cells)


def value_codes(column: Column) -> Array:
    """Whole numbers from 0 that are equal where the cells are, and -1 where a cell is blank."""
    if isinstance(column, pd.Series) and column.dtype.kind in "iufbM":
        return pd.factorize(column)[0]
    entries = shown_entries(column, "", _UNNUMBERED)
    return np.where(entries.has([""]), -1, entries.codes)


def take_rows(column: Column, positions: Array) -> Column:
    """The cells at these positions, which count from 0."""
    return take_each(column, [positions])[0]


def take_each(column: Column, selections: Iterable[Array]) -> list[Column]:
    """A new column for each array of positions."""
    if isinstance(column, TextColumn):
        texts = np.array(column.joined.split("\0")[1:], dtype=object)  # the last, at NO_ROW, is ""
        return [TextColumn("\0".join(["", *texts[positions], ""])) for positions in selections]
    if isinstance(column, Unreadable):
        return [replace(column, n_rows=len(positions)) for positions in selections]
    if isinstance(column, Coded):
        return [Coded(codes, column.labels) for codes in take_each(column.codes, selections)]
    if column.dtype.kind in "iu" and len(column) and column.abs().max() >= 2**53:
        column = column.astype(object)  # a blank would turn long ids into rounded floats
    return [column.reindex(positions).reset_index(drop=True) for positions in selections]


def end_to_end(columns: Sequence[Column]) -> Column:
    """The columns below one another. Unless all have one type, they are read from what they show."""
    for column in columns:
        if isinstance(column, Unreadable):
            return column
    if all(isinstance(column, pd.Series) for column in columns):
        joined = pd.concat(columns, ignore_index=True)
        if not pd.api.types.infer_dtype(joined).startswith("mixed"):
            return joined
    coded = [column for column in columns if isinstance(column, Coded)]
    if len(coded) == len(columns) and all(column.labels == coded[0].labels for column in coded):
        return Coded(pd.concat([column.codes for column in coded], ignore_index=True), coded[0].labels)
    cells: list[Cell] = []
    for column in columns:
        entries = shown_entries(column, "", _UNNUMBERED)
        cells += [entries.distinct[code] for code in entries.codes.tolist()]
    return TextColumn.of(cells)
