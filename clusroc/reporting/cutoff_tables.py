"""The report's tables of cut-offs, and of how well they classify."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import CUT_MEASURES
from clusroc.analysis.decisions.validation import ValidationResult
from clusroc.reporting.accuracy_tables import FAILED
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.counts import Counts
from clusroc.reporting.document import PrintedTable
from clusroc.reporting.prose import CRITERIA_IN_WORDS, Remarks, at_words, classes_of, level_words
from clusroc.reporting.units import Units, measured_name, measured_units
from clusroc.results.headings import words
from clusroc.results.journal import Journal, with_interval
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds
from clusroc.wording import joined, label_text


def _in_units(frame: pd.DataFrame, columns: Sequence[str], units: Units | None) -> pd.DataFrame:
    if units is None:
        return frame
    return frame.assign(**{name: units.restore(frame[name].to_numpy(dtype=float)) for name in columns})


def cutoff_texts(analyses: Analyses, units: Units | None = None) -> pd.DataFrame:
    """The covariates, the criterion, K − 1 cut-offs and K fractions, for each point and criterion."""
    result = analyses.thresholds
    frame = result._journal_frame().drop(columns="n_used", errors="ignore")
    cuts = [f"threshold{i}" for i in range(1, analyses.study.n_classes)]
    parts = [
        f"{part}{cut}" for cut in cuts for part in ("", "ci_low_", "ci_high_") if f"{part}{cut}" in frame
    ]
    frame = _in_units(frame, parts, units)
    return result._journal(frame, keeps_empty=True).table(frame)


def optimal(analyses: Analyses, remarks: Remarks) -> Iterator[PrintedTable]:
    """By the first criterion at every point, and then by the others."""
    units, size, goals = measured_units(analyses.study), analyses.study.n_classes, analyses.goals
    texts, marker = cutoff_texts(analyses, units), measured_name(analyses.study)
    n_keys, failed = texts.shape[1] - 2 * size, [FAILED] * (not analyses.passed)
    keys, cuts, fractions = np.split(
        np.delete(np.arange(texts.shape[1]), n_keys), [n_keys, n_keys + size - 1]
    )
    first, by = texts.iloc[:: len(goals)], CRITERIA_IN_WORDS[goals[0].criterion]
    notes = [
        *failed,
        *_restored(analyses.counts),
        *map(_in_plain_words, remarks.warnings(analyses.thresholds)),
    ]
    caption = f"Best cut-offs of {marker}, by {by}."
    if size == 2:  # the sensitivity comes first
        texts = texts.iloc[:, np.r_[: n_keys + 2, n_keys + 3, n_keys + 2]]
        yield PrintedTable(
            "Cut-offs", caption, first.iloc[:, np.r_[keys, cuts, fractions[::-1]]], n_keys, notes
        )
    else:
        yield PrintedTable("Cut-offs", caption, first.iloc[:, np.r_[keys, cuts]], n_keys, notes)
        caption = "The share of each class that these cut-offs classify correctly."
        yield PrintedTable("Correct shares", caption, first.iloc[:, np.r_[keys, fractions]], n_keys, failed)
    if len(goals) == 1:
        return
    where = ""
    if analyses.wishes.criteria is None:  # nobody asked for the others, so one point will do
        start, where = analyses.middle * len(goals), at_words(analyses.middle_point)
        texts, n_keys = texts.iloc[start : start + len(goals), n_keys:], 0
    if size > 2:
        texts = texts.iloc[:, :-size]
    yield PrintedTable(
        "Criteria", f"Best cut-offs of {marker} by each criterion{where}.", texts, n_keys + 1, failed
    )


def _restored(counts: Counts) -> list[str]:
    units = measured_units(counts.study)
    return (
        [f"The cut-offs are turned back from {counts.marker} into the units of {units.column}."]
        if units
        else []
    )


def _in_plain_words(warning: str) -> str:
    for code, name in CRITERIA_IN_WORDS.items():
        warning = warning.replace(f"at criterion={code}", f"by {name}").replace(
            f"criterion={code}", f"by {name}"
        )
    return warning.replace("The thresholds", "The cut-offs")


def given(analyses: Analyses, remarks: Remarks) -> Iterator[PrintedTable]:
    if (tcfs := analyses.tcfs) is not None:
        cuts = dict(tcfs._facts)["Thresholds"]
        if (units := measured_units(analyses.study)) is not None:
            restored = units.restore(np.ravel(analyses.wishes.thresholds).astype(float))
            cuts += f" ({units.column} {joined([f'{cut:.3g}' for cut in restored])})"
        caption = (
            f"The share of each class that is classified correctly with {analyses.counts.marker} cut at the "
            f"given {cuts}."
        )
        frame = tcfs.to_table().drop(columns=words("n_used"), errors="ignore")
        notes = [*[FAILED] * (not analyses.passed), *remarks.warnings(tcfs)]
        yield PrintedTable("Given cut-offs", caption, frame, tcfs._keys.shape[1], notes)


def operating(
    point: OperatingPoint,
    counts: Counts,
    caption: str,
    remarks: Remarks,
    *,
    cutoffs: Sequence[str] = (),
    note: str = "",
) -> PrintedTable:
    """A row per measure and a column per cut, at one point."""
    classes, size = classes_of(counts.study), counts.study.n_classes
    cells = point.to_table().iloc[size:, -1].to_numpy().reshape(size - 1, len(CUT_MEASURES)).T
    interval = f" ({level_words(counts.settings.level)} CI)" * bool(point.se.notna().any())
    header = (
        [f"{low} | {high}{interval}" for low, high in pairwise(classes)]
        if size > 2
        else [f"Estimate{interval}"]
    )
    rows = [[words(name), *row] for name, row in zip(CUT_MEASURES, cells, strict=True)]
    if cutoffs:
        rows.insert(0, ["Cut-off", *cutoffs])
    shares = [f"{share:.1%} “{name}”" for name, share in zip(classes, counts.shares, strict=True)]
    source = "the study's own" if counts.prevalence is None else "the stated"
    pooled = "At each cut the classes after it count as positive, and those before it as negative. "
    text = pooled * (size > 2) + f"Predictive values are for {source} class shares: {joined(shares)}. {note}"
    frame = pd.DataFrame(rows, columns=["Measure", *header])
    return PrintedTable("Operating point", caption, frame, 1, [text.strip(), *remarks.warnings(point)])


def calls(counts: Counts) -> PrintedTable:
    classes, table = classes_of(counts.study), np.asarray(counts.point.counts)
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(classes, table, strict=True)]
    frame = pd.DataFrame(rows, columns=["True class", *(f"Called {name}" for name in classes)])
    notes = ["These counts do not use the sampling weights."] * (counts.study.weights is not None)
    caption = "Observations by their true class and the class that they are called."
    return PrintedTable("Calls", caption, frame, 1, notes)


def counted_cutoffs(counts: Counts, units: Units | None) -> list[str]:
    """Each with the fewest digits that still classify the study's values alike."""
    if counts.study.grades:
        return list(map(label_text, counts.thresholds))
    values, cuts, texts = counts.study.distinct, np.array(counts.thresholds, dtype=float), []
    if units is not None:  # the rounding takes exp(log(3)) back to 3
        values, cuts = (np.array([float(f"{x:.12g}") for x in units.restore(own)]) for own in (values, cuts))
    values = counts.sign * values
    for cut in counts.sign * cuts:
        beyond = values[values > cut].min(initial=np.inf)
        near = (float(f"{own:.{digits}g}") for digits in range(3, 17) for own in (cut, (cut + beyond) / 2))
        shortest = next((own for own in near if cut <= own < beyond), cut)
        texts.append(f"{counts.sign * shortest:z.15g}".replace("-", "−").replace("inf", "∞"))
    return texts


