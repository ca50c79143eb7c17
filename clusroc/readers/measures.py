"""Each reader's accuracy under each modality, with the jackknife covariance of them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.accuracy.deletions import hum_without_each_unit
from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.arguments import check_choice, check_numbers
from clusroc.errors import InputError
from clusroc.messages import Option
from clusroc.readers.readings import ReadingTable
from clusroc.variables.labels import effective_count, find_label
from clusroc.wording import label_text, listing

# The class that each rate is about.
_RATES = {"specificity": 0, "sensitivity": 1}
_AREAS = ("hum", "auc", "vus")


@dataclass(frozen=True)
class ReaderMeasure:
    """The HUM, or a rate with the ``threshold`` above which a rating of the study is positive."""

    name: str
    classes: list[int]  # those that it needs
    threshold: float | None = None
    positive_ratings: str = ""  # in the user's terms, as "above 2"


def read_measure(measure: Any, threshold: Any, readings: ReadingTable) -> ReaderMeasure:
    """The user's choice of measure, checked against the study."""
    study = readings.study
    word = measure.lower() if isinstance(measure, str) else measure
    check_choice(Option("measure"), word, (*_AREAS, *_RATES))
    area = measure_name(study.n_classes)
    if word not in ("hum", area.lower()) and (word in _AREAS or study.n_classes > 2):
        raise InputError(
            Option("measure", word),
            f" is not for {study.n_classes} classes. Use ",
            Option("measure", "hum"),
            ", or merge classes in ",
            Option("order"),
            ".",
        )
    if word in _AREAS:
        if threshold is not None:
            raise InputError(
                f"The {area} uses no ",
                Option("threshold"),
                ". Leave it out, or ask for ",
                Option("measure", "sensitivity"),
                ".",
            )
        return ReaderMeasure(area, list(range(study.n_classes)))
    value = _read_threshold(threshold, readings)
    shown = label_text(study.grades[int(value)] if study.grades else value)
    side = "above" if readings.sign > 0 else "below"
    return ReaderMeasure(word, [_RATES[word]], readings.sign * value, f"{side} {shown}")


def _read_threshold(threshold: Any, readings: ReadingTable) -> float:
    """On the ratings' own scale, or as a position among their grades."""
    study = readings.study
    if threshold is None:
        if len(study.distinct) != 2:
            raise InputError(
                "A rate needs the ", Option("threshold", ...), " above which a rating is positive."
            )
        return float(readings.sign * study.distinct[0])
    if not study.grades:
        return float(check_numbers(Option("threshold"), [threshold], 1, "2")[0])
    position = find_label(threshold, study.grades)
    if position is None:
        raise InputError(
            Option("threshold"), f" must be one of the grades {listing(study.grades)}, not {threshold!r}."
        )
    return position


def accuracy_by_session(readings: ReadingTable, measure: ReaderMeasure) -> tuple[Array, Array]:
    """The estimates (t, r) and their covariance (t, r, t, r).

    The jackknife deletes each of the c units that hold a class which the measure needs:
    V = (c − 1)/c · Σ_u (θ_(−u) − θ̄)(θ_(−u) − θ̄)ᵀ. A reader who never saw a unit keeps their estimate.
    """
    study = readings.study
    is_needed = np.isin(study.classes, measure.classes)
    is_deleted = np.bincount(readings.units[is_needed], minlength=readings.units.max() + 1) > 0
    units = (np.cumsum(is_deleted) - 1)[readings.units]
    n_units = int(is_deleted.sum())
    estimates = np.empty(len(readings.rows_by_session))
    replicates = np.empty((len(estimates), n_units))
    for session, all_rows in enumerate(readings.rows_by_session):
        rows = all_rows[is_needed[all_rows]]
        if measure.threshold is None:
            estimate, seen, without = hum_without_each_unit(
                study.classes[rows], study.marker[rows], units[rows], study.n_classes
            )
        else:
            is_right = (study.marker[rows] > measure.threshold) == study.classes[rows]
            estimate, seen, without = _share_without_each_unit(is_right, units[rows])
        estimates[session] = replicates[session] = estimate
        replicates[session, seen] = without
    deviations = replicates - replicates.mean(axis=1, keepdims=True)
    covariance = (n_units - 1) / n_units * (deviations @ deviations.T)
    return estimates.reshape(readings.shape), covariance.reshape(*readings.shape, *readings.shape)


def _share_without_each_unit(is_right: Array, units: Array) -> tuple[float, Array, Array]:
    """x / n, the distinct units, and (x − x_u) / (n − n_u) for each of them."""
    seen, positions, sizes = np.unique(units, return_inverse=True, return_counts=True)
    right = np.bincount(positions, is_right)
    return float(is_right.mean()), seen, (right.sum() - right) / (sizes.sum() - sizes)


def cluster_sizes(readings: ReadingTable, measure: ReaderMeasure) -> Array | None:
    """Each cluster's number of cases that the measure needs, if any. None without clusters."""
    study = readings.study
    if study.clusters is None:
        return None
    cases = readings.first_readings
    sizes = np.bincount(study.clusters[cases[np.isin(study.classes[cases], measure.classes)]])
    return sizes[sizes > 0]


def covariance_df(sizes: Array | None) -> float:
    """The effective number of clusters less one, (Σn)² / Σn² − 1. Infinite for independent cases."""
    return np.inf if sizes is None else max(effective_count(sizes) - 1, 1)
