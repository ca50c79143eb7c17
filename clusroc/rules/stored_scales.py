"""A model's scale as JSON-ready data, and back. Its marker values are stored as they were measured."""

from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.formulas.expressions.stored import read_fields, read_list, read_number, read_numbers, require
from clusroc.models.interface import Scale
from clusroc.models.ranks.scale import RankScale
from clusroc.models.scales import BoxCoxScale, IdentityScale

_INFINITE = {"-inf": -np.inf, "inf": np.inf}
# More than any fit has. The search for thresholds grows with its square.
_MOST_STRETCHES = 300


def written_ends(values: Array) -> list[float | str]:
    """JSON has no infinite number."""
    return [value if np.isfinite(value) else str(value) for value in values.tolist()]


def read_ends(found: Any, where: str, least: int, most: int) -> Array:
    return np.array(
        [
            _INFINITE[one] if one in list(_INFINITE) else read_number(one, f"each of {where}")
            for one in read_list(found, where, least, most)
        ]
    )


def written_scale(scale: Scale) -> dict[str, Any]:
    match scale:
        case IdentityScale(centre, unit):
            return {"kind": "identity", "centre": centre.item(), "unit": abs(unit.item())}
        case BoxCoxScale(unit, power, _):
            return {"kind": "boxcox", "unit": unit.item(), "lambda": power.item()}
        case RankScale(places, lows, highs, sign):
            starts, ends = ((sign * values[0] + 0.0).tolist() for values in (lows, highs))
            return {"kind": "ranks", "places": written_ends(places[0]), "from": starts, "to": ends}
    raise NotImplementedError(f"A {type(scale).__name__} needs a new version of the format.")


def read_scale(found: Any, sign: int, n_grades: int) -> Scale:
    kind, kinds = found.get("kind") if type(found) is dict else None, ("identity", "boxcox", "ranks")
    require(kind in kinds, "the 'kind' of 'scale'", f"one of {kinds}", kind)
    require(kind == "ranks" or not n_grades, "the scale of grades", "'ranks'", kind)
    if kind == "ranks":
        return _read_ranks(found, sign, n_grades)
    _, unit, other = read_fields(
        found, "'scale'", "kind", "unit", "centre" if kind == "identity" else "lambda"
    )
    unit, other = (np.full((1, 1, 1), read_number(one, "each number of 'scale'")) for one in (unit, other))
    require(unit > 0, "the 'unit' of 'scale'", "above 0", unit.item())
    return IdentityScale(other, sign * unit) if kind == "identity" else BoxCoxScale(unit, other, sign)


def _read_ranks(found: Any, sign: int, n_grades: int) -> RankScale:
    _, places, starts, ends = read_fields(found, "'scale'", "kind", "places", "from", "to")
    size = len(places := read_ends(places, "'places'", 3, _MOST_STRETCHES + 1)) - 1
    lows, highs = (
        sign * np.array(read_numbers(own, "'from' and 'to'", size, size)) for own in (starts, ends)
    )
    edges, tied = np.column_stack([lows, highs]).ravel(), lows == highs
    bounded = np.isfinite(places[int(tied[0]) : size + 1 - int(tied[-1])]).all()
    rising = (places[:-1] <= places[1:]).all()
    require(
        rising and bounded, "'places'", "rising, and infinite only past an outermost tie", found["places"]
    )
    require((edges[:-1] <= edges[1:]).all(), "'from' and 'to'", "in the order of 'direction'", starts)
    among_grades = not n_grades or (tied.all() and np.isin(starts, range(n_grades)).all())
    require(among_grades, "'from' and 'to'", "equal, and positions among the grades", starts)
    return RankScale(places[None], lows[None], highs[None], sign)
