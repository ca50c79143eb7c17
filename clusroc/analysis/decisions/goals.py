"""The user's criteria, class weights and floor, as goals for the threshold search."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, TARGET, Goal
from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.arguments import check_choice, check_fraction, check_numbers
from clusroc.data.prevalence import by_class
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.messages import Call, Option
from clusroc.results.targets import PURPOSES
from clusroc.variables.labels import find_label
from clusroc.wording import label_text, listing, suggestion

# No share can vary by more.
_WIDEST_SD = 0.5


def read_goals(criteria: Any, weights: Any, floor: Any, study: FormulaStudy) -> tuple[Goal, ...]:
    listed = (
        list(criteria) if isinstance(criteria, Iterable) and not isinstance(criteria, str) else [criteria]
    )
    spelled = {name.casefold(): name for name in CRITERIA}
    names = [
        check_choice("A criterion", spelled.get(str(name).casefold(), name), CRITERIA) for name in listed
    ]
    if not names:
        raise InputError(f"criteria is empty. Name one or more of {listing(CRITERIA)}.")
    if weights is not None and "GYI" not in names:
        raise InputError(
            "Class weights apply to the Youden criterion alone. Ask for 'GYI', or leave them out."
        )
    youden_weights, least = _read_weights(weights, study), _read_floor(floor, study)
    return tuple(
        Goal(name, youden_weights, least) if name == "GYI" else Goal(name, floor=least)
        for name in dict.fromkeys(names)
    )


def names_criterion(thresholds: Any, study: FormulaStudy) -> bool:
    """Rather than thresholds, which may be words too: those of grades."""
    return (
        isinstance(thresholds, str) and thresholds.isalpha() and find_label(thresholds, study.grades) is None
    )


def read_targets(sensitivity: Any, specificity: Any, study: FormulaStudy) -> tuple[Goal, ...]:
    """The goal that rules out, that which rules in, or both in this order."""
    given = {code: value for code, value in ((1, sensitivity), (0, specificity)) if value is not None}
    if not given:
        raise InputError("Give a target: sensitivity=0.95 to rule out, specificity=0.95 to rule in, or both.")
    if study.n_classes != 2:
        raise InputError(
            f"A target is for two classes, and this fit has {study.n_classes}. Merge them with ",
            Option("order"),
            ", or give one class a ",
            Option("floor"),
            ".",
        )
    return tuple(Goal(TARGET, floor=(code, _read_least(RATES[code], given[code]))) for code in given)


def read_rule_goals(
    criterion: Any, weights: Any, floor: Any, targets: tuple[Any, Any], study: FormulaStudy
) -> tuple[Goal, ...]:
    """One goal, or two targets. ``targets`` are a sensitivity and a specificity, as are two floors."""
    if targets == (None, None):
        if not (isinstance(floor, Mapping) and len(floor) == study.n_classes == 2):
            return read_goals([criterion], weights, floor, study)
        least = by_class(
            Option("floor"), {_class_position(k, study, "floor"): v for k, v in floor.items()}, (0, 1)
        )
        targets, floor = (least[1], least[0]), None
    if weights is not None or floor is not None or criterion != "GYI":
        raise InputError(
            "Targets settle the thresholds by themselves. Leave out criterion, weights and floor."
        )
    return read_targets(*targets, study)


def purpose_of(target: Goal) -> str:
    return PURPOSES[target.floor[0]] if target.floor else ""


def target_text(target: Goal) -> str:
    return f"{RATES[target.floor[0]]} {target.floor[1]:g}" if target.floor else ""


def held_fractions(goal: Goal, n_classes: int, fixed: bool) -> Array:
    """The TCFs whose intervals take the thresholds as fixed. A floor would else leave its own no width."""
    return np.array([fixed or (goal.floor is not None and goal.floor[0] == k) for k in range(n_classes)])


def reading_facts(goal: Goal, study: FormulaStudy, fixed: bool, notes: Notes) -> list[tuple[str, str]]:
    """Also notes what the intervals are for."""
    if fixed:
        notes.add("The intervals are for the very thresholds that this fit gives, taken as fixed.")
    else:
        notes.add(
            "The intervals are for the population's best thresholds, and allow for these being estimated.",
            " That of the class with the floor is for this fit's very thresholds." * (goal.floor is not None),
        )
    return [("Thresholds", f"optimal by {goal.criterion}"), *goal_facts((goal,), study)]


def remark_on_optimum(fractions: Array, se: Array, study: FormulaStudy, notes: Notes) -> None:
    """Of the TCFs (rows, K) at a criterion's thresholds."""
    if unused := [study.class_labels[k] for k in np.flatnonzero((fractions == 0).any(axis=0))]:
        notes.add(
            f"A TCF of 0 means that the criterion is best if it never calls class {listing(unused)}. The "
            "criterion 'MV' gives every class a range."
        )
    if (se > _WIDEST_SD).any():
        notes.warn(
            "Quite different thresholds are nearly as good by this criterion, and the refits jump between "
            "them, so these SEs and intervals say little. Try another criterion",
            Call(", or operating_point with fixed=True for this fit's very thresholds"),
            ".",
        )


