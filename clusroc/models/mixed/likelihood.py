"""The REML deviance of the mixed model and its exact derivatives, for a batch of B samples.

A row of class i in cluster k is y = z'β_i + α_k + ε, with α_k ~ N(0, σ_c²) and ε ~ N(0, σ_i²). The design X
has a block Z_i for each class, and x is one of its rows. Less a constant, −2 times the log-likelihood is

    deviance = r'V⁻¹r + log|V| + log|X'V⁻¹X|,    r = y − Xβ,    β = (X'V⁻¹X)⁻¹ X'V⁻¹y

The covariance V_k of cluster k is diagonal plus σ_c² 11'. With n_ki rows of class i, write

    τ_i = 1/σ_i²,    ν_ki = n_ki τ_i,    ν_k = Σ_i ν_ki,    a_k = 1 + σ_c² ν_k,    γ_k = σ_c²/a_k.

Then the Sherman-Morrison formula and the matrix determinant lemma need only sums over the cluster's rows:

    u'V_k⁻¹v = Σ τuv − γ_k (Σ τu)(Σ τv),    log|V_k| = log a_k − Σ_i n_ki log τ_i

The best linear unbiased predictor (BLUP) of the cluster's effect is b_k = γ_k R_k, with R_k = Σ τr. Also
e_ki = Σ τ(r − b_k) over its rows of class i. Every Σ_k below is weighted by how often the cluster counts.

Derivatives are by θ = (σ_c², log τ_1, ..., log τ_K), followed by λ when it is free. They all follow from

    ∂γ_k/∂σ_c² = 1/a_k²,    ∂γ_k/∂log τ_i = −γ_k² ν_ki.

λ is the Box-Cox power, and y is already transformed. The caller adds the transform's Jacobian.

A *sample* is one marker under one weighting of the clusters; `sums` has what is needed of it. Shapes use c
clusters, K classes, p design columns, P = Kp coefficients, d entries of θ, and J columns of `MarkerSums`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.models.layout import Layout
from clusroc.models.mixed.sums import DesignSums, MarkerSums

# The columns of `MarkerSums`: y^(λ), and its first and second derivatives by λ.
_RESPONSE, _BY_POWER, _BY_POWER_TWICE = range(3)


class Derivatives(NamedTuple):
    """The first and second derivatives by θ of the deviance, or of one of its terms."""

    gradient: Array  # (B, d)
    hessian: Array  # (B, d, d)


class MixedLikelihood:
    """At given ``variances`` (B, 1 + K), which are σ_c² and the σ_i², with β at its best."""

    def __init__(self, layout: Layout, design: DesignSums, marker: MarkerSums, variances: Array) -> None:
        self.layout = layout
        self.design = design
        self.marker = marker
        self.variances = variances
        cluster_variance = variances[:, :1]
        self.tau = 1 / variances[:, 1:]  # (B, K)
        self.nu = self.tau[:, :, None] * layout.counts  # (B, K, c)
        self.nu_total = self.tau @ layout.counts  # (B, c), as are the next four
        self.a = 1 + cluster_variance * self.nu_total
        self.gamma = cluster_variance / self.a
        self._weighted_gamma = design.weights * self.gamma
        self._weight_over_a2 = design.weights / self.a**2
        self._invert_information()
        self._solve_coefficients()

    @property
    def free_power(self) -> bool:
        return self.marker.cells.shape[1] > 1

    @property
    def coefficients(self) -> Array:
        """The generalised least-squares estimate β, (B, K, p)."""
        return self.marker.offset + self._shift

    @property
    def information(self) -> Array:
        """X'V⁻¹X, (B, P, P)."""
        return self._scaled_information * self._scaling

    @property
    def deviance(self) -> Array:
        """(B,); NaN where X'V⁻¹X is singular."""
        quadratic = self._residual_products[:, _RESPONSE].sum(axis=-1)
        sum_log_a = np.vecdot(self.design.weights, np.log(self.a))
        log_det_v = sum_log_a - np.vecdot(self.design.sizes, np.log(self.tau))
        return quadratic + log_det_v + self._log_det_information

    def profiled(self) -> Derivatives:
        """Derivatives of the deviance as β follows its optimum.

        The Hessian is the Schur complement H_θθ − H_θβ H_ββ⁻¹ H_βθ, where H_ββ = 2X'V⁻¹X.
        """
        gradient, hessian = self.derivatives()
        cross = self.cross_derivatives()
        return Derivatives(gradient, hessian - cross @ self._inverse_information @ cross.mT / 2)

    def derivatives(self, restriction_weight: float = 1.0) -> Derivatives:
        """Derivatives of the deviance by θ, with β held.

        ``restriction_weight`` multiplies REML's term log|X'V⁻¹X|. ClusROC's sandwich halves that term.
        """
        n_samples, n_variances = self.variances.shape
        size = n_variances + 1 if self.free_power else n_variances
        gradient = np.zeros((n_samples, size))
        hessian = np.zeros((n_samples, size, size))
        terms = [
            (1.0, self._quadratic_derivatives()),
            (1.0, self._log_det_v_derivatives()),
            (restriction_weight, self.restriction_derivatives),
        ]
        for weight, term in terms:
            gradient[:, :n_variances] += weight * term.gradient
            hessian[:, :n_variances, :n_variances] += weight * term.hessian
        if self.free_power:
            gradient[:, -1], hessian[:, -1] = self._power_derivatives()
            hessian[:, :-1, -1] = hessian[:, -1, :-1]
        return Derivatives(gradient, hessian)

    def cross_derivatives(self) -> Array:
        """H_θβ, (B, d, P): 2 Σ_k (∂b_k/∂θ) Σ τx for a variance, and −2 X'V⁻¹ ∂y/∂λ for λ."""
        by_variances = self._design_products(self._blup_slopes * self.design.weights[:, None])
        if not self.free_power:
            return 2 * by_variances
        by_power = -self._generalised_products(_BY_POWER)
        return 2 * np.concatenate([by_variances, by_power[:, None]], axis=1)

    def _invert_information(self) -> None:
        """X'V⁻¹X = blockdiag(τ_i Z_i'Z_i) − Σ_k γ_k (Σ τx)(Σ τx)', the second term being the *shrinkage*.

        It is divided by √τ on both sides, so that classes of very different SDs invert equally well.
        """
        width = self.layout.width
        self._tau_by_coefficient = np.repeat(self.tau, width, axis=1)
        root_tau = np.sqrt(self._tau_by_coefficient)
        self._scaling = root_tau[:, :, None] * root_tau[:, None, :]
        self._shrinkage = self.layout.weighted_outer(self._weighted_gamma) * self._scaling
        scaled = -self._shrinkage
        for i, block in enumerate(self._class_blocks):
            scaled[:, block, block] += self.design.gram[:, i]

        sign, log_det = np.linalg.slogdet(scaled)
        usable = (sign > 0) & np.isfinite(log_det)
        scaled[~usable] = np.eye(self.layout.size)
        self._scaled_information = scaled
        self._scaled_inverse = np.linalg.inv(scaled)
        self._inverse_information = self._scaled_inverse / self._scaling
        self._log_det_information = np.where(usable, log_det + width * np.log(self.tau).sum(axis=1), np.nan)

    def _solve_coefficients(self) -> None:
        """β less the marker's offset, and the sums of the residuals that follow from it."""
        marker = self.marker
        tau = self.tau
        self._marker_totals = (tau[:, None, None, :] @ marker.cells)[:, :, 0]  # Σ τy, (B, J, c)
        shift = self._inverse_information @ self._generalised_products(_RESPONSE)[:, :, None]
        self._shift = shift.reshape(*tau.shape, -1)

        fitted_sums = (self._shift.swapaxes(0, 1) @ self.layout.design_sums).swapaxes(0, 1)
        residual_sums = tau[:, :, None] * (marker.cells[:, _RESPONSE] - fitted_sums)  # (B, K, c)
        self.residual_totals = residual_sums.sum(axis=1)  # R_k
        self.blups = self.gamma * self.residual_totals  # b_k
        self._conditional_sums = residual_sums - self.nu * self.blups[:, None]  # e_ki
        self._weighted_blups = self.design.weights * self.blups
        # y'V⁻¹r for each column y, split by class: (B, J, K). The first sums to r'V⁻¹r, as X'V⁻¹r = 0.
        self._residual_products = tau[:, None] * (
            marker.by_marker
            - np.vecdot(marker.by_design, self._shift[:, None])
            - np.vecdot(marker.cells, self._weighted_blups[:, None, None])
        )

    @property
    def _class_blocks(self) -> list[slice]:
        """Each class's positions among the P coefficients."""
        width = self.layout.width
        return [slice(i * width, (i + 1) * width) for i in range(self.layout.n_classes)]

    def _design_products(self, per_cluster: Array) -> Array:
        """Σ_k u_k Σ τx for numbers u_k: (B, J, c) to (B, J, P). Any weights must be part of u."""
        n_clusters = self.layout.n_clusters
        products = per_cluster.reshape(-1, n_clusters) @ self.layout.design_sums.reshape(-1, n_clusters).T
        return products.reshape(*per_cluster.shape[:2], -1) * self._tau_by_coefficient[:, None]

    def _generalised_products(self, column: int) -> Array:
        """X'V⁻¹y = Σ τxy − Σ_k γ_k (Σ τx)(Σ τy) for one column y: (B, P)."""
        unshrunk = (self.tau[:, :, None] * self.marker.by_design[:, column]).reshape(len(self.tau), -1)
        shrunk_totals = self._weighted_gamma * self._marker_totals[:, column]
        return unshrunk - self._design_products(shrunk_totals[:, None])[:, 0]

    @cached_property
    def _blup_slopes(self) -> Array:
        """∂b_k/∂σ_c² = R_k/a_k² and ∂b_k/∂log τ_i = γ_k e_ki: (B, 1 + K, c)."""
        by_cluster_variance = self.residual_totals / self.a**2
        by_log_tau = self.gamma[:, None] * self._conditional_sums
        return np.concatenate([by_cluster_variance[:, None], by_log_tau], axis=1)

    @cached_property
    def _weighted_gamma2_nu(self) -> Array:
        """γ_k² ν_ki times the cluster's weight, (B, K, c)."""
        return self.nu * (self._weighted_gamma * self.gamma)[:, None]

    def _quadratic_derivatives(self) -> Derivatives:
        """Of r'V⁻¹r: −Σ_k R_k²/a_k² by σ_c², and Σ τ(r − b_k)² over class i by log τ_i."""
        conditional = self._conditional_sums
        shrunk_totals = self._weight_over_a2 * self.residual_totals
        return _assemble(
            by_cluster=-np.vecdot(shrunk_totals, self.residual_totals),
            by_class=self._residual_products[:, _RESPONSE]
            - np.vecdot(conditional, self._weighted_blups[:, None]),
            cluster_cluster=2 * np.vecdot(shrunk_totals * self.residual_totals, self.nu_total / self.a),
            cluster_class=-2 * np.vecdot(conditional, shrunk_totals[:, None]),
            class_class=-2 * (conditional * self._weighted_gamma[:, None]) @ conditional.mT,
        )

    def _log_det_v_derivatives(self) -> Derivatives:
        """Of log|V|: Σ_k ν_k/a_k by σ_c², and Σ_k γ_k ν_ki − n_i by log τ_i."""
        sizes = self.design.sizes
        return _assemble(
            by_cluster=np.vecdot(self.design.weights, self.nu_total / self.a),
            by_class=np.vecdot(self.nu, self._weighted_gamma[:, None]) - sizes,
            cluster_cluster=-np.vecdot(self._weight_over_a2, self.nu_total**2),
            cluster_class=np.vecdot(self.nu, self._weight_over_a2[:, None]),
            class_class=sizes[:, :, None] * np.eye(sizes.shape[1]) - self._weighted_gamma2_nu @ self.nu.mT,
        )

    @cached_property
    def restriction_derivatives(self) -> Derivatives:
        """Of log|M| with M = X'V⁻¹X, by Jacobi's formula. With M_a for ∂M/∂θ_a,

        gradient_a = tr(M⁻¹M_a),    hessian_ab = tr(M⁻¹M_ab) − tr(M⁻¹M_a M⁻¹M_b).

        M_a has two parts: one through the γ_k, and for a class one through τ_i in its rows and columns.
        The traces are the same for the scaled matrices, which are used throughout.
        """
        inverse = self._scaled_inverse
        n_samples, n_classes = self.tau.shape
        n_variances = n_classes + 1
        width = self.layout.width

        # M_a, (B, 1 + K, P, P): first the part through the γ_k, with its traces over each class's rows.
        minus_gamma_slopes = np.concatenate(
            [-self._weight_over_a2[:, None], self._weighted_gamma2_nu], axis=1
        )
        slopes = self.layout.weighted_outer(minus_gamma_slopes) * self._scaling[:, None]
        row_traces = np.vecdot(
            slopes.reshape(n_samples, n_variances, n_classes, -1),
            inverse.reshape(n_samples, 1, n_classes, -1),
        )
        for i, block in enumerate(self._class_blocks):
            slopes[:, i + 1, block] += self._scaled_information[:, block]
            slopes[:, i + 1, :, block] -= self._shrinkage[:, :, block]
        stacked_slopes = slopes.reshape(n_samples, -1, self.layout.size)
        products = (stacked_slopes @ inverse).reshape(slopes.shape)  # M_a M⁻¹
        traces = np.einsum("bapp->ba", products)

        # tr(M⁻¹M_ab), without forming M_ab. A cluster's leverage is (Σ τx)' M⁻¹ (Σ τx).
        leverage = self.layout.quadratic_forms(inverse * self._scaling)
        shrunk_nu = self.nu * (self.gamma * leverage)[:, None]
        in_class = np.repeat(np.eye(n_classes), width, axis=1)  # (K, P)
        block_sums = in_class @ (inverse * self._shrinkage) @ in_class.T
        class_traces = row_traces[:, 1:] + row_traces[:, 1:].mT - block_sums
        gradient, second_traces = _assemble(
            by_cluster=traces[:, 0],
            by_class=traces[:, 1:],
            cluster_cluster=2 * np.vecdot(self._weight_over_a2 * leverage, self.nu_total / self.a),
            cluster_class=2 * (row_traces[:, 0] + np.vecdot(shrunk_nu, self._weight_over_a2[:, None])),
            class_class=2 * (class_traces - self._weighted_gamma2_nu @ shrunk_nu.mT),
        )
        flat = (n_samples, n_variances, -1)
        product_traces = products.reshape(flat) @ products.mT.reshape(flat).mT
        return Derivatives(gradient, second_traces - product_traces)

    def _power_derivatives(self) -> tuple[Array, Array]:
        """Of r'V⁻¹r, the only term with λ: the first derivative (B,), and the Hessian's last row (B, d).

        With ẏ and ÿ the derivatives of y by λ, the first is 2ẏ'V⁻¹r, and the second 2ẏ'V⁻¹ẏ + 2ÿ'V⁻¹r.
        """
        totals = self._marker_totals[:, _BY_POWER]
        by_class = self._residual_products[:, _BY_POWER]
        by_variances = -np.vecdot(self._blup_slopes, (self.design.weights * totals)[:, None])
        by_variances[:, 1:] += by_class
        curvature = (
            np.vecdot(self.tau, self.marker.slope_squares)
            - np.vecdot(self._weighted_gamma, totals**2)
            + self._residual_products[:, _BY_POWER_TWICE].sum(axis=1)
        )
        return 2 * by_class.sum(axis=1), 2 * np.column_stack([by_variances, curvature])


def _assemble(
    *, by_cluster: Array, by_class: Array, cluster_cluster: Array, cluster_class: Array, class_class: Array
) -> Derivatives:
    """Derivatives by θ from their blocks, where *cluster* stands for σ_c² and *class* for the log τ_i.

    ``class_class`` is τ_i τ_j ∂²/∂τ_i∂τ_j; on the log scale its diagonal gains the gradient.
    """
    n_samples, n_classes = by_class.shape
    classes = np.arange(1, n_classes + 1)
    hessian = np.empty((n_samples, n_classes + 1, n_classes + 1))
    hessian[:, 0, 0] = cluster_cluster
    hessian[:, 0, 1:] = cluster_class
    hessian[:, 1:, 0] = cluster_class
    hessian[:, 1:, 1:] = class_class
    hessian[:, classes, classes] += by_class
    return Derivatives(np.column_stack([by_cluster, by_class]), hessian)
