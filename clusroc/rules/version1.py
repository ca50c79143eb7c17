"""Reading version 1 of a rule's contents from parsed JSON. docs/rules.md describes it.

Files of this version exist, so nothing that is read here may ever be refused or change its meaning.
"""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import CRITERIA, TARGET, Goal
from clusroc.aliases import Array
from clusroc.formulas.expressions.stored import (
    read_fields,
    read_labels,
    read_list,
    read_number,
    read_numbers,
    read_text,
    require,
)
from clusroc.formulas.terms import Terms
from clusroc.models.regressions import ClassRegressions
from clusroc.rules.contents import AdjustedThresholds, Contents, SourceFit, graded_marker
from clusroc.rules.cutoffs import Cutoffs
from clusroc.rules.stored_scales import read_ends, read_scale
from clusroc.wording import listing

KEYS = ("source", "warnings", "classes", "direction", "marker", "limits", "goals", "thresholds")
_SIGNS = {"higher": 1, "lower": -1}
_MOST_CLASSES = 8
_MOST_MEMBERS = 10_000
_MOST_WARNINGS = 20


def read(entry: Any) -> Contents:
    read_fields(entry, "'rule'", *KEYS)
    return read_keys(entry, read_marker)


def read_keys(entry: dict[str, Any], marker_reader: Callable[[Any], Terms]) -> Contents:
    """The ``KEYS`` of an object, which in a later version has others too."""
    labels, members = _read_classes(entry["classes"])
    sign = _SIGNS[_one_of(entry["direction"], "'direction'", _SIGNS)]
    goals = _read_goals(entry["goals"], len(labels))
    marker = marker_reader(entry["marker"])
    low, high = read_ends(entry["limits"], "'limits'", 2, 2).tolist()
    require(low < high, "'limits'", "rising", (low, high))
    n_grades = len(entry["marker"].get("grades", ()))
    thresholds: AdjustedThresholds | Array
    if type(entry["thresholds"]) is dict:
        thresholds = _read_adjusted(entry["thresholds"], len(labels), goals, sign, n_grades)
    else:
        n_thresholds = 2 if len(goals) == 2 else len(labels) - 1
        thresholds = _read_fixed(entry["thresholds"], n_thresholds, sign, n_grades)
    warnings = read_list(entry["warnings"], "'warnings'", 0, _MOST_WARNINGS)
    return Contents(
        labels=labels,
        members=members,
        marker=marker,
        sign=sign,
        limits=(low, high),
        goals=goals,
        thresholds=thresholds,
        source=_read_source(entry["source"]),
        warnings=tuple(read_text(warning, "a warning") for warning in warnings),
    )


def read_marker(entry: Any) -> Terms:
    if type(entry) is dict and "grades" in entry:
        name, grades = read_fields(entry, "'marker'", "name", "grades")
        return graded_marker(read_text(name, "the marker's name"), read_labels(grades, "'grades'", 2))
    terms = Terms.from_description(entry)
    is_marker = len(terms.columns) == 1 and terms.variables and not terms.levels
    require(is_marker, "'marker'", "one column of numeric variables", terms.text)
    return terms


def _one_of(entry: Any, where: str, choices: Collection[str]) -> str:
    require(type(entry) is str and entry in choices, where, f"one of {listing(choices)}", entry)
    return entry


def _whole(entry: Any, where: str, most: int = 10**15) -> int:
    require(type(entry) is int and 1 <= entry <= most, where, f"a whole number from 1 to {most:,}", entry)
    return entry


def _read_source(entry: Any) -> SourceFit:
    model, subjects, clusters = read_fields(entry, "'source'", "model", "subjects", "clusters")
    n_clusters = None if clusters is None else _whole(clusters, "'clusters'")
    return SourceFit(read_text(model, "'model'"), _whole(subjects, "'subjects'"), n_clusters)


def _read_classes(entry: Any) -> tuple[tuple[Any, ...], tuple[tuple[Any, ...], ...]]:
    """The labels, and the labels that each merges."""
    labels = []
    members = []
    for item in read_list(entry, "'classes'", 2, _MOST_CLASSES):
        label, merges = read_fields(item, "a class", "label", "merges")
        labels.append(label)
        members.append(tuple(read_labels(merges, "'merges'", 0, _MOST_MEMBERS)))
    all_members = [label for merges in members for label in merges]
    read_labels(all_members, "the merged labels", 0, _MOST_MEMBERS)  # none may be in two classes
    return tuple(read_labels(labels, "the classes' labels")), tuple(members)


