"""Find the table among a sheet's titles, units, totals and footnotes."""

import numpy as np
import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import UNCALCULATED, Cell, is_measurement, is_missing, is_number
from clusroc.files.columns.entries import NUL
from clusroc.files.layout.grid import CellGrid
from clusroc.files.layout.margins import (
    ColumnKinds,
    detached_rows,
    filled_positions,
    first_rows,
    not_data,
    wordy_rows,
)
from clusroc.files.options import FileOptions, option
from clusroc.files.table import RawTable
from clusroc.wording import label_text, listing, rows

_QUOTED_CHARACTERS = 40
_COMPARED_ROWS = 200


def find_table(
    grid: CellGrid, name: str, options: FileOptions, notes: Notes, sep: str | None = None
) -> RawTable:
    """Split a grid into names and columns. ``sep`` is None for a sheet, whose rows cannot be ragged."""
    grid = grid.without(options.skip_rows)
    if not grid:
        raise InputError(f"{name!r} holds no data. Export or copy it again.")
    header = options.header or _find_header(grid, name, notes)
    if header not in grid:
        raise InputError(
            f"Row {header} of {name!r} is empty or skipped, so it cannot be the header. Rows count from 1."
        )
    body = grid.below(header)
    for what, numbers in not_data(body, grid[header]).items():
        if numbers:
            notes.warn(f"Left out {what} ({_quote(grid, numbers)}).")
            body = body.without(numbers)
    if not body:
        raise InputError(f"{name!r} has column names (row {header}) but no rows of data below them.")
    _warn_of_doubtful_rows(body, options.skip_rows, notes)

    headings = [label_text(cell).replace(UNCALCULATED, "") for cell in grid[header]]
    if sep is not None:
        headings = _aligned(headings, body, sep, notes)
    headings += [""] * (body.extents.max() - len(headings))
    columns = {
        position: (headings[position], column)
        for position, column in enumerate(body.columns(len(headings)))
        if headings[position] or column.joined.strip(NUL)
    }
    return RawTable.from_columns(columns, body.numbers, options, notes, sep=sep)


def _quote(grid: CellGrid, numbers: list[int]) -> str:
    """``rows 5, 6: 'Total 7.5'``."""
    text = " ".join(label_text(cell) for cell in grid[numbers[0]] if cell not in ("", UNCALCULATED))
    if len(text) > _QUOTED_CHARACTERS:
        text = text[:_QUOTED_CHARACTERS] + "..."
    return f"{rows(numbers)}: {text!r}"


def _warn_of_doubtful_rows(body: CellGrid, skipped: set[int], notes: Notes) -> None:
    wordy = wordy_rows(body)
    if wordy:
        notes.warn(
            f"There are words and no number in the columns of numbers ({_quote(body, wordy)}). If those "
            "are units or a footnote, leave them out with ",
            option("skip_rows", wordy),
            ".",
        )
    detached = detached_rows(body, skipped)
    if detached:
        notes.warn(
            "The last rows stand apart and lack a first cell, but were read as data "
            f"({_quote(body, detached)}). If they are summaries, leave them out with ",
            option("skip_rows", detached),
            ".",
        )


def _find_header(grid: CellGrid, name: str, notes: Notes) -> int:
    """The first row that spans most of the table, unless a fuller row of words heads data below it."""
    kinds = ColumnKinds.of(grid)
    sample = first_rows(grid)
    widths = {number: len(cells) - cells.count("") for number, cells in sample.items()}
    top = min(sample)
    header = next((number for number, width in widths.items() if width > kinds.count / 2), top)
    for number, width in widths.items():
        if number > header and width > widths[header]:
            is_data_below = (_is_data(cells, grid) for later, cells in sample.items() if later > number)
            if not kinds.numeric or _is_data(sample[number], grid) or not any(is_data_below):
                break
            header = number

    cells = sample[header]
    over_numbers = [cells[position] for position in filled_positions(cells) if position in kinds.numeric]
    if all(is_number(cell) or is_missing(cell) for cell in over_numbers) and any(
        map(is_number, over_numbers)
    ):
        raise InputError(
            f"{name!r} seems to have no column names: it starts with data ({_quote(grid, [header])}). Add a "
            "row of names, or say which row has them, as in ",
            option("header", top),
            ".",
        )
    above = [number for number in sample if number < header]
    if above:
        notes.warn(
            f"Took row {header} for the column names and left out what is above it ({_quote(grid, above)}). "
            "If they are in another row, name it, as in ",
            option("header", above[-1]),
            ".",
        )
    return header


def _is_data(cells: list[Cell], grid: CellGrid) -> bool:
    """Whether the row has a measurement, a missing mark, or a label that other rows repeat."""
    if any(is_measurement(cell) or is_missing(cell) for cell in cells if cell != ""):
        return True
    others = [row for row in grid.rows(slice(-_COMPARED_ROWS, None)).values() if row != cells]
    for position in filled_positions(cells):
        column = [row[position] for row in others if position < len(row)]
        if column.count(cells[position]) > 1:
            return True
    return False


def _aligned(headings: list[str], body: CellGrid, sep: str, notes: Notes) -> list[str]:
    """Check that each line has a cell per name: one separator too many or too few shifts its values."""
    if sep != "," and _has_row_names(body, len(headings)):
        notes.warn("Each row has one cell more than the header. The first was taken for R's row names.")
        return ["", *headings]
    n_named = max((position + 1 for position, heading in enumerate(headings) if heading), default=0)
    overflows = body.extents > n_named
    too_long = body.numbers[overflows & (body.lengths > len(headings))].tolist()
    if too_long:
        others = f" (too many in {rows(too_long)})" if len(too_long) > 1 else ""
        raise InputError(
            f"The header has {len(headings)} cells, but row {too_long[0]} has {len(body[too_long[0]])}"
            f"{others}. Put quotes around any value that contains {sep!r}, or leave the row out with ",
            option("skip_rows", too_long[:1]),
            ". If the header or the separator was mistaken, give it, as in ",
            option("header", 2),
            " or ",
            option("sep", ";"),
            ".",
        )
    if 0 < overflows.mean() < 0.5:
        notes.warn(
            f"There are values to the right of the last column name ({rows(body.numbers[overflows])}). Check "
            f"that a stray {sep!r} has not pushed others into the wrong column."
        )
    codes, distinct_lengths = pd.factorize(body.lengths)
    commonest_length = distinct_lengths[np.bincount(codes).argmax()]
    uneven = (body.lengths < n_named) | (body.lengths > max(len(headings), commonest_length))
    if uneven.any():
        notes.warn(
            f"The header has {n_named} names, but the number of cells is "
            f"{listing(np.unique(body.lengths[uneven]))} in {rows(body.numbers[uneven])}. They were filled "
            "from the left: check that no value has slipped into another column."
        )
    return headings


def _has_row_names(body: CellGrid, n_headings: int) -> bool:
    """R's write.table starts each row with a name of its own, for which the header has no cell."""
    if (body.lengths != n_headings + 1).any() or (body.extents != body.lengths).any():
        return False
    return len(set(body.columns(1)[0].cells())) == len(body)
