"""The columns of a grid, examined in blocks: a short column alone would cost more in calls than in work."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.numerals import OTHER, read_numerals
from clusroc.files.columns.packed import Packed
from clusroc.files.layout.grid import CellGrid

_BLOCK_CELLS = 2**16
_PROBED_CELLS, _MOSTLY_DISTINCT = 2**13, 0.97


@dataclass(frozen=True, eq=False)
class _Block:
    """Neighbouring columns. Nothing is worked out before one of them is read."""

    grid: CellGrid
    start: int
    stop: int

    @cached_property
    def pooled(self) -> tuple[Array, Packed]:
        """Codes (columns, rows) into a pool of cells: distinct ones unless too few repeat to pay."""
        pool = self.grid.columns(self.start, self.stop)
        probe = pool.take(slice(None, None, len(pool) // _PROBED_CELLS + 1))
        if len(probe.factorize()[1]) > _MOSTLY_DISTINCT * len(probe):
            codes = np.arange(len(pool))
        else:
            codes, pool = pool.factorize()
        return codes.reshape(len(self.grid), -1).T.astype(np.int32, order="C"), pool

    @property
    def is_unpooled_column(self) -> bool:
        return self.stop - self.start == 1 and len(self.pooled[1]) == len(self.grid)

    @cached_property
    def numerals(self) -> tuple[Array, Array]:
        return read_numerals(self.pooled[1])

    @cached_property
    def column_kinds(self) -> list[int]:
        kinds = self.numerals[0]
        by_column = kinds[None] if self.stop - self.start == 1 else kinds.take(self.pooled[0])
        return np.bitwise_or.reduce(by_column, axis=1).tolist()

    @cached_property
    def has_twins(self) -> bool:
        """Whether the pool holds a fraction twice."""
        values = self.numerals[1]
        fractions = np.sort(values[values > np.floor(values)])
        return bool((fractions[1:] == fractions[:-1]).any())


@dataclass(frozen=True, eq=False)
class GridColumn:
    block: _Block
    offset: int

    @property
    def _codes(self) -> Array:
        return self.block.pooled[0][self.offset]

    @property
    def kinds(self) -> int:
        """The kinds of cell that occur, as the bits of ``numerals``."""
        return self.block.column_kinds[self.offset]

    @property
    def row_numbers(self) -> Array:
        return self.block.grid.numbers

    def cells(self) -> Packed:
        pool = self.block.pooled[1]
        return pool if self.block.is_unpooled_column else pool.take(self._codes)

    def values(self) -> Array:
        """NaN where a cell is no plain number."""
        return self.block.numerals[1].take(self._codes)

    def others(self) -> list[Cell]:
        """The distinct cells that are neither blank nor plain numbers."""
        if not self.kinds & OTHER:
            return []
        codes = self._codes[self.block.numerals[0].take(self._codes) == OTHER]
        return self.block.pooled[1].take(pd.unique(codes)).factorize()[1].cells()

    def may_be_respelled(self) -> bool:
        """Whether the numbers repeat and one is written in two ways, as the ids 1.1 and 1.10 are."""
        if not self.block.is_unpooled_column and not self.block.has_twins:
            return False
        values = self.values()
        known = ~np.isnan(values)
        ordered = np.sort(values[known])
        n_values = 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
        if 2 * n_values > len(ordered):
            return False
        return len(self.cells().take(known).factorize()[1]) > n_values

    def entries(self, name: str) -> Entries:
        codes, pool = self._codes, self.block.pooled[1]
        if self.block.stop - self.block.start > 1 or self.block.is_unpooled_column:
            codes, pool = self.cells().factorize()
        return Entries(name, pool.cells(), codes, self.row_numbers)


def grid_columns(grid: CellGrid, positions: Iterable[int]) -> dict[int, GridColumn]:
    positions = list(positions)
    width, end = max(_BLOCK_CELLS // len(grid), 1), max(positions, default=0) + 1
    blocks = [_Block(grid, start, min(start + width, end)) for start in range(0, end, width)]
    return {position: GridColumn(blocks[position // width], position % width) for position in positions}
