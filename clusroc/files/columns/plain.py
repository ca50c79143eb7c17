"""A short cut for a column of plain numbers, which need not be judged one by one.

It gives what ``numbers.Readings`` would conclude, and leaves the column to that wherever there is doubt.
"""

import re
from collections.abc import Callable
from typing import cast

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import is_missing, is_number
from clusroc.files.columns.entries import TextColumn
from clusroc.files.columns.marks import Marks

_PROBED_CELLS = 3
_NUMERAL_BYTES = b"0123456789+-.,eE\0"
_WITHOUT_DIGITS = re.compile(r"\0([^0-9\0]*+)(?=\0)")
_LEADING_ZERO = re.compile(r"\x000[0-9]+\0")
_LEAST_LONG_ID = 1e15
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
    cells = cast(list[str], column.cells())
    values = _as_floats(column.joined, cells)
    if values is None:
        values = _as_floats_with_gaps(column.joined, cells, marks)
    if values is None or not _has_one_reading(column, decimal, file_mark):
        return None
    if may_be_ids and _could_be_ids(column, cells, values):
        return None
    return values


def starts_with_numbers(column: TextColumn) -> bool:
    """Whether the first few cells are text that is a number or missing."""
    return all(
        isinstance(cell, str) and (is_number(cell) or is_missing(cell))
        for cell in column.first_cells(_PROBED_CELLS)
    )


def shows_decimal_mark(column: TextColumn, mark: str) -> bool:
    return _SHOWS_MARK[mark].search(column.joined) is not None


def _as_floats(joined: str, cells: list[str]) -> Array | None:
    """None unless every cell is a numeral. Python's ``float`` alone would also take '1_000' and 'nan'."""
    if not joined.isascii() or joined.encode().translate(None, _NUMERAL_BYTES):
        return None
    if "," in joined:
        cells = joined[1:-1].replace(",", ".").split("\0")
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _as_floats_with_gaps(joined: str, cells: list[str], marks: Marks) -> Array | None:
    gaps = set(_WITHOUT_DIGITS.findall(joined))
    if not gaps or not all(map(marks.is_plainly_missing, gaps)):
        return None
    numerals = [cell for cell in cells if cell not in gaps]
    measured = _as_floats("\0".join(["", *numerals, ""]), numerals)
    if measured is None or not numerals:
        return None
    is_gap = np.fromiter(map(gaps.__contains__, cells), bool, len(cells))
    values = np.full(len(cells), np.nan)
    values[~is_gap] = measured
    return values


def _has_one_reading(column: TextColumn, decimal: str | None, file_mark: Callable[[], str | None]) -> bool:
    """Whether the column's mark, if it has one, is surely the decimal mark."""
    used = [mark for mark in ".," if mark in column.joined]
    if len(used) != 1:
        return not used
    mark = used[0]
    if decimal is not None:
        return decimal == mark
    if shows_decimal_mark(column, mark):
        return True
    # Every cell is like 1.234. Beside a whole number such as 531, it could be a thousand.
    all_have_the_mark = column.joined.count(mark) == _count_numerals(column)
    return all_have_the_mark and file_mark() == mark


def _count_numerals(column: TextColumn) -> int:
    return column.joined.count("\0") - 1 - len(_WITHOUT_DIGITS.findall(column.joined))


def _could_be_ids(column: TextColumn, cells: list[str], values: Array) -> bool:
    """Leading zeros, very long numbers, or repeated numbers written in two ways, as 1.1 and 1.10 are."""
    if _LEADING_ZERO.search(column.joined):
        return True
    known = values[~np.isnan(values)]
    if np.abs(known).max() >= _LEAST_LONG_ID:
        return True
    if (known == np.rint(known)).all():
        return False
    ordered = np.sort(known)
    n_values = 1 + np.count_nonzero(ordered[1:] != ordered[:-1])
    if n_values > len(known) / 2:
        return False
    spellings = set(cells)
    if len(known) < len(values):
        spellings.difference_update(_WITHOUT_DIGITS.findall(column.joined))
    return len(spellings) > n_values
