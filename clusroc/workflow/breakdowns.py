"""A study's accuracy by site, by subgroup and by unit, at the cut-offs that its summary is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.missing_codes import kept_values
from clusroc.data.selection import select_rows
from clusroc.data.study import Study
from clusroc.empirical import GroupAccuracy, SiteAccuracy, UnitAccuracy
from clusroc.empirical.cutoffs.scale import apply_thresholds, rule_text
from clusroc.empirical.ordering import directed
from clusroc.empirical.strata.group_findings import require_a_few_groups
from clusroc.empirical.strata.site_findings import require_several_sites
from clusroc.empirical.strata.study import (
    CalledStudy,
    Strata,
    as_categories,
    as_yes_or_no_test,
    strata_in_use,
    warn_of_odd_labels,
)
from clusroc.empirical.strata.unit_findings import UnitFindings
from clusroc.errors import InputError, Notes
from clusroc.files.options import as_list
from clusroc.messages import Message, Option
from clusroc.reporting.markers.counted import DIRECTIONS
from clusroc.reporting.markers.marker import ChosenBy, Marker, told_apart
from clusroc.reporting.markers.units import cutoff_text, given_cutoff_text
from clusroc.results.presentation import Presentation
from clusroc.variables.checks import complete_rows
from clusroc.variables.counts import expand_counts
from clusroc.variables.labels import encode
from clusroc.wording import count, joined
from clusroc.workflow.fitting import SettledMarker
from clusroc.workflow.study_table import StudyTable

# Clusters like eyes, lesions and visits: at least so many, with at most so many rows on average.
_FEWEST_SMALL_CLUSTERS = 10
_SMALL_CLUSTER = 10
# Clusters like centres: at least so many, with at least so many rows on average.
_FEWEST_SITES = 3
_LARGE_CLUSTER = 20


@dataclass(frozen=True, eq=False)
class Breakdowns:
    """The columns to break a study down by. ``labels`` has them for every subject, in the markers' rows.

    ``within_sites`` is the column of any clusters for the sites' own variances.
    """

    labels: pd.DataFrame
    sites: str | None
    within_sites: str | None
    groups: Sequence[str]
    missing: str

    @classmethod
    def read(cls, table: StudyTable, by: Any) -> "Breakdowns":
        """What cannot be used is refused here, before any model is fitted."""
        groups = list(dict.fromkeys(table.column("by", typed) for typed in as_list(by)))
        columns = [*as_list(table.sites), *groups]
        if not columns:
            return cls(pd.DataFrame(), None, None, [], table.options.missing)
        labels = table.read(groups=columns)
        if table.counts is not None:
            labels = expand_counts(labels, table.counts, Notes(silent=True))
        asked = Option("by" if table.sites is None else "sites")
        if table.classes is None or labels[table.classes].nunique() < 2:
            raise InputError("Subjects of one class cannot be broken down. Leave out ", asked, ".")
        if table.classes in columns:
            option = Option("sites" if table.classes == table.sites else "by")
            raise InputError(
                option, f" names the classes, {table.classes!r}. Name a column that cuts across them."
            )
        if table.sites is not None:
            require_several_sites(_strata(labels[table.sites].dropna()))
        for name in groups:
            require_a_few_groups(_strata(labels[name].dropna()))
        for name in columns:  # so that a label can be named even if it loses all its rows
            labels[name] = as_categories(labels[name])
        return cls(labels, table.sites, _clusters_within(table), groups, table.options.missing)


def _clusters_within(table: StudyTable) -> str | None:
    """The outermost of the clusters that are listed after the sites."""
    clusters = table.clusters
    if table.sites in clusters:
        clusters = clusters[clusters.index(table.sites) + 1 :]
    return clusters[0] if clusters else None


def _strata(column: pd.Series) -> Strata:
    if column.empty:
        raise InputError(f"{column.name!r} is empty in every row that is analysed. Name another column.")
    codes, labels = encode(column)
    return Strata(codes, tuple(labels), str(column.name))


def broken_down(
    settled: Sequence[SettledMarker], markers: Sequence[Marker], asked: Breakdowns, level: float
) -> dict[str, Any]:
    """Each marker's results by name: those that were asked for, and the units' where clusters are small."""
    results = {}
    for source, marker in zip(settled, told_apart(markers), strict=True):
        prefix = f"{marker.key}: " if len(markers) > 1 else ""
        for name, result in _results_of(source, marker, asked, level, len(markers) == 1).items():
            results[prefix + name] = result
    return results


def _results_of(
    source: SettledMarker, marker: Marker, asked: Breakdowns, level: float, is_alone: bool
) -> dict[str, Any]:
    study = marker.study
    shows_units = marker.has_intervals and _has_small_clusters(study) and study.cluster_column != asked.sites
    if not shows_units and asked.labels.empty:
        return {}
    remarks = Notes(silent=True)
    called, has_call = _called_study(marker, remarks)
    results: dict[str, Any] = {}
    if not asked.labels.empty:
        labels = asked.labels[analysed_rows(source)][has_call]
        if asked.sites is not None:
            results["by_site"] = _by_site(called, labels, asked, level, Notes(remarks))
        for name in asked.groups:
            key = "by_group" if len(asked.groups) == 1 else f"by_group: {name}"
            notes = Notes(remarks)
            kept = _complete(labels[[name]], asked.missing, notes)
            groups = _strata_of(labels[name], kept, notes)
            warn_of_odd_labels(groups, labels.index[kept], kept_values(asked.labels), notes)
            results[key] = GroupAccuracy(_rows(called, kept), groups, True, level, notes)
    if shows_units:
        notes = Notes(remarks)
        findings = UnitFindings(called, "max", None, True, level, notes)
        results["by_unit"] = _UnaskedUnits(findings, notes, in_terminal=is_alone and not results)
    return results


def _by_site(
    called: CalledStudy, labels: pd.DataFrame, asked: Breakdowns, level: float, notes: Notes
) -> SiteAccuracy:
    study, sites, kept = within_sites(called.study, labels, asked, notes)
    if called.study.cluster_column != asked.sites:  # as the clusters, they have been searched already
        warn_of_odd_labels(sites, labels.index[kept], kept_values(asked.labels), notes)
    if asked.within_sites is not None and called.study.cluster_column == asked.within_sites:
        _warn_of_shared_ids(study, sites, notes)
        notes.add(
            f"The overall intervals allow for {asked.within_sites!r}, and hold for these sites only. For "
            f"sites in general, read the mean over the sites, or pass ",
            Option("clusters", f"{asked.sites},{asked.within_sites}"),
            ".",
        )
    called = _rows(called, kept)
    return SiteAccuracy(called.with_study(study, called.calls), sites, "stable", level, notes)


def _warn_of_shared_ids(study: Study, sites: Strata, notes: Notes) -> None:
    n_pairs = len(pd.unique(study.units * len(sites) + sites.codes))
    if n_pairs > study.n_units:
        notes.warn(
            f"Apart from those by site, the results take {study.cluster_column!r} as {study.n_units:,} "
            f"clusters, whatever their site. If its ids restart at each site, there are {n_pairs:,}: join "
            f"it with {sites.name!r} into one column, and name that in ",
            Option("clusters"),
            ".",
        )


def within_sites(
    study: Study, labels: pd.DataFrame, asked: Breakdowns, notes: Notes
) -> tuple[Study, Strata, Array]:
    """The subjects who have a site, in any clusters within the sites; their sites; and their mask."""
    inner = asked.within_sites
    kept = _complete(labels[[asked.sites, *as_list(inner)]], asked.missing, notes)
    study = study.where(kept)
    if inner is not None:
        codes, names = encode(labels[inner][kept])
        study = replace(study, clusters=codes, cluster_labels=tuple(names), cluster_column=inner)
    return study, _strata_of(labels[asked.sites], kept, notes), kept


def _complete(labels: pd.DataFrame, missing: str, notes: Notes) -> Array:
    """A row without its label leaves this breakdown only."""
    dropped = Notes(silent=True)
    kept = complete_rows(labels, missing, dropped)
    for warning in dropped:
        notes.warn(f"By {labels.columns[0]!r}: ", warning, " The overall results keep them.")
    return kept


def _strata_of(column: pd.Series, kept: Array, notes: Notes) -> Strata:
    codes = column.cat.codes.to_numpy(dtype=int)
    return strata_in_use(codes[kept], column.cat.categories, str(column.name), notes)


def _rows(called: CalledStudy, kept: Array) -> CalledStudy:
    part = called.where(kept)
    if part.study.n_classes < called.study.n_classes:
        raise InputError("Every subject of one class lacks a site or a group. Fill these in.")
    return part


def analysed_rows(marker: SettledMarker) -> Array:
    """Which of the table's subjects are in the marker's study. Row labels may repeat, so they cannot say."""
    formula = marker.data.formula
    covariates = [] if marker.fit is None else formula.covariates
    variables = [*formula.left.variables, *covariates]
    return select_rows(marker.data.data, variables, notes=Notes(silent=True), **marker.data.selection).kept


def _called_study(marker: Marker, notes: Notes) -> tuple[CalledStudy, Array]:
    """The subjects with the calls that the summary counts, and a mask of those who have one."""
    source = marker.study
    sign = marker.counts.sign
    study = source.without_marker().with_column(source.marker_column().rename(marker.name))
    ordering = directed(study, DIRECTIONS[sign])
    cutoffs = marker.cutoffs
    everyone = np.ones(study.n_rows, dtype=bool)
    if cutoffs.chosen_by is ChosenBy.NOBODY:
        return as_yes_or_no_test(ordering), everyone
    if cutoffs.thresholds is not None:
        calls, _ = apply_thresholds(ordering, cutoffs.thresholds)
        if cutoffs.chosen_by is ChosenBy.USER:
            texts = [given_cutoff_text(threshold, source) for threshold in cutoffs.thresholds]
        else:
            texts = [cutoff_text(threshold, source, sign) for threshold in cutoffs.thresholds]
        return CalledStudy(ordering, calls, rule_text(ordering, texts)), everyone

    evaluation: Any = cutoffs.counted
    calls = pd.Index(study.class_labels).get_indexer(evaluation.calls)
    has_call = calls >= 0
    if not has_call.all():
        n_uncalled = count(int((~has_call).sum()), "row")
        notes.add(f"The results by site, group and unit leave out the {n_uncalled} without a cut-off.")
    covariates = joined([str(name) for name in source.design.variables])
    rule = f"each subject's own cut-off, by {covariates}. The {marker.counts.measure} is not adjusted"
    return CalledStudy(ordering, calls, rule).where(has_call), has_call


def _has_small_clusters(study: Study) -> bool:
    if study.clusters is None or study.n_units < _FEWEST_SMALL_CLUSTERS:
        return False
    return study.n_units < study.n_rows <= _SMALL_CLUSTER * study.n_units


def with_advice_on_sites(markers: Sequence[Marker], asked: Breakdowns) -> list[Marker]:
    """The first marker gets a remark if its clusters are large, and most have an accuracy of their own."""
    first, *others = markers
    study = first.study
    if asked.sites is not None or study.clusters is None or study.n_rows < _LARGE_CLUSTER * study.n_units:
        return list(markers)
    n_complete = (study.members > 0).all(axis=0).sum()
    if n_complete < max(_FEWEST_SITES, study.n_units / 2):
        return list(markers)
    advice = Message(
        "If the clusters are centres, ",
        Option("sites", study.cluster_column),
        " shows how accuracy varies between them.",
    )
    return [replace(first, remarks=(*first.remarks, advice)), *others]


class _UnaskedUnits(UnitAccuracy):
    """Nobody asked, so it stays out of the summary. If it matters, its warning says so."""

    def __init__(self, findings: UnitFindings, notes: Notes, *, in_terminal: bool) -> None:
        super().__init__(findings, notes)
        self._in_terminal = in_terminal

    @property
    def summary(self) -> str:
        return "\n\n".join(super().present().summary)

    def present(self) -> Presentation:
        whole = super().present()
        [table] = whole.tables
        table = replace(table, in_terminal=self._in_terminal)
        return replace(whole, summary=(), tables=[table], figures=(), appendix=whole.figures)
