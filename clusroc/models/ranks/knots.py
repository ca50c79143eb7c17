"""How a marker's scale follows from the cut points. The knots stay fixed in resampling; the cuts do not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from clusroc.aliases import Array
from clusroc.models.ranks.categories import MarkerCategories

# An outermost bin is long if the marker is skewed. It gets a knot wherever this share of it is left.
_TAIL_SHARES = 3.0 ** -np.arange(1, 9)
_LEAST_TAIL_ROWS = 3
_TAIL_GRID = np.linspace(0, 3, 60) ** 2


class Knots(NamedTuple):
    """The border of each stretch lies at a fixed offset from one cut point. See `RankScale`."""

    anchors: Array  # (..., S + 1)
    offsets: Array  # (..., S + 1)
    lows: Array  # (..., S)
    highs: Array  # (..., S)

    def places(self, cuts: Array) -> Array:
        """(B, S + 1) from (B, cuts), for stacked knots of as many markers or of one."""
        return np.maximum.accumulate(np.take_along_axis(cuts, self.anchors, axis=1) + self.offsets, axis=1)


def place_knots(categories: MarkerCategories, cuts: Array, means: Array, sds: Array) -> Knots:
    """``means`` and ``sds`` (K,) describe each class on the normal axis, over all its covariates."""
    lows, highs = _ranges(categories)
    distinct, counts, masses, starts = categories[1:5]
    first, last = slice(starts[1]), slice(len(distinct) - 1, starts[-2] - 1, -1)
    low_values, low_offsets = _tail(distinct[first], counts[first], masses[first], means - cuts[0], sds)
    high_values, high_offsets = _tail(distinct[last], counts[last], masses[last], cuts[-1] - means, sds)
    if categories.tied[0]:
        low_offsets[:] = np.inf
    if categories.tied[-1]:
        high_offsets[:] = np.inf
    anchors = [
        np.zeros(len(low_offsets), int),
        np.arange(len(cuts)),
        np.full(len(high_offsets), len(cuts) - 1),
    ]
    return Knots(
        np.concatenate(anchors),
        np.concatenate([-low_offsets, np.zeros(len(cuts)), high_offsets[::-1]]),
        np.concatenate([lows[:1], low_values, lows[1:], high_values[::-1]]),
        np.concatenate([low_values, highs[:-1], high_values[::-1], highs[-1:]]),
    )


def _ranges(categories: MarkerCategories) -> tuple[Array, Array]:
    """Two bins meet midway. Beside a tie a bin ends at its own values, as there may be a gap."""
    distinct, counts, _, starts, tied, limits = categories[1:]
    first, last = starts[:-1], starts[1:] - 1
    lows, highs = distinct[first], distinct[last]
    middles, joined = highs[:-1] / 2 + lows[1:] / 2, ~tied[:-1] & ~tied[1:]
    # A value that repeats was rounded, and stands for half a step on either side.
    half_step = (highs - lows) / np.maximum(last - first, 1) / 2
    half_step[(first == last) & ~tied] = np.inf
    below = lows - np.where((counts[first] > 1) | (first == last), half_step, 0)
    above = highs + np.where((counts[last] > 1) | (first == last), half_step, 0)
    lows[1:] = np.where(joined, middles, np.maximum(below[1:], middles))
    highs[:-1] = np.where(joined, middles, np.minimum(above[:-1], middles))
    if lows[0] == limits[0] and not tied[1]:
        lows[1] = limits[0]
    return lows, highs


def _tail(values: Array, counts: Array, masses: Array, means: Array, sds: Array) -> tuple[Array, Array]:
    """Inner knots of a bin, and the distances from its cut point of its far end and of those knots.

    All run from the far end inwards, and so do the ``means``, which are measured from the cut point.
    """
    shares = masses.cumsum() / masses.sum()
    before = np.unique(np.searchsorted(shares, _TAIL_SHARES))
    before = before[(before < len(values) - 1) & (counts.cumsum()[before] >= _LEAST_TAIL_ROWS)]
    distances = _TAIL_GRID * sds.max()
    beyond = np.logaddexp.reduce(log_ndtr(-(distances[:, None] + means) / sds), axis=1)
    wanted = np.log(np.append(shares[0] / 2, shares[before]))
    return values[before] / 2 + values[before + 1] / 2, np.interp(-wanted, beyond[0] - beyond, distances)


def without_ties(knots: Knots, cuts: Array) -> Knots:
    """A scale through the same borders that slopes across each tie, and goes on past an outermost one."""
    tied, places = knots.lows == knots.highs, cuts[knots.anchors] + knots.offsets
    inner = np.where(tied[1:], knots.highs[:-1], knots.lows[1:])
    values, offsets = np.concatenate([knots.lows[:1], inner, knots.highs[-1:]]), knots.offsets.copy()
    reach = cuts[-1] - cuts[0]
    for end, near, far, outwards in ((0, 1, 3, -1), (-1, -2, -4, 1)):
        if tied[end]:
            far = far if len(places) > 4 else far + outwards
            offsets[end] = outwards * reach
            values[end] = values[near] + offsets[end] * (values[far] - values[near]) / (
                places[far] - places[near]
            )
    return Knots(knots.anchors, offsets, values[:-1], values[1:])


def stack(markers: Sequence[Knots]) -> Knots:
    """A marker with fewer stretches is filled up with ties that have no width."""
    size, filled = max(len(knots.lows) for knots in markers), []
    for anchors, offsets, lows, highs in markers:
        extra = size - len(lows)
        fills = (anchors[1], offsets[1], highs[0], highs[0])
        parts = zip((anchors, offsets, lows, highs), fills, strict=True)
        filled.append([np.concatenate([part[:1], np.full(extra, fill), part[1:]]) for part, fill in parts])
    return Knots(*map(np.array, zip(*filled, strict=True)))
