"""Nodes as JSON-ready data, and back. What is read comes from strangers, so every part is checked."""

import math
import re
import reprlib
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from clusroc.errors import InputError
from clusroc.formulas.expressions import nodes
from clusroc.formulas.expressions.operations import FUNCTIONS
from clusroc.limits import MAX_DESIGN_COLUMNS, MAX_SPLINE_DEGREE, MAX_TERM_DEPTH, MAX_TERM_SIZE
from clusroc.wording import label_text, listing

_LONGEST_LIST = 2 * MAX_DESIGN_COLUMNS
_LONGEST_TEXT = 10_000
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # JSON can spell one, but nothing can print it


class UnlistedError(Exception):
    """A node calls the named function, which is not on the fixed list."""


class DamagedError(InputError):
    """Stored data are not as their format says. ``fault`` tells how."""

    fault = ""


def written(node: Any) -> Any:
    """A node as numbers, text, lists and dicts. `NodeReader` reads it back."""
    match node:
        case nodes.Constant(value):
            return value
        case nodes.Variable(name):
            return {"variable": name}
        case nodes.ByLevel(name, values):
            return {"variable": name, "by_level": list(values)}
        case nodes.Apply(function, of):
            return {"function": function, "of": [written(operand) for operand in of]}
        case nodes.Recode() | nodes.Polynomial() | nodes.Spline():
            state = {key: list(part) if isinstance(part, tuple) else part for key, part in vars(node).items()}
            return {"function": type(node).__name__.lower(), **state, "of": [written(node.of)]}
    raise UnlistedError(node.function)


def written_label(label: Any) -> Any:
    """Any but a plain label, such as an interval, is matched by its text."""
    is_plain = type(label) in (bool, int) or (type(label) is float and math.isfinite(label))
    return label if is_plain else str(label)


def require(condition: object, where: str, needed: str, entry: Any) -> None:
    """Unless the condition holds, refuse the data: "<where> must be <needed>, not <entry>"."""
    if condition:
        return
    fault = f"{where} must be {needed}, not {_brief(entry)}"
    error = DamagedError(f"The stored terms cannot be used: {fault}.")
    error.fault = fault
    raise error


def _brief(entry: Any) -> str:
    if type(entry) is int and abs(entry) > 10**30:  # Python refuses to print the longest
        return "a huge number"
    if type(entry) in (list, dict):
        return f"a {type(entry).__name__} of {len(entry):,}"
    return reprlib.repr(entry)


def read_fields(entry: Any, where: str, *keys: str) -> list[Any]:
    """The values of an object that has exactly these keys."""
    require(type(entry) is dict, where, f"an object with the keys {listing(keys)}", entry)
    for key in entry:
        require(key in keys, f"each key of {where}", f"one of {listing(keys)}", key)
    for key in keys:
        require(key in entry, where, f"an object with the key {key!r}", entry)
    return [entry[key] for key in keys]


def read_list(entry: Any, where: str, least: int = 1, most: int = _LONGEST_LIST) -> list[Any]:
    size = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    require(type(entry) is list and least <= len(entry) <= most, where, f"a list of {size}", entry)
    return entry


def read_text(entry: Any, where: str) -> str:
    require(type(entry) is str and len(entry) <= _LONGEST_TEXT, where, "a short text", entry)
    require(not _HALF_CHARACTER.search(entry), where, "Unicode text", entry)
    return entry


def read_number(entry: Any, where: str) -> float:
    finite = math.isfinite(entry) if type(entry) is float else type(entry) is int and abs(entry) < 1e308
    require(finite, where, "a finite number", entry)
    return float(entry)


def read_numbers(entry: Any, where: str, least: int = 1, most: int = _LONGEST_LIST) -> tuple[float, ...]:
    return tuple(read_number(item, f"each of {where}") for item in read_list(entry, where, least, most))


def read_labels(entry: Any, where: str, least: int = 1, most: int = _LONGEST_LIST) -> list[Any]:
    labels = list(read_list(entry, where, least, most))
    for label in labels:
        if type(label) is str:
            read_text(label, f"each of {where}, if not text,")
        elif type(label) is not bool:
            read_number(label, f"each of {where}, if not text,")
    require(len(set(labels)) == len(labels), where, "distinct", tuple(map(label_text, labels)))
    return labels


