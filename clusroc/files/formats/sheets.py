"""What all workbooks share: the choice of a sheet, its cells, and merged ranges."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import Cell, is_number
from clusroc.files.layout.grid import CellGrid
from clusroc.files.names import match_name, matching, tidy
from clusroc.files.options import option
from clusroc.messages import Message
from clusroc.wording import listing, rows

# The rows that are not blank, by their number in the sheet.
Rows: TypeAlias = dict[int, list[Cell]]

PREVIEW_ROWS = 60
_ESCAPED_CONTROL = re.compile(r"_x00[01][0-9A-F]_")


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
    by_title = {sheet.title: sheet for sheet in sheets}
    if wanted is not None:
        if not str(wanted).isdecimal() or (isinstance(wanted, str) and matching(wanted, list(by_title))):
            return match_name(wanted, by_title, "sheet"), None
        if not 1 <= int(wanted) <= len(sheets):
            raise InputError(
                f"There is no sheet {wanted} in {name!r}. Give a name, or a position counted from 1: "
                f"the sheets are {listing(by_title, 15)}."
            )
        sheet = sheets[int(wanted) - 1]
        remark = f"Read {sheet.title!r}, which is sheet {wanted} counted from 1."  # pandas counts from 0
        return sheet.title, remark if len(sheets) > 1 else None
    previews = {sheet.title: preview for sheet in sheets if (preview := sheet.preview())}
    if len(previews) < 2:
        return next(iter(previews or by_title)), None
    titles = list(previews)
    for suits in (
        lambda title: by_title[title].visible,
        lambda title: _has_columns(previews[title], needed),
        lambda title: _is_table(previews[title]),
    ):
        titles = list(filter(suits, titles)) or titles
    if len(titles) > 1:
        raise InputError(
            f"{name!r} has data on the sheets {listing(titles, 15)}. Choose one, as in ",
            option("sheet", titles[0]),
            ".",
        )
    others = [title for title in previews if title not in titles]
    return titles[0], Message(
        f"Read the sheet {titles[0]!r} and not {listing(others)}. To read another, name it, as in ",
        option("sheet", others[0]),
        ".",
    )


def _has_columns(preview: list[list[Cell]], needed: Sequence[Any]) -> bool:
    return any(all(matching(name, list(map(str, cells))) for name in needed) for cells in preview)


def _is_table(preview: list[list[Cell]]) -> bool:
    return sum(len(cells) - cells.count("") > 1 and any(map(is_number, cells)) for cells in preview) > 1


def as_cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(_ESCAPED_CONTROL.sub(lambda match: chr(int(match[0][2:6], 16)), value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value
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
    grid: Rows, merged: Iterable[tuple[int, int, int]], name: str, remark: str | None, notes: Notes
) -> CellGrid:
    """``merged`` has the left column, top row and bottom row of each merged range, counted from 1."""
    if not grid:
        raise InputError(f"{name} is empty.")
    if remark:
        notes.warn(remark)
    _fill_merged(grid, merged, notes)
    return CellGrid.of_rows(grid)


def _fill_merged(grid: Rows, ranges: Iterable[tuple[int, int, int]], notes: Notes) -> None:
    """A cell merged down several rows, as a clinic's name often is, belongs to each of them."""
    filled = set()
    for left, top, bottom in ranges:
        cell = get(grid, top, left - 1)
        for row in range(top + 1, bottom + 1) if cell != "" else ():
            if row in grid:
                put(grid, row, left - 1, cell)
                filled.add(row)
    if filled:
        notes.warn(f"Cells merged over several rows were repeated in each ({rows(sorted(filled))}).")
