"""Minus the log-likelihood of the ordinal probit regression, with its exact derivatives.

A row in category m, with the mean μ and the SD s, adds

    −weight × log(Φ(u) − Φ(l)),    l = (c_(m−1) − μ)/s,    u = (c_m − μ)/s.

So it depends on the parameters through four *predictors*: μ, log s and its two cut points. Its derivatives
are taken by those, multiplied by its features, summed over its *cell* (its class and category), and only
then put in their places in the gradient and the Hessian. The cost is thus free of the number of categories.

A parameter vector holds the coefficients on the layout's basis, each class's log SD, the coefficients of the
spread and the cut points. The first class's intercept and log SD are 0, and left out. Shapes use R vectors of
length D, n rows, K classes, C categories, and F = p + 1 + q features.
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
_LEAST_PROBABILITY = 1e-150
_MEAN, _LOG_SD, _LOWER_CUT, _UPPER_CUT = range(4)
# A vector is extended by these constants, so that every row can look its parameters up alike.
_CONSTANTS = (0, -np.inf, np.inf)


class RankParameters(NamedTuple):
    """A vector's parts: the β_i, the classes' log SDs γ_i, the spread's δ and the cut points."""

    coefficients: Array  # (R, K, p)
    log_sds: Array  # (R, K)
    spread: Array  # (R, q)
    cuts: Array  # (R, C − 1)

    @classmethod
    def unpack(cls, params: Array, n_classes: int, width: int, n_spread: int) -> "RankParameters":
        """From vectors (R, D), with the first class's zeros put back."""
        zero = np.zeros((len(params), 1))
        first_sd = n_classes * width - 1
        first_spread = first_sd + n_classes - 1
        first_cut = first_spread + n_spread
        return cls(
            coefficients=np.hstack([zero, params[:, :first_sd]]).reshape(len(params), n_classes, width),
            log_sds=np.hstack([zero, params[:, first_sd:first_spread]]),
            spread=params[:, first_spread:first_cut],
            cuts=params[:, first_cut:],
        )


class NegativeLogLikelihood(NamedTuple):
    """Its value and exact derivatives, for each vector or each group of rows."""

    value: Array  # (R,)
    gradient: Array  # (R, D)
    hessian: Array  # (R, D, D)


@dataclass(frozen=True, eq=False)
class CategorisedRows:
    """The data of the regression. Sums are quickest if the rows of a cell lie together."""

    classes: Array  # (n,)
    codes: Array  # (n,) categories
    features: Array  # (F, n): the basis for the mean; a 1 and the spread's basis for the log SD
    width: int  # p
    n_classes: int
    n_categories: int

    def take(self, rows: Array | slice) -> Self:
        return replace(
            self, classes=self.classes[rows], codes=self.codes[rows], features=self.features[:, rows]
        )

    @property
    def mean_basis(self) -> Array:
        return self.features[: self.width]

    @property
    def spread_basis(self) -> Array:
        return self.features[self.width + 1 :]

    @property
    def first_cut(self) -> int:
        """Where the cut points begin in a vector."""
        return (self.n_classes * self.width - 1) + (self.n_classes - 1) + len(self.spread_basis)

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


