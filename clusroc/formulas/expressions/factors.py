"""R's functions that make factors, and the columns that code a factor."""

from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.formulas.expressions.nodes import ByLevel, Node, apply
from clusroc.formulas.expressions.values import Factor, NumericColumn, Sample, TooWideError, as_list, as_node
from clusroc.limits import MAX_DESIGN_COLUMNS
from clusroc.variables.labels import find_level
from clusroc.wording import label_text, listing


def coded(sample: Sample, x: Any, contrasts: Any = None, *, levels: Any = None) -> Factor:
    """``C(x, contrasts)``: x as a factor, whatever it was."""
    result = x if isinstance(x, Factor) else _of_numbers(sample, x)
    if result.are_numbers and all(level % 1 == 0 for level in result.levels):
        result = replace(result, levels=[int(level) for level in result.levels])
    if levels is not None:
        result = _in_order(result, as_list(levels))
    return replace(result, contrasts=contrasts)


def factor(
    sample: Sample,
    x: Any,
    levels: Any = None,
    labels: Any = None,
    *,
    ordered: bool = False,
    contrasts: Any = None,
) -> Factor:
    """``factor(x, levels, labels)``. In R, ``ordered`` changes the contrasts, but not what they span."""
    if levels is not None and not isinstance(levels, list):  # as in factor(x, contr.sum)
        contrasts = levels
        levels = None
    result = coded(sample, x, contrasts, levels=levels)
    if labels is None:
        return result
    labels = as_list(labels)
    if len(set(labels)) != len(labels) or len(labels) != len(result.levels):
        raise ValueError(f"labels must give each of {listing(result.levels)} a name of its own")
    return replace(result, levels=labels)


def relevel(sample: Sample, x: Any, ref: Any) -> Factor:
    """With the level ``ref`` first. R reads a number as a position, and text as a level."""
    original = coded(sample, x)
    levels = list(original.levels)
    position = ref - 1 if type(ref) is int else find_level(ref, levels)
    if position is None or not 0 <= position < len(levels):
        raise ValueError(f"ref must be one of {listing(original.levels)} in quotes, or its position")
    reference = levels.pop(position)
    return _in_order(original, [reference, *levels])


def cut(
    sample: Sample, x: Any, breaks: Any, labels: Any = None, include_lowest: bool = False, right: bool = True
) -> Factor:
    """The intervals that the data use. A value's interval is the number of breaks that it has passed."""
    node = as_node(x)
    breaks = sorted(set(as_list(breaks)))
    if len(breaks) < 3:
        raise ValueError("cut() needs the breaks themselves, as in cut(age, c(0, 60, 75, Inf))")
    if len(breaks) > MAX_DESIGN_COLUMNS:
        raise TooWideError
    comparisons = [">" if right else ">=" for _ in breaks]
    if include_lowest and right:
        comparisons[0] = ">="
    elif include_lowest:
        comparisons[-1] = ">"
    # An infinite break cannot be stored, and every value compares with it as 0 does.
    passed = [
        apply(comparison, node if np.isfinite(edge) else 0, edge)
        for comparison, edge in zip(comparisons, breaks, strict=True)
    ]
    interval = reduce(partial(apply, "+"), passed)
    names = [f"({low:g},{high:g}]" if right else f"[{low:g},{high:g})" for low, high in pairwise(breaks)]
    named = factor(sample, Factor(interval, range(1, len(breaks)), names), labels=labels)
    used = np.unique(sample.values(interval)).astype(int).tolist()
    if used[0] == 0 or used[-1] == len(breaks):
        raise ValueError("some values lie outside the breaks of cut(); widen them, as with -Inf and Inf")
    return Factor(interval, used, [named.levels[key - 1] for key in used])


def either(test: Node, yes: Any, no: Any) -> Factor:
    """``ifelse(test, yes, no)`` where each branch is a label or a factor."""
    possible = [*_levels_of(yes), *_levels_of(no)]
    if not all(isinstance(level, str) for level in possible):
        raise ValueError("ifelse() must choose between numbers or between labels")
    levels = sorted(set(possible))

    def position(branch: Any) -> Node | int:
        if isinstance(branch, Factor):
            return branch.scored([levels.index(level) for level in branch.levels])
        return levels.index(branch)

    return Factor(apply("ifelse", test, position(yes), position(no)), range(len(levels)), levels)


def _levels_of(branch: Any) -> list[Any]:
    return list(branch.levels) if isinstance(branch, Factor) else [branch]


def among(x: Factor, wanted: list[Any]) -> NumericColumn:
    """``x %in% wanted``."""
    chosen = {find_level(level, x.levels) for level in wanted}
    is_chosen = [position in chosen for position in range(len(x.levels))]
    return NumericColumn(x.scored(is_chosen), is_logical=True)


def alike(first: Factor, second: Factor) -> NumericColumn:
    """``first == second``, by each one's position among the levels of the first."""
    positions = [find_level(level, first.levels) for level in second.levels]
    of_first = first.scored(range(len(first.levels)))
    of_second = second.scored([-1 if position is None else position for position in positions])
    return NumericColumn(apply("==", of_first, of_second), is_logical=True)


def factor_columns(name: str, x: Factor, by_contrasts: bool) -> dict[str, Node]:
    """A column per level, or per contrast. The default contrasts set each level against the first."""
    levels = list(x.levels)
    if len(levels) > MAX_DESIGN_COLUMNS + 1:
        raise TooWideError
    if x.contrasts is None:
        prefix = "T." if by_contrasts else ""
        indicators = list(zip(levels, np.eye(len(levels)), strict=True))
        kept = indicators[1:] if by_contrasts else indicators
        return {f"{name}[{prefix}{level}]": x.scored(scores) for level, scores in kept}
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    contrasts = x.contrasts() if isinstance(x.contrasts, type) else x.contrasts
    if not isinstance(contrasts, Contrasts):
        contrasts = CustomContrasts(contrasts)
    matrix: Any = contrasts.get_coding_matrix(levels, reduced_rank=by_contrasts)
    template = contrasts.get_factor_format(levels, reduced_rank=by_contrasts)
    return {template.format(name=name, field=field): x.scored(scores) for field, scores in matrix.items()}


def _of_numbers(sample: Sample, x: Any) -> Factor:
    """A level for each value that x takes in the fitted rows."""
    node = as_node(x)
    if isinstance(node, ByLevel) and len(set(node.values)) == len(node.values) and not x.is_logical:
        return Factor(node.name, np.argsort(node.values).tolist(), sorted(node.values))
    keys = np.unique(sample.values(node)).tolist()
    if len(keys) > MAX_DESIGN_COLUMNS + 1:
        raise TooWideError
    if getattr(x, "is_logical", False):
        return Factor(node, keys, [bool(key) for key in keys])
    return Factor(node, keys, keys)


def _in_order(x: Factor, levels: list[Any]) -> Factor:
    """With these levels, which must include those that x has."""
    if len(set(map(label_text, levels))) < len(levels):
        raise ValueError(f"levels names a level twice ({listing(levels)})")
    positions = [find_level(level, x.levels) for level in levels]
    lacking = [level for position, level in enumerate(x.levels) if position not in positions]
    if lacking:
        raise ValueError(f"levels leaves out {listing(lacking)}, which the data have")
    keys = [np.nan if position is None else x.keys[position] for position in positions]
    return replace(x, keys=keys, levels=levels)
