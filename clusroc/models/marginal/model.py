"""The marginal model: y = z'β_i + ε with ε ~ N(0, σ_i²) in class i, fitted by least squares.

Under Box-Cox, λ minimises the profile deviance, and every refit has a λ of its own. Transforming the rows
anew for each would be slow. But the sums are smooth in λ, so they are taken once at a few Chebyshev nodes of
a narrow window, and each refit interpolates between those, moving to the next window if it has to.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models import boxcox
from clusroc.models.interface import Predictions, Refit
from clusroc.models.layout import Layout
from clusroc.models.linear_model import Engine, LinearModel
from clusroc.models.linear_parameters import pack
from clusroc.models.marginal import wls
from clusroc.models.marginal.least_squares import GroupSums, LeastSquaresFits, ResponseSums, WeightedDesigns
from clusroc.models.status import Solution, Status

# Places in a window run from −1 to 1.
_NODES = chebyshev.chebpts2(11)
_VALUES_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TRIAL_PLACES = np.linspace(-1, 1, 41)
_WIDEST_HALF_WINDOW = 0.25
# In half widths. The windows overlap, so an optimum on the edge of one is inside the next.
_WINDOW_STEP = 1.5
_ROW_VALUES_AT_ONCE = 2**20


def fit_markers(layout: Layout, values: Array, power_range: boxcox.PowerRange) -> tuple[Solution, Array]:
    """The native `Engine`. A fit is a refit in which all clusters form one group, with the weight 1."""
    sums = GroupSums(layout, np.zeros(layout.n_clusters, dtype=int))
    weight_of_one = np.ones((1, 1))
    if power_range is None:
        refit = _Refitter(sums, values, np.ones(len(values)), None)
        return refit(weight_of_one), np.empty((len(values), 0))
    grid = boxcox.search_grid(power_range)
    designs = WeightedDesigns(sums, weight_of_one)
    with np.errstate(all="ignore"):
        curves = [_PowerProfile(sums, logs, 0, power_range) for logs in values]
        profiles = np.stack([curve.fits_at(designs, grid).deviance[0] for curve in curves])
    profiles = np.where(np.isfinite(profiles), profiles, np.inf)
    refit = _Refitter(sums, values, grid[profiles.argmin(axis=1)], power_range)
    return refit(weight_of_one), profiles


@dataclass(frozen=True, eq=False)
class MarginalModel(LinearModel):
    """A least-squares regression in each class. Clusters enter only through the refits."""

    title = "Marginal model for {classes}: least squares in each class"
    engines: ClassVar[dict[str, Engine]] = {"native": fit_markers, "statsmodels": wls.fit_marker}

    def refitter(self, groups: Array) -> Refit:
        return _Refitter(GroupSums(self.layout, groups), self.values, self.powers, self.settings.power_range)

    @cached_property
    def predictions(self) -> Predictions:
        response = boxcox.transform(self.values[0], self.powers[0]) if self.is_boxcox else self.values[0]
        return self._predictions(response, None)


class _MarkerRefits(NamedTuple):
    """One marker's fits under R weightings, or with a first axis those of M markers."""

    coefficients: Array  # (R, K, p)
    variances: Array  # (R, K)
    deviance: Array  # (R,)
    powers: Array  # (R,)


class _Refitter:
    """A `Refit` of working values (M, n). Each marker's search for λ starts from ``powers``."""

    def __init__(self, sums: GroupSums, values: Array, powers: Array, power_range: boxcox.PowerRange) -> None:
        self._sums = sums
        self._responses: ResponseSums | None = None
        self._profiles: list[_PowerProfile] = []
        if power_range is None:
            self._responses = sums.response_sums(values)
        else:
            for logs, power in zip(values, powers, strict=True):
                self._profiles.append(_PowerProfile(sums, logs, power, power_range))

    @np.errstate(all="ignore")  # an overflow becomes NaN, and so that member's status
    def __call__(self, weights: Array) -> Solution:
        designs = WeightedDesigns(self._sums, weights)
        coefficients, variances, deviance, powers = self._fits(designs)
        fit_status = np.where(np.isfinite(deviance), Status.OK, Status.NO_RESIDUAL_VARIATION)
        status = np.where(designs.status == Status.OK, fit_status, designs.status).ravel()
        residual_sds = np.sqrt(variances).reshape(len(status), -1)
        sds = np.pad(residual_sds, ((0, 0), (1, 0)))  # σ_c = 0
        return Solution.where_usable(pack(coefficients, sds, powers.ravel()), deviance.ravel(), status)

    def _fits(self, designs: WeightedDesigns) -> _MarkerRefits:
        if self._responses is None:
            by_marker = [profile.best_fits(designs) for profile in self._profiles]
            return _MarkerRefits(*(np.stack(field) for field in zip(*by_marker, strict=True)))
        coefficients, variances, deviance = (field.swapaxes(0, 1) for field in designs.fit(self._responses))
        return _MarkerRefits(coefficients, variances, deviance, np.ones(deviance.shape))


