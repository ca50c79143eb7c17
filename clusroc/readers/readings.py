"""From a user's table, long or wide, to checked readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.arrays import as_floats
from clusroc.data.oddities import warn_of_lookalike_clusters, warn_of_lookalike_levels
from clusroc.data.selection import select_rows
from clusroc.data.study import Study
from clusroc.empirical.ordering import clinical_order
from clusroc.empirical.reading import require_classes
from clusroc.errors import InputError, Notes
from clusroc.files.options import as_list
from clusroc.messages import Option
from clusroc.variables.checks import as_frame, require_columns
from clusroc.variables.disease import diseased_position
from clusroc.variables.labels import encode, find_label
from clusroc.wording import count, label_text, listing, rows, unused_name

# The label of the one modality of a study that names none.
READERS = "readers"


class ReadingColumns(NamedTuple):
    """The user's names for the columns, as `clusroc.reader_study` takes them."""

    rating: Any
    classes: Any
    reader: Any
    case: Any
    modality: Any
    clusters: Any


class CodedLabels(NamedTuple):
    """Each reading's position among the labels."""

    codes: Array
    labels: Sequence[Any]

    def name(self, code: Any) -> str:
        return label_text(self.labels[code])


@dataclass(frozen=True, eq=False)
class ReadingTable:
    """A row for each time that a reader rated a case under a modality.

    Attributes
    ----------
    study : Study
        The true classes in their order, any clusters, and the ratings as its marker.
    sign : int
        −1 if the user's ratings fall along the classes. The study then has them negated.
    has_algorithm : bool
        Whether the first modality is an algorithm, whose scores are repeated for each reader.
    """

    study: Study
    sign: int
    readers: CodedLabels
    cases: CodedLabels
    modalities: CodedLabels
    has_algorithm: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of modalities and of readers."""
        return len(self.modalities.labels), len(self.readers.labels)

    @cached_property
    def sessions(self) -> Array:
        """Each reading's session, which is one reader under one modality, numbered modality by modality."""
        return self.modalities.codes * len(self.readers.labels) + self.readers.codes

    @cached_property
    def rows_by_session(self) -> list[Array]:
        sizes = np.bincount(self.sessions, minlength=np.prod(self.shape))
        return np.split(np.argsort(self.sessions, kind="stable"), np.cumsum(sizes)[:-1])

    @property
    def units(self) -> Array:
        """What the jackknife deletes, for each reading: its cluster, or else its case."""
        return self.cases.codes if self.study.clusters is None else self.study.clusters

    @property
    def unit(self) -> str:
        return "case" if self.study.clusters is None else "cluster"

    @cached_property
    def first_readings(self) -> Array:
        """For each case, the row of one of its readings."""
        first = np.empty(len(self.cases.labels), dtype=int)
        first[self.cases.codes[::-1]] = np.arange(self.study.n_rows)[::-1]
        return first

    def session_name(self, session: Any) -> str:
        """'reader 3 under MRI'."""
        modality, reader = divmod(int(session), len(self.readers.labels))
        name = f"reader {self.readers.name(reader)}"
        return name if self.shape[0] == 1 else f"{name} under {self.modalities.name(modality)}"


def read_readings(
    data: Any, columns: ReadingColumns, *, direction: str, standalone: Any, notes: Notes, **selecting: Any
) -> ReadingTable:
    """The complete readings, of which none contradicts another. ``selecting`` goes to `select_rows`."""
    frame, columns = _long_form(as_frame(data), columns)
    if standalone is not None and columns.modality is not None:
        frame = _with_any_modality(frame, columns, standalone)
    variables = [columns.rating, columns.reader, *columns.case, *as_list(columns.modality)]
    selected = select_rows(
        frame, variables, classes=columns.classes, clusters=columns.clusters, notes=notes, **selecting
    )
    frame = selected.frame
    columns = columns._replace(clusters=selected.clusters)
    ratings = as_floats(_yes_above_no(frame[columns.rating]).to_frame(), "rating", graded=True)
    study = selected.study().with_column(ratings[columns.rating])
    require_classes(study)
    ordering = clinical_order(study, selected.order, direction)
    ordering.announce_diseased(notes)
    modalities = CodedLabels(np.zeros(len(frame), dtype=int), [READERS])
    if columns.modality is not None:
        modalities = CodedLabels(*encode(frame[columns.modality]))
    readers = CodedLabels(*encode(frame[columns.reader]))
    readings = ReadingTable(ordering.study, ordering.sign, readers, _cases(frame, columns.case), modalities)
    warn_of_lookalike_levels(columns.reader, readers.labels, notes)
    warn_of_lookalike_levels(columns.modality, modalities.labels, notes)
    warn_of_lookalike_clusters(study.cluster_labels or (), columns.clusters, notes)
    _require_consistent_cases(readings, columns)
    _require_single_readings(readings, columns)
    return readings


