"""Columns of numbers: telling them from labels, and settling the decimal mark."""

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import BOUND, IDENTIFIER, OTHER_MARK, Cell, to_number
from clusroc.files.columns.codes import is_conventional
from clusroc.files.columns.detection import split_bound
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks, warn_of_doubtful_marks
from clusroc.files.options import option
from clusroc.messages import Message
from clusroc.wording import label_text

_MOST_CODES = 10
_EXACT_INTEGERS = 2**53
_MARK_NAMES = {".": "point", ",": "comma"}
_WITH_UNIT = re.compile(r"[-+]?(?:[\d.,]+ ?%|\d+[.,]\d+ ?[^\d\s.,]\S*)")
# Among cells between NULs, this matches every number, bound and number with a unit, and few words.
_MAYBE_MEASURED = re.compile(
    r"""\0(?![A-HJ-Za-hj-z])(
        (?: [^A-Za-z\0]*+ (?:[eE][^A-Za-z\0]*+)? (?=\0)   # no letter but an exponent's
          | [-+−–＋－]? (?i:inf)
          | [-+]? \d*+ [.,]                               # starts as a fraction does
        ) [^\0]*
    )(?=\0)""",
    re.VERBOSE,
)
_DATE = re.compile(r"\d+[-/]\d+[-/][\d :]+")
_TOO_SMALL_FOR_A_FRACTION = 30  # about halfway to 1,000, on a log scale
_LEAST_WHOLE = 10
_LEAST_WHOLE_BESIDE_THOUSANDTHS = 3
_SMALLER_BY = 10


class Readings:
    """A column's distinct entries, sorted into numbers, missing values and words.

    ``values[mark]`` has the entries that are numbers if ``mark`` is the decimal mark, and ``numbers`` those
    that are with either. If ``limit_words`` is given, detection limits are read too: '<0.5' counts as 0.5,
    '<LOD' has no value, and ``sides`` says which limit each is past.
    """

    def __init__(self, entries: Entries, marks: Marks, limit_words: Mapping[str, int] | None = None) -> None:
        self.entries = entries
        self.marks = marks
        self.values: dict[str, dict[Cell, float]] = {".": {}, ",": {}}
        self.missing: list[Cell] = []
        self.words: list[Cell] = []
        self.sides: dict[Cell, int] = {}
        for cell in entries.distinct:
            if cell in marks.added:
                self.missing.append(cell)
            elif self._add_number(cell, cell):
                continue
            elif limit_words is None or not self._add_bound(cell, limit_words):
                (self.missing if marks.among_numbers(cell) else self.words).append(cell)
        self.numbers = self.values[","] | self.values["."]

    def _add_number(self, cell: Cell, numeral: Cell) -> bool:
        is_number = False
        for mark, values in self.values.items():
            value = to_number(numeral, mark)
            if value is not None:
                values[cell] = value
                is_number = True
        return is_number

    def _add_bound(self, cell: Cell, limit_words: Mapping[str, int]) -> bool:
        declared_side = limit_words.get(str(cell).casefold())
        if declared_side is not None:
            self.sides[cell] = declared_side
            return True
        bound = split_bound(cell)
        if bound is None:
            return False
        side, numeral = bound
        is_word = numeral == "" and len(str(cell)) > 1  # a bare '<' is not
        if is_word or self._add_number(cell, numeral):
            self.sides[cell] = side
        return cell in self.sides

    def only(self, decimal: str) -> list[Cell]:
        """The entries that are numbers with this decimal mark and not with the other."""
        return [cell for cell in self.values[decimal] if cell not in self.values[OTHER_MARK[decimal]]]

    def count_rows(self, cells: Collection[Cell]) -> int:
        return sum(self.entries.counts[cell] for cell in cells)

    @property
    def are_whole(self) -> bool:
        return all(value.is_integer() for value in self.numbers.values())

    @property
    def repeat(self) -> bool:
        """Whether a number stands in two rows or more, on average."""
        return self.count_rows(self.numbers) >= 2 * len(self.numbers)

    def mostly_numbers(self) -> bool:
        """By rows or, as one word such as 'ND' can fill most rows, by distinct entries."""
        nearly = [
            word for word in self.words if BOUND.fullmatch(str(word)) or _WITH_UNIT.fullmatch(str(word))
        ]
        if not self.numbers and len(nearly) <= _MOST_CODES:
            return False
        numeric = [*self.numbers, *nearly]
        words = set(self.words).difference(nearly)
        most_labels = max(2 * len(words), 4) if self.are_whole else len(words)
        return self.count_rows(numeric) > self.count_rows(words) or len(numeric) > most_labels

    def are_identifiers(self) -> bool:
        """Leading zeros, or more digits than a float holds."""
        padded = [cell for cell in self.numbers if isinstance(cell, str) and IDENTIFIER.fullmatch(cell)]
        return bool(padded) and (self.are_whole or any(cell.lstrip("0") in self.numbers for cell in padded))

    def are_grades(self) -> bool:
        """A few small whole numbers beside words, as in 'None', 1, 2 or in 1, 2, '3a'."""
        nones = [
            cell for cell in self.missing if str(cell).lower() == "none" and cell not in self.marks.added
        ]
        words = [*self.words, *nones]
        return (
            bool(words)
            and self.are_whole
            and all(0 <= value <= _MOST_CODES for value in self.numbers.values())
            and (self.repeat or not self.words)
            and not any(BOUND.fullmatch(str(word)) for word in words)
        )

    def two_spellings(self) -> list[Cell]:
        """A pair such as '1.1' and '1.10', in a column that repeats as cluster ids do."""
        if not self.repeat:
            return []
        first_spelling: dict[float, Cell] = {}
        for cell, value in self.numbers.items():
            if isinstance(cell, str) and not value.is_integer():
                if value in first_spelling:
                    return [first_spelling[value], cell]
                first_spelling[value] = cell
        return []


