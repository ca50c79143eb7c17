"""The figures of an ROC surface."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from clusroc.arguments import check_count
from clusroc.errors import InputError
from clusroc.figures.captions import at_text, uncertainty, unquoted
from clusroc.figures.surface_point import SurfacePoint, mark_point, split_last_step

if TYPE_CHECKING:
    from clusroc.analysis.surface import SurfaceResult

_MESH_ANGLES = 41


class SurfacePlots:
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

        result = cast("SurfaceResult", self)
        row = _chosen_row(result, point)
        grid, heights = split_last_step(result.grid, result.heights[row])
        tcf1, tcf3 = np.meshgrid(grid, grid, indexing="ij")
        title = "\n".join(_title(result, row))
        ax = plot_surface(tcf1, tcf3, heights, result._class_names, title=title, ax=ax)
        ax.title.set_fontsize("medium")
        if (marked := _marked_point(result, row)) is not None:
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

        result = cast("SurfaceResult", self)
        row = _chosen_row(result, point)
        title, marked = _title(result, row), _marked_point(result, row)
        return interactive_surface(
            result.grid, result.heights[row], result._class_names, title=title, point=marked
        )


def _chosen_row(result: "SurfaceResult", point: int | None) -> int:
    exists = np.isfinite(result.volume)
    row = int(exists.argmax()) if point is None else check_count("point", point, 0, len(exists) - 1)
    if not exists[row]:
        raise InputError(
            f"There is no surface{at_text(result._keys.iloc[[row]])}, where the class means are out of "
            "order. Choose another point."
        )
    return row


def _title(result: "SurfaceResult", row: int) -> tuple[str, str]:
    return (
        f"ROC surface of {unquoted(result._marker_name)}{at_text(result._keys.iloc[[row]])}",
        f"VUS {result._vus[row]:.3f}; volume under this surface {result.volume[row]:.3f}",
    )


def _marked_point(result: "SurfaceResult", row: int) -> SurfacePoint | None:
    if result.tcfs is None:
        return None
    tcfs, mesh = result.tcfs.tcfs[row], result.tcfs.regions()[row].boundary(_MESH_ANGLES)
    thresholds = dict(result.tcfs._facts)["Thresholds"]
    name = f"Thresholds {thresholds}: TCFs {', '.join(f'{tcf:.2f}' for tcf in tcfs)}"
    region_name = uncertainty(result.tcfs._options, "confidence region")
    return SurfacePoint(tcfs, name, mesh if np.isfinite(mesh).all() else None, region_name)
