"""Minus twice the restricted log-likelihood, with analytic derivatives, for a batch of samples.

A cluster's covariance is diagonal plus σ_c² 11', so with τ_i = 1/σ_i² and ν_ki = n_ki τ_i

    a_k = 1 + σ_c² Σ_i ν_ki,    γ_k = σ_c² / a_k,    u'V_k⁻¹v = Σ τ u v − γ_k (Σ τ u)(Σ τ v).

Derivatives are by θ = (σ_c², log τ_1, ..., log τ_K), followed by λ when it is free.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.models.layout import Layout
from clusroc.models.mixed.sums import DesignSums, MarkerSums


class Derivatives(NamedTuple):
    gradient: Array
    hessian: Array


@dataclass(eq=False)
class MixedLikelihood:
    """The terms r'V⁻¹r, log|V| and log|X'V⁻¹X| at given variances, with the coefficients at their best."""

    layout: Layout
    design: DesignSums
    marker: MarkerSums
    variances: Array  # (B, 1 + K): cluster, then the residual variances

    def __post_init__(self) -> None:
        self.tau = 1 / self.variances[:, 1:]
        self.nu = self.tau[:, :, None] * self.layout.counts
        self.nu_total = self.tau @ self.layout.counts
        self.a = 1 + self.variances[:, :1] * self.nu_total
        self.gamma = self.variances[:, :1] / self.a
        self._weighted_gamma = self.design.weights * self.gamma
        self._weight_over_a2 = self.design.weights / self.a**2
        self._factor_information()
        self._solve_coefficients()

    @property
    def free_power(self) -> bool:
        return self.marker.cells.shape[1] > 1

    @property
    def coefficients(self) -> Array:
        return self.marker.offset + self._shift

    @property
    def information(self) -> Array:
        """X'V⁻¹X."""
        return self._scaled_information * self._root_outer

    @property
    def deviance(self) -> Array:
        """The sum of the three terms."""
        weights = self.design.weights
        quadratic = self._marker_products[:, 0].sum(axis=-1)
        log_det_v = np.vecdot(weights, np.log(self.a)) - np.vecdot(self.design.sizes, np.log(self.tau))
        return quadratic + log_det_v + self._log_det_information

    def profiled(self) -> Derivatives:
        """Derivatives of the deviance, the coefficients following their optimum."""
        gradient, hessian = self.derivatives()
        mixed = self.mixed_derivatives()
        return Derivatives(gradient, hessian - mixed @ self._inverse @ mixed.mT / 2)

    def derivatives(self, restriction: float = 1.0) -> Derivatives:
        """With the coefficients held. ``restriction`` multiplies log|X'V⁻¹X|."""
        last = self.variances.shape[1]
        size = last + self.free_power
        gradient, hessian = np.zeros((len(self.tau), size)), np.zeros((len(self.tau), size, size))
        terms = (self._quadratic_derivatives(), self._log_det_v_derivatives(), self.restriction_derivatives)
        for factor, term in zip((1, 1, restriction), terms, strict=True):
            gradient[:, :last] += factor * term.gradient
            hessian[:, :last, :last] += factor * term.hessian
        if self.free_power:
            gradient[:, last], hessian[:, last] = self._power_derivatives()
            hessian[:, :last, last] = hessian[:, last, :last]
        return Derivatives(gradient, hessian)

    def mixed_derivatives(self) -> Array:
        """Second derivatives by θ and the coefficients, (B, J, P)."""
        by_variances = self._design_products(self._blup_slopes * self.design.weights[:, None])
        if not self.free_power:
            return 2 * by_variances
        return 2 * np.concatenate([by_variances, -self._generalised_products(1)[:, None]], axis=1)

    def _factor_information(self) -> None:
        # Scaled by √τ on both sides, so that classes of very different spread invert equally well.
        width = self.layout.width
        self._tau_columns = np.repeat(self.tau, width, axis=1)
        root = np.sqrt(self._tau_columns)
        self._root_outer = root[:, :, None] * root[:, None, :]
        self._shrinkage = self.layout.weighted_outer(self._weighted_gamma) * self._root_outer
        matrix = -self._shrinkage
        for i, block in enumerate(self._blocks):
            matrix[:, block, block] += self.design.gram[:, i]
        sign, log_det = np.linalg.slogdet(matrix)
        usable = (sign > 0) & np.isfinite(log_det)
        matrix[~usable] = np.eye(self.layout.size)
        self._scaled_information, self._scaled_inverse = matrix, np.linalg.inv(matrix)
        self._inverse = self._scaled_inverse / self._root_outer
        self._log_det_information = np.where(usable, log_det + width * np.log(self.tau).sum(axis=1), np.nan)

    def _solve_coefficients(self) -> None:
        marker, tau = self.marker, self.tau
        self._column_totals = (tau[:, None, None, :] @ marker.cells)[:, :, 0]  # Σ τ y per cluster
        self._shift = (self._inverse @ self._generalised_products(0)[:, :, None]).reshape(*tau.shape, -1)
        fitted = (self._shift.swapaxes(0, 1) @ self.layout.design_sums).swapaxes(0, 1)
        residuals = tau[:, :, None] * (marker.cells[:, 0] - fitted)
        self.residual_totals = residuals.sum(axis=1)
        self.blups = self.gamma * self.residual_totals
        self._conditional = residuals - self.nu * self.blups[:, None]
        # y'V⁻¹r for each marker column y, split by class; the first is r'V⁻¹r, as X'V⁻¹r = 0.
        self._weighted_blups = self.design.weights * self.blups
        self._marker_products = tau[:, None] * (
            marker.by_marker
            - np.vecdot(marker.by_design, self._shift[:, None])
            - np.vecdot(marker.cells, self._weighted_blups[:, None, None])
        )

    @property
    def _blocks(self) -> list[slice]:
        return [
            slice(i * self.layout.width, (i + 1) * self.layout.width) for i in range(self.layout.n_classes)
        ]

    def _design_products(self, per_cluster: Array) -> Array:
        """Σ_k x_k Σ τ z: (B, J, c) to (B, J, P)."""
        sums = self.layout.design_sums.reshape(-1, self.layout.n_clusters)
        products = per_cluster.reshape(-1, self.layout.n_clusters) @ sums.T
        return products.reshape(*per_cluster.shape[:2], -1) * self._tau_columns[:, None]

    def _generalised_products(self, column: int) -> Array:
        """X'V⁻¹y for one marker column."""
        plain = (self.tau[:, :, None] * self.marker.by_design[:, column]).reshape(len(self.tau), -1)
        shrunk = self._weighted_gamma * self._column_totals[:, column]
        return plain - self._design_products(shrunk[:, None])[:, 0]

    @cached_property
    def _blup_slopes(self) -> Array:
        """Derivatives of the cluster effects by θ, (B, 1 + K, c)."""
        by_cluster_variance = (self.residual_totals / self.a**2)[:, None]
        return np.concatenate([by_cluster_variance, self.gamma[:, None] * self._conditional], axis=1)

    def _quadratic_derivatives(self) -> Derivatives:
        shrunk_totals = self._weight_over_a2 * self.residual_totals
        return _assemble(
            by_cluster=-np.vecdot(shrunk_totals, self.residual_totals),
            by_class=self._marker_products[:, 0]
            - np.vecdot(self._conditional, self._weighted_blups[:, None]),
            cluster_cluster=2 * np.vecdot(shrunk_totals * self.residual_totals, self.nu_total / self.a),
            cluster_class=-2 * np.vecdot(self._conditional, shrunk_totals[:, None]),
            class_class=-2 * (self._conditional * self._weighted_gamma[:, None]) @ self._conditional.mT,
        )

    @cached_property
    def _weighted_gamma2_nu(self) -> Array:
        return self.nu * (self._weighted_gamma * self.gamma)[:, None]

    def _log_det_v_derivatives(self) -> Derivatives:
        return _assemble(
            by_cluster=np.vecdot(self.design.weights, self.nu_total / self.a),
            by_class=np.vecdot(self.nu, self._weighted_gamma[:, None]) - self.design.sizes,
            cluster_cluster=-np.vecdot(self._weight_over_a2, self.nu_total**2),
            cluster_class=np.vecdot(self.nu, self._weight_over_a2[:, None]),
            class_class=self.design.sizes[:, :, None] * np.eye(self.layout.n_classes)
            - self._weighted_gamma2_nu @ self.nu.mT,
        )

    @cached_property
    def restriction_derivatives(self) -> Derivatives:
        """Of log|M| with M = X'V⁻¹X: tr(M⁻¹M_a), and tr(M⁻¹M_ab) − tr(M⁻¹M_a M⁻¹M_b)."""
        inverse, (size, k), width = self._scaled_inverse, self.tau.shape, self.layout.width
        weights = np.concatenate([-self._weight_over_a2[:, None], self._weighted_gamma2_nu], axis=1)
        slopes = self.layout.weighted_outer(weights) * self._root_outer[:, None]
        row_traces = np.vecdot(slopes.reshape(size, k + 1, k, -1), inverse.reshape(size, 1, k, -1))
        block_traces = np.einsum("bipjq->bij", (inverse * self._shrinkage).reshape(size, k, width, k, width))
        for i, block in enumerate(self._blocks):
            slopes[:, i + 1, block] += self._scaled_information[:, block]
            slopes[:, i + 1, :, block] -= self._shrinkage[:, :, block]
        products = (slopes.reshape(size, -1, k * width) @ inverse).reshape(slopes.shape)
        first = np.einsum("bapp->ba", products)
        leverage = self.layout.quadratic_forms(inverse * self._root_outer)
        shrunk_nu = self.nu * (self.gamma * leverage)[:, None]
        class_traces = row_traces[:, 1:] + row_traces[:, 1:].mT - block_traces
        gradient, hessian = _assemble(
            by_cluster=first[:, 0],
            by_class=first[:, 1:],
            cluster_cluster=2 * np.vecdot(self._weight_over_a2 * leverage, self.nu_total / self.a),
            cluster_class=2 * (row_traces[:, 0] + np.vecdot(shrunk_nu, self._weight_over_a2[:, None])),
            class_class=2 * (class_traces - self._weighted_gamma2_nu @ shrunk_nu.mT),
        )
        return Derivatives(
            gradient, hessian - products.reshape(size, k + 1, -1) @ products.mT.reshape(size, k + 1, -1).mT
        )

    def _power_derivatives(self) -> tuple[Array, Array]:
        """Of r'V⁻¹r: the first by λ, and the row of second derivatives."""
        totals = self._column_totals[:, 1]
        by_class = self._marker_products[:, 1]
        mixed = -np.vecdot(self._blup_slopes, (self.design.weights * totals)[:, None])
        mixed[:, 1:] += by_class
        curvature = (
            np.vecdot(self.tau, self.marker.slope_squares)
            - np.vecdot(self._weighted_gamma, totals**2)
            + self._marker_products[:, 2].sum(axis=1)
        )
        return 2 * by_class.sum(axis=1), 2 * np.column_stack([mixed, curvature])


def _assemble(
    *, by_cluster: Array, by_class: Array, cluster_cluster: Array, cluster_class: Array, class_class: Array
) -> Derivatives:
    """``class_class`` is τ_i τ_j ∂²/∂τ_i∂τ_j; on the log scale its diagonal gains the gradient."""
    size, classes = by_class.shape[1] + 1, np.arange(by_class.shape[1]) + 1
    hessian = np.empty((len(by_class), size, size))
    hessian[:, 0, 0] = cluster_cluster
    hessian[:, 0, 1:] = hessian[:, 1:, 0] = cluster_class
    hessian[:, 1:, 1:] = class_class
    hessian[:, classes, classes] += by_class
    return Derivatives(np.column_stack([by_cluster, by_class]), hessian)
