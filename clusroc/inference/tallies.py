"""Counted shares of calls, and the linearised covariance of any function of them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.inference.influence import leverage_factors

# Maps shares (..., tests, classes, calls) and prevalences (..., classes) to numbers (..., m). It must be
# plain arithmetic, since it is differentiated by giving it complex numbers.
Measures = Callable[[Array, Array], Array]

_STEP = 1e-20


class Tallies:
    """The calls, as codes below ``n_calls``, that one or more tests made on the subjects of a study.

    Without ``small_sample`` the covariance is that of R's survey package for clusters drawn at random.
    """

    def __init__(self, study: Study, calls: Sequence[Array], n_calls: int, small_sample: bool) -> None:
        self._study, self._small_sample = study, small_sample
        self._cells = [study.classes * n_calls + made for made in calls]
        shape = (study.n_classes, n_calls)
        self.totals = np.array([tally(study.classes, made, shape, study.relative_weights) for made in calls])

    def linearised(self, measures: Measures) -> tuple[Array, Array]:
        """The estimates (m,) and their covariance, which is NaN if a class has only one unit."""
        point = np.append(self.totals, self._study.class_totals)
        estimates = self._at(measures, point)
        if self._study.why_no_se():
            return estimates, np.full((len(estimates),) * 2, np.nan)
        with np.errstate(all="ignore"):
            slopes = self._at(measures, point + _STEP * 1j * np.eye(len(point))).imag / _STEP
        slopes[:, ~np.isfinite(estimates)] = np.nan
        products = self._influence_products()
        covariance = slopes.T @ products @ slopes
        # The products are not centred, so a variance of 0 comes out as their rounding error.
        rounding = 1e-13 * np.sum(np.abs(slopes) * (products @ np.abs(slopes)), axis=0)
        flat = np.diag(covariance) <= rounding + (1e-13 * estimates) ** 2
        covariance[flat], covariance[:, flat] = 0, 0
        return estimates, covariance

    def effective_units(self, cells: Array, test: int = 0) -> Array:
        """How many equal units the subjects in some cells are worth. ``cells`` is (..., classes, calls)."""
        flat = cells.reshape(*cells.shape[:-2], -1)
        with np.errstate(invalid="ignore"):
            return (flat @ self.totals[test].ravel()) ** 2 / np.sum(flat @ self._plain[test] * flat, axis=-1)

    def _at(self, measures: Measures, point: Array) -> Array:
        totals, classes = np.split(point, [self.totals.size], axis=-1)
        totals = totals.reshape(*point.shape[:-1], *self.totals.shape)
        return measures(
            totals / totals.sum(axis=-1, keepdims=True), classes / classes.sum(axis=-1, keepdims=True)
        )

    @cached_property
    def _plain(self) -> list[Array]:
        weights, width = self._study.relative_weights, self.totals[0].size
        return [_cross_products(self._study, [cells], [weights], width) for cells in self._cells]

    def _influence_products(self) -> Array:
        """Of what each unit adds to the cells, which give the shares, and to the classes' own totals."""
        study, width = self._study, self.totals[0].size
        within = between = study.relative_weights * np.sqrt(study.n_units / (study.n_units - 1))
        if self._small_sample:
            own = np.sqrt(study.units_per_class / (study.units_per_class - 1))
            within = study.relative_weights * own[study.classes] * leverage_factors(study)
            held = np.bincount(study.units, study.relative_weights) / study.n_rows
            between = between * ((1 - 1 / study.n_units) / (1 - held))[study.units]
        columns = [cells + width * test for test, cells in enumerate([*self._cells, study.classes])]
        values = [*[within] * len(self._cells), between]
        return _cross_products(study, columns, values, self.totals.size + study.n_classes)


def _cross_products(study: Study, columns: list[Array], values: list[Array], width: int) -> Array:
    """X'X, where each subject adds its values to its unit's row of X, in the given columns."""
    from scipy.sparse import csr_array

    if study.clusters is None:
        pairs = [
            (one * width + other, u * v)
            for one, u in zip(columns, values, strict=True)
            for other, v in zip(columns, values, strict=True)
        ]
        return np.sum([np.bincount(*pair, minlength=width**2) for pair in pairs], axis=0).reshape(
            width, width
        )
    rows = np.tile(study.clusters, len(columns))
    sums = csr_array((np.concatenate(values), (rows, np.concatenate(columns))), (study.n_units, width))
    return (sums.T @ sums).toarray()
