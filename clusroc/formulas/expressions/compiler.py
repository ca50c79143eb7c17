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
from clusroc.formulas.expressions.values import Factor, NumericColumn, Sample, varies

_BASES: dict[str, Callable[..., Any]] = {
    "center": bases.center,
    "scale": bases.scale,
    "standardize": bases.standardize,
    "poly": bases.poly,
    "bs": bases.bs,
    "ns": bases.ns,
}
_FACTORS: dict[str, Callable[..., Any]] = {
    "factor": factors.factor,
    "ordered": factors.factor,
    "as.ordered": factors.factor,
    "C": factors.coded,
    "relevel": factors.relevel,
    "cut": factors.cut,
}
_SIGNS = {"-": "negative", "+": "as.numeric"}


class Compiler:
    """Gives each tree its value: a plain constant, a `NumericColumn`, a `Factor` or a `Basis`.

    Attributes
    ----------
    learners : list of str
        The functions so far that took constants from the fitted rows, as ``scale`` does.
    foreign : list of str
        Those outside the fixed list that were applied to the rows.
    pools_rows : bool
        Whether a term depends on all the rows at hand, as a mean does, and so would change with them.
    """

    def __init__(self, variables: Mapping[str, NumericColumn | Factor], rows: VariableValues) -> None:
        self._variables = variables
        self._rows = rows
        self._bases_in_term: list[FunctionCall] = []
        self.learners: list[str] = []
        self.foreign: list[str] = []
        self.pools_rows = False

    def term(self, tree: Tree) -> Any:
        """A term states each remembered constant once: ``center(x)^2``, not ``center(x) * center(x)``."""
        self._bases_in_term = []
        value = self._value(tree)
        if len(set(self._bases_in_term)) < len(self._bases_in_term):
            self.pools_rows = True
        return value

    def _value(self, tree: Tree) -> Any:
        if isinstance(tree, Literal):
            return tree.value
        if isinstance(tree, Name):
            if tree.is_column:
                return self._variables[tree.text]
            return SHORT_LOGICALS[tree.text] if tree.text in SHORT_LOGICALS else resolve(tree.text)
        call = _as_call(tree)
        name = listed_name(call.function)
        if name in _BASES or name in _FACTORS or name in WITH_STATE:
            return self._learn(call)
        arguments = [self._value(argument) for argument in call.arguments]
        keywords = {keyword: self._value(argument) for keyword, argument in call.keywords}
        if name in COMPOSITES:
            mismatch = _mismatch(call.function, COMPOSITES[name], arguments, keywords)
            if mismatch is None:
                return COMPOSITES[name](*arguments, **keywords)
            if name == call.function:  # NumPy's function of that name may still take them
                raise mismatch
        if name in FUNCTIONS:
            if not keywords and FUNCTIONS[name].takes(len(arguments)):
                return calculate(name, *arguments)
            if not call.function.startswith("np."):
                raise ValueError(f"{name}() does not take these arguments")
        return self._foreign(call.function, arguments, keywords)

    def _learn(self, call: FunctionCall) -> Any:
        """A function of one variable that takes constants, such as knots or levels, from the fitted rows."""
        arguments = [self._value(argument) for argument in call.arguments[:1]]
        pooled_before_options = self.pools_rows
        arguments += [self._value(argument) for argument in call.arguments[1:]]
        keywords = {key.lower().replace(".", "_"): self._value(argument) for key, argument in call.keywords}
        if arguments:
            # Options such as knots=quantile(x, 0.5) are worked out once, so they may pool the rows.
            self.pools_rows = pooled_before_options
        elif "x" in keywords:
            arguments = [keywords.pop("x")]
        if uses_rows([*arguments[1:], *keywords.values()]):
            raise ValueError(f"{call.function}() takes one variable, and fixed values for its options")
        self.learners.append(call.function)
        if call.function in WITH_STATE:
            return self._foreign(call.function, arguments, keywords)
        if call.function in _BASES:
            self._bases_in_term.append(call)
        function = (_BASES | _FACTORS)[call.function]
        arguments = [Sample(self._rows), *arguments]
        mismatch = _mismatch(call.function, function, arguments, keywords)
        if mismatch is not None:
            raise mismatch
        return function(*arguments, **keywords)

    def _foreign(self, function: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if not uses_rows([*arguments, *keywords.values()]):
            return call_foreign(function, arguments, keywords, self._rows)
        self.foreign.append(function)
        value = call_foreign(function, arguments, keywords, self._rows)
        if not varies(value):
            self.pools_rows = True
        return value


def _as_call(tree: Operation | FunctionCall) -> FunctionCall:
    """An operator is a function of its operands."""
    if isinstance(tree, FunctionCall):
        return tree
    function = _SIGNS.get(tree.operator, tree.operator) if len(tree.operands) == 1 else tree.operator
    return FunctionCall(function, tree.operands)


def _mismatch(
    name: str, function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]
) -> ValueError | None:
    """The error to raise if a function does not take these arguments."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        return ValueError(f"{name}() does not take these arguments ({error})")
    return None
