"""A diagram of the participant flow, from the rows that were read to the classes that were analysed."""

from collections.abc import Mapping, Sequence
from typing import Any

from clusroc.figures.parts import flat_axes, wrapped

_BOX = {"boxstyle": "square,pad=0.45", "facecolor": "white", "edgecolor": "black", "linewidth": 0.6}
_LINE = {"color": "black", "linewidth": 0.6}
# The heights of the diagram's rows, and the letters that fit across it.
_READ = 0.92
_LEFT_OUT = 0.72
_ANALYSED = 0.5
_FORK = 0.33
_CLASSES = 0.26
_LETTERS_ACROSS = 52


def plot_flow(
    read: str, left_out: Sequence[str], analysed: str, class_sizes: Mapping[str, int], ax: Any = None
) -> Any:
    """Boxes from the top: what was read, beside it what was left out, what was analysed, and each class."""
    ax = flat_axes(ax, (3.5, 1.7))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    stem = 0.28 if left_out else 0.5
    ax.plot([stem, stem], [_READ, _FORK], **_LINE)
    _box(ax, stem, _READ, wrapped(read, 32, 2))
    _box(ax, stem, _ANALYSED, wrapped(analysed, 32, 2))
    if left_out:
        ax.plot([stem, 0.6], [_LEFT_OUT, _LEFT_OUT], **_LINE)
        reasons = [wrapped(reason, 26, 2) for reason in left_out]
        _box(ax, 0.6, _LEFT_OUT, "\n".join(["Left out:", *reasons]), ha="left")

    n_classes = len(class_sizes)
    places = [(position + 0.5) / n_classes for position in range(n_classes)]
    ax.plot([min(stem, places[0]), places[-1]], [_FORK, _FORK], **_LINE)
    letters = _LETTERS_ACROSS // n_classes - 2
    size = 7 if n_classes <= 5 else 5
    for place, (name, n_rows) in zip(places, class_sizes.items(), strict=True):
        ax.plot([place, place], [_FORK, _CLASSES], **_LINE)
        _box(ax, place, _CLASSES, f"{n_rows:,}\n{wrapped(name, max(letters, 8), 3)}", va="top", size=size)
    return ax


def _box(
    ax: Any, x: float, y: float, text: str, ha: str = "center", va: str = "center", size: int = 7
) -> None:
    ax.text(x, y, text, ha=ha, va=va, fontsize=size, bbox=_BOX)
