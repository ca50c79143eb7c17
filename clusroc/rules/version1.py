"""Version 1 of a rule's contents as JSON-ready data, and back. docs/rules.md describes it.

Files of this version exist, so nothing that is read here may ever be refused or change its meaning.
"""

from collections.abc import Collection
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
    written_label,
)
from clusroc.formulas.terms import Terms
from clusroc.models.regressions import ClassRegressions
from clusroc.rules.contents import Adjusted, Contents, SourceFit, graded_marker
from clusroc.rules.cutoffs import Cutoffs
from clusroc.rules.stored_scales import read_ends, read_scale, written_ends, written_scale
from clusroc.wording import listing

_DIRECTIONS = {"higher": 1, "lower": -1}
_KEYS = ("source", "warnings", "classes", "direction", "marker", "limits", "goals", "thresholds")
_MOST_CLASSES, _MOST_MEMBERS, _MOST_WARNINGS = 8, 10_000, 20


def written(rule: Contents) -> dict[str, Any]:
    return {
        "source": dict(zip(("model", "subjects", "clusters"), rule.source, strict=True)),
        "warnings": list(rule.warnings),
        "classes": [
            {"label": written_label(label), "merges": list(map(written_label, members))}
            for label, members in zip(rule.labels, rule.members, strict=True)
        ],
        "direction": "higher" if rule.sign > 0 else "lower",
        "marker": {"name": rule.marker.text, "grades": list(map(written_label, rule.grades))}
        if rule.grades
        else rule.marker.describe(),
        "limits": written_ends(np.array(rule.limits)),
        "goals": [
            {
                "criterion": goal.criterion,
                "weights": goal.weights and list(goal.weights),
                "floor": goal.floor and {"class": goal.floor[0] + 1, "tcf": goal.floor[1]},
            }
            for goal in rule.goals
        ],
        "thresholds": _written_model(rule.thresholds)
        if isinstance(rule.thresholds, Adjusted)
        else written_ends(rule.thresholds),
    }


def _written_model(adjusted: Adjusted) -> dict[str, Any]:
    cutoffs = adjusted.cutoffs
    origin, slopes, (sd_parts,), spread_origin, (spread_slopes,) = cutoffs.regressions
    sds = np.hypot(sd_parts[0], sd_parts[1:])
    return {
        "covariates": adjusted.covariates.describe(),
        "lookup": {name: list(values) for name, values in adjusted.lookup.items()},
        "normals": [
            {"centre": centre, "coefficients": own, "sd": sd}
            for centre, own, sd in zip(origin.tolist(), slopes[:, 0].tolist(), sds.tolist(), strict=True)
        ],
        "spread": {"centre": spread_origin.tolist(), "coefficients": spread_slopes.tolist()},
        "scale": written_scale(cutoffs.scale),
        "needs_ordered_means": cutoffs.needs_order,
    }


def read(found: Any) -> Contents:
    source, warnings, classes, direction, marker, limits, goals, thresholds = read_fields(
        found, "'rule'", *_KEYS
    )
    labels, members = _read_classes(classes)
    sign, goals = _DIRECTIONS[_one_of(direction, "'direction'", _DIRECTIONS)], _read_goals(goals, len(labels))
    marker, (low, high) = _read_marker(marker), read_ends(limits, "'limits'", 2, 2).tolist()
    require(low < high, "'limits'", "rising", (low, high))
    n_grades = sum(map(len, marker.levels.values()))
    if type(thresholds) is dict:
        thresholds = _read_model(thresholds, len(labels), goals, sign, n_grades)
    else:
        thresholds = _read_fixed(thresholds, len(labels) + len(goals) - 2, sign, n_grades)
    texts = [read_text(one, "a warning") for one in read_list(warnings, "'warnings'", 0, _MOST_WARNINGS)]
    return Contents(
        labels, members, marker, sign, (low, high), goals, thresholds, _read_source(source), tuple(texts)
    )


def _one_of(found: Any, where: str, choices: Collection[str]) -> str:
    require(type(found) is str and found in choices, where, f"one of {listing(choices)}", found)
    return found


def _whole(found: Any, where: str, most: int = 10**15) -> int:
    require(type(found) is int and 1 <= found <= most, where, f"a whole number from 1 to {most:,}", found)
    return found


def _read_source(found: Any) -> SourceFit:
    model, subjects, clusters = read_fields(found, "'source'", "model", "subjects", "clusters")
    n_clusters = None if clusters is None else _whole(clusters, "'clusters'")
    return SourceFit(read_text(model, "'model'"), _whole(subjects, "'subjects'"), n_clusters)


