"""Many markers, from a table, an array or a sparse matrix, handed out a few at a time."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.missing_codes import kept_values
from clusroc.errors import InputError
from clusroc.variables.checks import as_frame, as_numbers, is_ordered_categorical, require_columns


@dataclass(frozen=True, eq=False)
class Markers:
    """``take`` gives some markers as floats (markers, rows), and the positions of any that hold text.

    ``kept`` has, by marker, the values that are data though they look like a code for 'missing'.
    """

    names: list[Any]
    take: Callable[[slice], tuple[Array, list[int]]]
    kept: Mapping[Any, Collection[Any]] = field(default_factory=dict)


def read_markers(markers: Any, data: pd.DataFrame, *, graded: bool = False) -> Markers:
    """The markers' values, or the names of their columns in ``data``.

    With ``graded``, an ordered categorical gives the positions of its grades.
    """
    from scipy import sparse

    if isinstance(markers, pd.Series) and _holds_values(markers):
        markers = markers.to_frame()
    if isinstance(markers, Mapping):
        has_index = any(isinstance(column, pd.Series) for column in markers.values())
        markers = as_frame(markers, "markers")
        if not has_index and len(markers) == len(data):
            markers = markers.set_axis(data.index)
    if isinstance(markers, pd.DataFrame):
        _check_shape(markers, data)
        _check_index(markers, data)
        return _from_frame(markers, np.arange(markers.shape[1]), graded)
    is_array_of_names = isinstance(markers, np.ndarray) and markers.ndim == 1 and markers.dtype.kind in "OU"
    if sparse.issparse(markers) or (isinstance(markers, np.ndarray) and not is_array_of_names):
        _check_shape(markers, data)
        return _from_matrix(markers)
    if not isinstance(markers, Iterable):
        raise InputError(
            "markers must be a DataFrame, an array, a SciPy sparse matrix or a list of column names, "
            f"not {type(markers).__name__}."
        )
    names = [markers] if isinstance(markers, str) else list(markers)
    require_columns(data, names)
    positions = np.array([data.columns.get_loc(name) for name in names], dtype=int)
    return _from_frame(data, positions, graded)


def _holds_values(column: pd.Series) -> bool:
    """As opposed to the names of columns."""
    return pd.api.types.is_numeric_dtype(column) or is_ordered_categorical(column)


def _check_shape(markers: Any, data: pd.DataFrame) -> None:
    if markers.ndim == 2 and markers.shape[0] == len(data):
        return
    is_transposed = markers.ndim == 2 and markers.shape[1] == len(data)
    remedy = "Transpose it with .T." if is_transposed else "Select the same rows in both."
    raise InputError(
        f"markers needs a column per marker and a row for each of the {len(data):,} rows of data, but "
        f"its shape is {markers.shape}. {remedy}"
    )


def _check_index(markers: pd.DataFrame, data: pd.DataFrame) -> None:
    if not markers.index.equals(data.index):
        raise InputError(
            "markers and data have different indexes, so their rows may be different subjects. Line them up "
            "with markers.loc[data.index], or pass markers.set_axis(data.index) to match rows by position."
        )


def _from_matrix(matrix: Any) -> Markers:
    """Of a dense, a masked or a sparse one."""
    if matrix.dtype.kind not in "biuf":
        raise InputError(
            f"markers must hold real numbers, not {matrix.dtype}. Convert it with astype(float)."
        )
    is_sparse = not isinstance(matrix, np.ndarray)
    if is_sparse:
        matrix = matrix.tocsc()

    def take(part: slice) -> tuple[Array, list[int]]:
        block = matrix[:, part].astype(float)
        dense = block.toarray() if is_sparse else np.ma.filled(block, np.nan)
        return np.asarray(dense).T, []

    return Markers(list(range(matrix.shape[1])), take)


def _from_frame(frame: pd.DataFrame, positions: Array, graded: bool) -> Markers:
    kept = kept_values(frame)
    frame = frame.copy(deep=False)
    frame.attrs = {}  # which pandas would copy into every column

    def take(part: slice) -> tuple[Array, list[int]]:
        block = frame.iloc[:, positions[part]]
        if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in block.dtypes):
            return block.to_numpy(dtype=float).T, []
        values = np.full((block.shape[1], len(block)), np.nan)
        with_text = []
        for position, (_, column) in enumerate(block.items()):
            if graded and is_ordered_categorical(column):
                values[position] = column.cat.codes.where(column.notna())
                continue
            try:
                values[position] = as_numbers(column, "A marker")
            except InputError:
                with_text.append(position)
        return values, with_text

    return Markers(frame.columns[positions].tolist(), take, kept)
