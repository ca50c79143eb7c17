"""Where a model puts each subject within their class: a share that it claims to be uniform."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr, ndtri

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.variables.labels import effective_count

# A larger study is checked on a random part of each class, which shows a share to within about 0.01.
_MOST_ROWS, _MOST_ROWS_PER_CLASS = 30_000, 10_000
_FARTHEST, _NARROWEST = 1e-12, 1e-9
N_MOMENTS = 4


def moments(shares: Array) -> Array:
    """(..., 4): Legendre polynomials with mean 0 and variance 1 if uniform: place, spread, skew and tails."""
    return (legendre.legvander(2 * shares - 1, N_MOMENTS) * np.sqrt(2 * np.arange(N_MOMENTS + 1) + 1))[
        ..., 1:
    ]


@dataclass(frozen=True, eq=False)
class Claims:
    """The rows that are checked, in a fixed random order that does not depend on the table's own."""

    estimator: Estimator
    rows: Array
    draws: Array  # uniform; they place a subject within a tie

    @classmethod
    def of(cls, estimator: Estimator) -> Self:
        study, generator = estimator.study, np.random.default_rng(0)
        if study.n_rows <= _MOST_ROWS:
            rows = np.lexsort([*study.matrix.T[1:], study.classes, study.marker])
        else:
            # Not by a draw for each row: those would follow a column that was simulated from the same seed.
            members = (np.flatnonzero(study.classes == position) for position in range(study.n_classes))
            rows = np.concatenate(
                [generator.choice(own, min(len(own), _MOST_ROWS_PER_CLASS), replace=False) for own in members]
            )
        return cls(estimator, generator.permutation(rows), generator.random(len(rows)))

    @property
    def is_whole(self) -> bool:
        return self.estimator.study.n_rows <= _MOST_ROWS

    @cached_property
    def classes(self) -> Array:
        return self.estimator.study.classes[self.rows]

    @cached_property
    def units(self) -> Array:
        study = self.estimator.study
        return (
            self.rows
            if study.clusters is None
            else np.unique(study.clusters[self.rows], return_inverse=True)[1]
        )

    @cached_property
    def weights(self) -> Array:
        """With a mean of 1 in each class."""
        given = self.estimator.study.weights
        weights = np.ones(len(self.rows)) if given is None else given[self.rows] / given.max()
        return weights * (np.bincount(self.classes) / np.bincount(self.classes, weights))[self.classes]

    @property
    def n_effective(self) -> float:
        return effective_count(self.weights)

    def _own_normals(self, params: Array) -> tuple[Array, Array, Array]:
        """Each row's mean, its SD across clusters, and the SD that its cluster shares: (B, n) each."""
        normals = self.estimator.model.parametrisation.normals(params, self.estimator.study.matrix[self.rows])
        own = np.arange(len(self.rows)), self.classes
        means, sds = (array[:, *own] for array in np.broadcast_arrays(normals.means, normals.sds))
        return means, sds, normals.sd_parts[..., 0]

    def _score_ranges(self, params: Array) -> tuple[Array, Array]:
        """Each subject's distance from their class's mean, in the population's SDs. A tie spans a range."""
        scale = self.estimator.model.parametrisation.scale(params)
        values = self.estimator.study.marker[None, self.rows, None]
        (means,), (sds,), _ = self._own_normals(params)
        high = (scale.to_normal(values)[0, :, 0] - means) / sds
        return (scale.to_normal_below(values)[0, :, 0] - means) / sds if scale.ties.size else high, high

    @cached_property
    def _own_ranges(self) -> tuple[Array, Array]:
        return self._score_ranges(self.estimator.model.params)

    @cached_property
    def scores(self) -> Array:
        low, high = self._own_ranges
        if low is high:
            return high
        below = ndtr(low)
        return ndtri(np.clip(below + self.draws * (ndtr(high) - below), _FARTHEST, 1 - _FARTHEST))

    def moments_under(self, params: Array) -> Array:
        """(n, 4) for one vector (1, D). A tie gets the mean over its range, so that no draw sways a test."""
        low, high = self._score_ranges(params)
        if low is high:
            return moments(ndtr(high))
        below, (nodes, weights) = ndtr(low), legendre.leggauss(N_MOMENTS // 2 + 1)
        return np.tensordot(weights / 2, moments(below + np.outer(nodes + 1, ndtr(high) - below) / 2), 1)

    @cached_property
    def residuals(self) -> Array:
        """With mean 0 and variance 1 in each class; independent if the model has a cluster effect."""
        values = self._innovations() if self.estimator.model.has_cluster_effect else self.scores
        centred = self.centred(values)
        return centred / np.sqrt(self.class_means(centred**2))[self.classes]

    @cached_property
    def correlation(self) -> float:
        """Of the residuals of one cluster."""
        if self.estimator.model.has_cluster_effect or self.estimator.study.clusters is None:
            return 0.0
        sizes = np.bincount(self.units)
        return float(np.clip(self.pair_sum(self.residuals) / max(int(sizes @ (sizes - 1)), 1), 0, 1))

    def pair_sum(self, values: Array) -> float:
        """Of the products of every two rows that share a cluster, both ways round."""
        if self.estimator.study.clusters is None:
            return 0.0
        return float(np.sum(np.bincount(self.units, values) ** 2) - values @ values)

    def class_means(self, values: Array) -> Array:
        return np.bincount(self.classes, self.weights * values) / np.bincount(self.classes)

    def centred(self, values: Array) -> Array:
        return values - self.class_means(values)[self.classes]

    def _innovations(self) -> Array:
        """Each row's surprise, given the rows of its cluster before it."""
        _, (sds,), shared = self._own_normals(self.estimator.model.params)
        order, between = np.argsort(self.units, kind="stable"), float(shared.flat[0]) ** 2
        errors, within = (self.scores * sds)[order], np.maximum(sds**2 - between, 1e-6 * sds**2)[order]
        first = np.searchsorted(self.units[order], self.units[order])

        def so_far(values: Array) -> Array:
            before = np.cumsum(values) - values
            return before - before[first]

        unknown = between / (1 + between * so_far(1 / within))
        innovations = np.empty(len(order))
        innovations[order] = (errors - unknown * so_far(errors / within)) / np.sqrt(within + unknown)
        return innovations

    def counted(self, position: int) -> tuple[Array, Array, Array]:
        """One class's curve: its corners' claimed shares, their counted shares, and the rows that make them.

        A tied subject is spread evenly over the shares that the model gives the tie.
        """
        own = np.flatnonzero(self.classes == position)
        low, high = (ndtr(scores[own]) for scores in self._own_ranges)
        high = np.maximum(high, low + _NARROWEST)
        slopes, corners = self.weights[own] / (high - low) / len(own), np.r_[low, high]
        order = np.argsort(corners, kind="stable")
        rises = np.cumsum(np.r_[slopes, -slopes][order])[:-1] * np.diff(corners[order])
        return corners[order], np.r_[0, np.cumsum(rises)], self.rows[np.tile(own, 2)[order]]
