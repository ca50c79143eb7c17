"""Checks of the plain arguments that every entry point shares.

Each takes the ``name`` by which an error should call the argument, and returns the value in its plain type.
"""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.limits import MAX_POWER
from clusroc.messages import Numbers, Option, Part
from clusroc.wording import listing, suggestion

_DEFAULT_POWER_RANGE = (-2, 2)


def check_choice(name: Part, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            name, f" must be one of {listing(choices)}, not {value!r}.{suggestion(value, choices)}"
        )
    return value


def check_flag(name: Part, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(name, f" must be True or False, not {value!r}.")
    return bool(value)


def check_fraction(name: Part, value: Any, example: float = 0.95) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(name, f" must lie strictly between 0 and 1, such as {example}, not {value!r}.")
    return float(value)


def check_count(name: Part, value: Any, least: int, most: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= int(value) <= most:
        raise InputError(name, f" must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def check_numbers(name: Part, values: Any, length: int, example: str) -> Array:
    """A fixed number of finite floats."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (length,) or not np.isfinite(numbers).all():
        raise InputError(name, f" must be {length} finite numbers, such as {example}, not {values!r}.")
    return numbers


def read_power_range(boxcox: Any, lambda_range: Any) -> tuple[float, float] | None:
    """Where to search for the Box-Cox power, or None without Box-Cox."""
    low, high = check_numbers(Option("lambda_range"), lambda_range, 2, "(-2, 2)").tolist()
    if not -MAX_POWER <= low <= high <= MAX_POWER:
        raise InputError(
            Option("lambda_range"),
            f" must run from low to high within ±{MAX_POWER}, such as ",
            Numbers(_DEFAULT_POWER_RANGE),
            ", not ",
            Numbers((low, high)),
            ".",
        )
    if check_flag("boxcox", boxcox):
        return low, high
    if (low, high) != _DEFAULT_POWER_RANGE:
        raise InputError(
            Option("lambda_range"),
            " has no effect without Box-Cox. Pass ",
            Option("boxcox", True),
            ", or leave it out.",
        )
    return None
