"""A sheet of an .xlsx workbook, as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from clusroc.errors import ClusrocError, Notes, import_extra
from clusroc.files.columns.cells import UNCALCULATED, Cell
from clusroc.files.formats.number_formats import shown_bound
from clusroc.files.formats.other_workbooks import read_other_sheet
from clusroc.files.formats.sheets import (
    PREVIEW_ROWS,
    MergedRange,
    Rows,
    Sheet,
    as_cell,
    as_grid,
    choose_sheet,
    get,
    put,
)
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import FileOptions
from clusroc.files.source import SourceFile
from clusroc.wording import rows

# openpyxl's streaming mode, which large sheets need, does not report these.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')


class _SheetContent(NamedTuple):
    """One sheet's cells, with its raw XML for what the cells do not show, such as hidden rows."""

    title: str
    remark: str | None  # on the choice of the sheet
    cells: Rows
    xml: bytes


def read_sheet(source: SourceFile, options: FileOptions, needed: Sequence[Any], notes: Notes) -> CellGrid:
    """The rows that are not blank. ``needed`` names columns, which can tell one sheet from the others."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            sheet = _read_with_openpyxl(openpyxl, source, options.sheet, needed)
    except (ClusrocError, MemoryError):
        raise
    except Exception:
        # openpyxl sees how a cell looks, but refuses much that other programs write. calamine is lenient.
        return read_other_sheet(source, options, needed, notes)
    merged = []
    for reference in _MERGED.findall(sheet.xml):
        left, top, _, bottom = openpyxl.utils.range_boundaries(reference.decode())
        merged.append(MergedRange(left, top, bottom))
    grid = as_grid(sheet.cells, merged, f"Sheet {sheet.title!r} of {source.name!r}", sheet.remark, notes)
    hidden = sorted(
        set(map(int, _HIDDEN_ROW.findall(sheet.xml))).intersection(sheet.cells) - options.skip_rows
    )
    if hidden:
        notes.warn(f"Rows that are hidden or filtered out in the sheet were read too ({rows(hidden)}).")
    return grid


def _read_with_openpyxl(
    openpyxl: Any, source: SourceFile, wanted: Any, needed: Sequence[Any]
) -> _SheetContent:
    def workbook(*, results: bool) -> Any:
        stream = io.BytesIO(source.data)
        return closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False))

    with workbook(results=True) as book, zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        sheets = [
            Sheet(sheet.title, sheet.sheet_state == "visible", partial(_preview, sheet))
            for sheet in book.worksheets
        ]
        if not sheets:
            raise ValueError("openpyxl finds no sheet, as in a workbook saved as Strict Open XML")
        title, remark = choose_sheet(sheets, source.name, wanted, needed)
        xml = archive.read(book[title]._worksheet_path)
        cells, blank_results = _read_grid(book[title])
        if _FORMULA.search(xml):
            is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            with workbook(results=False) as formulas:
                _mark_uncalculated(cells, formulas[title], blank_results, is_stale)
    return _SheetContent(title, remark, cells, xml)


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state too small a range, which would cut the data short
    return enumerate(sheet.iter_rows(), 1)


def _preview(sheet: Any) -> list[list[Cell]]:
    preview = []
    for _, row in _rows(sheet):
        filled = [cell for cell in map(_cell, row) if cell != ""]
        if filled:
            preview.append(filled)
        if len(preview) == PREVIEW_ROWS:
            break
    return preview


def _read_grid(sheet: Any) -> tuple[Rows, set[tuple[int, int]]]:
    """The grid, and the places of the formulas whose saved result is empty text."""
    grid = {}
    blank_results = set()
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
    """The value, or the text that the sheet shows if its number format adds a meaning."""
    value = as_cell(cell.value)
    if isinstance(value, str):
        return value
    if isinstance(value, int) and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that the sheet shows as 007
    return shown_bound(value, cell.number_format or "") or value


def _mark_uncalculated(grid: Rows, sheet: Any, blank_results: set[tuple[int, int]], stale: bool) -> None:
    """Programs that write formulas without calculating them leave no result, or 0 for every one."""
    results = {
        (number, position): get(grid, number, position)
        for number, row in _rows(sheet)
        for position, cell in enumerate(row)
        if cell.data_type == "f"
    }
    are_placeholders = stale and all(result == 0 for result in results.values())
    for place, result in results.items():
        if are_placeholders or (result == "" and place not in blank_results):
            put(grid, *place, UNCALCULATED)
