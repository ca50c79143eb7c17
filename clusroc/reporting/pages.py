"""What the reports say, section by section: of markers, of a binary test, and of a screen."""

from collections.abc import Sequence

from clusroc.accuracy.volume import measure_name
from clusroc.analysis.fitting.estimator import FEW_CLUSTERS, too_few_clusters
from clusroc.data.regression import FormulaStudy
from clusroc.messages import Message, Option, Speller, respelled
from clusroc.reporting import accuracy_tables, answer, cutoff_tables, methods, pictures
from clusroc.reporting.accuracy_tables import Interval
from clusroc.reporting.analyses import Analyses, Screening, marker_names
from clusroc.reporting.background import background_of
from clusroc.reporting.counts import Counts
from clusroc.reporting.document import Block, Bullets, Callout, Command, Document, PrintedTable, Section
from clusroc.reporting.legacy import Findings
from clusroc.reporting.marker_sections import meaning, sections_of
from clusroc.reporting.overview import overview
from clusroc.reporting.prose import Remarks, classes_of
from clusroc.reporting.references import reference_list
from clusroc.reporting.settings import Provenance, versions
from clusroc.variables.labels import order_text
from clusroc.wording import count, in_words, joined

_RANKING = (
    "The P value tests a marker against chance. The Q value is the false discovery rate among the markers "
    "with that P value or a smaller one."
)
_MOST_NAMED, _MOST_RANKED = 3, 20


def document_of(findings: Findings, origin: Provenance, spell: Speller) -> Document:
    work, remarks = findings.work, Remarks(spell)
    studies = [own.study for own in work] if isinstance(work, Sequence) else [work.study]
    if isinstance(work, Screening):
        study, subject, text = work.study, "each marker separates", findings.methods
        summary, body, later = _of_screen(work, origin, remarks)
    elif isinstance(work, Counts):
        study, subject, text = work.study, f"{work.marker} separates", findings.methods
        summary, body, later = _of_test(work, remarks)
    else:
        study, names = work[0].study, marker_names(work)
        named = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} markers"
        subject = f"{named} separate{'s' * (len(names) == 1)}"
        summary, body, later, text = _of_markers(work, findings, origin, remarks)
    text = f"{text} {methods.SOFTWARE}"
    if notes := remarks.new([*origin.warnings, *later]):
        summary.append(f"See also “Warnings and notes” ({len(notes)}), before the methods.")
    sections = [
        Section("Summary", summary),
        *body,
        Section("Warnings and notes", [Bullets(notes)] if notes else []),
        Section("Methods", text.split("\n\n")),
        Section("References", [Bullets(reference_list(text))], is_small_print=True),
        Section("To repeat this analysis", _record(origin, findings.used_seed), is_small_print=True),
    ]
    first, *_, last = classes_of(study)
    classes = (
        f"{last} from {first}"
        if study.n_classes == 2
        else f"{in_words(study.n_classes)} classes of {study.class_column}"
    )
    return Document(
        f"How well {subject} {classes}",
        _subtitle(studies, origin),
        [part for part in sections if part.blocks],
    )


def _subtitle(studies: Sequence[FormulaStudy], origin: Provenance) -> str:
    study, fewest = max(studies, key=lambda own: own.n_rows), min(own.n_rows for own in studies)
    source = "" if origin.file_name is None else f"{origin.file_name}: "
    clusters = "" if study.clusters is None else f" in {study.n_units:,} clusters ({study.cluster_column})"
    least = f"{fewest:,} to " * (fewest < study.n_rows)
    return f"{source}{least}{count(study.n_rows, 'observation')}{clusters}."


def _of_markers(
    markers: Sequence[Analyses], findings: Findings, origin: Provenance, remarks: Remarks
) -> tuple[list[Block], list[Section], list[str], str]:
    each = {name: (own, background_of(own)) for name, own in zip(marker_names(markers), markers, strict=True)}
    several = len(markers) > 1
    for own in markers:  # the verdict and the check's section say these
        remarks.new([*filter(None, [own.fit.choice]), own.check.message])
    summary: list[Block] = [
        answer.verdict(own, remarks.spell, name * several) for name, (own, _) in each.items()
    ]
    body, cautions, texts = [Section("Data", _data(markers, remarks))], [], []
    if several:
        summary.append(answer.comparison(markers, findings.compared))
        table = accuracy_tables.comparison(markers, findings.compared, remarks)
        body.append(Section("Comparison", [table, *pictures.markers_compared(each)]))
    for name, (own, background) in each.items():
        sentences = [
            answer.accuracy(own, background, name),
            answer.cutoffs(own, background),
            answer.targets(own, background),
        ]
        summary += filter(None, [" ".join(filter(None, sentences))] if several else sentences)
        cautions += [*own.fit.notes, *background.gaps]
        body += sections_of(own, background, remarks, name * several)
        texts.append(f"{methods.of_analysis(own)}\n\n{methods.of_background(own, background)}".strip())
    summary += remarks.new(text for own in markers for text in _order_caution(own.study))
    if few := [own for own in markers if own.has_few_clusters]:
        summary += _jackknife_advice(few[0].study, origin, remarks.spell)
    texts += [methods.of_comparisons(findings.compared)] if several else []
    return summary, body, cautions, "\n\n".join(texts)


