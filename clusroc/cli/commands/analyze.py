"""``clusroc analyze``."""

from argparse import Namespace
from typing import Any, NamedTuple

import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.model_choice import fit as fit_model
from clusroc.cli import console
from clusroc.cli.at_values import choose_points, typed_values
from clusroc.cli.grades import read_graded, refuse_words
from clusroc.cli.job import Job
from clusroc.cli.spelling import spell
from clusroc.cli.study_file import StudyFile
from clusroc.cli.wishes import prevalence_for, study_keywords, wishes_for
from clusroc.data.points import read_points
from clusroc.data.regression import prepare_study, read_sign
from clusroc.errors import InputError, Notes, warn
from clusroc.formulas.syntax import Side, split_formula
from clusroc.reporting.analyses import Analyses, check_wishes, counts_of, run_analyses
from clusroc.reporting.counts import Counts
from clusroc.reporting.findings import Findings, as_shown, count_findings, counted_table, marker_findings
from clusroc.rules.rule import Rule

_FOR_A_MODEL = (
    "at",
    "boxcox",
    "thresholds",
    "criteria",
    "weights",
    "floor",
    "limits",
    "spread",
    "inference",
    "sensitivity",
    "specificity",
)


class _Marker(NamedTuple):
    left: Side
    right: Side
    data: pd.DataFrame
    study: dict[str, Any]  # the keywords that say which rows, classes and clusters
    recording: dict[str, Any]  # those for the rank model


def run(args: Namespace) -> None:
    with console.collected_warnings() as warnings:
        job = Job.checked(args, warnings)
        markers, typed = _read(args)
        if len(markers) == 1 and _is_binary_test(markers[0], args):
            job.deliver(_counted(job, markers[0]))
            return
        fits = [_fitted(job, marker) for marker in markers]
        rule = _rule(args, fits[0]) if args.rule else None
        job.deliver(marker_findings([_analysed(job, fit, typed) for fit in fits], spell), rule)


def _read(args: Namespace) -> tuple[list[_Marker], dict[str, list[str]]]:
    """The open file holds every cell. It ends here, as the fits need the memory."""
    formulas = [split_formula(text) for text in dict.fromkeys(args.formula)]
    if len(formulas) > 1 and (args.thresholds or args.limits or args.grades):
        raise InputError(
            "--grades, --thresholds and --limits are on one marker's scale. Give one --formula with them."
        )
    if len(formulas) > 1 and args.rule:
        raise InputError("--rule saves one marker's rule. Give one --formula with it.")
    file = StudyFile.open(args)
    sides = [(file.side(left, arithmetic=True), file.side(right)) for left, right in formulas]
    spread = None if args.spread is None else file.side(args.spread.strip().removeprefix("~"))
    widening = () if spread is None else spread.variables
    typed = typed_values(
        args.at, list(dict.fromkeys([*(n for _, r in sides for n in r.variables), *widening]))
    )
    markers = []
    for left, right in sides:
        if args.grades:
            data, limits = read_graded(file, right, left, args.grades, spread), args.limits
        else:
            try:
                data, limits = file.read_with_limits(right, left, args.limits, spread)
            except InputError:
                refuse_words(file, left)
                raise
        recording = {"limits": limits, "spread": None if spread is None else spread.text}
        markers.append(_Marker(left, right, data, study_keywords(args, file, data), recording))
    return markers, typed


def _fitted(job: Job, marker: _Marker) -> Fit:
    keywords = marker.study | marker.recording | job.model_keywords()
    return fit_model(
        f"{marker.left.text} ~ {marker.right.text}", marker.data, engine=job.args.engine, **keywords
    )


def _rule(args: Namespace, fit: Fit) -> Rule:
    wishes, criterion = wishes_for(args, fit.class_order), (args.criteria or ["GYI"])[0]
    if wishes.has_target:
        rule = fit.rule(sensitivity=wishes.sensitivity, specificity=wishes.specificity)
    else:
        rule = fit.rule(criterion, wishes.weights if criterion == "GYI" else None, wishes.floor)
    if wishes.thresholds:
        warn("--rule saves the rule with the fitted thresholds, and not those of --thresholds.")
    rule._encoded()  # a rule that cannot be saved is refused before the long work
    return rule


def _analysed(job: Job, fit: Fit, typed: dict[str, list[str]]) -> Analyses:
    estimator, quiet = fit._estimator, Notes(silent=True)
    points, remarks = choose_points(typed, estimator.study, several=True, rounded=fit.model != "published")
    wishes = wishes_for(job.args, fit.class_order)
    check_wishes(fit, wishes)
    read = read_points(points, estimator.study.design, quiet)
    try:
        estimator.ordered_points(read, quiet)
    except InputError:  # the published model stops here, but its fit and the count still tell something
        counted = counted_table(counts_of(fit, job.settings), job.settings.inference != "none")
        results = fit.summary(**job.settings.inference_keywords()), counted
        console.show_tables([as_shown(result, spell) for result in results])
        raise
    return run_analyses(fit, points, remarks, job.settings, wishes)


def _is_binary_test(marker: _Marker, args: Namespace) -> bool:
    """Two values and two classes leave no scale to fit."""
    order, names = marker.study["order"], list(marker.left.variables)
    in_file = marker.data[marker.study["classes"]].nunique() - len(args.drop_class)
    n_classes = in_file if order is None else len(order)
    return (
        args.model in (None, "auto") and n_classes == len(marker.data[names].dropna().drop_duplicates()) == 2
    )


def _counted(job: Job, marker: _Marker) -> Findings:
    args, sign, notes = job.args, read_sign(job.args.direction), Notes()
    if args.rule:
        raise InputError("The marker has two values, so it is its own rule. Leave out --rule.")
    formula = f"{marker.left.text} ~ 1"
    study = prepare_study(formula, marker.data, sign=sign, boxcox=False, notes=notes, **marker.study)
    notes.add("The marker has two values, so it is a binary test. Its results are counted, with no model.")
    unused = [f"--{name}" for name in _FOR_A_MODEL if getattr(args, name)] + list(marker.right.variables)
    if unused:
        notes.warn(f"A binary test gets no model, so these were not used: {', '.join(unused)}.")
    counts = Counts(study, sign, job.settings, prevalence_for(args, study.class_labels))
    return count_findings(counts, list(notes), spell)
