"""What is counted on a study's own rows, in its order of the classes, with no model."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.analysis.checking.verdict import counted_accuracy
from clusroc.data.missing_codes import as_searched
from clusroc.data.prevalence import read_prevalence
from clusroc.data.regression import FormulaStudy
from clusroc.empirical.accuracy import Accuracy
from clusroc.empirical.curves import RocCurve
from clusroc.empirical.thresholds import Thresholds
from clusroc.errors import ClusrocWarning
from clusroc.figures.captions import unquoted
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds


class AdjacentCurve(NamedTuple):
    curve: RocCurve
    auc: Accuracy


@dataclass(frozen=True, eq=False)
class Counts:
    """``sign`` is -1 for a marker that falls along the classes."""

    study: FormulaStudy
    sign: int
    settings: InferenceSettings
    prevalence: Any = None

    @property
    def marker(self) -> str:
        return unquoted(self.study.marker_name)

    @property
    def measure(self) -> str:
        return measure_name(self.study.n_classes)

    @property
    def is_binary(self) -> bool:
        return self.study.n_classes == len(self.study.distinct) == 2

    @property
    def shares(self) -> Array:
        """Of the classes, in the population that predictive values are for."""
        stated = read_prevalence(self.prevalence, self.study.class_labels)
        return self.study.class_totals / self.study.n_rows if stated is None else stated

    @cached_property
    def hum(self) -> Accuracy:
        return counted_accuracy(self.study, self.sign, self.settings.level)

    @cached_property
    def large_sample_hum(self) -> Accuracy:
        """With the SE that the JSON and the CSV have always had."""
        design = self._design()
        design["order"] = design["order"][:: self.sign]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ClusrocWarning)  # they would repeat those of `hum`
            return empirical.hum(*self._columns(), **design, level=self.settings.level)

    @cached_property
    def best(self) -> Thresholds:
        """The thresholds with the largest Youden index."""
        return empirical.optimal_thresholds(
            *self._columns(), **self._design(), direction=self._direction, criteria="GYI"
        )

    @property
    def thresholds(self) -> list[Any]:
        if self.is_binary:
            return [self.study.grades[0] if self.study.grades else float(self.study.distinct.mean())]
        return (
            self.best.to_frame()[[f"threshold{i}" for i in range(1, self.study.n_classes)]].iloc[0].tolist()
        )

    def targets(self, wishes: CutoffRequest) -> TargetThresholds:
        classes, marker = self._columns()
        return empirical.target_thresholds(
            classes,
            marker,
            **self._design(),
            **wishes.target_keywords(),
            direction=self._direction,
            level=self.settings.level,
        )

    def neighbours(self, cut: int) -> AdjacentCurve:
        """Of the two classes that meet at a cut, counted from 0."""
        (classes, marker), design = self._columns(), self._design()
        rows = np.isin(self.study.classes, (cut, cut + 1))
        own = {
            name: design[name][rows] for name in ("clusters", "sample_weights") if design[name] is not None
        }
        own["level"], order = self.settings.level, design["order"][cut : cut + 2]
        pair = classes[rows], marker[rows]
        return AdjacentCurve(
            empirical.roc_curve(*pair, order=order, direction=self._direction, **own),
            empirical.auc(*pair, order=order[:: self.sign], small_sample=True, **own),
        )

    @cached_property
    def point(self) -> OperatingPoint:
        return empirical.operating_point(
            *self._columns(),
            self.thresholds,
            **self._design(),
            direction=self._direction,
            prevalence=self.prevalence,
            level=self.settings.level,
        )

    @property
    def _direction(self) -> str:
        return "higher" if self.sign > 0 else "lower"

    def _columns(self) -> tuple[pd.Series, pd.Series]:
        study = self.study
        classes, marker = np.array(study.class_labels, dtype=object)[study.classes], study.marker
        if study.grades:
            marker = pd.Categorical.from_codes(marker.astype(int), study.grades, ordered=True)
        return pd.Series(classes, name=study.class_column), as_searched(pd.Series(marker, name=self.marker))

    def _design(self) -> dict[str, Any]:
        study = self.study
        weights = None if study.weights is None else pd.Series(study.weights, name=study.weight_column)
        return {"order": study.class_labels, "clusters": study.clusters, "sample_weights": weights}
