"""What a solver returns, and why a fit is unusable."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array

# A matrix counts as singular if its least eigenvalue is under this share of its greatest.
RANK_TOLERANCE = 1e-9


class Status(IntEnum):
    """Whether a fit is usable, and if not, why. `REASONS` has the words for each failure."""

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
    """A batch of fits."""

    params: Array  # (B, D); NaN if unusable
    deviance: Array  # (B,) −2 log-likelihood of the working values, less constants; inf if unusable
    status: Array  # (B,)

    @classmethod
    def where_usable(cls, params: Array, deviance: Array, status: Array) -> "Solution":
        """With the numbers of failed fits blanked."""
        usable = status == Status.OK
        return cls(np.where(usable[:, None], params, np.nan), np.where(usable, deviance, np.inf), status)

    @classmethod
    def joined(cls, batches: Iterable["Solution"]) -> "Solution":
        params, deviance, status = zip(*batches, strict=True)
        return cls(np.concatenate(params), np.concatenate(deviance), np.concatenate(status))

    def take(self, members: Array) -> "Solution":
        return Solution(self.params[members], self.deviance[members], self.status[members])

    def put(self, members: Array, fits: "Solution") -> None:
        """Overwrite some members in place."""
        self.params[members] = fits.params
        self.deviance[members] = fits.deviance
        self.status[members] = fits.status


def class_status(n_rows: Array, gram: Array) -> Array:
    """Whether each sample can fit a regression in every class, (B,).

    A class needs more distinct rows ``n_rows`` (B, K) than columns, and a regular Z'Z, ``gram`` (B, K, p, p).
    """
    too_few_rows = (n_rows <= gram.shape[-1]).any(axis=1)
    eigenvalues = np.linalg.eigvalsh(gram)
    singular = np.any(eigenvalues[..., 0] <= RANK_TOLERANCE * eigenvalues[..., -1], axis=1)
    return np.select([too_few_rows, singular], [Status.CLASS_LOST, Status.COLUMN_LOST], Status.OK)
