"""A few design rows that stand in for many, where each row costs an integral in every refit."""

import heapq

import numpy as np

from clusroc.aliases import Array
from clusroc.models.interface import MarkerModel

# The variance, in the marker's SDs squared, that pooling may hide. SEs then move by under 1%.
_MOST_HIDDEN = 0.002
_REFIT_EFFECT = 0.1
_LEAST_CELLS, _LEAST_ROWS = 16, 100


def pooled(model: MarkerModel, matrix: Array, shares: Array) -> tuple[Array, Array] | None:
    """Fewer rows and their shares, for rows (m, p) with shares (groups, m). None if little would be saved.

    Rows with like normals are replaced by their mean. The model is linear in a row, so the error is of the
    second order.
    """
    from scipy.linalg import block_diag

    if len(matrix) <= _LEAST_ROWS:
        return None
    traits, rows, totals = _traits(model, matrix), [], []
    for own in shares:
        cells = _like_rows(traits, own)
        rows += [np.average(matrix[cell], axis=0, weights=own[cell]) for cell in cells]
        totals.append([own[cell].sum() for cell in cells])
    return (np.array(rows), block_diag(*totals)) if 2 * len(rows) < len(matrix) else None


def _traits(model: MarkerModel, matrix: Array) -> Array:
    """All that a row's accuracy depends on. A shift of every class matters only beside ties."""
    normals = model.normals(matrix)
    means, unit = normals.means[0], normals.sds[0].mean(axis=-1, keepdims=True)
    if not model.scale.ties.size:
        means = means - means.mean(axis=-1, keepdims=True)
    # A column without an effect has one in a refit.
    columns = _REFIT_EFFECT * matrix / np.where(np.ptp(matrix, axis=0), matrix.std(axis=0), np.inf)
    return np.column_stack([means / unit, np.broadcast_to(np.log(unit), (len(means), 1)), columns])


def _like_rows(traits: Array, shares: Array) -> list[Array]:
    """Keeps halving the cell that hides most, across its longest axis."""
    cells: list[tuple[float, int, Array, Array]] = []

    def add(cell: Array) -> float:
        own = shares[cell]
        centred = traits[cell] - own @ traits[cell] / own.sum()
        sizes, axes = np.linalg.eigh((centred.T * own) @ centred)
        above = centred @ axes[:, -1] > 0
        hidden = float(sizes.sum()) if 0 < above.sum() < len(cell) else 0.0
        heapq.heappush(cells, (-hidden, cell[0], cell, above))
        return hidden

    hidden = add(np.flatnonzero(shares))
    while cells[0][0] < 0 and (hidden > _MOST_HIDDEN or len(cells) < _LEAST_CELLS):
        less, _, cell, above = heapq.heappop(cells)
        hidden += less + add(cell[above]) + add(cell[~above])
    return [cell for _, _, cell, _ in cells]
