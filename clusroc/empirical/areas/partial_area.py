"""The area under part of the ROC curve."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import partial_placements
from clusroc.arguments import check_flag, check_numbers
from clusroc.data.study import Study
from clusroc.empirical.ordering import HIGHER_UNLESS_CHOSEN, Ordering, clinical_order
from clusroc.empirical.reading import StudyArguments, read_study
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import (
    counted_df,
    effective_class_units,
    leverage_factors,
    standard_error,
    warn_of_weak_se,
)
from clusroc.inference.proportions import share_interval
from clusroc.results.base import read_only
from clusroc.results.number import Estimate
from clusroc.results.table import Table


class RateRange(NamedTuple):
    """``rate`` is "specificity" or "sensitivity"."""

    rate: str
    low: float
    high: float


class MeanHeight(NamedTuple):
    """The mean of the other rate over a `RateRange`: the partial area, as a share of the largest possible."""

    estimate: float
    se: float
    df: float


class PartialAuc(Estimate):
    """A partial AUC. Its interval is on the logit scale of its share of the largest possible area.

    Attributes
    ----------
    estimate, se, df : float
    standardized : PartialAuc
        McClish's form, in which a useless marker scores 1/2 and a perfect one 1.
    class_order : tuple
    direction : {"higher", "lower"}
    notes : tuple of str
    """

    class_order: tuple[Any, ...] = read_only("_ordering.study.class_labels")
    direction: str = read_only("_ordering.direction")

    def __init__(
        self,
        ordering: Ordering,
        over: RateRange,
        height: MeanHeight,
        notes: Notes,
        level: float,
        *,
        standardized: bool = False,
    ) -> None:
        self._ordering = ordering
        self._over = over
        self._height = height
        self._is_standardized = standardized
        width = over.high - over.low
        useless_height = 1 - (over.low + over.high) / 2
        # Both forms are linear in the mean height h: the area is width·h, and McClish's form is
        # (1 + (h − useless)/(1 − useless))/2.
        self._slope = 0.5 / (1 - useless_height) if standardized else width
        self._offset = 0.5 - self._slope * useless_height if standardized else 0.0
        super().__init__(
            "standardized partial AUC" if standardized else "partial AUC",
            self._offset + self._slope * height.estimate,
            title=f"Empirical partial AUC of {ordering.study.marker_name}",
            facts=[
                *ordering.facts(),
                ("Range", f"{over.rate} {over.low:g} to {over.high:g}"),
                ("A useless marker's area", f"{useless_height * width:.4g}, standardized 0.5"),
            ],
            notes=notes,
            level=level,
            df=height.df,
        )

    @property
    def standardized(self) -> "PartialAuc":
        return PartialAuc(
            self._ordering, self._over, self._height, self._notes, self._level, standardized=True
        )

    def _standard_error(self) -> float:
        return self._slope * self._height.se

    def _interval(self, level: float) -> tuple[float, float]:
        """The interval of the curve's mean height, which is a share, mapped linearly to the area."""
        height = self._height
        size = effective_class_units(self._ordering.study).min()
        of_height = share_interval(np.array(height.estimate), np.array(height.se), size, level, height.df)
        low, high = self._offset + self._slope * of_height
        return float(low), float(high)

    def _tables(self) -> list[Table]:
        [table] = super()._tables()
        if self._is_standardized:
            return [table]
        return [replace(table, frame=pd.concat([table.frame, self.standardized.to_frame()]))]


def partial_auc(
    classes: Any,
    marker: Any,
    *,
    specificity: tuple[float, float] = (0.9, 1),
    sensitivity: tuple[float, float] | None = None,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> PartialAuc:
    """The area under the ROC curve of two classes, over a range of specificity or of sensitivity.

    Parameters
    ----------
    classes, marker, data, order, direction, clusters, sample_weights, counts, small_sample, level, missing
        As in `operating_point`, for two classes. Ties are split, as on the curve.
    specificity : (float, float), default (0.9, 1)
    sensitivity : (float, float), optional
        In place of ``specificity``, for the area to the right of the curve over this range.

    Returns
    -------
    PartialAuc

    Examples
    --------
    >>> from clusroc import empirical
    >>> empirical.partial_auc([0, 0, 0, 0, 1, 1], [1, 2, 3, 5, 4, 6], specificity=(0.5, 1)).estimate
    0.375
    """
    over = _read_range("specificity", specificity)
    if sensitivity is not None:
        if (over.low, over.high) != (0.9, 1):
            raise InputError("Give a range of specificity or of sensitivity, not both.")
        over = _read_range("sensitivity", sensitivity)
    small_sample = check_flag("small_sample", small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=2)
    ordering = clinical_order(study, arguments.order, direction)
    ordering.announce_diseased(notes)
    height = _mean_height(ordering.study, over, small_sample)
    warn_of_weak_se(ordering.study, small_sample, notes)
    if height.se == 0:
        notes.warn(f"The SE is 0 in this sample, so the interval is a binomial one, over the {study.unit}s.")
    return PartialAuc(ordering, over, height, notes, level)


def _mean_height(study: Study, over: RateRange, small_sample: bool) -> MeanHeight:
    """The partial area over the range's width, with DeLong's SE from placements that count only within it."""
    if over.rate == "specificity":
        placements = partial_placements(study.counts, over.low, over.high)
        free_class = 1
    else:  # a range of sensitivity is one of specificity, with the classes swapped and the marker reversed
        placements = np.flip(partial_placements(np.flip(study.counts), over.low, over.high))
        free_class = 0
    class_means = np.sum(placements * study.counts, axis=1) / study.counts.sum(axis=1)
    deviations = placements[study.classes, study.ranks] - class_means[study.classes]
    influence = deviations * study.relative_weights / study.class_totals[study.classes]
    if small_sample:
        influence *= leverage_factors(study)
    return MeanHeight(
        estimate=float(class_means[free_class].round(14)),  # so that a perfect marker scores exactly 1
        se=standard_error(study, influence, 1),
        df=float(counted_df(study, np.eye(2), small_sample).min()),
    )


def _read_range(rate: str, limits: Any) -> RateRange:
    low, high = sorted(check_numbers(rate, limits, 2, "(0.9, 1)").tolist())
    if not 0 <= low < high <= 1:
        raise InputError(f"{rate} must be a range within 0 and 1, such as (0.9, 1), not {limits!r}.")
    return RateRange(rate, low, high)
