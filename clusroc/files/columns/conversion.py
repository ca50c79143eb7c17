"""One column, from what the file holds to what an analysis can use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import UNCALCULATED, Cell
from clusroc.files.columns.codes import warn_of_coded_labels, without_codes
from clusroc.files.columns.detection import Limits, censored
from clusroc.files.columns.entries import Entries, TextColumn
from clusroc.files.columns.marks import Marks
from clusroc.files.columns.numbers import (
    Readings,
    are_words,
    to_numbers,
    warn_of_lost_thousands,
    whole_as_integers,
)
from clusroc.files.columns.plain import plain_numbers
from clusroc.files.columns.raw import Column, text_entries
from clusroc.files.columns.text import clean_labels, dates_or_truths
from clusroc.files.columns.typed import Coded, Unreadable, stored_cells, widened
from clusroc.files.columns.words import (
    advice_on_words,
    as_bare_numbers,
    tells_nothing,
    without_formula_quotes,
)
from clusroc.files.options import missing_option, option
from clusroc.messages import Message
from clusroc.wording import label_text, listing

# What the user has said that a column holds. None leaves it to the cells.
Role: TypeAlias = Literal["labels", "numbers"] | None

_LEAST_LONG_ID = 10**15  # a float, and so a sheet, keeps 15 digits


class Bounded(NamedTuple):
    """A column of numbers in which each bound, such as '<0.5', stands as the number that it states."""

    values: Array
    entries: Entries
    sides: dict[Cell, int]  # of the entries that are bounds
    words: list[Cell]


@dataclass(frozen=True)
class ColumnReader:
    """Reads one column, by what the user and the rest of the file say about it."""

    name: str
    role: Role
    row_numbers: Array
    marks: Marks
    merge_labels: bool | None
    decimal: str | None
    file_mark: Callable[[], str | None]
    limit_words: Mapping[str, int]
    notes: Notes

    def read(self, column: Column) -> pd.Series | Array:
        """Numbers come as an array, as thousands of Series take long to make."""
        if isinstance(column, TextColumn):
            return self._from_text(column)
        if isinstance(column, Unreadable):
            raise InputError(f"Column {self.name!r} {column.reason}. Correct it and save the file again.")
        if isinstance(column, Coded):
            return self._from_codes(column)
        if isinstance(column.dtype, pd.CategoricalDtype) and self.role != "numbers":
            return self._from_categories(column)
        kind = pd.api.types.infer_dtype(column)
        if kind in ("string", "empty", "categorical") or self.role == "labels":
            return self._from_entries(self._entries(stored_cells(column)), stored_as_text=True)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
            return self._from_numbers(column)
        if kind == "boolean":
            return column.astype(float if column.hasnans else bool)
        if self.role == "numbers":
            raise InputError(f"Column {self.name!r} should hold numbers, but is stored as {kind}.")
        return pd.to_datetime(column, errors="coerce") if kind == "date" else column

    def read_with_limits(self, column: Column, given: Limits) -> tuple[Array, Limits]:
        """Numbers among which '<0.5' stands for a detection limit, and the limits."""
        if isinstance(column, TextColumn) and given == (None, None):
            plain = self._plain_numbers(column)
            if plain is not None:  # no cell is a bound
                return plain, given
        read = self.read_with_bounds(column)
        values, limits = censored(read.values, read.entries, read.sides, given, self.marks, self.notes)
        return whole_as_integers(values), limits

    def read_with_bounds(self, column: Column, *, lenient: bool = False) -> Bounded:
        """Each bound as the number that it states. If ``lenient``, a word is NaN and no error."""
        if isinstance(column, Coded):
            column = column.with_bounds_as_text()
        entries = text_entries(column, self.name, self.row_numbers)
        if entries is None:
            values = np.asarray(self.read(column), dtype=float)
            return Bounded(values, self._entries(values.tolist()), {}, [])
        self._require_results(entries)
        entries = without_formula_quotes(entries, self.notes)
        readings = self._bare(Readings(entries, self.marks, self.limit_words), self.notes, self.limit_words)
        if readings.words and not lenient:
            raise InputError(self._words_among_numbers(readings, reads_limits=True))
        values = to_numbers(readings, self.decimal, self.file_mark, self.notes)
        is_bound = readings.entries.has(readings.sides)
        measured = self._checked(np.where(is_bound, np.nan, values), lambda: readings.entries)
        return Bounded(np.where(is_bound, values, measured), readings.entries, readings.sides, readings.words)

    def _entries(self, cells: list[Cell]) -> Entries:
        return Entries.of(self.name, cells, self.row_numbers)

    def _checked(self, values: Array, entries: Callable[[], Entries]) -> Array:
        """The last step for any column of numbers. ``entries`` is called only to word a warning."""
        values = without_codes(values, entries, self.marks, self.notes)
        warn_of_lost_thousands(values, entries, self.notes)
        return whole_as_integers(values)

    def _from_text(self, column: TextColumn) -> pd.Series | Array:
        values = None if self.role == "labels" else self._plain_numbers(column)
        if values is not None:
            return values
        return self._from_entries(column.entries(self.name, self.row_numbers), stored_as_text=False)

    def _plain_numbers(self, column: TextColumn) -> Array | None:
        """The values of a column whose cells need not be judged one by one; None for any other."""
        values = plain_numbers(column, self.marks, self.decimal, self.file_mark, may_be_ids=self.role is None)
        if values is None:
            return None
        values = self._checked(values, lambda: column.entries(self.name, self.row_numbers))
        return None if self.marks.numbers and np.isnan(values).all() else values

    def _require_results(self, entries: Entries) -> None:
        if UNCALCULATED in (entries.joined or entries.distinct):
            raise InputError(
                f"Column {self.name!r} has formulas with no saved result "
                f"({entries.rows_of([UNCALCULATED])}). Open the workbook in a spreadsheet program, let it "
                "calculate, and save it."
            )

    def _from_entries(self, entries: Entries, *, stored_as_text: bool) -> pd.Series | Array:
        self._require_results(entries)
        entries = without_formula_quotes(entries, self.notes)
        if self.role == "labels":
            return self._as_labels(entries)
        if self.role == "numbers" or not are_words(entries, self.marks):
            readings = Readings(entries, self.marks)
            if self.role == "numbers" or self._are_numbers(readings, stored_as_text):
                return self._as_numbers(readings)
        return self._as_labels(entries, dates_or_truths)

    def _are_numbers(self, readings: Readings, stored_as_text: bool) -> bool:
        """Decide for a column that has no role, and say so where the decision is close."""
        if not readings.numbers and not readings.words:
            return self.marks.among_labels(readings.entries.joined or "") == set(readings.missing)
        if not readings.mostly_numbers() or readings.are_identifiers():
            return False
        if not readings.numbers and self._bare(readings, Notes(silent=True)).numbers:
            return True  # each has the same unit
        if readings.are_grades():
            self._warn_of_words_among_grades(readings)
            return False
        spellings = readings.two_spellings()
        if stored_as_text and not readings.words:
            return not (readings.are_whole or spellings)
        if spellings:
            self.notes.warn(
                f"Read {listing(spellings)} in column {self.name!r} as the same number. If they are "
                "different ids, pass ",
                option("labels", [self.name]),
                ".",
            )
        return True

    def _warn_of_words_among_grades(self, readings: Readings) -> None:
        if not readings.words:
            return
        blank = [word for word in readings.words if tells_nothing(word)]
        remedy = Message(" Where nothing was measured, pass ", missing_option(self.name, blank), ".")
        self.notes.warn(
            f"Column {self.name!r} was read as labels, as it has {readings.entries.point_at(readings.words)} "
            "among its numbers.",
            remedy if blank else "",
        )

    def _as_numbers(self, readings: Readings) -> Array:
        readings = self._bare(readings, self.notes)
        if readings.words:
            as_labels = Message(" If the column holds labels, pass ", option("labels", [self.name]), ".")
            raise InputError(self._words_among_numbers(readings, reads_limits=False), as_labels)
        values = to_numbers(readings, self.decimal, self.file_mark, self.notes)
        return self._checked(values, lambda: readings.entries)

    def _bare(
        self, readings: Readings, notes: Notes, limit_words: Mapping[str, int] | None = None
    ) -> Readings:
        """Read again without flags and units, if there are any."""
        if not readings.words:
            return readings
        entries = as_bare_numbers(readings.entries, readings.words, notes)
        if entries is readings.entries:
            return readings
        return self._bare(Readings(entries, self.marks, limit_words), notes, limit_words)

    def _words_among_numbers(self, readings: Readings, *, reads_limits: bool) -> Message:
        return Message(
            f"Column {self.name!r} should hold numbers, but has {readings.entries.point_at(readings.words)}.",
            advice_on_words(readings.entries, readings.words, reads_limits=reads_limits),
        )

    def _as_labels(
        self, entries: Entries, retype: Callable[[pd.Series], pd.Series] | None = None
    ) -> pd.Series:
        if entries.joined is None:
            entries = entries.respelled([_as_text(cell) for cell in entries.distinct])
        labels = clean_labels(entries, self.marks, self.merge_labels, self.notes)
        if self.role == "labels":
            warn_of_coded_labels(entries, self.marks, self.notes)
        if retype is not None:
            labels = retype(labels)
        if len(labels) == len(entries.codes):  # all differ, and so are in their rows' order
            return labels
        return pd.Series(labels.array.take(entries.codes), dtype=labels.dtype, copy=False)

    def _from_numbers(self, column: pd.Series) -> pd.Series | Array:
        is_whole = pd.api.types.infer_dtype(column) == "integer"
        if is_whole and (column.dropna().abs() >= _LEAST_LONG_ID).any():
            return self._as_labels(self._entries(stored_cells(column)))
        values = widened(column).to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN
        return self._checked(values, lambda: self._entries(values.tolist()))

    def _from_categories(self, column: pd.Series) -> pd.Series:
        """The levels keep their order. One that was merged with another or read as missing is dropped."""
        cells = stored_cells(column)
        labels = self._as_labels(self._entries(cells))
        dropped = set(cells).difference(labels.dropna().unique())
        stored_levels = dict.fromkeys(stored_cells(column.cat.categories.to_series()))
        levels = [level for level in stored_levels if level not in dropped]
        return pd.Series(pd.Categorical(labels, levels, ordered=column.cat.ordered))

    def _from_codes(self, column: Coded) -> pd.Series | Array:
        column = column.without_missing(self.name, self.marks, self.row_numbers, self.notes)
        used = sorted(column.codes.dropna().unique().tolist())
        labelled = [code for code in used if code in column.labels]
        partly_labelled = 0 < len(labelled) < len(used)
        if self.role == "numbers" or not labelled or (self.role is None and partly_labelled):
            if partly_labelled:
                column.warn_of_partial_labels(self.name, labelled, self.notes)
            return self.read(column.codes)
        column.warn_of_codes(self.name, self.marks, self.row_numbers, self.notes)
        return column.as_categories(used)


def _as_text(cell: Cell) -> str:
    """An id that is longer than a sheet can keep is shown as the rounded value that it is."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.14E}" if abs(cell) >= _LEAST_LONG_ID else label_text(cell)
