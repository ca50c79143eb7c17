"""Values that were read as they stand, but that are more likely a code or a slip."""

from collections.abc import Callable

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.columns.codes import coded_labels, is_conventional, likely_codes
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks
from clusroc.files.options import option
from clusroc.wording import label_text

_LEAST_WHOLE = 10
_LEAST_WHOLE_BESIDE_THOUSANDTHS = 3
_SMALLER_BY = 10


def without_codes(values: Array, entries: Callable[[], Entries], marks: Marks, notes: Notes) -> Array:
    """Apply the user's codes for a missing value, and point out likely others."""
    if marks.numbers:
        values = np.where(np.isin(values, marks.numbers), np.nan, values)
    for code in likely_codes(values):
        if label_text(code) not in marks.kept:
            found = entries()
            notes.warn(
                f"Column {found.name!r} has {found.point_at(found.at(values == code))}, far from its other "
                "values. It was read as a number; if it marks a missing value, pass ",
                option("na_values", [int(code) if code.is_integer() else code]),
                ".",
            )
    return values


def warn_of_coded_labels(entries: Entries, marks: Marks, notes: Notes) -> None:
    for label in coded_labels(entries.distinct, entries.codes):
        if label not in marks.kept | marks.added:
            notes.warn(
                f"Column {entries.name!r} has {entries.point_at([label])}, unlike its other labels. It was "
                "read as a label; if it marks a missing value, pass ",
                option("na_values", [label]),
                ".",
            )


def warn_of_lost_thousands(values: Array, entries: Callable[[], Entries], notes: Notes) -> None:
    """1.042 and 1.1 among 531 and 870: a spreadsheet took the mark in 1.042 and 1.100 for a decimal one."""
    largest = float(np.fmax.reduce(values, initial=0))
    if largest < _SMALLER_BY or not largest.is_integer():
        return
    fractional = values > np.floor(values)
    fractions = values[fractional]
    if not len(fractions) or fractions.min() < 1 or (fractions != fractions.round(3)).any():
        return
    whole = np.unique(values[(values > np.ceil(fractions.max())) & (values < 1000)])
    far = whole[whole > _SMALLER_BY * fractions.max()].tolist()
    # Values rounded to three significant digits are whole from 100 on too, but have no thousandths.
    have_thousandths = 2 * np.count_nonzero(fractions != fractions.round(2)) > len(fractions)
    n_measured = sum(not is_conventional(label_text(value)) for value in far)
    if len(far) == len(whole) >= _LEAST_WHOLE or (
        have_thousandths and n_measured >= _LEAST_WHOLE_BESIDE_THOUSANDTHS
    ):
        found = entries()
        notes.warn(
            f"Column {found.name!r} has {found.point_at(found.at(fractional))} among far larger whole "
            "numbers. They were read as fractions. If their mark groups thousands, correct the file."
        )