def are_words(entries: Entries, marks: Marks) -> bool:
    """Whether there is a word and nothing like a number. Much quicker than ``Readings`` on a million ids."""
    if entries.joined is None or all(map(marks.among_numbers, entries.distinct)):
        return False
    suspects = (match[1] for match in _MAYBE_MEASURED.finditer(entries.joined))
    return all(marks.among_numbers(cell) for cell in suspects if not _DATE.fullmatch(cell))


def to_numbers(
    readings: Readings, decimal: str | None, file_mark: Callable[[], str | None], notes: Notes
) -> Array:
    """The column as floats, NaN for a word. ``file_mark`` gives the decimal mark of the rest of the file."""
    entries = readings.entries
    mark = decimal or _settle_decimal(readings, file_mark)
    misfits = readings.only(OTHER_MARK[mark])
    if misfits:
        other_remedy = Message(", or pass ", option("decimal", OTHER_MARK[mark])) if decimal else ""
        raise InputError(
            f"Column {entries.name!r} is read with a decimal {_MARK_NAMES[mark]}, but has "
            f"{entries.point_at(misfits)}. Write all numbers in one way",
            other_remedy,
            ".",
        )
    warn_of_doubtful_marks(entries, readings.missing, readings.marks, notes, numeric=True)
    distinct_values = np.array([readings.values[mark].get(cell, np.nan) for cell in entries.distinct])
    return distinct_values[entries.codes]


def whole_as_integers(values: Array) -> Array:
    """As int64 if every value is a whole number, and else unchanged."""
    are_whole = values[0].is_integer() and (values == np.rint(values)).all()
    return values.astype(np.int64) if are_whole and np.abs(values).max() < _EXACT_INTEGERS else values


def _settle_decimal(readings: Readings, file_mark: Callable[[], str | None]) -> str:
    """The column's decimal mark.

    A mistake here is a factor of 1,000. So '1,234' is read as thousands only beside an entry such as
    '1,234.5', and as a fraction only where other entries show that the comma is the decimal mark.
    """
    need_point = readings.only(".")
    need_comma = readings.only(",")
    telling = need_point + need_comma
    mark = None
    if telling:
        mark = "." if readings.count_rows(need_point) >= readings.count_rows(need_comma) else ","
    with_point = readings.values["."]
    with_comma = readings.values[","]
    ambiguous = [cell for cell, value in with_point.items() if with_comma.get(cell, value) != value]
    if not ambiguous or (need_point and need_comma):
        return mark or "."
    mark = mark or file_mark()
    if mark is not None:
        shows_thousands = any(OTHER_MARK[mark] in str(cell) for cell in telling)
        if shows_thousands:
            return mark
        if telling or not _look_like_thousands(readings, ambiguous, mark):
            ambiguous = [cell for cell in ambiguous if mark not in str(cell)]
        if not ambiguous:
            return mark
    first = ambiguous[0]
    raise InputError(
        f"Column {readings.entries.name!r} has {readings.entries.point_at(ambiguous)}, which can be read in "
        "two ways. Pass ",
        option("decimal", "."),
        f" if {first!r} means {label_text(with_point[first])}, or ",
        option("decimal", ","),
        f" if it means {label_text(with_comma[first])}.",
    )


def _look_like_thousands(readings: Readings, ambiguous: list[Cell], mark: str) -> bool:
    """531, 870 and 1.042: as a fraction, the last would be far smaller than the whole numbers."""
    values = readings.values[mark]
    others = [values[cell] for cell in values.keys() - set(ambiguous)]
    if not all(value.is_integer() for value in others):
        return False
    measured = [abs(value) for value in others if not is_conventional(label_text(value))]
    least_fraction = min(abs(values[cell]) for cell in ambiguous)
    return max(measured, default=0) > _TOO_SMALL_FOR_A_FRACTION * least_fraction


def warn_of_lost_thousands(values: Array, entries: Callable[[], Entries], notes: Notes) -> None:
    """1.042 and 1.1 among 531 and 870: a spreadsheet took the mark in 1.042 and 1.100 for a decimal one."""
    largest = float(np.fmax.reduce(values, initial=0))
    if largest < _SMALLER_BY or not largest.is_integer():
        return
    is_fraction = values > np.floor(values)
    fractions = values[is_fraction]
    if not len(fractions) or fractions.min() < 1 or (fractions != fractions.round(3)).any():
        return
    whole = np.unique(values[(values > np.ceil(fractions.max())) & (values < 1000)])
    far_larger = whole[whole > _SMALLER_BY * fractions.max()].tolist()
    all_are_far = len(far_larger) == len(whole) >= _LEAST_WHOLE
    # Values rounded to three significant digits are whole from 100 on too, but have no thousandths.
    have_thousandths = np.mean(fractions != fractions.round(2)) > 0.5
    n_measured = sum(not is_conventional(label_text(value)) for value in far_larger)
    if all_are_far or (have_thousandths and n_measured >= _LEAST_WHOLE_BESIDE_THOUSANDTHS):
        column = entries()
        notes.warn(
            f"Column {column.name!r} has {column.point_at(column.at(is_fraction))} among far larger whole "
            "numbers. They were read as fractions. If their mark groups thousands, correct the file."
        )
