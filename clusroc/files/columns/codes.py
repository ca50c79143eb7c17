"""Numbers that look like a code for 'missing': a conventional or round value, apart from the rest."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.files.columns.cells import is_missing, is_number, to_number
from clusroc.wording import label_text

# 9, 97 to 99, 995 to 999, 77, 888, 99.9 and their longer forms, with either sign; and -1 to -9.
_CONVENTIONAL = re.compile(r"-?(?:9|9[78]|99+[5-9]?|([78])\1+|([56])\2\2+|99+\.9+)|-[1-9]")
_ROUND = re.compile(r"0|-?10{2,}")
_NINES = (-9999, -999, -99, -9, 999, 9999, 99999)
_FAR_FACTOR = 5
_TAIL_VALUES = 10
_LEAST_SINGLE_CODE = 500  # a smaller one has to repeat
_LEAST_GAP_TO_SEVERAL = 3
_LEAST_IN_A_SPIKE, _SPIKE_FACTOR = 4, 3


def is_conventional(text: str) -> bool:
    return _CONVENTIONAL.fullmatch(text) is not None


def likely_codes(values: Array, *, ids: bool = False) -> list[float]:
    """The suspect values of a column of floats, in rising order. Among ``ids`` a round one means nothing."""
    low, high = float(np.fmin.reduce(values, initial=np.inf)), float(np.fmax.reduce(values, initial=-np.inf))
    if low > -99 and high < 999 and not (_is_candidate(low) or _is_candidate(high)):
        return []  # at once, as there may be thousands of columns
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if np.array_equal(distinct, -distinct[::-1]):  # a scale such as -2, -1, 1, 2
        return []
    found = {*_far_nines(distinct), *([] if ids else _spikes(distinct, counts))}
    # Twice, as a code at one end hides how far another is from the rest.
    for side in (1, -1, 1):
        left = ~np.isin(distinct, list(found))
        found.update(_apart(distinct[left][::side], counts[left][::side], ids))
    return sorted(found)


def coded_labels(labels: Sequence[Any], codes: Array) -> list[Any]:
    """The suspects among distinct labels: 999 among the sites 1 to 10, or among sites that have names."""
    suspects = [label for label in labels if is_conventional(label_text(label))]
    if not suspects:
        return []
    others = [label for label in labels if label not in suspects and not is_missing(label)]
    if len(others) > 1 and not any(is_number(label_text(label)) for label in others):
        return [label for label in suspects if len(label_text(label)) > 1]
    values = np.array([to_number(label_text(label), ".") for label in labels], dtype=float)
    found = likely_codes(values[codes], ids=True)
    return [label for label in suspects if float(label) in found]


def _text(value: float) -> str:
    return f"{value + 0.0:.12g}"


def _is_candidate(value: float) -> bool:
    text = _text(value)
    return math.isfinite(value) and bool(_CONVENTIONAL.fullmatch(text) or _ROUND.fullmatch(text))


def _far_nines(distinct: Array) -> list[float]:
    """These need neither to repeat nor to stand beside many other values."""
    coded = np.isin(distinct, _NINES)
    rest = distinct[~coded]
    if not len(rest):
        return []
    nines = distinct[coded].tolist()
    return [code for code in nines if abs(code) > _FAR_FACTOR * np.abs(rest).max() or code < 0 <= rest[0]]


def _spikes(distinct: Array, counts: Array) -> list[float]:
    """999 within the range of a measurement, but far more frequent than its neighbours."""
    found = []
    for place in np.flatnonzero(np.isin(distinct, _NINES) & (np.abs(distinct) > 9)).tolist():
        near = np.r_[counts[max(place - _TAIL_VALUES, 0) : place], counts[place + 1 :][:_TAIL_VALUES]]
        if len(near) >= _TAIL_VALUES and counts[place] >= max(_LEAST_IN_A_SPIKE, _SPIKE_FACTOR * near.max()):
            found.append(float(distinct[place]))
    return found


def _apart(distinct: Array, counts: Array, ids: bool) -> list[float]:
    """The last values of a sorted column, if a gap sets them apart that is wider than the tail before it."""
    size = 0
    while size < len(distinct) - 2 and _is_candidate(distinct[-size - 1]):
        size += 1
    for n_codes in range(size, 0, -1):
        codes, rest = distinct[-n_codes:], distinct[:-n_codes]
        gap, tail = abs(codes[0] - rest[-1]), abs(rest[-1] - rest[-_TAIL_VALUES:][0])
        repeated, varied = counts[-n_codes:].sum() > 1, len(rest) >= _TAIL_VALUES
        if (codes[0] > rest[-1]) != (codes[0] > 0):  # positive codes lie above the rest, the others below
            continue
        if not all(is_conventional(_text(code)) for code in codes):
            suspect = repeated and varied and not ids and gap > max(abs(rest[-1] - rest[0]), 2 * tail)
        elif codes[0] < 0 <= rest.min():
            is_no_scale = varied or rest.min() >= 1 or gap > _LEAST_GAP_TO_SEVERAL
            stands_out = is_no_scale and _breaks_off(codes, rest, counts[:-n_codes])
            suspect = (repeated and stands_out) or (gap > tail and (repeated or varied))
        else:
            suspect = (
                gap > tail
                and (varied or 2 * gap > abs(codes[0]))
                and (repeated or abs(codes[0]) > _LEAST_SINGLE_CODE)
            )
        if suspect:
            return codes.tolist()
    return []


def _breaks_off(negative: Array, rest: Array, counts: Array) -> bool:
    """False where -1, -2 merely continue 2, 1, 0. All three arrays run downwards."""
    if (rest != np.rint(rest)).any():
        return True
    gap = rest[-1] - negative[0]
    if len(negative) > 1:
        return bool(gap > _LEAST_GAP_TO_SEVERAL)
    return bool(gap > 1 or counts[-1] == counts.max())  # a pile at 0 shows that nothing can lie below
