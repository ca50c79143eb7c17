"""A result's frame as a journal prints it: words for headers, and each estimate with its interval."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.results.headings import class_names, heading, parameter_name, words
from clusroc.results.table import P_VALUE_COLUMNS
from clusroc.wording import label_text

ABSENT = "–"
_MOST_DECIMALS = 8
_KEY_COLUMNS = ("parameter", "criterion", "measure", "class", "marker", "cluster")
_FRACTIONS = ("tcf", "sensitivity", "specificity", "ppv", "npv", "apparent", "auc", "vus", "hum", "latent")


def decimals_for(name: str, estimates: Array, widths: Array) -> int:
    """How many decimals to print of the quantity ``name``, given its values and their intervals' widths.

    A fraction gets two, and anything else three digits. Narrow intervals get up to three more.
    """
    sizes = np.abs(estimates[np.isfinite(estimates)])
    widths = widths[np.isfinite(widths) & (widths > 0)]
    largest = max(sizes.max(initial=0), widths.max(initial=0) / 2) or 1.0
    magnitude = math.floor(math.log10(largest))
    is_fraction = name.startswith(_FRACTIONS) or largest < 1
    decimals = max(2, 1 - magnitude) if is_fraction else 2 - magnitude
    if widths.size:
        to_show_the_width = -math.floor(math.log10(np.median(widths) / 2))
        decimals = max(decimals, min(to_show_the_width, decimals + 3))
    if name.startswith("threshold"):  # one that is a recorded value must stay that value
        numbers = np.concatenate([sizes, widths])
        for places in range(decimals + 2):
            if np.allclose(numbers, numbers.round(places), rtol=1e-12, atol=0):
                return places
    return max(decimals, 0)


def number(value: float, decimals: int) -> str:
    """A number in print: with a true minus sign, and a dash if it is missing."""
    if math.isnan(value):
        return ABSENT
    style = "z.3g" if decimals > _MOST_DECIMALS or abs(value) >= 1e12 else f"z.{decimals}f"
    return format(value, style).replace("inf", "∞").replace("-", "−")


def in_full(value: float) -> str:
    """A number in all its digits, so that a reader who uses it gets the very same result."""
    return f"{value:z.15g}".replace("-", "−").replace("inf", "∞")


def with_interval(estimate: float, low: float, high: float, decimals: int, lead: str = "") -> str:
    """'0.71 (0.67 to 0.75)', or the estimate alone if it has no interval."""
    is_fixed_at_an_end = estimate in (0, 1) and low == high == estimate
    if not math.isfinite(estimate) or math.isnan(low) or math.isnan(high) or is_fixed_at_an_end:
        return number(estimate, decimals)
    return f"{number(estimate, decimals)} ({lead}{number(low, decimals)} to {number(high, decimals)})"


def p_value(value: float) -> str:
    """A P value in print."""
    return "<0.001" if value < 0.001 else number(value, 3)


def p_text(value: float) -> str:
    """'P = 0.301', or 'P < 0.001'."""
    if math.isnan(value):
        return "no test"
    return "P < 0.001" if value < 0.001 else f"P = {p_value(value)}"


class _UncertaintyColumns(NamedTuple):
    """The names of the columns with an estimate's SE and limits; None for one that the frame lacks."""

    se: str | None
    low: str | None
    high: str | None


