"""Design matrices from formulas. The only module that touches formulaic."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning
from formulaic.transforms import TRANSFORMS

from clusroc.aliases import Array
from clusroc.data.checks import as_numbers, require_columns, require_finite
from clusroc.data.labels import encode, find_label
from clusroc.data.syntax import Side, alias
from clusroc.errors import InputError
from clusroc.limits import MAX_DESIGN_COLUMNS
from clusroc.messages import Message, Option, Term
from clusroc.wording import label_text, listing, rows, suggestion

# A text column with more distinct numbers than this is a measurement that was read as text.
_MOST_NUMERIC_LEVELS = 10


def _factor(values: Any, *args: Any, **kwargs: Any) -> Any:
    column = pd.Series(values)
    if column.dtype.kind == "f" and (column % 1 == 0).all():
        column = column.astype(np.int64)
    return TRANSFORMS["C"](column, *args, **kwargs)


_FUNCTIONS = {
    "C": _factor,
    "factor": _factor,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "log1p": np.log1p,
    "log2": np.log2,
    "log": lambda values, base=math.e: np.log(values) / math.log(base),
    "sin": np.sin,
    "cos": np.cos,
    "c": lambda *values: list(values),
}


@dataclass(frozen=True)
class Design:
    """The right side of a formula as fitted: codes new rows exactly as it coded the data.

    ``levels`` holds the categorical variables and ``ranges`` the numeric ones.
    """

    side: Side
    spec: Any
    columns: tuple[str, ...]
    levels: Mapping[str, list[Any]]
    ranges: Mapping[str, tuple[float, float]]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.side.variables

    @property
    def has_intercept(self) -> bool:
        return self.columns[:1] == ("Intercept",)

    def matrix(self, frame: pd.DataFrame, where: str) -> Array:
        """Design rows for new data, which the messages call ``where``."""
        require_columns(frame, self.variables, where)
        for name in self.variables:
            if (absent := frame[name].isna()).any():
                raise InputError(
                    f"{name!r} is missing in ",
                    where,
                    f" ({rows(frame.index[absent])}). Give every covariate a value in every row.",
                )
        inputs = _inputs(self.side, frame, self.levels, where)
        with _explained(self.side, where):
            matrix = np.asarray(self.spec.get_model_matrix(inputs, context=_FUNCTIONS), dtype=float)
        return _finite(matrix, self.columns, frame.index, where)


def build_design(side: Side, frame: pd.DataFrame) -> tuple[Design, Array]:
    """The design and its matrix, from rows without missing values."""
    levels = {
        name: encode(frame[name])[1]
        for name in side.variables
        if name in side.declared_factors or _is_categorical(frame[name], name)
    }
    _refuse_wide(side, levels)
    inputs = _inputs(side, frame, levels, "the data")
    with _explained(side, "the data"):
        built = formulaic.model_matrix(
            side.code, inputs, context=_FUNCTIONS, na_action="ignore", output="numpy"
        )
        matrix = np.asarray(built, dtype=float)
    columns = tuple(side.readable(name) for name in built.model_spec.column_names)
    _refuse_columns(len(columns), side, levels)
    ranges = {
        name: (float(inputs[alias(position)].min()), float(inputs[alias(position)].max()))
        for position, name in enumerate(side.variables)
        if name not in levels
    }
    design = Design(side, built.model_spec, columns, levels, ranges)
    _finite(matrix, columns, frame.index, "the data")
    if not is_row_wise(side, frame, matrix, lambda row: design.matrix(row, "the data")):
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
    if not set(side.code) & set("({"):
        return True
    columns = values.reshape(len(values), -1)
    for row in {0, *columns.argmin(axis=0).tolist(), *columns.argmax(axis=0).tolist()}:
        try:
            alone = code(frame.iloc[[row]])
        except InputError:
            return False
        if (np.abs(alone.ravel() - columns[row]) > 1e-9 * np.abs(columns).max(axis=0)).any():
            return False
    return True


def evaluate_marker(side: Side, frame: pd.DataFrame) -> Array:
    """The left side of a formula as finite numbers."""
    if not side.variables:
        raise InputError(f"The left side of the formula must name the marker's column, not {side.text!r}.")
    inputs = pd.DataFrame(
        {alias(i): as_numbers(frame[name], f"The marker {name!r}") for i, name in enumerate(side.variables)}
    )
    with _explained(side, "the data"):
        built = formulaic.model_matrix(
            f"0 + I({side.code})", inputs, context=_FUNCTIONS, na_action="ignore", output="numpy"
        )
        values = np.asarray(built, dtype=float)
    if values.shape[1] != 1:
        raise InputError(f"The left side {side.text!r} must give one number per row. Name a single marker.")
    require_finite(values[:, 0], frame.index, Message("The marker ", Term(side.text)))
    return values[:, 0]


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
            as_numbers(column, f"Unless you mean factor({name}), the covariate {name!r}")
    return True


def _inputs(side: Side, frame: pd.DataFrame, levels: Mapping[str, list[Any]], where: str) -> pd.DataFrame:
    """The variables under their aliases: floats, as integer powers overflow, or fitted categories."""
    inputs = pd.DataFrame(index=pd.RangeIndex(len(frame)))
    for position, name in enumerate(side.variables):
        if name not in levels:
            inputs[alias(position)] = as_numbers(frame[name], f"The covariate {name!r} in " + where)
            require_finite(inputs[alias(position)].to_numpy(), frame.index, f"{name!r} in " + where)
            continue
        codes, labels = encode(frame[name])
        codes = np.array([_level_position(label, levels[name], name, where) for label in labels])[codes]
        if name in side.declared_factors and all(type(level) in (int, float) for level in levels[name]):
            inputs[alias(position)] = np.array(levels[name], dtype=float)[codes]
        else:
            categories = pd.Index(levels[name], dtype=object)
            inputs[alias(position)] = pd.Categorical.from_codes(codes, categories=categories)
    return inputs


def _level_position(label: Any, levels: list[Any], name: str, where: str) -> int:
    position = find_label(label, levels)
    if position is None:
        raise InputError(
            f"{name!r} is {label!r} in ",
            where,
            ", a level that the fitted data did not have. "
            f"Use one of {listing(levels)}.{suggestion(label, levels)}",
        )
    return position


def _refuse_wide(side: Side, levels: Mapping[str, list[Any]]) -> None:
    """Count the dummies before they are built: an id column would otherwise fill the memory."""
    for name, found in levels.items():
        if len(found) == 1:
            raise InputError(
                f"The covariate {name!r} is constant (always {label_text(found[0])}). "
                "Leave it out of the formula."
            )
    with _explained(side, "the data"):
        terms: Any = formulaic.Formula(side.code)
    widths = [
        math.prod(len(levels[name]) - 1 for name in set(side.variables_in(str(term))) if name in levels)
        for term in terms
    ]
    _refuse_columns(sum(widths), side, levels)


def _refuse_columns(number: int, side: Side, levels: Mapping[str, list[Any]]) -> None:
    if number <= MAX_DESIGN_COLUMNS:
        return
    remedy = "Use fewer terms."
    if levels:
        widest = max(levels, key=lambda name: len(levels[name]))
        remedy = Message(
            f"{widest!r} has {len(levels[widest]):,} levels: if it is an id, leave it out of the formula (",
            Option("clusters", ...),
            " takes the cluster's id); otherwise merge levels or use fewer terms.",
        )
    raise InputError(
        Term(side.text), f" needs {number:,} design columns, and the limit is {MAX_DESIGN_COLUMNS}. ", remedy
    )


def _finite(matrix: Array, columns: tuple[str, ...], index: pd.Index, where: str) -> Array:
    for name, values in zip(columns, matrix.T, strict=True):
        require_finite(values, index, f"The term {name!r} in " + where)
    return matrix


@contextmanager
def _explained(side: Side, where: str) -> Iterator[None]:
    """A formula is user code, so any failure in it is the user's to fix, in their own words."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except DataMismatchWarning as error:
        raise InputError(
            f"A factor in {side.text!r} takes a level in {where} that is not among its known levels. "
            "Use the levels of the fitted data."
        ) from error
    except Exception as error:
        reason = side.readable(str(error).strip().partition("\n")[0]).rstrip(".")
        remedy = "Check the formula."
        if "beyond" in reason and "bs(" in side.text:
            remedy = "Stay within the data's range, or fit with bs(..., extrapolation='extend')."
        raise InputError("Cannot evaluate ", Term(side.text), f" on {where}: {reason}. {remedy}") from error
