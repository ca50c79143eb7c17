"""The planned study, where there is a pilot."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import At, read_points
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import unquoted
from clusroc.messages import Option
from clusroc.planning.counted import CLASS_OF_RATE, CountedAnalysis
from clusroc.planning.modelled import ModelAnalysis, PlannedModel, model_to_fit
from clusroc.planning.pilot import PilotClusters
from clusroc.planning.request import PlannedStudy, PlanRequest, shares_text
from clusroc.planning.studies import DrawnStudy
from clusroc.results.phrases import at_words
from clusroc.variables.labels import find_label, order_text
from clusroc.wording import count, joined, label_text, listing

# A threshold with a smaller share of the pilot beyond it may be in the wrong units.
_THIN_TAIL = 0.05
_FEW_UNITS = 20


class PilotMarker(NamedTuple):
    """One marker of a pilot. The command counts one without fitting it, and words its own cut-off."""

    study: FormulaStudy
    sign: int
    estimator: Estimator | None = None
    test_name: str | None = None

    @classmethod
    def of_fit(cls, fit: Fit) -> "PilotMarker":
        estimator = fit._estimator
        return cls(estimator.study, estimator.model.settings.sign, estimator)

    @property
    def name(self) -> str:
        return unquoted(self.study.marker_name)


def study_from_pilot(
    markers: Sequence[PilotMarker],
    at: At,
    cluster_sizes: Sequence[float] | None,
    request: PlanRequest,
    notes: Notes,
) -> PlannedStudy:
    """Of one marker, or of the first minus the second. ``cluster_sizes`` is None to keep the pilot's."""
    study = markers[0].study
    request.check_classes(study.n_classes)
    rows = _shared_rows(markers, notes)
    pilot = _as_drawn(markers, rows)
    n_clusters = int(pilot.clusters.max() + 1)
    sizes = (len(pilot.classes) / n_clusters,) if cluster_sizes is None else tuple(cluster_sizes)
    is_counted = request.is_counted(study.n_classes, otherwise=at is None and _reports_counts(markers))
    if is_counted and at is not None:
        raise InputError(
            f"The {request.measure_name(study.n_classes)} is counted over all subjects. Leave out ",
            Option("at"),
            ".",
        )

    thresholds, names = _tests(markers, request, notes)
    signs = tuple(marker.sign for marker in markers)
    counting = CountedAnalysis(
        request.measure, study.n_classes, signs, thresholds, request.options.level, max(sizes) > 1
    )
    class_shares = request.shares(study.class_labels)
    description = _description(
        pilot, study.cluster_column, keeps_sizes=cluster_sizes is None, class_shares=class_shares
    )
    source = PilotClusters(pilot, counting, cluster_sizes is None, class_shares, description)
    if cluster_sizes is not None:
        _remark_on_sizes(source, sizes, notes)
    if n_clusters < _FEW_UNITS:
        notes.add(
            f"The pilot has only {count(n_clusters, study.unit)}. So few usually understate how much "
            f"{study.unit}s differ, and then the study needs more than the table says."
        )

    measure = request.measure_name(study.n_classes)
    planned = PlannedStudy(
        source=source,
        analysis=counting,
        n_classes=study.n_classes,
        measure=measure,
        subject=f"the {measure} of {' minus that of '.join(names)}",
        is_difference=len(markers) == 2,
        counted_value=source.truth.value,
        cluster_sizes=sizes,
        sizes_vary=cluster_sizes is None and np.ptp(source.sizes) > 0,
        class_shares=source.expected_class_shares,
        pilot_interval=counting.intervals([pilot])[0],
    )
    if is_counted:
        _require_errors(source, planned)
        _remark_on_directions(markers, planned, notes)
        return planned
    analysis, point_text = _model_analysis(markers, rows, at, sizes, request, notes)
    return replace(
        planned,
        analysis=analysis,
        subject=planned.subject + point_text,
        pilot_interval=analysis.intervals([pilot], np.random.default_rng(request.options.seed))[0],
    )


def _reports_counts(markers: Sequence[PilotMarker]) -> bool:
    """A model is planned for only if it was the user's choice, and gives one HUM for all subjects."""
    first = markers[0]
    if len(markers) == 2 or first.estimator is None:
        return True
    return first.estimator.is_auto or bool(first.study.design.variables)


