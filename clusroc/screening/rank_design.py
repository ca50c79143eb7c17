"""The design of a screen's rank test: its units, and the covariate terms that the classes share."""

from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement, islice

import numpy as np

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.screening.counted import SortedMarkers

# The intraclass correlation that weighs the clusters. A wrong one costs some power, and no validity.
WORKING_CORRELATION = 0.2
# Each further term of a regression needs this many independent observations.
OBSERVATIONS_PER_TERM = 12
# A large study would detect even the small bend that a cubic leaves.
_ROWS_FOR_QUINTICS = 400
_MOST_BEND_TERMS = 40
_MOST_CANDIDATES = 400
_RANK_TOLERANCE = 1e-6


class Units:
    """The clusters, or else the subjects. The methods take values (..., n) in the order of ``rows``."""

    def __init__(self, study: FormulaStudy) -> None:
        self.rows = np.argsort(study.units, kind="stable")
        self.sizes = study.unit_sizes
        self.are_single_rows = len(self.sizes) == study.n_rows
        self._starts = np.cumsum(self.sizes) - self.sizes

    def sums(self, values: Array) -> Array:
        """(..., units)."""
        return values if self.are_single_rows else np.add.reduceat(values, self._starts, axis=-1)

    def means(self, values: Array) -> Array:
        """(..., units)."""
        return self.sums(values) / self.sizes

    def to_rows(self, by_unit: Array) -> Array:
        """Each row's entry (..., n) of values (..., units)."""
        return np.repeat(by_unit, self.sizes, axis=-1)

    def deviations(self, values: Array) -> Array:
        """Each value less the mean of its unit."""
        return values - self.to_rows(self.means(values))

    def design_effects(self, correlation: float) -> Array:
        """1 + n_k ρ/(1 − ρ): the variance of each unit's mean, over what its residuals alone give it."""
        if self.are_single_rows:
            return np.ones(len(self.sizes))
        return 1 + self.sizes * correlation / (1 - correlation)

    def whitened(self, values: Array, correlation: float) -> Array:
        """Quasi-demeaning: y − θ_k ȳ_k with θ_k = 1 − 1/√(design effect), which removes the correlation."""
        if self.are_single_rows or correlation == 0:
            return values
        theta = 1 - 1 / np.sqrt(self.design_effects(correlation))
        return values - self.to_rows(theta * self.means(values))


def orthonormal_basis(columns: Array) -> Array:
    """Q (n, p) of the QR decomposition of independent columns (n, p)."""
    return np.asarray(np.linalg.qr(columns).Q)


def independent_columns(candidates: Iterable[Array], given: Array) -> Iterator[Array]:
    """Those of the ``candidates`` (n,) that add to the rank of ``given`` (n, p) and of those before them."""
    basis = orthonormal_basis(given)
    for column in candidates:
        remainder = column - basis @ (column @ basis)
        length = np.linalg.norm(remainder)
        if length > _RANK_TOLERANCE * np.linalg.norm(column):
            basis = np.column_stack([basis, remainder / length])
            yield column


def bend_terms(covariates: Array, indicators: Array, class_terms: Array, units: Units) -> Array:
    """Columns (n, q), beyond the ``class_terms``, that let the ranks bend along the covariates (n, p − 1).

    Ranks are not linear in a covariate even where the marker is. If the classes differ in that covariate,
    straight lines would take the bend for a difference between them. A small study gets only the first few
    of `_polynomials`, and a study of few clusters few of those that are constant within a cluster.
    """
    most_terms = min(len(covariates) // OBSERVATIONS_PER_TERM, _MOST_BEND_TERMS)
    unit_terms_left = len(units.sizes) // OBSERVATIONS_PER_TERM
    terms = [np.empty((len(covariates), 0))]
    candidates = islice(_polynomials(covariates, indicators), _MOST_CANDIDATES)
    for column in independent_columns(candidates, class_terms):
        if len(terms) > most_terms:
            break
        is_unit_level = np.allclose(units.deviations(column), 0)
        if is_unit_level:
            unit_terms_left -= 1
        if not is_unit_level or unit_terms_left >= 0:
            terms.append(column)
    return np.column_stack(terms)


def _polynomials(covariates: Array, indicators: Array) -> Iterator[Array]:
    """Powers and products of the covariates' ranks, the lowest degrees first.

    Of several covariates, the direction in which the classes differ matters most. So a cubic in each class's
    linear propensity score, from the class ``indicators`` (n, K), comes before all.
    """
    if covariates.shape[1] > 1:
        basis = orthonormal_basis(covariates)
        propensities = basis @ (basis.T @ indicators[:, 1:])
        for propensity in _centred_ranks(propensities):
            yield from (propensity, propensity**2, propensity**3)
    ranks = _centred_ranks(covariates)
    highest_degree = 3 if len(covariates) < _ROWS_FOR_QUINTICS else 5
    for degree in range(1, highest_degree + 1):
        for factors in combinations_with_replacement(ranks, degree):
            yield np.prod(factors, axis=0)


def _centred_ranks(columns: Array) -> Array:
    """The midranks (p, n) of columns (n, p), between −1 and 1."""
    ranks = SortedMarkers(columns.T.round(9)).midranks()  # rounding errors must not break ties
    return (2 * ranks - 1) / len(columns) - 1
