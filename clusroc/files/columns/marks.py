"""Which entries of a column stand for a missing value."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from clusroc.files.columns.cells import (
    DASHES,
    PLAIN_INTEGER,
    SPREADSHEET_ERROR,
    Cell,
    is_missing,
    is_number,
    missing_in,
    to_number,
)
from clusroc.files.columns.entries import Entries
from clusroc.files.names import tidy
from clusroc.files.options import option
from clusroc.wording import label_text


class Marks:
    """The usual marks for a missing value, with the user's additions and exceptions."""

    def __init__(self, added: Iterable[Any] = (), kept: Iterable[Any] = ()) -> None:
        self.added = {tidy(label_text(mark)) for mark in added}
        self.kept = {tidy(label_text(mark)) for mark in kept}
        self.numbers = [number for mark in self.added if (number := to_number(mark, ".")) is not None]
        # Any other number among the marks could bear on the decimal mark, or on whether there are ids.
        self.are_plain = all(PLAIN_INTEGER.fullmatch(mark) or not is_number(mark) for mark in self.added)

    def is_plainly_missing(self, cell: Cell) -> bool:
        """Missing among numbers, with no need of a remark."""
        doubtful = str(cell).lower() == "none" or SPREADSHEET_ERROR.fullmatch(str(cell))
        return cell in self.added or (self.among_numbers(cell) and not doubtful)

    def among_numbers(self, cell: Cell) -> bool:
        return cell in self.added or (cell not in self.kept and is_missing(cell, among_numbers=True))

    def among_labels(self, joined: str) -> set[str]:
        """The marks among labels that stand between NULs."""
        usual = missing_in(joined) - self.kept
        if usual & DASHES and re.search(r"\0\++\0", joined):  # a scale of -, +, ++
            usual -= DASHES
        return usual | {mark for mark in self.added if f"\0{mark}\0" in joined}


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
