"""The covariate points of a run: the values that were asked for, and typical ones for the rest."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.data.points import at_frame
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError
from clusroc.files.names import match_name, matching
from clusroc.limits import MAX_COMMAND_POINTS
from clusroc.messages import Option
from clusroc.reporting.study import crossed_points
from clusroc.wording import listing
from clusroc.workflow.labels import label_for


@dataclass(frozen=True)
class TypedGrid:
    """Values as text, of which every combination is a point.

    What a text means depends on the model: "1,2" is two numbers or one level. So ``read`` is called once
    the model is known, with a covariate's name, its texts and its levels (None for a numeric covariate).
    """

    texts: Sequence[tuple[str, str]]
    read: Callable[[str, list[str], Sequence[Any] | None], list[Any]]


def with_covariate_names(at: Any, covariates: Sequence[str]) -> TypedGrid | pd.DataFrame | None:
    """``at`` under the covariates' names in the table. A name that no model uses is refused."""

    def covariate(typed: Any) -> str:
        if not matching(typed, covariates):
            remedy = f"The covariates are {listing(covariates)}." if covariates else "The model has none."
            raise InputError(
                Option("at"), f" names {typed!r}, which is not a covariate of the model. {remedy}"
            )
        return match_name(typed, covariates, "covariate")

    if at is None:
        return None
    if isinstance(at, TypedGrid):
        return TypedGrid([(covariate(name), text) for name, text in at.texts], at.read)
    return at_frame(at).rename(columns=covariate)


def choose_points(
    at: TypedGrid | pd.DataFrame | None, study: FormulaStudy, *, several: bool, rounded: bool = False
) -> tuple[pd.DataFrame | None, list[str]]:
    """The points, and a note on any value that was chosen here. ``several`` lets one covariate vary."""
    if isinstance(at, pd.DataFrame):
        return _completed(at, study, several=several, rounded=rounded)
    given = {} if at is None else _grid_values(at, study)
    return crossed_points(given, study, several=several, rounded=rounded)


def _grid_values(grid: TypedGrid, study: FormulaStudy) -> Mapping[str, list[Any]]:
    texts: dict[str, list[str]] = {}
    for name, text in grid.texts:
        if name in study.design.variables:
            texts.setdefault(name, []).append(text)
    values = {name: grid.read(name, texts[name], study.design.levels.get(name)) for name in texts}
    n_points = math.prod(map(len, values.values()))
    if n_points > MAX_COMMAND_POINTS:
        raise InputError(
            "The values in ",
            Option("at"),
            f" make {n_points:,} combinations, and the limit is {MAX_COMMAND_POINTS:,}. Give fewer.",
        )
    return values


def _completed(
    points: pd.DataFrame, study: FormulaStudy, *, several: bool, rounded: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """The rows of ``points``, with a typical value for each covariate that they lack."""
    given = [name for name in study.design.variables if name in points]
    if not given:
        return crossed_points({}, study, several=several, rounded=rounded)
    if points.empty:
        raise InputError(Option("at"), " has no rows. Give at least one point, or leave it out.")
    points = points[given].drop_duplicates().reset_index(drop=True)
    for name in set(given).intersection(study.design.levels):
        points[name] = [label_for(value, study.design.levels[name]) for value in points[name]]
    first_point = {name: points[name].tolist()[:1] for name in given}
    typical, remarks = crossed_points(first_point, study, several=False, rounded=rounded)
    assert typical is not None
    points = points.merge(typical.drop(columns=given), how="cross")
    return points[list(study.design.variables)], remarks
