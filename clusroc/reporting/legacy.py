"""The tables, facts and methods paragraph of a run, which every format draws on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from clusroc.analysis.accuracy.comparison import ComparisonResult
from clusroc.data.regression import FormulaStudy
from clusroc.empirical.accuracy import Accuracy
from clusroc.messages import Message, Speller, respelled
from clusroc.reporting import methods
from clusroc.reporting.analyses import Analyses, Screening, comparisons, marker_names
from clusroc.reporting.counts import Counts
from clusroc.results.base import Result, with_keys
from clusroc.results.number import level_fact
from clusroc.results.table import Table
from clusroc.results.targets import TargetThresholds

_GIVEN_WITH_THE_FIT = ("Marker", "Classes")
# In the key of a result's second table.
_CONTINUED = "\0"


@dataclass(frozen=True, eq=False)
class Findings:
    """``shown`` is rounded and may be shortened, and ``frames`` is whole. ``facts`` go into the JSON."""

    work: Sequence[Analyses] | Screening | Counts
    shown: Mapping[str, Table]
    frames: Mapping[str, pd.DataFrame]
    facts: Mapping[str, Any]
    methods: str
    used_seed: bool = False
    compared: Mapping[tuple[str, str], ComparisonResult] = field(default_factory=dict)

    fits = ()

    @property
    def notes(self) -> dict[str, list[str]]:
        """By result, whichever of its tables they stand under."""
        found: dict[str, list[str]] = {}
        for key, table in self.shown.items():
            found.setdefault(key.partition(_CONTINUED)[0], []).extend(table.notes)
        return found


def marker_findings(markers: Sequence[Analyses], spell: Speller) -> Findings:
    """Several markers' tables stand one below the other, with a column that names the marker."""
    each = [_of_marker(analyses, spell) for analyses in markers]
    if len(each) == 1:
        return each[0]
    named, compared = dict(zip(marker_names(markers), each, strict=True)), comparisons(markers)
    shown = {
        f"{name}: {key}": replace(table, title=f"{name}: {table.title}")
        for name, own in named.items()
        for key, table in own.shown.items()
    }
    shown |= {f"comparison: {a} - {b}": as_shown(result, spell) for (a, b), result in compared.items()}
    frames = {
        key: _stacked(
            [({"marker": name}, own.frames[key]) for name, own in named.items() if key in own.frames]
        )
        for key in dict.fromkeys(key for own in each for key in own.frames)
    }
    frames["comparison"] = _stacked(
        [({"marker_a": a, "marker_b": b}, result.to_frame()) for (a, b), result in compared.items()]
    )
    facts = {**each[0].facts, "markers": {name: own.facts for name, own in named.items()}}
    text = "\n\n".join([*(own.methods for own in each), methods.of_comparisons(compared)])
    return Findings(markers, shown, frames, facts, text, any(own.used_seed for own in each), compared)


def _stacked(parts: Sequence[tuple[dict[str, str], pd.DataFrame]]) -> pd.DataFrame:
    whole = pd.concat([with_keys(frame, names) for names, frame in parts], ignore_index=True)
    return whole[list(dict.fromkeys([*parts[0][0], *whole.columns]))]


def _of_marker(analyses: Analyses, spell: Speller) -> Findings:
    measure, counts, wishes = analyses.counts.measure.lower(), analyses.counts, analyses.wishes
    shown = {
        "check": as_shown(Table("Check of the model", pd.DataFrame(), notes=verdict(analyses)), spell),
        "parameters": as_shown(analyses.summary, spell),
    }
    frames = {"parameters": analyses.summary.to_frame()}
    results: dict[str, Result | Table | None] = {
        measure: analyses.hum,
        f"empirical_{measure}_unadjusted": counted_table(counts, analyses.method != "none"),
        "thresholds": analyses.thresholds,
        "tcfs": analyses.tcfs,
        "targets": analyses.targets,
    }
    if analyses.study.n_classes == 2 or wishes.prevalence is not None:
        results["operating_point"] = analyses.operating_point(analyses.points)
    if analyses.no_model_passes:
        results["counted_thresholds"], results["counted_operating_point"] = counts.best, counts.point
        results["counted_targets"] = counts.targets(wishes) if wishes.has_target else None
    chosen = [Message(analyses.remarks[0], " ", *analyses.remarks[1:])] if analyses.remarks else []
    for name, result in results.items():
        if result is None:
            continue
        first, *later = [result] if isinstance(result, Table) else result._tables()
        shown[name] = as_shown(first, spell, chosen if name == measure else (), _GIVEN_WITH_THE_FIT)
        shown |= {
            f"{name}{_CONTINUED}{number}": as_shown(table, spell) for number, table in enumerate(later, 2)
        }
        frames[name] = result.frame if isinstance(result, Table) else result.to_frame()
        if name.startswith("empirical"):
            frames |= _counted_frames(counts, analyses.method != "none")
        if isinstance(result, TargetThresholds):
            frames[f"{name.removesuffix('s')}_thresholds"] = result._thresholds
    if (jackknife := analyses.by_jackknife) is not None:
        frames["vus_jackknife"] = jackknife.to_frame().rename(columns={"hum": measure})
        limits = dict(
            zip(("jackknife_low", "jackknife_high"), jackknife.conf_int().to_numpy().T, strict=True)
        )
        own = (respelled(note, spell) for note in jackknife.notes if note not in analyses.hum.notes)
        table = shown[measure]
        shown[measure] = replace(table, frame=with_keys(table.frame, limits), notes=(*table.notes, *own))
    used_seed = analyses.thresholds.inference == "bootstrap"
    facts = _facts(analyses, used_seed, spell)
    return Findings([analyses], shown, frames, facts, methods.of_analysis(analyses), used_seed)


