"""R's meaning of operators and plain functions, for numbers, logicals and factors."""

from typing import Any

import numpy as np

from clusroc.formulas.expressions import factors
from clusroc.formulas.expressions.nodes import Constant, apply
from clusroc.formulas.expressions.operations import FUNCTIONS
from clusroc.formulas.expressions.values import Factor, NumericColumn, as_list, as_node, varies

_LONGEST_SEQUENCE = 1_000
_OTHER_SPELLINGS = {"%": "%%", "//": "%/%", "~": "!", "pow": "^"}
_OF_NUMPY = {
    **{name: name for name, function in FUNCTIONS.items() if function.n_arguments == 1 and hasattr(np, name)},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "absolute": "abs",
    "ceil": "ceiling",
    "clip": "clip",
    "isin": "%in%",
    "logical_and": "&",
    "logical_not": "!",
    "logical_or": "|",
    "maximum": "pmax",
    "minimum": "pmin",
    "mod": "%%",
    "power": "^",
    "square": "square",
    "where": "ifelse",
}


def listed_name(name: str) -> str:
    """The name by which a function or an operator is known here."""
    if name.startswith("np."):
        return _OF_NUMPY.get(name.removeprefix("np."), name)
    return _OTHER_SPELLINGS.get(name, name)


def calculate(function: str, *operands: Any) -> Any:
    """Apply one of ``FUNCTIONS``. Constants give a constant."""
    if function in ("==", "!=") and any(isinstance(operand, Factor | str) for operand in operands):
        equal = _equal_labels(*operands)
        return equal if function == "==" else calculate("!", equal)
    node = apply(function, *map(as_node, operands))
    is_logical = FUNCTIONS[function].is_logical
    if not isinstance(node, Constant):
        return NumericColumn(node, is_logical)
    if is_logical:
        return bool(node.value)
    # Whole numbers stay whole, so that they can be a degree or the end of a sequence.
    if node.value.is_integer() and all(type(operand) is int for operand in operands):
        return int(node.value)
    return node.value


def _equal_labels(first: Any, second: Any) -> Any:
    """``==`` where a side is a factor or text."""
    if isinstance(first, Factor) and isinstance(second, Factor):
        return factors.alike(first, second)
    # Put a factor first, and else whichever varies.
    if isinstance(second, Factor) or (varies(second) and not varies(first)):
        return _equal_labels(second, first)
    if varies(second):
        return calculate("==", NumericColumn(as_node(first)), second)
    return _among(first, second)


def _among(x: Any, table: Any) -> Any:
    """``x %in% table``."""
    choices = as_list(table)
    if any(map(varies, choices)):
        raise ValueError("inside a function, %in% takes fixed values, as in x %in% c(1, 2)")
    if isinstance(x, Factor):
        return factors.among(x, choices)
    return calculate("%in%", x, *map(float, choices))


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    if any(isinstance(branch, str | Factor) and not _is_logical(branch) for branch in (yes, no)):
        return factors.either(as_node(test), yes, no)
    node = apply("ifelse", as_node(test), as_node(yes), as_node(no))
    return NumericColumn(node, is_logical=_is_logical(yes) and _is_logical(no))


def _is_logical(value: Any) -> bool:
    if isinstance(value, Factor):
        return value.are_logical
    return value.is_logical if isinstance(value, NumericColumn) else isinstance(value, bool)


def _log(x: Any, base: Any = None) -> Any:
    natural = calculate("log", x)
    return natural if base is None else calculate("/", natural, calculate("log", base))


def _round(x: Any, digits: int = 0, *, decimals: int = 0) -> Any:
    """round(x 10^d) / 10^d, where d is R's ``digits`` or NumPy's ``decimals``."""
    multiplier = calculate("^", 10, digits or decimals)
    if multiplier == 1:
        return calculate("round", x)
    rounded = calculate("round", calculate("*", x, multiplier))
    return calculate("/", rounded, multiplier)


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    """NumPy's, under its old and its new names for the bounds."""
    for function, bound in (("pmax", a_min), ("pmax", min), ("pmin", a_max), ("pmin", max)):
        if bound is not None:
            x = calculate(function, x, bound)
    return x


def _sequence(first: Any, last: Any) -> list[int]:
    """``first:last``."""
    if type(first) is not int or type(last) is not int or abs(last - first) > _LONGEST_SEQUENCE:
        raise ValueError("inside a function, ':' makes a short run of whole numbers; multiply with *")
    step = 1 if last >= first else -1
    return list(range(first, last + step, step))


# Functions that take more than numbers, or that are spelled out in terms of ``FUNCTIONS``.
COMPOSITES: dict[str, Any] = {
    "I": lambda x: x,
    "{": lambda x: x,
    "[": lambda *values: list(values),
    "c": lambda *values: [item for value in values for item in as_list(value)],
    ":": _sequence,
    "%in%": _among,
    "ifelse": _ifelse,
    "log": _log,
    "round": _round,
    "clip": _clip,
    "square": lambda x: calculate("^", x, 2),
    "exp10": lambda x: calculate("^", 10, x),
    "as.numeric": lambda x: NumericColumn(as_node(x)),
    "as.integer": lambda x: calculate("trunc", x),
}
