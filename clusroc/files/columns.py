"""One column from what the file holds to what an analysis can use."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.cells import UNCALCULATED, Cell
from clusroc.files.marks import Entries, Marks
from clusroc.files.names import tidy
from clusroc.files.numbers import Readings, finish_numbers, to_numbers
from clusroc.files.options import option
from clusroc.files.text import clean_labels, dates_or_truths
from clusroc.wording import label_text, listing


@dataclass(frozen=True)
class Coded:
    """A Stata or SPSS variable with its value labels."""

    codes: pd.Series
    labels: dict[Any, str]


# A list holds the cells of a text file or sheet; the others come from files that store a type.
Column: TypeAlias = list[Cell] | pd.Series | Coded


@dataclass(frozen=True)
class ColumnReader:
    """What the user and the rest of the file say about one column."""

    name: str
    role: Literal["labels", "numbers"] | None
    row_numbers: Sequence[int]
    marks: Marks
    merge_labels: bool | None
    decimal: str | None
    file_mark: Callable[[], str | None]
    notes: Notes

    def read(self, column: Column) -> pd.Series:
        if isinstance(column, list):
            return self._from_cells(column, stored_as_text=False)
        if isinstance(column, Coded):
            return self._from_codes(column)
        if isinstance(column.dtype, pd.CategoricalDtype) and self.role != "numbers":
            return self._from_categories(column)
        kind = pd.api.types.infer_dtype(column)
        if kind in ("string", "empty", "categorical") or self.role == "labels":
            return self._from_cells(stored_cells(column), stored_as_text=True)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
            return self._from_numbers(column)
        if kind == "boolean":
            return column.astype(float if column.hasnans else bool)
        if self.role == "numbers":
            raise InputError(f"Column {self.name!r} should hold numbers, but is stored as {kind}.")
        return pd.to_datetime(column, errors="coerce") if kind == "date" else column

    def _entries(self, cells: Sequence[Cell]) -> Entries:
        return Entries(self.name, cells, self.row_numbers)

    def _from_cells(self, cells: list[Cell], *, stored_as_text: bool) -> pd.Series:
        entries = self._entries(cells)
        if UNCALCULATED in cells:
            raise InputError(
                f"Column {self.name!r} has formulas with no saved result "
                f"({entries.rows_of([UNCALCULATED])}). Open the workbook in a spreadsheet program, let it "
                "calculate, and save it."
            )
        if self.role == "labels":
            return self._as_text(cells)
        readings = Readings(entries, self.marks)
        if self.role == "numbers" or self._are_numbers(readings, stored_as_text):
            return pd.Series(to_numbers(readings, self.decimal, self.file_mark, self.notes))
        return dates_or_truths(self._as_text(cells))

    def _are_numbers(self, readings: Readings, stored_as_text: bool) -> bool:
        if not readings.either and not readings.words:
            return len(self.marks.among_labels(list(map(str, readings.missing)))) == len(readings.missing)
        if not readings.mostly_numbers() or readings.are_identifiers():
            return False
        if readings.are_grades():
            if readings.words:
                self.notes.warn(
                    f"Column {self.name!r} was read as labels, as it has "
                    f"{readings.entries.point_at(readings.words)} among its numbers. If that marks a missing "
                    f"value, pass ",
                    option("na_values", readings.words[:1]),
                    ".",
                )
            return False
        respelled = readings.respelled()
        if stored_as_text and not readings.words:
            return not (readings.whole or respelled)
        if respelled:
            self.notes.warn(
                f"Read {listing(respelled)} in column {self.name!r} as the same number. If they are "
                f"different ids, pass ",
                option("labels", [self.name]),
                ".",
            )
        return True

    def _as_text(self, cells: list[Cell]) -> pd.Series:
        texts = [cell if isinstance(cell, str) else _number_text(cell) for cell in cells]
        labels = clean_labels(self._entries(texts), self.marks, self.merge_labels, self.notes)
        return pd.Series([labels.get(text, np.nan) for text in texts])

    def _from_numbers(self, column: pd.Series) -> pd.Series:
        if pd.api.types.infer_dtype(column) == "integer" and (column.dropna().abs() >= 10**15).any():
            return self._as_text(stored_cells(column))
        values = _widened(column).to_numpy(dtype=float, na_value=np.nan)
        return pd.Series(finish_numbers(values, self._entries(values.tolist()), self.marks, self.notes))

    def _from_categories(self, column: pd.Series) -> pd.Series:
        texts = self._as_text(stored_cells(column))
        stored = [str(level) for level in stored_cells(column.cat.categories.to_series())]
        used, was_used = set(texts.dropna()), set(stored_cells(column))
        levels = [level for level in dict.fromkeys(stored) if level in used or level not in was_used]
        return pd.Series(pd.Categorical(texts, levels, ordered=column.cat.ordered))

    def _from_codes(self, column: Coded) -> pd.Series:
        labels = {code: tidy(label) for code, label in column.labels.items() if tidy(label)}
        dropped = [code for code, label in labels.items() if {label, label_text(code)} & self.marks.added]
        codes = column.codes.mask(column.codes.isin([*dropped, *self.marks.numbers, ""]))
        used = sorted(codes.dropna().unique().tolist())
        labelled = [code for code in used if code in labels]
        if self.role == "numbers" or not labelled or (self.role is None and labelled != used):
            if labelled and labelled != used:
                meanings = [f"{label_text(code)} is {labels[code]!r}" for code in labelled]
                self.notes.warn(
                    f"Only some values of column {self.name!r} have labels "
                    f"({listing(meanings, 4, quote=False)}), so its codes were read. If one marks a missing "
                    f"value, name it, as in ",
                    option("na_values", [label_text(labelled[-1])]),
                    ".",
                )
            return self.read(codes)
        texts = [labels.get(code, label_text(code)) for code in used]
        uses = Counter(texts)
        # Two codes are two groups, even if they share a label.
        levels = [
            text if uses[text] == 1 else f"{text} ({label_text(code)})"
            for code, text in zip(used, texts, strict=True)
        ]
        return pd.Series(pd.Categorical.from_codes(pd.Index(used).get_indexer(codes), levels))


def stored_cells(column: pd.Series) -> list[Cell]:
    """A typed column as text, "" where it is missing."""
    values = _widened(column).astype(object)
    return [
        "" if absent else tidy(label_text(value)) for value, absent in zip(values, column.isna(), strict=True)
    ]


def _widened(column: pd.Series) -> pd.Series:
    """Single precision by way of its shortest decimal, so that a stored 1.1 is not 1.10000002."""
    if str(column.dtype).lower() != "float32":
        return column
    values = column.to_numpy(dtype=np.float32, na_value=np.nan)
    return pd.Series(np.where(values == np.round(values), values, values.astype(str).astype(float)))


def _number_text(number: float) -> str:
    """A sheet keeps 15 digits of a number, so a longer id is shown as the rounded value that it is."""
    return f"{number:.14E}" if abs(number) >= 1e15 else label_text(number)
