"""The knots of the piecewise linear scale that joins the marker's values to the normal axis.

There is a knot at each cut point, and a few more in the two outermost bins. Each is stored as an offset from
a cut point. So the knots stay fixed in resampling, and the scale still follows each refit's cut points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from clusroc.aliases import Array
from clusroc.models.ranks.categories import MarkerCategories

# An outermost bin is long if the marker is skewed. It gets a knot wherever this share of it is left.
_TAIL_SHARES = 3.0 ** -np.arange(1, 9)
_LEAST_TAIL_ROWS = 3
# In SDs beyond the outermost cut point.
_TAIL_GRID = np.linspace(0, 3, 60) ** 2


class Knots(NamedTuple):
    """The borders of S stretches of the normal axis, and each one's range of the marker. See `RankScale`."""

    anchors: Array  # (..., S + 1) the cut point that each border is measured from
    offsets: Array  # (..., S + 1) from that cut point
    lows: Array  # (..., S)
    highs: Array  # (..., S)

    def take(self, markers: Array) -> "Knots":
        """Of stacked knots."""
        return Knots(*(field[markers] for field in self))

    def places(self, cuts: Array) -> Array:
        """The borders (B, S + 1) at cut points (B, C − 1), for stacked knots of B markers or of one."""
        places = np.take_along_axis(cuts, self.anchors, axis=1) + self.offsets
        return np.maximum.accumulate(places, axis=1)


def place_knots(categories: MarkerCategories, cuts: Array, means: Array, sds: Array) -> Knots:
    """The knots at the ``cuts`` (C − 1,), and those in the two outermost bins.

    ``means`` and ``sds`` (K,) describe each class on the normal axis, over all its covariates.
    """
    lows, highs = _category_ranges(categories)
    first_bin = slice(categories.starts[1])
    last_bin_reversed = slice(len(categories.distinct) - 1, categories.starts[-2] - 1, -1)
    low_values, low_offsets = _tail_knots(categories, first_bin, means - cuts[0], sds)
    high_values, high_offsets = _tail_knots(categories, last_bin_reversed, cuts[-1] - means, sds)
    # An outermost tie holds all of its tail.
    if categories.tied[0]:
        low_offsets[:] = np.inf
    if categories.tied[-1]:
        high_offsets[:] = np.inf
    first_cut = np.zeros(len(low_offsets), int)
    last_cut = np.full(len(high_offsets), len(cuts) - 1)
    return Knots(
        anchors=np.concatenate([first_cut, np.arange(len(cuts)), last_cut]),
        offsets=np.concatenate([-low_offsets, np.zeros(len(cuts)), high_offsets[::-1]]),
        lows=np.concatenate([lows[:1], low_values, lows[1:], high_values[::-1]]),
        highs=np.concatenate([low_values, highs[:-1], high_values[::-1], highs[-1:]]),
    )


def _category_ranges(categories: MarkerCategories) -> tuple[Array, Array]:
    """The lowest and the highest value of the marker that each category stands for, (C,) each.

    Two bins meet midway. Beside a tie a bin ends at its own values, as there may be a gap.
    """
    tied = categories.tied
    first = categories.starts[:-1]
    last = categories.starts[1:] - 1
    lows = categories.distinct[first]
    highs = categories.distinct[last]
    midpoints = highs[:-1] / 2 + lows[1:] / 2
    between_bins = ~tied[:-1] & ~tied[1:]

    # A value that repeats was rounded, and stands for half a step on either side.
    has_one_value = first == last
    half_step = (highs - lows) / np.maximum(last - first, 1) / 2
    half_step[has_one_value & ~tied] = np.inf
    reach_down = lows - np.where((categories.counts[first] > 1) | has_one_value, half_step, 0)
    reach_up = highs + np.where((categories.counts[last] > 1) | has_one_value, half_step, 0)

    lows[1:] = np.where(between_bins, midpoints, np.maximum(reach_down[1:], midpoints))
    highs[:-1] = np.where(between_bins, midpoints, np.minimum(reach_up[:-1], midpoints))
    lower_limit = categories.limits[0]
    if lows[0] == lower_limit and not tied[1]:  # the values above a limit of detection begin at it
        lows[1] = lower_limit
    return lows, highs


def _tail_knots(categories: MarkerCategories, tail: slice, means: Array, sds: Array) -> tuple[Array, Array]:
    """The marker's values at the knots inside an outermost bin, and distances from the bin's cut point.

    The distances are those of the bin's far end, and then of the knots. They match quantiles: beyond a knot
    lies the same share of the bin under the classes' normals as in the data.

    ``tail`` runs through the bin's distinct values from the far end inwards. ``means`` (K,) are measured
    inwards from the cut point.
    """
    values = categories.distinct[tail]
    masses = categories.masses[tail]
    share_beyond = masses.cumsum() / masses.sum()
    rows_beyond = categories.counts[tail].cumsum()
    last_beyond = np.unique(np.searchsorted(share_beyond, _TAIL_SHARES))
    last_beyond = last_beyond[
        (last_beyond < len(values) - 1) & (rows_beyond[last_beyond] >= _LEAST_TAIL_ROWS)
    ]
    knot_values = values[last_beyond] / 2 + values[last_beyond + 1] / 2
    log_shares = np.log(np.append(share_beyond[0] / 2, share_beyond[last_beyond]))

    distances = _TAIL_GRID * sds.max()
    log_tail = np.logaddexp.reduce(log_ndtr(-(distances[:, None] + means) / sds), axis=1)
    return knot_values, np.interp(-log_shares, log_tail[0] - log_tail, distances)


def without_ties(knots: Knots, cuts: Array) -> Knots:
    """A scale through the same borders that slopes across each tie, and goes on past an outermost one."""
    tied = knots.lows == knots.highs
    places = cuts[knots.anchors] + knots.offsets
    inner_values = np.where(tied[1:], knots.highs[:-1], knots.lows[1:])
    values = np.concatenate([knots.lows[:1], inner_values, knots.highs[-1:]])
    offsets = knots.offsets.copy()
    # The slope past an end is that over the next two stretches, or over one if there is no more.
    n_stretches = 2 if len(places) > 4 else 1
    for end, outwards in ((0, -1), (-1, 1)):
        if tied[end]:
            near = end - outwards
            far = near - outwards * n_stretches
            offsets[end] = outwards * (cuts[-1] - cuts[0])
            rise = values[far] - values[near]
            values[end] = values[near] + offsets[end] * rise / (places[far] - places[near])
    return Knots(knots.anchors, offsets, values[:-1], values[1:])


def stack(markers: Sequence[Knots]) -> Knots:
    """The knots of M markers, on a first axis."""
    n_stretches = max(len(knots.lows) for knots in markers)
    padded = [_padded(knots, n_stretches) for knots in markers]
    return Knots(*(np.array(field) for field in zip(*padded, strict=True)))


def _padded(knots: Knots, n_stretches: int) -> Knots:
    """Filled up, after the first stretch, with ties that have no width."""
    n_missing = n_stretches - len(knots.lows)

    def filled(field: Array, filler: float) -> Array:
        return np.concatenate([field[:1], np.full(n_missing, filler), field[1:]])

    return Knots(
        anchors=filled(knots.anchors, knots.anchors[1]),
        offsets=filled(knots.offsets, knots.offsets[1]),
        lows=filled(knots.lows, knots.highs[0]),
        highs=filled(knots.highs, knots.highs[0]),
    )
