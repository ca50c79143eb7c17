"""What all figures share. Importing this loads matplotlib, so import figure modules where used."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.results.table import printable
from clusroc.wording import label_text

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness. Its yellow,
# which is lost in grey, gives way to wine.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#882255")
GUIDE_COLOUR = "#666666"
SURFACE_COLOURS = "viridis"
# The style of a reference line, such as that of chance.
GUIDE: dict[str, Any] = {"color": GUIDE_COLOUR, "linewidth": 0.9, "linestyle": ":"}
# Beside colour, these keep series apart in greyscale.
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.")
# For more series than three. The tuples are (offset, lengths of dash and gap).
LINES = (*DASHES, ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 3)), (0, (8, 1, 2, 1)))
_MOST_LEGEND_ENTRIES = 12


def literal(text: object) -> str:
    """Text from the data, safe from being read as mathtext, and with control characters spelled out."""
    lines = label_text(text).split("\n")
    return "\n".join(printable(line).replace("$", r"\$") for line in lines)


def wrapped(text: object, width: int, most_lines: int = 3) -> str:
    """Text from the data in a few short lines. A longer one loses its middle, as names differ at the end."""
    text = label_text(text)
    n_wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    if n_wide:  # each takes the room of two Latin letters
        width = max(width * len(text) // (len(text) + n_wide), 2)
    lines = textwrap.wrap(text, width)
    if len(lines) > most_lines:
        ending = " ".join(lines)[1 - width :]
        lines = [*lines[: most_lines - 1], f"…{ending}"]
    return literal("\n".join(lines))


def heading(lines: Sequence[str], width: int = 64) -> str:
    """A title from its lines, less the empty ones."""
    return "\n".join(wrapped(line, width) for line in lines if line)


def flat_axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """The caller's 2-D axes, or new ones in a figure of ``size`` inches."""
    if ax is None:
        return panels(None, (1, 1), size)[1].item()
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. Leave it out for new ones."
        )
    return ax


def panels(figure: Any, shape: tuple[int, int], size: tuple[float, float], **sharing: Any) -> tuple[Any, Any]:
    """The caller's empty figure or a new one, and a 2-D array of axes in it."""
    if figure is None:
        figure = plt.figure(figsize=size, layout="constrained")
    elif not isinstance(figure, FigureBase) or figure.axes:
        raise InputError(
            "This plot has several panels, so figure must be an empty matplotlib Figure or SubFigure, such "
            "as plt.figure(layout='constrained'). Leave it out for a new one."
        )
    grid = figure.subplots(*shape, squeeze=False, **sharing)
    for ax in grid.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, grid


def series_styles(number: int, first: int = 0) -> list[dict[str, Any]]:
    """A colour and a marker for each series, after the ``first`` styles that the axes already use.

    Too many for the palette get a colour scale, in their order.
    """
    if number > len(MARKERS):
        scale = plt.get_cmap(SURFACE_COLOURS)
        return [{"color": scale(share), "marker": "o"} for share in np.linspace(0, 0.9, number)]
    positions = np.arange(first, first + number) % len(MARKERS)
    return [{"color": PALETTE[position], "marker": MARKERS[position]} for position in positions]


def draw_band(ax: Any, x: Any, low: Any, high: Any, color: Any) -> None:
    """Shade between confidence limits."""
    ax.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0, gid="band")


def legend_label(text: object, width: int = 30) -> str:
    """Text from the data as an entry of a legend."""
    label = wrapped(text, width, 5)
    # matplotlib leaves a label that starts with an underscore out of the legend.
    return f" {label}" if label.startswith("_") else label


def add_legend(
    ax: Any, *, beside: bool = False, guides: Sequence[Any] = (), most: int = _MOST_LEGEND_ENTRIES
) -> None:
    """Add a legend of the labelled artists, then ``guides``. A long one shows an even sample."""
    handles, _ = ax.get_legend_handles_labels()
    title = None
    if len(handles) > most:
        title = f"{most} of {len(handles):,} shown"
        handles = [handles[position] for position in evenly(len(handles), most)]
    handles += guides
    outside = beside or len(handles) > 4
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {"loc": "best"}
    if handles:
        ax.legend(
            handles=handles, title=title, frameon=False, fontsize="small", title_fontsize="small", **place
        )


def guide_entry(label: str, **style: Any) -> Line2D:
    """A legend entry for something that is not a series."""
    return Line2D([], [], label=label, **(GUIDE | style))


def evenly(size: int, most: int) -> Array:
    """At most ``most`` evenly spaced positions in ``range(size)``, with the first and the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def finite(values: Array) -> Array:
    """The values with NaN, which matplotlib skips, for an infinite value."""
    return np.where(np.isfinite(values), values, np.nan)


def remark(ax: Any, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(0.5, 0.7, text, transform=ax.transAxes, ha="center", color=GUIDE_COLOUR, fontsize="small")


def is_skewed(values: Array) -> bool:
    """Whether a long upper tail would squeeze most of a positive marker's values into a corner."""
    median, top = np.quantile(values, [0.5, 0.99])
    return bool(values.min() > 0 and top > 6 * median)


def use_log_scale(ax: Any, which: str) -> None:
    """Put the "x" or the "y" axis on a log scale, with plain numbers at its ticks."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 3) if high < 1000 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(f"{axis.get_label_text()} (log scale)")


def name_grades(axis: Any, grades: Sequence[Any]) -> None:
    """Label the positions 0, 1 and so on with the grades of an ordinal marker, if there are any."""
    if grades:
        axis.set_ticks(range(len(grades)), [wrapped(label_text(grade), 12) for grade in grades])
