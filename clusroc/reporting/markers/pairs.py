"""The comparison of two markers of a report: by counting, and by their models."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.analysis.accuracy.comparison import ComparisonResult, compare
from clusroc.data.study import Study
from clusroc.empirical import Accuracy, Difference, OperatingComparison
from clusroc.errors import quietly
from clusroc.reporting.markers.counted import DIRECTIONS
from clusroc.reporting.markers.marker import ChosenBy, Marker


class Pair(NamedTuple):
    """Differences are the first minus the second.

    ``counted`` is None for two fits of one marker. ``at_cutoffs`` is for tests whose cut-offs were not
    chosen from the data. A paired count is on the ``n_shared`` rows that have both markers.
    """

    first: Marker
    second: Marker
    counted: Difference | None
    modelled: ComparisonResult | None
    at_cutoffs: OperatingComparison | None
    is_paired: bool
    n_shared: int = 0


def compare_markers(first: Marker, second: Marker, margin: float | None) -> Pair:
    level = first.counts.settings.level
    shared = _shared_rows(first.study, second.study)
    if shared is None:
        modelled = _compare_models(first, second, margin)
        share_clusters = bool(set(first.study.cluster_labels) & set(second.study.cluster_labels))
        accuracies = _own_accuracy(first), _own_accuracy(second)
        with quietly():
            unpaired = empirical.compare_unpaired(
                *accuracies, shared_clusters=share_clusters, margin=margin, level=level
            )
        return Pair(first, second, unpaired, modelled, None, is_paired=False)

    # On shared rows its warnings would repeat each fit's own. They stand under its table.
    with quietly():
        modelled = _compare_models(first, second, margin)
    study, second_column = shared
    columns = study.marker_column(), second_column
    # The data may have put the second marker's classes the other way round.
    turn = 1 if second.study.class_labels == first.study.class_labels else -1
    keywords: dict[str, Any] = {"order": study.class_labels, "margin": margin, "level": level}
    counted = None
    if modelled is None or not np.array_equal(*(column.rank() for column in columns)):
        directions = DIRECTIONS[own_sign(first)], DIRECTIONS[turn * own_sign(second)]
        with quietly():
            counted = empirical.compare(study, *columns, direction=directions, small_sample=True, **keywords)
    at_cutoffs = None
    if turn == 1 and _has_fixed_cutoffs(first) and _has_fixed_cutoffs(second):
        at_cutoffs = empirical.compare_operating_points(
            study,
            *columns,
            first.cutoffs.thresholds,
            second.cutoffs.thresholds,
            direction=(DIRECTIONS[first.counts.sign], DIRECTIONS[second.counts.sign]),
            prevalence=first.counts.request.prevalence,
            **keywords,
        )
    return Pair(first, second, counted, modelled, at_cutoffs, is_paired=True, n_shared=study.n_rows)


def _compare_models(first: Marker, second: Marker, margin: float | None) -> ComparisonResult | None:
    if first.model is None or second.model is None:
        return None
    keywords = first.counts.settings.inference_keywords()
    if keywords["inference"] in (None, "published"):
        keywords["inference"] = "jackknife"
    return compare(first.model.fit, second.model.fit, average=True, margin=margin, **keywords)


def own_sign(marker: Marker) -> int:
    """The way that the marker clearly runs, even if the analysis was told the other."""
    return marker.counts.sign if marker.counts.reversed_accuracy is None else -marker.counts.sign


def _own_accuracy(marker: Marker) -> Accuracy:
    reversed_accuracy = marker.counts.reversed_accuracy
    return marker.counts.accuracy if reversed_accuracy is None else reversed_accuracy


def _has_fixed_cutoffs(marker: Marker) -> bool:
    return marker.cutoffs.chosen_by in (ChosenBy.USER, ChosenBy.NOBODY)


def _shared_rows(first: Study, second: Study) -> tuple[Study, pd.Series] | None:
    """The first study's rows that the second has too, and the second marker on them.

    None if the studies are of different subjects, or rank the classes in unrelated orders.
    """
    if second.class_labels not in (first.class_labels, first.class_labels[::-1]):
        return None
    positions = _row_keys(second).get_indexer(_row_keys(first))
    is_shared = positions >= 0
    positions = positions[is_shared]
    for first_labels, second_labels in zip(_row_labels(first), _row_labels(second), strict=True):
        if not np.array_equal(first_labels[is_shared], second_labels[positions]):
            return None
    study = first.where(is_shared) if is_shared.any() else None
    if study is None or study.n_classes < first.n_classes:
        return None
    return study, second.marker_column().iloc[positions].set_axis(study.marker_column().index)


def _row_keys(study: Study) -> Any:
    """Each row's label, and which occurrence of that label it is: a table of counts repeats them."""
    if study.index.is_unique:
        occurrence = np.zeros(study.n_rows, dtype=int)
    else:
        codes = pd.Series(pd.factorize(study.index)[0])
        occurrence = codes.groupby(codes).cumcount().to_numpy()
    return pd.MultiIndex.from_arrays([study.index.to_flat_index(), occurrence])


def _row_labels(study: Study) -> tuple[Any, Any]:
    """Each row's class and cluster, as the user named them."""
    classes = np.fromiter(study.class_labels, dtype=object)[study.classes]
    if study.clusters is None:
        return classes, np.full(study.n_rows, None)
    return classes, np.fromiter(study.cluster_labels, dtype=object)[study.clusters]
