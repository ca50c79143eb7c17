"""One column from what the file holds to what an analysis can use."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.blocks import GridColumn
from clusroc.files.cells import UNCALCULATED, Cell
from clusroc.files.detection import Limits, censored, split_bound
from clusroc.files.entries import Entries
from clusroc.files.marks import Marks
from clusroc.files.names import tidy
from clusroc.files.numbers import Readings, are_words, to_numbers, whole_as_integers, without_codes
from clusroc.files.numerals import BLANK, OTHER, PADDED, SHOWING, TWOFOLD, WHOLE
from clusroc.files.options import option
from clusroc.files.text import clean_labels, dates_or_truths
from clusroc.wording import label_text, listing


@dataclass(frozen=True)
class Coded:
    """A Stata or SPSS variable with its value labels."""

    codes: pd.Series
    labels: dict[Any, str]


# The first holds the cells of a text file or sheet; the others come from files that store a type.
Column: TypeAlias = GridColumn | pd.Series | Coded
Role: TypeAlias = Literal["labels", "numbers"] | None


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
        cells = _with_labelled_bounds(column) if isinstance(column, Coded) else column
        if isinstance(cells, GridColumn) or pd.api.types.infer_dtype(cells) in ("string", "categorical"):
            entries = (
                cells.entries(self.name)
                if isinstance(cells, GridColumn)
                else self._entries(stored_cells(cells))
            )
            self._require_results(entries)
            readings = Readings(entries, self.marks, with_bounds=True)
            values, sides = to_numbers(readings, self.decimal, self.file_mark, self.notes), readings.sides
            measured = ~entries.has(sides)
            checked = without_codes(
                np.where(measured, values, np.nan), lambda: entries, self.marks, self.notes
            )
            values = np.where(measured, checked, values)
        else:
            values = np.asarray(self.read(column), dtype=float)
            entries, sides = self._entries(values.tolist()), {}
        values, limits = censored(values, entries, sides, given, self.notes)
        return whole_as_integers(values), limits

    def _entries(self, cells: Sequence[Cell]) -> Entries:
        return Entries.of(self.name, cells, self.row_numbers)

    def _finished(self, values: Array, entries: Callable[[], Entries]) -> Array:
        return whole_as_integers(without_codes(values, entries, self.marks, self.notes))

    def _from_grid(self, column: GridColumn) -> pd.Series | Array:
        entries = partial(column.entries, self.name)
        if self.role != "labels" and self.marks.are_plain:
            if (
                self.role is None
                and column.kinds | WHOLE | BLANK == PADDED | WHOLE | BLANK
                and _whole(column)
            ):
                return self._as_text(entries())
            if self._is_plain(column):
                values = self._finished(column.values(), entries)
                if not self.marks.numbers or not np.isnan(values).all():
                    return values
        return self._from_cells(entries(), stored_as_text=False)

    def _is_plain(self, column: GridColumn) -> bool:
        """Whether ``_from_cells`` would find numbers with one reading, and have nothing to say about them."""
        kinds = column.kinds & ~(BLANK | OTHER)
        if not kinds or not all(map(self.marks.is_plainly_missing, column.others())):
            return False
        if self.role is None and (kinds & PADDED or (kinds != WHOLE and column.may_be_respelled())):
            return False
        used = [mark for mark in ".," if kinds & (SHOWING[mark] | TWOFOLD[mark])]
        if len(used) != 1:
            return not used
        if self.decimal or kinds & SHOWING[used[0]]:
            return self.decimal in (None, used[0])
        return kinds == TWOFOLD[used[0]] and self.file_mark() == used[0]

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
        labels = typed(labels) if typed else labels
        return pd.Series(labels.array.take(entries.codes), dtype=labels.dtype)

    def _from_numbers(self, column: pd.Series) -> pd.Series | Array:
        if pd.api.types.infer_dtype(column) == "integer" and (column.dropna().abs() >= 10**15).any():
            return self._as_text(self._entries(stored_cells(column)))
        values = _widened(column).to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN
        return self._finished(values, lambda: self._entries(values.tolist()))

    def _from_categories(self, column: pd.Series) -> pd.Series:
        texts = self._as_text(self._entries(stored_cells(column)))
        stored = [str(level) for level in stored_cells(column.cat.categories.to_series())]
        used, was_used = set(texts.dropna()), set(stored_cells(column))
        levels = [level for level in dict.fromkeys(stored) if level in used or level not in was_used]
        return pd.Series(pd.Categorical(texts, levels, ordered=column.cat.ordered))

    def _from_codes(self, column: Coded) -> pd.Series | Array:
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


def _with_labelled_bounds(column: Coded) -> pd.Series:
    """The codes, with any that is labelled '<LOD' or the like replaced by its label."""
    bounds = {code: label for code, label in column.labels.items() if split_bound(tidy(label))}
    if not column.codes.isin(list(bounds)).any():
        return column.codes
    texts = zip(column.codes, stored_cells(column.codes), strict=True)
    return pd.Series([bounds.get(code, text) for code, text in texts])


def _whole(column: GridColumn) -> bool:
    values = column.values()
    return (
        bool(column.kinds & PADDED)
        and not (values != np.rint(values))[~np.isnan(values)].any()
        and not np.isinf(values).any()
    )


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
