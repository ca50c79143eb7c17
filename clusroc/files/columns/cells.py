"""What one cell can mean: a number with either decimal mark, or a missing value."""

import re
from collections import Counter
from collections.abc import Collection
from typing import TypeAlias

# Text as it was typed, "" when blank, or a number that the file stores as a number.
Cell: TypeAlias = str | int | float

# A formula without a saved result. Unicode reserves the first character for a program's own use.
UNCALCULATED = "\ufdd1uncalculated"
SPREADSHEET_ERROR = re.compile(
    r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|WERT!|BEZUG!|ZAHL!|VALEUR!|¡VALOR!|VALORE!)"
)
DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
_MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "(null)", "\\n", "missing", "(missing)"}
    | {"#n/a", "#na", "#nv", "#n/d", "#null!", ".", "..", "?"}
    | DASHES
)
# Between NULs: a short cell without digits, or one that starts with '#'.
_MAYBE_MISSING = re.compile(r"\0([^0-9\0]{0,9}+|#[^\0]*)(?=\0)")
_NO_DIGITS = bytes(byte for byte in range(1, 128) if not chr(byte).isdigit())
# These can be labels, but not measurements. "ND" is absent on purpose: it may mean "not detected".
_MISSING_AMONG_NUMBERS = re.compile(r"none|unknown|not available|not applicable|\.[a-z_]")

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
# Leading zeros, or more digits than a float holds.
IDENTIFIER = re.compile(r"0\d+|\d{16,}")
# A measurement that is not a plain number, such as '<0.5'.
BOUND = re.compile(r"[<>≤≥~≈]=? ?[-+]?[\d.,]+")

_NUMBER_AND_UNIT = re.compile(r"[-+]?\d+(?:[.,]\d+)? ?([(\[]?(?:[^\W\d_]|[%°])\S*(?: / \S+| [^\W\d]+)?)")
_MOST_CATEGORIES = 10
_MOST_UNITS = 2

# Full-width digits and signs, typographic minus signs, and the spaces that group thousands.
_AS_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–\u00a0\u202f\u2009’", "0123456789.,+---   '")
_LONGEST_NUMBER = 100
OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Matches a number. Its group 1 is the character that groups thousands, if there is one."""
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d+)?"
    ungrouped = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{ungrouped}|{grouped}|inf|infinity)", re.IGNORECASE | re.ASCII)


_NUMBER = {decimal: _number_pattern(decimal, thousands) for decimal, thousands in OTHER_MARK.items()}


def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value if ``decimal`` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_AS_ASCII)
    match = _NUMBER[decimal].fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None:
        return None
    if match[1]:
        text = text.replace(match[1], "")
    return float(text.replace(",", "."))


def is_number(cell: Cell) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_measurement(cell: Cell) -> bool:
    """A number or a bound, and so neither a column name nor a unit."""
    return is_number(cell) or BOUND.fullmatch(str(cell)) is not None


def is_missing(cell: Cell, *, among_numbers: bool = False) -> bool:
    """Whether the cell is blank or holds one of the usual marks for a missing value."""
    if not isinstance(cell, str):
        return False
    mark = cell.lower()
    if not mark or mark in _MISSING or SPREADSHEET_ERROR.fullmatch(cell):
        return True
    return among_numbers and _MISSING_AMONG_NUMBERS.fullmatch(mark) is not None


def missing_in(joined: str) -> set[str]:
    """The cells that are missing, among those that stand between NULs."""
    if "#" not in joined and joined.isascii() and b"\0\0" not in joined.encode().translate(None, _NO_DIGITS):
        return set()  # at once for a million ids, as each has a digit
    return set(filter(is_missing, _MAYBE_MISSING.findall(joined)))


def common_unit(labels: Collection[str]) -> str | None:
    """'years' if most of many labels are like '70 years'. A few, such as visits, can be categories."""
    if len(labels) <= _MOST_CATEGORIES:
        return None
    units = Counter(match[1] for match in map(_NUMBER_AND_UNIT.fullmatch, labels) if match)
    if units.total() <= len(labels) / 2 or len(units) > _MOST_UNITS:
        return None
    return max(units, key=units.__getitem__)
