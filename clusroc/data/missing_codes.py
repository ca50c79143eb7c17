"""Entries of a user's columns that seem to stand for 'missing', and how they are declared to be data."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.columns.cells import common_unit, is_number
from clusroc.files.columns.codes import coded_labels, likely_codes
from clusroc.files.columns.marks import Marks
from clusroc.formulas.subjects import read_rows
from clusroc.wording import count, label_text, listing, rows

_MOST_WARNINGS = 5
_SEARCHED = "clusroc_searched_for_codes"
_KINDS_WITH_CODES = ("string", "categorical", "integer", "mixed-integer")
# A covariate may well have such a level, but those subjects share no class or cluster.
_NO_ANSWER = re.compile(
    r"\0([(\[]?(?:unk|unknown|unspecified|refused|declined|do(?:n't| not) know|no (?:data|answer|information)"
    r"|not (?:known|recorded|reported|stated|specified|available|applicable)"
    r"|(?:system |data )?missing(?: data| value)?)[)\]]?)(?=\0)",
    re.IGNORECASE,
)


def kept_values(*tables: pd.DataFrame) -> dict[Any, Collection[Any]]:
    """By column, what `read_table` or the user has declared to be data."""
    return {name: kept for table in tables for name, kept in table.attrs.get("keep_values", {}).items()}


def with_limits_kept(data: pd.DataFrame, columns: Sequence[str], limits: tuple[float, float]) -> pd.DataFrame:
    """A limit such as 999 is then not taken for a code that means 'missing'."""
    marked, kept = data.copy(deep=False), kept_values(data)
    marked.attrs = {
        **data.attrs,
        "keep_values": kept | {name: [*kept.get(name, ()), *limits] for name in columns},
    }
    return marked


def as_searched(marker: pd.Series) -> pd.Series:
    """For passing a fit's study to a counted measure, which would else warn again, and of kept values too."""
    marker.attrs[_SEARCHED] = True
    return marker


def was_searched(*tables: pd.DataFrame) -> bool:
    return any(_SEARCHED in table.attrs for table in tables)


def numeric_codes(column: pd.Series, *, is_group: bool) -> list[Any]:
    """The values that look like a number which stands for 'missing'."""
    if column.dtype.kind in "iuf":
        return likely_codes(column.to_numpy(dtype=float, na_value=np.nan), ids=is_group)
    codes, labels = pd.factorize(column)
    return coded_labels(labels.tolist(), codes[codes >= 0])


def have_codes(markers: Array, kept: Sequence[Collection[Any]]) -> Array:
    """(markers, n) to a mask (markers,). ``kept`` has each marker's values that are data."""
    # Genes and the like pile up at 0 as a rule, and a screen has cautions of its own for that.
    searched = (own[own > 0] if np.fmin.reduce(own) == 0 else own for own in markers)
    return np.array(
        [bool(_not_kept(likely_codes(own), its)) for own, its in zip(searched, kept, strict=True)]
    )


def warn_of_codes(
    frame: pd.DataFrame,
    groups: Collection[Any],
    notes: Notes,
    kept: Mapping[Any, Collection[Any]] | None = None,
) -> None:
    """``groups`` names the columns of classes and clusters. ``kept`` is by default the frame's own."""
    kept, found = kept_values(frame) if kept is None else kept, []
    for name, column in frame.items():
        if suspects := _suspects(column, name in groups, kept.get(name, ()), notes):
            found.append((name, suspects, frame.index[column.isin(suspects)]))
    for name, suspects, where in found[:_MOST_WARNINGS]:
        notes.warn(
            f"{name!r} has {listing(list(map(label_text, suspects)))} ({rows(where)}), which looks "
            "like a code for 'missing' but was analysed as data. If it is one, make it missing."
        )
    if others := [name for name, *_ in found[_MOST_WARNINGS:]]:
        notes.warn(f"There are such codes in {count(len(others), 'more column')}: {listing(others)}.")


def warn_of_coded_marker(
    frame: pd.DataFrame, columns: Sequence[str], limits: tuple[float, float], notes: Notes
) -> None:
    """Of new subjects. Their covariates need no search, as they are held against the fitted range."""
    numbers = pd.DataFrame(read_rows(frame, columns, {}, "new_subjects")[0].values, frame.index)
    warn_of_codes(numbers, (), notes, kept_values(with_limits_kept(frame, columns, limits)))


def _suspects(column: pd.Series, is_group: bool, kept: Collection[Any], notes: Notes) -> list[Any]:
    is_numeric = column.dtype.kind in "iuf"
    if not is_numeric and pd.api.types.infer_dtype(column) not in _KINDS_WITH_CODES:
        return []
    suspects = numeric_codes(column, is_group=is_group)
    if texts := [] if is_numeric else [x for x in column.unique().tolist() if isinstance(x, str)]:
        words = Marks(kept=kept).among_labels(joined := "\0".join(["", *texts, ""]))
        if is_group:
            words.update(_NO_ANSWER.findall(joined))
        # Measurements that are stored as text are refused later, with a remedy of their own.
        if is_group or not all(is_number(text) for text in texts if text not in words):
            suspects += sorted(words)
        if not is_group and (unit := common_unit(texts)):
            notes.warn(
                f"{column.name!r} has the unit {unit!r} after its numbers, so each value counts as a "
                "category. Remove the unit to use it as a measurement."
            )
    return _not_kept(suspects, kept)


def _not_kept(suspects: list[Any], kept: Collection[Any]) -> list[Any]:
    return [value for value in suspects if label_text(value) not in Marks(kept=kept).kept]
