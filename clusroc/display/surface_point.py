"""A pair of thresholds on the ROC surface: its TCFs and their confidence region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc._types import Array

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


def mark_point(ax: Any, point: SurfacePoint) -> None:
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
