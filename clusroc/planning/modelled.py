"""A simulated study's HUM at one covariate point, or a difference of two, from fitting a model to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.accuracy.volume import component_probabilities, hum_with_ties
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.many_markers import marker_volumes
from clusroc.analysis.fitting.methods import MARGINAL, METHODS, NamedModel, settings_for
from clusroc.data.points import Points
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval, wald_interval
from clusroc.inference.options import Options
from clusroc.inference.quantities import hum_quantity
from clusroc.inference.refits import refit
from clusroc.inference.resampling import resampled_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Option
from clusroc.models.interface import MarkerModel, ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.scales import Continuous
from clusroc.models.status import Status
from clusroc.planning.studies import DrawnStudy


@dataclass(frozen=True, eq=False)
class PlannedModel:
    """The model that will be fitted to one marker, and the truth at the point that the plan is for."""

    method: NamedModel
    settings: ModelSettings
    matrix: Array  # the design rows that ``DrawnStudy.source_rows`` refer to
    n_spread: int
    point: Array  # (1, p)
    normals: Normals  # at the point
    ties: Array  # (T, 2), as in `Scale`

    @classmethod
    def of_pilot(cls, estimator: Estimator, rows: Array, points: Points, method: NamedModel) -> Self:
        """``rows`` are those of the fit that the plan draws from."""
        model = estimator.model
        n_spread = estimator.study.design.n_spread
        if n_spread and not method.kind.estimates_scale:
            raise InputError(
                "The pilot has ",
                Option("spread"),
                ", which only the rank model takes. Leave out ",
                Option("model"),
                ".",
            )
        if estimator.study.weights is not None and method.kind.has_cluster_effect:
            raise InputError(f"The {method.title} takes no sampling weights. Use ", MARGINAL, ".")
        normals = model.normals(points.matrix)
        return cls(
            method=method,
            settings=settings_for(method, replace(model.settings, engine="native")),
            matrix=estimator.study.matrix[rows],
            n_spread=n_spread,
            point=points.matrix,
            normals=Normals(normals.means[0, 0], normals.sd_parts[0, 0]),
            ties=model.scale.ties[0],
        )

    @classmethod
    def without_covariates(cls, normals: Normals, method: NamedModel) -> Self:
        intercept = np.ones((1, 1))
        return cls(method, ModelSettings(), intercept, 0, intercept, normals, Continuous.ties[0])

    @property
    def n_classes(self) -> int:
        return len(self.normals.means)

    def true_hum(self, cluster_sizes: Array) -> float:
        """Only the published VUS depends on the sizes."""
        components = self.method.components(cluster_sizes)
        if components is None:
            return float(hum_with_ties(self.normals.means, self.normals.sds, self.ties))
        return float(component_probabilities(*self.normals) @ components)

    def fit(self, study: DrawnStudy, markers: Array) -> MarkerModel | None:
        """Fit markers (M, n) on the study's layout. None if that does not identify the model."""
        matrix = self.matrix[study.source_rows]
        n_coefficients = matrix.shape[1] - self.n_spread
        for code in range(self.n_classes):
            covariates = matrix[study.classes == code, 1:n_coefficients]
            if len(covariates) <= n_coefficients or not _has_full_rank(covariates):
                return None
        if not _has_full_rank(matrix[:, n_coefficients:]):
            return None
        weights = None if study.weights is None else study.weights / study.weights.mean()
        layout = Layout.build(matrix, study.classes, study.clusters, weights, self.n_spread)
        if not self.method.kind.is_identified(layout):
            return None
        return self.method.kind.fit(layout, markers, self.settings)


