"""A reader study in words, tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.inference.noninferiority import P_NONINFERIORITY, noninferiority_verdict
from clusroc.readers.curves import reader_curves
from clusroc.readers.findings import P_SECOND_NONINFERIOR, ReaderFindings
from clusroc.readers.readings import READERS
from clusroc.results.headings import class_names, words
from clusroc.results.journal import number, p_text, p_value, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import (
    COLUMN_INCHES,
    PAGE_INCHES,
    Presentation,
    PrintedFigure,
    PrintedTable,
)
from clusroc.wording import capitalised, count, joined, label_text

_DECIMALS = 3
_MOST_PAIRS_IN_WORDS = 3
_REFERENCES = (
    "Hillis (2007). A comparison of denominator degrees of freedom methods for multiple observer ROC "
    "analysis. Statistics in Medicine 26, 596-619.",
    "Obuchowski and Rockette (1995). Hypothesis testing of diagnostic accuracy for multiple readers and "
    "multiple tests: an ANOVA approach with dependent observations. Communications in Statistics - "
    "Simulation and Computation 24, 285-308.",
)
_COMPONENTS = {
    "reader": "Between readers",
    "modality:reader": "Reader × modality",
    "error": "Cases (Var)",
    "cov1": "Same reader, other modality (Cov1)",
    "cov2": "Other reader, same modality (Cov2)",
    "cov3": "Other reader and modality (Cov3)",
}


def present_reader_study(findings: ReaderFindings, notes: Sequence[str]) -> Presentation:
    has_pairs = len(findings.pairs) > 0
    tables = [_modality_table(findings), _reader_table(findings)]
    if has_pairs:
        tables.insert(1, _difference_table(findings))
    frames = {
        "differences": findings.differences,
        "by_modality": findings.by_modality,
        "by_reader": findings.by_reader,
        "variance_components": findings.components,
    }
    if findings.test is not None:
        frames["test"] = pd.DataFrame([findings.test])
    return Presentation(
        f"Reader study: {findings.measure.name} for {findings.readings.study.class_column}",
        summary=[_study(findings), _accuracy(findings), *_comparisons(findings)],
        tables=tables,
        figures=list(_figures(findings)),
        appendix=[_component_table(findings)],
        notes=notes,
        methods=_methods(findings),
        references=_REFERENCES,
        frames=frames,
    )


def modality_names(findings: ReaderFindings) -> list[str]:
    """'MRI', or 'modality 2' for a label that is only a number."""
    return class_names(findings.readings.modalities.labels, "modality")


def _in_a_sentence(findings: ReaderFindings) -> list[str]:
    names = modality_names(findings)
    if findings.readings.has_algorithm:
        names[0] = f"the algorithm ({label_text(findings.readings.modalities.labels[0])})"
    return ["the average reader" if name == READERS else name for name in names]


def _as_sentence(sentence: str) -> str:
    """A label keeps its own spelling, so only our words get a capital."""
    return capitalised(sentence) if sentence.startswith(("the ", "modality ")) else sentence


def _level(findings: ReaderFindings) -> str:
    return f"{level_words(findings.level)} CI"


def _interval(row: Any, lead: str = "") -> str:
    return with_interval(row.estimate, row.ci_low, row.ci_high, _DECIMALS, lead)


def _study(findings: ReaderFindings) -> str:
    readings = findings.readings
    study = readings.study
    sizes = np.bincount(study.classes[readings.first_readings])
    names = class_names(study.class_labels, study.class_column)
    classes = ", ".join(f"{name}: {size:,}" for name, size in zip(names, sizes, strict=True))
    text = f"{count(readings.shape[1], 'reader')} rated {count(int(sizes.sum()), 'case')} ({classes})"
    if study.clusters is not None:
        text += f" in {count(len(np.unique(study.clusters)), 'cluster')} ({study.cluster_column})"
    n_modalities = readings.shape[0] - int(readings.has_algorithm)
    if n_modalities > 1:
        text += f" under {n_modalities} modalities"
    text += f". The design is {findings.design}."
    if study.n_classes == 2:
        text += f" The diseased class is {names[1]}."
    if findings.measure.threshold is not None:
        text += f" A rating {findings.measure.positive_ratings} is positive."
    if findings.anova.random_readers:
        return f"{text} The intervals allow for other readers and other cases."
    whom = "this reader" if readings.shape[1] == 1 else "these readers"
    return f"{text} The intervals allow for other cases, and hold for {whom} only."


def _accuracy(findings: ReaderFindings) -> str:
    lead = f"{_level(findings)} "
    rows = list(findings.by_modality.itertuples())
    measure = findings.measure.name
    subject = "The reader's" if findings.anova.n_readers == 1 else "The readers' mean"
    if len(rows) == 1:
        lowest, highest = (number(x, _DECIMALS) for x in np.quantile(findings.anova.estimates, [0, 1]))
        text = f"{subject} {measure} was {_interval(rows[0], lead)}."
        return f"{text} Single readers ran from {lowest} to {highest}." if lowest != highest else text
    parts = [
        f"{_interval(row, '' if position else lead)} for {name}"
        for position, (row, name) in enumerate(zip(rows, _in_a_sentence(findings), strict=True))
    ]
    if findings.readings.has_algorithm:
        subject = "The"
    return f"{subject} {measure} was {joined(parts)}."


def _comparisons(findings: ReaderFindings) -> Iterator[str]:
    test = findings.test
    if test is not None and len(findings.pairs) > 1 and not np.isnan(test.p_value):
        verdict = "differ" if test.p_value < 1 - findings.level else "were not shown to differ"
        n_modalities = findings.anova.n_modalities
        yield f"Taken together, the {n_modalities} modalities {verdict} ({p_text(test.p_value)})."
    if len(findings.pairs) <= _MOST_PAIRS_IN_WORDS:
        for pair, row in zip(findings.pairs, findings.differences.itertuples(), strict=True):
            yield " ".join(map(_as_sentence, _difference(findings, pair, row)))


def _difference(findings: ReaderFindings, pair: Sequence[int], row: Any) -> Iterator[str]:
    names = _in_a_sentence(findings)
    first, second = (names[position] for position in pair)
    difference = f"The difference, {first} minus {second}, was {_interval(row)}"
    if np.isnan(row.p_value):
        yield f"{difference}, with no interval."
    elif row.ci_low <= 0 <= row.ci_high:
        yield f"{difference}, so neither was shown to be better ({p_text(row.p_value)})."
    else:
        better = first if row.estimate > 0 else second
        yield f"{difference}, in favour of {better} ({p_text(row.p_value)})."
    if findings.margin is not None:
        yield noninferiority_verdict(first, second, row.ci_low, findings.margin)
        if not (findings.readings.has_algorithm and pair[0] == 0):  # either modality may be the new one
            yield noninferiority_verdict(second, first, -row.ci_high, findings.margin)


def _modality_table(findings: ReaderFindings) -> PrintedTable:
    frame = findings.by_modality
    columns = {
        "Modality": [label_text(label) for label in frame["modality"]],
        f"{words(findings.measure.name)} ({_level(findings)})": list(map(_interval, frame.itertuples())),
    }
    return PrintedTable(
        "Modalities", f"Mean {findings.measure.name} over the readers.", pd.DataFrame(columns)
    )


def _difference_table(findings: ReaderFindings) -> PrintedTable:
    frame = findings.differences
    columns = {
        "First": [label_text(label) for label in frame["first"]],
        "Second": [label_text(label) for label in frame["second"]],
        f"Difference ({_level(findings)})": list(map(_interval, frame.itertuples())),
        "SE": [number(se, _DECIMALS + 1) for se in frame["se"]],
        "df": [number(df, 1) for df in frame["df"]],
        "P value": list(map(p_value, frame["p_value"])),
    }
    notes = []
    if findings.margin is not None:
        columns["P, first non-inferior"] = list(map(p_value, frame[P_NONINFERIORITY]))
        columns["P, second non-inferior"] = list(map(p_value, frame[P_SECOND_NONINFERIOR]))
        notes.append(f"The tests of non-inferiority are one-sided, with a margin of {findings.margin:g}.")
    caption = f"Differences in {findings.measure.name}, first minus second."
    return PrintedTable("Differences", caption, pd.DataFrame(columns), 2, notes)


def _reader_table(findings: ReaderFindings) -> PrintedTable:
    cells = np.reshape(list(map(_interval, findings.by_reader.itertuples())), findings.readings.shape)
    headers = modality_names(findings)
    if headers == [READERS]:
        headers = [words(findings.measure.name)]
    elif findings.readings.has_algorithm:
        headers = ["The reader" if name == READERS else name for name in headers]
        headers[0] = f"{_as_sentence(_in_a_sentence(findings)[0])}, on the reader's cases"
    frame = pd.DataFrame(cells.T, columns=headers)
    frame.insert(0, "Reader", list(map(label_text, findings.readings.readers.labels)), allow_duplicates=True)
    return PrintedTable("Readers", f"Each reader's {findings.measure.name} ({_level(findings)}).", frame)


def _component_table(findings: ReaderFindings) -> PrintedTable:
    frame = findings.components
    columns = {
        "Component": [_COMPONENTS[name] for name in frame["component"]],
        "Estimate": [number(value, 6) for value in frame["estimate"]],
    }
    notes = ["A variance that is truly near 0 can get a negative estimate."]
    return PrintedTable("Variance components", "Variance components.", pd.DataFrame(columns), notes=notes)


def draw_readers(findings: ReaderFindings, figure: Any) -> Any:
    """The readers' paired differences, or with one modality their accuracies."""
    from clusroc.figures.readers import plot_readers

    names = modality_names(findings)
    estimates = findings.anova.estimates
    rows = findings.by_modality
    titles = [""]
    label = words(findings.measure.name)
    if len(findings.pairs):
        first, second = findings.pairs.T
        estimates = estimates[first] - estimates[second]
        rows = findings.differences
        titles = [f"{names[i]} − {names[j]}" for i, j in findings.pairs]
        label = f"Difference in {findings.measure.name}"
    return plot_readers(
        estimates,
        rows[["estimate", "ci_low", "ci_high"]].to_numpy(),
        readers=findings.readings.readers.labels,
        titles=titles,
        label=label,
        mean_name=f"Mean ({_level(findings)})",
        marks=_marks(findings),
        figure=figure,
    )


