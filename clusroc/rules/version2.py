"""Version 2 of a rule's contents as JSON-ready data, and back. docs/rules.md describes it.

It adds ``score`` and ``ranges`` to version 1. Nothing that is read here may ever be refused or change its
meaning.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.formulas.expressions.stored import (
    read_fields,
    read_list,
    read_numbers,
    read_text,
    require,
    written_label,
)
from clusroc.formulas.terms import Terms
from clusroc.rules import version1
from clusroc.rules.contents import AdjustedThresholds, Contents
from clusroc.rules.ranges import MarkerRange
from clusroc.rules.stored_scales import written_ends, written_scale


def written(rule: Contents) -> dict[str, Any]:
    marker = {"name": rule.marker.text, "grades": list(map(written_label, rule.grades))}
    if not rule.grades:
        marker = rule.marker.describe()
    score = None
    if rule.coefficients is not None:
        score = {"coefficients": rule.coefficients.T[1:].tolist()}
    model, n_subjects, n_clusters = rule.source
    return {
        "source": {"model": model, "subjects": n_subjects, "clusters": n_clusters},
        "warnings": list(rule.warnings),
        "classes": [
            {"label": written_label(label), "merges": list(map(written_label, members))}
            for label, members in zip(rule.labels, rule.members, strict=True)
        ],
        "direction": "higher" if rule.sign > 0 else "lower",
        "marker": marker,
        "score": score,
        "ranges": [
            {"name": known.name, "range": list(known.whole), "usual": list(known.usual)}
            for known in rule.ranges
        ],
        "limits": written_ends(np.array(rule.limits)),
        "goals": list(map(_written_goal, rule.goals)),
        "thresholds": _written_thresholds(rule.thresholds),
    }


def _written_goal(goal: Goal) -> dict[str, Any]:
    weights = None if goal.weights is None else list(goal.weights)
    floor = None if goal.floor is None else {"class": goal.floor[0] + 1, "tcf": goal.floor[1]}
    return {"criterion": goal.criterion, "weights": weights, "floor": floor}


def _written_thresholds(thresholds: AdjustedThresholds | Array) -> Any:
    if not isinstance(thresholds, AdjustedThresholds):
        return written_ends(thresholds)
    cutoffs = thresholds.cutoffs
    regressions = cutoffs.regressions
    between_clusters, *residual_sds = regressions.sd_parts[0]
    normals = [
        {"centre": centre.tolist(), "coefficients": slopes[0].tolist(), "sd": float(sd)}
        for centre, slopes, sd in zip(
            regressions.origin, regressions.slopes, np.hypot(between_clusters, residual_sds), strict=True
        )
    ]
    return {
        "covariates": thresholds.covariates.describe(),
        "lookup": {name: list(values) for name, values in thresholds.lookup.items()},
        "normals": normals,
        "spread": {
            "centre": regressions.spread_origin.tolist(),
            "coefficients": regressions.spread_slopes[0].tolist(),
        },
        "scale": written_scale(cutoffs.scale),
        "needs_ordered_means": cutoffs.needs_order,
    }


def read(entry: Any) -> Contents:
    read_fields(entry, "'rule'", *version1.KEYS, "score", "ranges")
    is_score = entry["score"] is not None
    rule = _read_score(entry) if is_score else version1.read_keys(entry, version1.read_marker)
    return replace(rule, ranges=_read_ranges(entry["ranges"], rule))


def _read_score(entry: dict[str, Any]) -> Contents:
    require(type(entry["thresholds"]) is list, "a score's 'thresholds'", "a list", entry["thresholds"])
    require(entry["direction"] == "higher", "a score's 'direction'", "'higher'", entry["direction"])
    rule = version1.read_keys(entry, Terms.from_description)
    require(rule.marker.variables, "a score's 'marker'", "terms with a variable", rule.marker.text)
    n_columns = len(rule.marker.columns)
    n_lists = len(rule.labels) - 1
    [lists] = read_fields(entry["score"], "'score'", "coefficients")
    by_class = [
        read_numbers(numbers, "a class's 'coefficients'", n_columns, n_columns)
        for numbers in read_list(lists, "the score's 'coefficients'", n_lists, n_lists)
    ]
    return replace(rule, coefficients=np.column_stack([np.zeros(n_columns), *by_class]))


def _read_ranges(entry: Any, rule: Contents) -> tuple[MarkerRange, ...]:
    if rule.is_score:
        names = [name for name in rule.marker.variables if name not in rule.marker.levels]
    else:
        names = [] if rule.grades else [rule.marker.text]
    ranges = []
    for item in read_list(entry, "'ranges'", 0, len(names)):
        name, whole, usual = read_fields(item, "a range", "name", "range", "usual")
        read_text(name, "a range's 'name'")
        require(name in names, "a range's 'name'", "the marker, or a numeric variable of the score", name)
        low, high = read_numbers(whole, f"the range of {name!r}", 2, 2)
        usual_low, usual_high = read_numbers(usual, f"the usual values of {name!r}", 2, 2)
        are_nested = low <= usual_low <= usual_high <= high
        require(are_nested, f"the usual values of {name!r}", "rising, and within its range", tuple(usual))
        is_measured = rule.is_score or rule.marker_is_a_column
        ranges.append(MarkerRange(name, (low, high), (usual_low, usual_high), is_measured))
    return tuple(ranges)
