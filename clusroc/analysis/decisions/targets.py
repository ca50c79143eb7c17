"""A model's thresholds for a stated sensitivity or specificity, and the grey zone between two of them."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.analysis.counted.targets import count_targets
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.data.points import point_names
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval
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

# A gap that would not show in two decimals is no disagreement.
_LEAST_GAP = 0.005


def target_thresholds(
    population: TargetPopulation, goals: tuple[Goal, ...], prevalence: Any, options: Options, notes: Notes
) -> TargetThresholds:
    """``goals`` are one target, or the rule-out and the rule-in one."""
    study = population.estimator.study
    has_grey_zone = len(goals) == 2
    stated = read_prevalence(prevalence, study.class_labels)
    if stated is not None and not has_grey_zone:
        raise InputError("prevalence affects only the grey zone. Give both targets, or leave it out.")
    facts = population.facts()
    if has_grey_zone:
        if stated is None:
            population = population.with_local_prevalence()
        prevalence_notes = Notes(silent=True)
        facts.append(population.prevalence_fact(stated, prevalence_notes))
        for warning in prevalence_notes.warnings:  # its other notes are about predictive values
            notes.warn(warning)
    facts += [("Inference", options.describe()), level_fact(options.level)]

    rates = _rates(population, goals, stated, options, notes)
    notes.add(FIXED_RATE_NOTE)
    thresholds = _thresholds(population, goals, options, notes)
    counted = count_targets(population, goals, stated, options)
    for note in counted.notes:
        notes.add(note)
    _warn_where_counts_disagree(population, goals, counted, notes)
    title = f"Thresholds of {study.marker_name} for a target"
    return TargetThresholds(title, rates, thresholds, facts, notes, exact=False, counted=counted)


def _rates(
    population: TargetPopulation,
    goals: tuple[Goal, ...],
    stated: Array | None,
    options: Options,
    notes: Notes,
) -> pd.DataFrame:
    """For each key, both rates at each target's threshold, and then any grey zone's share."""
    purposes = [purpose_of(goal) for goal in goals for _ in RATES]
    measures = [RATES[position] for _ in goals for position in (1, 0)]
    is_fixed = [position == target_of(goal)[0] for goal in goals for position in (1, 0)]
    has_grey_zone = len(goals) == 2
    if has_grey_zone:
        purposes.append("grey zone")
        measures.append("share")
        is_fixed.append(False)

    performance = population.performance(goals, partial(_measures, stated))
    values, uncertainty = population.estimate(performance, np.array(is_fixed), options, notes)
    df = np.minimum(uncertainty.lopsided_df[:, None], population.estimator.most_df(options).min())
    low, high = probability_interval(values, uncertainty.se, options.level, "logit", df)
    if has_grey_zone:  # its share is a difference, which may well be 0
        plain_low, plain_high = probability_interval(values, uncertainty.se, options.level, "normal", df)
        low[:, -1] = plain_low[:, -1]
        high[:, -1] = plain_high[:, -1]
        if (values[:, -1] <= 0).any():
            notes.add("Where the grey zone's share is 0, any threshold between the two meets both targets.")
    if np.isnan(values[population.has_result]).any():
        notes.warn("No threshold within the data and the limits meets a target everywhere, so some are NaN.")
    columns = {
        "purpose": purposes * len(values),
        "measure": measures * len(values),
        "estimate": np.maximum(values, 0).ravel(),
        "ci_low": low.ravel(),
        "ci_high": high.ravel(),
    }
    return with_keys(repeat_rows(population.keys, len(measures)), columns)


def _measures(stated: Array | None, shares: Array, prevalence: Array) -> Array:
    """Each threshold's sensitivity and specificity, and the share between two, negative if they cross."""
    sensitivities = shares[..., 1, 1]
    specificities = shares[..., 0, 0]
    rates = np.stack([sensitivities, specificities], axis=-1).reshape(*shares.shape[:2], -1)
    if shares.shape[2] == 1:
        return rates
    not_ruled_out = shares[:, :, 0, :, 1]
    ruled_in = shares[:, :, 1, :, 1]
    class_shares = prevalence if stated is None else stated
    return np.dstack([rates, np.sum((not_ruled_out - ruled_in) * class_shares, axis=-1)])


def _thresholds(
    population: TargetPopulation, goals: tuple[Goal, ...], options: Options, notes: Notes
) -> pd.DataFrame:
    keys = population.keys
    if population.is_average and population.estimator.study.design.variables:
        notes.add("Each subject has the thresholds of their own covariates, so an average shows none.")
        keys = keys.iloc[:0]
        values = np.empty((0, len(THRESHOLD_COLUMNS)))
    else:
        result = ThresholdResult(population.estimator, keys, goals, options)
        values = np.column_stack([result.thresholds, result.conf_int()])
        for note in result.notes:
            notes.add(note)
    columns = {
        "purpose": [purpose_of(goal) for goal in goals] * len(keys),
        "target": [target_text(goal) for goal in goals] * len(keys),
        **dict(zip(THRESHOLD_COLUMNS, values.T, strict=True)),
    }
    return with_keys(repeat_rows(keys, len(goals)), columns)


def _warn_where_counts_disagree(
    population: TargetPopulation, goals: tuple[Goal, ...], counted: TargetThresholds, notes: Notes
) -> None:
    """Compares the rate that each target leaves free. The model's is averaged over the counted subjects."""
    if not population.is_average:
        try:
            population = TargetPopulation.from_arguments(
                population.estimator, None, True, None, Notes(silent=True)
            )
        except InputError:  # the published model's means are out of order for every subject
            return
    modelled = population.values(population.performance(goals, partial(_measures, None)))
    frame = counted.to_frame()
    counts = frame[list(RATE_COLUMNS[-3:])].to_numpy().reshape(len(modelled), -1, 3)
    if not population.keys.columns.empty:
        scopes = [f" for {name}" for name in point_names(population.keys)]
    else:
        scopes = [" over all subjects" if population.estimator.study.design.variables else ""]
    for number, goal in enumerate(goals):
        fixed_class, _ = target_of(goal)
        free_column = 2 * number + fixed_class  # the sensitivity comes first
        for scope, claimed, count in zip(
            scopes, modelled[:, free_column], counts[:, free_column], strict=True
        ):
            estimate, low, high = count
            if claimed < low - _LEAST_GAP or claimed > high + _LEAST_GAP:
                notes.warn(
                    f"At {target_text(goal)} the model gives a {RATES[1 - fixed_class]} of {claimed:.2f}"
                    f"{scope}, but counting gives {estimate:.2f} ({low:.2f} to {high:.2f}). The model does "
                    "not describe this tail of the marker: report the counted threshold and rates."
                )
