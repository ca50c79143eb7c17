"""A study whose subjects fall into *strata*, such as sites or subgroups, and the measures of a stratum."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import above_cuts
from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.data.arrays import aligned_columns
from clusroc.data.missing_codes import kept_values, warn_of_codes
from clusroc.data.oddities import warn_of_lookalike_levels
from clusroc.data.study import Study, tally
from clusroc.empirical.cutoffs.operating import apply_test
from clusroc.empirical.cutoffs.scale import on_user_scale
from clusroc.empirical.ordering import Ordering, settle_order
from clusroc.empirical.reading import StudyArguments, read_markers, require_classes
from clusroc.errors import InputError, Notes
from clusroc.messages import Option
from clusroc.results.headings import class_names, words
from clusroc.results.operating import cut_names
from clusroc.variables.checks import require_columns
from clusroc.variables.labels import encode
from clusroc.wording import label_text, listing


class Measure(NamedTuple):
    """A row of a result: its ``measure`` and ``of``, and its name in print.

    A rate is the share of the subjects in the cells ``among`` who are also in the cells ``right``. Both are
    masks (classes, calls). ``is_main`` marks what a summary, a table and a figure show.
    """

    measure: str
    of: str
    title: str
    is_main: bool = True
    among: Any = None
    right: Any = None

    @property
    def is_rate(self) -> bool:
        return self.among is not None

    @property
    def key(self) -> dict[str, str]:
        return {"measure": self.measure, "of": self.of}


@dataclass(frozen=True, eq=False)
class CalledStudy:
    """A study in its settled order and, with thresholds, each subject's call and the rule in words."""

    ordering: Ordering
    calls: Array | None = None
    rule: str = ""

    @property
    def study(self) -> Study:
        return self.ordering.study

    @cached_property
    def class_names(self) -> list[str]:
        return class_names(self.study.class_labels, self.study.class_column)

    @cached_property
    def measures(self) -> list[Measure]:
        """The HUM, and with calls every measure of an operating point that is a share of subjects."""
        name = measure_name(self.study.n_classes)
        hum = Measure(name, "", name)
        return [hum] if self.calls is None else [hum, *self._class_rates(), *self._cut_rates()]

    @property
    def main_measures(self) -> list[Measure]:
        return [measure for measure in self.measures if measure.is_main]

    @cached_property
    def cells(self) -> Array:
        """Each subject's position in a flattened table (classes, calls)."""
        return np.asarray(self.study.classes * self.study.n_classes + self.calls)

    def in_cells(self, mask: Array) -> Array:
        """Which subjects are in a mask (classes, calls)."""
        return np.asarray(mask.ravel()[self.cells])

    def where(self, kept: Array) -> "CalledStudy":
        """The rows in a mask. The calls keep their codes, even if a class is lost."""
        calls = None if self.calls is None else self.calls[kept]
        return CalledStudy(Ordering(self.study.where(kept), self.ordering.sign), calls, self.rule)

    def with_study(self, study: Study, calls: Array | None) -> "CalledStudy":
        return replace(self, ordering=Ordering(study, self.ordering.sign), calls=calls)

    def _class_rates(self) -> list[Measure]:
        n_classes = self.study.n_classes
        correct = np.eye(n_classes, dtype=bool)
        rates = []
        for code, label in enumerate(self.study.class_labels):
            in_class = np.outer(correct[code], np.ones(n_classes, dtype=bool))
            title = f"Correct in {self.class_names[code]}"
            rates.append(Measure("tcf", label_text(label), title, n_classes > 2, in_class, correct))
        return rates

    def _cut_rates(self) -> list[Measure]:
        """Each cut's sensitivity, specificity, PPV and NPV: the share of right calls among some cells."""
        n_classes = self.study.n_classes
        rates = []
        for cut, above in zip(cut_names(self.study.class_labels), above_cuts(n_classes) > 0, strict=True):
            is_case, is_positive = np.meshgrid(above, above, indexing="ij")
            denominators = {
                "sensitivity": is_case,
                "specificity": ~is_case,
                "ppv": is_positive,
                "npv": ~is_positive,
            }
            for name, among in denominators.items():
                is_main = n_classes == 2 and name in ("sensitivity", "specificity")
                rates.append(Measure(name, cut, words(name), is_main, among, is_case == is_positive))
        return rates


@dataclass(frozen=True, eq=False)
class Strata:
    """Each subject's stratum as a code from 0, with none unused. ``name`` is that of their column."""

    codes: Array
    labels: tuple[Any, ...]
    name: str

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def texts(self) -> list[str]:
        return [label_text(label) for label in self.labels]

    def class_sizes(self, study: Study) -> Array:
        """(strata, classes)."""
        return tally(self.codes, study.classes, (len(self), study.n_classes)).astype(int)

    def named(self, mask: Array) -> list[Any]:
        return [self.labels[position] for position in np.flatnonzero(mask)]


