"""A joint confidence region, as numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.arguments import check_count
from clusroc.errors import InputError
from clusroc.inference.regions import Ellipsoid
from clusroc.results.base import Result
from clusroc.results.phrases import level_words


class ConfidenceRegion(Result):
    """An ellipsoid around the thresholds, or the TCFs, of one covariate point.

    It holds the values whose image ``x`` on ``scale`` has
    ``(x - centre) @ inv(cov) @ (x - centre) <= squared_radius``. ``to_frame()`` gives each estimate and
    how far the region reaches along it.

    Attributes
    ----------
    estimate : numpy.ndarray
    scale : {"plain", "probit", "logit", "log"}
    centre, cov : numpy.ndarray
        The estimate and its covariance on that scale.
    squared_radius, level : float
    """

    def __init__(
        self, name: str, estimate: Array, shape: Ellipsoid, level: float, notes: Iterable[str]
    ) -> None:
        """``name`` is what the numbers are, such as "tcf"."""
        keys = pd.DataFrame({"quantity": [f"{name}{position + 1}" for position in range(len(estimate))]})
        facts = [("Scale", shape.scale), ("Squared radius", f"{shape.squared_radius:.4g}")]
        notes = list(notes)
        if not shape.exists:
            notes.append("There is no region: an estimate or an SE is not finite, or clusters are too few.")
        super().__init__(f"Joint {level_words(level)} confidence region", keys, facts, notes)
        self._shape = shape
        self.estimate = _frozen(estimate)
        self.centre = _frozen(shape.centre)
        self.cov = _frozen(shape.cov)
        self.scale = shape.scale
        self.squared_radius = shape.squared_radius
        self.level = level

    def contains(self, values: ArrayLike) -> Any:
        """Whether the region holds a point, or each row of an array of points."""
        if np.shape(values)[-1:] != self.estimate.shape:
            raise InputError(f"A point of this region has {len(self.estimate)} numbers, not {values!r}.")
        return self._shape.contains(values)[()]

    def boundary(self, n_angles: int = 100) -> Array:
        """Points on the boundary: a closed curve (n_angles, 2), or a mesh (n_angles, n_angles, 3)."""
        if len(self.estimate) > 3:
            raise InputError(
                "A region in more than three dimensions cannot be drawn. Use contains() or to_frame()."
            )
        return self._shape.boundary(check_count("n_angles", n_angles, 4, 2000))

    def _columns(self) -> Mapping[str, Any]:
        low, high = self._shape.limits()
        return {"estimate": self.estimate, "low": low, "high": high}


def _frozen(array: Array) -> Array:
    copy = array.copy()
    copy.flags.writeable = False
    return copy
