"""``empirical.by_group``, and its result."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Figure
from clusroc.arguments import check_flag, check_fraction
from clusroc.empirical.reading import StudyArguments
from clusroc.empirical.strata import presenting
from clusroc.empirical.strata.group_findings import GroupFindings
from clusroc.empirical.strata.study import (
    CalledStudy,
    Measure,
    Strata,
    call_subjects,
    public_frame,
    read_stratified,
    rows_of,
)
from clusroc.errors import Notes
from clusroc.figures.forest_layout import forest_height
from clusroc.results import journal
from clusroc.results.base import Answer, read_only
from clusroc.results.journal import p_text
from clusroc.results.number import chosen_level
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable
from clusroc.wording import joined, label_text

_MOST_GROUPS_WITH_PAIRS = 8
_MOST_ROWS_IN_A_FIGURE = 40


class GroupAccuracy(Answer):
    """Counted accuracy in each subgroup, and whether the groups differ.

    ``to_frame()`` has a row per group and measure: ``group``, ``measure``, ``estimate``, ``se``, ``ci_low``
    and ``ci_high``. Thresholds add ``of``, and the rows of an `OperatingPoint`.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    p_value : float
        Of the test that the AUC, VUS or HUM is the same in all groups.
    tests : pandas.DataFrame
        That test for each measure but the likelihood ratios: ``measure``, the F ``statistic``, ``df1``,
        ``df2`` (infinite without clusters) and ``p_value``.
    class_sizes : pandas.DataFrame
        The number of subjects by group and class.
    class_order : tuple
    direction : {"higher", "lower"}
    level : float
    """

    class_order: tuple[Any, ...] = read_only("_findings.called.study.class_labels")
    direction: str = read_only("_findings.called.ordering.direction")
    level: float = read_only("_findings.level")

    def __init__(
        self, called: CalledStudy, groups: Strata, small_sample: bool, level: float, notes: Notes
    ) -> None:
        self._findings = GroupFindings(called, groups, small_sample, level, notes)
        title = f"Accuracy of {called.study.marker_name} by {groups.name}"
        super().__init__(title, public_frame(self._findings.frame, called), called.ordering.facts(), notes)
        self._exact = ("group",)

    @property
    def p_value(self) -> float:
        return float(self._findings.tests["p_value"].iloc[0])

    @property
    def tests(self) -> pd.DataFrame:
        return public_frame(self._findings.tests, self._findings.called)

    @property
    def class_sizes(self) -> pd.DataFrame:
        groups = pd.Index(self._findings.groups.labels, name="group", tupleize_cols=False)
        return pd.DataFrame(self._findings.class_sizes, groups, list(self.class_order), copy=True)

    def contrasts(self, level: float | None = None) -> pd.DataFrame:
        """The difference between each two groups, first minus second, in each measure of ``tests``.

        Parameters
        ----------
        level : float, optional
            By default the level that the result was made with.

        Returns
        -------
        pandas.DataFrame
            ``first``, ``second``, ``measure``, ``estimate``, ``se``, ``ci_low``, ``ci_high`` and ``p_value``.
            Nothing is adjusted for the number of pairs, so read ``tests`` first.
        """
        return public_frame(self._findings.contrasts(chosen_level(level, self.level)), self._findings.called)

    def plot(self, measure: str | None = None, *, of: Any = None, figure: Figure | None = None) -> Figure:
        """A forest plot of the groups.

        Parameters
        ----------
        measure, of, figure : optional
            As in `SiteAccuracy.plot`, but by default the main rates are drawn too.
        """
        called = self._findings.called
        measures = (
            called.main_measures if measure is None else presenting.chosen_measures(called, measure, of)
        )
        return _draw(self._findings, measures, figure)

    def present(self) -> Presentation:
        """What a report shows: the answer, the tables and figures, and a methods paragraph."""
        findings = self._findings
        has_few = len(findings.groups) <= _MOST_GROUPS_WITH_PAIRS
        return Presentation(
            self._title,
            summary=[" ".join(filter(None, [_hum_sentences(findings), _rate_sentence(findings)]))],
            introduction=[
                "The P values test whether the groups differ at all. A large one does not show that they are "
                "alike: the intervals of the differences say how large a gap remains possible."
            ],
            tables=[_groups_table(findings)],
            figures=[_figure(findings)],
            appendix=[_contrasts_table(findings)] if has_few else [],
            notes=self.notes,
            methods=_methods(findings),
            frames={"estimates": self.to_frame(), "contrasts": self.contrasts(), "tests": self.tests},
        )


def _p_value(findings: GroupFindings, measure: Measure) -> float:
    return float(rows_of(findings.tests, measure)["p_value"].item())


def _hum_sentences(findings: GroupFindings) -> str:
    hum = findings.called.measures[0]
    subject = f"{hum.title} of {findings.called.study.marker_name}"
    column = findings.groups.name
    rows = rows_of(findings.frame, hum).dropna(subset="estimate")
    if rows.empty:
        return f"No group of {column} has an {subject} of its own."
    if len(rows) > 2:
        ends = [rows.loc[rows["estimate"].idxmin()], rows.loc[rows["estimate"].idxmax()]]
        low, high = (f"{journal.number(row['estimate'], 2)} ({label_text(row['group'])})" for row in ends)
        opening = f"Over {len(rows)} groups of {column}, the {subject} runs from {low} to {high}."
    else:
        parts = [
            f"{presenting.row_text(row, findings.level)} for {label_text(row['group'])}"
            for _, row in rows.iterrows()
        ]
        opening = f"By {column}, the {subject} is {joined(parts)}."
    p_value = _p_value(findings, hum)
    if np.isnan(p_value):
        return f"{opening} The groups cannot be compared."
    verdict = (
        f"The groups differ in {hum.title}"
        if p_value < 1 - findings.level
        else f"No difference in {hum.title} is shown"
    )
    if len(rows) > 2:
        return f"{opening} {verdict} ({p_text(p_value)})."
    difference = rows_of(findings.contrasts(findings.level), hum).dropna(subset="estimate").iloc[0]
    pair = f"{label_text(difference['first'])} minus {label_text(difference['second'])}"
    gap = presenting.row_text(difference, findings.level)
    return f"{opening} {verdict}: {pair} is {gap}, {p_text(p_value)}."


def _rate_sentence(findings: GroupFindings) -> str:
    """Groups can have the same AUC and still need different cut-offs."""
    called = findings.called
    p_values = {
        presenting.in_sentence(rate, called): _p_value(findings, rate) for rate in called.main_measures[1:]
    }
    differing = [f"{name} ({p_text(p)})" for name, p in p_values.items() if p < 1 - findings.level]
    if differing:
        return f"They differ in {joined(differing)}."
    tested = [name for name, p_value in p_values.items() if not np.isnan(p_value)]
    if not tested:
        return ""
    rates = " or ".join(tested) if called.study.n_classes == 2 else "the shares classified correctly"
    return f"No difference is shown in {rates}."


def _groups_table(findings: GroupFindings) -> PrintedTable:
    called = findings.called
    columns = {"n": [*(f"{size:,}" for size in findings.class_sizes.sum(axis=1)), ""]}
    cells = presenting.measure_columns(findings.frame, called.main_measures)
    for measure in called.main_measures:
        columns[measure.title] = [*cells[measure.title], journal.p_value(_p_value(findings, measure))]
    frame = presenting.printed_frame(findings.groups.name, [*findings.groups.labels, "P value"], columns)
    subject = f"{called.study.marker_name} by {findings.groups.name}"
    return PrintedTable("Subgroups", presenting.caption(subject, called, findings.level), frame)


def _contrasts_table(findings: GroupFindings) -> PrintedTable:
    measures = findings.called.main_measures
    contrasts = findings.contrasts(findings.level)
    pairs = rows_of(contrasts, measures[0])[["first", "second"]].itertuples(index=False)
    names = [f"{label_text(first)} minus {label_text(second)}" for first, second in pairs]
    caption = (
        f"Differences in the accuracy of {findings.called.study.marker_name} between groups, with "
        f"{level_words(findings.level)} confidence intervals that are not adjusted for their number."
    )
    frame = presenting.printed_frame(
        findings.groups.name, names, presenting.measure_columns(contrasts, measures)
    )
    return PrintedTable("Subgroup differences", caption, frame)


def _draw(findings: GroupFindings, measures: Sequence[Measure], figure: Figure | None = None) -> Figure:
    groups = findings.groups
    counts = partial(presenting.count_column, findings.called, groups)
    return presenting.draw_strata(
        findings.called, findings.frame, groups.name, groups.labels, counts, findings.level, measures, figure
    )


def _figure(findings: GroupFindings) -> PrintedFigure:
    """With the rates, if they fit on the page."""
    measures = findings.called.main_measures
    n_groups = len(findings.groups)
    if (n_groups + 5) * len(presenting.in_tiers(measures)) > _MOST_ROWS_IN_A_FIGURE:
        measures = measures[:1]
    title = f"The accuracy of {findings.called.study.marker_name} by {findings.groups.name}"
    legend = (
        f"Squares are counted estimates, and lines their {level_words(findings.level)} confidence intervals."
    )
    height = forest_height(n_groups, len(presenting.in_tiers(measures)))
    return presenting.page_figure("subgroups", title, legend, partial(_draw, findings), measures, height)


def _methods(findings: GroupFindings) -> str:
    is_shared = findings.share_clusters.sum() > len(findings.groups)
    shared = ", allowing for clusters that they share" if is_shared else ""
    fixed = "" if findings.called.calls is None else " The cut-offs were taken as fixed."
    return (
        f"Accuracy was counted within each group of {findings.groups.name}. The groups were compared by Wald "
        f"tests{shared}, after one success and one failure had been added to each group's effective counts."
        f"{fixed}"
    )


def by_group(
    classes: Any,
    marker: Any,
    groups: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    thresholds: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> GroupAccuracy:
    """Does the test work as well in women as in men? Accuracy in each subgroup, and their differences.

    One order, one direction and one set of thresholds hold for all groups.

    Parameters
    ----------
    classes, marker, data, direction, sample_weights, counts, level, missing
        As in `hum`.
    groups : array-like
        Each subject's group; 2 to 50 different labels. Use `by_site` for centres that stand for others.
    order, thresholds : optional
        As in `by_site`.
    clusters : array-like, optional
        As in `hum`. Groups may share clusters, as left and right eyes do.
    small_sample : bool, default True
        As in `hum`, for the AUC, VUS or HUM. Rates always have the correction.

    Returns
    -------
    GroupAccuracy

    Notes
    -----
    Each group's rows are what `hum` and `operating_point` give for it alone. The intervals and tests of the
    differences add one success and one failure to each group's effective counts, which keeps them honest
    in small groups and at a share of 1.

    Examples
    --------
    >>> from clusroc import datasets, empirical
    >>> samples = datasets.load_sepsis_study()
    >>> result = empirical.by_group("sepsis", "marker", "kidneys", clusters="patient", data=samples)
    >>> result.contrasts()[["first", "second"]].to_numpy().tolist()
    [['impaired', 'normal']]
    """
    level = check_fraction("level", level)
    small_sample = check_flag("small_sample", small_sample)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, strata, notes = read_stratified(arguments, marker, "groups", groups)
    called = call_subjects(study, thresholds, arguments.order, direction, notes)
    return GroupAccuracy(called, strata, small_sample, level, notes)
