"""What is counted on a study's own rows, in its order of the classes, with no model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import criterion_name
from clusroc.accuracy.volume import chance, measure_name
from clusroc.aliases import Array
from clusroc.data.prevalence import read_prevalence
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import Study
from clusroc.empirical import Accuracy, OperatingPoint, RocCurve, TargetThresholds, Thresholds
from clusroc.errors import quietly
from clusroc.reporting.markers.units import as_measured, measured_units
from clusroc.reporting.settings import CutoffRequest, InferenceSettings

T = TypeVar("T")
DIRECTIONS = {1: "higher", -1: "lower"}
_MOST_CUTOFFS_LISTED = 2000


@dataclass(frozen=True, eq=False)
class Counts:
    """Each result is computed when it is first needed. ``sign`` is -1 for a marker that falls."""

    study: FormulaStudy
    sign: int
    settings: InferenceSettings
    request: CutoffRequest

    @property
    def measure(self) -> str:
        return measure_name(self.study.n_classes)

    @property
    def is_binary(self) -> bool:
        """A yes-or-no test of two classes."""
        return self.study.n_classes == len(self.study.distinct) == 2

    @property
    def prevalence(self) -> Array:
        """The shares of the classes in the population that predictive values are for."""
        stated = read_prevalence(self.request.prevalence, self.study.class_labels)
        return self.study.class_totals / self.study.n_rows if stated is None else stated

    @cached_property
    def accuracy(self) -> Accuracy:
        return self._accuracy(self.study, self.sign)

    @cached_property
    def large_sample_accuracy(self) -> Accuracy:
        """With the SE that the JSON and the CSV have always had."""
        with quietly():  # its warnings would repeat those of `accuracy`
            return _count(empirical.hum, self.study, self.sign, level=self.settings.level)

    @cached_property
    def reversed_accuracy(self) -> Accuracy | None:
        """The accuracy in the other direction, if the marker clearly runs that way."""
        if self.accuracy.estimate >= chance(self.study.n_classes):
            return None
        with quietly():
            other_way = self._accuracy(self.study, -self.sign)
        lower_limit, _ = other_way.conf_int()
        return other_way if lower_limit > other_way.chance or other_way.estimate == 1 else None

    @cached_property
    def neighbour_aucs(self) -> list[Accuracy]:
        """Of each two classes that meet at a cut."""
        with quietly():
            return [self._accuracy(pair, self.sign) for pair in self._neighbours()]

    def neighbour_curves(self, sign: int) -> list[RocCurve]:
        with quietly():
            return [_count(empirical.roc_curve, pair, sign) for pair in self._neighbours()]

    def accuracy_within(self, point: pd.Series) -> Accuracy | None:
        """Among the rows that have exactly these covariates, if they hold every class."""
        matches = [self.study.covariates[name].to_numpy() == value for name, value in point.items()]
        group = self.study.where(np.all(matches, axis=0))
        if group.n_classes < self.study.n_classes:
            return None
        with quietly():
            return self._accuracy(group, self.sign)

    @property
    def criterion(self) -> str:
        criteria = self.request.criteria or "GYI"
        return str(criterion_name(criteria if isinstance(criteria, str) else criteria[0]))

    @cached_property
    def best(self) -> Thresholds:
        return _count(empirical.optimal_thresholds, self.study, self.sign, criteria=self.criterion)

    @property
    def best_thresholds(self) -> list[Any]:
        if not self.is_binary:
            return self.best.to_frame()[threshold_columns(self.study)].iloc[0].tolist()
        if self.study.grades:
            return [self.study.grades[int(self.study.distinct[:: self.sign][0])]]
        return [float(self.study.distinct.mean())]

    @cached_property
    def tied_thresholds(self) -> list[list[Any]]:
        """Every set of thresholds that is as good as the best, that one included."""
        with quietly():
            ties = self.best.ties
        others = ties[threshold_columns(self.study)].to_numpy().tolist() if len(ties) else []
        return [self.best_thresholds, *others]

    @cached_property
    def best_point(self) -> OperatingPoint:
        return self.point_at(self.best_thresholds)

    def point_at(self, thresholds: Any) -> OperatingPoint:
        keywords = {"prevalence": self.request.prevalence, "level": self.settings.level}
        return _count(empirical.operating_point, self.study, self.sign, thresholds=thresholds, **keywords)

    @cached_property
    def targets(self) -> TargetThresholds | None:
        if not self.request.has_target or self.is_binary:
            return None
        keywords = self.request.target_keywords() | {"level": self.settings.level}
        return _count(empirical.target_thresholds, self.study, self.sign, **keywords)

    def cutoff_table(self) -> pd.DataFrame:
        """Every cut-off with its rates. A marker with very many values gets evenly spaced ones."""
        study = self.study
        keywords: dict[str, Any] = {"level": self.settings.level}
        if study.n_classes == 2:
            keywords["prevalence"] = self.request.prevalence
        if len(study.distinct) > _MOST_CUTOFFS_LISTED:
            positions = np.linspace(0, len(study.distinct) - 1, _MOST_CUTOFFS_LISTED).astype(int)
            keywords["thresholds"] = study.distinct[positions]
        with quietly():
            frame = _count(empirical.cutoff_table, study, self.sign, **keywords).to_frame()
        units = measured_units(study)
        if units is not None:
            frame.insert(0, f"cut-off ({units.column})", as_measured(frame["threshold"], study))
        return frame

    def _accuracy(self, study: Study, sign: int) -> Accuracy:
        return _count(empirical.hum, study, sign, small_sample=True, level=self.settings.level)

    def _neighbours(self) -> list[Study]:
        classes = self.study.classes
        cuts = range(self.study.n_classes - 1)
        return [self.study.where((classes == cut) | (classes == cut + 1)) for cut in cuts]


def threshold_columns(study: Study) -> list[str]:
    return [f"threshold{cut}" for cut in range(1, study.n_classes)]


def _count(measure: Callable[..., T], study: Study, sign: int, **keywords: Any) -> T:
    """Call a function of `clusroc.empirical` on rows that are already checked and in order."""
    marker = study.marker_column()
    # A count would take the order for the user's, and warn again of what the fit and the summary say.
    study = replace(study.without_marker(), is_order_explained=True)
    return measure(study, marker, order=study.class_labels, direction=DIRECTIONS[sign], **keywords)
