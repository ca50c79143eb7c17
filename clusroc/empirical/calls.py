"""The operating point of calls that are already made, whatever made them.

A *call* is the class that a test assigns to a subject. At each *cut* between neighbouring classes the calls
make a binary test, whose *cases* are the classes above the cut, and whose *controls* are those below.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.accuracy.operating import CUT_MEASURES, above_cuts, operating_measures
from clusroc.aliases import Array
from clusroc.arguments import check_flag
from clusroc.data.prevalence import read_prevalence
from clusroc.data.study import Study, tally
from clusroc.errors import Notes
from clusroc.inference.influence import operating_df, warn_of_weak_se
from clusroc.inference.intervals import standard_errors
from clusroc.inference.proportions import log_interval, ratio_interval, share_interval
from clusroc.inference.tallies import Tallies
from clusroc.results.base import Facts
from clusroc.results.operating import OperatingPoint, measure_rows, prevalence_fact

# Where the measures of a cut stand in CUT_MEASURES.
_RATES = slice(0, 2)
_PREDICTIVE_VALUES = slice(2, 4)
_RATIOS = slice(4, 6)


class CountedCalls:
    """The measures of one or more tests on the same subjects.

    Attributes
    ----------
    rows : dict
        The names of the measures.
    estimates, se : array (tests, measures)
    sizes : array (tests, measures)
        The effective number of units behind each measure.
    covariance : array
        Of the estimates, test after test.
    df : array (measures,)
    """

    def __init__(self, study: Study, calls: Sequence[Array], prevalence: Any, small_sample: bool) -> None:
        self.study = study
        self.calls = calls
        self.small_sample = check_flag("small_sample", small_sample)
        self.rows = measure_rows(study.class_labels)
        self.stated_prevalence = read_prevalence(prevalence, study.class_labels)
        self.prevalence = study.class_totals / study.n_rows
        if self.stated_prevalence is not None:
            self.prevalence = self.stated_prevalence
        tallies = Tallies(study, calls, study.n_classes, small_sample)
        estimates, self.covariance = tallies.linearised(self._measures)
        self.estimates = estimates.reshape(len(calls), -1)
        self.se = standard_errors(self.covariance).reshape(self.estimates.shape)
        self.sizes = np.array([self._sizes(tallies, test) for test in range(len(calls))])
        self.df = operating_df(study, self.prevalence, small_sample)

    def describe(self, notes: Notes) -> list[tuple[str, str]]:
        """Add the warnings, and return the facts."""
        warn_of_weak_se(self.study, self.small_sample, notes)
        if np.isnan(self.estimates).any():
            notes.warn(
                "All subjects get calls on one side of a cut, so some of its measures are 0/0. Check the "
                "thresholds and the marker's units."
            )
        is_stated = self.stated_prevalence is not None
        return [prevalence_fact(self.study.class_labels, self.prevalence, is_stated, notes)]

    def discordance(self) -> Array:
        """For each measure, the share of its subjects whom just one of two tests gets right.

        It is NaN for predictive values and likelihood ratios, which are no share of a fixed set of subjects.
        """
        study = self.study
        first, second = self.calls
        weights = study.relative_weights * (self.prevalence / study.class_totals)[study.classes]
        shares = []
        for code in range(study.n_classes):
            disagree = (first == code) != (second == code)
            shares.append(np.average(disagree, weights=weights * (study.classes == code)))
        for cut in range(study.n_classes - 1):
            disagree = (first > cut) != (second > cut)
            by_measure = np.full(len(CUT_MEASURES), np.nan)
            by_measure[0] = np.average(disagree, weights=weights * (study.classes > cut))
            by_measure[1] = np.average(disagree, weights=weights * (study.classes <= cut))
            shares.extend(by_measure)
        return np.array(shares)

    def _measures(self, shares: Array, study_prevalence: Array) -> Array:
        prevalence = study_prevalence if self.stated_prevalence is None else self.stated_prevalence
        by_test = operating_measures(shares, prevalence[..., None, :])
        return by_test.reshape(*study_prevalence.shape[:-1], -1)

    def _sizes(self, tallies: Tallies, test: int) -> Array:
        """The units in each measure's denominator; for a likelihood ratio, the fewer of its two."""
        n_classes = self.study.n_classes
        above = above_cuts(n_classes)
        class_weights = self.prevalence / self.study.class_totals
        cell_weights = np.outer(class_weights, np.ones(n_classes))

        def in_classes(classes: Array) -> Array:
            return tallies.effective_units(classes[:, :, None] * cell_weights, test)

        def with_calls(calls: Array) -> Array:
            return tallies.effective_units(calls[:, None, :] * cell_weights, test)

        cases = in_classes(above)
        controls = in_classes(1 - above)
        fewer = np.minimum(cases, controls)
        by_cut = np.column_stack([cases, controls, with_calls(above), with_calls(1 - above), fewer, fewer])
        return np.append(in_classes(np.eye(n_classes)), by_cut)


