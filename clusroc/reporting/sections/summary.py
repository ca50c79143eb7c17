"""The summary of one marker, in a clinician's words. Every figure that can be counted is the counted one."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from clusroc.analysis.decisions.goals import CRITERION_WORDS
from clusroc.data.points import value_text
from clusroc.messages import Message, Option
from clusroc.reporting.markers.counted import DIRECTIONS
from clusroc.reporting.markers.marker import ChosenBy, Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.markers.points import is_continuous
from clusroc.reporting.markers.units import as_measured, cutoff_text, given_cutoff_text, measured_name
from clusroc.reporting.sections import prose
from clusroc.reporting.sections.accuracy import counted_at_points
from clusroc.reporting.sections.cutoffs import counted_targets, cutoff_texts, rates_of, target_rows
from clusroc.reporting.sections.prose import Interval, percent, quoted_classes
from clusroc.results import phrases
from clusroc.results.journal import decimals_for, number
from clusroc.wording import capitalised, in_words, joined, label_text

_MOST_NAMED = 3
_MOST_POINTS_NAMED = 4
# A loss in a class's share, from the study's subjects to left-out ones, that makes cut-offs unstable.
_LARGE_LOSS = 0.1


def summary_of(marker: Marker, *, is_brief: bool) -> list[str]:
    """``is_brief`` gives one paragraph, for a report of several markers."""
    if marker.counts.reversed_accuracy is not None:  # its cut-offs would mean nothing
        return [_wrong_direction(marker)]
    accuracy = _accuracy(marker)
    cutoffs = prose.paragraph([_cutoffs(marker), _catches(marker)])
    if is_brief:
        return [prose.paragraph([accuracy, cutoffs, _ties(marker), _optimism(marker), _targets(marker)])]
    cutoffs = prose.paragraph([cutoffs, _predictive_values(marker), _ties(marker), _optimism(marker)])
    return list(filter(None, [accuracy, cutoffs, _targets(marker), _along_covariates(marker)]))


def _accuracy(marker: Marker) -> str:
    study = marker.study
    decimals = prose.hum_decimals(marker)
    counted = prose.counted_interval(marker.counts.accuracy, marker)
    direction = DIRECTIONS[marker.counts.sign].capitalize()
    sentences = [
        f"{direction} values of {marker.name} point to {quoted_classes(study)[-1]}.",
        f"The {phrases.measure_in_full(study.n_classes)} is "
        f"{counted.text(decimals, f'{prose.ci_words(marker)} ')}, where "
        f"{phrases.chance_text(study.n_classes)} "
        "is chance and 1 is perfect.",
    ]
    if not _beats_chance(marker):
        sentences[0] = (
            f"{direction} values of {marker.name} were taken to point to {quoted_classes(study)[-1]}."
        )
        # The table's P value is one-sided, so it can be under 0.05 all the same.
        includes_chance = counted.low <= marker.counts.accuracy.chance <= counted.high
        reason = "The interval includes chance, so this" if includes_chance else "This"
        sentences.append(f"{reason} study does not show that the marker is better than chance.")
    model = marker.usable_model
    if model is not None and model.adjusted_roc is not None:
        adjusted = prose.counted_interval(model.adjusted_roc.auc, marker)
        sentences.append(
            f"Among subjects of the same {joined(study.design.variables)} (the covariate-adjusted AUC) it is "
            f"{adjusted.text(decimals)}."
        )
    return " ".join(filter(None, [*sentences, _reversed_neighbours(marker), _confused_neighbours(marker)]))


def _beats_chance(marker: Marker) -> bool:
    """An order or a direction that the data chose must pass the test that allows for the choice."""
    accuracy = marker.counts.accuracy
    if not marker.has_intervals or np.isnan(accuracy.se):
        return accuracy.estimate > accuracy.chance
    lower_limit, _ = accuracy.conf_int()
    fails_test = marker.study.n_orders_tried * accuracy.p_value >= 1 - marker.counts.settings.level
    return not (lower_limit <= accuracy.chance or fails_test)


def _neighbours(marker: Marker) -> list[tuple[str, str, Interval]]:
    """Each two of three or more classes that meet at a cut, with their AUC."""
    if marker.study.n_classes == 2 or not marker.has_intervals:
        return []
    pairs = zip(pairwise(quoted_classes(marker.study)), marker.counts.neighbour_aucs, strict=True)
    return [(earlier, later, prose.counted_interval(auc, marker)) for (earlier, later), auc in pairs]


def _reversed_neighbours(marker: Marker) -> str:
    steps = [f"from {earlier} to {later}" for earlier, later, auc in _neighbours(marker) if auc.high < 0.5]
    if not steps:
        return ""
    return f"It clearly runs the other way {joined(steps)}, so check the order of the classes."


def _confused_neighbours(marker: Marker) -> str:
    confused = [
        f"{earlier} from {later}"
        for earlier, later, auc in _neighbours(marker)
        if not (auc.low > 0.5 or auc.high < 0.5)
    ]
    if len(confused) > _MOST_NAMED:
        return f"It does not clearly tell apart {in_words(len(confused))} pairs of neighbouring classes."
    return f"It does not clearly tell {', or '.join(confused)}." if confused else ""


def _wrong_direction(marker: Marker) -> str:
    counts = marker.counts
    decimals = prose.hum_decimals(marker)
    as_told = prose.counted_interval(counts.accuracy, marker)
    other_way = prose.counted_interval(counts.reversed_accuracy, marker)
    direction = DIRECTIONS[-counts.sign]
    return Message(
        f"{direction.capitalize()} values of {marker.name} point to {quoted_classes(marker.study)[-1]}, but "
        f"it was analysed the other way round, where its {counts.measure} is {as_told.text(decimals)}: worse "
        f"than chance. In its own direction the {phrases.measure_in_full(marker.study.n_classes)} is "
        f"{other_way.text(decimals, f'{prose.ci_words(marker)} ')}. For its "
        f"{prose.cutoff_noun(marker.study)}, "
        "check the order of the classes, and give ",
        Option("direction", "auto"),
        ".",
    )


def _cutoffs(marker: Marker) -> str:
    study = marker.study
    chosen_by, thresholds, _ = marker.cutoffs
    classes = quoted_classes(study)
    name = measured_name(study)
    past = "above" if marker.counts.sign > 0 else "below"
    if chosen_by is ChosenBy.NOBODY:
        value = study.distinct[:: marker.counts.sign][-1]
        positive = (
            f"“{label_text(study.grades[int(value)])}”" if study.grades else given_cutoff_text(value, study)
        )
        return f"It is a yes-or-no test, and a value of {positive} is positive."
    best = _best_for_whom(marker)
    if thresholds is None:
        covariates = joined(study.design.variables)
        if study.n_classes == 2:
            return f"{best} cut-off depends on {covariates}; values {past} it are positive."
        return f"{best} cut-offs depend on {covariates}; values {past} them go to the later classes."

    subject = {
        ChosenBy.USER: f"The given {prose.cutoff_noun(study)} of {name}",
        ChosenBy.MODEL: f"{best} {prose.cutoff_noun(study)} of {name}",
        ChosenBy.COUNTING: f"By counting, the best {prose.cutoff_noun(study)} of {name}",
    }[chosen_by]
    texts = cutoff_texts(marker)
    if study.n_classes == 2:
        return f"{subject} is {texts[0]}; values {past} it are positive."
    if len(set(texts)) == 1:
        return (
            f"{subject} coincide at {texts[0]}; values {past} it are called {classes[-1]}, and the others "
            f"{classes[0]}."
        )
    if len(texts) > _MOST_NAMED:
        return f"{subject} are {joined(texts)}; values {past} one move on to the next class."
    steps = [f"{text} ({past} it, {later})" for text, later in zip(texts, classes[1:], strict=True)]
    return f"{subject} are {joined(steps)}."


def _best_for_whom(marker: Marker) -> str:
    """'The best', after any class weights or floor that decided what is best."""
    if marker.cutoffs.chosen_by is not ChosenBy.MODEL or marker.model is None:
        return "The best"
    goal = marker.model.goals[0]
    conditions = ["the given class weights"] if goal.is_weighted else []
    if goal.floor is not None:
        position, least_share = goal.floor
        name = quoted_classes(marker.study)[position]
        conditions.append(f"a target of at least {100 * least_share:g}% of {name} right")
    return f"With {joined(conditions)}, the best" if conditions else "The best"


def _ties(marker: Marker) -> str:
    """Cut-offs that are exactly as good as each other by counting."""
    study = marker.study
    counts = marker.counts
    chosen_by, thresholds, _ = marker.cutoffs
    has_own_goal = counts.request.weights is not None or counts.request.floor is not None
    if chosen_by not in (ChosenBy.MODEL, ChosenBy.COUNTING) or thresholds is None or has_own_goal:
        return ""
    tied = counts.tied_thresholds
    if len(tied) == 1:
        return ""
    others = [row for row in tied if not _classify_alike(row, thresholds, marker)]
    texts = [" and ".join(cutoff_text(cut, study, counts.sign) for cut in row) for row in others]
    named = ", or at ".join(texts[:_MOST_NAMED])
    if len(texts) > _MOST_NAMED:
        named += f" (or {len(texts) - _MOST_NAMED:,} more)"
    criterion = CRITERION_WORDS[counts.criterion]
    if len(others) < len(tied):
        return f"By {criterion}, cutting at {named} does equally well in these data."
    # Among many distinct values, a tie away from the model's cut-off is an accident of the sample.
    if len(study.distinct) > study.n_rows / 2:
        return ""
    return f"By counting alone, {criterion} is best when cutting at {named}, equally."


def _classify_alike(first: Sequence[Any], second: Sequence[Any], marker: Marker) -> bool:
    if marker.study.grades:
        return list(first) == list(second)
    values = marker.counts.sign * marker.study.distinct[:, None]
    return np.array_equal(*(values > marker.counts.sign * np.array(cuts) for cuts in (first, second)))


def _catches(marker: Marker) -> str:
    study = marker.study
    classes = quoted_classes(study)
    calls = np.asarray(marker.cutoffs.counted.counts)
    rates = rates_of(marker.cutoffs.counted, marker)
    is_weighted = study.weights is not None  # the numbers of rows then give other shares
    opening = ""
    if marker.cutoffs.thresholds is None:
        opening = f"With each subject judged at their own {joined(study.design.variables)}, "
    if study.n_classes > 2:
        shares = [
            f"{percent(tcf.estimate)} of {name}"
            if is_weighted
            else f"{calls[i, i]:,} of {calls[i].sum():,} {name} ({percent(tcf.estimate)})"
            for i, (name, tcf) in enumerate(zip(classes, rates["tcf"], strict=True))
        ]
        text = capitalised(f"{opening}they put {joined(shares)} in the right class.")
        never = [name for name, tcf in zip(classes, rates["tcf"], strict=True) if tcf.estimate == 0]
        return f"{text} No range of values singles out {joined(never)}." if never else text

    (sensitivity,) = rates["sensitivity"]
    (specificity,) = rates["specificity"]
    sensitivity_text = f"sensitivity {_rate_text(sensitivity, f'{prose.ci_words(marker)} ')}"
    specificity_text = f"specificity {_rate_text(specificity)}"
    if is_weighted:
        caught = f"{percent(sensitivity.estimate)} of"
        cleared = f"{percent(specificity.estimate)} of"
        missed = flagged = "the rest"
    else:
        (true_negatives, false_positives), (false_negatives, true_positives) = calls[:, :2]
        caught = f"{true_positives:,} of {calls[1].sum():,}"
        cleared = f"{true_negatives:,} of {calls[0].sum():,}"
        missed = f"{false_negatives:,}" if false_negatives else "none"
        flagged = f"{false_positives:,}" if false_positives else "none"
    return capitalised(
        f"{opening}it catches {caught} {classes[1]} ({sensitivity_text}) and misses {missed}. "
        f"It clears {cleared} {classes[0]} ({specificity_text}) and wrongly flags {flagged}."
    )


def _rate_text(rate: Interval, lead: str = "") -> str:
    """'70%, 60% to 78%'."""
    if np.isnan(rate.low):
        return percent(rate.estimate)
    return f"{percent(rate.estimate)}, {lead}{percent(rate.low)} to {percent(rate.high)}"


def _predictive_values(marker: Marker) -> str:
    if marker.study.n_classes > 2:
        return ""
    rates = rates_of(marker.cutoffs.counted, marker)
    ppv = rates["ppv"][0].estimate
    npv = rates["npv"][0].estimate
    if np.isnan(ppv) or np.isnan(npv):  # nobody is positive, or nobody negative
        return ""
    source = "this study's" if marker.counts.request.prevalence is None else "the stated"
    return (
        f"At {source} prevalence of {percent(marker.counts.prevalence[1])}, {percent(ppv)} of "
        "positive results "
        f"are right (PPV), and {percent(npv)} of negative ones (NPV)."
    )


def _optimism(marker: Marker) -> str:
    """Cut-offs do best in the subjects who chose them."""
    study = marker.study
    noun = prose.cutoff_noun(study)
    if marker.cutoffs.chosen_by is ChosenBy.COUNTING:
        return f"Expect less in new subjects, as these same data chose the {noun}."
    if marker.cutoffs.chosen_by is not ChosenBy.MODEL or marker.model is None:
        return ""
    if marker.model.validation is None:
        return ""
    shares = marker.model.validation.to_frame()
    if not (shares["apparent"] - shares["tcf"] > _LARGE_LOSS).any():
        return ""
    left_out = list(map(percent, shares["tcf"]))
    where = f"in {study.unit}s left out of the fit"
    if study.n_classes > 2:
        return f"The cut-offs are unstable: {where}, these shares were {joined(left_out)}."
    specificity, sensitivity = left_out
    rates = f"the sensitivity was {sensitivity} and the specificity {specificity}"
    return f"The cut-off is unstable: {where}, {rates}."


def _targets(marker: Marker) -> str:
    result = counted_targets(marker)
    if result is None:
        return ""
    sentences = []
    for row in target_rows(result, marker):
        cutoff = f"is {row.cutoff}" if row.cutoff else f"depends on {joined(marker.study.design.variables)}"
        sentences.append(
            f"To {row.purpose} (target: {row.target}), the cut-off {cutoff}, with a counted sensitivity of "
            f"{_bracketed(row.sensitivity)} and a specificity of {_bracketed(row.specificity)}."
        )
    frame = result.to_frame()
    for share in frame.loc[frame["measure"] == "share", "estimate"]:
        if share > 0:
            sentences.append(f"The grey zone between the two holds {percent(share)} of the subjects.")
        else:
            sentences.append("There is no grey zone, as one cut-off can meet both targets.")
    return " ".join(sentences)


def _bracketed(rate: Interval) -> str:
    """'70% (60% to 78%)'."""
    if np.isnan(rate.low):
        return percent(rate.estimate)
    return f"{percent(rate.estimate)} ({percent(rate.low)} to {percent(rate.high)})"


def _along_covariates(marker: Marker) -> str:
    """The accuracy and the best cut-offs at the covariate points, as only a model can give them."""
    model = marker.usable_model
    if model is None or model.points is None:
        return ""
    rows = np.flatnonzero(np.isfinite(model.hum.hum))
    is_abridged = len(rows) > _MOST_POINTS_NAMED
    if is_abridged:
        rows = rows[[0, len(rows) // 2, -1]]
    places = _places(model.points.iloc[rows])
    decimals = prose.hum_decimals(marker)
    measure = marker.counts.measure

    counted = counted_at_points(marker)
    if counted is None:
        values = joined([number(value, decimals) for value in model.hum.hum[rows]])
        source = "the model" if model.check.passed else "the model, which failed its check,"
        sentences = [f"{places}, {source} puts the {measure} at {values}."]
    else:
        values = joined([number(counted[row].estimate, decimals) for row in rows])
        sentences = [f"{places}, the counted {measure} is {values}."]
    if marker.cutoffs.thresholds is None:
        sentences.append(_best_cutoffs_at(rows, model, marker))
    if is_abridged:
        sentences.append(f"The table has all {len(model.points):,} points.")
    return " ".join(sentences)


def _places(points: pd.DataFrame) -> str:
    """'At age 60, 70 and 80, with sex F'."""
    varying = [name for name in points if points[name].nunique() > 1]
    held = points.drop(columns=varying)
    if not varying:
        return capitalised(phrases.at_words(held).strip())
    if len(varying) == 1:
        where = f"At {varying[0]} {joined(list(map(value_text, points[varying[0]])))}"
    else:
        each = [f"({', '.join(map(value_text, row))})" for row in points[varying].itertuples(index=False)]
        where = f"At ({', '.join(varying)}) of {joined(each)}"
    return where + phrases.at_words(held).replace(" at", ", with", 1)


def _best_cutoffs_at(rows: Any, model: ModelResults, marker: Marker) -> str:
    study = marker.study
    thresholds = model.best_thresholds.iloc[rows]
    if study.grades:
        texts = thresholds.map(lambda grade: f"“{label_text(grade)}”").to_numpy()
    elif not any(is_continuous(name, study) for name in study.design.variables):
        # Each holds for a whole group, so a reader can count at it.
        texts = thresholds.map(partial(cutoff_text, study=study, sign=marker.counts.sign)).to_numpy()
    else:
        cutoffs = as_measured(thresholds, study)
        # Three digits are too few for a marker that varies little beside its size, such as a pH.
        quartiles = as_measured(np.quantile(study.marker, [0.25, 0.75], method="lower"), study)
        decimals = decimals_for("threshold", cutoffs.ravel(), np.diff(quartiles))
        texts = np.array([[number(cutoff, decimals) for cutoff in row] for row in cutoffs])
    each_cut = [joined(list(column)) for column in texts.T]
    name = measured_name(study)
    if study.n_classes == 2:
        return f"The model's cut-off of {name} there is {each_cut[0]}."
    if len(each_cut) > _MOST_NAMED:
        return f"The table has the model's cut-offs of {name} there."
    steps = [f"{cuts} for {later}" for cuts, later in zip(each_cut, quoted_classes(study)[1:], strict=True)]
    return f"The model's cut-offs of {name} there are {'; '.join(steps)}."
