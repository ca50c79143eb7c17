"""A score written out as arithmetic in R's notation, from which a reader can compute it."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions import nodes
from clusroc.formulas.terms import Terms
from clusroc.rules.score import class_probabilities, score_of
from clusroc.wording import label_text, unused_name

# The coefficients get as many digits as it takes to give every subject's score to within this.
_PRECISION = 5e-5
_FEWEST_DIGITS = 4
# Constants within a term, such as a spline's knots, can cancel each other, and so keep more.
_TERM_DIGITS = 12
_LONGEST_INLINE = 40
_ROUNDING = 1e-11
_PLAIN_NAME = re.compile(r"[^\W\d_][\w.]*")


class ScoreFormula(NamedTuple):
    """``lines`` are assignments, of which the last gives ``score``."""

    lines: list[str]
    column_names: list[str]  # as the lines call the design's columns
    logit_names: list[str]  # of the log odds of each class after the first
    coefficients: Array  # (columns, K), rounded as in the lines


def write_formula(terms: Terms, coefficients: Array, matrix: Array) -> ScoreFormula:
    """A long column, such as a spline's, gets a line of its own."""
    writer = _Writer(terms)
    lines = []
    column_names = [""]
    for number, (title, node) in enumerate(zip(terms.columns[1:], terms.nodes[1:], strict=True), 1):
        try:
            text = writer.operand(node)
        except _ForeignFunctionError:
            text = title
        if len(text) > max(_LONGEST_INLINE, len(title) + 10):
            name = unused_name(f"term{number}", terms.variables)
            lines.append(f"{name} = {writer.text(node)}")
            text = name
        column_names.append(text)

    rounded = _rounded_coefficients(coefficients, matrix)
    n_classes = coefficients.shape[1]
    suffixes = [""] if n_classes == 2 else range(2, n_classes + 1)
    logit_names = [unused_name(f"logit{suffix}", terms.variables) for suffix in suffixes]
    for name, of_class in zip(logit_names, rounded.T[1:], strict=True):
        lines.append(f"{name} = {_weighted_sum(of_class, column_names, 15)}")
    if n_classes == 2:
        lines.append(f"score = 1 / (1 + exp(-{logit_names[0]}))")
    else:
        odds = ["", *(f"exp({name})" for name in logit_names)]
        numerator = _weighted_sum(range(1, n_classes + 1), odds)
        denominator = _weighted_sum(np.ones(n_classes), odds)
        lines.append(f"score = ({numerator}) / ({denominator})")
    return ScoreFormula(lines, column_names, logit_names, rounded)


def _rounded_coefficients(coefficients: Array, matrix: Array) -> Array:
    exact = score_of(class_probabilities(matrix, coefficients))
    for digits in range(_FEWEST_DIGITS, 16):
        numbers = [float(f"{value:.{digits}g}") for value in coefficients.flat]
        rounded = np.reshape(numbers, coefficients.shape)
        if np.abs(score_of(class_probabilities(matrix, rounded)) - exact).max() < _PRECISION:
            break
    return rounded


def _weighted_sum(weights: Iterable[float], operands: Iterable[str], digits: int = _TERM_DIGITS) -> str:
    """'-3 + 2 * x - y'. The operand "" stands for 1."""
    text = ""
    for weight, operand in zip(weights, operands, strict=True):
        if weight == 0:
            continue
        product = f"{abs(weight):.{digits}g}"
        if operand:
            product = operand if abs(weight) == 1 else f"{product} * {operand}"
        if text:
            text += f" - {product}" if weight < 0 else f" + {product}"
        else:
            text = f"-{product}" if weight < 0 else product
    return text or "0"


def _shifted(operand: str, origin: float) -> str:
    """'(x - 3)'."""
    return f"({_weighted_sum([1, -origin], [operand, ''])})"


def _power(operand: str, exponent: int) -> str:
    return {0: "", 1: operand}.get(exponent, f"{operand}^{exponent}")


def _level_text(level: Any) -> str:
    if isinstance(level, bool):
        return str(level).upper()
    if isinstance(level, int | float):
        return label_text(level)
    return json.dumps(str(level), ensure_ascii=False)


class _ForeignFunctionError(Exception):
    """A column calls a function from outside the formula language. Its name must then speak for it."""


