"""A marker such as log(PSA), and its cut-offs, in the units in which it was measured."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted

_INVERSES: dict[str, Callable[[Array], Array]] = {
    "log": np.exp,
    "log2": np.exp2,
    "log10": partial(np.power, 10.0),
    "log1p": np.expm1,
    "sqrt": lambda root: np.copysign(np.square(root), root),
}


class Units(NamedTuple):
    column: str
    inverse: Callable[[Array], Array]

    def restore(self, values: Array) -> Array:
        with np.errstate(over="ignore"):  # a limit far outside the data
            return self.inverse(values)


def measured_name(study: FormulaStudy) -> str:
    """The marker's name, or its column's where it can be turned back."""
    return unquoted(study.marker_name) if (units := measured_units(study)) is None else units.column


def measured_values(study: FormulaStudy) -> Array:
    return study.marker if (units := measured_units(study)) is None else units.restore(study.marker)


def measured_units(study: FormulaStudy) -> Units | None:
    """None unless the marker is one of the usual functions of one column."""
    call = re.fullmatch(r"(?:np\.)?(\w+)\(\s*(.+?)\s*\)", unquoted(study.marker_name))
    if not call or study.marker_side is None or study.marker_side.variables != (call[2],):
        return None
    return Units(call[2], _INVERSES[call[1]]) if call[1] in _INVERSES else None
