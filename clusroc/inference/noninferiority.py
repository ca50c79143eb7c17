"""The one-sided test that a new test is not worse than an old one by more than a margin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.inference.intervals import upper_tail
from clusroc.messages import Option

# The column that a comparison gains from a margin. Its p_value stays the two-sided test of no difference.
P_NONINFERIORITY = "p_noninferiority"


def check_margin(margin: Any) -> float | None:
    """The largest loss of accuracy that would not matter, as a positive difference; None for no test."""
    if margin is None:
        return None
    return check_fraction(Option("margin"), margin, example=0.05)


def noninferiority_p_value(
    difference: ArrayLike, se: ArrayLike, margin: float, df: ArrayLike = np.inf
) -> Array:
    """The one-sided Wald test of H0: new − old ≤ −margin, with t = (new − old + margin) / SE.

    It is below (1 − level) / 2 exactly where the Wald interval of the difference lies above −margin.
    An SE of 0 says nothing of the uncertainty, so it gives NaN.
    """
    usable_se = np.where(np.asarray(se) > 0, se, np.nan)
    return upper_tail((np.asarray(difference) + margin) / usable_se, df)


def margin_fact(margin: float, new: str = "a", old: str = "b") -> tuple[str, str]:
    """The line above a result's table that says what was tested."""
    return "Non-inferiority", f"one-sided test that {new} falls short of {old} by less than {margin:g}"


def noninferiority_verdict(new: str, old: str, ci_low: float, margin: float) -> str:
    """A summary's sentence, from the lower confidence limit of new − old."""
    if np.isnan(ci_low):
        return f"Without an interval, whether {new} is non-inferior to {old} cannot be judged."
    if ci_low > -margin:
        return f"{new} is non-inferior to {old}: the interval rules out a loss of {margin:g} or more."
    return f"{new} is not shown to be non-inferior to {old}: the interval allows a loss of {margin:g}."
