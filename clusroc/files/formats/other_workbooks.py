"""A sheet of an .xls or .ods workbook, as rows of cells."""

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
from clusroc.files.formats.sheets import PREVIEW_ROWS, Rows, Sheet, as_cell, as_grid, choose_sheet
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import FileOptions
from clusroc.files.source import SAVE_AGAIN, SourceFile, explained

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_BOUND_FORMAT = re.compile(r"<number:text>\s*(?:&lt;|&gt;|[>≤≥])".encode())
# A FORMAT record: its type, size and index, then the number of characters and whether each takes two bytes.
_XLS_FORMAT = re.compile(rb"\x1e\x04..[\x00-\xff][\x00\x01](.)\x00([\x00\x01])", re.DOTALL)


def read_other_sheet(
    source: SourceFile, options: FileOptions, needed: Sequence[Any], notes: Notes
) -> CellGrid:
    """As ``excel.read_sheet``. The library for these formats gives a cell's value, but not its look."""
    import python_calamine as calamine

    with explained(source.name, "a workbook"):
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
                (left + 1, top + 1, bottom + 1) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
            ]
            if source.format == "ods":
                merged = list(_ods_merged(source, title))
            grid = as_grid(_rows(sheet), merged, f"Sheet {title!r} of {source.name!r}", remark, notes)
        if _has_bound_format(source):
            notes.warn(
                f"{source.name!r} has a number format that shows '<' or '>' before a number. Any cell with "
                "it was read as the bare number. Save the workbook as .xlsx, where such cells are recognised."
            )
    return grid


def _preview(book: Any, title: str) -> list[list[Cell]]:
    return list(islice(_rows(book.get_sheet_by_name(title)).values(), PREVIEW_ROWS))


def _rows(sheet: Any) -> Rows:
    rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
    return {number: list(map(as_cell, row)) for number, row in rows if any(value != "" for value in row)}


def _ods_merged(source: SourceFile, title: str) -> Iterator[tuple[int, int, int]]:
    """The library reports merged cells for Excel's formats only."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        content = archive.read("content.xml")
    if b"number-rows-spanned" not in content:
        return
    sheet, row = None, 1
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            sheet, row = element.get(f"{_ODS}name"), 1
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 1
            for cell in element:
                if sheet == title and (span := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    yield column, row, row + span - 1
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS}number-rows-repeated", 1))
            element.clear()


def _has_bound_format(source: SourceFile) -> bool:
    if source.format == "xls":
        for record in _XLS_FORMAT.finditer(source.data):
            is_wide = record[2] == b"\x01"
            text = source.data[record.end() : record.end() + record[1][0] * (1 + is_wide)]
            if shows_bounds(text.decode("utf-16-le" if is_wide else "latin-1", "replace")):
                return True
        return False
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        parts = {"content.xml", "styles.xml"}.intersection(archive.namelist())
        return any(_ODS_BOUND_FORMAT.search(archive.read(part)) for part in parts)
