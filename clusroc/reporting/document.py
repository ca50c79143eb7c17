"""What a report holds, in no format: sections of paragraphs, tables and figures."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from clusroc.reporting.canvas import Drawing
from clusroc.results.presentation import PrintedTable

# About what a printed line holds.
LINE_WIDTH = 104
INTERVAL = re.compile(r"\((?:[^() ]{1,16}(?: to|,) [^() ]{1,16}|[\d.]+% CI)\)")


def page_wide_parts(table: PrintedTable) -> Iterator[list[list[str]]]:
    """A table's rows, in as many parts as it takes to fit a page. Each part repeats the labels."""
    rows = table.rows
    widths = least_widths(rows)
    labels = range(table.n_labels)
    others = range(table.n_labels, len(widths))
    room = max(LINE_WIDTH - sum(widths[: table.n_labels]), 1)
    n_parts = max(math.ceil(sum(widths[table.n_labels :]) / room), 1)
    size = max(math.ceil(len(others) / n_parts), 1)
    for start in range(0, max(len(others), 1), size):
        yield [[row[i] for i in (*labels, *others[start : start + size])] for row in rows]


def least_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Each column's letters and margin, if its cells break between words but not inside an interval."""
    return [
        3
        + max(
            min(len(piece), 30) for cell in column for piece in (*INTERVAL.findall(cell), *cell.split(), "")
        )
        for column in zip(*rows, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Picture:
    """``name`` goes into a file's name. ``legend`` explains the figure, after its ``title``."""

    name: str
    title: str
    legend: str
    drawing: Drawing


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Callout:
    """A paragraph in a box, whose ``lead`` is bold."""

    lead: str
    text: str
    is_alert: bool


# A string is a paragraph.
Block: TypeAlias = str | PrintedTable | Picture | Bullets | Command | Callout


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_small_print: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    @property
    def tables(self) -> list[PrintedTable]:
        return [
            block for section in self.sections for block in section.blocks if isinstance(block, PrintedTable)
        ]

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    def label(self, block: PrintedTable | Picture) -> str:
        """'Table 2' or 'Figure 1'."""
        if isinstance(block, PrintedTable):
            return f"Table {self.tables.index(block) + 1}"
        return f"Figure {self.pictures.index(block) + 1}"
