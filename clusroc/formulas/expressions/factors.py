"""Functions that make factors, and the columns that code a factor."""

from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.formulas.expressions.crossing import TooWideError
from clusroc.formulas.expressions.nodes import ByLevel, Node, apply
from clusroc.formulas.expressions.values import Labels, NumericColumn, Sample, as_list, as_node
from clusroc.limits import MAX_DESIGN_COLUMNS
from clusroc.variables.labels import find_level
from clusroc.wording import label_text, listing


def coded(sample: Sample, x: Any, contrasts: Any = None, *, levels: Any = None) -> Labels:
    """``C``."""
    found = x if isinstance(x, Labels) else _of_numbers(sample, x)
    if found.are_numbers and all(level % 1 == 0 for level in found.levels):
        found = replace(found, levels=[int(level) for level in found.levels])
    if levels is not None:
        found = _in_order(found, as_list(levels))
    return replace(found, contrasts=contrasts)


def factor(
    sample: Sample,
    x: Any,
    levels: Any = None,
    labels: Any = None,
    *,
    ordered: bool = False,
    contrasts: Any = None,
) -> Labels:
    """Whether a factor is ordered changes its contrasts in R, but not what they span."""
    if levels is not None and not isinstance(levels, list):
        levels, contrasts = None, levels
    found = coded(sample, x, contrasts, levels=levels)
    if labels is not None and not len(set(as_list(labels))) == len(as_list(labels)) == len(found.levels):
        raise ValueError(f"labels must give each of {listing(found.levels)} a name of its own")
    return found if labels is None else replace(found, levels=as_list(labels))


def relevel(sample: Sample, x: Any, ref: Any) -> Labels:
    found = coded(sample, x)
    # R reads a number as a position, and text as a level.
    levels = list(found.levels)
    position = ref - 1 if type(ref) is int else find_level(ref, levels)
    if position is None or not 0 <= position < len(levels):
        raise ValueError(f"ref must be one of {listing(found.levels)} in quotes, or its position")
    first = levels.pop(position)
    return _in_order(found, [first, *levels])


def cut(
    sample: Sample, x: Any, breaks: Any, labels: Any = None, include_lowest: bool = False, right: bool = True
) -> Labels:
    node, breaks = as_node(x), sorted(set(as_list(breaks)))
    if len(breaks) < 3:
        raise ValueError("cut() needs the breaks themselves, as in cut(age, c(0, 60, 75, Inf))")
    if len(breaks) > MAX_DESIGN_COLUMNS:
        raise TooWideError
    tests = [">" if right else ">="] * len(breaks)
    if include_lowest:
        tests[0 if right else -1] = ">=" if right else ">"
    passed = [
        apply(test, node, edge) if np.isfinite(edge) else apply(test, 0, edge)
        for test, edge in zip(tests, breaks, strict=True)
    ]
    position = reduce(partial(apply, "+"), passed)
    names = [f"({low:g},{high:g}]" if right else f"[{low:g},{high:g})" for low, high in pairwise(breaks)]
    named = factor(sample, Labels(position, range(1, len(breaks)), names), labels=labels)
    used = np.unique(sample.values(position)).astype(int).tolist()
    if used[0] == 0 or used[-1] == len(breaks):
        raise ValueError("some values lie outside the breaks of cut(); widen them, as with -Inf and Inf")
    return Labels(position, used, [named.levels[key - 1] for key in used])


def either(test: Node, yes: Any, no: Any) -> Labels:
    """``ifelse`` between labels."""
    branches = [one.levels if isinstance(one, Labels) else [one] for one in (yes, no)]
    if not all(isinstance(level, str) for levels in branches for level in levels):
        raise ValueError("ifelse() must choose between numbers or between labels")
    levels = sorted({*branches[0], *branches[1]})
    scores = [[levels.index(level) for level in branch] for branch in branches]
    nodes = [
        one.scored(score) if isinstance(one, Labels) else score[0]
        for one, score in zip((yes, no), scores, strict=True)
    ]
    return Labels(apply("ifelse", test, *nodes), range(len(levels)), levels)


def among(labels: Labels, wanted: list[Any]) -> NumericColumn:
    chosen = {find_level(one, labels.levels) for one in wanted}
    return NumericColumn(labels.scored([position in chosen for position in range(len(labels.levels))]), True)


def alike(first: Labels, second: Labels) -> NumericColumn:
    positions = [find_level(level, first.levels) for level in second.levels]
    theirs = second.scored([-1 if position is None else position for position in positions])
    return NumericColumn(apply("==", first.scored(range(len(first.levels))), theirs), True)


def factor_columns(name: str, labels: Labels, by_contrasts: bool) -> dict[str, Node]:
    levels = list(labels.levels)
    if len(levels) > MAX_DESIGN_COLUMNS + 1:
        raise TooWideError
    if labels.contrasts is None:
        fields = [f"T.{level}" if by_contrasts else level for level in levels]
        coding = list(zip((f"{name}[{field}]" for field in fields), np.eye(len(levels)), strict=True))
        return {column: labels.scored(scores) for column, scores in coding[by_contrasts:]}
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    contrasts = labels.contrasts() if isinstance(labels.contrasts, type) else labels.contrasts
    contrasts = contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)
    matrix: Any = contrasts.get_coding_matrix(levels, reduced_rank=by_contrasts)
    template = contrasts.get_factor_format(levels, reduced_rank=by_contrasts)
    return {
        template.format(name=name, field=field): labels.scored(scores) for field, scores in matrix.items()
    }


def _of_numbers(sample: Sample, x: Any) -> Labels:
    node = as_node(x)
    if isinstance(node, ByLevel) and len(set(node.values)) == len(node.values) and not x.is_logical:
        return Labels(node.name, np.argsort(node.values).tolist(), sorted(node.values))
    keys = np.unique(sample.values(node)).tolist()
    if len(keys) > MAX_DESIGN_COLUMNS + 1:
        raise TooWideError
    return Labels(node, keys, [bool(key) for key in keys] if getattr(x, "is_logical", False) else keys)


def _in_order(found: Labels, levels: list[Any]) -> Labels:
    if len(set(map(label_text, levels))) < len(levels):
        raise ValueError(f"levels names a level twice ({listing(levels)})")
    positions = [find_level(level, found.levels) for level in levels]
    if lacking := [level for position, level in enumerate(found.levels) if position not in positions]:
        raise ValueError(f"levels leaves out {listing(lacking)}, which the data have")
    keys = [np.nan if position is None else found.keys[position] for position in positions]
    return replace(found, keys=keys, levels=levels)
