"""What the presentations of sites, groups and units share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array, Figure
from clusroc.empirical.prose import estimate_text
from clusroc.empirical.strata.study import CalledStudy, Measure, Strata, rows_of
from clusroc.errors import InputError
from clusroc.results.journal import decimals_for, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import PAGE_INCHES, PrintedFigure
from clusroc.wording import label_text, listing


def in_sentence(measure: Measure, called: CalledStudy) -> str:
    """'AUC', 'sensitivity', or 'share classified correctly in late'."""
    if not measure.is_rate:
        return measure.title
    if measure.measure == "tcf":
        return measure.title.replace("Correct", "share classified correctly", 1)
    name = measure.title.lower()
    return name if called.study.n_classes == 2 else f"{name} at {measure.of}"


def row_text(row: Any, level: float) -> str:
    """'0.78 (95% CI 0.61 to 0.89)', of a row with ``estimate``, ``ci_low`` and ``ci_high``."""
    return estimate_text(row["estimate"], row["ci_low"], row["ci_high"], level)


def common_decimals(frame: pd.DataFrame) -> int:
    """For a table of shares: two, or more if its intervals are narrow."""
    return decimals_for("tcf", np.array([0.5]), (frame["ci_high"] - frame["ci_low"]).to_numpy())


def interval_cells(rows: pd.DataFrame, decimals: int) -> list[str]:
    triples = rows[["estimate", "ci_low", "ci_high"]].to_numpy().tolist()
    return [with_interval(estimate, low, high, decimals) for estimate, low, high in triples]


def measure_columns(frame: pd.DataFrame, measures: Sequence[Measure]) -> dict[str, list[str]]:
    """A printed column for each measure, from a frame with a row per stratum and measure."""
    by_title = {measure.title: rows_of(frame, measure) for measure in measures}
    decimals = common_decimals(pd.concat(by_title.values()))
    return {title: interval_cells(rows, decimals) for title, rows in by_title.items()}


def printed_frame(heading: str, names: Sequence[Any], columns: dict[str, list[str]]) -> pd.DataFrame:
    """With the names first, under a heading that may be any of the user's."""
    frame = pd.DataFrame(columns, dtype=object)
    frame.insert(0, heading, [label_text(name) for name in names], allow_duplicates=True)
    return frame


def caption(subject: str, called: CalledStudy, level: float) -> str:
    rule = f" Rule: {called.rule}." if called.rule else ""
    return f"Accuracy of {subject}, with {level_words(level)} confidence intervals.{rule}"


def chosen_measures(called: CalledStudy, measure: Any, of: Any) -> list[Measure]:
    """Those that a plot was asked for. "rates" stands for the main ones."""
    if measure == "rates":
        chosen = called.main_measures[1:]
    else:
        chosen = [known for known in called.measures if known.measure.casefold() == str(measure).casefold()]
    if of is not None:
        chosen = [known for known in chosen if known.of == label_text(of)]
    if not chosen:
        names = dict.fromkeys(known.measure for known in called.measures)
        parts = dict.fromkeys(known.of for known in called.measures[1:])
        remedy = f"of may be {listing(parts)}." if parts else "Rates need thresholds."
        asked = repr(measure) if of is None else f"{measure!r} of {of!r}"
        raise InputError(f"This result has no measure {asked}. It has {listing(names)}; {remedy}")
    return chosen


def axis_title(measure: Measure, called: CalledStudy) -> str:
    names_its_cut = measure.is_rate and measure.measure != "tcf" and called.study.n_classes > 2
    return f"{measure.title}, {measure.of}" if names_its_cut else measure.title


def in_tiers(measures: Sequence[Measure]) -> list[list[Measure]]:
    """The HUM on its own, and the rates two by two."""
    hum = [[measure] for measure in measures if not measure.is_rate]
    rates = [measure for measure in measures if measure.is_rate]
    return hum + [rates[start : start + 2] for start in range(0, len(rates), 2)]


def page_figure(
    name: str,
    title: str,
    legend: str,
    draw: Callable[..., Figure],
    measures: Sequence[Measure],
    height: float,
) -> PrintedFigure:
    """``draw`` takes the measures and a figure."""
    return PrintedFigure(name, title, legend, partial(draw, measures), height, PAGE_INCHES)


def size_columns(called: CalledStudy, sizes: Array) -> dict[str, list[str]]:
    """A printed column for each class, from the sizes (strata, classes)."""
    by_class = zip(called.class_names, sizes.T, strict=True)
    return {f"n, {name}": [f"{size:,}" for size in column] for name, column in by_class}


def count_column(called: CalledStudy, strata: Strata, measure: Measure) -> tuple[str, list[str]]:
    """The heading and the cells of the counts beside a measure in a forest plot."""
    study = called.study
    among = called.in_cells(measure.among) if measure.is_rate else np.ones(study.n_rows, dtype=bool)
    totals = np.bincount(strata.codes[among], minlength=len(strata))
    if measure.is_rate and study.weights is None:
        title = "n/N"
        counted = among & called.in_cells(measure.right)
    elif not measure.is_rate and study.n_classes == 2:
        title = "Cases/all"
        counted = study.classes == 1
    else:
        return "N", [f"{total:,}" for total in totals]
    parts = np.bincount(strata.codes[counted], minlength=len(strata))
    return title, [f"{part:,}/{total:,}" for part, total in zip(parts, totals, strict=True)]


def draw_strata(
    called: CalledStudy,
    frame: pd.DataFrame,
    heading: str,
    names: Sequence[Any],
    counts: Callable[[Measure], tuple[str, list[str]]],
    level: float,
    measures: Sequence[Measure],
    figure: Figure | None = None,
) -> Figure:
    """A forest plot without a mean, from a frame with a row per stratum and measure."""
    from clusroc.figures.forest import ForestPanel, plot_forest

    def panel(measure: Measure) -> ForestPanel:
        estimates, *limits = rows_of(frame, measure)[["estimate", "ci_low", "ci_high"]].to_numpy().T
        reference = None if measure.is_rate else chance(called.study.n_classes)
        title = axis_title(measure, called)
        return ForestPanel(title, estimates, np.array(limits), *counts(measure), reference=reference)

    tiers = [list(map(panel, tier)) for tier in in_tiers(measures)]
    return plot_forest(names, heading, tiers, level, figure)
