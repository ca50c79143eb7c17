"""The population that a planned study is drawn from: a pilot fit, or stated parameters."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from clusroc.accuracy.normal import Normals
from clusroc.accuracy.volume import component_probabilities, recorded_hum
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.methods import METHODS, NamedModel
from clusroc.arguments import check_numbers
from clusroc.data.points import point_names, read_points
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.models.interface import ModelSettings, Scale
from clusroc.models.scales import Continuous
from clusroc.planning.simulate import draw_classes, draw_markers, read_sds, read_shares

_MOST_IMPOSSIBLE = 0.001
_MOST_SHARED = 0.95


@dataclass(frozen=True, eq=False)
class PlannedPopulation:
    """Subjects are drawn from a pool of design rows for their class, whose mean goes with each row.

    Means and SDs are on the normal axis.
    """

    pools: tuple[Array, ...]  # K of (rows, p)
    pool_means: tuple[Array, ...]
    shares: Array
    sds: Array
    point: Array  # (1, p)
    point_means: Array
    power: float | None
    method: NamedModel
    settings: ModelSettings
    facts: tuple[tuple[str, str], ...]
    pool_widths: tuple[Array, ...] | None = None  # each row's SD over that at the point, if they differ
    scale: Scale | None = None  # on which the markers are recorded, if the pilot estimated one
    n_spread: int = 0

    @classmethod
    def from_pilot(
        cls, estimator: Estimator, at: Any, class_shares: Any, notes: Notes
    ) -> "PlannedPopulation":
        study, model = estimator.study, estimator.model
        points = read_points(at, study.design, notes)
        if len(points) != 1:
            raise InputError(
                f"A plan is for one covariate point, and at has {len(points):,}. Plan for each in turn."
            )
        if estimator.misfit is not None:
            notes.warn("The pilot failed its check, so the plan may mislead. ", estimator.misfit.message)
        estimator.ordered_points(points, notes)
        normals = model.normals(points.matrix)
        pools = tuple(study.matrix[study.classes == i] for i in range(study.n_classes))
        facts = [("Pilot", estimator.study.formula)] + [("At", point_names(points.frame)[0])] * bool(
            points.frame.shape[1]
        )
        notes.add("The pilot's estimates are taken as the truth. Their own error is not in the table.")
        pool_means = tuple(model.normals(pool).means[0, :, i] for i, pool in enumerate(pools))
        if model.is_boxcox:
            _warn_if_truncated(
                tuple(model.settings.sign * means for means in pool_means),
                normals.sds[0, 0],
                model.powers[0],
                notes,
            )
        if study.weights is not None:
            notes.add(
                "The simulated studies are simple random samples. Sampling weights would widen their "
                "intervals."
            )
        return cls(
            pools=pools,
            pool_means=pool_means,
            shares=read_shares(
                study.class_sizes if class_shares is None else class_shares, 1, study.n_classes
            )[0],
            sds=_sd_parts(estimator, normals, notes),
            point=points.matrix,
            point_means=normals.means[0, 0],
            power=model.powers[0] if model.is_boxcox else None,
            method=estimator.method,
            settings=replace(model.settings, engine="native"),
            facts=tuple(facts),
            pool_widths=tuple(model.normals(pool).sds[0, :, 0] / normals.sds[0, 0, 0] for pool in pools)
            if study.design.n_spread
            else None,
            scale=model.scale if model.estimates_scale else None,
            n_spread=study.design.n_spread,
        )

    @classmethod
    def stated(cls, means: Any, sigma_c: Any, sigma: Any, class_shares: Any) -> "PlannedPopulation":
        n_classes = int(np.clip(len(means), 2, MAX_CLASSES)) if isinstance(means, Sized) else 3
        means = check_numbers("means", means, n_classes, str(tuple(range(n_classes))))
        sds = read_sds(sigma_c, sigma, n_classes)
        if (np.diff(means) <= 0).any():
            raise InputError(
                f"means must rise from class 1 to class {n_classes}, not {means.tolist()}. Reorder them."
            )
        stated = {"Means": means, "sigma_c": sds[:1], "sigma": sds[1:]}
        return cls(
            pools=(np.ones((1, 1)),) * n_classes,
            pool_means=tuple(means[:, None]),
            shares=read_shares(class_shares, 1, n_classes)[0],
            sds=sds,
            point=np.ones((1, 1)),
            point_means=means,
            power=None,
            method=METHODS["published" if n_classes == 3 else "mixed"],
            settings=ModelSettings(),
            facts=tuple(
                (name, ", ".join(f"{value:g}" for value in values)) for name, values in stated.items()
            ),
        )

    @property
    def n_classes(self) -> int:
        return len(self.shares)

    def hum(self, cluster_sizes: Array) -> float:
        normals, components = Normals(self.point_means, self.sds), self.method.components(cluster_sizes)
        return float(
            recorded_hum(normals.means, normals.sds, (self.scale or Continuous).ties[0])
            if components is None
            else component_probabilities(*normals) @ components
        )

    def draw(
        self, generator: np.random.Generator, clusters: Array, n_studies: int
    ) -> tuple[Array, Array, Array]:
        """One set of classes and design rows, and the markers (studies, n) of several studies on it."""
        classes = draw_classes(generator, np.broadcast_to(self.shares, (len(clusters), self.n_classes)))
        matrix, means = np.empty((len(clusters), self.point.shape[1])), np.empty(len(clusters))
        widths = np.ones(len(clusters))
        for i, (pool, pool_means) in enumerate(zip(self.pools, self.pool_means, strict=True)):
            chosen = generator.integers(len(pool), size=np.sum(classes == i))
            matrix[classes == i], means[classes == i] = pool[chosen], pool_means[chosen]
            if self.pool_widths is not None:
                widths[classes == i] = self.pool_widths[i][chosen]
        if self.scale is not None:
            errors = [
                draw_markers(generator, 0 * means, classes, clusters, self.sds, None)[0]
                for _ in range(n_studies)
            ]
            return classes, matrix, self.scale.to_marker((means + widths * np.stack(errors))[None])[0]
        markers = [
            draw_markers(generator, self.settings.sign * means, classes, clusters, self.sds, self.power)[0]
            for _ in range(n_studies)
        ]
        return classes, matrix, np.stack(markers)


def _sd_parts(estimator: Estimator, normals: Normals, notes: Notes) -> Array:
    """A model without a cluster effect does not know how alike a cluster's subjects are, but its data do."""
    study, model = estimator.study, estimator.model
    if model.has_cluster_effect or study.unit_sizes.max() == 1:
        return normals.sd_parts[0, 0]
    residuals = model.predictions.residuals / np.abs(model.parametrisation.stretch_and_shift(model.params)[0])
    sds = normals.sds[0, 0]
    if study.design.n_spread:  # they lack the spread's effect, without which the first class's SD is 1
        residuals *= sds[0]
    products = np.sum(np.bincount(study.units, residuals) ** 2) - residuals @ residuals
    shared = np.clip(products / (study.unit_sizes @ (study.unit_sizes - 1)), 0, _MOST_SHARED * sds.min() ** 2)
    notes.add(
        "The simulated clusters get a random intercept from the covariance of the pilot's residuals within "
        f"clusters (an ICC of {shared / np.mean(sds) ** 2:.2f})."
    )
    return np.sqrt(np.r_[shared, sds**2 - shared])


def _warn_if_truncated(pool_means: tuple[Array, ...], sds: Array, power: float, notes: Notes) -> None:
    with np.errstate(divide="ignore"):
        share = max(
            ndtr(-(1 + power * means) / (abs(power) * sd)).mean()
            for means, sd in zip(pool_means, sds, strict=True)
        )
    if share > _MOST_IMPOSSIBLE:
        notes.warn(
            f"The pilot's Box-Cox model gives {share:.1%} of a class values that no marker can have. They "
            "are drawn again, so the simulated studies depart from the model and the table is rough. Fit "
            "the pilot with another lambda, or without Box-Cox."
        )
