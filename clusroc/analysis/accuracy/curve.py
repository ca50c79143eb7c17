"""The model's ROC curve of two classes, at covariate points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.surface import fraction_grid
from clusroc.analysis.accuracy.vus import accuracy_at_points
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import At
from clusroc.figures.captions import at_text, names_of, uncertainty, unquoted, varying
from clusroc.inference.options import Options
from clusroc.inference.quantities import Sensitivities
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.estimated import Probabilities
from clusroc.results.table import Table

# Those that a curve prints.
SHOWN_SPECIFICITIES = (0.5, 0.8, 0.9, 0.95)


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
        self._study = estimator.study
        self._points = points.frame
        self.specificity = fraction_grid(step, len(points), 1)
        self.specificity.flags.writeable = False
        self.auc = accuracy_at_points(estimator, points, "auc", options, notes)
        quantity = Sensitivities(estimator.model.parametrisation, points.matrix, self.specificity)
        estimates, errors = estimator.estimate(quantity, options, notes)
        grid = {"specificity": np.tile(self.specificity, len(points))}
        keys = with_keys(repeat_rows(points.frame, len(self.specificity)), grid)
        super().__init__("ROC curve", keys, estimator.facts(), notes, estimates, errors, options)

    @property
    def sensitivity(self) -> Array:
        return self._estimates.reshape(len(self._points), -1).copy()

    def plot(self, ax: Any = None, *, label: str | None = None, color: Any = None) -> Axes:
        """A curve with its band for each point. Pass the axes of another curve's plot to draw both together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        label : str, optional
            The name in the legend; by default the marker's. With several points it comes before each one's.
        color : matplotlib colour, optional
            By default each curve takes the next. Curves of one colour still differ in their dashes.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.curves import plot_roc_curve

        marker = unquoted(self._study.marker_name)
        title = [
            f"ROC curve of {marker}{at_text(self._points)}",
            uncertainty(self._options, "pointwise band"),
        ]
        limits = self.conf_int()
        n_nodes = len(self.specificity)
        for row, point in enumerate(names_of(self._points[varying(self._points)])):
            name = ", ".join(filter(None, [label, point])) or marker
            ax = plot_roc_curve(
                1 - self.specificity,
                self.sensitivity[row],
                self._study.class_labels,
                label=f"{name}: AUC {self.auc.hum[row]:.3f}",
                color=color,
                band=limits[row * n_nodes : (row + 1) * n_nodes].assign(specificity=self.specificity),
                title=title,
                ax=ax,
            )
        return ax

    def _columns(self) -> Mapping[str, Any]:
        return {"sensitivity": self._estimates[:, 0], **dict(self.conf_int().items())}

    def _tables(self) -> list[Table]:
        frame = self.to_frame()
        nearest_nodes = np.abs(self.specificity[:, None] - SHOWN_SPECIFICITIES).argmin(axis=0)
        row_nodes = np.arange(len(frame)) % len(self.specificity)
        shown = frame[np.isin(row_nodes, nearest_nodes)].dropna(axis=1, how="all")
        notes = ["Some specificities; to_frame() has the whole curve."]
        notes += [note for note in self.notes if note not in self.auc.notes]
        return [*self.auc._tables(), Table(self._title, shown, (), tuple(notes), self._exact_columns(frame))]