@dataclass(frozen=True, eq=False)
class ModelAnalysis:
    """``models`` has one entry, or two for the first marker's HUM minus the second's."""

    models: tuple[PlannedModel, ...]
    options: Options
    studies_per_batch = 5

    def __post_init__(self) -> None:
        if len(self.models) == 2 and self.options.method != "jackknife":
            raise InputError(
                "A difference of models is planned by the jackknife. Leave out ", Option("inference"), "."
            )

    @property
    def description(self) -> str:
        titles = dict.fromkeys(model.method.full_title for model in self.models)
        return f"by the {' and the '.join(titles)}, with standard errors from the {self.options.describe()}"

    def true_value(self, cluster_sizes: Array) -> float:
        first, *others = (model.true_hum(cluster_sizes) for model in self.models)
        return first - sum(others)

    def intervals(self, studies: Sequence[DrawnStudy], generator: np.random.Generator) -> Array:
        options = replace(self.options.serial(), seed=int(generator.integers(2**63)))
        if len(self.models) == 2:
            return np.array([self._difference(study, options) for study in studies])
        # The solver takes studies that share their layout as one batch of markers.
        if all(study.classes is studies[0].classes for study in studies):
            return self._hums(studies, options)
        return np.vstack([self._hums([study], options) for study in studies])

    def _hums(self, studies: Sequence[DrawnStudy], options: Options) -> Array:
        [planned] = self.models
        model = planned.fit(studies[0], np.vstack([study.markers for study in studies]))
        if model is None:
            return np.full((len(studies), 3), np.nan)
        orders = np.tile(np.arange(planned.n_classes), (len(studies), 1))
        components = planned.method.components(np.bincount(studies[0].clusters))
        volumes = marker_volumes(model, orders, planned.point, components, options)
        hum = np.where(volumes.ordered, volumes.hum, np.nan) if planned.method.is_published else volumes.hum
        low, high = probability_interval(hum, volumes.se, options.level, "logit", volumes.df)
        return np.hstack([hum, low, high])

    def _difference(self, study: DrawnStudy, options: Options) -> Array:
        """As in `clusroc.compare`, the jackknife deletes the same cluster from both fits."""
        cluster_sizes = np.bincount(study.clusters)
        groups = resampled_groups(len(cluster_sizes), options)
        estimates = []
        replicates = []
        for planned, marker in zip(self.models, study.markers, strict=True):
            model = planned.fit(study, marker[None])
            if model is None or model.status[0] != Status.OK:
                return np.full(3, np.nan)
            hum = hum_quantity(model.parametrisation, planned.point, planned.method.components(cluster_sizes))
            estimates.append(hum.values(model.params).item())
            replicates.append(hum.values(refit(model, groups, options).params[:, 0]))
        difference = estimates[0] - estimates[1]
        uncertainty = Uncertainty.by_resampling(replicates[0] - replicates[1], "jackknife")
        limits = wald_interval(difference, uncertainty.se.item(), options.level, uncertainty.df.item())
        return np.array([difference, *limits])


def model_to_fit(
    named: str | None, default: NamedModel, n_classes: int, cluster_sizes: Sequence[float], notes: Notes
) -> NamedModel:
    """The one that the user named, or else ``default`` if it suits the planned clusters."""
    if named is not None and named != "auto":
        method = METHODS[named]
    elif default.kind.has_cluster_effect and max(cluster_sizes) == 1:
        method = METHODS["marginal"]
    elif default.is_published and named == "auto":
        method = METHODS["mixed"]
    else:
        method = default
    if named == "auto":
        notes.add(f"A plan fits the {method.title} to every simulated study, without the check.")
    if method.is_published and n_classes != 3:
        raise InputError("The published model is for three classes. Use ", Option("model", "mixed"), ".")
    if method.kind.has_cluster_effect and min(cluster_sizes) == 1:
        raise InputError(
            f"Under the {method.name} model ",
            Option("cluster_size"),
            " must be a whole number from 2 up. For independent subjects use ",
            MARGINAL,
            ".",
        )
    return method


def _has_full_rank(covariates: Array) -> bool:
    """Beside an intercept."""
    if not covariates.shape[1]:
        return True
    ranges = np.ptp(covariates, axis=0)
    if not ranges.all():
        return False
    return bool(np.linalg.matrix_rank((covariates - covariates[0]) / ranges) == len(ranges))
