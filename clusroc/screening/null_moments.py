"""The distribution of a weighted sum of ranks, if the classes do not differ.

The sum L = Σ h_i y_i has a part between the units and an uncorrelated part within them. Each part's
variance and third moment come from the residuals of a regression without the classes, as in a score test.
Without clusters or covariates they are, to first order, those of the permutation distribution.

Shapes use M markers, n rows, and O sets of weights h.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.screening.rank_design import (
    OBSERVATIONS_PER_TERM,
    WORKING_CORRELATION,
    Units,
    independent_columns,
    orthonormal_basis,
)

# Below this the gamma distribution is the normal one, for all purposes.
_LEAST_SKEWNESS = 5e-3


class Moments(NamedTuple):
    """Central moments of L, (M,) each. Its tails are those of a gamma distribution (Pearson's type III)."""

    variance: Array
    third: Array

    def upper_tail(self, statistic: Array) -> Array:
        """P(L ≥ statistic). A negative skewness is taken as 0, which errs on the safe side."""
        sd = np.sqrt(self.variance)
        shape, gamma_sd = _gamma_shape(self.third / sd**3)
        return special.gammaincc(shape, np.maximum(shape + gamma_sd * statistic / sd, 0))

    def mean_of_tails(self, statistic: Array) -> Array:
        """Half of P(|L| ≥ |statistic|), for a test in which the data chose the direction."""
        sd = np.sqrt(self.variance)
        shape, gamma_sd = _gamma_shape(np.abs(self.third) / sd**3)
        distance = gamma_sd * np.abs(statistic) / sd
        long_tail = special.gammaincc(shape, shape + distance)
        short_tail = special.gammainc(shape, np.maximum(shape - distance, 0))
        return np.asarray((long_tail + short_tail) / 2)

    def variance_growth(self, statistic: Array) -> Array:
        """1 + κ₃L/κ₂²: how the variance of L grows, to first order, if its mean moves from 0 to L.

        A class with fewer zeros has higher ranks, and for that reason alone more varied ones. A Wald test
        that did not divide its variance by this would lose a third of its power on such markers.
        """
        return 1 + np.maximum(self.third, 0) * np.maximum(statistic, 0) / self.variance**2


def _gamma_shape(skewness: Array) -> tuple[Array, Array]:
    """The shape 4/γ² of the gamma distribution with the skewness γ, and its SD at the scale 1."""
    sd = 2 / np.maximum(skewness, _LEAST_SKEWNESS)
    return sd**2, sd


class _Stratum:
    """Uncorrelated residuals e, whose variance and third moment may depend on ``terms``.

    ``kept_shares`` has the share of its error's variance that each residual keeps: 1 less its leverage.
    """

    def __init__(self, terms: Array, kept_shares: Array) -> None:
        n_terms = max(int(kept_shares.sum()) // OBSERVATIONS_PER_TERM, 2)
        intercept = np.ones((len(terms), 1))
        self._terms = np.column_stack([intercept, *independent_columns(terms.T, intercept)])[:, :n_terms]
        self._kept_shares = np.maximum(kept_shares, 0)

    def moment(self, power: int, weights: Array, residual_sums: Array, chosen: Array) -> tuple[Array, Array]:
        """Σ h^power E(e^power), with a constant expectation and with one that is linear in the terms.

        ``residual_sums`` (M, terms) are from `sums`, and ``chosen`` (M,) has each marker's row of weights.
        """
        gram = (self._terms.T * self._kept_shares ** (power / 2)) @ self._terms
        weight_sums = weights**power @ self._terms
        constant = weight_sums[chosen, 0] * residual_sums[:, 0] / gram[0, 0]
        coefficients = residual_sums @ np.linalg.pinv(gram, hermitian=True)
        return constant, np.vecdot(weight_sums[chosen], coefficients)

    def moments(self, weights: Array, residuals: Array, chosen: Array) -> Moments:
        """Of Σ h e. Of the two estimates of each moment, the one further from 0 is taken."""
        squares = residuals * residuals
        variances = self.moment(2, weights, squares @ self._terms, chosen)
        constant, linear = self.moment(3, weights, (squares * residuals) @ self._terms, chosen)
        return Moments(np.maximum(*variances), np.where(np.abs(linear) > np.abs(constant), linear, constant))


class NullModel:
    """The regression of the ranks on the terms (n, p) that all classes share, the intercept first."""

    def __init__(self, shared_terms: Array, units: Units) -> None:
        self._units = units
        self._design_effects = units.design_effects(WORKING_CORRELATION)
        self._basis = orthonormal_basis(units.whitened(shared_terms.T, WORKING_CORRELATION).T)

        covariates = shared_terms[:, 1:]
        relative_sizes = units.sizes / self._design_effects
        unit_terms = np.column_stack([relative_sizes, units.means(covariates.T).T])
        unit_leverages = np.sum(units.sums(self._basis.T) ** 2, axis=0) / units.sizes
        self._between = _Stratum(unit_terms, 1 - unit_leverages)
        self._within = None
        if not units.are_single_rows:
            row_leverages = np.sum(units.deviations(self._basis.T) ** 2, axis=0)
            self._within = _Stratum(covariates, 1 - units.to_rows(1 / units.sizes) - row_leverages)

    def residuals(self, ranks: Array) -> Array:
        """Whitened residuals (M, n)."""
        whitened = self._units.whitened(ranks, WORKING_CORRELATION)
        return whitened - (whitened @ self._basis) @ self._basis.T

    def moments(self, weights: Array, residuals: Array, chosen: Array) -> Moments:
        """Of L for weights (O, n) that cancel the shared terms. ``chosen`` (M,) has each marker's row."""
        units = self._units
        root_sizes = np.sqrt(units.sizes)
        unit_weights = units.sums(weights) * np.sqrt(self._design_effects) / root_sizes
        between = self._between.moments(unit_weights, units.sums(residuals) / root_sizes, chosen)
        if self._within is None:
            return between
        within = self._within.moments(units.deviations(weights), units.deviations(residuals), chosen)
        return Moments(between.variance + within.variance, between.third + within.third)
