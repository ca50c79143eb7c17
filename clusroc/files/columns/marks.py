"""Which entries of a column stand for a missing value."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from clusroc.errors import Notes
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

_PLUS_SIGNS = re.compile(r"\0\++\0")


class Marks:
    """The usual marks for a missing value, with the user's additions and exceptions."""

    def __init__(self, added: Iterable[Any] = (), kept: Iterable[Any] = ()) -> None:
        self.added = {tidy(label_text(mark)) for mark in added}
        self.kept = {tidy(label_text(mark)) for mark in kept}
        values = [to_number(mark, ".") for mark in self.added]
        self.numbers = [value for value in values if value is not None]
        # Any other number among the marks could bear on the decimal mark, or on whether there are ids.
        self.are_plain = all(PLAIN_INTEGER.fullmatch(mark) or not is_number(mark) for mark in self.added)

    def is_plainly_missing(self, cell: Cell) -> bool:
        """Missing among numbers, with no need of a remark."""
        needs_remark = str(cell).lower() == "none" or SPREADSHEET_ERROR.fullmatch(str(cell))
        return cell in self.added or (self.among_numbers(cell) and not needs_remark)

    def among_numbers(self, cell: Cell) -> bool:
        """Whether the cell is missing, in a column of numbers."""
        return cell in self.added or (cell not in self.kept and is_missing(cell, among_numbers=True))

    def among_labels(self, joined: str) -> set[str]:
        """The marks among labels that stand between NULs."""
        usual = missing_in(joined) - self.kept
        if usual & DASHES and _PLUS_SIGNS.search(joined):  # a scale of -, +, ++
            usual -= DASHES
        return usual | {mark for mark in self.added if f"\0{mark}\0" in joined}


def warn_of_doubtful_marks(
    entries: Entries, missing: Collection[Cell], marks: Marks, notes: Notes, *, numeric: bool
) -> None:
    """Point out the entries read as missing that could have meant something else."""
    texts = sorted(str(cell) for cell in missing if cell != "" and cell not in marks.added)
    errors = [text for text in texts if SPREADSHEET_ERROR.fullmatch(text)]
    if errors:
        notes.warn(
            f"Column {entries.name!r} has spreadsheet errors, which were read as missing: "
            f"{entries.point_at(errors)}."
        )
    doubtful = [text for text in texts if text not in errors and (not numeric or text.lower() == "none")]
    if doubtful:
        notes.warn(
            f"Read {entries.point_at(doubtful)} in column {entries.name!r} as missing. If that is a label, "
            "pass ",
            option("labels", [entries.name]) if numeric else option("keep_values", doubtful),
            ".",
        )
