"""A stated sensitivity or specificity, met by counting.

A normal model is least reliable in its tails, which is where a target lies. So the model only says how the
threshold follows the covariates: subjects are ranked by their placement in the class whose rate is fixed,
and the cut is the one at which the counted rate reaches the target.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.analysis.counted.placements import Placements, count_quietly, widened
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import Replicates, as_jackknife
from clusroc.data.recording import as_recorded
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.number import level_fact
from clusroc.results.targets import (
    FIXED_RATE_NOTE,
    RATE_COLUMNS,
    THRESHOLD_COLUMNS,
    TargetThresholds,
    purpose_of,
    target_of,
    target_text,
)

_TITLE = "Thresholds for the same target, by counting"


class _CountedTarget(NamedTuple):
    """Each array holds an estimate, then its lower and its upper limit."""

    rates: Array  # (2, 3): the sensitivity and the specificity
    cut: Array  # (3,) on the placements' scores
    cut_moves: Array | None  # (R,) how each refit moves the scores near the cut


def count_targets(
    population: TargetPopulation, goals: tuple[Goal, ...], stated: Array | None, options: Options
) -> TargetThresholds:
    """Over all subjects, or each group's. Nothing warns: the result's notes say it all."""
    estimator = population.estimator
    study = estimator.study
    if not study.design.variables:
        return _without_covariates(estimator, goals, stated, options.level)

    notes = Notes(silent=True)
    notes.add(
        "The counted rates are for each subject at the counted threshold of their own covariates. The model "
        "only says how that threshold follows the covariates."
    )
    replicates = None if options.method == "none" else Replicates.of(estimator, as_jackknife(options))
    placements = [Placements(estimator, target_of(goal)[0]) for goal in goals]
    groups = population.keys if population.is_average else pd.DataFrame(index=pd.RangeIndex(1))
    rows: list[list[Any]] = []
    for group in range(len(groups)):
        members = population.subject_groups == group
        targets = [
            _count_target(in_class, goal, members, replicates, options.level, notes)
            for in_class, goal in zip(placements, goals, strict=True)
        ]
        for goal, target in zip(goals, targets, strict=True):
            rows.append([purpose_of(goal), "sensitivity", *target.rates[0]])
            rows.append([purpose_of(goal), "specificity", *target.rates[1]])
        if len(goals) == 2:
            rows.append(["grey zone", "share", *_grey_zone(placements, targets, members, stated)])
    rates = pd.DataFrame(rows, columns=list(RATE_COLUMNS))
    rates = with_keys(repeat_rows(groups, len(rows) // len(groups)), dict(rates.items()))

    points = population.keys.iloc[:0] if population.is_average else population.keys
    values = np.empty((len(points), len(goals), len(THRESHOLD_COLUMNS)))
    if not population.is_average:
        for number, (in_class, target) in enumerate(zip(placements, targets, strict=True)):
            values[:, number] = _thresholds_at(population.matrix, in_class, target, replicates, options.level)
    columns: dict[str, Any] = {
        "purpose": [purpose_of(goal) for goal in goals] * len(points),
        "target": [target_text(goal) for goal in goals] * len(points),
    }
    for position, name in enumerate(THRESHOLD_COLUMNS):
        columns[name] = _as_recorded(values[..., position].ravel(), study.grades)
    thresholds = with_keys(repeat_rows(points, len(goals)), columns)
    notes.add(FIXED_RATE_NOTE)
    facts = [*estimator.facts(), *study.facts(), level_fact(options.level)]
    return TargetThresholds(_TITLE, rates, thresholds, facts, notes, exact=False)


def _without_covariates(
    estimator: Estimator, goals: tuple[Goal, ...], stated: Array | None, level: float
) -> TargetThresholds:
    """The placements then rank the subjects as the marker does, so the marker itself is counted."""
    study = estimator.study
    targets = {RATES[fixed_class]: rate for fixed_class, rate in map(target_of, goals)}
    marker = study.marker_column()
    direction = "higher" if estimator.model.settings.sign > 0 else "lower"
    return count_quietly(
        empirical.target_thresholds,
        study,
        marker,
        direction=direction,
        prevalence=stated,
        level=level,
        **targets,
    )


def _count_target(
    placements: Placements,
    goal: Goal,
    members: Array,
    replicates: Replicates | None,
    level: float,
    notes: Notes,
) -> _CountedTarget:
    """Among the subjects in the mask ``members``; NaN if they lack a class."""
    subjects = placements.estimator.study.where(members)
    if subjects.n_classes < 2:
        return _CountedTarget(np.full((2, 3), np.nan), np.full(3, np.nan), None)
    fixed_class, rate = target_of(goal)
    target = {RATES[fixed_class]: rate}
    counted = count_quietly(
        empirical.target_thresholds, subjects, placements.scores[members], level=level, **target
    )
    for warning in counted._notes.warnings:
        notes.warn(warning)
    rates = counted.to_frame()[["estimate", "ci_low", "ci_high"]].to_numpy(copy=True)
    [cut] = counted.thresholds[list(THRESHOLD_COLUMNS)].to_numpy()
    if replicates is None:
        return _CountedTarget(rates, cut, None)
    extra_se, cut_moves = placements.refit_errors(cut[:1], replicates, members)
    free_rate = rates[fixed_class]  # the sensitivity comes first
    free_rate[1:] = widened(free_rate, extra_se[0], level, subjects.df).clip(0, 1)
    return _CountedTarget(rates, cut, cut_moves[:, 0])


def _thresholds_at(
    matrix: Array, placements: Placements, target: _CountedTarget, replicates: Replicates | None, level: float
) -> Array:
    """(points, 3): the counted cut and its limits, carried to the marker's scale at each design row."""
    scores = np.tile(target.cut[:, None], len(matrix))
    if replicates is not None and target.cut_moves is not None and np.isfinite(target.cut[0]):
        extra_se = placements.threshold_errors(matrix, target.cut[0], target.cut_moves, replicates)
        scores[1:] = widened(scores, extra_se, level, placements.estimator.study.df)
    threshold, low, high = (placements.thresholds_at(matrix, row) for row in scores)
    return np.column_stack([threshold, np.minimum(low, high), np.maximum(low, high)])


