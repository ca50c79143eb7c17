"""The covariate points of a rule's default table, and ranges too coarse to be one subject's value."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.points import crossed
from clusroc.errors import InputError
from clusroc.formulas.terms import Terms
from clusroc.messages import Option

_MOST_STEPS, _MOST_POINTS = 15, 2_000


def coarse_range(low: float, high: float) -> tuple[float, float]:
    """Rounded outwards, by a twentieth of its width at most."""
    unit = _unit(low, high)
    return _multiple(np.floor(_in_units(low, unit)), unit), _multiple(np.ceil(_in_units(high, unit)), unit)


def lookup_values(values: Array) -> tuple[float, ...]:
    """Round numbers, whole if the values are. The ends are rounded inwards, where any spline is defined."""
    low, high = float(values.min()), float(values.max())
    unit = max(_unit(low, high), 1.0) if (values % 1 == 0).all() else _unit(low, high)
    first, last = math.ceil(_in_units(low, unit)), math.floor(_in_units(high, unit))
    step = next(step for step in (1, 2, 5, 10, 20) if last - first <= step * _MOST_STEPS)
    inner = range(-(-first // step) * step, last, step)
    return tuple(_multiple(number, unit) for number in sorted({first, *inner, last}))


def default_points(covariates: Terms, lookup: Mapping[str, tuple[float, ...]]) -> pd.DataFrame:
    values = {name: covariates.levels.get(name) or lookup[name] for name in covariates.variables}
    if math.prod(map(len, values.values())) > _MOST_POINTS:
        raise InputError(
            f"A table over every covariate's range would have more than {_MOST_POINTS:,} rows. Choose the "
            "points with ",
            Option("at"),
            ".",
        )
    whole = [name for name, own in lookup.items() if all(one % 1 == 0 and abs(one) < 2**53 for one in own)]
    return crossed(values).astype(dict.fromkeys(whole, "int64"))


def _unit(low: float, high: float) -> float:
    """The power of ten of which the range holds 20 to 200."""
    return float(10.0 ** math.floor(math.log10(((high - low) or abs(high) or 1) / 20)))


def _in_units(value: float, unit: float) -> float:
    return round(value / unit, 9)  # 0.3 / 0.1 is 3


def _multiple(number: float, unit: float) -> float:
    return float(f"{number * unit:.15g}") + 0.0
