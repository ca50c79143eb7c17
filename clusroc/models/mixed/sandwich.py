"""ClusROC's sandwich covariance H⁻¹(Σ g_k g_k')H⁻¹ (Liang and Zeger, 1986; To et al., 2022).

g_k is the gradient of cluster k's term, and H the Hessian of the sum of the c terms:

    r_k'V_k⁻¹r_k + log|V_k| + log|X'V⁻¹X|/(2c) − 2(λ − 1) Σ log y

The estimates are not a stationary point of that sum, so H depends on the parametrisation. It is computed
on the working scale and in log SDs, and corrected to what the reported parameters would give.
`likelihood` has the notation.
"""

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange, is_free
from clusroc.models.interface import Sandwich
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, sd_columns
from clusroc.models.mixed.likelihood import MixedLikelihood
from clusroc.models.mixed.sums import design_sums, marker_columns, marker_sums
from clusroc.models.newton import balanced_eigen

# ClusROC gives log|X'V⁻¹X| half its weight in REML. Kept, so that its standard errors come out.
_RESTRICTION_WEIGHT = 0.5
# The deviance's curvature in a log variance is about its degrees of freedom, unless it went to zero.
_COLLAPSED_CURVATURE = 1e-4


def likelihood_at(
    layout: Layout, values: Array, params: Array, power_range: PowerRange
) -> tuple[MixedLikelihood, list[Array]]:
    """The full sample's likelihood at given estimates, and the marker columns that it is made of."""
    design = design_sums(layout, None)
    power = None if power_range is None else params[:, POWER]
    columns = marker_columns(values, power, free_power=is_free(power_range))
    marker = marker_sums(layout, columns, design.weights)
    variances = params[:, sd_columns(layout.n_classes)] ** 2
    return MixedLikelihood(layout, design, marker, variances), columns


def sandwich(layout: Layout, values: Array, params: Array, units: Array, power_range: PowerRange) -> Sandwich:
    """For markers (M, n) at their estimates (M, D). ``units`` are their geometric means g under Box-Cox."""
    likelihood, columns = likelihood_at(layout, values, params, power_range)
    held = _held_parameters(likelihood, params)
    scores = _scores(likelihood, columns, values)
    sds = sd_columns(layout.n_classes)

    def influence_for(log_units: Array) -> tuple[Array, Array]:
        influence, is_definite = _influence(scores, _hessian(likelihood, log_units), held)
        influence[:, :, sds] *= params[:, None, sds]  # from log SDs back to SDs
        return influence, is_definite

    working_influence, is_definite = influence_for(np.zeros(len(params)))
    if not likelihood.free_power:
        return Sandwich(working_influence, held, is_definite, inflation=np.ones(len(params)))
    # On the reported scale log|X'V⁻¹X| holds −2Pλ log g, which is why units move these SEs.
    scores[:, POWER] -= _RESTRICTION_WEIGHT / layout.n_clusters * 2 * layout.size * np.log(units)[:, None]
    influence, is_definite = influence_for(np.log(units))
    power_se = np.linalg.norm(influence[..., POWER], axis=1)
    working_power_se = np.linalg.norm(working_influence[..., POWER], axis=1)
    return Sandwich(influence, held, is_definite, inflation=power_se / working_power_se)


def _held_parameters(likelihood: MixedLikelihood, params: Array) -> Array:
    """(M, D): σ_c at 0, a σ_i that has collapsed, and λ unless it is free."""
    n_classes = likelihood.layout.n_classes
    sds = sd_columns(n_classes)
    curvature = np.diagonal(likelihood.derivatives().hessian, axis1=1, axis2=2)
    has_collapsed = curvature[:, 1 : n_classes + 1] < _COLLAPSED_CURVATURE
    held = np.zeros(params.shape, dtype=bool)
    held[:, sds] = np.column_stack([params[:, sds.start] == 0, has_collapsed])
    held[:, POWER] = not likelihood.free_power
    return held


