"""The sections that each marker gets: accuracy, cut-offs, validation, the check and the parameters."""

from collections.abc import Iterator

import pandas as pd

from clusroc.analysis.checking.finding import GAP_THAT_MATTERS
from clusroc.reporting import accuracy_tables, cutoff_tables, pictures
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.background import MODEL_NAMES, Background
from clusroc.reporting.document import Block, PrintedTable, Section
from clusroc.reporting.prose import Remarks, at_words, calling_rule, quoted_classes, sentence
from clusroc.reporting.units import measured_name, measured_units
from clusroc.results.headings import words
from clusroc.results.journal import ABSENT, number, p_value
from clusroc.wording import in_words

_FIXED = (
    "The intervals take the cut-offs as fixed and have degrees of freedom of their own, so they can differ "
    "from those of the tables above."
)


def meaning(measure: str, n_classes: int) -> str:
    return (
        f"The {measure} is the probability that the marker puts {in_words(n_classes)} subjects, one from "
        "each class, in the right order."
    )


def sections_of(
    analyses: Analyses, background: Background, remarks: Remarks, name: str = ""
) -> list[Section]:
    """``name`` is the marker's, if there are several."""
    parts = {
        "Accuracy": _accuracy(analyses, background, remarks),
        "Cut-offs": _cutoffs(analyses, background, remarks),
        "Validation": _validation(analyses, background, remarks),
        "Check of the model": _check(analyses, remarks),
        "Parameters": _parameters(analyses, remarks),
    }
    return [Section(f"{name}: {title.lower()}" if name else title, list(own)) for title, own in parts.items()]


def _accuracy(analyses: Analyses, background: Background, remarks: Remarks) -> Iterator[Block]:
    ties = " Tied values share the credit." * bool(analyses.fit._estimator.model.scale.ties.size)
    yield meaning(analyses.counts.measure, analyses.study.n_classes) + ties
    yield accuracy_tables.overall(analyses, background, remarks)
    if analyses.points is not None:
        yield accuracy_tables.by_covariate(analyses, remarks)
    if analyses.study.n_classes > 2 and background.neighbours:
        yield accuracy_tables.neighbours(analyses, background.neighbours)
    yield from pictures.roc(analyses, background)
    yield from pictures.accuracy_along(analyses, background)


def _cutoffs(analyses: Analyses, background: Background, remarks: Remarks) -> Iterator[Block]:
    counts, goal, units = analyses.counts, analyses.goals[0], measured_units(analyses.study)
    marker = measured_name(analyses.study)
    classes, several = quoted_classes(analyses.study), "s" * (analyses.study.n_classes > 2)
    aims = {
        "GYI": "The Youden index seeks the largest " + "weighted " * goal.is_weighted + "sum of the shares",
        "CtP": "Closeness to perfection seeks to come nearest to 100% in the shares",
        "MV": "Maximum volume seeks the largest product of the shares",
    }
    floor = (
        "" if goal.floor is None else f", with at least {100 * goal.floor[1]:g}% in {classes[goal.floor[0]]}"
    )
    yield (
        f"{calling_rule(marker, classes, analyses.sign)} {aims[goal.criterion]} of the classes that are "
        f"classified correctly{floor}."
    )
    if background.counted_point is not None:
        caption = f"Counted cut-off{several} of {marker}, by the Youden index, with no model or covariates."
        cutoffs = cutoff_tables.counted_cutoffs(counts, units)
        yield cutoff_tables.operating(background.counted_point, counts, caption, remarks, cutoffs=cutoffs)
        yield cutoff_tables.calls(counts)
    if background.counted_targets is not None:
        yield cutoff_tables.targets(background.counted_targets, analyses, remarks)
    yield from cutoff_tables.optimal(analyses, remarks)
    where = at_words(analyses.middle_point)
    if background.point is not None:
        caption = f"Diagnostic performance of the best cut-off{several}{where}."
        yield cutoff_tables.operating(
            background.point, counts, caption, remarks, note=_FIXED * (analyses.method != "none")
        )
    yield from pictures.cutoffs_along(analyses, background)
    if analyses.targets is not None:
        yield cutoff_tables.targets(analyses.targets, analyses, remarks)
    yield from cutoff_tables.given(analyses, remarks)
    if background.given_point is not None:
        caption = f"Diagnostic performance of the given cut-off{several}{where}."
        yield cutoff_tables.operating(background.given_point, counts, caption, remarks)


def _validation(analyses: Analyses, background: Background, remarks: Remarks) -> Iterator[Block]:
    if background.validation is not None:
        study = analyses.study
        unit = "subject" if study.clusters is None else f"cluster ({study.cluster_column})"
        yield (
            f"Each {unit} was classified by the model's cut-offs, found without it. The shares are counted, "
            "and show how the cut-offs would do in new subjects like these."
        )
        yield cutoff_tables.validation(background.validation, analyses, remarks)


def _check(analyses: Analyses, remarks: Remarks) -> Iterator[Block]:
    check, spelled = analyses.check, Remarks(remarks.spell)
    failure = [] if analyses.passed and not analyses.doubt else [check.message]
    yield " ".join(
        [
            *spelled.new([*filter(None, [analyses.fit.choice]), *failure]),
            "The check compares the share of each class that the model claims below a cut-off with the share "
            f"that is counted. A part fails if its gap is over {GAP_THAT_MATTERS} and its P value under the "
            "limit.",
        ]
    )
    rows = [
        [
            sentence(name),
            number(gap, 3),
            p_value(test),
            f"{limit:g}" if 0 < limit < 1 else ABSENT,
            "passed" if passed else "failed",
        ]
        for (name, test, gap, passed), limit in zip(
            check.to_frame()[["check", "p_value", "gap", "passed"]].to_numpy(), check._levels, strict=True
        )
    ]
    frame = pd.DataFrame(rows, columns=["Part", "Largest gap", "P value", "Limit", "Result"])
    caption = f"Check of the {MODEL_NAMES[analyses.fit.model]} for {analyses.counts.marker}."
    yield PrintedTable("Check", caption, frame, 1, remarks.new(check.notes[2:]))
    yield pictures.claims(analyses)
    yield from pictures.diagnostics(analyses)


def _parameters(analyses: Analyses, remarks: Remarks) -> Iterator[Block]:
    fit, study = analyses.fit, analyses.study
    notes = []
    if fit.model == "ranks":
        way = "rises" if analyses.sign > 0 else "falls"
        notes.append(
            f"The parameters are on the model's own scale, which {way} with the marker. Class "
            f"{quoted_classes(study)[0]} sets its zero and its unit."
        )
    elif analyses.lambda_range is not None:
        notes.append("The coefficients and SDs are on the Box-Cox scale.")
    if fit.model in ("published", "mixed"):
        notes.append(f"The share of the variance that lies between clusters (ICC) is {fit.icc:.2f}.")
    if any("[T." in column for column in study.design.columns):
        notes.append("A factor's levels are set against the one that is not listed.")
    frame = analyses.summary.to_table().drop(columns=words("n_used"), errors="ignore")
    caption = f"Parameters of the {MODEL_NAMES[fit.model]} for {analyses.counts.marker}."
    yield PrintedTable(
        "Parameters",
        caption,
        frame,
        1,
        [*[" ".join(notes)] * bool(notes), *remarks.warnings(analyses.summary)],
    )