def _marks(findings: ReaderFindings) -> list[float]:
    """No difference, and the margins."""
    if not len(findings.pairs):
        return []
    if findings.margin is None:
        return [0]
    return (
        [0, -findings.margin] if findings.readings.has_algorithm else [0, -findings.margin, findings.margin]
    )


def draw_curves(findings: ReaderFindings, figure: Any) -> Any:
    from clusroc.figures.readers import plot_reader_curves

    names = dict(zip(findings.readings.modalities.labels, modality_names(findings), strict=True))
    study = findings.readings.study
    classes = dict(zip(study.class_labels, class_names(study.class_labels, study.class_column), strict=True))
    curves = reader_curves(findings.readings)
    curves["modality"] = curves["modality"].map(names)
    curves["panel"] = curves["positive"].map(classes) + " against " + curves["negative"].map(classes)
    return plot_reader_curves(curves, figure)


def _figures(findings: ReaderFindings) -> Iterator[PrintedFigure]:
    from clusroc.figures.readers import grid_shape, readers_height

    n_rows, n_columns = grid_shape(max(len(findings.pairs), 1))
    what = "difference in " if len(findings.pairs) else ""
    legend = f"Each dot is a reader. The diamond is their mean, with its {_level(findings)}."
    if findings.margin is not None:
        legend += " The dotted lines mark no difference and the margin of non-inferiority."
    yield PrintedFigure(
        "readers",
        f"Each reader's {what}{findings.measure.name}",
        legend,
        partial(draw_readers, findings),
        n_rows * readers_height(findings.anova.n_readers),
        COLUMN_INCHES if n_columns == 1 else PAGE_INCHES,
    )
    if findings.measure.threshold is None:
        n_rows, n_columns = grid_shape(findings.readings.study.n_classes - 1)
        width = COLUMN_INCHES if n_columns == 1 else PAGE_INCHES
        yield PrintedFigure(
            "curves",
            "ROC curves",
            "Thin lines are single readers. A thick line is their average, whose area is their mean AUC.",
            partial(draw_curves, findings),
            n_rows * width / n_columns,
            width,
        )


