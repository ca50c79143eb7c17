"""Design matrices and markers from formulas."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.formulas.expressions.columns import design_columns
from clusroc.formulas.expressions.compiler import Compiler
from clusroc.formulas.expressions.nodes import Fault, Node, Variable, VariableValues
from clusroc.formulas.expressions.values import Basis, Factor, NumericColumn, TooWideError
from clusroc.formulas.syntax import Side
from clusroc.formulas.terms import Terms, unlisted
from clusroc.limits import MAX_DESIGN_COLUMNS
from clusroc.messages import Message, Option, Term
from clusroc.variables.checks import as_numbers, require_columns, require_finite
from clusroc.variables.labels import encode, find_level
from clusroc.wording import label_text, listing, rows, suggestion

# A text column with more distinct numbers than this is a measurement that was read as text.
_MOST_NUMERIC_LEVELS = 10


@dataclass(frozen=True)
class Design:
    """The right side of a formula as fitted: codes new rows exactly as it coded the data.

    ``levels`` holds the categorical variables and ``ranges`` the numeric ones.
    """

    side: Side
    terms: Terms
    spread: str = ""  # the terms of the log SD, whose columns come last
    n_spread: int = 0

    @property
    def variables(self) -> tuple[str, ...]:
        return self.terms.variables

    @property
    def columns(self) -> tuple[str, ...]:
        return self.terms.columns

    @property
    def levels(self) -> Mapping[str, list[Any]]:
        return self.terms.levels

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.terms.ranges

    @property
    def has_intercept(self) -> bool:
        return self.columns[:1] == ("Intercept",)

    def matrix(self, frame: pd.DataFrame, where: str) -> Array:
        """Design rows for new data, which the messages call ``where``."""
        require_columns(frame, self.variables, where)
        for name in self.variables:
            absent = frame[name].isna()
            if absent.any():
                raise InputError(
                    f"{name!r} is missing in ",
                    where,
                    f" ({rows(frame.index[absent])}). Give every covariate a value in every row.",
                )
        inputs = _inputs(self.side, frame, self.levels, where)
        return _matrix(self.terms, inputs, frame.index, where)


def build_design(side: Side, frame: pd.DataFrame) -> tuple[Design, Array]:
    """The design and its matrix, from rows without missing values."""
    levels = {
        name: encode(frame[name])[1]
        for name in side.variables
        if name in side.declared_factors or _is_categorical(frame[name], name)
    }
    _check_levels(side, levels)
    inputs = _inputs(side, frame, levels, "the data")
    compiler = Compiler({name: _variable(frame[name], side, levels) for name in side.variables}, inputs)
    with _explained(side.text, "the data", levels):
        columns = design_columns(side.tree, compiler)
    numeric = {name: values for name, values in inputs.values.items() if name not in levels}
    ranges = {name: (float(values.min()), float(values.max())) for name, values in numeric.items()}
    names = tuple(name for name, _ in columns)
    nodes = tuple(node for _, node in columns)
    design = Design(side, Terms(side.text, side.variables, levels, ranges, names, nodes))
    matrix = _matrix(design.terms, inputs, frame.index, "the data")
    pools_rows = compiler.pools_rows
    if compiler.foreign and not pools_rows:  # of an unknown function, only a trial can tell
        pools_rows = not is_row_wise(side, frame, matrix, lambda row: design.matrix(row, "the data"))
    if pools_rows:
        raise InputError(
            f"A term in {side.text!r} depends on all the rows at once, as a mean does, so it would mean "
            "something else at new points. Type the number itself, as in I(age - 70), use center(age) or "
            "scale(age) on its own, or add the column to the data first."
        )
    return design, matrix


def is_row_wise(
    side: Side, frame: pd.DataFrame, values: Array, code: Callable[[pd.DataFrame], Array]
) -> bool:
    """Whether ``code`` gives a row alone the ``values`` that it got among all. The extreme rows are tried."""
    if "(" not in side.text and "{" not in side.text:  # it calls no function
        return True
    columns = values.reshape(len(values), -1)
    tolerance = 1e-9 * np.abs(columns).max(axis=0)
    for row in {0, *columns.argmin(axis=0).tolist(), *columns.argmax(axis=0).tolist()}:
        try:
            alone = code(frame.iloc[[row]])
        except InputError:
            return False
        if (np.abs(alone.ravel() - columns[row]) > tolerance).any():
            return False
    return True


def evaluate_marker(side: Side, frame: pd.DataFrame) -> Array:
    """The left side of a formula as finite numbers."""
    numbers = {name: as_numbers(frame[name], f"The marker {name!r}") for name in side.variables}
    inputs = VariableValues(numbers, len(frame))
    node = _marker_node(side, _marker_compiler(side, inputs))
    with _explained(side.text, "the data"):
        values = np.array(node.column(inputs))
    require_finite(values, frame.index, Message("The marker ", Term(side.text)))
    return values


def marker_terms(side: Side) -> Terms:
    """The left side as one column of terms. It may not learn from the rows, as scale(y) does."""
    compiler = _marker_compiler(side, VariableValues(dict.fromkeys(side.variables, np.empty(0)), 0))
    try:
        node = _marker_node(side, compiler)
    finally:
        # Such a function may well have failed, for want of rows.
        needing_rows = [*compiler.learners, *compiler.foreign]
        if needing_rows:
            raise unlisted(side.text, needing_rows[0]) from None
    return Terms(side.text, side.variables, {}, {}, (side.text,), (node,))


def _marker_compiler(side: Side, inputs: VariableValues) -> Compiler:
    if not side.variables:
        raise InputError(f"The left side of the formula must name the marker's column, not {side.text!r}.")
    return Compiler({name: NumericColumn(Variable(name)) for name in side.variables}, inputs)


def _marker_node(side: Side, compiler: Compiler) -> Node:
    with _explained(side.text, "the data"):
        value = compiler.term(side.tree)
    if isinstance(value, Basis) and len(value.columns) == 1:
        return next(iter(value.columns.values()))
    if not isinstance(value, NumericColumn):
        raise InputError(f"The left side {side.text!r} must give one number per row. Name a single marker.")
    return value.node


def _is_categorical(column: pd.Series, name: str) -> bool:
    kind = pd.api.types.infer_dtype(column)
    if kind.startswith(("date", "time", "period")):
        raise InputError(
            f"The covariate {name!r} holds dates or durations. Turn it into a number, such as years "
            "since the study began."
        )
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return False
    if kind not in ("categorical", "boolean"):
        readable = pd.to_numeric(pd.Series(column.unique()).astype(str), errors="coerce").notna()
        if readable.sum() > _MOST_NUMERIC_LEVELS and readable.mean() > 0.5:
            # Raises, and names the entries that made text of the numbers.
            as_numbers(column, f"Unless you mean factor({name}), the covariate {name!r}")
    return True


def _variable(column: pd.Series, side: Side, levels: Mapping[str, list[Any]]) -> NumericColumn | Factor:
    """What a column's bare name stands for in the formula."""
    name = str(column.name)
    if name not in levels:
        return NumericColumn(Variable(name))
    factor = Factor(name, range(len(levels[name])), levels[name])
    if name not in side.declared_factors or not factor.are_numbers:
        return factor
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Factor(name, np.argsort(levels[name]).tolist(), sorted(levels[name]))
    # factor(k) in one term leaves k a number in the others.
    return NumericColumn(factor.scored(factor.levels))


