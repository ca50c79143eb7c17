"""What a solver returns, and why a fit is unusable."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array

RANK_TOLERANCE = 1e-9


class Status(IntEnum):
    OK = 0
    CLASS_LOST = 1
    COLUMN_LOST = 2
    NO_CLUSTER_INFORMATION = 3
    NO_RESIDUAL_VARIATION = 4
    NOT_CONVERGED = 5
    TOO_FEW_VALUES = 6
    NO_OVERLAP = 7


REASONS = {
    Status.CLASS_LOST: "a class had too few rows",
    Status.COLUMN_LOST: "a design column was lost in a class",
    Status.NO_CLUSTER_INFORMATION: "the cluster variance was not identified",
    Status.NO_RESIDUAL_VARIATION: "a class had no residual variation",
    Status.NOT_CONVERGED: "the fit did not converge",
    Status.TOO_FEW_VALUES: "the marker had fewer than three values",
    Status.NO_OVERLAP: "the classes did not overlap",
}


class Solution(NamedTuple):
    """``deviance`` is −2 REML log-likelihood on the working scale, less constants; inf if unusable."""

    params: Array
    deviance: Array
    status: Array


def class_status(n_rows: Array, gram: Array) -> Array:
    """Whether each sample can fit every class, from its distinct rows (B, K) and Z'Z (B, K, p, p)."""
    eigenvalues = np.linalg.eigvalsh(gram)
    singular = np.any(eigenvalues[..., 0] <= RANK_TOLERANCE * eigenvalues[..., -1], axis=1)
    return np.select(
        [(n_rows <= gram.shape[-1]).any(axis=1), singular], [Status.CLASS_LOST, Status.COLUMN_LOST], Status.OK
    )
