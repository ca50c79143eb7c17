"""R's meaning of operators and plain functions, for numbers, logicals and factors."""

from typing import Any

import numpy as np

from clusroc.formulas.expressions import factors
from clusroc.formulas.expressions.nodes import Constant, apply
from clusroc.formulas.expressions.operations import FUNCTIONS
from clusroc.formulas.expressions.values import Labels, NumericColumn, as_list, as_node, varies

_LONGEST_SEQUENCE = 1_000
_OTHER_SPELLINGS = {"%": "%%", "//": "%/%", "~": "!", "pow": "^"}
_OF_NUMPY = {
    **{name: name for name, function in FUNCTIONS.items() if function.n_arguments == 1 and hasattr(np, name)},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"absolute": "abs", "ceil": "ceiling", "power": "^", "mod": "%%", "square": "square", "clip": "clip"},
    **{"minimum": "pmin", "maximum": "pmax", "where": "ifelse", "isin": "%in%"},
    **{"logical_and": "&", "logical_or": "|", "logical_not": "!"},
}


def listed_name(name: str) -> str:
    """The name by which a function or an operator is known here."""
    if name.startswith("np."):
        return _OF_NUMPY.get(name.removeprefix("np."), name)
    return _OTHER_SPELLINGS.get(name, name)


def calculate(function: str, *operands: Any) -> Any:
    """One of ``FUNCTIONS``. Constants give a constant."""
    if function in ("==", "!=") and any(isinstance(one, Labels | str) for one in operands):
        equal = _equal(*sorted(operands, key=lambda one: (not isinstance(one, Labels), not varies(one))))
        return equal if function == "==" else calculate("!", equal)
    node = apply(function, *map(as_node, operands))
    if isinstance(node, Constant):
        whole = node.value.is_integer() and all(type(one) is int for one in operands)
        return (
            bool(node.value) if FUNCTIONS[function].is_logical else int(node.value) if whole else node.value
        )
    return NumericColumn(node, FUNCTIONS[function].is_logical)


def _equal(first: Any, second: Any) -> Any:
    if isinstance(first, Labels) and isinstance(second, Labels):
        return factors.alike(first, second)
    return calculate("==", NumericColumn(as_node(first)), second) if varies(second) else _among(first, second)


def _among(x: Any, table: Any) -> Any:
    if any(map(varies, as_list(table))):
        raise ValueError("inside a function, %in% takes fixed values, as in x %in% c(1, 2)")
    if isinstance(x, Labels):
        return factors.among(x, as_list(table))
    return calculate("%in%", x, *map(float, as_list(table)))


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    if any(isinstance(one, str | Labels) and not _is_logical(one) for one in (yes, no)):
        return factors.either(as_node(test), yes, no)
    return NumericColumn(
        apply("ifelse", *map(as_node, (test, yes, no))), _is_logical(yes) and _is_logical(no)
    )


def _is_logical(value: Any) -> bool:
    if isinstance(value, Labels):
        return value.are_logical
    return value.is_logical if isinstance(value, NumericColumn) else isinstance(value, bool)


def _log(x: Any, base: Any = None) -> Any:
    return (
        calculate("log", x) if base is None else calculate("/", calculate("log", x), calculate("log", base))
    )


def _round(x: Any, digits: int = 0, *, decimals: int = 0) -> Any:
    unit = calculate("^", 10, digits or decimals)
    return (
        calculate("round", x)
        if unit == 1
        else calculate("/", calculate("round", calculate("*", x, unit)), unit)
    )


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for function, bound in (("pmax", a_min), ("pmax", min), ("pmin", a_max), ("pmin", max)):
        x = x if bound is None else calculate(function, x, bound)
    return x


def _sequence(first: Any, last: Any) -> list[int]:
    if type(first) is not int or type(last) is not int or abs(last - first) > _LONGEST_SEQUENCE:
        raise ValueError("inside a function, ':' makes a short run of whole numbers; multiply with *")
    step = 1 if last >= first else -1
    return list(range(first, last + step, step))


# What takes more than numbers, or is written with ``FUNCTIONS``.
COMPOSITES: dict[str, Any] = {
    "I": lambda x: x,
    "{": lambda x: x,
    "[": lambda *values: list(values),
    "c": lambda *values: [one for value in values for one in as_list(value)],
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
