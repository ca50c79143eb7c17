"""A document as one self-contained HTML page. All text is escaped here."""

import base64
import re
from collections.abc import Iterator, Sequence
from html import escape

from clusroc.reporting.document import Block, Bullets, Command, Document, Picture, Section
from clusroc.results.render import as_html
from clusroc.results.table import Table

_SHOWN_PIXELS_PER_INCH = 88
# The page holds text from a data file, so it may run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; --link: #0072B2; --shade: rgba(128,128,128,.11) }
@media (prefers-color-scheme: dark) { :root { --link: #56B4E9 } }
body { font: 15px/1.55 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1.2rem;
       overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.25; margin-bottom: .3rem }
h2 { font-size: 1.25rem; margin: 2.2rem 0 .6rem; border-bottom: 1px solid rgba(128,128,128,.4) }
p, li, figcaption { max-width: 52rem }
a { color: var(--link) }
nav a { margin-right: 1rem; display: inline-block }
table { font-size: .9em }
th, td { padding: .2em .55em !important }
.word { white-space: nowrap }
pre { background: var(--shade); padding: .7rem 1rem; white-space: pre-wrap; font-size: .88em }
figure { margin: 1.4rem 0 }
img { max-width: 100%; height: auto; background: white }
figcaption { font-size: .9em; opacity: .85 }
.alert { border-left: 4px solid #E69F00; background: rgba(230,159,0,.1); padding: .2rem 1rem;
         margin-top: 1.6rem }
.alert h2 { border: 0; margin-top: .6rem }
@media print {
  body { font-size: 10pt; margin: 0 } nav { display: none } table { font-size: 8pt }
  figure, tr, pre { break-inside: avoid } h2 { break-after: avoid }
}
"""


def as_page(document: Document) -> str:
    title, sections = document.title, document.sections
    links = (f'<a href="#part{i}">{escape(section.title)}</a>' for i, section in enumerate(sections))
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{escape(title)}</h1>\n<p>{escape(document.subtitle)}</p>\n<nav>{' '.join(links)}</nav>",
            *_sections_html(sections),
            "</body>\n</html>\n",
        ]
    )


def _sections_html(sections: Sequence[Section]) -> Iterator[str]:
    n_figures = 0
    for position, section in enumerate(sections):
        kind = ' class="alert"' if section.alert else ""
        yield f'<section id="part{position}"{kind}>\n<h2>{escape(section.title)}</h2>'
        for block in section.blocks:
            n_figures += isinstance(block, Picture)
            yield _block_html(block, n_figures)
        yield "</section>"


def _block_html(block: Block, figure_number: int) -> str:
    if isinstance(block, Table):
        return as_html(block, whole=True)
    if isinstance(block, Bullets):
        return "<ul>" + "".join(f"<li>{_prose(item)}</li>" for item in block.items) + "</ul>"
    if isinstance(block, Command):
        return f"<pre>{_prose(block.text)}</pre>"
    if isinstance(block, Picture):
        caption, data = escape(block.caption), base64.b64encode(block.png).decode("ascii")
        return (
            f'<figure><img alt="{escape(block.caption.partition(". ")[0])}" '
            f'width="{block.inches * _SHOWN_PIXELS_PER_INCH:.0f}" src="data:image/png;base64,{data}">\n'
            f"<figcaption><b>Figure {figure_number}.</b> {caption}</figcaption></figure>"
        )
    return f"<p>{_prose(block)}</p>"


def _prose(text: str) -> str:
    """A browser would break a line inside a flag, at its hyphens."""
    return re.sub(r"--[a-z][a-z-]*", r'<span class="word">\g<0></span>', escape(text))