def _influence(scores: Array, hessian: Array, held: Array) -> tuple[Array, Array]:
    """Each cluster's influence H⁻¹g_k, (M, c, D), NaN for a singular H; and whether H is definite."""
    n_markers, size, n_clusters = scores.shape
    is_finite = np.isfinite(hessian).all(axis=(1, 2), keepdims=True)
    scale, eigenvalues, vectors = balanced_eigen(np.where(is_finite, hessian, 0), held[:, :size])
    vectors = vectors * scale[:, :, None]
    divisors = np.where(np.abs(eigenvalues) > 1e-12, eigenvalues, np.nan)
    inverse = (vectors / divisors[:, None]) @ vectors.mT
    influence = np.zeros((n_markers, n_clusters, held.shape[1]))
    influence[:, :, :size] = scores.mT @ inverse
    return influence, eigenvalues[:, 0] > 1e-12


def _theta_by_log_sds(likelihood: MixedLikelihood) -> Array:
    """∂σ_c²/∂log σ_c = 2σ_c², ∂log τ_i/∂log σ_i = −2, and 1 for a free λ: (M, d)."""
    slopes = [2 * likelihood.variances[:, 0], np.full(likelihood.tau.shape, -2.0)]
    if likelihood.free_power:
        slopes.append(np.ones(len(likelihood.tau)))
    return np.column_stack(slopes)


def _scores(likelihood: MixedLikelihood, columns: list[Array], values: Array) -> Array:
    """g_k by β, the log SDs and a free λ: (M, P + d, c). With e = r − b_k, and sums over a cluster's rows,

    by β_i: −2 τ_i Σ ez,    by σ_c²: ν_k/a_k − (R_k/a_k)²,    by log τ_i: τ_i Σ e² + γ_k ν_ki − n_ki,
    by λ: 2 Σ (τe ∂y/∂λ − log y).
    """
    layout = likelihood.layout
    tau = likelihood.tau[:, :, None]
    residuals = columns[0] - layout.predict(likelihood.coefficients) - likelihood.blups[:, layout.clusters]
    by_coefficients = np.stack([-2 * tau * layout.cell_sums(residuals * z) for z in layout.basis], axis=2)

    by_cluster_variance = (
        likelihood.nu_total / likelihood.a - (likelihood.residual_totals / likelihood.a) ** 2
    )
    by_log_tau = (
        tau * layout.cell_sums(residuals**2) + likelihood.gamma[:, None] * likelihood.nu - layout.counts
    )
    by_theta = np.concatenate([by_cluster_variance[:, None], by_log_tau], axis=1)
    by_theta += (
        _RESTRICTION_WEIGHT / layout.n_clusters * likelihood.restriction_derivatives.gradient[:, :, None]
    )
    if likelihood.free_power:
        by_power = 2 * (tau * layout.cell_sums(residuals * columns[1]) - layout.cell_sums(values)).sum(axis=1)
        by_theta = np.concatenate([by_theta, by_power[:, None]], axis=1)
    by_log_sds = by_theta * _theta_by_log_sds(likelihood)[:, :, None]
    return np.concatenate([by_coefficients.reshape(len(tau), -1, layout.n_clusters), by_log_sds], axis=1)


def _hessian(likelihood: MixedLikelihood, log_units: Array) -> Array:
    """H by β, the log SDs and a free λ, (M, P + d, P + d), as if it had been taken by the reported SDs."""
    slopes = _theta_by_log_sds(likelihood)
    by_theta = likelihood.derivatives(_RESTRICTION_WEIGHT)
    gradient = by_theta.gradient * slopes
    sd_block = by_theta.hessian * slopes[:, :, None] * slopes[:, None, :]
    sd_block[:, 0, 0] += 2 * gradient[:, 0]  # σ_c² is exponential in log σ_c

    # A reported SD is exp(log σ + λ log g). Where the gradient is not 0, that adds curvature: take it out.
    n_sds = likelihood.variances.shape[1]
    log_sd_gradients = np.tile(np.eye(n_sds, slopes.shape[1]), (len(slopes), 1, 1))
    log_sd_gradients[:, :, n_sds:] = log_units[:, None, None]
    sd_block -= (log_sd_gradients * gradient[:, :n_sds, None]).mT @ log_sd_gradients

    cross = likelihood.cross_derivatives() * slopes[:, :, None]
    return np.block([[2 * likelihood.information, cross.mT], [cross, sd_block]])
