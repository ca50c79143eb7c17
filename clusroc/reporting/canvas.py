"""Figures at the width of a journal's column, in a style of their own, and as files."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from clusroc.errors import ClusrocError, warn
from clusroc.messages import message_of
from clusroc.results.presentation import PrintedFigure
from clusroc.results.table import printable

_DOTS_PER_INCH = 400
_STYLE = {
    "font.size": 8,
    "lines.linewidth": 1.2,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.hashsalt": "clusroc",
}
# Without dates the same results give the same bytes. A Word file is compressed as a whole.
_SAVING: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 2}},
}
# The width of a line of the legend, and of the sample before each label.
_LEGEND_LETTERS = 62
_HANDLE_LETTERS = 9


class Drawing:
    """A figure, drawn when its first file is asked for. Its title is left to the caption."""

    def __init__(self, printed: PrintedFigure) -> None:
        self._printed = printed
        self._files: dict[str, bytes] = {}
        self._lacks_letters = False

    @cached_property
    def figure(self) -> Any:
        from matplotlib.figure import Figure

        from clusroc.figures.fonts import add_fallback_fonts

        with self._styled():
            figure = Figure((self._printed.width, self._printed.height), layout="constrained")
            try:
                self._printed.draw(figure)
            except ClusrocError as error:  # one figure must not cost the reader the whole report
                warn(f"The figure “{self._printed.title}” could not be drawn. ", *error.args)
                figure.clear()
                figure.text(0.5, 0.5, textwrap.fill(f"Not drawn. {error}", 55), ha="center", va="center")
            _remove_title(figure)
            _move_legends_below(figure)
            _clean_labels(figure)
            self._lacks_letters = bool(add_fallback_fonts(figure))
        return figure

    def content(self, kind: str) -> bytes:
        """As "svg", "pdf" or "png"."""
        if kind not in self._files:
            stream = io.BytesIO()
            figure = self.figure
            with self._styled():
                figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, **_SAVING[kind])
            figure.set_layout_engine("none")  # the layout is slow, and would shift between formats
            self._files[kind] = stream.getvalue()
        return self._files[kind]

    @contextmanager
    def _styled(self) -> Iterator[None]:
        """The user's own style could send labels to LaTeX, or draw white on white."""
        from matplotlib import rcParams, style

        # The user's fonts stay: they may be the only ones that have the labels' letters.
        fonts = {name: rcParams[name] for name in ("font.family", "font.sans-serif", "font.serif")}
        with style.context(["default", _STYLE, fonts]), warnings.catch_warnings(record=True) as caught:
            yield
        if self._lacks_letters:
            warn("The figures' font lacks some letters, which show as boxes.")
            # matplotlib says so for each letter, in a plain UserWarning.
            caught = [warning for warning in caught if warning.category is not UserWarning]
        for text in dict.fromkeys(message_of(warning.message) for warning in caught):
            warn(text)


def _remove_title(figure: Any) -> None:
    """Panels keep their own titles."""
    if figure.get_suptitle():
        figure.suptitle("").set_in_layout(False)
    if len(figure.axes) == 1:
        figure.axes[0].set_title("")


def _move_legends_below(figure: Any) -> None:
    """One legend for all the panels, where it covers no data."""
    handle_by_label: dict[str, Any] = {}
    for ax in figure.axes:
        legend = ax.get_legend()
        if legend is None:
            continue
        handles, labels = ax.get_legend_handles_labels()
        handle_by_label.update(zip(labels, handles, strict=True))
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
            handle_by_label.setdefault(text.get_text(), handle)
        legend.remove()
    if not handle_by_label:
        return
    labels = list(handle_by_label)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    most_columns = max(_LEGEND_LETTERS // (longest + _HANDLE_LETTERS), 1)
    n_rows = math.ceil(len(labels) / most_columns)
    figure.legend(
        handle_by_label.values(),
        labels,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / n_rows),
        frameon=False,
        fontsize=7,
        columnspacing=1.2,
        markerscale=1.5,
        handlelength=2.6,
    )
    lines_per_row = 1 + max(label.count("\n") for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.15 * n_rows * lines_per_row)


def _clean_labels(figure: Any) -> None:
    """Without a formula's backticks, and without control characters, which no SVG can hold."""
    from matplotlib.text import Text

    from clusroc.figures.captions import unquoted

    for text in figure.findobj(Text):
        lines = unquoted(text.get_text()).split("\n")
        text.set_text("\n".join(map(printable, lines)))
