"""What the mixed and the marginal model share: each is linear in every class, with or without Box-Cox."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange, is_free
from clusroc.models.interface import MarkerModel, ModelSettings, Parameter, Predictions, coefficient_names
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, LinearParametrisation
from clusroc.models.scales import standardise
from clusroc.models.status import Solution

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy

# Fits working values (M, n). It also gives the profile deviance on the grid of λ, (M, G).
Engine = Callable[[Layout, Array, PowerRange], tuple[Solution, Array]]


@dataclass(frozen=True, eq=False)
class LinearModel(MarkerModel):
    """A normal linear regression in each class. A subclass names the ``engines`` that fit it."""

    engines: ClassVar[dict[str, Engine]]

    parametrisation: LinearParametrisation
    values: Array  # (M, n) working values, in the layout's order
    profiles: Array  # (M, G) the log-likelihood on the grid of λ

    @classmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        is_boxcox = settings.power_range is not None
        values, centre, unit = standardise(markers[:, layout.rows], is_boxcox)
        engine = cls.engines[settings.engine]
        solution, profile_deviance = engine(layout, values, settings.power_range)
        parametrisation = LinearParametrisation(
            layout.origin, layout.rotation, centre, unit, is_boxcox, cls.has_cluster_effect, settings.sign
        )
        return cls(
            layout=layout,
            settings=settings,
            parametrisation=parametrisation,
            params=solution.params,
            status=solution.status,
            llf=layout.log_likelihood(solution.deviance, unit),
            values=values,
            profiles=layout.log_likelihood(profile_deviance, unit[:, None]),
        )

    def take(self, members: Array) -> Self:
        return replace(
            self,
            parametrisation=self.parametrisation.take(members),
            params=self.params[members],
            status=self.status[members],
            llf=self.llf[members],
            values=self.values[members],
            profiles=self.profiles[members],
        )

    @property
    def powers(self) -> Array:
        return self.params[:, POWER]

    @property
    def grid_llf(self) -> Array:
        return self.profiles[0]

    @property
    def _held_sds(self) -> Array:
        """Which of σ_c, σ_1, ..., σ_K lie on their boundary."""
        return np.zeros(self.layout.n_classes + 1, dtype=bool)

    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        parameters = [Parameter(name, "coefficient") for name in coefficient_names(study, self.layout.width)]
        cluster_sd_held, *residual_sds_held = self._held_sds
        if self.has_cluster_effect:
            parameters.append(Parameter("sigma_c", "sd", cluster_sd_held))
        for number, held in enumerate(residual_sds_held, 1):
            parameters.append(Parameter(f"sigma_{number}", "sd", held))
        if self.is_boxcox:
            parameters.append(Parameter("lambda", "other", held=not is_free(self.settings.power_range)))
        return parameters

    def facts(self) -> list[tuple[str, str]]:
        return [] if self.settings.engine == "native" else [("Engine", self.settings.engine)]

    def _predictions(self, response: Array, effects: Array | None) -> Predictions:
        """From the transformed working values (n,), and the predicted cluster effects (c,) if any."""
        layout = self.layout
        stretch, shift = self.parametrisation.to_reported(self.params)
        fitted = layout.predict(self.parametrisation.coefficients(self.params)[0])
        if effects is not None:
            fitted += effects[layout.clusters]
        return Predictions(
            fitted=stretch * layout.in_data_order(fitted) + shift,
            residuals=stretch * layout.in_data_order(response - fitted),
            effects=None if effects is None else stretch * effects,
        )
