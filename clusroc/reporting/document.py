"""What a report holds, in no format: sections of paragraphs, tables and figures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from clusroc.reporting.canvas import Drawing
from clusroc.results.table import printable

# About what a printed line holds.
LINE_WIDTH = 104
INTERVAL = re.compile(r"\((?:[^() ]{1,16}(?: to|,) [^() ]{1,16}|[\d.]+% CI)\)")


@dataclass(frozen=True, eq=False)
class Grid:
    """A table of text, whose first ``n_labels`` columns name the rows. ``name`` is a short one."""

    name: str
    caption: str
    frame: pd.DataFrame
    n_labels: int = 1
    notes: Sequence[str] = ()

    @property
    def rows(self) -> list[list[str]]:
        """The header first."""
        return [
            [printable(str(cell)) for cell in row]
            for row in (self.frame.columns, *self.frame.to_numpy().tolist())
        ]

    def parts(self) -> Iterator[list[list[str]]]:
        """Its rows, in as many tables as it takes to fit a page. Each repeats the labels."""
        rows = self.rows
        widths, labels = least_widths(rows), list(range(self.n_labels))
        others = range(self.n_labels, len(widths))
        room = max(LINE_WIDTH - sum(widths[: self.n_labels]), 1)
        n_parts = -(-sum(widths[self.n_labels :]) // room)
        size = max(-(-len(others) // max(n_parts, 1)), 1)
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
Block: TypeAlias = str | Grid | Picture | Bullets | Command | Callout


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
    def tables(self) -> list[Grid]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Grid)]

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    def label(self, block: Grid | Picture) -> str:
        """'Table 2' or 'Figure 1'."""
        if isinstance(block, Grid):
            return f"Table {self.tables.index(block) + 1}"
        return f"Figure {self.pictures.index(block) + 1}"
