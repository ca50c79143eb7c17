"""A document as a Word file, with real tables and Word's own styles."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from xml.sax.saxutils import escape

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Emu, Inches, Mm, Pt, RGBColor

from clusroc.reporting.document import Bullets, Command, Document, Section
from clusroc.reporting.writers.columns import (
    INTERVAL,
    LINE_WIDTH,
    MARGIN_LETTERS,
    least_widths,
    page_wide_parts,
)
from clusroc.results.presentation import COLUMN_INCHES, Callout, PrintedFigure, PrintedTable
from clusroc.results.table import printable

_PAGE_WIDTH = Mm(210)
_PAGE_HEIGHT = Mm(297)
_MARGIN = Mm(20)
_TEXT_WIDTH = _PAGE_WIDTH - 2 * _MARGIN
_WIDEST_COLUMN_LETTERS = 44
_MOST_ROWS_KEPT_TOGETHER = 20
# Size, bold, and the space before and after, in points.
_STYLES = {
    "Normal": (10, False, 0, 6),
    "Title": (16, True, 0, 6),
    "Heading 1": (12, True, 10, 4),
    "Caption": (9, False, 8, 4),
    "Table Text": (8.5, False, 1, 1),
    "Small Print": (8, False, 3, 3),
    "Command": (8, False, 2, 6),
}


def as_docx(document: Document) -> bytes:
    file = _blank(document.title)
    _paragraph(file, document.title, "Title")
    if document.subtitle:
        _paragraph(file, document.subtitle, "Small Print")
    appendix = [section for section in document.sections if section.in_appendix]
    for section in document.sections:
        heading = _paragraph(file, section.title, "Heading 1")
        if appendix and section is appendix[0]:
            heading.paragraph_format.page_break_before = True
        _add_blocks(file, section, document)
    stream = io.BytesIO()
    file.save(stream)
    return stream.getvalue()


def _blank(title: str) -> Any:
    """An A4 file with our styles and page numbers, and no author."""
    file: Any = docx.Document()
    properties = file.core_properties
    properties.title = printable(title)[:255]
    properties.author = properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = datetime.now(UTC)
    page = file.sections[0]
    page.page_width = _PAGE_WIDTH
    page.page_height = _PAGE_HEIGHT
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    for name, (size, bold, before, after) in _STYLES.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        # The template's theme fonts would win over a named one.
        for element in style.element.xpath(".//w:rFonts | .//w:pBdr | ./w:rPr/w:spacing"):
            element.getparent().remove(element)
        style.font.name = "Courier New" if name == "Command" else "Arial"
        style.font.size = Pt(size)
        style.font.bold = bold
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1.05
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("fldSimple", instr="PAGE"))
    return file


def _add_blocks(file: Any, section: Section, document: Document) -> None:
    style = "Small Print" if section.is_small_print else None
    remaining = list(section.blocks)
    while remaining:
        block = remaining.pop(0)
        following = remaining[0] if remaining else None
        if isinstance(block, PrintedTable):
            _add_table(file, block, document.label(block))
        elif isinstance(block, PrintedFigure):
            row = [block]
            if isinstance(following, PrintedFigure) and max(block.width, following.width) <= COLUMN_INCHES:
                row.append(following)
                remaining.pop(0)
            _add_figures(file, row, document)
        elif isinstance(block, Bullets):
            for item in block.items:
                _paragraph(file, item, style or "List Bullet")
        elif isinstance(block, Command):
            _paragraph(file, block.text, "Command")
        elif isinstance(block, Callout):
            shade = _element("shd", val="clear", color="auto", fill="FBE5D6" if block.is_alert else "E2F0E9")
            _paragraph(file, block.text, lead=block.lead)._p.get_or_add_pPr().append(shade)
        else:
            paragraph = _paragraph(file, block, style)
            if isinstance(following, PrintedTable):
                paragraph.paragraph_format.keep_with_next = True


def _add_figures(file: Any, figures: Sequence[PrintedFigure], document: Document) -> None:
    """Side by side, with their captions below."""
    holder = file.add_paragraph()
    holder.alignment = WD_ALIGN_PARAGRAPH.CENTER
    holder.paragraph_format.keep_with_next = True
    holder.paragraph_format.space_before = Pt(6)
    holder.paragraph_format.space_after = Pt(0)
    room = _TEXT_WIDTH // len(figures) - Mm(1)
    for figure in figures:
        image = io.BytesIO(document.drawing(figure).content("png"))
        shape = holder.add_run().add_picture(image, min(Inches(figure.width), room))
        shape._inline.docPr.set("descr", printable(figure.title))
        for side in "LR":  # LibreOffice's own margins would push the second figure to the next line
            shape._inline.set(f"dist{side}", "0")
    places = [""] if len(figures) == 1 else [" (left)", " (right)"]
    for figure, place in zip(figures, places, strict=True):
        lead = f"{document.label(figure)}{place}."
        caption = _paragraph(file, f"{figure.title}. {figure.legend}", "Caption", lead)
        caption.paragraph_format.keep_together = True
        caption.paragraph_format.keep_with_next = figure is not figures[-1]
        caption.paragraph_format.space_before = Pt(2)


def _paragraph(file: Any, text: str, style: str | None = None, lead: str = "") -> Any:
    paragraph = file.add_paragraph()
    if style is not None:
        paragraph._p.style = _style_id(style)
    if lead:
        paragraph.add_run(f"{printable(lead)} ").bold = True
    paragraph.add_run(printable(text))
    return paragraph


def _style_id(name: str) -> str:
    """Looking a style up by its name reads all of the template's, each time."""
    return name.replace(" ", "")


