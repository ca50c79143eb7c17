"""What a model is to everything else: K normal distributions at any covariate point, for a batch of samples.

The distributions lie on the model's *normal axis*, which rises with the class. A model has three parts:

    MarkerModel       fits markers, and refits them under weights on the clusters
    Parametrisation   turns parameter vectors into the normals, and into a scale
    Scale             carries values between the marker and the normal axis

Shapes use B parameter vectors of length D, M markers, m covariate points, K classes and c clusters.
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
from clusroc.wording import label_text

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
        """Where a threshold lies on the normal axis. Subjects with its very value lie below that place."""

    def to_normal_below(self, values: Array) -> Array:
        """The same, but with those subjects above the place. It differs only at a tie."""

    def to_marker(self, normal: Array) -> Array:
        """The inverse of ``to_normal``; NaN where no value of the marker has that place."""

    def slopes(self, values: Array) -> Array:
        """Derivatives of ``to_normal`` by the values."""


class Parametrisation(Protocol):
    """What a model's parameter vectors (B, D) mean. It holds no data, so workers get it cheaply."""

    def normals(self, params: Array, matrix: Array) -> Normals:
        """Each class's distribution at design rows (m, p), as (B, m, ...)."""

    def regressions(self, params: Array) -> ClassRegressions:
        """The same normals as plain coefficients, which a rule stores."""

    def scale(self, params: Array) -> Scale: ...

    def without_ties(self) -> Self:
        """With a scale that slopes across ties. A threshold that moves in steps gets its SE from that."""

    def reported(self, params: Array) -> Array:
        """The parameters as the user sees them, (B, P)."""

    def reported_jacobian(self, params: Array) -> Array:
        """Derivatives (P, D) of ``reported`` at one vector (D,)."""

    def stretch_and_shift(self, params: Array) -> tuple[Array, Array]:
        """(B,) each. The parameters are reported on the scale stretch × normal axis + shift."""


class Parameter(NamedTuple):
    """A row of the summary. A coefficient is tested against 0, and the interval of an SD is cut at 0."""

    name: str
    kind: Literal["coefficient", "sd", "other"]
    held: bool = False  # fixed or on its boundary, so that the sandwich gives it no SE


def coefficient_names(study: FormulaStudy, width: int) -> list[str]:
    """'class:column' for the first ``width`` columns of the design, class by class."""
    columns = study.design.columns[:width]
    return [f"{label_text(label)}:{column}" for label in study.class_labels for column in columns]


class Sandwich(NamedTuple):
    """The cluster-robust covariance of each marker's parameters, which is influence' influence."""

    influence: Array  # (M, c, D); NaN if there is none
    held: Array  # (M, D) parameters that are fixed or on a boundary, and so have no SE
    definite: Array  # (M,) whether the Hessian is positive definite
    inflation: Array  # (M,) λ's SE over what it would be for the marker divided by its geometric mean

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
    """What a model must know besides the data. It is the same for all markers and refits."""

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
    llf: Array  # (M,) the maximised log-likelihood

    @classmethod
    @abstractmethod
    def fit(cls, layout: Layout, markers: Array, settings: ModelSettings) -> Self:
        """Fit markers (M, n), given in the data's order. One that cannot be fitted gets a status."""

    @classmethod
    def is_identified(cls, layout: Layout) -> bool:
        """Whether the layout identifies the model, given that its design has full rank in each class."""
        return True

    @abstractmethod
    def take(self, members: Array) -> Self:
        """The fits of some of the markers."""

    @abstractmethod
    def refitter(self, groups: Array) -> Refit:
        """A function that refits under weights on groups. ``groups`` (c,) has each cluster's group."""

    @cached_property
    def sandwich(self) -> Sandwich | None:
        """None if the model has no formula for it. It then comes from refits under nudged weights."""
        return None

    @cached_property
    @abstractmethod
    def predictions(self) -> Predictions: ...

    @abstractmethod
    def parameters(self, study: FormulaStudy) -> list[Parameter]:
        """One for each reported number."""

    @abstractmethod
    def facts(self) -> list[tuple[str, str]]:
        """Labelled lines for the summary."""

    def explain_failure(self, study: FormulaStudy) -> None:
        """Raise an error for a status that is not OK, if the model can explain it better than `REASONS`."""
        return

    def remark(self, study: FormulaStudy, notes: Notes) -> None:
        """Add to the notes what the user should know of the estimates."""
        return

    @property
    def icc(self) -> float | None:
        """The intraclass correlation, if the model has a cluster effect."""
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
