"""A document as an Excel workbook: its text, a sheet per table, and the numbers at full precision."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side

from clusroc.reporting.document import Bullets, Callout, Command, Document, Picture, PrintedTable, Section
from clusroc.results.table import printable
from clusroc.wording import plain

_BOLD, _RULED = Font("Calibri", 11, bold=True), Border(bottom=Side("thin"))
_LONGEST_SHEET_NAME, _TALLEST_ROW = 31, 409


def as_xlsx(document: Document, frames: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook()
    book.properties.creator = None
    text = book.active
    text.title, text.column_dimensions["A"].width = "Report", 120
    lines = [(document.title, True), (document.subtitle, False)]
    for section in document.sections:
        lines += [("", False), (section.title, True), *((line, False) for line in _lines(section, document))]
    unrounded = (
        "The sheets after the tables hold the results unrounded, with cut-offs on the formula's scale."
    )
    lines += [("", False), (unrounded, False)]
    for number, (line, is_heading) in enumerate(lines, 1):
        (cell,) = _write(text, number, [line], bold=is_heading)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        # Not every program fits a row to its wrapped text.
        text.row_dimensions[number].height = min(15 * (1 + len(line) // 115), _TALLEST_ROW)
    for grid in document.tables:
        label = document.label(grid)
        sheet = book.create_sheet(f"{label} {grid.name}"[:_LONGEST_SHEET_NAME])
        _write(sheet, 1, [f"{label}. {grid.caption}"], bold=True)
        _table(sheet, 3, grid.rows, grid.n_labels)
        for number, note in enumerate(grid.notes, len(grid.frame) + 5):
            _write(sheet, number, [note])
    for name, frame in frames.items():
        rows = [list(frame.columns), *map(list, frame.itertuples(index=False))]
        _table(book.create_sheet(name[:_LONGEST_SHEET_NAME]), 1, rows, 0)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _lines(section: Section, document: Document) -> Iterator[str]:
    for block in section.blocks:
        if isinstance(block, PrintedTable):
            yield f"{document.label(block)}, on its own sheet. {block.caption}"
        elif isinstance(block, Bullets):
            yield from block.items
        elif isinstance(block, Callout):
            yield f"{block.lead} {block.text}"
        elif not isinstance(block, Picture):
            yield block.text if isinstance(block, Command) else block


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
            cell.data_type, cell.quotePrefix = "s", cell.value.lstrip().startswith(("=", "+", "-", "@"))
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
