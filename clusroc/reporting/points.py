"""The covariate points of a report: those asked for, typical ones, and a grid for the figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.points import crossed, typical_point, value_text
from clusroc.data.regression import FormulaStudy
from clusroc.messages import Message, Option

_MOST_TYPICAL_LEVELS, _GRID_SIZE, _MOST_PANELS = 6, 21, 2


def crossed_points(
    given: Mapping[str, list[Any]], study: FormulaStudy, *, several: bool, rounded: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """Every combination of the values, and a note on any chosen here. ``several`` lets one covariate vary."""
    design = study.design
    if not design.variables:
        return None, []
    chosen, remarks = dict(given), []
    for name, (value,) in typical_point(design, study.covariates).items():
        if name in chosen:
            continue
        chosen[name], kind = [value], "its commonest level" if name in design.levels else "its median"
        if several and not given and name == next(iter(design.ranges), design.variables[0]):
            chosen[name], kind = _spread(name, study)
        if rounded and name in design.ranges and study.covariates[name].nunique() > 2:
            found, chosen[name] = chosen[name], _rounded(chosen[name], study.covariates[name])
            kind += "" if chosen[name] == found else ", rounded"
        remarks.append(f"{name}={','.join(map(value_text, chosen[name]))} ({kind})")
    points = crossed({name: chosen[name] for name in design.variables})
    notes = [
        f"Typical values were chosen: {'; '.join(remarks)}.",
        Message("Choose others with ", Option("at"), "."),
    ]
    return points, notes if remarks else []


def _spread(name: str, study: FormulaStudy) -> tuple[list[Any], str]:
    column, levels = study.covariates[name], study.design.levels
    if name in levels:
        if len(levels[name]) <= _MOST_TYPICAL_LEVELS:
            return levels[name], "its levels"
        return column.value_counts().index[:_MOST_TYPICAL_LEVELS].tolist(), "its commonest levels"
    numbers = column.to_numpy(dtype=float)
    if len(distinct := np.unique(numbers)) == 2:
        return distinct.tolist(), "its two values"
    return np.unique(np.quantile(numbers, [0.25, 0.5, 0.75], method="lower")).tolist(), "its quartiles"


def _rounded(values: list[float], column: pd.Series) -> list[float]:
    """To a power of ten that is small beside the covariate's spread."""
    numbers = column.to_numpy(dtype=float)
    spread = np.ptp(np.quantile(numbers, [0.25, 0.75])) or np.std(numbers)
    near = np.round(values, -int(np.floor(np.log10(spread / 4))))
    return np.unique(np.clip(near, numbers.min(), numbers.max())).tolist()


def grid_along(points: pd.DataFrame | None, study: FormulaStudy) -> tuple[str, list[pd.DataFrame]] | None:
    """The numeric covariate that varies most among the points, and grids over the bulk of its values.

    Each of the first few combinations of the other covariates gets a grid.
    """
    numeric = [name for name in study.design.ranges if study.covariates[name].nunique() > 2]
    if points is None or not numeric:
        return None
    along = max(numeric, key=lambda name: points[name].nunique())
    low, high = np.quantile(study.covariates[along].to_numpy(dtype=float), [0.02, 0.98])
    if low == high:
        return None
    grid = pd.DataFrame({along: np.linspace(low, high, _GRID_SIZE)})
    if points.shape[1] == 1:
        return along, [grid]
    others = points.drop(columns=along).drop_duplicates().head(_MOST_PANELS)
    return along, [
        others.iloc[[row]].merge(grid, how="cross")[list(points.columns)] for row in range(len(others))
    ]
