"""A design column as a tree of arithmetic on a subject's own values, with every fitted constant in it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.operations import FUNCTIONS

# What a spline does past its boundary: give no value, continue its last polynomial, continue its tangent,
# keep its last value, or be 0.
BEYOND = ("refuse", "extend", "linear", "clip", "zero")


class Fault(StrEnum):
    """Why a row has no value. Each completes a sentence about a variable or a term."""

    MISSING = "is missing"
    UNKNOWN_LEVEL = "has a level that the fitted data did not have"
    NOT_NUMERIC = "is not a number"
    NOT_FINITE = "is infinite or undefined"
    OUTSIDE_SPLINE = "is beyond the range of its spline"


@dataclass(frozen=True)
class VariableValues:
    """Floats for a numeric variable, and positions among its levels for any other."""

    values: Mapping[str, Array]
    size: int
    faults: dict[Fault, Array] = field(default_factory=dict)  # why nodes gave NaN, as masks

    def blame(self, fault: Fault, mask: Array) -> None:
        self.faults[fault] = self.faults.get(fault, False) | mask


class Node(ABC):
    """A step of arithmetic. The fields of each kind are its stored form, so their names must not change."""

    @abstractmethod
    def compute(self, rows: VariableValues) -> Array:
        """A value per row, or one for all."""

    def column(self, rows: VariableValues) -> Array:
        """A value per row, which is NaN or infinite where it is undefined."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.compute(rows), rows.size)


@dataclass(frozen=True)
class Constant(Node):
    """The same number for every subject."""

    value: float

    def compute(self, rows: VariableValues) -> Array:
        return np.asarray(self.value, dtype=float)


@dataclass(frozen=True)
class Variable(Node):
    """A subject's value in one column of the data."""

    name: str

    def compute(self, rows: VariableValues) -> Array:
        return rows.values[self.name]


@dataclass(frozen=True)
class ByLevel(Node):
    """A number for each level of a categorical variable: an indicator, a contrast or a score."""

    name: str
    values: tuple[float, ...]

    def compute(self, rows: VariableValues) -> Array:
        return np.array(self.values, dtype=float)[rows.values[self.name]]


@dataclass(frozen=True)
class Apply(Node):
    """One of ``FUNCTIONS``, of other nodes."""

    function: str
    of: tuple[Node, ...]

    def compute(self, rows: VariableValues) -> Array:
        return FUNCTIONS[self.function].compute(*(node.compute(rows) for node in self.of))


@dataclass(frozen=True)
class Recode(Node):
    """As ``ByLevel``, for a factor made from computed numbers. Its ``levels`` rise."""

    of: Node
    levels: tuple[float, ...]
    values: tuple[float, ...]

    def compute(self, rows: VariableValues) -> Array:
        x = self.of.column(rows)
        levels = np.array(self.levels)
        position = np.minimum(np.searchsorted(levels, x), len(levels) - 1)
        known = levels[position] == x
        rows.blame(Fault.UNKNOWN_LEVEL, ~known & np.isfinite(x))
        return np.where(known, np.array(self.values)[position], np.nan)


@dataclass(frozen=True)
class Polynomial(Node):
    """The last of p[k + 1] = (x - centres[k]) p[k] - ratios[k] p[k - 1], from p[0] = 1 and p[-1] = 0."""

    of: Node
    centres: tuple[float, ...]
    ratios: tuple[float, ...]

    def compute(self, rows: VariableValues) -> Array:
        x = self.of.compute(rows)
        previous = np.zeros(())
        current = np.ones(())
        for centre, ratio in zip(self.centres, self.ratios, strict=True):
            following = (x - centre) * current - ratio * previous
            previous = current
            current = following
        return current


@dataclass(frozen=True)
class Spline(Node):
    """A sum of B-splines. ``knots`` rise and hold each boundary once; ``beyond`` says what lies past them."""

    of: Node
    knots: tuple[float, ...]
    degree: int
    coefficients: tuple[float, ...]
    beyond: str

    def compute(self, rows: VariableValues) -> Array:
        x = self.of.column(rows)
        curve = b_spline(self.knots, self.degree, np.array(self.coefficients))
        if self.beyond == "extend":
            return curve(x)
        low = self.knots[0]
        high = self.knots[-1]
        inside = np.clip(x, low, high)
        values = curve(inside)
        outside = (x < low) | (x > high)
        if self.beyond == "linear":
            values[outside] += curve(inside[outside], nu=1) * (x - inside)[outside]
        elif self.beyond == "zero":
            values[outside] = 0
        elif self.beyond == "refuse":
            values[outside] = np.nan
            rows.blame(Fault.OUTSIDE_SPLINE, outside & np.isfinite(x))
        return values


def b_spline(knots: tuple[float, ...], degree: int, coefficients: Array) -> Any:
    """SciPy's spline, whose boundary knots are repeated ``degree`` more times."""
    from scipy.interpolate import BSpline

    return BSpline(np.pad(knots, degree, mode="edge"), coefficients, degree)


def apply(function: str, *of: Node | float) -> Node:
    """``Apply``, worked out at once if it is of constants."""
    operands = tuple(operand if isinstance(operand, Node) else Constant(float(operand)) for operand in of)
    node = Apply(function, operands)
    if all(isinstance(operand, Constant) for operand in operands):
        return Constant(float(node.column(VariableValues({}, 1))[0]))
    return node