def _model_analysis(
    markers: Sequence[PilotMarker],
    rows: Sequence[Array],
    at: At,
    cluster_sizes: Sequence[float],
    request: PlanRequest,
    notes: Notes,
) -> tuple[ModelAnalysis, str]:
    """The analysis, and its covariate point in words."""
    models = []
    point_text = ""
    for marker, its_rows in zip(markers, rows, strict=True):
        estimator = marker.estimator
        assert estimator is not None
        points = read_points(at, marker.study.design, notes)
        if len(points) != 1:
            raise InputError(
                "A plan is for one covariate point, and ",
                Option("at"),
                f" has {len(points):,}. Plan for each in turn.",
            )
        if estimator.misfit is not None:
            notes.warn("The pilot failed its check, so the plan may mislead. ", estimator.misfit.message)
        estimator.ordered_points(points, notes)
        method = model_to_fit(request.model, estimator.method, marker.study.n_classes, cluster_sizes, notes)
        models.append(PlannedModel.of_pilot(estimator, its_rows, points, method))
        point_text = point_text or at_words(points.frame)
    return ModelAnalysis(tuple(models), request.options), point_text


def _shared_rows(markers: Sequence[PilotMarker], notes: Notes) -> list[Array]:
    """For each marker, its rows of the subjects that have all the markers, in one order."""
    first = markers[0].study
    if len(markers) == 1:
        return [np.arange(first.n_rows)]
    second = markers[1].study
    positions = np.full(first.n_rows, -1)
    if first.index.equals(second.index):
        positions = np.arange(first.n_rows)
    elif second.index.is_unique:
        positions = second.index.get_indexer(first.index)
    rows = [np.flatnonzero(positions >= 0), positions[positions >= 0]]
    has_all_classes = len(np.unique(first.classes[rows[0]])) == first.n_classes
    if not has_all_classes or _labels_of(first, rows[0]) != _labels_of(second, rows[1]):
        raise InputError(
            "A difference is planned for two markers of the same subjects. Fit the pilot and ",
            Option("against"),
            " to one table, with the same classes and clusters.",
        )
    if first.class_labels != second.class_labels:
        raise InputError(
            f"The two fits order the classes differently: {listing(first.class_labels)}, and "
            f"{listing(second.class_labels)}. Give both the same ",
            Option("order", ...),
            ", and one that falls along it ",
            Option("direction", "lower"),
            ".",
        )
    if len(rows[0]) < max(first.n_rows, second.n_rows):
        notes.add(f"The plan uses the {count(len(rows[0]), 'row')} of the pilot that have both markers.")
    return rows


def _labels_of(study: FormulaStudy, rows: Array) -> list[list[Any]]:
    """The rows' classes, and any clusters, as the user named them."""
    labels = [[study.class_labels[code] for code in study.classes[rows]]]
    if study.clusters is not None:
        labels.append([study.cluster_labels[code] for code in study.clusters[rows]])
    return labels


def _as_drawn(markers: Sequence[PilotMarker], rows: Sequence[Array]) -> DrawnStudy:
    study = markers[0].study
    _, clusters = np.unique(study.units[rows[0]], return_inverse=True)
    values = [marker.study.marker[its_rows] for marker, its_rows in zip(markers, rows, strict=True)]
    weights = None if study.weights is None else study.relative_weights[rows[0]]
    return DrawnStudy(study.classes[rows[0]], clusters, np.array(values), np.arange(len(clusters)), weights)


