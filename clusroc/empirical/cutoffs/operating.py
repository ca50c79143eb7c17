"""Sensitivity, specificity, predictive values and likelihood ratios at given thresholds."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from clusroc.accuracy.criteria import criterion_name
from clusroc.accuracy.cuts import MERITS
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.calls import CountedPoint
from clusroc.empirical.cutoffs.one_class import (
    OneClassCalls,
    OneClassPoint,
    one_class_measure,
    one_class_ordering,
)
from clusroc.empirical.cutoffs.scale import apply_thresholds, rule_text, thresholds_at
from clusroc.empirical.cutoffs.targets import CountedTargets
from clusroc.empirical.cutoffs.thresholds import OPTIMISM_NOTE, BestThresholds, Thresholds, threshold_columns
from clusroc.empirical.ordering import HIGHER_UNLESS_CHOSEN, Ordering, clinical_order, read_direction
from clusroc.empirical.reading import StudyArguments, read_markers, require_classes
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.messages import Option
from clusroc.results.base import Result
from clusroc.results.headings import words
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds
from clusroc.variables.labels import find_label
from clusroc.wording import listing


class AppliedTest(NamedTuple):
    """A marker at its thresholds: each subject's call, and the rule in words."""

    ordering: Ordering
    calls: Array
    rule: str


