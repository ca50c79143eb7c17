"""What all figures share. Importing this loads matplotlib, so import figure modules where used."""

from typing import Any

import matplotlib.pyplot as plt

from clusroc.errors import InputError
from clusroc.wording import label_text

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
GUIDE_COLOUR = "#666666"
SURFACE_COLOURS = "viridis"


def literal(text: object) -> str:
    """Text from the data, safe from being read as mathtext."""
    return label_text(text).replace("$", r"\$")


def axes(ax: Any, *, size: tuple[float, float] = (6.0, 4.0), three_d: bool = False) -> Any:
    """The caller's axes, or new ones."""
    if ax is None:
        figure = plt.figure(figsize=size, layout="constrained")
        ax = figure.add_subplot(projection="3d" if three_d else None)
        if not three_d:
            ax.spines[["top", "right"]].set_visible(False)
    elif three_d and getattr(ax, "name", None) != "3d":
        raise InputError("A surface needs 3-D axes. Make them with figure.add_subplot(projection='3d').")
    return ax
