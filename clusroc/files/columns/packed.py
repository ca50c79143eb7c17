"""Many cells as slices of one buffer, so that none becomes a Python object before it has to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.cells import Cell

WORD = 8  # bytes that are compared at once
_LONGEST_IN_WORDS = 64
_FIRST_BYTES = np.array([2 ** (8 * size) - 1 for size in range(WORD + 1)], dtype="<u8")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying loses nothing
_FEW, _PROBED = 64, 4096
_STORED_NUMBER = b"\xff"  # starts no UTF-8 text
PADDING = bytes(_LONGEST_IN_WORDS + WORD)


@dataclass(frozen=True, eq=False)
class Packed:
    """``data`` ends in ``PADDING``, so that whole words can be read past any cell."""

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

    @cached_property
    def longest(self) -> int:
        return int(self.sizes.max(initial=0))

    def cells(self) -> list[Cell]:
        if len(self) > _FEW and self.longest < _LONGEST_IN_WORDS:
            text = self.matrix(self.longest + 1)
            if text.max() < _STORED_NUMBER[0] and np.count_nonzero(text) == self.sizes.sum():
                kept = text != 0
                kept[:, -1] = True  # one zero ends each cell
                cells: list[Any] = text[kept][:-1].tobytes().decode("utf-8", "surrogatepass").split("\0")
                return cells
        return list(map(_decoded, self.raw()))

    def matrix(self, width: int) -> Array:
        """(cells, bytes): at least ``width`` bytes of each cell, in whole words, filled up with zeros."""
        width = max(width + -width % WORD, WORD)
        at_each_byte: Array = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        words = at_each_byte[self.starts].view("<u8").reshape(len(self), width // WORD)
        shortest = int(self.sizes.min(initial=width))
        for word in range(shortest // WORD, width // WORD):
            sizes = self.sizes if shortest < self.longest else self.sizes[:1]
            words[:, word] &= _FIRST_BYTES.take(sizes - WORD * word, mode="clip")
        return words.view(np.uint8)

    def factorize(self) -> tuple[Array, "Packed"]:
        """A code for each cell, and the distinct cells in the order in which they appear."""
        if self.longest > _LONGEST_IN_WORDS:
            codes, examples = factorize_words([pd.factorize(np.array(self.raw(), dtype=object))[0]])
        else:
            codes, examples = factorize_words(list(self.matrix(self.longest).view("<u8").T))
        return codes, self if len(examples) == len(self) else self.take(examples)

    def positions_of(self, cell: Cell) -> Array:
        wanted, buffer = _encoded(cell), np.frombuffer(self.data, np.uint8)
        found = np.flatnonzero(self.sizes == len(wanted))
        for offset, byte in enumerate(wanted):
            found = found[buffer[self.starts[found] + offset] == byte]
        return found


def factorize_words(words: Sequence[Array]) -> tuple[Array, Array]:
    """Codes in the order of appearance, equal where all the words are, and a position of each code."""
    key, positions = _mixed(words[0].astype(np.uint64)), np.arange(len(words[0]))
    for word in words[1:]:
        key += word
        key = _mixed(key)
    # Sorting is much quicker than hashing a million different keys.
    if _all_differ(key[:_PROBED]) and _all_differ(key):
        return positions, positions
    codes, distinct = pd.factorize(key, size_hint=_FEW)
    examples = np.empty(len(distinct), dtype=np.intp)
    examples[codes] = positions
    # The key and the later words settle the first. So a collision of keys shows in a later word.
    for word in words[1:]:
        if not np.array_equal(word[examples][codes], word):
            return factorize_words([np.unique(np.stack(words), axis=1, return_inverse=True)[1].ravel()])
    return codes, examples


def _mixed(key: Array) -> Array:
    """In place and one to one. Texts differ in few bits, which would crowd a hash table."""
    key *= _MIXER
    key ^= key >> np.uint64(32)
    return key


def _all_differ(keys: Array) -> bool:
    ordered = np.sort(keys)
    return not (ordered[1:] == ordered[:-1]).any()


def _encoded(cell: Cell) -> bytes:
    if isinstance(cell, str):
        return cell.encode("utf-8", "surrogatepass")
    return _STORED_NUMBER + repr(float(cell) + 0.0).encode()


def _decoded(raw: bytes) -> Cell:
    return float(raw[1:]) if raw.startswith(_STORED_NUMBER) else raw.decode("utf-8", "surrogatepass")
