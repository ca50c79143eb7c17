"""How a rule does in a cohort whose classes are known, by counting its calls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.prevalence import read_prevalence
from clusroc.data.selection import SelectedRows
from clusroc.data.study import Study, tally
from clusroc.empirical.calls import CountedPoint
from clusroc.errors import InputError, Notes
from clusroc.messages import Option
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import PURPOSES
from clusroc.rules.contents import Contents
from clusroc.rules.cutoffs import UNCLASSIFIED
from clusroc.variables.labels import find_label
from clusroc.wording import count, label_text, listing, suggestion

_TITLE = "How the rule classifies this cohort"


def evaluate(
    rule: Contents, cohort: SelectedRows, passed: Array, notes: Notes, **options: Any
) -> OperatingPoint:
    """``passed`` is that of `Calls`. ``options`` are those of `CountedPoint`."""
    study, called = _in_rule_classes(cohort, rule), passed != UNCLASSIFIED
    sizes = np.bincount(study.classes[called], minlength=study.n_classes)
    if absent := [label for label, size in zip(rule.labels, sizes, strict=True) if not size]:
        raise InputError(
            f"No subject of class {listing(absent)} got a call, so the rule cannot be evaluated. It needs "
            "subjects of every class, with the marker and the covariates."
        )
    if not called.all():
        notes.add(
            f"The measures leave out {count(int(np.sum(~called)), 'subject')} whom the rule cannot call."
        )
    study, passed = study.where(called), passed[called]
    facts = [*rule.facts(), *study.facts()]
    if rule.has_grey_zone:
        return ZonedPoint(study, passed, facts, notes, options)
    return CountedPoint(study, passed, title=_TITLE, facts=facts, notes=notes, **options)


def _in_rule_classes(cohort: SelectedRows, rule: Contents) -> Study:
    study = cohort.study()
    if cohort.order is not None and len(cohort.order) != len(rule.labels):
        raise InputError(
            Option("order"), f" must give the rule's {len(rule.labels)} classes: {listing(rule.labels)}."
        )
    groups = [(label,) for label in (rule.labels if cohort.order is None else cohort.order)]
    if cohort.order is None and any(rule.members):
        # A label may be both an old and a new one, so one set must serve for the whole cohort.
        is_old, is_new = (None not in _positions(study, own) for own in (rule.members, groups))
        if is_old and is_new and _positions(study, rule.members) != _positions(study, groups):
            raise InputError(
                f"The labels in {study.class_column!r} may be the rule's classes, or those that it merged. "
                "Say which with ",
                Option("order"),
                ".",
            )
        groups = groups if is_new else list(rule.members)
    if None in (positions := _positions(study, groups)):
        unknown, known = study.class_labels[positions.index(None)], [one for own in groups for one in own]
        raise InputError(
            f"{study.class_column!r} has the class {unknown!r}, but the rule knows {listing(known)}."
            f"{suggestion(unknown, known)} List this cohort's labels for the rule's classes in ",
            Option("order"),
            ", or name a class to leave out in ",
            Option("drop_classes"),
            ".",
        )
    return study.regrouped(np.array(positions), rule.labels)


def _positions(study: Study, groups: Sequence[tuple[Any, ...]]) -> list[int | None]:
    """The group of each of the study's classes."""
    labels, owners = [one for own in groups for one in own], [i for i, own in enumerate(groups) for _ in own]
    found = [find_label(label, labels) for label in study.class_labels]
    return [None if position is None else owners[position] for position in found]


class ZonedPoint(OperatingPoint):
    """The rule-out and the rule-in threshold, each on all subjects. To leave the grey ones out flatters."""

    def __init__(
        self, study: Study, passed: Array, facts: list[tuple[str, str]], notes: Notes, options: dict[str, Any]
    ) -> None:
        self._points = [
            CountedPoint(study, (passed > cut).astype(int), title="", facts=(), notes=notes, **options)
            for cut in (0, 1)
        ]
        stated = read_prevalence(options["prevalence"], study.class_labels)
        grey = np.bincount(study.classes, study.relative_weights * (passed == 1)) / study.class_totals
        share = grey @ (study.class_totals / study.n_rows if stated is None else stated)
        each = ", ".join(
            f"{own:.1%} of {label_text(one)}" for own, one in zip(grey, study.class_labels, strict=True)
        )
        first = self._points[0]
        super().__init__(
            _TITLE,
            study.class_labels,
            np.array([point.estimate for point in self._points]),
            np.array([point.se for point in self._points]),
            first.df.to_numpy(),
            facts=[*facts, first._facts[0], ("Grey zone", f"{share:.1%} ({each})")],
            notes=notes,
            level=options["level"],
            keys=pd.DataFrame({"purpose": PURPOSES[::-1]}),
            counts=tally(study.classes, passed, (2, 3)),
        )

    def _calls(self) -> list[Any]:
        return [self._labels[0], "grey zone", self._labels[1]]

    def _limits(self, level: float) -> Array:
        return np.hstack([point._limits(level) for point in self._points])
