"""A document as one self-contained HTML page. All text is escaped here."""

import base64
import html
import re
from collections.abc import Iterator, Sequence

from clusroc.reporting.document import (
    INTERVAL,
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

_SHOWN_PIXELS_PER_INCH = 136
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
}
"""


def as_page(document: Document) -> str:
    title, sections = _escaped(document.title), document.sections
    links = (f'<a href="#part{i}">{_escaped(section.title)}</a>' for i, section in enumerate(sections))
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<link rel="icon" href="data:,">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{title}</h1>\n<p>{_escaped(document.subtitle)}</p>",
            *_sections(document, f"<nav>{' '.join(links)}</nav>"),
            "</body>\n</html>\n",
        ]
    )


def as_inset(document: Document) -> str:
    """For a notebook. A frame keeps the page's style in, and MathJax out."""
    # In a frame without an address, a link to a section would load the notebook itself.
    page = html.escape(re.sub("<nav>.*</nav>", "", as_page(document)))
    style = "width:100%;height:48rem;border:1px solid rgba(128,128,128,.4);resize:vertical"
    return f'<iframe sandbox title="{_escaped(document.title)}" style="{style}" srcdoc="{page}"></iframe>'


def _sections(document: Document, contents: str) -> Iterator[str]:
    for position, section in enumerate(document.sections):
        kind = ' class="small"' if section.is_small_print else ""
        yield f'<section id="part{position}"{kind}>\n<h2>{_escaped(section.title)}</h2>'
        yield from (_block(block, document) for block in section.blocks)
        yield "</section>" + contents * (position == 0)


def _block(block: Block, document: Document) -> str:
    if isinstance(block, PrintedTable):
        caption = f"<figcaption><b>{document.label(block)}.</b> {_prose(block.caption)}</figcaption>"
        tables = "".join(_table(rows, block.n_labels) for rows in page_wide_parts(block))
        notes = "".join(f'<p class="notes">{_prose(note)}</p>' for note in block.notes)
        return f"<figure>{caption}\n{tables}\n{notes}</figure>"
    if isinstance(block, Picture):
        data = base64.b64encode(block.drawing.content("svg")).decode("ascii")
        return (
            f'<figure><img alt="{_escaped(block.title)}" '
            f'width="{block.drawing.inches * _SHOWN_PIXELS_PER_INCH:.0f}" '
            f'src="data:image/svg+xml;base64,{data}">\n<figcaption><b>{document.label(block)}.</b> '
            f"{_prose(block.title)}. {_prose(block.legend)}</figcaption></figure>"
        )
    if isinstance(block, Bullets):
        return "<ul>" + "".join(f"<li>{_prose(item)}</li>" for item in block.items) + "</ul>"
    if isinstance(block, Command):
        return f"<pre>{_prose(block.text)}</pre>"
    if isinstance(block, Callout):
        kind = "callout alert" if block.is_alert else "callout"
        return f'<p class="{kind}"><b>{_prose(block.lead)}</b> {_prose(block.text)}</p>'
    return f"<p>{_prose(block)}</p>"


def _table(rows: Sequence[Sequence[str]], n_labels: int) -> str:
    header, *body = rows
    kinds = [' class="label"' if i < n_labels else "" for i in range(len(header))]
    head = "".join(
        f'<th scope="col"{kind}>{_prose(name)}</th>' for kind, name in zip(kinds, header, strict=True)
    )
    lines = (
        "".join(
            f'<td{kind} data-header="{_escaped(name)}">{f"<span>{_prose(cell)}</span>" if cell else ""}</td>'
            for kind, name, cell in zip(kinds, header, row, strict=True)
        )
        for row in body
    )
    kind = ' class="wide"' if sum(least_widths(rows)) > _PHONE_LETTERS else ""
    cells = "\n".join(f"<tr>{line}</tr>" for line in lines)
    table = f"<table{kind}><thead><tr>{head}</tr></thead>\n<tbody>{cells}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _prose(text: str) -> str:
    """A browser would break a line inside an interval, or at a flag's hyphens."""
    return _UNBROKEN.sub(r'<span class="whole">\g<0></span>', _escaped(text))
