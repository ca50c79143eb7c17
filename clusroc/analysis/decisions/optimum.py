"""A fit's best thresholds at some points, and what a user must be told when they are not ordinary."""

import numpy as np

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import CRITERION_WORDS
from clusroc.analysis.decisions.tcfs import threshold_text
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import Points, name_rows
from clusroc.errors import Notes
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.results.targets import target_text
from clusroc.wording import joined, label_text

# Two values of a criterion that differ by less are equal, as far as the fit's own precision goes.
_EQUAL_SCORES = 1e-6
_SAME_PLACE = 1e-3
_MOST_TIES_NAMED = 3


class Optimum:
    """A row for each point and goal, points first.

    ``places`` (rows, K − 1) are on the model's normal axis, and ``thresholds`` on the marker's scale.
    """

    def __init__(self, estimator: Estimator, points: Points, goals: tuple[Goal, ...]) -> None:
        model = estimator.model
        self.estimator = estimator
        self.points = points
        self.goals = goals
        self.quantity = ThresholdQuantity(model.parametrisation, points.matrix, goals)
        self.places = self.quantity.on_normal_axis(model.params)[0]
        self.thresholds = model.scale.to_marker(self.places[None])[0]

    def name_rows(self, rows: Array) -> str:
        """Those in a mask, as in 'at age=60, by the Youden index'."""
        by_goal = rows.reshape(len(self.points), len(self.goals)).T
        phrases = []
        for goal, at_points in zip(self.goals, by_goal, strict=True):
            if not at_points.any():
                continue
            is_target = goal.criterion == TARGET
            phrase = f"for {target_text(goal)}" if is_target else f"by {CRITERION_WORDS[goal.criterion]}"
            if not self.points.frame.columns.empty:
                phrase = f"at {name_rows(self.points.frame[at_points])}, {phrase}"
            phrases.append(phrase)
        return joined(phrases)

    def remark(self, has_result: Array, notes: Notes) -> None:
        """Warn of each problem with the thresholds, in the rows that the mask ``has_result`` marks."""
        for problem, rows in self._problems():
            if (rows & has_result).any():
                notes.warn(f"{problem}, {self.name_rows(rows & has_result)}.")
        if self.estimator.model.scale.ties.size:
            self._name_equally_good(notes)

    def _problems(self) -> list[tuple[str, Array]]:
        """Each with the mask of the rows that have it."""
        estimator = self.estimator
        places = self.places
        first, *inner, last = (repr(label_text(label)) for label in estimator.study.class_labels)
        problems = [
            (
                f"The thresholds coincide, so class {name} is never called",
                places[:, cut] == places[:, cut + 1],
            )
            for cut, name in enumerate(inner)
        ]
        no_se = "there are no SEs" if estimator.method.is_published else "has no SE"
        never_called = f"is best never called, so a threshold lies at the end of the scale and {no_se}"
        equals_bound = np.isclose(self.thresholds[..., None], self.goals[0].bounds or (), rtol=1e-9, atol=0)
        is_on_bound = (equals_bound.any(axis=-1) & np.isfinite(places)).any(axis=1)
        is_unsolved = np.isnan(places).any(axis=1)
        why_unsolved = "The search found no optimum, so the thresholds are NaN"
        if np.isfinite(estimator.model.scale.ends).any():
            why_unsolved = "No thresholds within the data and the limits meet the floor, so they are NaN"
        is_unreachable = np.isnan(self.thresholds).any(axis=1) & ~is_unsolved
        return [
            *problems,
            (f"Class {first} {never_called}", places[:, 0] == -np.inf),
            (f"Class {last} {never_called}", places[:, -1] == np.inf),
            ("A threshold lies on the bound that was set for it, where no SE holds", is_on_bound),
            (why_unsolved, is_unsolved),
            ("A threshold lies beyond what the Box-Cox transform can reach, so it is NaN", is_unreachable),
        ]

    def _name_equally_good(self, notes: Notes) -> None:
        """Tries each threshold on every other border of a tied value. Elsewhere an optimum is unique."""
        model = self.estimator.model
        grades = self.estimator.study.grades
        borders = np.unique(model.scale.ties[np.isfinite(model.scale.ties)])
        normals = model.normals(self.points.matrix)
        means, sds = np.broadcast_arrays(normals.means[0], normals.sds[0])
        n_cuts = self.places.shape[1]
        is_moved = np.repeat(np.eye(n_cuts, dtype=bool), len(borders), axis=0)
        new_places = np.tile(borders, n_cuts)[:, None]
        ties: list[tuple[int, Array]] = []
        for number, goal in enumerate(self.goals):
            if goal.criterion == TARGET:
                continue
            best = self.places[number :: len(self.goals)]
            others = np.where(is_moved, new_places, best[:, None])  # (points, candidates, cuts)
            with np.errstate(invalid="ignore"):
                best_scores = goal.score_at(best, means, sds)
                losses = best_scores[:, None] - goal.score_at(others, means[:, None], sds[:, None])
            is_tied = (np.abs(losses) < _EQUAL_SCORES) & (np.abs(others - best[:, None]) > _SAME_PLACE).any(
                axis=-1
            )
            # A class that is never called leaves many equal choices, and has its own warning.
            is_tied &= (np.diff(best) > 0).all(axis=-1, keepdims=True)
            for point in np.flatnonzero(is_tied.any(axis=1)).tolist():
                ties.append((point * len(self.goals) + number, others[point, is_tied[point]]))
        for row, places in ties[:_MOST_TIES_NAMED]:
            others = model.scale.to_marker(places[None, :_MOST_TIES_NAMED])[0]
            texts = [threshold_text(values, grades=grades) for values in (self.thresholds[row], *others)]
            where = self.name_rows(np.arange(len(self.places)) == row)
            notes.add(f"These thresholds are equally good {where}: {'; '.join(texts)}. The first is shown.")
