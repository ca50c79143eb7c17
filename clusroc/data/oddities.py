"""Data that can be fitted, but that are more likely a mistake or outside what the model describes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.checks.labels import warn_of_two_spellings
from clusroc.files.checks.rows import warn_of_odd_rows
from clusroc.files.names import without_accents
from clusroc.formulas.syntax import Side, is_bare_sum
from clusroc.messages import Call, Option, Term
from clusroc.wording import count, listing, rows

# With more of its values tied at the least one, a marker is not normal under any transformation.
PILED_SHARE = 0.5
# In robust SDs. Skewed markers seldom reach it, and a lost decimal mark usually does.
_FAR_OUT = 12
_LEAST_ROWS_FOR_AN_SD = 20
_SD_PER_MEDIAN_DEVIATION = 1.4826
_MOST_COLUMNS_COMPARED = 100
_UMLAUTS_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "æ": "ae", "å": "aa"})


def share_at_minimum(markers: Array) -> Array:
    """The share of each marker's values, NaN apart, that equal its least: markers (..., n) give (...)."""
    at_minimum = markers == np.fmin.reduce(markers, axis=-1, keepdims=True)
    n_values = np.sum(~np.isnan(markers), axis=-1)
    return at_minimum.sum(axis=-1) / np.maximum(n_values, 1)


def far_out(markers: Array, classes: Array) -> Array:
    """A mask (..., n) of gross outliers by Hampel's rule: |y - median| > 12 * 1.4826 * MAD, within a class.

    MAD is the median absolute deviation from the median, and 1.4826 MAD estimates a normal SD.
    """
    is_outlier = np.zeros(markers.shape, dtype=bool)
    for code in np.flatnonzero(np.bincount(classes) >= _LEAST_ROWS_FOR_AN_SD):
        in_class = classes == code
        values = markers.compress(in_class, axis=-1)
        deviations = np.abs(values - _median(values))
        robust_sd = _SD_PER_MEDIAN_DEVIATION * _median(deviations)
        is_far = deviations > np.where(robust_sd > 0, _FAR_OUT * robust_sd, np.inf)
        if is_far.any():
            is_outlier[..., in_class] = is_far
    return is_outlier


def _median(values: Array) -> Array:
    """Of finite values (..., n), as (..., 1). NumPy sorts several times faster than it finds a median."""
    n_values = values.shape[-1]
    middle = np.sort(values)[..., (n_values - 1) // 2 : n_values // 2 + 1]
    return np.asarray(middle.mean(axis=-1, keepdims=True))


def warn_of_odd_marker(
    marker: Array, classes: Array, index: pd.Index, name: str, boxcox: bool, notes: Notes
) -> None:
    """Warn of what a normal model cannot describe: a pile of values at the least one, or gross outliers."""
    share = share_at_minimum(marker)
    if share > PILED_SHARE:
        notes.warn(
            f"{share:.0%} of the values of ",
            Term(name),
            f" equal its least, {marker.min():g}, which a normal model "
            "cannot describe. Check the results against ",
            Call("clusroc.empirical", command="the counted results"),
            ".",
        )
        return
    if boxcox:
        return
    extreme = far_out(marker, classes)
    if extreme.any():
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


def warn_of_odd_table(data: pd.DataFrame, used: Sequence[Any], markers: Sequence[str], notes: Notes) -> None:
    """Warn of rows that occur twice, and of several assays in one column."""
    if data.shape[1] > _MOST_COLUMNS_COMPARED:
        is_compared = data.columns.isin(used)
        is_compared[:_MOST_COLUMNS_COMPARED] = True
        data = data.loc[:, is_compared]
    if not data.index.is_unique:
        # A run of rows under one label was repeated on purpose, as those of a table of counts are.
        codes, _ = data.index.factorize()
        data = data[np.append(True, codes[1:] != codes[:-1])]
    warn_of_odd_rows(
        data.rename(columns=str), used=[str(name) for name in used], markers=markers, notes=notes
    )


def warn_of_lookalike_levels(name: Any, labels: Sequence[Any], notes: Notes) -> None:
    """Warn of classes, or of a covariate's levels, such as 'F' and 'Female'."""
    warn_of_two_spellings(name, [label for label in labels if isinstance(label, str)], notes)


def warn_of_lookalike_clusters(labels: Sequence[Any], column: Any, notes: Notes) -> None:
    """Warn of labels such as 'St-Mary' and 'st mary', which would split one cluster in two."""
    by_spelling = defaultdict(list)
    for label in labels:
        if isinstance(label, str):
            for spelling in _plain_spellings(label):
                by_spelling[spelling].append(label)
    groups = dict.fromkeys(tuple(group) for group in by_spelling.values() if len(group) > 1)
    if groups:
        alike = [" and ".join(map(repr, group)) for group in groups]
        notes.warn(
            f"In {column!r}, labels that look alike count as different clusters: "
            f"{listing(alike, 3, quote=False)}. If they are one cluster, spell them the same."
        )


def _plain_spellings(label: str) -> list[str]:
    """Without case, accents, hyphens or leading zeros. 'Zürich' gives both 'zurich' and 'zuerich'."""
    unpadded = re.sub("^0+(?=.)", "", label.strip())
    text = unpadded.casefold().replace("-", " ").replace("_", " ")
    if text.isascii():
        return [text]
    spellings = [without_accents(text), without_accents(text.translate(_UMLAUTS_SPELLED_OUT))]
    return list(dict.fromkeys(spellings))
