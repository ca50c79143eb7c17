"""The uncertainty of thresholds on an estimated scale, which has ties, ends and a rough slope.

Resampling a step function gives no variance to go by, so the SE is that of a smooth version. Intervals are
made on the normal axis and carried back, as Woodruff's are for a quantile: one bin's slope is too noisy.
"""

from dataclasses import replace

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.volume import out_of_ties
from clusroc.aliases import Array
from clusroc.analysis.decisions.optimum import Optimum
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval
from clusroc.inference.options import Options
from clusroc.inference.uncertainty import Uncertainty

_ROUNDING = 1e-9
# Away from the data, at the lower and at the upper end of the normal axis.
_OUTWARDS = np.array([-1, 1])


class SteppedThresholds:
    """Of an optimum under the rank model. ``uncertainty`` is on the marker's scale."""

    def __init__(self, optimum: Optimum, options: Options, notes: Notes) -> None:
        estimator = optimum.estimator
        model = estimator.model
        smooth_optimum = replace(optimum.quantity, parametrisation=model.parametrisation.without_ties())
        self._optimum = optimum
        self._settings = model.settings
        self._scale = model.scale
        self._smooth_scale = smooth_optimum.parametrisation.scale(model.params)

        thresholds, uncertainty = estimator.estimate(smooth_optimum, options, notes)
        stopped_at_end = self._stopped_at_ends(thresholds)
        is_stopped = np.asarray(stopped_at_end.any(axis=-1))
        # Where an end of the scale stops one threshold, the best place for the others depends on that.
        follows_stopped = is_stopped.any(axis=1, keepdims=True) & ~is_stopped
        if follows_stopped.any():
            bounded = replace(smooth_optimum, goals=tuple(map(self._within_ends, optimum.goals)))
            bounded_thresholds, bounded_uncertainty = estimator.estimate(bounded, options, Notes(silent=True))
            thresholds = np.where(follows_stopped, bounded_thresholds, thresholds)
            uncertainty = bounded_uncertainty.where(follows_stopped, uncertainty)

        is_beside_tie = np.isin(optimum.places, self._scale.ties)
        smooth_places = self._smooth_scale.to_normal(thresholds[None])[0]
        self._centres = np.where(is_beside_tie, smooth_places, optimum.places)
        self._on_axis = self._to_normal_axis(uncertainty, thresholds)
        self.uncertainty = replace(uncertainty, deviations=self._on_axis.deviations * self._mean_slopes())
        self._remark_on_ends(stopped_at_end, notes)
        if is_beside_tie.any():
            notes.add(
                "No threshold can divide a tied value. The SEs are those of a smooth version of the "
                "thresholds; the intervals run between possible ones."
            )

    def limits(self, level: float, percentiles: tuple[Array, Array] | None) -> tuple[Array, Array]:
        """Between possible thresholds. The nearest may fail a floor, so under one both move outwards."""
        sign = self._settings.sign
        if percentiles is None:
            low, high = wald_interval(self._centres, self._on_axis.se, level, self._on_axis.df[:, None])
        else:
            low, high = self._smooth_scale.to_normal(np.stack(percentiles))[::sign]
        outwards = 0 if self._optimum.goals[0].floor is None else 1
        low = np.minimum(out_of_ties(low, self._scale.ties, -outwards), self._optimum.places)
        high = np.maximum(out_of_ties(high, self._scale.ties, outwards), self._optimum.places)
        low, high = self._scale.to_marker(np.clip([low, high], *self._scale.ends[0]))[::sign]
        return low, high

    def _stopped_at_ends(self, smooth_thresholds: Array) -> Array:
        """(rows, cuts, 2): whether each end of the scale keeps a threshold from going further.

        The smooth scale goes on past an outermost tie, and so shows where the threshold would go.
        """
        ends = self._scale.ends[0]
        unstopped = self._smooth_scale.to_normal(smooth_thresholds[None])[0]
        overshoot = (unstopped[..., None] - ends) * _OUTWARDS
        return (self._optimum.places[..., None] == ends) & (overshoot > -_ROUNDING)

    def _within_ends(self, goal: Goal) -> Goal:
        low, high = np.sort(self._scale.to_marker(self._scale.ends[None])[0, 0])
        if goal.bounds is not None:
            low = max(low, goal.bounds[0])
            high = min(high, goal.bounds[1])
        return replace(goal, bounds=(low, high))

    @np.errstate(invalid="ignore", divide="ignore")
    def _to_normal_axis(self, uncertainty: Uncertainty, thresholds: Array) -> Uncertainty:
        """Each deviation times the scale's slope: the secant's to its replicate, or else the tangent's."""
        scale = self._smooth_scale
        slopes = scale.slopes(thresholds[None])
        replicates = uncertainty.replicates
        if replicates is not None:
            is_usable = np.isfinite(replicates)
            mean = np.where(is_usable, replicates, 0).sum(axis=0, keepdims=True) / is_usable.sum(axis=0)
            secants = (scale.to_normal(replicates) - scale.to_normal(mean)) / (replicates - mean)
            slopes = np.where(is_usable & (replicates != mean), secants, slopes)
        # A threshold that the end of the scale holds has no SE, and not one of 0.
        is_at_end = np.isclose(self._centres[..., None], scale.ends[0], rtol=0, atol=_ROUNDING).any(axis=-1)
        return replace(uncertainty, deviations=np.where(is_at_end, np.nan, uncertainty.deviations * slopes))

    @np.errstate(invalid="ignore", divide="ignore")
    def _mean_slopes(self) -> Array:
        """Of the marker against the normal axis, over two SEs on either side of each threshold."""
        reach = np.multiply.outer(2 * _OUTWARDS, self._on_axis.se)
        span = np.clip(self._centres + reach, *self._smooth_scale.ends[0])
        return np.nan_to_num(np.diff(self._smooth_scale.to_marker(span), axis=0) / np.diff(span, axis=0))

    def _remark_on_ends(self, stopped_at_end: Array, notes: Notes) -> None:
        sign = self._settings.sign
        rows_by_end = np.transpose(stopped_at_end.any(axis=1))
        by_end = zip(_OUTWARDS, rows_by_end, self._settings.limits[::sign], strict=True)
        for outwards, stopped_rows, limit in by_end:
            if not stopped_rows.any():
                continue
            extreme = "lowest" if outwards * sign < 0 else "highest"
            where = self._optimum.name_rows(stopped_rows)
            ends_in_a_tie = (self._scale.ties == outwards * np.inf).any()
            if not ends_in_a_tie:
                notes.warn(
                    f"An optimum lies past the {extreme} value in the data, so the threshold stops there and "
                    f"has no SE, {where}."
                )
                continue
            place = f"among those who share the {extreme} value"
            if np.isfinite(limit):
                place = f"past the detection limit of {limit:.10g}"
            notes.add(f"An optimum lies {place}, so the threshold is the nearest possible one, {where}.")
