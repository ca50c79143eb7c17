"""Plain numbers among many cells at once. Each shape, such as -11.11, is judged once by ``to_number``."""

import re
from functools import lru_cache

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import IDENTIFIER, to_number
from clusroc.files.columns.packed import Packed, factorize_words

# The kinds of cell, as bits. 'Twofold' is a number such as 1.234, in which the mark might group thousands.
BLANK, WHOLE, PADDED, POINT, COMMA, TWOFOLD_POINT, TWOFOLD_COMMA, OTHER = (2**bit for bit in range(8))
SHOWING = {".": POINT, ",": COMMA}
TWOFOLD = {".": TWOFOLD_POINT, ",": TWOFOLD_COMMA}

_LONGEST = 32
_CHUNK_CELLS = 2**15  # small enough for the processor's cache
_EXACT_DIGITS = 15  # these make an exact float, so that one division rounds correctly
_ZERO, _ONE, _NO_NUMERAL = b"01x"
_AS_SHAPE = bytes(
    _ONE if byte in b"0123456789" else byte if byte in b"\0+-.,eE" else _NO_NUMERAL for byte in range(256)
)


def read_numerals(cells: Packed) -> tuple[Array, Array]:
    """Each cell's kind, and its value if its one mark is the decimal mark, else NaN."""
    kinds, values = np.full(len(cells), OTHER, dtype=np.uint8), np.full(len(cells), np.nan)
    first_bytes = np.frombuffer(cells.data, np.uint8)[cells.starts]
    short = np.flatnonzero((cells.sizes <= _LONGEST) & (first_bytes <= ord("9")) & (cells.sizes > 0))
    kinds[cells.sizes == 0] = BLANK
    for start in range(0, len(short), _CHUNK_CELLS):
        some = cells.take(chunk := short[start : start + _CHUNK_CELLS])
        kinds[chunk], values[chunk] = _read(some.matrix(some.longest))
    return kinds, values


def _read(text: Array) -> tuple[Array, Array]:
    """From (cells, bytes)."""
    shapes = np.frombuffer(bytearray(text.tobytes().translate(_AS_SHAPE)), np.uint8).reshape(text.shape)
    shapes[text[:, 0] == _ZERO, 0] = _ZERO
    shapes[(text[:, 1] == _ZERO) & (text[:, 0] < _ZERO), 1] = _ZERO
    shapes[np.flatnonzero(shapes == _NO_NUMERAL) // text.shape[1]] = _NO_NUMERAL
    codes, examples = factorize_words(list(shapes.view("<u8").T))
    distinct = shapes[examples].view(f"S{text.shape[1]}").ravel().tolist()
    kinds, divisors = (np.array(part)[codes] for part in zip(*map(_judge, distinct), strict=True))
    digits = np.zeros(len(text))
    for digit in np.ascontiguousarray(text.T[: min(max(map(len, distinct)), _EXACT_DIGITS + 2)]) - np.uint8(
        _ZERO
    ):
        is_digit = (digit < 10).view(np.uint8)
        digits *= 1 + 9 * is_digit
        digits += digit * is_digit
    values = digits / divisors
    if (long := np.isnan(divisors) & (kinds != OTHER)).any():
        values[long] = np.frombuffer(text[long].tobytes().replace(b",", b"."), f"S{text.shape[1]}").astype(
            float
        )
    return kinds, values


@lru_cache(maxsize=4096)
def _judge(shape: bytes) -> tuple[int, float]:
    """The kind, and what the digits are divided by to give the value. NaN where that is inexact."""
    text = shape.decode()
    marks = re.findall("[.,]", text)
    fits = [mark for mark in ".," if to_number(text, mark) is not None]
    if not fits or len(marks) > 1:
        return OTHER, np.nan
    if marks:
        kind = (TWOFOLD if len(fits) == 2 else SHOWING)[marks[0]]
    else:
        kind = PADDED if IDENTIFIER.fullmatch(text) else WHOLE
    if "e" in text.lower() or sum(map(str.isdigit, text)) > _EXACT_DIGITS:
        return kind, np.nan
    decimals = len(text.partition(marks[0])[2]) if marks else 0
    return kind, (-1.0 if text.startswith("-") else 1.0) * 10**decimals
