"""A model's scale as JSON-ready data, and back. Its marker values are stored as they were measured."""

from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.stored import read_fields, read_list, read_number, read_numbers, require
from clusroc.models.interface import Scale
from clusroc.models.ranks.scale import RankScale
from clusroc.models.scales import BoxCoxScale, IdentityScale

_KINDS = ("identity", "boxcox", "ranks")
_INFINITE = ("-inf", "inf")
# More than any fit has. The search for thresholds grows with its square.
_MOST_STRETCHES = 300


def written_ends(values: Array) -> list[float | str]:
    """Numbers that may be infinite, which JSON's may not."""
    return [value if np.isfinite(value) else str(value) for value in values.tolist()]


def read_ends(entry: Any, where: str, least: int, most: int) -> Array:
    """The reverse of `written_ends`."""
    items = read_list(entry, where, least, most)
    return np.array(
        [float(item) if item in _INFINITE else read_number(item, f"each of {where}") for item in items]
    )


def written_scale(scale: Scale) -> dict[str, Any]:
    match scale:
        case IdentityScale(centre, unit):
            return {"kind": "identity", "centre": centre.item(), "unit": abs(unit.item())}
        case BoxCoxScale(unit, power, _):
            return {"kind": "boxcox", "unit": unit.item(), "lambda": power.item()}
        case RankScale(places, lows, highs, sign):
            return {
                "kind": "ranks",
                "places": written_ends(places[0]),
                "from": (sign * lows[0] + 0.0).tolist(),  # adding 0 turns −0 into 0
                "to": (sign * highs[0] + 0.0).tolist(),
            }
    raise NotImplementedError(f"A {type(scale).__name__} needs a new version of the format.")


def read_scale(entry: Any, sign: int, n_grades: int) -> Scale:
    kind = entry.get("kind") if type(entry) is dict else None
    require(kind in _KINDS, "the 'kind' of 'scale'", f"one of {_KINDS}", kind)
    require(kind == "ranks" or not n_grades, "the scale of grades", "'ranks'", kind)
    if kind == "ranks":
        return _read_ranks(entry, sign, n_grades)
    read_fields(entry, "'scale'", "kind", "unit", "centre" if kind == "identity" else "lambda")
    unit = _parameter(entry["unit"])
    require(unit > 0, "the 'unit' of 'scale'", "above 0", unit.item())
    if kind == "identity":
        return IdentityScale(_parameter(entry["centre"]), sign * unit)
    return BoxCoxScale(unit, _parameter(entry["lambda"]), sign)


def _parameter(entry: Any) -> Array:
    """With the axes of a batch of one fit."""
    return np.full((1, 1, 1), read_number(entry, "each number of 'scale'"))


def _read_ranks(entry: Any, sign: int, n_grades: int) -> RankScale:
    """A *stretch* lies between two places. It is a tie if the marker is the same at both its ends."""
    read_fields(entry, "'scale'", "kind", "places", "from", "to")
    places = read_ends(entry["places"], "'places'", 3, _MOST_STRETCHES + 1)
    n_stretches = len(places) - 1
    lows = sign * np.array(read_numbers(entry["from"], "'from' and 'to'", n_stretches, n_stretches))
    highs = sign * np.array(read_numbers(entry["to"], "'from' and 'to'", n_stretches, n_stretches))
    is_tie = lows == highs

    may_be_infinite = np.zeros(len(places), dtype=bool)
    may_be_infinite[[0, -1]] = is_tie[[0, -1]]
    are_sound = (places[:-1] <= places[1:]).all() and (np.isfinite(places) | may_be_infinite).all()
    require(are_sound, "'places'", "rising, and infinite only past an outermost tie", entry["places"])
    edges = np.column_stack([lows, highs]).ravel()
    require((edges[:-1] <= edges[1:]).all(), "'from' and 'to'", "in the order of 'direction'", entry["from"])
    if n_grades:
        are_grades = is_tie.all() and np.isin(entry["from"], range(n_grades)).all()
        require(are_grades, "'from' and 'to'", "equal, and positions among the grades", entry["from"])
    return RankScale(places[None], lows[None], highs[None], sign)
