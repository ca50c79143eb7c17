"""A plan in words: its answer, its table, and the paragraph for a protocol."""

import math

import numpy as np
import pandas as pd

from clusroc.empirical.prose import estimate_text
from clusroc.planning.counted import CLASS_OF_RATE
from clusroc.planning.outcome import PlanOutcome
from clusroc.planning.sizing import RANGE_LEVEL, round_up
from clusroc.planning.studies import StudySize
from clusroc.results.journal import number
from clusroc.results.phrases import level_words
from clusroc.results.presentation import PrintedTable
from clusroc.version import __version__

# A range of sizes is called wide if its upper end is this many times its lower.
_WIDE_RANGE = 2


def summary(outcome: PlanOutcome) -> list[str]:
    """The answer, and then how far a pilot can be trusted."""
    paragraphs = [_answer(outcome)]
    if outcome.planned.pilot_interval is not None:
        paragraphs.append(_trust_in_pilot(outcome))
    return [paragraph for paragraph in paragraphs if paragraph]


def protocol(outcome: PlanOutcome) -> str:
    """The intended sample size, and how it was determined."""
    planned = outcome.planned
    row = _described_row(outcome)
    if row is None:
        sentences = ["The sample size is still to be chosen."]
    else:
        sentences = [
            f"The study will include {_size_text(outcome, outcome.designs[row])}.",
            _what_it_gives(outcome, row),
        ]
    seed = "" if outcome.options.shown_seed is None else f", seed {outcome.options.shown_seed}"
    sentences += [
        planned.source.description,
        f"For each candidate size, {outcome.n_studies:,} such studies were analysed as the study will be: "
        f"{planned.analysis.description} (clusroc {__version__}{seed}).",
    ]
    if row is not None and outcome.size_range is not None:
        sentences.append(f"Allowing for the pilot's own error, the number needed is {_range_text(outcome)}.")
    sentences.append("No allowance was made for dropout or missing results.")
    return " ".join(sentences)


def table_of_designs(outcome: PlanOutcome) -> PrintedTable:
    table = outcome.table
    columns = {}
    if outcome.planned.has_clusters:
        columns["Clusters"] = [f"{number:,}" for number in table["n_clusters"]]
        size_header = "Mean cluster size" if outcome.planned.sizes_vary else "Cluster size"
        columns[size_header] = [_cluster_size_text(size) for size in table["cluster_size"]]
    columns["Observations" if outcome.planned.has_clusters else "Subjects"] = [f"{n:,}" for n in table["n"]]
    columns["Mean width"] = [number(width, 3) for width in table["width"]]
    columns["Power"] = [_percent(power) for power in table["power"]]
    columns["Coverage"] = [_percent(coverage) for coverage in table["coverage"]]
    if outcome.goal.is_set:
        columns["Enough"] = ["yes" if is_enough else "no" for is_enough in table["enough"]]
    level = level_words(outcome.options.level)
    caption = f"The {level} interval in {outcome.n_studies:,} simulated studies of each size."
    note = f"Power is the share of intervals wholly {_beyond_null(outcome)}."
    largest_error = table["se_power"].max()
    if largest_error > 0:
        note += f" Its simulation error (SE) is at most {100 * largest_error:.1f} percentage points."
    return PrintedTable("Plan", caption, pd.DataFrame(columns), n_labels=0, notes=[note])


def axis_labels(outcome: PlanOutcome) -> dict[str, str]:
    """By the column that each axis shows."""
    planned = outcome.planned
    quantity = "difference" if planned.is_difference else planned.measure
    return {
        "n_clusters": f"Number of {_units(outcome)}",
        "width": f"Mean width of the {quantity}'s interval",
        "power": f"Power: {quantity} {_beyond_null(outcome)}",
    }


def _described_row(outcome: PlanOutcome) -> int | None:
    """The recommended design, or without a goal the only one."""
    return 0 if len(outcome.designs) == 1 and not outcome.goal.is_set else outcome.choice


def _answer(outcome: PlanOutcome) -> str:
    row = _described_row(outcome)
    if row is not None:
        opening = "Recruit" if outcome.goal.is_set else "The study has"
        return f"{opening} {_size_text(outcome, outcome.designs[row])}. {_what_it_gives(outcome, row)}"
    if not outcome.goal.is_set:
        widths = outcome.table["width"]
        return (
            f"Over these designs, the interval for {outcome.planned.subject} is from "
            f"{number(widths.min(), 3)} to {number(widths.max(), 3)} wide. State a width or a power to get a "
            "recommendation."
        )
    if not np.isfinite(outcome.clusters_needed):
        return "None of these designs is enough, and they give no sign that a larger one would be."
    cluster_size = outcome.designs[outcome.nearest].cluster_size
    needed = StudySize(round_up(max(outcome.clusters_needed, 1)), cluster_size)
    return f"None of these designs is enough. By extrapolation it takes {_size_text(outcome, needed)}."


