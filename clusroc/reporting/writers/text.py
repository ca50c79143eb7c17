"""A report for a terminal: the summary, and then a few tables or all of them."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from clusroc.messages import Call, Message
from clusroc.reporting.document import Command, Editor, paragraph_of
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.render import TEXT_WIDTH, as_text
from clusroc.results.table import Table, printable

_MOST_ROWS = 40


def as_brief_text(title: str, presentations: Sequence[Presentation], editor: Editor) -> str:
    parts = _opening(title, presentations, editor)
    for presentation in presentations:
        parts += [
            _compact(editor.table(_abridged(table))) for table in presentation.tables if table.in_terminal
        ]
    return _with_notes(parts, presentations, editor)


def as_full_text(
    title: str, presentations: Sequence[Presentation], details: Iterable[Table], editor: Editor
) -> str:
    parts = _opening(title, presentations, editor)
    for table in details:
        facts = tuple((name, editor.text(fact)) for name, fact in table.facts)
        edited = replace(table, facts=facts, notes=tuple(editor.notes(table.notes)))
        parts.append(as_text(edited, whole=True))
    return _with_notes(parts, presentations, editor)


def _opening(title: str, presentations: Sequence[Presentation], editor: Editor) -> list[str]:
    parts = [printable(title)]
    for block in editor.summary(presentations):
        text = printable(paragraph_of(block))
        # A command stays on one line, to be copied.
        parts.append(f"  {text}" if isinstance(block, Command) else _wrapped(text))
    return parts


def _abridged(table: PrintedTable) -> PrintedTable:
    n_rows = len(table.frame)
    if n_rows <= _MOST_ROWS:
        return table
    everything = Call("to_text(details=True)", command="--details")
    note = Message(f"These are the first {_MOST_ROWS} of {n_rows:,} rows; ", everything, " has them all.")
    return replace(table, frame=table.frame.head(_MOST_ROWS), notes=[note, *table.notes])


def _compact(table: PrintedTable) -> str:
    """With no empty line inside."""
    shown = table.for_screen()
    text = as_text(replace(shown, title=""), whole=True).replace("\n\n", "\n")
    return f"{_wrapped(printable(table.caption))}\n{text}"


def _with_notes(parts: Sequence[str], presentations: Sequence[Presentation], editor: Editor) -> str:
    notes = editor.notes(note for presentation in presentations for note in presentation.notes)
    last_part = as_text(Table("", pd.DataFrame(), notes=tuple(notes)))
    return "\n\n".join(filter(None, [*parts, last_part]))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, TEXT_WIDTH, break_on_hyphens=False)
