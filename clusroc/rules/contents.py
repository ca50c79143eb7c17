"""All that a rule knows, and the calls that it makes. A *call* is the class that it gives a subject."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.aliases import Array
from clusroc.data.recording import as_recorded
from clusroc.errors import Notes
from clusroc.formulas.expressions.nodes import Apply, ByLevel, Constant, Node, Variable
from clusroc.formulas.subjects import read_rows
from clusroc.formulas.terms import Evaluated, Terms, first_reasons
from clusroc.results.estimated import numbered
from clusroc.results.table import printable
from clusroc.results.targets import target_text
from clusroc.rules.cutoffs import (
    OUT_OF_ORDER,
    UNCLASSIFIED,
    Cutoffs,
    as_classes,
    thresholds_passed,
    warn_of_no_class,
    warn_of_unordered,
    warn_outside_range,
)
from clusroc.rules.ranges import MarkerRange, warn_if_far_from_thresholds
from clusroc.rules.score import class_probabilities, score_of
from clusroc.variables.labels import order_text
from clusroc.wording import count, label_text

_GREY_ZONE = "the marker is in the grey zone"
_PAST_A_LIMIT = "the marker is past a detection limit, and could lie on either side of a threshold"
_NO_THRESHOLDS = "the model gives no thresholds at their covariates"
_NO_SCORE = "their values are too extreme for a score"
_NO_COVARIATES = Terms("1", (), {}, {}, (), ())


class SourceFit(NamedTuple):
    """The fit that a rule came from."""

    model: str
    n_subjects: int
    n_clusters: int | None


class AdjustedThresholds(NamedTuple):
    """Thresholds that follow covariates. ``lookup`` has the numeric ones' values in the default table."""

    covariates: Terms
    cutoffs: Cutoffs
    lookup: Mapping[str, tuple[float, ...]]


class Calls(NamedTuple):
    """What a rule made of some subjects."""

    marker: Array
    thresholds: Array  # (subjects, thresholds)
    passed: Array  # how many thresholds the marker lies past
    codes: Array  # of the classes; the same as ``passed``, unless there is a grey zone
    reasons: pd.Categorical  # why a subject has no class


