"""Numbers that look like a code for 'missing': a conventional or round value, apart from the rest."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.columns.cells import is_missing, is_number, to_number
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks
from clusroc.files.options import missing_option
from clusroc.wording import label_text

# 9, 97 to 99, 995 to 999, 77, 888, 99.9 and their longer forms, with either sign; and -1 to -9.
_CONVENTIONAL = re.compile(r"-?(?:9|9[78]|99+[5-9]?|([78])\1+|([56])\2\2+|99+\.9+)|-[1-9]")
# Trial systems number their reasons for a missing value: -95 to -99, 991 to 999, -55, -66, -77.
_IN_A_RUN = re.compile(r"-?9+[0-9]|-([1-9])\1+")
_ROUND = re.compile(r"0|-?10{2,}")
_NINES = (-9999, -999, -99, -9, 999, 9999, 99999)
_FAR_FACTOR = 5
_TAIL_VALUES = 10
_LEAST_SINGLE_CODE = 500  # a smaller one has to repeat
_LEAST_GAP_TO_SEVERAL = 3
_LEAST_IN_A_SPIKE = 4
_SPIKE_FACTOR = 3
_MOST_SHOWN = 12


def is_conventional(text: str) -> bool:
    return _CONVENTIONAL.fullmatch(text) is not None


def likely_codes(values: Array, *, ids: bool = False) -> list[float]:
    """The suspect values of a column of floats, in rising order. Among ``ids`` a round one means nothing."""
    low = float(np.fmin.reduce(values, initial=np.inf))
    high = float(np.fmax.reduce(values, initial=-np.inf))
    if low > -99 and high < 999 and not (_could_be_code(low) or _could_be_code(high)):
        return []  # at once, as there may be thousands of columns
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if np.array_equal(distinct, -distinct[::-1]):  # a scale such as -2, -1, 1, 2
        return []
    codes = set(_far_nines(distinct))
    if not ids:
        codes.update(_spikes(distinct, counts))
    # The top is searched twice, as a code at one end hides how far another is from the rest.
    for direction in (1, -1, 1):
        remaining = ~np.isin(distinct, list(codes))
        codes.update(_set_apart(distinct[remaining][::direction], counts[remaining][::direction], ids))
    if not ids:
        codes.update(_runs(distinct, codes))
    return sorted(codes)


def coded_labels(labels: Sequence[Any], codes: Array) -> list[Any]:
    """The suspects among distinct labels: 999 among the sites 1 to 10, or among sites that have names."""
    suspects = [label for label in labels if is_conventional(label_text(label))]
    if not suspects:
        return []
    others = [label for label in labels if label not in suspects and not is_missing(label)]
    if len(others) > 1 and not any(is_number(label_text(label)) for label in others):
        return [label for label in suspects if len(label_text(label)) > 1]
    values = np.array([to_number(label_text(label), ".") for label in labels], dtype=float)
    far = likely_codes(values[codes], ids=True)
    return [label for label in suspects if float(label) in far]


def without_codes(values: Array, entries: Callable[[], Entries], marks: Marks, notes: Notes) -> Array:
    """Apply the user's codes for a missing value, and point out likely others."""
    if marks.numbers:
        values = np.where(np.isin(values, marks.numbers), np.nan, values)
    suspects = [code for code in likely_codes(values) if label_text(code) not in marks.kept]
    if suspects:
        column = entries()
        cells = column.at(np.isin(values, suspects))
        notes.warn(
            f"Column {column.name!r} has {column.point_at(cells, _MOST_SHOWN)}, far from its other values. "
            "That was read as data; if it marks a missing value, pass ",
            missing_option(column.name, suspects),
            ".",
        )
    return values


def warn_of_coded_labels(entries: Entries, marks: Marks, notes: Notes) -> None:
    declared = marks.kept | marks.added
    suspects = [label for label in coded_labels(entries.distinct, entries.codes) if label not in declared]
    if suspects:
        notes.warn(
            f"Column {entries.name!r} has {entries.point_at(suspects, _MOST_SHOWN)}, unlike its other "
            "labels. That was read as a label; if it marks a missing value, pass ",
            missing_option(entries.name, suspects),
            ".",
        )


def _text(value: float) -> str:
    return f"{value + 0.0:.12g}"  # adding 0.0 turns -0.0 into 0.0


def _is_conventional_or_round(value: float) -> bool:
    text = _text(value)
    return bool(_CONVENTIONAL.fullmatch(text) or _ROUND.fullmatch(text))


def _could_be_code(value: float) -> bool:
    return math.isfinite(value) and (_is_conventional_or_round(value) or _could_be_in_a_run(value))