def _add_table(file: Any, table: PrintedTable, label: str) -> None:
    caption = _paragraph(file, table.caption, "Caption", lead=f"{label}.")
    caption.paragraph_format.keep_with_next = True
    for position, rows in enumerate(page_wide_parts(table)):
        if position > 0:
            continued = _paragraph(file, f"{label}, continued", "Small Print")
            continued.paragraph_format.keep_with_next = True
        _add_grid(file, rows, table.n_labels, has_notes=bool(table.notes))
    for number, note in enumerate(table.notes, 1):
        _paragraph(file, note, "Small Print").paragraph_format.keep_with_next = number < len(table.notes)


def _add_grid(file: Any, rows: Sequence[Sequence[str]], n_labels: int, *, has_notes: bool) -> None:
    """With rules above and below the header and at the foot, as journals set them.

    The rows are written as XML, which is many times faster than python-docx's cells.
    """
    widths = _widths(rows)
    grid = file.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    is_short = len(rows) <= _MOST_ROWS_KEPT_TOGETHER
    for position, texts in enumerate(rows):
        is_header = position == 0
        is_last = position == len(rows) - 1
        stays_with_next = has_notes if is_last else is_short or position < 2
        cells = [
            _cell(text, width, column < n_labels, is_header, is_last, stays_with_next)
            for column, (text, width) in enumerate(zip(texts, widths, strict=True))
        ]
        repeated = "<w:tblHeader/>" if is_header else ""
        row = f"<w:tr {nsdecls('w')}><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(cells)}</w:tr>"
        grid._tbl.append(parse_xml(row))


def _cell(text: str, width: int, is_label: bool, is_header: bool, is_last: bool, keep: bool) -> str:
    rule = 'w:val="single" w:sz="6" w:color="000000"'
    cell = f'<w:tcW w:type="dxa" w:w="{Emu(width).twips}"/>'
    if is_header:
        cell += f'<w:tcBorders><w:top {rule}/><w:bottom {rule}/></w:tcBorders><w:vAlign w:val="bottom"/>'
    elif is_last:
        cell += f"<w:tcBorders><w:bottom {rule}/></w:tcBorders>"
    paragraph = (
        f'<w:pStyle w:val="{_style_id("Table Text")}"/><w:keepNext w:val="{int(keep)}"/>'
        f'<w:jc w:val="{"left" if is_label else "right"}"/>'
    )
    bold = "<w:rPr><w:b/></w:rPr>" if is_header else ""
    # A narrow cell then breaks before an interval, and not inside it.
    unbroken = INTERVAL.sub(lambda interval: interval[0].replace(" ", "\xa0"), text)
    run = f'<w:r>{bold}<w:t xml:space="preserve">{escape(unbroken)}</w:t></w:r>'
    return f"<w:tc><w:tcPr>{cell}</w:tcPr><w:p><w:pPr>{paragraph}</w:pPr>{run}</w:p></w:tc>"


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Spare room goes first to keeping the cells on one line, and then the headers."""
    letters = np.array(least_widths(rows), dtype=float)
    lengths = np.array([list(map(len, row)) for row in rows])
    for longest in (lengths[1:].max(axis=0, initial=0), lengths[0]):
        wanted = MARGIN_LETTERS + np.minimum(longest, _WIDEST_COLUMN_LETTERS)
        lacking = np.maximum(wanted - letters, 0)
        spare = LINE_WIDTH - letters.sum()
        letters += lacking * np.clip(spare / max(lacking.sum(), 1), 0, 1)
    letter_width = _TEXT_WIDTH / max(letters.sum(), 0.9 * LINE_WIDTH)
    return [int(n_letters * letter_width) for n_letters in letters]


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})
