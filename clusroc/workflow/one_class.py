"""A study of one class only: healthy subjects give a specificity, and diseased ones a sensitivity."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from clusroc import empirical
from clusroc.data.regression import read_direction
from clusroc.data.selection import SelectedRows, select_rows
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.reporting.findings import Findings
from clusroc.reporting.settings import CutoffRequest
from clusroc.results.base import Result
from clusroc.wording import joined
from clusroc.workflow.cutoffs import request_for
from clusroc.workflow.fitting import study_of
from clusroc.workflow.markers import MarkerData
from clusroc.workflow.questions import Questions, warn_of_unused


class _Test(NamedTuple):
    name: str
    values: pd.Series
    thresholds: Any  # None for a yes-or-no test
    direction: str


def has_one_class(marker: MarkerData) -> bool:
    """In the table as it is. Without a column of classes, all subjects count as one class."""
    classes = marker.selection["classes"]
    return classes is None or marker.data[classes].nunique() == 1


def one_class_findings(
    markers: Sequence[MarkerData], directions: Sequence[str | None], questions: Questions, level: float
) -> Findings:
    """Each test's rate and each pair's difference, on the subjects who have every test."""
    if questions.rule:
        raise InputError("Subjects of one class give no rule. Leave out ", Option("rule"), ".")
    rows = _complete_rows(markers)
    selection = markers[0].selection
    classes = None if selection["classes"] is None else rows.frame[rows.classes]
    design = {
        "order": selection["order"],
        "clusters": None if rows.clusters is None else rows.frame[rows.clusters],
        "sample_weights": None if rows.weights is None else rows.frame[rows.weights],
        "level": level,
    }
    unused = [name for name in questions.given() if name not in ("cutoffs", "thresholds")]
    if questions.risk:
        unused.append("risk")
    tests = []
    for marker, direction, cutoffs in zip(markers, directions, questions.cutoffs, strict=True):
        study = study_of(rows, marker)
        sign = read_direction(direction) or 1  # one class cannot show a direction
        typed = CutoffRequest(thresholds=questions.request.thresholds)
        thresholds = request_for(typed, cutoffs, marker, study, sign).thresholds
        if len(study.distinct) > 2 and thresholds is None:
            raise _needs_more_classes(classes)
        warn_of_unused(marker, unused, Notes())
        name = study.marker_name.replace("`", "")
        values = study.marker_column().set_axis(rows.frame.index).rename(name)
        tests.append(_Test(name, values, thresholds, "higher" if sign > 0 else "lower"))

    results: dict[str, Result] = {}
    for test in tests:
        key = "operating_point" if len(tests) == 1 else f"{test.name}: operating_point"
        results[key] = empirical.operating_point(
            classes, test.values, test.thresholds, direction=test.direction, **design
        )
    for first, second in combinations(tests, 2):
        results[f"operating_comparison: {first.name} - {second.name}"] = empirical.compare_operating_points(
            classes,
            first.values,
            second.values,
            first.thresholds,
            second.thresholds,
            direction=(first.direction, second.direction),
            margin=questions.margin,
            **design,
        )
    return Findings(results, title=f"{joined([test.name for test in tests])} in subjects of one class")


def _complete_rows(markers: Sequence[MarkerData]) -> SelectedRows:
    data = markers[0].data.copy()
    variables = []
    for marker in markers:
        for name in marker.formula.left.variables:
            data[name] = marker.data[name].array  # every marker was read from the same rows
            variables.append(name)
    selection: dict[str, Any] = markers[0].selection | {"order": None}
    if selection["classes"] is None:
        selection["classes"] = " "  # no column's name, as the reader trims them
        data[" "] = "all"
    return select_rows(data, variables, notes=Notes(), **selection)


def _needs_more_classes(classes: pd.Series | None) -> InputError:
    cause = Message("Name the column with each subject's class in ", Option("classes"), ".")
    if classes is not None:
        cause = Message(
            f"The model needs 2 to 8 classes, but {classes.name!r} has only {classes.tolist()[0]!r}. Check "
            "the filter that produced the data."
        )
    remedy = Message("by a yes-or-no test, or at your own ", Option("cutoffs"))
    return InputError(cause, " Subjects of one class can only be counted: ", remedy, ".")
