"""The user's criteria, class weights, floor and targets, as goals for the threshold search."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, TARGET, Goal, criterion_name
from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.arguments import check_choice, check_fraction, check_numbers
from clusroc.data.prevalence import by_class
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.messages import Option
from clusroc.variables.labels import find_label
from clusroc.wording import label_text, listing, suggestion

# A criterion in a sentence, after "by".
CRITERION_WORDS = {"GYI": "the Youden index", "CtP": "closeness to perfection", "MV": "maximum volume"}


def read_goals(criteria: Any, weights: Any, floor: Any, study: FormulaStudy) -> tuple[Goal, ...]:
    """A goal for one criterion, or for each of several. The floor applies to all, the weights to GYI."""
    if isinstance(criteria, str) or not isinstance(criteria, Iterable):
        criteria = [criteria]
    names = [check_choice("A criterion", criterion_name(name), CRITERIA) for name in criteria]
    if not names:
        raise InputError(f"criteria is empty. Name one or more of {listing(CRITERIA)}.")
    if weights is not None and "GYI" not in names:
        raise InputError(
            "Class weights apply to the Youden criterion alone. Ask for 'GYI', or leave them out."
        )
    youden_weights = _read_weights(weights, study)
    checked_floor = _read_floor(floor, study)
    return tuple(
        Goal(name, youden_weights if name == "GYI" else None, checked_floor) for name in dict.fromkeys(names)
    )


def read_goal(criterion: Any, weights: Any, floor: Any, study: FormulaStudy) -> Goal:
    return read_goals([criterion], weights, floor, study)[0]


def names_criterion(thresholds: Any, study: FormulaStudy) -> bool:
    """Whether the argument is a criterion. Thresholds may be words too: those of grades."""
    is_word = isinstance(thresholds, str) and thresholds.isalpha()
    return is_word and find_label(thresholds, study.grades) is None


def read_goal_if_named(thresholds: Any, weights: Any, floor: Any, study: FormulaStudy) -> Goal | None:
    """None for thresholds that are given as numbers or grades."""
    if names_criterion(thresholds, study):
        return read_goal(thresholds, weights, floor, study)
    if weights is not None or floor is not None:
        raise InputError("weights and floor help to choose thresholds. Name a criterion, such as 'GYI'.")
    return None


def read_targets(sensitivity: Any, specificity: Any, study: FormulaStudy) -> tuple[Goal, ...]:
    """The goal that rules out, that which rules in, or both in this order."""
    if sensitivity is None and specificity is None:
        raise InputError("Give a target: sensitivity=0.95 to rule out, specificity=0.95 to rule in, or both.")
    if study.n_classes != 2:
        raise InputError(
            f"A target is for two classes, and this fit has {study.n_classes}. Merge them with ",
            Option("order"),
            ", or give one class a ",
            Option("floor"),
            ".",
        )
    return tuple(
        Goal(TARGET, floor=(position, _read_least_tcf(RATES[position], target)))
        for position, target in ((1, sensitivity), (0, specificity))
        if target is not None
    )


def read_rule_goals(
    criterion: Any, weights: Any, floor: Any, targets: tuple[Any, Any], study: FormulaStudy
) -> tuple[Goal, ...]:
    """One goal, or two targets. ``targets`` are a sensitivity and a specificity, as are two floors."""
    if targets == (None, None):
        floors_both_classes = isinstance(floor, Mapping) and len(floor) == study.n_classes == 2
        if not floors_both_classes:
            return (read_goal(criterion, weights, floor, study),)
        by_position = {_class_position(name, study, "floor"): least for name, least in floor.items()}
        specificity, sensitivity = by_class(Option("floor"), by_position, (0, 1))
        targets = (sensitivity, specificity)
        floor = None
    is_default = isinstance(criterion, str) and criterion_name(criterion) == "GYI"
    if weights is not None or floor is not None or not is_default:
        raise InputError(
            "Targets settle the thresholds by themselves. Leave out criterion, weights and floor."
        )
    return read_targets(*targets, study)


def read_one_target(
    criterion: Any, weights: Any, floor: Any, targets: tuple[Any, Any], study: FormulaStudy
) -> Goal:
    """As `read_rule_goals`, where a grey zone has no place."""
    goals = read_rule_goals(criterion, weights, floor, targets, study)
    if len(goals) > 1:
        raise InputError(
            "Give one target at a time. For both, with the grey zone between them, use "
            "target_thresholds(...).counted."
        )
    return goals[0]


def fixed_fractions(goal: Goal, n_classes: int, fixed: bool) -> Array:
    """The mask of the TCFs whose intervals take the thresholds as fixed.

    A class with a floor is always among them. Every refit meets the floor, which would leave no width.
    """
    is_fixed = np.full(n_classes, fixed)
    if goal.floor is not None:
        is_fixed[goal.floor[0]] = True
    return is_fixed


def note_what_intervals_cover(goal: Goal, fixed: bool, notes: Notes) -> None:
    if fixed:
        notes.add("The intervals are for the very thresholds that this fit gives, taken as fixed.")
        return
    note = "The intervals are for the population's best thresholds, and allow for these being estimated."
    if goal.floor is not None:
        note += " That of the class with the floor is for this fit's very thresholds."
    notes.add(note)


def criterion_facts(goal: Goal, study: FormulaStudy) -> list[tuple[str, str]]:
    return [("Thresholds", f"optimal by {goal.criterion}"), *goal_facts((goal,), study)]


def goal_facts(goals: tuple[Goal, ...], study: FormulaStudy) -> list[tuple[str, str]]:
    """The class weights and the floor, if there are any."""
    facts = []
    for goal in goals:
        if goal.is_weighted:
            weights = ", ".join(f"{weight:.4g}" for weight in goal.weights or ())
            facts.append(("Class weights for GYI", weights))
    if goals[0].floor is not None:
        position, least = goals[0].floor
        label = label_text(study.class_labels[position])
        facts.append(("Floor", f"tcf{position + 1} ({label}) >= {least:g}"))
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
    example = tuple(2**position for position in range(study.n_classes))
    numbers = check_numbers(Option("weights"), weights, study.n_classes, str(example))
    if (numbers <= 0).any():
        raise InputError(
            Option("weights"), f" must all be positive, not {numbers.tolist()}. Use a small one instead of 0."
        )
    return tuple(numbers.tolist())


def _read_floor(floor: Any, study: FormulaStudy) -> tuple[int, float] | None:
    """The class's position, and the least TCF that it may have."""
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
    [(name, least)] = floor.items()
    least = _read_least_tcf("The floor", least)
    return _class_position(name, study, "floor"), least


def _read_least_tcf(name: str, least: Any) -> float:
    least = check_fraction(name, least, 0.9)
    if not 1e-6 <= least <= 1 - 1e-6:
        raise InputError(f"A floor of {least!r} is too close to 0 or 1. Use one from 0.000001 to 0.999999.")
    return least


def _class_position(name: Any, study: FormulaStudy, argument: str) -> int:
    """Of a class that is named by its label, or as in 'tcf3'."""
    position = find_label(name, study.class_labels)
    if position is not None:
        return position
    numbered_names = [f"tcf{number}" for number in range(1, study.n_classes + 1)]
    if name in numbered_names:
        return numbered_names.index(name)
    raise InputError(
        Option(argument),
        f" names {name!r}, but the classes are {listing(study.class_labels)} (or, by "
        f"position, {listing(numbered_names)}).{suggestion(name, study.class_labels)}",
    )
