"""The marginal model's fits and refits.

Under Box-Cox the sums are smooth in λ. They are taken at a few Chebyshev nodes of a narrow window, and
every refit finds its own λ on the polynomial through them, moving to the next window if it has to.
"""

import numpy as np
from numpy.polynomial import chebyshev

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, pack
from clusroc.models.marginal.least_squares import Fits, GroupSums, ResponseSums, WeightedDesigns
from clusroc.models.status import Solution, Status

_NODES = chebyshev.chebpts2(11)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TRIALS = np.linspace(-1, 1, 41)
_WIDEST_HALF_WINDOW = 0.25
# In half widths. The windows overlap, so an optimum on the edge of one is inside the next.
_WINDOW_STEP = 1.5
_ROW_VALUES = 2**20


def fit_markers(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """Fit working values (M, n). Also gives the deviance on the λ grid, (M, G)."""
    sums, once = GroupSums(layout, np.zeros(layout.n_clusters, dtype=int)), np.ones((1, 1))
    if power_range is None:
        return MarginalRefitter(sums, values, None, None)(once), np.empty((len(values), 0))
    grid, regressions = boxcox.search_grid(power_range), WeightedDesigns(sums, once)
    with np.errstate(all="ignore"):
        curves = [_PowerCurve(sums, logs, 0, power_range) for logs in values]
        profiles = np.stack([curve.fits(regressions, once, grid).deviance[0] for curve in curves])
    profiles = np.where(np.isfinite(profiles), profiles, np.inf)
    return MarginalRefitter(sums, values, grid[profiles.argmin(axis=1)], power_range)(once), profiles


def refitter(
    layout: Layout, values: Array, params: Array, power_range: boxcox.PowerRange, groups: Array
) -> "MarginalRefitter":
    return MarginalRefitter(GroupSums(layout, groups), values, params[:, POWER], power_range)


class MarginalRefitter:
    def __init__(
        self, sums: GroupSums, values: Array, powers: Array | None, power_range: boxcox.PowerRange
    ) -> None:
        """``powers`` are where each marker's λ starts."""
        self._sums, self._responses, self._curves = sums, None, []
        if power_range is None or powers is None:
            self._responses = sums.responses(values)
        else:
            self._curves = [
                _PowerCurve(sums, logs, power, power_range)
                for logs, power in zip(values, powers, strict=True)
            ]

    @np.errstate(all="ignore")  # an overflow becomes NaN, and so that member's status
    def __call__(self, weights: Array) -> Solution:
        regressions = WeightedDesigns(self._sums, weights)
        if self._responses is not None:
            coefficients, variances, deviance = (
                array.swapaxes(0, 1) for array in regressions.fit(self._responses)
            )
            powers = np.ones(deviance.shape)
        else:
            found = [curve.best(regressions, weights) for curve in self._curves]
            coefficients, variances, deviance, powers = map(np.stack, zip(*found, strict=True))
        fitted = np.where(np.isfinite(deviance), Status.OK, Status.NO_RESIDUAL_VARIATION)
        status = np.where(regressions.status == Status.OK, fitted, regressions.status).ravel()
        sds = np.pad(np.sqrt(variances).reshape(len(status), -1), ((0, 0), (1, 0)))
        params = np.where((status == Status.OK)[:, None], pack(coefficients, sds, powers.ravel()), np.nan)
        return Solution(params, np.where(status == Status.OK, deviance.ravel(), np.inf), status)


class _PowerCurve:
    """One marker's fits as a function of λ."""

    def __init__(self, sums: GroupSums, logs: Array, start: float, power_range: tuple[float, float]) -> None:
        self._sums, self._logs, self._start, self._range = sums, logs, start, power_range
        # With |λ log y| changing by at most 1, the polynomials are good to about eight digits.
        self._half = min(_WIDEST_HALF_WINDOW, 1 / np.abs(logs).max())
        self._log_sums, self._kept = sums.of(logs), dict[bytes, ResponseSums]()

    def fits(self, regressions: WeightedDesigns, weights: Array, powers: Array) -> Fits:
        if (key := powers.tobytes()) not in self._kept:
            parts = batch_slices(len(powers), max(_ROW_VALUES // len(self._logs), 1))
            found = [self._sums.responses(boxcox.transform(self._logs, powers[part, None])) for part in parts]
            self._kept[key] = ResponseSums(*map(np.concatenate, zip(*found, strict=True)))
        fits = regressions.fit(self._kept[key])
        log_sum = np.vecdot(self._sums.totals(weights, self._log_sums), regressions.rescaling)
        slope = boxcox.jacobian_slope(log_sum, regressions.sizes.sum(axis=1), self._sums.layout.size)
        return fits._replace(deviance=fits.deviance + slope[:, None] * (powers - 1))

    def best(self, regressions: WeightedDesigns, weights: Array) -> tuple[Array, Array, Array, Array]:
        """The fields of `Fits` at each weighting's own λ, and that λ."""
        (low, high), layout, size = self._range, self._sums.layout, len(weights)
        coefficients, variances = np.empty((size, *layout.origin.shape)), np.empty((size, layout.n_classes))
        deviance, powers = np.empty(size), np.empty(size)
        waiting = [(0, np.ones(size, dtype=bool))]
        while waiting:
            window, members = waiting.pop()
            centre = self._start + _WINDOW_STEP * self._half * window
            left, right = max(centre - self._half, low), min(centre + self._half, high)
            fits = self.fits(regressions, weights, (left + right + (right - left) * _NODES) / 2)
            place = _lowest(fits.deviance[members])
            shares = chebyshev.chebvander(place, len(_NODES) - 1) @ _TO_SERIES
            coefficients[members] = np.einsum("rj,rjkp->rkp", shares, fits.coefficients[members])
            variances[members] = np.exp(np.einsum("rj,rjk->rk", shares, np.log(fits.variances[members])))
            deviance[members] = np.vecdot(shares, fits.deviance[members])
            powers[members] = np.interp(place, [-1, 1], [left, right])
            for side, has_room in ((-1, left > low), (1, right < high)):
                leaving = members.copy()
                leaving[members] = (place == side) & np.isfinite(deviance[members])
                if has_room and side * window >= 0 and leaving.any():
                    waiting.append((window + side, leaving))
        return coefficients, variances, deviance, powers


def _lowest(heights: Array) -> Array:
    """Where on [-1, 1] the polynomial through each row of heights at the nodes is least."""
    series = _TO_SERIES @ (heights - heights[:, :1]).T
    slope, curvature = chebyshev.chebder(series), chebyshev.chebder(series, 2)
    nearest = _TRIALS[np.nan_to_num(chebyshev.chebval(_TRIALS, series)).argmin(axis=1)]
    place, reach = nearest, _TRIALS[1] - _TRIALS[0]
    for _ in range(4):
        first, second = (chebyshev.chebval(place, part, tensor=False) for part in (slope, curvature))
        step = np.where(second > 0, first / second, 0)
        place = np.clip(np.clip(place - step, nearest - reach, nearest + reach), -1, 1)
    return place
