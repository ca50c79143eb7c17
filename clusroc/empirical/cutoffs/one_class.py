"""A study of one class only, such as healthy glands. It gives a specificity or a sensitivity, never both."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.arguments import check_flag
from clusroc.data.study import Study, tally
from clusroc.empirical.calls import remark_on_counts
from clusroc.empirical.ordering import Ordering, directed, read_direction
from clusroc.empirical.prose import estimate_text, rate_methods, subjects_text
from clusroc.empirical.reading import ALL_SUBJECTS, StudyArguments
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import counted_df, effective_class_units, warn_of_weak_se
from clusroc.inference.intervals import standard_errors
from clusroc.inference.proportions import share_interval
from clusroc.inference.tallies import Tallies
from clusroc.messages import Option
from clusroc.results.headings import words
from clusroc.results.operating import OperatingPoint
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.variables.disease import means_healthy
from clusroc.variables.labels import find_label
from clusroc.wording import label_text

SHARE_POSITIVE = "share_positive"
_DISEASED_LABELS = ("yes", "true", "case", "cases", "disease", "diseased", "malignant", "positive", "present")


def one_class_measure(study: Study, arguments: StudyArguments, prevalence: Any, notes: Notes) -> str:
    """What the only class gives: "specificity", "sensitivity", or if nothing says which, "share_positive"."""
    if prevalence is not None:
        raise InputError("One class gives no predictive values, so leave out ", Option("prevalence"), ".")
    [label] = study.class_labels
    if arguments.order is not None:
        return _measure_by_order(label, arguments.order)
    if arguments.classes is None or label == ALL_SUBJECTS:
        return SHARE_POSITIVE
    measure = SHARE_POSITIVE
    if label == 0 or means_healthy(label):
        measure = "specificity"
    elif label == 1 or label_text(label).casefold() in _DISEASED_LABELS:
        measure = "sensitivity"
    notes.warn(
        f"Every subject is of class {label!r}, so only the {words(measure).lower()} can be counted. If that "
        "is meant, name the healthy and the diseased class in ",
        Option("order", ...),
        ". If not, check the filter that produced the data.",
    )
    return measure


def _measure_by_order(label: Any, order: Any) -> str:
    pair = list(order) if isinstance(order, list | tuple | np.ndarray) else []
    position = find_label(label, pair) if len(pair) == 2 else None
    if position is None:
        raise InputError(
            f"Every subject is of class {label!r}. Check the filter that produced the data. For a study of "
            "one class, ",
            Option("order"),
            f" must name the healthy and the diseased class, one of which is {label!r}.",
        )
    return "sensitivity" if position == 1 else "specificity"


def one_class_ordering(study: Study, direction: Any) -> Ordering:
    direction = read_direction(direction)
    if direction == "auto":
        raise InputError(
            "One class cannot show which way a marker runs. Pass ",
            Option("direction", "higher"),
            " or ",
            Option("direction", "lower"),
            ".",
        )
    return directed(study, direction)


class OneClassCalls:
    """One rate of one or more yes-or-no tests on the same subjects, with the attributes of `CountedCalls`."""

    def __init__(self, study: Study, calls: Sequence[Array], measure: str, small_sample: bool) -> None:
        self.study = study
        self.calls = calls
        self.small_sample = check_flag("small_sample", small_sample)
        self.rows = {"measure": [measure], "of": [label_text(study.class_labels[0])]}
        counted_call = 0 if measure == "specificity" else 1
        tallies = Tallies(study, calls, 2, small_sample)
        estimates, self.covariance = tallies.linearised(lambda shares, _: shares[..., 0, counted_call])
        self.estimates = estimates[:, None]
        self.se = standard_errors(self.covariance)[:, None]
        self.sizes = np.tile(effective_class_units(study), (len(calls), 1))
        self.df = counted_df(study, np.ones((1, 1)), small_sample)

    def describe(self, notes: Notes) -> list[tuple[str, str]]:
        """Add the warnings, and return the facts."""
        warn_of_weak_se(self.study, self.small_sample, notes)
        notes.add(
            "One class cannot show how accurate a test is: a test that is right more often in this class "
            "may be wrong more often in the other."
        )
        return []

    def discordance(self) -> Array:
        """The share of subjects on whom two tests disagree."""
        first, second = self.calls
        return np.array([np.average(first != second, weights=self.study.relative_weights)])


class OneClassPoint(OperatingPoint):
    """The one row that a study of one class gives."""

    def __init__(self, counted: OneClassCalls, rule: str, notes: Notes, level: float) -> None:
        study = counted.study
        self._counted = counted
        self._rule = rule
        super().__init__(
            f"Empirical operating point of {study.marker_name}",
            study.class_labels,
            counted.estimates,
            counted.se,
            counted.df,
            facts=[*study.facts(), ("Rule", rule), *counted.describe(notes)],
            notes=notes,
            level=level,
            counts=tally(study.classes, counted.calls[0], (1, 2)),
            rows=counted.rows,
        )
        remark_on_counts(study, self._se, notes)

    def present(self) -> Presentation:
        """What a report shows of this result."""
        study = self._counted.study
        [row] = self.to_frame().itertuples()
        rate = estimate_text(row.estimate, row.ci_low, row.ci_high, self._level)
        answer = (
            f"Among {subjects_text(study)}, the {words(row.measure).lower()} of {study.marker_name} is "
            f"{rate}. The test is {self._rule}."
        )
        return Presentation(
            self._title,
            summary=[answer],
            tables=[
                PrintedTable("Rate", f"{study.marker_name} in a study of one class.", self.to_table(), 2)
            ],
            notes=self.notes,
            methods=rate_methods(study),
            frames={"operating_point": self.to_frame()},
        )

    def _calls(self) -> list[Any]:
        return ["negative", "positive"]

    def _limits(self, level: float) -> Array:
        return share_interval(self._estimates, self._se, self._counted.sizes[0], level, self._df)
