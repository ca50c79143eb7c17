"""The statsmodels engine: a WLS fit per class. It shares the layout with the native one, but no estimate."""

import numpy as np

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import pack
from clusroc.models.status import Solution, Status


@np.errstate(all="ignore")  # a λ that overflows gets an infinite deviance
def fit_marker(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """An `Engine` for a batch of one marker. Brent's method refines the best λ of the grid."""
    from scipy.optimize import minimize_scalar

    if power_range is None:
        return _fit_response(layout, values[0], 1, 0), np.empty((1, 0))
    logs = values[0]
    jacobian_slope = float(boxcox.jacobian_slope(layout.row_weights @ logs, layout.n_rows, layout.size))

    def fit_at(power: float) -> Solution:
        return _fit_response(layout, boxcox.transform(logs, power), power, jacobian_slope * (power - 1))

    grid = boxcox.search_grid(power_range)
    profile = np.array([fit_at(power).deviance[0] for power in grid])
    best = int(profile.argmin())
    neighbours = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    refined = minimize_scalar(
        lambda power: fit_at(power).deviance[0], bounds=neighbours, options={"xatol": 1e-9}
    )
    return fit_at(refined.x if refined.fun < profile[best] else grid[best]), profile[None]


def _fit_response(layout: Layout, response: Array, power: float, jacobian_term: float) -> Solution:
    """The deviance is that of `least_squares`, plus the transform's ``jacobian_term``."""
    from statsmodels.regression.linear_model import WLS

    weights = layout.row_weights
    fits = [WLS(response[rows], layout.basis.T[rows], weights[rows]).fit() for rows in layout.class_rows]
    coefficients = np.array([fit.params for fit in fits])
    variances = np.array([fit.scale for fit in fits])
    deviance = jacobian_term + sum(
        fit.df_resid * (np.log(fit.scale) + 1) - np.linalg.slogdet(fit.normalized_cov_params).logabsdet
        for fit in fits
    )
    varies = (variances > 1e-24 * np.vecdot(coefficients, coefficients)).all()
    status = Status.OK if varies and np.isfinite(deviance) else Status.NO_RESIDUAL_VARIATION
    params = pack(coefficients, np.sqrt(np.r_[0, variances])[None], np.array([power]))
    return Solution.where_usable(params, np.array([deviance]), np.array([status]))
