"""The sentences that open a report: whether the model holds, how well the marker does, and its cut-offs."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array
from clusroc.analysis.accuracy.comparison import ComparisonResult
from clusroc.data.study import Study
from clusroc.messages import Message, Option, Speller, respelled
from clusroc.reporting.accuracy_tables import Interval, chance_text, counted_interval, difference, precision
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.background import MODEL_NAMES, Background
from clusroc.reporting.counts import Counts
from clusroc.reporting.cutoff_tables import counted_cutoffs, cutoff_texts, target_rows
from clusroc.reporting.document import Callout
from clusroc.reporting.methods import measure_in_full
from clusroc.reporting.prose import at_words, level_words, percent, quoted_classes, sentence
from clusroc.reporting.units import Units, measured_units
from clusroc.results.journal import ABSENT, p_value
from clusroc.wording import in_words, joined, label_text

_MOST_PAIRS_NAMED = 3
# A loss in a class's share, from the fit to left-out subjects, that makes cut-offs unstable.
_LARGE_LOSS = 0.1


def verdict(analyses: Analyses, spell: Speller, name: str = "") -> Callout:
    """``name`` is the marker's, if there are several."""
    model = f"The {MODEL_NAMES[analyses.fit.model]}" + (f" for {name}" if name else "")
    if (misfit := analyses.fit._estimator.misfit) is None:
        if analyses.doubt:
            text = f"{sentence(analyses.doubt)} Compare its results with the counted ones."
            return Callout(f"{model} passed its check, but that is weak evidence.", text, True)
        text = "The check found no clear gap between what it claims of each class and the data."
        return Callout(f"{model} passed its check.", text, False)
    if analyses.no_model_passes:
        parts = analyses.check.to_frame()
        remedies = parts.loc[~parts["passed"] & parts["check"].str.contains(" along "), "advice"]
        advice = Message(
            *(Message(remedy, " ") for remedy in remedies[:1]),
            "Rely on the counted results, which need no model; the model's are given for comparison.",
        )
    else:
        advice = Message("Rely on the counted results, or try ", Option("model", "auto"), ".")
    return Callout(
        f"{model} failed its check.", respelled(f"{sentence(misfit.evidence)}. " + advice, spell), True
    )


def accuracy(analyses: Analyses, background: Background, name: str) -> str:
    text, classes = _overall(analyses, background, name), quoted_classes(analyses.study)
    if len(classes) == 2 or analyses.method == "none":
        return text
    alike = [
        f"{low} from {high}"
        for (low, high), pair in zip(pairwise(classes), background.neighbours, strict=False)
        if not pair.auc.conf_int()[0] > 0.5
    ]
    if len(alike) > _MOST_PAIRS_NAMED:
        return f"{text} It does not clearly tell apart {in_words(len(alike))} pairs of neighbouring classes."
    return f"{text} It does not clearly tell {', or '.join(alike)}." if alike else text


def _overall(analyses: Analyses, background: Background, name: str) -> str:
    counts, decimals, size = analyses.counts, precision(analyses), analyses.study.n_classes
    lead, counted = f"{level_words(analyses.settings.level)} CI ", counted_interval(analyses, counts.hum)
    if not analyses.passed:
        return counted_accuracy(counts, counted, decimals, name)
    result, row = background.average_by_jackknife or background.average, 0
    covariates = list(analyses.study.design.variables)
    where = f", adjusted for {joined(covariates)}" if covariates else ""
    if result is None:
        result, row = analyses.by_jackknife or analyses.hum, analyses.middle
        where = at_words(analyses.middle_point)
    found = Interval.of(result, row)
    lead = "jackknife " * (analyses.by_jackknife is not None) + lead
    fails_test = result._p_value[row] >= 1 - result.level
    disagrees = not fails_test and counted.low <= chance(size) < found.low
    return (
        f"The {measure_in_full(size)} of {name}{where}{',' * where.startswith(',')} is "
        f"{found.text(decimals, lead)}. "
        f"{_against_chance(found, size, fails_test)} Counted with no model"
        f"{' or adjustment' * bool(covariates)}, it is {counted.text(decimals)}"
        f"{', which does not rule out chance' * bool(disagrees)}."
    )


def counted_accuracy(counts: Counts, found: Interval, decimals: int, name: str) -> str:
    size, lead = counts.study.n_classes, f"{level_words(counts.settings.level)} CI "
    plain = ", not adjusted for covariates," * bool(counts.study.design.variables)
    return (
        f"The counted {measure_in_full(size)} of {name}{plain} is {found.text(decimals, lead)}. "
        f"{_against_chance(found, size, False)}"
    )


def _against_chance(found: Interval, n_classes: int, fails_test: bool) -> str:
    scale = f"A useless marker scores {chance_text(n_classes)} and a perfect one 1"
    if found.high < chance(n_classes):
        return f"{scale}, so this is worse than chance: check the order of the classes and the direction."
    if fails_test or found.low <= chance(n_classes):
        return f"{scale}, so this study does not show that the marker is better than chance."
    return f"{scale}."


