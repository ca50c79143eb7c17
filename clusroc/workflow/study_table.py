"""The columns of a study, from its file or DataFrame and the options that say how to read it."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from clusroc.data.missing_codes import kept_values, numeric_codes
from clusroc.errors import InputError
from clusroc.files.columns.cells import PLAIN_INTEGER, common_unit, to_number
from clusroc.files.columns.detection import Limits
from clusroc.files.columns.filling import heads_blocks, unfilled_remark
from clusroc.files.names import match_name, matching
from clusroc.files.options import FileOptions, as_list
from clusroc.files.reader import open_table
from clusroc.files.table import RawTable
from clusroc.formulas.syntax import Side, translate
from clusroc.messages import Option
from clusroc.variables.labels import encode
from clusroc.wording import label_text, listing
from clusroc.workflow.formula_names import with_table_names
from clusroc.workflow.labels import class_order, label_for
from clusroc.workflow.two_by_two import as_counts, count_columns, warn_of_added_tables

_FILE_KEYWORDS = tuple(option.name for option in fields(FileOptions))
READING_KEYWORDS = (*_FILE_KEYWORDS, "labels", "numbers", "na_values", "keep_values", "merge_labels")
_ZERO_PADDED = re.compile(r"0\d+")


@dataclass(frozen=True)
class StudyOptions:
    """Which column plays which part, and which classes are studied, as the user typed them."""

    classes: str | None = None
    clusters: str | Sequence[str] | None = None
    sample_weights: str | None = None
    counts: str | Sequence[str] | None = None
    order: Any = None
    drop_classes: Any = None
    missing: str = "drop"
    sites: str | None = None


@dataclass(frozen=True, eq=False)
class StudyTable:
    """An open table, with each column that an option names spelled as the table spells it.

    Only the columns that an analysis asks for are interpreted, so faults in the others do not matter.
    """

    raw: RawTable
    options: StudyOptions
    classes: str | None
    clusters: list[str]  # the outermost first
    sample_weights: str | None
    counts: str | None
    sites: str | None
    labels: list[str]
    numbers: list[str]
    na_values: dict[str, list[Any]]
    keep_values: dict[str, list[Any]]
    merge_labels: bool | None
    data_frame: pd.DataFrame | None = field(repr=False)  # the source, if it is one

    @classmethod
    def open(
        cls,
        source: Any,
        options: StudyOptions,
        reading: Mapping[str, Any],
        needed: Sequence[str] = (),
        markers: Sequence[str] = (),
    ) -> "StudyTable":
        """``reading`` has any of ``READING_KEYWORDS``. The ``needed`` columns help to choose a sheet.

        ``markers`` are the formulas' left sides. A file of 2 × 2 tables takes its test's name from them.
        """
        file_options = FileOptions(**{name: reading[name] for name in _FILE_KEYWORDS if name in reading})
        single_clusters = [name for name in as_list(options.clusters) if "," not in str(name)]
        raw = open_table(source, file_options, needed=[*as_list(options.classes), *single_clusters, *needed])
        cells = count_columns(options.counts, raw.names)
        if cells is not None:
            raw, counts = as_counts(raw, cells, options.classes, markers, options.sites)
            if options.sites is None and options.clusters is None:
                warn_of_added_tables(raw)
            options = replace(options, counts=counts)

        data_frame = source if isinstance(source, pd.DataFrame) else None
        keep_values = _marks_by_column("keep_values", reading.get("keep_values"), raw)
        if data_frame is not None:
            for name, values in kept_values(data_frame).items():
                keep_values.get(file_options.rename.get(name, name), []).extend(values)

        def column(option: str) -> str | None:
            typed = getattr(options, option)
            return None if typed is None else column_for(option, typed, raw.names)

        def columns(option: str) -> list[str]:
            return [column_for(option, typed, raw.names) for typed in as_list(reading.get(option))]

        return cls(
            raw=raw,
            options=options,
            classes=column("classes"),
            clusters=_cluster_columns(options.clusters, raw.names) or as_list(column("sites")),
            sample_weights=column("sample_weights"),
            counts=column("counts"),
            sites=column("sites"),
            labels=columns("labels"),
            numbers=columns("numbers"),
            na_values=_marks_by_column("na_values", reading.get("na_values"), raw),
            keep_values=keep_values,
            merge_labels=reading.get("merge_labels"),
            data_frame=data_frame,
        )

    def column(self, option: str, typed: str) -> str:
        """The table's name for the column that an option names."""
        return column_for(option, typed, self.raw.names)

    def side(self, text: str, *, arithmetic: bool = False) -> Side:
        """One side of a formula. ``arithmetic`` is for the left side."""
        return translate(with_table_names(text, self.raw.names), self.raw.columns, arithmetic=arithmetic)

    def keeping(self, column: str, values: Sequence[Any]) -> "StudyTable":
        """The same table, in which these values of a column are data even if they look like 'missing'."""
        kept = [*self.keep_values[column], *map(label_text, values)]
        return replace(self, keep_values={**self.keep_values, column: kept})

    def recorded_limits(self, column: str) -> Limits | None:
        """The detection limits that `read_table` found, where it has already replaced '<0.5' by 0.5."""
        recorded = {} if self.data_frame is None else self.data_frame.attrs.get("limits", {})
        old_names = {new: old for old, new in self.raw.options.rename.items()}
        limits: Limits | None = recorded.get(old_names.get(column, column))
        return None if limits == (None, None) else limits

    def check_rows(self, markers: Sequence[str], others: Sequence[str] = ()) -> None:
        """Warn of rows that occur twice and the like. Call it once, with the other columns in use."""
        roles = [*as_list(self.classes), *self.clusters, *as_list(self.counts)]
        # Rows of counts stand for several subjects, so even stacked ones need no clusters.
        clusters = self.clusters if self.counts is None else None
        self.raw.check_rows(
            used=list(dict.fromkeys([*markers, *roles, *others])),
            markers=markers,
            clusters=clusters,
            may_repeat=self.counts is not None,
        )

    def read(
        self,
        *covariates: Side,
        markers: Sequence[str] = (),
        groups: Sequence[str] = (),
        graded: Sequence[str] = (),
        limits: Mapping[str, Limits | None] | None = None,
    ) -> pd.DataFrame:
        """The classes, clusters, weights and counts with the columns asked for, indexed by their rows.

        Parameters
        ----------
        covariates : Side
            Right sides of formulas.
        markers : list of str
            Columns that must hold numbers.
        groups : list of str
            More columns of ids or categories, such as readers or sites.
        graded : list of str
            Markers that hold words.
        limits : dict
            As in `read_table`.
        """
        groups = list(dict.fromkeys([*as_list(self.classes), *self.clusters, *groups]))
        variables = list(dict.fromkeys(name for side in covariates for name in side.variables))
        weights = [*as_list(self.sample_weights), *as_list(self.counts)]
        self._refuse_markers_as_labels([*markers, *graded], groups)
        factors = [name for name in variables if name in self.labels]
        declared_numbers = [name for name in (*variables, *groups) if name in self.numbers]
        text_groups = [name for name in groups if name not in declared_numbers]
        used = {*markers, *graded, *variables, *groups, *weights}
        frame = self.raw.to_frame(
            columns=used,
            labels=[*text_groups, *factors, *graded],
            numbers=[*markers, *declared_numbers, *weights],
            na_values={name: self.na_values[name] for name in used},
            keep_values={name: self.keep_values[name] for name in used},
            merge_labels=self.merge_labels,
            limits=limits,
            row_numbers=True,
        )
        if self.clusters and heads_blocks(frame[self.clusters[0]]):  # each would be left with one row
            raise InputError(unfilled_remark(frame, self.clusters[0]))
        self.raw.warn_of_unfilled(frame, [*as_list(self.classes), *factors])

        categories = {*groups, *factors}
        in_factor_calls = {name for side in covariates for name in side.declared_factors}
        undeclared = [name for name in variables if name not in categories | in_factor_calls]
        self._refuse_numbers_as_text(frame, undeclared)
        for name in categories:
            frame[name] = _whole_numbers_as_integers(frame[name])
        for name in {*groups, *variables}:
            frame[name] = self._with_original_labels(frame[name])
        frame.attrs["keep_values"] = self._values_to_keep(frame, groups, factors)
        return frame.astype(dict.fromkeys(factors, "category"))

    def selection_keywords(self, frame: pd.DataFrame) -> dict[str, Any]:
        """The keywords of `clusroc.fit` that choose rows, classes and clusters, for what ``read`` gave."""
        labels = [] if self.classes is None else encode(frame[self.classes].dropna())[1]
        dropped = [label_for(name, labels) for name in as_list(self.options.drop_classes)]
        return {
            "classes": self.classes,
            "clusters": self.clusters[0] if len(self.clusters) == 1 else self.clusters or None,
            "sample_weights": self.sample_weights,
            "order": class_order(self.options.order, labels),
            "drop_classes": dropped or None,
            "missing": self.options.missing,
        }

    def _refuse_markers_as_labels(self, markers: Sequence[str], groups: Sequence[str]) -> None:
        for name in markers:
            if name in groups or name in self.labels:
                raise InputError(
                    f"{name!r} is the marker, so it must hold numbers and cannot also be named in ",
                    Option("classes"),
                    ", ",
                    Option("clusters"),
                    " or ",
                    Option("labels"),
                    ". The marker is what stands left of the formula's '~'.",
                )

    def _refuse_numbers_as_text(self, frame: pd.DataFrame, covariates: Sequence[str]) -> None:
        """An age of '05' and a site '05' look alike, but one gets a slope and the other a level each."""
        text_columns = [name for name in covariates if pd.api.types.infer_dtype(frame[name]) == "string"]
        doubtful = []
        examples = []
        for name in text_columns:
            if self.classes is not None:
                _refuse_measurements_with_a_unit(frame[name], frame[self.classes])
            numerals = _numerals_among(frame[name])
            if numerals:
                doubtful.append(name)
                examples.append(f"{name!r} has {listing(numerals, 3)}")
        if doubtful:
            raise InputError(
                f"Numbers that are written as text could be measurements or codes ({'; '.join(examples)}). "
                "Pass ",
                Option("numbers", doubtful),
                " if they are measurements, or ",
                Option("labels", doubtful),
                " if each value is a category.",
            )

    def _with_original_labels(self, column: pd.Series) -> pd.Series:
        """The reader turns labels into text. A DataFrame's True, or its 0.5, is given back."""
        source = self.data_frame
        if source is None or list(source.columns).count(column.name) != 1 or column.dtype.kind != "O":
            return column
        original = source[column.name].dropna()
        is_categorical = isinstance(original.dtype, pd.CategoricalDtype)
        labels = original.cat.categories if is_categorical else original
        if labels.dtype.kind not in "biuf":
            return column
        by_text = {label_text(label): label for label in labels.unique().tolist()}
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.cat.rename_categories(by_text)
        return column.astype(object).map(lambda text: by_text.get(text, text))

    def _values_to_keep(
        self, frame: pd.DataFrame, groups: Sequence[str], factors: Sequence[str]
    ) -> dict[str, list[Any]]:
        """What a fit need not point out as a code for 'missing': the reader has, with a better remedy."""
        kept = {}
        for name, column in frame.items():
            kept[name] = list(self.keep_values[name])
            if name in groups or name in factors or column.dtype.kind in "iuf":
                kept[name] += numeric_codes(column, is_group=name in groups)
        return kept