class RankLikelihood:
    """A row has F + 2 *inputs*: its features' coefficients, and its two cut points.

    Its *terms* are the second derivative by each pair of inputs, the first by each input, and the value. They
    are added into one square table, which has the Hessian's lower half, and in its last row the gradient and
    then the value. The entries of the three constants are ignored.
    """

    def __init__(self, rows: CategorisedRows) -> None:
        self.rows = rows
        self._positions = _input_positions(rows)
        self._side = rows.size + len(_CONSTANTS) + 1
        n_sd_features = len(rows.features) - rows.width
        self._predictors = [_MEAN] * rows.width + [_LOG_SD] * n_sd_features + [_LOWER_CUT, _UPPER_CUT]
        later, earlier = np.tril_indices(len(self._predictors))
        self._input_pairs = list(zip(later.tolist(), earlier.tolist(), strict=True))

        # (terms, cells): where each term goes in the flattened table.
        in_hessian = self._positions[later] * self._side + self._positions[earlier]
        in_gradient = (self._side - 1) * self._side + self._positions
        in_corner = np.full_like(self._positions[0], self._side**2 - 1)
        self._targets = np.vstack([in_hessian, in_gradient, in_corner])

    def __call__(self, params: Array, weights: Array) -> NegativeLogLikelihood:
        """For vectors (R, D), each with its weights (R, n) on the rows."""
        tables = np.zeros((len(params), self._side**2))
        vectors = np.arange(len(params))[:, None]
        for block in self._blocks(weights.shape[1], len(params)):
            cells = self.rows.cells[block]
            terms = self._terms(params, cells, self.rows.features[:, block], weights[:, block])
            starts = _run_starts(cells)
            self._add(tables, np.add.reduceat(terms, starts, axis=-1), cells[starts], vectors)
        return self._read(tables)

    def by_group(
        self, params: Array, chosen: Array, weights: Array, groups: Array, n_groups: int
    ) -> NegativeLogLikelihood:
        """Each group's part at one vector. ``weights`` and ``groups`` are of the rows ``chosen``."""
        tables = np.zeros((n_groups, self._side**2))
        n_cells = self._positions.shape[1]
        for block in self._blocks(len(chosen), 1):
            cells = self.rows.cells[chosen[block]]
            terms = self._terms(
                params[None], cells, self.rows.features[:, chosen[block]], weights[None, block]
            )
            starts = _run_starts(cells + groups[block] * n_cells)
            self._add(tables, np.add.reduceat(terms, starts, axis=-1), cells[starts], groups[block][starts])
        return self._read(tables)

    def _blocks(self, n_rows: int, n_vectors: int) -> list[slice]:
        return batch_slices(n_rows, max(_BLOCK_VALUES // (n_vectors * len(self._targets)), 256))

    def _add(self, tables: Array, sums: Array, cells: Array, table_numbers: Array) -> None:
        """Add the terms' sums over runs of rows to the flattened ``tables``, each in its cell's places."""
        targets = self._targets[:, None, cells] + table_numbers * tables.shape[1]
        np.add.at(tables.reshape(-1), targets.ravel(), sums.ravel())

    def _read(self, tables: Array) -> NegativeLogLikelihood:
        """The value, the gradient and the whole Hessian from the flattened tables."""
        size = self.rows.size
        squares = tables.reshape(len(tables), self._side, self._side)
        half = squares[:, :size, :size]
        hessian = half + half.mT
        diagonal = hessian.reshape(len(tables), -1)[:, :: size + 1]
        diagonal /= 2
        return NegativeLogLikelihood(squares[:, -1, -1], squares[:, -1, :size], hessian)

    def _terms(self, params: Array, cells: Array, features: Array, weights: Array) -> Array:
        """Each row's second derivatives by pairs of inputs, first derivatives and value: (terms, R, n)."""
        width = self.rows.width
        extended = np.empty((len(params), self.rows.size + len(_CONSTANTS)))
        extended[:, : self.rows.size] = params
        extended[:, self.rows.size :] = _CONSTANTS
        inputs = np.take(extended[:, self._positions], cells, axis=-1).swapaxes(0, 1)  # (F + 2, R, n)
        effects = inputs[:-2] * features[:, None]
        mean = effects[:width].sum(axis=0)
        inverse_sd = np.exp(-effects[width:].sum(axis=0))
        lower, upper = np.clip((inputs[-2:] - mean) * inverse_sd, -_FAR, _FAR)
        value, first, second = _by_predictors(lower, upper, inverse_sd, weights)

        # The chain rule multiplies by each input's feature. None stands for a 1, and spares a product.
        factors = [*features[:width], None, *features[width + 1 :], None, None]
        terms = np.empty((len(self._targets), *weights.shape))
        for term, (i, j) in enumerate(self._input_pairs):
            by_both = second[self._predictors[i]][self._predictors[j]]
            terms[term] = _product(by_both, _product(factors[i], factors[j]))
        for i, predictor in enumerate(self._predictors):
            terms[len(self._input_pairs) + i] = _product(first[predictor], factors[i])
        terms[-1] = value
        return terms


def _input_positions(rows: CategorisedRows) -> Array:
    """(F + 2, cells): where each of a cell's inputs stands in a vector that is extended by `_CONSTANTS`."""
    width = rows.width
    zero, minus_infinity, infinity = range(rows.size, rows.size + len(_CONSTANTS))
    first_sd = rows.n_classes * width - 1
    first_spread = first_sd + rows.n_classes - 1
    classes, codes = np.divmod(np.arange(rows.n_classes * rows.n_categories), rows.n_categories)
    positions = np.empty((len(rows.features) + 2, len(codes)), dtype=int)
    positions[:width] = classes * width + np.arange(width)[:, None] - 1
    positions[width] = first_sd + classes - 1
    positions[width + 1 : -2] = np.arange(first_spread, rows.first_cut)[:, None]
    positions[[0, width], : rows.n_categories] = zero  # the first class's intercept and log SD
    cuts = np.concatenate([[minus_infinity], np.arange(rows.first_cut, rows.size), [infinity]])
    positions[-2] = cuts[codes]
    positions[-1] = cuts[codes + 1]
    return positions


def _product(left: Array | None, right: Array | None) -> Array | None:
    if left is None:
        return right
    return left if right is None else left * right


def _run_starts(keys: Array) -> Array:
    """Where each run of equal keys begins."""
    return np.append(0, np.flatnonzero(keys[1:] != keys[:-1]) + 1)


def _by_predictors(
    lower: Array, upper: Array, inverse_sd: Array, weights: Array
) -> tuple[Array, list[Array], list[list[Array]]]:
    """Each row's weighted f = −log P, its four first derivatives, and the lower triangle of the second.

    With P = Φ(u) − Φ(l), the derivatives by l and u are

        f_l = φ(l)/P,    f_u = −φ(u)/P,    f_ll = f_l (f_l − l),    f_uu = f_u (f_u − u),    f_lu = f_l f_u.

    The chain rule then uses ∂l/∂μ = −1/s, ∂l/∂log s = −l and ∂l/∂c = 1/s, and likewise for u.
    """
    probability = np.maximum(share_between(lower, upper), _LEAST_PROBABILITY)
    normaliser = 1 / (np.sqrt(2 * np.pi) * probability)
    f_l = np.exp(-0.5 * lower**2) * normaliser
    f_u = np.exp(-0.5 * upper**2) * -normaliser
    f_ll = f_l * (f_l - lower)
    f_uu = f_u * (f_u - upper)
    f_lu = f_l * f_u

    over_sd = weights * inverse_sd
    over_variance = weights * inverse_sd**2
    first = [-over_sd * (f_l + f_u), -weights * (f_l * lower + f_u * upper), over_sd * f_l, over_sd * f_u]

    # By a cut point and the mean; and by a cut point and log s, before the factor weight/s.
    lower_mean = -over_variance * (f_ll + f_lu)
    upper_mean = -over_variance * (f_uu + f_lu)
    lower_log_sd = -(f_ll * lower + f_lu * upper + f_l)
    upper_log_sd = -(f_uu * upper + f_lu * lower + f_u)
    second = [
        [-(lower_mean + upper_mean)],
        [-over_sd * (lower_log_sd + upper_log_sd), -weights * (lower_log_sd * lower + upper_log_sd * upper)],
        [lower_mean, over_sd * lower_log_sd, over_variance * f_ll],
        [upper_mean, over_sd * upper_log_sd, over_variance * f_lu, over_variance * f_uu],
    ]
    return -weights * np.log(probability), first, second
