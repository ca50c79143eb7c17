"""Many markers, from a table, an array or a sparse matrix, handed out a few at a time."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.missing_codes import kept_values
from clusroc.errors import InputError
from clusroc.variables.checks import as_frame, as_numbers, require_columns


@dataclass(frozen=True, eq=False)
class Markers:
    """``take`` gives some markers as floats (markers, rows), and the positions of any that hold text.

    ``kept`` has, by marker, the values that are data though they look like a code for 'missing'.
    """

    names: list[Any]
    take: Callable[[slice], tuple[Array, list[int]]]
    kept: Mapping[Any, Collection[Any]] = field(default_factory=dict)


def read_markers(markers: Any, data: pd.DataFrame, *, graded: bool = False) -> Markers:
    """With ``graded``, an ordered categorical gives the positions of its grades."""
    from scipy import sparse

    if isinstance(markers, pd.Series) and (
        pd.api.types.is_numeric_dtype(markers) or getattr(markers.dtype, "ordered", False)
    ):
        markers = markers.to_frame()
    if isinstance(markers, Mapping):
        labelled = any(isinstance(column, pd.Series) for column in markers.values())
        markers = as_frame(markers, "markers")
        if not labelled and len(markers) == len(data):
            markers = markers.set_axis(data.index)
    if isinstance(markers, pd.DataFrame):
        return _from_frame(_aligned(markers, data), np.arange(markers.shape[1]), graded)
    if sparse.issparse(markers):
        _check_matrix(markers, data)
        by_column = markers.tocsc()
        return Markers(
            list(range(markers.shape[1])), lambda part: (by_column[:, part].toarray().T.astype(float), [])
        )
    if isinstance(markers, np.ndarray) and (markers.ndim != 1 or markers.dtype.kind not in "OU"):
        _check_matrix(markers, data)
        return Markers(
            list(range(markers.shape[1])),
            lambda part: (np.asarray(np.ma.filled(markers[:, part].astype(float), np.nan)).T, []),
        )
    if not isinstance(markers, Iterable):
        raise InputError(
            "markers must be a DataFrame, an array, a SciPy sparse matrix or a list of column names, "
            f"not {type(markers).__name__}."
        )
    names = [markers] if isinstance(markers, str) else list(markers)
    require_columns(data, names)
    return _from_frame(data, np.array([data.columns.get_loc(name) for name in names], dtype=int), graded)


def _check_matrix(markers: Any, data: pd.DataFrame) -> None:
    if markers.ndim != 2 or markers.shape[0] != len(data):
        turned = markers.ndim == 2 and markers.shape[1] == len(data)
        raise InputError(
            f"markers needs a column per marker and a row for each of the {len(data):,} rows of data, but "
            f"its shape is {markers.shape}. "
            f"{'Transpose it with .T.' if turned else 'Select the same rows in both.'}"
        )
    if isinstance(markers, pd.DataFrame):
        return
    if markers.dtype.kind not in "biuf":
        raise InputError(
            f"markers must hold real numbers, not {markers.dtype}. Convert it with astype(float)."
        )


def _aligned(markers: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    _check_matrix(markers, data)
    if not markers.index.equals(data.index):
        raise InputError(
            "markers and data have different indexes, so their rows may be different subjects. Line them up "
            "with markers.loc[data.index], or pass markers.set_axis(data.index) to match rows by position."
        )
    return markers


def _from_frame(frame: pd.DataFrame, positions: Array, graded: bool) -> Markers:
    kept, frame = kept_values(frame), frame.copy(deep=False)
    frame.attrs = {}  # which pandas would copy into every column

    def take(part: slice) -> tuple[Array, list[int]]:
        block = frame.iloc[:, positions[part]]
        if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in block.dtypes):
            return block.to_numpy(dtype=float).T, []
        values, text = np.full(block.shape[::-1], np.nan), []
        for position, (_, column) in enumerate(block.items()):
            if graded and getattr(column.dtype, "ordered", False):
                values[position] = column.cat.codes.where(column.notna())
                continue
            try:
                values[position] = as_numbers(column, "A marker")
            except InputError:
                text.append(position)
        return values, text

    return Markers(frame.columns[positions].tolist(), take, kept)
