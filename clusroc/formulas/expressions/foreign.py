"""Functions outside the fixed list, such as NumPy's. A fit can use them; a saved rule cannot."""

import builtins
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import Node, VariableValues
from clusroc.formulas.expressions.values import Basis, Factor, NumericColumn, as_node, varies

CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
WITH_STATE = ("cr", "cs", "cc")  # formulaic's splines, which remember their knots


def _range(*arguments: Any) -> Any:
    """Python's of whole numbers, and R's of a column."""
    first = arguments[0]
    return range(*arguments) if np.ndim(first) == 0 else [min(first), max(first)]


_OF_R = {
    **{name: getattr(np, name) for name in ("mean", "median", "quantile")},
    **{name: getattr(builtins, name) for name in ("min", "max", "sum", "len", "int", "float", "list")},
    "sd": partial(np.std, ddof=1),
    "var": partial(np.var, ddof=1),
    "range": _range,
    "pi": np.pi,
    "Inf": np.inf,
}


def resolve(name: str) -> Any:
    """The function or constant that a name stands for. A name such as '.clip' is a column's method."""
    root, *path = name.split(".")
    if root == "np":
        return reduce(getattr, path, np)
    if root in (*CONTRASTS, *WITH_STATE, "contr"):
        from formulaic.transforms import TRANSFORMS

        return reduce(getattr, path, TRANSFORMS[root])
    if not root:
        return lambda column, *arguments, **keywords: getattr(column, path[0])(*arguments, **keywords)
    if name == "offset":
        raise ValueError("offset() is not supported; subtract it from the marker, as in I(y - x) ~ 1")
    if name not in _OF_R:
        raise ValueError(f"{name}() is not a function that a formula can use; add its result as a column")
    return _OF_R[name]


@dataclass(frozen=True, eq=False)
class Foreign(Node):
    """A call that is made again for any new rows."""

    function: str
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]
    field: Any = None  # which column, if the function gives several

    def result(self, rows: VariableValues) -> Any:
        arguments = [_as_python(value, rows) for value in self.arguments]
        keywords = {key: _as_python(value, rows) for key, value in self.keywords.items()}
        return resolve(self.function)(*arguments, **keywords)

    def compute(self, rows: VariableValues) -> Array:
        result = self.result(rows)
        return np.asarray(result if self.field is None else _columns(result)[self.field], dtype=float)


def call_foreign(function: str, arguments: list[Any], keywords: dict[str, Any], rows: VariableValues) -> Any:
    """Numbers or a basis if the function gives a value per row, and otherwise a plain constant."""
    if function in WITH_STATE:
        keywords = keywords | {"_state": {}}
    call = Foreign(function, tuple(arguments), keywords)
    result = call.result(rows)
    per_row = isinstance(result, Mapping) or np.shape(result)[:1] == (rows.size,)
    if not per_row or not uses_rows([*arguments, *keywords.values()]):
        is_array = isinstance(result, np.ndarray | np.generic | pd.Series | range)
        return np.asarray(result).tolist() if is_array else result
    if isinstance(result, Mapping) or np.ndim(result) == 2:
        return Basis({key: Foreign(function, call.arguments, keywords, key) for key in _columns(result)})
    kind = np.asarray(result).dtype.kind
    if kind not in "biuf":
        raise ValueError(f"{function}() must give numbers")
    return NumericColumn(call, is_logical=kind == "b")


def uses_rows(value: Any) -> bool:
    """Whether a value, or anything in a list of them, differs from row to row."""
    return any(map(uses_rows, value)) if isinstance(value, list) else varies(value)


def _columns(result: Any) -> Mapping[Any, Any]:
    return result if isinstance(result, Mapping) else dict(enumerate(np.asarray(result).T))


def _as_python(value: Any, rows: VariableValues) -> Any:
    """An argument as NumPy and pandas take it: what varies becomes a Series."""
    if isinstance(value, list):
        return [_as_python(item, rows) for item in value]
    if isinstance(value, Factor):
        codes = value.scored(range(len(value.levels))).column(rows)
        levels = pd.Index(value.levels, dtype=object)
        return pd.Series(pd.Categorical.from_codes(np.nan_to_num(codes, nan=-1).astype(int), levels))
    if not varies(value):
        return value
    column = as_node(value).column(rows)
    is_boolean = value.is_logical and np.isfinite(column).all()
    return pd.Series(column, dtype=bool if is_boolean else float, copy=True)
