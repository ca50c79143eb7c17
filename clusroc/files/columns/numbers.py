"""Columns of numbers: telling them from labels, and settling the decimal mark."""

import re
from collections.abc import Callable, Collection

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import BOUND, IDENTIFIER, OTHER_MARK, Cell, to_number
from clusroc.files.columns.codes import is_conventional
from clusroc.files.columns.detection import split_bound
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks, missing_remarks
from clusroc.files.options import option
from clusroc.messages import Call
from clusroc.wording import label_text

_LIMITS_HINT = Call(
    " For a detection limit, name the column in limits=: leaving such values out biases results."
)
_MOST_CODES = 10
_EXACT_INTEGERS = 2**53
_MARK_NAMES = {".": "point", ",": "comma"}
_WITH_UNIT = re.compile(r"[-+]?(?:[\d.,]+ ?%|\d+[.,]\d+ ?[^\d\s.,]\S*)")
# Matches every number, bound and number with a unit, and few words.
_MAYBE_MEASURED = re.compile(
    r"\0(?![A-HJ-Za-hj-z])((?:[^A-Za-z\0]*+(?:[eE][^A-Za-z\0]*+)?(?=\0)|[-+−–＋－]?(?i:inf)|[-+]?\d*+[.,])[^\0]*)(?=\0)"
)
_DATE = re.compile(r"\d+[-/]\d+[-/][\d :]+")
_TOO_SMALL_FOR_A_FRACTION = 30  # about halfway to 1,000, on a log scale


class Readings:
    """A column's distinct entries, read with a decimal point and with a decimal comma."""

    def __init__(self, entries: Entries, marks: Marks, *, with_bounds: bool = False) -> None:
        """With bounds, '<0.5' counts as 0.5 and '<LOD' as missing, and ``sides`` tells them from the rest."""
        self.entries, self.marks, self.counts = entries, marks, entries.counts
        self.values: dict[str, dict[Cell, float]] = {".": {}, ",": {}}
        self.missing: list[Cell] = []
        self.words: list[Cell] = []
        self.sides: dict[Cell, int] = {}
        for cell in entries.distinct:
            bound = split_bound(cell) if with_bounds and cell not in marks.added else None
            numeral = bound[1] if bound else cell
            point, comma = to_number(numeral, "."), to_number(numeral, ",")
            is_number = cell not in marks.added and (point is not None or comma is not None)
            if bound and (is_number or (numeral == "" and len(str(cell)) > 1)):
                self.sides[cell] = bound[0]
            elif not is_number:
                (self.missing if marks.among_numbers(cell) else self.words).append(cell)
            if is_number and point is not None:
                self.values["."][cell] = point
            if is_number and comma is not None:
                self.values[","][cell] = comma
        self.either = self.values[","] | self.values["."]

    def only(self, decimal: str) -> list[Cell]:
        """The entries that are numbers with this decimal mark and not with the other."""
        return [cell for cell in self.values[decimal] if cell not in self.values[OTHER_MARK[decimal]]]

    def total(self, cells: Collection[Cell]) -> int:
        return sum(self.counts[cell] for cell in cells)

    @property
    def whole(self) -> bool:
        return all(value.is_integer() for value in self.either.values())

    @property
    def repeats(self) -> bool:
        return self.total(self.either) >= 2 * len(self.either)

    def mostly_numbers(self) -> bool:
        """By rows or, as one word such as 'ND' can fill most rows, by distinct entries."""
        near = [word for word in self.words if BOUND.fullmatch(str(word)) or _WITH_UNIT.fullmatch(str(word))]
        if not self.either and len(near) <= _MOST_CODES:
            return False
        numeric, other = [*self.either, *near], set(self.words).difference(near)
        too_many_for_codes = max(2 * len(other), 4) if self.whole else len(other)
        return self.total(numeric) > self.total(other) or len(numeric) > too_many_for_codes

    def are_identifiers(self) -> bool:
        """Leading zeros, or more digits than a float holds."""
        found = [cell for cell in self.either if isinstance(cell, str) and IDENTIFIER.fullmatch(cell)]
        return bool(found) and (self.whole or any(cell.lstrip("0") in self.either for cell in found))

    def are_grades(self) -> bool:
        """A few small whole numbers beside words, as in 'None', 1, 2 or in 1, 2, '3a'."""
        words = [*self.words, *(cell for cell in self.missing if str(cell).lower() == "none")]
        words = [word for word in words if word not in self.marks.added]
        return (
            bool(words)
            and self.whole
            and all(0 <= value <= _MOST_CODES for value in self.either.values())
            and (self.repeats or not self.words)
            and not any(BOUND.fullmatch(str(word)) for word in words)
        )

    def respelled(self) -> list[Cell]:
        """Entries such as '1.1' and '1.10' in a column that repeats as cluster ids do."""
        if self.repeats:
            seen: dict[float, Cell] = {}
            for cell, value in self.either.items():
                if isinstance(cell, str) and not value.is_integer() and seen.setdefault(value, cell) != cell:
                    return [seen[value], cell]
        return []


