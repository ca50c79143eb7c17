"""The variables of new subjects, read leniently: a value that cannot be used is noted, not raised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import Fault, VariableValues
from clusroc.variables.checks import require_columns
from clusroc.wording import label_text


@dataclass(frozen=True, eq=False)
class UnusableValue:
    """The rows in which a variable or a design column has one kind of fault."""

    fault: Fault
    name: str
    rows: Array  # a mask

    def __str__(self) -> str:
        return f"{self.name} {self.fault}"


def read_rows(
    frame: pd.DataFrame, variables: Sequence[str], levels: Mapping[str, list[Any]], where: str
) -> tuple[VariableValues, tuple[UnusableValue, ...]]:
    """Each variable as numbers, or as positions among its ``levels``; and the values that cannot be used."""
    require_columns(frame, variables, where)
    values = {}
    problems = []
    for name in variables:
        if name in levels:
            values[name], faults = _positions(frame[name], levels[name])
        else:
            values[name], faults = _numbers(frame[name])
        problems += [UnusableValue(fault, name, mask) for fault, mask in faults.items() if mask.any()]
    return VariableValues(values, len(frame)), tuple(problems)


def _distinct(column: pd.Series) -> tuple[Array, list[Any]]:
    """Codes, -1 where missing, and the values that they stand for."""
    try:
        codes, uniques = pd.factorize(column)
    except TypeError:  # a cell holds a list or the like
        codes, uniques = pd.factorize(column.map(str, na_action="ignore"))
    return codes, uniques.tolist()


def _positions(column: pd.Series, levels: list[Any]) -> tuple[Array, dict[Fault, Array]]:
    """A label matches by its value and else by its text, as in ``find_level``, which is too slow for ids."""
    by_value = {level: position for position, level in enumerate(levels)}
    by_text = {label_text(level): position for level, position in by_value.items()}
    codes, labels = _distinct(column)
    known = [by_value[label] if label in by_value else by_text.get(label_text(label), -1) for label in labels]
    positions = np.array([*known, -1])[codes]  # the code -1 takes the last entry
    missing = codes < 0
    return positions, {Fault.MISSING: missing, Fault.UNKNOWN_LEVEL: (positions < 0) & ~missing}


def _numbers(column: pd.Series) -> tuple[Array, dict[Fault, Array]]:
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return values, {Fault.MISSING: np.isnan(values), Fault.NOT_FINITE: np.isinf(values)}
    codes, cells = _distinct(column)
    values = np.array([*map(_number, cells), np.nan])[codes]
    missing = codes < 0
    unreadable = np.isnan(values) & ~missing
    return values, {Fault.MISSING: missing, Fault.NOT_NUMERIC: unreadable, Fault.NOT_FINITE: np.isinf(values)}


def _number(cell: Any) -> float:
    """One bad cell makes text of a whole column, and the other rows still deserve their values."""
    if isinstance(cell, str) and "_" in cell:  # Python would read '1_2' as 12
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan
