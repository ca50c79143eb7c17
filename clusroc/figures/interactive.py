"""The ROC surface as a plotly figure, which can be rotated."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import import_extra
from clusroc.figures.parts import SURFACE_COLOURS, evenly
from clusroc.figures.surface_point import POINT_COLOUR, SurfacePoint, on_surface_axes
from clusroc.results.table import printable
from clusroc.wording import label_text

# A notebook stores every node.
_MOST_NODES_PER_SIDE = 201
_HOVER = "TCF 1: %{x:.3f}<br>TCF 2: %{z:.3f}<br>TCF 3: %{y:.3f}<extra></extra>"


def interactive_surface(
    grid: Array,
    heights: Array,
    class_names: Sequence[Any],
    *,
    title: Sequence[str],
    point: SurfacePoint | None,
) -> Any:
    """``heights`` is TCF 2, indexed by TCF 1 and TCF 3."""
    go = import_extra("plotly.graph_objects", "plotly", "A surface that can be rotated")
    kept = evenly(len(grid), _MOST_NODES_PER_SIDE)
    colours = {"colorscale": SURFACE_COLOURS, "cmin": 0, "cmax": 1, "showscale": False}
    # plotly takes the rows of z along y.
    nodes = {"x": grid[kept], "y": grid[kept], "z": heights[np.ix_(kept, kept)].T}
    figure = go.Figure(go.Surface(**nodes, **colours, name="ROC surface", hovertemplate=_HOVER))
    if point is not None:
        figure.add_scatter3d(
            **_coordinates(point.tcfs[None]),
            mode="markers",
            marker={"color": "black", "size": 7},
            name=_inert(point.name),
            hovertemplate=_HOVER,
        )
        if point.mesh is not None:
            figure.add_surface(
                **_coordinates(point.mesh),
                colorscale=[[0, POINT_COLOUR], [1, POINT_COLOUR]],
                opacity=0.45,
                showscale=False,
                showlegend=True,
                name=_inert(point.region_name),
                hoverinfo="skip",
            )
    scene: dict[str, Any] = {
        f"{axis}axis": {
            # The titles of 3-D axes take one line only.
            "title": {"text": _inert(f"TCF {position + 1}: {label_text(class_names[position])}", 30, 1)},
            "range": [0, 1],
        }
        for position, axis in enumerate("xzy")
    }
    camera = {"eye": {"x": 1.6, "y": 1.35, "z": 0.8}, "center": {"z": -0.15}}
    return figure.update_layout(
        title={"text": "<br>".join(_inert(line) for line in title if line), "x": 0.5, "font": {"size": 15}},
        scene=scene | {"aspectmode": "cube", "camera": camera},
        legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": 0},
        margin={"l": 0, "r": 0, "b": 0, "t": 70},
        height=620,
        template="plotly_white",
    )


def _coordinates(tcfs: Array) -> dict[str, Array]:
    return dict(zip("xyz", on_surface_axes(tcfs), strict=True))


def _inert(text: str, width: int = 80, most_lines: int = 2) -> str:
    """plotly reads some HTML tags, and gives text between dollar signs to MathJax."""
    lines = textwrap.wrap(printable(text), width, max_lines=most_lines, placeholder="…")
    return "<br>".join(escape(line, quote=False).replace("$", "&#36;") for line in lines)
