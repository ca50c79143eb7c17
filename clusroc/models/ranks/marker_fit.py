"""The fit of one marker: its categories, the maximum of the likelihood, and its knots."""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.ranks.categories import MarkerCategories, categorise, classes_below_a_gap, in_one_category
from clusroc.models.ranks.knots import Knots, place_knots, without_ties
from clusroc.models.ranks.likelihood import CategorisedRows, RankLikelihood, RankParameters
from clusroc.models.ranks.refits import RankRefitter
from clusroc.models.ranks.solver import first_guess, maximise
from clusroc.models.status import Status

_LEAST_CATEGORIES = 3
# Stands in for a marker that has no fit, so that it can travel in a batch.
_NO_KNOTS = Knots(np.zeros(3, int), np.zeros(3), np.zeros(2), np.ones(2))


class MarkerFit(NamedTuple):
    """One marker's ordinal probit regression, with the sorted rows that its refits need."""

    categories: MarkerCategories
    table: Array  # (K, C) rows by class and category
    order: Array  # (n,) where each of ``rows`` stands in the layout
    rows: CategorisedRows  # sorted by class and category
    weights: Array  # (n,) of ``rows``
    status: int
    params: Array
    llf: float = -np.inf
    knots: Knots = _NO_KNOTS
    smooth_knots: Knots = _NO_KNOTS  # see `knots.without_ties`

    def refitter(self, groups: Array) -> RankRefitter:
        """``groups`` (n,) has each row's group, in the layout's order."""
        return RankRefitter(self.rows, self.weights, groups[self.order], self.params)


def fit_marker(layout: Layout, features: Array, marker: Array, settings: ModelSettings) -> MarkerFit:
    """Cut the marker (n,) into categories, maximise the likelihood, and place the scale's knots.

    ``features`` are those of `CategorisedRows`. They and the marker are in the layout's order.
    """
    low, high = sorted(settings.sign * limit for limit in settings.limits)
    categories = categorise(settings.sign * marker, layout.classes, (low, high), graded=settings.graded)
    unsorted = CategorisedRows(
        layout.classes, categories.codes, features, layout.width, layout.n_classes, categories.size
    )
    n_cells = layout.n_classes * categories.size
    table = np.bincount(unsorted.cells, minlength=n_cells).reshape(layout.n_classes, -1)
    # NumPy sorts small integer types by radix, which is several times quicker.
    order = np.argsort(unsorted.cells.astype(np.min_scalar_type(n_cells)), kind="stable")
    rows = unsorted.take(order)
    weights = layout.row_weights[order]
    unfitted = MarkerFit(
        categories, table, order, rows, weights, _table_status(table), np.full(rows.size, np.nan)
    )
    if unfitted.status != Status.OK:
        return unfitted

    solution = maximise(RankLikelihood(rows), first_guess(rows, weights)[None], weights[None])
    if solution.status[0] != Status.OK:
        return unfitted._replace(status=solution.status[0])
    params = solution.params[0]
    cuts = params[rows.first_cut :]
    knots = place_knots(categories, cuts, *_class_moments(rows, params))
    return unfitted._replace(
        params=params, llf=-solution.deviance[0] / 2, knots=knots, smooth_knots=without_ties(knots, cuts)
    )


def _table_status(table: Array) -> Status:
    if table.shape[1] < _LEAST_CATEGORIES:
        return Status.TOO_FEW_VALUES
    if in_one_category(table).any():
        return Status.NO_RESIDUAL_VARIATION
    return Status.NO_OVERLAP if len(classes_below_a_gap(table)) else Status.OK


def row_normals(rows: CategorisedRows, params: Array) -> tuple[Array, Array, Array]:
    """Each row's mean z'β_i, its class's SD exp(γ_i), and the spread's factor exp(w'δ) on that: (n,) each."""
    parameters = RankParameters.unpack(params[None], rows.n_classes, rows.width, len(rows.spread_basis))
    means = np.zeros(len(rows.classes))
    for by_class, column in zip(parameters.coefficients[0].T, rows.mean_basis, strict=True):
        means += by_class[rows.classes] * column
    class_sds = np.exp(parameters.log_sds[0])[rows.classes]
    return means, class_sds, np.exp(parameters.spread[0] @ rows.spread_basis)


def _class_moments(rows: CategorisedRows, params: Array) -> tuple[Array, Array]:
    """Each class's mean and SD over its own covariates, by the law of total variance: (K,) each."""
    means, class_sds, spread_factors = row_normals(rows, params)
    sizes = np.bincount(rows.classes)
    class_means = np.bincount(rows.classes, means) / sizes
    squares = (means - class_means[rows.classes]) ** 2 + (class_sds * spread_factors) ** 2
    return class_means, np.sqrt(np.bincount(rows.classes, squares) / sizes)
