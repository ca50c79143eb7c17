"""The marker's fitted distribution in each class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from clusroc.accuracy.fractions import share_between
from clusroc.accuracy.normal import normal_density
from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.recording import as_recorded
from clusroc.results.base import Result, repeat_rows, with_keys


class DistributionResult(Result):
    """The marker's distribution in each class at each covariate point, across clusters.

    ``to_frame()`` has a row per point and ``class``: the ``mean`` and ``sd`` on the model's scale
    (transformed, under Box-Cox or the rank model), and the ``median`` and the 2.5% and 97.5% quantiles,
    ``low`` and ``high``, on the marker's own.

    Attributes
    ----------
    masses : pandas.DataFrame
        The ``share`` of each ``class`` that has each tied ``value``: a grade, a limit, or a value that many
        have. It is empty for a marker without ties.
    """

    def __init__(self, estimator: Estimator, at: Any) -> None:
        study = estimator.study
        notes = estimator.new_notes()
        self._model = estimator.model
        self._grades = study.grades
        self._points = estimator.points(at, notes)
        self._normals = self._model.normals(self._points.matrix)
        # (points, K) each, on the normal axis.
        self._means, self._sds = np.broadcast_arrays(self._normals.means[0], self._normals.sds[0])
        if self._model.is_boxcox or self._model.estimates_scale:
            scale = "Box-Cox scale" if self._model.is_boxcox else "normal axis"
            notes.add(f"mean and sd are on the {scale}; median, low and high are on the marker's own.")
        classes = {"class": list(study.class_labels) * len(self._points)}
        keys = with_keys(repeat_rows(self._points.frame, study.n_classes), classes)
        super().__init__("Fitted distributions, with their central 95%", keys, estimator.facts(), notes)

    @property
    def masses(self) -> pd.DataFrame:
        values, shares = self._masses()
        columns = {
            "value": as_recorded(np.tile(values, len(self._keys)), self._grades),
            "share": shares.ravel(),
        }
        return with_keys(repeat_rows(self._keys, len(values)), columns)

    def density(self, values: ArrayLike) -> Array:
        """The densities at values of the marker, on its own scale: an array (points, classes, values).

        With h the map to the normal axis, the density is φ((h(y) − μ)/σ) · abs(h′(y)) / σ. It leaves out the
        tied values, whose shares are in ``masses``.
        """
        scale = self._model.scale
        values = np.asarray(values, dtype=float).reshape(1, 1, -1)
        is_impossible = self._model.is_boxcox & ~(values > 0)
        values = np.where(is_impossible, 1, values)
        z = self._standardised(scale.to_normal(values))
        densities = normal_density(z) * np.abs(scale.slopes(values)) / self._sds[..., None]
        return np.where(is_impossible, 0, densities)

    def _standardised(self, places: Array) -> Array:
        """(place − μ_i)/s_i for places on the normal axis: (points, K, places)."""
        return (places - self._means[..., None]) / self._sds[..., None]

    def _masses(self) -> tuple[Array, Array]:
        """The tied values (T,), rising, and their shares (points, K, T)."""
        scale = self._model.scale
        bottoms, tops = scale.ties[0, :: self._model.settings.sign].T
        just_inside = np.nextafter(bottoms, np.inf)
        values = scale.to_marker(just_inside[None, None])[0, 0]
        return values, share_between(self._standardised(bottoms), self._standardised(tops))

    def _quantile(self, share: float) -> Array:
        """Each class's quantile of the marker, (points, K); NaN where Box-Cox has no back-transform."""
        places = self._means + self._model.settings.sign * ndtri(share) * self._sds
        return self._model.scale.to_marker(places[None])[0]

    def _columns(self) -> Mapping[str, Any]:
        stretch, shift = self._model.parametrisation.stretch_and_shift(self._model.params)
        return {
            "mean": (stretch * self._means + shift).ravel(),
            "sd": (np.abs(stretch) * self._sds).ravel(),
            "median": as_recorded(self._quantile(0.5).ravel(), self._grades),
            "low": as_recorded(self._quantile(0.025).ravel(), self._grades),
            "high": as_recorded(self._quantile(0.975).ravel(), self._grades),
        }
