"""A few design rows that stand in for a study's many, so that each refit costs little.

Rows with like class distributions form a *pool*, and are replaced by their weighted mean. The model is linear
in a row, so the error is of the second order: it goes with the variance within the pools, which they *hide*.
The pools come from principal direction divisive partitioning of the rows' `_traits`.

Estimates never use the pools. Only the change in a refit does:

    replicate = exact(fit) + pooled(refit) − pooled(fit)

A *group* is a set of subjects to average over, such as one sex. A row's *share* is its weight in that
average, so a group's shares add up to 1. Shapes use n subjects, m design rows and p design columns.
"""

import heapq
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.models.interface import MarkerModel
from clusroc.variables.labels import distinct_rows

# The variance, in the marker's SDs squared, that pooling may hide. SEs then move by under 1%.
# A rate at a threshold changes faster along the covariates than the HUM does.
_MOST_HIDDEN_FOR_HUM = 0.002
_MOST_HIDDEN_FOR_RATES = 0.0005
# How far, in the marker's SDs, a refit may move the effect of one SD of a column.
_REFIT_EFFECT = 0.1
_LEAST_POOLS = 16
_MOST_POOLS = 256


class _Pool(NamedTuple):
    """Some design rows, and how to halve them. Ordered so that a heap gives the widest pool."""

    minus_variance: float  # 0 if the pool cannot be halved
    first_row: int  # settles equal variances, so that arrays are never compared
    rows: Array
    in_upper_half: Array


def pooled(model: MarkerModel, matrix: Array, shares: Array) -> tuple[Array, Array]:
    """For the HUM: the pools' rows (pools, p) and shares (groups, pools), from (m, p) and (groups, m).

    If pooling would save nothing, the arguments come back as they are.
    """
    traits = _traits(model, matrix, level_matters=bool(model.scale.ties.size))
    pools = []
    for group, group_shares in enumerate(shares):
        pools += [(group, rows) for rows in _like_rows(traits, group_shares, _MOST_HIDDEN_FOR_HUM)]
    if len(pools) >= len(matrix):
        return matrix, shares
    mean_rows = np.empty((len(pools), matrix.shape[1]))
    pool_shares = np.zeros((len(shares), len(pools)))
    for number, (group, rows) in enumerate(pools):
        mean_rows[number] = np.average(matrix[rows], axis=0, weights=shares[group, rows])
        pool_shares[group, number] = shares[group, rows].sum()
    return mean_rows, pool_shares


def pool_subjects(
    model: MarkerModel, study: FormulaStudy, groups: Array | None = None
) -> tuple[Array, Array]:
    """For measures at thresholds: the pools' design rows (pools, p), and each subject's pool (n,).

    No pool mixes the ``groups`` (n,), which are codes from 0.
    """
    groups = np.zeros(study.n_rows, dtype=int) if groups is None else groups
    matrix, position = distinct_rows(study.matrix)
    traits = _traits(model, matrix, level_matters=True)
    # Each class counts alike, so that a rare one is placed as finely as a common one.
    weights = study.relative_weights / study.class_totals[study.classes]
    mean_rows: list[Array] = []
    subject_pools = np.empty(study.n_rows, dtype=int)
    for group in range(groups.max() + 1):
        members = groups == group
        shares = np.bincount(position[members], weights[members], len(matrix)) / weights[members].sum()
        row_pools = np.empty(len(matrix), dtype=int)
        for rows in _like_rows(traits, shares, _MOST_HIDDEN_FOR_RATES):
            row_pools[rows] = len(mean_rows)
            mean_rows.append(np.average(matrix[rows], axis=0, weights=shares[rows]))
        subject_pools[members] = row_pools[position[members]]
    return np.array(mean_rows), subject_pools


def _traits(model: MarkerModel, matrix: Array, *, level_matters: bool) -> Array:
    """(m, K + 1 + p): all that a row's measures depend on, in units of the marker's SD.

    The columns are the K class means, the log SD, and the standardised design times `_REFIT_EFFECT`. The
    *level* is the mean of the class means. It matters only beside something that stays where it is: a fixed
    threshold, or a value that many subjects share, such as a limit of detection.
    """
    normals = model.normals(matrix)
    means = normals.means[0]
    mean_sd = normals.sds[0].mean(axis=-1, keepdims=True)
    if not level_matters:
        means = means - means.mean(axis=-1, keepdims=True)
    log_sd = np.broadcast_to(np.log(mean_sd), (len(means), 1))
    # The design counts too, as a covariate with no effect in the full fit has some in a refit.
    column_sds = np.where(np.ptp(matrix, axis=0), matrix.std(axis=0), np.inf)
    return np.column_stack([means / mean_sd, log_sd, _REFIT_EFFECT * matrix / column_sds])


def _like_rows(traits: Array, shares: Array, most_hidden: float) -> list[Array]:
    """Each pool's row numbers. The widest pool is halved until all together hide at most ``most_hidden``."""
    pools = [_pool(traits, shares, np.flatnonzero(shares))]
    hidden = -pools[0].minus_variance
    while pools[0].minus_variance < 0 and len(pools) < _MOST_POOLS:
        if hidden <= most_hidden and len(pools) >= _LEAST_POOLS:
            break
        widest = heapq.heappop(pools)
        hidden += widest.minus_variance
        for rows in (widest.rows[widest.in_upper_half], widest.rows[~widest.in_upper_half]):
            half = _pool(traits, shares, rows)
            heapq.heappush(pools, half)
            hidden -= half.minus_variance
    return [pool.rows for pool in pools]


def _pool(traits: Array, shares: Array, rows: Array) -> _Pool:
    """The rows' variance, Σ share × ‖traits − mean‖², and their split by the first principal component."""
    weights = shares[rows]
    centred = traits[rows] - weights @ traits[rows] / weights.sum()
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    in_upper_half = centred @ axes[:, -1] > 0
    can_split = 0 < in_upper_half.sum() < len(rows)
    return _Pool(-float(variances.sum()) if can_split else 0.0, int(rows[0]), rows, in_upper_half)
