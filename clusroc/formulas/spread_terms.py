"""The terms on which a marker's log SD depends. Their columns ride at the end of every design row."""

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
from clusroc.messages import Message, Option, Term

_SPREAD = Option("spread")


def read_spread(spread: Any, columns: Collection[object]) -> Side | None:
    if spread is None:
        return None
    text = spread.strip().removeprefix("~").strip() if isinstance(spread, str) else ""
    if not text or "~" in "".join(text.split("`")[::2]):
        raise InputError(
            _SPREAD, f" must be the right side of a formula, such as 'age + sex', not {spread!r}."
        )
    side = translate(text, columns)
    return side if side.variables else None


def design_with_spread(side: Side, spread: Side, frame: pd.DataFrame, classes: Array) -> tuple[Design, Array]:
    """One design for both, so that points, averages and new subjects need no second path."""
    factors = side.declared_factors | spread.declared_factors
    (design, matrix), (own, columns) = (
        build_design(replace(one, declared_factors=factors), frame) for one in (side, spread)
    )
    if not own.has_intercept:
        raise InputError(
            _SPREAD,
            " is ",
            Term(spread.text),
            ", but each class has its own SD already. Remove the '0 +' or '- 1'.",
        )
    indicators = classes[:, None] == np.arange(1, classes.max() + 1)
    names = ["Intercept", *["the classes"] * indicators.shape[1], *own.columns[1:]]
    try:
        check_rank(np.hstack([columns[:, :1], indicators, columns[:, 1:]]), names, "")
    except InputError as error:
        raise InputError(
            Message("In ", _SPREAD, ", where each class has its own SD already: "), *error.args
        ) from None
    variables = tuple(dict.fromkeys(side.variables + spread.variables))
    terms = Terms(
        side.text,
        variables,
        {**design.levels, **own.levels},
        {**design.ranges, **own.ranges},
        design.columns + tuple(f"spread:{name}" for name in own.columns[1:]),
        design.terms.nodes + own.terms.nodes[1:],
    )
    joined = Design(
        replace(side, variables=variables, declared_factors=factors), terms, spread.text, len(own.columns) - 1
    )
    return joined, np.hstack([matrix, columns[:, 1:]])
