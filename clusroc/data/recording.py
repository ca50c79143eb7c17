"""How a marker was recorded: in grades, or between detection limits."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.formulas.design import evaluate_marker
from clusroc.formulas.syntax import Side
from clusroc.limits import MAX_GRADES
from clusroc.messages import Call, Message, Option, Part, Term
from clusroc.variables.checks import is_ordered_categorical
from clusroc.variables.labels import encode, find_label
from clusroc.wording import count, listing, suggestion

NO_LIMITS = (-np.inf, np.inf)


def read_limits(limits: Any) -> tuple[float, float]:
    """The lower and the upper detection limit, infinite where there is none."""
    if limits is None:
        return NO_LIMITS
    is_flat = isinstance(limits, list | tuple) or (isinstance(limits, np.ndarray) and limits.ndim == 1)
    if not is_flat or len(limits) != 2 or not all(map(_is_limit, limits)):
        raise InputError(
            Option("limits"),
            " must be the lower and the upper detection limit, either of which may be None, as in (0.5, "
            f"None); not {limits!r}.",
        )
    low = -np.inf if limits[0] is None else float(limits[0])
    high = np.inf if limits[1] is None else float(limits[1])
    if low >= high:
        raise InputError(
            Option("limits"), f" must have the lower limit first, and below the upper: not {limits!r}."
        )
    return low, high


def _is_limit(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return value is None or (is_number and not math.isnan(value))


def within_limits(marker: Array, limits: tuple[float, float], name: str) -> Array:
    """The marker clipped to its limits: a value past one is only known to be there, however it was stored."""
    if limits == NO_LIMITS:
        return marker
    recorded = np.clip(marker, *limits)
    n_distinct = len(np.unique(recorded))
    if n_distinct < min(len(np.unique(marker)), 3):
        raise InputError(
            Option("limits"),
            f" leave only {count(n_distinct, 'distinct value')} of ",
            Term(name),
            f", which runs from {marker.min():.6g} to {marker.max():.6g}. Give them as (lower, upper), on "
            "the scale of the formula's left side.",
        )
    return recorded


def warn_of_untransformed_limits(
    side: Side, frame: pd.DataFrame, marker: Array, limits: tuple[float, float], notes: Notes
) -> None:
    """Warn of a limit that suits a column better than it suits a transformation such as ``log(column)``."""
    if limits == NO_LIMITS or len(side.variables) != 1 or frame[side.variables[0]].dtype.kind not in "iuf":
        return
    column = frame[side.variables[0]].to_numpy(float)
    for limit, is_past in zip(limits, (np.less_equal, np.greater_equal), strict=True):
        limited = is_past(marker, limit)
        if np.isfinite(limit) and _suits_the_column(limit, column, is_past(column, limit), limited):
            notes.warn(
                Option("limits"),
                " are on the scale of ",
                Term(side.text),
                f", where {limit:.10g} limits {count(int(limited.sum()), 'row')}. But it looks like a limit "
                f"of {side.variables[0]!r} itself. Leave the transformation out: the rank model does not "
                "need it.",
            )


def _suits_the_column(limit: float, column: Array, past_in_column: Array, past_in_marker: Array) -> bool:
    """Whether a limit was meant in the column's units. The masks are the rows past it on either scale."""
    if np.array_equal(past_in_column, past_in_marker):
        return False
    # Limited values are mostly stored as one number: the limit, a part of it, or 0.
    if _is_one_repeated_value(column[past_in_marker]):
        return False
    if limit in (column.min(), column.max()) or _is_one_repeated_value(column[past_in_column]):
        return True
    # They were kept as read, or imputed. A laboratory's limit is a round number, and its logarithm is not.
    is_round = float(f"{limit:.3g}") == limit
    return bool(is_round and column.min() / 2 < limit < column.max() and not past_in_column.all())


def _is_one_repeated_value(values: Array) -> bool:
    return len(values) > 1 and bool(np.ptp(values) == 0)


def grades_of(side: Side, frame: pd.DataFrame, *, by_ranks: bool) -> tuple[Any, ...]:
    """The categories of an ordered categorical marker; none if it is to be analysed as numbers."""
    if len(side.variables) != 1:
        return ()
    column = frame[side.variables[0]]
    if not is_ordered_categorical(column):
        if by_ranks:
            _refuse_words(column)
        return ()
    grades = column.cat.categories
    numbers = pd.to_numeric(pd.Series(grades, dtype=object).astype(str), errors="coerce")
    # Numbers are grades only to the rank model, and only if their order is not their own.
    if numbers.notna().all() and (numbers.is_monotonic_increasing or not by_ranks):
        return ()
    if side.text.strip("`") != column.name:
        raise InputError(
            f"The marker {column.name!r} has grades, which are no numbers, so ",
            Term(side.text),
            " has no value. Put its bare name on the left side.",
        )
    if len(grades) > MAX_GRADES:
        raise InputError(
            f"The marker {column.name!r} has {len(grades):,} grades, and the limit is "
            f"{MAX_GRADES}. Give it as numbers, or merge grades."
        )
    return tuple(grades.tolist())


def _refuse_words(column: pd.Series) -> None:
    if column.dtype.kind != "O":
        return
    labels = pd.Series(column.unique(), dtype=object)
    if len(labels) <= MAX_GRADES and pd.to_numeric(labels, errors="coerce").isna().all():
        raise InputError(
            f"The marker {column.name!r} must be numeric or graded, but has {listing(labels.tolist())} in "
            "no order. Recode them as numbers",
            Call(
                ", or give the order, as in pandas.Categorical(values, ['low', 'mid', 'high'], ordered=True)",
                command=", or list them from the lowest with --grades",
            ),
            ".",
        )


def marker_values(side: Side, frame: pd.DataFrame, grades: Sequence[Any]) -> Array:
    """The left side for complete rows: numbers, or positions among the grades."""
    if not grades:
        return evaluate_marker(side, frame)
    codes, labels = encode(frame[side.variables[0]])
    return grade_positions(labels, grades, Message("The marker ", Term(side.text)))[codes]


def grade_positions(labels: Sequence[Any], grades: Sequence[Any], what: Part) -> Array:
    """Each label's position among the grades. ``what`` begins the error for a label that is none."""
    positions = [find_label(label, grades) for label in labels]
    if None in positions:
        unknown = labels[positions.index(None)]
        raise InputError(
            what, f" has {unknown!r}, but the grades are {listing(grades)}.{suggestion(unknown, grades)}"
        )
    return np.array(positions, dtype=float)


def as_recorded(values: Array, grades: Sequence[Any]) -> Any:
    """Numbers as they are, or the grades at these positions as an ordered categorical."""
    if not grades:
        return values
    codes = np.nan_to_num(values, nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, pd.Index(grades, tupleize_cols=False), ordered=True)
