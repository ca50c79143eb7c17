"""``empirical.by_unit``, and its result."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Figure
from clusroc.arguments import check_choice, check_flag, check_fraction
from clusroc.empirical.cutoffs.scale import on_rising_scale
from clusroc.empirical.reading import StudyArguments, read_study
from clusroc.empirical.strata import presenting
from clusroc.empirical.strata.study import CalledStudy, Measure, call_subjects, public_frame
from clusroc.empirical.strata.unit_findings import COMBINATIONS, UnitFindings
from clusroc.errors import InputError, Notes
from clusroc.figures.forest_layout import forest_height
from clusroc.messages import Option
from clusroc.results.base import Answer, read_only
from clusroc.results.journal import p_text
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedTable

_UNIT_NAMES = ("Row", "Cluster-weighted row", "Whole cluster")


class UnitAccuracy(Answer):
    """Accuracy for three units of analysis, each of which answers a question of its own.

    ``to_frame()`` has ``unit``, ``measure``, ``estimate``, ``se``, ``ci_low`` and ``ci_high``. Thresholds add
    ``of``, and the rows of an `OperatingPoint`. The units are:

    ``row``
        How well is a lesion or a visit classified? A patient with many rows counts for more.
    ``cluster-weighted``
        The same, for a typical patient: within each class, every cluster has the same weight.
    ``cluster``
        Is the patient classified right? A cluster has the last class among its rows, and one marker value.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    size_p_value : float
        Of the test that the first two units have the same AUC, VUS or HUM. If they do not, cluster size is
        informative, and the choice between them matters.
    class_order : tuple
    direction : {"higher", "lower"}
    level : float
    """

    size_p_value: float = read_only("_findings.size_p_value")
    class_order: tuple[Any, ...] = read_only("_findings.called.study.class_labels")
    direction: str = read_only("_findings.called.ordering.direction")
    level: float = read_only("_findings.level")

    def __init__(self, findings: UnitFindings, notes: Notes) -> None:
        self._findings = findings
        called = findings.called
        title = f"Accuracy of {called.study.marker_name} by row and by cluster"
        super().__init__(title, public_frame(findings.frame, called), called.ordering.facts(), notes)
        self._exact = ("unit",)

    def plot(self, measure: str | None = None, *, of: Any = None, figure: Figure | None = None) -> Figure:
        """A forest plot of the three units.

        Parameters
        ----------
        measure, of, figure : optional
            As in `SiteAccuracy.plot`, but by default the main rates are drawn too.
        """
        called = self._findings.called
        measures = (
            called.main_measures if measure is None else presenting.chosen_measures(called, measure, of)
        )
        return self._draw(measures, figure)

    def present(self) -> Presentation:
        """What a report shows: the answer, the table and the figure, and a methods paragraph."""
        findings = self._findings
        study = findings.called.study
        measures = findings.called.main_measures
        figure = presenting.page_figure(
            "units",
            f"The accuracy of {study.marker_name} for each unit of analysis",
            f"Squares are counted estimates, and lines their {level_words(self.level)} confidence intervals.",
            self._draw,
            measures,
            forest_height(len(_UNIT_NAMES), len(presenting.in_tiers(measures))),
        )
        return Presentation(
            self._title,
            summary=[self._sentences()],
            introduction=[self._questions()],
            tables=[self._table()],
            figures=[figure],
            notes=self.notes,
            methods=(
                "Accuracy was counted for three units of analysis: rows; rows weighted by the inverse of "
                "their cluster's number of rows in that class; and whole clusters, each with its most "
                f"severe class and its {self._combination} marker value. Informative cluster size was "
                "tested by the difference between the first two, over its linearised jackknife standard "
                "error."
            ),
            frames={
                "estimates": self.to_frame(),
                "size_test": pd.DataFrame({"p_value": [self.size_p_value]}),
            },
        )

    @property
    def _combination(self) -> str:
        if self._findings.combine == "mean":
            return "mean"
        return "highest" if self.direction == "higher" else "lowest"

    def _sentences(self) -> str:
        called = self._findings.called
        by_row, weighted, by_cluster = (presenting.row_text(row, self.level) for row in self._findings.hums)
        hum = called.measures[0].title
        sentences = (
            f"For classifying a single row, the {hum} of {called.study.marker_name} is {by_row}. For a row "
            f"of a typical cluster ({called.study.cluster_column}), however many rows that has, it is "
            f"{weighted}."
        )
        if np.isnan(self._findings.hums[-1]["estimate"]):
            return sentences
        whole = f"a whole cluster by its {self._combination} value"
        return f"{sentences} For classifying {whole}, it is {by_cluster}."

    def _questions(self) -> str:
        test = "" if np.isnan(self.size_p_value) else f" ({p_text(self.size_p_value)})"
        extremes = " A cluster with more rows has more chances of an extreme value."
        return (
            f"A cluster ({self._findings.called.study.cluster_column}), such as a patient, has several "
            "rows, such as eyes, lesions or visits. The first unit asks how well a row is classified, so a "
            "cluster with many rows counts for more. The second asks the same of a typical cluster, by "
            f"giving all the same weight. If these two differ{test}, cluster size is informative. The third "
            "asks whether the cluster as a whole is classified right, by its most severe class and its "
            f"{self._combination} value.{extremes if self._findings.combine == 'max' else ''}"
        )

    def _sizes(self) -> list[str]:
        return [f"{part.study.n_rows:,}" for part in self._findings.parts]

    def _table(self) -> PrintedTable:
        called = self._findings.called
        columns = {"n": self._sizes()} | presenting.measure_columns(
            self._findings.frame, called.main_measures
        )
        subject = f"{called.study.marker_name} for each unit of analysis"
        frame = presenting.printed_frame("Unit", _UNIT_NAMES, columns)
        questions = (
            "Row: how well is one row classified? Cluster-weighted: the same, for a typical cluster. Whole "
            f"cluster: is it classified right, by its most severe class and its {self._combination} value?"
        )
        return PrintedTable(
            "Units", presenting.caption(subject, called, self.level), frame, notes=[questions]
        )

    def _draw(self, measures: Sequence[Measure], figure: Figure | None = None) -> Figure:
        findings = self._findings

        def counts(measure: Measure) -> tuple[str, list[str]]:
            return ("", []) if measure.is_rate else ("N", self._sizes())

        return presenting.draw_strata(
            findings.called, findings.frame, "Unit", _UNIT_NAMES, counts, self.level, measures, figure
        )


def by_unit(
    classes: Any,
    marker: Any,
    clusters: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    sample_weights: Any = None,
    counts: Any = None,
    thresholds: Any = None,
    combine: str = "max",
    small_sample: bool = False,
    level: float = 0.95,
    missing: str = "drop",
) -> UnitAccuracy:
    """Is the lesion classified right, or the patient? Accuracy by row and by cluster, side by side.

    Parameters
    ----------
    classes, marker, data, direction, sample_weights, counts, level, missing
        As in `hum`.
    clusters : array-like
        Each row's patient, or other cluster.
    order, thresholds : optional
        As in `by_site`.
    combine : {"max", "mean"}, default "max"
        A whole cluster's marker: the value that points most to disease, which for a falling marker is the
        lowest, or the mean of its rows.
    small_sample : bool, default False
        As in `hum`, for the AUC, VUS or HUM. Rates always have the correction.

    Returns
    -------
    UnitAccuracy

    Warns
    -----
    ClusrocWarning
        If cluster size is informative, at P < 0.05.

    Examples
    --------
    >>> from clusroc import datasets, empirical
    >>> lesions = datasets.load_lesion_readings().query("reader == 'A' and modality == 'MRI'")
    >>> result = empirical.by_unit("truth", "rating", "patient", data=lesions)
    >>> result.to_frame()["unit"].tolist()
    ['row', 'cluster-weighted', 'cluster']
    """
    check_choice(Option("combine"), combine, COMBINATIONS)
    level = check_fraction("level", level)
    small_sample = check_flag("small_sample", small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    if study.clusters is None:
        raise InputError(Option("clusters"), " must give each row's patient, or other cluster, not None.")
    if study.n_units == study.n_rows:
        notes.add("Every cluster has one row, so the three units are the same.")
    called = call_subjects(study, thresholds, arguments.order, direction, notes)
    cuts = _cuts(called, thresholds) if combine == "mean" else None
    return UnitAccuracy(UnitFindings(called, combine, cuts, small_sample, level, notes), notes)


def _cuts(called: CalledStudy, thresholds: Any) -> Array | None:
    """On the rising scale. A threshold that was found by counting is the last value on its negative side."""
    if called.calls is None:
        return None
    if isinstance(thresholds, Real) or pd.api.types.is_list_like(thresholds):
        return on_rising_scale(called.ordering, thresholds)
    marker = called.study.marker
    cuts = range(called.study.n_classes - 1)
    return np.array([marker[called.calls <= cut].max(initial=-np.inf) for cut in cuts])