def _read_goals(entry: Any, n_classes: int) -> tuple[Goal, ...]:
    goals = tuple(_read_goal(item, n_classes) for item in read_list(entry, "'goals'", 1, 2))
    targets = tuple(goal.floor[0] + 1 for goal in goals if goal.criterion == TARGET and goal.floor)
    require(len(goals) == 1 or targets == (2, 1), "two goals", "targets for the classes (2, 1)", targets)
    return goals


def _read_goal(entry: Any, n_classes: int) -> Goal:
    criterion, weights, floor = read_fields(entry, "a goal", "criterion", "weights", "floor")
    _one_of(criterion, "'criterion'", (*CRITERIA, TARGET) if n_classes == 2 else CRITERIA)
    if weights is not None:
        require(criterion == "GYI", "the criterion that has weights", "'GYI'", criterion)
        weights = read_numbers(weights, "'weights'", n_classes, n_classes)
        require(min(weights) > 0, "'weights'", "above 0", weights)
    if floor is not None or criterion == TARGET:
        class_number, least_tcf = read_fields(floor, "'floor'", "class", "tcf")
        is_fraction = 0 < read_number(least_tcf, "the floor's 'tcf'") < 1
        require(is_fraction, "the floor's 'tcf'", "between 0 and 1", least_tcf)
        position = _whole(class_number, "the floor's 'class'", n_classes) - 1
        floor = (position, least_tcf)
    return Goal(criterion, weights, floor)


def _read_fixed(entry: Any, n_thresholds: int, sign: int, n_grades: int) -> Array:
    thresholds = read_ends(entry, "'thresholds'", n_thresholds, n_thresholds)
    in_order = (sign * thresholds[:-1] <= sign * thresholds[1:]).all()
    require(in_order, "'thresholds'", "in the order of 'direction'", tuple(entry))
    among_grades = not n_grades or np.isin(thresholds, range(n_grades)).all()
    require(among_grades, "'thresholds'", "positions among the grades", tuple(entry))
    return thresholds


def _read_adjusted(
    entry: Any, n_classes: int, goals: tuple[Goal, ...], sign: int, n_grades: int
) -> AdjustedThresholds:
    keys = ("covariates", "lookup", "normals", "spread", "scale", "needs_ordered_means")
    covariates, lookup, normals, spread, scale, needs_order = read_fields(entry, "'thresholds'", *keys)
    terms = Terms.from_description(covariates)
    require(terms.variables, "'covariates'", "terms with a variable", terms.text)
    numeric = [name for name in terms.variables if name not in terms.levels]
    read_fields(lookup, "'lookup'", *numeric)
    table_values = {name: read_numbers(lookup[name], "a list in 'lookup'") for name in numeric}
    require(type(needs_order) is bool, "'needs_ordered_means'", "true or false", needs_order)
    regressions = _read_regressions(normals, spread, n_classes, len(terms.columns))
    cutoffs = Cutoffs(regressions, read_scale(scale, sign, n_grades), goals, sign, needs_order)
    return AdjustedThresholds(terms, cutoffs, table_values)


def _read_regressions(normals: Any, spread: Any, n_classes: int, n_columns: int) -> ClassRegressions:
    """The columns of the means come first, and those of the spread last."""
    read_fields(spread, "'spread'", "centre", "coefficients")
    spread_origin = read_numbers(spread["centre"], "the spread's 'centre'", 0, n_columns - 1)
    n_spread = len(spread_origin)
    spread_slopes = read_numbers(spread["coefficients"], "the spread's 'coefficients'", n_spread, n_spread)
    width = n_columns - n_spread
    origins = []
    slopes = []
    sds = []
    for number, normal in enumerate(read_list(normals, "'normals'", n_classes, n_classes), 1):
        where = f"normal {number}"
        centre, coefficients, sd = read_fields(normal, where, "centre", "coefficients", "sd")
        origins.append(read_numbers(centre, f"the centre of {where}", width, width))
        slopes.append(read_numbers(coefficients, f"the coefficients of {where}", width, width))
        sds.append(read_number(sd, f"the SD of {where}"))
        require(sd > 0, f"the SD of {where}", "above 0", sd)
    return ClassRegressions(
        origin=np.array(origins),
        slopes=np.array(slopes)[:, None],
        sd_parts=np.array([[0.0, *sds]]),  # each SD is stored whole, with the part between clusters in it
        spread_origin=np.array(spread_origin),
        spread_slopes=np.array([spread_slopes]),
    )
