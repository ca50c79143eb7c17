"""The prevalences that a user states."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_fraction, check_numbers
from clusroc.errors import InputError
from clusroc.messages import Option, Part
from clusroc.variables.labels import find_label
from clusroc.wording import listing

# How far the shares' sum may be from 1, per class: enough for shares rounded to whole percentages.
_SUM_TOLERANCE = 0.00501


def by_class(name: Part, values: Any, labels: Sequence[Any]) -> Array:
    """A number for each class, from a list in the classes' order or from a dict."""
    if isinstance(values, Mapping | pd.Series):
        by_position = {find_label(label, labels): value for label, value in values.items()}
        if len(values) != len(labels) or set(by_position) != set(range(len(labels))):
            raise InputError(
                name, f" must name each class once ({listing(labels)}), not {listing(list(values.keys()))}."
            )
        values = [by_position[position] for position in range(len(labels))]
    return check_numbers(name, values, len(labels), f"a dict with one for each of {listing(labels)}")


def read_prevalence(prevalence: Any, labels: Sequence[Any]) -> Array | None:
    """Each class's share, or None if none is stated. For two classes one number is that of the second."""
    name = Option("prevalence")
    if prevalence is None:
        return None
    if isinstance(prevalence, Real) and len(labels) == 2:
        diseased = check_fraction(name, prevalence, example=0.05)
        return np.array([1 - diseased, diseased])
    shares = by_class(name, prevalence, labels)
    if shares.min() <= 0 or abs(shares.sum() - 1) > _SUM_TOLERANCE * len(labels):
        raise InputError(name, f" must be shares above 0 that sum to 1, not {shares.tolist()}.")
    return shares / shares.sum()
