"""What a study asks of its markers, checked before any long work and then handed to the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA
from clusroc.analysis.fit import Fit
from clusroc.data.points import read_points
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes, warn
from clusroc.inference.resampling import MOST_DELETIONS, check_replicates
from clusroc.messages import Call, Message, Option, Part, Term
from clusroc.reporting.findings import Findings
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.reporting.study import (
    StudyFindings,
    check_request,
    counted_marker,
    modelled_marker,
    one_class_marker,
)
from clusroc.rules.rule import Rule
from clusroc.workflow.cutoffs import request_for
from clusroc.workflow.fitting import ModelOptions, SettledMarker
from clusroc.workflow.points import TypedGrid, choose_points


@dataclass(frozen=True, eq=False)
class Questions:
    """As the user typed them. ``cutoffs`` has an entry for each marker."""

    at: TypedGrid | pd.DataFrame | None
    request: CutoffRequest
    cutoffs: Sequence[Any]
    margin: float | None
    rule: bool


class UndefinedAccuracyError(InputError):
    """The published model's class means are out of order. ``findings`` has what can still be said."""

    findings: Findings


def answer(
    markers: Sequence[SettledMarker], questions: Questions, options: ModelOptions, settings: InferenceSettings
) -> Findings:
    """Every marker's results, their comparisons, and a section for each further question."""
    requests = [
        request_for(questions.request, cutoffs, marker.data, marker.study, marker.sign)
        for marker, cutoffs in zip(markers, questions.cutoffs, strict=True)
    ]
    # A further question is one more entry here: any result that can present itself.
    extras: dict[str, Any] = {}
    if questions.rule:
        extras["rule"] = _rule(markers[0], requests[0])

    results = []
    for marker, request in zip(markers, requests, strict=True):
        if marker.fit is None:
            results.append(_counted(marker, request, questions, options, settings))
        else:
            results.append(_modelled(marker, marker.fit, request, questions, settings))
    return StudyFindings(results, margin=questions.margin, extras=extras)


def _modelled(
    marker: SettledMarker, fit: Fit, request: CutoffRequest, questions: Questions, settings: InferenceSettings
) -> Any:
    estimator = fit._estimator
    study = estimator.study
    points, point_remarks = choose_points(questions.at, study, several=True, rounded=fit.model != "published")
    check_request(fit, request)
    _check_size(study, points, request, settings.inference or estimator.inference, settings.n_boot)
    quiet = Notes(silent=True)
    design_points = read_points(points, study.design, quiet)
    try:
        estimator.ordered_points(design_points, quiet)
    except InputError as error:
        undefined = UndefinedAccuracyError(*error.args)
        counted = counted_marker(study, marker.sign, settings, CutoffRequest(), marker.remarks)
        parameters = fit.summary(**settings.inference_keywords())
        undefined.findings = StudyFindings([counted], extras={"parameters": parameters})
        raise undefined from None
    return modelled_marker(fit, points, settings, request, (*marker.remarks, *point_remarks))


def _check_size(
    study: FormulaStudy, points: pd.DataFrame | None, request: CutoffRequest, inference: str, n_boot: int
) -> None:
    """Refuse at once what the largest table, that of the thresholds, would refuse after the first refits."""
    n_refits = {"bootstrap": n_boot, "jackknife": min(study.n_units, MOST_DELETIONS)}.get(inference, 1)
    n_points = 1 if points is None else len(points)
    n_criteria = len(CRITERIA if request.criteria is None else request.criteria)
    check_replicates(n_refits, n_points * n_criteria * (study.n_classes - 1))


def _counted(
    marker: SettledMarker,
    request: CutoffRequest,
    questions: Questions,
    options: ModelOptions,
    settings: InferenceSettings,
) -> Any:
    study = marker.study
    if study.n_classes == 1 and not marker.has_two_values and request.thresholds is None:
        raise _needs_more_classes(marker)
    unused: list[Part] = [Term(name) for name in marker.data.formula.covariates]
    given = {"at": questions.at is not None, "boxcox": options.boxcox, "inference": settings.inference}
    if marker.has_two_values or study.n_classes == 1:
        given |= {name: getattr(request, name) for name in ("weights", "floor", "sensitivity", "specificity")}
        given["criteria"] = request.criteria not in (None, ["GYI"])
        thresholds = request.thresholds
        if marker.has_two_values:
            given["thresholds" if questions.request.thresholds is not None else "cutoffs"] = (
                thresholds is not None
            )
            thresholds = None
        request = CutoffRequest(thresholds=thresholds, prevalence=request.prevalence)
    unused += [Option(name) for name, value in given.items() if value]
    notes = Notes(marker.remarks)
    if unused:
        listed = [part for name in unused for part in (", ", name)][1:]
        notes.warn(Term(study.marker_name), " gets no model, so these were not used: ", *listed, ".")
    if isinstance(study, FormulaStudy):
        return counted_marker(study, marker.sign, settings, request, tuple(notes))
    return one_class_marker(study, marker.healthy_and_diseased, marker.sign, settings, request, tuple(notes))


def _needs_more_classes(marker: SettledMarker) -> InputError:
    classes = marker.data.selection["classes"]
    cause = Message("Name the column with each subject's class in ", Option("classes"), ".")
    if classes is not None:
        cause = Message(
            f"The model needs 2 to 8 classes, but {classes!r} has only {marker.study.class_labels[0]!r}. "
            "Check the filter that produced the data."
        )
    return InputError(
        cause,
        " Subjects of one class can only be counted: by a yes-or-no test, or at given ",
        Option("cutoffs"),
        ".",
    )


def _rule(marker: SettledMarker, request: CutoffRequest) -> Rule:
    """That of the targets, or else of the first criterion."""
    fit = marker.fit
    if fit is None:
        cause = (
            "has two values, so it is its own rule"
            if marker.has_two_values
            else "gets no model, so it has no rule"
        )
        raise InputError(f"The marker {cause}. Leave out ", Option("rule"), ".")
    if request.has_target:
        rule = fit.rule(sensitivity=request.sensitivity, specificity=request.specificity)
    else:
        criterion = request.criteria[0] if request.criteria else "GYI"
        rule = fit.rule(criterion, request.weights if criterion == "GYI" else None, request.floor)
    if request.thresholds is not None:
        saved = Call("The rule has", command="--rule saves the rule with")
        warn(saved, " the fitted thresholds, and not the ones that were given.")
    rule._encoded()  # a rule that cannot be saved is refused before the long work
    return rule
