"""The marker's fitted distribution in each class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.analysis.estimator import Context
from clusroc.data.points import read_points
from clusroc.errors import Notes
from clusroc.inference.quantities import AtPoints
from clusroc.results.base import Result, repeat_rows, with_keys


class DistributionResult(Result):
    """The marker's distribution in each class at each covariate point, across clusters.

    ``to_frame()`` has a row per point and ``class``: the ``mean`` and ``sd`` on the model's scale
    (transformed, under Box-Cox), and the ``median`` and the 2.5% and 97.5% quantiles, ``low`` and
    ``high``, on the marker's own.
    """

    def __init__(self, context: Context, at: Any) -> None:
        notes = Notes()
        points = read_points(at, context.subjects.design, notes)
        means, sds = AtPoints(context.basis(points)).normals(context.params)
        self._context, self._points, self._means, self._sds = context, points, means[0], sds[0]
        labels = {"class": list(context.subjects.class_labels) * len(points)}
        if context.model.scale.is_boxcox:
            notes.add("mean and sd are on the Box-Cox scale; median, low and high are on the marker's own.")
        keys = with_keys(repeat_rows(points.frame, 3), labels)
        super().__init__("Fitted distributions, with their central 95%", keys, context.facts(), notes)

    def density(self, values: ArrayLike) -> Array:
        """The densities at values of the marker, on its own scale: an array (points, 3, values)."""
        model, values = self._context.model, np.atleast_1d(np.asarray(values, dtype=float))
        possible = (values > 0) | (not model.scale.is_boxcox)
        values = np.where(possible, values, 1)
        z = (model.scale.to_working(values, model.power) - self._means[..., None]) / self._sds[..., None]
        slope, _ = model.scale.slopes(values, np.array(model.power))
        return possible * normal_density(z) * slope / self._sds[..., None]

    def _quantile(self, share: float) -> Array:
        """(points, 3); NaN where Box-Cox has no back-transform."""
        model = self._context.model
        return model.scale.to_original(self._means + ndtri(share) * self._sds, model.power)

    def _columns(self) -> Mapping[str, Any]:
        model = self._context.model
        stretch, shift = model.scale.stretch_and_shift(np.array(model.power))
        return {
            "mean": (stretch * self._means + shift).ravel(),
            "sd": np.broadcast_to(stretch * self._sds, self._means.shape).ravel(),
            "median": self._quantile(0.5).ravel(),
            "low": self._quantile(0.025).ravel(),
            "high": self._quantile(0.975).ravel(),
        }
