"""ClusROC's cluster-robust covariance H⁻¹(Σ s_k s_k')H⁻¹, as each cluster's influence H⁻¹s_k.

The estimates are not a stationary point of ClusROC's function, so H depends on the parametrisation.
It is computed on the working scale and corrected to what the reported parameters would give.
"""

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange
from clusroc.models.interface import Sandwich
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, sd_columns
from clusroc.models.mixed.likelihood import MixedLikelihood
from clusroc.models.mixed.sums import design_sums, marker_columns, marker_sums
from clusroc.models.newton import balanced_eigen

# ClusROC gives log|X'V⁻¹X| half its weight in REML. Kept, so that its standard errors come out.
_RESTRICTION = 0.5
# The deviance's curvature in a log variance is about its degrees of freedom, unless it went to zero.
_COLLAPSED_CURVATURE = 1e-4


def likelihood_at(
    layout: Layout, values: Array, params: Array, power_range: PowerRange
) -> tuple[MixedLikelihood, list[Array]]:
    """The full sample's likelihood at given estimates, and the marker columns that it is made of."""
    design = design_sums(layout, None)
    free_power = power_range is not None and power_range[0] < power_range[1]
    columns = marker_columns(values, None if power_range is None else params[:, POWER], free_power=free_power)
    marker = marker_sums(layout, columns, design.weights)
    return MixedLikelihood(layout, design, marker, params[:, sd_columns(layout.n_classes)] ** 2), columns


def sandwich(layout: Layout, values: Array, params: Array, units: Array, power_range: PowerRange) -> Sandwich:
    """For markers (M, n) at their estimates (M, D). ``units`` are their geometric means under Box-Cox."""
    likelihood, columns = likelihood_at(layout, values, params, power_range)
    # From the likelihood's (σ_c², log τ_i, λ) to log SDs.
    sds, classes = sd_columns(layout.n_classes), slice(1, layout.n_classes + 1)
    slopes = np.ones((len(params), classes.stop + likelihood.free_power))
    slopes[:, 0], slopes[:, classes] = 2 * likelihood.variances[:, 0], -2
    scores = _scores(likelihood, columns, values)
    scores[:, layout.size :] *= slopes[:, :, None]
    held = np.zeros(params.shape, dtype=bool)
    curvature = np.diagonal(likelihood.derivatives().hessian, axis1=1, axis2=2)
    held[:, sds] = np.column_stack([params[:, sds.start] == 0, curvature[:, classes] < _COLLAPSED_CURVATURE])
    held[:, POWER] = not likelihood.free_power
    from_logs = np.ones((len(params), 1, params.shape[1]))
    from_logs[:, 0, sds] = params[:, sds]

    influence, definite = _influence(
        scores, _hessian(likelihood, slopes, np.zeros(len(params))), held, from_logs
    )
    if not likelihood.free_power:
        return Sandwich(influence, held, definite, np.ones(len(params)))
    # On the reported scale log|X'V⁻¹X| holds −2Pλ log g, which is why units move these SEs.
    scores[:, POWER] -= _RESTRICTION / layout.n_clusters * 2 * layout.size * np.log(units)[:, None]
    published, definite = _influence(scores, _hessian(likelihood, slopes, np.log(units)), held, from_logs)
    inflation = np.linalg.norm(published[..., POWER], axis=1) / np.linalg.norm(influence[..., POWER], axis=1)
    return Sandwich(published, held, definite, inflation)


def _influence(scores: Array, hessian: Array, held: Array, from_logs: Array) -> tuple[Array, Array]:
    size = hessian.shape[1]
    finite = np.isfinite(hessian).all(axis=(1, 2), keepdims=True)
    scale, eigenvalues, vectors = balanced_eigen(np.where(finite, hessian, 0), held[:, :size])
    vectors = vectors * scale[:, :, None]
    inverse = vectors / np.where(np.abs(eigenvalues) > 1e-12, eigenvalues, np.nan)[:, None] @ vectors.mT
    influence = np.zeros((len(held), scores.shape[2], held.shape[1]))
    influence[:, :, :size] = scores.mT @ inverse
    influence *= from_logs
    return influence, eigenvalues[:, 0] > 1e-12


def _scores(likelihood: MixedLikelihood, columns: list[Array], values: Array) -> Array:
    """Each cluster's gradient of the deviance, (M, D, c)."""
    layout, tau = likelihood.layout, likelihood.tau[:, :, None]
    residuals = columns[0] - layout.predict(likelihood.coefficients) - likelihood.blups[:, layout.clusters]
    by_coefficient = np.stack([-2 * tau * layout.cell_sums(residuals * z) for z in layout.basis], axis=2)
    by_cluster = likelihood.nu_total / likelihood.a - (likelihood.residual_totals / likelihood.a) ** 2
    by_class = (
        tau * layout.cell_sums(residuals**2) + likelihood.gamma[:, None] * likelihood.nu - layout.counts
    )
    by_variance = np.concatenate([by_cluster[:, None], by_class], axis=1)
    by_variance += _RESTRICTION / layout.n_clusters * likelihood.restriction_derivatives.gradient[:, :, None]
    scores = [by_coefficient.reshape(len(tau), -1, layout.n_clusters), by_variance]
    if likelihood.free_power:
        by_power = 2 * (tau * layout.cell_sums(residuals * columns[1]) - layout.cell_sums(values)).sum(axis=1)
        scores.append(by_power[:, None])
    return np.concatenate(scores, axis=1)


def _hessian(likelihood: MixedLikelihood, slopes: Array, log_units: Array) -> Array:
    gradient, by_variances = likelihood.derivatives(_RESTRICTION)
    gradient = gradient * slopes
    by_variances = by_variances * slopes[:, :, None] * slopes[:, None, :]
    by_variances[:, 0, 0] += 2 * gradient[:, 0]
    # A reported SD is exp(log σ + λ log g); take that curvature out again.
    last = likelihood.variances.shape[1]
    directions = np.tile(np.eye(last, slopes.shape[1]), (len(slopes), 1, 1))
    directions[:, :, last:] = log_units[:, None, None]
    by_variances -= (directions * gradient[:, :last, None]).mT @ directions
    mixed = likelihood.mixed_derivatives() * slopes[:, :, None]
    return np.block([[2 * likelihood.information, mixed.mT], [mixed, by_variances]])
