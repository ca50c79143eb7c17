"""Figures at the width of a journal's column, in a style of their own, and as files."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from clusroc.errors import warn
from clusroc.results.presentation import COLUMN_INCHES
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
# So that the same results give the same bytes.
_NO_DATES = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}
_LEGEND_LETTERS = 62


class Drawing:
    """``draw`` fills an empty figure. Its title belongs in the caption, and its legend goes below."""

    def __init__(self, draw: Callable[[Any], Any], height: float, width: float = COLUMN_INCHES) -> None:
        from matplotlib.figure import Figure

        with _styled():
            self._figure = figure = Figure((width, height), layout="constrained")
            draw(figure)
            _tidy(figure)
        self._files: dict[str, bytes] = {}

    @property
    def inches(self) -> float:
        return float(self._figure.get_figwidth())

    def content(self, kind: str) -> bytes:
        """As "svg", "pdf" or "png"."""
        if kind not in self._files:
            stream = io.BytesIO()
            with _styled():
                self._figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, metadata=_NO_DATES[kind])
            self._figure.set_layout_engine("none")  # the layout is slow, and would shift between formats
            self._files[kind] = stream.getvalue()
        return self._files[kind]


@contextmanager
def _styled() -> Iterator[None]:
    """The user's own style could send labels to LaTeX, or draw white on white."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        yield
    lacking = "The figures' font lacks some letters, which show as boxes."
    texts = (lacking if "missing from" in str(found.message) else str(found.message) for found in caught)
    for text in dict.fromkeys(texts):
        warn(text)


def _tidy(figure: Any) -> None:
    from matplotlib.text import Text

    from clusroc.figures.captions import unquoted

    if figure.get_suptitle():
        figure.suptitle("").set_in_layout(False)
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if len(figure.axes) == 1:
            ax.set_title("")
        if (legend := ax.get_legend()) is not None:
            entries |= zip(*ax.get_legend_handles_labels()[::-1], strict=True)
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                entries.setdefault(text.get_text(), handle)
            legend.remove()
    if entries:
        longest = max(len(line) for label in entries for line in label.split("\n"))
        n_rows = -(-len(entries) // max(_LEGEND_LETTERS // (longest + 9), 1))
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=-(-len(entries) // n_rows),
            frameon=False,
            fontsize=7,
            columnspacing=1.2,
            markerscale=1.5,
            handlelength=2.6,
        )
        n_lines = n_rows * (1 + max(label.count("\n") for label in entries))
        figure.set_figheight(figure.get_figheight() + 0.15 * n_lines)
    for text in figure.findobj(Text):
        text.set_text("\n".join(map(printable, unquoted(text.get_text()).split("\n"))))
