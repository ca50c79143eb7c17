"""The named columns of a design: they span what R's ``model.matrix`` spans, without its redundant columns.

A factor's indicators span the same space as its contrasts and a constant. So the term ``a:b`` of two factors
is a sum of *pieces*, each a product of contrasts: 1, a, b and a:b. A term brings only those pieces that no
earlier term did. They are then merged into as few *blocks* as possible, which give the columns.
"""

import math
from collections.abc import Collection, Iterator
from functools import partial, reduce
from itertools import product
from typing import TypeAlias

from clusroc.formulas.expressions.compiler import Compiler
from clusroc.formulas.expressions.crossing import Crossing, expand, with_parents
from clusroc.formulas.expressions.factors import factor_columns
from clusroc.formulas.expressions.nodes import Constant, Node, apply
from clusroc.formulas.expressions.parsing import Tree, name_of
from clusroc.formulas.expressions.values import Basis, Factor, NumericColumn, TooWideError, Varying, varies
from clusroc.limits import MAX_DESIGN_COLUMNS

# Variables to multiply, and whether each is coded by contrasts. The empty block is the intercept.
Block: TypeAlias = dict[Tree, bool]


def design_columns(tree: Tree, compiler: Compiler) -> list[tuple[str, Node]]:
    """The name and the arithmetic of each column of a formula's right side."""
    has_intercept, terms = expand(tree)
    if len(terms) > MAX_DESIGN_COLUMNS:
        raise TooWideError
    values = _compiled_variables(terms, compiler)
    factors = {variable for variable, value in values.items() if isinstance(value, Factor)}
    logicals = {
        variable
        for variable, value in values.items()
        if isinstance(value, NumericColumn) and value.is_logical
    }
    full_bases = {
        variable for variable, value in values.items() if isinstance(value, Basis) and value.sums_to_one
    }
    blocks, span = _blocks(has_intercept, terms, factors | logicals, full_bases)
    # Where it is the same model, a logical stays one column and a nested term follows its parent's.
    plainer_blocks, plainer_span = _blocks(*expand(with_parents(tree)), factors, full_bases)
    if plainer_span == span:
        blocks = [block | dict.fromkeys(logicals & set(block), True) for block in plainer_blocks]

    columns: list[tuple[str, Node]] = []
    for block in blocks:
        codings = [
            _coded(variable, values[variable], by_contrasts) for variable, by_contrasts in block.items()
        ]
        if len(columns) + math.prod(map(len, codings)) > MAX_DESIGN_COLUMNS:
            raise TooWideError
        columns += _products(codings) if block else [("Intercept", Constant(1.0))]
    return columns


def _compiled_variables(terms: list[Crossing], compiler: Compiler) -> dict[Tree, Varying]:
    variables = dict.fromkeys(variable for term in terms for variable in term)
    values = {variable: compiler.term(variable) for variable in variables}
    for variable, value in values.items():
        if not varies(value):
            raise ValueError(f"{name_of(variable)!r} is not a covariate; put arithmetic inside I()")
        if isinstance(value, Factor) and len(value.levels) == 1:
            raise ValueError(f"{name_of(variable)!r} is constant")
    return values


def _blocks(
    has_intercept: bool, terms: list[Crossing], factors: Collection[Tree], full_bases: Collection[Tree]
) -> tuple[list[Block], set[frozenset[Tree]]]:
    """The blocks, and the pieces that they span. The ``full_bases`` span a constant, as indicators do."""
    blocks: list[Block] = [{}] if has_intercept else []
    span: set[frozenset[Tree]] = {frozenset()} if has_intercept else set()
    needs_constant = not has_intercept  # R then gives the formula's first factor all its indicators
    for position, term in enumerate(terms):
        codable = [variable for variable in term if variable in factors or variable in full_bases]
        if 2 ** len(codable) > 2 * MAX_DESIGN_COLUMNS:
            raise TooWideError
        with_constant = set()
        for variable in codable:
            # R's rule: a factor gets contrasts only if the rest of its term lies within an earlier term.
            rest = set(term) - {variable}
            if variable in full_bases or not any(rest <= set(earlier) for earlier in terms[:position]):
                with_constant.add(variable)
            if needs_constant and variable in factors:
                with_constant.add(variable)
                needs_constant = False
        pieces = _pieces(term, codable, with_constant)
        blocks += _merged([piece for piece in pieces if frozenset(piece) not in span])
        span.update(map(frozenset, pieces))
    return blocks, span


def _pieces(term: Crossing, codable: Collection[Tree], with_constant: Collection[Tree]) -> list[Block]:
    """The term with and without each variable whose columns span a constant."""
    choices = [(True, False) if variable in with_constant else (True,) for variable in term]
    pieces = []
    for choice in product(*choices):
        kept = [variable for variable, is_kept in zip(term, choice, strict=True) if is_kept]
        pieces.append({variable: variable in codable for variable in kept})
    return pieces


def _merged(pieces: list[Block]) -> list[Block]:
    """A piece with a factor's contrasts and the piece without that factor make one with its indicators."""
    merged: list[Block] = []
    for piece in sorted(pieces, key=len):
        for smaller in merged:
            extra = [variable for variable in piece if variable not in smaller]
            if len(extra) == 1 and piece[extra[0]] and smaller.items() <= piece.items():
                merged.remove(smaller)
                merged = _merged([*merged, piece | {extra[0]: False}])
                break
        else:
            merged.append(piece)
    return merged


def _coded(variable: Tree, value: Varying, by_contrasts: bool) -> dict[str, Node]:
    """One variable's columns, by name."""
    name = name_of(variable)
    if isinstance(value, Factor):
        return factor_columns(name, value, by_contrasts)
    if isinstance(value, Basis):
        columns = [(f"{name}[{suffix}]", node) for suffix, node in value.columns.items()]
        return dict(columns[1:] if by_contrasts else columns)
    if value.is_logical and not by_contrasts:
        return {f"{name}[False]": apply("!", value.node), f"{name}[True]": value.node}
    return {name: value.node}


def _products(codings: list[dict[str, Node]]) -> Iterator[tuple[str, Node]]:
    """Every product of one column of each variable. The first variable's change fastest, as in R."""
    for backwards in product(*(coding.items() for coding in reversed(codings))):
        names, nodes = zip(*reversed(backwards), strict=True)
        yield ":".join(names), reduce(partial(apply, "*"), nodes)
