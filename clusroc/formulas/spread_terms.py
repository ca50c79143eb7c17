"""The terms on which a marker's log SD depends. Their columns come last in the design matrix."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.formulas.design import Design, build_design
from clusroc.formulas.identifiability import check_rank
from clusroc.formulas.syntax import Side, translate
from clusroc.formulas.terms import Terms
from clusroc.messages import Option, Term

_SPREAD = Option("spread")


def read_spread(spread: Any, columns: Collection[object]) -> Side | None:
    """None if the log SD depends on no variable."""
    if spread is None:
        return None
    text = spread.strip().removeprefix("~").strip() if isinstance(spread, str) else ""
    outside_backticks = "".join(text.split("`")[::2])
    if not text or "~" in outside_backticks:
        raise InputError(
            _SPREAD, f" must be the right side of a formula, such as 'age + sex', not {spread!r}."
        )
    side = translate(text, columns)
    return side if side.variables else None


def design_with_spread(side: Side, spread: Side, frame: pd.DataFrame, classes: Array) -> tuple[Design, Array]:
    """One design for the mean and the log SD, so that points and new subjects need no second path."""
    factors = side.declared_factors | spread.declared_factors
    of_mean, mean_matrix = build_design(replace(side, declared_factors=factors), frame)
    of_spread, spread_matrix = build_design(replace(spread, declared_factors=factors), frame)
    _check_spread(of_spread, spread_matrix, classes)
    spread_names = of_spread.columns[1:]  # without the intercept
    variables = tuple(dict.fromkeys(side.variables + spread.variables))
    terms = Terms(
        text=side.text,
        variables=variables,
        levels={**of_mean.levels, **of_spread.levels},
        ranges={**of_mean.ranges, **of_spread.ranges},
        columns=of_mean.columns + tuple(f"spread:{name}" for name in spread_names),
        nodes=of_mean.terms.nodes + of_spread.terms.nodes[1:],
    )
    joint_side = replace(side, variables=variables, declared_factors=factors)
    design = Design(joint_side, terms, spread=spread.text, n_spread=len(spread_names))
    return design, np.hstack([mean_matrix, spread_matrix[:, 1:]])


def _check_spread(design: Design, matrix: Array, classes: Array) -> None:
    """Each class has an SD of its own, so the terms must not be collinear with the classes' indicators."""
    if not design.has_intercept:
        raise InputError(
            _SPREAD,
            " is ",
            Term(design.side.text),
            ", but each class has its own SD already. Remove the '0 +' or '- 1'.",
        )
    later_classes = np.arange(1, classes.max() + 1)
    indicators = classes[:, None] == later_classes
    names = ["Intercept", *("the classes" for _ in later_classes), *design.columns[1:]]
    try:
        check_rank(np.hstack([matrix[:, :1], indicators, matrix[:, 1:]]), names, "")
    except InputError as error:
        raise InputError("In ", _SPREAD, ", where each class has its own SD already: ", *error.args) from None