def _what_it_gives(outcome: PlanOutcome, row: int) -> str:
    goal = outcome.goal
    design = outcome.table.iloc[row]
    wanted_width = "" if goal.width is None else f" (at most {goal.width:g} was required)"
    text = (
        f"If {outcome.planned.subject} is {number(outcome.true_values[row], _decimals(outcome))}, its "
        f"{level_words(outcome.options.level)} confidence interval will be {number(design['width'], 3)} "
        f"wide on average{wanted_width}."
    )
    if goal.power is None and goal.width is not None:
        return text
    wanted_power = "" if goal.power is None else f" (at least {100 * goal.power:g}% was required)"
    power = "over 99%" if design["power"] > 0.99 else _percent(design["power"])
    return (
        f"{text} The power to show that it is {_beyond_null(outcome)}, one-sided at the level "
        f"{(1 - outcome.options.level) / 2:g}, is {power}{wanted_power}."
    )


def _trust_in_pilot(outcome: PlanOutcome) -> str:
    assert outcome.planned.pilot_interval is not None
    estimate, low, high = outcome.planned.pilot_interval
    sentences = []
    if np.isfinite(estimate):
        sentences.append(
            f"The pilot's own estimate is {estimate_text(estimate, low, high, outcome.options.level)}."
        )
    if outcome.size_range is not None:
        fewest, most = outcome.size_range
        sentences.append(f"Allowing for its error, the study needs {_range_text(outcome)}.")
        if most > _WIDE_RANGE * fewest:
            sentences.append(
                "So this pilot says little about the size: plan for more, or review it during the study."
            )
    elif outcome.pilot_error is not None:
        narrowest, widest = outcome.pilot_error.width_multiples()
        sentences.append(
            f"Allowing for its error, the widths may be {narrowest:.2f} to {widest:.2f} times these "
            f"({RANGE_LEVEL:.0%} range)."
        )
    return " ".join(sentences)


def _range_text(outcome: PlanOutcome) -> str:
    assert outcome.size_range is not None
    fewest, most = outcome.size_range
    units = _units(outcome)
    if math.isinf(fewest):
        return f"any number of {units}, since there may be nothing to show"
    if math.isinf(most):
        return (
            f"{round_up(fewest):,} {units} or more, with no upper limit, since there may be nothing to show "
            f"({RANGE_LEVEL:.0%} range)"
        )
    return f"{round_up(fewest):,} to {round_up(most):,} {units} ({RANGE_LEVEL:.0%} range)"


def _size_text(outcome: PlanOutcome, size: StudySize) -> str:
    """'40 clusters of 10 (400 observations)', and for two classes how many are diseased."""
    planned = outcome.planned
    diseased = ""
    if planned.n_classes == 2:
        diseased = (
            f"about {round(size.n_rows * planned.class_shares[CLASS_OF_RATE['sensitivity']]):,} diseased"
        )
    if size.cluster_size == 1:
        return f"{size.n_clusters:,} subjects" + (f" ({diseased})" if diseased else "")
    clusters = f"{size.n_clusters:,} clusters of {_cluster_size_text(size.cluster_size)}"
    observations = f"{size.n_rows:,} observations" + (f", {diseased}" if diseased else "")
    if planned.sizes_vary:
        return f"{clusters} on average (about {observations})"
    return f"{clusters} ({observations})"


def _cluster_size_text(size: float) -> str:
    return f"{size:,.1f}".removesuffix(".0") if size < 100 else f"{size:,.0f}"


def _units(outcome: PlanOutcome) -> str:
    return "clusters" if outcome.planned.has_clusters else "subjects"


def _beyond_null(outcome: PlanOutcome) -> str:
    side = "above" if outcome.goal.side > 0 else "below"
    return f"{side} {outcome.goal.null:.3g}".replace("-", "−")


def _decimals(outcome: PlanOutcome) -> int:
    """Two, unless the true values need a third."""
    return 2 if np.allclose(outcome.true_values, outcome.true_values.round(2), rtol=0, atol=1e-9) else 3


def _percent(share: float) -> str:
    return number(100 * share, 0) + ("%" if np.isfinite(share) else "")