def operating_point(
    classes: Any,
    marker: Any,
    thresholds: Any = None,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> OperatingPoint:
    """How well given thresholds classify, by counting: TCFs, and a binary test's measures at each cut.

    Parameters
    ----------
    classes : array-like or None
        As in `hum`. One class alone gives one row: its specificity or its sensitivity, if ``order`` or the
        label says which class it is. Otherwise, and for None, it is the ``share_positive``.
    marker, data, clusters, sample_weights, counts, level, missing
        As in `hum`.
    thresholds : number, grade, list of them, criterion or result, optional
        One for each cut between neighbouring classes. A subject above a threshold is positive at its cut.
        A criterion of `optimal_thresholds`, such as "youden", finds them in these data. A result of
        `optimal_thresholds` or `target_thresholds` brings its order and direction too. Leave them out for
        a test that is already binary (0 and 1, or False and True), or that has a grade for each class.
    order : list, optional
        The classes from the healthiest on; for two, [negative, positive]. By default numbers, booleans and
        ordered categories keep their own order, and so do two labels such as "no" and "yes". Other text
        takes the order with the largest HUM, with a warning.
    direction : {"higher", "lower", "auto"}, optional
        With "lower" a subject is positive below a threshold, and with "auto" the data choose. By default
        it is "higher", but the data choose where words such as "no" and "yes" gave the order, or where
        they choose the thresholds too and there is no ``order``.
    prevalence : float, list or dict, optional
        Each class's share of the population that the predictive values are for; for two classes, that of
        the positive one will do. By default the study's own shares.
    small_sample : bool, default True
        As in `hum`. Without it the SEs are those of R's survey package.

    Returns
    -------
    OperatingPoint

    Examples
    --------
    >>> from clusroc import empirical
    >>> point = empirical.operating_point([0, 0, 0, 0, 1, 1, 1, 1], [1, 2, 3, 6, 4, 5, 7, 8], 4.5)
    >>> point.estimate["lr_positive"].item()
    3.0
    """
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    [study], notes = read_markers(arguments, {"marker": marker}, classes_optional=True)
    test = apply_test(study, thresholds, arguments.order, direction, notes)
    if study.n_classes == 1:
        measure = one_class_measure(study, arguments, prevalence, notes)
        return OneClassPoint(
            OneClassCalls(study, [test.calls], measure, small_sample), test.rule, notes, level
        )
    return CountedPoint(
        test.ordering.study,
        test.calls,
        title=f"Empirical operating point of {study.marker_name}",
        facts=[*test.ordering.facts(), ("Rule", test.rule)],
        notes=notes,
        prevalence=prevalence,
        small_sample=small_sample,
        level=level,
    )


def apply_test(study: Study, thresholds: Any, order: Any, direction: Any, notes: Notes) -> AppliedTest:
    """Settle the order and the direction, and call each subject. The arguments are `operating_point`'s."""
    direction = read_direction(direction)
    if _is_criterion(thresholds, study):
        return _at_best_thresholds(study, criterion_name(thresholds), order, direction, notes)
    if isinstance(thresholds, Thresholds | CountedTargets):
        ordering = _ordering_of_result(study, thresholds._ordering, order, direction, notes)
        thresholds = _thresholds_in(thresholds, notes)
    elif isinstance(thresholds, Result):
        ordering = _ordering(study, order, direction or "auto", notes)
        thresholds = _thresholds_in(thresholds, notes)
        notes.warn(
            f"A model's thresholds are on the scale of its formula, and were applied to "
            f"{study.marker_name!r} as it is. If the formula transforms the marker, use fit.evaluate instead."
        )
    elif thresholds is None:
        # A test that makes its own calls is not turned round for making them badly.
        ordering = _ordering(study, order, direction or "higher", notes)
    else:
        ordering = _ordering(study, order, direction, notes)
    return AppliedTest(ordering, *apply_thresholds(ordering, thresholds))


def _ordering(study: Study, order: Any, direction: str | None, notes: Notes) -> Ordering:
    if study.n_classes == 1:
        return one_class_ordering(study, direction)
    require_classes(study)
    ordering = clinical_order(study, order, direction)
    ordering.announce_diseased(notes)
    return ordering


def _is_criterion(thresholds: Any, study: Study) -> bool:
    """A grade of the same name comes first."""
    if not isinstance(thresholds, str) or find_label(thresholds, study.grades) is not None:
        return False
    return criterion_name(thresholds) in MERITS


def _at_best_thresholds(
    study: Study, criterion: str, order: Any, direction: str | None, notes: Notes
) -> AppliedTest:
    """Each subject's call at the thresholds that are best in these same data, with a note of the optimism."""
    require_classes(study)
    if order is None and direction is None:
        direction = "auto"
    ordering = _ordering(study, order, direction, notes)
    best = BestThresholds(ordering, [criterion])
    best.announce(notes)
    notes.add(OPTIMISM_NOTE)
    [cuts] = best.cuts
    calls = np.searchsorted(cuts, ordering.study.ranks, side="right")
    rule = rule_text(ordering, thresholds_at(ordering, cuts))
    return AppliedTest(ordering, calls, f"{rule} ({words(criterion)})")


def _ordering_of_result(
    study: Study, source: Ordering, order: Any, direction: str | None, notes: Notes
) -> Ordering:
    """The order and the direction in which a counted result found its thresholds."""
    if direction not in (None, "auto", source.direction):
        raise InputError(
            f"These thresholds were found with direction={source.direction!r}. Leave out ",
            Option("direction"),
            ", or give the thresholds as numbers.",
        )
    if order is None:
        order = source.study.class_labels
        if any(find_label(label, study.class_labels) is None for label in order):
            raise InputError(
                f"These thresholds are for the classes {listing(order)}, but the data have "
                f"{listing(study.class_labels)}. Match or merge them with ",
                Option("order", ...),
                ".",
            )
        if source.chosen == "order":
            source.announce_diseased(notes)
    ordering = _ordering(study, order, source.direction, notes)
    same_values = np.array_equal(ordering.study.distinct, source.study.distinct)
    if same_values and np.array_equal(ordering.study.class_sizes, source.study.class_sizes):
        notes.add(OPTIMISM_NOTE)
    return replace(ordering, source="as in the thresholds")


def _thresholds_in(result: Result, notes: Notes) -> list[Any]:
    """The one set of thresholds that a result holds, or that of its first criterion."""
    if isinstance(result, TargetThresholds):
        thresholds = result.thresholds["threshold"].tolist()
        if len(thresholds) != 1:
            raise InputError(
                f"This result holds {len(thresholds)} thresholds. Pick one from its table `thresholds`."
            )
        return thresholds
    frame = result.to_frame()
    columns = [name for name in threshold_columns(MAX_CLASSES) if name in frame]
    if not columns or "criterion" not in frame:
        raise InputError("thresholds must be a result of optimal_thresholds, not of another analysis.")
    if not frame["criterion"].is_unique:
        raise InputError(
            "These thresholds vary with covariates. fit.evaluate counts each subject at their own thresholds."
        )
    if len(frame) > 1:
        notes.add(f"The thresholds are those of the result's first criterion, {frame['criterion'].iloc[0]}.")
    return frame[columns].iloc[0].tolist()
