"""A document as one self-contained HTML page. All text is escaped here."""

import base64
import html
import re
from collections.abc import Sequence
from dataclasses import replace

from clusroc.reporting.document import Block, Bullets, Command, Document, Section
from clusroc.reporting.writers.columns import INTERVAL, least_widths, page_wide_parts
from clusroc.results.presentation import Callout, PrintedFigure, PrintedTable
from clusroc.results.render import as_html
from clusroc.results.table import printable

_SHOWN_PIXELS_PER_INCH = 114
# A table that needs more letters across is shown on a phone as a list, row by row.
_PHONE_LETTERS = 46
# The page holds text from a data file, so it may run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_UNBROKEN = re.compile(rf"{INTERVAL.pattern}|--[a-z][a-z-]*")
_STYLE = """
:root { color-scheme: light dark; --link: #0072B2; --rule: 1px solid rgba(128,128,128,.7) }
@media (prefers-color-scheme: dark) { :root { --link: #56B4E9 } }
body { font: 15px/1.55 system-ui, sans-serif; max-width: 54rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: .3rem }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .6rem; border-bottom: 1px solid rgba(128,128,128,.3) }
a { color: var(--link) }
nav a { margin-right: 1rem; display: inline-block }
figure { margin: 1.4rem 0 }
figcaption, table { font-size: .9em }
.notes, .small p, .small li { font-size: .85em }
.notes { margin: .3rem 0 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: .4rem 0; border-top: var(--rule); border-bottom: var(--rule);
        font-variant-numeric: tabular-nums; min-width: 60% }
thead { border-bottom: var(--rule) }
th, td { padding: .25em .6em; text-align: right; vertical-align: top }
th { vertical-align: bottom }
.label { text-align: left }
.whole { white-space: nowrap }
pre { background: rgba(128,128,128,.11); padding: .7rem 1rem; white-space: pre-wrap; font-size: .85em }
img { display: block; max-width: 100%; height: auto; background: white; margin-bottom: .4rem }
.callout { border-left: 4px solid #009E73; background: rgba(0,158,115,.1); padding: .6rem 1rem }
.alert { border-color: #D55E00; background: rgba(213,94,0,.1) }
@media screen and (max-width: 44rem) {
  body { margin: 1rem auto } h1 { font-size: 1.3rem } table { font-size: .84em; width: 100% }
  th, td { padding: .25em .35em }
  .wide, .wide tbody, .wide tr { display: block } .wide thead { display: none }
  .wide tr + tr { border-top: 1px solid rgba(128,128,128,.3) }
  .wide td { display: flex; justify-content: space-between; gap: 1em; padding: .1em 0 }
  .wide td::before { content: attr(data-header); text-align: left; flex: 1 1 40%; min-width: 0 }
  .wide td.label { font-weight: 600; text-align: right; overflow-wrap: anywhere }
  .wide td[data-header=""] { text-align: left }
  .wide td[data-header=""]::before, .wide td:empty { display: none }
}
@media print {
  body { font-size: 10pt; margin: 0; max-width: none } nav { display: none } table { font-size: 8.5pt }
  img { zoom: .8 } figure, tr, pre { break-inside: avoid } h2 { break-after: avoid }
  :not(.appendix) + .appendix { break-before: page }
}
"""
# A notebook keeps only inline styles, and shows them on a light or a dark ground. The key is ``is_alert``.
_NOTEBOOK_BOXES = {
    False: "border-left:4px solid #009E73;background:rgba(0,158,115,.1);padding:.5em 1em",
    True: "border-left:4px solid #D55E00;background:rgba(213,94,0,.1);padding:.5em 1em",
}


def as_page(document: Document) -> str:
    """The whole page. The links to its sections follow the first section, so that the answer comes first."""
    title = _escaped(document.title)
    sections = [_section(section, position, document) for position, section in enumerate(document.sections)]
    links = [
        f'<a href="#part{position}">{_escaped(section.title)}</a>'
        for position, section in enumerate(document.sections)
    ]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<link rel="icon" href="data:,">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{title}</h1>\n<p>{_escaped(document.subtitle)}</p>",
        sections[0],
        f"<nav>{' '.join(links)}</nav>",
        *sections[1:],
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def as_notebook_output(document: Document) -> str:
    """The main part, with the methods folded away. Its CSS classes keep MathJax off dollar signs."""
    parts = [f'<p style="font-size:1.25em"><b>{_escaped(document.title)}</b></p>']
    for section in document.sections:
        if section.in_appendix or section.is_small_print:
            continue
        content = "\n".join(_notebook_block(block, document) for block in section.blocks)
        heading = f"<b>{_escaped(section.title)}</b>"
        if section.title == "Summary":
            parts.append(content)
        elif section.title == "Methods":
            parts.append(f"<details><summary>{heading}</summary>{content}</details>")
        else:
            parts.append(f'<p style="font-size:1.1em;margin-top:1.2em">{heading}</p>{content}')
    content = "\n".join(parts)
    return f'<div class="clusroc tex2jax_ignore mathjax_ignore" style="max-width:60em">{content}</div>'


