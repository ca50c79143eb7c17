"""The fit of one marker: its categories, the maximum of the likelihood, and its knots."""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.ranks.categories import MarkerCategories, categorise, class_spans, classes_below_a_gap
from clusroc.models.ranks.knots import Knots, place_knots, without_ties
from clusroc.models.ranks.likelihood import CategorisedRows, RankLikelihood, split
from clusroc.models.ranks.refits import RankRefitter
from clusroc.models.ranks.solver import first_guess, maximise
from clusroc.models.status import Status

_LEAST_CATEGORIES = 3
# Stands in for a marker that has no fit, so that it can travel in a batch.
_NO_KNOTS = Knots(np.zeros(3, int), np.zeros(3), np.zeros(2), np.ones(2))


class MarkerFit(NamedTuple):
    categories: MarkerCategories
    table: Array  # (K, C) rows
    order: Array  # (n,) where each of ``rows`` stands in the layout
    rows: CategorisedRows
    weights: Array  # (n,) of ``rows``
    status: int
    params: Array
    llf: float = -np.inf
    knots: Knots = _NO_KNOTS
    smooth_knots: Knots = _NO_KNOTS

    def refitter(self, groups: Array) -> RankRefitter:
        """``groups`` has each row's, in the layout's order."""
        return RankRefitter(self.rows, self.weights, groups[self.order], self.params)


def fit_marker(layout: Layout, features: Array, marker: Array, settings: ModelSettings) -> MarkerFit:
    """``features`` are those of `CategorisedRows`. They and the marker are in the layout's order."""
    low, high = sorted(settings.sign * limit for limit in settings.limits)
    categories = categorise(settings.sign * marker, layout.classes, (low, high), graded=settings.graded)
    unsorted = CategorisedRows(
        layout.classes, categories.codes, features, layout.width, layout.n_classes, categories.size
    )
    table = np.bincount(unsorted.cells, minlength=layout.n_classes * categories.size).reshape(
        layout.n_classes, -1
    )
    order = np.argsort(unsorted.cells.astype(np.min_scalar_type(table.size)), kind="stable")
    rows, weights = (
        unsorted.take(order),
        np.ones(len(order)) if layout.weights is None else layout.weights[order],
    )
    found = MarkerFit(
        categories, table, order, rows, weights, _table_status(table), np.full(rows.size, np.nan)
    )
    if found.status != Status.OK:
        return found
    (params,), (deviance,), (status,) = maximise(
        RankLikelihood(rows), first_guess(rows, weights)[None], weights[None]
    )
    if status != Status.OK:
        return found._replace(status=status)
    cuts = params[rows.first_cut :]
    knots = place_knots(categories, cuts, *_class_normals(rows, params))
    return found._replace(
        params=params, llf=-deviance / 2, knots=knots, smooth_knots=without_ties(knots, cuts)
    )


def _table_status(table: Array) -> Status:
    if table.shape[1] < _LEAST_CATEGORIES:
        return Status.TOO_FEW_VALUES
    if np.equal(*class_spans(table)).any():
        return Status.NO_RESIDUAL_VARIATION
    return Status.NO_OVERLAP if len(classes_below_a_gap(table)) else Status.OK


def row_normals(rows: CategorisedRows, params: Array) -> tuple[Array, Array, Array]:
    """Each row's mean, its class's SD, and the factor by which the spread widens that."""
    coefficients, log_sds, spread, _ = split(
        params[None], rows.n_classes, rows.width, len(rows.features) - rows.width - 1
    )
    means = sum(own[rows.classes] * basis for own, basis in zip(coefficients[0].T, rows.features))  # noqa: B905
    return (
        np.asarray(means),
        np.exp(log_sds[0])[rows.classes],
        np.exp(spread[0] @ rows.features[rows.width + 1 :]),
    )


def _class_normals(rows: CategorisedRows, params: Array) -> tuple[Array, Array]:
    """Each class's mean and SD over its own covariates."""
    (means, sds, widening), sizes = row_normals(rows, params), np.bincount(rows.classes)
    centres = np.bincount(rows.classes, means) / sizes
    return centres, np.sqrt(
        np.bincount(rows.classes, (means - centres[rows.classes]) ** 2 + (sds * widening) ** 2) / sizes
    )
