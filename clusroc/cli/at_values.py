"""The covariate points: every combination of the values in ``--at``, and typical values for the rest."""

import math
from argparse import ArgumentTypeError
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from clusroc.cli import option_values as values
from clusroc.cli.study_file import label_for
from clusroc.data.formula import Design
from clusroc.data.points import typical_point, value_text
from clusroc.errors import InputError
from clusroc.files.names import match_name, matching
from clusroc.limits import MAX_COMMAND_POINTS
from clusroc.wording import listing

_MOST_TYPICAL_LEVELS = 6


def typed_values(assignments: list[tuple[str, str]], covariates: Sequence[str]) -> dict[str, list[str]]:
    """What ``--at`` says of each covariate, under the covariate's name in the file."""
    typed: dict[str, list[str]] = {}
    for name, text in assignments:
        if not matching(name, covariates):
            remedy = f"The covariates are {listing(covariates)}." if covariates else "The model has none."
            raise InputError(f"--at names {name!r}, which is not a covariate of the model. {remedy}")
        typed.setdefault(match_name(name, covariates, "covariate"), []).append(text)
    return typed


def choose_points(
    typed: dict[str, list[str]], design: Design, covariates: pd.DataFrame, *, several: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """The points, and a note on any value that was chosen here. ``several`` lets one covariate vary."""
    if not design.variables:
        return None, []
    chosen = {name: _values(name, texts, design) for name, texts in typed.items()}
    remarks = []
    for name, (value,) in typical_point(design, covariates).items():
        if name in chosen:
            continue
        chosen[name], kind = [value], "its commonest level" if name in design.levels else "its median"
        if several and not typed and name == next(iter(design.ranges), design.variables[0]):
            chosen[name], kind = _spread(name, design, covariates[name])
        remarks.append(f"{name}={','.join(map(value_text, chosen[name]))} ({kind})")
    if (number := math.prod(map(len, chosen.values()))) > MAX_COMMAND_POINTS:
        raise InputError(
            f"The values in --at make {number:,} combinations, and the limit is {MAX_COMMAND_POINTS:,}. "
            "Give fewer."
        )
    points = pd.DataFrame(product(*(chosen[name] for name in design.variables)), columns=design.variables)
    notes = [f"Typical values were chosen: {'; '.join(remarks)}. Choose others with --at."]
    return points, notes if remarks else []


def _values(name: str, texts: list[str], design: Design) -> list[Any]:
    found: list[Any] = []
    levels = design.levels.get(name)
    try:
        for text in texts:
            if levels is None:
                found += map(values.number, values.items(text))
            elif (whole := label_for(text, levels)) in levels:  # a level may hold a comma
                found.append(whole)
            else:
                found += [label_for(item, levels) for item in values.items(text)]
    except ArgumentTypeError as error:
        raise InputError(f"--at {name}: {error}.") from None
    return list(dict.fromkeys(found))


def _spread(name: str, design: Design, column: pd.Series) -> tuple[list[Any], str]:
    if name in design.levels:
        if len(design.levels[name]) <= _MOST_TYPICAL_LEVELS:
            return design.levels[name], "its levels"
        return column.value_counts().index[:_MOST_TYPICAL_LEVELS].tolist(), "its commonest levels"
    numbers = column.to_numpy(dtype=float)
    if len(distinct := np.unique(numbers)) == 2:
        return distinct.tolist(), "its two values"
    return np.unique(np.quantile(numbers, [0.25, 0.5, 0.75], method="lower")).tolist(), "its quartiles"
