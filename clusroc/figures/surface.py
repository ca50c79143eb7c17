"""The ROC surface as a 3-D figure."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.figures.fonts import with_fallback_fonts
from clusroc.figures.parts import SURFACE_COLOURS, literal

# More facets than this per side are slow to draw and too small to see.
_MOST_FACETS = 101
_LABEL_WIDTH = 34
_TITLE_WIDTH = 56
_TICKS = np.linspace(0, 1, 6)


@with_fallback_fonts
def plot_surface(
    tcf1: Array, tcf3: Array, tcf2: Array, class_names: Sequence[Any], *, title: str, ax: Any = None
) -> Any:
    """Draw 2-D grids as a surface with x = TCF 1, y = TCF 3 and z = TCF 2, and return the axes.

    ``class_names`` runs from class 1 to class 3. Whatever is added to the axes later is drawn in
    front of the surface, because matplotlib's depth sorting would hide a point that lies on it.
    """
    if ax is None:
        ax = plt.figure(figsize=(6.0, 5.4), layout="constrained").add_subplot(projection="3d")
    elif getattr(ax, "name", None) != "3d":
        raise InputError("A surface needs 3-D axes. Make them with figure.add_subplot(projection='3d').")
    ax.computed_zorder = False
    ax.plot_surface(
        tcf1,
        tcf3,
        tcf2,
        rcount=_MOST_FACETS,
        ccount=_MOST_FACETS,
        cmap=SURFACE_COLOURS,
        vmin=0,
        vmax=1,
        linewidth=0,
        antialiased=False,  # or hairline gaps show between the facets
        zorder=0.5,
    )
    # A coarse mesh shows the shape, also in greyscale.
    ax.plot_wireframe(
        tcf1, tcf3, tcf2, rcount=10, ccount=10, color="white", linewidth=0.5, alpha=0.6, zorder=0.6
    )
    extra_lines = 0
    for axis, position in ((ax.xaxis, 0), (ax.zaxis, 1), (ax.yaxis, 2)):
        label = textwrap.fill(f"TCF {position + 1}: {literal(class_names[position])}", _LABEL_WIDTH)
        extra_lines = max(extra_lines, label.count("\n"))
        axis.set_label_text(label)
        axis.labelpad = 8 + 6 * label.count("\n")
        axis.set_ticks(_TICKS)
        axis.set_pane_color((0, 0, 0, 0.03))
    ax.zaxis.set_rotate_label(False)
    ax.zaxis.label.set_rotation(90)
    ax.tick_params(labelsize="small", pad=4)
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1))
    lines = (textwrap.fill(line, _TITLE_WIDTH) for line in literal(title).splitlines())
    ax.set_title("\n".join(lines), y=0.98)
    # From the side of the perfect corner (1, 1, 1), where no part of the surface hides another.
    ax.view_init(elev=24, azim=40)
    # The layout makes no room for the labels of 3-D axes, so the box shrinks for long ones.
    ax.set_box_aspect((1, 1, 0.9), zoom=max(0.92 - 0.07 * extra_lines, 0.6))
    return ax