def _tests(
    markers: Sequence[PilotMarker], request: PlanRequest, notes: Notes
) -> tuple[tuple[float, ...], list[str]]:
    """For a rate each marker's threshold, and in any case the names of what is measured."""
    if not request.is_rate:
        return (), [marker.name for marker in markers]
    if request.threshold is None and all(len(marker.study.distinct) == 2 for marker in markers):
        midpoints = tuple(float(marker.study.distinct.mean()) for marker in markers)
        return midpoints, [marker.name for marker in markers]
    thresholds = []
    names = []
    for marker, given in zip(markers, request.thresholds(len(markers)), strict=True):
        thresholds.append(_as_number(given, marker.study))
        shown = label_text(given) if marker.study.grades else f"{given:.6g}"
        past = "above" if marker.sign > 0 else "below"
        names.append(marker.test_name or f"{marker.name} {past} {shown}")
        share_above = np.mean(marker.study.marker > thresholds[-1])
        is_transformed = marker.study.marker_side and marker.study.marker_side.variables != (marker.name,)
        if marker.test_name is None and is_transformed and min(share_above, 1 - share_above) < _THIN_TAIL:
            notes.warn(
                Option("threshold"),
                f" is on the scale of {marker.name}, where {share_above:.1%} of the pilot lies above "
                f"{shown}. If you meant the column's own units, transform it likewise.",
            )
    return tuple(thresholds), names


def _as_number(threshold: Any, study: FormulaStudy) -> float:
    position = find_label(threshold, study.grades) if study.grades else None
    if position is not None:
        return position
    if study.grades or not isinstance(threshold, Real) or not np.isfinite(float(threshold)):
        wanted = f"one of the grades {listing(study.grades)}" if study.grades else "a number"
        raise InputError(Option("threshold"), f" must be {wanted}, not {threshold!r}.")
    return float(threshold)


def _require_errors(source: PilotClusters, planned: PlannedStudy) -> None:
    """Resamples of a pilot without a single error would all be perfect too."""
    if np.abs(source.truth.influence).sum() < 1e-12:
        raise InputError(
            f"In the pilot {planned.subject} is {source.truth.value:.3g}, and no subject differs, so it "
            "cannot show how a study would vary. Check the markers and any threshold, or plan without the "
            "pilot, from the value that you expect (",
            Option("expected"),
            ").",
        )


def _remark_on_directions(markers: Sequence[PilotMarker], planned: PlannedStudy, notes: Notes) -> None:
    study = markers[0].study
    ways = [f"{marker.name} {'rising' if marker.sign > 0 else 'falling'}" for marker in markers]
    notes.add(f"The classes are {order_text(study.class_labels)}, with {joined(ways)} along them.")
    is_one_hum = not planned.is_difference and planned.measure not in CLASS_OF_RATE
    if is_one_hum and planned.counted_value < chance(study.n_classes):
        notes.warn(
            f"In the pilot {planned.subject} is worse than chance. Check ",
            Option("order"),
            " and ",
            Option("direction"),
            ".",
        )


def _description(
    pilot: DrawnStudy, cluster_column: Any, *, keeps_sizes: bool, class_shares: Array | None
) -> str:
    n_rows = len(pilot.classes)
    if pilot.is_clustered:
        kept = "size, mix of classes and accuracy" if keeps_sizes else "mix of classes and accuracy"
        n_clusters = pilot.clusters.max() + 1
        text = (
            f"Studies were simulated by resampling the {n_clusters:,} clusters ({cluster_column}) "
            f"of a pilot of {n_rows:,} observations, which keeps each cluster's {kept}"
        )
    else:
        text = f"Studies were simulated by resampling the {n_rows:,} subjects of a pilot"
    if class_shares is not None:
        text += f", with {shares_text(class_shares)}"
    if pilot.weights is not None:
        text += ". Each subject kept their sampling weight"
    return text + "."


def _remark_on_sizes(source: PilotClusters, cluster_sizes: Sequence[float], notes: Notes) -> None:
    if not source.pilot.is_clustered:
        if max(cluster_sizes) > 1:
            notes.warn(
                "The pilot has no clusters, so the plan takes the members of a cluster as independent. If "
                "they are alike the study needs more: plan from ",
                Option("expected"),
                " and ",
                Option("icc"),
                " instead.",
            )
        return
    if max(cluster_sizes) > 2 * source.sizes.mean():
        notes.add(
            f"The pilot's clusters have {source.sizes.mean():.1f} rows on average. The plan for much larger "
            f"ones leans on the pilot's intraclass correlation for this measure ({source.icc:.2f})."
        )
    if source.sizes.std() > source.sizes.mean() / 3:
        notes.add(
            f"The planned clusters are equal, but the pilot's have {source.sizes.min():,} to "
            f"{source.sizes.max():,} rows. If the study's will vary too, pass ",
            Option("cluster_size", "pilot"),
            ".",
        )
