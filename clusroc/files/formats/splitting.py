"""Delimited text as a grid: all at once where its quotes are regular, else row by row."""

import csv
import io
import re
from collections.abc import Callable, Iterator

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.files.columns.packed import PADDING, Packed
from clusroc.files.layout.grid import CellGrid
from clusroc.files.names import tidy
from clusroc.files.options import option

_QUOTE, _NEWLINE, _SPACE = b'"\n '
_CHUNK_BYTES = 2**18


def split(text: str, sep: str, name: str) -> tuple[CellGrid, list[int]]:
    """The grid, and the rows in which a quoted cell seems to hold further rows."""
    aligned = sep == " " and (text.startswith(" ") or "  " in text or "\n " in text)
    if sep.isascii() and sep != "\0" and not aligned and (found := _split_at_once(text, ord(sep))):
        return found
    try:
        return _split_by_row(text, sep, name)
    except InputError:
        # Strict quoting finds an unclosed quote, but it also objects to a space after a closed one.
        return _split_by_row(re.sub(rf'" +(?={re.escape(sep)}|\n|$)', '"', text), sep, name)


def _split_by_row(text: str, sep: str, name: str) -> tuple[CellGrid, list[int]]:
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)
    swallowing = []

    def numbered() -> Iterator[tuple[int, list[str]]]:
        number = 0
        try:
            for number, fields in enumerate(reader, 1):
                joined = "".join(fields)
                if "\n" in joined and joined.count(sep) >= len(fields) - 1 > 0:
                    swallowing.append(number)
                yield number, list(map(tidy, fields))
        except csv.Error as error:
            raise InputError(
                f"Row {number + 1} of {name!r} has a quotation mark that is not closed at the end of its "
                "cell. Remove it, or save the file again from a spreadsheet. If cells are not separated by "
                f"{sep!r}, say by what, as in ",
                option("sep", "tab" if sep == ";" else ";"),
                ".",
            ) from error

    return CellGrid.of_rows(numbered()), swallowing


def _split_at_once(text: str, sep: int) -> tuple[CellGrid, list[int]] | None:
    """What ``_split_by_row`` would give, or None if only that can tell."""
    data = b"".join([text.encode("utf-8", "surrogatepass"), b"" if text.endswith("\n") else b"\n", PADDING])
    buffer = np.frombuffer(data, np.uint8)
    ends = _positions(buffer, lambda part: (part == sep) | (part == _NEWLINE))
    quoted_breaks = doubled = ends[:0]
    if has_quotes := _QUOTE in data:
        quotes = _positions(buffer, lambda part: part == _QUOTE)
        before, after = buffer[quotes[::2] - 1], buffer[quotes[1::2] + 1]
        edges = [sep, _NEWLINE, _QUOTE, 0]  # what precedes the first byte is the padding
        if len(quotes) % 2 or not (np.isin(before, edges).all() and np.isin(after, edges).all()):
            return None
        inside = np.logical_xor.accumulate(buffer == _QUOTE)[ends]
        quoted_breaks, ends, doubled = ends[inside], ends[~inside], quotes[1::2][after == _QUOTE]
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    cells = Packed(data, starts, ends - starts)
    if cells.sizes.max() > csv.field_size_limit():
        return None
    lasts = _positions(ends, lambda part: buffer.take(part) == _NEWLINE)
    lengths = np.diff(lasts, prepend=-1)
    if has_quotes:
        quoted = buffer[starts] == _QUOTE
        cells.starts[:] += quoted
        cells.sizes[:] -= 2 * quoted.view(np.int8)
    if _SPACE in data:
        _strip_spaces(cells, buffer)
    odd = [doubled, quoted_breaks[buffer[quoted_breaks] < _SPACE]]
    n_controls = sum(np.count_nonzero(part < _SPACE) for _, part in _chunks(buffer)) - len(PADDING)
    if not text.isascii() or n_controls > len(ends if sep < _SPACE else lasts):
        odd.append(_positions(buffer, lambda part: _starts_odd_character(part) & (part != sep)))
    cells = _tidied(cells, np.searchsorted(ends, np.concatenate(odd)))

    grid = CellGrid.of(cells, np.arange(1, len(lasts) + 1), lengths)
    if not len(quoted_breaks):
        return grid, []
    broken_rows, is_newline = np.searchsorted(ends[lasts], quoted_breaks), buffer[quoted_breaks] == _NEWLINE
    n_seps = np.bincount(broken_rows[~is_newline], minlength=len(lasts))
    rows = np.unique(broken_rows[is_newline])
    return grid, (rows[(n_seps[rows] >= lengths[rows] - 1) & (lengths[rows] > 1)] + 1).tolist()


def _chunks(buffer: Array) -> Iterator[tuple[int, Array]]:
    return ((start, buffer[start : start + _CHUNK_BYTES]) for start in range(0, len(buffer), _CHUNK_BYTES))


def _positions(buffer: Array, test: Callable[[Array], Array]) -> Array:
    """Chunk by chunk and in small integers, to save memory."""
    dtype = np.int32 if len(buffer) < 2**29 else np.int64
    return np.concatenate(
        [np.flatnonzero(test(part)).astype(dtype) + start for start, part in _chunks(buffer)]
    )


def _starts_odd_character(part: Array) -> Array:
    return (part >= 0xC0) | ((part < _SPACE) & (part != _NEWLINE) & (part != 0))


def _strip_spaces(cells: Packed, buffer: Array) -> None:
    starts, sizes = cells.starts, cells.sizes
    padded = np.flatnonzero(buffer[starts] == _SPACE)
    while len(padded := padded[(sizes[padded] > 0) & (buffer[starts[padded]] == _SPACE)]):
        starts[padded] += 1
        sizes[padded] -= 1
    padded = np.flatnonzero(buffer[starts + sizes - 1] == _SPACE)
    while len(padded := padded[(sizes[padded] > 0) & (buffer[starts[padded] + sizes[padded] - 1] == _SPACE)]):
        sizes[padded] -= 1


def _tidied(cells: Packed, odd: Array) -> Packed:
    """Point the odd cells at tidy copies, each made once."""
    codes, distinct = cells.take(odd).factorize()
    texts = distinct.cells()
    tidied = [tidy(str(text).replace('""', '"')) for text in texts]
    if tidied == texts:
        return cells
    copies = Packed.of([tidied])
    cells.starts[odd], cells.sizes[odd] = len(cells.data) + copies.starts[codes], copies.sizes[codes]
    return Packed(cells.data + copies.data, cells.starts, cells.sizes)