class _Writer:
    """Writes the nodes of some terms."""

    def __init__(self, terms: Terms) -> None:
        self._levels = terms.levels

    def operand(self, node: nodes.Node) -> str:
        """In brackets, unless it needs none beside an operator."""
        text = self.text(node)
        match node:
            case nodes.Variable():
                return text
            case nodes.Constant(value) if value >= 0:
                return text
            case nodes.Apply(function) if function[0].isalpha() and function not in ("negative", "exp2"):
                return text
            case nodes.ByLevel(_, values) if np.count_nonzero(values) == 1 and sum(values) == 1:
                return text
        return f"({text})"

    def text(self, node: nodes.Node) -> str:
        match node:
            case nodes.Constant(value):
                return _weighted_sum([value], [""])
            case nodes.Variable(name):
                return name if _PLAIN_NAME.fullmatch(name) else f"`{name}`"
            case nodes.ByLevel(name, values):
                variable = self.text(nodes.Variable(name))
                indicators = [f"({variable} == {_level_text(level)})" for level in self._levels[name]]
                return _weighted_sum(values, indicators)
            case nodes.Recode(of, levels, values):
                return _weighted_sum(values, [f"({self.operand(of)} == {level!r})" for level in levels])
            case nodes.Apply():
                return self._applied(node)
            case nodes.Polynomial():
                return self._polynomial(node)
            case nodes.Spline():
                return self._spline(node)
        raise _ForeignFunctionError

    def _applied(self, node: nodes.Apply) -> str:
        function = node.function
        operands = list(map(self.operand, node.of))
        prefixes = {"negative": "-", "!": "!", "exp2": "2^"}
        if function in prefixes:
            return prefixes[function] + operands[0]
        if function == "%in%":
            return f"{operands[0]} %in% c({', '.join(operands[1:])})"
        if function[0].isalpha():
            return f"{function}({', '.join(map(self.text, node.of))})"
        return "^".join(operands) if function == "^" else f" {function} ".join(operands)

    def _polynomial(self, node: nodes.Polynomial) -> str:
        """In powers of the distance from the first centre, by the node's own recurrence."""
        origin = node.centres[0]
        x = np.polynomial.Polynomial([origin, 1])
        previous = np.polynomial.Polynomial([0])
        current = np.polynomial.Polynomial([1])
        for centre, ratio in zip(node.centres, node.ratios, strict=True):
            following = (x - centre) * current - ratio * previous
            previous = current
            current = following
        distance = _shifted(self.operand(node.of), origin)
        return _weighted_sum(current.coef, [_power(distance, power) for power in range(len(current.coef))])

    def _spline(self, node: nodes.Spline) -> str:
        """As truncated powers: Taylor's polynomial at the first knot, and what changes at each later one.

        At a knot t that occurs m times, the top m derivatives jump. A jump J in the r-th derivative adds
        J (x − t)₊^r / r!.
        """
        from scipy.interpolate import PPoly

        curve = nodes.b_spline(node.knots, node.degree, np.array(node.coefficients))
        pieces = PPoly.from_spline(curve)
        low = node.knots[0]
        high = node.knots[-1]
        x = self.operand(node.of)
        inside = x
        if node.beyond in ("linear", "clip"):
            inside = f"pmin(pmax({x}, {low:.{_TERM_DIGITS}g}), {high:.{_TERM_DIGITS}g})"

        weights = []
        operands = []
        for order in range(node.degree + 1):
            weight = float(pieces(low, order)) / math.factorial(order)
            is_rounding = abs(weight) * (high - low) ** order < _ROUNDING
            weights.append(0.0 if is_rounding else weight)
            operands.append(_power(_shifted(inside, low), order))
        for knot in sorted(set(node.knots) - {low, high}):
            for order in range(max(node.degree + 1 - node.knots.count(knot), 0), node.degree + 1):
                jump = pieces(knot, order) - pieces(np.nextafter(knot, -np.inf), order)
                weights.append(float(jump) / math.factorial(order))
                distance = _shifted(inside, knot)
                operands.append(_power(f"pmax({distance[1:-1]}, 0)", order) or f"({distance} >= 0)")
        if node.beyond == "linear":
            weights += [float(curve(low, nu=1)), float(curve(high, nu=1))]
            operands += [f"pmin({_shifted(x, low)[1:-1]}, 0)", f"pmax({_shifted(x, high)[1:-1]}, 0)"]
        text = _weighted_sum(weights, operands)
        if node.beyond == "zero":
            return f"({text}) * ({_shifted(x, low)} >= 0) * ({_shifted(x, high)} <= 0)"
        return text
