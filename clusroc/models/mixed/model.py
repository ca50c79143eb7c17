"""One marker's fitted model, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange, on_edge, search_grid
from clusroc.models.layout import Layout
from clusroc.models.mixed import mixedlm, native
from clusroc.models.mixed.parameters import POWER, MarkerScale, coefficients_of, standardise
from clusroc.models.mixed.reml import Solution
from clusroc.models.mixed.sandwich import Sandwich, likelihood_at, sandwich
from clusroc.models.status import Status

ENGINES = {"native": native.fit_markers, "statsmodels": mixedlm.fit_marker}


@dataclass(frozen=True, eq=False)
class FittedModel:
    layout: Layout
    values: Array  # (1, n) working values, in the layout's order
    scale: MarkerScale
    power_range: PowerRange
    params: Array  # (D,)
    status: Status
    deviance: float
    grid_deviances: Array

    @classmethod
    def fit(
        cls, layout: Layout, marker: Array, power_range: PowerRange, engine: str = "native"
    ) -> "FittedModel":
        values, centre, unit = standardise(marker[None, layout.rows], power_range is not None)
        (params, deviance, status), profile = ENGINES[engine](layout, values, power_range)
        scale = MarkerScale(float(centre[0]), float(unit[0]), power_range is not None)
        return cls(layout, values, scale, power_range, params[0], Status(status[0]), deviance[0], profile[0])

    @property
    def power(self) -> float:
        return float(self.params[POWER])

    @cached_property
    def sandwich(self) -> Sandwich:
        units = np.array([self.scale.unit])
        batch = sandwich(self.layout, self.values, self.params[None], units, self.power_range)
        return Sandwich(*(array[0] for array in batch))

    @property
    def held(self) -> Array:
        return self.sandwich.held

    @property
    def power_on_edge(self) -> bool:
        return bool(on_edge(self.params[POWER], self.power_range))

    def refit(self, weights: Array) -> Solution:
        return native.refit(self.layout, self.values, self.params[None], self.power_range, weights)

    def log_likelihood(self, deviance: Array | float) -> Array:
        """REML log-likelihood for the user's design and y, or y^(λ)/g^(λ−1) under Box-Cox."""
        degrees_of_freedom = self.layout.n_rows - 3 * self.layout.width
        constant = degrees_of_freedom * (np.log(2 * np.pi) + 2 * np.log(self.scale.unit))
        return np.linalg.slogdet(self.layout.rotation)[1].sum() - (deviance + constant) / 2

    def profile(self, power_range: tuple[float, float]) -> tuple[Array, Array]:
        """λ and the log-likelihood, on the search grid and at the estimate."""
        powers, first = np.unique(np.append(self.power, search_grid(power_range)), return_index=True)
        deviances = np.append(self.deviance, self.grid_deviances)[first]
        return powers, self.log_likelihood(np.where(np.isfinite(deviances), deviances, np.nan))

    @cached_property
    def predictions(self) -> tuple[Array, Array, Array]:
        """Fitted values and residuals in the data's order, and cluster effects, on the reported scale."""
        layout = self.layout
        likelihood, columns = likelihood_at(layout, self.values, self.params[None], self.power_range)
        fitted = layout.predict(coefficients_of(self.params)) + likelihood.blups[0, layout.clusters]
        stretch, shift = self.scale.stretch_and_shift(self.params[POWER:])
        residuals = layout.in_data_order(columns[0][0] - fitted)
        return (
            stretch * layout.in_data_order(fitted) + shift,
            stretch * residuals,
            stretch * likelihood.blups[0],
        )
