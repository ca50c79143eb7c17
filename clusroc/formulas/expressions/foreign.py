"""Functions outside the fixed list, such as NumPy's. A fit can use them; a description cannot."""

import builtins
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import Node, VariableValues
from clusroc.formulas.expressions.values import Basis, Labels, NumericColumn, as_node, varies

CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
WITH_STATE = ("cr", "cs", "cc")
_OF_R = {
    **{name: getattr(np, name) for name in ("mean", "median", "quantile")},
    **{name: getattr(builtins, name) for name in ("min", "max", "sum", "len", "int", "float", "list")},
    "sd": partial(np.std, ddof=1),
    "var": partial(np.var, ddof=1),
    "range": lambda *given: range(*given) if np.ndim(given[0]) == 0 else [min(given[0]), max(given[0])],
    "pi": np.pi,
    "Inf": np.inf,
}


def resolve(name: str) -> Any:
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
    function: str
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]
    field: Any = None  # which column, if the function gives several

    def result(self, rows: VariableValues) -> Any:
        keywords = {key: _as_python(value, rows) for key, value in self.keywords.items()}
        return resolve(self.function)(*(_as_python(value, rows) for value in self.arguments), **keywords)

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
    if (kind := np.asarray(result).dtype.kind) not in "biuf":
        raise ValueError(f"{function}() must give numbers")
    return NumericColumn(call, kind == "b")


def uses_rows(value: Any) -> bool:
    return any(map(uses_rows, value)) if isinstance(value, list) else varies(value)


def _columns(result: Any) -> Mapping[Any, Any]:
    return result if isinstance(result, Mapping) else dict(enumerate(np.asarray(result).T))


def _as_python(value: Any, rows: VariableValues) -> Any:
    if isinstance(value, list):
        return [_as_python(one, rows) for one in value]
    if isinstance(value, Labels):
        codes = value.scored(range(len(value.levels))).column(rows)
        levels = pd.Index(value.levels, dtype=object)
        return pd.Series(pd.Categorical.from_codes(np.nan_to_num(codes, nan=-1).astype(int), levels))
    if not varies(value):
        return value
    column = as_node(value).column(rows)
    return pd.Series(
        column, dtype=bool if value.is_logical and np.isfinite(column).all() else float, copy=True
    )
