"""What all workbooks share: the choice of a sheet, its cells, and merged ranges."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import Cell, is_number
from clusroc.files.layout.grid import CellGrid
from clusroc.files.names import match_name, matching, tidy
from clusroc.files.options import option
from clusroc.messages import Message
from clusroc.wording import listing, plain, rows

# The rows that are not blank, by their number in the sheet.
Rows: TypeAlias = dict[int, list[Cell]]

PREVIEW_ROWS = 60
_ESCAPED_CONTROL = re.compile(r"_x00[01][0-9A-F]_")


class MergedRange(NamedTuple):
    """Its first column, first row and last row, counted from 1."""

    left: int
    top: int
    bottom: int


@dataclass(frozen=True)
class Sheet:
    """``preview`` gives the first rows that are not blank."""

    title: str
    visible: bool
    preview: Callable[[], list[list[Cell]]]


def choose_sheet(
    sheets: list[Sheet], name: str, wanted: Any, needed: Sequence[Any]
) -> tuple[str, str | None]:
    """The sheet's title, and a note if the user did not name it and there was a choice."""
    if wanted is not None:
        return _named_sheet([sheet.title for sheet in sheets], name, wanted)
    previews = {sheet.title: sheet.preview() for sheet in sheets}
    filled = [sheet for sheet in sheets if previews[sheet.title]]
    if len(filled) < 2:
        return (filled or sheets)[0].title, None
    # Each test narrows the choice, unless no sheet would be left.
    likely = [sheet for sheet in filled if sheet.visible] or filled
    likely = [sheet for sheet in likely if _has_columns(previews[sheet.title], needed)] or likely
    likely = [sheet for sheet in likely if _is_table(previews[sheet.title])] or likely
    title = likely[0].title
    if len(likely) > 1:
        raise InputError(
            f"{name!r} has data on the sheets {listing([sheet.title for sheet in likely], 15)}. Choose one, "
            "as in ",
            option("sheet", title),
            ".",
        )
    others = [sheet.title for sheet in filled if sheet.title != title]
    return title, Message(
        f"Read the sheet {title!r} and not {listing(others)}. To read another, name it, as in ",
        option("sheet", others[0]),
        ".",
    )


def _named_sheet(titles: list[str], name: str, wanted: Any) -> tuple[str, str | None]:
    """By its title or its position. A sheet may be called '2024'."""
    is_title = not str(wanted).isdecimal() or (isinstance(wanted, str) and matching(wanted, titles))
    if is_title:
        return match_name(wanted, titles, "sheet"), None
    if not 1 <= int(wanted) <= len(titles):
        raise InputError(
            f"There is no sheet {wanted} in {name!r}. Give a name, or a position counted from 1: "
            f"the sheets are {listing(titles, 15)}."
        )
    title = titles[int(wanted) - 1]
    remark = f"Read {title!r}, which is sheet {wanted} counted from 1."  # pandas counts from 0
    return title, remark if len(titles) > 1 else None


def _has_columns(preview: list[list[Cell]], needed: Sequence[Any]) -> bool:
    """Whether one row has all the needed names."""
    for cells in preview:
        headings = list(map(str, cells))
        if all(matching(name, headings) for name in needed):
            return True
    return False


def _is_table(preview: list[list[Cell]]) -> bool:
    """Whether two rows have a number and another cell, as notes and code books seldom do."""
    wide_rows = [cells for cells in preview if len(cells) - cells.count("") > 1]
    return sum(any(map(is_number, cells)) for cells in wide_rows) > 1


def as_cell(value: Any) -> Cell:
    """What a library gives for a cell, as text or a number."""
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(_ESCAPED_CONTROL.sub(lambda match: chr(int(match[0][2:6], 16)), value))
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | float | np.number):
        return plain(value)
    # As text, a measurement that the spreadsheet turned into a date is reported, not read as a serial number.
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.date) else str(value)


def put(grid: Rows, row: int, position: int, cell: Cell) -> None:
    cells = grid.setdefault(row, [])
    cells += [""] * (position + 1 - len(cells))
    cells[position] = cell


def get(grid: Rows, row: int, position: int) -> Cell:
    cells = grid.get(row, [])
    return cells[position] if position < len(cells) else ""


def as_grid(
    grid: Rows, merged: Iterable[MergedRange], name: str, remark: str | None, notes: Notes
) -> CellGrid:
    """The chosen sheet's rows, with merged cells repeated. ``remark`` is about that choice."""
    if not grid:
        raise InputError(f"{name} is empty.")
    if remark:
        notes.warn(remark)
    _fill_merged(grid, merged, notes)
    return CellGrid.of_rows(grid)


def _fill_merged(grid: Rows, ranges: Iterable[MergedRange], notes: Notes) -> None:
    """A cell merged down several rows, as a clinic's name often is, belongs to each of them."""
    filled = set()
    for left, top, bottom in ranges:
        cell = get(grid, top, left - 1)
        for row in range(top + 1, bottom + 1):
            if cell != "" and row in grid:
                put(grid, row, left - 1, cell)
                filled.add(row)
    if filled:
        notes.warn(f"Cells merged over several rows were repeated in each ({rows(sorted(filled))}).")
