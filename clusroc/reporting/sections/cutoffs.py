"""The tables of a marker's cut-offs, and of how well they classify."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import CUT_MEASURES
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.reporting.markers.counted import threshold_columns
from clusroc.reporting.markers.marker import ChosenBy, Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.units import (
    cutoff_text,
    given_cutoff_text,
    measured_name,
    with_measured_columns,
)
from clusroc.reporting.sections import prose
from clusroc.reporting.sections.prose import Interval
from clusroc.results import phrases
from clusroc.results.base import Result, repeat_rows
from clusroc.results.headings import words
from clusroc.results.journal import Journal, decimals_for, number
from clusroc.results.operating import OperatingPoint
from clusroc.results.presentation import PrintedTable
from clusroc.results.targets import TargetThresholds
from clusroc.wording import capitalised, joined

# A limit of a likelihood ratio past this only says that the data set no limit.
_LARGEST_RATIO_SHOWN = 1000


class TargetRow(NamedTuple):
    """``cutoff`` is empty where each subject has their own."""

    purpose: str
    target: str
    cutoff: str
    sensitivity: Interval
    specificity: Interval


def cutoff_texts(marker: Marker) -> list[str]:
    """The cut-offs that the report is about, as measured. None where each subject has their own."""
    chosen_by, thresholds, _ = marker.cutoffs
    if thresholds is None or chosen_by is ChosenBy.NOBODY:
        return []
    if chosen_by is ChosenBy.USER:
        return [given_cutoff_text(threshold, marker.study) for threshold in thresholds]
    return [cutoff_text(threshold, marker.study, marker.counts.sign) for threshold in thresholds]


def rates_of(point: OperatingPoint, marker: Marker) -> dict[str, list[Interval]]:
    """By measure: for each class its ``tcf``, and for each cut the ``sensitivity`` and so on."""
    frame = point.to_frame()
    columns = ["estimate", "ci_low", "ci_high"] if marker.has_intervals else ["estimate"]
    rates: dict[str, list[Interval]] = {}
    for measure, numbers in zip(frame["measure"], frame[columns].to_numpy(), strict=True):
        rates.setdefault(measure, []).append(Interval(*numbers))
    return rates


def _rate_texts(measure: str, rates: list[Interval]) -> list[str]:
    estimates, lows, highs = np.transpose(rates)
    with np.errstate(invalid="ignore"):  # a likelihood ratio may be infinite
        widths = highs - lows
    if not measure.startswith("lr_"):
        decimals = decimals_for(measure, estimates, widths)
        return [rate.text(decimals) for rate in rates]
    # A ratio's interval is lopsided. A far upper limit must not round the estimate 0.19 to 0.
    decimals = decimals_for(measure, estimates, np.fmin(widths, estimates))
    return [_ratio_text(ratio, decimals) for ratio in rates]


def _ratio_text(ratio: Interval, decimals: int) -> str:
    if not ratio.estimate < _LARGEST_RATIO_SHOWN < ratio.high < np.inf:
        return ratio.text(decimals)
    return f"{number(ratio.estimate, decimals)} ({number(ratio.low, decimals)} to >{_LARGEST_RATIO_SHOWN:,})"


def how_to_read(marker: Marker) -> str:
    """What a cut-off does, and what makes one the best."""
    study = marker.study
    chosen_by = marker.cutoffs.chosen_by
    if chosen_by is ChosenBy.NOBODY:
        return ""
    classes = prose.quoted_classes(study)
    past = "above" if marker.counts.sign > 0 else "below"
    rule = f"A value {past} the cut-off is called {classes[1]}, and any other {classes[0]}."
    if study.n_classes > 2:
        rule = (
            f"A value starts as {classes[0]}, and moves on by a class for each cut-off that it lies {past}."
        )
    if chosen_by is ChosenBy.USER:
        return rule
    goal = marker.model.goals[0] if marker.model is not None and chosen_by is ChosenBy.MODEL else None
    weighted = "weighted " if goal is not None and goal.is_weighted else ""
    aim = {
        "GYI": f"The Youden index seeks the largest {weighted}sum of",
        "CtP": "Closeness to perfection seeks to come nearest to 100% in",
        "MV": "Maximum volume seeks the largest product of",
    }[marker.counts.criterion]
    floor = ""
    if goal is not None and goal.floor is not None:
        position, least_share = goal.floor
        floor = f", with at least {100 * least_share:g}% in {classes[position]}"
    return f"{rule} {aim} the shares of the classes that are classified correctly{floor}."


def _at_cutoffs(marker: Marker) -> str:
    """' at the cut-off 2.5', to end a caption."""
    noun = prose.cutoff_noun(marker.study)
    if marker.cutoffs.thresholds is None:
        return f", each subject at their own {noun}"
    texts = cutoff_texts(marker)
    if len(texts) > 1 and len(set(texts)) == 1:
        return f" at the one cut-off {texts[0]}"
    return f" at the {noun} {joined(texts)}" if texts else ""


def cross_table(marker: Marker) -> PrintedTable:
    """The 2×2 or K×K table of STARD 2015, item 23."""
    classes = phrases.classes_of(marker.study)
    calls = np.asarray(marker.cutoffs.counted.counts)
    with_totals = np.column_stack([calls, calls.sum(axis=1)])
    with_totals = np.vstack([with_totals, with_totals.sum(axis=0)])
    header = ["Negative", "Positive"] if len(classes) == 2 else [f"Called {name}" for name in classes]
    if calls.shape[1] > len(classes):
        header.append("Not called")
    rows = [
        [name, *(f"{size:,}" for size in sizes)]
        for name, sizes in zip([*classes, "All"], with_totals, strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["True class", *header, "All"])
    notes = [] if marker.study.weights is None else ["These numbers do not use the sampling weights."]
    caption = f"True class against the result of {marker.name}{_at_cutoffs(marker)}."
    return PrintedTable("Cross table", caption, frame, 1, notes)


def performance(marker: Marker) -> PrintedTable:
    """A row for each measure, and a column for each cut."""
    study = marker.study
    classes = phrases.classes_of(study)
    point = marker.cutoffs.counted
    rates = rates_of(point, marker)
    rows = [[words(measure), *_rate_texts(measure, rates[measure])] for measure in CUT_MEASURES]
    cuts = ["Estimate"] if study.n_classes == 2 else list(map(" | ".join, pairwise(classes)))
    frame = pd.DataFrame(rows, columns=["Measure", *(prose.with_ci(cut, marker) for cut in cuts)])

    is_stated = marker.counts.request.prevalence is not None
    shares = [f"{share:.1%} “{name}”" for name, share in zip(classes, marker.counts.prevalence, strict=True)]
    population = "the stated" if is_stated else "this study's"
    if study.n_classes == 2:
        note = f"Predictive values are for {population} prevalence: {shares[1]}."
        if study.design.variables and not is_stated:
            note += f" They can differ much by {joined(study.design.variables)}."
    else:
        note = (
            "At each cut, the classes after it count as positive. Predictive values are for "
            f"{population} shares: {joined(shares)}."
        )
    if marker.cutoffs.chosen_by is ChosenBy.MODEL and marker.has_intervals and study.n_units > 2:
        note += f" The intervals allow for the data's choice of the {prose.cutoff_noun(study)}."
    caption = f"Counted performance of {marker.name}{_at_cutoffs(marker)}."
    return PrintedTable("Performance", caption, frame, 1, [note, *prose.warnings_of(point)])


def counted_targets(marker: Marker) -> TargetThresholds | None:
    """The rates at the model's cut-offs for the targets, or without a sound model at counted ones."""
    model = marker.usable_model
    if model is not None and model.targets is not None:
        return model.targets.counted
    return marker.counts.targets


