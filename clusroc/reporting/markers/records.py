"""A marker's results for programs, under the keys that JSON and CSV promise, and for ``--details``."""

from dataclasses import replace
from typing import Any

import pandas as pd

from clusroc.data.regression import FormulaStudy
from clusroc.empirical import Accuracy
from clusroc.reporting.markers.counted import DIRECTIONS
from clusroc.reporting.markers.marker import ChosenBy, Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.results.base import Result, with_keys
from clusroc.results.number import level_fact
from clusroc.results.table import Table
from clusroc.results.targets import TargetThresholds

# The parameters' table has said these.
_FACTS_OF_THE_FIT = ("Marker", "Classes")


def requested_results(marker: Marker) -> dict[str, Result]:
    """Those that the user asked for. The counted ones warn when they are first computed, which is here."""
    counts = marker.counts
    model = marker.model
    results: dict[str, Result | None] = {}
    if model is not None:
        results["check"] = model.check
        results["parameters"] = model.parameters
        results[counts.measure.lower()] = model.hum
    results[_counted_key(marker)] = counts.accuracy
    if model is not None:
        results["thresholds"] = model.thresholds
        results["tcfs"] = model.tcfs
        results["targets"] = model.targets
        results["operating_point"] = model.operating_point
    if model is None and counts.is_binary:
        results["operating_point"] = counts.best_point
    elif model is None or model.check.no_model_passes:
        results["counted_thresholds"] = counts.best
        results["counted_operating_point"] = counts.best_point
        results["counted_targets"] = counts.targets
    return {name: result for name, result in results.items() if result is not None}


def summary_results(marker: Marker) -> dict[str, Result]:
    """The further results that the summary states."""
    results: dict[str, Result | None] = {}
    if marker.cutoffs.chosen_by is not ChosenBy.NOBODY:
        results["evaluation"] = marker.cutoffs.counted
    model = marker.usable_model
    if model is not None:
        results["adjusted_auc"] = None if model.adjusted_roc is None else model.adjusted_roc.auc
        results["evaluated_targets"] = None if model.targets is None else model.targets.counted
    return {name: result for name, result in results.items() if result is not None}


def frames_of(marker: Marker, results: dict[str, Result]) -> dict[str, pd.DataFrame]:
    counts = marker.counts
    frames = {}
    for name, result in results.items():
        if name == "check":  # it stands among the facts
            continue
        if name == _counted_key(marker):
            # Programs read the large-sample SE under the old name. Readers are shown the other.
            frames[name] = _counted_frame(marker, counts.large_sample_accuracy)
            if marker.has_intervals:
                key = f"empirical_{counts.measure.lower()}_small_sample"
                frames[key] = _counted_frame(marker, counts.accuracy)
            continue
        frames[name] = result.to_frame()
        if isinstance(result, TargetThresholds):
            frames[f"{name.removesuffix('s')}_thresholds"] = result._thresholds
    if "check" in results and marker.model is not None and marker.model.hum_by_jackknife is not None:
        frame = marker.model.hum_by_jackknife.to_frame()
        frames["vus_jackknife"] = frame.rename(columns={"hum": counts.measure.lower()})
    return frames


def details_of(marker: Marker, results: dict[str, Result]) -> dict[str, list[Table]]:
    details = {name: result._tables() for name, result in results.items() if name != "check"}
    details[_counted_key(marker)] = [_counted_table(marker)]
    model = marker.model
    if model is None:
        if "operating_point" in details:
            details["subjects"] = details["operating_point"][1:]
            details["operating_point"] = details["operating_point"][:1]
        return details

    for name, (first, *others) in details.items():
        if name != "parameters":
            facts = tuple(fact for fact in first.facts if fact[0] not in _FACTS_OF_THE_FIT)
            details[name] = [replace(first, facts=facts), *others]
    key = marker.counts.measure.lower()
    details[key] = [_with_jackknife(details[key][0], model, marker), *details[key][1:]]
    verdict = tuple(filter(None, [model.fit.choice, model.check.message]))
    return {"check": [Table("Check of the model", pd.DataFrame(), notes=verdict)], **details}


