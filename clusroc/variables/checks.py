"""Checks of tables and columns that every entry point shares."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.errors import InputError, Notes
from clusroc.messages import Call, Option, Term
from clusroc.wording import count, listing, rows, suggestion


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """A DataFrame as it is, or one made from a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data))
        except ValueError as error:
            raise InputError(f"The columns in {name} do not form a table: {error}.") from error
    raise InputError(
        f"{name} must be a pandas DataFrame or a dict of columns, not {type(data).__name__}. "
        "To read a file, use clusroc.read_table(path)."
    )


def require_columns(frame: pd.DataFrame, names: Iterable[Any], where: str = "the data") -> None:
    """Each name must be that of exactly one column."""
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"The columns of {where} have several levels of names. Give each a single name.")
    for name in names:
        if not isinstance(name, Hashable):
            raise InputError(f"Expected the name of a column in {where}, not a {type(name).__name__}.")
        if name not in frame.columns:
            hint = suggestion(name, frame.columns) or f" The columns are {listing(frame.columns, 15)}."
            raise InputError(f"There is no column {name!r} in {where}.{hint}")
        if not frame.columns.is_unique and (frame.columns == name).sum() > 1:
            raise InputError(f"More than one column in {where} is called {name!r}. Rename or drop one.")


def complete_rows(frame: pd.DataFrame, missing: str, notes: Notes) -> Array:
    """Mask of the rows with a value in every column. Any other row is reported or refused."""
    check_choice(Option("missing"), missing, ("drop", "raise"))
    if len(frame) == 0:
        raise InputError("The data have no rows. Check the file or the filter that produced them.")
    absent = frame.isna()
    complete = ~absent.any(axis=1).to_numpy()
    if complete.all():
        return complete
    per_column = [f"{number:,} in {name!r}" for name, number in absent.sum().items() if number]
    detail = f"{listing(per_column, quote=False)}; {rows(frame.index[~complete])}"
    lacking = count(int((~complete).sum()), "row")
    if missing == "raise":
        raise InputError(
            f"Missing values in {lacking} ({detail}). Fill them in, or pass ", Option("missing", "drop"), "."
        )
    if not complete.any():
        raise InputError(f"Every row lacks a value ({detail}). Fill in or leave out the empty column.")
    notes.warn(f"Dropped {lacking} of {len(frame):,} for missing values ({detail}).")
    return complete


def is_ordered_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)


def as_numbers(values: pd.Series, what: str) -> Array:
    """A column as floats, NaN where missing. ``what`` names it, as in "The marker 'tau'"."""
    column = values.infer_objects()
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float", "decimal"):
        return column.mask(column.isna(), np.nan).to_numpy(dtype=float)
    text = column.dropna().astype(str)
    unreadable = text[pd.to_numeric(text, errors="coerce").isna()]
    if len(unreadable):
        raise InputError(
            what,
            f" must be numeric, but has {listing(unreadable.unique(), 3)} ({rows(unreadable.index)}). "
            "Replace such entries with numbers or leave them empty.",
        )
    if text.empty:
        return np.full(len(column), np.nan)
    raise InputError(
        what,
        f" must be numeric, but its numbers are stored as {column.dtype}. Convert it with pandas.to_numeric.",
    )


def require_finite(values: Array, index: pd.Index, what: str) -> None:
    bad = ~np.isfinite(values)
    if bad.any():
        raise InputError(
            what,
            f" has {count(int(bad.sum()), 'infinite or undefined value')} ({rows(index[bad])}). "
            "Correct those rows, or look for a division by zero or the log of a value <= 0.",
        )


def require_positive(values: Array, index: pd.Index, name: str, example: str) -> None:
    """The Box-Cox condition. ``example`` shows the caller's way to add a constant."""
    bad = values <= 0
    if bad.any():
        raise InputError(
            "Box-Cox needs a positive marker, but ",
            Term(name),
            f" has {count(int(bad.sum()), 'value')} <= 0 "
            f"({rows(index[bad])}). Add a constant, as in {example!r}, or ",
            Call("pass boxcox=False", command="leave out --boxcox"),
            ".",
        )
