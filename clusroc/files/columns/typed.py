"""The columns of files that store a type, and their value labels."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.codes import likely_codes
from clusroc.files.columns.detection import split_bound
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks, warn_of_doubtful_marks
from clusroc.files.columns.words import tells_nothing
from clusroc.files.names import tidy
from clusroc.files.options import missing_option
from clusroc.messages import Message
from clusroc.wording import label_text, listing, rows


@dataclass(frozen=True)
class Unreadable:
    """A column that matters only if it is asked for."""

    reason: str
    n_rows: int = 0


BAD_DATES = Unreadable("is stored as dates, but has a value that no calendar holds")


@dataclass(frozen=True)
class Coded:
    """A Stata or SPSS variable with its value labels."""

    codes: pd.Series
    labels: dict[Any, str]

    def without_missing(self, name: str, marks: Marks, row_numbers: Array, notes: Notes) -> "Coded":
        """A code that is labelled 'Missing' is missing, as that word is in a text file."""
        labels = {code: tidy(label) for code, label in self.labels.items() if tidy(label)}
        missing = marks.among_labels("\0".join(["", *labels.values(), ""]))
        dropped = [
            code
            for code, label in labels.items()
            if label_text(code) in marks.added or (label in missing and label_text(code) not in marks.kept)
        ]
        by_code = self.codes.isin([*marks.numbers, ""])
        by_label = self.codes.isin(dropped) & ~by_code
        if by_label.any():
            entries = Entries.of(name, self.codes[by_label].map(labels).tolist(), row_numbers[by_label])
            warn_of_doubtful_marks(entries, missing & set(entries.distinct), marks, notes, numeric=False)
        return Coded(self.codes.mask(by_code | by_label), labels)

    def as_categories(self, used: list[Any]) -> pd.Series:
        """A categorical whose levels are the labels of the codes in ``used``, in that order."""
        texts = [self.labels.get(code, label_text(code)) for code in used]
        uses = Counter(texts)
        # Two codes are two groups, even if they share a label.
        levels = [
            text if uses[text] == 1 else f"{text} ({label_text(code)})"
            for code, text in zip(used, texts, strict=True)
        ]
        return pd.Series(pd.Categorical.from_codes(pd.Index(used).get_indexer(self.codes), levels))

    def warn_of_partial_labels(self, name: str, labelled: list[Any], notes: Notes) -> None:
        meanings = [f"{label_text(code)} is {self.labels[code]!r}" for code in labelled]
        blank = [code for code in labelled if tells_nothing(self.labels[code])]
        remedy = Message(
            " If one marks a missing value, name it, as in ", missing_option(name, blank[-1:]), "."
        )
        notes.warn(
            f"Only some values of column {name!r} have labels ({listing(meanings, 4, quote=False)}), so its "
            "codes were read.",
            remedy if blank else "",
        )

    def warn_of_codes(self, name: str, marks: Marks, row_numbers: Array, notes: Notes) -> None:
        """Such as 99 for 'Refused' among the sites 1 to 10."""
        values = pd.to_numeric(self.codes, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        for code in likely_codes(values, ids=True):
            label = self.labels.get(code, label_text(code))
            if not {label, label_text(code)} & marks.kept:
                notes.warn(
                    f"Column {name!r} has {label!r} ({rows(row_numbers[values == code])}), whose code, "
                    f"{label_text(code)}, is far from the others. If it marks a missing value, pass ",
                    missing_option(name, [label]),
                    ".",
                )

    def with_bounds_as_text(self) -> "pd.Series | Coded":
        """A code that is labelled '<LOD' or the like stands for that entry."""
        bounds = {code: label for code, label in self.labels.items() if split_bound(tidy(label))}
        if not self.codes.isin(list(bounds)).any():
            return self
        texts = zip(self.codes, stored_cells(self.codes), strict=True)
        return pd.Series([bounds.get(code, text) for code, text in texts])


def stored_cells(column: pd.Series) -> list[Cell]:
    """A typed column as text, "" where it is missing."""
    values = widened(column).astype(object)
    return [
        "" if absent else tidy(label_text(value)) for value, absent in zip(values, column.isna(), strict=True)
    ]


def widened(column: pd.Series) -> pd.Series:
    """Single precision by way of its shortest decimal, so that a stored 1.1 is not 1.10000002."""
    if str(column.dtype).lower() != "float32":
        return column
    values = column.to_numpy(dtype=np.float32, na_value=np.nan)
    return pd.Series(np.where(values == np.round(values), values, values.astype(str).astype(float)))
