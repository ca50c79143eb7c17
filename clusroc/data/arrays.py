"""Users' arrays in, clean arrays out: one length, one row order and no missing value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.checks import as_numbers, complete_rows
from clusroc.data.labels import encode
from clusroc.errors import InputError, Notes
from clusroc.wording import count, listing

_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True, eq=False)
class Arrays:
    """The complete rows. Classes and clusters are codes from 0; ``labels`` names the class codes.

    ``values`` has a frame of floats per argument, under the user's column names (0, 1, ... for a bare
    matrix, the argument's name for a bare vector). ``index`` holds the user's labels of these rows.
    ``labels_ranked`` says whether the class labels suggest their own order, as numbers do.
    """

    classes: Array
    labels: list[Any]
    class_name: str
    values: dict[str, pd.DataFrame]
    clusters: Array | None
    index: pd.Index
    cluster_labels: list[Any]
    labels_ranked: bool


def clean_arrays(
    classes: Any, values: Mapping[str, Any], clusters: Any = None, *, missing: str, notes: Notes
) -> Arrays:
    """``values`` maps each argument's name to one or more numeric columns. Infinities are kept."""
    groupings = {"classes": classes} if clusters is None else {"classes": classes, "clusters": clusters}
    tables = aligned({**groupings, **values})
    for name in groupings:
        require_one_column(tables[name], name)
    for name in values:
        tables[name] = as_floats(tables[name], name)
    complete = complete_rows(_side_by_side(tables), missing, notes)
    if not complete.all():
        present = _encode(tables["classes"].dropna(), "classes")[1]
        tables = {name: table[complete] for name, table in tables.items()}
        remaining = set(_encode(tables["classes"], "classes")[1])
        if lost := [label for label in present if label not in remaining]:
            raise InputError(
                f"Every row of class {listing(lost)} lacks a value, so the result would be about other "
                "classes than those given. Fill the values in, or leave those rows out."
            )
    codes, labels = _encode(tables["classes"], "classes")
    cluster_codes, cluster_labels = (
        (None, []) if clusters is None else _encode(tables["clusters"], "clusters")
    )
    dtype = tables["classes"].dtypes.iloc[0]
    return Arrays(
        classes=codes,
        labels=labels,
        class_name=str(tables["classes"].columns[0]),
        values={name: tables[name] for name in values},
        clusters=cluster_codes,
        index=tables["classes"].index,
        cluster_labels=cluster_labels,
        labels_ranked=dtype.kind in "biuf" or bool(getattr(dtype, "ordered", False)),
    )


def aligned(arguments: Mapping[Any, Any]) -> dict[Any, pd.DataFrame]:
    """Each argument as a frame, all on one index. Rows are matched by position, never rearranged."""
    tables = {name: _table(argument, name) for name, argument in arguments.items()}
    if len({len(table) for table in tables.values()}) > 1:
        lengths = ", ".join(f"{name} has {count(len(table), 'row')}" for name, table in tables.items())
        raise InputError(f"The inputs differ in length: {lengths}. Give one row per subject in each.")
    labelled = [name for name, argument in arguments.items() if _has_index(argument)] or list(tables)[:1]
    index = tables[labelled[0]].index
    for name in labelled[1:]:
        if not tables[name].index.equals(index):
            raise InputError(
                f"{labelled[0]} and {name} have different pandas indexes, so their rows may not be the same "
                "subjects. Take both from one DataFrame, match them with .loc, or pass .to_numpy() to pair "
                "them by position."
            )
    return {name: table.set_axis(index) for name, table in tables.items()}


def require_one_column(table: pd.DataFrame, name: str) -> None:
    if table.shape[1] != 1:
        raise InputError(f"{name} must be one column with a value per subject, but it has {table.shape[1]}.")


def _has_index(argument: Any) -> bool:
    if isinstance(argument, Mapping):
        return any(map(_has_index, argument.values()))
    return isinstance(argument, pd.Series | pd.DataFrame)


def _table(argument: Any, name: Any) -> pd.DataFrame:
    if isinstance(argument, pd.DataFrame):
        return argument
    if isinstance(argument, pd.Series):
        return argument.to_frame(name if argument.name is None else argument.name)
    if isinstance(argument, Mapping) and argument:
        columns = aligned(argument)
        for key, column in columns.items():
            require_one_column(column, f"{key!r} in {name}")
        return pd.concat(columns.values(), axis=1).set_axis(pd.Index(list(columns)), axis=1)
    if isinstance(argument, str):
        raise InputError(f"{name} must be the values, not a column's name. Pass data[{argument!r}].")
    if isinstance(argument, set | frozenset | Mapping) or not isinstance(argument, Iterable):
        raise InputError(f"{name} must be an array, list or column, not {argument!r:.60}.")
    try:
        if not hasattr(argument, "ndim"):
            argument = np.asarray(argument) if hasattr(argument, "__array__") else list(argument)
        nested = np.ndim(argument[0]) > 0 if isinstance(argument, list) and argument else False
        if nested and len(set(map(len, argument))) > 1:
            raise ValueError("its rows differ in length")
        if nested or getattr(argument, "ndim", 1) != 1:
            return pd.DataFrame(argument)
        return pd.Series(argument).to_frame(name)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must have one row per subject, but does not form a table: {error}"
        ) from error


def as_floats(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if table.shape[1] == 0:
        raise InputError(f"{name} has no columns. Check the selection that produced it.")
    columns = {}
    for position, (label, column) in enumerate(table.items()):
        what = name if label == name else f"The column {label!r} given as {name}"
        columns[position] = numbers = as_numbers(column, what)
        if _may_round(column, numbers) and len(np.unique(numbers[~np.isnan(numbers)])) < _n_distinct(column):
            raise InputError(
                f"{what} has values that differ, but would be tied as 64-bit floats. Subtract the smallest, "
                "or round them yourself."
            )
    return pd.DataFrame(columns, index=table.index).set_axis(table.columns, axis=1)


def _may_round(column: pd.Series, numbers: Array) -> bool:
    if column.dtype.kind in "iu":
        return bool((np.abs(numbers) >= _LARGEST_EXACT_INTEGER).any())
    return column.dtype.kind == "O" or getattr(column.dtype, "itemsize", 0) > 8


def _n_distinct(column: pd.Series) -> int:
    # Not pandas' nunique, which has no table for long doubles.
    return len(np.unique(column.dropna().to_numpy()))


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Every column under the name that a message about missing values should use."""
    names = [
        label if isinstance(label, str) else name if table.shape[1] == 1 else f"{name}[{label}]"
        for name, table in tables.items()
        for label in table.columns
    ]
    return pd.concat(tables.values(), axis=1).set_axis(names, axis=1)


def _encode(table: pd.DataFrame, name: str) -> tuple[Array, list[Any]]:
    try:
        return encode(table.iloc[:, 0])
    except TypeError as error:
        raise InputError(f"{name} must hold labels, such as numbers or text ({error}).") from error
