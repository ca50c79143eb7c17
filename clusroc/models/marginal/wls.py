"""The statsmodels engine: a WLS fit per class. It shares the layout with the native one, but no estimate."""

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import pack
from clusroc.models.status import Solution, Status


def fit_marker(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """As the native ``fit_markers``, for a batch of one."""
    from scipy.optimize import minimize_scalar
    from statsmodels.regression.linear_model import WLS

    weights = np.ones(layout.n_rows) if layout.weights is None else layout.weights
    slope = boxcox.jacobian_slope(weights @ values[0], layout.n_rows, layout.size)

    def solve(power: float) -> Solution:
        response = values[0] if power_range is None else boxcox.transform(values[0], power)
        fits = [WLS(response[rows], layout.basis.T[rows], weights[rows]).fit() for rows in layout.class_rows]
        variances = np.array([fit.scale for fit in fits])
        with np.errstate(all="ignore"):
            deviance = slope * (power - 1) + sum(
                fit.df_resid * (np.log(fit.scale) + 1) - np.linalg.slogdet(fit.normalized_cov_params)[1]
                for fit in fits
            )
        varies = (variances > 1e-24 * np.array([fit.params @ fit.params for fit in fits])).all()
        params = pack(
            np.array([fit.params for fit in fits]), np.sqrt(np.r_[0, variances])[None], np.array([power])
        )
        status = Status.OK if varies and np.isfinite(deviance) else Status.NO_RESIDUAL_VARIATION
        return Solution(params, np.array([deviance if status == Status.OK else np.inf]), np.array([status]))

    if power_range is None:
        return solve(1), np.empty((1, 0))
    grid = boxcox.search_grid(power_range)
    profile = np.array([solve(power).deviance[0] for power in grid])
    best = int(profile.argmin())
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda power: solve(power).deviance[0], bounds=bounds, options={"xatol": 1e-9}
        )
    return solve(found.x if found.fun < profile[best] else grid[best]), profile[None]
