"""Which classes a marker tells apart: subsets, pairs, one against the rest, and umbrella orders."""

from collections.abc import Iterable
from functools import partial
from itertools import combinations, permutations
from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES, is_separated
from clusroc.arguments import check_choice, check_count
from clusroc.data.study import Study
from clusroc.empirical.accuracy import measure_name
from clusroc.empirical.accuracy_table import AccuracyTable, TableBuilder
from clusroc.empirical.ordering import Ordering, arranged, settle_order
from clusroc.empirical.reading import read_marker
from clusroc.empirical.score import Score, counted_score
from clusroc.wording import label_text


def hum_subsets(
    classes: Any,
    marker: Any,
    size: int,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The HUM over every subset of ``size`` classes.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, ties, level, missing
        As in `hum`. ``order`` names all the classes; without it each subset takes its own best order.
    size : int
        The number of classes in a subset.

    Returns
    -------
    AccuracyTable
        A row per subset, under ``order`` and ``left_out``. The p-values do not allow for the number of rows.
    """
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing)
    size = check_count("size", size, 2, study.n_classes)
    study, rows = arranged(study, order), TableBuilder("order", notes)
    for subset in combinations(study.class_labels, size):
        wanted = np.array([label in subset for label in study.class_labels])
        part = study.where(wanted[study.classes])
        ordering = settle_order(part, None if order is None else subset, ties)
        left_out = ", ".join(label_text(label) for label in study.class_labels if label not in subset)
        rows.add(ordering.text, counted_score(ordering, ties), **({"left_out": left_out} if size > 2 else {}))
    title = f"Empirical {measure_name(size)} of {study.marker_name} in every set of {size} classes"
    return AccuracyTable(title, rows.finish(), [*study.facts(), ("Ties", ties)], notes, level)


def pairwise_auc(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The AUC of every pair of classes.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, ties, level, missing
        As in `hum`. Without ``order`` each pair takes its own better direction.

    Returns
    -------
    AccuracyTable
        A row per pair, under ``order``, such as "early < late".
    """
    return hum_subsets(
        classes,
        marker,
        2,
        order=order,
        clusters=clusters,
        sample_weights=sample_weights,
        ties=ties,
        level=level,
        missing=missing,
    )


def one_vs_rest_auc(
    classes: Any,
    marker: Any,
    *,
    clusters: Any = None,
    sample_weights: Any = None,
    ties: str = "split",
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """For each class, the chance that its marker exceeds that of a subject from all the others pooled.

    Parameters
    ----------
    classes, marker, clusters, sample_weights, ties, level, missing
        As in `hum`.

    Returns
    -------
    AccuracyTable
        A row per ``class``. Nothing is flipped: a class with low values scores below 1/2.
    """
    check_choice("ties", ties, TIE_RULES)
    study, notes = read_marker(classes, marker, None, clusters, sample_weights, missing)
    rows, codes = TableBuilder("class", notes), np.arange(study.n_classes)
    for code, label in enumerate(study.class_labels):
        pooled = study.regrouped((codes == code).astype(int), ["the rest", label])
        rows.add(label, counted_score(Ordering(pooled), ties))
    notes.add(
        "Each row asks whether that class lies above the rest. A class with low values scores below 0.5."
    )
    title = f"Empirical AUC of {study.marker_name}, each class against the rest"
    return AccuracyTable(title, rows.finish(), [*study.facts(), ("Ties", ties)], notes, level)


def umbrella_volumes(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    level: float = 0.95,
    missing: str = "drop",
) -> AccuracyTable:
    """The chance that one of three classes lies above both others, and below both. Chance is 1/3.

    Parameters
    ----------
    classes, marker, clusters, sample_weights, level, missing
        As in `hum`. Ties are split.
    order : list, optional
        The three classes, with the one that may be a peak or a trough in the middle. By default each
        class takes that place in turn.

    Returns
    -------
    AccuracyTable
        Under ``order``, the rows P(X1 < X2 > X3) and P(X1 > X2 < X3).
    """
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing, n_classes=3)
    study, rows = arranged(study, order), TableBuilder("order", notes)
    layouts = [[1, 0, 2], [0, 1, 2], [0, 2, 1]] if order is None else [[0, 1, 2]]
    for left, middle, right in layouts:
        names = [label_text(study.class_labels[code]) for code in (left, middle, right)]
        rows.add("{} < {} > {}".format(*names), _umbrella(study, middle, peak=True))
        rows.add("{} > {} < {}".format(*names), _umbrella(study, middle, peak=False))
    facts = [*study.facts(), ("Chance", "1/3")]
    return AccuracyTable(f"Umbrella volumes of {study.marker_name}", rows.finish(), facts, notes, level)


def _umbrella(study: Study, middle: int, *, peak: bool) -> Score:
    """The sum of the two VUSs in which class ``middle`` comes last, for a peak, or first."""
    others, direction = [code for code in range(3) if code != middle], 1 if peak else -1
    groups = np.array([study.counts[others].sum(axis=0), study.counts[middle]])[::direction]
    score = partial(Score, Ordering(study), chance=1 / 3, estimator="split")
    if is_separated(groups):
        return score(1.0, np.zeros(study.n_rows), separated=np.bincount(study.classes == middle))
    first, second = (
        counted_score(Ordering(study.in_order([*pair, middle][::direction])), "split")
        for pair in permutations(others)
    )
    return score(first.estimate + second.estimate, first.influence + second.influence)
