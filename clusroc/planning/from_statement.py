"""The planned study, where there is no pilot."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.accuracy.volume import chance, hum
from clusroc.analysis.fitting.methods import METHODS
from clusroc.arguments import check_fraction, check_numbers
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.messages import Option
from clusroc.planning.counted import CLASS_OF_RATE, CountedAnalysis
from clusroc.planning.modelled import ModelAnalysis, PlannedModel, model_to_fit
from clusroc.planning.request import PlannedStudy, PlanRequest, shares_text
from clusroc.planning.simulate import read_sds
from clusroc.planning.stated import (
    StatedClusters,
    marker_with_hum,
    marker_with_rate,
    rate_at,
    tetrachoric_correlation,
)
from clusroc.wording import joined


@dataclass(frozen=True)
class StatedMarkers:
    """One marker, or two for a difference. ``assumptions`` follow 'Studies were simulated with'."""

    normals: tuple[Normals, ...]
    true_value: float
    assumptions: tuple[str, ...]
    thresholds: tuple[float, ...] = ()
    correlation: float = 0.0
    is_counted_by_default: bool = True

    @property
    def n_classes(self) -> int:
        return len(self.normals[0].means)


def markers_from_means(means: Any, sigma_c: Any, sigma: Any, request: PlanRequest) -> StatedMarkers:
    n_classes = int(np.clip(len(means), 2, MAX_CLASSES)) if isinstance(means, Sized) else 3
    means = check_numbers("means", means, n_classes, str(tuple(range(n_classes))))
    request.check_classes(n_classes)
    sds = read_sds(sigma_c, sigma, n_classes)
    if (np.diff(means) <= 0).any():
        raise InputError(
            f"means must rise from class 1 to class {n_classes}, not {means.tolist()}. Reorder them."
        )
    marker = Normals(means, sds)
    assumptions = [
        f"a normal marker with class means of {_numbers_text(means)}",
        f"residual SDs of {_numbers_text(sds[1:])}",
        f"a cluster effect with an SD of {sds[0]:g}",
    ]
    if not request.is_rate:
        true_hum = float(hum(means, marker.sds))
        return StatedMarkers((marker,), true_hum, tuple(assumptions), is_counted_by_default=False)
    [threshold] = check_numbers(Option("threshold"), request.thresholds(1), 1, "0.5").tolist()
    assumptions.append(f"a threshold of {threshold:g}")
    rate = rate_at(marker, threshold, CLASS_OF_RATE[request.measure])
    return StatedMarkers((marker,), rate, tuple(assumptions), (threshold,))


def markers_from_expected(
    expected: Any, against: Any, correlation: Any, icc: Any, has_clusters: bool, request: PlanRequest
) -> StatedMarkers:
    """``against`` is the second marker's expected value, if the plan is for a difference."""
    n_classes = _n_classes(request)
    request.check_classes(n_classes)
    values = [check_fraction(Option("expected"), expected, 0.85)]
    if against is not None:
        values.append(check_fraction(Option("against"), against, 0.8))
    if request.threshold is not None:
        raise InputError("An expected rate needs no ", Option("threshold"), ". Leave it out.")
    if not request.is_rate and min(values) < chance(n_classes):
        raise InputError(
            f"An expected {request.measure_name(n_classes)} of {min(values):g} is worse than chance "
            f"({chance(n_classes):.3g}). Give that of the marker in its right direction."
        )
    icc = _read_correlation("icc", icc, has_clusters, "Clusters need their intraclass correlation")
    correlation = _read_correlation(
        "correlation",
        correlation,
        against is not None,
        "A difference needs the correlation of the two markers",
    )

    results = "the test's results" if request.is_rate else "the marker within a class"
    measure = request.measure_name(n_classes)
    assumptions = [f"a true {measure} of {' against '.join(f'{value:g}' for value in values)}"]
    if against is not None:
        pair = "two tests' results" if request.is_rate else "two markers within a class"
        assumptions.append(f"a correlation of {correlation:g} between the {pair}")
    if has_clusters:
        assumptions.append(f"an intraclass correlation of {icc:g} for {results}")
    true_value = values[0] - sum(values[1:])
    if not request.is_rate:
        assumptions.append("normal values with equal variances")
        normals = tuple(marker_with_hum(value, icc, n_classes) for value in values)
        return StatedMarkers(normals, true_value, tuple(assumptions), (), correlation)
    normals = tuple(marker_with_rate(value, icc) for value in values)
    correlation = tetrachoric_correlation(values, correlation, "correlation")
    return StatedMarkers(normals, true_value, tuple(assumptions), (0.0,) * len(values), correlation)


