"""Entries of a user's columns that seem to stand for 'missing', and how they are declared to be data."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.files.checks.labels import unanswered
from clusroc.files.columns.cells import common_unit, is_number
from clusroc.files.columns.codes import coded_labels, likely_codes
from clusroc.files.columns.marks import Marks
from clusroc.formulas.subjects import read_rows
from clusroc.wording import count, label_text, listing, rows

_MOST_WARNINGS = 5
_KINDS_WITH_CODES = ("string", "categorical", "integer", "mixed-integer")


def kept_values(*tables: pd.DataFrame) -> dict[Any, Collection[Any]]:
    """By column, what `read_table` or the user has declared to be data."""
    return {name: kept for table in tables for name, kept in table.attrs.get("keep_values", {}).items()}


def with_limits_kept(data: pd.DataFrame, columns: Sequence[str], limits: tuple[float, float]) -> pd.DataFrame:
    """The table with the columns' detection limits declared to be data: a limit of 999 is no code."""
    marked = data.copy(deep=False)
    marked.attrs = {**data.attrs, "keep_values": _kept_with_limits(data, columns, limits)}
    return marked


def _kept_with_limits(
    data: pd.DataFrame, columns: Sequence[str], limits: tuple[float, float]
) -> dict[Any, Collection[Any]]:
    kept = kept_values(data)
    return kept | {name: [*kept.get(name, ()), *limits] for name in columns}


def numeric_codes(column: pd.Series, *, is_group: bool) -> list[Any]:
    """The values that look like a number which stands for 'missing'."""
    if column.dtype.kind in "iuf":
        return likely_codes(column.to_numpy(dtype=float, na_value=np.nan), ids=is_group)
    codes, labels = pd.factorize(column)
    return coded_labels(labels.tolist(), codes[codes >= 0])


def have_codes(markers: Array, kept: Sequence[Collection[Any]]) -> Array:
    """Which markers (markers, n) seem to hold a code. ``kept`` has each marker's values that are data."""
    least = np.fmin.reduce(markers, axis=1)
    greatest = np.fmax.reduce(markers, axis=1)
    # A code is a whole number or at least 99. That spares most markers the search.
    ends = np.stack([least, greatest])
    may_be_code = np.isclose(ends, np.rint(ends), rtol=1e-9, atol=0) | (np.abs(ends) >= 99)
    is_coded = np.zeros(len(markers), dtype=bool)
    for position in np.flatnonzero(may_be_code.any(axis=0)).tolist():
        values = markers[position]
        # Genes and the like pile up at 0 as a rule, and a screen has cautions of its own for that.
        searched = values[values > 0] if least[position] == 0 else values
        is_coded[position] = bool(_not_kept(likely_codes(searched), kept[position]))
    return is_coded


def warn_of_codes(
    frame: pd.DataFrame,
    groups: Collection[Any],
    notes: Notes,
    kept: Mapping[Any, Collection[Any]] | None = None,
) -> None:
    """Warn of entries such as -99 or 'unknown', unless ``kept``, by default the frame's own, has them.

    ``groups`` names the columns of classes and clusters.
    """
    if kept is None:
        kept = kept_values(frame)
    coded_columns = []
    for name, column in frame.items():
        suspects = _not_kept(_suspects(column, name in groups, kept.get(name, ()), notes), kept.get(name, ()))
        if not suspects:
            continue
        coded_columns.append(name)
        if len(coded_columns) <= _MOST_WARNINGS:
            notes.warn(
                f"{name!r} has {listing(list(map(label_text, suspects)))} "
                f"({rows(frame.index[column.isin(suspects)])}), which looks like a code for 'missing' but "
                "was analysed as data. If it is one, make it missing."
            )
    others = coded_columns[_MOST_WARNINGS:]
    if others:
        notes.warn(f"There are such codes in {count(len(others), 'more column')}: {listing(others)}.")


def warn_of_coded_marker(
    frame: pd.DataFrame, columns: Sequence[str], limits: tuple[float, float], notes: Notes
) -> None:
    """Of new subjects. Their covariates need no search, as they are held against the fitted range."""
    variables, _ = read_rows(frame, columns, {}, "new_subjects")
    numbers = pd.DataFrame(variables.values, frame.index)
    warn_of_codes(numbers, (), notes, _kept_with_limits(frame, columns, limits))


def _suspects(column: pd.Series, is_group: bool, kept: Collection[Any], notes: Notes) -> list[Any]:
    """The numbers and the words in a column that may stand for 'missing'."""
    if column.dtype.kind in "iuf":
        return numeric_codes(column, is_group=is_group)
    if pd.api.types.infer_dtype(column) not in _KINDS_WITH_CODES:
        return []
    numbers = numeric_codes(column, is_group=is_group)
    texts = [label for label in column.unique().tolist() if isinstance(label, str)]
    if not texts:
        return numbers
    words = Marks(kept=kept).among_labels("\0".join(["", *texts, ""]))
    words.update(unanswered(texts))
    if is_group:
        return numbers + sorted(words)
    unit = common_unit(texts)
    if unit:
        notes.warn(
            f"{column.name!r} has the unit {unit!r} after its numbers, so each value counts as a "
            "category. Remove the unit to use it as a measurement."
        )
    # Measurements that are stored as text are refused later, with a remedy of their own.
    if all(is_number(text) for text in texts if text not in words):
        return numbers
    return numbers + sorted(words)


def _not_kept(suspects: list[Any], kept: Collection[Any]) -> list[Any]:
    return [value for value in suspects if label_text(value) not in Marks(kept=kept).kept]