class _PowerProfile:
    """One marker's fits as a function of λ. The first window is centred on ``start``."""

    def __init__(self, sums: GroupSums, logs: Array, start: float, power_range: tuple[float, float]) -> None:
        self._sums = sums
        self._logs = logs
        self._start = start
        self._range = power_range
        # With |λ log y| changing by at most 1, the polynomials are good to about eight digits.
        self._half_window = min(_WIDEST_HALF_WINDOW, 1 / np.abs(logs).max())
        self._log_sums = sums.by_cell(logs)
        self._sums_at: dict[bytes, ResponseSums] = {}

    def fits_at(self, designs: WeightedDesigns, powers: Array) -> LeastSquaresFits:
        """At each λ in ``powers`` (J,). The deviance includes the Jacobian of the transform."""
        fits = designs.fit(self._response_sums(powers))
        log_sum = np.vecdot(designs.by_class(self._log_sums), designs.rescaling)
        slope = boxcox.jacobian_slope(log_sum, designs.sizes.sum(axis=1), self._sums.layout.size)
        return fits._replace(deviance=fits.deviance + slope[:, None] * (powers - 1))

    def best_fits(self, designs: WeightedDesigns) -> _MarkerRefits:
        """At each weighting's best λ."""
        low, high = self._range
        n_weightings, n_classes = designs.sizes.shape
        best = _MarkerRefits(
            coefficients=np.empty((n_weightings, n_classes, self._sums.layout.width)),
            variances=np.empty((n_weightings, n_classes)),
            deviance=np.empty(n_weightings),
            powers=np.empty(n_weightings),
        )
        # Each window to search, numbered from the first, with a mask of the weightings that need it.
        waiting = [(0, np.ones(n_weightings, dtype=bool))]
        while waiting:
            window, members = waiting.pop()
            centre = self._start + _WINDOW_STEP * self._half_window * window
            left = max(centre - self._half_window, low)
            right = min(centre + self._half_window, high)
            at_nodes = self.fits_at(designs, (left + right + (right - left) * _NODES) / 2)

            place = _polynomial_minimum(at_nodes.deviance[members])
            node_weights = chebyshev.chebvander(place, len(_NODES) - 1) @ _VALUES_TO_SERIES
            log_variances = np.log(at_nodes.variances[members])
            best.coefficients[members] = np.einsum(
                "rj,rjkp->rkp", node_weights, at_nodes.coefficients[members]
            )
            best.variances[members] = np.exp(np.einsum("rj,rjk->rk", node_weights, log_variances))
            best.deviance[members] = np.vecdot(node_weights, at_nodes.deviance[members])
            best.powers[members] = np.interp(place, [-1, 1], [left, right])

            for side, has_room in ((-1, left > low), (1, right < high)):
                on_edge = members.copy()
                on_edge[members] = (place == side) & np.isfinite(best.deviance[members])
                leads_outwards = side * window >= 0
                if has_room and leads_outwards and on_edge.any():
                    waiting.append((window + side, on_edge))
        return best

    def _response_sums(self, powers: Array) -> ResponseSums:
        """Kept, because every batch of refits asks for the same windows."""
        key = powers.tobytes()
        if key not in self._sums_at:
            batches = [
                self._sums.response_sums(boxcox.transform(self._logs, powers[batch, None]))
                for batch in batch_slices(len(powers), max(_ROW_VALUES_AT_ONCE // len(self._logs), 1))
            ]
            self._sums_at[key] = ResponseSums(
                *(np.concatenate(field) for field in zip(*batches, strict=True))
            )
        return self._sums_at[key]


def _polynomial_minimum(heights: Array) -> Array:
    """Where on [−1, 1] the polynomial through each row of heights (R, nodes) is least.

    The best place of a grid is refined by four steps of Newton's method, within one spacing of the grid.
    """
    series = _VALUES_TO_SERIES @ (heights - heights[:, :1]).T
    slope_series = chebyshev.chebder(series)
    curvature_series = chebyshev.chebder(series, 2)
    start = _TRIAL_PLACES[np.nan_to_num(chebyshev.chebval(_TRIAL_PLACES, series)).argmin(axis=1)]
    spacing = _TRIAL_PLACES[1] - _TRIAL_PLACES[0]
    place = start
    for _ in range(4):
        slope = chebyshev.chebval(place, slope_series, tensor=False)
        curvature = chebyshev.chebval(place, curvature_series, tensor=False)
        step = np.where(curvature > 0, slope / curvature, 0)
        place = np.clip(place - step, start - spacing, start + spacing).clip(-1, 1)
    return place
