"""How well each row of probabilities suits each class, in a form whose sums compare exactly.

HUM compares sums. In floating point, 0.1 + 0.2 and 0.3 differ and 1 + 1e-30 and 1 are equal, so neither
``==`` nor a tolerance finds the ties. Floats therefore decide only the clear cases, and integers the rest.
"""

import math
from functools import cached_property

import numpy as np

from clusroc.aliases import Array

DISTANCES = ("squared", "euclidean")
# Far above the rounding error of any sum of float scores. A smaller margin is decided in integers.
DOUBT = 1e-13
_MOST_DENOMINATOR = 10**6
_MOST_COMMON_DENOMINATOR = 2**57


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """The distinct rows, and which of them each row is. Several times faster than ``np.unique``."""
    order = np.lexsort(matrix.T)
    ordered = matrix[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    inverse = np.empty(len(matrix), dtype=np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse


def simple_denominators(values: Array) -> Array:
    """The denominator of the simple fraction that each value is the nearest float to, or 0 if none."""
    found = np.zeros(values.size, dtype=np.int64)
    open_, flat = np.arange(values.size), values.ravel()
    rest, previous, current = flat - np.floor(flat), np.zeros(values.size), np.ones(values.size)
    while len(open_):  # the convergents of each continued fraction
        hit = np.rint(flat[open_] * current) / current == flat[open_]
        found[open_[hit]] = current[hit]
        with np.errstate(divide="ignore", over="ignore"):
            rest, term = np.modf(1 / rest)
            previous, current = current, term * current + previous
        keep = ~hit & (current <= _MOST_DENOMINATOR)
        open_, rest, previous, current = open_[keep], rest[keep], previous[keep], current[keep]
    return found.reshape(values.shape)


class Scores:
    """Scores (rows, classes) whose sum is greatest for the assignment of least total distance.

    For squared distances the score is the probability itself, since the other terms of ‖p − v‖² are the
    same in every assignment. Two sums of ``exact`` scores are tied if they differ by ``slack`` or less.
    """

    def __init__(self, probabilities: Array, distance: str) -> None:
        self._probabilities = probabilities
        self._euclidean = distance == "euclidean"
        self.n_classes = probabilities.shape[1]
        self.approximate = probabilities
        if self._euclidean:
            corners = np.eye(self.n_classes)
            self.approximate = -np.column_stack([np.linalg.norm(probabilities - v, axis=1) for v in corners])
        self._known = np.zeros(len(probabilities), dtype=bool)
        self._wide = np.empty(probabilities.shape, dtype=object)

    @property
    def slack(self) -> int:
        """A bound on what rounding down to integers adds to the difference of two sums."""
        return 0 if self._narrow is not None else 2 * self.n_classes * (self.n_classes + 1)

    def exact(self, rows: Array) -> Array:
        """The scores of some rows as integers, (*rows.shape, classes)."""
        if self._narrow is not None:
            return self._narrow[rows]
        for row in np.unique(rows[~self._known[rows]]):
            self._wide[row] = self._wide_scores(row)
            self._known[row] = True
        return self._wide[rows]

    def exact_leads(self, rows: Array, first: int, second: int) -> Array:
        """By how much each row suits the first class better than the second."""
        exact = self.exact(rows)
        return exact[:, first] - exact[:, second]

    def lead_ranks(self, first: int, second: int) -> Array:
        """Dense ranks, from 0, of every row's lead of the first class over the second."""
        leads = self.approximate[:, first] - self.approximate[:, second]
        order = np.argsort(leads)
        rises = np.diff(leads[order]) > DOUBT
        doubtful = np.flatnonzero(np.r_[~rises, False] | np.r_[False, ~rises])
        if len(doubtful):
            exact = self.exact_leads(order[doubtful], first, second)
            resorted = np.argsort(exact)
            order[doubtful] = order[doubtful][resorted]
            rises[doubtful[:-1]] = np.diff(exact[resorted]) > self.slack
        ranks = np.empty(len(leads), dtype=np.intp)
        ranks[order] = np.r_[0, np.cumsum(rises)]
        return ranks

    @cached_property
    def _denominators(self) -> Array:
        return simple_denominators(self._probabilities)

    @cached_property
    def _narrow(self) -> Array | None:
        """Numerators over one denominator, if that fits 64 bits: fast for trees, votes and rounded values."""
        if self._euclidean or not self._denominators.all():
            return None
        common = 1
        for denominator in np.unique(self._denominators).tolist():
            if (common := math.lcm(common, denominator)) > _MOST_COMMON_DENOMINATOR:
                return None
        numerators = np.rint(self._probabilities * self._denominators).astype(np.int64)
        return numerators * (common // self._denominators)

    @cached_property
    def _bits(self) -> int:
        """Enough binary places that two unequal sums of the probabilities differ by far more than slack."""
        finest = 53 - int(np.frexp(self._probabilities)[1].min())
        return 2 * finest + 2 * self.n_classes * _MOST_DENOMINATOR.bit_length()

    def _wide_scores(self, row: int) -> list[int]:
        scaled = []
        for value, simple in zip(
            self._probabilities[row].tolist(), self._denominators[row].tolist(), strict=True
        ):
            numerator, denominator = (round(value * simple), simple) if simple else value.as_integer_ratio()
            scaled.append((numerator << self._bits) // denominator)
        if not self._euclidean:
            return scaled
        one, length = 1 << self._bits, sum(value * value for value in scaled)
        return [-math.isqrt(length - 2 * one * value + one * one) for value in scaled]
