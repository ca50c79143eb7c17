"""The calibration intercept and slope: logistic regressions of the outcome y on L = logit(risk).

intercept a:  logit P(y = 1) = a + L          0 if the risks are right on the whole
slope b:      logit P(y = 1) = a' + b·L       1 if they are neither too extreme nor too timid
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval
from clusroc.models.logistic import fit_logistic
from clusroc.wording import count

# With more units each deletion moves so little that one Newton step finds it.
_MOST_REFITS = 100
# What a risk that was rounded to 0.00 can have been.
_LARGEST_ROUNDED_TO_ZERO = 0.005


class Regression(NamedTuple):
    """The coefficients, and the SE of the last one. All are NaN if the regression has no finite maximum."""

    coefficients: Array
    se: float

    @property
    def estimate(self) -> float:
        return float(self.coefficients[-1])

    def limits(self, level: float, df: float) -> tuple[Array, Array]:
        return wald_interval(self.estimate, self.se, level, df)


def log_odds(study: Study, notes: Notes) -> Array:
    """logit(risk). A risk of 0 or 1 has none, so it is moved halfway to the nearest other risk."""
    risks = study.marker
    is_certain = (risks == 0) | (risks == 1)
    if not is_certain.any():
        return special.logit(risks)
    lowest = min(risks[risks > 0].min(initial=1) / 2, _LARGEST_ROUNDED_TO_ZERO)
    gap_to_one = min((1 - risks[risks < 1].max(initial=0)) / 2, _LARGEST_ROUNDED_TO_ZERO)
    text = (
        f"A risk of exactly 0 or 1 ({count(int(is_certain.sum()), 'subject')}) has no log odds. For the "
        f"intercept and the slope, 0 was taken as {lowest:.2g} and 1 as 1 − {gap_to_one:.2g}."
    )
    n_wrong = int(np.sum(is_certain & (risks != study.classes)))
    if n_wrong:
        notes.warn(
            f"{text} The outcome contradicts {n_wrong:,} of these certainties, so both measures depend on "
            f"that choice. Use unrounded risks if you have them."
        )
    else:
        notes.add(text)
    ends = [special.logit(lowest), -special.logit(gap_to_one)]
    return np.select([risks == 0, risks == 1], ends, special.logit(risks))


def calibration_intercept(study: Study, logits: Array) -> Regression:
    """The shift of all log odds that makes the expected outcomes as many as the observed ones."""
    from scipy.optimize import brentq

    def solve(kept: Array) -> Array:
        weights = study.relative_weights[kept]
        observed = weights @ study.classes[kept] / weights.sum()
        if not 0 < observed < 1:
            return np.full(1, np.nan)

        def excess(shift: float) -> float:
            return float(weights @ special.expit(shift + logits[kept]) / weights.sum() - observed)

        centre = special.logit(observed)
        return np.array([brentq(excess, centre - logits.max() - 1, centre - logits.min() + 1)])

    return _with_se(study, np.ones((study.n_rows, 1)), logits, solve)


def calibration_slope(study: Study, logits: Array) -> Regression:
    """The coefficients are (a', b)."""
    matrix = np.column_stack([np.ones(study.n_rows), logits])

    def solve(kept: Array) -> Array:
        outcomes = study.classes[kept]
        with_outcome = logits[kept][outcomes == 1]
        without = logits[kept][outcomes == 0]
        overlap = with_outcome.min(initial=np.inf) < without.max(initial=-np.inf)
        if not overlap or without.min() >= with_outcome.max():
            return np.full(2, np.nan)
        return fit_logistic(matrix[kept], outcomes, study.relative_weights[kept]).coefficients[:, 1]

    return _with_se(study, matrix, 0.0, solve)


def _with_se(
    study: Study, matrix: Array, offset: Array | float, solve: Callable[[Array], Array]
) -> Regression:
    """``solve`` fits the rows in a mask.

    Independent subjects of equal weight get the SE from the information I = Σ p(1 − p)xx'. Clusters and
    sampling weights get the jackknife's, (c − 1)/c · Σ(b_(−k) − b̄)².
    """
    coefficients = solve(np.ones(study.n_rows, dtype=bool))
    if np.isnan(coefficients).any() or study.why_no_se():
        return Regression(coefficients, np.nan)
    fitted = special.expit(offset + matrix @ coefficients)
    weighted = matrix * study.relative_weights[:, None]
    information_by_row = (fitted * (1 - fitted))[:, None, None] * weighted[:, :, None] * matrix[:, None, :]
    information = information_by_row.sum(axis=0)
    if study.clusters is None and study.weights is None:
        return Regression(coefficients, float(np.sqrt(np.linalg.inv(information)[-1, -1])))
    if study.n_units <= _MOST_REFITS:
        replicates = np.array([solve(study.units != unit)[-1] for unit in range(study.n_units)])
    else:  # b_(−k) ≈ b − (I − I_k)⁻¹ U_k, where U_k is the unit's score
        scores = _by_unit(study, weighted * (study.classes - fitted)[:, None])
        remaining = information - _by_unit(study, information_by_row)
        replicates = coefficients[-1] - np.linalg.solve(remaining, scores[..., None])[:, -1, 0]
    return Regression(coefficients, float(np.sqrt((study.n_units - 1) * replicates.var())))


def _by_unit(study: Study, values: Array) -> Array:
    sums = np.zeros((study.n_units, *values.shape[1:]))
    np.add.at(sums, study.units, values)
    return sums
