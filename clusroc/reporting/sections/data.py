"""Who was studied: in words, as a flow from the rows read to the rows analysed, and class by class."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.points import value_text
from clusroc.data.regression import FormulaStudy
from clusroc.messages import Message, Option
from clusroc.reporting.markers.marker import Marker
from clusroc.reporting.markers.points import is_continuous
from clusroc.reporting.markers.units import as_measured, measured_name
from clusroc.reporting.sections import figures, prose
from clusroc.reporting.settings import Provenance
from clusroc.results import phrases
from clusroc.results.journal import decimals_for, number
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable, on_axes
from clusroc.variables.labels import encode
from clusroc.wording import count, joined, label_text

_MOST_LEVELS = 12


def data_section(markers: Sequence[Marker], origin: Provenance) -> Presentation:
    """Markers that were measured on the same rows share their sentences and tables."""
    groups: list[list[Marker]] = []
    for marker in markers:
        alike = [group for group in groups if _have_same_rows(group[0].study, marker.study)]
        if alike:
            alike[0].append(marker)
        else:
            groups.append([marker])

    summary = []
    tables = []
    diagrams = []
    flow_tables = []
    for group in groups:
        study = group[0].study
        whose = f" of {joined([marker.name for marker in group])}" if len(groups) > 1 else ""
        summary.append(who_was_studied(study, whose, origin))
        tables.append(overview(study, [marker.study for marker in group], whose))
        diagrams.append(_flow_figure(study, origin, whose))
        flow_tables.append(flow_table(study, origin, whose))
    # A yes-or-no test has no distribution to show.
    distributions = [figures.marker_by_class(marker) for marker in markers if not marker.counts.is_binary]
    in_main = [*diagrams, *distributions] if len(markers) == 1 else diagrams[:1]
    in_appendix = [figure for figure in (*diagrams, *distributions) if figure not in in_main]
    remarks = [prose.paragraph(marker.study.remarks) for marker in markers]
    return Presentation("Data", summary, tables, in_main, [*flow_tables, *in_appendix], remarks)


def _have_same_rows(first: FormulaStudy, second: FormulaStudy) -> bool:
    return (
        first.index.equals(second.index)
        and first.class_labels == second.class_labels
        and np.array_equal(first.classes, second.classes)
        and np.array_equal(first.units, second.units)
    )


def who_was_studied(study: FormulaStudy, whose: str = "", origin: Provenance | None = None) -> str:
    classes = prose.quoted_classes(study)
    sizes = list(zip(classes, study.class_sizes, strict=True))
    rows = count(study.n_rows, prose.row_noun(study))
    if study.clusters is not None:
        rows += f" in {study.n_units:,} clusters ({study.cluster_column})"
    if study.n_classes == 2:
        both = joined([f"{size:,} {name}" for name, size in sizes])
        sentences = [f"The analysis{whose} has {rows}: {both}. The diseased class is {classes[1]}."]
    else:
        each = joined([f"{name} ({size:,})" for name, size in sizes])
        sentences = [f"The analysis{whose} has {rows}. In order, the classes are {each}."]
    if not (study.order_given or study.labels_gave_order):
        chosen = "that" if study.n_classes == 2 else "this order"
        inferred = f"The data chose {chosen}, which flatters a weak marker: check it, and give "
        sentences.append(Message(inferred, Option("order", ...), " if you knew it beforehand."))
    picked = None if origin is None else origin.picked
    if picked is not None:
        kept = f"{picked.n_kept:,} of {picked.n_read:,} rows"
        sentences.append(f"The analysis is limited to the {kept} with {picked.condition}.")
    if study.n_read > study.n_rows:
        reasons = [f"{size:,} {reason}" for reason, size in _exclusions(study).items()]
        source = "rows read" if picked is None else "rows that remain"
        if origin is not None and origin.rows_in_table is not None:
            source = "subjects in the table of counts"
        sentences.append(f"Of the {study.n_read:,} {source}, it leaves out {joined(reasons)}.")
    if study.weights is not None:
        sentences.append(f"The results are weighted by {study.weight_column}.")
    return prose.paragraph(sentences)


def _exclusions(study: FormulaStudy) -> dict[str, int]:
    """The rows that were left out, by words that can follow their number."""
    exclusions = {f"of class “{label_text(label)}”": size for label, size in study.dropped_classes.items()}
    if study.n_dropped:
        exclusions["with missing values"] = study.n_dropped
    return exclusions


def flow_table(study: FormulaStudy, origin: Provenance, whose: str = "") -> PrintedTable:
    """The participant flow of STARD 2015, item 19."""
    picked = origin.picked
    is_table_of_counts = origin.rows_in_table is not None
    n_rows = origin.rows_in_table or study.n_read
    first_step = "Rows of the table of counts" if is_table_of_counts else "Rows read"
    steps = [(first_step, n_rows if picked is None else picked.n_read)]
    if picked is not None:
        steps.append((f"Rows with {picked.condition}", picked.n_kept))
        if picked.n_kept != n_rows:
            steps.append(("Rows after pivoting", n_rows))
    if is_table_of_counts:
        steps.append((f"Subjects that they stand for ({origin.counts_column})", study.n_read))
    steps += [(f"Left out, {reason}", size) for reason, size in _exclusions(study).items()]
    steps.append(("Analysed", study.n_rows))
    steps += [
        (f"Analysed, {name}", size)
        for name, size in zip(phrases.classes_of(study), study.class_sizes, strict=True)
    ]
    frame = pd.DataFrame([(step, f"{size:,}") for step, size in steps], columns=["Step", "Number"])
    caption = f"Participant flow{whose}, from the rows read to the rows analysed."
    return PrintedTable("Flow", caption, frame, notes=list(filter(None, [_missing_values(study)])))


def _missing_values(study: FormulaStudy) -> str:
    columns = [f"{size:,} in {name}" for name, size in study.missing_by_column.items() if size]
    if not columns:
        return ""
    overlap = " A row can lack several." if len(columns) > 1 else ""
    return f"Values are missing: {joined(columns)}.{overlap}"


def _flow_figure(study: FormulaStudy, origin: Provenance, whose: str) -> PrintedFigure:
    def draw(ax: Any) -> None:
        from clusroc.figures.flow import plot_flow

        read = count(study.n_read, "row") + " read"
        if origin.rows_in_table is not None:
            read = f"{count(study.n_read, 'subject')} in a table of {count(origin.rows_in_table, 'row')}"
        left_out = [f"{size:,} {reason}" for reason, size in _exclusions(study).items()]
        picked = origin.picked
        if picked is not None and origin.rows_in_table is None and picked.n_kept == study.n_read:
            read = count(picked.n_read, "row") + " read"
            left_out.insert(0, f"{picked.n_read - picked.n_kept:,} without {picked.condition}")
        elif picked is not None:  # the rows that were not picked are in other units
            read += f", with {picked.condition}"
        analysed = f"{study.n_rows:,} analysed"
        if study.clusters is not None:
            analysed += f", in {study.n_units:,} clusters"
        classes = dict(zip(phrases.classes_of(study), study.class_sizes, strict=True))
        plot_flow(read, left_out, analysed, classes, ax)

    legend = _missing_values(study) or "The last row gives the true classes."
    return PrintedFigure("flow", f"Participant flow{whose}", legend, on_axes(draw), 1.7)


def overview(study: FormulaStudy, marker_studies: Sequence[FormulaStudy], whose: str = "") -> PrintedTable:
    """The markers of ``marker_studies``, which have the rows of ``study``, and all their covariates."""
    groups = [study.classes == position for position in range(study.n_classes)]
    groups.append(np.full(study.n_rows, True))
    rows = [["Observations", *(f"{group.sum():,}" for group in groups)]]
    notes = []
    if study.clusters is not None:
        *clusters_by_class, _ = sizes = [*study.units_per_class, study.n_units]
        rows.append([f"Clusters ({study.cluster_column})", *(f"{size:,}" for size in sizes)])
        if sum(clusters_by_class) > study.n_units:
            notes.append("A cluster can have observations in several classes.")

    variables = _described_variables(study, marker_studies)
    if not all(isinstance(values, tuple) for values in variables.values()):
        notes.insert(0, "Measurements are given as median (quartiles).")
    for name, values in variables.items():
        if not isinstance(values, tuple):
            rows.append([name, *_quartiles(values, groups)])
            continue
        codes, labels = values
        for code, label in enumerate(labels[:_MOST_LEVELS]):
            rows.append([f"{name}: {value_text(label)}", *(_share(codes[group] == code) for group in groups)])
        if len(labels) > _MOST_LEVELS:
            notes.append(f"Only the first {_MOST_LEVELS} of the {len(labels)} levels of {name} are shown.")
    if study.weights is not None:
        notes.append("This table does not use the sampling weights.")

    classes = phrases.classes_of(study)
    frame = pd.DataFrame(rows, columns=["", *classes, "All classes" if "All" in classes else "All"])
    caption = f"The observations{whose}, by {study.class_column}."
    return PrintedTable(
        "Data", caption, frame, 1, [" ".join(notes), prose.paragraph(study.remarks)], in_terminal=False
    )


def _described_variables(
    study: FormulaStudy, marker_studies: Sequence[FormulaStudy]
) -> dict[str, Array | tuple[Array, Sequence[Any]]]:
    """Measurements as their values, and categories as their codes and labels."""
    variables: dict[str, Array | tuple[Array, Sequence[Any]]] = {}
    for source in marker_studies:
        values = as_measured(source.marker, source)
        if source.grades:
            variables[measured_name(source)] = source.marker.astype(int), source.grades
        else:
            variables[measured_name(source)] = (
                values if len(source.distinct) > 2 else encode(pd.Series(values))
            )
    for source in (study, *marker_studies):
        for name in source.design.variables:
            column = source.covariates[name]
            variables[name] = column.to_numpy(dtype=float) if is_continuous(name, source) else encode(column)
    return variables


def _share(has_level: Array) -> str:
    return f"{has_level.sum():,} ({has_level.mean():.0%})"


def _quartiles(values: Array, groups: Sequence[Array]) -> list[str]:
    quartiles = np.array([np.quantile(values[group], [0.5, 0.25, 0.75]) for group in groups])
    ranges = quartiles[:, 2] - quartiles[:, 1]
    # Whole numbers stay whole, but a quartile between two of them earns no further digits.
    decimals = min(decimals_for(kind, quartiles.ravel(), ranges) for kind in ("threshold", "median"))
    return [
        f"{number(median, decimals)} ({number(lower, decimals)}, {number(upper, decimals)})"
        for median, lower, upper in quartiles
    ]
