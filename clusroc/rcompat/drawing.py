"""The arguments of ClusROC's plots, applied to clusroc's figures."""

import math
import os
import re
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from clusroc.arguments import check_count, check_numbers
from clusroc.errors import InputError
from clusroc.wording import count

FileName: TypeAlias = str | os.PathLike[str] | None

_POINTS_PER_GGPLOT_UNIT = 72.27 / 25.4 * 0.75
_GGPLOT_STROKE_POINTS = 0.7


def save(figure: Any, file_name: FileName) -> Any:
    """Return the figure, saved if there is a name. One without an image's suffix gets ``.png``."""
    if file_name is None:
        return figure
    if isinstance(file_name, str | os.PathLike):
        file_name = os.path.expanduser(file_name)
        if Path(file_name).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            file_name += ".png"
    figure.figure.savefig(file_name, dpi=150)  # a subfigure is saved with its parent
    return figure


class ThresholdPlotStyle:
    """R's arguments for the plot of thresholds. They are checked before anything is drawn."""

    def __init__(
        self,
        n_points: int,
        colors: Any,
        xlims: Any,
        ylims: Any,
        size_point: Any,
        size_path: Any,
        names_labels: Any,
        nrow_legend: Any,
    ) -> None:
        self._colours = None
        if colors is not None:
            self._colours = [_colour(colour) for colour in _per_point("colors", colors, n_points)]
        self._limits = {}
        if xlims is not None:
            self._limits["xlim"] = check_numbers("xlims", xlims, 2, "(200, 1500)")
        if ylims is not None:
            self._limits["ylim"] = check_numbers("ylims", ylims, 2, "(200, 1500)")
        self._pair_style = _size("size_point", size_point, "markersize", _GGPLOT_STROKE_POINTS)
        self._region_style = _size("size_path", size_path, "linewidth")
        names = [] if names_labels is None else np.ravel(names_labels).tolist()
        self._title = names[0] if len(names) == 1 else None
        self._names = _per_point("names_labels", names, n_points) if len(names) > 1 else None
        self._n_rows = None if nrow_legend is None else check_count("nrow_legend", nrow_legend, 1, 1000)

    def apply(self, figure: Any) -> None:
        for ax in figure.axes:
            ax.set(**self._limits)
            self._restyle(ax)
        self._redo_legend(figure)

    def _restyle(self, ax: Any) -> None:
        """Each pair is drawn before its region, if it has one, and the fills follow the regions' order."""
        point = -1
        fills = iter(ax.patches)
        for line in ax.lines:
            role = line.get_gid()
            if role == "diagonal":
                line.set_data(ax.get_xlim(), ax.get_xlim())
            elif role == "pair":
                point += 1
                line.set(**self._pair_style)
                self._paint(line, point)
            elif role == "region":
                line.set(**self._region_style)
                self._paint(line, point)
                self._paint(next(fills, None), point)

    def _paint(self, artist: Any, point: int) -> None:
        if artist is not None and self._colours is not None:
            artist.set_color(self._colours[point])

    def _redo_legend(self, figure: Any) -> None:
        from clusroc.figures.parts import add_legend, legend_label, literal

        ax = figure.axes[-1]
        pairs = [line for line in ax.lines if line.get_gid() == "pair"]
        for line, name in zip(pairs, self._names or (), strict=False):
            line.set_label(legend_label(name))
        if ax.get_legend() is None:
            return
        guides = [handle for handle in ax.get_legend().legend_handles if handle.get_linestyle() != "None"]
        add_legend(ax, beside=True, guides=guides)
        legend = ax.get_legend()
        if self._title is not None:
            legend.set_title(" ".join([literal(self._title), legend.get_title().get_text()]).strip())
        if self._n_rows is not None:
            legend.remove()
            figure.legend(
                handles=legend.legend_handles,
                title=legend.get_title().get_text(),
                ncols=math.ceil(len(legend.legend_handles) / self._n_rows),
                loc="outside lower center" if figure.figure.get_constrained_layout() else "lower center",
                frameon=False,
                fontsize="small",
                title_fontsize="small",
            )


def _per_point(name: str, values: Any, n_points: int) -> list[Any]:
    values = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if len(values) < n_points:
        raise InputError(
            f"{name} has {len(values)} for {count(n_points, 'row')} of newdata. Give one for each."
        )
    return values


def _colour(colour: Any) -> Any:
    """As matplotlib knows it. R's "grey0" to "grey100" become shades."""
    from matplotlib.colors import is_color_like

    grey = re.fullmatch(r"gr[ae]y(\d\d?|100)", colour) if isinstance(colour, str) else None
    if grey:
        return str(int(grey[1]) / 100)
    if not is_color_like(colour):
        raise InputError(f"{colour!r} is not a colour here. Use a name such as 'forestgreen', or '#228B22'.")
    return colour


def _size(name: str, size: Any, setting: str, extra: float = 0) -> dict[str, float]:
    """A size in ggplot2's units, as the matplotlib ``setting`` in points."""
    if size is None:
        return {}
    if not isinstance(size, Real) or not 0 <= float(size) < math.inf:
        raise InputError(f"{name} must be a size such as 0.5, not {size!r}.")
    return {setting: float(size) * _POINTS_PER_GGPLOT_UNIT + extra}
