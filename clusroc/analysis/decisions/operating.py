"""A fit's sensitivity, specificity, predictive values and likelihood ratios."""

from functools import partial
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import CUT_MEASURES, measure_names, operating_measures
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import held_fractions, reading_facts, remark_on_optimum
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.tcfs import threshold_text
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.results.operating import OperatingPoint, prevalence_fact


def operating_point(
    population: TargetPopulation,
    test: Goal | Array,
    prevalence: Any,
    fixed: bool,
    options: Options,
    notes: Notes,
) -> OperatingPoint:
    study = population.estimator.study
    stated = read_prevalence(prevalence, study.class_labels)
    held = np.full(len(measure_names(study.n_classes)), fixed)
    if isinstance(test, Goal):
        # The outer classes' TCFs are also the first cut's specificity and the last cut's sensitivity.
        held[: study.n_classes] = fractions = held_fractions(test, study.n_classes, fixed)
        held[[study.n_classes + 1, -len(CUT_MEASURES)]] = fractions[[0, -1]]
        facts = reading_facts(test, study, fixed, notes)
    else:
        facts = [("Thresholds", threshold_text(test, grades=study.grades))]
    performance = population.performance(
        (test,) if isinstance(test, Goal) else test, partial(_measures, stated)
    )
    estimates, spread = population.estimate(performance, held, options, notes)
    if np.isnan(estimates[population.rows]).any():
        notes.warn(
            "Some measures are NaN: no thresholds were found, or all subjects get calls on one side of a cut."
        )
    if isinstance(test, Goal):
        remark_on_optimum(estimates[:, : study.n_classes], spread.se[:, : study.n_classes], study, notes)
    return OperatingPoint(
        "Operating point",
        study.class_labels,
        estimates,
        spread.se,
        np.minimum(spread.lopsided_df[:, None], population.estimator.most_df(options, stated)),
        facts=[
            *population.facts(),
            *facts,
            shares_fact(population, stated, notes),
            ("Inference", options.describe()),
        ],
        notes=notes,
        level=options.level,
        keys=population.keys,
    )


def shares_fact(population: TargetPopulation, stated: Array | None, notes: Notes) -> tuple[str, str]:
    study = population.estimator.study
    shares = study.class_totals / study.n_rows if stated is None else stated
    name, text = prevalence_fact(study.class_labels, shares, stated is not None, notes)
    if stated is not None or population.keys.columns.empty:
        return name, text
    if population.n_groups is not None:
        return name, f"as in the study, for each {population.keys.columns[0]}"
    notes.add("Every point takes the whole study's class shares, though these may vary with the covariates.")
    return name, text


def _measures(stated: Array | None, shares: Array, prevalence: Array) -> Array:
    return operating_measures(shares[:, :, 0], prevalence if stated is None else stated)
