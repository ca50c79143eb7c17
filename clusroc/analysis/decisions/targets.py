"""A fit's thresholds for a stated sensitivity or specificity, and the grey zone between two of them."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import purpose_of, target_text
from clusroc.analysis.decisions.operating import shares_fact
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval
from clusroc.inference.options import Options
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.number import level_fact
from clusroc.results.targets import FIXED_RATE_NOTE, PURPOSES, TargetThresholds


def target_thresholds(
    population: TargetPopulation, goals: tuple[Goal, ...], prevalence: Any, options: Options, notes: Notes
) -> TargetThresholds:
    study, has_zone = population.estimator.study, len(goals) == 2
    stated = read_prevalence(prevalence, study.class_labels)
    if stated is not None and not has_zone:
        raise InputError("prevalence affects only the grey zone. Give both targets, or leave it out.")
    names = [(purpose_of(goal), RATES[code]) for goal in goals for code in (1, 0)]
    names += [("grey zone", "share")] * has_zone
    held = np.array([pair in zip(PURPOSES, RATES, strict=True) for pair in names])
    values, spread = population.estimate(
        population.performance(goals, partial(_measures, stated)), held, options, notes
    )
    arguments = values, spread.se, options.level
    df = np.minimum(spread.lopsided_df[:, None], population.estimator.most_df(options).min())
    low, high = probability_interval(*arguments, "logit", df)
    facts = population.facts()
    if has_zone:  # its share is a difference, which may well be 0
        low[:, -1], high[:, -1] = (limit[:, -1] for limit in probability_interval(*arguments, "normal", df))
        # What the prevalence's own note says of predictive values does not apply here.
        facts.append(shares_fact(population, stated, Notes()))
        if (values[:, -1] <= 0).any():
            notes.add("Where the grey zone's share is 0, any threshold between the two meets both targets.")
    if np.isnan(values[population.rows]).any():
        notes.warn("No threshold within the data and the limits meets a target everywhere, so some are NaN.")
    notes.add(FIXED_RATE_NOTE)
    purposes, measures = (column * len(values) for column in zip(*names, strict=True))
    rates = with_keys(
        repeat_rows(population.keys, len(names)),
        {
            "purpose": list(purposes),
            "measure": list(measures),
            "estimate": np.maximum(values, 0).ravel(),
            "ci_low": low.ravel(),
            "ci_high": high.ravel(),
        },
    )
    facts += [("Inference", options.describe()), level_fact(options.level)]
    thresholds = _thresholds(population, goals, options, notes)
    return TargetThresholds(
        f"Thresholds of {study.marker_name} for a target", rates, thresholds, facts, notes, exact=False
    )


def _thresholds(
    population: TargetPopulation, goals: tuple[Goal, ...], options: Options, notes: Notes
) -> pd.DataFrame:
    estimator, keys = population.estimator, population.keys
    if population.n_groups is not None and estimator.study.design.variables:
        notes.add("Each subject has the thresholds of their own covariates, so an average shows none.")
        keys, found = (
            keys.iloc[:0],
            pd.DataFrame(columns=["threshold1", "ci_low_threshold1", "ci_high_threshold1"]),
        )
    else:
        result = ThresholdResult(estimator, keys, goals, options)
        found = result.to_frame()
        for note in result.notes:
            notes.add(note)
    return with_keys(
        repeat_rows(keys, len(goals)),
        {
            "purpose": [purpose_of(goal) for goal in goals] * len(keys),
            "target": [target_text(goal) for goal in goals] * len(keys),
            "threshold": found["threshold1"],
            "ci_low": found["ci_low_threshold1"],
            "ci_high": found["ci_high_threshold1"],
        },
    )


def _measures(stated: Array | None, shares: Array, prevalence: Array) -> Array:
    """Each threshold's sensitivity and specificity, and the share between two, negative if they cross."""
    rates = np.stack([shares[..., 1, 1], shares[..., 0, 0]], axis=-1).reshape(*shares.shape[:2], -1)
    if shares.shape[2] == 1:
        return rates
    between = shares[:, :, 0, :, 1] - shares[:, :, 1, :, 1]
    return np.dstack([rates, np.sum(between * (prevalence if stated is None else stated), axis=-1)])
