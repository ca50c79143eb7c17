"""One column from what the file holds to what an analysis can use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.blocks import GridColumn
from clusroc.files.columns.cells import UNCALCULATED, Cell
from clusroc.files.columns.detection import Limits, censored
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks
from clusroc.files.columns.numbers import Readings, are_words, to_numbers, whole_as_integers
from clusroc.files.columns.oddities import warn_of_coded_labels, warn_of_lost_thousands, without_codes
from clusroc.files.columns.plain import are_padded_ids, are_plain_numbers, could_be_ids
from clusroc.files.columns.text import clean_labels, dates_or_truths
from clusroc.files.columns.typed import Coded, Unreadable, stored_cells, widened
from clusroc.files.options import option
from clusroc.wording import label_text, listing

# The first holds the cells of a text file or sheet; the others come from files that store a type.
Column: TypeAlias = GridColumn | pd.Series | Coded | Unreadable
Role: TypeAlias = Literal["labels", "numbers"] | None


class Bounded(NamedTuple):
    values: Array
    entries: Entries
    sides: dict[Cell, int]  # of the entries that are bounds
    words: list[Cell]


@dataclass(frozen=True)
class ColumnReader:
    """What the user and the rest of the file say about one column."""

    name: str
    role: Role
    row_numbers: Array
    marks: Marks
    merge_labels: bool | None
    decimal: str | None
    file_mark: Callable[[], str | None]
    notes: Notes

    def read(self, column: Column) -> pd.Series | Array:
        """Numbers come as an array, as thousands of Series take long to make."""
        if isinstance(column, GridColumn):
            return self._from_grid(column)
        if isinstance(column, Unreadable):
            raise InputError(f"Column {self.name!r} {column.reason}. Correct it and save the file again.")
        if isinstance(column, Coded):
            return self._from_codes(column)
        if isinstance(column.dtype, pd.CategoricalDtype) and self.role != "numbers":
            return self._from_categories(column)
        kind = pd.api.types.infer_dtype(column)
        if kind in ("string", "empty", "categorical") or self.role == "labels":
            return self._from_cells(self._entries(stored_cells(column)), stored_as_text=True)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
            return self._from_numbers(column)
        if kind == "boolean":
            return column.astype(float if column.hasnans else bool)
        if self.role == "numbers":
            raise InputError(f"Column {self.name!r} should hold numbers, but is stored as {kind}.")
        return pd.to_datetime(column, errors="coerce") if kind == "date" else column

    def read_with_limits(self, column: Column, given: Limits) -> tuple[Array, Limits]:
        """Numbers among which '<0.5' stands for a detection limit, and the limits."""
        values, entries, sides, _ = self.read_with_bounds(column)
        values, limits = censored(values, entries, sides, given, self.marks, self.notes)
        return whole_as_integers(values), limits

    def read_with_bounds(self, column: Column, *, lenient: bool = False) -> Bounded:
        """Each bound as the number that it states. If ``lenient``, a word is NaN and no error."""
        column = column.with_bounds_as_text() if isinstance(column, Coded) else column
        if (entries := text_entries(column, self.name, self.row_numbers)) is None:
            values = np.asarray(self.read(column), dtype=float)
            return Bounded(values, self._entries(values.tolist()), {}, [])
        self._require_results(entries)
        readings = Readings(entries, self.marks, with_bounds=True)
        words, readings.words = readings.words, [] if lenient else readings.words
        values = to_numbers(readings, self.decimal, self.file_mark, self.notes, may_be_labels=False)
        bounds = entries.has(readings.sides)
        measured = self._finished(np.where(bounds, np.nan, values), lambda: readings.entries)
        return Bounded(np.where(bounds, values, measured), entries, readings.sides, words)

    def _entries(self, cells: Sequence[Cell]) -> Entries:
        return Entries.of(self.name, cells, self.row_numbers)

    def _finished(self, values: Array, entries: Callable[[], Entries]) -> Array:
        values = without_codes(values, entries, self.marks, self.notes)
        warn_of_lost_thousands(values, entries, self.notes)
        return whole_as_integers(values)

    def _from_grid(self, column: GridColumn) -> pd.Series | Array:
        entries = partial(column.entries, self.name)
        if self.role != "labels" and self.marks.are_plain:
            if self.role is None and are_padded_ids(column):
                return self._as_text(entries())
            is_plain = are_plain_numbers(column, self.marks, self.decimal, self.file_mark)
            if is_plain and (self.role == "numbers" or not could_be_ids(column)):
                values = self._finished(column.values(), entries)
                if not self.marks.numbers or not np.isnan(values).all():
                    return values
        return self._from_cells(entries(), stored_as_text=False)

    def _require_results(self, entries: Entries) -> None:
        if UNCALCULATED in entries.distinct:
            raise InputError(
                f"Column {self.name!r} has formulas with no saved result "
                f"({entries.rows_of([UNCALCULATED])}). Open the workbook in a spreadsheet program, let it "
                "calculate, and save it."
            )

    def _from_cells(self, entries: Entries, *, stored_as_text: bool) -> pd.Series | Array:
        self._require_results(entries)
        if self.role == "labels":
            return self._as_text(entries)
        if self.role == "numbers" or not are_words(entries, self.marks):
            readings = Readings(entries, self.marks)
            if self.role == "numbers" or self._are_numbers(readings, stored_as_text):
                return self._finished(
                    to_numbers(readings, self.decimal, self.file_mark, self.notes), lambda: entries
                )
        return self._as_text(entries, dates_or_truths)

    def _are_numbers(self, readings: Readings, stored_as_text: bool) -> bool:
        if not readings.either and not readings.words:
            return self.marks.among_labels(readings.entries.joined or "") == set(readings.missing)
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

    def _as_text(self, entries: Entries, typed: Callable[[pd.Series], pd.Series] | None = None) -> pd.Series:
        if entries.joined is None:
            entries = entries.respelled(
                [cell if isinstance(cell, str) else _number_text(cell) for cell in entries.distinct]
            )
        labels = clean_labels(entries, self.marks, self.merge_labels, self.notes)
        if self.role == "labels":
            warn_of_coded_labels(entries, self.marks, self.notes)
        labels = typed(labels) if typed else labels
        if len(labels) == len(entries.codes):  # all differ, and so are in their rows' order
            return labels
        return pd.Series(labels.array.take(entries.codes), dtype=labels.dtype, copy=False)

    def _from_numbers(self, column: pd.Series) -> pd.Series | Array:
        if pd.api.types.infer_dtype(column) == "integer" and (column.dropna().abs() >= 10**15).any():
            return self._as_text(self._entries(stored_cells(column)))
        values = widened(column).to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN
        return self._finished(values, lambda: self._entries(values.tolist()))

    def _from_categories(self, column: pd.Series) -> pd.Series:
        texts = self._as_text(self._entries(stored_cells(column)))
        stored = [str(level) for level in stored_cells(column.cat.categories.to_series())]
        used, was_used = set(texts.dropna()), set(stored_cells(column))
        levels = [level for level in dict.fromkeys(stored) if level in used or level not in was_used]
        return pd.Series(pd.Categorical(texts, levels, ordered=column.cat.ordered))

    def _from_codes(self, column: Coded) -> pd.Series | Array:
        column = column.without_missing(self.name, self.marks, self.row_numbers, self.notes)
        used = sorted(column.codes.dropna().unique().tolist())
        labelled = [code for code in used if code in column.labels]
        if self.role == "numbers" or not labelled or (self.role is None and labelled != used):
            if labelled and labelled != used:
                column.warn_of_partial_labels(self.name, labelled, self.notes)
            return self.read(column.codes)
        column.warn_of_codes(self.name, self.marks, self.row_numbers, self.notes)
        return column.as_categories(used)


def text_entries(column: Column, name: str, row_numbers: Array) -> Entries | None:
    """None for a column that is stored as something else than cells or text."""
    if isinstance(column, GridColumn):
        return column.entries(name)
    if isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) in ("string", "categorical"):
        return Entries.of(name, stored_cells(column), row_numbers)
    return None


def _number_text(number: float) -> str:
    """A sheet keeps 15 digits of a number, so a longer id is shown as the rounded value that it is."""
    return f"{number:.14E}" if abs(number) >= 1e15 else label_text(number)
