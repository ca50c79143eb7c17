"""One rate of a binary test where the other is held fixed, with limits that allow for the estimated cut.

By Woodruff's method, the cut's own limits are where the fixed rate would be its target plus or minus its
margin of error. Reading the other, *free* rate off the curve there gives the error that the cut adds, with
no density to estimate. A class's *rate* is the specificity for class 0, and the sensitivity for class 1.
"""

import numpy as np

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.inference.influence import counted_df, effective_class_units
from clusroc.inference.intervals import critical_value, standard_errors
from clusroc.inference.proportions import combined_margins, share_interval
from clusroc.inference.tallies import Tallies

_ROUNDING = 1e-12
# A step of the curve is coarse if it spans this much of the fixed rate's interval.
_COARSE_STEP = 1 / 4


class FixedRates:
    """Points on the ROC curve. At point j, class ``fixed[j]`` has at least the rate ``targets[j]``.

    Attributes
    ----------
    positions : array (points,)
        The number of distinct values at or below each cut. With ``interpolate`` it may be fractional, as
        on a diagonal step of the curve; without, it is one that a threshold can reach.
    rates : array (classes, points)
    prevalence_se : float
    correlation : array
        Of the specificities, the sensitivities, and last the prevalence.
    df : array (classes, 1)
    """

    def __init__(
        self, study: Study, fixed: Array, targets: Array, small_sample: bool, *, interpolate: bool
    ) -> None:
        controls_below, cases_below = cumulative_shares(study.counts)
        self._curve = np.array([controls_below, 1 - cases_below])
        self._interpolate = interpolate
        self._targets = targets
        self._fixed = fixed
        self._points = np.arange(len(targets))
        self.positions = self._positions_reaching(targets)
        self.rates = self._rates_at(self.positions)

        covariance = _covariance_of_rates(study, self.positions, small_sample)
        se = standard_errors(covariance)
        self._se = se[:-1].reshape(2, -1)
        self.prevalence_se = se[-1]
        products = np.outer(se, se)
        self.correlation = covariance / np.where(products > 0, products, np.inf)
        np.fill_diagonal(self.correlation, 1)
        self.df = counted_df(study, np.eye(2), small_sample)[:, None]
        self._effective_units = effective_class_units(study)[:, None]
        self._effective_subjects = study.class_totals**2 / np.bincount(
            study.classes, study.relative_weights**2
        )

    def of_fixed(self, values: Array) -> Array:
        """From (..., classes, points), the entry (..., points) of each point's fixed class."""
        return values[..., self._fixed, self._points]

    def of_free(self, values: Array) -> Array:
        return values[..., 1 - self._fixed, self._points]

    def rate_limits(self, level: float) -> Array:
        """(2, classes, points), with each cut taken as given."""
        return share_interval(self.rates, self._se, self._effective_units, level, self.df)

    def target_limits(self, level: float) -> Array:
        """(2, points): the counted rates between which the true target lies. They may pass 0 or 1."""
        targets = self._targets
        # Few subjects lie past an extreme cut, and chance may put them in different clusters.
        binomial_se = np.sqrt(targets * (1 - targets) / self._effective_subjects[self._fixed])
        se = np.maximum(self.of_fixed(self._se), binomial_se)
        margin = critical_value(level, self.df[self._fixed, 0]) * se
        return np.array([targets - margin, targets + margin])

    def position_limits(self, level: float) -> Array:
        """(2, points), for the lower and the higher of `target_limits`, within the data."""
        return self._positions_reaching(np.nan_to_num(self.target_limits(level)).clip(0, 1))

    def shifts(self, level: float) -> Array:
        """(2, classes, points): how far the rates move to where the free one is lowest, and highest."""
        lenient, strict = self.position_limits(level)
        return np.abs([self._rates_at(strict) - self.rates, self._rates_at(lenient) - self.rates])

    def jumps(self, level: float) -> Array:
        """Which cuts move by whole grades or heavy ties. Such a move is no small error that could cancel."""
        if self._interpolate:
            return np.zeros(len(self._points), dtype=bool)
        steps = np.abs(np.diff(self._curve))
        beside_cut = np.clip([self.positions - 1, self.positions], 0, steps.shape[1] - 1).astype(int)
        largest_step = steps[self._fixed, beside_cut].max(axis=0)
        return largest_step > _COARSE_STEP * np.ptp(self.target_limits(level), axis=0)

    def free_limits(self, level: float) -> Array:
        """(2, points), for the free rate where the fixed one truly meets its target.

        The margin at a given cut and that from the cut's error combine by MOVER, or add up if the cut jumps.
        """
        at_given_cut = self.of_free(np.abs(self.rate_limits(level) - self.rates))
        from_cut = self.of_free(self.shifts(level))
        both_rates = np.column_stack([self._points, self._points + len(self._points)])
        correlation = self.correlation[both_rates[:, :, None], both_rates[:, None, :]]
        combined = combined_margins(np.stack([at_given_cut, from_cut], axis=-1), correlation)
        down, up = np.where(self.jumps(level), at_given_cut + from_cut, combined)
        rate = self.of_free(self.rates)
        return np.clip([rate - down, rate + up], 0, 1)

    def _rates_at(self, positions: Array) -> Array:
        """Specificity and sensitivity (2, ...) at positions on the curve, linear between whole ones."""
        lower = np.floor(positions).astype(int)
        upper = np.ceil(positions).astype(int)
        return self._curve[:, lower] + (positions - lower) * (self._curve[:, upper] - self._curve[:, lower])

    def _positions_reaching(self, targets: Array) -> Array:
        """The first positions, from the end where the fixed rate is 0, at which it reaches the targets."""
        specificity, sensitivity = self._curve
        for_specificity = self._first_reaching(specificity, targets)
        for_sensitivity = len(sensitivity) - 1 - self._first_reaching(sensitivity[::-1], targets)
        return np.where(self._fixed == 0, for_specificity, for_sensitivity)

    def _first_reaching(self, rising: Array, targets: Array) -> Array:
        """Where a ``rising`` rate first reaches each target: a whole position, or else one interpolated."""
        first = np.searchsorted(rising, targets - _ROUNDING)
        if not self._interpolate:
            return first
        step = np.where(first > 0, rising[first] - rising[first - 1], np.inf)
        return first - np.clip((rising[first] - targets) / step, 0, 1)


def _covariance_of_rates(study: Study, positions: Array, small_sample: bool) -> Array:
    """Of the specificities at the positions, the sensitivities, and last the prevalence."""
    # Subjects matter only by which of the cuts they lie between, so they are tallied in those bins.
    edges = np.union1d(np.floor(positions), np.ceil(positions))
    bins = np.searchsorted(edges, np.arange(len(study.distinct)), "right")[study.ranks]
    n_bins = len(edges) + 1
    is_below_edge = np.arange(n_bins)[:, None] <= np.arange(len(edges))
    part_below_cut = np.array([np.interp(positions, edges, of_bin) for of_bin in is_below_edge])

    def rates(shares: Array, prevalence: Array) -> Array:
        below_cut = shares[..., 0, :, :] @ part_below_cut
        return np.concatenate([below_cut[..., 0, :], 1 - below_cut[..., 1, :], prevalence[..., 1:]], axis=-1)

    _, covariance = Tallies(study, [bins], n_bins, small_sample).linearised(rates)
    return covariance
