"""The covariate-specific ROC curve of two classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.surface import fraction_grid
from clusroc.analysis.accuracy.vus import accuracy_at_points
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.figures.captions import at_text, names_of, uncertainty, unquoted, varying
from clusroc.inference.options import Options
from clusroc.inference.quantities import Sensitivities
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.estimated import Probabilities
from clusroc.results.table import Table


@documented
class CurveResult(Probabilities):
    """The sensitivity at each specificity and covariate point, with a pointwise band.

    ``to_frame()`` has the covariates, ``specificity``, ``sensitivity``, ``ci_low`` and ``ci_high``. The
    second class is the diseased one.

    Attributes
    ----------
    specificity : numpy.ndarray
        The grid, from 0 to 1.
    sensitivity : numpy.ndarray
        Indexed by point and specificity.
    auc : VusResult
        The area under each curve.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    def __init__(self, estimator: Estimator, at: At, step: float, options: Options) -> None:
        estimator.require_classes(
            2, "The ROC curve", {3: "roc_surface", None: "hum, or merge the classes into two with order="}
        )
        notes = estimator.clinical_notes()
        points = estimator.points(at, notes)
        self.specificity, self._points = fraction_grid(step, len(points), 1), points.frame
        self.specificity.flags.writeable = False
        self.auc = accuracy_at_points(estimator, points, "auc", options, notes)
        quantity = Sensitivities(estimator.model.parametrisation, points.matrix, self.specificity)
        estimates, spread = estimator.estimate(quantity, options, notes)
        self._marker_name, self._class_names = estimator.study.marker_name, estimator.study.class_labels
        grid = {"specificity": np.tile(self.specificity, len(points))}
        keys = with_keys(repeat_rows(points.frame, len(self.specificity)), grid)
        super().__init__("ROC curve", keys, estimator.facts(), notes, estimates, spread, options)

    @property
    def sensitivity(self) -> Array:
        return self._estimates.reshape(len(self._points), -1).copy()

    def plot(self, ax: Any = None) -> "Axes":
        """A curve with its band for each point. Pass the axes of another curve's plot to draw both together.

        {on_axes}
        """
        from clusroc.figures.curves import plot_roc_curve
        from clusroc.figures.parts import heading

        size, limits = len(self.specificity), self.conf_int()
        bands = [
            limits[start : start + size].assign(specificity=self.specificity)
            for start in range(0, len(limits), size)
        ]
        names, marker = names_of(self._points[varying(self._points)]), unquoted(self._marker_name)
        for name, curve, band, area in zip(names, self.sensitivity, bands, self.auc.hum, strict=True):
            label = f"{name or marker}: AUC {area:.3f}"
            ax = plot_roc_curve(1 - self.specificity, curve, self._class_names, label=label, band=band, ax=ax)
        title = f"ROC curve of {marker}{at_text(self._points)}", uncertainty(self._options, "pointwise band")
        ax.set_title(heading(title, 48), fontsize="medium")
        return ax

    def _columns(self) -> Mapping[str, Any]:
        return {"sensitivity": self._estimates[:, 0], **dict(self.conf_int().items())}

    def _tables(self) -> list[Table]:
        frame = self.to_frame()
        usual = np.abs(self.specificity[:, None] - [0.5, 0.8, 0.9, 0.95]).argmin(axis=0)
        shown = frame[np.isin(np.arange(len(frame)) % len(self.specificity), usual)].dropna(axis=1, how="all")
        notes = (
            "Some specificities; to_frame() has the whole curve.",
            *(note for note in self.notes if note not in self.auc.notes),
        )
        return [
            *self.auc._tables(),
            Table(self._title, shown, (), notes, tuple(frame.columns[: self._keys.shape[1]])),
        ]
