"""A short cut for a column of plain numbers, which need not be judged one by one.

It gives what ``numbers.Readings`` would conclude, and leaves the column to that wherever there is doubt.
"""

import io
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.cells import is_missing, is_number
from clusroc.files.columns.entries import TextColumn
from clusroc.files.columns.marks import Marks

_PROBED_CELLS = 3
# Makes each cell a line with a decimal point. Whatever cannot be part of a numeral becomes '?'.
_NUMERAL_BYTES = dict(zip(b"0123456789+-eE.,\0", b"0123456789+-eE..\n", strict=True))
_AS_LINES_OF_NUMERALS = bytes(_NUMERAL_BYTES.get(byte, ord("?")) for byte in range(256))
_WITHOUT_DIGITS = re.compile(r"\0([^0-9\0]*+)(?=\0)")
_LEADING_ZERO = re.compile(r"\x000[0-9]+\0")
_TRAILING_ZERO = re.compile(r"0\0(?<=[0-9]0\0)")
_LEAST_LONG_ID = 1e15
# Before version 3.1, pandas rounds a long numeral correctly only when asked to.
_PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}
# A number whose mark cannot group thousands, as that of 1.234 can.
_SHOWS_MARK = {
    mark: re.compile(
        rf"\0(?![+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}\0)"
        rf"[+-]?(?:[0-9]+[{mark}][0-9]*|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?\0"
    )
    for mark in ".,"
}


def plain_numbers(
    column: TextColumn,
    marks: Marks,
    decimal: str | None,
    file_mark: Callable[[], str | None],
    *,
    may_be_ids: bool,
) -> Array | None:
    """The values, if the column holds numbers with one reading and else only the usual missing marks."""
    if not marks.are_plain or not starts_with_numbers(column):
        return None
    gaps: set[str] = set()
    values = _as_floats(column, gaps)
    if values is None:
        gaps = set(_WITHOUT_DIGITS.findall(column.joined))
        if not gaps or not all(map(marks.is_plainly_missing, gaps)):
            return None
        values = _as_floats(column, gaps)
    if values is None:
        return None
    is_known = ~np.isnan(values)
    n_known = int(is_known.sum())
    if not n_known or not _has_one_reading(column, gaps, n_known, decimal, file_mark):
        return None
    if may_be_ids and _could_be_ids(column, values, is_known):
        return None
    return values


def starts_with_numbers(column: TextColumn) -> bool:
    """Whether the first few cells are text that is a number or missing."""
    return all(
        isinstance(cell, str) and (is_number(cell) or is_missing(cell))
        for cell in column.first_cells(_PROBED_CELLS)
    )


def as_numerals(column: TextColumn) -> Array | None:
    """Floats that are equal where the cells are, if each cell is a numeral or blank."""
    return _as_floats(column, {""}) if starts_with_numbers(column) else None


def shows_decimal_mark(column: TextColumn, mark: str) -> bool:
    return _SHOWS_MARK[mark].search(column.joined) is not None


def _without(joined: str, gaps: set[str]) -> str:
    """With these cells blank."""
    for gap in gaps - {""}:
        for _ in range(2):  # neighbours share a NUL, so one pass finds only every other
            joined = joined.replace(f"\0{gap}\0", "\0\0")
    return joined


def _as_floats(column: TextColumn, gaps: set[str]) -> Array | None:
    """NaN for the gaps. None unless every other cell is a numeral: ``float`` would also take '1_000'."""
    joined = _without(column.joined, gaps)
    if not joined.isascii():
        return None
    lines = joined.encode().translate(_AS_LINES_OF_NUMERALS)
    if b"?" in lines:
        return None
    try:
        if column.is_long:
            blanks = {"na_values": [""], "keep_default_na": False} if gaps else {"na_filter": False}
            options = {
                "skiprows": 1,
                "names": ["value"],
                "skip_blank_lines": False,
                **blanks,
                **_EXACT_FLOATS,
            }
            return pd.read_csv(io.BytesIO(lines), dtype=float, **options)["value"].to_numpy()
        cells = lines[1:-1].split(b"\n")
        if gaps:
            cells = [cell or b"nan" for cell in cells]
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _has_one_reading(
    column: TextColumn, gaps: set[str], n_known: int, decimal: str | None, file_mark: Callable[[], str | None]
) -> bool:
    """Whether the mark in the column's numbers, if they have one, is surely the decimal mark."""
    numerals = _without(column.joined, gaps)
    used = [mark for mark in ".," if mark in numerals]
    if len(used) != 1:
        return not used
    mark = used[0]
    if decimal is not None:
        return decimal == mark
    if shows_decimal_mark(column, mark):
        return True
    # Each cell with the mark is like 1.234. Beside a whole number such as 531, that could be a thousand.
    return numerals.count(mark) == n_known and file_mark() == mark


def _could_be_ids(column: TextColumn, values: Array, is_known: Array) -> bool:
    """Leading zeros, very long numbers, or repeated numbers written in two ways, as 1.1 and 1.10 are."""
    largest = max(-np.fmin.reduce(values), np.fmax.reduce(values))
    if largest >= _LEAST_LONG_ID or _LEADING_ZERO.search(column.joined):
        return True
    has_mark = "." in column.joined or "," in column.joined
    if not has_mark or not _TRAILING_ZERO.search(column.joined):
        return False
    known = values[is_known]
    ordered = np.sort(known)
    n_values = 1 + np.count_nonzero(ordered[1:] != ordered[:-1])
    if n_values > len(known) / 2:
        return False
    sizes = column.cell_sizes()[is_known]
    codes = pd.factorize(known)[0]
    size_of_value = np.empty(n_values, dtype=int)
    size_of_value[codes] = sizes
    return bool(((size_of_value[codes] != sizes) & (known != np.rint(known))).any())
