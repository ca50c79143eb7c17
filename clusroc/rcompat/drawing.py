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
    if file_name is None:
        return figure
    if isinstance(file_name, str | os.PathLike):
        file_name = os.path.expanduser(file_name)
        if Path(file_name).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            file_name += ".png"
    figure.figure.savefig(file_name, dpi=150)  # a subfigure is saved with its parent
    return figure


class Look:
    """Of the thresholds' plot. The arguments are checked before anything is drawn."""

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
        self._colours = None if colors is None else [*map(_colour, _per_point("colors", colors, n_points))]
        self._limits = {
            name[:-1]: check_numbers(name, limits, 2, "(200, 1500)")
            for name, limits in (("xlims", xlims), ("ylims", ylims))
            if limits is not None
        }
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
        point, fills = -1, iter(ax.patches)
        for line in ax.lines:
            if (part := line.get_gid()) == "diagonal":
                line.set_data(ax.get_xlim(), ax.get_xlim())
            if part not in ("pair", "region"):
                continue
            point += part == "pair"
            line.set(**(self._pair_style if part == "pair" else self._region_style))
            if self._colours is not None:
                line.set_color(self._colours[point])
                if part == "region" and (fill := next(fills, None)) is not None:
                    fill.set_color(self._colours[point])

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
    from matplotlib.colors import is_color_like

    if isinstance(colour, str) and (grey := re.fullmatch(r"gr[ae]y(\d\d?|100)", colour)):
        return str(int(grey[1]) / 100)
    if not is_color_like(colour):
        raise InputError(f"{colour!r} is not a colour here. Use a name such as 'forestgreen', or '#228B22'.")
    return colour


def _size(name: str, size: Any, setting: str, extra: float = 0) -> dict[str, float]:
    if size is None:
        return {}
    if not isinstance(size, Real) or not 0 <= float(size) < math.inf:
        raise InputError(f"{name} must be a size such as 0.5, not {size!r}.")
    return {setting: float(size) * _POINTS_PER_GGPLOT_UNIT + extra}
