"""A sheet of an .xls or .ods workbook, or of an .xlsx that openpyxl refuses, as rows of cells."""

import html
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import Cell
from clusroc.files.formats.number_formats import shows_bounds
from clusroc.files.formats.sheets import (
    PREVIEW_ROWS,
    MergedRange,
    Rows,
    Sheet,
    as_cell,
    as_grid,
    choose_sheet,
)
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import FileOptions
from clusroc.files.source import SAVE_AGAIN, SourceFile, explained

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_BOUND_FORMAT = re.compile(r"<number:text>\s*(?:&lt;|&gt;|[>≤≥])".encode())
_XLSX_FORMAT = re.compile(rb'formatCode="([^"]*)"')
_XLSX_FORMULA = re.compile(rb"</(?:\w+:)?f>")
_XLSX_FORMULA_WITHOUT_RESULT = re.compile(rb"</(?:\w+:)?f>(?!\s*<(?:\w+:)?v>[^<])")
# A FORMAT record: its type, size and index, then the number of characters and whether each takes two bytes.
_XLS_FORMAT = re.compile(rb"\x1e\x04..[\x00-\xff][\x00\x01](.)\x00([\x00\x01])", re.DOTALL)


def read_other_sheet(
    source: SourceFile, options: FileOptions, needed: Sequence[Any], notes: Notes
) -> CellGrid:
    """As ``excel.read_sheet``. The library for these formats gives a cell's value, but not its look."""
    import python_calamine as calamine

    with explained(source.name, "an Excel workbook" if source.format == "excel" else "a workbook"):
        try:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        except calamine.CalamineError as error:
            if source.format != "xls":
                raise
            raise InputError(
                f"{source.name!r} is an old Excel workbook (.xls) that is damaged, a workbook with a "
                f"password, or another Office file. {SAVE_AGAIN}"
            ) from error
        with book:
            sheets = [
                Sheet(
                    about.name,
                    about.visible == calamine.SheetVisibleEnum.Visible,
                    partial(_preview, book, about.name),
                )
                for about in book.sheets_metadata
                if about.typ == calamine.SheetTypeEnum.WorkSheet
            ]
            title, remark = choose_sheet(sheets, source.name, options.sheet, needed)
            sheet = book.get_sheet_by_name(title)
            merged = [
                MergedRange(left + 1, top + 1, bottom + 1)
                for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
            ]
            if source.format == "ods":
                merged = list(_ods_merged(source, title))
            grid = as_grid(_rows(sheet), merged, f"Sheet {title!r} of {source.name!r}", remark, notes)
        if _has_bound_format(source):
            notes.warn(
                f"{source.name!r} has a number format that shows '<' or '>' before a number. Any cell with "
                "it was read as the bare number. Save the workbook as .xlsx in Excel or LibreOffice, and "
                "such cells are recognised."
            )
        if source.format == "excel" and _may_be_uncalculated(source):
            notes.warn(
                f"{source.name!r} has formulas that may never have been calculated, and were read as empty "
                "or 0. Open it in a spreadsheet program, let it calculate, and save it."
            )
    return grid


def _preview(book: Any, title: str) -> list[list[Cell]]:
    return list(islice(_rows(book.get_sheet_by_name(title)).values(), PREVIEW_ROWS))


def _rows(sheet: Any) -> Rows:
    rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
    return {number: list(map(as_cell, row)) for number, row in rows if any(value != "" for value in row)}


def _ods_merged(source: SourceFile, title: str) -> Iterator[MergedRange]:
    """The library reports merged cells for Excel's formats only."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        content = archive.read("content.xml")
    if b"number-rows-spanned" not in content:
        return
    sheet = None
    row = 1
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            sheet = element.get(f"{_ODS}name")
            row = 1
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 1
            for cell in element:
                span = int(cell.get(f"{_ODS}number-rows-spanned", 1))
                if sheet == title and span > 1:
                    yield MergedRange(column, row, row + span - 1)
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS}number-rows-repeated", 1))
            element.clear()


def _parts(source: SourceFile, pattern: str) -> Iterator[bytes]:
    """The members of a zipped workbook whose names end in the pattern."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for name in archive.namelist():
            if re.search(pattern + "$", name, re.IGNORECASE):
                yield archive.read(name)


def _has_bound_format(source: SourceFile) -> bool:
    if source.format == "ods":
        return any(map(_ODS_BOUND_FORMAT.search, _parts(source, r"^(?:content|styles)\.xml")))
    return any(map(shows_bounds, _xls_formats(source) if source.format == "xls" else _xlsx_formats(source)))


def _xls_formats(source: SourceFile) -> Iterator[str]:
    for record in _XLS_FORMAT.finditer(source.data):
        n_characters = record[1][0]
        is_wide = record[2] == b"\x01"
        size = 2 * n_characters if is_wide else n_characters
        text = source.data[record.end() : record.end() + size]
        yield text.decode("utf-16-le" if is_wide else "latin-1", "replace")


def _xlsx_formats(source: SourceFile) -> Iterator[str]:
    for styles in _parts(source, r"styles\.xml"):
        for code in _XLSX_FORMAT.findall(styles):
            yield html.unescape(code.decode("utf-8", "replace"))


def _may_be_uncalculated(source: SourceFile) -> bool:
    is_stale = any(b'fullCalcOnLoad="1"' in part for part in _parts(source, r"workbook\.xml"))
    suspect = _XLSX_FORMULA if is_stale else _XLSX_FORMULA_WITHOUT_RESULT
    return any(map(suspect.search, _parts(source, r"sheet\d*\.xml")))