@dataclass(frozen=True)
class Journal:
    """How to print a result's frame.

    Attributes
    ----------
    exact : sequence of str
        The columns that are not rounded, such as covariates.
    labels, class_column
        The classes and the name of their column, to head columns such as ``tcf1``.
    level : str
        The confidence level, as "95%".
    uses_t : bool
        Whether the column ``z`` holds a t statistic.
    decimals : int, optional
        Overrides the precision of every estimate.
    keeps_empty : bool
        Whether to print columns that say nothing.
    """

    exact: Sequence[str] = ()
    labels: Sequence[Any] = ()
    class_column: Any = None
    level: str = ""
    uses_t: bool = False
    decimals: int | None = None
    keeps_empty: bool = False

    def table(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame as text. Each estimate's interval, or else its SE, joins it in one cell."""
        uncertainty = _uncertainty_columns([name for name in frame if name not in self.exact])
        joined = {name for names in uncertainty.values() for name in names}
        columns: list[tuple[str, list[str]]] = []
        for name in frame:
            are_numbers = frame[name].dtype.kind == "f"
            if name in joined:
                continue
            if name in self.exact:
                columns.append(self._labels(frame[name], name))
            elif _says_nothing(frame[name]) and not self.keeps_empty:
                continue
            elif are_numbers:
                columns.append(self._estimates(frame, name, uncertainty))
            elif uncertainty[name].low and uncertainty[name].high:
                columns.append(self._grades(frame, name, uncertainty[name]))
            else:
                columns.append(self._labels(frame[name], name))
        rows = zip(*(cells for _, cells in columns), strict=True)
        return pd.DataFrame(list(rows), columns=[header for header, _ in columns], dtype=object)

    @property
    def _classes(self) -> list[str]:
        return class_names(self.labels, self.class_column)

    def _labels(self, column: pd.Series, name: str) -> tuple[str, list[str]]:
        """The header and the cells of a column that is printed as it stands."""
        cells = [_exact(value) for value in column]
        if name == "parameter":
            cells = [parameter_name(cell, self._classes, self.labels) for cell in cells]
        elif name in ("criterion", "measure"):
            cells = [words(cell) for cell in cells]
        elif name == "class":
            full_names = dict(zip(map(label_text, self.labels), self._classes, strict=True))
            cells = [full_names.get(cell, cell) for cell in cells]
        is_our_name = name in _KEY_COLUMNS or str(name).startswith("threshold")
        if name in self.exact and not is_our_name:  # a covariate keeps the user's spelling
            return str(name), cells
        return heading(str(name), self._classes), cells

    def _grades(self, frame: pd.DataFrame, name: str, limits: _UncertaintyColumns) -> tuple[str, list[str]]:
        """The header and the cells of thresholds that are grades, as their limits are."""
        cells = []
        for grade, low, high in frame[[name, limits.low, limits.high]].to_numpy():
            interval = "" if pd.isna(low) or pd.isna(high) else f" ({_exact(low)} to {_exact(high)})"
            cells.append(_exact(grade) + interval)
        header = heading(name, self._classes)
        has_limits = frame[limits.low].notna().any()
        return (self._with_level(header) if has_limits else header), cells

    def _with_level(self, header: str) -> str:
        return f"{header} ({self.level} CI)" if self.level else f"{header} (CI)"

    def _estimates(
        self, frame: pd.DataFrame, name: str, uncertainty: dict[str, _UncertaintyColumns]
    ) -> tuple[str, list[str]]:
        """The header and the cells of a column of numbers."""
        header = heading(str(name), self._classes)
        values, se, low, high = _numbers(frame, [name, *uncertainty[name]])
        if name in P_VALUE_COLUMNS:
            return header, [p_value(value) for value in values]
        if name == "z":
            return ("t" if self.uses_t else "z"), [number(value, 2) for value in values]
        decimals = self._decimals_by_row(frame, name, uncertainty)
        if not np.isnan(low).all():
            return self._with_level(header), list(map(with_interval, values, low, high, decimals))
        cells = list(map(number, values, decimals))
        if np.isnan(se).all():
            return header, cells
        errors = map(number, se, decimals)
        return f"{header} (SE)", [f"{cell} ({error})" for cell, error in zip(cells, errors, strict=True)]

    def _decimals_by_row(
        self, frame: pd.DataFrame, name: str, uncertainty: dict[str, _UncertaintyColumns]
    ) -> Array:
        """One quantity has one precision: across columns such as tcf1 and tcf2, and down a measure's rows."""
        if self.decimals is not None:
            return np.full(len(frame), self.decimals)
        siblings = [
            other for other in uncertainty if _stem(other) == _stem(name) and frame[other].dtype.kind == "f"
        ]
        numbers = [_numbers(frame, [sibling, *uncertainty[sibling]]) for sibling in siblings]
        values, _, low, high = np.stack(numbers, axis=-1)
        with np.errstate(invalid="ignore"):
            widths = high - low
        quantities = np.full(len(frame), _stem(name))
        for key in ("measure", "parameter"):
            if key in frame:
                quantities = np.array([_quantity(row_name) for row_name in frame[key]])
        decimals = np.zeros(len(frame), dtype=int)
        for quantity in set(quantities):
            rows = quantities == quantity
            decimals[rows] = decimals_for(quantity, values[rows], widths[rows])
        return decimals


def _uncertainty_columns(names: Sequence[str]) -> dict[str, _UncertaintyColumns]:
    """``se_tcf1`` belongs to ``tcf1``. The plain ``se`` and ``ci_low`` belong to the column before them."""
    main = next((before for before, name in pairwise(names) if name in ("se", "ci_low")), None)
    columns = {}
    for name in names:
        suffix = "" if name == main else f"_{name}"
        wanted = [f"se{suffix}", f"ci_low{suffix}", f"ci_high{suffix}"]
        columns[name] = _UncertaintyColumns(*(column if column in names else None for column in wanted))
    return columns


def _says_nothing(column: pd.Series) -> bool:
    if column.name == "n_used":
        return bool(column.nunique() == 1)
    return bool(len(column) and (column.isna() | column.isin([""])).all())


def _stem(name: Any) -> str:
    """'tcf' for 'tcf2'."""
    return str(name).rstrip("0123456789")


def _quantity(name: Any) -> str:
    """The classes' slopes for one covariate are one quantity, and so are their SDs."""
    return re.sub(r"^sigma_\d$", "sigma", str(name).partition(":")[2] or str(name)).lower()


def _numbers(frame: pd.DataFrame, names: Sequence[str | None]) -> Array:
    """The named columns as rows of floats, with NaN for a name that is None."""
    lacking = np.full(len(frame), np.nan)
    return np.array(
        [lacking if name is None else frame[name].to_numpy(float, na_value=np.nan) for name in names]
    )


def _exact(value: Any) -> str:
    """A label or a recorded value, unrounded."""
    if pd.isna(value) is True:
        return ABSENT
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
