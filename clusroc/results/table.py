"""What a result shows, apart from how: a title, a few facts, a table and notes."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.messages import Call, Message

P_VALUE_COLUMNS = ("p_value", "q_value", "rank_p_value", "rank_q_value", "p_adjusted", "p_noninferiority")
_SIGNIFICANT_DIGITS = 4
_MOST_ROWS = 60
_SMALLEST_P_VALUE = 1e-4
# With those that reverse the text around them, and those that XML cannot hold.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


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
        frame = self.frame
        n_at_each_end = None
        if most_rows is not None and len(frame) > most_rows:
            n_at_each_end = most_rows // 6
            frame = frame.iloc[np.r_[:n_at_each_end, -n_at_each_end:0]]
        columns = []
        for name in frame.columns:
            texts = self._texts(frame, name)
            if n_at_each_end is not None:
                texts.insert(n_at_each_end, "...")
            columns.append([printable(text) for text in (str(name), *texts)])
        return columns

    def footnotes(self, most_rows: int | None = _MOST_ROWS) -> tuple[str, ...]:
        """The notes, led by one on the rows that `cells` leaves out."""
        if most_rows is None or len(self.frame) <= most_rows:
            return self.notes
        return (
            Message(
                f"{len(self.frame):,} rows; ",
                Call("to_frame() has them all", command="--csv and --json write them all"),
                ".",
            ),
            *self.notes,
        )

    def numeric(self) -> list[bool]:
        """Whether each column holds numbers, which are aligned on the right."""
        return [dtype.kind in "iuf" or name in self.right for name, dtype in self.frame.dtypes.items()]

    def _texts(self, frame: pd.DataFrame, name: Any) -> list[str]:
        column = frame[name]
        if column.dtype.kind != "f":
            return ["" if value is None or value is pd.NA else str(value) for value in column]
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if name in self.exact:
            return [f"{value:.10g}" for value in values]
        if name in P_VALUE_COLUMNS:
            return [format_p_value(value) for value in values]
        if name in ("z", "t"):
            return [_format_statistic(value) for value in values]
        if str(name).startswith("se_"):  # it gets the decimals of its estimate
            estimates = self._numbers(frame, name.removeprefix("se_"))
            if estimates is not None:
                return _with_decimals(values, _decimals(estimates, values))
        errors = self._numbers(frame, f"se_{name}")
        return format_column(values, self._numbers(frame, "se") if errors is None else errors)

    def _numbers(self, frame: pd.DataFrame, name: str) -> Array | None:
        """A column of results, if there is one: a covariate may have the same name."""
        if name not in frame or name in self.exact or frame[name].dtype.kind != "f":
            return None
        return frame[name].to_numpy(dtype=float, na_value=np.nan)


def printable(text: str) -> str:
    """With a line break or a terminal's escape code in a label spelled out, so that it stays text."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def _format_statistic(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return f"{value:z.2f}" if abs(value) < 1e6 else f"{value:.3g}"


def format_p_value(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return f"<{_SMALLEST_P_VALUE}" if value < _SMALLEST_P_VALUE else f"{value:.4f}"


def format_number(value: float) -> str:
    return format_column(np.array([value], dtype=float))[0]


def format_column(values: Array, errors: Array | None = None) -> list[str]:
    """Numbers with common decimals: four digits of the largest, and enough to show each one's error."""
    return _with_decimals(values, _decimals(values, errors))


def _decimals(values: Array, errors: Array | None) -> int | None:
    """The decimals of `format_column`, or None where scientific notation is shorter."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    largest = sizes.max() if len(sizes) else 0.5
    are_fractions = 1e-3 <= largest <= 1
    decimals = _SIGNIFICANT_DIGITS if are_fractions else _decimals_for(largest, _SIGNIFICANT_DIGITS)
    # Each of these small numbers must show two digits.
    small = np.empty(0)
    if errors is None:
        if largest > 1:  # a small value beside large ones must not pass for 0
            small = sizes[sizes > 1e-6 * largest]
    elif not are_fractions:
        small = errors[np.isfinite(errors) & (errors > 1e-12 * largest)]
    elif largest < 0.1:  # a tinier error means a fraction near 0 or 1, not a precise one
        small = errors[np.isfinite(errors) & (errors > 1e-3 * largest)]
    if small.size:
        decimals = max(decimals, _decimals_for(small.min(), 2))
    return None if decimals > 8 or largest >= 1e12 else max(decimals, 0)


def _decimals_for(size: float, digits: int) -> int:
    """The decimals that show a number of this size to so many significant digits."""
    return digits - 1 - math.floor(math.log10(size))


def _with_decimals(values: Array, decimals: int | None) -> list[str]:
    style = f".{_SIGNIFICANT_DIGITS}g" if decimals is None else f"z.{decimals}f"
    return ["NaN" if math.isnan(value) else format(value, style) for value in values]
