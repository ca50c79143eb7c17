"""Checks that the data can determine the model's parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.formulas.design import Design
from clusroc.wording import listing

# A column is lost when less than this is left of its spread, or only the rounding error of its size.
_LEAST_SHARE_OF_SPREAD = 1e-8
_LEAST_SHARE_OF_SIZE = 1e-13


def check_design(design: Design, matrix: Array, classes: Array, labels: Sequence[Any], column: Any) -> None:
    if not design.has_intercept:
        raise InputError(
            f"The formula {design.side.text!r} has no intercept, and the model needs one for each class. "
            "Remove the '0 +' or '- 1'."
        )
    names = design.columns[: matrix.shape[1]]
    check_rank(matrix, names, "")
    for i, label in enumerate(labels):
        check_rank(matrix[classes == i], names, f" within class {label!r} of {column!r}")


def check_rank(matrix: Array, names: Sequence[str], where: str) -> None:
    if matrix.shape[1] == 1:
        return
    columns = matrix[:, 1:] / np.maximum(np.abs(matrix[:, 1:]).max(axis=0), np.finfo(float).tiny)
    centred = columns - columns.mean(axis=0)
    spread, rounding = np.linalg.norm(centred, axis=0), _LEAST_SHARE_OF_SIZE * np.linalg.norm(columns, axis=0)
    triangle = np.asarray(np.linalg.qr(centred, mode="r"))
    for j, name in enumerate(names[1:]):
        if spread[j] <= rounding[j]:
            raise InputError(
                f"The covariate {name!r} is constant{where}, so its coefficient cannot be estimated. Leave "
                "it out of the formula or, for a factor, merge a rare level with another."
            )
        if abs(triangle[j, j]) <= max(_LEAST_SHARE_OF_SPREAD * spread[j], rounding[j]):
            shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j])) * spread[:j] / spread[j]
            partners = list(dict.fromkeys(names[1 + k] for k in np.flatnonzero(shares > 1e-6).tolist()))
            raise InputError(
                f"The covariate {name!r} is collinear with {listing(partners)}{where}, so their coefficients "
                "cannot be told apart. Leave one out of the formula or, for a factor, merge a rare level "
                "with another."
            )