def target_rows(result: TargetThresholds, marker: Marker) -> list[TargetRow]:
    request = marker.counts.request
    targets = {
        "rule out": ("sensitivity", request.sensitivity),
        "rule in": ("specificity", request.specificity),
    }
    rates = result.to_frame().set_index(["purpose", "measure"])
    rates = rates[["estimate", "ci_low", "ci_high"] if marker.has_intervals else ["estimate"]]
    has_common_cutoff = marker.usable_model is None or not marker.study.design.variables
    rows = []
    for purpose, (rate, target) in targets.items():
        if target is None:
            continue
        cutoff = ""
        if has_common_cutoff and purpose in result.thresholds.index:
            cutoff = cutoff_text(
                result.thresholds.loc[purpose, "threshold"], marker.study, marker.counts.sign
            )
        sensitivity = Interval(*rates.loc[purpose, "sensitivity"])
        specificity = Interval(*rates.loc[purpose, "specificity"])
        rows.append(TargetRow(purpose, f"{rate} {100 * target:g}%", cutoff, sensitivity, specificity))
    return rows


def counted_targets_table(marker: Marker) -> list[PrintedTable]:
    result = counted_targets(marker)
    if result is None:
        return []
    rows = []
    for purpose, target, cutoff, sensitivity, specificity in target_rows(result, marker):
        labels = [capitalised(purpose), target, cutoff or "each subject's own"]
        rows.append([*labels, sensitivity.text(2), specificity.text(2)])
    rates = [prose.with_ci(rate, marker) for rate in ("Sensitivity", "Specificity")]
    frame = pd.DataFrame(rows, columns=["Purpose", "Target", "Cut-off", *rates])
    name = measured_name(marker.study)
    caption = f"Counted rates of {name} for the stated targets."
    model = marker.usable_model
    if model is None:
        return [PrintedTable("Targets", caption, frame, 2, prose.warnings_of(result))]
    note = "Counting set these cut-offs. A saved rule has the model's own, which can differ."
    tables = [PrintedTable("Targets", caption, frame, 2, [note, *prose.warnings_of(result, model.targets)])]
    if model.points is not None and len(result._thresholds):
        cutoffs, n_labels = _target_cutoffs(result, marker, model)
        caption = f"The cut-offs of {name} that give these rates, by {joined(list(model.points))}."
        tables.append(PrintedTable("Targets' cut-offs", caption, cutoffs, n_labels))
    return tables


