"""The statsmodels engine. It shares the layout with the native one, but no likelihood code or estimate.

MixedLM has one residual variance. Dividing each row by its class's ratio δ_i = σ_i/σ_1 gives a model
that it can fit, and its REML log-likelihood less Σ log δ is the one wanted.
"""

import warnings
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import pack
from clusroc.models.mixed.reml import LEAST_VARIANCE_SHARE, LEAST_WITHIN_DF
from clusroc.models.status import Solution, Status

_WIDEST_LOG_RATIO = 25.0
# MixedLM loops over the clusters, so with more of them each further start takes many seconds.
_MOST_CLUSTERS_FOR_STARTS = 100
# A gradient of the deviance per row; above it the search has not arrived.
_GRADIENT_TOLERANCE = 1e-4


class _RatioSearch:
    """The deviance over x = (log(1 + n̄ σ_c²/σ_1²), log δ_2, ..., log δ_K[, λ]) with n̄ = n/c."""

    def __init__(self, layout: Layout, values: Array) -> None:
        from statsmodels.regression.mixed_linear_model import MixedLMParams

        self.layout = layout
        self.values = values
        self.log_ratios = slice(1, layout.n_classes)  # their coordinates in x
        in_class = layout.classes[:, None, None] == np.arange(layout.n_classes)[:, None]
        self.design = (in_class * layout.basis.T[:, None, :]).reshape(layout.n_rows, -1)  # (n, P)
        # σ_c/σ_1 goes into the random intercept's column and cov_re stays 1, because MixedLM's fixed
        # effects go wrong when cov_re is near 0.
        self.unit_params = MixedLMParams.from_components(np.zeros(layout.size), cov_re=np.eye(1))

    def response(self, x: Array) -> Array:
        has_power = len(x) > self.layout.n_classes
        return boxcox.transform(self.values, x[-1]) if has_power else self.values

    def sd_ratios(self, x: Array) -> Array:
        """σ_c, σ_1, ..., σ_K over σ_1."""
        cluster_ratio = np.sqrt(np.expm1(x[0]) * self.layout.n_clusters / self.layout.n_rows)
        return np.array([cluster_ratio, 1, *np.exp(x[self.log_ratios])])

    def model(self, x: Array) -> Any:
        """The MixedLM at the point x, with each row divided by its class's δ_i."""
        from statsmodels.regression.mixed_linear_model import MixedLM

        ratios = self.sd_ratios(x)
        row_ratios = ratios[1:][self.layout.classes][:, None]
        model = MixedLM(
            self.response(x) / row_ratios[:, 0],
            self.design / row_ratios,
            self.layout.clusters,
            exog_re=ratios[0] / row_ratios,
        )
        # fit() would set these for loglike().
        model.reml = True
        model.cov_pen = None
        model.fe_pen = None
        return model

    def deviance(self, x: Array) -> float:
        """As the native one. The working values have Σ log y = 0, so Box-Cox's Jacobian adds nothing."""
        log_ratio_sum = self.layout.counts.sum(axis=1)[1:] @ x[self.log_ratios]
        try:
            log_likelihood = self.model(x).loglike(self.unit_params) - log_ratio_sum
        except np.linalg.LinAlgError:
            return np.inf
        return float(-2 * log_likelihood - (self.layout.n_rows - self.layout.size) * np.log(2 * np.pi))

    def start(self, power: float | None = None) -> Array:
        """A starting point x with σ_c = σ_1, and the δ_i from the classes' least-squares residuals."""
        x = np.zeros(self.layout.n_classes)
        x[0] = 1
        if power is not None:
            x = np.append(x, power)
        response = self.response(x)
        residuals = response - self.design @ np.linalg.lstsq(self.design, response)[0]
        sds = np.array([residuals[rows].std() for rows in self.layout.class_rows])
        x[self.log_ratios] = np.nan_to_num(np.log(sds[1:] / sds[0])).clip(
            -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO
        )
        return x

    def further_starts(self, x: Array) -> list[Array]:
        """Where few rows share a cluster, any one class may have hardly any residual of its own."""
        layout = self.layout
        if layout.within_df.min() >= LEAST_WITHIN_DF or layout.n_clusters > _MOST_CLUSTERS_FOR_STARTS:
            return []
        classes = np.arange(layout.n_classes)
        log_total_sds = np.r_[0, x[self.log_ratios]]
        starts = []
        for i in classes:  # σ_c takes all of class i's variation
            log_sds = log_total_sds + np.log(np.where(classes == i, 0.05, 0.3))
            cluster_ratio = np.exp(log_total_sds[i] - log_sds[0])
            cluster_coordinate = np.log1p(cluster_ratio**2 * layout.n_rows / layout.n_clusters)
            starts.append(np.r_[cluster_coordinate, log_sds[1:] - log_sds[0], x[layout.n_classes :]])
        return starts

    def minimise(self, start: Array, power_range: boxcox.PowerRange, *, fine: bool) -> Any:
        """SciPy's result of minimising the deviance per row."""
        from scipy.optimize import minimize

        bounds = [(0, 2 * _WIDEST_LOG_RATIO)] + [(-_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)] * (
            self.layout.n_classes - 1
        )
        return minimize(
            lambda x: self.deviance(x) / self.layout.n_rows,
            start,
            method="L-BFGS-B",
            jac="3-point" if fine else "2-point",
            bounds=bounds if power_range is None else [*bounds, power_range],
            options={"ftol": 1e-14, "gtol": 1e-8} if fine else {"ftol": 1e-6},
        )

    def estimates(self, x: Array) -> tuple[Array, Array]:
        """Coefficients and SDs. MixedLM's own optimiser has the last word on σ_c, if it does no worse."""
        model = self.model(x)
        params = self.unit_params
        if x[0] > 1e-3:
            refined = model.fit(start_params=params, reml=True)
            if refined.converged and refined.llf >= model.loglike(params):
                params = refined.params_object
        coefficients, _ = model.get_fe_params(params.cov_re, params.vcomp)
        ratios = self.sd_ratios(x)
        ratios[0] *= np.sqrt(params.cov_re[0, 0])
        first_sd = np.sqrt(model.get_scale(coefficients, params.cov_re, params.vcomp))
        return coefficients, ratios * first_sd

    def status(self, optimum: Any, residual_sds: Array) -> Status:
        """OK if every class varies, and the gradient at SciPy's ``optimum`` is 0 off the boundary."""
        response = self.response(optimum.x)
        variances = np.array([response[rows].var() for rows in self.layout.class_rows])
        if (residual_sds**2 <= 1e-8 * LEAST_VARIANCE_SHARE * variances).any() or not variances.all():
            return Status.NO_RESIDUAL_VARIATION
        # At σ_c = 0 the deviance may rise.
        by_cluster = optimum.jac[0] if optimum.x[0] > 0 else min(optimum.jac[0], 0)
        is_level = (np.abs(np.append(by_cluster, optimum.jac[self.log_ratios])) < _GRADIENT_TOLERANCE).all()
        ran_out_of_steps = optimum.status == 1
        return Status.OK if is_level and not ran_out_of_steps else Status.NOT_CONVERGED


