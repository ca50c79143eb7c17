"""Find the table among a sheet's titles, units, totals and footnotes."""

import re

import numpy as np
import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.blocks import grid_columns
from clusroc.files.cells import UNCALCULATED, Cell, is_measurement, is_missing, is_number
from clusroc.files.grid import Grid
from clusroc.files.numerals import OTHER, read_numerals
from clusroc.files.options import FileOptions, option
from clusroc.files.table import Table
from clusroc.wording import label_text, listing, rows

_SAMPLE_ROWS = 200
_JUDGED_CELLS = 20
_MOST_FOOTER_ROWS = 20
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|totale?|totaal|sum|summe|somme|suma|gesamt|mean|average|median|mittelwert"
    r"|moyenne)(?: ?\(.*\))?:?",
    re.IGNORECASE,
)
# Too much like labels or names to start a footer, but they can follow a total.
_FURTHER_SUMMARY = re.compile(r"(?:n|count|min|max|minimum|maximum|sd|se|sem|std|stdev):?", re.IGNORECASE)


def find_table(grid: Grid, name: str, options: FileOptions, notes: Notes, sep: str | None = None) -> Table:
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
    left_out = _not_data(body, grid[header])
    for what, found in left_out.items():
        if found:
            notes.warn(f"Left out {what} ({_quote(body, found)}).")
    body = body.without(number for found in left_out.values() for number in found)
    if not body:
        raise InputError(f"{name!r} has column names (row {header}) but no rows of data below them.")
    if sep is not None:
        headings = _align(headings, body, sep, notes)
    headings += [""] * (body.extents.max() - len(headings))
    used = [position for position, heading in enumerate(headings) if heading or body.is_filled(position)]
    columns = {
        position: (headings[position], column) for position, column in grid_columns(body, used).items()
    }
    return Table.from_columns(columns, body.numbers, notes, decimal=options.decimal, sep=sep)


def _filled(cells: list[Cell]) -> list[int]:
    return [position for position, cell in enumerate(cells) if cell != ""]


def _quote(grid: Grid, numbers: list[int]) -> str:
    start = " ".join(label_text(cell) for cell in grid[numbers[0]] if cell not in ("", UNCALCULATED))
    return f"{rows(numbers)}: {start[:40] + '...' * (len(start) > 40)!r}"


def _column_kinds(grid: Grid) -> tuple[set[int], set[int]]:
    """Positions of the columns that mostly hold numbers, and of those that mostly hold text."""
    sample = grid.rows(slice(_SAMPLE_ROWS))
    width = int(np.sort(sample.extents)[len(sample) // 2])  # no column beyond is half filled
    cells = sample.columns(0, width)
    present = cells.sizes.reshape(len(sample), width) > 0
    judged = present & (np.cumsum(present[::-1], axis=0, dtype=np.int16)[::-1] <= _JUDGED_CELLS)
    codes, distinct = cells.take(judged.ravel()).factorize()
    fits = read_numerals(distinct)[0] != OTHER
    fits[~fits] = [is_number(cell) or is_missing(cell) for cell in distinct.take(~fits).cells()]
    numeric = 2 * np.bincount(np.nonzero(judged)[1], fits[codes], width) >= judged.sum(axis=0)
    filled = 2 * present.sum(axis=0) >= len(sample)
    return set(np.flatnonzero(filled & numeric).tolist()), set(np.flatnonzero(filled & ~numeric).tolist())


def _find_header(grid: Grid, name: str, notes: Notes) -> int:
    """The first row that spans most of the table, unless a fuller row of words follows it."""
    numeric, textual = _column_kinds(grid)
    widths = grid.rows(slice(_SAMPLE_ROWS)).filled_counts()
    n_columns, top = len(numeric | textual), min(widths)
    header = next((row for row, width in widths.items() if 2 * width > n_columns), top)
    for number, width in widths.items():
        if number > header and width > widths[header]:
            if not numeric or _is_data(grid[number], grid):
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


def _is_data(cells: list[Cell], grid: Grid) -> bool:
    """Whether the row has a measurement, a missing mark, or a label that other rows repeat."""
    if any(is_measurement(cell) or is_missing(cell) for cell in cells if cell != ""):
        return True
    others = [row for row in grid.rows(slice(-_SAMPLE_ROWS, None)).values() if row != cells]
    return any(
        sum(row[position : position + 1] == [cells[position]] for row in others) > 1
        for position in _filled(cells)
    )


def _not_data(body: Grid, header: list[Cell]) -> dict[str, list[int]]:
    if len(_filled(header)) < 2 or not body:
        return {}
    numeric, textual = _column_kinds(body)
    first = next(iter(body))
    filled = _filled(body[first])
    is_units = (
        len(body) > 2
        and bool(textual)
        and numeric.issuperset(filled)
        and not any(is_measurement(cell) or cell == UNCALCULATED for cell in body[first])
    )
    alike = body.numbers_with(start := _filled(header)[0], header[start])
    footer = _footer(body, numeric, textual)
    return {
        "the units below the column names": [first] if is_units and first not in footer else [],
        "a repeat of the column names": [number for number in alike if body[number] == header],
        "the totals or remarks below the data": footer,
    }


def _footer(body: Grid, numeric: set[int], textual: set[int]) -> list[int]:
    """The last rows, for as long as each is a lone remark, or a word such as 'Total' among numbers."""
    footer: list[int] = []
    unconfirmed: list[int] = []
    left_edge = min(numeric | textual, default=0)
    for number in body.numbers[:0:-1][:_MOST_FOOTER_ROWS].tolist():
        cells = body[number]
        filled = _filled(cells)
        position, word = filled[0], cells[filled[0]]
        if not isinstance(word, str) or is_number(word) or is_missing(word):
            break
        is_remark = len(numeric | textual) > 2 and position <= left_edge and len(filled) == 1
        is_set_apart = number - 1 not in body and len(filled) == 2 and len(numeric | textual) > 4
        is_alone = all(is_missing(cells[other]) for other in filled[1:] if other in textual)
        uses = len(body.numbers_with(position, word)) if is_alone else 0
        if is_remark or is_set_apart or (uses == 1 and _SUMMARY.fullmatch(word)):
            footer += [*unconfirmed, number]
            unconfirmed = []
        elif uses == 1 and _FURTHER_SUMMARY.fullmatch(word):
            unconfirmed.append(number)
        else:
            break
    return footer[::-1]


def _align(headings: list[str], body: Grid, sep: str, notes: Notes) -> list[str]:
    """Check that each line has a cell per name: one separator too many or too few shifts its values."""
    lengths, extents = body.lengths, body.extents
    named = max(position for position, heading in enumerate(headings) if heading) + 1 if any(headings) else 0
    if sep != "," and (lengths == len(headings) + 1).all() and (extents == lengths).all():
        if len(body.columns(0, 1).factorize()[1]) == len(body):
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
