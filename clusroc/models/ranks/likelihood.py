"""The log-likelihood of the ordinal probit regression, with its exact derivatives, for a batch of vectors.

A vector holds the coefficients on the layout's basis, each class's log SD, the coefficients of the spread
and the cut points. The first class's intercept and log SD are 0, and left out.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from clusroc.accuracy.fractions import share_between
from clusroc.aliases import Array
from clusroc.limits import batch_slices

# Working arrays of this many numbers stay in the CPU's cache.
_BLOCK_VALUES = 2**18
# In SDs. The density there is 0 to every digit that counts, and is not yet slow to compute.
_FAR = 25.0


def split(params: Array, n_classes: int, width: int, n_spread: int) -> tuple[Array, Array, Array, Array]:
    """Coefficients (B, K, p), log SDs (B, K), the spread's coefficients (B, q) and the cut points."""
    zero, first_sd = np.zeros((len(params), 1)), n_classes * width - 1
    first_spread = first_sd + n_classes - 1
    return (
        np.hstack([zero, params[:, :first_sd]]).reshape(len(params), n_classes, width),
        np.hstack([zero, params[:, first_sd:first_spread]]),
        params[:, first_spread : first_spread + n_spread],
        params[:, first_spread + n_spread :],
    )


class Sums(NamedTuple):
    """Of minus the log-likelihood."""

    value: Array  # (R,)
    gradient: Array  # (R, D)
    hessian: Array  # (R, D, D)


