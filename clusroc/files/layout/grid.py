"""The rows of a text file or a sheet that are not blank."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.packed import Packed


@dataclass(frozen=True, eq=False)
class CellGrid(Mapping[int, list[Cell]]):
    """Rows by their number in the file. Look up a few; ask about all of them through the arrays."""

    cells: Packed
    numbers: Array
    firsts: Array  # where each row starts among the cells
    lengths: Array
    extents: Array  # the lengths without blank cells at the end

    @classmethod
    def of(cls, cells: Packed, numbers: Array, lengths: Array) -> "CellGrid":
        """From rows that follow each other among the cells."""
        firsts, extents = np.cumsum(lengths) - lengths, lengths.copy()
        ragged = np.flatnonzero(extents) if cells.sizes.min(initial=1) == 0 else firsts[:0]
        while len(ragged := ragged[cells.sizes[firsts[ragged] + extents[ragged] - 1] == 0]):
            extents[ragged] -= 1
            ragged = ragged[extents[ragged] > 0]
        return cls(cells, numbers, firsts, lengths, extents).rows(extents > 0)

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[Cell]]]) -> "CellGrid":
        numbers, lengths = [], []

        def counted() -> Iterator[Sequence[Cell]]:
            for number, cells in rows:
                numbers.append(number)
                lengths.append(len(cells))
                yield cells

        return cls.of(Packed.of(counted()), np.array(numbers, dtype=int), np.array(lengths, dtype=int))

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[int]:
        return map(int, self.numbers)

    def __getitem__(self, number: int) -> list[Cell]:
        row = np.searchsorted(self.numbers, number)
        if row == len(self) or self.numbers[row] != number:
            raise KeyError(number)
        return self.cells.take(slice(self.firsts[row], self.firsts[row] + self.lengths[row])).cells()

    def rows(self, which: Any) -> Self:
        """By a slice or a mask."""
        if not isinstance(which, slice) and which.all():
            return self
        arrays = self.numbers, self.firsts, self.lengths, self.extents
        return type(self)(self.cells, *(array[which] for array in arrays))

    def without(self, numbers: Iterable[int]) -> Self:
        return self.rows(~np.isin(self.numbers, gone)) if (gone := list(numbers)) else self

    def columns(self, start: int, stop: int) -> Packed:
        """These columns' cells, row after row. A row that is too short has blank ones."""
        positions = np.arange(start, stop)
        if stop == start + 1 and self._stride and stop <= self.lengths[0]:
            found = self.cells.take(slice(self.firsts[0] + start, self.firsts[-1] + stop, self._stride))
            return Packed(found.data, found.starts.copy(), found.sizes.copy())
        places = self.firsts[:, None] + positions
        if stop <= self.lengths.min(initial=stop):
            return self.cells.take(places.ravel())
        present = (positions < self.lengths[:, None]).ravel()
        found = self.cells.take(places.ravel() * present)
        return Packed(found.data, found.starts, found.sizes * present)

    @cached_property
    def _stride(self) -> int:
        """The length of the rows, if all have the same and none is left out between them. Else 0."""
        length = int(self.lengths[0])
        return length if (self.lengths == length).all() and (np.diff(self.firsts) == length).all() else 0

    def filled_counts(self) -> dict[int, int]:
        return {
            number: int(np.count_nonzero(self.cells.sizes[first : first + length]))
            for number, first, length in zip(self, self.firsts, self.lengths, strict=True)
        }

    def is_filled(self, position: int) -> bool:
        return bool(self.cells.sizes[self.firsts[self.extents > position] + position].any())

    def numbers_with(self, position: int, cell: Cell) -> list[int]:
        """The rows that have this cell at this position."""
        return self.numbers[self.columns(position, position + 1).positions_of(cell)].tolist()
