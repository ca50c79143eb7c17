"""The rows of a text file or a sheet that are not blank."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.entries import NUL, TextColumn, join_cells, split_cells
from clusroc.limits import batch_slices

# Cells are Python objects only a batch at a time: few enough to stay in the processor's cache, but rows
# enough that a wide table's columns are not put together from tiny pieces.
_BATCH_CELLS = 2**14
_LEAST_BATCH_ROWS = 25


@dataclass(frozen=True, eq=False)
class CellGrid(Mapping[int, list[Cell]]):
    """Rows by their number in the file. Look up a few; ask about all of them through the arrays."""

    lines: Array  # each row's cells, joined by NULs
    numbers: Array
    lengths: Array  # in cells
    extents: Array  # the lengths without blank cells at the end

    @classmethod
    def of_lines(cls, lines: list[str], numbers: Array) -> Self:
        n_rows = len(lines)
        lengths = 1 + np.fromiter(map(str.count, lines, repeat(NUL)), int, n_rows)
        joined_rows = np.fromiter(lines, object, n_rows)
        extents = lengths.copy()
        ends_blank = np.fromiter(map(str.endswith, lines, repeat(NUL)), bool, n_rows)
        for row in np.flatnonzero(ends_blank | (lengths == 1)).tolist():
            filled_part = lines[row].rstrip(NUL)
            extents[row] = filled_part.count(NUL) + 1 if filled_part else 0
        return cls(joined_rows, numbers, lengths, extents).rows(extents > 0)

    @classmethod
    def of_rows(cls, rows: Mapping[int, Sequence[Cell]]) -> Self:
        numbers = sorted(rows)
        return cls.of_lines([join_cells(rows[number]) for number in numbers], np.array(numbers, dtype=int))

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[int]:
        return map(int, self.numbers)

    def __getitem__(self, number: int) -> list[Cell]:
        row = np.searchsorted(self.numbers, number)
        if row == len(self) or self.numbers[row] != number:
            raise KeyError(number)
        return split_cells(self.lines[row])

    def rows(self, which: Any) -> Self:
        """By a slice or a mask."""
        if not isinstance(which, slice) and which.all():
            return self
        return type(self)(self.lines[which], self.numbers[which], self.lengths[which], self.extents[which])

    def without(self, numbers: Iterable[int]) -> Self:
        left_out = list(numbers)
        return self.rows(~np.isin(self.numbers, left_out)) if left_out else self

    def below(self, number: int) -> Self:
        return self.rows(slice(np.searchsorted(self.numbers, number, side="right"), None))

    def recurs(self, position: int, cell: Cell) -> bool:
        """Whether more than one row has this cell at this position."""
        text = join_cells([cell])
        uses = 0
        for line in self.lines:
            if text in line and split_cells(line, position + 1)[position:] == [cell]:
                uses += 1
                if uses > 1:
                    return True
        return False

    def numbers_like(self, cells: Sequence[Cell]) -> list[int]:
        """The rows that have exactly these cells."""
        line = np.array(join_cells(cells), dtype=object)  # as a NumPy string it would lose its last NULs
        return self.numbers[self.lines == line].tolist()

    def rows_all_differ(self) -> bool:
        """True only if no row occurs twice."""
        hashes = np.sort(np.fromiter(map(hash, self.lines), np.int64, len(self)))
        return bool((hashes[1:] != hashes[:-1]).all())

    def columns(self, width: int) -> list[TextColumn]:
        """The first ``width`` columns. A row that is too short has blank cells in them."""
        pieces: list[list[str]] = [[""] for _ in range(width)]
        for batch in batch_slices(len(self), max(_BATCH_CELLS // width, _LEAST_BATCH_ROWS)):
            lines = self.lines[batch].tolist()
            for row in np.flatnonzero(self.lengths[batch] != width).tolist():
                lines[row] = _with_width(lines[row], width)
            cells = NUL.join(lines).split(NUL)
            for position, column_pieces in enumerate(pieces):
                column_pieces.append(NUL.join(cells[position::width]))
        columns = []
        for column_pieces in pieces:
            columns.append(TextColumn(NUL.join([*column_pieces, ""])))
            column_pieces.clear()  # or the table would be in memory once more
        return columns


def _with_width(line: str, width: int) -> str:
    cells = line.split(NUL, width)[:width]
    return NUL.join(cells) + NUL * (width - len(cells))
