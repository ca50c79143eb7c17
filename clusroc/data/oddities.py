"""Data that can be fitted, but that are more likely a mistake or outside what the model describes."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.cells import common_unit, is_number
from clusroc.files.codes import coded_labels, likely_codes
from clusroc.files.marks import Marks
from clusroc.files.names import without_accents
from clusroc.messages import Call, Option, Term
from clusroc.wording import count, label_text, listing, rows

# With more of its values tied at the least one, a marker is not normal under any transformation.
PILED_SHARE = 0.5
# In robust SDs. Skewed markers seldom reach it, and a lost decimal mark usually does.
_FAR_OUT = 12
_LEAST_ROWS_FOR_A_SPREAD = 20
_SD_PER_MEDIAN_DEVIATION = 1.4826
_UMLAUTS_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "æ": "ae", "å": "aa"})
# A covariate may well have such a level, but those subjects share no class or cluster.
_NO_ANSWER = re.compile(
    r"\0([(\[]?(?:unk|unknown|unspecified|refused|declined|do(?:n't| not) know|no (?:data|answer|information)"
    r"|not (?:known|recorded|reported|stated|specified|available|applicable)"
    r"|(?:system |data )?missing(?: data| value)?)[)\]]?)(?=\0)",
    re.IGNORECASE,
)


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
            Call("clusroc.empirical"),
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


def numeric_codes(column: pd.Series, *, is_group: bool) -> list[Any]:
    """The values that look like a number which stands for 'missing'."""
    if column.dtype.kind in "iuf":
        return likely_codes(column.to_numpy(dtype=float, na_value=np.nan), ids=is_group)
    codes, labels = pd.factorize(column)
    return coded_labels(labels.tolist(), codes[codes >= 0])


def warn_of_codes(frame: pd.DataFrame, groups: Collection[Any], notes: Notes) -> None:
    """Entries that seem to stand for 'missing'. ``groups`` names the columns of classes and clusters."""
    kept = frame.attrs.get("keep_values", {})
    for name, column in frame.items():
        kind = pd.api.types.infer_dtype(column)
        if column.dtype.kind not in "iuf" and kind not in (
            "string",
            "categorical",
            "integer",
            "mixed-integer",
        ):
            continue
        marks = Marks(kept=kept.get(name, ()))
        suspects = numeric_codes(column, is_group=name in groups)
        texts = (
            [] if column.dtype.kind in "iuf" else [x for x in column.unique().tolist() if isinstance(x, str)]
        )
        if texts:
            words = marks.among_labels(joined := "\0".join(["", *texts, ""]))
            if name in groups:
                words.update(_NO_ANSWER.findall(joined))
            # Measurements that are stored as text are refused later, with a remedy of their own.
            if name in groups or not all(is_number(text) for text in texts if text not in words):
                suspects += sorted(words)
            if name not in groups and (unit := common_unit(texts)):
                notes.warn(
                    f"{name!r} has the unit {unit!r} after its numbers, so each value counts as a category. "
                    "Remove the unit to use it as a measurement."
                )
        if suspects := [value for value in suspects if label_text(value) not in marks.kept]:
            shown = list(map(label_text, suspects))
            notes.warn(
                f"{name!r} has {listing(shown)} ({rows(frame.index[column.isin(suspects)])}), which looks "
                "like a code for 'missing' but was analysed as data. If it is one, make it missing."
            )
