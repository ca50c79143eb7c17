"""What one cell can mean: a number in either convention, or a missing value."""

import re
from collections import Counter
from collections.abc import Collection
from typing import TypeAlias

# Text as it was typed, "" when blank, or a number that the file stores as a number.
Cell: TypeAlias = str | int | float

UNCALCULATED = "\0uncalculated"  # no cell that was read holds a NUL
SPREADSHEET_ERROR = re.compile(
    r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|WERT!|BEZUG!|ZAHL!|VALEUR!|¡VALOR!|VALORE!)"
)
DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
_MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "(null)", "\\n", "missing", "(missing)"}
    | {"#n/a", "#na", "#nv", "#n/d", "#null!", ".", "..", "?"}
    | DASHES
)
_MAYBE_MISSING = re.compile(r"\0([^0-9\0]{0,9}+|#[^\0]*)(?=\0)")
# These can be labels, but not measurements. "ND" is absent on purpose: it may mean "not detected".
_MISSING_AMONG_NUMBERS = re.compile(r"none|unknown|not available|not applicable|\.[a-z_]")

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
IDENTIFIER = re.compile(r"0\d+|\d{16,}")
# A measurement that is not a plain number, such as '<0.5'.
BOUND = re.compile(r"[<>≤≥~≈]=? ?[-+]?[\d.,]+")

_NUMBER_AND_UNIT = re.compile(r"[-+]?\d+(?:[.,]\d+)? ?([(\[]?(?:[^\W\d_]|[%°])\S*(?: / \S+| [^\W\d]+)?)")
_MOST_CATEGORIES, _MOST_UNITS = 10, 2

_AS_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–\u00a0\u202f\u2009’", "0123456789.,+---   '")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d+)?"
    ungrouped = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{ungrouped}|{grouped}|inf|infinity)", re.IGNORECASE | re.ASCII)


OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {decimal: _number_pattern(decimal, thousands) for decimal, thousands in OTHER_MARK.items()}
_LONGEST_NUMBER = 100


def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value if ``decimal`` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_AS_ASCII)
    match = _NUMBER[decimal].fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None:
        return None
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_measurement(cell: Cell) -> bool:
    """A number or a bound, and so neither a column name nor a unit."""
    return is_number(cell) or BOUND.fullmatch(str(cell)) is not None


def missing_in(joined: str) -> set[str]:
    """The cells that are missing, among those that stand between NULs."""
    return set(filter(is_missing, _MAYBE_MISSING.findall(joined)))


def is_missing(cell: Cell, *, among_numbers: bool = False) -> bool:
    if not isinstance(cell, str):
        return False
    mark = cell.lower()
    if not mark or mark in _MISSING or SPREADSHEET_ERROR.fullmatch(cell):
        return True
    return among_numbers and _MISSING_AMONG_NUMBERS.fullmatch(mark) is not None


def common_unit(labels: Collection[str]) -> str | None:
    """'years' if most of many labels are like '70 years'. A few, such as visits, can be categories."""
    if len(labels) <= _MOST_CATEGORIES:
        return None
    units = Counter(found[1] for found in map(_NUMBER_AND_UNIT.fullmatch, labels) if found)
    return (
        units.most_common(1)[0][0] if 2 * units.total() > len(labels) and len(units) <= _MOST_UNITS else None
    )
