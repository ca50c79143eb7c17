"""Which of a marker's tables and figures stand in the main part, and which in the appendix."""

from dataclasses import replace

from clusroc.reporting.markers.marker import Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.sections import accuracy, cutoffs, figures, methods, prose
from clusroc.results import phrases
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable


def main_section(marker: Marker, *, is_alone: bool) -> Presentation:
    """The counted results, and a sound model's along the covariates. Several markers get less room each."""
    study = marker.study
    model = marker.model
    # Of two classes, the summary has already given these figures.
    counted = replace(accuracy.counted_accuracy(marker), in_terminal=study.n_classes > 2)
    tables = [counted]
    printed_figures = [figures.roc_curves(marker)]
    introduction = [phrases.measure_meaning(study.n_classes)]
    if marker.counts.reversed_accuracy is None:
        performance = replace(cutoffs.performance(marker), in_terminal=study.n_classes == 2)
        tables += [cutoffs.cross_table(marker), performance, *cutoffs.counted_targets_table(marker)]
        introduction.append(cutoffs.how_to_read(marker))
        usable_model = marker.usable_model
        if usable_model is not None and usable_model.points is not None:
            tables.append(accuracy.by_covariate(marker, usable_model))
            printed_figures += figures.cutoffs_along(marker, usable_model)

    # A terminal shows fewer tables than a report, but every warning.
    notes = [*marker.remarks, *prose.warnings_of(marker.counts.accuracy)]
    if marker.counts.reversed_accuracy is None:
        notes += prose.warnings_of(marker.cutoffs.counted)
    references: list[str] = []
    if model is not None:
        notes += [note for note in model.fit.notes if note != model.fit.choice]
        references += [*model.description.references, *model.check.present().references]
    text = methods.of_marker(marker)
    if model is not None:  # last, when all the side analyses have been tried
        notes += [*prose.warnings_of(model.contrasts, model.targets), *model.failures]
    notes = [note for note in notes if note not in study.remarks]  # these stand under the data

    section = Presentation("Results", notes=notes, methods=text, references=references)
    if is_alone:
        return replace(
            section, introduction=[prose.paragraph(introduction)], tables=tables, figures=printed_figures
        )
    # Its advice would turn every marker. The comparison has one note for them all.
    section = replace(section, notes=[note for note in notes if note != marker.direction_remark])
    tables = [replace(table, in_terminal=False) for table in tables]
    appendix: list[PrintedTable | PrintedFigure] = list(printed_figures[1:])
    if len(counted.frame) > 1:  # its first row stands in the comparison
        appendix.insert(0, counted)
    return replace(section, title=marker.name, tables=tables[1:], appendix=appendix)


def appendix_sections(marker: Marker, model: ModelResults, *, is_alone: bool) -> list[Presentation]:
    """What the model itself says, its check, and its parameters."""
    n_failures = len(model.failures)
    tables = [accuracy.by_model(marker, model), *accuracy.by_jackknife(marker, model)]
    if model.points is not None and marker.usable_model is None:
        tables.append(accuracy.by_covariate(marker, model))
    if model.contrasts is not None:
        tables += model.contrasts.present().tables
    tables += cutoffs.modelled_cutoffs(marker, model)
    tables += cutoffs.modelled_given_cutoffs(marker, model)
    tables += cutoffs.modelled_targets(marker, model)
    tables += cutoffs.predictive_values(marker, model)
    if model.validation is not None:
        tables.append(cutoffs.validation_table(model.validation, marker, model))
    printed_figures = figures.accuracy_along(marker, model)
    if marker.study.n_classes == 3 and model.check.passed:
        printed_figures.append(figures.roc_surface(marker, model))
    modelled = Presentation(
        "The model's results",
        tables=tables,
        figures=printed_figures,
        methods=methods.of_side_analyses(marker, model),
        notes=model.failures[n_failures:],
    )

    # The main part has cited the check.
    check = model.check.present()
    check = replace(check, methods="", appendix=[*check.appendix, *figures.diagnostics(model)])
    parameters = replace(model.parameters.present(), methods="", notes=())
    sections = [modelled, check, parameters]
    if is_alone:
        return sections
    return [replace(section, title=f"{section.title} ({marker.name})") for section in sections]
