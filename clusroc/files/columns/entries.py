"""Two forms of a column's cells: joined into one string to keep them, and as distinct ones to judge them."""

import math
import operator
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self, cast

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell
from clusroc.wording import label_text, listing, rows

NUL = "\0"  # stands between cells, as no cell holds one
_STORED_NUMBER = "\ufdd0"  # precedes a number that a workbook stores as a number
_LEAST_CHARACTERS_IN_BULK = 50_000
_PROBED_CELLS = 2_000
_WORD_BYTES = 8
_MOST_BYTES = 32


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def decoded(data: bytes | bytearray) -> str:
    return data.decode("utf-8", "surrogatepass")


def combined(first: Array, *others: Array) -> Array:
    """From several arrays of codes, one that is equal where all of them are. -1 is a code like any other."""
    groups = first if first.min() >= 0 else pd.factorize(first)[0]
    for codes in others:
        groups = pd.factorize(groups * (codes.max() + 2) + codes + 1, size_hint=_PROBED_CELLS)[0]
    return groups


def _all_differ(cells: Sequence[Cell]) -> bool:
    """True only if no cell occurs twice. Sorting a million hashes is quicker than making a set."""
    with suppress(TypeError):  # text beside numbers
        if all(map(operator.lt, cells, islice(cells, 1, None))):  # ids mostly rise
            return True
    hashes = np.sort(np.fromiter(map(hash, cells), np.int64, len(cells)))
    return bool((hashes[1:] != hashes[:-1]).all())


def join_cells(cells: Iterable[Cell]) -> str:
    """The cells as one string. A million short strings would take eight times the memory."""
    return NUL.join(
        cell if isinstance(cell, str) else _STORED_NUMBER + repr(float(cell) + 0.0)  # -0.0 becomes 0.0
        for cell in cells
    )


def split_cells(joined: str, most_splits: int = -1) -> list[Cell]:
    """The inverse of ``join_cells``. After ``most_splits`` cells the rest is ignored."""
    texts = joined.split(NUL, most_splits)
    if 0 <= most_splits < len(texts):
        texts.pop()
    if _STORED_NUMBER not in joined:
        return cast(list[Cell], texts)
    return [float(text[1:]) if text.startswith(_STORED_NUMBER) else text for text in texts]


@dataclass(frozen=True, eq=False)
class TextColumn:
    """A column of a text file or a sheet. ``joined`` has a NUL before and after each cell."""

    joined: str

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> Self:
        return cls(NUL + join_cells(cells) + NUL)

    def cells(self) -> list[Cell]:
        return split_cells(self.joined[1:-1])

    def first_cells(self, count: int) -> list[Cell]:
        """So many, unless they are very long."""
        start = self.joined[1 : 30 * count + 100].rpartition(NUL)[0]
        return split_cells(start, count)

    @property
    def is_long(self) -> bool:
        """Whether work on the whole column at once repays its start-up cost."""
        return len(self.joined) > _LEAST_CHARACTERS_IN_BULK

    def cell_sizes(self) -> Array:
        """In bytes."""
        nuls = np.flatnonzero(np.frombuffer(encoded(self.joined), np.uint8) == 0)
        return nuls[1:] - nuls[:-1] - 1

    def entries(self, name: str, row_numbers: Array) -> "Entries":
        """A long column of short labels that repeat is grouped as bytes, which is several times quicker."""
        repeats = self.is_long and not _all_differ(self.first_cells(_PROBED_CELLS))
        texts = self._in_one_width() if repeats else None
        if texts is None:
            return Entries.of(name, self.cells(), row_numbers)
        words = texts.view(np.int64).reshape(len(texts), -1)
        codes = combined(*(pd.factorize(word, size_hint=_PROBED_CELLS)[0] for word in words.T))
        examples = np.empty(codes.max() + 1, dtype=np.intp)
        examples[codes] = np.arange(len(codes))
        distinct = split_cells(decoded(b"\0".join(texts[examples].tolist())))
        return Entries(name, distinct, codes, row_numbers)

    def _in_one_width(self) -> Array | None:
        """The cells as bytes, filled up with NULs to a multiple of 8. None if any is long."""
        data = encoded(self.joined) + bytes(_MOST_BYTES)
        nuls = np.flatnonzero(np.frombuffer(data, np.uint8)[:-_MOST_BYTES] == 0)
        starts = nuls[:-1] + 1
        sizes = nuls[1:] - starts
        width = _WORD_BYTES * max(math.ceil(sizes.max() / _WORD_BYTES), 1)
        if width > _MOST_BYTES:
            return None
        from_each_byte: Array = np.ndarray(len(data) - width + 1, f"S{width}", data, strides=(1,))
        texts = from_each_byte[starts]
        # Blank out what follows each cell. Row k of the masks keeps k bytes.
        masks = 255 * np.tri(width + 1, width, -1, dtype=np.uint8)
        texts.view(np.uint8)[:] &= masks.take(sizes, axis=0).ravel()
        return texts


@dataclass(frozen=True, eq=False)
class Entries:
    """``distinct`` is in the order of appearance, and ``codes`` gives each row's position in it."""

    name: str
    distinct: list[Cell]
    codes: Array
    row_numbers: Array

    @classmethod
    def of(cls, name: str, cells: list[Cell], row_numbers: Array) -> Self:
        if _all_differ(cells):
            return cls(name, cells, np.arange(len(cells)), row_numbers)
        distinct = list(dict.fromkeys(cells))
        positions = dict(zip(distinct, range(len(distinct)), strict=True))
        codes = np.fromiter(map(positions.__getitem__, cells), np.intp, len(cells))
        return cls(name, distinct, codes, row_numbers)

    def respelled(self, cells: list[Cell]) -> Self:
        """With one of ``cells`` in the place of each distinct cell."""
        merged = self.of(self.name, cells, self.row_numbers)
        return replace(merged, codes=merged.codes[self.codes])

    @cached_property
    def joined(self) -> str | None:
        """The distinct cells between NULs, for one search in place of a million. None if any is a number."""
        try:
            return NUL + NUL.join(cast(list[str], self.distinct)) + NUL
        except TypeError:
            return None

    @cached_property
    def counts(self) -> dict[Cell, int]:
        return dict(zip(self.distinct, np.bincount(self.codes).tolist(), strict=True))

    def has(self, wanted: Collection[Cell]) -> Array:
        """Mask of the rows with one of these cells."""
        is_wanted = np.fromiter(map(set(wanted).__contains__, self.distinct), bool)
        return is_wanted[self.codes]

    def at(self, mask: Array) -> list[Cell]:
        """The distinct cells in these rows."""
        return [self.distinct[code] for code in np.unique(self.codes[mask]).tolist()]

    def rows_of(self, wanted: Collection[Cell]) -> str:
        """``rows 4, 9``."""
        return rows(pd.unique(self.row_numbers[self.has(wanted)]))

    def point_at(self, wanted: Collection[Cell], most: int = 4) -> str:
        """``'<0.5', 'high' (rows 4, 9)``."""
        among = set(wanted)
        shown = [label_text(cell)[:40] for cell in self.distinct if cell in among]
        return f"{listing(shown, most)} ({self.rows_of(among)})"
