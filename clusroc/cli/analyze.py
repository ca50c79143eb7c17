"""``clusroc analyze``."""

from argparse import Namespace
from typing import Any

from clusroc.accuracy.criteria import CRITERIA
from clusroc.analysis.model_choice import fit as fit_model
from clusroc.cli import console
from clusroc.cli.at_values import choose_points, typed_values
from clusroc.cli.job import Job
from clusroc.cli.spelling import spell
from clusroc.cli.study_file import StudyFile, class_order, label_for
from clusroc.data.syntax import split_formula
from clusroc.errors import InputError
from clusroc.reporting.analyses import run_analyses
from clusroc.reporting.findings import analysis_findings


def run(args: Namespace) -> None:
    with console.collected_warnings() as warnings:
        _analyze(Job.checked(args, warnings))


def _analyze(job: Job) -> None:
    args, (left, right) = job.args, split_formula(job.args.formula)
    file = StudyFile.open(args)
    marker, covariates = file.side(left, arithmetic=True), file.side(right)
    typed = typed_values(args.at, covariates.variables)
    data = file.read(covariates, marker.variables)
    classes, clusters = file.classes, file.clusters
    del file  # it holds every cell, and the fit needs the memory
    fit = fit_model(
        f"{marker.text} ~ {covariates.text}",
        data,
        classes=classes,
        clusters=clusters,
        order=class_order(args.order, data[classes]),
        engine=args.engine,
        **job.model_keywords(),
    )
    study = fit._estimator.study
    points, point_notes = choose_points(typed, study.design, study.covariates, several=True)
    wishes = _threshold_wishes(args, fit.class_order)
    analyses = run_analyses(fit, points, job.settings, thresholds=args.thresholds, **wishes)
    job.deliver(analysis_findings(analyses, point_notes, spell))


def _threshold_wishes(args: Namespace, labels: tuple[Any, ...]) -> dict[str, Any]:
    weights, floor = args.weights, None
    if isinstance(weights, list) and isinstance(weights[0], tuple):
        weights = {label_for(name, labels): weight for name, weight in weights}
    if weights is not None and args.criteria and "GYI" not in args.criteria:
        raise InputError("--weights apply to GYI alone. Add GYI to --criteria, or leave them out.")
    if args.floor is not None:
        floor = {label_for(args.floor[0], [*labels, "tcf1", "tcf2", "tcf3"]): args.floor[1]}
    return {"criteria": args.criteria or CRITERIA, "weights": weights, "floor": floor}
