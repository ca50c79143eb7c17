"""A model's sensitivity, specificity, predictive values and likelihood ratios."""

from functools import partial
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import CUT_MEASURES, measure_names, operating_measures
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import criterion_facts, fixed_fractions, note_what_intervals_cover
from clusroc.analysis.decisions.population import TargetPopulation
from clusroc.analysis.decisions.tcfs import remark_on_optimum, threshold_text
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.results.operating import OperatingPoint


def operating_point(
    population: TargetPopulation,
    thresholds: Goal | Array,
    prevalence: Any,
    fixed: bool,
    options: Options,
    notes: Notes,
) -> OperatingPoint:
    """The arguments are those of `Fit.operating_point`, checked."""
    estimator = population.estimator
    study = estimator.study
    stated = read_prevalence(prevalence, study.class_labels)
    if stated is None:
        population = population.with_local_prevalence()
    measures = partial(_measures, stated)
    if isinstance(thresholds, Goal):
        note_what_intervals_cover(thresholds, fixed, notes)
        threshold_facts = criterion_facts(thresholds, study)
        performance = population.performance((thresholds,), measures)
        is_fixed = _fixed_measures(thresholds, study.n_classes, fixed)
    else:
        threshold_facts = [("Thresholds", threshold_text(thresholds, grades=study.grades))]
        performance = population.performance(thresholds, measures)
        is_fixed = np.array(True)

    estimates, uncertainty = population.estimate(performance, is_fixed, options, notes)
    if np.isnan(estimates[population.has_result]).any():
        notes.warn(
            "Some measures are NaN: no thresholds were found, or all subjects get calls on one side of a cut."
        )
    if isinstance(thresholds, Goal):
        tcf_columns = slice(study.n_classes)
        remark_on_optimum(estimates[:, tcf_columns], uncertainty.se[:, tcf_columns], study, notes)
    facts = [
        *population.facts(),
        *threshold_facts,
        population.prevalence_fact(stated, notes),
        ("Inference", options.describe()),
    ]
    return OperatingPoint(
        "Operating point",
        study.class_labels,
        estimates,
        uncertainty.se,
        np.minimum(uncertainty.lopsided_df[:, None], estimator.most_df(options, stated)),
        facts=facts,
        notes=notes,
        level=options.level,
        keys=population.keys,
    )


def _fixed_measures(goal: Goal, n_classes: int, fixed: bool) -> Array:
    """The mask of the measures whose intervals take the thresholds as fixed."""
    is_fixed = np.full(len(measure_names(n_classes)), fixed)
    tcf_is_fixed = fixed_fractions(goal, n_classes, fixed)
    is_fixed[:n_classes] = tcf_is_fixed
    # The outer classes' TCFs are also the first cut's specificity and the last cut's sensitivity.
    is_fixed[n_classes + CUT_MEASURES.index("specificity")] = tcf_is_fixed[0]
    is_fixed[-len(CUT_MEASURES) + CUT_MEASURES.index("sensitivity")] = tcf_is_fixed[-1]
    return is_fixed


def _measures(stated: Array | None, shares: Array, prevalence: Array) -> Array:
    return operating_measures(shares[:, :, 0], prevalence if stated is None else stated)