def fit_marker(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """An `Engine` for a batch of one marker."""
    search = _RatioSearch(layout, values[0])
    # MixedLM warns about its own standard errors, which are not used; the optimum is checked below.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        start, profile = _best_start(search, power_range)
        optimum = search.minimise(start, power_range, fine=True)
        coefficients, sds = search.estimates(optimum.x)
    power = np.ones(1) if power_range is None else optimum.x[-1:]
    solution = Solution(
        params=pack(coefficients, sds[None], power),
        deviance=np.array([optimum.fun * layout.n_rows]),
        status=np.array([search.status(optimum, sds[1:])]),
    )
    return solution, profile[None]


def _best_start(search: _RatioSearch, power_range: boxcox.PowerRange) -> tuple[Array, Array]:
    """From rough searches; and the profile deviance on the grid of λ."""
    if power_range is None:
        start = search.start()
        profile = np.empty(0)
    else:
        grid = boxcox.search_grid(power_range)
        on_grid = [search.minimise(search.start(power), (power, power), fine=False) for power in grid]
        profile = np.array([optimum.fun for optimum in on_grid]) * search.layout.n_rows
        profile = np.where(np.isfinite(profile), profile, np.inf)
        start = on_grid[profile.argmin()].x
    further_starts = search.further_starts(start)
    if further_starts:
        optima = [search.minimise(x, power_range, fine=False) for x in [start, *further_starts]]
        start = min(optima, key=lambda optimum: optimum.fun).x
    return start, profile
