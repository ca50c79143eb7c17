"""Columns of labels: missing marks, and spellings that differ only in case or spacing."""

import re
from collections import defaultdict
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from clusroc.errors import InputError, Notes
from clusroc.files.columns.entries import Entries
from clusroc.files.columns.marks import Marks, warn_of_doubtful_marks
from clusroc.files.names import folded
from clusroc.files.options import option
from clusroc.wording import listing

# Where case carries meaning: genotypes (Aa, aa) and generated ids (x7Kq, x7kQ).
_GENOTYPE = re.compile(r"(?:([a-z])/?\1)+")
_GENERATED_ID = re.compile(r"(?=.*\d)\w*[a-z]\d*[A-Z]\w*")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")


def clean_labels(entries: Entries, marks: Marks, merge: bool | None, notes: Notes) -> pd.Series:
    """The label that each distinct spelling stands for, or NaN."""
    spellings: list[Any] = entries.distinct
    joined = entries.joined or ""
    missing = marks.among_labels(joined)
    if "" in marks.kept and "\0\0" in joined:  # a blank is missing all the same
        missing.add("")
    # Among codes such as 0, 1 and 2, R's NA is no label.
    present = (label for label in spellings if label and label not in missing)
    are_codes = "NA" in missing and all(map(str.isdigit, present))
    warn_of_doubtful_marks(entries, missing - {"NA"} if are_codes else missing, marks, notes, numeric=False)
    # Each search of the joined text saves a pass over a million ids.
    if "+" in joined:
        _warn_of_rounded_ids(entries, notes)
    labels = list(filterfalse(missing.__contains__, spellings)) if missing else spellings
    if any(mark in joined and f"{mark}0\0" in joined for mark in ".,"):
        _warn_of_twins(entries, labels, notes)
    changes: dict[str, Any] = dict.fromkeys(missing, np.nan)
    if merge is not False and _may_merge(joined):
        changes |= _merged(entries, labels, bool(merge), notes)
    if not changes:
        return pd.Series(spellings, dtype=str)
    return pd.Series([changes.get(spelling, spelling) for spelling in spellings])


def spelling_key(label: str) -> str:
    """The same for labels that differ only in case, spacing or the period after a word."""
    ends_in_period = label.endswith(".") and label[-2:-1].isalpha()
    return folded(label[:-1] if ends_in_period else label)


def case_may_matter(spellings: list[str]) -> bool:
    """Whether spellings with one key look like genotypes or generated ids, and so may be different labels."""
    is_genotype = _GENOTYPE.fullmatch(spelling_key(spellings[0])) is not None
    return is_genotype or any(map(_GENERATED_ID.fullmatch, spellings))


def _warn_of_rounded_ids(entries: Entries, notes: Notes) -> None:
    rounded = [cell for cell in entries.distinct if _ROUNDED_ID.fullmatch(str(cell))]
    if rounded:
        notes.warn(
            f"Column {entries.name!r} has {entries.point_at(rounded)}. If these are long ids, a spreadsheet "
            "has rounded them and different ones may have become equal: export them again as text."
        )


def _warn_of_twins(entries: Entries, labels: list[str], notes: Notes) -> None:
    """Such as '1' and '1.0'."""
    known = set(labels)
    twins = [label for label in labels if label.endswith((".0", ",0")) and label[:-2] in known]
    if twins:
        notes.warn(
            f"Column {entries.name!r} has both {twins[0][:-2]!r} and {entries.point_at(twins[:1])}, which "
            "were kept apart. If they are one label, write it in one way."
        )


def _may_merge(joined: str) -> bool:
    """False if the labels between the NULs differ even without case, spaces and periods."""
    if not joined.isascii():
        return True
    used = bytes(set(joined.encode().translate(None, b"\x000123456789"))).decode()  # but for digits
    if not used.isprintable():
        return True
    if " " not in used and "." not in used and len(set(used.lower())) == len(used):
        return False
    bare = joined.replace(" ", "").replace(".", "")
    keys = bare[1:-1].lower().split("\0")
    return len(set(keys)) < len(keys)


def _merged(entries: Entries, labels: list[str], forced: bool, notes: Notes) -> dict[str, str]:
    """For each rarer spelling of a label, the commonest."""
    groups = defaultdict(list)
    for label in labels:
        groups[spelling_key(label)].append(label)
    merged: dict[str, str] = {}
    for spellings in groups.values():
        if len(spellings) == 1:
            continue
        if not forced and case_may_matter(spellings):
            raise InputError(
                f"Column {entries.name!r} has the labels {listing(spellings)}, which differ only in case or "
                "spacing. Pass ",
                option("merge_labels", False),
                " if they are different labels, or ",
                option("merge_labels", True),
                " if they are one.",
            )
        usual = max(spellings, key=entries.counts.__getitem__)
        merged |= {spelling: usual for spelling in spellings if spelling != usual}
    if merged:
        pairs = [f"{spelling!r} as {usual!r}" for spelling, usual in merged.items()]
        notes.warn(
            f"Merged labels in column {entries.name!r} that differ only in case, spacing or a final period: "
            f"read {listing(pairs, 5, quote=False)} ({entries.rows_of(merged)}). To keep them apart, pass ",
            option("merge_labels", False),
            ".",
        )
    return merged


def dates_or_truths(values: pd.Series) -> pd.Series:
    """ISO dates and TRUE/FALSE in their own dtypes. Other dates stay text: 01/02/2024 has two readings."""
    distinct = values.dropna()
    if len(distinct) and all(map(_ISO_DATE.fullmatch, distinct)):
        dates = pd.to_datetime(values, format="ISO8601", errors="coerce")
        return dates if dates.count() == values.count() else values
    if not values.hasnans and all(text.lower() in ("true", "false") for text in distinct):
        return pd.Series(np.array([text.lower() == "true" for text in values]))
    return values
