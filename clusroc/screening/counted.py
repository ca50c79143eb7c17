"""The counted HUM of many markers at once, as a guard on the model's."""

import numpy as np

from clusroc.accuracy.counting import hum_of_shares
from clusroc.aliases import Array
from clusroc.analysis.checking.finding import GAP_THAT_MATTERS
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import tally
from clusroc.models.interface import MarkerModel

# Without an SE, a gap has to be this large.
_GAP_WITHOUT_SE = 0.1


def counted_hums(study: FormulaStudy, values: Array, orders: Array) -> Array:
    """Of values (M, n) that rise along each one's order of the classes (M, K), with ties split."""
    ranking = np.argsort(values, axis=1)
    ordered, (n_markers, n_rows) = np.take_along_axis(values, ranking, axis=1), values.shape
    ranks = np.cumsum(np.diff(ordered, prepend=ordered[:, :1]) != 0, axis=1)
    positions = np.take_along_axis(np.argsort(orders), study.classes[ranking], axis=1)
    rows = positions + study.n_classes * np.arange(n_markers)[:, None]
    shares = (study.relative_weights / study.class_totals[study.classes])[ranking]
    table = tally(rows.ravel(), ranks.ravel(), (n_markers * study.n_classes, n_rows), shares.ravel())
    return hum_of_shares(table.reshape(n_markers, study.n_classes, n_rows))


def disagreements(
    study: FormulaStudy,
    model: MarkerModel,
    markers: Array,
    orders: Array,
    matrix: Array,
    counted: Array,
    hum: Array,
    se: Array,
) -> Array:
    """Mask (M, m) of where the model's HUM is far from the count, beyond what the covariates explain."""
    margin = np.where(np.isnan(se), _GAP_WITHOUT_SE, np.maximum(2 * se, GAP_THAT_MATTERS))
    apart = np.abs(hum - counted[:, None]) > margin
    if not study.design.variables:
        return apart
    for point in np.flatnonzero(apart.any(axis=0)):
        members = np.flatnonzero(apart[:, point])
        recounted = counted_hums(
            study, _moved(study, model.take(members), markers[members], matrix[[point]]), orders[members]
        )
        apart[members, point] = np.abs(hum[members, point] - recounted) > margin[members, point]
    return apart


def _moved(study: FormulaStudy, model: MarkerModel, markers: Array, point: Array) -> Array:
    """Each subject's place on the normal axis, had they the covariates of the point."""
    places = model.scale.to_normal(markers[:, :, None])[..., 0]
    if model.scale.ties.size:  # an outermost tie reaches to infinity, and is the same at any covariates
        places = np.nan_to_num(places, posinf=1e6, neginf=-1e6)
    shifts = model.normals(point).means - model.normals(study.matrix).means
    return places + shifts[:, np.arange(study.n_rows), study.classes]