def _long_form(frame: pd.DataFrame, columns: ReadingColumns) -> tuple[pd.DataFrame, ReadingColumns]:
    """The columns in use, with a row per reading. ``case`` becomes a list of names."""
    is_wide = isinstance(columns.rating, list | tuple)
    if not is_wide and (columns.reader is None or columns.case is None):
        raise InputError(
            "With a row per reading, name the columns of ",
            Option("reader", ...),
            " and ",
            Option("case", ...),
            ". With a column per reader, list those columns in ",
            Option("rating"),
            ".",
        )
    case = as_list(columns.case)
    ratings = as_list(columns.rating)
    others = [columns.classes, *case, *as_list(columns.modality), *as_list(columns.clusters)]
    others = list(dict.fromkeys(others))
    if not is_wide:
        names = list(dict.fromkeys([*ratings, columns.reader, *others]))
        require_columns(frame, names)
        return frame[names], columns._replace(case=case)
    require_columns(frame, [*ratings, *others])
    if columns.reader in frame.columns:
        raise InputError(
            "Several columns of ratings mean a column per reader, so leave out ", Option("reader"), "."
        )
    if not case and columns.modality is not None:
        raise InputError("Name the column of ", Option("case", ...), ", to pair the modalities' rows.")
    return _stacked(frame, ratings, others, columns._replace(case=case))


def _stacked(
    frame: pd.DataFrame, ratings: list[Any], others: list[Any], columns: ReadingColumns
) -> tuple[pd.DataFrame, ReadingColumns]:
    """A column per reader as a row per reading. Without a column of cases, each row is a case."""
    if not ratings or len(set(ratings)) < len(ratings) or set(ratings) & set(others):
        raise InputError(Option("rating"), f" must name each reader's column once, not {ratings!r}.")
    rating, reader, case = (unused_name(name, others) for name in ("rating", "reader", "case"))
    shared = frame[others]
    if not columns.case:
        shared = shared.assign(**{case: np.arange(1, len(frame) + 1)})
        columns = columns._replace(case=[case])
    stacked = pd.concat([shared.assign(**{rating: frame[name]}) for name in ratings])
    stacked[reader] = pd.Categorical.from_codes(np.repeat(np.arange(len(ratings)), len(frame)), ratings)
    return stacked, columns._replace(rating=rating, reader=reader)


def _with_any_modality(frame: pd.DataFrame, columns: ReadingColumns, standalone: Any) -> pd.DataFrame:
    """An algorithm becomes a modality of its own, so its rows need none. They borrow one, to be kept."""
    modalities = frame[columns.modality]
    _, readers = encode(frame[columns.reader].dropna())
    algorithm = find_label(standalone, readers)
    if algorithm is None or modalities.isna().all():
        return frame
    needs_none = frame[columns.reader].isin([readers[algorithm]]).to_numpy() & modalities.isna().to_numpy()
    filled = frame.copy(deep=False)
    filled[columns.modality] = modalities.mask(needs_none, modalities.dropna().iloc[0]).array
    return filled


def _yes_above_no(ratings: pd.Series) -> pd.Series:
    """Two words of which one means diseased, such as no and yes, as grades. Other ratings stay."""
    if ratings.dtype.kind in "biuf" or getattr(ratings.dtype, "ordered", False):
        return ratings
    _, words = encode(ratings)
    positive = diseased_position(words) if len(words) == 2 else None
    if positive is None:
        return ratings
    return ratings.astype(object).astype(pd.CategoricalDtype([words[1 - positive], words[positive]], True))


def _cases(frame: pd.DataFrame, names: list[Any]) -> CodedLabels:
    """Several columns name a case together, as a patient and the number of a lesion do."""
    if len(names) == 1:
        return CodedLabels(*encode(frame[names[0]]))
    codes, combinations = pd.MultiIndex.from_frame(frame[names]).factorize(sort=True)
    return CodedLabels(codes, ["/".join(map(label_text, parts)) for parts in combinations])


def _require_consistent_cases(readings: ReadingTable, columns: ReadingColumns) -> None:
    study = readings.study
    properties = [("cluster", study.clusters, study.cluster_labels, columns.clusters)]
    properties.append(("true class", study.classes, study.class_labels, columns.classes))
    for what, codes, labels, column in properties:
        if codes is None:
            continue
        differs = codes != codes[readings.first_readings][readings.cases.codes]
        if not differs.any():
            continue
        cases = np.unique(readings.cases.codes[differs])
        values = [labels[code] for code in np.unique(codes[readings.cases.codes == cases[0]])]
        others = f", and so do {count(len(cases) - 1, 'other case')}" if len(cases) > 1 else ""
        raise InputError(
            f"Case {readings.cases.name(cases[0])} has more than one {what} in {column!r} "
            f"({listing(values)}){others}. Correct the rows. If the cases are numbered afresh within each "
            "patient or modality, list that column too in ",
            Option("case"),
            ".",
        )


def _require_single_readings(readings: ReadingTable, columns: ReadingColumns) -> None:
    keys = pd.Index(readings.sessions.astype(np.int64) * len(readings.cases.labels) + readings.cases.codes)
    if keys.is_unique:
        return
    repeats = np.flatnonzero(keys.duplicated())
    first = repeats[0]
    where = rows(readings.study.index[keys == keys[first]])
    problem = (
        f"Case {readings.cases.name(readings.cases.codes[first])} was rated more than once by "
        f"{readings.session_name(readings.sessions[first])} ({where}; "
        f"{count(len(repeats), 'repeated reading')} in all). Keep one of each"
    )
    if columns.modality is None:
        raise InputError(problem, ", or name the column that tells them apart in ", Option("modality"), ".")
    raise InputError(problem, ".")
