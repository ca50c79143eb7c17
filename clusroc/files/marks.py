"""Which entries of a column stand for a missing value."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from clusroc.files.cells import DASHES, SPREADSHEET_ERROR, Cell, is_missing, to_number
from clusroc.files.names import tidy
from clusroc.files.options import option
from clusroc.wording import label_text, listing, rows


class Marks:
    """The usual marks for a missing value, with the user's additions and exceptions."""

    def __init__(self, added: Iterable[Any] = (), kept: Iterable[Any] = ()) -> None:
        self.added = {tidy(label_text(mark)) for mark in added}
        self.kept = {tidy(label_text(mark)) for mark in kept}
        self.numbers = [number for mark in self.added if (number := to_number(mark, ".")) is not None]

    def among_numbers(self, cell: Cell) -> bool:
        return cell in self.added or (cell not in self.kept and is_missing(cell, among_numbers=True))

    def among_labels(self, labels: Collection[str]) -> set[str]:
        usual = {label for label in labels if is_missing(label)} - self.kept
        if any(label and not label.strip("+") for label in labels):  # a scale of -, +, ++
            usual -= DASHES
        return usual | self.added.intersection(labels)


@dataclass(frozen=True)
class Entries:
    """A column's cells with their row numbers, for messages that point at some of them."""

    name: str
    cells: Sequence[Cell]
    row_numbers: Sequence[int]

    def rows_of(self, wanted: Collection[Cell]) -> str:
        among = set(wanted)
        return rows([row for row, cell in zip(self.row_numbers, self.cells, strict=True) if cell in among])

    def point_at(self, wanted: Collection[Cell]) -> str:
        """``'<0.5', 'high' (rows 4, 9)``."""
        among = set(wanted)
        shown = [label_text(cell)[:40] for cell in dict.fromkeys(self.cells) if cell in among]
        return f"{listing(shown, 4)} ({self.rows_of(among)})"


def missing_remarks(entries: Entries, missing: Collection[Cell], marks: Marks, *, numeric: bool) -> list[str]:
    """Notes on the entries read as missing that could have meant something else."""
    texts = sorted(str(cell) for cell in missing if cell != "" and cell not in marks.added)
    errors = [text for text in texts if SPREADSHEET_ERROR.fullmatch(text)]
    doubtful = [text for text in texts if text not in errors and (not numeric or text.lower() == "none")]
    remarks = []
    if errors:
        remarks.append(
            f"Column {entries.name!r} has spreadsheet errors, which were read as missing: "
            f"{entries.point_at(errors)}."
        )
    if doubtful:
        remedy = option("labels", [entries.name]) if numeric else option("keep_values", doubtful[:1])
        remarks.append(
            f"Read {entries.point_at(doubtful)} in column {entries.name!r} as missing. "
            "If that is a label, pass " + remedy + "."
        )
    return remarks
