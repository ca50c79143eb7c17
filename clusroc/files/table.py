"""A table whose columns are named but not yet interpreted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.columns import Column, ColumnReader, stored_cells
from clusroc.files.marks import Entries, Marks
from clusroc.files.names import distinct_names, match_name
from clusroc.files.numbers import Readings
from clusroc.files.options import as_list
from clusroc.wording import listing


@dataclass(frozen=True)
class Table:
    """The command looks at ``names`` to learn which columns its formula uses, then asks for those."""

    columns: dict[str, Column]
    row_numbers: list[int]
    name_remarks: dict[str, str]
    notes: Notes
    decimal: str | None
    sep: str | None

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[int, tuple[Any, Any]],
        row_numbers: list[int],
        notes: Notes,
        *,
        decimal: str | None,
        sep: str | None = None,
    ) -> "Table":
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
        row_numbers: bool = False,
    ) -> pd.DataFrame:
        """The keywords are those of ``read_table``."""
        if merge_labels not in (None, True, False):
            raise InputError(f"merge_labels must be True, False or None, not {merge_labels!r}.")
        roles = self._roles(labels, numbers)
        wanted = set(self.columns) if columns is None else self._matched(columns) | set(roles)
        if not wanted:
            raise InputError("columns is empty. Name the columns to read, or leave it out to read them all.")
        added, kept = self._per_column(na_values), self._per_column(keep_values)
        file_mark = cache(self._decimal_mark)
        read = {}
        for name, column in self.columns.items():
            if name in wanted:
                if name in self.name_remarks:
                    self.notes.warn(self.name_remarks[name])
                marks = Marks(added.get(name, ()), kept.get(name, ()))
                reader = ColumnReader(
                    name,
                    roles.get(name),
                    self.row_numbers,
                    marks,
                    merge_labels,
                    self.decimal,
                    file_mark,
                    self.notes,
                )
                try:
                    read[name] = reader.read(column)
                except InputError as error:
                    if columns is not None or name in roles:
                        raise
                    raise InputError(
                        *error.args, " If it is not needed, name the others in columns."
                    ) from None
        frame = pd.DataFrame(read)
        return frame.set_axis(pd.Index(self.row_numbers, name="row")) if row_numbers else frame

    def _matched(self, typed: Any) -> set[str]:
        return {
            name if isinstance(name, str) and name in self.columns else match_name(name, self.columns)
            for name in as_list(typed)
        }

    def _roles(self, labels: Any, numbers: Any) -> dict[str, Literal["labels", "numbers"]]:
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

    def _decimal_mark(self) -> str | None:
        """The mark that the file's numbers show. All columns count, so choosing some changes nothing."""
        shown = set()
        for name, column in self.columns.items():
            if isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) == "string":
                column = stored_cells(column)
            if isinstance(column, list):
                readings = Readings(Entries(name, column, self.row_numbers), Marks())
                if readings.mostly_numbers():
                    shown |= {mark for mark in ".," if readings.only(mark)}
        if len(shown) == 1:
            return shown.pop()
        # Semicolons are what a spreadsheet writes where the point groups thousands.
        return "." if self.sep == "," or (not shown and self.sep != ";") else None