def column_for(option: str, typed: Any, names: Sequence[str]) -> str:
    """The one column that was meant, whatever its case or spacing."""
    try:
        return match_name(typed, names)
    except InputError as error:
        raise InputError(Option(option), ": ", *error.args) from None


def _cluster_columns(typed: str | Sequence[str] | None, names: Sequence[str]) -> list[str]:
    """Text with commas is a list, unless it is one column's name."""
    if isinstance(typed, str) and "," in typed and not any("," in name for name in matching(typed, names)):
        typed = next(csv.reader([" ".join(typed.splitlines())], skipinitialspace=True))
    return [column_for("clusters", name, names) for name in as_list(typed)]


def _marks_by_column(option: str, typed: Any, table: RawTable) -> dict[str, list[Any]]:
    """A dict gives marks by column, and any other mark holds for all columns. A list may have both."""
    marks: dict[str, list[Any]] = {name: [] for name in table.names}
    for entry in [typed] if isinstance(typed, Mapping) else as_list(typed):
        try:
            by_column = table.marks_by_column(entry)
        except InputError as error:
            raise InputError(Option(option), ": ", *error.args) from None
        for name, values in by_column.items():
            marks[name] += values
    return marks


def _whole_numbers_as_integers(labels: pd.Series) -> pd.Series:
    """Labels 1, 2, 10 as integers. They then sort, and are resampled by a seed, as they are in Python."""
    if pd.api.types.infer_dtype(labels) != "string":
        return labels
    distinct = labels.dropna().unique()
    if not all(map(PLAIN_INTEGER.fullmatch, distinct)):
        return labels
    return labels.map({text: int(text) for text in distinct}).astype("Int64")


def _refuse_measurements_with_a_unit(column: pd.Series, classes: pd.Series) -> None:
    """Visits such as '4 weeks' that every class has pass: they are fitted as categories, with a warning."""
    distinct = list(column.dropna().unique())
    unit = common_unit(distinct)
    if unit and (classes.groupby(column).nunique() < classes.nunique()).any():
        raise InputError(
            f"The covariate {column.name!r} has the unit {unit!r} after its numbers ({listing(distinct, 3)})."
            " Remove it if this is a measurement, or pass ",
            Option("labels", [column.name]),
            " if each value is a category.",
        )


def _numerals_among(column: pd.Series) -> list[str]:
    """Examples from a column of text that is all numbers, or mostly numbers with some padded by zeros."""
    distinct = list(column.dropna().unique())
    numerals = [text for text in distinct if any(to_number(text, mark) is not None for mark in ".,")]
    padded = [text for text in numerals if _ZERO_PADDED.fullmatch(text)]
    if len(numerals) == len(distinct):
        return padded or numerals
    return padded if 2 * len(numerals) > len(distinct) else []
