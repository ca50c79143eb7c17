"""The ROC surface of three class probabilities."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_count
from clusroc.errors import Notes
from clusroc.limits import MAX_SURFACE_NODES_PER_SIDE
from clusroc.multiclass.definitions import require_three_classes
from clusroc.multiclass.probabilities import ProbabilityArguments, read_probabilities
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

        grids = self._grids
        return plot_surface(
            grids["tcf1"], grids["tcf3"], grids["tcf2"], self._labels, title=self._title, ax=ax
        )


def roc_surface(
    classes: Any,
    probabilities: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    n_thresholds: int = 101,
    missing: str = "drop",
) -> RocSurface:
    """The ROC surface of the rule: class 1 if p₁ > c₁, else class 2 if p₂ > c₂, else class 3.

    Let F_k(c₁, c₂) be the share of class k with p₁ ≤ c₁ and p₂ ≤ c₂. The true class fractions are
    TCF₁ = 1 − F₁(c₁, ∞), TCF₂ = F₂(c₁, ∞) − F₂(c₁, c₂) and TCF₃ = F₃(c₁, c₂).

    Parameters
    ----------
    classes, probabilities, data, missing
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
    n_thresholds = check_count("n_thresholds", n_thresholds, 3, MAX_SURFACE_NODES_PER_SIDE)
    notes = Notes()
    arguments = ProbabilityArguments(classes, {"probabilities": probabilities}, data, None, missing)
    study, [given] = read_probabilities(arguments, notes)
    require_three_classes(study.class_labels, "An ROC surface")
    codes = [0, 1, 2] if order is None else order_positions(order, study.class_labels, "classes")
    p1 = given.probabilities[:, codes[0]]
    p2 = given.probabilities[:, codes[1]]
    # Classes weigh alike in the quantiles, or the thresholds would pass a rare class in a few steps.
    weights = 1 / study.class_sizes[study.classes]
    thresholds1 = _thresholds(p1, weights, n_thresholds)
    thresholds2 = _thresholds(p2, weights, n_thresholds)
    cdfs = []
    for code in codes:
        in_class = study.classes == code
        cdfs.append(_joint_cdf(p1[in_class], p2[in_class], thresholds1, thresholds2))
    # The last threshold is the largest probability, so the last column is F(c₁, ∞).
    grids = {
        "threshold1": thresholds1[:, None],
        "threshold2": thresholds2,
        "tcf1": 1 - cdfs[0][:, -1:],
        "tcf2": cdfs[1][:, -1:] - cdfs[1],
        "tcf3": cdfs[2],
    }
    notes.add("The surface depends on the order of the classes, and the volume under it is not the HUM.")
    return RocSurface(grids, [study.class_labels[code] for code in codes], study.facts()[:1], notes)


def _thresholds(values: Array, weights: Array, n_thresholds: int) -> Array:
    """−∞ and the distinct values; or, if those are too many, −∞, weighted quantiles and the largest value."""
    thresholds = np.unique(values)
    if len(thresholds) >= n_thresholds:
        shares = np.linspace(0, 1, n_thresholds)[1:-1]
        quantiles = np.quantile(values, shares, weights=weights, method="inverted_cdf")
        thresholds = np.union1d(quantiles, thresholds[-1])
    return np.r_[-np.inf, thresholds]


def _joint_cdf(p1: Array, p2: Array, thresholds1: Array, thresholds2: Array) -> Array:
    """The empirical distribution function F(c₁, c₂) = P(p₁ ≤ c₁, p₂ ≤ c₂) at each pair of thresholds."""
    counts = np.zeros((len(thresholds1), len(thresholds2)))
    cells = (np.searchsorted(thresholds1, p1), np.searchsorted(thresholds2, p2))
    np.add.at(counts, cells, 1)
    return counts.cumsum(axis=0).cumsum(axis=1) / len(p1)