def study_from_statement(
    markers: StatedMarkers,
    cluster_sizes: Sequence[float],
    cluster_size_sd: float,
    one_class_per_cluster: bool,
    request: PlanRequest,
    notes: Notes,
) -> PlannedStudy:
    n_classes = markers.n_classes
    is_counted = request.is_counted(n_classes, otherwise=markers.is_counted_by_default)
    has_clusters = max(cluster_sizes) > 1
    shares = request.shares(tuple(range(n_classes)))
    if shares is None:
        shares = np.full(n_classes, 1 / n_classes)

    description = f"Studies were simulated with {joined([*markers.assumptions, shares_text(shares)])}."
    if has_clusters:
        mix = "one class" if one_class_per_cluster else "a random mix of the classes"
        varying = f", and their sizes an SD of {cluster_size_sd:g}" if cluster_size_sd else ""
        description += f" Clusters each had {mix}{varying}."
    if has_clusters and not one_class_per_cluster and not request.is_rate:
        notes.add(
            "A cluster shifts all its classes alike here, so the marker is as accurate in one as in another. "
            "Where accuracy differs between clusters a study needs more of them, which only a pilot can "
            "show. If each cluster has one class, pass ",
            Option("one_class_per_cluster", True),
            ".",
        )
    sizes_vary = cluster_size_sd > 0 or any(size % 1 for size in cluster_sizes)
    source = StatedClusters(
        markers.normals,
        markers.correlation,
        shares,
        cluster_size_sd,
        one_class_per_cluster,
        shares_layout=not (is_counted or sizes_vary or one_class_per_cluster),
        description=description,
    )

    measure = request.measure_name(n_classes)
    is_difference = len(markers.normals) == 2
    signs = (1,) * len(markers.normals)
    planned = PlannedStudy(
        source=source,
        analysis=CountedAnalysis(
            request.measure, n_classes, signs, markers.thresholds, request.options.level, has_clusters
        ),
        n_classes=n_classes,
        measure=measure,
        subject=f"the difference in {measure}" if is_difference else f"the {measure}",
        is_difference=is_difference,
        counted_value=markers.true_value,
        cluster_sizes=tuple(cluster_sizes),
        sizes_vary=sizes_vary,
        class_shares=shares,
    )
    if is_counted:
        return planned
    default = METHODS["published" if n_classes == 3 else "mixed"]
    method = model_to_fit(request.model, default, n_classes, cluster_sizes, notes)
    models = tuple(PlannedModel.without_covariates(marker, method) for marker in markers.normals)
    return replace(planned, analysis=ModelAnalysis(models, request.options))


def _n_classes(request: PlanRequest) -> int:
    """The shares say how many classes there are."""
    shares = request.prevalence if request.class_shares is None else request.class_shares
    if shares is None or isinstance(shares, Mapping):
        raise InputError(
            "Without a pilot, give the ",
            Option("prevalence"),
            ": the share of diseased subjects in the study, or a list with that of each class.",
        )
    return int(np.clip(len(shares), 2, MAX_CLASSES)) if isinstance(shares, Sized) else 2


def _read_correlation(option: str, value: Any, is_needed: bool, why_needed: str) -> float:
    if value is None and is_needed:
        raise InputError(f"{why_needed}. Give ", Option(option), ", which may be 0.")
    if value is None:
        return 0.0
    if not is_needed:
        lacking = Option("cluster_size" if option == "icc" else "against")
        raise InputError(Option(option), " has no effect here. Give ", lacking, " too, or leave it out.")
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise InputError(Option(option), f" must be at least 0 and below 1, such as 0.2, not {value!r}.")
    return float(value)


def _numbers_text(values: Any) -> str:
    return ", ".join(f"{value:g}" for value in values)
