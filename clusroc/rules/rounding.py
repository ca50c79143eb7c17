"""Round numbers over a range: ends too coarse to be one subject's value, and a default table's points."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.points import crossed
from clusroc.errors import InputError
from clusroc.formulas.terms import Terms
from clusroc.messages import Option

_MOST_STEPS = 15
_MOST_POINTS = 2_000


def coarse_range(low: float, high: float) -> tuple[float, float]:
    """Rounded outwards, by a twentieth of its width at most."""
    unit = _unit(low, high)
    return _multiple(np.floor(_in_units(low, unit)), unit), _multiple(np.ceil(_in_units(high, unit)), unit)


def coarse_marker_range(low: float, high: float) -> tuple[float, float]:
    """As `coarse_range`, but a positive end keeps a digit: it shows the scale of a skewed marker."""
    coarse_low, coarse_high = coarse_range(low, high)
    if coarse_low == 0 and low > 1e-300:
        unit = 10.0 ** math.floor(math.log10(low))
        coarse_low = _multiple(np.floor(_in_units(low, unit)), unit)
    return coarse_low, coarse_high


def lookup_values(values: Array) -> tuple[float, ...]:
    """Round numbers, whole if the values are. The ends are rounded inwards, where any spline is defined."""
    low = float(values.min())
    high = float(values.max())
    unit = _unit(low, high)
    if (values % 1 == 0).all():
        unit = max(unit, 1.0)
    first = math.ceil(_in_units(low, unit))
    last = math.floor(_in_units(high, unit))
    step = next(step for step in (1, 2, 5, 10, 20) if last - first <= step * _MOST_STEPS)
    inner = range(math.ceil(first / step) * step, last, step)
    return tuple(_multiple(number, unit) for number in sorted({first, *inner, last}))


def default_points(covariates: Terms, lookup: Mapping[str, tuple[float, ...]]) -> pd.DataFrame:
    """Every combination of the factors' levels and the numeric covariates' ``lookup`` values."""
    values = {name: covariates.levels.get(name) or lookup[name] for name in covariates.variables}
    if math.prod(map(len, values.values())) > _MOST_POINTS:
        raise InputError(
            f"A table over every covariate's range would have more than {_MOST_POINTS:,} rows. Choose the "
            "points with ",
            Option("at"),
            ".",
        )
    whole = [name for name, numbers in lookup.items() if all(map(_is_whole, numbers))]
    return crossed(values).astype(dict.fromkeys(whole, "int64"))


def _is_whole(number: float) -> bool:
    return number % 1 == 0 and abs(number) < 2**53


def _unit(low: float, high: float) -> float:
    """The power of ten of which the range holds 20 to 200."""
    width = (high - low) or abs(high) or 1
    return float(10.0 ** math.floor(math.log10(width / 20)))


def _in_units(value: float, unit: float) -> float:
    return round(value / unit, 9)  # 0.3 / 0.1 is 3


def _multiple(number: float, unit: float) -> float:
    return float(f"{number * unit:.15g}") + 0.0  # adding 0 turns −0 into 0
