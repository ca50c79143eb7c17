"""Why a fit is unusable, and the checks that can tell before solving."""

from enum import IntEnum

import numpy as np

from clusroc.aliases import Array
from clusroc.models.layout import Layout
from clusroc.models.mixed.sums import DesignSums

_RANK_TOLERANCE = 1e-9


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


def design_status(layout: Layout, design: DesignSums) -> Array:
    """Whether each weighting of the clusters leaves the model identified."""
    present = design.weights > 0
    too_few = (present @ layout.counts.T <= layout.width).any(axis=1)
    eigenvalues = np.linalg.eigvalsh(design.gram)
    singular = np.any(eigenvalues[..., 0] <= _RANK_TOLERANCE * eigenvalues[..., -1], axis=1)
    # What the design leaves of the cluster indicators; nothing, if it can mimic any cluster effect.
    gram = np.where(singular[:, None, None, None], np.eye(layout.width), design.gram)
    explained = np.einsum("bipq,ipc,iqc->bc", np.linalg.inv(gram), *[layout.design_sums] * 2, optimize=True)
    n_rows = design.sizes.sum(axis=1)
    confounded = n_rows - np.vecdot(design.weights, explained) <= _RANK_TOLERANCE * n_rows
    only_singles = ~(present & (layout.counts.sum(axis=0) > 1)).any(axis=1)
    return np.select(
        [too_few, singular, confounded | only_singles],
        [Status.CLASS_LOST, Status.COLUMN_LOST, Status.NO_CLUSTER_INFORMATION],
        Status.OK,
    )
