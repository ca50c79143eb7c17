"""From a syntax tree and the fitted rows to what the expression stands for."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from clusroc.formulas.expressions import bases, factors
from clusroc.formulas.expressions.arithmetic import COMPOSITES, calculate, listed_name
from clusroc.formulas.expressions.foreign import WITH_STATE, call_foreign, resolve, uses_rows
from clusroc.formulas.expressions.nodes import VariableValues
from clusroc.formulas.expressions.operations import FUNCTIONS
from clusroc.formulas.expressions.parsing import SHORT_LOGICALS, FunctionCall, Literal, Name, Operation, Tree
from clusroc.formulas.expressions.values import Labels, NumericColumn, Sample, varies

_BASES = {name: getattr(bases, name) for name in ("center", "scale", "standardize", "poly", "bs", "ns")}
_FACTORS: dict[str, Any] = {
    **dict.fromkeys(("factor", "ordered", "as.ordered"), factors.factor),
    **{"C": factors.coded, "relevel": factors.relevel, "cut": factors.cut},
}


class Compiler:
    """Afterwards, ``learners`` and ``foreign`` name the functions that needed the rows."""

    def __init__(self, variables: Mapping[str, NumericColumn | Labels], rows: VariableValues) -> None:
        self._variables, self._rows = variables, rows
        self._remembered: list[FunctionCall] = []
        self.learners: list[str] = []
        self.foreign: list[str] = []
        self.pools_rows = False  # as a mean does, so that a term would change with the rows at hand

    def term(self, tree: Tree) -> Any:
        """A term states each remembered constant once: ``center(x)^2``, not ``center(x) * center(x)``."""
        self._remembered = []
        value = self._value(tree)
        self.pools_rows |= len(set(self._remembered)) < len(self._remembered)
        return value

    def _value(self, tree: Tree) -> Any:
        if isinstance(tree, Literal):
            return tree.value
        if isinstance(tree, Name):
            if tree.is_column:
                return self._variables[tree.text]
            return SHORT_LOGICALS[tree.text] if tree.text in SHORT_LOGICALS else resolve(tree.text)
        if isinstance(tree, Operation):
            sign = {"-": "negative", "+": "as.numeric"} if len(tree.operands) == 1 else {}
            tree = FunctionCall(sign.get(tree.operator, tree.operator), tree.operands)
        name = listed_name(tree.function)
        if name in _BASES or name in _FACTORS or name in WITH_STATE:
            return self._learn(tree)
        arguments = [self._value(one) for one in tree.arguments]
        keywords = {key: self._value(one) for key, one in tree.keywords}
        if name in COMPOSITES and (_binds(COMPOSITES[name], arguments, keywords) or name == tree.function):
            return _called(tree.function, COMPOSITES[name], arguments, keywords)
        if name in FUNCTIONS and not keywords and FUNCTIONS[name].takes(len(arguments)):
            return calculate(name, *arguments)
        if name in FUNCTIONS and not tree.function.startswith("np."):
            raise ValueError(f"{name}() does not take these arguments")
        return self._foreign(tree.function, arguments, keywords)

    def _learn(self, call: FunctionCall) -> Any:
        """Options such as ``knots=quantile(x, 0.5)`` are worked out once, so they may pool the rows."""
        arguments = [self._value(one) for one in call.arguments[:1]]
        pooled = self.pools_rows
        arguments += [self._value(one) for one in call.arguments[1:]]
        keywords = {key.lower().replace(".", "_"): self._value(one) for key, one in call.keywords}
        self.pools_rows = pooled or (self.pools_rows and not arguments)
        if not arguments and "x" in keywords:
            arguments = [keywords.pop("x")]
        if uses_rows([*arguments[1:], *keywords.values()]):
            raise ValueError(f"{call.function}() takes one variable, and fixed values for its options")
        self.learners.append(call.function)
        if call.function in WITH_STATE:
            return self._foreign(call.function, arguments, keywords)
        if call.function in _BASES:
            self._remembered.append(call)
        function = (_BASES | _FACTORS)[call.function]
        return _called(call.function, function, [Sample(self._rows), *arguments], keywords)

    def _foreign(self, function: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if not uses_rows([*arguments, *keywords.values()]):
            return call_foreign(function, arguments, keywords, self._rows)
        self.foreign.append(function)
        value = call_foreign(function, arguments, keywords, self._rows)
        self.pools_rows |= not varies(value)
        return value


def _binds(function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def _called(name: str, function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> Any:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        raise ValueError(f"{name}() does not take these arguments ({error})") from error
    return function(*arguments, **keywords)
