"""The empirical ROC curve and ROC surface."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.empirical.areas.accuracy import Accuracy, HumEstimator
from clusroc.empirical.cutoffs.fixed_rates import FixedRates
from clusroc.empirical.cutoffs.scale import rule_text, thresholds_at
from clusroc.empirical.ordering import HIGHER_UNLESS_CHOSEN
from clusroc.empirical.reading import StudyArguments, read_study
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
        The area under the curve, with its SE, and the curve's ``class_order`` and ``direction``.
    notes : tuple of str
    """

    _exact = ("threshold",)
    auc: Accuracy = read_only("_auc")

    def __init__(self, auc: Accuracy, notes: Notes) -> None:
        ordering = auc._score.ordering
        self._auc = auc
        self._study = ordering.study
        controls_below, cases_below = cumulative_shares(self._study.counts)
        frame = pd.DataFrame(
            {
                "threshold": thresholds_at(ordering, slice(None)),
                "sensitivity": 1 - cases_below,
                "specificity": controls_below,
            }
        )
        facts = [*ordering.facts(), ("Rule", rule_text(ordering, ["threshold"])), ("AUC", _with_se(auc))]
        super().__init__(f"Empirical ROC curve of {self._study.marker_name}", frame, facts, notes)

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
        level = chosen_level(level, self._auc._level)
        table = np.empty((len(targets), 4))
        for batch in batch_slices(len(targets), _BAND_POINTS_AT_ONCE):
            controls = np.zeros(len(targets[batch]), dtype=int)
            points = FixedRates(self._study, controls, targets[batch], small_sample=True, interpolate=True)
            table[batch] = np.column_stack([targets[batch], points.rates[1], *points.free_limits(level)])
        return pd.DataFrame(table, columns=["specificity", "sensitivity", "ci_low", "ci_high"])

    def plot(self, ax: Any = None, *, label: str | None = None, color: Any = None, band: bool = False) -> Any:
        """Draw the curve and return the axes. Pass them to another curve's ``plot`` to overlay it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        label : str, optional
            The name in the legend; by default the marker's.
        color : matplotlib colour, optional
            By default the next one of the palette.
        band : bool, default False
            Whether to shade the pointwise confidence band.
        """
        from clusroc.figures.curves import plot_roc_curve, without_notch

        name = self._study.marker_name if label is None else label
        return plot_roc_curve(
            1 - self._keys["specificity"].to_numpy(),
            self._keys["sensitivity"].to_numpy(),
            self._auc.class_order,
            label=f"{name}: AUC {self._auc.estimate:.3f}",
            color=color,
            band=without_notch(self.band()) if band else None,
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
        ordering = vus._score.ordering
        self._vus = vus
        self._nodes_per_side = len(grid)
        first, middle, last = ordering.study.counts
        lost_to_first = _middle_class_lost(first, middle, grid)
        lost_to_last = _middle_class_lost(last[::-1], middle[::-1], grid)
        tcf2 = np.clip(1 - lost_to_first[:, None] - lost_to_last, 0, 1)
        tcf1, tcf3 = np.meshgrid(grid, grid, indexing="ij")
        frame = pd.DataFrame({"tcf1": tcf1.ravel(), "tcf3": tcf3.ravel(), "tcf2": tcf2.ravel()})
        facts = [*ordering.facts(), ("VUS", _with_se(vus))]
        super().__init__(f"Empirical ROC surface of {ordering.study.marker_name}", frame, facts, notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the surface, on 3-D axes if given, and return the axes."""
        from clusroc.figures.surface import plot_surface

        tcf1, tcf3, tcf2 = self._keys.to_numpy().T.reshape(3, self._nodes_per_side, self._nodes_per_side)
        title = f"{self._title} (VUS {self._vus.estimate:.3f})"
        return plot_surface(tcf1, tcf3, tcf2, self._vus.class_order, title=title, ax=ax)


def roc_curve(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> RocCurve:
    """The ROC curve of two classes. Equal values form one step, a diagonal one if both classes have it.

    Parameters
    ----------
    classes, marker, data, order, clusters, sample_weights, counts, small_sample, level, missing
        As in `auc`. Clusters affect the AUC's SE and the band only.
    direction : {"higher", "lower", "auto"}, optional
        As in `hum`. With "lower", a subject is positive below a threshold.

    Returns
    -------
    RocCurve
    """
    estimator = HumEstimator(small_sample=small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=2)
    score = estimator.score(study, arguments.order, direction)
    score.ordering.announce_diseased(notes)
    return RocCurve(Accuracy(score, notes, level, estimator.facts()), notes)


def roc_surface(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    step: float = 0.01,
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> RocSurface:
    """The ROC surface of three classes: the largest TCF 2 that goes with each TCF 1 and TCF 3.

    It slopes across tied values as the ROC curve does, so its volume is the VUS with ties split.

    Parameters
    ----------
    classes, marker, data, order, direction, clusters, sample_weights, counts, small_sample, level, missing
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
    n_steps = math.ceil(round(1 / step, 9))
    estimator = HumEstimator(small_sample=small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=3)
    vus = Accuracy(estimator.score(study, arguments.order, direction), notes, level, estimator.facts())
    return RocSurface(vus, np.linspace(0, 1, n_steps + 1), notes)


def _middle_class_lost(outer: Array, middle: Array, outer_tcfs: Array) -> Array:
    """The share of the middle class that a threshold passes before an outer class has each TCF.

    ``outer`` and ``middle`` are counts by value, from the outer class's end. Within a tied value the
    threshold passes the same part of both classes.
    """
    passed = np.round(np.cumsum(outer), 6)
    # 0.07 × 100 exceeds 7 by rounding, and would ask for an eighth subject.
    needed = np.minimum(np.round(outer_tcfs * passed[-1], 6), passed[-1])
    last_value = np.searchsorted(passed, needed)
    at_last_value = np.where(outer[last_value] > 0, outer[last_value], 1)
    part_not_needed = np.minimum((passed[last_value] - needed) / at_last_value, 1)
    lost = np.cumsum(middle)[last_value] - part_not_needed * middle[last_value]
    return np.where(needed > 0, lost, 0) / middle.sum()


def _with_se(accuracy: Accuracy) -> str:
    return f"{format_number(accuracy.estimate)} (SE {format_number(accuracy.se)})"
