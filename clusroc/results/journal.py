"""A result's frame as a journal prints it: words for headers, and each estimate with its interval."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.results.headings import class_names, heading, parameter_name, words
from clusroc.wording import label_text

ABSENT = "–"
_MOST_DECIMALS = 8
_FRACTIONS = ("tcf", "sensitivity", "specificity", "ppv", "npv", "apparent", "auc", "vus", "hum", "latent")


def decimals_for(name: str, estimates: Array, widths: Array) -> int:
    """Two for a fraction, and otherwise three digits; more where the intervals are too narrow for that."""
    sizes, widths = np.abs(estimates[np.isfinite(estimates)]), widths[np.isfinite(widths) & (widths > 0)]
    largest = max(sizes.max(initial=0), widths.max(initial=0) / 2) or 1.0
    leading = math.floor(math.log10(largest))
    decimals = max(2, 1 - leading) if name.startswith(_FRACTIONS) or largest < 1 else 2 - leading
    if widths.size:
        decimals = max(decimals, min(-math.floor(math.log10(np.median(widths) / 2)), decimals + 3))
    if name.startswith("threshold"):  # one that is a recorded value must stay that value
        both = np.concatenate([sizes, widths])
        exact = (places for places in range(decimals + 2) if np.allclose(both, both.round(places), 1e-12, 0))
        decimals = next(exact, decimals)
    return max(decimals, 0)


def number(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ABSENT
    style = "z.3g" if decimals > _MOST_DECIMALS or abs(value) >= 1e12 else f"z.{decimals}f"
    return format(value, style).replace("inf", "∞").replace("-", "−")


def with_interval(estimate: float, low: float, high: float, decimals: int, lead: str = "") -> str:
    """'0.71 (0.67 to 0.75)', or the estimate alone if it has no interval."""
    if (
        not math.isfinite(estimate)
        or math.isnan(low)
        or math.isnan(high)
        or (low == high == estimate in (0, 1))
    ):
        return number(estimate, decimals)
    return f"{number(estimate, decimals)} ({lead}{number(low, decimals)} to {number(high, decimals)})"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3)


@dataclass(frozen=True)
class Journal:
    """``exact`` columns keep their values. ``decimals`` overrides the precision of the estimates."""

    exact: Sequence[str] = ()
    labels: Sequence[Any] = ()
    class_column: Any = None
    level: str = ""
    uses_t: bool = False
    decimals: int | None = None
    keeps_empty: bool = False

    def table(self, frame: pd.DataFrame) -> pd.DataFrame:
        """All as text."""
        results = [name for name in frame if name not in self.exact]
        # The plain se and ci_low belong to the column before them.
        marks = [i for i, name in enumerate(results) if i and name in ("se", "ci_low")]
        main = results[marks[0] - 1] if marks else None
        companions = {name: self._companions(name, name == main, results) for name in results}
        absorbed = {other for own in companions.values() for other in own if other}
        columns: list[tuple[str, list[str]]] = []
        for name in frame:
            if name in absorbed or (
                name in results and not self.keeps_empty and self._says_nothing(frame[name])
            ):
                continue
            if frame[name].dtype.kind != "f" and all(companions.get(name, [None])[1:] or [None]):
                columns.append(self._grades(frame, name, companions[name]))
            elif name in self.exact or frame[name].dtype.kind != "f":
                columns.append(self._labels(frame[name], name))
            else:
                columns.append(self._estimates(frame, name, companions))
        rows = zip(*(cells for _, cells in columns), strict=True)
        return pd.DataFrame(list(rows), columns=[header for header, _ in columns], dtype=object)

    @property
    def _classes(self) -> list[str]:
        return class_names(self.labels, self.class_column)

    @staticmethod
    def _companions(name: str, is_main: bool, present: Sequence[str]) -> list[str | None]:
        wanted = [part if is_main else f"{part}_{name}" for part in ("se", "ci_low", "ci_high")]
        return [other if other in present else None for other in wanted]

    @staticmethod
    def _says_nothing(column: pd.Series) -> bool:
        if column.name == "n_used":
            return bool(column.nunique() == 1)
        return bool(len(column) and (column.isna() | column.isin([""])).all())

    def _labels(self, column: pd.Series, name: str) -> tuple[str, list[str]]:
        texts = [_exact(value) for value in column]
        if name == "parameter":
            texts = [parameter_name(text, self._classes, self.labels) for text in texts]
        elif name in ("criterion", "measure"):
            texts = list(map(words, texts))
        elif name == "class":
            named = dict(zip(map(label_text, self.labels), self._classes, strict=True))
            texts = [named.get(text, text) for text in texts]
        is_own = name in ("parameter", "criterion", "measure", "class", "marker", "cluster")
        is_covariate = name in self.exact and not is_own and not str(name).startswith("threshold")
        return str(name) if is_covariate else heading(str(name), self._classes), texts

    def _grades(self, frame: pd.DataFrame, name: str, companions: list[str | None]) -> tuple[str, list[str]]:
        header, rows = heading(name, self._classes), frame[[name, *companions[1:]]].to_numpy()
        cells = [
            _exact(grade) + ("" if pd.isna(low) or pd.isna(high) else f" ({_exact(low)} to {_exact(high)})")
            for grade, low, high in rows
        ]
        return header if frame[companions[1]].isna().all() else self._with_level(header), cells

    def _with_level(self, header: str) -> str:
        return f"{header} ({self.level + ' ' if self.level else ''}CI)"

    def _estimates(
        self, frame: pd.DataFrame, name: str, companions: dict[str, list[str | None]]
    ) -> tuple[str, list[str]]:
        header = heading(str(name), self._classes)
        values, se, low, high = _numbers(frame, [name, *companions[name]])
        if name in ("p_value", "q_value", "p_adjusted"):
            return header, list(map(p_value, values))
        if name == "z":
            return "t" if self.uses_t else "z", [number(value, 2) for value in values]
        rows = list(zip(values, se, low, high, self._precision(frame, name, companions), strict=True))
        if not np.isnan(low).all():
            cells = [with_interval(value, start, end, places) for value, _, start, end, places in rows]
            return self._with_level(header), cells
        if not np.isnan(se).all():
            return f"{header} (SE)", [
                f"{number(v, places)} ({number(s, places)})" for v, s, *_, places in rows
            ]
        return header, [number(value, places) for value, *_, places in rows]

    def _precision(self, frame: pd.DataFrame, name: str, companions: dict[str, list[str | None]]) -> Array:
        """For each row. Columns that differ in a number are one quantity, and rows of one measure are."""
        if self.decimals is not None:
            return np.full(len(frame), self.decimals)
        stem = str(name).rstrip("0123456789")
        alike = [
            other
            for other in companions
            if str(other).rstrip("0123456789") == stem and frame[other].dtype.kind == "f"
        ]
        values, _, low, high = np.stack([_numbers(frame, [own, *companions[own]]) for own in alike], axis=-1)
        with np.errstate(invalid="ignore"):
            widths = high - low
        by = next((key for key in ("parameter", "measure") if key in frame), None)
        kinds = np.array([stem] * len(frame) if by is None else list(map(_quantity, frame[by])))
        found = {
            kind: decimals_for(kind, values[kinds == kind], widths[kinds == kind]) for kind in set(kinds)
        }
        return np.array([found[kind] for kind in kinds])


def _quantity(name: Any) -> str:
    """The classes' slopes for one covariate are one quantity, and so are their SDs."""
    return re.sub(r"^sigma_\d$", "sigma", str(name).partition(":")[2] or str(name)).lower()


def _numbers(frame: pd.DataFrame, names: Sequence[str | None]) -> Array:
    lacking = np.full(len(frame), np.nan)
    return np.array(
        [lacking if name is None else frame[name].to_numpy(float, na_value=np.nan) for name in names]
    )


def _exact(value: Any) -> str:
    if pd.isna(value) is True:
        return ABSENT
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
