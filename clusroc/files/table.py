"""A table whose columns are named but not yet interpreted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.blocks import GridColumn
from clusroc.files.columns.conversion import Column, ColumnReader, Role
from clusroc.files.columns.detection import Limits, checked_limits
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.filling import filled_down, heads_blocks, unfilled_remark
from clusroc.files.columns.marks import Marks
from clusroc.files.columns.numbers import Readings, are_words
from clusroc.files.columns.numerals import SHOWING
from clusroc.files.columns.typed import stored_cells
from clusroc.files.names import distinct_names, match_name
from clusroc.files.options import as_list
from clusroc.wording import label_text, listing


@dataclass(frozen=True, eq=False)
class RawTable:
    """The command looks at ``names`` to learn which columns its formula uses, then asks for those."""

    columns: dict[str, Column]
    row_numbers: Array
    name_remarks: dict[str, str]
    notes: Notes
    decimal: str | None
    sep: str | None

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[int, tuple[Any, Any]],
        row_numbers: Array,
        notes: Notes,
        *,
        decimal: str | None,
        sep: str | None = None,
    ) -> "RawTable":
        """From a heading and a column at each position in the file."""
        names, remarks = distinct_names({position: str(pair[0]) for position, pair in columns.items()})
        named = {name: column for name, (_, column) in zip(names, columns.values(), strict=True)}
        return cls(named, row_numbers, remarks, notes, decimal, sep)

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def to_frame(
        self,
        *,
        columns: Any = None,
        labels: Any = None,
        numbers: Any = None,
        na_values: Any = None,
        keep_values: Any = None,
        merge_labels: bool | None = None,
        fill_down: Any = None,
        limits: Any = None,
        row_numbers: bool = False,
    ) -> pd.DataFrame:
        """The keywords are those of ``read_table``."""
        if merge_labels not in (None, True, False):
            raise InputError(f"merge_labels must be True, False or None, not {merge_labels!r}.")
        given = self._limits(limits)
        roles = self._roles(labels, [*as_list(numbers), *given])
        wanted = set(self.columns) if columns is None else self._matched(columns) | set(roles)
        if not wanted:
            raise InputError("columns is empty. Name the columns to read, or leave it out to read them all.")
        added, kept = self._per_column(na_values), self._per_column(keep_values)
        filled, read, found = self._matched(fill_down), {}, {}
        for name, column in self.columns.items():
            if name in wanted:
                if name in self.name_remarks:
                    self.notes.warn(self.name_remarks[name])
                marks = Marks(added.get(name, ()), kept.get(name, ()))
                reader = self.reader(name, roles.get(name), marks, merge_labels, self.notes)
                column = filled_down(column) if name in filled else column
                try:
                    if name in given:
                        read[name], found[name] = reader.read_with_limits(column, given[name])
                    else:
                        read[name] = reader.read(column)
                except InputError as error:
                    if columns is not None or name in roles:
                        raise
                    raise InputError(
                        *error.args, " If it is not needed, name the others in columns."
                    ) from None
        frame = pd.DataFrame(read)
        if row_numbers:
            frame.index = pd.Index(self.row_numbers, name="row")
        # fit finds here which of the values that look like a code are data.
        for name, pair in found.items():
            kept[name] = [*kept.get(name, ()), *(limit for limit in pair if limit is not None)]
        kept = {name: list(map(label_text, kept[name])) for name in read if kept.get(name)}
        frame.attrs |= {key: value for key, value in (("limits", found), ("keep_values", kept)) if value}
        return frame

    def warn_of_unfilled(self, frame: pd.DataFrame, labels: Any) -> None:
        for name in sorted(self._matched(labels)):
            if heads_blocks(frame[name]):
                self.notes.warn(unfilled_remark(frame, name))

    def reader(self, name: str, role: Role, marks: Marks, merge: bool | None, notes: Notes) -> ColumnReader:
        return ColumnReader(
            name, role, self.row_numbers, marks, merge, self.decimal, lambda: self.decimal_mark, notes
        )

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
        return {
            name if isinstance(name, str) and name in self.columns else match_name(name, self.columns)
            for name in as_list(typed)
        }

    def _roles(self, labels: Any, numbers: Any) -> dict[str, Role]:
        as_labels, as_numbers = self._matched(labels), self._matched(numbers)
        if both := sorted(as_labels & as_numbers):
            raise InputError(f"{listing(both)} cannot be read both as labels and as numbers. Choose one.")
        return {name: "labels" if name in as_labels else "numbers" for name in as_labels | as_numbers}

    def _per_column(self, values: Any) -> dict[str, list[Any]]:
        if not isinstance(values, Mapping):
            return dict.fromkeys(self.columns, as_list(values))
        by_name: dict[str, list[Any]] = {}
        for name, marks in values.items():
            by_name.setdefault(match_name(name, self.columns), []).extend(as_list(marks))
        return by_name

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the file's numbers show. All columns count, so choosing some changes nothing."""
        shown: set[str] = set()
        usual = Marks()
        for name, column in self.columns.items():
            if isinstance(column, GridColumn):
                if all(map(usual.among_numbers, column.others())):
                    shown |= {mark for mark in ".," if column.kinds & SHOWING[mark]}
                    continue
                entries = column.entries(name)
            elif isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) == "string":
                entries = Entries.of(name, stored_cells(column), self.row_numbers)
            else:
                continue
            if not are_words(entries, usual) and (readings := Readings(entries, usual)).mostly_numbers():
                shown |= {mark for mark in ".," if readings.only(mark)}
        if len(shown) == 1:
            return shown.pop()
        # Semicolons are what a spreadsheet writes where the point groups thousands.
        return "." if self.sep == "," or (not shown and self.sep != ";") else None
