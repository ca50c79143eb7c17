"""The words in which a report names a study's classes, points and estimates."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from clusroc.data.study import Study
from clusroc.messages import Message
from clusroc.reporting.markers.marker import Marker
from clusroc.results import phrases
from clusroc.results.base import Result
from clusroc.results.journal import decimals_for, with_interval


class Interval(NamedTuple):
    """An estimate with its confidence limits, which are NaN if it has none."""

    estimate: float
    low: float = np.nan
    high: float = np.nan

    def text(self, decimals: int, lead: str = "") -> str:
        """'0.71 (0.67 to 0.75)'. ``lead`` opens the brackets."""
        return with_interval(*self, decimals, lead)


def counted_interval(result: Any, marker: Marker) -> Interval:
    """Of a result that is one number. It has no limits where the user asked for estimates alone."""
    if not marker.has_intervals:
        return Interval(result.estimate)
    return Interval(result.estimate, *result.conf_int())


def modelled_interval(result: Any, row: int = 0) -> Interval:
    """Of a result that has a number for each covariate point."""
    return Interval(result.estimate[row], *result.conf_int().iloc[row])


def hum_decimals(marker: Marker) -> int:
    """For this marker's HUM, wherever it stands. They are enough to tell its lower limit from chance."""
    accuracy = marker.counts.accuracy
    low, high = accuracy.conf_int()
    decimals = decimals_for("hum", np.array([accuracy.estimate]), np.array([high - low]))
    looks_like_chance = round(low, decimals) == round(accuracy.chance, decimals)
    return decimals + 1 if looks_like_chance else decimals


def ci_words(marker: Marker) -> str:
    """'95% CI'."""
    return f"{phrases.level_words(marker.counts.settings.level)} CI"


def with_ci(header: str, marker: Marker) -> str:
    return f"{header} ({ci_words(marker)})" if marker.has_intervals else header


def percent(share: float) -> str:
    """Never 0% or 100% for what is only near them."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return f"{min(max(share, 0.001), 0.999):.1%}"
    return f"{share:.0%}"


def quoted_classes(study: Study) -> list[str]:
    return [f"“{name}”" for name in phrases.classes_of(study)]


def row_noun(study: Study) -> str:
    """Rows in clusters may be visits or lesions as well as people."""
    return "subject" if study.clusters is None else "observation"


def cutoff_noun(study: Study) -> str:
    return "cut-off" if study.n_classes == 2 else "cut-offs"


def paragraph(sentences: Iterable[str]) -> Message:
    """Empty sentences are skipped. Any options in them stay data."""
    parts = [part for sentence in sentences if sentence for part in (" ", sentence)]
    return Message(*parts[1:])


def warnings_of(*results: Result | None) -> list[str]:
    return [text for result in results if result is not None for text in result._notes.warnings]
