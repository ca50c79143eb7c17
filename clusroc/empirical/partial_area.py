"""The area under part of the ROC curve."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import partial_placements
from clusroc.aliases import Array
from clusroc.arguments import check_flag, check_numbers
from clusroc.empirical.ordering import Ordering, clinical_order
from clusroc.empirical.reading import read_marker
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import counted_df, leverage_factors, standard_error
from clusroc.inference.proportions import share_interval
from clusroc.results.number import Estimate
from clusroc.results.table import Table
from clusroc.variables.labels import effective_count


class PartialAuc(Estimate):
    """A partial AUC. Its interval is on the logit scale of its share of the largest possible area.

    Attributes
    ----------
    estimate, se, df : float
    standardized : PartialAuc
        McClish's form, in which a useless marker scores 1/2 and a perfect one 1.
    class_order : tuple
    notes : tuple of str
    """

    def __init__(
        self,
        ordering: Ordering,
        over: tuple[str, float, float],
        height: tuple[float, float, float],
        notes: Notes,
        level: float,
        *,
        standardized: bool = False,
    ) -> None:
        """``height`` is the curve's mean height over the range of a rate, with its SE and df."""
        (rate, low, high), study = over, ordering.study
        self._ordering, self._over, self._height, self._standardized = ordering, over, height, standardized
        useless = 1 - (low + high) / 2
        self._slope = 0.5 / (1 - useless) if standardized else high - low
        self._offset = 0.5 - self._slope * useless if standardized else 0.0
        super().__init__(
            "standardized partial AUC" if standardized else "partial AUC",
            self._offset + self._slope * height[0],
            title=f"Empirical partial AUC of {study.marker_name}",
            facts=[
                *ordering.facts(),
                ("Range", f"{rate} {low:g} to {high:g}"),
                ("A useless marker's area", f"{useless * (high - low):.4g}, standardized 0.5"),
            ],
            notes=notes,
            level=level,
            df=height[2],
        )

    @property
    def standardized(self) -> "PartialAuc":
        return PartialAuc(
            self._ordering, self._over, self._height, self._notes, self._level, standardized=True
        )

    @property
    def class_order(self) -> tuple[Any, ...]:
        return self._ordering.study.class_labels

    def _standard_error(self) -> float:
        return self._slope * self._height[1]

    def _interval(self, level: float) -> tuple[float, float]:
        study = self._ordering.study
        size = min(
            effective_count(np.bincount(study.units, study.relative_weights * (study.classes == code)))
            for code in range(2)
        )
        height, se = np.array(self._height[:2])
        low, high = self._offset + self._slope * share_interval(height, se, np.array(size), level, self._df)
        return float(low), float(high)

    def _tables(self) -> list[Table]:
        [table] = super()._tables()
        if self._standardized:
            return [table]
        return [replace(table, frame=pd.concat([table.frame, self.standardized.to_frame()]))]


def partial_auc(
    classes: Any,
    marker: Any,
    *,
    specificity: tuple[float, float] = (0.9, 1),
    sensitivity: tuple[float, float] | None = None,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str = "higher",
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> PartialAuc:
    """The area under the ROC curve of two classes, over a range of specificity or of sensitivity.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, direction, small_sample, level, missing
        As in `operating_point`. Ties are split, as on the curve.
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
    rate, limits = "specificity", _range("specificity", specificity)
    if sensitivity is not None:
        if limits != (0.9, 1):
            raise InputError("Give a range of specificity or of sensitivity, not both.")
        rate, limits = "sensitivity", _range("sensitivity", sensitivity)
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing, n_classes=2)
    ordering = clinical_order(study, order, direction)
    ordering.announce(notes)
    study = ordering.study
    # A range of sensitivity is one of specificity, with the classes swapped and the marker reversed.
    turned: Any = np.s_[::-1, ::-1] if sensitivity is not None else np.s_[:, :]
    heights: Array = partial_placements(study.counts[turned], *limits)[turned]
    means = np.sum(heights * study.counts, axis=1) / study.counts.sum(axis=1)
    influence = ((heights - means[:, None]) / study.class_totals[:, None])[study.classes, study.ranks]
    influence *= study.relative_weights * (
        leverage_factors(study) if check_flag("small_sample", small_sample) else 1
    )
    height = float(means[int(sensitivity is None)].round(14))
    se = standard_error(study, influence, 1)
    df = float(counted_df(study, np.eye(2), small_sample).min())
    if reason := study.why_no_se() or study.why_rough_se():
        notes.warn(reason)
    if se == 0:
        notes.warn(f"The SE is 0 in this sample, so the interval is a binomial one, over the {study.unit}s.")
    return PartialAuc(ordering, (rate, *limits), (height, se, df), notes, level)


def _range(name: str, limits: Any) -> tuple[float, float]:
    low, high = sorted(check_numbers(name, limits, 2, "(0.9, 1)").tolist())
    if not 0 <= low < high <= 1:
        raise InputError(f"{name} must be a range within 0 and 1, such as (0.9, 1), not {limits!r}.")
    return low, high
