"""Functions that learn constants from the fitted rows: scaling, polynomials and splines."""

from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.nodes import Node, Polynomial, Spline, apply, b_spline
from clusroc.formulas.expressions.values import Basis, NumericColumn, Sample, TooWideError, as_list, as_node
from clusroc.limits import MAX_DESIGN_COLUMNS, MAX_SPLINE_DEGREE

_EXTRAPOLATIONS = {"raise": "refuse", "na": "refuse", "extend": "extend", "clip": "clip", "zero": "zero"}


def scale(sample: Sample, x: Any, center: Any = True, scale: Any = True, ddof: float = 1) -> NumericColumn:
    """R's (x - center) / scale. True takes the mean or the SD from the data, and False skips that step."""
    node = as_node(x)
    if center is True:
        center = sample.values(node).mean()
    if center is not False:
        node = apply("-", node, center)
    if scale is True:
        values = sample.values(node)
        scale = np.sqrt(np.sum(values**2) / (len(values) - ddof))
    return NumericColumn(node if scale is False else apply("/", node, scale))


def center(sample: Sample, x: Any) -> NumericColumn:
    return scale(sample, x, scale=False)


def standardize(
    sample: Sample, x: Any, center: Any = True, rescale: Any = True, ddof: float = 0
) -> NumericColumn:
    """formulaic's name for `scale`, whose SD has the divisor n."""
    return scale(sample, x, center, rescale, ddof)


def poly(sample: Sample, x: Any, degree: Any = 1, raw: bool = False) -> Basis:
    """R's orthonormal polynomials over the fitted rows, by the three-term (Stieltjes) recurrence.

    p[k + 1] = (x - centres[k]) p[k] - ratios[k] p[k - 1], where centres[k] = sum(x p[k]^2) / sum(p[k]^2) and
    ratios[k] = sum(p[k]^2) / sum(p[k - 1]^2). Column k is p[k] over its norm.
    """
    node = as_node(x)
    degree = _whole_number("degree", degree, least=1)
    if raw:
        return Basis({power - 1: apply("^", node, power) for power in range(1, degree + 1)})
    values = sample.values(node)
    if degree >= len(np.unique(values)):
        raise ValueError(f"a polynomial of degree {degree} needs more than {degree} distinct values")
    centres = []
    ratios = [0.0]
    columns = {}
    squares = np.ones_like(values)
    for power in range(1, degree + 1):
        centres.append(float(np.sum(values * squares) / np.sum(squares)))
        monic = Polynomial(node, tuple(centres), tuple(ratios))
        previous_total = np.sum(squares)
        squares = sample.values(monic) ** 2
        ratios.append(float(np.sum(squares) / previous_total))
        columns[power] = apply("/", monic, np.sqrt(np.sum(squares)))
    return Basis(columns)


def bs(
    sample: Sample,
    x: Any,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
    *,
    boundary_knots: Any = None,
    include_intercept: bool = False,
) -> Basis:
    """The B-spline basis, with the arguments of both R's ``splines::bs`` and formulaic's ``bs``."""
    node = as_node(x)
    degree = _whole_number("degree", degree, least=0)
    intercept = intercept or include_intercept
    if extrapolation not in _EXTRAPOLATIONS or degree > MAX_SPLINE_DEGREE:
        raise ValueError(
            f"bs() takes a degree up to {MAX_SPLINE_DEGREE} and extrapolation among {list(_EXTRAPOLATIONS)}"
        )
    values = sample.values(node)
    low, high = _boundary(values, boundary_knots)
    if lower_bound is not None:
        low = lower_bound
    if upper_bound is not None:
        high = upper_bound
    if extrapolation != "extend" or boundary_knots is not None:
        values = values[(values >= low) & (values <= high)]
    knots = _knots(values, low, high, knots, df, least_df=degree + 1 if intercept else degree)
    coefficients = _unit_coefficients(knots, degree, intercept)
    return _splines(node, knots, degree, coefficients, _EXTRAPOLATIONS[extrapolation], intercept)


def ns(
    sample: Sample,
    x: Any,
    df: Any = None,
    knots: Any = None,
    intercept: bool = False,
    boundary_knots: Any = None,
) -> Basis:
    """R's natural cubic splines: without curvature at the boundary knots, and straight beyond them.

    They are the combinations of cubic B-splines in the null space of the second derivatives at those two
    knots. A QR decomposition gives that space, as it does in R.
    """
    node = as_node(x)
    values = sample.values(node)
    low, high = _boundary(values, boundary_knots)
    inside = values[(values >= low) & (values <= high)]
    knots = _knots(inside, low, high, knots, df, least_df=2 if intercept else 1)
    if knots[1] == low or knots[-2] == high:
        raise ValueError("a knot of ns() falls on the boundary; lower df, or give knots")
    cubic = _unit_coefficients(knots, 3, intercept)
    curvature = b_spline(knots, 3, cubic.T)([low, high], nu=2)
    null_space = np.linalg.qr(curvature.T, mode="complete").Q[:, 2:]
    return _splines(node, knots, 3, null_space.T @ cubic, "linear", intercept)


def _unit_coefficients(knots: tuple[float, ...], degree: int, intercept: bool) -> Array:
    """A row that picks each B-spline. They sum to one, so without ``intercept`` the first is left out."""
    identity = np.eye(len(knots) + degree - 1)
    return identity if intercept else identity[1:]


def _splines(
    node: Node, knots: tuple[float, ...], degree: int, coefficients: Array, beyond: str, intercept: bool
) -> Basis:
    splines = [Spline(node, knots, degree, tuple(row), beyond) for row in coefficients.tolist()]
    return Basis(dict(enumerate(splines, start=0 if intercept else 1)), sums_to_one=intercept)


def _boundary(values: Array, given: Any) -> tuple[float, float]:
    ends = [values.min(), values.max()] if given is None else sorted(as_list(given))
    if len(ends) != 2:
        raise ValueError("Boundary.knots takes two numbers")
    return ends[0], ends[1]


def _knots(values: Array, low: float, high: float, knots: Any, df: Any, least_df: int) -> tuple[float, ...]:
    """The boundary and the inner knots. Each degree of freedom past ``least_df`` puts one at a quantile."""
    if df is not None and knots is not None:
        raise ValueError("a spline takes df or knots, not both")
    if df is not None and len(values):
        n_inner = _whole_number("df", df, least_df) - least_df
        knots = np.quantile(values, np.linspace(0, 1, n_inner + 2)[1:-1])
    inner = [] if knots is None else np.sort(np.ravel(knots)).tolist()
    if len(inner) > MAX_DESIGN_COLUMNS:
        raise TooWideError
    if not len(values) or not low < high or not all(low <= knot <= high for knot in inner):
        raise ValueError(f"a spline needs its knots, and values that vary, between {low:g} and {high:g}")
    return tuple(map(float, (low, *inner, high)))


def _whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, int | float) or value % 1 or value < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {value!r}")
    if value > MAX_DESIGN_COLUMNS:
        raise TooWideError
    return int(value)
