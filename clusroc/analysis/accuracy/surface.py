"""The covariate-specific ROC surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.fractions import surface
from clusroc.aliases import Array
from clusroc.analysis.decisions.region import ConfidenceRegion
from clusroc.analysis.decisions.tcfs import check_thresholds, tcfs_at
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_count, check_fraction
from clusroc.errors import InputError
from clusroc.figures.captions import at_text, uncertainty, unquoted
from clusroc.figures.surface_point import SurfacePoint, mark_point, split_last_step
from clusroc.inference.options import Options
from clusroc.inference.quantities import Hum
from clusroc.limits import MAX_SURFACE_NODES, MAX_SURFACE_NODES_PER_SIDE
from clusroc.results.base import Result, repeat_rows, with_keys
from clusroc.results.table import Table

_MESH_ANGLES = 41


class SurfaceResult(Result):
    """TCF 2 over a grid of TCF 1 and TCF 3, at each covariate point.

    ``to_frame()`` has the covariates, ``tcf1``, ``tcf3`` and ``tcf2``, with a row per point and node.

    Attributes
    ----------
    grid : numpy.ndarray
        The values of TCF 1, and of TCF 3, from 0 to 1.
    heights : numpy.ndarray
        TCF 2, indexed by point, TCF 1 and TCF 3.
    volume : numpy.ndarray
        The volume under each surface. The published model's VUS differs a little from it, as it also
        counts subjects who share a cluster.
    tcfs : TcfResult or None
        The TCFs at the thresholds, if any were given.
    region : ConfidenceRegion or None
        Their joint confidence region. With several points, use ``tcfs.regions()``.
    """

    def __init__(self, estimator: Estimator, at: Any, step: float, thresholds: Any, options: Options) -> None:
        estimator.require_classes(
            3, "The ROC surface", {2: "roc_curve", None: "hum, tcfs or optimal_thresholds"}
        )
        notes = estimator.new_notes()
        points = estimator.points(at, notes)
        model = estimator.model
        self._study = estimator.study
        self._has_components = estimator.components is not None
        self.grid = fraction_grid(step, len(points), 2)
        self.tcfs = None
        if thresholds is not None:
            self.tcfs = tcfs_at(
                estimator, check_thresholds(thresholds, estimator, notes), points, options, notes
            )
        has_result = estimator.ordered_points(points, notes)

        normals = model.normals(points.matrix)
        means = np.where(has_result[:, None], normals.means[0], np.nan)[:, None, None]
        sds = normals.sds[0][:, None, None]
        self.heights = surface(self.grid[:, None], self.grid, means, sds, model.scale.ties[0])
        volume = Hum(model.parametrisation, points.matrix).values(model.params)[0, :, 0]
        vus = estimator.accuracy(points.matrix).values(model.params)[0, :, 0]
        self.volume = np.where(has_result, volume, np.nan)
        self._vus = np.where(has_result, vus, np.nan)
        for array in (self.grid, self.heights, self.volume):
            array.flags.writeable = False

        # The TCFs print their own notes.
        surface_notes = [note for note in notes if self.tcfs is None or note not in self.tcfs.notes]
        if self._has_components:
            surface_notes.append(
                "The surface is for three subjects from different clusters. The VUS also counts subjects who "
                "share one, so it is not quite the volume under the surface."
            )
        facts = [*estimator.facts(), ("Grid", f"{len(self.grid)} × {len(self.grid)} nodes")]
        super().__init__("ROC surface", points.frame, facts, surface_notes)

    @property
    def notes(self) -> tuple[str, ...]:
        return super().notes + (() if self.tcfs is None else self.tcfs.notes)

    @property
    def region(self) -> ConfidenceRegion | None:
        if self.tcfs is None or self.tcfs.inference == "none":
            return None
        if len(self._keys) > 1:
            raise InputError("This result has several points. Use .tcfs.regions() for a region at each.")
        return self.tcfs.regions()[0]

    def to_frame(self) -> pd.DataFrame:
        """The covariates, ``tcf1``, ``tcf3`` and ``tcf2``, with a row per point and node."""
        return with_keys(repeat_rows(self._keys, len(self.grid) ** 2), self._columns())

    def plot(self, ax: Any = None, *, point: int | None = None) -> Any:
        """The surface in 3-D, with the TCFs of the thresholds and their confidence region, if any.

        Parameters
        ----------
        ax : matplotlib 3-D Axes, optional
        point : int, optional
            Which covariate point to draw, counted from 0. By default the first that has a surface.

        Returns
        -------
        mpl_toolkits.mplot3d.Axes3D
        """
        from clusroc.figures.surface import plot_surface

        row = self._chosen_row(point)
        grid, heights = split_last_step(self.grid, self.heights[row])
        tcf1, tcf3 = np.meshgrid(grid, grid, indexing="ij")
        title = "\n".join(self._caption(row))
        ax = plot_surface(tcf1, tcf3, heights, self._study.class_labels, title=title, ax=ax)
        ax.title.set_fontsize("medium")
        marked = self._marked_point(row)
        if marked is not None:
            mark_point(ax, marked)
        return ax

    def plot_interactive(self, *, point: int | None = None) -> Any:
        """As `plot`, but it can be rotated in a notebook or a browser. It needs the plotly extra.

        Parameters
        ----------
        point : int, optional
            As for `plot`.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from clusroc.figures.interactive import interactive_surface

        row = self._chosen_row(point)
        return interactive_surface(
            self.grid,
            self.heights[row],
            self._study.class_labels,
            title=self._caption(row),
            point=self._marked_point(row),
        )

    def _chosen_row(self, point: int | None) -> int:
        exists = np.isfinite(self.volume)
        row = int(exists.argmax()) if point is None else check_count("point", point, 0, len(exists) - 1)
        if not exists[row]:
            raise InputError(
                f"There is no surface{at_text(self._keys.iloc[[row]])}, where the class means are out of "
                "order. Choose another point."
            )
        return row

    def _caption(self, row: int) -> tuple[str, str]:
        subject = f"ROC surface of {unquoted(self._study.marker_name)}{at_text(self._keys.iloc[[row]])}"
        volumes = f"VUS {self._vus[row]:.3f}"
        if self._has_components:
            volumes += f"; volume under this surface {self.volume[row]:.3f}"
        return subject, volumes

    def _marked_point(self, row: int) -> SurfacePoint | None:
        if self.tcfs is None:
            return None
        tcfs = self.tcfs.tcfs[row]
        thresholds = dict(self.tcfs._facts)["Thresholds"]
        name = f"Thresholds {thresholds}: TCFs {', '.join(f'{tcf:.2f}' for tcf in tcfs)}"
        mesh = self.tcfs.regions()[row].boundary(_MESH_ANGLES)
        region_name = uncertainty(self.tcfs._options, "confidence region")
        return SurfacePoint(tcfs, name, mesh if np.isfinite(mesh).all() else None, region_name)

    def _columns(self) -> Mapping[str, Any]:
        tcf1, tcf3, tcf2 = np.broadcast_arrays(self.grid[:, None], self.grid, self.heights)
        return {"tcf1": tcf1.ravel(), "tcf3": tcf3.ravel(), "tcf2": tcf2.ravel()}

    def _shown_columns(self) -> Mapping[str, Any]:
        return {"volume": self.volume, "vus": self._vus}

    def _tables(self) -> list[Table]:
        return super()._tables() + ([] if self.tcfs is None else self.tcfs._tables())


def fraction_grid(step: float, n_points: int, n_dimensions: int) -> Array:
    """From 0 to 1 in steps of ``step``, if a grid of so many dimensions at each point is not too large."""
    side = np.ceil(1 / check_fraction("step", step, 0.01) - 1e-9) + 1
    if side > MAX_SURFACE_NODES_PER_SIDE or n_points * side**n_dimensions > MAX_SURFACE_NODES:
        raise InputError(
            f"step={step:g} gives {side:,.0f} nodes a side and {n_points * side**n_dimensions:,.0f} in all; "
            f"the limits are {MAX_SURFACE_NODES_PER_SIDE:,} and {MAX_SURFACE_NODES:,}. Use a larger step or "
            "fewer points."
        )
    return np.append(np.round(np.arange(int(side) - 1) * step, 12), 1.0)
