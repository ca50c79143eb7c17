"""A document as an Excel workbook: its text, a sheet per table, and the numbers at full precision."""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
from lxml.etree import SerialisationError
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side

from clusroc.errors import InputError
from clusroc.reporting.document import Bullets, Document, Section, paragraph_of
from clusroc.results.presentation import PrintedFigure, PrintedTable
from clusroc.results.table import printable
from clusroc.wording import plain

_BOLD = Font("Calibri", 11, bold=True)
_RULED = Border(bottom=Side("thin"))
# Excel's own limits.
_LONGEST_SHEET_NAME = 31
_TALLEST_ROW = 409
_NOT_IN_A_SHEET_NAME = re.compile(r"[\\/*?:\[\]']")


def as_xlsx(document: Document, frames: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook()
    book.properties.creator = None
    _fill_with_text(book.active, document)
    for table in document.tables:
        label = document.label(table)
        sheet = _new_sheet(book, f"{label} {table.name}")
        _write(sheet, 1, [f"{label}. {table.caption}"], bold=True)
        _table(sheet, 3, table.rows, table.n_labels)
        for row, note in enumerate(table.notes, len(table.frame) + 5):
            _write(sheet, row, [note])
    for name, frame in frames.items():
        rows = [list(frame.columns), *map(list, frame.itertuples(index=False))]
        _table(_new_sheet(book, name), 1, rows, 0)
    return _saved(book)


def _saved(book: Workbook) -> bytes:
    """openpyxl passes each sheet through a temporary file, and with lxml a failure there is no OSError."""
    stream = io.BytesIO()
    try:
        book.save(stream)
    except (OSError, SerialisationError) as error:
        reason = getattr(error, "strerror", None) or f"its disk may be full ({error})"
        folder = "" if tempfile.tempdir is None else f" {tempfile.tempdir!r}"
        raise InputError(
            f"Cannot write the workbook in the folder for temporary files{folder}: {reason}. Free some "
            "space there, or set TMPDIR to another folder. No file was changed."
        ) from error
    return stream.getvalue()


def _new_sheet(book: Workbook, name: str) -> Any:
    """Two names that begin alike are told apart by a number."""
    allowed = _NOT_IN_A_SHEET_NAME.sub(" ", printable(name))[:_LONGEST_SHEET_NAME]
    if allowed.casefold() in map(str.casefold, book.sheetnames):
        suffix = f" {len(book.sheetnames) + 1}"
        allowed = allowed[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
    return book.create_sheet(allowed)


def _fill_with_text(sheet: Any, document: Document) -> None:
    sheet.title = "Report"
    sheet.column_dimensions["A"].width = 120
    lines = [(document.title, True), (document.subtitle, False)]
    for section in document.sections:
        lines += [("", False), (section.title, True)]
        lines += [(line, False) for line in _lines(section, document)]
    unrounded = (
        "The sheets after the tables hold the results unrounded, with thresholds on the formula's scale."
    )
    lines += [("", False), (unrounded, False)]
    for row, (line, is_heading) in enumerate(lines, 1):
        (cell,) = _write(sheet, row, [line], bold=is_heading)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        # Not every program fits a row to its wrapped text.
        sheet.row_dimensions[row].height = min(15 * (1 + len(line) // 115), _TALLEST_ROW)


def _lines(section: Section, document: Document) -> Iterator[str]:
    for block in section.blocks:
        if isinstance(block, PrintedTable):
            yield f"{document.label(block)}, on its own sheet. {block.caption}"
        elif isinstance(block, Bullets):
            yield from block.items
        elif not isinstance(block, PrintedFigure):
            yield paragraph_of(block)


def _table(sheet: Any, top: int, rows: list[list[Any]], n_labels: int) -> None:
    right = Alignment(horizontal="right")
    for number, row in enumerate(rows, top):
        cells = _write(sheet, number, row, bold=number == top)
        for cell in cells[n_labels:]:
            cell.alignment = right
    for cell, column in zip(sheet[top], zip(*rows, strict=True), strict=False):
        cell.border = _RULED
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        sheet.column_dimensions[cell.column_letter].width = min(longest + 3, 50)
    sheet.freeze_panes = f"A{top + 1}"


def _write(sheet: Any, row: int, values: Iterable[Any], *, bold: bool = False) -> list[Any]:
    cells = [sheet.cell(row, column, _storable(value)) for column, value in enumerate(values, 1)]
    for cell in cells:
        if isinstance(cell.value, str):
            # openpyxl takes '=1+1' for a formula and '#N/A' for an error. The prefix holds when it is edited.
            cell.data_type = "s"
            cell.quotePrefix = cell.value.lstrip().startswith(("=", "+", "-", "@"))
        if bold:
            cell.font = _BOLD
    return cells


def _storable(value: Any) -> Any:
    value = plain(value)
    if pd.isna(value) is True:
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value if isinstance(value, int | float) else printable(str(value)) or None
