"""A sheet of an .xlsx workbook, as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any

from clusroc.errors import Notes, import_extra
from clusroc.files.columns.cells import UNCALCULATED, Cell
from clusroc.files.formats.number_formats import shown_bound
from clusroc.files.formats.sheets import PREVIEW_ROWS, Rows, Sheet, as_cell, as_grid, choose_sheet, get, put
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import FileOptions
from clusroc.files.source import SourceFile, explained
from clusroc.wording import rows

# openpyxl's streaming mode, which large sheets need, does not report these.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')


def read_sheet(source: SourceFile, options: FileOptions, needed: Sequence[Any], notes: Notes) -> CellGrid:
    """The rows that are not blank. ``needed`` names columns, which can tell one sheet from the others."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")

    def workbook(*, results: bool) -> Any:
        stream = io.BytesIO(source.data)
        return closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False))

    with explained(source.name, "an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        with workbook(results=True) as book, zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            sheets = [
                Sheet(sheet.title, sheet.sheet_state == "visible", partial(_preview, sheet))
                for sheet in book.worksheets
            ]
            title, remark = choose_sheet(sheets, source.name, options.sheet, needed)
            sheet = book[title]
            xml = archive.read(sheet._worksheet_path)
            grid, blank_results = _read_grid(sheet)
            if _FORMULA.search(xml):
                stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
                with workbook(results=False) as formulas:
                    _mark_uncalculated(grid, formulas[sheet.title], blank_results, stale)
    ranges = (openpyxl.utils.range_boundaries(ref.decode()) for ref in _MERGED.findall(xml))
    merged = [(left, top, bottom) for left, top, _, bottom in ranges]
    found = as_grid(grid, merged, f"Sheet {title!r} of {source.name!r}", remark, notes)
    if hidden := sorted(grid.keys() & set(map(int, _HIDDEN_ROW.findall(xml))) - options.skip_rows):
        notes.warn(f"Rows that are hidden or filtered out in the sheet were read too ({rows(hidden)}).")
    return found


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state too small a range, which would cut the data short
    return enumerate(sheet.iter_rows(), 1)


def _preview(sheet: Any) -> list[list[Cell]]:
    filled = ([cell for cell in map(_cell, row) if cell != ""] for _, row in _rows(sheet))
    return list(islice(filter(None, filled), PREVIEW_ROWS))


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
    placeholders = stale and all(result == 0 for result in results.values())
    for place, result in results.items():
        if placeholders or (result == "" and place not in blank_results):
            put(grid, *place, UNCALCULATED)
