"""The fixed list of functions and operators that a term may use. Saved rules rely on each meaning.

As in R, a logical is 0 or 1, and stays undefined (NaN) when it compares something undefined.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array


class Function(NamedTuple):
    """How to compute one function or operator, and how many arguments it takes."""

    compute: Callable[..., Array]
    n_arguments: int | None  # None for two or more
    is_logical: bool = False

    def takes(self, number: int) -> bool:
        return number >= 2 if self.n_arguments is None else number == self.n_arguments


def _comparison(compare: np.ufunc) -> Function:
    def compute(a: Array, b: Array) -> Array:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))

    return Function(compute, 2, is_logical=True)


def _not(a: Array) -> Array:
    """By way of the sign, which keeps NaN."""
    return 1 - np.abs(np.sign(a))


def _and(a: Array, b: Array) -> Array:
    """False if either is false, even if the other is undefined."""
    return np.where((a == 0) | (b == 0), 0.0, np.abs(np.sign(a) * np.sign(b)))


def _or(a: Array, b: Array) -> Array:
    return _not(_and(_not(a), _not(b)))


def _ifelse(test: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(test), np.nan, np.where(test, yes, no))


def _among(a: Array, *choices: Array) -> Array:
    return np.where(np.isnan(a), np.nan, reduce(np.logical_or, (a == choice for choice in choices)))


_ELEMENTARY = (
    *("abs", "sqrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("sign", "floor", "trunc", "round"),
)
FUNCTIONS = {
    **{name: Function(getattr(np, name), 1) for name in _ELEMENTARY},
    "ceiling": Function(np.ceil, 1),
    "negative": Function(np.negative, 1),
    "+": Function(np.add, 2),
    "-": Function(np.subtract, 2),
    "*": Function(np.multiply, 2),
    "/": Function(np.divide, 2),
    "^": Function(np.power, 2),
    "%%": Function(np.mod, 2),
    "%/%": Function(np.floor_divide, 2),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "!": Function(_not, 1, is_logical=True),
    "&": Function(_and, 2, is_logical=True),
    "|": Function(_or, 2, is_logical=True),
    "%in%": Function(_among, None, is_logical=True),
    "pmin": Function(lambda *values: reduce(np.minimum, values), None),
    "pmax": Function(lambda *values: reduce(np.maximum, values), None),
    "ifelse": Function(_ifelse, 3),
}