def _as_recorded(thresholds: Array, grades: tuple[Any, ...]) -> Array:
    """An open limit stays infinite, among grades too."""
    if not grades:
        return thresholds
    is_open = np.isinf(thresholds)
    named = np.array(as_recorded(np.where(is_open, np.nan, thresholds), grades), dtype=object)
    return np.where(is_open, thresholds, named)


def _grey_zone(
    placements: list[Placements], targets: list[_CountedTarget], members: Array, stated: Array | None
) -> Array:
    """The share who are neither ruled out nor ruled in, with limits.

    The zone holds the controls whom one threshold fails to rule out and the cases whom the other fails to
    rule in. So it shrinks as either free rate grows. Their margins are added, which errs on the safe
    side.
    """
    study = placements[0].estimator.study
    rule_out, rule_in = targets
    if np.isnan(rule_out.cut[0]):
        return np.full(3, np.nan)
    is_grey = (placements[0].scores > rule_out.cut[0]) & (placements[1].scores <= rule_in.cut[0])
    totals = np.bincount(study.classes, study.relative_weights * members)
    grey_totals = np.bincount(study.classes, study.relative_weights * (members & is_grey))
    prevalence = totals / totals.sum() if stated is None else stated
    share = prevalence @ (grey_totals / totals)
    free_rates = np.array([rule_out.rates[1], rule_in.rates[0]])
    estimate, low, high = prevalence @ free_rates
    return np.clip([share, share - (high - estimate), share + (estimate - low)], 0, 1)
