"""Tables as text and as HTML."""

import textwrap
from html import escape

from clusroc.results.table import Table, printable

TEXT_WIDTH = 100
# Inline styles survive notebook viewers; inherited colours and a translucent grey suit any theme.
_RULE = "1px solid rgba(128,128,128,.55)"
_CELL = "padding:.2em .7em;white-space:nowrap;background:none;"


def as_text(table: Table, *, whole: bool = False) -> str:
    limit = {"most_rows": None} if whole else {}
    lines = [table.title]
    label_width = max((len(label) for label, _ in table.facts), default=0) + 1
    lines += [f"  {label + ':':<{label_width}} {value}" for label, value in table.facts]
    columns = []
    for cells, numeric in zip(table.cells(**limit), table.numeric(), strict=True):
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    if columns:
        lines += ["", *("  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True))]
    notes = [
        textwrap.fill(printable(note), TEXT_WIDTH, initial_indent="Note: ", subsequent_indent="      ")
        for note in table.footnotes(**limit)
    ]
    lines = [printable(line) for line in lines]
    return "\n".join([*lines, "", *notes] if notes else lines).lstrip("\n")


def as_html(table: Table, *, whole: bool = False) -> str:
    limit = {"most_rows": None} if whole else {}
    # The ignore classes keep MathJax from reading dollar signs in the data as formulas.
    parts = [
        '<div class="clusroc tex2jax_ignore mathjax_ignore" style="margin:.4em 0 1em;line-height:1.4">',
        f'<div style="font-weight:600">{escape(table.title)}</div>',
    ]
    if table.facts:
        # As blocks, so that a line breaks between two facts before it breaks within one.
        facts = " ".join(
            '<span style="display:inline-block;margin-right:1em">'
            f'<span style="opacity:.75">{escape(label)}:</span> {escape(value)}</span>'
            for label, value in table.facts
        )
        parts.append(f'<div style="font-size:.9em;max-width:60em">{facts}</div>')
    if len(table.frame.columns):
        aligns = ["right" if numeric else "left" for numeric in table.numeric()]
        header, *body = zip(*table.cells(**limit), strict=True)
        parts += [
            '<div style="overflow-x:auto"><table style="border-collapse:collapse;margin:.4em 0;color:inherit;'
            f'font-variant-numeric:tabular-nums;border-top:{_RULE};border-bottom:{_RULE}">',
            f"<thead>{_html_row('th', header, aligns, f'border-bottom:{_RULE}')}</thead>",
            f"<tbody>{''.join(_html_row('td', row, aligns) for row in body)}</tbody></table></div>",
        ]
    parts += [
        f'<div style="font-size:.9em;max-width:60em"><b>Note:</b> {escape(note)}</div>'
        for note in table.footnotes(**limit)
    ]
    return "\n".join([*parts, "</div>"])


def _html_row(tag: str, cells: tuple[str, ...], aligns: list[str], style: str = "") -> str:
    html = "".join(
        f'<{tag} style="{_CELL}text-align:{align};{style}">{escape(cell)}</{tag}>'
        for cell, align in zip(cells, aligns, strict=True)
    )
    return f"<tr>{html}</tr>"
