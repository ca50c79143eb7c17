"""The uncertainty of thresholds on an estimated scale, which has ties, ends and a rough slope.

Resampling a step function gives no variance to go by, so the spread is that of a smooth version. Intervals
are made on the normal axis and carried back, as Woodruff's are for a quantile: one bin's slope is too noisy.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.volume import out_of_ties
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import name_rows
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval
from clusroc.inference.options import Options
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.inference.uncertainty import Uncertainty


class Steps:
    """For thresholds at ``places`` (m, d) on the normal axis. ``spread`` is on the marker's scale."""

    def __init__(
        self, estimator: Estimator, exact: ThresholdQuantity, places: Array, options: Options, notes: Notes
    ) -> None:
        model = estimator.model
        quantity = replace(exact, parametrisation=model.parametrisation.without_ties())
        self._scale, self._smooth = model.scale, quantity.parametrisation.scale(model.params)
        self._settings, self._places, self._has_floor = (
            model.settings,
            places,
            exact.goals[0].floor is not None,
        )
        values, uncertainty = estimator.estimate(quantity, options, notes)
        free, ends = self._smooth.to_normal(values[None])[0], self._scale.ends[0]
        # The smooth scale goes on past an outermost tie, and so shows how firmly that stops a threshold.
        self._stopped = (places[..., None] == ends) & ((free[..., None] - ends) * (-1, 1) > -1e-9)
        stopped = self._stopped.any(axis=-1)
        if (others := stopped.any(axis=1, keepdims=True) & ~stopped).any():  # they must allow for it
            bounded = replace(quantity, goals=tuple(map(self._bounded, exact.goals)))
            own_values, own = estimator.estimate(bounded, options, Notes(silent=True))
            values, uncertainty = np.where(others, own_values, values), own.where(others, uncertainty)
        self._centres = np.where(
            np.isin(places, self._scale.ties), self._smooth.to_normal(values[None])[0], places
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            self._on_axis = self._to_axis(uncertainty, values)
            ends = np.clip(
                self._centres + np.multiply.outer((-2, 2), self._on_axis.se), *self._smooth.ends[0]
            )
            slopes = np.diff(self._smooth.to_marker(ends), axis=0) / np.diff(ends, axis=0)
        self.uncertainty = replace(uncertainty, deviations=self._on_axis.deviations * np.nan_to_num(slopes))

    def _bounded(self, goal: Goal) -> Goal:
        low, high = np.sort(self._scale.to_marker(self._scale.ends[None])[0, 0])
        own = goal.bounds or (low, high)
        return replace(goal, bounds=(max(low, own[0]), min(high, own[1])))

    def _to_axis(self, uncertainty: Uncertainty, values: Array) -> Uncertainty:
        """A threshold that the end of the scale holds has no SE, and not one of 0."""
        slopes = self._smooth.slopes(values[None])
        if uncertainty.replicates is not None:
            usable = np.isfinite(uncertainty.replicates)
            middle = np.where(usable, uncertainty.replicates, 0).sum(axis=0, keepdims=True) / usable.sum(
                axis=0
            )
            rises = self._smooth.to_normal(uncertainty.replicates) - self._smooth.to_normal(middle)
            slopes = np.where(
                usable & (uncertainty.replicates != middle), rises / (uncertainty.replicates - middle), slopes
            )
        held = np.isclose(self._centres[..., None], self._smooth.ends[0], rtol=0, atol=1e-9).any(axis=-1)
        return replace(uncertainty, deviations=np.where(held, np.nan, uncertainty.deviations * slopes))

    def limits(self, level: float, percentiles: tuple[Array, Array] | None) -> tuple[Array, Array]:
        """Between possible thresholds. The nearest may fail a floor, so under one both move outwards."""
        if percentiles is None:
            low, high = wald_interval(self._centres, self._on_axis.se, level, self._on_axis.df[:, None])
        else:
            low, high = self._smooth.to_normal(np.stack(percentiles))[:: self._settings.sign]
        ties, outwards = self._scale.ties, int(self._has_floor)
        places = [
            np.minimum(out_of_ties(low, ties, -outwards), self._places),
            np.maximum(out_of_ties(high, ties, outwards), self._places),
        ]
        low, high = self._scale.to_marker(np.clip(places, *self._scale.ends[0]))[:: self._settings.sign]
        return low, high

    def remark(self, keys: pd.DataFrame, notes: Notes) -> None:
        sign, ties = self._settings.sign, self._scale.ties
        for outwards, stopped, limit in zip(
            (-1, 1), self._stopped.any(axis=1).T, self._settings.limits[::sign], strict=True
        ):
            if not stopped.any():
                continue
            extreme, where = "lowest" if outwards * sign < 0 else "highest", name_rows(keys[stopped])
            if (ties == outwards * np.inf).any():
                inside = (
                    f"past the detection limit of {limit:.10g}"
                    if np.isfinite(limit)
                    else f"among those who share the {extreme} value"
                )
                notes.add(
                    f"An optimum lies {inside}, so the threshold is the nearest possible one, at {where}."
                )
            else:
                notes.warn(
                    f"An optimum lies past the {extreme} value in the data, so the threshold stops there and "
                    f"has no SE, at {where}."
                )
        if np.isin(self._places, ties).any():
            notes.add(
                "No threshold can divide a tied value. The SEs are those of a smooth version of the "
                "thresholds; the intervals run between possible ones."
            )