def _read_classes(found: Any) -> tuple[tuple[Any, ...], tuple[tuple[Any, ...], ...]]:
    each = [
        read_fields(one, "a class", "label", "merges")
        for one in read_list(found, "'classes'", 2, _MOST_CLASSES)
    ]
    members = tuple(tuple(read_labels(merges, "'merges'", 0, _MOST_MEMBERS)) for _, merges in each)
    read_labels([label for own in members for label in own], "the merged labels", 0, _MOST_MEMBERS)
    return tuple(read_labels([label for label, _ in each], "the classes' labels")), members


def _read_marker(found: Any) -> Terms:
    if type(found) is dict and "grades" in found:
        name, grades = read_fields(found, "'marker'", "name", "grades")
        return graded_marker(read_text(name, "the marker's name"), read_labels(grades, "'grades'", 2))
    terms = Terms.from_description(found)
    is_marker = len(terms.columns) == 1 and terms.variables and not terms.levels
    require(is_marker, "'marker'", "one column of numeric variables", terms.text)
    return terms


def _read_goals(found: Any, n_classes: int) -> tuple[Goal, ...]:
    goals = tuple(_read_goal(one, n_classes) for one in read_list(found, "'goals'", 1, 2))
    targets = tuple(goal.floor[0] + 1 for goal in goals if goal.criterion == TARGET and goal.floor)
    require(len(goals) == 1 or targets == (2, 1), "two goals", "targets for the classes (2, 1)", targets)
    return goals


def _read_goal(found: Any, n_classes: int) -> Goal:
    criterion, weights, floor = read_fields(found, "a goal", "criterion", "weights", "floor")
    _one_of(criterion, "'criterion'", (*CRITERIA, TARGET) if n_classes == 2 else CRITERIA)
    if weights is not None:
        require(criterion == "GYI", "the criterion that has weights", "'GYI'", criterion)
        weights = read_numbers(weights, "'weights'", n_classes, n_classes)
        require(min(weights) > 0, "'weights'", "above 0", weights)
    if floor is not None or criterion == TARGET:
        position, least = read_fields(floor, "'floor'", "class", "tcf")
        require(
            0 < read_number(least, "the floor's 'tcf'") < 1, "the floor's 'tcf'", "between 0 and 1", least
        )
        floor = _whole(position, "the floor's 'class'", n_classes) - 1, least
    return Goal(criterion, weights, floor)


def _read_fixed(found: Any, size: int, sign: int, n_grades: int) -> Array:
    values = read_ends(found, "'thresholds'", size, size)
    in_order = (sign * values[:-1] <= sign * values[1:]).all()
    require(in_order, "'thresholds'", "in the order of 'direction'", tuple(found))
    among_grades = not n_grades or np.isin(values, range(n_grades)).all()
    require(among_grades, "'thresholds'", "positions among the grades", tuple(found))
    return values


def _read_model(found: Any, n_classes: int, goals: tuple[Goal, ...], sign: int, n_grades: int) -> Adjusted:
    keys = ("covariates", "lookup", "normals", "spread", "scale", "needs_ordered_means")
    covariates, lookup, normals, spread, scale, needs_order = read_fields(found, "'thresholds'", *keys)
    terms = Terms.from_description(covariates)
    require(terms.variables, "'covariates'", "terms with a variable", terms.text)
    numeric = [name for name in terms.variables if name not in terms.levels]
    values = [read_numbers(own, "a list in 'lookup'") for own in read_fields(lookup, "'lookup'", *numeric)]
    require(type(needs_order) is bool, "'needs_ordered_means'", "true or false", needs_order)
    regressions = _read_regressions(normals, spread, n_classes, len(terms.columns))
    cutoffs = Cutoffs(regressions, read_scale(scale, sign, n_grades), goals, sign, needs_order)
    return Adjusted(terms, cutoffs, dict(zip(numeric, values, strict=True)))


def _read_regressions(normals: Any, spread: Any, n_classes: int, n_columns: int) -> ClassRegressions:
    centre, coefficients = read_fields(spread, "'spread'", "centre", "coefficients")
    n_spread = len(centre := read_numbers(centre, "the spread's 'centre'", 0, n_columns - 1))
    widening = read_numbers(coefficients, "the spread's 'coefficients'", n_spread, n_spread)
    width, origin, slopes, sds = n_columns - n_spread, [], [], [0.0]
    for number, normal in enumerate(read_list(normals, "'normals'", n_classes, n_classes), 1):
        where = f"normal {number}"
        own_centre, own, sd = read_fields(normal, where, "centre", "coefficients", "sd")
        origin.append(read_numbers(own_centre, f"the centre of {where}", width, width))
        slopes.append([read_numbers(own, f"the coefficients of {where}", width, width)])
        sds.append(read_number(sd, f"the SD of {where}"))
        require(sd > 0, f"the SD of {where}", "above 0", sd)
    return ClassRegressions(*map(np.array, (origin, slopes, [sds], centre, [widening])))
