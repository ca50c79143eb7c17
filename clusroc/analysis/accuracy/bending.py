"""A fit whose class means may bend along the numeric covariates.

Where the cases are older than the controls and the marker bends with age, straight lines get different
slopes in the two classes. That looks like a trend in accuracy, even if the bend is too slight for the check.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.regression import FormulaStudy
from clusroc.errors import Notes
from clusroc.figures.captions import varying
from clusroc.models.layout import Layout
from clusroc.models.status import Status
from clusroc.variables.checks import as_numbers

# If the formula leaves less than this share of a square's curvature unexplained, it already bends.
_LEAST_UNEXPLAINED = 0.2
# Each class must have this many rows for each coefficient.
_LEAST_ROWS_PER_COLUMN = 3


class BentFit(NamedTuple):
    """The model fitted again with the squares of some covariates added."""

    estimator: Estimator
    matrix: Array  # the points' design rows, with the squares
    names: list[str]  # of the covariates that bend


def with_bends(estimator: Estimator, points: pd.DataFrame) -> BentFit | None:
    """The same model with the square of each numeric covariate that varies among the points.

    None if there is none that the formula takes as straight, or if that model cannot be fitted.
    """
    study = estimator.study
    matrix = study.matrix
    point_matrix = estimator.points(points, Notes(silent=True)).matrix
    names = []
    for name in varying(points):
        if name not in study.design.ranges:
            continue
        values = as_numbers(study.covariates[name], name)
        standard = (values - values.mean()) / values.std()
        width = matrix.shape[1] - study.design.n_spread
        if not _adds_curvature(study, matrix[:, :width], standard):
            continue
        at_points = (as_numbers(points[name], name) - values.mean()) / values.std()
        matrix = np.insert(matrix, width, standard**2, axis=1)
        point_matrix = np.insert(point_matrix, width, at_points**2, axis=1)
        names.append(str(name))
    if not names or study.class_sizes.min() < _LEAST_ROWS_PER_COLUMN * matrix.shape[1]:
        return None
    weights = None if study.weights is None else study.relative_weights
    layout = Layout.build(matrix, study.classes, study.units, weights, study.design.n_spread)
    model = estimator.model.fit(
        layout, study.marker[None], replace(estimator.model.settings, engine="native")
    )
    if model.status[0] != Status.OK:
        return None
    return BentFit(Estimator(study, estimator.method, model, estimator.inference), point_matrix, names)


def _adds_curvature(study: FormulaStudy, design: Array, covariate: Array) -> bool:
    """Whether, in every class, the covariate's square holds something that the design lacks."""
    for position in range(study.n_classes):
        rows = study.classes == position
        square = covariate[rows] ** 2
        line = np.vander(covariate[rows], 2)
        curvature = _residual_sum_of_squares(line, square)
        unexplained = _residual_sum_of_squares(design[rows], square)
        if curvature < 1e-8 * len(square) or unexplained < _LEAST_UNEXPLAINED * curvature:
            return False
    return True


def _residual_sum_of_squares(design: Array, response: Array) -> float:
    coefficients = np.linalg.lstsq(design, response)[0]
    return float(np.sum((response - design @ coefficients) ** 2))
