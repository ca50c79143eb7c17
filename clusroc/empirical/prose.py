"""Phrases that the summaries and the methods of counted results share."""

import numpy as np

from clusroc.data.study import Study
from clusroc.results.journal import decimals_for, p_value, with_interval
from clusroc.wording import count


def subjects_text(study: Study) -> str:
    """'51 subjects', or '51 observations in 21 clusters'."""
    if study.clusters is None:
        return count(study.n_rows, "subject")
    return f"{count(study.n_rows, 'observation')} in {count(study.n_units, 'cluster')}"


def share_decimals(low: float, high: float) -> int:
    """For a share or a difference of shares with these limits: two, or more if they are close."""
    return decimals_for("tcf", np.array([0.5]), np.array([high - low]))


def estimate_text(estimate: float, low: float, high: float, level: float) -> str:
    """'0.78 (95% CI 0.61 to 0.89)'."""
    return with_interval(estimate, low, high, share_decimals(low, high), lead=f"{100 * level:g}% CI ")


def p_text(value: float) -> str:
    """'P = 0.301', or 'P < 0.001'."""
    if np.isnan(value):
        return "no test"
    return "P < 0.001" if value < 0.001 else f"P = {p_value(value)}"


def rate_methods(study: Study) -> str:
    """How rates and their intervals were counted."""
    weighted = "" if study.weights is None else ", with the sampling weights"
    clustered = "" if study.clusters is None else " that allow for the clusters"
    return (
        f"Rates were counted{weighted}. Their intervals use linearised standard errors{clustered}, on the "
        "logit scale, or the exact binomial limits for a rate of 0 or 1."
    )
