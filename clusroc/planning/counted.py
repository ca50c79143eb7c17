"""A simulated study's counted HUM, rate or difference, as `clusroc.analyze` reports it.

The estimators are those of `clusroc.empirical` with ``small_sample=True``, without the checks of input.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.areas.score import counted_score
from clusroc.empirical.ordering import Ordering
from clusroc.inference.influence import counted_df, effective_class_units, leverage_factors, standard_error
from clusroc.inference.intervals import wald_interval
from clusroc.inference.proportions import share_interval, unseen_share
from clusroc.planning.studies import DrawnStudy

# The class among which each rate is counted.
CLASS_OF_RATE = {"specificity": 0, "sensitivity": 1}


class LinearisedEstimate(NamedTuple):
    """To first order, the estimate's error is the sum of the influences."""

    value: float
    influence: Array  # of each row of ``study``
    study: Study  # the rows that count: for a rate, those of its class
    is_counted: Array  # which of the drawn study's rows those are


@dataclass(frozen=True)
class CountedAnalysis:
    """``signs`` has an entry per marker, −1 if it falls with disease. For a rate, so has ``thresholds``."""

    measure: str  # "hum", "sensitivity" or "specificity"
    n_classes: int
    signs: tuple[int, ...]
    thresholds: tuple[float, ...]
    level: float
    has_clusters: bool
    studies_per_batch = 25

    @property
    def description(self) -> str:
        if self.measure != "hum":
            errors = "a linearised standard error" + (" for clusters" if self.has_clusters else "")
        elif self.has_clusters:
            errors = "the standard error for clusters (Obuchowski, 1997) corrected for a small sample"
        else:
            errors = "a nonparametric standard error (DeLong et al., 1988)"
        interval = "a Wald interval" if len(self.signs) == 2 else "an interval on the logit scale"
        return f"by counting, with {errors} and {interval}"

    def intervals(self, studies: Sequence[DrawnStudy], generator: np.random.Generator | None = None) -> Array:
        estimate, se, n_units, df = np.transpose([self._statistics(drawn) for drawn in studies])
        if len(self.signs) == 1:
            low, high = share_interval(estimate, se, n_units, self.level, df)
        else:
            unseen = unseen_share(n_units, self.level)
            exact = [estimate - unseen, estimate + unseen]
            low, high = np.where(se == 0, exact, wald_interval(estimate, se, self.level, df)).clip(-1, 1)
        return np.column_stack([estimate, low, high])

    def estimate(self, drawn: DrawnStudy) -> LinearisedEstimate | None:
        """Of the one marker, or of the first minus the second. None if the study lacks a class."""
        if self.measure == "hum":
            is_counted = np.ones(len(drawn.classes), dtype=bool)
            has_classes = np.bincount(drawn.classes, minlength=self.n_classes).all()
        else:
            is_counted = drawn.classes == CLASS_OF_RATE[self.measure]
            has_classes = is_counted.any()
        if not has_classes:
            return None
        study = self._as_study(drawn, is_counted)
        value, influence = self._of_marker(0, drawn.markers[0, is_counted], study)
        if len(self.signs) == 2:
            other_value, other_influence = self._of_marker(1, drawn.markers[1, is_counted], study)
            value -= other_value
            influence -= other_influence
        return LinearisedEstimate(value, influence, study, is_counted)

    def _statistics(self, drawn: DrawnStudy) -> tuple[float, float, float, float]:
        """The estimate, its SE, the effective units of the smallest class, and the degrees of freedom."""
        estimate = self.estimate(drawn)
        if estimate is None:
            return np.nan, np.nan, np.nan, np.nan
        study = estimate.study
        se = standard_error(study, estimate.influence * leverage_factors(study), scale=1e-3)
        df = counted_df(study, np.ones(study.n_classes), small_sample=True)
        return estimate.value, se, effective_class_units(study).min(), float(df)

    def _of_marker(self, position: int, marker: Array, study: Study) -> tuple[float, Array]:
        """The value and the influences. For a rate p these are w(x − p)/Σw, where x marks a right call."""
        sign = self.signs[position]
        if self.measure == "hum":
            score = counted_score(Ordering(study.with_marker("", sign * marker)), "split")
            return score.estimate, score.influence
        is_positive = sign * marker > sign * self.thresholds[position]
        is_right = is_positive if self.measure == "sensitivity" else ~is_positive
        rate = float(np.average(is_right, weights=study.relative_weights))
        return rate, study.relative_weights * (is_right - rate) / study.n_rows

    def _as_study(self, drawn: DrawnStudy, is_counted: Array) -> Study:
        classes = drawn.classes[is_counted]
        clusters = None
        n_clusters = 0
        if drawn.is_clustered:
            is_used = np.bincount(drawn.clusters[is_counted]) > 0
            clusters = (np.cumsum(is_used) - 1)[drawn.clusters[is_counted]]
            n_clusters = is_used.sum()
        return Study(
            index=pd.RangeIndex(len(classes)),
            classes=classes if self.measure == "hum" else np.zeros_like(classes),
            class_labels=tuple(range(self.n_classes if self.measure == "hum" else 1)),
            class_column=None,
            clusters=clusters,
            cluster_labels=tuple(range(n_clusters)),
            weights=None if drawn.weights is None else drawn.weights[is_counted],
        )
