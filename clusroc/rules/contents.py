"""All that a rule knows, and the calls that it makes."""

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
from clusroc.variables.labels import order_text
from clusroc.wording import count, label_text

_GREY_ZONE = "the marker is in the grey zone"
_PAST_A_LIMIT = "the marker is past a detection limit, and could lie on either side of a threshold"
_NO_THRESHOLDS = "the model gives no thresholds at their covariates"


class SourceFit(NamedTuple):
    """The fit that a rule came from."""

    model: str
    n_subjects: int
    n_clusters: int | None


class Adjusted(NamedTuple):
    """Thresholds that follow covariates. ``lookup`` has the numeric ones' values in the default table."""

    covariates: Terms
    cutoffs: Cutoffs
    lookup: Mapping[str, tuple[float, ...]]


class Calls(NamedTuple):
    """``passed`` counts the thresholds that a marker lies past. ``reasons`` say why a row has no class."""

    marker: Array
    thresholds: Array
    passed: Array
    codes: Array
    reasons: pd.Categorical


@dataclass(frozen=True, eq=False)
class Contents:
    labels: tuple[Any, ...]
    members: tuple[tuple[Any, ...], ...]  # the labels that each class merges, if any
    marker: Terms
    sign: int
    limits: tuple[float, float]
    goals: tuple[Goal, ...]
    thresholds: Adjusted | Array  # the latter the same for all
    source: SourceFit
    warnings: tuple[str, ...]

    @property
    def grades(self) -> tuple[Any, ...]:
        return tuple(next(iter(self.marker.levels.values()), ()))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.marker.variables + self.covariates.variables))

    @property
    def has_grey_zone(self) -> bool:
        return len(self.goals) == 2

    @property
    def covariates(self) -> Terms:
        adjusted = self.thresholds
        return adjusted.covariates if isinstance(adjusted, Adjusted) else Terms("1", (), {}, {}, (), ())

    def new_notes(self) -> Notes:
        """Every use of a rule repeats its warnings."""
        notes = Notes()
        for warning in self.warnings:
            notes.warn(printable(warning))
        return notes

    def facts(self) -> list[tuple[str, str]]:
        model, n_subjects, n_clusters = self.source
        clusters = "" if n_clusters is None else f" in {count(n_clusters, 'cluster')}"
        facts = [
            ("Marker", self.marker.text),
            ("Covariates", ", ".join(self.covariates.variables) or "none"),
            ("Classes", order_text(self.labels) + ", the marker falling along them" * (self.sign < 0)),
            ("Thresholds", " and ".join(map(self._goal_text, self.goals))),
            ("Made from", f"the {model.removesuffix('s')} model of {count(n_subjects, 'subject')}{clusters}"),
        ]
        return [(name, printable(text)) for name, text in facts]

    def _goal_text(self, goal: Goal) -> str:
        if goal.criterion == TARGET:
            return f"for {target_text(goal)}"
        wishes = [f"optimal by {goal.criterion}"]
        if goal.is_weighted:
            wishes.append("weights " + " : ".join(f"{weight:.4g}" for weight in goal.weights or ()))
        if goal.floor:
            wishes.append(f"a TCF of at least {goal.floor[1]:g} for {label_text(self.labels[goal.floor[0]])}")
        return ", ".join(wishes)

    def thresholds_at(self, frame: pd.DataFrame, where: str, notes: Notes) -> tuple[Array, Array, Evaluated]:
        """Each row's thresholds, whether its class means are in order, and its covariates."""
        terms, in_order = self.covariates, np.ones(len(frame), dtype=bool)
        inputs, problems = read_rows(frame, terms.variables, terms.levels, where)
        design = terms.compute(inputs, problems)
        if not isinstance(self.thresholds, Adjusted):
            return np.tile(self.thresholds, (len(frame), 1)), in_order, design
        thresholds = np.full((len(frame), len(self.labels) - 1 + self.has_grey_zone), np.nan)
        rows = slice(None) if design.usable.all() else design.usable
        if design.usable.any():
            with np.errstate(all="ignore"):  # at absurd covariates, which then get no thresholds
                thresholds[rows], in_order[rows] = self.thresholds.cutoffs.at(design.values[rows])
        numbers = pd.DataFrame({name: inputs.values[name][rows] for name in terms.ranges})
        warn_outside_range(numbers, terms.ranges, notes)
        return thresholds, in_order, design

    def calls(self, frame: pd.DataFrame, where: str, notes: Notes, beyond: Array | None = None) -> Calls:
        """``beyond`` is −1 or 1 where the marker's column is only known to lie below or above its entry."""
        evaluated = self.marker.evaluate(frame, where)
        marker, (thresholds, in_order, design) = (
            evaluated.values[:, 0],
            self.thresholds_at(frame, where, notes),
        )
        passed = thresholds_passed(marker, thresholds, self.sign)
        lacking = passed == UNCLASSIFIED
        causes = [(str(problem), problem.rows) for problem in (*evaluated.problems, *design.problems)]
        causes += [(OUT_OF_ORDER, lacking & ~in_order), (_NO_THRESHOLDS, lacking)]
        beyond = self._at_read_limits(frame) if beyond is None else beyond
        if beyond is not None:
            farthest = thresholds_passed(beyond * np.finfo(float).max, thresholds, self.sign)
            undecided = (beyond != 0) & ((farthest != passed) | (not _rises(self.marker.nodes[0])))
            causes.insert(0, (_PAST_A_LIMIT, undecided & (~lacking | np.isnan(marker))))
            passed = np.where(undecided, UNCLASSIFIED, passed)
        codes = np.array([0, UNCLASSIFIED, 1, UNCLASSIFIED])[passed] if self.has_grey_zone else passed
        reasons = first_reasons([*causes, (_GREY_ZONE, codes == UNCLASSIFIED)], len(frame))
        warn_of_unordered(int(np.sum(~in_order & ~lacking)), notes)
        for code, reason in enumerate(reasons.categories[:-1]):  # the grey zone is an answer, not a failure
            warn_of_no_class(printable(reason), frame.index[reasons.codes == code], notes)
        return Calls(marker, thresholds, passed, codes, reasons.remove_unused_categories())

    def _at_read_limits(self, frame: pd.DataFrame) -> Array | None:
        """`read_table` puts a detection limit in the place of '<0.5', and says so in the frame's attrs."""
        name, found = self.marker.variables[0], frame.attrs.get("limits")
        if not isinstance(found, Mapping) or name not in found:
            return None
        low, high = (frame[name].isin([] if limit is None else [limit]).to_numpy() for limit in found[name])
        return high.astype(float) - low

    def details(self, calls: Calls, index: pd.Index) -> pd.DataFrame:
        numbers = {
            "marker": as_recorded(calls.marker, self.grades),
            **self.threshold_columns(calls.thresholds),
        }
        verdict = {"predicted": as_classes(calls.codes, self.labels), "reason": calls.reasons}
        return pd.DataFrame(numbers | verdict, index)

    def threshold_columns(self, thresholds: Array) -> dict[str, Any]:
        return {
            name: as_recorded(own, self.grades) for name, own in numbered("threshold", thresholds).items()
        }


def graded_marker(name: str, grades: Any) -> Terms:
    """Its values are positions among the grades."""
    return Terms(
        name, (name,), {name: list(grades)}, {}, (name,), (ByLevel(name, tuple(range(len(grades)))),)
    )


def _rises(node: Node) -> bool:
    """Whether a marker plainly rises with its one column."""
    match node:
        case Apply("log" | "log2" | "log10" | "log1p" | "sqrt", (inner,)) | Apply(
            "+" | "-", (inner, Constant())
        ):
            return _rises(inner)
    return isinstance(node, Variable)
