"""Users' arrays in, clean arrays out: one length, one row order and no missing value."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.missing_codes import kept_values, warn_of_codes
from clusroc.data.selection import independent_unit
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.variables.checks import as_numbers, complete_rows, is_ordered_categorical, require_columns
from clusroc.variables.counts import warn_if_counts
from clusroc.variables.labels import encode
from clusroc.wording import count, listing

_LARGEST_EXACT_INTEGER = 2**53
_MOST_GRADES = 20
_DESIGN = ("classes", "clusters", "sample_weights")


def clean_arrays(
    classes: Any,
    values: Mapping[str, Any],
    clusters: Any = None,
    sample_weights: Any = None,
    *,
    missing: str,
    notes: Notes,
    are_markers: bool = False,
) -> tuple[Study, dict[str, pd.DataFrame]]:
    """The complete rows. ``values`` maps each argument's name to one or more numeric columns.

    Each comes back as a frame of floats, under the user's column names (0, 1, ... for a bare matrix, the
    argument's name for a bare vector). Infinities are kept. Values that ``are_markers`` may be ordered
    categoricals, and are searched for codes that mean 'missing', as the classes and clusters are.

    ``classes`` may be a `Study`, such as a fit's. It brings its own clusters and weights, and as it has been
    checked already, nothing is searched for or warned of again.
    """
    if isinstance(classes, Study):
        return _with_checked_study(classes, values, missing, notes, are_markers)
    design = design_arguments(classes, clusters, sample_weights)
    tables = aligned({**design, **values})
    kept = kept_values(*tables.values())
    if "clusters" in design and _has_index(design["clusters"]) and tables["clusters"].shape[1] > 1:
        nested = tables["clusters"]
        tables["clusters"] = nested[[independent_unit(nested, list(nested.columns), notes)]]
    design_columns = [one_column(tables[name], name) if name in design else None for name in _DESIGN]
    for name in values:
        tables[name] = as_floats(tables[name], name, graded=are_markers)
    complete = complete_rows(_side_by_side(tables), missing, notes)
    study = complete_study(design_columns, complete)
    if not complete.all():
        tables = {name: table[complete] for name, table in tables.items()}
    cleaned = {name: tables[name] for name in values}
    groups = _side_by_side({name: tables[name] for name in design if name != "sample_weights"})
    warn_of_codes(groups, groups.columns, notes, kept)
    if are_markers:
        warn_of_codes(_side_by_side(cleaned), (), notes, kept)
    warn_if_counts(study.weights, study.weight_column, notes)
    return study, cleaned


def _with_checked_study(
    study: Study, values: Mapping[str, Any], missing: str, notes: Notes, are_markers: bool
) -> tuple[Study, dict[str, pd.DataFrame]]:
    tables = aligned({"classes": pd.Series(study.classes, study.index), **values})
    tables = {name: as_floats(tables[name], name, graded=are_markers) for name in values}
    complete = complete_rows(_side_by_side(tables), missing, notes)
    return study.without_marker().where(complete), {name: table[complete] for name, table in tables.items()}


def design_arguments(classes: Any, clusters: Any, sample_weights: Any) -> dict[str, Any]:
    """Those that were given, by name. A list of nested columns of clusters becomes a frame."""
    is_list = isinstance(clusters, list | tuple) and len(clusters) > 0
    if is_list and all(isinstance(column, pd.Series) for column in clusters):
        nested = {f"clusters[{position}]": column for position, column in enumerate(clusters)}
        clusters = pd.concat(aligned_columns(nested), axis=1)
    design = {"classes": classes}
    if clusters is not None:
        design["clusters"] = clusters
    if sample_weights is not None:
        design["sample_weights"] = sample_weights
    return design


def complete_study(columns: Sequence[Any], complete: Array) -> Study:
    """The study of the ``complete`` rows of classes, clusters and weights. No class may be lost."""
    if complete.all():
        return Study.of(*columns)
    study = Study.of(*(None if column is None else column[complete] for column in columns))
    remaining = set(study.class_labels)
    _, all_labels = encode(columns[0].dropna())
    lost = [label for label in all_labels if label not in remaining]
    if lost:
        raise InputError(
            f"Every row of class {listing(lost)} lacks a value, so the result would be about other "
            "classes than those given. Fill the values in, or leave those rows out."
        )
    return study


def aligned(arguments: Mapping[Any, Any]) -> dict[Any, pd.DataFrame]:
    """Each argument as a frame, all on one index. Rows are matched by position, never rearranged."""
    tables = {name: _table(argument, name) for name, argument in arguments.items()}
    if len({len(table) for table in tables.values()}) > 1:
        lengths = ", ".join(f"{name} has {count(len(table), 'row')}" for name, table in tables.items())
        raise InputError(f"The inputs differ in length: {lengths}. Give one row per subject in each.")
    labelled = [name for name, argument in arguments.items() if _has_index(argument)]
    first, *others = labelled or list(tables)[:1]
    index = tables[first].index
    for name in others:
        if not tables[name].index.equals(index):
            raise InputError(
                f"{first} and {name} have different pandas indexes, so their rows may not be the same "
                "subjects. Take both from one DataFrame, match them with .loc, or pass .to_numpy() to pair "
                "them by position."
            )
    return {name: table.set_axis(index) for name, table in tables.items()}


def aligned_columns(arguments: Mapping[Any, Any]) -> list[pd.Series]:
    """Each argument as one column, all on one index."""
    return [one_column(table, name) for name, table in aligned(arguments).items()]


def looked_up(argument: Any, data: pd.DataFrame, *, several: bool = False) -> Any:
    """The column of ``data`` that an argument names; or the argument itself, if it holds values.

    With ``several``, a list of text names several columns.
    """
    if argument is None:
        return None
    if not pd.api.types.is_list_like(argument):
        require_columns(data, [argument])
        return data[argument]
    is_list = isinstance(argument, list | tuple | pd.Index)
    if several and is_list and all(isinstance(entry, str) for entry in argument):
        require_columns(data, argument)
        return data[list(argument)]
    return argument


def one_column(table: pd.DataFrame, name: str) -> pd.Series:
    if table.shape[1] != 1:
        raise InputError(f"{name} must be one column with a value per subject, but it has {table.shape[1]}.")
    return table.iloc[:, 0]


def _has_index(argument: Any) -> bool:
    if isinstance(argument, Mapping):
        return any(map(_has_index, argument.values()))
    return isinstance(argument, pd.Series | pd.DataFrame)


def _table(argument: Any, name: Any) -> pd.DataFrame:
    """Whatever holds a value or a row per subject, as a frame."""
    if isinstance(argument, pd.DataFrame):
        return argument
    if isinstance(argument, pd.Series):
        return argument.to_frame(name if argument.name is None else argument.name)
    if isinstance(argument, Mapping) and argument:
        columns = [one_column(table, f"{key!r} in {name}") for key, table in aligned(argument).items()]
        return pd.concat(columns, axis=1).set_axis(pd.Index(list(argument)), axis=1)
    if isinstance(argument, str):
        raise InputError(f"{name} must be the values, not a column's name. Pass data[{argument!r}].")
    if isinstance(argument, set | frozenset | Mapping) or not isinstance(argument, Iterable):
        raise InputError(f"{name} must be an array, list or column, not {argument!r:.60}.")
    try:
        return _array_as_table(argument, name)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must have one row per subject, but does not form a table: {error}"
        ) from error


def _array_as_table(values: Any, name: Any) -> pd.DataFrame:
    if not hasattr(values, "ndim"):
        values = np.asarray(values) if hasattr(values, "__array__") else list(values)
    is_list_of_rows = isinstance(values, list) and len(values) > 0 and np.ndim(values[0]) > 0
    if is_list_of_rows and len(set(map(len, values))) > 1:
        raise ValueError("its rows differ in length")
    if is_list_of_rows or getattr(values, "ndim", 1) != 1:
        return pd.DataFrame(values)
    return pd.Series(values).to_frame(name)


def as_floats(table: pd.DataFrame, name: str, *, graded: bool = False) -> pd.DataFrame:
    """The argument ``name`` with every column as floats. With ``graded``, ordered categoricals stay."""
    if table.shape[1] == 0:
        raise InputError(f"{name} has no columns. Check the selection that produced it.")
    columns = {}  # by position, as names may repeat
    for position, (label, column) in enumerate(table.items()):
        what = name if label == name else f"The column {label!r} given as {name}"
        columns[position] = _numbers_or_grades(column, what) if graded else _exact_floats(column, what)
    return pd.DataFrame(columns, index=table.index).set_axis(table.columns, axis=1)


def _numbers_or_grades(column: pd.Series, what: str) -> Any:
    if is_ordered_categorical(column):
        return column.array
    if _looks_graded(column):
        raise InputError(
            f"{what} must be numeric or graded, but its values {listing(column.dropna().unique())} "
            "have no order. Give them one, as in "
            "pandas.Categorical(values, ['negative', 'positive'], ordered=True)."
        )
    return _exact_floats(column, what)


def _exact_floats(column: pd.Series, what: str) -> Array:
    """Ranks hang on ties, so rounding to 64 bits must make no new ones."""
    numbers = as_numbers(column, what)
    if _may_round(column, numbers) and len(np.unique(numbers[~np.isnan(numbers)])) < _n_distinct(column):
        raise InputError(
            f"{what} has values that differ, but would be tied as 64-bit floats. Subtract the smallest, "
            "or round them yourself."
        )
    return numbers


def _looks_graded(column: pd.Series) -> bool:
    """Categories, or a few words with no number among them."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.infer_dtype(column) != "string":
        return False
    words = column.dropna().unique()
    return 0 < len(words) <= _MOST_GRADES and bool(pd.isna(pd.to_numeric(words, errors="coerce")).all())


def _may_round(column: pd.Series, numbers: Array) -> bool:
    if column.dtype.kind in "iu":
        return bool((np.abs(numbers) >= _LARGEST_EXACT_INTEGER).any())
    return column.dtype.kind == "O" or getattr(column.dtype, "itemsize", 0) > 8


def _n_distinct(column: pd.Series) -> int:
    # Not pandas' nunique, which has no table for long doubles.
    return len(np.unique(column.dropna().to_numpy()))


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Every column under the name that a message about missing values should use."""
    names = []
    for argument, table in tables.items():
        for label in table.columns:
            if isinstance(label, str):
                names.append(label)
            else:
                names.append(argument if table.shape[1] == 1 else f"{argument}[{label}]")
    return pd.concat(tables.values(), axis=1).set_axis(names, axis=1)
