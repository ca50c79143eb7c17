"""What a model is to everything else: K normal distributions at any covariate point, for a batch of samples.

Shapes use B parameter vectors of length D, m covariate points, K classes and c units.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.models.boxcox import PowerRange, on_edge
from clusroc.models.layout import Layout
from clusroc.models.regressions import ClassRegressions
from clusroc.models.status import Solution

if TYPE_CHECKING:  # it imports pandas, which would double the time that a worker takes to start
    from clusroc.data.regression import FormulaStudy

# Maps weights (R, groups) to a solution for each marker under each of them, markers first.
Refit = Callable[[Array], Solution]

ENGINES = ("native", "statsmodels")
_MOST_INFLATION = 3


class Scale(Protocol):
    """Links the marker to the normal axis, under each of B parameter vectors. Arrays are (B or 1, m, d)."""

    @property
    def ties(self) -> Array:
        """(B or 1, T, 2): the stretches of the normal axis, in order, that each stand for one value."""

    @property
    def ends(self) -> Array:
        """(B or 1, 2): the lowest and the highest place that a threshold may have."""

    def to_normal(self, values: Array) -> Array:
        """Below this place lie the subjects whom a threshold at the value puts in the lower class."""

    def to_normal_below(self, values: Array) -> Array:
        """The same without those who have the value itself. It differs only at a tie."""

    def to_marker(self, normal: Array) -> Array:
        """NaN where no marker has that place."""

    def slopes(self, values: Array) -> Array:
        """Derivatives of ``to_normal``."""


class Parametrisation(Protocol):
    """What a model's parameter vectors (B, D) mean. It holds no subject's data, so it travels lightly."""

    def normals(self, params: Array, matrix: Array) -> Normals:
        """At design rows (m, p), as (B, m, ...)."""

    def regressions(self, params: Array) -> ClassRegressions:
        """The same normals as plain coefficients, which a rule stores."""

    def scale(self, params: Array) -> Scale: ...

    def without_ties(self) -> Self:
        """With a smooth scale through the same thresholds, from which a step function gets its spread."""

    def reported(self, params: Array) -> Array:
        """As the user sees them, (B, P)."""

    def reported_jacobian(self, params: Array) -> Array:
        """(P, D) at one vector."""

    def stretch_and_shift(self, params: Array) -> tuple[Array, Array]:
        """(B,) each: from the normal axis to the scale that the parameters are reported on."""


class Parameter(NamedTuple):
    """A coefficient is tested against 0, and the interval of an SD is cut at 0."""

    name: str
    kind: Literal["coefficient", "sd", "other"]
    held: bool = False  # fixed or on its boundary, so that the sandwich gives it no SE


class Sandwich(NamedTuple):
    """The covariance of each marker's parameters, as rows whose cross-products it is."""

    influence: Array  # (M, c, D); NaN if there is none
    held: Array  # (M, D) parameters that are fixed or on a boundary, and so have no SE
    definite: Array  # (M,) whether the Hessian is positive definite
    inflation: Array  # (M,) λ's SE over what it would be in the marker's best units

    @property
    def inflated(self) -> Array:
        return self.inflation > _MOST_INFLATION


class Predictions(NamedTuple):
    """In the data's order, on the scale of the reported parameters."""

    fitted: Array
    residuals: Array
    effects: Array | None  # of the clusters, if the model has any


@dataclass(frozen=True)
class ModelSettings:
    power_range: PowerRange = None
    engine: str = "native"
    sign: int = 1  # -1 if the marker falls along the classes; the normal axis always rises
    limits: tuple[float, float] = (-np.inf, np.inf)  # of detection
    graded: bool = False  # whether each value is a grade, however many there are


@dataclass(frozen=True, eq=False)
class MarkerModel(ABC):
    """A model fitted to M markers of one study. Only screening and planning have more than one."""

    title: ClassVar[str]
    has_cluster_effect: ClassVar[bool] = False
    estimates_scale: ClassVar[bool] = False  # so that only the marker's ranks count

    layout: Layout
    settings: ModelSettings
    parametrisation: Parametrisation
    params: Array  # (M, D)
    status: Array  # (M,)
    llf: Array  # (M,)

    @classmethod
    @abstractmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        """To markers (M, n) in the data's order. One that cannot be fitted gets a status."""

    @classmethod
    def is_identified(cls, layout: Layout) -> bool:
        """For a layout whose design has full rank in each class."""
        return True

    @abstractmethod
    def take(self, members: Array) -> Self:
        """For some of the markers."""

    @abstractmethod
    def refitter(self, groups: Array) -> Refit:
        """For weights on groups of units. ``groups`` (c,) has each unit's; a group may have no unit."""

    @cached_property
    def sandwich(self) -> Sandwich | None:
        """Without one of its own, a model's sandwich comes from refits under slightly changed weights."""
        return None

    @cached_property
    @abstractmethod
    def predictions(self) -> Predictions: ...

    @abstractmethod
    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        """One for each reported number."""

    @abstractmethod
    def facts(self) -> list[tuple[str, str]]:
        """For the summary."""

    def explain_failure(self, study: FormulaStudy) -> None:
        """Raises, if the model has words of its own for a status that is not OK."""
        return

    def remark(self, study: FormulaStudy, notes: Notes) -> None:
        """What the user should know of the estimates."""
        return

    @property
    def icc(self) -> float | None:
        return None

    @property
    def is_boxcox(self) -> bool:
        return self.settings.power_range is not None

    @property
    def powers(self) -> Array:
        """Each marker's Box-Cox λ."""
        return np.ones(len(self.params))

    @property
    def power_on_edge(self) -> Array:
        return on_edge(self.powers, self.settings.power_range)

    @property
    def grid_llf(self) -> Array:
        """The log-likelihood on the search grid of λ."""
        return np.empty(0)

    @property
    def scale(self) -> Scale:
        return self.parametrisation.scale(self.params)

    def normals(self, matrix: Array) -> Normals:
        return self.parametrisation.normals(self.params, matrix)
