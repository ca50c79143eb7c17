"""Checks that the data can determine the model's parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.formulas.design import Design
from clusroc.wording import listing

# A column is lost when the earlier ones leave less than this share of its variation, or only rounding error.
_LEAST_SHARE_OF_VARIATION = 1e-8
_LEAST_SHARE_OF_SIZE = 1e-13


def check_design(design: Design, matrix: Array, classes: Array, labels: Sequence[Any], column: Any) -> None:
    """The design needs an intercept and full rank, also within each class, which has its own coefficients."""
    if not design.has_intercept:
        raise InputError(
            f"The formula {design.side.text!r} has no intercept, and the model needs one for each class. "
            "Remove the '0 +' or '- 1'."
        )
    names = design.columns[: matrix.shape[1]]
    check_rank(matrix, names, "")
    for code, label in enumerate(labels):
        check_rank(matrix[classes == code], names, f" within class {label!r} of {column!r}")


def check_rank(matrix: Array, names: Sequence[str], where: str) -> None:
    """Refuse the first column that is constant or collinear. The matrix starts with its intercept.

    In the QR decomposition of the centred columns, |R[j, j]| is the length of what is left of column j after
    regression on the earlier ones. That regression's coefficients b solve R[:j, :j] b = R[:j, j].
    """
    if matrix.shape[1] == 1:
        return
    largest = np.maximum(np.abs(matrix[:, 1:]).max(axis=0), np.finfo(float).tiny)
    columns = matrix[:, 1:] / largest
    centred = columns - columns.mean(axis=0)
    variation = np.linalg.norm(centred, axis=0)
    rounding = _LEAST_SHARE_OF_SIZE * np.linalg.norm(columns, axis=0)
    triangle = np.asarray(np.linalg.qr(centred, mode="r"))
    for j, name in enumerate(names[1:]):
        if variation[j] <= rounding[j]:
            raise InputError(
                f"The covariate {name!r} is constant{where}, so its coefficient cannot be estimated. Leave "
                "it out of the formula or, for a factor, merge a rare level with another."
            )
        if abs(triangle[j, j]) <= max(_LEAST_SHARE_OF_VARIATION * variation[j], rounding[j]):
            coefficients = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
            shares = np.abs(coefficients) * variation[:j] / variation[j]
            partners = list(dict.fromkeys(names[1 + k] for k in np.flatnonzero(shares > 1e-6).tolist()))
            raise InputError(
                f"The covariate {name!r} is collinear with {listing(partners)}{where}, so their coefficients "
                "cannot be told apart. Leave one out of the formula or, for a factor, merge a rare level "
                "with another."
            )
