"""The mixed model behind the interface that all models share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.models.interface import Model, Parameter, Predictions, Refit, Sandwich, Settings
from clusroc.models.layout import Layout
from clusroc.models.linear import POWER, LinearParametrisation
from clusroc.models.mixed import mixedlm, native
from clusroc.models.mixed.sandwich import likelihood_at, sandwich
from clusroc.models.mixed.sums import design_status, design_sums
from clusroc.models.scales import standardise
from clusroc.models.status import Status
from clusroc.wording import label_text

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy

ENGINES = {"native": native.fit_markers, "statsmodels": mixedlm.fit_marker}


@dataclass(frozen=True, eq=False)
class MixedModel(Model):
    title = "Linear mixed model for {classes}, fitted by REML"

    parametrisation: LinearParametrisation
    values: Array  # (M, n) working values, in the layout's order
    profiles: Array  # (M, G) the log-likelihood on the grid of λ

    @classmethod
    def is_identified(cls, layout: Layout) -> bool:
        return bool(design_status(layout, design_sums(layout, None))[0] == Status.OK)

    @classmethod
    def fit(cls, layout: Layout, markers: Array, settings: Settings) -> Self:
        is_boxcox = settings.power_range is not None
        values, centre, unit = standardise(markers[:, layout.rows], is_boxcox)
        (params, deviance, status), profiles = ENGINES[settings.engine](layout, values, settings.power_range)
        parametrisation = LinearParametrisation(layout.origin, layout.rotation, centre, unit, is_boxcox)
        llf, profiles = layout.log_likelihood(deviance, unit), layout.log_likelihood(profiles, unit[:, None])
        return cls(layout, settings, parametrisation, params, status, llf, values, profiles)

    def take(self, members: Array) -> Self:
        arrays = {
            name: getattr(self, name)[members] for name in ("params", "status", "llf", "values", "profiles")
        }
        return replace(self, parametrisation=self.parametrisation.take(members), **arrays)

    def refitter(self, groups: Array) -> Refit:
        return partial(
            native.refit_groups, self.layout, self.values, self.params, self.settings.power_range, groups
        )

    @property
    def powers(self) -> Array:
        return self.params[:, POWER]

    @property
    def grid_llf(self) -> Array:
        return self.profiles[0]

    @property
    def icc(self) -> float:
        cluster, *residual = self.parametrisation.sds(self.params)[0]
        return float(cluster**2 / (cluster**2 + np.mean(residual) ** 2))

    @cached_property
    def sandwich(self) -> Sandwich:
        return sandwich(
            self.layout, self.values, self.params, self.parametrisation.unit, self.settings.power_range
        )

    @cached_property
    def predictions(self) -> Predictions:
        layout = self.layout
        likelihood, columns = likelihood_at(layout, self.values, self.params, self.settings.power_range)
        effects = likelihood.blups[0]
        fitted = layout.predict(self.parametrisation.coefficients(self.params)[0]) + effects[layout.clusters]
        stretch, shift = self.parametrisation.stretch_and_shift(self.params)
        residuals = layout.in_data_order(columns[0][0] - fitted)
        return Predictions(
            stretch * layout.in_data_order(fitted) + shift, stretch * residuals, stretch * effects
        )

    @property
    def _held_sds(self) -> Array:
        return self.parametrisation.sds(self.sandwich.held)[0]

    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        sds = ("sigma_c", *(f"sigma_{i + 1}" for i in range(study.n_classes)))
        return [
            *(
                Parameter(f"{label_text(label)}:{column}", "coefficient")
                for label in study.class_labels
                for column in study.design.columns
            ),
            *(Parameter(name, "sd", held) for name, held in zip(sds, self._held_sds, strict=True)),
            *[Parameter("lambda", "other", self.sandwich.held[0, POWER])] * self.is_boxcox,
        ]

    def facts(self) -> list[tuple[str, str]]:
        engine = [] if self.settings.engine == "native" else [("Engine", self.settings.engine)]
        return [("ICC", f"{self.icc:.3f}"), ("REML log-likelihood", f"{self.llf[0]:.2f}"), *engine]

    def remark(self, study: FormulaStudy, notes: Notes) -> None:
        cluster, *residual = self._held_sds
        if cluster:
            notes.add(
                "The data show no cluster effect: sigma_c is estimated as 0. The sandwich holds it there and "
                "gives it no standard error."
            )
        for label, collapsed in zip(study.class_labels, residual, strict=True):
            if collapsed:
                notes.warn(
                    f"The residual SD of class {label!r} is estimated as practically 0: the cluster effects "
                    "account for all its variation. It has too few rows that share a cluster for this model."
                )
