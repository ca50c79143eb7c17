"""The HUM averaged over a study, at a cost that does not grow with its covariates' distinct values."""

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.accuracy.averaging import averaged, subjects_by
from clusroc.analysis.accuracy.vus import VusResult, hum_quantity
from clusroc.analysis.fit import Fit
from clusroc.reporting.settings import InferenceSettings

# With more distinct rows than this, like ones are pooled.
_MOST_ROWS = 5000


def average_hum(fit: Fit, settings: InferenceSettings, inference: str | None = None) -> VusResult:
    """`Fit.average_hum`, which a report needs of every model, and whose time grows with the rows."""
    estimator, notes = fit._estimator, fit._estimator.new_notes()
    subjects, options = (
        subjects_by(estimator, None, notes),
        estimator.options(**settings.inference_keywords(inference)),
    )
    means = estimator.model.normals(subjects.matrix).means[0]
    order = np.argsort(means[:, -1] - means[:, 0], kind="stable")
    matrix, shares = _pooled(subjects.matrix[order], subjects.shares[0, order], _MOST_ROWS)
    estimated = estimator.estimate(
        averaged(estimator, hum_quantity(estimator, matrix), shares[None]), options, notes
    )
    return VusResult("hum", subjects.keys, estimator, notes, estimated, options, is_average=True)


def _pooled(matrix: Array, shares: Array, most: int) -> tuple[Array, Array]:
    """Runs of rows as their means. The model is linear in a row, so the error is of the second order."""
    if len(matrix) <= most:
        return matrix, shares
    starts = np.linspace(0, len(matrix), most, endpoint=False).astype(int)
    totals = np.add.reduceat(shares, starts)
    return np.add.reduceat(matrix * shares[:, None], starts) / totals[:, None], totals