def _target_cutoffs(
    result: TargetThresholds, marker: Marker, model: ModelResults
) -> tuple[pd.DataFrame, int]:
    """As text, a row for each point and purpose; and how many of the columns name the rows."""
    limits = ["threshold", "ci_low", "ci_high"]
    cutoffs = with_measured_columns(result._thresholds, limits, marker.study)
    if not marker.has_intervals:
        cutoffs = cutoffs.assign(ci_low=np.nan, ci_high=np.nan)
    labels = _repeated_points(model, len(cutoffs) // len(model.hum.hum))
    labels["Purpose"] = cutoffs["purpose"].map(capitalised).to_numpy()
    level = phrases.level_words(marker.counts.settings.level)
    texts = Journal(level=level, keeps_empty=True).table(cutoffs[limits])
    return pd.concat([labels, texts], axis=1), labels.shape[1]


def model_caption(subject: str, model: ModelResults) -> str:
    """A table that may be copied alone must say itself that its model is in doubt."""
    caption = f"The model's {subject}."
    if not model.check.passed:
        return f"{caption} The model failed its check."
    return f"{caption} The model passed its check only weakly." if model.check.weak else caption


def point_columns(model: ModelResults) -> pd.DataFrame:
    """The covariate points as text. Without covariates it is one row with no column."""
    n_covariates = 0 if model.points is None else model.points.shape[1]
    return model.hum.to_table().iloc[:, :n_covariates].copy()


def _repeated_points(model: ModelResults, times: int) -> pd.DataFrame:
    return repeat_rows(point_columns(model), times)


def modelled_columns(result: Result, marker: Marker) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a fit's thresholds or TCFs, as text: any cut-offs as measured, and the share of each class."""
    study = marker.study
    frame = result._journal_frame()
    cuts = [name for name in threshold_columns(study) if name in frame]
    shares = [f"tcf{position}" for position in range(1, study.n_classes + 1)]
    if study.n_classes == 2:  # the sensitivity comes first
        shares.reverse()

    def with_limits(names: list[str]) -> list[str]:
        every = [f"{prefix}{name}" for name in names for prefix in ("", "ci_low_", "ci_high_")]
        return [name for name in every if name in frame]

    frame = with_measured_columns(frame, with_limits(cuts), study)
    journal = result._journal(frame, keeps_empty=True)
    return journal.table(frame[with_limits(cuts)]), journal.table(frame[with_limits(shares)])


def modelled_cutoffs(marker: Marker, model: ModelResults) -> list[PrintedTable]:
    """The best cut-offs by each criterion, and the shares that the model expects of them."""
    labels = _repeated_points(model, len(model.goals))
    labels["Criterion"] = np.resize([words(goal.criterion) for goal in model.goals], len(labels))
    cutoffs, shares = modelled_columns(model.thresholds, marker)
    name = measured_name(marker.study)
    caption = model_caption(f"best {prose.cutoff_noun(marker.study)} of {name}", model)
    notes = prose.warnings_of(model.thresholds)
    n_labels = labels.shape[1]
    if marker.study.n_classes == 2:
        return [
            PrintedTable("Cut-offs", caption, pd.concat([labels, cutoffs, shares], axis=1), n_labels, notes)
        ]
    shares_caption = model_caption("share of each class that these cut-offs classify correctly", model)
    return [
        PrintedTable("Cut-offs", caption, pd.concat([labels, cutoffs], axis=1), n_labels, notes),
        PrintedTable("Correct shares", shares_caption, pd.concat([labels, shares], axis=1), n_labels),
    ]


def modelled_given_cutoffs(marker: Marker, model: ModelResults) -> list[PrintedTable]:
    """With covariates these stand in the main part instead."""
    if model.tcfs is None or model.points is not None:
        return []
    _, shares = modelled_columns(model.tcfs, marker)
    caption = model_caption(f"rates of {marker.name}{_at_cutoffs(marker)}", model)
    return [PrintedTable("Given cut-offs", caption, shares, 0, prose.warnings_of(model.tcfs))]


def predictive_values(marker: Marker, model: ModelResults) -> list[PrintedTable]:
    """At each covariate point, of the user's cut-offs or else of the best ones there."""
    result = model.operating_point if model.tcfs is None else model.given_operating_point
    if result is None or model.points is None:
        return []
    cuts = list(map(" | ".join, pairwise(phrases.classes_of(marker.study))))
    frame = _repeated_points(model, len(cuts))
    if len(cuts) > 1:
        frame["Cut"] = np.resize(cuts, len(frame))
    n_labels = frame.shape[1]
    rates = rates_of(result, marker)
    for measure in ("ppv", "npv", "lr_positive", "lr_negative"):
        frame[prose.with_ci(words(measure), marker)] = _rate_texts(measure, rates[measure])
    which = "best" if model.tcfs is None else "given"
    subject = (
        f"predictive values of the {which} {prose.cutoff_noun(marker.study)}, by {joined(list(model.points))}"
    )
    note = "They are for the stated prevalence."
    if model.request.prevalence is None:
        note = "Each row is for the prevalence at its own covariates, as estimated from this study."
    notes = [note, *prose.warnings_of(result)]
    return [PrintedTable("Predictive values", model_caption(subject, model), frame, n_labels, notes)]


def modelled_targets(marker: Marker, model: ModelResults) -> list[PrintedTable]:
    """The model's cut-offs for the targets at each point, with the rates that it expects of them."""
    result = model.targets
    if result is None:
        return []
    frame, n_labels = _target_cutoffs(result, marker, model)
    rates = result.to_frame()
    for measure in ("sensitivity", "specificity"):
        numbers = rates.loc[rates["measure"] == measure, ["estimate", "ci_low", "ci_high"]].to_numpy()
        frame[prose.with_ci(words(measure), marker)] = [Interval(*row).text(2) for row in numbers]
    caption = model_caption(f"cut-offs of {measured_name(marker.study)} for the stated targets", model)
    return [PrintedTable("Model's targets", caption, frame, n_labels, prose.warnings_of(result))]


def validation_table(result: ValidationResult, marker: Marker, model: ModelResults) -> PrintedTable:
    study = marker.study
    shares = result.to_frame()
    limits = shares[["tcf", "ci_low", "ci_high"]].to_numpy()
    frame = pd.DataFrame(
        {
            "Class": phrases.classes_of(study),
            "Observations": [f"{size:,}" for size in shares["n"]],
            prose.with_ci("Correct when left out", marker): [Interval(*row).text(2) for row in limits],
            "Correct when included": [f"{share:.2f}" for share in shares["apparent"]],
        }
    )
    subject = f"{prose.cutoff_noun(study)} of {marker.name} in a leave-{study.unit}-out validation"
    note = (
        f"Each {study.unit} was classified by the model fitted without it. The shares are counted, and show "
        "what to expect in new subjects like these."
    )
    return PrintedTable(
        "Validation", model_caption(subject, model), frame, 1, [note, *prose.warnings_of(result)]
    )
