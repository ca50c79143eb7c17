"""The analyses that ``clusroc analyze`` runs on one marker."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.analysis.estimator import Context
from clusroc.analysis.fit import Fit
from clusroc.analysis.goals import read_goals
from clusroc.analysis.model_choice import fit as fit_model
from clusroc.analysis.summary import Summary
from clusroc.analysis.tcfs import TcfResult, check_thresholds
from clusroc.analysis.thresholds import ThresholdResult
from clusroc.analysis.vus import VusResult
from clusroc.cli.formulas import in_words
from clusroc.cli.job import Job
from clusroc.cli.points import choose_points, typed_values
from clusroc.cli.reading import StudyFile, class_order, label_for
from clusroc.data.points import read_points
from clusroc.data.syntax import split_formula
from clusroc.empirical.accuracy import Accuracy
from clusroc.errors import InputError, Notes


@dataclass(frozen=True, eq=False)
class Results:
    fit: Fit
    points: pd.DataFrame | None
    point_notes: list[str]
    goals: tuple[Goal, ...]
    summary: Summary
    vus: VusResult
    empirical: Accuracy
    thresholds: ThresholdResult
    tcfs: TcfResult | None

    @property
    def context(self) -> Context:
        return self.fit._context

    @property
    def marker(self) -> str:
        return in_words(self.context.study.marker_side.text)


def compute(job: Job) -> Results:
    args, (left, right) = job.args, split_formula(job.args.formula)
    file = StudyFile.open(args)
    marker, covariates = file.side(left, arithmetic=True), file.side(right)
    typed = typed_values(args.at, covariates.variables)
    data = file.read(covariates, marker.variables)
    fit = fit_model(
        f"{marker.text} ~ {covariates.text}",
        data,
        classes=file.classes,
        clusters=file.clusters,
        order=class_order(args.order, data[file.classes]),
        engine=args.engine,
        **job.model_options(),
    )
    context, subjects = fit._context, fit._context.subjects
    points, point_notes = choose_points(typed, subjects.design, subjects.covariates, several=True)
    wishes = _threshold_wishes(args, fit.class_order)

    # Whatever can be refused is refused before the first resample.
    quiet, goals = Notes(silent=True), read_goals(subjects=subjects, **wishes)
    if args.thresholds is not None:
        check_thresholds(args.thresholds, context, quiet)
    context.ordered_points(read_points(points, subjects.design, quiet), quiet)

    options = job.inference_options()
    return Results(
        fit=fit,
        points=points,
        point_notes=point_notes,
        goals=goals,
        summary=fit.summary(**options),
        vus=fit.vus(points, **options),
        empirical=_empirical_vus(context, args.level),
        thresholds=fit.optimal_thresholds(points, **wishes, **options),
        tcfs=None if args.thresholds is None else fit.tcfs(args.thresholds, points, **options),
    )


def _threshold_wishes(args: Namespace, labels: tuple[Any, ...]) -> dict[str, Any]:
    weights, floor = args.weights, None
    if isinstance(weights, list) and isinstance(weights[0], tuple):
        weights = {label_for(name, labels): weight for name, weight in weights}
    if weights is not None and args.criteria and "GYI" not in args.criteria:
        raise InputError("--weights apply to GYI alone. Add GYI to --criteria, or leave them out.")
    if args.floor is not None:
        floor = {label_for(args.floor[0], [*labels, "tcf1", "tcf2", "tcf3"]): args.floor[1]}
    return {"criteria": args.criteria or CRITERIA, "weights": weights, "floor": floor}


def _empirical_vus(context: Context, level: float) -> Accuracy:
    """On the model's rows and in its order, so that the two can be compared."""
    subjects, labels = context.subjects, context.subjects.class_labels
    return empirical.vus(
        np.array(labels, dtype=object)[subjects.classes],
        pd.Series(context.study.marker, name=context.study.marker_side.text),
        order=labels,
        clusters=subjects.clusters,
        level=level,
    )