def _inputs(side: Side, frame: pd.DataFrame, levels: Mapping[str, list[Any]], where: str) -> VariableValues:
    """Each variable as finite numbers, or as positions among its levels."""
    values = {}
    for name in side.variables:
        if name in levels:
            codes, labels = encode(frame[name])
            positions = [_level_position(label, levels[name], name, where) for label in labels]
            values[name] = np.array(positions, dtype=int)[codes]
        else:
            values[name] = as_numbers(frame[name], f"The covariate {name!r} in " + where)
            require_finite(values[name], frame.index, f"{name!r} in " + where)
    return VariableValues(values, len(frame))


def _level_position(label: Any, levels: list[Any], name: str, where: str) -> int:
    position = find_level(label, levels)
    if position is None:
        raise InputError(
            f"{name!r} is {label!r} in ",
            where,
            ", a level that the fitted data did not have. "
            f"Use one of {listing(levels)}.{suggestion(label, levels)}",
        )
    return position


def _check_levels(side: Side, levels: Mapping[str, list[Any]]) -> None:
    for name, labels in levels.items():
        if len(labels) == 1:
            raise InputError(
                f"The covariate {name!r} is constant (always {label_text(labels[0])}). "
                "Leave it out of the formula."
            )
        if len(labels) > MAX_DESIGN_COLUMNS + 1:
            raise _too_wide(side.text, levels)


def _too_wide(text: str, levels: Mapping[str, list[Any]] | None) -> InputError:
    remedy = "Use fewer terms."
    if levels:
        widest = max(levels, key=lambda name: len(levels[name]))
        remedy = Message(
            f"{widest!r} has {len(levels[widest]):,} levels: if it is an id, leave it out of the formula (",
            Option("clusters", ...),
            " takes the cluster's id); otherwise merge levels or use fewer terms.",
        )
    return InputError(
        Term(text), f" needs more design columns than the limit of {MAX_DESIGN_COLUMNS}. ", remedy
    )


def _matrix(terms: Terms, inputs: VariableValues, index: pd.Index, where: str) -> Array:
    """The terms' columns for these rows. A row that cannot be computed is an error, which names ``where``."""
    with _explained(terms.text, where):
        evaluated = terms.compute(inputs)
    for problem in evaluated.problems:
        term = f"The term {problem.name!r} in " + where
        if problem.fault is Fault.NOT_FINITE:
            require_finite(np.where(problem.rows, np.nan, 0), index, term)
        remedy = "Use the levels of the fitted data."
        if problem.fault is Fault.OUTSIDE_SPLINE:
            remedy = "Stay within the data's range, or fit with ns(...) or bs(..., extrapolation='extend')."
        raise InputError(term, f" {problem.fault} ({rows(index[problem.rows])}). {remedy}")
    return np.ascontiguousarray(evaluated.values)


@contextmanager
def _explained(text: str, where: str, levels: Mapping[str, list[Any]] | None = None) -> Iterator[None]:
    """A formula is user code, so any failure in it is the user's to fix."""
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            yield
    except TooWideError:
        raise _too_wide(text, levels) from None
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            "Cannot evaluate ", Term(text), " on ", where, f": {reason}. Check the formula."
        ) from error
