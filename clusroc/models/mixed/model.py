"""The mixed model behind the interface that all models share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.models.interface import Predictions, Refit, Sandwich
from clusroc.models.layout import Layout
from clusroc.models.linear_model import Engine, LinearModel
from clusroc.models.mixed import mixedlm, native
from clusroc.models.mixed.sandwich import likelihood_at, sandwich
from clusroc.models.mixed.sums import design_status, design_sums
from clusroc.models.status import Status

if TYPE_CHECKING:
    from clusroc.data.regression import FormulaStudy


@dataclass(frozen=True, eq=False)
class MixedModel(LinearModel):
    """y = z'β_i + α_k + ε in class i and cluster k, with α_k ~ N(0, σ_c²) and ε ~ N(0, σ_i²), by REML."""

    title = "Linear mixed model for {classes}, fitted by REML"
    engines: ClassVar[dict[str, Engine]] = {"native": native.fit_markers, "statsmodels": mixedlm.fit_marker}
    has_cluster_effect = True

    @classmethod
    def is_identified(cls, layout: Layout) -> bool:
        return bool(design_status(layout, design_sums(layout, None))[0] == Status.OK)

    def refitter(self, groups: Array) -> Refit:
        return partial(
            native.refit_groups, self.layout, self.values, self.params, self.settings.power_range, groups
        )

    @property
    def icc(self) -> float:
        """ClusROC's σ_c²/(σ_c² + σ̄²), where σ̄ is the mean of the σ_i."""
        cluster_sd, *residual_sds = self.parametrisation.sds(self.params)[0]
        return float(cluster_sd**2 / (cluster_sd**2 + np.mean(residual_sds) ** 2))

    @cached_property
    def sandwich(self) -> Sandwich:
        return sandwich(
            self.layout, self.values, self.params, self.parametrisation.unit, self.settings.power_range
        )

    @cached_property
    def predictions(self) -> Predictions:
        likelihood, columns = likelihood_at(self.layout, self.values, self.params, self.settings.power_range)
        response = columns[0]
        return self._predictions(response[0], likelihood.blups[0])

    @property
    def _held_sds(self) -> Array:
        return self.parametrisation.sds(self.sandwich.held)[0]

    def facts(self) -> list[tuple[str, str]]:
        return [("ICC", f"{self.icc:.3f}"), ("REML log-likelihood", f"{self.llf[0]:.2f}"), *super().facts()]

    def remark(self, study: FormulaStudy, notes: Notes) -> None:
        cluster_sd_held, *residual_sds_held = self._held_sds
        if cluster_sd_held:
            notes.add(
                "The data show no cluster effect: sigma_c is estimated as 0. The sandwich holds it there and "
                "gives it no standard error."
            )
        for label, collapsed in zip(study.class_labels, residual_sds_held, strict=True):
            if collapsed:
                notes.warn(
                    f"The residual SD of class {label!r} is estimated as practically 0: the cluster effects "
                    "account for all its variation. It has too few rows that share a cluster for this model."
                )
