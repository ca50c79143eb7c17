"""A document as a Word file, with real tables and Word's own styles."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from clusroc.reporting.document import (
    INTERVAL,
    LINE_WIDTH,
    Block,
    Bullets,
    Callout,
    Command,
    Document,
    Picture,
    PrintedTable,
    least_widths,
    page_wide_parts,
)
from clusroc.results.table import printable

_PAGE, _MARGIN = (Mm(210), Mm(297)), Mm(22)
_TEXT_WIDTH = _PAGE[0] - 2 * _MARGIN
_MOST_ROWS_KEPT_TOGETHER = 20
# Size, bold, and the space before and after, in points.
_STYLES = {
    "Normal": (10, False, 0, 6),
    "Title": (16, True, 0, 6),
    "Heading 1": (13, True, 14, 4),
    "Caption": (9, False, 8, 4),
    "Table Text": (8.5, False, 1.5, 1.5),
    "Small Print": (8, False, 3, 3),
    "Command": (8, False, 2, 6),
}


def as_docx(document: Document) -> bytes:
    file = _blank()
    properties = file.core_properties
    properties.title, properties.author, properties.comments = printable(document.title)[:255], "", ""
    properties.last_modified_by = ""
    properties.created = properties.modified = datetime.now(UTC)
    _paragraph(file, document.title, "Title")
    _paragraph(file, document.subtitle)
    for section in document.sections:
        _paragraph(file, section.title, "Heading 1")
        for block, following in pairwise([*section.blocks, ""]):
            _add(file, block, document, "Small Print" if section.is_small_print else None)
            if isinstance(block, str) and isinstance(following, PrintedTable):
                file.paragraphs[-1].paragraph_format.keep_with_next = True
    stream = io.BytesIO()
    file.save(stream)
    return stream.getvalue()


def _blank() -> Any:
    file: Any = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = _PAGE
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    for name, (size, bold, before, after) in _STYLES.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        # The template's theme fonts would win over a named one.
        for element in style.element.xpath(".//w:rFonts | .//w:pBdr | ./w:rPr/w:spacing"):
            element.getparent().remove(element)
        style.font.name = "Courier New" if name == "Command" else "Arial"
        style.font.size, style.font.bold, style.font.color.rgb = Pt(size), bold, RGBColor(0, 0, 0)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.05
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("fldSimple", instr="PAGE"))
    return file


def _add(file: Any, block: Block, document: Document, style: str | None) -> None:
    if isinstance(block, PrintedTable):
        caption = _paragraph(file, block.caption, "Caption", lead=f"{document.label(block)}.")
        caption.paragraph_format.keep_with_next = True
        for position, rows in enumerate(page_wide_parts(block)):
            if position:
                continued = _paragraph(file, f"{document.label(block)}, continued", "Small Print")
                continued.paragraph_format.keep_with_next = True
            _table(file, rows, block.n_labels, has_notes=bool(block.notes))
        for note in block.notes or [""]:
            _paragraph(file, note, "Small Print")
    elif isinstance(block, Picture):
        holder, width = file.add_paragraph(), Inches(block.drawing.inches)
        shape = holder.add_run().add_picture(
            io.BytesIO(block.drawing.content("png")), min(width, _TEXT_WIDTH)
        )
        shape._inline.docPr.set("descr", printable(block.title))
        holder.alignment, spacing = WD_ALIGN_PARAGRAPH.CENTER, holder.paragraph_format
        spacing.keep_with_next, spacing.space_before, spacing.space_after = True, Pt(8), Pt(0)
        caption = _paragraph(file, f"{block.title}. {block.legend}", "Caption", f"{document.label(block)}.")
        caption.paragraph_format.keep_together = True
    elif isinstance(block, Bullets):
        for item in block.items:
            _paragraph(file, item, style or "List Bullet")
    elif isinstance(block, Command):
        _paragraph(file, block.text, "Command")
    elif isinstance(block, Callout):
        shade = _element("shd", val="clear", color="auto", fill="FBE5D6" if block.is_alert else "E2F0E9")
        _paragraph(file, block.text, lead=block.lead)._p.get_or_add_pPr().append(shade)
    else:
        _paragraph(file, block, style)


def _paragraph(file: Any, text: str, style: str | None = None, lead: str = "") -> Any:
    paragraph = file.add_paragraph(style=style)
    if lead:
        paragraph.add_run(f"{printable(lead)} ").bold = True
    paragraph.add_run(printable(text))
    return paragraph


def _table(file: Any, rows: Sequence[Sequence[str]], n_labels: int, *, has_notes: bool) -> None:
    """With rules above and below the header and at the foot, as journals set them."""
    widths, style = _widths(rows), file.styles["Table Text"].style_id
    table = file.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for position, texts in enumerate(rows):
        row, is_last = table.add_row(), position == len(rows) - 1
        flags = row._tr.get_or_add_trPr()
        flags.extend(map(_element, ["cantSplit", "tblHeader"] if position == 0 else ["cantSplit"]))
        sides = ("top", "bottom") if position == 0 else ("bottom",) * is_last
        for i, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by name it is looked up anew for each cell
            # A narrow cell then breaks before an interval, and not inside it.
            paragraph.add_run(INTERVAL.sub(lambda found: found[0].replace(" ", "\xa0"), text)).bold = (
                position == 0 or None
            )
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if i < n_labels else WD_ALIGN_PARAGRAPH.RIGHT
            is_short = len(rows) <= _MOST_ROWS_KEPT_TOGETHER
            paragraph.paragraph_format.keep_with_next = has_notes if is_last else is_short or position < 2
            if sides:
                borders = _element("tcBorders")
                borders.extend(_element(side, val="single", sz="6", color="000000") for side in sides)
                cell._tc.get_or_add_tcPr().append(borders)
            if position == 0:
                cell._tc.get_or_add_tcPr().append(_element("vAlign", val="bottom"))


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Room goes first to keeping cells on one line, and then headers."""
    letters, columns = np.array(least_widths(rows), dtype=float), list(zip(*rows, strict=True))
    for first_row in (1, 0):
        wanted = np.array([3 + min(max(map(len, column[first_row:]), default=0), 44) for column in columns])
        lacking = np.maximum(wanted - letters, 0)
        letters += lacking * np.clip((LINE_WIDTH - letters.sum()) / max(lacking.sum(), 1), 0, 1)
    return [int(size * _TEXT_WIDTH / max(letters.sum(), 0.9 * LINE_WIDTH)) for size in letters]


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})
