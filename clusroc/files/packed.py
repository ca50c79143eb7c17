"""Many cells as slices of one buffer, so that none becomes a Python object before it has to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.cells import Cell

WORD = 8  # bytes that are compared at once
_LONGEST_IN_WORDS = 64
_FIRST_BYTES = np.array([2 ** (8 * size) - 1 for size in range(WORD + 1)], dtype="<u8")
_STORED_NUMBER = b"\xff"  # starts no UTF-8 text
PADDING = bytes(_LONGEST_IN_WORDS + WORD)


@dataclass(frozen=True, eq=False)
class Packed:
    """``data`` ends in ``PADDING``, so that whole words can be read past any cell. Blank cells have size 0."""

    data: bytes
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, rows: Iterable[Sequence[Cell]]) -> Self:
        """The cells of these rows, one after another."""
        parts, sizes = [], [np.empty(0, dtype=np.int32)]
        for row in rows:
            cells = list(map(_encoded, row))
            parts.append(b"".join(cells))
            sizes.append(np.fromiter(map(len, cells), np.int32))
        joined = np.concatenate(sizes)
        return cls(b"".join([*parts, PADDING]), np.cumsum(joined) - joined, joined)

    def __len__(self) -> int:
        return len(self.sizes)

    def take(self, which: Any) -> "Packed":
        return Packed(self.data, self.starts[which], self.sizes[which])

    def raw(self) -> list[bytes]:
        data, ends = self.data, self.starts + self.sizes
        return [data[start:end] for start, end in zip(self.starts.tolist(), ends.tolist(), strict=True)]

    def cells(self) -> list[Cell]:
        raw = self.raw()
        joined = b"\0".join(raw)
        if _STORED_NUMBER in joined or joined.count(0) >= len(raw) or not raw:
            return list(map(_decoded, raw))
        return [*joined.decode("utf-8", "surrogatepass").split("\0")]

    def words(self, longest: int) -> Array:
        """(cells, words): the first ``longest`` bytes of each cell, filled up with zeros."""
        offsets = range(0, max(longest, 1), WORD)
        return np.stack([self._word(offset) for offset in offsets], axis=1)

    def _word(self, offset: int) -> Array:
        at_each_byte: Array = np.ndarray(len(self.data) - WORD + 1, "<u8", self.data, strides=(1,))
        return at_each_byte[offset:][self.starts] & _FIRST_BYTES.take(self.sizes - offset, mode="clip")

    def factorize(self) -> tuple[Array, "Packed"]:
        """A code for each cell, and the distinct cells in the order in which they appear."""
        longest = int(self.sizes.max(initial=1))
        if longest > _LONGEST_IN_WORDS:
            codes = pd.factorize(np.array(self.raw(), dtype=object))[0]
        else:
            codes = joint_codes(map(self._word, range(0, longest, WORD)))
        return codes, self.take(examples(codes))

    def positions_of(self, cell: Cell) -> Array:
        wanted, buffer = _encoded(cell), np.frombuffer(self.data, np.uint8)
        found = np.flatnonzero(self.sizes == len(wanted))
        for offset, byte in enumerate(wanted):
            found = found[buffer[self.starts[found] + offset] == byte]
        return found


def joint_codes(keys: Iterable[Array]) -> Array:
    """Codes from 0, in the order of appearance, that are equal where all the keys are."""
    first, *others = keys
    codes = pd.factorize(first)[0]
    for key in others:
        more, distinct = pd.factorize(key)
        codes = pd.factorize(codes * len(distinct) + more)[0]
    return codes


def examples(codes: Array) -> Array:
    """A position at which each code occurs."""
    found = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    found[codes] = np.arange(len(codes))
    return found


def _encoded(cell: Cell) -> bytes:
    if isinstance(cell, str):
        return cell.encode("utf-8", "surrogatepass")
    return _STORED_NUMBER + repr(float(cell) + 0.0).encode()


def _decoded(raw: bytes) -> Cell:
    return float(raw[1:]) if raw.startswith(_STORED_NUMBER) else raw.decode("utf-8", "surrogatepass")