def target_rows(result: TargetThresholds, units: Units | None) -> list[list[str]]:
    """For each point and purpose: the covariates, the purpose, the cut-off, both rates and the grey zone."""
    cuts = _in_units(result._thresholds, result._thresholds.columns[-3:], units)
    cut_texts = iter(Journal(tuple(cuts.columns[:-3]), keeps_empty=True).table(cuts).to_numpy())
    rows: list[list[str]] = []
    for *keys, purpose, measure, text in result.to_table().to_numpy():
        if measure == words("sensitivity"):
            *_, target, cut = next(cut_texts)
            rows.append([*keys, f"{purpose}: {target}", cut, text, "", ""])
        else:
            rows[-1][-2 if measure == words("specificity") else -1] = text
    return rows


def targets(result: TargetThresholds, analyses: Analyses, remarks: Remarks) -> PrintedTable:
    rates, cuts, units = result.to_frame(), result._thresholds, measured_units(analyses.study)
    rows, n_keys, is_counted = target_rows(result, units), rates.shape[1] - 5, result is not analyses.targets
    interval = f" ({level_words(analyses.settings.level)} CI)" * bool(rates["ci_low"].notna().any())
    caption = (
        f"Cut-offs of {measured_name(analyses.study)} for the stated targets, "
        f"{'by counting' if is_counted else 'from the model'}."
    )
    named = ("Cut-off", "Sensitivity", "Specificity", "In the grey zone")
    frame = pd.DataFrame(
        rows, columns=[*cuts.columns[:n_keys], "Purpose", *(name + interval for name in named)]
    )
    has_zone = any(row[-1] for row in rows)
    notes = ["The grey zone is the share of subjects between the two cut-offs."] * has_zone
    notes += [FAILED] * (not (is_counted or analyses.passed))
    frame = frame if has_zone else frame.iloc[:, :-1]
    return PrintedTable("Targets", caption, frame, n_keys + 1, [*notes, *remarks.warnings(result)])


def validation(result: ValidationResult, analyses: Analyses, remarks: Remarks) -> PrintedTable:
    columns = result.to_frame()[["n", "tcf", "ci_low", "ci_high", "apparent"]]
    rows = [
        [name, f"{n:,}", with_interval(tcf, low, high, 2), f"{apparent:.2f}"]
        for name, (n, tcf, low, high, apparent) in zip(
            classes_of(analyses.study), columns.itertuples(index=False), strict=True
        )
    ]
    left_out = f"Correct when left out ({level_words(analyses.settings.level)} CI)"
    frame = pd.DataFrame(rows, columns=["Class", "Observations", left_out, "Correct when included"])
    caption = f"Leave-{analyses.study.unit}-out validation of the cut-offs of {analyses.counts.marker}."
    notes = [
        *["The cut-offs come from a model that failed its check."] * (not analyses.passed),
        *remarks.warnings(result),
    ]
    return PrintedTable("Validation", caption, frame, 1, notes)