def are_words(entries: Entries, marks: Marks) -> bool:
    """Whether there is a word and nothing like a number. Much quicker than ``Readings`` on a million ids."""
    if entries.joined is None or all(map(marks.among_numbers, entries.distinct)):
        return False
    suspects = (found[1] for found in _MAYBE_MEASURED.finditer(entries.joined))
    return all(marks.among_numbers(cell) for cell in suspects if not _DATE.fullmatch(cell))


def to_numbers(
    readings: Readings,
    decimal: str | None,
    file_mark: Callable[[], str | None],
    notes: Notes,
    *,
    may_be_labels: bool = True,
) -> Array:
    """The column as floats. ``file_mark`` gives the decimal mark that the rest of the file uses."""
    entries = readings.entries
    if readings.words:
        raise InputError(
            f"Column {entries.name!r} should hold numbers, but has {entries.point_at(readings.words)}. "
            f"Replace such entries with numbers, or read them as missing with ",
            option("na_values", readings.words[:1]),
            *([". If the column holds labels, pass ", option("labels", [entries.name])] * may_be_labels),
            ".",
            *[_LIMITS_HINT] * any(map(split_bound, readings.words)),
        )
    mark = decimal or _settle_decimal(readings, file_mark)
    if misfits := readings.only(OTHER_MARK[mark]):
        raise InputError(
            f"Column {entries.name!r} is read with a decimal {_MARK_NAMES[mark]}, but has "
            f"{entries.point_at(misfits)}. Write all numbers in one way"
            + (", or pass " + option("decimal", OTHER_MARK[mark]) + "." if decimal else ".")
        )
    for remark in missing_remarks(entries, readings.missing, readings.marks, numeric=True):
        notes.warn(remark)
    by_cell = readings.values[mark]
    return np.array([by_cell.get(cell, np.nan) for cell in entries.distinct])[entries.codes]


def whole_as_integers(values: Array) -> Array:
    whole = (
        values[0].is_integer()
        and (values == np.rint(values)).all()
        and np.abs(values).max() < _EXACT_INTEGERS
    )
    return values.astype(np.int64) if whole else values


def _settle_decimal(readings: Readings, file_mark: Callable[[], str | None]) -> str:
    """The column's decimal mark.

    A mistake here is a factor of 1,000. So '1,234' is read as thousands only beside an entry such as
    '1,234.5', and as a fraction only where other entries show that the comma is the decimal mark.
    """
    point, comma = readings.only("."), readings.only(",")
    mark = None
    if point or comma:
        mark = "." if readings.total(point) >= readings.total(comma) else ","
    with_point, with_comma = readings.values["."], readings.values[","]
    twofold = [cell for cell, value in with_point.items() if with_comma.get(cell, value) != value]
    if not twofold or (point and comma):
        return mark or "."
    mark = mark or file_mark()
    if mark is not None:
        if any(OTHER_MARK[mark] in str(cell) for cell in point + comma):
            return mark
        if point or comma or not _look_like_thousands(readings, twofold, mark):
            twofold = [cell for cell in twofold if mark not in str(cell)]
        if not twofold:
            return mark
    first = twofold[0]
    raise InputError(
        f"Column {readings.entries.name!r} has {readings.entries.point_at(twofold)}, which can be read in "
        f"two ways. Pass ",
        option("decimal", "."),
        f" if {first!r} means {label_text(with_point[first])}, or ",
        option("decimal", ","),
        f" if it means {label_text(with_comma[first])}.",
    )


def _look_like_thousands(readings: Readings, twofold: list[Cell], mark: str) -> bool:
    """531, 870 and 1.042: as a fraction, the last would be far smaller than the whole numbers."""
    values, marked = readings.values[mark], set(twofold)
    others = [value for cell, value in values.items() if cell not in marked]
    whole = [abs(value) for value in others if value.is_integer() and not is_conventional(label_text(value))]
    least = min(abs(values[cell]) for cell in twofold)
    return max(whole, default=0) > _TOO_SMALL_FOR_A_FRACTION * least and all(map(float.is_integer, others))
