"""The rank model's scale: stretches of the normal axis, each matched with a range of the marker."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusroc.aliases import Array


@dataclass(frozen=True, eq=False)
class RankScale:
    """Plain data, for B parameter vectors and S stretches.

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
        tied = self.lows == self.highs
        stretches = np.flatnonzero(tied.any(axis=0))
        bottoms = self.places[:, stretches]
        return np.stack(
            [bottoms, np.where(tied[:, stretches], self.places[:, stretches + 1], bottoms)], axis=-1
        )

    @property
    def ends(self) -> Array:
        outer = self.places[:, [0, -1]]
        return np.where(np.isinf(outer), self.places[:, [1, -2]], outer)

    def to_normal(self, values: Array) -> Array:
        """A tie's value goes to its top. Past the data, the outermost stretch is extended."""
        return self._place(self.sign * values, "right")

    def to_normal_below(self, values: Array) -> Array:
        return self._place(self.sign * values, "left")

    def to_marker(self, normal: Array) -> Array:
        """Never past the data. The border under a tie gives the value below it, as a threshold must."""
        stretch = _position(self.places[:, 1:-1], normal, "right")
        bottom, top, low, high = self._stretches(stretch)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(np.isfinite(top - bottom), np.clip((normal - bottom) / (top - bottom), 0, 1), 0)
        beneath = _pick(self.highs, np.maximum(stretch - 1, 0))
        values = np.where((low == high) & (normal == bottom), beneath, low + share * (high - low))
        return np.where(np.isnan(normal) | np.isnan(bottom), np.nan, self.sign * values) + 0.0  # no −0

    def slopes(self, values: Array) -> Array:
        """0 at a tie, and where the marker takes no value."""
        rising = self.sign * values
        bottom, top, low, high = self._stretches(np.maximum(_position(self.lows, rising, "right") - 1, 0))
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(
                (low <= rising) & (rising <= high) & (low < high),
                self.sign * (top - bottom) / (high - low),
                0,
            )

    def _place(self, rising: Array, side: str) -> Array:
        stretch = np.maximum(_position(self.lows, rising, side) - 1, 0)
        bottom, top, low, high = self._stretches(stretch)
        passed = rising >= high if side == "right" else rising > high
        with np.errstate(invalid="ignore", divide="ignore"):
            along = bottom + (top - bottom) * (rising - low) / (high - low)
        sloped = (low < high) & ((rising < high) | (stretch == self.lows.shape[1] - 1))
        flat = np.where(passed | (low < high), top, bottom)
        return np.where(np.isnan(rising), np.nan, np.where(sloped, along, flat))

    def _stretches(self, stretch: Array) -> tuple[Array, Array, Array, Array]:
        return (
            _pick(self.places, stretch),
            _pick(self.places, stretch + 1),
            _pick(self.lows, stretch),
            _pick(self.highs, stretch),
        )


def _position(knots: Array, values: Array, side: str) -> Array:
    """As ``searchsorted``, of values (B or 1, m, d) among knots (B or 1, S)."""
    if len(knots) == 1:
        return np.searchsorted(knots[0], values, "right" if side == "right" else "left")
    passes = np.less_equal if side == "right" else np.less
    return np.asarray(sum(passes(knot[:, None, None], values).astype(np.int16) for knot in knots.T))


def _pick(table: Array, stretch: Array) -> Array:
    return np.asarray(table[np.arange(len(table))[:, None, None], stretch])
