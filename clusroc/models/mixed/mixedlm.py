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


class _Search:
    """The deviance over x = (log(1 + n̄ σ_c²/σ_1²), log δ_2, ..., log δ_K[, λ])."""

    def __init__(self, layout: Layout, values: Array) -> None:
        from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

        self.layout, self.values, self._model_class = layout, values, MixedLM
        self.log_ratios = slice(1, layout.n_classes)
        in_class = layout.classes[:, None, None] == np.arange(layout.n_classes)[:, None]
        self.design = (in_class * layout.basis.T[:, None, :]).reshape(layout.n_rows, -1)
        # σ_c/σ_1 goes into the random intercept's column and cov_re stays 1, because MixedLM's fixed
        # effects go wrong when cov_re is near 0.
        self.unit_params = MixedLMParams.from_components(np.zeros(self.design.shape[1]), cov_re=np.eye(1))

    def response(self, x: Array) -> Array:
        return boxcox.transform(self.values, x[-1]) if len(x) > self.layout.n_classes else self.values

    def ratios(self, x: Array) -> Array:
        cluster_ratio = np.sqrt(np.expm1(x[0]) * self.layout.n_clusters / self.layout.n_rows)
        return np.array([cluster_ratio, 1, *np.exp(x[self.log_ratios])])

    def model(self, x: Array) -> Any:
        ratios = self.ratios(x)
        divisor = ratios[1:][self.layout.classes][:, None]
        model = self._model_class(
            self.response(x) / divisor[:, 0],
            self.design / divisor,
            self.layout.clusters,
            exog_re=ratios[0] / divisor,
        )
        model.reml, model.cov_pen, model.fe_pen = True, None, None  # fit() would set these for loglike()
        return model

    def deviance(self, x: Array) -> float:
        log_ratios = self.layout.counts.sum(axis=1)[1:] @ x[self.log_ratios]
        degrees_of_freedom = self.layout.n_rows - self.design.shape[1]
        try:
            log_likelihood = self.model(x).loglike(self.unit_params) - log_ratios
        except np.linalg.LinAlgError:
            return np.inf
        return float(-2 * log_likelihood - degrees_of_freedom * np.log(2 * np.pi))

    def start(self, power: list[float]) -> Array:
        x = np.array([1.0, *[0] * (self.layout.n_classes - 1), *power])
        response = self.response(x)
        residuals = response - self.design @ np.linalg.lstsq(self.design, response)[0]
        spreads = np.array([residuals[rows].std() for rows in self.layout.class_rows])
        x[self.log_ratios] = np.nan_to_num(np.log(spreads[1:] / spreads[0])).clip(
            -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO
        )
        return x

    def other_starts(self, x: Array) -> list[Array]:
        """Where few rows share a cluster, any one class may have hardly any residual of its own."""
        within_df = np.maximum(self.layout.counts - 1, 0).sum(axis=1)
        if within_df.min() >= LEAST_WITHIN_DF or self.layout.n_clusters > _MOST_CLUSTERS_FOR_STARTS:
            return []
        starts = []
        for small in np.eye(self.layout.n_classes, dtype=bool):
            log_sds = np.r_[0, x[self.log_ratios]] + np.log(np.where(small, 0.05, 0.3))
            ratio = np.exp(np.r_[0, x[self.log_ratios]][small][0] - log_sds[0])
            cluster = np.log1p(ratio**2 * self.layout.n_rows / self.layout.n_clusters)
            starts.append(np.r_[cluster, log_sds[1:] - log_sds[0], x[self.layout.n_classes :]])
        return starts

    def minimise(self, start: Array, power_bounds: list[tuple[float, float]], *, fine: bool) -> Any:
        from scipy.optimize import minimize

        ratio_bounds = [(-_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)] * (self.layout.n_classes - 1)
        bounds = [(0, 2 * _WIDEST_LOG_RATIO), *ratio_bounds, *power_bounds]
        return minimize(
            lambda x: self.deviance(x) / self.layout.n_rows,
            start,
            method="L-BFGS-B",
            jac="3-point" if fine else "2-point",
            bounds=bounds,
            options={"ftol": 1e-14, "gtol": 1e-8} if fine else {"ftol": 1e-6},
        )

    def estimates(self, x: Array) -> tuple[Array, Array]:
        """Coefficients and SDs. MixedLM's own optimiser has the last word on σ_c, if it does no worse."""
        model, params, ratios = self.model(x), self.unit_params, self.ratios(x)
        if x[0] > 1e-3:
            result = model.fit(start_params=params, reml=True)
            if result.converged and result.llf >= model.loglike(params):
                params = result.params_object
        coefficients, _ = model.get_fe_params(params.cov_re, params.vcomp)
        ratios[0] *= np.sqrt(params.cov_re[0, 0])
        return coefficients, ratios * np.sqrt(model.get_scale(coefficients, params.cov_re, params.vcomp))


def fit_marker(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """As the native ``fit_markers``, for a batch of one."""
    search = _Search(layout, values[0])
    # MixedLM warns about its own standard errors, which are not used; the optimum is checked below.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        start, profile = search.start([]), np.empty(0)
        if power_range is not None:
            on_grid = [
                search.minimise(search.start([power]), [(power, power)], fine=False)
                for power in boxcox.search_grid(power_range)
            ]
            profile = np.array(
                [found.fun * layout.n_rows if np.isfinite(found.fun) else np.inf for found in on_grid]
            )
            start = on_grid[profile.argmin()].x
        bounds = [power_range] if power_range else []
        if others := [search.minimise(x, bounds, fine=False) for x in search.other_starts(start)]:
            start = min([search.minimise(start, bounds, fine=False), *others], key=lambda found: found.fun).x
        found = search.minimise(start, bounds, fine=True)
        coefficients, sds = search.estimates(found.x)
    spreads = np.array([search.response(found.x)[rows].var() for rows in layout.class_rows])
    slopes = np.append(found.jac[0] if found.x[0] > 0 else min(found.jac[0], 0), found.jac[search.log_ratios])
    status = Status.OK
    if not (np.abs(slopes) < _GRADIENT_TOLERANCE).all() or found.status == 1:
        status = Status.NOT_CONVERGED
    if (sds[1:] ** 2 <= 1e-8 * LEAST_VARIANCE_SHARE * spreads).any() or not spreads.all():
        status = Status.NO_RESIDUAL_VARIATION
    params = pack(coefficients, sds[None], found.x[-1:] if power_range else np.ones(1))
    return Solution(params, np.array([found.fun * layout.n_rows]), np.array([status])), profile[None]
