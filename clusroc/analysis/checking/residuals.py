"""Quantile residuals: where a model puts each subject within their class.

A subject's *score* is z = (g(y) − μ)/σ, where g is the model's scale, and μ and σ are the mean and the SD
across clusters of their class at their covariates. If the model is right, z is standard normal, and its
*share* Φ(z) is uniform. A tied value stands for a range of scores.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.regression import FormulaStudy
from clusroc.models.layout import order_within

# A larger study is checked on a random part of each class, which shows a share to within about 0.01.
_MOST_ROWS = 30_000
_MOST_ROWS_PER_CLASS = 10_000
# Keeps a drawn share off 0 and 1, whose scores are infinite.
_SMALLEST_SHARE = 1e-12
# The range of shares over which an untied subject is counted.
_NARROWEST_STEP = 1e-9


class ScoreRanges(NamedTuple):
    """The lowest and the highest score that each subject's value stands for, (B, n) each."""

    low: Array
    high: Array


class CountedCurve(NamedTuple):
    """The corners of a class's P-P plot, and the row of the study that makes each."""

    claimed: Array
    counted: Array
    rows: Array


class QuantileResiduals:
    """Of the rows that are checked, in a fixed random order that does not depend on the table's order.

    Attributes
    ----------
    rows, classes, units : (n,)
        Each checked row's position in the study, its class, and its cluster (or its own number).
    weights : (n,)
        The sampling weights, with a mean of 1 in each class.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self.study = estimator.study
        self.model = estimator.model
        generator = np.random.default_rng(0)
        self.rows = generator.permutation(_rows_to_check(self.study, generator))
        self._places_in_ties = generator.random(len(self.rows))
        self.classes = self.study.classes[self.rows]
        self.units = np.unique(self.study.units[self.rows], return_inverse=True)[1]
        weights = self.study.relative_weights[self.rows]
        mean_weights = np.bincount(self.classes, weights) / np.bincount(self.classes)
        self.weights = weights / mean_weights[self.classes]

    @property
    def is_whole_study(self) -> bool:
        return len(self.rows) == self.study.n_rows

    @property
    def has_ties(self) -> bool:
        """Whether the model gives some values a range of scores."""
        return bool(self.model.scale.ties.size)

    @property
    def lower_side(self) -> str:
        """Where the marker of a subject with a low score lies."""
        return "below" if self.model.settings.sign > 0 else "above"

    def score_ranges(self, params: Array) -> ScoreRanges:
        """The lowest and the highest score (B, n) that each value stands for, under vectors (B, D)."""
        means, sds = self._means_and_sds(params)
        scale = self.model.parametrisation.scale(params)
        marker = self.study.marker[None, self.rows, None]
        high = (scale.to_normal(marker)[..., 0] - means) / sds
        if not self.has_ties:
            return ScoreRanges(high, high)
        low = (scale.to_normal_below(marker)[..., 0] - means) / sds
        return ScoreRanges(low, high)

    def _means_and_sds(self, params: Array) -> tuple[Array, Array]:
        """Of each row's class at its covariates, (B, n) each."""
        normals = self.model.parametrisation.normals(params, self.study.matrix[self.rows])
        positions = np.arange(len(self.rows))
        sds = np.broadcast_to(normals.sds, normals.means.shape)
        return normals.means[:, positions, self.classes], sds[:, positions, self.classes]

    @cached_property
    def _fitted_ranges(self) -> ScoreRanges:
        return self.score_ranges(self.model.params)

    @cached_property
    def scores(self) -> Array:
        """Randomised quantile residuals: a tied subject's share is drawn uniformly from its range."""
        low, high = self._fitted_ranges
        if not self.has_ties:
            return high[0]
        lowest_share = ndtr(low[0])
        shares = lowest_share + self._places_in_ties * (ndtr(high[0]) - lowest_share)
        return ndtri(np.clip(shares, _SMALLEST_SHARE, 1 - _SMALLEST_SHARE))

    @cached_property
    def standardised(self) -> Array:
        """Residuals with mean 0 and variance 1 in each class, freed of the model's cluster effect if any."""
        residuals = self._innovations() if self.model.has_cluster_effect else self.scores
        centred = self.centred(residuals)
        variances = self._class_means(centred**2)
        return centred / np.sqrt(variances)[self.classes]

    def _innovations(self) -> Array:
        """Standardised innovations: each error less its best linear prediction from earlier rows.

        Given the cluster's earlier errors e_j, with residual variances σ_j², its effect has the variance
        v = 1/(1/σ_c² + Σ 1/σ_j²) and the mean m = v Σ e_j/σ_j². Under the model, the values
        (e − m)/√(σ² + v) are independent and standard normal.
        """
        by_cluster = np.argsort(self.units, kind="stable")
        clusters = self.units[by_cluster]
        cluster_starts = np.searchsorted(clusters, clusters)

        def sum_of_earlier(values: Array) -> Array:
            before = np.cumsum(values) - values
            return before - before[cluster_starts]

        sds = self._means_and_sds(self.model.params)[1][0, by_cluster]
        errors = self.scores[by_cluster] * sds
        cluster_variance = self.model.normals(self.study.matrix[:1]).sd_parts[0, 0, 0] ** 2
        residual_variances = np.maximum(sds**2 - cluster_variance, 1e-6 * sds**2)
        effect_variances = cluster_variance / (1 + cluster_variance * sum_of_earlier(1 / residual_variances))
        effect_means = effect_variances * sum_of_earlier(errors / residual_variances)
        innovations = np.empty(len(errors))
        innovations[by_cluster] = (errors - effect_means) / np.sqrt(residual_variances + effect_variances)
        return innovations

    def centred(self, values: Array) -> Array:
        """Values (n,) less the weighted mean of their class."""
        return values - self._class_means(values)[self.classes]

    def _class_means(self, values: Array) -> Array:
        return np.bincount(self.classes, self.weights * values) / np.bincount(self.classes)

    def pair_sum(self, values: Array) -> float:
        """Σ v_i v_j over the ordered pairs of different rows that share a cluster."""
        if self.study.clusters is None:
            return 0.0
        cluster_sums = np.bincount(self.units, values)
        return float(cluster_sums @ cluster_sums - values @ values)

    def intraclass_correlation(self, values: Array, members: Array) -> float:
        """The mean of v_i v_j over pairs in one cluster, over the mean of v², cut to [0, 1].

        The values v (n,) are centred, and only the rows in the mask ``members`` count.
        """
        n_pairs = self.pair_sum(members.astype(float))
        variance = np.mean(values[members] ** 2)
        if n_pairs == 0 or variance == 0:
            return 0.0
        covariance = self.pair_sum(np.where(members, values, 0)) / n_pairs
        return float(np.clip(covariance / variance, 0, 1))

    def counted_curve(self, class_number: int) -> CountedCurve:
        """The weighted distribution function of a class's shares.

        Each subject's weight is spread evenly over the shares that their value stands for. So the curve's
        slope steps up where such a range begins, and down where it ends.
        """
        members = np.flatnonzero(self.classes == class_number)
        begins = ndtr(self._fitted_ranges.low[0, members])
        ends = np.maximum(ndtr(self._fitted_ranges.high[0, members]), begins + _NARROWEST_STEP)
        densities = self.weights[members] / len(members) / (ends - begins)
        corners = np.concatenate([begins, ends])
        order = np.argsort(corners, kind="stable")
        slopes = np.cumsum(np.concatenate([densities, -densities])[order])
        rises = slopes[:-1] * np.diff(corners[order])
        counted = np.concatenate([[0], np.cumsum(rises)])
        return CountedCurve(corners[order], counted, self.rows[np.tile(members, 2)[order]])


def _rows_to_check(study: FormulaStudy, generator: np.random.Generator) -> Array:
    """All rows, or of a large study a random part of each class, in an order set by their values."""
    keys = [study.marker, study.classes, *study.matrix.T[:0:-1], study.clusters, study.weights]
    one_group = np.zeros(study.n_rows, dtype=int)
    rows = order_within(one_group, [key for key in keys if key is not None])
    if study.n_rows <= _MOST_ROWS:
        return rows
    classes = study.classes[rows]
    chosen = []
    for class_number in range(study.n_classes):
        members = rows[classes == class_number]
        chosen.append(generator.choice(members, min(len(members), _MOST_ROWS_PER_CLASS), replace=False))
    return np.concatenate(chosen)
