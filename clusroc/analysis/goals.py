"""The user's criteria, class weights and floor, as goals for the threshold search."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.arguments import check_choice, check_fraction, check_numbers
from clusroc.data.labels import find_label
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError
from clusroc.messages import Option
from clusroc.wording import label_text, listing, suggestion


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
        )
    ((name, least),) = floor.items()
    least = check_fraction("The floor", least, 0.9)
    if not 1e-6 <= least <= 1 - 1e-6:
        raise InputError(f"A floor of {least!r} is too close to 0 or 1. Use one from 0.000001 to 0.999999.")
    return _class_position(name, study, "floor"), least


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