@dataclass(frozen=True, eq=False)
class Contents:
    """A rule for one marker, or for a combined score, which is then its marker."""

    labels: tuple[Any, ...]
    members: tuple[tuple[Any, ...], ...]  # the labels that each class merges, if any
    marker: Terms  # one column, or those that a score combines
    sign: int  # −1 if the marker falls along the classes
    limits: tuple[float, float]  # of detection
    goals: tuple[Goal, ...]  # one, or a rule-out and a rule-in target
    thresholds: AdjustedThresholds | Array  # an array holds for all subjects
    source: SourceFit
    warnings: tuple[str, ...]
    ranges: tuple[MarkerRange, ...] = ()  # of the marker, or of each numeric variable of a score
    coefficients: Array | None = None  # of a score: (columns, classes)

    @property
    def is_score(self) -> bool:
        return self.coefficients is not None

    @property
    def marker_name(self) -> str:
        return "score" if self.is_score else self.marker.text

    @property
    def marker_is_a_column(self) -> bool:
        """Whether the marker is a column of the data as it stands."""
        return not self.is_score and isinstance(self.marker.nodes[0], Variable | ByLevel)

    @property
    def grades(self) -> tuple[Any, ...]:
        if self.is_score or not self.marker.levels:
            return ()
        return tuple(self.marker.levels[self.marker.variables[0]])

    @property
    def covariates(self) -> Terms:
        if isinstance(self.thresholds, AdjustedThresholds):
            return self.thresholds.covariates
        return _NO_COVARIATES

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.marker.variables + self.covariates.variables))

    @property
    def levels(self) -> Mapping[str, list[Any]]:
        """Of the variables that are not numeric."""
        return {**self.marker.levels, **self.covariates.levels}

    @property
    def has_grey_zone(self) -> bool:
        return len(self.goals) == 2

    def new_notes(self) -> Notes:
        """Every use of a rule repeats its warnings."""
        notes = Notes()
        for warning in self.warnings:
            notes.warn(printable(warning))
        return notes

    def facts(self) -> list[tuple[str, str]]:
        """The lines that describe the rule above a table."""
        if self.is_score:
            facts = [("Marker", f"a score that combines {self.marker.text}")]
        else:
            facts = [
                ("Marker", self.marker.text),
                ("Covariates", ", ".join(self.covariates.variables) or "none"),
            ]
        falling = ", the marker falling along them" if self.sign < 0 else ""
        model, n_subjects, n_clusters = self.source
        clusters = "" if n_clusters is None else f" in {count(n_clusters, 'cluster')}"
        facts += [
            ("Classes", order_text(self.labels) + falling),
            ("Thresholds", " and ".join(goal_text(goal, self.labels) for goal in self.goals)),
            ("Made from", f"the {model.removesuffix('s')} model of {count(n_subjects, 'subject')}{clusters}"),
        ]
        return [(name, printable(text)) for name, text in facts]

    def thresholds_at(self, frame: pd.DataFrame, where: str, notes: Notes) -> tuple[Array, Array, Evaluated]:
        """Each row's thresholds, whether its class means are in order, and its design row."""
        terms = self.covariates
        inputs, problems = read_rows(frame, terms.variables, terms.levels, where)
        design = terms.compute(inputs, problems)
        in_order = np.ones(len(frame), dtype=bool)
        if not isinstance(self.thresholds, AdjustedThresholds):
            return np.tile(self.thresholds, (len(frame), 1)), in_order, design
        n_thresholds = 2 if self.has_grey_zone else len(self.labels) - 1
        thresholds = np.full((len(frame), n_thresholds), np.nan)
        usable = slice(None) if design.usable.all() else design.usable  # a slice copies nothing
        if design.usable.any():
            with np.errstate(all="ignore"):  # at absurd covariates, which then get no thresholds
                thresholds[usable], in_order[usable] = self.thresholds.cutoffs.at(design.values[usable])
        numbers = pd.DataFrame({name: inputs.values[name][usable] for name in terms.ranges})
        warn_outside_range(numbers, terms.ranges, notes)
        return thresholds, in_order, design

    def calls(self, frame: pd.DataFrame, where: str, notes: Notes, beyond: Array | None = None) -> Calls:
        """``beyond`` is −1 or 1 where the marker's column is only known to lie below or above its entry."""
        marker, causes = self.marker_values(frame, where, notes)
        thresholds, in_order, design = self.thresholds_at(frame, where, notes)
        if not (self.ranges or self.grades or self.is_score):
            warn_if_far_from_thresholds(self.marker, marker, thresholds, notes)
        passed = thresholds_passed(marker, thresholds, self.sign)
        has_no_call = passed == UNCLASSIFIED
        causes += [(str(problem), problem.rows) for problem in design.problems]
        causes += [(OUT_OF_ORDER, has_no_call & ~in_order), (_NO_THRESHOLDS, has_no_call)]

        if beyond is None:
            beyond = self._at_read_limits(frame)
        if beyond is not None and not self.is_score:
            is_undecided = self._undecided(beyond, passed, thresholds)
            causes.insert(0, (_PAST_A_LIMIT, is_undecided & (~has_no_call | np.isnan(marker))))
            passed = np.where(is_undecided, UNCLASSIFIED, passed)

        codes = passed
        if self.has_grey_zone:
            codes = np.select([passed == 0, passed == 2], [0, 1], UNCLASSIFIED)
        reasons = first_reasons([*causes, (_GREY_ZONE, codes == UNCLASSIFIED)], len(frame))
        warn_of_unordered(int(np.sum(~in_order & ~has_no_call)), notes)
        for code, reason in enumerate(reasons.categories[:-1]):  # the grey zone is an answer, not a failure
            warn_of_no_class(printable(reason), frame.index[reasons.codes == code], notes)
        return Calls(marker, thresholds, passed, codes, reasons.remove_unused_categories())

    def details(self, calls: Calls, index: pd.Index) -> pd.DataFrame:
        columns = {
            "marker": as_recorded(calls.marker, self.grades),
            **self.threshold_columns(calls.thresholds),
            "predicted": as_classes(calls.codes, self.labels),
            "reason": calls.reasons,
        }
        return pd.DataFrame(columns, index)

    def threshold_columns(self, thresholds: Array) -> dict[str, Any]:
        columns = numbered("threshold", thresholds)
        return {name: as_recorded(values, self.grades) for name, values in columns.items()}

    def marker_values(
        self, frame: pd.DataFrame, where: str, notes: Notes
    ) -> tuple[Array, list[tuple[str, Array]]]:
        """The marker or the score, and each reason for lacking it with a mask of its rows."""
        inputs, problems = read_rows(frame, self.marker.variables, self.marker.levels, where)
        evaluated = self.marker.compute(inputs, problems)
        causes = [(str(problem), problem.rows) for problem in evaluated.problems]
        if self.coefficients is None:
            marker = evaluated.values[:, 0]
        else:
            with np.errstate(all="ignore"):
                marker = score_of(class_probabilities(evaluated.values, self.coefficients))
            causes.append((_NO_SCORE, np.isnan(marker)))
        for known in self.ranges:
            # The range ends at any detection limit, and a value past one is no sign of other units.
            values = inputs.values[known.name] if self.is_score else np.clip(marker, *self.limits)
            known.warn_of_other_units(values, frame.index, notes)
        return marker, causes

    def _undecided(self, beyond: Array, passed: Array, thresholds: Array) -> Array:
        """A mask of the subjects past a detection limit whose true value could get another call."""
        if not _rises(self.marker.nodes[0]):
            return np.asarray(beyond != 0)
        at_the_extreme = thresholds_passed(beyond * np.finfo(float).max, thresholds, self.sign)
        return np.asarray((beyond != 0) & (at_the_extreme != passed))

    def _at_read_limits(self, frame: pd.DataFrame) -> Array | None:
        """`read_table` puts a detection limit in the place of '<0.5', and says so in the frame's attrs."""
        name = self.marker.variables[0]
        recorded = frame.attrs.get("limits")
        if not isinstance(recorded, Mapping) or name not in recorded:
            return None
        beyond = np.zeros(len(frame))
        for side, limit in zip((-1, 1), recorded[name], strict=True):
            if limit is not None:
                beyond[frame[name].isin([limit]).to_numpy()] = side
        return beyond


