"""What an expression in a formula can stand for, besides a plain constant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import ByLevel, Constant, Node, Recode, VariableValues
from clusroc.wording import listing


class TooWideError(Exception):
    """The design would pass the limit on columns, so it is not worked out."""


@dataclass(frozen=True)
class NumericColumn:
    """A number per row. A logical one is 0 or 1."""

    node: Node
    is_logical: bool = False


@dataclass(frozen=True)
class Factor:
    """A label per row: ``levels[i]`` where the ``source`` gives ``keys[i]``.

    The source is a computed number, or the name of a categorical variable, which gives each row's position
    among that variable's levels. A level that no row can have has the key NaN.
    """

    source: Node | str
    keys: Sequence[float]
    levels: Sequence[Any]
    contrasts: Any = None

    def scored(self, scores: Any) -> Node:
        """With a number in place of each level."""
        keys = np.array(self.keys, dtype=float)
        n_used = np.count_nonzero(~np.isnan(keys))
        order = np.argsort(keys)[:n_used]  # NaN sorts last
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


Varying: TypeAlias = NumericColumn | Factor | Basis


@dataclass(frozen=True)
class Sample:
    """The fitted rows, from which a function learns its constants."""

    rows: VariableValues

    def values(self, node: Node) -> Array:
        """Undefined values are left out here, and reported when the design is computed."""
        values = node.column(self.rows)
        finite = np.isfinite(values)
        if not finite.any():
            raise ValueError("a term is infinite or undefined in every row")
        return values[finite]


def varies(value: Any) -> bool:
    """Whether a value differs from row to row, and so is no plain constant."""
    return isinstance(value, Varying)


def as_node(value: Any) -> Node:
    """For arithmetic, in which a logical counts as 0 or 1."""
    if isinstance(value, NumericColumn):
        return value.node
    if isinstance(value, Real):
        return Constant(float(value))
    if isinstance(value, Factor) and value.are_logical:
        return value.scored(value.levels)
    if isinstance(value, Factor):
        raise ValueError(
            f"a factor ({listing(value.levels, 3)}) stands where a number is needed; compare it with == or "
            "%in%, or store it as numbers"
        )
    what = "a term of several columns" if isinstance(value, Basis) else repr(value)
    raise ValueError(f"{what} stands where one number per row is needed")


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