def _could_be_in_a_run(value: float) -> bool:
    text = _text(value)
    return abs(value) > 10 and bool(_IN_A_RUN.fullmatch(text) or _CONVENTIONAL.fullmatch(text))


def _far_nines(distinct: Array) -> list[float]:
    """999 and the like, far beyond all else. These need not repeat, or stand beside many other values."""
    is_nines = np.isin(distinct, _NINES)
    rest = distinct[~is_nines]
    if not len(rest):
        return []
    far = _FAR_FACTOR * np.abs(rest).max()
    return [code for code in distinct[is_nines].tolist() if abs(code) > far or code < 0 <= rest[0]]


def _spikes(distinct: Array, counts: Array) -> list[float]:
    """999 within the range of a measurement, but far more frequent than its neighbours."""
    spikes = []
    for place in np.flatnonzero(np.isin(distinct, _NINES) & (np.abs(distinct) > 9)).tolist():
        below = counts[max(place - _TAIL_VALUES, 0) : place]
        above = counts[place + 1 : place + 1 + _TAIL_VALUES]
        nearby = np.concatenate([below, above])
        if len(nearby) < _TAIL_VALUES:
            continue
        if counts[place] >= max(_LEAST_IN_A_SPIKE, _SPIKE_FACTOR * nearby.max()):
            spikes.append(float(distinct[place]))
    return spikes


def _runs(distinct: Array, known_codes: set[float]) -> list[float]:
    """Codes such as -95 to -99, which are close to each other but far from every measurement.

    A run lies at an end of the column. It counts if it is negative and nothing else is, or if the gap to
    the measurements is wider than these span.
    """
    runs = []
    for outward, sign in ((distinct, 1), (distinct[::-1], -1)):
        size = 0
        for value in outward[::-1].tolist():
            if sign * value < 0 or not (value in known_codes or _could_be_in_a_run(value)):
                break
            size += 1
        if not size:
            continue
        run = outward[-size:]
        measured = outward[:-size][~np.isin(outward[:-size], list(known_codes))]
        if len(measured) < 2:
            continue
        gap = abs(run[0] - measured[-1])
        is_far = gap > np.ptp(measured)
        is_alone_below_zero = sign < 0 and measured.min() >= 0
        if is_alone_below_zero or (is_far and (size > 1 or sign < 0)):
            runs += run.tolist()
    return runs


def _set_apart(distinct: Array, counts: Array, ids: bool) -> list[float]:
    """The last values of a sorted column, if a gap sets them apart that is wider than the tail before it."""
    most_codes = 0
    while most_codes < len(distinct) - 2 and _is_conventional_or_round(distinct[-most_codes - 1]):
        most_codes += 1
    for n_codes in range(most_codes, 0, -1):
        if _last_are_codes(distinct, counts, n_codes, ids):
            return distinct[-n_codes:].tolist()
    return []


def _last_are_codes(distinct: Array, counts: Array, n_codes: int, ids: bool) -> bool:
    """Whether the last ``n_codes`` of the ``distinct`` values, sorted outwards, look like codes.

    The *gap* is their distance from the rest, and the *tail* is the range of the rest's outermost few values.
    A round number needs a wider gap than a conventional code such as 999 does. A negative code among values
    that are never negative may do with less.
    """
    codes = distinct[-n_codes:]
    rest = distinct[:-n_codes]
    if (codes[0] > rest[-1]) != (codes[0] > 0):  # positive codes lie above the rest, the others below
        return False
    gap = abs(codes[0] - rest[-1])
    tail = np.ptp(rest[-_TAIL_VALUES:])
    repeated = counts[-n_codes:].sum() > 1
    varied = len(rest) >= _TAIL_VALUES
    if not all(is_conventional(_text(code)) for code in codes):  # merely round
        return repeated and varied and not ids and gap > max(np.ptp(rest), 2 * tail)
    if codes[0] < 0 <= rest.min():
        is_no_scale = varied or rest.min() >= 1 or gap > _LEAST_GAP_TO_SEVERAL
        stands_out = is_no_scale and _breaks_off(codes, rest, counts[:-n_codes])
        return (repeated and stands_out) or (gap > tail and (repeated or varied))
    is_apart = gap > tail and (varied or gap > abs(codes[0]) / 2)
    return is_apart and (repeated or abs(codes[0]) > _LEAST_SINGLE_CODE)


def _breaks_off(negative: Array, rest: Array, counts: Array) -> bool:
    """False where -1, -2 merely continue 2, 1, 0. All three arrays run downwards."""
    if (rest != np.rint(rest)).any():
        return True
    gap = rest[-1] - negative[0]
    if len(negative) > 1:
        return bool(gap > _LEAST_GAP_TO_SEVERAL)
    return bool(gap > 1 or counts[-1] == counts.max())  # a pile at 0 shows that nothing can lie below