def goal_text(goal: Goal, labels: tuple[Any, ...]) -> str:
    """'for sensitivity 0.95', or 'optimal by GYI' with any weights and floor."""
    if goal.criterion == TARGET:
        return f"for {target_text(goal)}"
    parts = [f"optimal by {goal.criterion}"]
    if goal.is_weighted:
        parts.append("weights " + " : ".join(f"{weight:.4g}" for weight in goal.weights or ()))
    if goal.floor:
        position, least = goal.floor
        parts.append(f"a TCF of at least {least:g} for {label_text(labels[position])}")
    return ", ".join(parts)


def merged_labels(labels: tuple[Any, ...], merged: Mapping[Any, Any]) -> tuple[tuple[Any, ...], ...]:
    """`Contents.members`, from each old label's new one."""
    members = []
    for label in labels:
        members.append(tuple(old for old, new in merged.items() if new == label))
    return tuple(members)


def graded_marker(name: str, grades: Any) -> Terms:
    """Its values are positions among the grades."""
    position = ByLevel(name, tuple(range(len(grades))))
    return Terms(name, (name,), {name: list(grades)}, {}, (name,), (position,))


def _rises(node: Node) -> bool:
    """Whether a marker plainly rises with its one column."""
    match node:
        case Apply("log" | "log2" | "log10" | "log1p" | "sqrt", (inner,)):
            return _rises(inner)
        case Apply("+" | "-", (inner, Constant())):
            return _rises(inner)
    return isinstance(node, Variable)
