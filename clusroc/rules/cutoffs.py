"""Thresholds that follow the covariates, and the class that they give each subject.

A fit and a saved rule both classify with these, so the two cannot disagree.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.tied_thresholds import thresholds_outside_ties
from clusroc.aliases import Array
from clusroc.data.points import note_outside_range
from clusroc.errors import Notes
from clusroc.inference.performance import on_marker_scale
from clusroc.models.interface import Scale
from clusroc.models.regressions import ClassRegressions
from clusroc.variables.labels import distinct_rows
from clusroc.wording import count, rows

UNCLASSIFIED = -1
OUT_OF_ORDER = "the fitted class means are out of order at their covariates"


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """Thresholds as a function of a design row, under one parameter vector. They hold no subject's data."""

    regressions: ClassRegressions
    scale: Scale
    goals: tuple[Goal, ...]  # one, or a rule-out and a rule-in target
    sign: int
    needs_order: bool  # whether means that are out of order leave a subject without a class

    def at(self, matrix: Array) -> tuple[Array, Array]:
        """For design rows (n, p): the thresholds (n, T), and whether the class means are in order."""
        distinct, position = distinct_rows(matrix)
        normals = self.regressions.normals(distinct)
        ends = self.scale.ends[:, None]
        ties = self.scale.ties[:, None]
        by_goal = [
            thresholds_outside_ties(goal, normals.means, normals.sds, ends, ties) for goal in self.goals
        ]
        if len(by_goal) == 2:  # if the two cross, the rule-in threshold meets both targets and misses fewer
            by_goal[0] = np.minimum(*by_goal)
        places = np.concatenate(by_goal, axis=-1)
        if self.needs_order:
            places[~normals.in_order] = np.nan
        thresholds = on_marker_scale(self.scale, places, self.sign)
        return thresholds[0, position], normals.in_order[0, position]


def thresholds_passed(marker: Array, thresholds: Array, sign: int) -> Array:
    """How many of their own thresholds (n, T) each marker lies past, which for one goal is its class."""
    n_passed = np.zeros(len(marker), dtype=int)
    is_unknown = np.isnan(marker)
    for threshold in thresholds.T:
        n_passed += marker > threshold if sign > 0 else marker < threshold
        is_unknown |= np.isnan(threshold)
    return np.where(is_unknown, UNCLASSIFIED, n_passed)


def as_classes(codes: Array, labels: tuple[Any, ...]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, categories=pd.Index(labels, tupleize_cols=False), ordered=True)


def warn_of_unordered(n_subjects: int, notes: Notes) -> None:
    if n_subjects:
        notes.warn(
            f"The fitted class means are out of order at the covariates of {count(n_subjects, 'subject')}, "
            "whose classes mean little."
        )


def warn_of_no_class(reason: str, labels: pd.Index, notes: Notes) -> None:
    if len(labels):
        notes.warn(f"No class for {count(len(labels), 'subject')} ({rows(labels)}): {reason}.")


def warn_outside_range(frame: pd.DataFrame, ranges: Mapping[str, tuple[float, float]], notes: Notes) -> None:
    """As a warning, since a plain table has no place for notes."""
    outside = Notes()
    note_outside_range(frame, ranges, outside)
    for note in outside:
        notes.warn(note)
