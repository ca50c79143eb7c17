"""What a result shows, apart from how: a title, a few facts, a table and notes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc._types import Array

_SIGNIFICANT_DIGITS = 4
_MOST_ROWS = 60
_SMALLEST_P_VALUE = 1e-4


@dataclass(frozen=True, eq=False)
class Table:
    """The frame's index is not shown. Columns in ``exact``, such as covariate values, are not rounded.

    Columns in ``right`` hold numbers that are already text.
    """

    title: str
    frame: pd.DataFrame
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    exact: tuple[str, ...] = ()
    right: tuple[str, ...] = ()

    def cells(self, most_rows: int | None = _MOST_ROWS) -> list[list[str]]:
        """Each column as text, header first. A long table keeps its first and last rows."""
        frame, half = self.frame, None
        if most_rows is not None and len(frame) > most_rows:
            half = most_rows // 6
            frame = frame.iloc[np.r_[:half, -half:0]]
        columns = []
        for name in frame.columns:
            texts = self._texts(frame, name)
            if half is not None:
                texts.insert(half, "...")
            columns.append([str(name), *texts])
        return columns

    def footnotes(self, most_rows: int | None = _MOST_ROWS) -> tuple[str, ...]:
        if most_rows is None or len(self.frame) <= most_rows:
            return self.notes
        return (f"{len(self.frame):,} rows; to_frame() has them all.", *self.notes)

    def numeric(self) -> list[bool]:
        return [dtype.kind in "iuf" or name in self.right for name, dtype in self.frame.dtypes.items()]

    def _texts(self, frame: pd.DataFrame, name: Any) -> list[str]:
        column = frame[name]
        if column.dtype.kind != "f":
            return ["" if value is None or value is pd.NA else str(value) for value in column]
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if name in self.exact:
            return [f"{value:.10g}" for value in values]
        if name in ("p_value", "q_value", "p_adjusted"):
            return [format_p_value(value) for value in values]
        errors = next((frame[se] for se in (f"se_{name}", "se") if se in frame and name != "z"), None)
        return format_column(values, None if errors is None else errors.to_numpy(dtype=float))


def format_p_value(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return f"<{_SMALLEST_P_VALUE}" if value < _SMALLEST_P_VALUE else f"{value:.4f}"


def format_number(value: float) -> str:
    return format_column(np.array([value], dtype=float))[0]


def format_column(values: Array, errors: Array | None = None) -> list[str]:
    """Numbers with common decimals: four digits of the largest, and enough to show each one's error."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    largest = sizes.max() if len(sizes) else 0.5
    decimals = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest))
    if 1e-3 <= largest <= 1:
        decimals = _SIGNIFICANT_DIGITS
    if errors is not None and (resolved := errors[errors > 1e-12 * largest]).size:
        finest = min(resolved.min(), 1e300)
        # An error that is tiny beside a fraction means a fraction near 0 or 1, not a precise one.
        if largest > 1 or largest < 1e-3:
            decimals = max(decimals, 1 - math.floor(math.log10(finest)))
    if decimals > 8 or largest >= 1e12:
        return ["NaN" if math.isnan(value) else f"{value:.{_SIGNIFICANT_DIGITS}g}" for value in values]
    return ["NaN" if math.isnan(value) else f"{value:z.{max(decimals, 0)}f}" for value in values]