def facts_of(marker: Marker) -> dict[str, Any]:
    request = marker.counts.request
    level = marker.counts.settings.level
    study_facts = _study_facts(marker.study, marker.counts.sign)
    model = marker.model
    if model is None:
        settings = {"level": level, "prevalence": request.prevalence, "thresholds": request.thresholds}
        return {"fit": study_facts | {"model": None}, "settings": settings}

    fit = model.fit
    fit_facts = {name: getattr(fit, name) for name in ("model", "n_clusters", "icc", "llf", "boxcox_lambda")}
    youden_weights = [goal.weights for goal in model.goals if goal.criterion == "GYI"]
    floor = None
    if model.goals[0].floor is not None:
        position, least_share = model.goals[0].floor
        floor = {f"tcf{position + 1}": least_share}
    return {
        "fit": study_facts | fit_facts | {"engine": model.description.engine, "choice": fit.choice},
        "check": {
            "passed": model.check.passed,
            "weak": model.check.weak,
            "message": model.check.message,
            "table": model.check.to_frame().to_dict("records"),
        },
        "settings": {
            "inference": model.hum.inference,
            "threshold_inference": model.thresholds.inference,
            "level": level,
            "resamples": model.settings.n_boot if used_seed(marker) else None,
            "lambda_range": model.description.lambda_range,
            "thresholds": request.thresholds,
            "weights": youden_weights[0] if youden_weights else None,
            "floor": floor,
            "prevalence": request.prevalence,
            "sensitivity": request.sensitivity,
            "specificity": request.specificity,
        },
    }


def used_seed(marker: Marker) -> bool:
    return marker.model is not None and marker.model.thresholds.inference == "bootstrap"


def _counted_key(marker: Marker) -> str:
    return f"empirical_{marker.counts.measure.lower()}_unadjusted"


def _counted_frame(marker: Marker, accuracy: Accuracy) -> pd.DataFrame:
    frame = pd.DataFrame({marker.counts.measure.lower(): [accuracy.estimate]})
    if not marker.has_intervals:
        return frame
    low, high = accuracy.conf_int()
    return frame.assign(se=accuracy.se, ci_low=low, ci_high=high)


def _counted_table(marker: Marker) -> Table:
    """Without the test against chance, which would take an order that the data chose for a given one."""
    counts = marker.counts
    facts = [("Estimator", "Mann-Whitney, on the same rows and class order")]
    if marker.has_intervals:
        units = "for independent subjects" if marker.study.clusters is None else "allowing for the clusters"
        facts += [("Inference", f"small-sample variance {units}"), level_fact(counts.settings.level)]
    title = f"Empirical {counts.measure}, not adjusted for covariates"
    notes = counts.accuracy.notes if marker.model is not None else (*marker.remarks, *counts.accuracy.notes)
    return Table(title, _counted_frame(marker, counts.accuracy), tuple(facts), notes)


def _with_jackknife(table: Table, model: ModelResults, marker: Marker) -> Table:
    """The HUM's table with the front's remarks, and with the jackknife's limits if they are needed."""
    notes = (*marker.remarks, *table.notes)
    jackknife = model.hum_by_jackknife
    if jackknife is None:
        return replace(table, notes=notes)
    low, high = jackknife.conf_int().to_numpy().T
    frame = with_keys(table.frame, {"jackknife_low": low, "jackknife_high": high})
    return replace(table, frame=frame, notes=tuple(dict.fromkeys([*notes, *jackknife.notes])))


def _study_facts(study: FormulaStudy, sign: int) -> dict[str, Any]:
    return {
        "formula": study.formula,
        "classes": study.class_column,
        "clusters": study.cluster_column,
        "class_order": study.class_labels,
        "order_given": study.order_given,
        "direction": DIRECTIONS[sign],
        "sample_weights": study.weight_column,
        "nobs": study.n_rows,
        "n_dropped": study.n_dropped,
        "n_read": study.n_read,
    }
