"""What a solver returns, and why a fit is unusable."""

from enum import IntEnum
from typing import NamedTuple

from clusroc.aliases import Array


class Status(IntEnum):
    OK = 0
    CLASS_LOST = 1
    COLUMN_LOST = 2
    NO_CLUSTER_INFORMATION = 3
    NO_RESIDUAL_VARIATION = 4
    NOT_CONVERGED = 5


REASONS = {
    Status.CLASS_LOST: "a class had too few rows",
    Status.COLUMN_LOST: "a design column was lost in a class",
    Status.NO_CLUSTER_INFORMATION: "the cluster variance was not identified",
    Status.NO_RESIDUAL_VARIATION: "a class had no residual variation",
    Status.NOT_CONVERGED: "the fit did not converge",
}


class Solution(NamedTuple):
    """``deviance`` is −2 REML log-likelihood on the working scale, less constants; inf if unusable."""

    params: Array
    deviance: Array
    status: Array
