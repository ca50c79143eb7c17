"""Thresholds as the user knows them: on the marker's own scale, or among its grades."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cut_points
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.ordering import Ordering
from clusroc.errors import InputError
from clusroc.variables.labels import find_label
from clusroc.wording import count, label_text, listing, plain, suggestion


def shown(ordering: Ordering, values: Array) -> Array:
    """From the rising scale that is counted on. Infinities and NaN stay numbers among grades."""
    values, grades = ordering.sign * values + 0.0, ordering.study.grades  # adding 0 turns −0 into 0
    if not grades:
        return values
    named, finite = values.astype(object), np.isfinite(values)
    named[finite] = np.fromiter(grades, object)[values[finite].astype(int)]
    return named


def shown_cuts(ordering: Ordering, positions: Array | slice) -> Array:
    """The thresholds that leave so many distinct values on the side of the first class."""
    return shown(ordering, cut_points(ordering.study.distinct)[positions])


def rule_text(ordering: Ordering, thresholds: Any) -> str:
    """How the classes are called, given the thresholds or names for them."""
    first, *others = map(label_text, ordering.study.class_labels)
    name, past = ordering.study.marker_name, ">" if ordering.sign > 0 else "<"
    texts = [f"{value:.10g}" if isinstance(value, float) else value for value in thresholds]
    calls = [f"{label} if {name} {past} {text}" for label, text in zip(others, texts, strict=True)]
    return ", else ".join([*reversed(calls), first])


def apply_thresholds(ordering: Ordering, thresholds: Any) -> tuple[Array, str]:
    """Each subject's call, as a class code, and the rule in words."""
    study, sign = ordering.study, ordering.sign
    cuts = _implied(study, sign) if thresholds is None else sign * _given(study, thresholds)
    if (cuts[1:] < cuts[:-1]).any():
        raise InputError(
            f"thresholds must {'rise' if sign > 0 else 'fall'} along the classes, as the marker does, but "
            f"they are {listing(shown(ordering, cuts))}. Reorder them, or check direction."
        )
    return np.searchsorted(cuts, study.marker), rule_text(ordering, shown(ordering, cuts))


def _given(study: Study, thresholds: Any) -> Array:
    given = [
        plain(value) for value in (thresholds if pd.api.types.is_list_like(thresholds) else [thresholds])
    ]
    if len(given) != study.n_classes - 1:
        raise InputError(
            f"{study.n_classes} classes need {count(study.n_classes - 1, 'threshold')}, not {len(given)}. "
            "For one cut among more classes, merge them, as in order=['a', ['b', 'c']]."
        )
    numbers = []
    for value in given:
        position = find_label(value, study.grades)
        if position is None and study.grades and value not in (-np.inf, np.inf):
            raise InputError(
                f"thresholds names {value!r}, but the grades are {listing(study.grades)}."
                f"{suggestion(value, study.grades)}"
            )
        if position is None and (not isinstance(value, Real) or pd.isna(value)):
            raise InputError(f"thresholds must be numbers on the marker's scale, not {value!r}.")
        numbers.append(value if position is None else position)
    return np.array(numbers, dtype=float)


def _implied(study: Study, sign: int) -> Array:
    """The cuts of a test whose values are already the calls."""
    levels = np.sort(sign * np.arange(float(len(study.grades) or 2)))
    if len(levels) != study.n_classes or not np.isin(study.distinct, levels).all():
        levels = study.distinct
    if len(levels) != study.n_classes:
        raise InputError(
            f"{study.marker_name!r} has {count(len(levels), 'value')} for {study.n_classes} classes, so "
            "it is not already a call. Give thresholds, or find some with optimal_thresholds."
        )
    return levels[:-1]
