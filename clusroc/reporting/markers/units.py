"""A marker such as log(PSA), and its cut-offs, in the units in which it was measured."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted
from clusroc.results.journal import in_full
from clusroc.wording import label_text

# Each of these functions rises, so it changes no rank and no counted result.
_INVERSES: dict[str, Callable[[Array], Array]] = {
    "log": np.exp,
    "log2": np.exp2,
    "log10": partial(np.power, 10.0),
    "log1p": np.expm1,
    "sqrt": lambda root: np.copysign(np.square(root), root),
}
_NUMBER = r"\d+\.?\d*|\.\d+"
_FEWEST_DIGITS = 3
_ALL_DIGITS = 12


class MeasuredUnits(NamedTuple):
    """The column inside a marker such as log(PSA) or log(PSA + 1), and the way back to it."""

    column: str
    inverse: Callable[[Array], Array]
    offset: float = 0.0

    def restore(self, values: Array) -> Array:
        with np.errstate(over="ignore"):  # a limit far outside the data
            shifted = self.inverse(values)
        if not self.offset:
            return shifted
        # The end of the scale would look like a cut-off of -1.
        shifted = np.where(np.isneginf(values), -np.inf, shifted)
        # Without this, a measured 0 would come back from log(x + 0.1) as 1e-17.
        is_zero = np.isclose(shifted, self.offset, rtol=1e-14, atol=0)
        return np.where(is_zero, 0.0, shifted - self.offset)


def measured_units(study: FormulaStudy) -> MeasuredUnits | None:
    """None unless the marker is one of the usual functions of one column."""
    if study.marker_side is None:
        return None
    return units_of(study.marker_name, study.marker_side.variables)


def units_of(marker: str, variables: Sequence[str]) -> MeasuredUnits | None:
    """Of a formula's left side, which uses the columns ``variables``."""
    call = re.fullmatch(r"(?:np\.)?(\w+)\(\s*(.+?)\s*\)", unquoted(marker))
    if call is None:
        return None
    function, argument = call.groups()
    if function not in _INVERSES or len(variables) != 1:
        return None
    (column,) = variables
    with_offset = rf"(?:({_NUMBER})\s*\+\s*)?{re.escape(column)}(?:\s*\+\s*({_NUMBER}))?"
    terms = re.fullmatch(with_offset, argument)
    if terms is None:
        return None
    offset = sum(float(term) for term in terms.groups() if term)
    return MeasuredUnits(column, _INVERSES[function], offset)


def measured_name(study: FormulaStudy) -> str:
    """The marker's name, or its column's where it can be turned back."""
    units = measured_units(study)
    return unquoted(study.marker_name) if units is None else units.column


def as_measured(values: Any, study: FormulaStudy) -> Array:
    """Values on the formula's scale, in the units of `measured_name`."""
    units = measured_units(study)
    numbers = np.asarray(values, dtype=float)
    return numbers if units is None else units.restore(numbers)


def with_measured_columns(frame: pd.DataFrame, columns: Sequence[str], study: FormulaStudy) -> pd.DataFrame:
    if measured_units(study) is None:
        return frame
    return frame.assign(**{name: as_measured(frame[name], study) for name in columns})


def cutoff_text(threshold: Any, study: FormulaStudy, sign: int) -> str:
    """A threshold as measured, in the fewest digits that still classify the study's values alike.

    A reader who counts at the printed cut-off then gets the printed sensitivity and specificity.
    """
    if study.grades:
        return f"“{label_text(threshold)}”"
    # On a scale that rises, a subject is positive above the cut-off.
    cutoff = sign * _rounded(as_measured(threshold, study), _ALL_DIGITS)
    is_positive = sign * study.distinct > sign * threshold
    values = sign * as_measured(study.distinct, study)
    last_negative = _rounded(values[~is_positive].max(initial=-np.inf), _ALL_DIGITS)
    first_positive = _rounded(values[is_positive].min(initial=np.inf), _ALL_DIGITS)
    # An observed value stands for the whole gap after it, whose middle may be shorter to write.
    targets = [cutoff, (cutoff + first_positive) / 2] if cutoff == last_negative else [cutoff]
    for digits in range(_FEWEST_DIGITS, _ALL_DIGITS + 1):
        for target in targets:
            if last_negative <= _rounded(target, digits) < first_positive:
                return in_full(sign * _rounded(target, digits))
    return in_full(sign * cutoff)


def given_cutoff_text(threshold: Any, study: FormulaStudy) -> str:
    """A threshold of the user's, as measured. One that was typed in those units comes back as typed."""
    if study.grades:
        return f"“{label_text(threshold)}”"
    cutoff = _rounded(as_measured(threshold, study), _ALL_DIGITS)
    was_typed = cutoff == _rounded(cutoff, 8)
    return in_full(cutoff if was_typed else _rounded(cutoff, 4))


def _rounded(value: Any, digits: int) -> float:
    """To significant digits. Twelve of them take exp(log(3)) back to 3."""
    return float(f"{float(value):.{digits}g}")
