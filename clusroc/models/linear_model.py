"""What the mixed and the marginal model share: each is linear in every class, with or without Box-Cox."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange
from clusroc.models.interface import MarkerModel, ModelSettings, Parameter, Predictions
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, LinearParametrisation
from clusroc.models.scales import standardise
from clusroc.models.status import Solution
from clusroc.wording import label_text

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy

# Fits working values (M, n), and also gives the deviance on the grid of λ.
Engine = Callable[[Layout, Array, PowerRange], tuple[Solution, Array]]


@dataclass(frozen=True, eq=False)
class LinearModel(MarkerModel):
    engines: ClassVar[dict[str, Engine]]

    parametrisation: LinearParametrisation
    values: Array  # (M, n) working values, in the layout's order
    profiles: Array  # (M, G) the log-likelihood on the grid of λ

    @classmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        is_boxcox = settings.power_range is not None
        values, centre, unit = standardise(markers[:, layout.rows], is_boxcox)
        (params, deviance, status), profiles = cls.engines[settings.engine](
            layout, values, settings.power_range
        )
        parametrisation = LinearParametrisation(
            layout.origin, layout.rotation, centre, unit, is_boxcox, cls.has_cluster_effect, settings.sign
        )
        llf, profiles = layout.log_likelihood(deviance, unit), layout.log_likelihood(profiles, unit[:, None])
        return cls(layout, settings, parametrisation, params, status, llf, values, profiles)

    def take(self, members: Array) -> Self:
        arrays = {
            name: getattr(self, name)[members] for name in ("params", "status", "llf", "values", "profiles")
        }
        return replace(self, parametrisation=self.parametrisation.take(members), **arrays)

    @property
    def powers(self) -> Array:
        return self.params[:, POWER]

    @property
    def grid_llf(self) -> Array:
        return self.profiles[0]

    @property
    def _held_sds(self) -> Array:
        return np.zeros(self.layout.n_classes + 1, dtype=bool)

    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        sds = ("sigma_c", *(f"sigma_{i + 1}" for i in range(study.n_classes)))
        powers = self.settings.power_range
        return [
            *(
                Parameter(f"{label_text(label)}:{column}", "coefficient")
                for label in study.class_labels
                for column in study.design.columns
            ),
            *[Parameter(name, "sd", held) for name, held in zip(sds, self._held_sds, strict=True)][
                not self.has_cluster_effect :
            ],
            *([] if powers is None else [Parameter("lambda", "other", powers[0] == powers[1])]),
        ]

    def facts(self) -> list[tuple[str, str]]:
        return [] if self.settings.engine == "native" else [("Engine", self.settings.engine)]

    def _predictions(self, response: Array, effects: Array | None) -> Predictions:
        """From the working response (n,) and the cluster effects."""
        layout, (stretch, shift) = self.layout, self.parametrisation.to_reported(self.params)
        fitted = layout.predict(self.parametrisation.coefficients(self.params)[0])
        fitted += 0 if effects is None else effects[layout.clusters]
        return Predictions(
            stretch * layout.in_data_order(fitted) + shift,
            stretch * layout.in_data_order(response - fitted),
            None if effects is None else stretch * effects,
        )
