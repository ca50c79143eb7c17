"""What a report says of several markers together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.messages import Message, Option
from clusroc.reporting.markers.counted import DIRECTIONS
from clusroc.reporting.markers.marker import Marker
from clusroc.reporting.markers.pairs import Pair, own_sign
from clusroc.reporting.markers.units import measured_name
from clusroc.reporting.sections import figures, methods, prose
from clusroc.reporting.sections.accuracy import accuracy_of_each
from clusroc.reporting.sections.prose import Interval
from clusroc.results.journal import number, p_text, p_value
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.wording import count, joined

_MOST_MARKERS_SUMMED_UP = 3


class _Gap(NamedTuple):
    """The two HUMs of a pair, and their difference with its two-sided test."""

    first: float
    second: float
    difference: Interval
    p_value: float
    p_noninferiority: float


def comparison_sections(
    markers: Sequence[Marker], pairs: Sequence[Pair], margin: float | None
) -> list[Presentation]:
    if len(markers) > _MOST_MARKERS_SUMMED_UP:
        summary = [_best_marker(markers)]
    else:
        summary = [_verdict(pair, margin) for pair in pairs]
    counted = [(pair, _counted_gap(pair)) for pair in pairs if pair.counted is not None]
    modelled = [(pair, _modelled_gap(pair)) for pair in pairs if _has_sound_comparison(pair)]
    measure = markers[0].counts.measure
    tables = [accuracy_of_each(markers)]
    appendix: list[PrintedTable] = []
    if counted:
        notes = prose.warnings_of(*(pair.counted for pair, _ in counted))
        if any(_lacks_rows(pair) for pair, _ in counted):
            notes.insert(0, "Each pair is compared on the rows that have both markers.")
        tables.append(_table(counted, f"Counted differences in {measure}.", notes, margin))
    if modelled:
        notes = prose.warnings_of(*(pair.modelled for pair, _ in modelled))
        caption = f"Differences in the models' {measure}, each an average over the study's subjects."
        is_only_evidence = len(counted) < len(pairs)
        (tables if is_only_evidence else appendix).append(_table(modelled, caption, notes, margin))
    section = Presentation(
        "Comparison",
        summary,
        tables,
        figures.all_markers(markers),
        appendix,
        notes=_chosen_directions(markers),
        methods=methods.of_comparisons(pairs, margin),
    )
    at_cutoffs = [pair.at_cutoffs.present() for pair in pairs if pair.at_cutoffs is not None]
    if len(markers) > _MOST_MARKERS_SUMMED_UP:
        at_cutoffs = [replace(presentation, summary=()) for presentation in at_cutoffs]
    return [section, *at_cutoffs]


def _chosen_directions(markers: Sequence[Marker]) -> list[str]:
    names = dict.fromkeys(measured_name(marker.study) for marker in markers if marker.direction_remark)
    if not names:
        return []
    directions = {measured_name(marker.study): DIRECTIONS[own_sign(marker)] for marker in markers}
    ways = set(directions.values())
    note = Message(
        f"The data chose the direction of {joined(list(names))}. If you knew that beforehand, pass ",
        Option("order", list(markers[0].study.class_labels)),
        " and ",
        Option("direction", ways.pop() if len(ways) == 1 else directions),
        ".",
    )
    return [note]


def _has_sound_comparison(pair: Pair) -> bool:
    """A model that was told the wrong direction says nothing of its marker."""
    is_backwards = [marker.counts.reversed_accuracy is not None for marker in (pair.first, pair.second)]
    return pair.modelled is not None and (pair.counted is None or not any(is_backwards))


def _counted_gap(pair: Pair) -> _Gap:
    assert pair.counted is not None
    row = pair.counted.to_frame().iloc[0]
    difference = prose.counted_interval(pair.counted, pair.first)
    test = row["p_value"] if pair.first.has_intervals else np.nan
    return _Gap(*pair.counted.estimates, difference, test, row.get("p_noninferiority", np.nan))


def _modelled_gap(pair: Pair) -> _Gap:
    assert pair.modelled is not None
    result = pair.modelled
    test = result.to_frame().iloc[0].get("p_noninferiority", np.nan)
    return _Gap(result.hum_a[0], result.hum_b[0], prose.modelled_interval(result), result.p_value[0], test)


def _verdict(pair: Pair, margin: float | None) -> str:
    first, second = pair.first, pair.second
    gap = _modelled_gap(pair) if pair.counted is None else _counted_gap(pair)
    decimals = max(prose.hum_decimals(first), prose.hum_decimals(second))
    measure = first.counts.measure
    opening = "The"
    if pair.counted is None:
        opening = "Averaged over the study's subjects, the model's"
    elif _run_in_opposite_directions(pair):
        opening = "The markers run in opposite directions. With each in its own, the"
    text = (
        f"{opening} {measure} is {number(gap.first, decimals)} for {first.name} and "
        f"{number(gap.second, decimals)} for {second.name}, a difference of {gap.difference.text(decimals)}."
    )
    if pair.counted is not None and _lacks_rows(pair):
        rows = count(pair.n_shared, prose.row_noun(first.study))
        text += f" These are for the {rows} that have both markers."
    if np.isnan(gap.p_value):
        return text
    if gap.difference.low > 0 or gap.difference.high < 0:
        higher = first if gap.difference.low > 0 else second
        text += f" That of {higher.name} is clearly higher ({p_text(gap.p_value)})."
    else:
        text += f" Neither is clearly higher ({p_text(gap.p_value)})."
    if margin is not None:
        alpha = (1 - first.counts.settings.level) / 2
        outcome = "is" if gap.difference.low > -margin else "is not shown to be"
        text += (
            f" With a margin of {margin:g}, {first.name} {outcome} non-inferior to {second.name} "
            f"(one-sided {p_text(gap.p_noninferiority)}, tested at {alpha:.3g})."
        )
    return text


def _lacks_rows(pair: Pair) -> bool:
    """Whether a paired count leaves out rows that have only one marker, so that its HUMs differ."""
    return pair.is_paired and pair.n_shared < max(pair.first.study.n_rows, pair.second.study.n_rows)


def _run_in_opposite_directions(pair: Pair) -> bool:
    is_order_reversed = pair.first.study.class_labels == pair.second.study.class_labels[::-1]
    return (own_sign(pair.first) != own_sign(pair.second)) != is_order_reversed


def _best_marker(markers: Sequence[Marker]) -> str:
    def accuracy(marker: Marker) -> float:
        reversed_accuracy = marker.counts.reversed_accuracy
        return (marker.counts.accuracy if reversed_accuracy is None else reversed_accuracy).estimate

    best = max(markers, key=accuracy)
    return (
        f"Of the {len(markers)} markers, {best.name} has the highest {best.counts.measure}. The table of "
        "differences shows which gaps are clear."
    )


def _table(
    gaps: Sequence[tuple[Pair, _Gap]], caption: str, notes: Sequence[str], margin: float | None
) -> PrintedTable:
    any_marker = gaps[0][0].first
    decimals = max(prose.hum_decimals(marker) for pair, _ in gaps for marker in (pair.first, pair.second))
    measure = any_marker.counts.measure
    rows = []
    for pair, gap in gaps:
        row = {
            "Marker A": pair.first.name,
            "Marker B": pair.second.name,
            f"{measure} of A": number(gap.first, decimals),
            f"{measure} of B": number(gap.second, decimals),
            prose.with_ci("A minus B", any_marker): gap.difference.text(decimals),
        }
        if any_marker.has_intervals:
            row["P value"] = p_value(gap.p_value)
            if margin is not None:
                row["P, non-inferiority"] = p_value(gap.p_noninferiority)
        rows.append(row)
    return PrintedTable("Differences", caption, pd.DataFrame(rows), 2, notes)