def _methods(findings: ReaderFindings) -> str:
    readings = findings.readings
    measure = findings.measure
    counted = f"Each reader's {measure.name} was counted, with ties split."
    if measure.threshold is not None:
        counted = (
            f"Each reader's {measure.name} was counted, a rating {measure.positive_ratings} being positive."
        )
    random = "readers and cases as random"
    if not findings.anova.random_readers:
        random = "cases as random and readers as fixed"
    sentences = [
        counted,
        f"These were analysed by the method of Obuchowski and Rockette (1995), with {random} and the degrees "
        "of freedom of Hillis (2007).",
        f"Their covariances came from a jackknife that deleted one {readings.unit} at a time.",
    ]
    if readings.study.clusters is not None:
        sentences.append(
            f"The clusters were those of {readings.study.cluster_column}, and Satterthwaite's approximation "
            "lowered the degrees of freedom for their effective number."
        )
    if readings.has_algorithm:
        sentences.append("The algorithm entered as a modality, with its scores repeated for each reader.")
    if findings.design != "fully crossed":
        sentences.append("Each reader was judged on the cases that they read, and no reading was imputed.")
    if findings.margin is not None:
        sentences.append(f"Non-inferiority was tested one-sided, with a margin of {findings.margin:g}.")
    return " ".join(sentences)
