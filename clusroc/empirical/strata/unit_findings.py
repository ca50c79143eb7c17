"""The accuracy of a row, of a typical cluster's row, and of a whole cluster."""

from dataclasses import replace

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.areas.score import counted_score
from clusroc.empirical.ordering import ROUNDING, Ordering
from clusroc.empirical.strata.counting import COLUMNS, count_part
from clusroc.empirical.strata.study import CalledStudy
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import standard_error, warn_of_weak_se
from clusroc.inference.intervals import wald_test
from clusroc.messages import Option
from clusroc.results.journal import number, p_text
from clusroc.wording import listing

UNITS = ("row", "cluster-weighted", "cluster")
COMBINATIONS = ("max", "mean")
_SIGNIFICANT = 0.05


class UnitFindings:
    """``parts`` are the three units' studies, and ``frame`` has a row per unit and measure.

    ``cuts`` are the thresholds on the rising scale. Only a cluster's mean needs them.
    """

    def __init__(
        self,
        called: CalledStudy,
        combine: str,
        cuts: Array | None,
        small_sample: bool,
        level: float,
        notes: Notes,
    ) -> None:
        self.called = called
        self.combine = combine
        self.level = level
        study = called.study
        weighted = _weighted_equally(study)
        self.parts = [
            called,
            called.with_study(weighted, called.calls),
            _whole_clusters(called, combine, cuts),
        ]
        self._counted = [
            count_part(called, part.study, part.calls, small_sample, level) for part in self.parts
        ]
        frames = [counted.frame.assign(unit=unit) for unit, counted in zip(UNITS, self._counted, strict=True)]
        self.frame = pd.concat(frames, ignore_index=True)[["unit", *COLUMNS]]
        self.size_p_value = _test_of_size(study, weighted)
        warn_of_weak_se(study, small_sample, notes)
        self._caution(notes)

    @property
    def hums(self) -> list[pd.Series]:
        return [counted.hum for counted in self._counted]

    @property
    def size_is_informative(self) -> bool:
        return self.size_p_value < _SIGNIFICANT

    def _caution(self, notes: Notes) -> None:
        study = self.called.study
        hum = self.called.measures[0].title
        by_row, weighted, by_cluster = self.hums
        if self.size_is_informative:
            notes.warn(
                f"Cluster size is informative ({p_text(self.size_p_value)}): {study.marker_name} behaves "
                f"differently in clusters with more rows of a class. Its {hum} is "
                f"{number(by_row['estimate'], 3)} by row, but {number(weighted['estimate'], 3)} with the "
                "clusters weighted equally. Report the one that answers your question."
            )
        combined = self.parts[-1].study
        lost = [label for label in study.class_labels if label not in combined.class_labels]
        if lost:
            notes.add(
                f"Every cluster with a row of class {listing(lost)} has a row of a later class too, so whole "
                f"clusters have no {hum}."
            )
        elif np.isnan(by_cluster["se"]):
            notes.add(f"Whole clusters have no interval: one class is the last of only one {study.unit}.")
        if study.weights is not None and not np.allclose(
            study.weights, _cluster_means(study, study.weights)[study.units]
        ):
            notes.add(
                "The sampling weights differ within clusters. A whole cluster has the mean of its rows'."
            )


def _weighted_equally(study: Study) -> Study:
    """Each row's weight is divided by its cluster's number of rows in that class."""
    n_rows = study.members[study.classes, study.units]
    return replace(study, weights=study.relative_weights / n_rows)


def _test_of_size(study: Study, weighted: Study) -> float:
    """The t test that the HUM by row equals the cluster-weighted one, with the linearised jackknife's SE."""
    by_row = counted_score(Ordering(study), "split").for_small_sample()
    by_cluster = counted_score(Ordering(weighted), "split").for_small_sample()
    difference = by_row.estimate - by_cluster.estimate
    if abs(difference) < ROUNDING:
        return 1.0
    se = standard_error(study, by_row.influence - by_cluster.influence, by_row.estimate)
    _, p_value = wald_test(difference, se, by_row.df)
    return float(p_value)


def _cluster_means(study: Study, values: Array) -> Array:
    return np.bincount(study.units, values) / study.unit_sizes


def _cluster_maxima(study: Study, values: Array) -> Array:
    maxima = np.full(study.n_units, values.min())
    np.maximum.at(maxima, study.units, values)
    return maxima


def _whole_clusters(called: CalledStudy, combine: str, cuts: Array | None) -> CalledStudy:
    """A subject for each cluster, with the last class among its rows."""
    study = called.study
    if combine == "max":
        marker = _cluster_maxima(study, study.marker)
        calls = None if called.calls is None else _cluster_maxima(study, called.calls)
    else:
        marker = _mean_markers(study)
        calls = None if cuts is None else np.searchsorted(cuts, marker)
    codes, classes = np.unique(_cluster_maxima(study, study.classes), return_inverse=True)
    combined = Study(
        index=pd.RangeIndex(study.n_units),
        classes=classes,
        class_labels=tuple(study.class_labels[code] for code in codes),
        class_column=study.class_column,
        marker=marker,
        marker_name=study.marker_name,
        weights=None if study.weights is None else _cluster_means(study, study.weights),
    )
    return called.with_study(combined, calls)


def _mean_markers(study: Study) -> Array:
    """To 12 digits, so that rounding neither breaks a tie nor lifts a mean over an equal threshold."""
    if not np.isfinite(study.marker).all():
        raise InputError(
            f"{study.marker_name!r} has infinite values, which have no mean. Pass ",
            Option("combine", "max"),
            ".",
        )
    return np.array([float(f"{mean:.12g}") for mean in _cluster_means(study, study.marker)])
