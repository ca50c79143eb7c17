"""R's algebra of terms: which variables a formula crosses, and which factors get contrasts."""

from collections.abc import Collection, Iterable
from itertools import chain, product
from typing import TypeAlias

from clusroc.formulas.expressions.naming import name_of
from clusroc.formulas.expressions.parsing import Literal, Operation, Tree
from clusroc.limits import MAX_DESIGN_COLUMNS

Crossing: TypeAlias = tuple[Tree, ...]
Block: TypeAlias = dict[Tree, bool]  # variables to multiply, and whether each is coded by contrasts

_CROSSING = (":", "*", "/", "%in%", "^")
_MOST_TERMS = 5 * MAX_DESIGN_COLUMNS  # a formula may make more terms than it keeps, and subtract some


class TooWideError(Exception):
    """The design would pass the limit on columns, so it is not worked out."""


def expand(tree: Tree) -> tuple[bool, list[Crossing]]:
    """Whether there is an intercept, and the other terms, main effects first."""
    intercept = [True]
    terms = _terms(tree, intercept, adding=True)
    return intercept[-1], sorted(terms, key=len)


def with_parents(tree: Tree) -> Tree:
    """With each ``a %in% b`` read as ``b / a``, which has b's own term too."""
    if not isinstance(tree, Operation) or tree.operator not in ("+", "-", *_CROSSING):
        return tree
    operands = tuple(map(with_parents, tree.operands))
    return Operation("/", operands[::-1]) if tree.operator == "%in%" else Operation(tree.operator, operands)


def _terms(tree: Tree, intercept: list[bool], adding: bool) -> list[Crossing]:
    signed: list[tuple[str, Tree]] = []
    while isinstance(tree, Operation) and tree.operator in ("+", "-"):
        signed.append((tree.operator, tree.operands[-1]))
        if len(tree.operands) == 1:
            terms = []
            break
        tree = tree.operands[0]
    else:
        terms = _product(tree, intercept, adding)
    for sign, operand in reversed(signed):
        others = _terms(operand, intercept, adding == (sign == "+"))
        removed = set(map(frozenset, others)) if sign == "-" else set()
        terms = [term for term in _distinct([*terms, *others]) if frozenset(term) not in removed]
    return terms


def _product(tree: Tree, intercept: list[bool], adding: bool) -> list[Crossing]:
    if isinstance(tree, Literal) and tree.value in (0, 1):
        intercept.append(adding == bool(tree.value))
        return []
    if not isinstance(tree, Operation) or tree.operator not in _CROSSING:
        return [(tree,)]
    left = _terms(tree.operands[0], intercept, adding)
    if tree.operator == "^":
        return _power(left, tree.operands[1])
    right = _terms(tree.operands[1], intercept, adding)
    if not left or not right:
        raise ValueError(f"{name_of(tree)!r} needs a covariate on each side; put arithmetic inside I()")
    if tree.operator == "%in%":
        return _crossed([tuple(chain(*right))], left)
    if tree.operator == "/":
        return _distinct([*left, *_crossed([tuple(chain(*left))], right)])
    return _distinct(
        [*left, *right, *_crossed(left, right)] if tree.operator == "*" else _crossed(left, right)
    )


def _power(terms: list[Crossing], power: Tree) -> list[Crossing]:
    if not isinstance(power, Literal) or type(power.value) is not int or power.value < 1:
        raise ValueError("outside I(), ^ crosses terms and takes a whole number from 1")
    crossed = terms
    for _ in range(min(power.value, len(terms)) - 1):
        crossed = _crossed(crossed, terms)
    return crossed


def _crossed(left: list[Crossing], right: list[Crossing]) -> list[Crossing]:
    return _distinct(tuple(dict.fromkeys(one + other)) for one, other in product(left, right))


def _distinct(terms: Iterable[Crossing]) -> list[Crossing]:
    found: dict[frozenset[Tree], Crossing] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
        if len(found) > _MOST_TERMS:
            raise TooWideError
    return list(found.values())


def blocks(
    intercept: bool, terms: list[Crossing], factors: Collection[Tree], full_bases: Collection[Tree]
) -> tuple[list[Block], set[frozenset[Tree]]]:
    """Blocks of columns that span what R's design spans, without its redundant columns; and their pieces.

    A factor's indicators span its contrasts and a constant, as do the ``full_bases``. So a term is a sum of
    pieces with and without each factor, and it brings the pieces that no earlier term did.
    """
    found: list[Block] = [{}] if intercept else []
    spanned: set[frozenset[Tree]] = {frozenset()} if intercept else set()
    first_factor = next(((term, one) for term in terms for one in term if one in factors), None)
    for position, term in enumerate(terms):
        coded = [one for one in term if one in factors or one in full_bases]
        if 2 ** len(coded) > 2 * MAX_DESIGN_COLUMNS:
            raise TooWideError
        optional = [
            one
            for one in coded
            if one in full_bases
            or (not intercept and (term, one) == first_factor)
            or not any(set(term) - {one} <= set(earlier) for earlier in terms[:position])
        ]
        choices = [(True, False) if one in optional else (True,) for one in term]
        pieces = [
            {one: one in coded for one, kept in zip(term, choice, strict=True) if kept}
            for choice in product(*choices)
        ]
        found += _merged([piece for piece in pieces if frozenset(piece) not in spanned])
        spanned.update(map(frozenset, pieces))
    return found, spanned


def _merged(pieces: list[Block]) -> list[Block]:
    """A piece with a factor's contrasts and the piece without that factor make one with its indicators."""
    merged: list[Block] = []
    for piece in sorted(pieces, key=len):
        for smaller in merged:
            extra = [one for one in piece if one not in smaller]
            if len(extra) == 1 and piece[extra[0]] and smaller.items() <= piece.items():
                merged.remove(smaller)
                merged = _merged([*merged, piece | {extra[0]: False}])
                break
        else:
            merged.append(piece)
    return merged
