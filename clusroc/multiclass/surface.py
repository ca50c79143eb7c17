"""The ROC surface of three class probabilities."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_count
from clusroc.errors import Notes
from clusroc.limits import MAX_SURFACE_NODES_PER_SIDE
from clusroc.multiclass.definitions import require_three
from clusroc.multiclass.probabilities import read_sources
from clusroc.results.base import Result, read_only
from clusroc.variables.labels import order_positions
from clusroc.wording import label_text


class RocSurface(Result):
    """The true class fractions of a two-step rule, over its two thresholds.

    ``to_frame()`` has ``threshold1 threshold2 tcf1 tcf2 tcf3``, a row per pair of thresholds.

    Attributes
    ----------
    class_order : tuple
        The classes, in the order in which the rule considers them.
    notes : tuple of str
    """

    _exact = ()
    class_order: tuple[Any, ...] = read_only("_labels")

    def __init__(
        self, grids: dict[str, Array], labels: Sequence[Any], facts: list[tuple[str, str]], notes: Notes
    ) -> None:
        self._grids = dict(zip(grids, np.broadcast_arrays(*grids.values()), strict=True))
        self._labels = tuple(labels)
        first, second, third = map(label_text, labels)
        rule = f"{first} if P({first}) > threshold1, else {second} if P({second}) > threshold2, else {third}"
        frame = pd.DataFrame({name: grid.ravel() for name, grid in self._grids.items()})
        super().__init__("ROC surface from class probabilities", frame, [*facts, ("Rule", rule)], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the surface, on 3-D axes if given, and return the axes."""
        from clusroc.figures.surface import plot_surface

        tcf1, tcf2, tcf3 = (self._grids[f"tcf{number}"] for number in (1, 2, 3))
        return plot_surface(tcf1, tcf3, tcf2, self._labels, title=self._title, ax=ax)


def roc_surface(
    classes: Any,
    probabilities: Any,
    *,
    order: Iterable[Any] | None = None,
    n_thresholds: int = 101,
    missing: str = "drop",
) -> RocSurface:
    """The ROC surface of the rule: class 1 if p₁ > c₁, else class 2 if p₂ > c₂, else class 3.

    Parameters
    ----------
    classes, probabilities, missing
        As in `hum`, for three classes.
    order : list, optional
        Which class is 1, 2 and 3; by default in category order, or else sorted.
    n_thresholds : int, default 101
        The most values of each threshold. They are quantiles of the probabilities, or all the distinct
        ones if those are fewer, after a first of −inf that everyone passes.

    Returns
    -------
    RocSurface
    """
    most, notes = check_count("n_thresholds", n_thresholds, 3, MAX_SURFACE_NODES_PER_SIDE), Notes()
    study, [source] = read_sources(classes, [probabilities], None, missing, notes)
    require_three(study.class_labels, "An ROC surface")
    positions = [0, 1, 2] if order is None else order_positions(order, study.class_labels, "classes")
    columns = source.probabilities.T[positions[:2]]
    cuts = [_thresholds(column, 1 / study.class_sizes[study.classes], most) for column in columns]
    first, second, third = (_not_above(columns[:, study.classes == code], cuts) for code in positions)
    grids = {
        "threshold1": cuts[0][:, None],
        "threshold2": cuts[1],
        "tcf1": 1 - first[:, -1:],
        "tcf2": second[:, -1:] - second,
        "tcf3": third,
    }
    notes.add("The surface depends on the order of the classes, and the volume under it is not the HUM.")
    return RocSurface(grids, [study.class_labels[code] for code in positions], study.facts()[:1], notes)


def _thresholds(values: Array, weights: Array, most: int) -> Array:
    """Classes weigh alike in the quantiles, or a rare one would be passed in a few steps."""
    cuts = np.unique(values)
    if len(cuts) >= most:
        inner = np.quantile(values, np.linspace(0, 1, most)[1:-1], weights=weights, method="inverted_cdf")
        cuts = np.union1d(inner, cuts[-1])
    return np.r_[-np.inf, cuts]


def _not_above(columns: Array, cuts: list[Array]) -> Array:
    """The share of subjects with both probabilities at or below each pair of thresholds."""
    counts = np.zeros([len(cut) for cut in cuts])
    np.add.at(counts, tuple(map(np.searchsorted, cuts, columns)), 1)
    return counts.cumsum(axis=0).cumsum(axis=1) / columns.shape[1]
