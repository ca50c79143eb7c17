"""The tables, facts and methods paragraph of a run, which every format draws on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from clusroc.inference.options import Options
from clusroc.messages import Speller, respelled
from clusroc.reporting import methods
from clusroc.reporting.analyses import Analyses, Screening
from clusroc.results.base import Result
from clusroc.results.number import level_fact
from clusroc.results.table import Table

_GIVEN_WITH_THE_FIT = ("Marker", "Classes")


@dataclass(frozen=True, eq=False)
class Findings:
    """``shown`` is rounded and may be shortened, and ``frames`` is whole. ``facts`` go into the JSON."""

    work: Analyses | Screening
    shown: Mapping[str, Table]
    frames: Mapping[str, pd.DataFrame]
    facts: Mapping[str, Any]
    methods: str
    used_seed: bool


def analysis_findings(analyses: Analyses, point_notes: Sequence[str], spell: Speller) -> Findings:
    empirical = _empirical_table(analyses)
    shown = {"parameters": _shown(analyses.summary, spell)}
    frames = {"parameters": analyses.summary.to_frame()}
    others: dict[str, Result | Table | None] = {
        "vus": analyses.vus,
        "empirical_vus_unadjusted": empirical,
        "thresholds": analyses.thresholds,
        "tcfs": analyses.tcfs,
    }
    for name, result in others.items():
        if result is not None:
            shown[name] = _shown(result, spell, point_notes if name == "vus" else (), _GIVEN_WITH_THE_FIT)
            frames[name] = result.frame if isinstance(result, Table) else result.to_frame()
    used_seed = analyses.thresholds.inference == "bootstrap"
    facts = _facts(analyses, used_seed)
    return Findings(analyses, shown, frames, facts, methods.of_analysis(analyses), used_seed)


def screen_findings(screening: Screening, notes: Sequence[str], spell: Speller) -> Findings:
    settings, study, frame = screening.settings, screening.study, screening.result.to_frame()
    method = Options.checked(settings.inference).method
    facts = {
        "covariates": study.design.side.text,
        "classes": study.class_column,
        "clusters": study.cluster_column,
        "order": study.class_labels if study.order_given else None,
        "lambda_range": settings.lambda_range,
        "inference": method,
        "level": settings.level,
        "resamples": settings.n_boot if method == "bootstrap" else None,
    }
    return Findings(
        screening,
        {"markers": _shown(screening.result, spell, notes)},
        {"markers": frame},
        {"settings": facts},
        methods.of_screen(screening, method, frame),
        used_seed=method == "bootstrap",
    )


def _shown(
    result: Result | Table, spell: Speller, notes: Sequence[str] = (), without: Sequence[str] = ()
) -> Table:
    """A result's table with more notes, less the facts that an earlier table gave, in the front's words."""
    table = result if isinstance(result, Table) else result._tables()[0]
    return replace(
        table,
        facts=tuple((name, respelled(text, spell)) for name, text in table.facts if name not in without),
        notes=tuple(respelled(note, spell) for note in (*notes, *table.notes)),
    )


def _empirical_table(analyses: Analyses) -> Table:
    """Without the test against chance, which would take an order that the data chose for a given one."""
    accuracy, facts = analyses.empirical, [("Estimator", "Mann-Whitney, on the same rows and class order")]
    frame = pd.DataFrame({"vus": [accuracy.estimate]})
    if analyses.vus.inference != "none":
        low, high = accuracy.conf_int()
        frame = frame.assign(se=accuracy.se, ci_low=low, ci_high=high)
        facts += [("Inference", "variance allowing for the clusters"), level_fact(analyses.vus.level)]
    title = "Empirical VUS, not adjusted for covariates"
    return Table(title, frame, tuple(facts), accuracy.notes)


def _facts(analyses: Analyses, used_seed: bool) -> dict[str, Any]:
    settings, fit, study = analyses.settings, analyses.fit, analyses.study
    youden = [goal.weights for goal in analyses.goals if goal.criterion == "GYI"]
    floor = analyses.goals[0].floor
    return {
        "fit": {
            "formula": fit.formula,
            "classes": study.class_column,
            "clusters": study.cluster_column,
            "class_order": fit.class_order,
            "order_given": study.order_given,
            "nobs": fit.nobs,
            "n_dropped": study.n_dropped,
            "n_clusters": fit.n_clusters,
            "icc": fit.icc,
            "llf": fit.llf,
            "boxcox_lambda": fit.boxcox_lambda,
            "engine": analyses.engine,
        },
        "settings": {
            "inference": analyses.vus.inference,
            "threshold_inference": analyses.thresholds.inference,
            "level": settings.level,
            "resamples": settings.n_boot if used_seed else None,
            "lambda_range": settings.lambda_range,
            "thresholds": analyses.given_thresholds,
            "weights": youden[0] if youden else None,
            "floor": None if floor is None else {f"tcf{floor[0] + 1}": floor[1]},
        },
    }
