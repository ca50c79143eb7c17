"""The REML criterion of a batch of samples, in the coordinates that the solver searches."""

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox, newton
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import pack
from clusroc.models.mixed.likelihood import MixedLikelihood
from clusroc.models.mixed.sums import DesignSums, marker_sums_at, take
from clusroc.models.status import Solution, Status

# A residual variance may fall to this share of the class's least-squares variance; rounding rules below.
LEAST_VARIANCE_SHARE = 1e-8
# With fewer degrees of freedom within clusters, a class can give the likelihood several optima.
LEAST_WITHIN_DF = 15


class RemlProblem:
    """Samples ``values`` (B or 1, n) under cluster weights, at λ = ``power`` (B,) or without Box-Cox.

    With ``power_range``, λ is free within it and ``power`` is where it starts. The search is over
    log(1 + σ_c²/κ), which reaches σ_c = 0 and is a log far from it, the log residual variances and λ.
    """

    def __init__(
        self,
        layout: Layout,
        design: DesignSums,
        values: Array,
        power: Array | None,
        power_range: tuple[float, float] | None = None,
    ) -> None:
        self.layout, self.design, self.values = layout, design, values
        self.power, self.power_range, self._classes = power, power_range, slice(1, layout.n_classes + 1)
        self._fixed_marker = marker_sums_at(layout, values, power, design.weights, free_power=False)
        squares = self._fixed_marker.by_marker[:, 0]
        varies = squares > 1e-24 * design.sizes * np.square(self._fixed_marker.offset[:, :, 0])
        self.plain_variances = np.where(varies, squares / (design.sizes - layout.width), np.nan)
        self._kappa = design.weights.sum(axis=1) / np.sum(design.sizes / self.plain_variances, axis=1)
        self._jacobian_slope = np.zeros(1)
        if power is not None:
            log_sum = np.vecdot(layout.cell_sums(values).sum(axis=1), design.weights)
            self._jacobian_slope = boxcox.jacobian_slope(log_sum, design.sizes.sum(axis=1), layout.size)

    def within_variances(self) -> tuple[Array, Array]:
        """Each class's least-squares variance within clusters (B, K), and its degrees of freedom."""
        counts, marker = self.layout.counts, self._fixed_marker
        df = np.maximum(counts - 1, 0).sum(axis=1)
        between = np.sum(marker.cells[:, 0] ** 2 / np.maximum(counts, 1), axis=-1)
        return (marker.by_marker[:, 0] - between) / df, df

    def solve(self, variances: Array) -> Solution:
        """The optimum nearest to the starting variances (B, 1 + K)."""
        start = [np.log1p(variances[:, 0] / self._kappa), np.log(variances[:, 1:] / self.plain_variances)]
        floor = np.log(LEAST_VARIANCE_SHARE)
        bounds = [(0.0, np.inf), *[(floor, np.inf)] * self.layout.n_classes]
        if self.power is not None and self.power_range is not None:
            start.append(self.power)
            bounds.append(self.power_range)
        x, gradient, converged = newton.minimise(self._objective, np.column_stack(start), *np.array(bounds).T)

        everyone = np.arange(len(x))
        likelihood, power = self._likelihood(x, everyone, free_power=False)
        deviance = likelihood.deviance + self._jacobian_slope * (power - 1)
        # On the floor and still falling by a unit per degree of freedom: the likelihood is unbounded.
        unbounded = (x[:, self._classes] < floor + 3) & (gradient[:, self._classes] > 0.25)
        status = np.select(
            [(unbounded | np.isnan(self.plain_variances)).any(axis=1), ~converged | ~np.isfinite(deviance)],
            [Status.NO_RESIDUAL_VARIATION, Status.NOT_CONVERGED],
            Status.OK,
        )
        params = pack(likelihood.coefficients, np.sqrt(likelihood.variances), power)
        params[status != Status.OK] = np.nan
        return Solution(params, np.where(status == Status.OK, deviance, np.inf), status)

    def _likelihood(self, x: Array, members: Array, *, free_power: bool) -> tuple[MixedLikelihood, Array]:
        design = self.design.take(members)
        if self.power_range is None:
            marker = self._fixed_marker.take(members)
            power = np.ones(len(x)) if self.power is None else self.power[members]
        else:
            power = x[:, -1]
            values = take(self.values, members)
            marker = marker_sums_at(self.layout, values, power, design.weights, free_power=free_power)
        cluster_variance = take(self._kappa, members) * np.expm1(x[:, 0])
        variances = np.column_stack(
            [cluster_variance, take(self.plain_variances, members) * np.exp(x[:, self._classes])]
        )
        return MixedLikelihood(self.layout, design, marker, variances), power

    def _objective(self, x: Array, members: Array) -> tuple[Array, Array, Array]:
        likelihood, power = self._likelihood(x, members, free_power=True)
        gradient, hessian = likelihood.profiled()
        slopes = np.ones_like(x)
        slopes[:, 0] = likelihood.variances[:, 0] + take(self._kappa, members)
        slopes[:, self._classes] = -1
        gradient *= slopes
        hessian *= slopes[:, :, None] * slopes[:, None, :]
        hessian[:, 0, 0] += gradient[:, 0]
        jacobian_slope = take(self._jacobian_slope, members)
        gradient[:, self._classes.stop :] += jacobian_slope[:, None]
        return likelihood.deviance + jacobian_slope * (power - 1), gradient, hessian