def cutoffs(analyses: Analyses, background: Background) -> str:
    study = analyses.study
    if not analyses.passed:
        return "" if background.counted_point is None else counted_calls(analyses.counts)
    row, size = analyses.middle * len(analyses.goals), study.n_classes
    fractions, where = analyses.thresholds.tcfs[row], at_words(analyses.middle_point).strip()
    units = measured_units(study)
    if np.isnan(fractions).any():
        return sentence(f"{where} no best cut-offs were found.".strip())
    texts = cutoff_texts(analyses, units).iloc[row, 1 - 2 * size : -size]
    values = list(texts) if size == 2 else [text.rpartition(" (")[0] or text for text in texts]
    found = _cutoffs_are(values, analyses.counts, units, fractions)
    sentences = [sentence(f"{where}{',' * bool(where)} the {found}".strip()), _catches(fractions, study)]
    if background.validation is not None and np.isfinite(held_out := background.validation.tcfs[0]).all():
        covariates = study.design.variables
        own = f" and classified at their own {joined(covariates)}" if covariates else ""
        shares = (
            f"the sensitivity was {percent(held_out[1])} and the specificity {percent(held_out[0])}"
            if size == 2
            else f"these shares were {joined(list(map(percent, held_out)))}"
        )
        is_unstable = (background.validation._apparent[0] - held_out > _LARGE_LOSS).any()
        outcome = f", so the {'cut-off is' if size == 2 else 'cut-offs are'} unstable" * bool(is_unstable)
        sentences.append(f"In subjects left out of the fit{own}, {shares}{outcome}.")
    return " ".join(sentences)


def counted_calls(counts: Counts) -> str:
    study, units = counts.study, measured_units(counts.study)
    fractions = counts.point.estimate.to_numpy()[: study.n_classes]
    catches = _catches(fractions, study)
    if counts.is_binary:
        value = study.distinct[-1 if counts.sign > 0 else 0]
        positive = label_text(study.grades[int(value)]) if study.grades else f"{value:g}"
        return f"A value of {positive} is called {quoted_classes(study)[1]}. {catches}"
    found = _cutoffs_are(counted_cutoffs(counts, units), counts, units, fractions)
    return f"By counting, the {found} {catches} These shares flatter, as the same data chose the cut-offs."


def _name_at_cutoffs(counts: Counts, units: Units | None) -> str:
    return counts.marker if units is None else f"{units.column} itself"


def _cutoffs_are(texts: Sequence[str], counts: Counts, units: Units | None, fractions: Array) -> str:
    past, classes = "above" if counts.sign > 0 else "below", quoted_classes(counts.study)
    name = _name_at_cutoffs(counts, units)
    if len(texts) == 1:
        return f"best cut-off of {name} is {texts[0]}; values {past} it are called {classes[-1]}."
    quoted = "“{}”" if counts.study.grades else "{}"
    shown = ["none" if text == ABSENT or "∞" in text else quoted.format(text) for text in texts]
    if len(set(shown) - {"none"}) == len(set(shown)) == 1 and not fractions[1:-1].any():
        return (
            f"best cut-offs of {name} coincide at {shown[0]}; values {past} it are called {classes[-1]}, "
            f"and the others {classes[0]}."
        )
    if len(texts) > _MOST_PAIRS_NAMED:
        return f"best cut-offs of {name} between neighbouring classes are {joined(shown)}."
    moves = [f"{text} ({past} it, {called})" for text, called in zip(shown, classes[1:], strict=True)]
    return f"best cut-offs of {name} are {joined(moves)}."


def targets(analyses: Analyses, background: Background) -> str:
    """At the middle point, or counted if the model failed."""
    result = analyses.targets if analyses.passed else background.counted_targets
    if result is None:
        return ""
    units, start = measured_units(analyses.study), analyses.middle if analyses.passed else 0
    n_purposes = result._thresholds["purpose"].nunique()
    rows = target_rows(result, units)[start * n_purposes : (start + 1) * n_purposes]
    name = _name_at_cutoffs(analyses.counts, units)
    lead = at_words(analyses.middle_point).strip() if analyses.passed else "by counting"
    sentences = [
        f"{lead}{', ' * bool(lead)}the cut-off of {name} to {purpose.partition(':')[0]} is {cut}, with a "
        f"sensitivity of {sensitivity} and a specificity of {specificity}."
        for *_, purpose, cut, sensitivity, specificity, _ in rows
    ]
    return " ".join(map(sentence, sentences))


def _catches(fractions: Array, study: Study) -> str:
    classes = quoted_classes(study)
    if len(classes) == 2:
        specificity, sensitivity = fractions
        missed, flagged = (
            percent(1 - (round(own, 2) if 0.005 <= own < 0.995 else own)) for own in fractions[::-1]
        )
        return (
            f"It catches {percent(sensitivity)} of {classes[1]} and misses {missed}. It clears "
            f"{percent(specificity)} of {classes[0]} and wrongly flags {flagged}."
        )
    shares = [f"{percent(share)} of {name}" for share, name in zip(fractions, classes, strict=True)]
    never = [name for share, name in zip(fractions, classes, strict=True) if share == 0]
    return f"They correctly classify {joined(shares)}, and misplace the rest." + (
        f" No range of values singles out {joined(never)}." if never else ""
    )


def comparison(markers: Sequence[Analyses], compared: Mapping[tuple[str, str], ComparisonResult]) -> str:
    decimals, measure, sentences = max(map(precision, markers)), markers[0].counts.measure, []
    if len(markers) > 3:
        values = {
            name: hum.item()
            for pair, own in compared.items()
            for name, hum in zip(pair, own._hums, strict=True)
        }
        sentences.append(
            f"Of the {len(markers)} markers, {max(values, key=values.__getitem__)} has the highest {measure}."
        )
    for (name_a, name_b), result in compared.items() if len(markers) <= 3 else ():
        found, test = difference(result), result.to_frame()["p_value"].item()
        text = f"The {measure} of {name_a} minus that of {name_b} is {found.text(decimals)}"
        if np.isfinite(test):
            better = name_a if found.low > 0 else name_b if found.high < 0 else None
            outcome = "neither is clearly better" if better is None else f"{better} does better"
            text += f", so {outcome} (P {'< 0.001' if test < 0.001 else f'= {p_value(test)}'})"
        sentences.append(f"{text}.")
    if not all(own.passed for own in markers):
        sentences.append("The comparison rests on the models, and not all of them passed their check.")
    return " ".join(sentences)
