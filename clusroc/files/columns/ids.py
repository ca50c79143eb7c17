"""Which column tells the patients or samples of a table apart."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.files.columns.entries import combined
from clusroc.files.columns.raw import Column, value_codes

_SEARCHED_COLUMNS = 100
# Matched against a name's letters, in lower case.
_NUMBERED = "(?:id|no|nr|num|number|code|key)"
_NAMES_OF_IDS = (
    re.compile(
        rf"(?:record|u?subj(?:ect)?|pat(?:ient)?|participant|person|proband|animal|case){_NUMBERED}?"
        rf"|(?:pt|study){_NUMBERED}|[prs]id|mrn"
    ),
    re.compile(rf"id|(?:sample|specimen|accession){_NUMBERED}?"),
)
_OCCASION = re.compile("visit|event|instance|time|date|day|week|month|year|wave|period|eye|side")


def letters(name: object) -> str:
    """'patientid' for 'Patient ID' and 'patient_id'."""
    return "".join(filter(str.isalpha, str(name))).casefold()


def named_ids(names: Iterable[str]) -> list[str]:
    """The columns that are named as ids are, those of patients before those of samples."""
    searched = list(islice(names, _SEARCHED_COLUMNS))
    return [name for pattern in _NAMES_OF_IDS for name in searched if pattern.fullmatch(letters(name))]


def likely_ids(names: Iterable[str]) -> list[str]:
    """Those, and then the first column, where most exports put the id."""
    searched = list(islice(names, _SEARCHED_COLUMNS))
    return list(dict.fromkeys([*named_ids(searched), *searched[:1]]))


def named_occasions(names: Iterable[str]) -> list[str]:
    """The columns that are named as if they told a patient's rows apart."""
    return [name for name in islice(names, _SEARCHED_COLUMNS) if _OCCASION.search(letters(name))]


def groups_of(columns: Mapping[str, Column], names: Sequence[str]) -> Array:
    """A code for each combination of these columns' values. A row with all of them blank is on its own."""
    codes = [value_codes(columns[name]) for name in names]
    is_blank = np.all(np.stack(codes) < 0, axis=0)
    return combined(*codes, np.where(is_blank, np.arange(len(is_blank)), -1))


def runs_of(groups: Array) -> Array:
    """A code for each stretch of neighbouring rows of one group."""
    return np.concatenate([[0], np.cumsum(groups[1:] != groups[:-1])])


def count_groups(groups: Array) -> int:
    return int(groups.max()) + 1


def last_filled(is_filled: Array, groups: Array) -> Array:
    """For each row, the position of the last filled row of its group up to there, or -1."""
    positions = pd.Series(np.where(is_filled, np.arange(len(groups)), -1))
    return positions.groupby(groups).cummax().to_numpy()
