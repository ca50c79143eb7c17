"""What an expression in a formula can stand for, besides a plain constant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import ByLevel, Constant, Node, Recode, VariableValues
from clusroc.wording import listing


@dataclass(frozen=True)
class NumericColumn:
    node: Node
    is_logical: bool = False


@dataclass(frozen=True)
class Labels:
    """A factor, which has ``levels[i]`` where its ``source`` gives ``keys[i]``.

    A variable's name as the source gives positions among its own levels. An unused level's key is NaN.
    """

    source: Node | str
    keys: Sequence[float]
    levels: Sequence[Any]
    contrasts: Any = None

    def scored(self, scores: Any) -> Node:
        """With a number in place of each level."""
        keys = np.array(self.keys, dtype=float)
        order = np.argsort(keys)[: np.count_nonzero(~np.isnan(keys))]
        values = tuple(np.array(scores, dtype=float)[order].tolist())
        if isinstance(self.source, str):
            return ByLevel(self.source, values)
        return Recode(self.source, tuple(keys[order].tolist()), values)

    @property
    def are_numbers(self) -> bool:
        return all(type(level) in (int, float) for level in self.levels)

    @property
    def are_logical(self) -> bool:
        return all(type(level) is bool for level in self.levels)


@dataclass(frozen=True)
class Basis:
    """Several columns, by the suffix of their names. If they sum to one, the first is spare."""

    columns: Mapping[Any, Node]
    sums_to_one: bool = False


@dataclass(frozen=True)
class Sample:
    """The fitted rows, from which a function learns its constants."""

    rows: VariableValues

    def values(self, node: Node) -> Array:
        """Undefined values are left out here, and reported when the design is computed."""
        values = node.column(self.rows)
        if not (finite := np.isfinite(values)).any():
            raise ValueError("a term is infinite or undefined in every row")
        return values[finite]


def varies(value: Any) -> bool:
    return isinstance(value, NumericColumn | Labels | Basis)


def as_node(value: Any) -> Node:
    """For arithmetic, in which a logical counts as 0 or 1."""
    if isinstance(value, NumericColumn):
        return value.node
    if isinstance(value, Real):
        return Constant(float(value))
    if isinstance(value, Labels) and value.are_logical:
        return value.scored(value.levels)
    if isinstance(value, Labels):
        raise ValueError(
            f"a factor ({listing(value.levels, 3)}) stands where a number is needed; compare it with == or "
            "%in%, or store it as numbers"
        )
    found = "a term of several columns" if isinstance(value, Basis) else repr(value)
    raise ValueError(f"{found} stands where one number per row is needed")


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
