"""A sheet of an .xlsx workbook, as rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, TypeAlias

from clusroc.errors import InputError, Notes, import_extra
from clusroc.files.cells import UNCALCULATED, Cell, is_number
from clusroc.files.grid import Grid
from clusroc.files.names import match_name, matching, tidy
from clusroc.files.number_formats import shown_bound
from clusroc.files.options import FileOptions, option
from clusroc.files.source import Source, explained
from clusroc.messages import Message
from clusroc.wording import listing, rows

Rows: TypeAlias = dict[int, list[Cell]]

_PREVIEW_ROWS = 60
# openpyxl's streaming mode, which large sheets need, does not report these.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_ESCAPED_CONTROL = re.compile(r"_x00[01][0-9A-F]_")


def read_sheet(source: Source, options: FileOptions, needed: Sequence[Any], notes: Notes) -> Grid:
    """The rows that are not blank. ``needed`` names columns, which can tell one sheet from the others."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")

    def workbook(*, results: bool) -> Any:
        stream = io.BytesIO(source.data)
        return closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False))

    with explained(source.name, "an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        with workbook(results=True) as book, zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            sheet, remark = _choose_sheet(book.worksheets, source.name, options.sheet, needed)
            xml = archive.read(sheet._worksheet_path)
            grid, blank_results = _read_grid(sheet)
            if _FORMULA.search(xml):
                stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
                with workbook(results=False) as formulas:
                    _mark_uncalculated(grid, formulas[sheet.title], blank_results, stale)
    if not grid:
        raise InputError(f"Sheet {sheet.title!r} of {source.name!r} is empty.")
    if remark:
        notes.warn(remark)
    _fill_merged(grid, [openpyxl.utils.range_boundaries(ref.decode()) for ref in _MERGED.findall(xml)], notes)
    if hidden := sorted(grid.keys() & set(map(int, _HIDDEN_ROW.findall(xml))) - options.skip_rows):
        notes.warn(f"Rows that are hidden or filtered out in the sheet were read too ({rows(hidden)}).")
    return Grid.of_rows(sorted(grid.items()))


def _choose_sheet(sheets: list[Any], name: str, wanted: Any, needed: Sequence[Any]) -> tuple[Any, str | None]:
    """The sheet, and a note if the user did not name it and there was a choice."""
    by_title = {sheet.title: sheet for sheet in sheets}
    if wanted is not None:
        if not str(wanted).isdecimal() or (isinstance(wanted, str) and matching(wanted, list(by_title))):
            return by_title[match_name(wanted, by_title, "sheet")], None
        if not 1 <= int(wanted) <= len(sheets):
            raise InputError(
                f"There is no sheet {wanted} in {name!r}. Give a name, or a position counted from 1: "
                f"the sheets are {listing(by_title, 15)}."
            )
        sheet = sheets[int(wanted) - 1]
        remark = f"Read {sheet.title!r}, which is sheet {wanted} counted from 1."  # pandas counts from 0
        return sheet, remark if len(sheets) > 1 else None
    previews = {sheet.title: preview for sheet in sheets if (preview := _preview(sheet))}
    if len(previews) < 2:
        return by_title[next(iter(previews or by_title))], None
    titles = list(previews)
    for suits in (
        lambda title: by_title[title].sheet_state == "visible",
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
    return by_title[titles[0]], Message(
        f"Read the sheet {titles[0]!r} and not {listing(others)}. To read another, name it, as in ",
        option("sheet", others[0]),
        ".",
    )


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state too small a range, which would cut the data short
    return enumerate(sheet.iter_rows(), 1)


def _preview(sheet: Any) -> list[list[Cell]]:
    filled = ([cell for cell in map(_cell, row) if cell != ""] for _, row in _rows(sheet))
    return list(islice(filter(None, filled), _PREVIEW_ROWS))


def _has_columns(preview: list[list[Cell]], needed: Sequence[Any]) -> bool:
    return any(all(matching(name, list(map(str, cells))) for name in needed) for cells in preview)


def _is_table(preview: list[list[Cell]]) -> bool:
    return sum(len(cells) > 1 and any(map(is_number, cells)) for cells in preview) > 1


def _read_grid(sheet: Any) -> tuple[Rows, set[tuple[int, int]]]:
    """The grid, and the places of the formulas whose saved result is empty text."""
    grid, blank_results = {}, set()
    for number, row in _rows(sheet):
        cells = list(map(_cell, row))
        blank_results |= {
            (number, position)
            for position, cell in enumerate(row)
            if cells[position] == "" and cell.data_type in ("str", "s")
        }
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            grid[number] = cells
    return grid, blank_results


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(_ESCAPED_CONTROL.sub(lambda match: chr(int(match[0][2:6], 16)), value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that the sheet shows as 007
    if isinstance(value, int | float):
        return shown_bound(value, cell.number_format or "") or value
    # As text, a measurement that the spreadsheet turned into a date is reported, not read as a serial number.
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.date) else str(value)


def _put(grid: Rows, row: int, position: int, cell: Cell) -> None:
    cells = grid.setdefault(row, [])
    cells += [""] * (position + 1 - len(cells))
    cells[position] = cell


def _get(grid: Rows, row: int, position: int) -> Cell:
    cells = grid.get(row, [])
    return cells[position] if position < len(cells) else ""


def _mark_uncalculated(grid: Rows, sheet: Any, blank_results: set[tuple[int, int]], stale: bool) -> None:
    """Programs that write formulas without calculating them leave no result, or 0 for every one."""
    results = {
        (number, position): _get(grid, number, position)
        for number, row in _rows(sheet)
        for position, cell in enumerate(row)
        if cell.data_type == "f"
    }
    placeholders = stale and all(result == 0 for result in results.values())
    for place, result in results.items():
        if placeholders or (result == "" and place not in blank_results):
            _put(grid, *place, UNCALCULATED)


def _fill_merged(grid: Rows, ranges: list[tuple[int, int, int, int]], notes: Notes) -> None:
    """A cell merged down several rows, as a clinic's name often is, belongs to each of them."""
    filled = set()
    for left, top, _, bottom in ranges:
        cell = _get(grid, top, left - 1)
        for row in range(top + 1, bottom + 1) if cell != "" else ():
            if row in grid:
                _put(grid, row, left - 1, cell)
                filled.add(row)
    if filled:
        notes.warn(f"Cells merged over several rows were repeated in each ({rows(sorted(filled))}).")
