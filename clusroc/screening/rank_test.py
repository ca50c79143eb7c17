"""A test of many markers against chance, whose p-values hold far in the tail.

A screen of thousands of markers lives on p-values near 1e-5. There the Wald test of a model's HUM is far
too liberal for a skewed marker. So each marker's midranks are regressed on the covariates, class by class,
and the classes' fitted means at a covariate point are tested for a trend. For two classes without clusters
or covariates, the statistic is Wilcoxon's rank sum. It gets the larger of two p-values:

- a score test with a correction for skewness, which holds if the classes have the same distribution;
- a Wald test on the sandwich variance, which also allows their spreads, or their gaps in the clusters,
  to differ.

Shapes use M markers, n rows, c units, m covariate points, K classes and O distinct orders of the classes.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import special

from clusroc.accuracy.volume import hum
from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.inference.intervals import upper_tail
from clusroc.screening.null_moments import NullModel
from clusroc.screening.rank_design import Units, bend_terms

MOST_CLASSES_FOR_BONFERRONI = 4
# A unit with a leverage this close to 1 is fitted exactly, and its residuals say nothing.
_LEVERAGE_TOLERANCE = 1e-8
# Residuals of the ranks with a smaller SD are rounding errors: the covariates determine the marker.
_LEAST_SD = 1e-6


class RankTestResult(NamedTuple):
    p_values: Array  # (M, m)
    orders: Array  # (M, m, K) the order of the classes that was tested


class RankTest:
    """The test for one design, at the design rows ``points`` (m, p).

    With a working ``correlation`` above 0 the regression is by generalised least squares, and compares the
    classes mostly within the clusters, as the mixed model does. With 0 it pools the rows.
    """

    def __init__(self, study: FormulaStudy, points: Array, correlation: float) -> None:
        self._units = units = Units(study)
        self._correlation = correlation
        self._order_given = study.order_given
        self._units_have_one_class = study.unit_classes() is not None
        self._root_weights = None if study.weights is None else np.sqrt(study.relative_weights[units.rows])

        centre = study.matrix[:, 1:].mean(axis=0)
        scale = study.matrix[:, 1:].std(axis=0)
        covariates = (study.matrix[units.rows, 1:] - centre) / scale
        straight_terms = np.column_stack([np.ones(study.n_rows), covariates])
        indicators = np.eye(study.n_classes)[study.classes[units.rows]]
        class_terms = (indicators[:, :, None] * straight_terms[:, None]).reshape(study.n_rows, -1)
        bends = bend_terms(covariates, indicators, class_terms, units)
        self._null_model = NullModel(np.hstack([straight_terms, bends]), units)

        self._basis, triangle = np.linalg.qr(self._whitened(np.hstack([class_terms, bends]).T).T)
        # The bends add the same to every class's mean, so they are left out of it.
        class_rows = np.linalg.inv(triangle)[: class_terms.shape[1]]
        class_rows = class_rows.reshape(study.n_classes, straight_terms.shape[1], -1)
        standard_points = np.column_stack([np.ones(len(points)), (points[:, 1:] - centre) / scale])
        self._mean_maps = np.einsum("mp,kpq->mkq", standard_points, class_rows)  # from Q'y to the means
        self._precisions = np.sum(self._whitened(indicators.T) ** 2, axis=1)  # each class's effective rows
        self._adjusted_basis = _bias_reduced(self._basis, units)

    def _whitened(self, values: Array) -> Array:
        """Values (..., n) on the scale on which ordinary least squares applies."""
        if self._root_weights is not None:
            return values * self._root_weights
        return self._units.whitened(values, self._correlation)

    def run(self, ranks: Array) -> RankTestResult:
        """Test ranks (M, n) for a rise along the study's order of the classes.

        If that was not given, each marker's mean ranks choose the order, and its p-value allows for that.
        """
        ranks = ranks.take(self._units.rows, axis=1)
        whitened = self._whitened(ranks)
        coefficients = whitened @ self._basis
        residuals = whitened - coefficients @ self._basis.T
        residual_sds = np.sqrt(np.vecdot(residuals, residuals) / ranks.shape[1])
        null_residuals = self._null_model.residuals(ranks)
        null_sds = np.sqrt(np.vecdot(null_residuals, null_residuals) / ranks.shape[1])

        n_points, n_classes, _ = self._mean_maps.shape
        p_values = np.empty((len(ranks), n_points))
        orders = np.tile(np.arange(n_classes), (len(ranks), n_points, 1))
        for point, mean_map in enumerate(self._mean_maps):
            means = coefficients @ mean_map.T
            if not self._order_given:
                orders[:, point] = np.argsort(means.round(6), axis=1, kind="stable")
            distinct_orders, chosen = np.unique(orders[:, point], axis=0, return_inverse=True)
            contrasts = _trend_contrasts(distinct_orders, self._precisions)
            trends = np.vecdot(contrasts[chosen], means)
            loadings = contrasts @ mean_map
            row_weights = self._whitened(loadings @ self._basis.T)
            with np.errstate(divide="ignore", invalid="ignore"):
                if self._order_given and n_classes > 2:
                    trends *= _share_that_raises_hum(means / np.maximum(residual_sds, _LEAST_SD)[:, None])
                null = self._null_model.moments(row_weights, null_residuals, chosen)
                variances, df = self._sandwich_variances(loadings, residuals, chosen)
                if self._units_have_one_class:  # otherwise only the Wald test guards against varying gaps
                    variances /= null.variance_growth(trends)
                wald_statistics = trends / np.sqrt(variances)
                score_p_values = null.upper_tail(trends) if self._order_given else null.mean_of_tails(trends)
                larger = np.fmax(score_p_values, upper_tail(wald_statistics, df))
            p_values[:, point] = np.where(null_sds > _LEAST_SD, larger, 1)
        if not self._order_given:
            p_values = _allowing_for_orders(p_values, n_classes)
        return RankTestResult(p_values, orders)

    def _sandwich_variances(self, loadings: Array, residuals: Array, chosen: Array) -> tuple[Array, Array]:
        """The trends' bias-reduced sandwich variances (CR2), and their degrees of freedom, (M,) each.

        The degrees of freedom are the geometric mean of c − 1 and of the effective units less one. Those are
        (Σv_k)²/Σv_k², for unit k's share v_k of the working variance.
        """
        adjusted_weights = loadings @ self._adjusted_basis.T
        unit_scores = self._units.sums(adjusted_weights[chosen] * residuals)

        variance_shares = self._units.sums(adjusted_weights**2)
        effective_units = variance_shares.sum(axis=1) ** 2 / np.vecdot(variance_shares, variance_shares)
        df = np.sqrt(np.fmax(effective_units - 1, 1) * (len(self._units.sizes) - 1))
        return np.vecdot(unit_scores, unit_scores), df[chosen]


def _allowing_for_orders(p_values: Array, n_classes: int) -> Array:
    """One-sided p-values of the order that the data chose, corrected for that choice.

    Bonferroni's correction is K! p. For many classes Scheffé's is smaller: P(χ² > z²) on K − 1 degrees of
    freedom, where z is the normal deviate of p.
    """
    if n_classes <= MOST_CLASSES_FOR_BONFERRONI:
        return np.minimum(factorial(n_classes) * p_values, 1)
    deviates = np.minimum(special.ndtri(p_values), 0)
    return special.chdtrc(n_classes - 1, deviates**2)


def _trend_contrasts(orders: Array, precisions: Array) -> Array:
    """w_k (d_k − d̄) for each order (O, K), where d_k is the place of class k and d̄ their weighted mean."""
    places = np.argsort(orders)
    mean_places = np.average(places, axis=1, weights=precisions, keepdims=True)
    return precisions / precisions.sum() * (places - mean_places)


def _share_that_raises_hum(means: Array) -> Array:
    """How much (M,) of a trend counts, where the standardised class means (M, K) are out of order.

    Near chance, K! HUM − 1 ≈ Σ a_k μ_k, where a_k are the expected normal order statistics (by Blom's
    formula). But a middle class that lies beyond the others lowers the HUM, whatever the trend. The share is
    the left side, for unit normals, over the right side, and lies between 0 and 1.
    """
    n_classes = means.shape[1]
    out_of_order = (np.diff(means, axis=1) < 0).any(axis=1)
    order_statistics = special.ndtri((np.arange(n_classes) + 0.625) / (n_classes + 0.25))
    linear_gains = means @ order_statistics
    rising = np.flatnonzero(out_of_order & (linear_gains > 0))
    shares = np.ones(len(means))
    if len(rising):
        gains = factorial(n_classes) * hum(means[rising], np.ones_like(means[rising])) - 1
        shares[rising] = np.clip(gains / linear_gains[rising], 0, 1)
    return shares


def _bias_reduced(basis: Array, units: Units) -> Array:
    """Each unit's rows Q_k of an orthonormal basis (n, p), times (I − Q_k'Q_k)^(−1/2).

    This undoes the shrinkage of the residuals, so that the sandwich is unbiased under the working model.
    """
    if units.are_single_rows:
        return basis * _inverse_root(1 - np.vecdot(basis, basis))[:, None]
    grams = np.stack([units.sums(column * basis.T) for column in basis.T]).T
    leverages, axes = np.linalg.eigh(grams)
    adjustments = (axes * _inverse_root(1 - leverages)[:, None]) @ axes.mT
    by_column = [np.vecdot(units.to_rows(adjustment).T, basis) for adjustment in adjustments.T]
    return np.column_stack(by_column)


def _inverse_root(values: Array) -> Array:
    """1/√x, and as in a pseudo-inverse 0 where x is 0."""
    return np.where(values > _LEVERAGE_TOLERANCE, 1 / np.sqrt(np.maximum(values, _LEVERAGE_TOLERANCE)), 0)
