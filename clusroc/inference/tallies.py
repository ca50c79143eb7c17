"""Counted shares of calls, and the covariance of any function of them by Taylor linearisation.

If X has a row per unit with its weighted count in each cell, and J holds the derivatives of the measures by
the cells' totals, the covariance is J'X'XJ. The measures do not change when all totals are scaled alike,
so X needs no centring.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.inference.influence import leverage_factors

# Maps shares (..., tests, classes, calls) and prevalences (..., classes) to numbers (..., m).
Measures = Callable[[Array, Array], Array]

_COMPLEX_STEP = 1e-20
_ROUNDING = 1e-13


def complex_step_derivative(function: Callable[[Array], Array], point: Array, direction: Array) -> Array:
    """Im f(x + ihd)/h: the derivative along d, exact to rounding if f is plain arithmetic."""
    with np.errstate(all="ignore"):
        return function(point + _COMPLEX_STEP * 1j * direction).imag / _COMPLEX_STEP


def variance_weights(study: Study, small_sample: bool) -> tuple[Array, Array]:
    """What each subject adds to X: in a share within their class, and in the classes' prevalences.

    It is their weight times √(c/(c − 1)), for c units. With ``small_sample`` it also allows for the
    leverage of their unit, as the jackknife does.
    """
    weights = study.relative_weights
    plain = weights * np.sqrt(study.n_units / (study.n_units - 1))
    if not small_sample:
        return plain, plain
    class_factors = np.sqrt(study.units_per_class / (study.units_per_class - 1))
    within_class = weights * class_factors[study.classes] * leverage_factors(study)
    leverage = np.bincount(study.units, weights) / study.n_rows
    unit_factors = (1 - 1 / study.n_units) / (1 - leverage)
    return within_class, plain * unit_factors[study.units]


class Tallies:
    """The calls, as codes below ``n_calls``, that one or more tests made on the subjects of a study.

    A *cell* is a class and a call. Without ``small_sample`` the covariance is that of R's survey package
    for clusters drawn at random.
    """

    def __init__(self, study: Study, calls: Sequence[Array], n_calls: int, small_sample: bool) -> None:
        self._study = study
        self._small_sample = small_sample
        self._cells = [study.classes * n_calls + called for called in calls]
        self._n_cells = study.n_classes * n_calls
        shape = (study.n_classes, n_calls)
        self.totals = np.array(
            [tally(study.classes, called, shape, study.relative_weights) for called in calls]
        )

    def linearised(self, measures: Measures) -> tuple[Array, Array]:
        """The estimates (m,) and their covariance, which is NaN if a class has only one unit.

        ``measures`` must be plain arithmetic, since it is differentiated by giving it complex numbers.
        """

        def of_totals(totals: Array) -> Array:
            by_cell, by_class = np.split(totals, [self.totals.size], axis=-1)
            by_cell = by_cell.reshape(*totals.shape[:-1], *self.totals.shape)
            shares = by_cell / by_cell.sum(axis=-1, keepdims=True)
            prevalence = by_class / by_class.sum(axis=-1, keepdims=True)
            return measures(shares, prevalence)

        totals = np.append(self.totals, self._study.class_totals)
        estimates = of_totals(totals)
        if self._study.why_no_se():
            return estimates, np.full((len(estimates), len(estimates)), np.nan)
        jacobian = complex_step_derivative(of_totals, totals, np.eye(len(totals)))
        jacobian[:, ~np.isfinite(estimates)] = np.nan
        products = self._variance_products()
        covariance = jacobian.T @ products @ jacobian
        # The products are not centred, so a variance of 0 comes out as their rounding error.
        size_of_terms = np.sum(np.abs(jacobian) * (products @ np.abs(jacobian)), axis=0)
        is_zero = np.diag(covariance) <= _ROUNDING * size_of_terms + (_ROUNDING * estimates) ** 2
        covariance[is_zero] = 0
        covariance[:, is_zero] = 0
        return estimates, covariance

    def effective_units(self, cells: Array, test: int = 0) -> Array:
        """Kish's (Σw)²/Σw² over the units, for the subjects in some cells.

        ``cells`` (..., classes, calls) has the weight of each cell, and 0 for one that is left out.
        """
        weights = cells.reshape(*cells.shape[:-2], self._n_cells)
        total = weights @ self.totals[test].ravel()
        sum_of_squares = np.sum(weights @ self._weight_products[test] * weights, axis=-1)
        with np.errstate(invalid="ignore"):
            return total**2 / sum_of_squares

    @cached_property
    def _weight_products(self) -> list[Array]:
        """For each test, X'X of the plain weights."""
        weights = self._study.relative_weights
        return [_cross_products(self._study, [cells], [weights], self._n_cells) for cells in self._cells]

    def _variance_products(self) -> Array:
        """X'X, with a column for each test's cells in turn, and then one for each class."""
        study = self._study
        within_class, for_prevalence = variance_weights(study, self._small_sample)
        columns = [cells + self._n_cells * test for test, cells in enumerate(self._cells)]
        values = [within_class for _ in self._cells]
        columns.append(self.totals.size + study.classes)
        values.append(for_prevalence)
        return _cross_products(study, columns, values, self.totals.size + study.n_classes)


def _cross_products(study: Study, columns: list[Array], values: list[Array], width: int) -> Array:
    """X'X, where each subject adds each of their values to their unit's row of X, in the given column."""
    if study.clusters is None:
        products = np.zeros(width * width)
        for one, other in product(range(len(columns)), repeat=2):
            entries = columns[one] * width + columns[other]
            products += np.bincount(entries, values[one] * values[other], minlength=len(products))
        return products.reshape(width, width)

    from scipy.sparse import csr_array

    rows = np.tile(study.clusters, len(columns))
    sums = csr_array((np.concatenate(values), (rows, np.concatenate(columns))), (study.n_units, width))
    return (sums.T @ sums).toarray()
