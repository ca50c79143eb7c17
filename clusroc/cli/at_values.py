"""The covariate points: every combination of the values in ``--at``, and typical values for the rest."""

import math
from argparse import ArgumentTypeError
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from clusroc.cli import option_values as values
from clusroc.cli.study_file import label_for
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError
from clusroc.files.names import match_name, matching
from clusroc.formulas.design import Design
from clusroc.limits import MAX_COMMAND_POINTS
from clusroc.reporting.points import crossed_points
from clusroc.wording import listing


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
    typed: dict[str, list[str]], study: FormulaStudy, *, several: bool, rounded: bool = False
) -> tuple[pd.DataFrame | None, list[str]]:
    """The points, and a note on any value that was chosen here. ``several`` lets one covariate vary."""
    design = study.design
    given = {name: _values(name, texts, design) for name, texts in typed.items() if name in design.variables}
    if (number := math.prod(map(len, given.values()))) > MAX_COMMAND_POINTS:
        raise InputError(
            f"The values in --at make {number:,} combinations, and the limit is {MAX_COMMAND_POINTS:,}. "
            "Give fewer."
        )
    return crossed_points(given, study, several=several, rounded=rounded)


def _values(name: str, texts: list[str], design: Design) -> list[Any]:
    found: list[Any] = []
    levels = design.levels.get(name)
    try:
        for text in texts:
            if levels is None:
                found += [number for item in values.items(text) for number in _numbers(item)]
            elif (whole := label_for(text, levels)) in levels:  # a level may hold a comma
                found.append(whole)
            else:
                found += [label_for(item, levels) for item in values.items(text)]
    except ArgumentTypeError as error:
        raise InputError(f"--at {name}: {error}.") from None
    return list(dict.fromkeys(found))


def _numbers(text: str) -> list[float]:
    """One number, or a range such as 40:80:5 with both its ends."""
    if ":" not in text:
        return [values.number(text)]
    # In decimals, so that 0:0.3:0.1 ends at 0.3.
    parts = [Decimal(repr(values.number(part))) for part in text.split(":")]
    if len(parts) != 3 or parts[0] > parts[1] or parts[2] <= 0:
        raise ArgumentTypeError(f"a range is first:last:step and rises, as in 40:80:5, not {text!r}")
    first, last, step = parts
    if (steps := (last - first) / step) >= MAX_COMMAND_POINTS:
        raise ArgumentTypeError(f"{text!r} has over {MAX_COMMAND_POINTS:,} values. Take a larger step")
    return [float(first + step * i) for i in range(int(steps) + 1)]
