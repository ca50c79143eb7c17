"""The rank model's scale: stretches of the normal axis, each matched with a range of the marker."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from clusroc.aliases import Array


@dataclass(frozen=True, eq=False)
class RankScale:
    """A piecewise linear `interface.Scale`, for B parameter vectors and S stretches.

    Stretch s runs from ``places[s]`` to ``places[s + 1]`` on the normal axis, and in a straight line from
    ``lows[s]`` to ``highs[s]`` on the marker's. It is a tie if those two are equal. The marker takes no value
    between one stretch and the next, and only a tie reaches to infinity.
    """

    places: Array  # (B, S + 1)
    lows: Array  # (B or 1, S) of sign * marker, so that they rise
    highs: Array
    sign: int

    @cached_property
    def ties(self) -> Array:
        """A stretch that is a tie for only some markers of a batch has no width for the others."""
        tied = self.lows == self.highs
        stretches = np.flatnonzero(tied.any(axis=0))
        bottoms = self.places[:, stretches]
        tops = np.where(tied[:, stretches], self.places[:, stretches + 1], bottoms)
        return np.stack([bottoms, tops], axis=-1)

    @property
    def ends(self) -> Array:
        """The ends of the data, or the inner border of an outermost tie."""
        outermost = self.places[:, [0, -1]]
        return np.where(np.isinf(outermost), self.places[:, [1, -2]], outermost)

    def to_normal(self, values: Array) -> Array:
        """A tie's value goes to its top. Past the data, the outermost stretch is extended."""
        return self._place(self.sign * values, "right")

    def to_normal_below(self, values: Array) -> Array:
        """A tie's value goes to its bottom."""
        return self._place(self.sign * values, "left")

    def to_marker(self, normal: Array) -> Array:
        """Never past the data. The border under a tie gives the value below it, as a threshold must."""
        stretch = _search_sorted(self.places[:, 1:-1], normal, "right")
        bottom, top, low, high = self._corners(stretch)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(np.isfinite(top - bottom), np.clip((normal - bottom) / (top - bottom), 0, 1), 0)
        is_under_tie = (low == high) & (normal == bottom)
        value_below = _look_up(self.highs, np.maximum(stretch - 1, 0))
        values = np.where(is_under_tie, value_below, low + share * (high - low))
        return np.where(np.isnan(normal) | np.isnan(bottom), np.nan, self.sign * values) + 0.0  # no −0

    def slopes(self, values: Array) -> Array:
        """Derivatives of the normal axis by the marker; 0 at a tie, and where the marker takes no value."""
        rising = self.sign * values
        bottom, top, low, high = self._corners(self._stretch_of(rising, "right"))
        is_on_slope = (low <= rising) & (rising <= high) & (low < high)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(is_on_slope, self.sign * (top - bottom) / (high - low), 0)

    def _place(self, rising: Array, side: Literal["left", "right"]) -> Array:
        """Of sign × marker. A tie's own value goes to that ``side`` of its stretch."""
        stretch = self._stretch_of(rising, side)
        bottom, top, low, high = self._corners(stretch)
        is_sloped = low < high
        is_last = stretch == self.lows.shape[1] - 1
        with np.errstate(invalid="ignore", divide="ignore"):
            on_line = bottom + (top - bottom) * (rising - low) / (high - low)
        is_past = rising >= high if side == "right" else rising > high
        on_border = np.where(is_past | is_sloped, top, bottom)
        places = np.where(is_sloped & ((rising < high) | is_last), on_line, on_border)
        return np.where(np.isnan(rising), np.nan, places)

    def _stretch_of(self, rising: Array, side: Literal["left", "right"]) -> Array:
        """The last stretch that begins below each value, or with "right" at it; else the first."""
        return np.maximum(_search_sorted(self.lows, rising, side) - 1, 0)

    def _corners(self, stretch: Array) -> tuple[Array, Array, Array, Array]:
        """Each stretch's bottom and top on the normal axis, and its low and high on the marker's."""
        return (
            _look_up(self.places, stretch),
            _look_up(self.places, stretch + 1),
            _look_up(self.lows, stretch),
            _look_up(self.highs, stretch),
        )


def _search_sorted(knots: Array, values: Array, side: Literal["left", "right"]) -> Array:
    """`numpy.searchsorted` for a batch: of values (B or 1, m, d) among knots (B or 1, S)."""
    if len(knots) == 1:
        return np.searchsorted(knots[0], values, side)
    precedes = np.less_equal if side == "right" else np.less
    return np.asarray(sum(precedes(knot[:, None, None], values).astype(np.int16) for knot in knots.T))


def _look_up(table: Array, stretch: Array) -> Array:
    """Entries of a table (B or 1, S) for stretches (B or 1, m, d)."""
    return np.asarray(table[np.arange(len(table))[:, None, None], stretch])
