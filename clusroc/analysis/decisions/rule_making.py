"""A rule from a fit, with no more of the study in it than classifying needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.classification import Decision, marker_side
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError
from clusroc.formulas.design import marker_terms
from clusroc.messages import Message, Option, Term
from clusroc.models.ranks.scale import RankScale
from clusroc.results.operating import positive_remark
from clusroc.rules.contents import Adjusted, Contents, SourceFit, graded_marker
from clusroc.rules.cutoffs import Cutoffs
from clusroc.rules.lookup import coarse_range, lookup_values
from clusroc.rules.rule import Rule
from clusroc.variables.checks import as_numbers
from clusroc.variables.labels import encode
from clusroc.wording import listing

# Of the subjects, whose own marker values a rank scale may list. It does so only in a very small study.
_MOST_LISTED = 0.1
_EXTREMES = 2
_ROWS_TRIED = 500


def make_rule(estimator: Estimator, goals: tuple[Goal, ...]) -> Rule:
    study, model, side = estimator.study, estimator.model, marker_side(estimator.study)
    cutoffs = Decision.of(estimator, *goals).cutoffs(model.params)
    thresholds, in_order = cutoffs.at(study.matrix[:: -(-study.n_rows // _ROWS_TRIED)])
    if np.isnan(thresholds).all():
        cause = (
            "none within the data and the limits meet the floor or the target. Ask for less"
            if in_order.any() or not cutoffs.needs_order
            else "the fitted class means are out of order. Check the order of the classes"
        )
        raise InputError(f"This fit gives no thresholds to make a rule of: {cause}.")
    contents = Contents(
        labels=study.class_labels,
        members=tuple(
            tuple(old for old, new in study.merged.items() if new == label) for label in study.class_labels
        ),
        marker=graded_marker(side.variables[0], study.grades) if study.grades else marker_terms(side),
        sign=model.settings.sign,
        limits=model.settings.limits,
        goals=goals,
        thresholds=_adjusted(study, cutoffs) if study.design.variables else thresholds[0],
        source=SourceFit(
            estimator.method.name, study.n_rows, None if study.clusters is None else study.n_units
        ),
        warnings=tuple(_warnings(estimator, thresholds, in_order)),
    )
    notes = contents.new_notes()
    if goals[0].criterion == TARGET and study.data_chose_last_class:
        notes.warn(positive_remark(study.class_labels))
    return Rule(contents, _named_clusters(study) or _listed_subjects(study, cutoffs))


def _warnings(estimator: Estimator, thresholds: Array, in_order: Array) -> Iterator[str]:
    """Only what the rule's user needs. The fit's other warnings may name rows or clusters."""
    study, sign = estimator.study, estimator.model.settings.sign
    if estimator.misfit is not None:
        yield (
            f"The {estimator.method.title} behind this rule failed its check: {estimator.misfit.evidence}. "
            "Its thresholds may not do what they were chosen for, so evaluate the rule before you rely on it."
        )
    whom = " for most subjects of its study" * bool(study.design.variables)
    if in_order.mean() < 0.5:
        yield f"The class means behind this rule are out of order{whom}, so its classes mean little."
    if thresholds.shape[1] < study.n_classes:  # a grey zone may be empty
        ends = np.sort(sign * np.array([0 if estimator.model.is_boxcox else -np.inf, np.inf]))
        edges = np.pad(sign * thresholds, ((0, 0), (1, 1)), constant_values=((0, 0), tuple(ends)))
        unused = np.mean(edges[:, :-1] == edges[:, 1:], axis=0) > 0.5
        if labels := [study.class_labels[position] for position in np.flatnonzero(unused)]:
            yield (
                f"This rule never calls class {listing(labels)}{whom}: its criterion is best without. "
                "The criterion 'MV' gives every class a range."
            )


def _adjusted(study: FormulaStudy, cutoffs: Cutoffs) -> Adjusted:
    ranges = study.design.ranges
    return Adjusted(
        replace(study.design.terms, ranges={name: coarse_range(*ends) for name, ends in ranges.items()}),
        cutoffs,
        {name: lookup_values(as_numbers(study.covariates[name], name)) for name in ranges},
    )


def _named_clusters(study: FormulaStudy) -> Message | None:
    for name in study.design.levels if study.clusters is not None else ():
        codes, levels = encode(study.covariates[name])
        if len(np.unique(codes * study.n_units + study.units)) == len(levels):
            return Message(
                f"each level of {name!r} lies within one cluster, so the file would name the clusters, and "
                "the rule would be of no use in a new one. Leave it out of the formula"
            )
    return None


def _listed_subjects(study: FormulaStudy, cutoffs: Cutoffs) -> Message | None:
    scale = cutoffs.scale
    if not isinstance(scale, RankScale) or study.grades or not study.design.variables:
        return None
    values, counts = np.unique(study.marker, return_counts=True)
    n_listed = np.isin(scale.sign * values[counts == 1], [scale.lows, scale.highs]).sum()
    if n_listed <= _EXTREMES + _MOST_LISTED * study.n_rows:
        return None
    return Message(
        "in so small a study the rank model's scale lists the value of ",
        Term(study.marker_name),
        f" of {n_listed} of the {study.n_rows} subjects. Round the marker, leave out the covariates, or use ",
        Option("model", "marginal"),
    )
