"""Rows that are not what an analysis takes them for: one measurement each, of one marker."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.cells import is_missing, is_number
from clusroc.files.columns.entries import TextColumn, combined
from clusroc.files.columns.ids import (
    count_groups,
    groups_of,
    last_filled,
    letters,
    likely_ids,
    named_ids,
    named_occasions,
    runs_of,
)
from clusroc.files.columns.plain import as_numerals
from clusroc.files.columns.raw import Column, shown_entries, value_codes
from clusroc.files.options import option
from clusroc.messages import Call, Message
from clusroc.wording import count, label_text, listing, rows

_SEARCHED_COLUMNS = 100
_LEAST_DISTINCT_ROWS = 20
_LEAST_WITNESSES = 4  # columns that must agree, where there is no id
_COPIES_PER_NEAR_COPY = 10

# These are matched against a name's letters, in lower case.
_ASSAY_NAME = re.compile(
    r"(?:assay|analyte?|biomarker|marker|protein|gene|metabolite|cytokine|compound|antigen|labtest)"
    r"(?:name|id|code|symbol)?|(?:lb|vs|is|pc)test(?:cd)?|param(?:cd)?|loinc(?:code)?|test(?:name|code)"
)
# A 'test' may also be a result, and a 'target' a class. They name assays only beside a column of 'values'.
_MAYBE_ASSAY_NAME = re.compile(
    r"(?:test|parameter|variable|measure(?:ment)?|target|component|item|feature|analysis|lab|exam)(?:name)?"
    r"|units?|einheit|untersuchung"
)
_VALUE_NAME = re.compile(
    r"(?:test|lab|numeric)?(?:value|result)s?(?:num|numeric|value)?|npx|aval|lb(?:orres|stresn|stresc)"
    r"|conc(?:entration)?|level|abundance|intensity|expression|c[tq]|(?:mess)?wert|ergebnis|valeur|valor"
)


def warn_of_odd_rows(
    data: pd.DataFrame, *, used: Collection[str], markers: Sequence[str], notes: Notes
) -> None:
    """Check a user's whole DataFrame. ``used`` has all the columns of the analysis."""
    if len(data) < 2:
        return
    frame = data.copy(deep=False)
    frame.attrs = {}  # which pandas would copy into every column
    columns = dict(frame.items())
    row_labels = data.index.to_numpy()
    if markers and all(name in columns for name in markers):  # a screen's markers may be in another table
        warn_of_copies(columns, row_labels, notes)
    warn_of_assays(columns, row_labels, used, markers, notes, is_file=False)


# Rows that occur twice


def warn_of_copies(columns: Mapping[str, Column], row_labels: Array, notes: Notes) -> None:
    """Warn of rows that agree in every column, unless chance explains it, as it does for a few scores."""
    if not _have_copies(columns, len(row_labels)):
        return
    codes = {name: value_codes(column) for name, column in columns.items()}
    groups = pd.factorize(combined(*codes.values()))[0]
    is_copy = pd.Index(groups).duplicated()
    informative = {name: column[~is_copy] for name, column in codes.items() if np.ptp(column) > 0}
    if _are_beyond_chance(informative, np.bincount(groups)):
        first_copy = np.flatnonzero(is_copy)[0]
        original = np.flatnonzero(groups == groups[first_copy])[0]
        notes.warn(
            f"An earlier row is repeated, in every column, by {count(int(is_copy.sum()), 'row')} "
            f"({rows(row_labels[is_copy])}; the first repeats {rows(row_labels[[original]])}). Each counts "
            "as a measurement of its own, which makes the intervals too narrow. If they are copies, remove "
            "them."
        )


def _have_copies(columns: Mapping[str, Column], n_rows: int) -> bool:
    """Column by column, keep the rows that still agree with another. A column of floats leaves few."""
    floats = [column for column in columns.values() if _holds_floats(column)]
    others = [column for column in columns.values() if not _holds_floats(column)]
    fractions = floats[0] if floats else _first_fractions(others)
    positions = np.arange(n_rows) if fractions is None else _with_ties(fractions)
    if not len(positions):
        return False
    groups = np.zeros(len(positions), dtype=np.int64)
    for column in [*floats, *others]:
        if isinstance(column, pd.Series):
            codes = value_codes(column.iloc[positions])
        else:
            codes = value_codes(column)[positions]
        groups = combined(groups, codes) if groups.any() else codes + 1
        agrees = np.bincount(groups)[groups] > 1
        if not agrees.any():
            return False
        positions = positions[agrees]
        groups = groups[agrees]
    return True


