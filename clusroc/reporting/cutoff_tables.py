"""The report's tables of cut-offs, and of how well they classify."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import CUT_MEASURES
from clusroc.analysis.validation import ValidationResult
from clusroc.reporting.accuracy_tables import FAILED
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.counts import Counts
from clusroc.reporting.document import Grid
from clusroc.reporting.prose import CRITERIA_IN_WORDS, Remarks, at_words, classes_of, level_words
from clusroc.results.headings import words
from clusroc.results.journal import with_interval
from clusroc.results.operating import OperatingPoint
from clusroc.results.targets import TargetThresholds
from clusroc.wording import joined, label_text


def cutoff_texts(analyses: Analyses) -> pd.DataFrame:
    """The covariates, the criterion, K − 1 cut-offs and K fractions, for each point and criterion."""
    result = analyses.thresholds
    frame = result._journal_frame().drop(columns="n_used", errors="ignore")
    return result._journal(frame, keeps_empty=True).table(frame)


def optimal(analyses: Analyses, remarks: Remarks) -> Iterator[Grid]:
    """By the first criterion at every point, and then by the others."""
    texts, size, goals = cutoff_texts(analyses), analyses.study.n_classes, analyses.goals
    n_keys, marker = texts.shape[1] - 2 * size, analyses.counts.marker
    keys, cuts, fractions = np.split(
        np.delete(np.arange(texts.shape[1]), n_keys), [n_keys, n_keys + size - 1]
    )
    first, by = texts.iloc[:: len(goals)], CRITERIA_IN_WORDS[goals[0].criterion]
    notes = [*[FAILED] * (not analyses.passed), *remarks.warnings(analyses.thresholds)]
    if size == 2:  # the sensitivity comes first
        texts = texts.iloc[:, np.r_[: n_keys + 2, n_keys + 3, n_keys + 2]]
        fractions = fractions[::-1]
        yield Grid(
            "Cut-offs",
            f"Best cut-offs of {marker}, by {by}.",
            first.iloc[:, np.r_[keys, cuts, fractions]],
            n_keys,
            notes,
        )
    else:
        yield Grid(
            "Cut-offs",
            f"Best cut-offs of {marker}, by {by}.",
            first.iloc[:, np.r_[keys, cuts]],
            n_keys,
            notes,
        )
        caption = "The share of each class that these cut-offs classify correctly."
        yield Grid("Correct shares", caption, first.iloc[:, np.r_[keys, fractions]], n_keys)
    if len(goals) == 1:
        return
    where = ""
    if analyses.wishes.criteria is None:  # nobody asked for the others, so one point will do
        start, where = analyses.middle * len(goals), at_words(analyses.middle_point)
        texts, n_keys = texts.iloc[start : start + len(goals), n_keys:], 0
    if size > 2:
        texts = texts.iloc[:, :-size]
    yield Grid("Criteria", f"Best cut-offs of {marker} by each criterion{where}.", texts, n_keys + 1)


def given(analyses: Analyses, remarks: Remarks) -> Iterator[Grid]:
    if (tcfs := analyses.tcfs) is not None:
        cuts = dict(tcfs._facts)["Thresholds"]
        caption = f"The share of each class that is classified correctly with the given cut-offs, {cuts}."
        frame = tcfs.to_table().drop(columns=words("n_used"), errors="ignore")
        yield Grid("Given cut-offs", caption, frame, tcfs._keys.shape[1], remarks.warnings(tcfs))


def operating(
    point: OperatingPoint, counts: Counts, caption: str, remarks: Remarks, *, cutoffs: Sequence[str] = ()
) -> Grid:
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
    shares = [f"{name} {share:.1%}" for name, share in zip(classes, counts.shares, strict=True)]
    source = "the study's own" if counts.prevalence is None else "the stated"
    pooled = "At each cut the classes after it count as positive, and those before it as negative. "
    note = pooled * (size > 2) + f"Predictive values are for {source} class shares: {joined(shares)}."
    frame = pd.DataFrame(rows, columns=["Measure", *header])
    return Grid("Operating point", caption, frame, 1, [note, *remarks.warnings(point)])


def calls(counts: Counts) -> Grid:
    classes, table = classes_of(counts.study), np.asarray(counts.point.counts)
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(classes, table, strict=True)]
    frame = pd.DataFrame(rows, columns=["True class", *(f"Called {name}" for name in classes)])
    return Grid("Calls", "Observations by their true class and the class that they are called.", frame)


def counted_cutoffs(counts: Counts) -> list[str]:
    """Each with the fewest digits that still classify the study's values alike."""
    if counts.study.grades:
        return list(map(label_text, counts.thresholds))
    values, texts = counts.sign * counts.study.distinct, []
    for cut in counts.sign * np.array(counts.thresholds, dtype=float):
        beyond = values[values > cut].min(initial=np.inf)
        near = (float(f"{own:.{digits}g}") for digits in range(3, 17) for own in (cut, (cut + beyond) / 2))
        shortest = next((own for own in near if cut <= own < beyond), cut)
        texts.append(f"{counts.sign * shortest:z.15g}".replace("-", "−").replace("inf", "∞"))
    return texts


def targets(result: TargetThresholds, level: float, caption: str, remarks: Remarks) -> Grid:
    """A row per point and purpose."""
    rates, cuts = result.to_frame(), result._thresholds
    n_keys, interval = rates.shape[1] - 5, f" ({level_words(level)} CI)" * bool(rates["ci_low"].notna().any())
    cut_texts = iter(result._threshold_table().to_numpy())
    rows: list[list[str]] = []
    for *keys, purpose, measure, text in result.to_table().to_numpy():
        if measure == words("sensitivity"):
            *_, target, cut = next(cut_texts)
            rows.append([*keys, f"{purpose}: {target}", cut, text, "", ""])
        else:
            rows[-1][-2 if measure == words("specificity") else -1] = text
    named = ("Cut-off", "Sensitivity", "Specificity", "In the grey zone")
    frame = pd.DataFrame(
        rows, columns=[*cuts.columns[:n_keys], "Purpose", *(name + interval for name in named)]
    )
    has_zone = any(row[-1] for row in rows)
    notes = ["The grey zone is the share of subjects between the two cut-offs."] * has_zone
    frame = frame if has_zone else frame.iloc[:, :-1]
    return Grid("Targets", caption, frame, n_keys + 1, [*notes, *remarks.warnings(result)])


def validation(result: ValidationResult, analyses: Analyses, remarks: Remarks) -> Grid:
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
    return Grid("Validation", caption, frame, 1, remarks.warnings(result))
