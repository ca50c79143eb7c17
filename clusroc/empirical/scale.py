"""Thresholds as the user knows them: on the marker's own scale, or among its grades."""

from typing import Any

import numpy as np

from clusroc.accuracy.counting import cut_points
from clusroc.aliases import Array
from clusroc.empirical.ordering import Ordering
from clusroc.wording import label_text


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
    calls = [
        f"{label} if {name} {past} {f'{value:.10g}' if isinstance(value, float) else value}"
        for label, value in zip(others, thresholds, strict=True)
    ]
    return ", else ".join([*reversed(calls), first])