def _first_fractions(columns: list[Column]) -> pd.Series | None:
    """The first column of text that holds fractions, as floats."""
    for column in columns:
        if isinstance(column, TextColumn) and ("." in column.joined or "," in column.joined):
            values = as_numerals(column)
            if values is not None:
                return pd.Series(values)
    return None


def _with_ties(column: pd.Series) -> Array:
    """The positions of the values that repeat or are missing. Sorting is quicker than grouping."""
    ordered = np.sort(column.to_numpy(dtype=float, na_value=np.nan))
    tied = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(column.isin(np.unique(tied)) | column.isna())


def _holds_floats(column: Column) -> bool:
    return isinstance(column, pd.Series) and column.dtype.kind == "f"


def _are_beyond_chance(distinct_rows: Mapping[str, Array], uses: Array) -> bool:
    """``distinct_rows`` has each column's codes without the copies, and ``uses`` how often each row occurs.

    Copies are suspect where an id, alone or with a visit, would else tell all rows apart. Apart from that,
    rows that agree by chance in all columns are rarer than rows that agree in all but one. So
    copies are suspect too where such near copies are far rarer still.
    """
    n_distinct = len(uses)
    if n_distinct < _LEAST_DISTINCT_ROWS:
        return False
    if np.gcd.reduce(uses) > 1:  # the table was pasted twice
        return True
    for name in named_ids(distinct_rows):
        if len(np.unique(distinct_rows[name])) == n_distinct and len(distinct_rows) > 2:
            return not _could_be_pairs(distinct_rows, name)
        for occasion in named_occasions(distinct_rows):
            if count_groups(combined(distinct_rows[name], distinct_rows[occasion])) == n_distinct:
                return True
    if len(distinct_rows) < _LEAST_WITNESSES:
        return False
    n_copies = uses.sum() - n_distinct
    return bool(_most_near_copies(list(distinct_rows.values())) * _COPIES_PER_NEAR_COPY < n_copies)


def _could_be_pairs(distinct_rows: Mapping[str, Array], id_name: str) -> bool:
    """Whether all else is so coarse, as yes or no is, that a patient's two eyes would often agree in it."""
    others = combined(*(codes for name, codes in distinct_rows.items() if name != id_name))
    return count_groups(others) <= 4


def _most_near_copies(columns: list[Array]) -> int:
    """The most rows that become copies of others when one column is ignored."""
    # A random key for each value, summed over the columns, tells rows apart. The sums wrap around.
    rng = np.random.default_rng(0)
    keys = [rng.integers(2**63, size=codes.max() + 2, dtype=np.uint64)[codes] for codes in columns]
    row_keys = np.sum(keys, axis=0)
    return max(len(row_keys) - len(pd.unique(row_keys - column_keys)) for column_keys in keys)


# Several assays in one column


def warn_of_assays(
    columns: Mapping[str, Column],
    row_labels: Array,
    used: Collection[str],
    markers: Sequence[str],
    notes: Notes,
    *,
    is_file: bool = True,
) -> None:
    """Warn of a long table, with a row per subject and assay. Visits, eyes and readers are no assays.

    Without ``markers`` the column of values is told by its name.
    """
    names = list(columns)[:_SEARCHED_COLUMNS]
    value_names = [name for name in markers or names if _VALUE_NAME.fullmatch(letters(name))]
    suspects = [name for name in names if _ASSAY_NAME.fullmatch(letters(name))]
    if value_names:
        suspects += [name for name in names if _MAYBE_ASSAY_NAME.fullmatch(letters(name))]
    if set(suspects) & set(used).difference(markers):
        return  # the analysis tells the assays apart
    for name in suspects:
        if list(markers) == [name]:
            continue
        assays = _assays_of_each_subject(columns, name, row_labels, has_values=bool(value_names))
        if not assays:
            continue
        value_name = next(iter([*value_names, *markers]), None)
        pooled = "one column" if value_name is None else repr(value_name)
        notes.warn(
            f"There is a row for each of {count(len(assays), 'value')} of {name!r} ({listing(assays, 4)}), "
            f"so {pooled} seems to hold several assays, which an analysis would pool. ",
            _advice_on_assays(name, assays[0], value_name, is_file),
        )
        return


