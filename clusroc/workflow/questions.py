"""What a study asks of its markers, checked before any long work and then handed to the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from clusroc.accuracy.criteria import CRITERIA, criterion_name
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.description import describe
from clusroc.data.class_order import mean_ranks, sign_of_trend
from clusroc.data.points import read_points
from clusroc.errors import InputError, Notes, warn
from clusroc.files.options import as_list
from clusroc.inference.options import Options
from clusroc.inference.resampling import check_replicates, n_replicates
from clusroc.messages import Call, Message, Option, Part, Term
from clusroc.reporting.findings import Findings
from clusroc.reporting.settings import CutoffRequest, InferenceSettings
from clusroc.reporting.study import (
    Marker,
    StudyFindings,
    check_request,
    counted_marker,
    modelled_marker,
)
from clusroc.results.operating import measure_rows
from clusroc.rules.rule import Rule
from clusroc.workflow.breakdowns import Breakdowns, broken_down, with_advice_on_sites
from clusroc.workflow.cutoffs import request_for
from clusroc.workflow.fitting import ModelOptions, SettledMarker
from clusroc.workflow.markers import MarkerData
from clusroc.workflow.points import TypedGrid, choose_points
from clusroc.workflow.risks import risk_results

_FOR_A_MODEL = ("at", "boxcox", "inference", "weights", "floor")


@dataclass(frozen=True, eq=False)
class Questions:
    """As the user typed them. ``cutoffs`` has an entry for each marker."""

    at: TypedGrid | pd.DataFrame | None
    request: CutoffRequest
    cutoffs: Sequence[Any]
    margin: float | None
    rule: bool
    model: ModelOptions
    inference: str | None
    breakdowns: Breakdowns
    risk: bool

    def given(self) -> list[str]:
        """The options that were set, of those that need a model or a choice of cut-offs."""
        request = self.request
        criteria = [criterion_name(name) for name in as_list(request.criteria)]
        is_given = {
            "at": self.at is not None,
            "boxcox": self.model.boxcox,
            "inference": self.inference is not None,
            "cutoffs": any(cutoffs is not None for cutoffs in self.cutoffs),
            "criteria": criteria not in ([], ["GYI"]),
        }
        for name in ("thresholds", "weights", "floor", "sensitivity", "specificity"):
            is_given[name] = getattr(request, name) is not None
        return [name for name, given in is_given.items() if given]


class UndefinedAccuracyError(InputError):
    """The published model's class means are out of order. ``findings`` has what can still be said."""

    findings: Findings


def answer(markers: Sequence[SettledMarker], questions: Questions, settings: InferenceSettings) -> Findings:
    """Every marker's results, their comparisons, and a section for each further question."""
    requests = [
        request_for(questions.request, cutoffs, marker.data, marker.study, marker.study.sign)
        for marker, cutoffs in zip(markers, questions.cutoffs, strict=True)
    ]
    # A further question is one more entry here: any result that can present itself.
    extras: dict[str, Any] = {}
    if questions.rule:
        extras["rule"] = _rule(markers[0], requests[0])

    results = []
    for marker, request in zip(markers, requests, strict=True):
        if marker.fit is None:
            results.append(_counted(marker, request, questions, settings))
        else:
            results.append(_modelled(marker, marker.fit, request, questions, settings))
    results = with_advice_on_sites(results, questions.breakdowns)
    extras |= broken_down(markers, results, questions.breakdowns, settings.level)
    if questions.risk:
        extras |= risk_results(markers, results, questions.breakdowns, settings.level)
    findings = StudyFindings(results, margin=questions.margin, extras=extras)
    _advise_on_directions(markers)
    return findings


def _advise_on_directions(markers: Sequence[SettledMarker]) -> None:
    """Each fit advises on its own marker, but one word for the direction would turn them all."""
    if len(markers) == 1:
        return
    signs = [sign_of_trend(mean_ranks(marker.study)) for marker in markers]
    if len(set(signs)) == 1 or signs == [marker.study.sign for marker in markers]:
        return
    names = [marker.study.marker_name.replace("`", "") for marker in markers]
    directions = {name: "higher" if sign > 0 else "lower" for name, sign in zip(names, signs, strict=True)}
    warn(
        "The markers run in opposite directions, so no one direction suits them all. Pass ",
        Option("direction", "auto"),
        ", or if you knew them beforehand ",
        Option("direction", directions),
        ".",
    )


def _modelled(
    marker: SettledMarker, fit: Fit, request: CutoffRequest, questions: Questions, settings: InferenceSettings
) -> Marker:
    estimator = fit._estimator
    study = marker.study
    points, point_remarks = choose_points(
        questions.at, study, several=True, rounded=not describe(fit).is_published
    )
    check_request(fit, request)
    _check_size(fit, 1 if points is None else len(points), request, settings)
    quiet = Notes(silent=True)
    design_points = read_points(points, study.design, quiet)
    try:
        estimator.ordered_points(design_points, quiet)
    except InputError as error:
        undefined = UndefinedAccuracyError(*error.args)
        counted = counted_marker(study, study.sign, settings, CutoffRequest(), marker.remarks)
        parameters = fit.summary(**settings.inference_keywords())
        undefined.findings = StudyFindings([counted], extras={"parameters": parameters})
        raise undefined from None
    return modelled_marker(fit, points, settings, request, (*marker.remarks, *point_remarks))


def _check_size(fit: Fit, n_points: int, request: CutoffRequest, settings: InferenceSettings) -> None:
    """Refuse at once what the largest table would refuse only after the first refits."""
    model = describe(fit)
    study = model.study
    # The published method bootstraps the thresholds under Box-Cox.
    published = "delta" if model.lambda_range is None else "bootstrap"
    inference = settings.inference or fit._estimator.inference
    options = Options.checked(inference, n_boot=settings.n_boot, published=published)
    n_criteria = len(CRITERIA if request.criteria is None else request.criteria)
    per_point = n_criteria * study.n_classes  # the true class fractions
    if study.n_classes == 2 or request.prevalence is not None:
        per_point = max(per_point, len(measure_rows(study.class_labels)["measure"]))
    check_replicates(n_replicates(options, study.n_units), n_points * per_point)


def _counted(
    marker: SettledMarker, request: CutoffRequest, questions: Questions, settings: InferenceSettings
) -> Marker:
    unused = questions.given()
    if marker.has_two_values:  # there is only one place to cut it
        request = CutoffRequest(prevalence=request.prevalence)
    else:
        unused = [name for name in unused if name in _FOR_A_MODEL]
        request = replace(request, weights=None, floor=None)
    notes = Notes(marker.remarks)
    warn_of_unused(marker.data, unused, notes)
    return counted_marker(marker.study, marker.study.sign, settings, request, tuple(notes))


def warn_of_unused(marker: MarkerData, options: Sequence[str], notes: Notes) -> None:
    """Of a marker that is only counted: its covariates, and the ``options`` that have no effect on it."""
    unused: list[Part] = [*map(Term, marker.formula.covariates), *map(Option, options)]
    if not unused:
        return
    listed = Message(unused[0])
    for name in unused[1:]:
        listed = Message(listed, ", ", name)
    notes.warn(Term(marker.formula.left.text), " gets no model, so these were not used: ", listed, ".")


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
    rule._require_savable()  # a rule that cannot be saved is refused before the long work
    return rule
