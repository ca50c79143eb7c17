"""Tables of counts, in which a row stands for several subjects."""

from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.messages import Call, Message, Option
from clusroc.variables.checks import as_numbers, require_columns
from clusroc.wording import count, listing, rows

MAX_COUNTED_SUBJECTS = 5_000_000
_MOST_ROWS_OF_A_TABLE = 40


def expand_counts(data: pd.DataFrame, counts: Any, notes: Notes, *, classes: Any = None) -> pd.DataFrame:
    """A row per subject, from a table whose column ``counts`` says how many subjects each row stands for.

    Each subject has the other columns of their row, its cluster too, and its index label, so that messages
    name the user's rows. With ``classes``, a class whose counts are all 0 gives a warning.
    """
    require_columns(data, [counts] if classes is None else [counts, classes])
    if counts == classes:
        raise InputError(
            Option("counts"), f" and the classes must be different columns, not both {counts!r}."
        )
    repeats = checked_counts(data[counts])
    if classes is not None:
        labels = data[classes].dropna().drop_duplicates()
        empty = labels[~labels.isin(data[classes][repeats > 0])].tolist()
        if empty:
            notes.warn(f"Every count of class {listing(empty)} is 0, so the results are about the others.")
    notes.add(
        f"By the counts in {counts!r}, the table's {count(len(data), 'row')} stand for "
        f"{count(int(repeats.sum()), 'subject')}."
    )
    return data.drop(columns=[counts]).take(np.repeat(np.arange(len(data)), repeats))


def checked_counts(column: pd.Series) -> Array:
    """A column of counts as integers: whole, 0 or more, and not too many in all."""
    what = f"The count {column.name!r}"
    numbers = as_numbers(column, what)
    missing = np.isnan(numbers)
    if missing.any():
        raise InputError(
            f"{what} is missing in {rows(column.index[missing])}. Write 0 where there is nobody."
        )
    unusable = ~_are_counts(numbers)
    if unusable.any():
        raise InputError(
            f"{what} must be a whole number, 0 or more, but has {listing(numbers[unusable], 3)} "
            f"({rows(column.index[unusable])}). Give numbers of subjects, not shares. Weights belong in ",
            Option("sample_weights", ...),
            ".",
        )
    total = numbers.sum()
    if not 0 < total <= MAX_COUNTED_SUBJECTS:
        raise InputError(
            f"The counts in {column.name!r} add up to {total:,.0f} subjects, but must make between 1 and "
            f"{MAX_COUNTED_SUBJECTS:,}. Check that ",
            Option("counts"),
            " names the right column.",
        )
    return numbers.astype(np.int64)


def _are_counts(numbers: Array) -> Array:
    return np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))


def advice_if_counts(weights: Array, column: Any) -> Message | None:
    """What to do if sampling weights look like a table's counts: whole numbers on a handful of rows."""
    if len(weights) > _MOST_ROWS_OF_A_TABLE or not _are_counts(weights).all() or weights.mean() <= 2:
        return None
    return Message(
        "If each says how many subjects its row stands for, pass ",
        Option("counts", column),
        " instead",
        Call(" (to clusroc.analyze or a counted measure)", command=""),
        ", or repeat each row that many times.",
    )


def warn_if_counts(weights: Array | None, column: Any, notes: Notes) -> None:
    """Counts that are taken as sampling weights give the right estimate, with far too wide an interval."""
    advice = None if weights is None else advice_if_counts(weights, column)
    if weights is not None and advice is not None:
        notes.warn(
            f"The sampling weights {column!r} are whole numbers on only {count(len(weights), 'row')}, so "
            f"the intervals are those of {len(weights):,} subjects, not of {weights.sum():,.0f}. ",
            advice,
        )
