"""A column as its distinct cells, which are all that has to be judged."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.wording import label_text, listing, rows


@dataclass(frozen=True, eq=False)
class Entries:
    """``distinct`` is in the order of appearance, and ``codes`` gives each row's position in it."""

    name: str
    distinct: list[Cell]
    codes: Array
    row_numbers: Array

    @classmethod
    def of(cls, name: str, cells: Sequence[Cell], row_numbers: Array) -> Self:
        positions: dict[Cell, int] = {}
        codes = np.array([positions.setdefault(cell, len(positions)) for cell in cells], dtype=np.intp)
        return cls(name, list(positions), codes, row_numbers)

    def respelled(self, cells: Sequence[Cell]) -> Self:
        """With one of ``cells`` in the place of each distinct cell."""
        merged = self.of(self.name, cells, self.row_numbers)
        return replace(merged, codes=merged.codes[self.codes])

    @cached_property
    def joined(self) -> str | None:
        """The distinct cells between NULs, for one search in place of a million. None if any is a number."""
        try:
            return "\0" + "\0".join(cast(list[str], self.distinct)) + "\0"
        except TypeError:
            return None

    @cached_property
    def counts(self) -> dict[Cell, int]:
        return dict(zip(self.distinct, np.bincount(self.codes).tolist(), strict=True))

    def has(self, wanted: Collection[Cell]) -> Array:
        """Mask of the rows with one of these cells."""
        return np.fromiter(map(set(wanted).__contains__, self.distinct), bool)[self.codes]

    def at(self, mask: Array) -> list[Cell]:
        """The distinct cells in these rows."""
        return [self.distinct[code] for code in np.unique(self.codes[mask]).tolist()]

    def rows_of(self, wanted: Collection[Cell]) -> str:
        return rows(self.row_numbers[self.has(wanted)])

    def point_at(self, wanted: Collection[Cell]) -> str:
        """``'<0.5', 'high' (rows 4, 9)``."""
        among = set(wanted)
        shown = [label_text(cell)[:40] for cell in self.distinct if cell in among]
        return f"{listing(shown, 4)} ({self.rows_of(among)})"
