"""The covariate points at which an analysis is asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.formulas.design import Design
from clusroc.messages import Message, Option
from clusroc.variables.checks import as_numbers
from clusroc.variables.labels import encode
from clusroc.wording import label_text, listing

At: TypeAlias = pd.DataFrame | Mapping[str, Any] | None

_MOST_NAMED = 5
_MOST_CROSSED = 1_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """Covariate values as the user gave them, and their rows of the design matrix."""

    frame: pd.DataFrame
    matrix: Array

    def __len__(self) -> int:
        return len(self.matrix)


def name_rows(frame: pd.DataFrame) -> str:
    """The first few rows, for a message."""
    names = point_names(frame.head(_MOST_NAMED))
    more = len(frame) - len(names)
    return "; ".join(names) + (f" and {more:,} more" if more else "")


def point_names(frame: pd.DataFrame) -> list[str]:
    """'age=60, sex=F' for each row."""
    if frame.columns.empty:
        return ["the one point"] * len(frame)
    names = []
    for row in frame.itertuples(index=False):
        settings = [f"{name}={value_text(value)}" for name, value in zip(frame.columns, row, strict=True)]
        names.append(", ".join(settings))
    return names


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else label_text(value)


def read_points(at: Any, design: Design, notes: Notes) -> Points:
    """The user's ``at``, checked against the design. A model without covariates has one point."""
    if not design.variables:
        if at is not None and len(at_frame(at).columns):
            notes.add("The model has no covariates, so 'at' was not used.")
        return Points(pd.DataFrame(index=pd.RangeIndex(1)), np.ones((1, 1)))
    if at is None:
        raise InputError(
            f"The model has covariates, so say where to evaluate it, as in at={_example(design)}."
        )
    frame = at_frame(at)
    if len(frame) == 0:
        raise InputError(f"at has no rows. Give at least one point, as in at={_example(design)}.")
    matrix = design.matrix(frame, Message(Option("at")))
    unused = [name for name in frame.columns if name not in design.variables]
    if unused:
        notes.add(f"Not in the model, so not used from 'at': {listing(unused)}.")
    frame = frame[[name for name in frame.columns if name in design.variables]].reset_index(drop=True)
    note_outside_range(frame, design.ranges, notes)
    return Points(frame, matrix)


def at_frame(at: Any) -> pd.DataFrame:
    """A DataFrame as it is, or one from a dict whose single values are repeated."""
    if isinstance(at, pd.DataFrame):
        return at
    if not isinstance(at, Mapping | pd.Series):
        raise InputError(
            f"at must be a dict such as {{'age': [60, 70]}} or a DataFrame, not {type(at).__name__}."
        )
    columns = {name: _as_list(name, values) for name, values in at.items()}
    lengths = {len(values) for values in columns.values()} - {1}
    if len(lengths) > 1:
        sizes = listing([f"{len(values)} for {name!r}" for name, values in columns.items()], quote=False)
        raise InputError(
            f"The lists in at differ in length ({sizes}). Give each covariate one value, or one per point."
        )
    size = lengths.pop() if lengths else 1
    return pd.DataFrame(
        {name: values * size if len(values) == 1 else values for name, values in columns.items()}
    )


def crossed(values: Mapping[str, Any] | None = None, /, **named: Any) -> pd.DataFrame:
    """Every combination of some covariate values, as points for ``at``. A plain dict pairs them instead.

    Parameters
    ----------
    values : dict, optional
        For covariates whose names cannot be keywords.
    **named
        Each covariate's value or values. The last varies fastest.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import clusroc
    >>> clusroc.crossed(age=[60, 70], sex=["F", "M"]).values.tolist()
    [[60, 'F'], [60, 'M'], [70, 'F'], [70, 'M']]
    """
    if not isinstance(values, Mapping | None):
        raise InputError("crossed takes keywords or a dict, as in crossed(age=[60, 70], sex=['F', 'M']).")
    given = {**(values or {}), **named}
    columns = {name: _as_list(name, entry) for name, entry in given.items()}
    size = math.prod(map(len, columns.values()))
    if not 0 < size <= _MOST_CROSSED:
        raise InputError(f"These values make {size:,} points. Give from 1 to {_MOST_CROSSED:,}.")
    return pd.DataFrame(list(product(*columns.values())), columns=list(columns))


def _as_list(name: Any, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    if any(pd.api.types.is_list_like(value) for value in values):
        raise InputError(f"{name!r} in at must be one value or a flat list of values.")
    return values


def typical_point(design: Design, covariates: pd.DataFrame) -> pd.DataFrame:
    """The median of each numeric covariate and the commonest level of each other, as one row."""
    point = {}
    for name in design.variables:
        if name in design.levels:
            codes, labels = encode(covariates[name])
            point[name] = [labels[np.bincount(codes).argmax()]]
        else:
            point[name] = [np.quantile(as_numbers(covariates[name], repr(name)), 0.5, method="lower")]
    return pd.DataFrame(point)


def note_outside_range(frame: pd.DataFrame, ranges: Mapping[str, tuple[float, float]], notes: Notes) -> None:
    for name, (low, high) in ranges.items():
        values = as_numbers(frame[name], repr(name))
        outside = np.unique(values[(values < low) | (values > high)])
        if len(outside):
            shown = listing([f"{value:.6g}" for value in outside], _MOST_NAMED, quote=False)
            notes.add(
                f"{name}={shown} is outside the range of the data ({low:.6g} to {high:.6g}), so the result "
                "there is an extrapolation."
            )


def _example(design: Design) -> dict[str, Any]:
    """A point that an error can offer."""
    middles = {name: float(f"{(low + high) / 2:.4g}") for name, (low, high) in design.ranges.items()}
    return middles | {name: levels[0] for name, levels in design.levels.items()}