class CountedPoint(OperatingPoint):
    """An `OperatingPoint` whose intervals keep a width at counts of 0 and n."""

    def __init__(
        self,
        study: Study,
        calls: Array,
        *,
        title: str,
        facts: Facts,
        notes: Notes,
        prevalence: Any = None,
        small_sample: bool = True,
        level: float = 0.95,
    ) -> None:
        """``calls`` has a class code for each row of ``study``, whose classes are in their order."""
        counted = CountedCalls(study, [calls], prevalence, small_sample)
        self._sizes = counted.sizes[0]
        self._stated_prevalence = counted.stated_prevalence
        super().__init__(
            title,
            study.class_labels,
            counted.estimates,
            counted.se,
            counted.df,
            facts=[*facts, *counted.describe(notes)],
            notes=notes,
            level=level,
            counts=tally(study.classes, calls, (study.n_classes, study.n_classes)),
        )
        remark_on_counts(study, self._se, notes)

    def _limits(self, level: float) -> Array:
        """(2, measures): the limits of each class's TCF, and then those of each cut's measures."""
        n_classes = len(self._labels)
        tcfs = slice(None, n_classes)
        of_tcfs = share_interval(
            self._estimates[tcfs], self._se[tcfs], self._sizes[tcfs], level, self._df[tcfs]
        )

        def by_cut(values: Array) -> Array:
            return values[n_classes:].reshape(-1, len(CUT_MEASURES))

        stated = self._stated_prevalence
        case_shares = None if stated is None else above_cuts(n_classes) @ stated
        of_cuts = binary_test_limits(
            by_cut(self._estimates),
            by_cut(self._se),
            by_cut(self._sizes),
            by_cut(self._df),
            level,
            case_shares,
        )
        return np.hstack([of_tcfs, of_cuts.reshape(2, -1)])


def remark_on_counts(study: Study, se: Array, notes: Notes) -> None:
    """The notes under a table of counted rates."""
    if study.weights is not None:
        notes.add("The measures are weighted; the numbers of subjects are not.")
    if (se == 0).any():
        alike = "" if study.clusters is None else ", with each cluster worth one subject"
        notes.add(
            f"Where a count is 0 the SE says nothing, and the interval is the exact binomial one{alike}."
        )


def binary_test_limits(
    estimates: Array, se: Array, sizes: Array, df: Array, level: float, stated_prevalence: Array | None
) -> Array:
    """The limits (2, tests, 6) of the CUT_MEASURES (tests, 6) of some binary tests.

    Shares get the logit interval and likelihood ratios the log interval. Where a rate is 0 or 1, the ratios
    take their limits from those of the two rates, and so do predictive values at a stated prevalence.
    """
    with np.errstate(invalid="ignore"):  # the ratios are no shares, and get their limits below
        limits = share_interval(estimates, se, sizes, level, df)
    sensitivity, specificity = estimates[:, _RATES].T
    of_sensitivity = limits[..., 0]
    of_specificity = limits[..., 1]
    of_lr_positive = ratio_interval(sensitivity, of_sensitivity, 1 - specificity, 1 - of_specificity[::-1])
    of_lr_negative = ratio_interval(1 - sensitivity, 1 - of_sensitivity[::-1], specificity, of_specificity)
    lacks_se = (se[:, _RATES] == 0).any(axis=1, keepdims=True) | (se[:, _RATIOS] == 0)
    limits[..., _RATIOS] = np.where(
        lacks_se,
        np.stack([of_lr_positive, of_lr_negative], axis=-1),
        log_interval(estimates[:, _RATIOS], se[:, _RATIOS], level, df[..., _RATIOS]),
    )
    if stated_prevalence is not None:
        # Bayes' rule: the odds of disease after a result are those before it times its likelihood ratio.
        prior_odds = stated_prevalence / (1 - stated_prevalence)
        is_healthy = 1 / (1 + limits[..., _RATIOS] * prior_odds[:, None])
        by_bayes = np.stack([1 - is_healthy[..., 0], is_healthy[::-1, :, 1]], axis=-1)
        limits[..., _PREDICTIVE_VALUES] = np.where(lacks_se, by_bayes, limits[..., _PREDICTIVE_VALUES])
    return np.where(np.isnan(estimates), np.nan, limits)
