"""Phrases that the summaries and the methods of counted results share."""

import numpy as np

from clusroc.data.study import Study
from clusroc.results import journal
from clusroc.results.journal import p_text
from clusroc.results.phrases import level_words
from clusroc.wording import count


def subjects_text(study: Study) -> str:
    """'51 subjects', or '51 observations in 21 clusters'."""
    if study.clusters is None:
        return count(study.n_rows, "subject")
    return f"{count(study.n_rows, 'observation')} in {count(study.n_units, 'cluster')}"


def share_decimals(low: float, high: float) -> int:
    """For a share or a difference of shares with these limits: two, or more if they are close."""
    return journal.decimals_for("tcf", np.array([0.5]), np.array([high - low]))


def estimate_text(estimate: float, low: float, high: float, level: float) -> str:
    """'0.78 (95% CI 0.61 to 0.89)'."""
    lead = f"{level_words(level)} CI "
    return journal.with_interval(estimate, low, high, share_decimals(low, high), lead)


def noninferiority_text(new: str, p_value: float, margin: float, level: float) -> str:
    """The verdict on a new test, at the one-sided level that goes with the two-sided intervals."""
    alpha = (1 - level) / 2
    verdict = "is non-inferior" if p_value < alpha else "is not shown to be non-inferior"
    return (
        f"With a margin of {margin:g}, {new} {verdict} ({p_text(p_value)}, one-sided at the level {alpha:g})."
    )


def two_names(a: Study, b: Study) -> tuple[str, str]:
    """Of two markers, told apart if they are the same."""
    if a.marker_name == b.marker_name:
        return f"{a.marker_name} (a)", f"{b.marker_name} (b)"
    return a.marker_name, b.marker_name


def rate_methods(study: Study) -> str:
    """How rates and their intervals were counted."""
    weighted = "" if study.weights is None else ", with the sampling weights"
    clustered = "" if study.clusters is None else " that allow for the clusters"
    return (
        f"Rates were counted{weighted}. Their intervals use linearised standard errors{clustered}, on the "
        "logit scale, or the exact binomial limits for a rate of 0 or 1."
    )
