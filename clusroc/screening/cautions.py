"""Reasons to doubt a marker's HUM. A screen does not run the whole check of a fit, so these stand in for it.

Shapes use M markers, n rows, m covariate points and K classes.
"""

from collections.abc import Mapping

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.checking.finding import GAP_THAT_MATTERS
from clusroc.data.oddities import PILED_SHARE, far_out, share_at_minimum
from clusroc.data.regression import FormulaStudy
from clusroc.inference.resampling import LEAST_USABLE_SHARE, n_replicates
from clusroc.models.interface import MarkerModel
from clusroc.screening.counted import SortedMarkers
from clusroc.screening.design import ScreenDesign
from clusroc.screening.estimates import Estimates

OUT_OF_ORDER = "means out of order"
# Without an SE, the model and the count have to differ by this much.
_GAP_WITHOUT_SE = 0.1


def model_cautions(
    design: ScreenDesign, estimates: Estimates, orders: Array, counted: Array
) -> dict[str, Array]:
    """Under the words for each caution, a mask (M, m) or (M, 1) of where it applies."""
    model = estimates.model
    volumes = estimates.volumes
    cautions = {
        "disagrees with counting": _disagrees_with_count(design, estimates, orders, counted),
        OUT_OF_ORDER: ~volumes.ordered,
    }
    if not model.estimates_scale:
        cautions["over half at the least value"] = share_at_minimum(estimates.markers)[:, None] > PILED_SHARE
    if not model.estimates_scale and not model.is_boxcox:
        is_outlier = far_out(estimates.markers, design.study.classes)
        cautions["extreme values"] = np.asarray(is_outlier.any(axis=1, keepdims=True))
    cautions["lambda on the edge of its range"] = model.power_on_edge[:, None]
    cautions["sandwich unreliable"] = volumes.unsound[:, None]
    if design.options.resamples:
        share_needed = 1 if design.options.method == "jackknife" else LEAST_USABLE_SHARE
        n_needed = share_needed * n_replicates(design.options, design.study.n_units)
        cautions["refits lost"] = volumes.used < n_needed
    return cautions


def add_cautions(texts: Array, cautions: Mapping[str, Array]) -> None:
    """Append each caution's words to the ``texts`` (M, m) under its mask, in place."""
    for words, applies in cautions.items():
        where = np.broadcast_to(applies, texts.shape)
        texts[where] = [f"{earlier}; {words}" if earlier else words for earlier in texts[where]]


def _disagrees_with_count(design: ScreenDesign, estimates: Estimates, orders: Array, counted: Array) -> Array:
    """Where (M, m) the model's HUM is over two SEs from the counted one (M,), and that gap matters.

    The count ignores the covariates. So where it differs, it is made again with all subjects at the point.
    """
    study = design.study
    hum = estimates.volumes.hum
    se = estimates.volumes.se
    margin = np.where(np.isnan(se), _GAP_WITHOUT_SE, np.maximum(2 * se, GAP_THAT_MATTERS))
    disagrees = np.abs(hum - counted[:, None]) > margin
    if not study.design.variables:
        return disagrees
    for point in np.flatnonzero(disagrees.any(axis=0)):
        suspects = np.flatnonzero(disagrees[:, point])
        model = estimates.model.take(suspects)
        adjusted = _adjusted_to(design.point_matrix[[point]], study, model, estimates.markers[suspects])
        recounted = SortedMarkers(adjusted).hums(study, orders[suspects])
        disagrees[suspects, point] = np.abs(hum[suspects, point] - recounted) > margin[suspects, point]
    return disagrees


def _adjusted_to(point: Array, study: FormulaStudy, model: MarkerModel, markers: Array) -> Array:
    """Each subject's residual (M, n) on the model's scale, plus their class's mean at a point (1, p)."""
    values = model.scale.to_normal(markers[:, :, None])[..., 0]
    if model.scale.ties.size:  # an outermost tie reaches to infinity, and is the same at any covariates
        values = np.nan_to_num(values, posinf=1e6, neginf=-1e6)
    shifts = model.normals(point).means - model.normals(study.matrix).means
    return values + shifts[:, np.arange(study.n_rows), study.classes]
