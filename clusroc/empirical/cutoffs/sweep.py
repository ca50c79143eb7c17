"""A binary test's measures at every threshold, with their SEs, for the cost of one sort.

The variances are those of `Tallies`. They are sums over the units of products such as X_k(t) Y_k(t), where
X_k(t) adds up some weight over the subjects of unit k who are above the threshold t. Lowering t past one
subject changes only their unit's product, so running sums give the variances at every t.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import operating_measures
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.inference.influence import effective_class_units, operating_df
from clusroc.inference.tallies import complex_step_derivative, variance_weights

# A variance this small beside the terms that it is the difference of is their rounding error.
_ROUNDING = 1e-11


class SweptMeasures(NamedTuple):
    """The CUT_MEASURES, (thresholds, 6), as `binary_test_limits` takes them."""

    estimates: Array
    se: Array
    sizes: Array
    df: Array


class RunningSums:
    """For each threshold, sums over the first ``lengths`` rows of a ``sequence``."""

    def __init__(self, study: Study, sequence: Array, lengths: Array) -> None:
        self._study = study
        self._sequence = sequence
        self._lengths = lengths

    def total(self, x: Array) -> Array:
        """Σ_k X_k(t), from a value per subject."""
        return self._accumulated(x[self._sequence])

    def products(self, x: Array, y: Array) -> Array:
        """Σ_k X_k(t) Y_k(t). A subject raises their unit's product by xY + Xy − xy, with X and Y after."""
        x = x[self._sequence]
        y = y[self._sequence]
        if self._study.clusters is None:
            return self._accumulated(x * y)
        clusters = self._study.clusters[self._sequence]
        x_so_far, y_so_far = pd.DataFrame({"x": x, "y": y}).groupby(clusters).cumsum().to_numpy().T
        return self._accumulated(x * y_so_far + x_so_far * y - x * y)

    def _accumulated(self, increments: Array) -> Array:
        return np.append(0, np.cumsum(increments))[self._lengths]


def sweep(
    study: Study, thresholds: Array, stated_prevalence: Array | None, small_sample: bool
) -> SweptMeasures:
    """A binary test's measures and their SEs at every threshold. Subjects above one are called positive."""
    ascending = np.argsort(study.ranks, kind="stable")
    n_negative = np.searchsorted(study.marker[ascending], thresholds, side="right")
    negatives = RunningSums(study, ascending, n_negative)
    positives = RunningSums(study, ascending[::-1], study.n_rows - n_negative)

    prevalence = study.class_totals / study.n_rows if stated_prevalence is None else stated_prevalence
    rates = []
    for code in range(2):
        weights = study.relative_weights * (study.classes == code)
        positive = positives.total(weights)
        rates.append(positive / (positive + negatives.total(weights)))
    parameters = np.column_stack([*rates, np.full(len(thresholds), prevalence[1])])
    estimates = _measures(parameters)

    se = np.full(estimates.shape, np.nan)
    if not study.why_no_se():
        covariance = _covariance(study, positives, rates, stated_prevalence is not None, small_sample)
        se = _delta_method(parameters, covariance, estimates)

    population_weights = study.relative_weights * (prevalence / study.class_totals)[study.classes]
    controls, cases = effective_class_units(study)
    fewer = min(controls, cases)
    n_positive = _effective_units(positives, population_weights)
    n_negative = _effective_units(negatives, population_weights)
    sizes = np.column_stack(np.broadcast_arrays(cases, controls, n_positive, n_negative, fewer, fewer))
    return SweptMeasures(estimates, se, sizes, operating_df(study, prevalence, small_sample)[2:])


def _measures(parameters: Array) -> Array:
    """A binary test's measures, from the columns: false positive rate, sensitivity and prevalence."""
    positive = parameters[:, :2]
    prevalence = parameters[:, 2]
    shares = np.stack([1 - positive, positive], axis=-1)
    return operating_measures(shares, np.column_stack([1 - prevalence, prevalence]))[:, 2:]


def _covariance(
    study: Study, positives: RunningSums, rates: list[Array], is_stated: bool, small_sample: bool
) -> Array:
    """(thresholds, 3, 3), of the false positive rate, the sensitivity and the prevalence.

    Unit k has the influence X_k(t) − r(t) X_k on a class's rate r(t), where X_k is its share of that class.
    """
    within_class, for_prevalence = variance_weights(study, small_sample)
    shares = [within_class * (study.classes == code) / study.class_totals[code] for code in range(2)]
    unit_shares = [np.bincount(study.units, of_class) for of_class in shares]

    def with_rate(code: int, by_unit: Array) -> Array:
        """Σ_k (X_k(t) − r(t) X_k) c_k, for a number c_k per unit."""
        return positives.total(shares[code] * by_unit[study.units]) - rates[code] * (
            unit_shares[code] @ by_unit
        )

    covariance = np.zeros((len(rates[0]), 3, 3))
    for one, other in [(0, 0), (0, 1), (1, 1)]:
        products = positives.products(shares[one], shares[other])
        with_whole_class = positives.total(shares[other] * unit_shares[one][study.units])
        entry = products - rates[one] * with_whole_class - rates[other] * with_rate(one, unit_shares[other])
        if one == other:
            entry[entry <= _ROUNDING * products] = 0
        covariance[:, one, other] = covariance[:, other, one] = entry
    if not is_stated:
        deviations = study.classes - study.class_totals[1] / study.n_rows
        on_prevalence = np.bincount(study.units, for_prevalence * deviations) / study.n_rows
        covariance[:, 2, 2] = on_prevalence @ on_prevalence
        for code in range(2):
            covariance[:, code, 2] = covariance[:, 2, code] = with_rate(code, on_prevalence)
    varies = np.diagonal(covariance, axis1=1, axis2=2) > 0
    return covariance * varies[:, :, None] * varies[:, None, :]


def _delta_method(parameters: Array, covariance: Array, estimates: Array) -> Array:
    """Each measure's SE, √(g'Vg), for its gradient g by the three parameters."""
    gradients = np.array([complex_step_derivative(_measures, parameters, unit) for unit in np.eye(3)])
    gradients[:, ~np.isfinite(estimates)] = np.nan
    variances = np.einsum("atm,tab,btm->tm", gradients, covariance, gradients)
    size_of_terms = np.einsum("atm,taa,atm->tm", gradients, covariance, gradients)
    is_zero = variances <= _ROUNDING * size_of_terms + (1e-13 * estimates) ** 2
    return np.sqrt(np.where(is_zero, 0, variances))


def _effective_units(subjects: RunningSums, weights: Array) -> Array:
    """Kish's (Σw)²/Σw² over the units, for the subjects on one side of each threshold."""
    with np.errstate(invalid="ignore"):
        return subjects.total(weights) ** 2 / subjects.products(weights, weights)