def goal_facts(goals: tuple[Goal, ...], study: FormulaStudy) -> list[tuple[str, str]]:
    facts = [
        ("Class weights for GYI", ", ".join(f"{weight:.4g}" for weight in goal.weights or ()))
        for goal in goals
        if goal.is_weighted
    ]
    if goals[0].floor is not None:
        position, least = goals[0].floor
        facts.append(
            ("Floor", f"tcf{position + 1} ({label_text(study.class_labels[position])}) >= {least:g}")
        )
    return facts


def _read_weights(weights: Any, study: FormulaStudy) -> tuple[float, ...]:
    if weights is None:
        return (1.0,) * study.n_classes
    if isinstance(weights, str):
        check_choice("weights, as a word,", weights, ("prevalence",))
        weights = study.class_totals / study.n_rows
    elif isinstance(weights, Mapping | pd.Series):
        by_position = {_class_position(name, study, "weights"): value for name, value in weights.items()}
        if not len(by_position) == len(weights) == study.n_classes:
            raise InputError(Option("weights"), f" must name each class once: {listing(study.class_labels)}.")
        weights = [by_position[position] for position in range(study.n_classes)]
    numbers = check_numbers(
        Option("weights"), weights, study.n_classes, str(tuple(2**i for i in range(study.n_classes)))
    )
    if (numbers <= 0).any():
        raise InputError(
            Option("weights"), f" must all be positive, not {numbers.tolist()}. Use a small one instead of 0."
        )
    return tuple(numbers.tolist())


def _read_floor(floor: Any, study: FormulaStudy) -> tuple[int, float] | None:
    if floor is None:
        return None
    if not isinstance(floor, Mapping) or len(floor) != 1:
        raise InputError(
            Option("floor"),
            f" must name one class and its least TCF, as in {{{study.class_labels[-1]!r}: 0.9}} or "
            f"{{'tcf{study.n_classes}': 0.9}}, not {floor!r}.",
            " For a rule-out and a rule-in threshold together, use target_thresholds",
            "." if study.n_classes == 2 else " on a fit whose classes are merged into two.",
        )
    ((name, least),) = floor.items()
    least = _read_least("The floor", least)
    return _class_position(name, study, "floor"), least


def _read_least(name: str, least: Any) -> float:
    least = check_fraction(name, least, 0.9)
    if not 1e-6 <= least <= 1 - 1e-6:
        raise InputError(f"A floor of {least!r} is too close to 0 or 1. Use one from 0.000001 to 0.999999.")
    return least


def _class_position(name: Any, study: FormulaStudy, argument: str) -> int:
    position, by_number = (
        find_label(name, study.class_labels),
        [f"tcf{i + 1}" for i in range(study.n_classes)],
    )
    if position is None and name in by_number:
        position = by_number.index(name)
    if position is None:
        raise InputError(
            Option(argument),
            f" names {name!r}, but the classes are {listing(study.class_labels)} (or, by "
            f"position, {listing(by_number)}).{suggestion(name, study.class_labels)}",
        )
    return position
