"""Data that can be fitted, but that are more likely a mistake or outside what the model describes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.names import without_accents
from clusroc.formulas.syntax import Side, is_bare_sum
from clusroc.messages import Call, Option, Term
from clusroc.wording import count, listing, rows

# With more of its values tied at the least one, a marker is not normal under any transformation.
PILED_SHARE = 0.5
# In robust SDs. Skewed markers seldom reach it, and a lost decimal mark usually does.
_FAR_OUT = 12
_LEAST_ROWS_FOR_A_SPREAD = 20
_SD_PER_MEDIAN_DEVIATION = 1.4826
_UMLAUTS_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "æ": "ae", "å": "aa"})


def share_at_minimum(markers: Array) -> Array:
    """(..., n) to (...), among the values that are not NaN."""
    at_minimum = markers == np.fmin.reduce(markers, axis=-1, keepdims=True)
    return at_minimum.sum(axis=-1) / np.maximum(np.sum(~np.isnan(markers), axis=-1), 1)


def far_out(markers: Array, classes: Array) -> Array:
    """Mask (..., n) of the values that are extremely far from the median of their class."""
    found = np.zeros(markers.shape, dtype=bool)
    for i in np.flatnonzero(np.bincount(classes) >= _LEAST_ROWS_FOR_A_SPREAD):
        own = markers[..., classes == i]
        distances = np.abs(own - np.median(own, axis=-1, keepdims=True))
        spread = _SD_PER_MEDIAN_DEVIATION * np.median(distances, axis=-1, keepdims=True)
        found[..., classes == i] = (distances > _FAR_OUT * spread) & (spread > 0)
    return found


def warn_of_odd_marker(
    marker: Array, classes: Array, index: pd.Index, name: str, boxcox: bool, notes: Notes
) -> None:
    if (share := share_at_minimum(marker)) > PILED_SHARE:
        notes.warn(
            f"{share:.0%} of the values of ",
            Term(name),
            f" equal its least, {marker.min():g}, which a normal model "
            "cannot describe. Check the results against ",
            Call("clusroc.empirical", command="the counted results"),
            ".",
        )
    elif not boxcox and (extreme := far_out(marker, classes)).any():
        notes.warn(
            Term(name),
            f" has {count(int(extreme.sum()), 'value')} far outside the rest of the class "
            f"({listing([f'{value:g}' for value in marker[extreme]], 5, quote=False)} in "
            f"{rows(index[extreme])}), which can distort every result. Check for a slip in typing, or use ",
            Option("boxcox", True),
            " for a skewed marker.",
        )


def warn_of_added_markers(side: Side, notes: Notes) -> None:
    """In other packages 'a + b ~ 1' asks for two markers, or for their best combination."""
    if is_bare_sum(side):
        notes.warn(
            Term(side.text),
            " adds the markers up, and their sum was analysed as one marker. To compare them, give each a "
            f"formula of its own. If you mean the sum, write I({side.text}).",
        )


def warn_of_lookalike_clusters(labels: Sequence[Any], column: Any, notes: Notes) -> None:
    spellings = defaultdict(list)
    for label in labels:
        if isinstance(label, str):
            text = label.strip().lstrip("0").casefold().replace("-", " ").replace("_", " ")
            spellings[plain := without_accents(text)].append(label)
            if (
                not text.isascii()
                and (spelled := without_accents(text.translate(_UMLAUTS_SPELLED_OUT))) != plain
            ):
                spellings[spelled].append(label)
    groups = dict.fromkeys(tuple(group) for group in spellings.values() if len(group) > 1)
    if alike := [" and ".join(map(repr, group)) for group in groups]:
        notes.warn(
            f"In {column!r}, labels that look alike count as different clusters: "
            f"{listing(alike, 3, quote=False)}. If they are one cluster, spell them the same."
        )
