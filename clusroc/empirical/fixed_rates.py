"""One rate of a binary test where the other is held fixed, with limits that allow for the estimated cut.

The cut's own limits are where the fixed rate would be its target plus or minus its margin (Woodruff).
Reading the other rate off the curve there gives the error that the cut adds, with no density to estimate.
"""

import numpy as np

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.inference.influence import counted_df
from clusroc.inference.intervals import critical_value, standard_errors
from clusroc.inference.proportions import combined_margins, share_interval
from clusroc.inference.tallies import Tallies

_ROUNDING = 1e-12


class FixedRates:
    """Points on the ROC curve, at each of which class ``fixed`` has at least the rate ``targets``.

    A position counts the distinct values at or below a cut. With ``interpolate`` it may be fractional, as on
    a diagonal step of the curve; without, it is one that a threshold can reach.
    """

    def __init__(
        self, study: Study, fixed: Array, targets: Array, small_sample: bool, *, interpolate: bool
    ) -> None:
        shares = cumulative_shares(study.counts)
        self._curve, self._interpolate = np.array([shares[0], 1 - shares[1]]), interpolate
        self._targets, points = targets, np.arange(len(targets))
        self._fixed, self._free = (fixed, points), (1 - fixed, points)
        self.positions = self._reaching(targets)
        self.rates = self._rates_at(self.positions)  # (classes, points)
        # Subjects matter only by which of the cuts they lie between.
        edges = np.union1d(np.floor(self.positions), np.ceil(self.positions))
        bins = np.searchsorted(edges, np.arange(len(study.distinct)), "right")[study.ranks]
        tallies = Tallies(study, [bins], len(edges) + 1, small_sample)
        below = np.array(
            [np.interp(self.positions, edges, row) for row in np.tri(len(edges), len(edges) + 1).T]
        )

        def rates(shares: Array, prevalence: Array) -> Array:
            negative, positive = np.moveaxis(shares[..., 0, :, :] @ below, -2, 0)
            return np.concatenate([negative, 1 - positive, prevalence[..., 1:]], axis=-1)

        covariance = tallies.linearised(rates)[1]
        errors = standard_errors(covariance)
        self._se, self.prevalence_se = errors[:-1].reshape(2, -1), errors[-1]
        # Of each class's rate at each point, and last the prevalence.
        self.correlation = covariance / np.where(
            np.outer(errors, errors) > 0, np.outer(errors, errors), np.inf
        )
        np.fill_diagonal(self.correlation, 1)
        self._sizes = tallies.effective_units(np.eye(2)[:, :, None] * np.ones(len(edges) + 1))[:, None]
        self.df = counted_df(study, np.eye(2), small_sample)[:, None]
        self._subjects = (study.class_totals**2 / np.bincount(study.classes, study.relative_weights**2))[
            fixed
        ]

    def rate_limits(self, level: float) -> Array:
        """(2, classes, points), with each cut taken as given."""
        return share_interval(self.rates, self._se, self._sizes, level, self.df)

    def target_limits(self, level: float) -> Array:
        """(2, points): the counted rates between which the true target lies. They may pass 0 or 1."""
        # Few subjects lie past an extreme cut, and chance may put them in different clusters.
        se = np.maximum(self._se[self._fixed], np.sqrt(self._targets * (1 - self._targets) / self._subjects))
        return self._targets + np.array([[-1], [1]]) * critical_value(level, self.df[self._fixed[0], 0]) * se

    def position_limits(self, level: float) -> Array:
        """(2, points), for the lower and the higher of ``target_limits``, within the data."""
        return self._reaching(np.nan_to_num(self.target_limits(level)).clip(0, 1))

    def shifts(self, level: float) -> Array:
        """(2, classes, points): how far the rates move to where the free one is lowest and highest."""
        return np.abs([self._rates_at(at) - self.rates for at in self.position_limits(level)[::-1]])

    def jumps(self, level: float) -> Array:
        """Which cuts move by whole grades or heavy ties. Such a move is no small error that could cancel."""
        steps, last = np.abs(np.diff(self._curve)), self._curve.shape[1] - 2
        beside = np.clip([self.positions - 1, self.positions], 0, last).astype(int)
        coarse = steps[self._fixed[0], beside].max(axis=0) > np.ptp(self.target_limits(level), axis=0) / 4
        return coarse & (not self._interpolate)

    def free_limits(self, level: float) -> Array:
        """(2, points), for the free rate where the fixed one truly meets its target."""
        own = np.abs(self.rate_limits(level) - self.rates)[:, *self._free]
        by_cut = self.shifts(level)[:, *self._free]
        pairs = np.arange(2 * len(self._targets)).reshape(2, -1).T
        correlation = self.correlation[pairs[:, :, None], pairs[:, None]]
        smooth = combined_margins(np.stack([own, by_cut], axis=-1), correlation)
        margins = np.where(self.jumps(level), own + by_cut, smooth)
        return (self.rates[self._free] + np.array([[-1], [1]]) * margins).clip(0, 1)

    def _rates_at(self, positions: Array) -> Array:
        lower = np.floor(positions).astype(int)
        start = self._curve[:, lower]
        return start + (positions - lower) * (self._curve[:, np.ceil(positions).astype(int)] - start)

    def _reaching(self, targets: Array) -> Array:
        """The first positions, from the end where the fixed rate is 0, at which it reaches the targets."""
        found = []
        for rising in (self._curve[0], self._curve[1, ::-1]):
            at = np.searchsorted(rising, targets - _ROUNDING)
            if self._interpolate:
                step = np.where(at > 0, rising[at] - rising[at - 1], np.inf)
                at = at - np.clip((rising[at] - targets) / step, 0, 1)
            found.append(at)
        return np.where(self._fixed[0] == 0, found[0], self._curve.shape[1] - 1 - found[1])
