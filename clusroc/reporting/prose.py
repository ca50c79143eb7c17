"""The words in which a report names a study's classes, points and results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from clusroc.data.points import value_text
from clusroc.data.study import Study
from clusroc.messages import Speller, respelled
from clusroc.results.base import Result
from clusroc.results.headings import class_names
from clusroc.wording import joined

CRITERIA_IN_WORDS = {"GYI": "the Youden index", "CtP": "closeness to perfection", "MV": "maximum volume"}


@dataclass(frozen=True)
class Remarks:
    """Hands out each message once, in the front's words."""

    spell: Speller
    _said: set[str] = field(default_factory=set)

    def new(self, messages: Iterable[str]) -> list[str]:
        texts = dict.fromkeys(respelled(message, self.spell) for message in messages)
        found = [text for text in texts if text not in self._said]
        self._said.update(found)
        return found

    def warnings(self, *results: Result | None) -> list[str]:
        return self.new(text for result in results if result is not None for text in result._notes.warnings)


def classes_of(study: Study) -> list[str]:
    return class_names(study.class_labels, study.class_column)


def quoted_classes(study: Study) -> list[str]:
    return [f"“{name}”" for name in classes_of(study)]


def at_words(point: pd.DataFrame | None) -> str:
    """' at age 70 and sex F', from the first row."""
    if point is None or point.columns.empty:
        return ""
    return " at " + joined([f"{name} {value_text(point[name].iloc[0])}" for name in point])


def percent(share: float) -> str:
    """Never 0% or 100% for what is only near them."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def level_words(level: float) -> str:
    return f"{100 * level:g}%"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def calling_rule(marker: str, classes: Sequence[str], sign: int) -> str:
    past, short = ("above", "below") if sign > 0 else ("below", "above")
    if len(classes) == 2:
        return f"A value of {marker} {past} the cut-off is called {classes[1]}, and any other {classes[0]}."
    return (
        f"A value of {marker} at or {short} the first cut-off is called {classes[0]}. One {past} a cut-off "
        f"moves on to the next class, up to {classes[-1]}."
    )
