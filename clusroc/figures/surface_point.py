"""What the model's ROC surface adds to the plain one: a steep edge, and a point with its region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.aliases import Array

# Vermilion stands out against every colour of the surface.
POINT_COLOUR = "#D55E00"


@dataclass(frozen=True, eq=False)
class SurfacePoint:
    """TCF 1, 2 and 3, and the mesh (n, n, 3) of their region if there is one."""

    tcfs: Array
    name: str
    mesh: Array | None
    region_name: str


def on_surface_axes(tcfs: Array) -> tuple[Array, Array, Array]:
    """The surface has TCF 2 as its height."""
    return tcfs[..., 0], tcfs[..., 2], tcfs[..., 1]


def split_last_step(grid: Array, heights: Array) -> tuple[Array, Array]:
    """The same surface with its last step in strips, and at most 101 nodes a side.

    A good marker's surface drops to 0 within that step, and one facet would paint the drop as a dark wall.
    """
    last = len(grid) - 1
    body = np.linspace(0, last - 1, min(last, 89)).round()
    nodes = np.union1d(body, np.linspace(last - 1, last, 13))
    # Linear interpolation from the grid to the new nodes, as a matrix.
    weights = np.maximum(1 - np.abs(nodes[:, None] - np.arange(len(grid))), 0)
    return weights @ grid, weights @ heights @ weights.T


def mark_point(ax: Any, point: SurfacePoint) -> None:
    """Add the point, and any region, to the axes of a surface."""
    x, y, z = on_surface_axes(point.tcfs[None])
    if point.mesh is not None:
        mesh = on_surface_axes(point.mesh)
        ax.plot_surface(*mesh, color="white", alpha=0.2, linewidth=0, shade=False, zorder=1)
        wires = {"rcount": 8, "ccount": 8, "linewidth": 0.7, "zorder": 2}
        ax.plot_wireframe(*mesh, color=POINT_COLOUR, label=point.region_name, gid="region", **wires)
    # A line down to the floor places the point in depth.
    ax.plot(np.r_[x, x], np.r_[y, y], np.r_[0, z], color="black", linewidth=0.8, linestyle=":", zorder=2)
    ax.plot(x, y, z, "o", color="black", markeredgecolor="white", label=point.name, gid="tcfs", zorder=3)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize="small")
