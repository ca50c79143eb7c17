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
from clusroc.results.base import Facts
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import PURPOSES
from clusroc.rules.contents import Contents
from clusroc.rules.cutoffs import UNCLASSIFIED
from clusroc.variables.labels import find_label
from clusroc.wording import count, label_text, listing, suggestion

# The labels in a cohort that stand for each of a rule's classes.
_LabelGroups = Sequence[tuple[Any, ...]]


def evaluate(
    rule: Contents, cohort: SelectedRows, passed: Array, notes: Notes, **options: Any
) -> OperatingPoint:
    """``passed`` is that of `Calls`. ``options`` are those of `CountedPoint`."""
    study = _in_rule_classes(cohort, rule)
    is_called = passed != UNCLASSIFIED
    sizes = np.bincount(study.classes[is_called], minlength=study.n_classes)
    absent = [label for label, size in zip(rule.labels, sizes, strict=True) if size == 0]
    if absent:
        raise InputError(
            f"No subject of class {listing(absent)} got a call, so the rule cannot be evaluated. It needs "
            "subjects of every class, with the marker and the covariates."
        )
    if not is_called.all():
        n_left_out = int(np.sum(~is_called))
        notes.add(f"The measures leave out {count(n_left_out, 'subject')} whom the rule cannot call.")
    study = study.where(is_called)
    passed = passed[is_called]
    title = "How the rule classifies this cohort"
    facts = [*rule.facts(), *study.facts()]
    if not rule.has_grey_zone:
        return CountedPoint(study, passed, title=title, facts=facts, notes=notes, **options)
    points = [
        CountedPoint(study, (passed > cut).astype(int), title="", facts=(), notes=notes, **options)
        for cut in (0, 1)
    ]
    return ZonedPoint(study, passed, points, title=title, facts=facts, notes=notes, **options)


def _in_rule_classes(cohort: SelectedRows, rule: Contents) -> Study:
    """The cohort's study, with the rule's classes in the rule's order."""
    study = cohort.study()
    groups = _label_groups(study, cohort.order, rule)
    positions = _positions(study, groups)
    if None in positions:
        unknown = study.class_labels[positions.index(None)]
        known = [label for group in groups for label in group]
        raise InputError(
            f"{study.class_column!r} has the class {unknown!r}, but the rule knows {listing(known)}."
            f"{suggestion(unknown, known)} List this cohort's labels for the rule's classes in ",
            Option("order"),
            ", or name a class to leave out in ",
            Option("drop_classes"),
            ".",
        )
    return study.regrouped(np.array(positions), rule.labels)


def _label_groups(study: Study, order: list[Any] | None, rule: Contents) -> _LabelGroups:
    """The given order, or else the rule's own labels, or else those that it merged."""
    if order is not None:
        if len(order) != len(rule.labels):
            raise InputError(
                Option("order"), f" must give the rule's {len(rule.labels)} classes: {listing(rule.labels)}."
            )
        return [(label,) for label in order]
    unmerged = [(label,) for label in rule.labels]
    if not any(rule.members):
        return unmerged
    # A label may be both an old and a new one, so one set must serve for the whole cohort.
    as_new_labels = _positions(study, unmerged)
    as_old_labels = _positions(study, rule.members)
    if None in as_new_labels:
        return rule.members
    if None not in as_old_labels and as_old_labels != as_new_labels:
        raise InputError(
            f"The labels in {study.class_column!r} may be the rule's classes, or those that it merged. "
            "Say which with ",
            Option("order"),
            ".",
        )
    return unmerged


def _positions(study: Study, groups: _LabelGroups) -> list[int | None]:
    """The group of each of the study's classes, or None."""
    labels: list[Any] = []
    group_of_label = []
    for position, group in enumerate(groups):
        labels += group
        group_of_label += [position for _ in group]
    matches = [find_label(label, labels) for label in study.class_labels]
    return [None if match is None else group_of_label[match] for match in matches]


class ZonedPoint(OperatingPoint):
    """The rule-out and the rule-in threshold, each on all subjects. To leave the grey ones out flatters."""

    def __init__(
        self,
        study: Study,
        passed: Array,
        points: Sequence[CountedPoint],
        *,
        title: str,
        facts: Facts,
        notes: Notes,
        **options: Any,
    ) -> None:
        """``passed`` is 0 if ruled out, 1 in the grey zone and 2 if ruled in. ``points`` are of each cut."""
        self._points = points
        rule_out = self._points[0]
        prevalence_fact = rule_out._facts[0]
        super().__init__(
            title,
            study.class_labels,
            np.array([point.estimate for point in self._points]),
            np.array([point.se for point in self._points]),
            rule_out.df.to_numpy(),
            facts=[*facts, prevalence_fact, _grey_zone_fact(study, passed, options["prevalence"])],
            notes=notes,
            level=options["level"],
            keys=pd.DataFrame({"purpose": PURPOSES[::-1]}),
            counts=tally(study.classes, passed, (2, 3)),
        )

    def _calls(self) -> list[Any]:
        return [self._labels[0], "grey zone", self._labels[1]]

    def _limits(self, level: float) -> Array:
        return np.hstack([point._limits(level) for point in self._points])


def _grey_zone_fact(study: Study, passed: Array, prevalence: Any) -> tuple[str, str]:
    """The share of each class in the grey zone, and of all subjects at the prevalence."""
    class_shares = read_prevalence(prevalence, study.class_labels)
    if class_shares is None:
        class_shares = study.class_totals / study.n_rows
    grey_shares = np.bincount(study.classes, study.relative_weights * (passed == 1)) / study.class_totals
    by_class = [
        f"{share:.1%} of {label_text(label)}"
        for share, label in zip(grey_shares, study.class_labels, strict=True)
    ]
    return "Grey zone", f"{grey_shares @ class_shares:.1%} ({', '.join(by_class)})"
