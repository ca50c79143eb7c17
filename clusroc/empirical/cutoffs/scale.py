"""Thresholds as the user knows them: on the marker's own scale, or among its grades.

Counting happens on the *rising scale*, where a falling marker is negated and a grade is its position.
"""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cut_points
from clusroc.aliases import Array
from clusroc.data.points import value_text
from clusroc.empirical.ordering import Ordering
from clusroc.errors import InputError
from clusroc.variables.labels import find_label
from clusroc.wording import count, label_text, listing, plain, suggestion


def on_user_scale(ordering: Ordering, rising: Array) -> Array:
    """From the rising scale. Infinities and NaN stay numbers among grades."""
    values = ordering.sign * rising + 0.0  # adding 0 turns −0 into 0
    grades = ordering.study.grades
    if not grades:
        return values
    named = values.astype(object)
    is_finite = np.isfinite(values)
    named[is_finite] = np.fromiter(grades, object)[values[is_finite].astype(int)]
    return named


def on_rising_scale(ordering: Ordering, thresholds: Any) -> Array:
    """From one or more numbers or grades that the user gave."""
    given = thresholds if pd.api.types.is_list_like(thresholds) else [thresholds]
    numbers = [_as_number(plain(threshold), ordering.study.grades) for threshold in given]
    return ordering.sign * np.array(numbers, dtype=float)


def thresholds_at(ordering: Ordering, positions: Array | slice) -> Array:
    """The thresholds that leave so many distinct values on the side of the first class."""
    return on_user_scale(ordering, cut_points(ordering.study.distinct)[positions])


def rule_text(ordering: Ordering, thresholds: Any) -> str:
    """How subjects are called, given the thresholds or names for them: 'yes if psa > 4, else no'."""
    first, *others = map(label_text, ordering.call_labels)
    past = ">" if ordering.sign > 0 else "<"
    conditions = [
        f"{label} if {ordering.study.marker_name} {past} {value_text(threshold)}"
        for label, threshold in zip(others, thresholds, strict=True)
    ]
    return ", else ".join([*reversed(conditions), first])


def apply_thresholds(ordering: Ordering, thresholds: Any) -> tuple[Array, str]:
    """Each subject's call, as a code, and the rule in words. Without thresholds the values are the calls."""
    n_calls = len(ordering.call_labels)
    cuts = _implied_cuts(ordering) if thresholds is None else on_rising_scale(ordering, thresholds)
    if len(cuts) != n_calls - 1:
        raise InputError(
            f"{n_calls} classes need {count(n_calls - 1, 'threshold')}, not {len(cuts)}. "
            "For one cut among more classes, merge them, as in order=['a', ['b', 'c']]."
        )
    shown = on_user_scale(ordering, cuts)
    if (cuts[1:] < cuts[:-1]).any():
        raise InputError(
            f"thresholds must {'rise' if ordering.sign > 0 else 'fall'} along the classes, as the marker "
            f"does, but they are {listing(shown)}. Reorder them, or check direction."
        )
    return np.searchsorted(cuts, ordering.study.marker), rule_text(ordering, shown)


def _as_number(threshold: Any, grades: tuple[Any, ...]) -> Any:
    position = find_label(threshold, grades)
    if position is not None:
        return position
    if grades and threshold not in (-np.inf, np.inf):
        raise InputError(
            f"thresholds names {threshold!r}, but the grades are {listing(grades)}."
            f"{suggestion(threshold, grades)}"
        )
    if not isinstance(threshold, Real) or pd.isna(threshold):
        hint = suggestion(threshold, ["youden", "CtP", "MV"])
        raise InputError(f"thresholds must be numbers on the marker's scale, not {threshold!r}.{hint}")
    return threshold


def _implied_cuts(ordering: Ordering) -> Array:
    """The cuts of a test whose values are already the calls."""
    study = ordering.study
    n_calls = len(ordering.call_labels)
    # A test of grades, or of 0 and 1, need not give every one of its values in this study.
    n_possible = len(study.grades) if study.grades else 2
    values = np.sort(ordering.sign * np.arange(n_possible, dtype=float))
    if len(values) != n_calls or not np.isin(study.distinct, values).all():
        values = study.distinct
    if len(values) != n_calls:
        raise InputError(
            f"{study.marker_name!r} has {count(len(values), 'value')} for {n_calls} classes, so "
            "it is not already a call. Give thresholds, or find some with optimal_thresholds."
        )
    return values[:-1]
