"""R's algebra of terms, in Wilkinson and Rogers' notation: which variables a formula crosses.

A *variable* here is any tree that the algebra does not look into, such as ``age`` or ``log(age)``.

==============  ====================
``a * b``       ``a + b + a:b``
``a / b``       ``a + a:b``
``a %in% b``    ``b:a``
``(a + b)^2``   ``(a + b) * (a + b)``
==============  ====================
"""

from collections.abc import Iterable
from itertools import chain, product
from typing import TypeAlias

from clusroc.formulas.expressions.parsing import Literal, Operation, Tree, name_of
from clusroc.formulas.expressions.values import TooWideError
from clusroc.limits import MAX_DESIGN_COLUMNS

Crossing: TypeAlias = tuple[Tree, ...]  # the variables of one term: (a, b) for a:b

_ADDING = ("+", "-")
_CROSSING = (":", "*", "/", "%in%", "^")
_MOST_TERMS = 5 * MAX_DESIGN_COLUMNS  # a formula may make more terms than it keeps, and subtract some


def expand(tree: Tree) -> tuple[bool, list[Crossing]]:
    """Whether there is an intercept, and the other terms, main effects first."""
    expansion = _Expansion()
    terms = expansion.of_sum(tree, adding=True)
    return expansion.has_intercept, sorted(terms, key=len)


def with_parents(tree: Tree) -> Tree:
    """With each ``a %in% b`` read as ``b / a``, which has b's own term too."""
    if not isinstance(tree, Operation) or tree.operator not in (*_ADDING, *_CROSSING):
        return tree
    operands = tuple(map(with_parents, tree.operands))
    if tree.operator == "%in%":
        return Operation("/", operands[::-1])
    return Operation(tree.operator, operands)


class _Expansion:
    """Left to right, as the last 0 or 1 decides the intercept. ``adding`` is False after a minus."""

    def __init__(self) -> None:
        self.has_intercept = True

    def of_sum(self, tree: Tree, adding: bool) -> list[Crossing]:
        first, others = _summands(tree)
        terms = [] if first is None else self._of_product(first, adding)
        for sign, summand in others:
            new_terms = self.of_sum(summand, adding if sign == "+" else not adding)
            terms = _distinct([*terms, *new_terms])
            if sign == "-":
                removed = set(map(frozenset, new_terms))
                terms = [term for term in terms if frozenset(term) not in removed]
        return terms

    def _of_product(self, tree: Tree, adding: bool) -> list[Crossing]:
        if isinstance(tree, Literal) and tree.value in (0, 1):
            self.has_intercept = adding if tree.value == 1 else not adding
            return []
        if not isinstance(tree, Operation) or tree.operator not in _CROSSING:
            return [(tree,)]
        left = self.of_sum(tree.operands[0], adding)
        if tree.operator == "^":
            return _power(left, tree.operands[1])
        right = self.of_sum(tree.operands[1], adding)
        if not left or not right:
            raise ValueError(f"{name_of(tree)!r} needs a covariate on each side; put arithmetic inside I()")
        if tree.operator == "%in%":
            return _crossed([tuple(chain(*right))], left)
        if tree.operator == "/":
            return _distinct([*left, *_crossed([tuple(chain(*left))], right)])
        if tree.operator == "*":
            return _distinct([*left, *right, *_crossed(left, right)])
        return _crossed(left, right)


def _summands(tree: Tree) -> tuple[Tree | None, list[tuple[str, Tree]]]:
    """``a + b - c`` as a and [("+", b), ("-", c)]. The first is None if the sum starts with a sign.

    A loop, since a long sum is too deep a tree for recursion.
    """
    others: list[tuple[str, Tree]] = []
    while isinstance(tree, Operation) and tree.operator in _ADDING:
        others.append((tree.operator, tree.operands[-1]))
        if len(tree.operands) == 1:
            return None, others[::-1]
        tree = tree.operands[0]
    return tree, others[::-1]


def _power(terms: list[Crossing], power: Tree) -> list[Crossing]:
    if not isinstance(power, Literal) or type(power.value) is not int or power.value < 1:
        raise ValueError("outside I(), ^ crosses terms and takes a whole number from 1")
    crossed = terms
    for _ in range(min(power.value, len(terms)) - 1):
        crossed = _crossed(crossed, terms)
    return crossed


def _crossed(left: list[Crossing], right: list[Crossing]) -> list[Crossing]:
    """Each term of one list with each of the other. A variable crossed with itself is itself."""
    return _distinct(tuple(dict.fromkeys(first + second)) for first, second in product(left, right))


def _distinct(terms: Iterable[Crossing]) -> list[Crossing]:
    """The first of each, where a:b and b:a are the same term."""
    by_variables: dict[frozenset[Tree], Crossing] = {}
    for term in terms:
        by_variables.setdefault(frozenset(term), term)
        if len(by_variables) > _MOST_TERMS:
            raise TooWideError
    return list(by_variables.values())
