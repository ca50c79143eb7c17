"""The marginal model behind the interface that all models share."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from clusroc.aliases import Array
from clusroc.models import boxcox
from clusroc.models.interface import Predictions, Refit
from clusroc.models.linear_model import Engine, LinearModel
from clusroc.models.marginal import native, wls


@dataclass(frozen=True, eq=False)
class MarginalModel(LinearModel):
    title = "Marginal model for {classes}: least squares in each class"
    engines: ClassVar[dict[str, Engine]] = {"native": native.fit_markers, "statsmodels": wls.fit_marker}

    def refitter(self, groups: Array) -> Refit:
        return native.refitter(self.layout, self.values, self.params, self.settings.power_range, groups)

    @cached_property
    def predictions(self) -> Predictions:
        response = boxcox.transform(self.values[0], self.powers[0]) if self.is_boxcox else self.values[0]
        return self._predictions(response, None)