def verdict(analyses: Analyses) -> tuple[str, ...]:
    """Which model was chosen and why, and what its check found."""
    return tuple(filter(None, (analyses.fit.choice, analyses.check.message)))


def count_findings(counts: Counts, notes: Sequence[str], spell: Speller) -> Findings:
    """Of a binary test."""
    area, (point, subjects) = counted_table(counts, True), counts.point._tables()
    shown = {
        "empirical_auc_unadjusted": as_shown(area, spell, notes),
        "operating_point": as_shown(point, spell),
        "subjects": as_shown(subjects, spell),
    }
    frames = {**_counted_frames(counts, True), "operating_point": counts.point.to_frame()}
    facts = {
        "fit": _study_facts(counts.study, counts.sign) | {"model": None},
        "settings": {"level": counts.settings.level, "prevalence": counts.prevalence},
    }
    return Findings(counts, shown, frames, facts, methods.of_counts(counts))


def screen_findings(screening: Screening, spell: Speller) -> Findings:
    settings, study, frame = screening.settings, screening.study, screening.result.to_frame()
    used_seed = screening.method == "bootstrap"
    facts = {
        "covariates": study.design.side.text,
        "classes": study.class_column,
        "clusters": study.cluster_column,
        "order": study.class_labels if study.order_given else None,
        "model": screening.model,
        "lambda_range": screening.lambda_range,
        "inference": screening.method,
        "level": settings.level,
        "resamples": settings.n_boot if used_seed else None,
    }
    shown, text = as_shown(screening.result, spell, screening.remarks), methods.of_screen(screening, frame)
    return Findings(screening, {"markers": shown}, {"markers": frame}, {"settings": facts}, text, used_seed)


def as_shown(
    result: Result | Table, spell: Speller, notes: Sequence[str] = (), without: Sequence[str] = ()
) -> Table:
    """A result's table with more notes, less the facts that an earlier table gave, in the front's words."""
    table = result if isinstance(result, Table) else result._tables()[0]
    return replace(
        table,
        facts=tuple((name, respelled(text, spell)) for name, text in table.facts if name not in without),
        notes=tuple(respelled(note, spell) for note in (*notes, *table.notes)),
    )


def counted_table(counts: Counts, with_errors: bool) -> Table:
    """Without the test against chance, which would take an order that the data chose for a given one."""
    accuracy, facts = counts.hum, [("Estimator", "Mann-Whitney, on the same rows and class order")]
    frame = _counted_frame(counts, accuracy, with_errors)
    if with_errors:
        how = "for independent subjects" if counts.study.clusters is None else "allowing for the clusters"
        facts += [("Inference", f"small-sample variance {how}"), level_fact(counts.settings.level)]
    title = f"Empirical {counts.measure}, not adjusted for covariates"
    return Table(title, frame, tuple(facts), accuracy.notes)


def _counted_frames(counts: Counts, with_errors: bool) -> dict[str, pd.DataFrame]:
    """Programs read the first under its old name. Readers are shown the second."""
    name = f"empirical_{counts.measure.lower()}"
    frames = {f"{name}_unadjusted": _counted_frame(counts, counts.large_sample_hum, with_errors)}
    if with_errors:
        frames[f"{name}_small_sample"] = _counted_frame(counts, counts.hum, True)
    return frames


def _counted_frame(counts: Counts, accuracy: Accuracy, with_errors: bool) -> pd.DataFrame:
    frame = pd.DataFrame({counts.measure.lower(): [accuracy.estimate]})
    if not with_errors:
        return frame
    low, high = accuracy.conf_int()
    return frame.assign(se=accuracy.se, ci_low=low, ci_high=high)


def _study_facts(study: FormulaStudy, sign: int) -> dict[str, Any]:
    return {
        "formula": study.formula,
        "classes": study.class_column,
        "clusters": study.cluster_column,
        "class_order": study.class_labels,
        "order_given": study.order_given,
        "direction": "higher" if sign > 0 else "lower",
        "sample_weights": study.weight_column,
        "nobs": study.n_rows,
        "n_dropped": study.n_dropped,
    }


def _facts(analyses: Analyses, used_seed: bool, spell: Speller) -> dict[str, Any]:
    settings, fit, wishes, check = analyses.settings, analyses.fit, analyses.wishes, analyses.check
    youden = [goal.weights for goal in analyses.goals if goal.criterion == "GYI"]
    floor, choice = analyses.goals[0].floor, fit.choice
    return {
        "fit": _study_facts(analyses.study, analyses.sign)
        | {name: getattr(fit, name) for name in ("model", "n_clusters", "icc", "llf", "boxcox_lambda")}
        | {"engine": analyses.engine, "choice": choice and respelled(choice, spell)},
        "check": {
            "passed": check.passed,
            "message": respelled(check.message, spell),
            "table": check.to_frame().map(
                lambda cell: respelled(cell, spell) if isinstance(cell, str) else cell
            ),
        },
        "settings": {
            "inference": analyses.method,
            "threshold_inference": analyses.thresholds.inference,
            "level": settings.level,
            "resamples": settings.n_boot if used_seed else None,
            "lambda_range": analyses.lambda_range,
            "thresholds": wishes.thresholds,
            "weights": youden[0] if youden else None,
            "floor": None if floor is None else {f"tcf{floor[0] + 1}": floor[1]},
            "prevalence": wishes.prevalence,
            "sensitivity": wishes.sensitivity,
            "specificity": wishes.specificity,
        },
    }
