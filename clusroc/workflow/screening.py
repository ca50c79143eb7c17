"""A screen of a table's columns: which are the markers, and their report. No faulty column stops the run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from clusroc.analysis.fitting.estimator import too_few_clusters
from clusroc.data.regression import prepare_subjects
from clusroc.data.selection import select_rows
from clusroc.errors import InputError, Notes, warn
from clusroc.messages import Message, Option
from clusroc.reporting.findings import Findings
from clusroc.reporting.sections.data import overview, who_was_studied
from clusroc.reporting.sections.verdicts import jackknife_advice
from clusroc.reporting.settings import InferenceSettings, Provenance
from clusroc.results.presentation import Presentation
from clusroc.results.table import Table
from clusroc.screening.result import ScreenResult
from clusroc.screening.screen import screen
from clusroc.wording import count, listing
from clusroc.workflow.points import choose_points, with_covariate_names
from clusroc.workflow.study_table import StudyTable

_MOST_WARNINGS = 5


class ScreenFindings(Findings):
    """A screen's own presentation, with a section on the data and the ``remarks`` made on reading them."""

    def __init__(self, result: ScreenResult, remarks: Sequence[str]) -> None:
        super().__init__({"markers": result})
        self._design = result._design
        self._remarks = remarks
        self.used_seed = self._design.options.method == "bootstrap"

    def present(self, origin: Provenance) -> list[Presentation]:
        study = self._design.study
        (ranking,) = super().present(origin)
        ranking = replace(ranking, title="Ranking", notes=[*self._remarks, *ranking.notes])
        if study.n_units > 2 and too_few_clusters(study, self._design.options):
            ranking = replace(ranking, callouts=[jackknife_advice(study, origin)])
        # Without a given order each marker has its own, so the classes cannot be listed in one.
        who = [who_was_studied(study)] if study.order_given else []
        return [Presentation("Data", who, [overview(study, [])]), ranking]

    def details(self) -> dict[str, list[Table]]:
        (table,) = super().details()["markers"]
        return {"markers": [replace(table, notes=(*self._remarks, *table.notes))]}

    def facts(self) -> dict[str, Any]:
        design = self._design
        study = design.study
        settings = {
            "covariates": study.design.side.text,
            "classes": study.class_column,
            "clusters": study.cluster_column,
            "order": study.class_labels if study.order_given else None,
            "model": design.method.name,
            "lambda_range": design.settings.power_range,
            "inference": design.options.method,
            "level": design.options.level,
            "resamples": design.options.n_boot if self.used_seed else None,
        }
        return {"settings": settings}


def screen_table(
    table: StudyTable,
    *,
    markers: Sequence[str],
    exclude: Sequence[str],
    covariates: str,
    at: Any,
    model: Mapping[str, Any],
    settings: InferenceSettings,
) -> Findings:
    """``markers`` and ``exclude`` may hold patterns. ``model`` has keywords of `clusroc.screen`."""
    side = table.side(covariates)
    at = with_covariate_names(at, side.variables)
    data = table.read(side)
    selection = table.selection_keywords(data)
    study = prepare_subjects(side, select_rows(data, side.variables, notes=Notes(silent=True), **selection))
    points, point_remarks = choose_points(at, study, several=False)
    values, marker_remarks = read_markers(table, markers, exclude, taken=set(data.columns))
    del table  # it holds every cell of the file, and the fits need the memory
    result = screen(
        values, data, covariates=side.text, at=points, **selection, **model, **settings.inference_keywords()
    )
    return ScreenFindings(result, [*point_remarks, *marker_remarks])


def read_markers(
    table: StudyTable, wanted: Sequence[str], excluded: Sequence[str], taken: Collection[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The markers, and a note on any column that was passed over. The ``taken`` columns have another role."""
    raw = table.raw
    if wanted:
        named, matched = _select(table, "markers", wanted)
    else:
        named = set()
        matched = set(raw.assay_rows or raw.names)  # after pivoting, only the assays
    for name in raw.names:
        if name in named and name in taken:
            raise InputError(
                Option("markers"),
                f" names {name!r}, which is the class, the cluster or a covariate. Leave it out.",
            )
    chosen = (named | matched).difference(taken, *_select(table, "exclude", excluded))

    names = [name for name in raw.names if name in chosen and name not in table.labels]
    table.check_rows(names, list(taken))
    markers, with_labels, problems = raw.read_markers(
        names, numbers=[*named, *table.numbers], na_values=table.na_values, keep_values=table.keep_values
    )
    _warn_of(problems)
    if markers.columns.empty:
        raise InputError(
            "No column of numbers is left to screen. Name the markers with ", Option("markers"), "."
        )
    passed_over = [*(name for name in table.labels if name in chosen), *with_labels]
    if not passed_over:
        return markers, []
    remark = Message(
        f"Not screened, as they were read as labels or dates: {listing(passed_over)}. Name one in ",
        Option("numbers"),
        " if it is a marker.",
    )
    return markers, [remark]


def _select(table: StudyTable, option: str, typed: Sequence[str]) -> tuple[set[str], set[str]]:
    """The columns that are named, and those that match a pattern with * or ?."""
    names = table.raw.names
    named = set()
    matched = set()
    for text in typed:
        if text in table.raw.columns:
            named.add(text)
        elif "*" in text or "?" in text:
            pattern = text.casefold().replace("[", "[[]")  # brackets are common around units
            matches = [name for name in names if fnmatchcase(name.casefold(), pattern)]
            if not matches:
                raise InputError(
                    Option(option), f": no column matches {text!r}. The columns are {listing(names, 15)}."
                )
            matched.update(matches)
        else:
            named.add(table.column(option, text))
    return named, matched


def _warn_of(problems: list[str]) -> None:
    for problem in problems[:_MOST_WARNINGS]:
        warn(problem)
    n_more = len(problems) - _MOST_WARNINGS
    if n_more > 0:
        warn(f"{count(n_more, 'more warning')} on reading the markers. Screen fewer at a time to see each.")