def _data(markers: Sequence[Analyses], remarks: Remarks) -> list[Block]:
    """Markers that were measured on the same rows share a table."""
    groups: list[list[Analyses]] = []
    for own in markers:
        alike = [group for group in groups if _same_rows(group[0].study, own.study)]
        if alike:
            alike[0].append(own)
        else:
            groups.append([own])
    tables = [overview([own.study for own in group], remarks, is_partial=len(groups) > 1) for group in groups]
    return [*tables, *(pictures.marker_by_class(own.counts) for own in markers)]


def _same_rows(first: FormulaStudy, second: FormulaStudy) -> bool:
    return (
        first.index.equals(second.index)
        and first.class_labels == second.class_labels
        and bool((first.classes == second.classes).all() and (first.units == second.units).all())
    )


def _of_test(counts: Counts, remarks: Remarks) -> tuple[list[Block], list[Section], list[str]]:
    summary: list[Block] = [
        f"{counts.marker} has two values, so it is a binary test. Its results are counted, with no model.",
        f"{answer.counted_calls(counts)} "
        f"{answer.counted_accuracy(counts, Interval.of(counts.hum), 2, counts.marker)}",
    ]
    point = cutoff_tables.operating(
        counts.point, counts, f"Diagnostic performance of {counts.marker}.", remarks
    )
    body = [
        Section("Data", [overview([counts.study], remarks, with_markers=False)]),
        Section("Accuracy", [cutoff_tables.calls(counts), point]),
    ]
    return [*summary, *remarks.new(_order_caution(counts.study))], body, []


def _of_screen(
    screening: Screening, origin: Provenance, remarks: Remarks
) -> tuple[list[Block], list[Section], list[str]]:
    study, result, measure = screening.study, screening.result, measure_name(screening.study.n_classes)
    data = overview([study], remarks, with_markers=False)
    table, size = result.to_table().drop(columns="Refits used", errors="ignore"), result._n_markers
    n_keys, best = result._keys.shape[1], table.iloc[0]
    caption = f"The best {_MOST_RANKED} of {size:,} markers" if size > _MOST_RANKED else "The markers"
    notes = remarks.new([*screening.remarks, *result.notes])
    ranking = PrintedTable(
        "Ranking", f"{caption}, by {measure}.", table[table.index % size < _MOST_RANKED], n_keys, notes
    )
    where = " at the first point" * (len(table) > size)
    summary: list[Block] = [
        f"Of {count(size, 'marker')}, {best.iloc[n_keys - 1]} has the highest {measure}{where}: "
        f"{best.iloc[n_keys]}. "
        f"A useless marker scores {accuracy_tables.chance_text(study.n_classes)} and a perfect one 1. A "
        "screen does not run the check of each model, so analyse the best markers singly."
    ]
    if study.n_units > 2 and too_few_clusters(study, result._options):
        summary += _jackknife_advice(study, origin, remarks.spell)
    explained = meaning(measure, study.n_classes) + f" {_RANKING}" * (screening.method != "none")
    body = [
        Section("Data", [data]),
        Section("Ranking", [explained, ranking, *pictures.ranking(result, measure)]),
    ]
    return summary, body, []


def _order_caution(study: FormulaStudy) -> list[str]:
    text = Message(
        f"The order {order_text(study.class_labels)} was inferred from the data, which flatters a weak "
        "marker. Check it, and give ",
        Option("order"),
        " if you knew it beforehand.",
    )
    return [] if study.order_given else [text]


def _jackknife_advice(study: FormulaStudy, origin: Provenance, spell: Speller) -> list[Block]:
    text = Message(
        f"The study has about {study.effective_clusters:.0f} effective {study.unit}s, and this method needs "
        f"about {FEW_CLUSTERS}. Before you publish, run the analysis again with ",
        Option("inference", "jackknife"),
        ".",
    )
    callout = Callout("The intervals in the tables tend to be too narrow.", respelled(text, spell), True)
    return [
        callout,
        *([] if origin.command_with_jackknife is None else [Command(origin.command_with_jackknife)]),
    ]


def _record(origin: Provenance, used_seed: bool) -> list[Block]:
    facts = ["Versions: " + ", ".join(f"{name} {number}" for name, number in versions().items())]
    if origin.seed is not None:
        facts.append(f"Seed: {origin.seed}" + " (no bootstrap was run)" * (not used_seed))
    if origin.file_name is not None:
        facts.append(f"Data: {origin.file_name}" + (f", SHA-256 {origin.sha256}" if origin.sha256 else ""))
    return [*([] if origin.command is None else [Command(origin.command)]), Bullets(facts)]
