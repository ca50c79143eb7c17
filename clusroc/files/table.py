"""A table whose columns are named but not yet interpreted."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.checks.rows import check_split_records, warn_of_assays, warn_of_copies
from clusroc.files.columns.conversion import ColumnReader, Role
from clusroc.files.columns.detection import LOWER, UPPER, Limits, checked_limits
from clusroc.files.columns.entries import Entries, TextColumn
from clusroc.files.columns.filling import heads_blocks, unfilled_remark
from clusroc.files.columns.ids import named_ids
from clusroc.files.columns.marks import Marks
from clusroc.files.columns.numbers import Readings, are_words
from clusroc.files.columns.plain import shows_decimal_mark, starts_with_numbers
from clusroc.files.columns.raw import Column, shown_entries, text_entries
from clusroc.files.columns.words import refuse_grades
from clusroc.files.names import distinct_names, match_name
from clusroc.files.options import FileOptions, PickedRows, as_list
from clusroc.messages import Message, Option
from clusroc.wording import label_text, listing

_REUSED_COLUMNS = 20


class MarkerColumns(NamedTuple):
    """The markers of a screen, the columns that turned out to hold labels, and what there was to remark."""

    frame: pd.DataFrame
    labels: list[str]
    problems: list[str]


@dataclass(frozen=True, eq=False)
class RawTable:
    """The command looks at ``names`` to learn which columns its formula uses, then asks for those."""

    columns: dict[str, Column]
    row_numbers: Array
    name_remarks: dict[str, str]
    options: FileOptions
    notes: Notes
    sep: str | None = None
    # The columns that pivoting has made, with the rows of the file that their cells came from.
    assay_rows: dict[str, Array] = field(default_factory=dict)
    picked: PickedRows | None = None

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[int, tuple[Any, Any]],
        row_numbers: Array,
        options: FileOptions,
        notes: Notes,
        *,
        sep: str | None = None,
    ) -> Self:
        """From a heading and a column at each position in the file."""
        headings = {position: str(heading) for position, (heading, _) in columns.items()}
        names, remarks = distinct_names(headings)
        named = {name: column for name, (_, column) in zip(names, columns.values(), strict=True)}
        return cls(named, row_numbers, remarks, options, notes, sep)

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @property
    def n_rows(self) -> int:
        return len(self.row_numbers)

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the user has given it."""
        return self.options.decimal

    def entries(self, name: str) -> Entries:
        return shown_entries(self.columns[name], name, self.row_numbers)

    def reader(self, name: str, role: Role, marks: Marks, merge: bool | None, notes: Notes) -> ColumnReader:
        below = dict.fromkeys(self.options.below_limit, LOWER)
        above = dict.fromkeys(self.options.above_limit, UPPER)
        return ColumnReader(
            name=name,
            role=role,
            row_numbers=self.assay_rows.get(name, self.row_numbers),
            marks=marks,
            merge_labels=merge,
            decimal=self.decimal,
            file_mark=lambda: self.decimal_mark,
            limit_words=below | above,
            notes=notes,
        )

    def to_frame(
        self,
        *,
        columns: Any = None,
        labels: Any = None,
        numbers: Any = None,
        na_values: Any = None,
        keep_values: Any = None,
        merge_labels: bool | None = None,
        limits: Any = None,
        row_numbers: bool = False,
    ) -> pd.DataFrame:
        """The keywords are those of ``read_table``."""
        if merge_labels not in (None, True, False):
            raise InputError(f"merge_labels must be True, False or None, not {merge_labels!r}.")
        given_limits = self._limits(limits)
        roles = self._roles(labels, [*as_list(numbers), *given_limits])
        wanted = set(self.columns) if columns is None else self._matched(columns) | set(roles)
        if not wanted:
            raise InputError("columns is empty. Name the columns to read, or leave it out to read them all.")
        added = self.marks_by_column(na_values)
        kept = self.marks_by_column(keep_values)

        values = {}
        found_limits = {}
        for name, column in self.columns.items():
            if name not in wanted:
                continue
            if name in self.name_remarks:
                self.notes.warn(self.name_remarks[name])
            marks = Marks(added.get(name, ()), kept.get(name, ()))
            reader = self.reader(name, roles.get(name), marks, merge_labels, self.notes)
            try:
                if name in given_limits:
                    values[name], found_limits[name] = reader.read_with_limits(column, given_limits[name])
                else:
                    values[name] = reader.read(column)
            except InputError as error:
                if columns is not None or name in roles:
                    raise
                raise InputError(*error.args, " If it is not needed, name the others in columns.") from None

        frame = pd.DataFrame(values)
        if row_numbers:
            frame.index = pd.Index(self.row_numbers, name="row")
        _record_declared(frame, found_limits, kept)
        return frame

    def read_markers(
        self,
        names: Sequence[str],
        *,
        numbers: Collection[str] = (),
        na_values: Any = None,
        keep_values: Any = None,
    ) -> MarkerColumns:
        """Thousands of numeric columns as one block of floats, indexed by their rows in the file.

        A column that is not in ``numbers`` is passed over if it holds labels. One that cannot be read stops
        nothing: it is filled with a word, so that a screen reports it as not numeric.
        """
        added = self.marks_by_column(na_values)
        kept = self.marks_by_column(keep_values)
        numbers = set(numbers)
        block = np.empty((len(names), self.n_rows))
        markers: list[str] = []
        unreadable = []
        labels = []
        problems: list[str] = []
        for name in names:
            notes = Notes(silent=True)
            marks = Marks(added.get(name, ()), kept.get(name, ()))
            reader = self.reader(name, "numbers" if name in numbers else None, marks, False, notes)
            try:
                values = reader.read(self.columns[name])
            except InputError as error:
                problems.append(Message(*error.args))
                unreadable.append(name)
                markers.append(name)
                continue
            if name not in numbers and values.dtype.kind not in "iuf":
                labels.append(name)
                continue
            block[len(markers)] = values
            markers.append(name)
            problems += notes
            if name in self.name_remarks:
                problems.append(self.name_remarks[name])
        frame = pd.DataFrame(block[: len(markers)].T, self.row_numbers, markers, copy=False)
        for name in unreadable:
            frame[name] = "unreadable"
        _record_declared(frame, {}, kept)
        return MarkerColumns(frame, labels, problems)

    def check_rows(
        self,
        *,
        used: Sequence[str] = (),
        markers: Sequence[str] = (),
        clusters: Sequence[str] | None = None,
        frame: pd.DataFrame | None = None,
        may_repeat: bool = False,
    ) -> None:
        """Look for a layout that would mislead an analysis of the columns ``used``, if those are known.

        ``frame`` has columns that are already read, which saves time. Rows of counts ``may_repeat``.
        """
        check_split_records(self.columns, self.n_rows, list(used), self.notes)
        if not may_repeat:
            read = {} if frame is None else dict(frame.iloc[:, :_REUSED_COLUMNS].select_dtypes(float).items())
            warn_of_copies(self.columns | read, self.row_numbers, self.notes)
        if not self.assay_rows:
            warn_of_assays(self.columns, self.row_numbers, used, markers, self.notes)
        is_stacked = bool(self.options.stack) and pd.Index(self.row_numbers).has_duplicates
        if is_stacked and clusters is not None and not clusters:
            id_name = (named_ids(self.columns) or self.names)[0]
            self.notes.warn(
                "Stacked rows that come from one row of the file are not independent, so the intervals are "
                "too narrow. Pass ",
                Option("clusters", id_name),
                ".",
            )

    def refuse_grades(self, name: str) -> None:
        """Ask for the order of the marker's grades, if this column has grades."""
        column = self.columns[name]
        entries = text_entries(column, name, self.row_numbers)
        if entries is not None:
            refuse_grades(entries, [*self.options.below_limit, *self.options.above_limit])

    def warn_of_unfilled(self, frame: pd.DataFrame, labels: Any) -> None:
        for name in sorted(self._matched(labels)):
            if heads_blocks(frame[name]):
                self.notes.warn(unfilled_remark(frame, name))

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the file's numbers show. All columns count, so choosing some changes nothing."""
        shown: set[str] = set()
        for name, column in self.columns.items():
            shown |= self._marks_shown(name, column, skip=shown)
        if len(shown) == 1:
            return shown.pop()
        # Semicolons are what a spreadsheet writes where the point groups thousands.
        return "." if self.sep == "," or (not shown and self.sep != ";") else None

    def _marks_shown(self, name: str, column: Column, skip: set[str]) -> set[str]:
        """The decimal marks that some number of the column needs. Those in ``skip`` are known already."""
        if isinstance(column, TextColumn):
            present = {mark for mark in ".," if mark in column.joined}
            if present <= skip:
                return set()
            if len(present) == 1 and starts_with_numbers(column):
                return {mark for mark in present if shows_decimal_mark(column, mark)}
        entries = text_entries(column, name, self.row_numbers)
        if entries is None or are_words(entries, Marks()):
            return set()
        readings = Readings(entries, Marks())
        return {mark for mark in ".," if readings.only(mark)} if readings.mostly_numbers() else set()

    def _limits(self, limits: Any) -> dict[str, Limits]:
        if not isinstance(limits, Mapping):
            if not all(isinstance(name, str) for name in as_list(limits)):
                raise InputError(
                    "limits names the columns that have detection limits, as in limits=['crp'] or "
                    f"limits={{'crp': (0.5, None)}}, not {limits!r}."
                )
            limits = dict.fromkeys(as_list(limits))
        return {match_name(name, self.columns): checked_limits(pair, name) for name, pair in limits.items()}

    def _matched(self, typed: Any) -> set[str]:
        return {match_name(name, self.columns) for name in as_list(typed)}

    def _roles(self, labels: Any, numbers: Any) -> dict[str, Role]:
        as_labels = self._matched(labels)
        as_numbers = self._matched(numbers)
        both = sorted(as_labels & as_numbers)
        if both:
            raise InputError(f"{listing(both)} cannot be read both as labels and as numbers. Choose one.")
        return {name: "labels" if name in as_labels else "numbers" for name in as_labels | as_numbers}

    def marks_by_column(self, values: Any) -> dict[str, list[Any]]:
        """Marks by column. Those for the column of values that was pivoted hold for each assay."""
        if not isinstance(values, Mapping):
            return dict.fromkeys(self.columns, as_list(values))
        by_name: dict[str, list[Any]] = {}
        for typed, marks in values.items():
            is_pivoted = [typed] in self.options.pivot.values() and typed not in self.columns
            for name in self.assay_rows if is_pivoted else [match_name(typed, self.columns)]:
                by_name.setdefault(name, []).extend(as_list(marks))
        return by_name


def _record_declared(frame: pd.DataFrame, limits: dict[str, Limits], kept: dict[str, list[Any]]) -> None:
    """Put the limits in ``attrs``, and the values that look like codes but are data, for `fit` to find."""
    declared = {}
    for name in frame.columns:
        values = [*kept.get(name, ()), *(limit for limit in limits.get(name, ()) if limit is not None)]
        if values:
            declared[name] = list(map(label_text, values))
    if limits:
        frame.attrs["limits"] = limits
    if declared:
        frame.attrs["keep_values"] = declared
