"""The counted HUM without each unit in turn, exactly and without counting again.

Let N_v be the (K + 1) × (K + 1) matrix with the classes' shares at the marker value v just above its
diagonal. Entry (a, b) of exp(N_v) is the share of tuples from classes a to b − 1 that tie at v, with the
credit 1/(b − a)! of a split tie. Hence, over the sorted values,

    HUM = [exp(N_1) exp(N_2) ... exp(N_V)]_(0, K).

Deleting a unit changes only the factors at its own values, so all deletions together take one pass over the
rows. For a unit of one subject this is the usual update by its placement p: (n·HUM − p) / (n − 1).
"""

import numpy as np

from clusroc.aliases import Array


def hum_without_each_unit(
    classes: Array, marker: Array, units: Array, n_classes: int
) -> tuple[float, Array, Array]:
    """The HUM with ties split, and its jackknife replicates.

    Parameters
    ----------
    classes, units : (n,) integer codes from 0
    marker : (n,)
        It rises along the classes.

    Returns
    -------
    hum : float
    deleted : (U,) the distinct units, sorted
    replicates : (U,) the HUM without each; NaN where that leaves a class empty
    """
    distinct, ranks = np.unique(marker, return_inverse=True)
    class_sizes = np.bincount(classes, minlength=n_classes)
    counts = _count(ranks, classes, n_classes)
    products = _running_products(_tie_factors(counts / class_sizes))  # P_v: of the factors below value v
    total = products[-1]

    # A "step" is one unit at one value. They are sorted by unit, then by value.
    steps, step_of_row = np.unique(units.astype(np.int64) * len(distinct) + ranks, return_inverse=True)
    step_units, step_values = np.divmod(steps, len(distinct))
    removed = _count(step_of_row, classes, n_classes)
    starts = np.flatnonzero(np.diff(step_units, prepend=-1))

    # P_v exp(N_v less the unit) P_(v+1)⁻¹ swaps one factor of the whole product. Several swaps multiply.
    reduced = _tie_factors((counts[step_values] - removed) / class_sizes)
    swaps = products[step_values] @ reduced @ _inverse(products[step_values + 1])
    remaining_tuples = _first_rows_of_products(swaps, starts) @ total[:, -1]

    remaining_shares = 1 - np.add.reduceat(removed, starts) / class_sizes
    all_tuples = remaining_shares.prod(axis=1)
    replicates = remaining_tuples / np.where(all_tuples > 0, all_tuples, np.nan)
    return float(total[0, -1]), step_units[starts], replicates


def _count(groups: Array, classes: Array, n_classes: int) -> Array:
    """Rows by group and class."""
    n_cells = (groups.max() + 1) * n_classes
    return np.bincount(groups * n_classes + classes, minlength=n_cells).reshape(-1, n_classes)


def _tie_factors(shares: Array) -> Array:
    """exp(N) for each row of shares (V, K): entry (a, b) is shares_a ⋯ shares_(b−1) / (b − a)!."""
    size = shares.shape[1] + 1
    factors = np.zeros((len(shares), size, size))
    for first in range(size):
        factors[:, first, first] = 1
        for last in range(first + 1, size):
            factors[:, first, last] = factors[:, first, last - 1] * shares[:, last - 1] / (last - first)
    return factors


def _running_products(factors: Array) -> Array:
    """I, F_1, F_1 F_2 and so on, for upper triangular matrices with a unit diagonal.

    A column of the product grows by the earlier columns times the next factor, so it is a cumulative sum.
    """
    size = factors.shape[-1]
    products = np.tile(np.eye(size), (len(factors) + 1, 1, 1))
    for column in range(1, size):
        growth = np.einsum("vam,vm->va", products[:-1, :column, :column], factors[:, :column, column])
        products[1:, :column, column] = np.cumsum(growth, axis=0)
    return products


def _inverse(matrices: Array) -> Array:
    """By back substitution, for upper triangular matrices with a unit diagonal."""
    size = matrices.shape[-1]
    inverse = np.tile(np.eye(size), (len(matrices), 1, 1))
    for column in range(1, size):
        inverse[:, :column, column] = -np.einsum(
            "vam,vm->va", inverse[:, :column, :column], matrices[:, :column, column]
        )
    return inverse


def _first_rows_of_products(factors: Array, starts: Array) -> Array:
    """The first row of each run's product: as `_running_products`, but restarted at ``starts``."""
    size = factors.shape[-1]
    run_lengths = np.diff(starts, append=len(factors))
    before = np.zeros((len(factors), size))  # the row before each factor is applied
    rows = np.zeros((len(starts), size))
    before[:, 0] = rows[:, 0] = 1
    for column in range(1, size):
        growth = np.einsum("vm,vm->v", before[:, :column], factors[:, :column, column])
        earlier = np.cumsum(growth) - growth
        before[:, column] = earlier - np.repeat(earlier[starts], run_lengths)
        rows[:, column] = np.add.reduceat(growth, starts)
    return rows
