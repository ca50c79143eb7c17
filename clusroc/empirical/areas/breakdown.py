"""Tables of HUMs: of many markers, or of one marker over subsets, pairs and umbrella orders of classes."""

from collections.abc import Iterable
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import is_separated
from clusroc.accuracy.volume import measure_name
from clusroc.arguments import check_choice, check_count
from clusroc.data.study import Study
from clusroc.empirical.areas.accuracy import HumEstimator
from clusroc.empirical.areas.accuracy_table import AccuracyRows, AccuracyTable
from clusroc.empirical.areas.score import Score, counted_score
from clusroc.empirical.ordering import Ordering, arranged, directed, read_direction, read_directions
from clusroc.empirical.reading import StudyArguments, read_markers_with_gaps, read_study
from clusroc.errors import Notes
from clusroc.inference.influence import warn_of_large_clusters
from clusroc.inference.intervals import q_values
from clusroc.messages import Option
from clusroc.wording import count, label_text, listing


def rank_markers(
    classes: Any,
    markers: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: Any = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The HUM of each marker, best first, with false discovery rates.

    Parameters
    ----------
    classes, data, order, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`. Without ``order`` each marker takes its own best order. A missing marker value
        drops that subject for that marker only.
    markers : DataFrame, dict of columns, 2-D array, or list of names in ``data``
        A column per marker.
    direction : str, list or dict, optional
        As in `hum`: for all the markers, or for each, by position or by name.

    Returns
    -------
    AccuracyTable
        A row per ``marker``, with the classes in ``order`` from its low values to its high ones, the number
        of subjects ``n``, the Benjamini-Hochberg ``q_value`` and a ``status``, which is "ok" or names what
        needs a look.
    """
    estimator = HumEstimator(ties, small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, table, notes = read_markers_with_gaps(arguments, markers)
    directions = read_directions(direction, table.columns)
    study = arranged(study, arguments.order)
    class_order = None if order is None else study.class_labels
    rows = AccuracyRows("marker", notes)
    with_gaps = []
    for (name, column), marker_direction in zip(table.items(), directions, strict=True):
        measured = study.with_column(column)
        is_present = ~np.isnan(measured.marker)
        measured = measured.where(is_present)
        if not is_present.all():
            with_gaps.append(name)
        lost_classes = [label for label in study.class_labels if label not in measured.class_labels]
        if lost_classes:
            message = f"There is no estimate, because class {listing(lost_classes)} has no value."
            rows.add_failure(name, "class without values", message, order="", n=measured.n_rows)
        else:
            score = estimator.score_without_positive(measured, class_order, marker_direction)
            rows.add(name, score, order=score.ordering.text, n=measured.n_rows)
    if with_gaps:
        notes.warn(
            f"Dropped rows for missing values in {count(len(with_gaps), 'marker')} "
            f"({listing(with_gaps, 5)}). Each marker uses the subjects that have it; the column n counts "
            "them."
        )
    frame = rows.finish(with_status=True)
    frame.insert(frame.columns.get_loc("p_value") + 1, "q_value", q_values(frame["p_value"].to_numpy()))
    frame = frame.sort_values("estimate", ascending=False, kind="stable", ignore_index=True)
    title = f"Markers ranked by empirical {measure_name(study.n_classes)}"
    return _table(title, frame, study, estimator, notes, level)


def hum_subsets(
    classes: Any,
    marker: Any,
    size: int,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The HUM over every subset of ``size`` classes.

    Parameters
    ----------
    classes, marker, data, direction, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`.
    order : list, optional
        All the classes, as in `hum`. Without it each subset takes its own best order.
    size : int
        The number of classes in a subset.

    Returns
    -------
    AccuracyTable
        A row per subset, under ``order`` (from the marker's low values to its high ones) and ``left_out``.
        The p-values do not allow for the number of rows.
    """
    estimator = HumEstimator(ties, small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    size = check_count("size", size, 2, study.n_classes)
    study = arranged(study, arguments.order)
    rows = AccuracyRows("order", notes)
    for subset in combinations(study.class_labels, size):
        in_subset = np.array([label in subset for label in study.class_labels])
        part = study.where(in_subset[study.classes])
        score = estimator.score_without_positive(part, None if order is None else subset, direction)
        left_out = [label_text(label) for label in study.class_labels if label not in subset]
        columns = {"left_out": ", ".join(left_out)} if size > 2 else {}
        rows.add(score.ordering.text, score, **columns)
    title = f"Empirical {measure_name(size)} of {study.marker_name} in every set of {size} classes"
    return _table(title, rows.finish(), study, estimator, notes, level)


def pairwise_auc(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The AUC of every pair of classes.

    Parameters
    ----------
    classes, marker, data, direction, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`.
    order : list, optional
        All the classes, as in `hum`. Without it each pair takes its own better direction.

    Returns
    -------
    AccuracyTable
        A row per pair, under ``order``, such as "early < late".
    """
    return hum_subsets(
        classes,
        marker,
        2,
        data=data,
        order=order,
        direction=direction,
        clusters=clusters,
        sample_weights=sample_weights,
        counts=counts,
        ties=ties,
        small_sample=small_sample,
        level=level,
        missing=missing,
    )


def one_vs_rest_auc(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    ties: str = "split",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """For each class, the chance that its marker exceeds that of a subject from all the others pooled.

    Parameters
    ----------
    classes, marker, data, clusters, sample_weights, counts, ties, small_sample, level, missing
        As in `hum`.
    direction : {"higher", "lower"}, optional
        "lower" for the chance that it lies below instead.

    Returns
    -------
    AccuracyTable
        A row per ``class``. Nothing is flipped: a class on the other side of the rest scores below 1/2.
    """
    estimator = HumEstimator(ties, small_sample)
    direction = _stated_direction(direction)
    arguments = StudyArguments(classes, data, None, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    rising = directed(study, direction).study
    rows = AccuracyRows("class", notes)
    for code, label in enumerate(study.class_labels):
        is_this_class = np.arange(study.n_classes) == code
        pooled = rising.regrouped(is_this_class.astype(int), ["the rest", label])
        rows.add(label, estimator.score_in_order(Ordering(pooled)))
    side = "above" if direction == "higher" else "below"
    other_values = "low" if direction == "higher" else "high"
    notes.add(
        f"Each row asks whether that class lies {side} the rest. A class with {other_values} values scores "
        "below 0.5."
    )
    title = f"Empirical AUC of {study.marker_name}, each class against the rest"
    return _table(title, rows.finish(), study, estimator, notes, level)


def umbrella_volumes(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The chance that one of three classes lies above both others, and below both. Chance is 1/3.

    Parameters
    ----------
    classes, marker, data, clusters, sample_weights, counts, small_sample, level, missing
        As in `hum`. Ties are split.
    order : list, optional
        The three classes, with the one that may be a peak or a trough in the middle. By default each
        class takes that place in turn.
    direction : {"higher", "lower"}, optional
        Both are counted; "lower" puts the trough's row before the peak's.

    Returns
    -------
    AccuracyTable
        Under ``order``, the rows P(X1 < X2 > X3) and P(X1 > X2 < X3).
    """
    estimator = HumEstimator(small_sample=small_sample)
    peaks = (True, False) if _stated_direction(direction) == "higher" else (False, True)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=3)
    study = arranged(study, arguments.order)
    rows = AccuracyRows("order", notes)
    for middle in range(3) if order is None else [1]:
        others = [label_text(label) for label in study.class_labels]
        centre = others.pop(middle)
        for peak in peaks:
            shape = f"< {centre} >" if peak else f"> {centre} <"
            score = _umbrella(study, middle, peak=peak)
            rows.add(f"{others[0]} {shape} {others[1]}", score.for_small_sample() if small_sample else score)
    title = f"Umbrella volumes of {study.marker_name}"
    return _table(title, rows.finish(), study, estimator, notes, level, ("Chance", "1/3"))


def _umbrella(study: Study, middle: int, *, peak: bool) -> Score:
    """The sum of the two VUSs in which class ``middle`` comes last, for a peak, or first, for a trough."""
    others = [code for code in range(3) if code != middle]
    step = 1 if peak else -1
    others_then_middle = np.array([study.counts[others].sum(axis=0), study.counts[middle]])
    if is_separated(others_then_middle[::step]):
        sizes = np.bincount(study.classes == middle)
        return Score(Ordering(study), 1.0, np.zeros(study.n_rows), 1 / 3, "split", separated_sizes=sizes)
    orders = [[*pair, middle][::step] for pair in permutations(others)]
    first, second = (counted_score(Ordering(study.in_order(order)), "split") for order in orders)
    estimate = first.estimate + second.estimate
    return Score(Ordering(study), estimate, first.influence + second.influence, 1 / 3, "split")


def _stated_direction(direction: Any) -> str:
    """For a measure that leaves the data nothing to choose."""
    return check_choice(Option("direction"), read_direction(direction) or "higher", ("higher", "lower"))


def _table(
    title: str,
    rows: pd.DataFrame,
    study: Study,
    estimator: HumEstimator,
    notes: Notes,
    level: float,
    *facts: tuple[str, str],
) -> AccuracyTable:
    warn_of_large_clusters(study, estimator.small_sample, notes)
    return AccuracyTable(title, rows, [*study.facts(), *estimator.facts(), *facts], notes, level)
