"""Find the table among a sheet's titles, units, totals and footnotes."""

import numpy as np
import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.columns.blocks import grid_columns
from clusroc.files.columns.cells import UNCALCULATED, Cell, is_measurement, is_missing, is_number
from clusroc.files.layout.grid import CellGrid
from clusroc.files.layout.margins import SAMPLE_ROWS, column_kinds, doubtful_rows, filled_positions, not_data
from clusroc.files.options import FileOptions, option
from clusroc.files.table import RawTable
from clusroc.wording import label_text, listing, rows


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
    headings = [label_text(cell).replace(UNCALCULATED, "") for cell in grid[header]]
    body = grid.rows(slice(np.searchsorted(grid.numbers, header) + 1, None))
    left_out = not_data(body, grid[header])
    for what, found in left_out.items():
        if found:
            notes.warn(f"Left out {what} ({_quote(body, found)}).")
    body = body.without(number for found in left_out.values() for number in found)
    if not body:
        raise InputError(f"{name!r} has column names (row {header}) but no rows of data below them.")
    if doubtful := doubtful_rows(body):
        notes.warn(
            f"There are words and no number in the columns of numbers ({_quote(body, doubtful)}). If those "
            "are units or a footnote, leave them out with ",
            option("skip_rows", doubtful),
            ".",
        )
    if sep is not None:
        headings = _align(headings, body, sep, notes)
    headings += [""] * (body.extents.max() - len(headings))
    used = [position for position, heading in enumerate(headings) if heading or body.is_filled(position)]
    columns = {
        position: (headings[position], column) for position, column in grid_columns(body, used).items()
    }
    return RawTable.from_columns(columns, body.numbers, notes, decimal=options.decimal, sep=sep)


def _quote(grid: CellGrid, numbers: list[int]) -> str:
    start = " ".join(label_text(cell) for cell in grid[numbers[0]] if cell not in ("", UNCALCULATED))
    return f"{rows(numbers)}: {start[:40] + '...' * (len(start) > 40)!r}"


def _find_header(grid: CellGrid, name: str, notes: Notes) -> int:
    """The first row that spans most of the table, unless a fuller row of words heads data below it."""
    numeric, textual = column_kinds(grid)
    widths = grid.rows(slice(SAMPLE_ROWS)).filled_counts()
    n_columns, top = len(numeric | textual), min(widths)
    header = next((row for row, width in widths.items() if 2 * width > n_columns), top)
    for number, width in widths.items():
        if number > header and width > widths[header]:
            below = (_is_data(grid[later], grid) for later in widths if later > number)
            if not numeric or _is_data(grid[number], grid) or not any(below):
                break
            header = number
    above_numbers = [cell for position, cell in enumerate(grid[header]) if position in numeric and cell != ""]
    if all(is_number(c) or is_missing(c) for c in above_numbers) and any(map(is_number, above_numbers)):
        raise InputError(
            f"{name!r} seems to have no column names: it starts with data ({_quote(grid, [header])}). Add a "
            f"row of names, or say which row has them, as in ",
            option("header", top),
            ".",
        )
    if above := [number for number in widths if number < header]:
        notes.warn(
            f"Took row {header} for the column names and left out what is above it ({_quote(grid, above)}). "
            f"If they are in another row, name it, as in ",
            option("header", above[-1]),
            ".",
        )
    return header


def _is_data(cells: list[Cell], grid: CellGrid) -> bool:
    """Whether the row has a measurement, a missing mark, or a label that other rows repeat."""
    if any(is_measurement(cell) or is_missing(cell) for cell in cells if cell != ""):
        return True
    others = [row for row in grid.rows(slice(-SAMPLE_ROWS, None)).values() if row != cells]
    return any(
        sum(row[position : position + 1] == [cells[position]] for row in others) > 1
        for position in filled_positions(cells)
    )


def _align(headings: list[str], body: CellGrid, sep: str, notes: Notes) -> list[str]:
    """Check that each line has a cell per name: one separator too many or too few shifts its values."""
    lengths, extents = body.lengths, body.extents
    named = max(position for position, heading in enumerate(headings) if heading) + 1 if any(headings) else 0
    has_one_more = sep != "," and (lengths == len(headings) + 1).all() and (extents == lengths).all()
    if has_one_more and len(body.columns(0, 1).factorize()[1]) == len(body):
        notes.warn("Each row has one cell more than the header. The first was taken for R's row names.")
        return ["", *headings]
    long = body.numbers[(lengths > len(headings)) & (extents > named)].tolist()
    if long:
        raise InputError(
            f"The header has {len(headings)} cells, but row {long[0]} has {len(body[long[0]])}"
            f"{f' (too many in {rows(long)})' if len(long) > 1 else ''}. Put quotes around any value that "
            f"contains {sep!r}, or leave the row out with ",
            option("skip_rows", long[:1]),
            ". If the header or the separator was mistaken, give it, as in ",
            option("header", 2),
            " or ",
            option("sep", ";"),
            ".",
        )
    overflowing = body.numbers[extents > named]
    if 0 < 2 * len(overflowing) < len(body):
        notes.warn(
            f"There are values to the right of the last column name ({rows(overflowing)}). Check that a "
            f"stray {sep!r} has not pushed others into the wrong column."
        )
    codes, distinct = pd.factorize(lengths)
    usual = max(len(headings), distinct[np.bincount(codes).argmax()])
    if len(uneven := body.numbers[misfits := (lengths < named) | (lengths > usual)]):
        found = np.unique(lengths[misfits])
        notes.warn(
            f"The header has {named} names, but the number of cells is {listing(found)} in {rows(uneven)}. "
            "They were filled from the left: check that no value has slipped into another column."
        )
    return headings
