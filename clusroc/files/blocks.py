"""The columns of a grid, examined in blocks: a short column alone would cost more in calls than in work."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.cells import Cell
from clusroc.files.entries import Entries
from clusroc.files.grid import Grid
from clusroc.files.numerals import OTHER, read_numerals
from clusroc.files.packed import Packed

_BLOCK_CELLS = 2**16


@dataclass(frozen=True, eq=False)
class _Block:
    """Neighbouring columns. Nothing is worked out before one of them is read."""

    grid: Grid
    start: int
    stop: int

    @cached_property
    def factorized(self) -> tuple[Array, Packed]:
        """Codes (columns, rows), and the distinct cells."""
        codes, distinct = self.grid.columns(self.start, self.stop).factorize()
        return codes.reshape(len(self.grid), -1).T.astype(np.int32, order="C"), distinct

    @cached_property
    def numerals(self) -> tuple[Array, Array]:
        return read_numerals(self.factorized[1])

    @cached_property
    def column_kinds(self) -> list[int]:
        return np.bitwise_or.reduce(self.numerals[0][self.factorized[0]], axis=1).tolist()

    @cached_property
    def has_twins(self) -> bool:
        """Whether a fraction is written in two ways."""
        values = self.numerals[1]
        fractions = np.sort(values[values > np.floor(values)])
        return bool((fractions[1:] == fractions[:-1]).any())


@dataclass(frozen=True, eq=False)
class GridColumn:
    block: _Block
    offset: int

    @property
    def _codes(self) -> Array:
        return self.block.factorized[0][self.offset]

    @property
    def kinds(self) -> int:
        """The kinds of cell that occur, as the bits of ``numerals``."""
        return self.block.column_kinds[self.offset]

    def values(self) -> Array:
        """NaN where a cell is no plain number."""
        return self.block.numerals[1].take(self._codes)

    def others(self) -> list[Cell]:
        """The distinct cells that are neither blank nor plain numbers."""
        if not self.kinds & OTHER:
            return []
        codes = self._codes[self.block.numerals[0].take(self._codes) == OTHER]
        return self.block.factorized[1].take(pd.unique(codes)).cells()

    def may_be_respelled(self) -> bool:
        """Whether one number is written in two ways, as the ids 1.1 and 1.10 are."""
        if not self.block.has_twins:
            return False
        values = self.block.numerals[1][pd.unique(self._codes)]
        values = values[~np.isnan(values)]
        return len(pd.unique(values)) < len(values)

    def entries(self, name: str) -> Entries:
        codes, distinct = self._codes, self.block.factorized[1]
        if self.block.stop - self.block.start > 1:
            codes, used = pd.factorize(codes)
            distinct = distinct.take(used)
        return Entries(name, distinct.cells(), codes, self.block.grid.numbers)


def grid_columns(grid: Grid, positions: Iterable[int]) -> dict[int, GridColumn]:
    positions = list(positions)
    width, end = max(_BLOCK_CELLS // len(grid), 1), max(positions, default=0) + 1
    blocks = [_Block(grid, start, min(start + width, end)) for start in range(0, end, width)]
    return {position: GridColumn(blocks[position // width], position % width) for position in positions}