def _notebook_block(block: Block, document: Document) -> str:
    if isinstance(block, PrintedTable):
        title = f"{document.label(block)}. {block.caption}"
        return as_html(replace(block.for_screen(), title=printable(title)), whole=True)
    if isinstance(block, PrintedFigure):
        style = f"display:inline-block;vertical-align:top;margin:.5em 1em .5em 0;width:{_pixels(block)}px"
        image = _image(block, document)
        caption = _figure_caption(block, document)
        return f'<div style="{style};max-width:100%">{image}<div style="font-size:.9em">{caption}</div></div>'
    if isinstance(block, Callout):
        return f'<p style="{_NOTEBOOK_BOXES[block.is_alert]}">{_callout(block)}</p>'
    return _block(block, document)


def _section(section: Section, position: int, document: Document) -> str:
    attribute = ""
    if section.is_small_print or section.in_appendix:
        attribute = ' class="small"' if section.is_small_print else ' class="appendix"'
    blocks = "\n".join(_block(block, document) for block in section.blocks)
    heading = f"<h2>{_escaped(section.title)}</h2>"
    return f'<section id="part{position}"{attribute}>\n{heading}\n{blocks}\n</section>'


def _block(block: Block, document: Document) -> str:
    if isinstance(block, PrintedTable):
        caption = f"<figcaption><b>{document.label(block)}.</b> {_prose(block.caption)}</figcaption>"
        tables = "".join(_table(rows, block.n_labels) for rows in page_wide_parts(block))
        notes = "".join(f'<p class="notes">{_prose(note)}</p>' for note in block.notes)
        return f"<figure>{caption}\n{tables}\n{notes}</figure>"
    if isinstance(block, PrintedFigure):
        caption = f"<figcaption>{_figure_caption(block, document)}</figcaption>"
        return f"<figure>{_image(block, document)}\n{caption}</figure>"
    if isinstance(block, Bullets):
        return "<ul>" + "".join(f"<li>{_prose(item)}</li>" for item in block.items) + "</ul>"
    if isinstance(block, Command):
        return f"<pre>{_prose(block.text)}</pre>"
    if isinstance(block, Callout):
        css_class = "callout alert" if block.is_alert else "callout"
        return f'<p class="{css_class}">{_callout(block)}</p>'
    return f"<p>{_prose(block)}</p>"


def _callout(callout: Callout) -> str:
    return f"<b>{_prose(callout.lead)}</b> {_prose(callout.text)}"


def _image(figure: PrintedFigure, document: Document) -> str:
    data = base64.b64encode(document.drawing(figure).content("svg")).decode("ascii")
    source = f"data:image/svg+xml;base64,{data}"
    return f'<img alt="{_escaped(figure.title)}" width="{_pixels(figure)}" src="{source}">'


def _pixels(figure: PrintedFigure) -> int:
    return round(figure.width * _SHOWN_PIXELS_PER_INCH)


def _figure_caption(figure: PrintedFigure, document: Document) -> str:
    return f"<b>{document.label(figure)}.</b> {_prose(figure.title)}. {_prose(figure.legend)}"


def _table(rows: Sequence[Sequence[str]], n_labels: int) -> str:
    """From rows of text, the header first. The first ``n_labels`` columns are words, and go to the left."""
    header, *body = rows
    attributes = [' class="label"' if column < n_labels else "" for column in range(len(header))]
    head = "".join(
        f'<th scope="col"{attribute}>{_prose(name)}</th>'
        for attribute, name in zip(attributes, header, strict=True)
    )
    lines = ["<tr>" + "".join(map(_cell, row, header, attributes)) + "</tr>\n" for row in body]
    wide = ' class="wide"' if sum(least_widths(rows)) > _PHONE_LETTERS else ""
    table = f"<table{wide}><thead><tr>{head}</tr></thead>\n<tbody>{''.join(lines)}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _cell(text: str, header: str, attribute: str) -> str:
    """One cell. It carries its header, which a phone shows beside it."""
    content = f"<span>{_prose(text)}</span>" if text else ""
    return f'<td{attribute} data-header="{_escaped(header)}">{content}</td>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _prose(text: str) -> str:
    """Escaped text, in which no line may break inside an interval or at a flag's hyphens."""
    return _UNBROKEN.sub(r'<span class="whole">\g<0></span>', _escaped(text))
