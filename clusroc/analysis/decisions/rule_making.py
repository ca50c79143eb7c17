"""A rule from a fit, with no more of the study in it than classifying needs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.classification import Decision, marker_side
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError
from clusroc.formulas.design import marker_terms
from clusroc.results.operating import positive_remark
from clusroc.rules.contents import AdjustedThresholds, Contents, SourceFit, graded_marker, merged_labels
from clusroc.rules.cutoffs import Cutoffs
from clusroc.rules.disclosure import of_marker_rule
from clusroc.rules.ranges import MarkerRange
from clusroc.rules.rounding import coarse_range, lookup_values
from clusroc.rules.rule import Rule
from clusroc.variables.checks import as_numbers
from clusroc.wording import listing

# The rule is tried on this many of the study's subjects, to see what its user must be warned of.
_ROWS_TRIED = 500


def make_rule(estimator: Estimator, goals: tuple[Goal, ...]) -> Rule:
    """``goals`` are one criterion or target, or a rule-out and a rule-in target."""
    study = estimator.study
    model = estimator.model
    side = marker_side(study)
    cutoffs = Decision.of(estimator, *goals).cutoffs(model.params)
    step = math.ceil(study.n_rows / _ROWS_TRIED)
    thresholds, in_order = cutoffs.at(study.matrix[::step])
    if np.isnan(thresholds).all():
        cause = "none within the data and the limits meet the floor or the target. Ask for less"
        if cutoffs.needs_order and not in_order.any():
            cause = "the fitted class means are out of order. Check the order of the classes"
        raise InputError(f"This fit gives no thresholds to make a rule of: {cause}.")
    n_clusters = None if study.clusters is None else study.n_units
    contents = Contents(
        labels=study.class_labels,
        members=merged_labels(study.class_labels, study.merged),
        marker=graded_marker(side.variables[0], study.grades) if study.grades else marker_terms(side),
        sign=model.settings.sign,
        limits=model.settings.limits,
        goals=goals,
        thresholds=_adjusted(study, cutoffs) if study.design.variables else thresholds[0],
        source=SourceFit(estimator.method.name, study.n_rows, n_clusters),
        warnings=tuple(_warnings(estimator, thresholds, in_order)),
        ranges=() if study.grades else (MarkerRange.of_marker(study),),
    )
    notes = contents.new_notes()
    if goals[0].criterion == TARGET and study.data_chose_last_class:
        notes.warn(positive_remark(study.class_labels))
    return Rule(contents, of_marker_rule(study, cutoffs.scale))


def _warnings(estimator: Estimator, thresholds: Array, in_order: Array) -> Iterator[str]:
    """Only what the rule's user needs. The fit's other warnings may name rows or clusters."""
    study = estimator.study
    if estimator.misfit is not None:
        yield (
            f"The {estimator.method.title} behind this rule failed its check: {estimator.misfit.evidence}. "
            "Its thresholds may not do what they were chosen for, so evaluate the rule before you rely on it."
        )
    scope = " for most subjects of its study" if study.design.variables else ""
    if in_order.mean() < 0.5:
        yield f"The class means behind this rule are out of order{scope}, so its classes mean little."
    has_grey_zone = thresholds.shape[1] == study.n_classes  # which may well be empty
    never_called = [] if has_grey_zone else _mostly_never_called(estimator, thresholds)
    if never_called:
        yield (
            f"This rule never calls class {listing(never_called)}{scope}: its criterion is best without. "
            "The criterion 'MV' gives every class a range."
        )


def _mostly_never_called(estimator: Estimator, thresholds: Array) -> list[Any]:
    """The classes whose range of the marker is empty under most rows of thresholds."""
    model = estimator.model
    scale_ends = np.array([0 if model.is_boxcox else -np.inf, np.inf])
    first_end, last_end = scale_ends[:: model.settings.sign]
    edges = np.pad(thresholds, ((0, 0), (1, 1)), constant_values=((0, 0), (first_end, last_end)))
    is_empty = edges[:, :-1] == edges[:, 1:]
    return [
        estimator.study.class_labels[position] for position in np.flatnonzero(is_empty.mean(axis=0) > 0.5)
    ]


def _adjusted(study: FormulaStudy, cutoffs: Cutoffs) -> AdjustedThresholds:
    ranges = study.design.ranges
    return AdjustedThresholds(
        replace(study.design.terms, ranges={name: coarse_range(*ends) for name, ends in ranges.items()}),
        cutoffs,
        {name: lookup_values(as_numbers(study.covariates[name], name)) for name in ranges},
    )
