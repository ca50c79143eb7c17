"""The covariate points of a report: those asked for, typical ones, and a grid for the figures."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.data.points import crossed, typical_point, value_text
from clusroc.data.regression import FormulaStudy
from clusroc.messages import Message, Option

_MOST_TYPICAL_LEVELS = 6
_GRID_SIZE = 13
_MOST_GRIDS = 2


class Grids(NamedTuple):
    """Points along one covariate. Each of the first few combinations of the others has a frame."""

    covariate: str
    frames: list[pd.DataFrame]


def crossed_points(
    given: Mapping[str, list[Any]], study: FormulaStudy, *, several: bool, rounded: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """Every combination of the values, and a note on any chosen here. ``several`` lets one covariate vary."""
    design = study.design
    if not design.variables:
        return None, []
    first_numeric = next(iter(design.ranges), design.variables[0])
    varied = first_numeric if several and not given else None
    values_by_name = dict(given)
    choices = []
    for name, (typical,) in typical_point(design, study.covariates).items():
        if name in given:
            continue
        values = [typical]
        kind = "its commonest level" if name in design.levels else "its median"
        if name == varied:
            values, kind = _representative_values(name, study)
        if rounded and is_continuous(name, study):
            round_values = _rounded(values, study.covariates[name])
            if round_values != values:
                kind += ", rounded"
            values = round_values
        values_by_name[name] = values
        choices.append(f"{name}={','.join(map(value_text, values))} ({kind})")
    points = crossed({name: values_by_name[name] for name in design.variables})
    if not choices:
        return points, []
    chosen = f"Typical values were chosen: {'; '.join(choices)}."
    return points, [Message(chosen, " Choose others with ", Option("at"), ".")]


def is_continuous(covariate: str, study: FormulaStudy) -> bool:
    """A number with only two values marks two groups, as a factor does."""
    return covariate in study.design.ranges and study.covariates[covariate].nunique() > 2


def _representative_values(name: str, study: FormulaStudy) -> tuple[list[Any], str]:
    column = study.covariates[name]
    if name in study.design.levels:
        levels = study.design.levels[name]
        if len(levels) <= _MOST_TYPICAL_LEVELS:
            return levels, "its levels"
        return column.value_counts().index[:_MOST_TYPICAL_LEVELS].tolist(), "its commonest levels"
    numbers = column.to_numpy(dtype=float)
    if column.nunique() == 2:
        return np.unique(numbers).tolist(), "its two values"
    quartiles = np.quantile(numbers, [0.25, 0.5, 0.75], method="lower")
    return np.unique(quartiles).tolist(), "its quartiles"


def _rounded(values: list[float], column: pd.Series) -> list[float]:
    """To a power of ten that is small beside the covariate's interquartile range."""
    numbers = column.to_numpy(dtype=float)
    width = np.ptp(np.quantile(numbers, [0.25, 0.75])) or np.std(numbers)
    decimals = -int(np.floor(np.log10(width / 4)))
    within_range = np.clip(np.round(values, decimals), numbers.min(), numbers.max())
    return np.unique(within_range).tolist()


def grids_along(points: pd.DataFrame | None, study: FormulaStudy) -> Grids | None:
    """Over the bulk of the values of the continuous covariate that varies most among the points."""
    continuous = [name for name in study.design.ranges if is_continuous(name, study)]
    if points is None or not continuous:
        return None
    covariate = max(continuous, key=lambda name: points[name].nunique())
    low, high = np.quantile(study.covariates[covariate].to_numpy(dtype=float), [0.02, 0.98])
    if low == high:
        return None
    grid = pd.DataFrame({covariate: np.linspace(low, high, _GRID_SIZE)})
    if points.shape[1] == 1:
        return Grids(covariate, [grid])
    others = points.drop(columns=covariate).drop_duplicates().head(_MOST_GRIDS)
    frames = [others.iloc[[row]].merge(grid, how="cross") for row in range(len(others))]
    return Grids(covariate, [frame[list(points.columns)] for frame in frames])
