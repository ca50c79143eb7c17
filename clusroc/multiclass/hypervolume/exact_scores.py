"""How well each row of probabilities suits each class, in a form whose sums compare exactly.

The HUM compares sums of scores. In floating point, 0.1 + 0.2 differs from 0.3 while 1 + 1e-30 equals 1, so
neither ``==`` nor a tolerance finds the ties. Floats therefore decide only the clear comparisons, and integer
arithmetic decides the rest.
"""

import math
from functools import cached_property

import numpy as np

from clusroc.aliases import Array

DISTANCES = ("squared", "euclidean")
# Two float sums that are closer than this are compared again in integers. It is far above their rounding.
NEAR_TIE = 1e-13
_LARGEST_DENOMINATOR = 10**6
# A sum of numerators over this denominator still fits a 64-bit integer.
_LARGEST_COMMON_DENOMINATOR = 2**57
_FLOAT_BITS = 53


def sorted_distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """The distinct rows in sorted order, and which of them each row is.

    The order speeds up the counts' searches. This is several times faster than ``np.unique(axis=0)``.
    """
    order = np.lexsort(matrix.T)
    ordered = matrix[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    inverse = np.empty(len(matrix), dtype=np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse


def simple_denominators(values: Array) -> Array:
    """For each value, the denominator of the simple fraction whose nearest float it is; 0 if there is none.

    The candidates are the convergents of the value's continued fraction [a_0; a_1, a_2, ...], whose
    denominators follow q_n = a_n q_(n−1) + q_(n−2).
    """
    flat = values.ravel()
    denominators = np.zeros(flat.size, dtype=np.int64)
    unresolved = np.arange(flat.size)
    remainder = flat - np.floor(flat)
    previous = np.zeros(flat.size)
    current = np.ones(flat.size)
    while len(unresolved):
        nearest_fraction = np.rint(flat[unresolved] * current) / current
        matches = nearest_fraction == flat[unresolved]
        denominators[unresolved[matches]] = current[matches]
        with np.errstate(divide="ignore", over="ignore"):
            remainder, term = np.modf(1 / remainder)
            following = term * current + previous
        go_on = ~matches & (following <= _LARGEST_DENOMINATOR)
        unresolved = unresolved[go_on]
        remainder = remainder[go_on]
        previous = current[go_on]
        current = following[go_on]
    return denominators.reshape(values.shape)


class AssignmentScores:
    """A score s_k for each row of probabilities p and each class k. The best assignment has the highest sum.

    Let v_k be the unit vector of class k. For Euclidean distances, s_k = −‖p − v_k‖. For squared distances,
    s_k = p_k, because ‖p − v_k‖² = ‖p‖² + 1 − 2 p_k and only the last term depends on the assignment.

    A row's *lead* of class j over class k is s_j − s_k.

    ``floats`` holds the scores, (rows, classes). `integers` gives them all multiplied by one large number.
    """

    def __init__(self, probabilities: Array, distance: str) -> None:
        self._probabilities = probabilities
        self._is_euclidean = distance == "euclidean"
        self.n_classes = probabilities.shape[1]
        self.floats = probabilities
        if self._is_euclidean:
            distances = [np.linalg.norm(probabilities - corner, axis=1) for corner in np.eye(self.n_classes)]
            self.floats = -np.column_stack(distances)
        # Python's long integers are slow, so a row is converted only when a near tie needs it.
        self._long_integers = np.empty(probabilities.shape, dtype=object)
        self._is_converted = np.zeros(len(probabilities), dtype=bool)

    @property
    def tolerance(self) -> int:
        """Two sums of `integers` are tied if they differ by no more than this, a bound on their rounding."""
        if self._common_numerators is not None:
            return 0
        return 2 * self.n_classes * (self.n_classes + 1)

    def integers(self, rows: Array) -> Array:
        """The scores of some rows as integers, (*rows.shape, classes)."""
        if self._common_numerators is not None:
            return self._common_numerators[rows]
        for row in np.unique(rows[~self._is_converted[rows]]):
            self._long_integers[row] = self._fixed_point_scores(row)
            self._is_converted[row] = True
        return self._long_integers[rows]

    def integer_leads(self, rows: Array, first: int, second: int) -> Array:
        """s_first − s_second of some rows, as integers."""
        scores = self.integers(rows)
        return scores[:, first] - scores[:, second]

    def lead_ranks(self, first: int, second: int) -> Array:
        """The dense ranks, from 0, of s_first − s_second over all rows. Exact ties share a rank."""
        leads = self.floats[:, first] - self.floats[:, second]
        order = np.argsort(leads)
        rises = np.diff(leads[order]) > NEAR_TIE
        close_to_next = np.r_[~rises, False]
        close_to_previous = np.r_[False, ~rises]
        near_ties = np.flatnonzero(close_to_next | close_to_previous)
        if len(near_ties):
            exact_leads = self.integer_leads(order[near_ties], first, second)
            exact_order = np.argsort(exact_leads)
            order[near_ties] = order[near_ties][exact_order]
            rises[near_ties[:-1]] = np.diff(exact_leads[exact_order]) > self.tolerance
        ranks = np.empty(len(leads), dtype=np.intp)
        ranks[order] = np.r_[0, np.cumsum(rises)]
        return ranks

    @cached_property
    def _denominators(self) -> Array:
        return simple_denominators(self._probabilities)

    @cached_property
    def _common_numerators(self) -> Array | None:
        """The scores as numerators over their least common denominator, or None if that is too large.

        This is the fast case, which holds for rounded probabilities and for the vote shares of trees.
        """
        if self._is_euclidean or not self._denominators.all():
            return None
        common = 1
        for denominator in np.unique(self._denominators).tolist():
            common = math.lcm(common, denominator)
            if common > _LARGEST_COMMON_DENOMINATOR:
                return None
        numerators = np.rint(self._probabilities * self._denominators).astype(np.int64)
        return numerators * (common // self._denominators)

    @cached_property
    def _binary_places(self) -> int:
        """Enough places that two unequal sums of probabilities differ by far more than the `tolerance`."""
        smallest_exponent = int(np.frexp(self._probabilities)[1].min())
        places_of_floats = _FLOAT_BITS - smallest_exponent
        places_of_fractions = self.n_classes * _LARGEST_DENOMINATOR.bit_length()
        return 2 * (places_of_floats + places_of_fractions)

    def _fixed_point_scores(self, row: int) -> list[int]:
        """One row's scores times 2^places, rounded down."""
        one = 1 << self._binary_places
        scaled = []
        values = self._probabilities[row].tolist()
        for value, denominator in zip(values, self._denominators[row].tolist(), strict=True):
            if denominator:
                numerator = round(value * denominator)
            else:
                numerator, denominator = value.as_integer_ratio()
            scaled.append((numerator << self._binary_places) // denominator)
        if not self._is_euclidean:
            return scaled
        squared_norm = sum(value * value for value in scaled)
        return [-math.isqrt(squared_norm - 2 * one * value + one * one) for value in scaled]
