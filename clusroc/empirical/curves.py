"""The empirical ROC curve and ROC surface."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.empirical.accuracy import Accuracy
from clusroc.empirical.fixed_rates import FixedRates
from clusroc.empirical.method import HumEstimator
from clusroc.empirical.reading import read_marker
from clusroc.empirical.scale import rule_text, shown_cuts
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_SURFACE_NODES_PER_SIDE, batch_slices
from clusroc.results.base import Result, read_only
from clusroc.results.number import chosen_level
from clusroc.results.table import format_number

_BAND_POINTS_AT_ONCE = 100


class RocCurve(Result):
    """An empirical ROC curve. ``to_frame()`` has ``threshold``, ``sensitivity`` and ``specificity``.

    Attributes
    ----------
    auc : Accuracy
        The area under the curve, with its SE.
    notes : tuple of str
    """

    _exact = ("threshold",)
    auc: Accuracy = read_only("_auc")

    def __init__(self, auc: Accuracy, notes: Notes) -> None:
        self._auc, ordering, study = auc, auc._score.ordering, auc._score.study
        negative, positive = cumulative_shares(study.counts)
        frame = pd.DataFrame(
            {
                "threshold": shown_cuts(ordering, slice(None)),
                "sensitivity": 1 - positive,
                "specificity": negative,
            }
        )
        facts = [*ordering.facts(), ("Rule", rule_text(ordering, ["threshold"])), ("AUC", _summary(auc))]
        super().__init__(f"Empirical ROC curve of {study.marker_name}", frame, facts, notes)

    def band(self, specificity: Any = None, *, level: float | None = None) -> pd.DataFrame:
        """The curve's ``sensitivity`` at each ``specificity``, with pointwise ``ci_low`` and ``ci_high``.

        The limits allow for the clusters, and for the threshold of each specificity being estimated.

        Parameters
        ----------
        specificity : float or list of float, optional
            By default 0.01, 0.02, ... 0.99.
        level : float, optional
            By default the level that the curve was made with.
        """
        wanted = np.arange(1, 100) / 100 if specificity is None else np.ravel(specificity)
        targets = np.array([check_fraction("specificity", value, 0.9) for value in wanted.tolist()])
        level, parts = chosen_level(level, self._auc._level), [np.empty((0, 4))]
        for part in batch_slices(len(targets), _BAND_POINTS_AT_ONCE):
            fixed = np.zeros(len(targets[part]), dtype=int)
            points = FixedRates(self._auc._score.study, fixed, targets[part], True, interpolate=True)
            parts.append(np.column_stack([targets[part], points.rates[1], *points.free_limits(level)]))
        return pd.DataFrame(np.vstack(parts), columns=["specificity", "sensitivity", "ci_low", "ci_high"])

    def plot(self, ax: Any = None, *, label: str | None = None, band: bool = False) -> Any:
        """Draw the curve and return the axes. Pass them to another curve's ``plot`` to overlay it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        label : str, optional
            The name in the legend; by default the marker's.
        band : bool, default False
            Whether to shade the pointwise confidence band.
        """
        from clusroc.figures.curves import plot_roc_curve

        name = self._auc._score.study.marker_name if label is None else label
        return plot_roc_curve(
            1 - self._keys["specificity"].to_numpy(),
            self._keys["sensitivity"].to_numpy(),
            self._auc.class_order,
            label=f"{name}: AUC {self._auc.estimate:.3f}",
            band=self.band() if band else None,
            ax=ax,
        )


class RocSurface(Result):
    """An empirical ROC surface. ``to_frame()`` has ``tcf1``, ``tcf3`` and ``tcf2``, a row per grid node.

    Attributes
    ----------
    vus : Accuracy
        The volume under the surface, with its SE.
    notes : tuple of str
    """

    _exact = ()
    vus: Accuracy = read_only("_vus")

    def __init__(self, vus: Accuracy, grid: Array, notes: Notes) -> None:
        self._vus, self._side, study = vus, len(grid), vus._score.study
        low, middle, high = study.counts
        tcf2 = 1 - _given_up(low, middle, grid)[:, None] - _given_up(high[::-1], middle[::-1], grid)
        tcf1, tcf3 = np.meshgrid(grid, grid, indexing="ij")
        frame = pd.DataFrame({"tcf1": tcf1.ravel(), "tcf3": tcf3.ravel(), "tcf2": tcf2.clip(0, 1).ravel()})
        facts = [*vus._score.ordering.facts(), ("VUS", _summary(vus))]
        super().__init__(f"Empirical ROC surface of {study.marker_name}", frame, facts, notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the surface, on 3-D axes if given, and return the axes."""
        from clusroc.figures.surface import plot_surface

        tcf1, tcf3, tcf2 = self._keys.to_numpy().T.reshape(3, self._side, self._side)
        title = f"{self._title} (VUS {self._vus.estimate:.3f})"
        return plot_surface(tcf1, tcf3, tcf2, self._vus.class_order, title=title, ax=ax)


def roc_curve(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str = "higher",
    level: float = 0.95,
    missing: str = "drop",
) -> RocCurve:
    """The ROC curve of two classes. Equal values form one step, a diagonal one if both classes have it.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, level, missing
        As in `auc`. Clusters affect the AUC's SE and the band only.
    direction : {"higher", "lower"}, default "higher"
        "lower" for a marker that falls along ``order``: a subject is then positive below a threshold.

    Returns
    -------
    RocCurve
    """
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing, n_classes=2)
    return RocCurve(
        Accuracy(HumEstimator().score(study, order, direction), notes, level, HumEstimator().facts()), notes
    )


def roc_surface(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    step: float = 0.01,
    level: float = 0.95,
    missing: str = "drop",
) -> RocSurface:
    """The ROC surface of three classes: the largest TCF 2 that goes with each TCF 1 and TCF 3.

    It slopes across tied values as the ROC curve does, so its volume is the VUS with ties split.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, level, missing
        As in `vus`. Clusters affect the VUS's SE only.
    step : float, default 0.01
        The grid's spacing, made finer if it does not divide 1.

    Returns
    -------
    RocSurface
    """
    finest = 1 / (MAX_SURFACE_NODES_PER_SIDE - 1)
    if check_fraction("step", step, 0.01) < finest:
        raise InputError(f"step must be at least {finest:g}, not {step!r}: the grid would be too large.")
    grid = np.linspace(0, 1, int(np.ceil(round(1 / step, 9))) + 1)
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing, n_classes=3)
    return RocSurface(
        Accuracy(HumEstimator().score(study, order), notes, level, HumEstimator().facts()), grid, notes
    )


def _given_up(outer: Array, middle: Array, fractions: Array) -> Array:
    """The share of the middle class that a threshold passes before it has each fraction of an outer class."""
    reached = np.round(np.cumsum(outer), 6)
    # 0.07 × 100 exceeds 7 by rounding, and would ask for an eighth subject.
    wanted = np.minimum(np.round(fractions * reached[-1], 6), reached[-1])
    at = np.searchsorted(reached, wanted)
    unneeded = np.minimum((reached[at] - wanted) / np.where(outer[at] > 0, outer[at], 1), 1)
    return np.where(wanted > 0, np.cumsum(middle)[at] - unneeded * middle[at], 0) / middle.sum()


def _summary(accuracy: Accuracy) -> str:
    return f"{format_number(accuracy.estimate)} (SE {format_number(accuracy.se)})"