@dataclass(frozen=True, eq=False)
class CategorisedRows:
    """Sums are quickest if rows of one class and category lie together."""

    classes: Array  # (n,)
    codes: Array  # (n,) categories
    features: Array  # (p + 1 + q, n): the basis for the mean; a 1 and the spread's basis for the log SD
    width: int  # p
    n_classes: int
    n_categories: int

    def take(self, rows: Array | slice) -> Self:
        return replace(
            self, classes=self.classes[rows], codes=self.codes[rows], features=self.features[:, rows]
        )

    @property
    def first_cut(self) -> int:
        return self.n_classes * (self.width + 1) + len(self.features) - self.width - 3

    @property
    def size(self) -> int:
        """D."""
        return self.first_cut + self.n_categories - 1

    @cached_property
    def cells(self) -> Array:
        return self.classes * self.n_categories + self.codes

    @property
    def batch_size(self) -> int:
        """How many vectors to take through all the rows at once."""
        return max(_BLOCK_VALUES // (len(self.codes) * (len(self.features) + 2) ** 2), 1)


def _slots(rows: CategorisedRows) -> Array:
    """(features + 2, cells): where in a vector each feature's coefficient and the two cut points are.

    D stands for a coefficient that is 0, and D + 1 and D + 2 for the cut points at −∞ and ∞.
    """
    size, first_sd = rows.size, rows.n_classes * rows.width - 1
    classes, codes = np.divmod(np.arange(rows.n_classes * rows.n_categories), rows.n_categories)
    slots = np.empty((len(rows.features) + 2, len(codes)), dtype=int)
    slots[: rows.width] = classes * rows.width + np.arange(rows.width)[:, None] - 1
    slots[rows.width] = first_sd + classes - 1
    slots[rows.width + 1 : -2] = np.arange(first_sd + rows.n_classes - 1, rows.first_cut)[:, None]
    slots[[0, rows.width], : rows.n_categories] = size
    cuts = np.concatenate([[size + 1], np.arange(rows.first_cut, size), [size + 2]])
    slots[-2], slots[-1] = cuts[codes], cuts[codes + 1]
    return slots


class RankLikelihood:
    """A row touches few parameters, so its derivatives are summed by cell and then put in their places."""

    def __init__(self, rows: CategorisedRows) -> None:
        self.rows, self._slots = rows, _slots(rows)
        kinds = np.repeat([0, 1, 2, 3], [rows.width, len(rows.features) - rows.width, 1, 1])
        self._kinds, self._pairs = kinds.tolist(), np.argwhere(np.tri(len(kinds))).tolist()
        # Of a matrix that has the Hessian's lower half, then the gradient as a row, then the value.
        side, (left, right) = rows.size + 4, np.transpose(self._pairs)
        last_row = np.vstack([self._slots, np.full_like(self._slots[0], side - 1)]) + (side - 1) * side
        self._targets = np.vstack([self._slots[left] * side + self._slots[right], last_row])

    def __call__(self, params: Array, weights: Array) -> Sums:
        """For vectors (R, D), each with its weights (R, n) on the rows."""
        total = np.zeros((len(params), (self.rows.size + 4) ** 2))
        for part in batch_slices(weights.shape[1], self._block(len(params))):
            cells = self.rows.cells[part]
            terms = self._terms(params, cells, self.rows.features[:, part], weights[:, part])
            starts = _run_starts(cells)
            self._add(
                total, np.add.reduceat(terms, starts, axis=-1), cells[starts], np.arange(len(params))[:, None]
            )
        return self._unpack(total)

    def by_owner(self, params: Array, chosen: Array, weights: Array, owners: Array, n_owners: int) -> Sums:
        """At one vector, a sum for each owner of the rows ``chosen``."""
        total = np.zeros((n_owners, (self.rows.size + 4) ** 2))
        for part in batch_slices(len(chosen), self._block(1)):
            cells, own = self.rows.cells[chosen[part]], owners[part]
            terms = self._terms(params[None], cells, self.rows.features[:, chosen[part]], weights[None, part])
            starts = _run_starts(cells + own * self._slots.shape[1])
            self._add(total, np.add.reduceat(terms, starts, axis=-1), cells[starts], own[starts])
        return self._unpack(total)

    def _block(self, n_vectors: int) -> int:
        return max(_BLOCK_VALUES // (n_vectors * len(self._targets)), 256)

    def _add(self, total: Array, sums: Array, cells: Array, members: Array) -> None:
        targets = self._targets[:, None, cells] + members * total.shape[1]
        np.add.at(total.reshape(-1), targets.ravel(), sums.ravel())

    def _unpack(self, total: Array) -> Sums:
        size = self.rows.size
        square = total.reshape(len(total), size + 4, size + 4)
        hessian = square[:, :size, :size] + square[:, :size, :size].mT
        hessian.reshape(len(total), -1)[:, :: size + 1] /= 2
        return Sums(square[:, -1, -1], square[:, -1, :size], hessian)

    def _terms(self, params: Array, cells: Array, features: Array, weights: Array) -> Array:
        """(targets, R, n)."""
        width, extended = self.rows.width, np.empty((len(params), self.rows.size + 3))
        extended[:, :-3], extended[:, -3:] = params, (0, -np.inf, np.inf)
        own = np.take(extended[:, self._slots], cells, axis=-1).swapaxes(0, 1)
        parts = own[:-2] * features[:, None]
        precision = np.exp(-parts[width:].sum(axis=0))
        lower, upper = np.clip((own[-2:] - parts[:width].sum(axis=0)) * precision, -_FAR, _FAR)
        value, first, second = _derivatives(lower, upper, precision, weights)
        factors = [*features[:width], None, *features[width + 1 :], None, None]
        terms = np.empty((len(self._targets), *weights.shape))
        entries = [(second[self._kinds[i]][self._kinds[j]], factors[i], factors[j]) for i, j in self._pairs]
        entries += [(first[kind], factor, None) for kind, factor in zip(self._kinds, factors, strict=True)]
        for term, (derivative, left, right) in zip(terms, [*entries, (value, None, None)], strict=True):
            factor = right if left is None else left if right is None else left * right
            term[:] = derivative if factor is None else derivative * factor
        return terms


def _run_starts(keys: Array) -> Array:
    return np.append(0, np.flatnonzero(keys[1:] != keys[:-1]) + 1)


def _derivatives(
    lower: Array, upper: Array, precision: Array, weights: Array
) -> tuple[Array, list[Array], list[list[Array]]]:
    """Minus the log of Φ(upper) − Φ(lower), and its derivatives by the mean, log SD and both cut points."""
    share = share_between(lower, upper)
    scaled = 1 / (np.sqrt(2 * np.pi) * np.maximum(share, 1e-150))
    by_lower, by_upper = np.exp(-0.5 * lower**2) * scaled, np.exp(-0.5 * upper**2) * -scaled
    lower_lower, upper_upper = by_lower * (by_lower - lower), by_upper * (by_upper - upper)
    across = by_lower * by_upper
    once, twice = weights * precision, weights * precision**2
    lower_sd = -(lower_lower * lower + across * upper + by_lower)
    upper_sd = -(upper_upper * upper + across * lower + by_upper)
    lower_mean, upper_mean = -twice * (lower_lower + across), -twice * (upper_upper + across)
    first = [
        -once * (by_lower + by_upper),
        -weights * (by_lower * lower + by_upper * upper),
        once * by_lower,
        once * by_upper,
    ]
    second = [
        [-(lower_mean + upper_mean)],
        [-once * (lower_sd + upper_sd), -weights * (lower_sd * lower + upper_sd * upper)],
        [lower_mean, once * lower_sd, twice * lower_lower],
        [upper_mean, once * upper_sd, twice * across, twice * upper_upper],
    ]
    return -weights * np.log(np.maximum(share, 1e-150)), first, second
