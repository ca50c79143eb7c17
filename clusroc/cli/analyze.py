"""``clusroc analyze``."""

from argparse import Namespace
from typing import Any

import pandas as pd

from clusroc.cli import console, methods
from clusroc.cli.job import Findings, Job, shown_table
from clusroc.cli.results import Results, compute
from clusroc.cli.spelling import in_flags
from clusroc.results.table import Table

_GIVEN_WITH_THE_FIT = ("Marker", "Classes")


def run(args: Namespace) -> None:
    with console.collected_warnings() as warnings:
        job = Job.checked(args, warnings)
        results = compute(job)
        findings, page = _findings(job, results), None
        if args.report:
            from clusroc.cli.pages import analysis_page

            page = analysis_page(job, results, findings)
        job.deliver(findings, page)


def _findings(job: Job, results: Results) -> Findings:
    empirical = _empirical_table(results)
    shown = {
        "parameters": shown_table(results.summary),
        "vus": shown_table(results.vus, results.point_notes, without=_GIVEN_WITH_THE_FIT),
        "empirical_vus_unadjusted": empirical,
        "thresholds": shown_table(results.thresholds, without=_GIVEN_WITH_THE_FIT),
    }
    frames = {
        "parameters": results.summary.to_frame(),
        "vus": results.vus.to_frame(),
        "empirical_vus_unadjusted": empirical.frame,
        "thresholds": results.thresholds.to_frame(),
    }
    if results.tcfs is not None:
        shown["tcfs"] = shown_table(results.tcfs, without=_GIVEN_WITH_THE_FIT)
        frames["tcfs"] = results.tcfs.to_frame()
    used_seed = results.thresholds.inference == "bootstrap"
    facts = _facts(job, results, used_seed)
    return Findings(shown, frames, facts, methods.of_analysis(job, results), methods.REFERENCES, used_seed)


def _empirical_table(results: Results) -> Table:
    """Without the test against chance, which would take an order that the data chose for a given one."""
    accuracy, facts = results.empirical, [("Estimator", "Mann-Whitney, on the same rows and class order")]
    frame = pd.DataFrame({"vus": [accuracy.estimate]})
    if results.vus.inference != "none":
        low, high = accuracy.conf_int()
        frame = frame.assign(se=accuracy.se, ci_low=low, ci_high=high)
        facts += [
            ("Inference", "variance allowing for the clusters"),
            ("Confidence level", f"{100 * results.vus.level:g}%"),
        ]
    title = "Empirical VUS, not adjusted for covariates"
    return Table(title, frame, tuple(facts), tuple(map(in_flags, accuracy.notes)))


def _facts(job: Job, results: Results, used_seed: bool) -> dict[str, Any]:
    args, fit, study = job.args, results.fit, results.context.study
    youden = [goal.weights for goal in results.goals if goal.criterion == "GYI"]
    floor = results.goals[0].floor
    return {
        "fit": {
            "formula": fit.formula,
            "classes": study.subjects.class_column,
            "clusters": study.subjects.cluster_column,
            "class_order": fit.class_order,
            "order_given": study.order_given,
            "nobs": fit.nobs,
            "n_dropped": study.n_dropped,
            "n_clusters": fit.n_clusters,
            "icc": fit.icc,
            "llf": fit.llf,
            "boxcox_lambda": fit.boxcox_lambda,
            "engine": args.engine,
        },
        "settings": {
            "inference": results.vus.inference,
            "threshold_inference": results.thresholds.inference,
            "level": args.level,
            "resamples": args.resamples if used_seed else None,
            "lambda_range": args.lambda_range if args.boxcox else None,
            "thresholds": args.thresholds,
            "weights": youden[0] if youden else None,
            "floor": None if floor is None else {f"tcf{floor[0] + 1}": floor[1]},
        },
    }
