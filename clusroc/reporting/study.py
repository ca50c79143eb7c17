"""The findings of a study of one or more markers, each with a model or counted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from clusroc.reporting.findings import Findings
from clusroc.reporting.markers import records
from clusroc.reporting.markers.marker import Marker, counted_marker, modelled_marker, told_apart
from clusroc.reporting.markers.modelled import check_request
from clusroc.reporting.markers.pairs import Pair, compare_markers
from clusroc.reporting.markers.points import crossed_points
from clusroc.reporting.markers.units import measured_units, units_of
from clusroc.reporting.sections import verdicts
from clusroc.reporting.sections.comparison import comparison_sections
from clusroc.reporting.sections.data import data_section
from clusroc.reporting.sections.marker import appendix_sections, main_section
from clusroc.reporting.sections.summary import summary_of
from clusroc.reporting.settings import Provenance
from clusroc.results import phrases
from clusroc.results.base import Result, with_keys
from clusroc.results.presentation import Callout, Presentation
from clusroc.results.table import Table
from clusroc.wording import joined

__all__ = [
    "Marker",
    "StudyFindings",
    "check_request",
    "counted_marker",
    "crossed_points",
    "measured_units",
    "modelled_marker",
    "units_of",
]

_MOST_MARKERS_NAMED = 3


class StudyFindings(Findings):
    """Every two markers are compared, against any ``margin`` of non-inferiority.

    ``extras`` are further results by name, such as the accuracy by site. They present themselves, after the
    markers.
    """

    def __init__(
        self,
        markers: Sequence[Marker],
        *,
        margin: float | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(extras or {})
        self._markers = told_apart(markers)
        self._is_single = len(markers) == 1
        self._margin = margin
        self._requested = [records.requested_results(marker) for marker in self._markers]
        self._pairs = [compare_markers(*pair, margin) for pair in combinations(self._markers, 2)]
        # Now, so that a cut-off of the user's that cannot be used is refused at once.
        self._stated = [records.summary_results(marker) for marker in self._markers]
        self.fits = tuple(marker.model.fit for marker in self._markers if marker.model is not None)
        self.used_seed = any(map(records.used_seed, self._markers))

    @property
    def title(self) -> str:
        names = [marker.name for marker in self._markers]
        subject = joined(names) if len(names) <= _MOST_MARKERS_NAMED else f"{len(names)} markers"
        verb = "separates" if self._is_single else "separate"
        return f"How well {subject} {verb} {phrases.separated_classes(self._markers[0].study)}"

    @property
    def results(self) -> dict[str, Any]:
        results: dict[str, Any] = {}
        for marker, requested, stated in zip(self._markers, self._requested, self._stated, strict=True):
            results |= {self._key(marker, name): result for name, result in (requested | stated).items()}
        for pair, name, result in self._comparisons:
            results[_pair_key(name, pair)] = result
        return results | super().results

    def present(self, origin: Provenance) -> list[Presentation]:
        answers = [
            text for marker in self._markers for text in summary_of(marker, is_brief=not self._is_single)
        ]
        opening = Presentation("Summary", answers, callouts=self._callouts(origin))
        comparison = [] if self._is_single else comparison_sections(self._markers, self._pairs, self._margin)
        each = [main_section(marker, is_alone=self._is_single) for marker in self._markers]
        # The methods describe each marker before their comparison.
        texts = [Presentation("Methods", methods=section.methods) for section in each]
        data = data_section(self._markers, origin)
        return [data, *texts, opening, *comparison, *each, *super().present(origin)]

    def _callouts(self, origin: Provenance) -> list[Callout]:
        models = [(marker, marker.model) for marker in self._markers if marker.model is not None]
        callouts = [
            verdicts.check_verdict(marker, model, names_marker=not self._is_single)
            for marker, model in models
        ]
        too_few = [marker.study for marker, model in models if model.hum.has_few_clusters]
        if too_few:
            callouts.append(verdicts.jackknife_advice(too_few[0], origin))
        return callouts

    def supplements(self) -> list[Presentation]:
        sections = []
        for marker in self._markers:
            if marker.model is not None:
                sections += appendix_sections(marker, marker.model, is_alone=self._is_single)
        return sections

    def details(self) -> dict[str, list[Table]]:
        details = {}
        for marker, requested, stated in zip(self._markers, self._requested, self._stated, strict=True):
            for name, tables in records.details_of(marker, requested | stated).items():
                titled = [replace(table, title=self._key(marker, table.title)) for table in tables]
                details[self._key(marker, name)] = titled
        for pair, name, result in self._comparisons:
            details[_pair_key(name, pair)] = result._tables()
        return details | super().details()

    def frames(self) -> dict[str, pd.DataFrame]:
        """Several markers' frames stand one below the other, with a column that names the marker."""
        labelled: list[tuple[str, dict[str, str], pd.DataFrame]] = []

        def add_markers(results_of_each: Sequence[dict[str, Result]]) -> None:
            for marker, results in zip(self._markers, results_of_each, strict=True):
                labels = {} if self._is_single else {"marker": marker.key}
                labelled.extend(
                    (name, labels, frame) for name, frame in records.frames_of(marker, results).items()
                )

        # In this order the CSV's older columns keep their places.
        add_markers(self._requested)
        for pair, name, result in self._comparisons:
            labelled.append(
                (name, {"marker_a": pair.first.key, "marker_b": pair.second.key}, result.to_frame())
            )
        add_markers(self._stated)

        parts: dict[str, list[pd.DataFrame]] = {}
        for name, labels, frame in labelled:
            whole = with_keys(frame, labels)
            parts.setdefault(name, []).append(whole[list(dict.fromkeys([*labels, *whole.columns]))])
        return {
            name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()
        } | super().frames()

    def sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Every cut-off"
            if self._is_single
            else f"Every cut-off, {marker.name}": marker.counts.cutoff_table()
            for marker in self._markers
            if not marker.counts.is_binary
        }

    def facts(self) -> dict[str, Any]:
        each = {marker.key: records.facts_of(marker) for marker in self._markers}
        first = each[self._markers[0].key]
        return first if self._is_single else first | {"margin": self._margin, "markers": each}

    @cached_property
    def _comparisons(self) -> list[tuple[Pair, str, Result]]:
        comparisons: list[tuple[Pair, str, Result]] = []
        for pair in self._pairs:
            results = {
                "comparison": pair.modelled,
                "counted_comparison": pair.counted,
                "operating_comparison": pair.at_cutoffs,
            }
            comparisons += [(pair, name, result) for name, result in results.items() if result is not None]
        return comparisons

    def _key(self, marker: Marker, name: str) -> str:
        return name if self._is_single else f"{marker.key}: {name}"


def _pair_key(name: str, pair: Pair) -> str:
    return f"{name}: {pair.first.key} - {pair.second.key}"
