"""What a report holds, in no format: sections of paragraphs, tables and pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from clusroc.results.table import Table


@dataclass(frozen=True)
class Picture:
    png: bytes
    inches: float
    caption: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Command:
    text: str


# A string is a paragraph.
Block: TypeAlias = str | Table | Picture | Bullets | Command


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    alert: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
