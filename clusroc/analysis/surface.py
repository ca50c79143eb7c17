"""The covariate-specific ROC surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.fractions import surface
from clusroc.aliases import Array
from clusroc.analysis.estimator import Context
from clusroc.analysis.plots.surface import SurfacePlots
from clusroc.analysis.region import ConfidenceRegion
from clusroc.analysis.tcfs import TcfResult, tcfs_at
from clusroc.arguments import check_fraction
from clusroc.data.points import Points, read_points
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Volume
from clusroc.limits import MAX_SURFACE_NODES, MAX_SURFACE_NODES_PER_SIDE
from clusroc.results.base import Result, repeat_rows, with_keys
from clusroc.results.table import Table


class SurfaceResult(SurfacePlots, Result):
    """TCF 2 over a grid of TCF 1 and TCF 3, at each covariate point.

    ``to_frame()`` has the covariates, ``tcf1``, ``tcf3`` and ``tcf2``, with a row per point and node.

    Attributes
    ----------
    grid : numpy.ndarray
        The values of TCF 1, and of TCF 3, from 0 to 1.
    heights : numpy.ndarray
        TCF 2, indexed by point, TCF 1 and TCF 3.
    volume : numpy.ndarray
        The volume under each surface. It is the VUS component for three different clusters, and so it
        differs a little from the VUS.
    tcfs : TcfResult or None
        The TCFs at the thresholds, if any were given.
    region : ConfidenceRegion or None
        Their joint confidence region. With several points, use ``tcfs.regions()``.
    """

    def __init__(
        self, context: Context, points: Points, grid: Array, tcfs: TcfResult | None, notes: Notes
    ) -> None:
        ordered = np.where(context.ordered_points(points, notes), 1, np.nan)
        quantity = Volume(context.basis(points), np.stack([np.eye(5)[-1], context.component_weights]))
        means, sds = quantity.normals(context.params)
        self.grid, self.tcfs = grid, tcfs
        self.heights = surface(grid[:, None], grid, (means[0] * ordered[:, None])[:, None, None], sds[0, 0])
        self.volume, self._vus = quantity.values(context.params)[0].T * ordered
        for array in (self.grid, self.heights, self.volume):
            array.flags.writeable = False
        self._marker_name, self._class_names = context.study.marker_side.text, context.subjects.class_labels
        explanation = (
            "The surface is for three subjects from different clusters. The VUS also counts subjects who "
            "share one, so it is not quite the volume under the surface."
        )
        facts = [*context.facts(), ("Grid", f"{len(grid)} × {len(grid)} nodes")]
        own_notes = [note for note in notes if tcfs is None or note not in tcfs.notes]
        super().__init__("ROC surface", points.frame, facts, [*own_notes, explanation])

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

    def _columns(self) -> Mapping[str, Any]:
        tcf1, tcf3, tcf2 = np.broadcast_arrays(self.grid[:, None], self.grid, self.heights)
        return {"tcf1": tcf1.ravel(), "tcf3": tcf3.ravel(), "tcf2": tcf2.ravel()}

    def _shown_columns(self) -> Mapping[str, Any]:
        return {"volume": self.volume, "vus": self._vus}

    def _tables(self) -> list[Table]:
        return super()._tables() + ([] if self.tcfs is None else self.tcfs._tables())


def surface_at(context: Context, at: Any, step: float, thresholds: Any, options: Options) -> SurfaceResult:
    notes = Notes()
    points = read_points(at, context.subjects.design, notes)
    side = np.ceil(1 / check_fraction("step", step, 0.01) - 1e-9) + 1
    if side > MAX_SURFACE_NODES_PER_SIDE or len(points) * side**2 > MAX_SURFACE_NODES:
        raise InputError(
            f"step={step:g} gives {side:,.0f} nodes a side and {len(points) * side**2:,.0f} in all; the "
            f"limits are {MAX_SURFACE_NODES_PER_SIDE:,} and {MAX_SURFACE_NODES:,}. Use a larger step or "
            "fewer points."
        )
    grid = np.append(np.round(np.arange(int(side) - 1) * step, 12), 1.0)
    tcfs = None if thresholds is None else tcfs_at(context, thresholds, points, options, notes)
    return SurfaceResult(context, points, grid, tcfs, notes)
