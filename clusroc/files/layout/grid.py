"""The rows of a text file or a sheet that are not blank."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.entries import NUL, TextColumn, decoded, encoded, join_cells, split_cells
from clusroc.limits import batch_slices

# Rows are turned into columns a batch at a time: small enough to stay in the processor's cache, but with
# rows enough that a wide table's columns are not put together from tiny pieces.
_BATCH_CELLS = 2**14
_LEAST_BATCH_ROWS = 16


class RowBlock(NamedTuple):
    """Rows that follow each other, in UTF-8, with a NUL after each cell."""

    data: bytes
    sizes: Array  # of each row, in bytes
    lengths: Array  # of each row, in cells

    @classmethod
    def of_lines(cls, lines: Iterable[str]) -> "RowBlock":
        """From each row's cells, joined by NULs."""
        rows = [encoded(line + NUL) for line in lines]
        sizes = np.array([len(row) for row in rows], dtype=int)
        lengths = np.array([row.count(0) for row in rows], dtype=int)
        return cls(b"".join(rows), sizes, lengths)


@dataclass(frozen=True, eq=False)
class CellGrid(Mapping[int, list[Cell]]):
    """Rows by their number in the file. Look up a few; ask about all of them through the arrays.

    The cells stay in one buffer, as a Python string for each would take eight times the memory.
    """

    data: bytearray  # with a NUL before and after each cell
    numbers: Array
    starts: Array  # of each row, in the data
    ends: Array
    first_cells: Array  # how many cells of the data come before each row
    lengths: Array  # in cells
    extents: Array  # the lengths without blank cells at the end

    @classmethod
    def of_blocks(cls, blocks: Iterable[RowBlock], numbers: Array | None = None) -> Self:
        """By default the rows are numbered from 1."""
        data = bytearray(1)
        block_sizes = [np.empty(0, dtype=int)]
        block_lengths = [np.empty(0, dtype=int)]
        for block in blocks:
            data += block.data
            block_sizes.append(block.sizes)
            block_lengths.append(block.lengths)
        sizes = np.concatenate(block_sizes)
        lengths = np.concatenate(block_lengths)
        ends = 1 + np.cumsum(sizes)
        if numbers is None:
            numbers = np.arange(1, len(sizes) + 1)
        extents = _extents(np.frombuffer(data, np.uint8), ends, lengths)
        grid = cls(data, numbers, ends - sizes, ends, np.cumsum(lengths) - lengths, lengths, extents)
        return grid.rows(extents > 0)

    @classmethod
    def of_rows(cls, rows: Mapping[int, Sequence[Cell]]) -> Self:
        numbers = sorted(rows)
        block = RowBlock.of_lines(join_cells(rows[number]) for number in numbers)
        return cls.of_blocks([block], np.array(numbers, dtype=int))

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[int]:
        return map(int, self.numbers)

    def __getitem__(self, number: int) -> list[Cell]:
        row = np.searchsorted(self.numbers, number)
        if row == len(self) or self.numbers[row] != number:
            raise KeyError(number)
        return split_cells(decoded(self.data[self.starts[row] : self.ends[row] - 1]))

    def rows(self, which: Any) -> Self:
        """By a slice or a mask."""
        if not isinstance(which, slice) and which.all():
            return self
        by_row = ("numbers", "starts", "ends", "first_cells", "lengths", "extents")
        return replace(self, **{name: getattr(self, name)[which] for name in by_row})

    def without(self, numbers: Iterable[int]) -> Self:
        left_out = list(numbers)
        return self.rows(~np.isin(self.numbers, left_out)) if left_out else self

    def below(self, number: int) -> Self:
        return self.rows(slice(np.searchsorted(self.numbers, number, side="right"), None))

    def recurs(self, position: int, cell: Cell) -> bool:
        """Whether more than one row has this cell at this position."""
        uses = 0
        for number in self._rows_holding([cell]):
            uses += self[number][position : position + 1] == [cell]
            if uses > 1:
                return True
        return False

    def numbers_like(self, cells: list[Cell]) -> list[int]:
        """The rows that have exactly these cells."""
        return [number for number in self._rows_holding(cells) if self[number] == cells]

    def _rows_holding(self, cells: Sequence[Cell]) -> Iterator[int]:
        """The numbers of the rows in which these cells may stand side by side."""
        wanted = encoded(NUL + join_cells(cells) + NUL)
        row = 0
        while row < len(self):
            place = self.data.find(wanted, self.starts[row] - 1, self.ends[-1])
            if place < 0:
                return
            row = int(np.searchsorted(self.starts, place + 1, side="right")) - 1
            yield int(self.numbers[row])
            row += 1

    def columns(self, width: int) -> list[TextColumn]:
        """The first ``width`` columns. A row that is too short has blank cells in them."""
        buffers = [bytearray(1) for _ in range(width)]
        for batch in batch_slices(len(self), max(_BATCH_CELLS // width, _LEAST_BATCH_ROWS)):
            by_column, column_ends = self._transposed(batch, width)
            for buffer, (start, end) in zip(buffers, pairwise([0, *column_ends]), strict=True):
                buffer += by_column[start:end]
        columns = []
        for buffer in buffers:
            columns.append(TextColumn(decoded(buffer)))
            buffer.clear()  # or the table would be in memory once more
        return columns

    def _transposed(self, batch: slice, width: int) -> tuple[bytes, list[int]]:
        """These rows' cells, column after column, and where each column ends."""
        span = np.frombuffer(self.data, np.uint8)[self.starts[batch][0] : self.ends[batch][-1]]
        cell_ends = np.flatnonzero(span == 0) + 1
        cell_sizes = cell_ends.copy()
        cell_sizes[1:] -= cell_ends[:-1]
        lengths = self.lengths[batch]
        # From here on the arrays have the shape (columns, rows).
        if len(cell_ends) == width * len(lengths) and (lengths == width).all():
            old_ends = cell_ends.reshape(-1, width).T
            sizes = cell_sizes.reshape(-1, width).T.copy()
        else:  # a cell that a short row lacks is just the NUL of that row's last cell
            positions = np.arange(width)[:, None]
            cells = self.first_cells[batch] - self.first_cells[batch][0] + np.minimum(positions, lengths - 1)
            old_ends = cell_ends[cells]
            sizes = np.where(positions < lengths, cell_sizes[cells], 1)

        # Each byte moves as far as the end of its cell does.
        new_ends = np.cumsum(sizes).reshape(sizes.shape)
        sources = np.repeat((old_ends - new_ends).ravel(), sizes.ravel())
        sources += np.arange(len(sources))
        return span.take(sources, mode="clip").tobytes(), new_ends[:, -1].tolist()


def _extents(data: Array, ends: Array, lengths: Array) -> Array:
    """Step back from each row's end for as long as the cell is blank, that is, a NUL follows a NUL."""
    extents = lengths.copy()
    rows = np.arange(len(ends))
    n_blank = 0
    while len(rows):
        rows = rows[data[ends[rows] - n_blank - 2] == 0]
        extents[rows] -= 1
        rows = rows[extents[rows] > 0]
        n_blank += 1
    return extents
