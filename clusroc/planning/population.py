"""The population that a planned study is drawn from: a pilot fit, or stated parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from clusroc.accuracy.volume import component_probabilities, component_weights
from clusroc.aliases import Array
from clusroc.analysis.estimator import Estimator
from clusroc.arguments import check_numbers
from clusroc.data.points import point_names, read_points
from clusroc.errors import InputError, Notes
from clusroc.models.boxcox import PowerRange
from clusroc.planning.simulate import draw_classes, draw_markers, read_sds, read_shares

_MOST_IMPOSSIBLE = 0.001


@dataclass(frozen=True, eq=False)
class Population:
    """Subjects are drawn from a pool of design rows for their class, whose mean goes with each row."""

    pools: tuple[Array, ...]  # three of (rows, p)
    pool_means: tuple[Array, ...]
    shares: Array
    sds: Array
    point: Array  # (1, p)
    point_means: Array
    power: float | None
    power_range: PowerRange
    facts: tuple[tuple[str, str], ...]

    @classmethod
    def from_pilot(cls, estimator: Estimator, at: Any, class_shares: Any, notes: Notes) -> "Population":
        study, model = estimator.study, estimator.model
        points = read_points(at, study.design, notes)
        if len(points) != 1:
            raise InputError(
                f"A plan is for one covariate point, and at has {len(points):,}. Plan for each in turn."
            )
        estimator.ordered_points(points, notes)
        normals = model.normals(points.matrix)
        pools = tuple(study.matrix[study.classes == i] for i in range(3))
        facts = [("Pilot", estimator.study.formula)] + [("At", point_names(points.frame)[0])] * bool(
            points.frame.shape[1]
        )
        notes.add("The pilot's estimates are taken as the truth. Their own error is not in the table.")
        pool_means = tuple(model.normals(pool).means[0, :, i] for i, pool in enumerate(pools))
        if model.is_boxcox:
            _warn_if_truncated(pool_means, normals.sds[0, 0], model.powers[0], notes)
        return cls(
            pools=pools,
            pool_means=pool_means,
            shares=read_shares(np.bincount(study.classes) if class_shares is None else class_shares, 1)[0],
            sds=normals.sd_parts[0, 0],
            point=points.matrix,
            point_means=normals.means[0, 0],
            power=model.powers[0] if model.is_boxcox else None,
            power_range=model.settings.power_range,
            facts=tuple(facts),
        )

    @classmethod
    def stated(cls, means: Any, sigma_c: Any, sigma: Any, class_shares: Any) -> "Population":
        means, sds = check_numbers("means", means, 3, "(0, 1, 2)"), read_sds(sigma_c, sigma)
        if (np.diff(means) <= 0).any():
            raise InputError(f"means must rise from class 1 to class 3, not {means.tolist()}. Reorder them.")
        stated = {"Means": means, "sigma_c": sds[:1], "sigma": sds[1:]}
        return cls(
            pools=(np.ones((1, 1)),) * 3,
            pool_means=tuple(means[:, None]),
            shares=read_shares((1, 1, 1) if class_shares is None else class_shares, 1)[0],
            sds=sds,
            point=np.ones((1, 1)),
            point_means=means,
            power=None,
            power_range=None,
            facts=tuple(
                (name, ", ".join(f"{value:g}" for value in values)) for name, values in stated.items()
            ),
        )

    def vus(self, cluster_sizes: Array) -> float:
        return float(component_probabilities(self.point_means, self.sds) @ component_weights(cluster_sizes))

    def draw(
        self, generator: np.random.Generator, clusters: Array, n_studies: int
    ) -> tuple[Array, Array, Array]:
        """One set of classes and design rows, and the markers (studies, n) of several studies on it."""
        classes = draw_classes(generator, np.broadcast_to(self.shares, (len(clusters), 3)))
        matrix, means = np.empty((len(clusters), self.point.shape[1])), np.empty(len(clusters))
        for i, (pool, pool_means) in enumerate(zip(self.pools, self.pool_means, strict=True)):
            chosen = generator.integers(len(pool), size=np.sum(classes == i))
            matrix[classes == i], means[classes == i] = pool[chosen], pool_means[chosen]
        markers = [
            draw_markers(generator, means, classes, clusters, self.sds, self.power)[0]
            for _ in range(n_studies)
        ]
        return classes, matrix, np.stack(markers)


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
