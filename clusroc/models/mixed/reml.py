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
    """Working ``values`` (B or 1, n) under cluster weights, at λ = ``power`` (B,) or without Box-Cox.

    With ``power_range``, λ is free within it and ``power`` is where it starts. The search is over

        x = (log(1 + σ_c²/κ), log(σ_1²/v_1), ..., log(σ_K²/v_K)[, λ]).

    v_i is class i's variance about ordinary least squares, and κ = c/Σ(n_i/v_i) is about the variance of a
    cluster's mean. So the first coordinate reaches σ_c = 0, and is a log once σ_c matters.
    """

    def __init__(
        self,
        layout: Layout,
        design: DesignSums,
        values: Array,
        power: Array | None,
        power_range: tuple[float, float] | None = None,
    ) -> None:
        self.layout = layout
        self.design = design
        self.values = values
        self.power = power
        self.power_range = power_range
        self._classes = slice(1, layout.n_classes + 1)  # their coordinates in x
        self._starting_sums = marker_sums_at(layout, values, power, design.weights, free_power=False)

        rss = self._starting_sums.by_marker[:, 0]
        class_means = self._starting_sums.offset[:, :, 0]
        varies = rss > 1e-24 * design.sizes * np.square(class_means)
        self.ols_variances = np.where(varies, rss / (design.sizes - layout.width), np.nan)  # v, (B, K)
        self._kappa = design.weights.sum(axis=1) / np.sum(design.sizes / self.ols_variances, axis=1)

        self._jacobian_slope = np.zeros(1)
        if power is not None:
            log_sum = np.vecdot(layout.cell_sums(values).sum(axis=1), design.weights)
            self._jacobian_slope = boxcox.jacobian_slope(log_sum, design.sizes.sum(axis=1), layout.size)

    def take(self, members: Array) -> "RemlProblem":
        """For some members of the batch."""
        if len(members) == len(self.ols_variances):
            return self
        power = None if self.power is None else self.power[members]
        values = take(self.values, members)
        return RemlProblem(self.layout, self.design.take(members), values, power, self.power_range)

    @property
    def ols_deviance(self) -> Array:
        """The least deviance (B,) at σ_c = 0, which is Σ_i (n_i − p)(1 + log v_i) + log|Z_i'Z_i|."""
        df = self.design.sizes - self.layout.width
        by_class = df * (1 + np.log(self.ols_variances)) + np.linalg.slogdet(self.design.gram).logabsdet
        jacobian = 0 if self.power is None else self._jacobian_slope * (self.power - 1)
        return np.asarray(by_class.sum(axis=1) + jacobian)

    def within_variances(self) -> Array:
        """The mean square within clusters of each class's least-squares residuals, (B, K)."""
        sums = self._starting_sums
        between_squares = np.sum(sums.cells[:, 0] ** 2 / np.maximum(self.layout.counts, 1), axis=-1)
        return np.asarray((sums.by_marker[:, 0] - between_squares) / self.layout.within_df)

    def solve(self, cluster_variance: Array, residual_variances: Array) -> Solution:
        """The local optimum that is reached from a start σ_c² (B,) and σ_i² (B, K)."""
        start = [np.log1p(cluster_variance / self._kappa), np.log(residual_variances / self.ols_variances)]
        floor = np.log(LEAST_VARIANCE_SHARE)
        bounds = [(0.0, np.inf)] + [(floor, np.inf)] * self.layout.n_classes
        if self.power is not None and self.power_range is not None:
            start.append(self.power)
            bounds.append(self.power_range)
        lower, upper = np.array(bounds).T
        x, gradient, converged = newton.minimise(self._objective, np.column_stack(start), lower, upper)

        likelihood, power = self._likelihood(x, np.arange(len(x)), free_power=False)
        deviance = likelihood.deviance + self._jacobian_slope * (power - 1)
        # On the floor and still falling by a unit per degree of freedom: the likelihood is unbounded.
        is_unbounded = (x[:, self._classes] < floor + 3) & (gradient[:, self._classes] > 0.25)
        lacks_variation = (is_unbounded | np.isnan(self.ols_variances)).any(axis=1)
        has_failed = ~converged | ~np.isfinite(deviance)
        status = np.select(
            [lacks_variation, has_failed], [Status.NO_RESIDUAL_VARIATION, Status.NOT_CONVERGED], Status.OK
        )
        params = pack(likelihood.coefficients, np.sqrt(likelihood.variances), power)
        return Solution.where_usable(params, deviance, status)

    def _likelihood(self, x: Array, members: Array, *, free_power: bool) -> tuple[MixedLikelihood, Array]:
        """Of some members at their points x, and their λ."""
        design = self.design.take(members)
        if self.power_range is None:
            power = np.ones(len(x)) if self.power is None else self.power[members]
            marker = self._starting_sums.take(members)
        else:
            power = x[:, -1]
            values = take(self.values, members)
            marker = marker_sums_at(self.layout, values, power, design.weights, free_power=free_power)
        cluster_variance = take(self._kappa, members) * np.expm1(x[:, 0])
        residual_variances = take(self.ols_variances, members) * np.exp(x[:, self._classes])
        variances = np.column_stack([cluster_variance, residual_variances])
        return MixedLikelihood(self.layout, design, marker, variances), power

    def _objective(self, x: Array, members: Array) -> tuple[Array, Array, Array]:
        """The deviance with its gradient and Hessian by x, from those by the likelihood's θ."""
        likelihood, power = self._likelihood(x, members, free_power=True)
        gradient, hessian = likelihood.profiled()
        theta_by_x = np.ones_like(x)
        theta_by_x[:, 0] = likelihood.variances[:, 0] + take(self._kappa, members)
        theta_by_x[:, self._classes] = -1
        gradient *= theta_by_x
        hessian *= theta_by_x[:, :, None] * theta_by_x[:, None, :]
        hessian[:, 0, 0] += gradient[:, 0]  # σ_c² is exponential in x, so it has curvature itself

        jacobian_slope = take(self._jacobian_slope, members)
        if self.power_range is not None:
            gradient[:, -1] += jacobian_slope
        return likelihood.deviance + jacobian_slope * (power - 1), gradient, hessian
