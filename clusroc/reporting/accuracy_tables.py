"""The report's tables of accuracy: overall, by covariate, and between markers."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance
from clusroc.analysis.accuracy.comparison import ComparisonResult
from clusroc.analysis.accuracy.vus import VusResult
from clusroc.empirical.accuracy import Accuracy
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.background import MODEL_NAMES, Background
from clusroc.reporting.counts import AdjacentCurve
from clusroc.reporting.document import PrintedTable
from clusroc.reporting.prose import Remarks, classes_of, level_words, sentence
from clusroc.results.journal import ABSENT, decimals_for, number, p_value, with_interval
from clusroc.wording import joined

FAILED = "These figures come from a model that failed its check."


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float

    @classmethod
    def of(cls, result: VusResult | Accuracy, row: int = 0) -> "Interval":
        if isinstance(result, Accuracy):
            return cls(result.estimate, *result.conf_int())
        return cls(result.hum[row], *result.conf_int().iloc[row])

    def text(self, decimals: int, lead: str = "") -> str:
        return with_interval(*self, decimals, lead)


def counted_interval(analyses: Analyses, counted: Accuracy) -> Interval:
    return Interval(counted.estimate, np.nan, np.nan) if analyses.method == "none" else Interval.of(counted)


def precision(analyses: Analyses) -> int:
    """The decimals of this marker's HUM, wherever it stands. They tell a lower limit from chance."""
    limits, least = analyses.hum.conf_int().to_numpy(), chance(analyses.study.n_classes)
    decimals = decimals_for("hum", analyses.hum.hum, limits[:, 1] - limits[:, 0])
    return decimals + bool((limits[:, 0].round(decimals) == round(least, decimals)).any())


def chance_text(n_classes: int) -> str:
    return np.format_float_positional(chance(n_classes), 3 if n_classes == 3 else 2, fractional=False)


def neighbours(analyses: Analyses, found: Sequence[AdjacentCurve]) -> PrintedTable:
    pairs = pairwise(classes_of(analyses.study))
    rows = [
        [f"{low} and {high}", counted_interval(analyses, own.auc).text(2)]
        for (low, high), own in zip(pairs, found, strict=True)
    ]
    caption = f"How well {analyses.counts.marker} tells neighbouring classes apart."
    note = "Counted, with no model or covariates. Chance is 0.5."
    return PrintedTable(
        "Neighbours", caption, pd.DataFrame(rows, columns=["Classes", _header(analyses, "AUC")]), 1, [note]
    )


def _header(analyses: Analyses, name: str | None = None) -> str:
    interval = "" if analyses.method == "none" else f" ({level_words(analyses.settings.level)} CI)"
    return (name or analyses.counts.measure) + interval


def overall(analyses: Analyses, background: Background, remarks: Remarks) -> PrintedTable:
    decimals, counts = precision(analyses), analyses.counts
    verdicts, name = {True: "passed", False: "failed"}, sentence(MODEL_NAMES[analyses.fit.model])
    models = [
        (f"{name} (used here)", background.average, analyses.passed),
        (f"{name}, jackknife interval", background.average_by_jackknife, analyses.passed),
        *((sentence(MODEL_NAMES[rival.model]), rival.average, rival.passed) for rival in background.rivals),
    ]
    rows = [
        [label, Interval.of(result).text(decimals), verdicts[passed]]
        for label, result, passed in models
        if result is not None
    ]
    rows.insert(
        len(rows) - len(background.rivals),
        ["Counted, with no model", counted_interval(analyses, counts.hum).text(decimals), ABSENT],
    )
    notes = []
    if covariates := list(analyses.study.design.variables):
        notes.append(
            f"The models compare subjects with the same {joined(covariates)}, and average over the study. "
            "The count compares all subjects, so it can differ where the covariates matter."
        )
    own = remarks.warnings(analyses.hum if analyses.points is None else background.average, counts.hum)
    frame = pd.DataFrame(rows, columns=["Method", _header(analyses), "Model check"])
    return PrintedTable("Accuracy", f"Overall accuracy of {counts.marker}.", frame, 1, [*notes, *own])


def by_covariate(analyses: Analyses, remarks: Remarks) -> PrintedTable:
    hum, decimals, counts = analyses.hum, precision(analyses), analyses.counts
    names, rows = list(hum._keys.columns), range(len(hum.hum))
    columns = {_header(analyses): [Interval.of(hum, row).text(decimals) for row in rows]}
    if (jackknife := analyses.by_jackknife) is not None:
        limits = jackknife.conf_int().to_numpy()
        columns["Jackknife CI"] = [
            ABSENT if np.isnan(low) else f"{number(low, decimals)} to {number(high, decimals)}"
            for low, high in limits
        ]
    notes = [] if analyses.passed else [FAILED]
    if analyses.method != "none":
        columns["P value"] = list(map(p_value, hum._p_value))
        notes.append(f"P values are one-sided, against chance ({chance_text(analyses.study.n_classes)}).")
        notes += [note for note in hum.notes if note.startswith("The data chose the order")]
    frame = pd.concat([hum.to_table().iloc[:, : len(names)], pd.DataFrame(columns)], axis=1)
    notes = [" ".join([*notes, *analyses.remarks[:1]]).strip()]
    caption = f"Accuracy of {counts.marker} by {joined(names)}."
    return PrintedTable(
        "By covariate", caption, frame, len(names), [*filter(None, notes), *remarks.warnings(hum, jackknife)]
    )


def difference(result: ComparisonResult) -> Interval:
    return Interval(result.difference[0], *result.conf_int().iloc[0])


def comparison(
    markers: Sequence[Analyses], compared: Mapping[tuple[str, str], ComparisonResult], remarks: Remarks
) -> PrintedTable:
    first, decimals, rows = markers[0], max(map(precision, markers)), []
    for (name_a, name_b), result in compared.items():
        values = (number(hum.item(), decimals) for hum in result._hums)
        test = p_value(result.to_frame()["p_value"].item())
        rows.append([name_a, name_b, *values, difference(result).text(decimals), test])
    measure = first.counts.measure
    header = [
        "Marker A",
        "Marker B",
        f"{measure} of A",
        f"{measure} of B",
        _header(first, "A minus B"),
        "P value",
    ]
    frame = pd.DataFrame(rows, columns=header).iloc[:, : -1 if first.method == "none" else None]
    caption = f"Differences in overall {measure} between the markers."
    return PrintedTable("Comparison", caption, frame, 2, remarks.warnings(*compared.values()))
