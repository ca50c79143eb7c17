"""From the units of a marker's column to the scale of its formula's left side, such as ``log(psa)``."""

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.files.columns.detection import Limits
from clusroc.formulas.design import evaluate_marker, marker_terms
from clusroc.formulas.syntax import Side
from clusroc.messages import Option, Term


def keeps_order(left: Side, measured: Array | None) -> bool:
    """Whether the left side is a strictly monotone function of one column, the same for any rows."""
    if measured is None:
        return False
    if left.text.strip("`") == left.variables[0]:
        return True
    try:
        marker_terms(left)  # refuses a function that learns from the rows, such as scale(y)
    except InputError:
        return False
    transformed = on_formula_scale(left, np.unique(measured))
    if transformed is None:
        return False
    steps = np.diff(transformed)
    return bool((steps > 0).all() or (steps < 0).all())


def on_formula_scale(left: Side, values: Array) -> Array | None:
    """The left side at some values of its one column, or None where it is not defined."""
    try:
        return evaluate_marker(left, pd.DataFrame({left.variables[0]: values}))
    except InputError:
        return None


def limits_on_formula_scale(left: Side, column: pd.Series, limits: Limits) -> Limits:
    """A column's detection limits. A falling function, such as 1/x, makes the lower limit the upper one."""
    known = [limit for limit in limits if limit is not None]
    values = np.unique([*column.dropna().to_numpy(dtype=float), *known])
    is_one_column = len(left.variables) == 1
    if is_one_column and on_formula_scale(left, np.array(known)) is None:
        raise InputError(
            Term(left.text),
            f" has no value at a detection limit of {column.name!r}. Give ",
            Option("limits"),
            " in the column's own units, not on the scale of ",
            Term(left.text),
            ", or leave the transformation out: the model for such a marker needs none.",
        )
    if not (is_one_column and keeps_order(left, values)):
        raise InputError(
            f"Column {column.name!r} has detection limits, which have no place on the scale of ",
            Term(left.text),
            ". Put the column alone left of the formula's '~': the model for such a marker needs no "
            "transformation.",
        )
    transformed = on_formula_scale(left, values)
    assert transformed is not None
    by_value = dict(zip(values.tolist(), transformed.tolist(), strict=True))
    lower, upper = (None if limit is None else by_value[limit] for limit in limits)
    return (lower, upper) if transformed[0] <= transformed[-1] else (upper, lower)