def _assays_of_each_subject(
    columns: Mapping[str, Column], name: str, row_labels: Array, *, has_values: bool
) -> list[str]:
    """The column's labels, if most subjects have several of them. Else nothing."""
    column = columns[name]
    if isinstance(column, pd.Series) and column.dtype.kind in "fbM":
        return []
    if isinstance(column, TextColumn) and all(map(is_number, column.first_cells(3))) and not has_values:
        return []
    entries = shown_entries(column, name, row_labels)
    labels = [cell for cell in entries.distinct if not is_missing(cell)]
    if not 2 <= len(labels) <= len(row_labels) / 4 or (any(map(is_number, labels)) and not has_values):
        return []
    ids = [other for other in named_ids(columns) if other != name]
    is_crossed = has_values and not ids
    for id_name in ids:
        subjects = groups_of(columns, [id_name])
        is_crossed |= count_groups(combined(subjects, entries.codes)) > 1.5 * count_groups(subjects)
    return list(map(label_text, labels)) if is_crossed else []


def _advice_on_assays(name: str, assay: str, value_name: str | None, is_file: bool) -> Message:
    if not is_file:
        return Message("Keep the rows of one", Call(f", as in data[data[{name!r}] == {assay!r}]", ""), ".")
    pick = Message("Pick one, as in ", option("where", {name: assay}))
    if value_name is None:
        return pick + "."
    return Message(pick, ", or give each a column with ", option("pivot", {name: value_name}), ".")


# A patient's values on different rows


def check_split_records(
    columns: Mapping[str, Column], n_rows: int, used: Sequence[str], notes: Notes
) -> None:
    """REDCap's repeating forms put the class on one row of a patient, and the marker on the next ones."""
    gappy = [name for name in used[:_SEARCHED_COLUMNS] if _may_have_blanks(columns[name])]
    filled = {name: value_codes(columns[name]) >= 0 for name in gappy}
    filled = {name: mask for name, mask in filled.items() if not mask.all()}
    if not filled:
        return
    n_complete = np.all(list(filled.values()), axis=0).sum()
    if n_complete > n_rows / 2:
        return
    for id_name in likely_ids(columns):
        patients = groups_of(columns, [id_name])
        is_first = ~pd.Index(patients).duplicated()
        # These stand once per patient, and above the rest.
        leading = [name for name, mask in filled.items() if _stands_once(mask, patients, is_first)]
        if not leading or len(leading) == len(used):
            continue
        after = [
            last_filled(mask, patients) >= 0 if name in leading else mask for name, mask in filled.items()
        ]
        if np.all(after, axis=0).sum() <= 1.5 * n_complete:
            continue
        remedy = option("fill_down", leading)
        if count_groups(runs_of(patients)) > count_groups(patients) or id_name not in named_ids(columns):
            remedy += Message(Call(" and ", " "), option("ids", [id_name]))
        layout = Message(
            f"Each {id_name!r} has several rows, with {listing(leading)} on the first alone, as REDCap "
            "exports repeating forms. To give that to the patient's other rows, pass ",
            remedy,
            ".",
        )
        if n_complete == 0:
            raise InputError("No row has all the columns of the analysis. ", layout)
        notes.warn(layout)
        return


def _may_have_blanks(column: Column) -> bool:
    return not isinstance(column, TextColumn) or "\0\0" in column.joined


def _stands_once(is_filled: Array, patients: Array, is_first: Array) -> bool:
    """Whether no patient has two values, and most values are on their patient's first row."""
    n_values = np.bincount(patients, is_filled)
    return bool(n_values.max() == 1 and is_first[is_filled].mean() > 0.5)
