"""One marker of a study: its counts, any model, and the cut-offs that its report is about."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.description import describe
from clusroc.data.class_order import direction_remark
from clusroc.data.points import At
from clusroc.data.regression import FormulaStudy
from clusroc.errors import quietly
from clusroc.figures.captions import unquoted
from clusroc.reporting.markers.counted import Counts
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.points import crossed_points
from clusroc.reporting.markers.units import measured_name
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.results.operating import OperatingPoint

# In the mean share of the classes that is classified correctly.
_TOLERATED_LOSS = 0.05


class ChosenBy(Enum):
    """Who chose the cut-offs. A yes-or-no test has none to choose."""

    USER = auto()
    MODEL = auto()
    COUNTING = auto()
    NOBODY = auto()


class ReportedCutoffs(NamedTuple):
    """``thresholds`` are on the formula's scale, and None where each subject has their own."""

    chosen_by: ChosenBy
    thresholds: list[Any] | None
    counted: OperatingPoint


@dataclass(frozen=True, eq=False)
class Marker:
    """``remarks`` say what the front chose for the user.

    ``key`` tells it from the report's other markers in JSON and CSV, and ``name`` does so in words.
    """

    counts: Counts
    model: ModelResults | None
    remarks: Sequence[str]
    key: str = ""
    name: str = ""

    @property
    def study(self) -> FormulaStudy:
        return self.counts.study

    @property
    def has_intervals(self) -> bool:
        return self.model is None or self.model.has_intervals

    @property
    def direction_remark(self) -> str | None:
        """The note that the data chose the direction, if they did."""
        remark = direction_remark(self.study, self.counts.sign)
        notes = self.remarks if self.model is None else self.model.fit.notes
        return remark if remark in notes else None

    @cached_property
    def usable_model(self) -> ModelResults | None:
        """The model, unless it failed its check and counting can do its work."""
        model = self.model
        if model is None or model.check.passed:
            return model
        # Counting knows no class weights and no floor.
        if model.request.weights is not None or model.request.floor is not None:
            return model
        # Nor does it know covariates. The model's cut-offs are judged by counting too, so they can stay
        # as long as they classify about as well as the best common ones.
        if model.points is None or model.evaluation is None:
            return None
        with quietly():
            loss = _mean_tcf(self.counts.best_point) - _mean_tcf(model.evaluation)
        return model if loss <= _TOLERATED_LOSS else None

    @cached_property
    def cutoffs(self) -> ReportedCutoffs:
        """The user's cut-offs, or else the model's, or else counted ones. Their rates are always counted."""
        counts = self.counts
        request = counts.request
        if counts.is_binary and self.model is None:
            return ReportedCutoffs(ChosenBy.NOBODY, counts.best_thresholds, counts.best_point)
        if request.thresholds is not None:
            thresholds = np.ravel(np.array(request.thresholds, dtype=object)).tolist()
            if not self.study.grades:
                thresholds.sort(reverse=counts.sign < 0)
            return ReportedCutoffs(ChosenBy.USER, thresholds, counts.point_at(thresholds))
        model = self.usable_model
        if model is not None and model.evaluation is not None:
            is_common = model.points is None
            common = model.best_thresholds.iloc[0].tolist() if is_common else None
            return ReportedCutoffs(ChosenBy.MODEL, common, model.evaluation)
        with quietly():
            return ReportedCutoffs(ChosenBy.COUNTING, counts.best_thresholds, counts.best_point)


def _mean_tcf(point: OperatingPoint) -> float:
    return float(point.estimate["tcf"].mean())


def modelled_marker(
    fit: Fit, at: At, settings: InferenceSettings, request: CutoffRequest, remarks: Sequence[str] = ()
) -> Marker:
    """Without ``at``, typical covariate points are chosen."""
    description = describe(fit)
    if at is None:
        at, choices = crossed_points({}, description.study, several=True, rounded=True)
        remarks = [*remarks, *choices]
    counts = Counts(description.study, description.sign, settings, request)
    # The fit has warned of a marker that runs the other way. Each result would say so again.
    with nullcontext() if counts.reversed_accuracy is None else quietly():
        return Marker(counts, ModelResults(fit, at, settings, request), remarks)


def counted_marker(
    study: FormulaStudy,
    sign: int,
    settings: InferenceSettings,
    request: CutoffRequest,
    remarks: Sequence[str] = (),
) -> Marker:
    """A yes-or-no test, or any other marker that gets no model."""
    return Marker(Counts(study, sign, settings, request), None, remarks)


def told_apart(markers: Sequence[Marker]) -> list[Marker]:
    """The same markers, with the shortest keys and names that differ between them."""
    studies = [marker.study for marker in markers]
    left_sides = [unquoted(study.marker_name) for study in studies]
    formulas = [study.formula.replace("`", "") for study in studies]
    numbered = [f"{side} (fit {number})" for number, side in enumerate(left_sides, 1)]
    keys = _first_distinct(left_sides, formulas, numbered)
    names = _first_distinct(list(map(measured_name, studies)), keys)
    return [
        replace(marker, key=key, name=name) for marker, key, name in zip(markers, keys, names, strict=True)
    ]


def _first_distinct(*namings: list[str]) -> list[str]:
    return next(names for names in namings if len(set(names)) == len(names))
