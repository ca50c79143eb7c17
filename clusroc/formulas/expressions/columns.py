"""The named columns of a design, from the terms of a formula."""

import math
from collections.abc import Iterator
from functools import partial, reduce
from itertools import product

from clusroc.formulas.expressions.compiler import Compiler
from clusroc.formulas.expressions.crossing import TooWideError, blocks, expand, with_parents
from clusroc.formulas.expressions.factors import factor_columns
from clusroc.formulas.expressions.naming import name_of
from clusroc.formulas.expressions.nodes import Constant, Node, apply
from clusroc.formulas.expressions.parsing import Tree
from clusroc.formulas.expressions.values import Basis, Labels, NumericColumn, varies
from clusroc.limits import MAX_DESIGN_COLUMNS


def design_columns(tree: Tree, compiler: Compiler) -> list[tuple[str, Node]]:
    intercept, terms = expand(tree)
    if len(terms) > MAX_DESIGN_COLUMNS:
        raise TooWideError
    values = {one: compiler.term(one) for one in dict.fromkeys(one for term in terms for one in term)}
    for one, value in values.items():
        if not varies(value):
            raise ValueError(f"{name_of(one)!r} is not a covariate; put arithmetic inside I()")
        if isinstance(value, Labels) and len(value.levels) == 1:
            raise ValueError(f"{name_of(one)!r} is constant")
    factors = {one for one, value in values.items() if isinstance(value, Labels)}
    logicals = {one for one, value in values.items() if isinstance(value, NumericColumn) and value.is_logical}
    full_bases = {one for one, value in values.items() if isinstance(value, Basis) and value.sums_to_one}
    chosen, span = blocks(intercept, terms, factors | logicals, full_bases)
    # Where it is the same model, a logical stays one column and a nested term follows its parent's.
    plainer, plainer_span = blocks(*expand(with_parents(tree)), factors, full_bases)
    if plainer_span == span:
        chosen = [block | dict.fromkeys(logicals & set(block), True) for block in plainer]
    columns: list[tuple[str, Node]] = []
    for block in chosen:
        parts = [_coded(name_of(one), values[one], by_contrasts) for one, by_contrasts in block.items()]
        if len(columns) + math.prod(map(len, parts)) > MAX_DESIGN_COLUMNS:
            raise TooWideError
        columns += _products(parts) if parts else [("Intercept", Constant(1.0))]
    return columns


def _coded(name: str, value: NumericColumn | Labels | Basis, by_contrasts: bool) -> dict[str, Node]:
    if isinstance(value, Labels):
        return factor_columns(name, value, by_contrasts)
    if isinstance(value, Basis):
        return {f"{name}[{field}]": node for field, node in list(value.columns.items())[by_contrasts:]}
    if value.is_logical and not by_contrasts:
        return {f"{name}[False]": apply("!", value.node), f"{name}[True]": value.node}
    return {name: value.node}


def _products(parts: list[dict[str, Node]]) -> Iterator[tuple[str, Node]]:
    """The first variable's columns change fastest, as in R."""
    for backwards in product(*(part.items() for part in reversed(parts))):
        names, nodes = zip(*reversed(backwards), strict=True)
        yield ":".join(names), reduce(partial(apply, "*"), nodes)