class NodeReader:
    """Reads the columns of one description, which share a limit on their size."""

    def __init__(self, variables: Collection[str], levels: Mapping[str, list[Any]]) -> None:
        self._variables = variables
        self._levels = levels
        self._size = 0

    def read(self, entry: Any, where: str, depth: int = 1) -> nodes.Node:
        self._spend(1)
        require(depth <= MAX_TERM_DEPTH, f"the depth of {where}", f"at most {MAX_TERM_DEPTH}", depth)
        if type(entry) is not dict:
            return nodes.Constant(read_number(entry, f"a constant in {where}"))
        if "function" not in entry:
            return self._variable(entry, f"a variable in {where}")
        name = read_text(entry["function"], f"a function in {where}")
        fitted = {"recode": self._recode, "polynomial": self._polynomial, "spline": self._spline}
        require(name in FUNCTIONS or name in fitted, f"a function in {where}", "on the fixed list", name)
        here = f"{name!r} in {where}"
        operands = read_list(entry.get("of"), f"'of' of {here}")
        of = [self.read(operand, where, depth + 1) for operand in operands]
        fits = len(of) == 1 if name in fitted else FUNCTIONS[name].takes(len(of))
        require(fits, f"the number of arguments of {here}", "what that function takes", len(of))
        if name in fitted:
            return fitted[name](of[0], entry, here)
        read_fields(entry, here, "function", "of")
        return nodes.Apply(name, tuple(of))

    def _spend(self, passes: int) -> None:
        """The size counts passes over the rows, so that it bounds the time of an evaluation too."""
        self._size += passes
        require(
            self._size <= MAX_TERM_SIZE, "their size", f"at most {MAX_TERM_SIZE:,} operations", self._size
        )

    def _variable(self, entry: dict[str, Any], where: str) -> nodes.Node:
        name = read_text(entry.get("variable"), f"the name of {where}")
        require(name in self._variables, where, "among the variables", name)
        if name not in self._levels:
            return nodes.Variable(*read_fields(entry, where, "variable"))
        size = len(self._levels[name])
        _, values = read_fields(entry, where, "variable", "by_level")
        return nodes.ByLevel(name, read_numbers(values, f"'by_level' of {where}", size, size))

    def _recode(self, of: nodes.Node, entry: dict[str, Any], where: str) -> nodes.Node:
        levels, values = read_fields(entry, where, "function", "of", "levels", "values")[2:]
        levels = read_numbers(levels, f"the levels of {where}")
        require(all(a < b for a, b in pairwise(levels)), f"the levels of {where}", "rising", levels)
        values = read_numbers(values, f"the values of {where}", len(levels), len(levels))
        return nodes.Recode(of, levels, values)

    def _polynomial(self, of: nodes.Node, entry: dict[str, Any], where: str) -> nodes.Node:
        centres, ratios = read_fields(entry, where, "function", "of", "centres", "ratios")[2:]
        centres = read_numbers(centres, f"the centres of {where}")
        degree = len(centres)
        self._spend(degree)
        return nodes.Polynomial(of, centres, read_numbers(ratios, f"the ratios of {where}", degree, degree))

    def _spline(self, of: nodes.Node, entry: dict[str, Any], where: str) -> nodes.Node:
        keys = ("function", "of", "knots", "degree", "coefficients", "beyond")
        knots, degree, coefficients, beyond = read_fields(entry, where, *keys)[2:]
        knots = read_numbers(knots, f"the knots of {where}", 2)
        are_rising = knots[0] < knots[-1] and list(knots) == sorted(knots)
        require(are_rising, f"the knots of {where}", "rising", knots)
        usable = type(degree) is int and 0 <= degree <= MAX_SPLINE_DEGREE
        require(usable, f"the degree of {where}", f"a whole number up to {MAX_SPLINE_DEGREE}", degree)
        require(beyond in nodes.BEYOND, f"'beyond' of {where}", f"one of {listing(nodes.BEYOND)}", beyond)
        self._spend(degree**2)
        size = len(knots) + degree - 1
        coefficients = read_numbers(coefficients, f"the coefficients of {where}", size, size)
        return nodes.Spline(of, knots, degree, coefficients, beyond)