def call_subjects(study: Study, thresholds: Any, order: Any, direction: Any, notes: Notes) -> CalledStudy:
    """Settle one order and one direction for the whole study, and apply any thresholds."""
    require_classes(study)
    if thresholds is not None:
        return CalledStudy(*apply_test(study, thresholds, order, direction, notes))
    ordering = settle_order(study, order, direction)
    if study.n_classes == 2 and len(ordering.study.distinct) == 2:  # a yes-or-no test makes its own calls
        ordering.announce_diseased(notes)
        return as_yes_or_no_test(ordering)
    ordering.announce(notes)
    return CalledStudy(ordering)


def as_yes_or_no_test(ordering: Ordering) -> CalledStudy:
    """Of two classes, and a marker with two values."""
    study = ordering.study
    negative, positive = map(label_text, study.class_labels)
    [value] = on_user_scale(ordering, study.distinct[1:])
    rule = f"{positive} if {study.marker_name} is {label_text(value)}, else {negative}"
    return CalledStudy(ordering, study.ranks, rule)


def read_stratified(
    arguments: StudyArguments, marker: Any, argument: str, strata: Any
) -> tuple[Study, Strata, Notes]:
    """The rows that are complete, in their stratum too. ``argument`` is the name of ``strata``."""
    if strata is None:
        raise InputError(Option(argument), " must give each subject's label, not None.")
    if arguments.data is not None and not pd.api.types.is_list_like(strata):
        require_columns(arguments.data, [strata])
        strata = arguments.data[strata]
    [column] = aligned_columns({argument: strata})
    # As grades, the labels go through the same checks and lose the same rows as a second marker would.
    grades: Any = as_categories(column)
    if isinstance(strata, pd.Series | pd.DataFrame):
        grades = pd.Series(grades, column.index, name=column.name)
        grades.attrs = column.attrs
    [study, graded], notes = read_markers(arguments, {"marker": marker, argument: grades})
    in_use = strata_in_use(graded.marker.astype(int), graded.grades, str(column.name), notes)
    warn_of_odd_labels(in_use, study.index, kept_values(column.to_frame()), notes)
    return study, in_use, notes


def warn_of_odd_labels(
    strata: Strata, index: pd.Index, kept: Mapping[Any, Collection[Any]], notes: Notes
) -> None:
    """Warn of a stratum such as -99 or 'unknown', unless it is ``kept``, and of one in two spellings."""
    labels = pd.Series(strata.labels, name=strata.name)
    warn_of_lookalike_levels(strata.name, strata.labels, notes)
    # The labels alone are searched first, which spares most studies a pass over their rows.
    suspicions = Notes(silent=True)
    warn_of_codes(labels.to_frame(), [strata.name], suspicions, kept)
    if suspicions.warnings:
        by_row = labels.take(strata.codes).set_axis(index)
        warn_of_codes(by_row.to_frame(), [strata.name], notes, kept)


def as_categories(column: pd.Series) -> pd.Categorical:
    """Labels that may be missing, as ordered categories: in their own order if they have one, else sorted."""
    is_known = column.notna().to_numpy()
    codes = np.full(len(column), -1)
    codes[is_known], labels = encode(column[is_known])
    return pd.Categorical.from_codes(codes, pd.Index(labels, tupleize_cols=False), ordered=True)


def strata_in_use(codes: Array, labels: Any, name: str, notes: Notes) -> Strata:
    """Without the labels that no row has any more, which a warning names."""
    is_used = np.bincount(codes, minlength=len(labels)) > 0
    every_stratum = Strata(codes, tuple(labels), name)
    if is_used.all():
        return every_stratum
    notes.warn(f"No subject is left where {name!r} is {listing(every_stratum.named(~is_used))}.")
    new_codes = np.cumsum(is_used) - 1
    return Strata(new_codes[codes], tuple(every_stratum.named(is_used)), name)


def rows_of(frame: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """The rows of a result's frame that are about one measure."""
    return frame[(frame["measure"] == measure.measure) & (frame["of"] == measure.of)]


def public_frame(frame: pd.DataFrame, called: CalledStudy) -> pd.DataFrame:
    """A copy for the user. Without thresholds there is only the HUM, which is ``of`` nothing."""
    return frame.drop(columns="of") if called.calls is None else frame.copy()


def class_size_columns(sizes: Array) -> dict[str, Array]:
    """``n1``, ``n2`` and so on, from the sizes (strata, classes)."""
    return {f"n{number}": column for number, column in enumerate(sizes.T, 1)}
