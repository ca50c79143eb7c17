"""The marker's fitted distribution in each class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.analysis.estimator import Estimator
from clusroc.results.base import Result, repeat_rows, with_keys


class DistributionResult(Result):
    """The marker's distribution in each class at each covariate point, across clusters.

    ``to_frame()`` has a row per point and ``class``: the ``mean`` and ``sd`` on the model's scale
    (transformed, under Box-Cox), and the ``median`` and the 2.5% and 97.5% quantiles, ``low`` and
    ``high``, on the marker's own.
    """

    def __init__(self, estimator: Estimator, at: Any) -> None:
        notes = estimator.new_notes()
        points = estimator.points(at, notes)
        normals = estimator.model.normals(points.matrix)
        self._model, self._points, self._normals = estimator.model, points, normals
        self._means, self._sds = np.broadcast_arrays(normals.means[0], normals.sds[0])
        labels = {"class": list(estimator.study.class_labels) * len(points)}
        if estimator.model.is_boxcox:
            notes.add("mean and sd are on the Box-Cox scale; median, low and high are on the marker's own.")
        keys = with_keys(repeat_rows(points.frame, estimator.study.n_classes), labels)
        super().__init__("Fitted distributions, with their central 95%", keys, estimator.facts(), notes)

    def density(self, values: ArrayLike) -> Array:
        """The densities at values of the marker, on its own scale: an array (points, classes, values)."""
        scale, values = self._model.scale, np.asarray(values, dtype=float).reshape(1, 1, -1)
        possible = (values > 0) | (not self._model.is_boxcox)
        values = np.where(possible, values, 1)
        z = (scale.to_normal(values) - self._means[..., None]) / self._sds[..., None]
        return possible * normal_density(z) * np.abs(scale.slopes(values)) / self._sds[..., None]

    def _quantile(self, share: float) -> Array:
        """(points, K); NaN where Box-Cox has no back-transform."""
        return self._model.scale.to_marker(
            (self._means + self._model.settings.sign * ndtri(share) * self._sds)[None]
        )[0]

    def _columns(self) -> Mapping[str, Any]:
        stretch, shift = self._model.parametrisation.stretch_and_shift(self._model.params)
        return {
            "mean": (stretch * self._means + shift).ravel(),
            "sd": (np.abs(stretch) * self._sds).ravel(),
            "median": self._quantile(0.5).ravel(),
            "low": self._quantile(0.025).ravel(),
            "high": self._quantile(0.975).ravel(),
        }
