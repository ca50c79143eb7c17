"""The operating point of calls that are already made, whatever made them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.accuracy.operating import CUT_MEASURES, above_cuts, operating_measures
from clusroc.aliases import Array
from clusroc.arguments import check_flag
from clusroc.data.prevalence import read_prevalence
from clusroc.data.study import Study, tally
from clusroc.errors import Notes
from clusroc.inference.influence import operating_df
from clusroc.inference.intervals import standard_errors
from clusroc.inference.proportions import log_interval, ratio_interval, share_interval
from clusroc.inference.tallies import Tallies
from clusroc.results.base import Facts
from clusroc.results.operating import OperatingPoint, prevalence_fact


class CountedCalls:
    """The measures of one or more tests on the same subjects. Arrays are (tests, measures).

    ``sizes`` has the effective number of units behind each measure. ``df`` is the same for all tests.
    """

    def __init__(self, study: Study, calls: Sequence[Array], prevalence: Any, small_sample: bool) -> None:
        self.study, self.stated = study, read_prevalence(prevalence, study.class_labels)
        tallies = Tallies(study, calls, study.n_classes, check_flag("small_sample", small_sample))
        estimates, self.covariance = tallies.linearised(self._measures)
        self.estimates = estimates.reshape(len(calls), -1)
        self.se = standard_errors(self.covariance).reshape(self.estimates.shape)
        self.prevalence = study.class_totals / study.n_rows if self.stated is None else self.stated
        self.sizes = np.array([self._sizes(tallies, test) for test in range(len(calls))])
        self.df = operating_df(study, self.prevalence, small_sample)

    def describe(self, notes: Notes) -> tuple[str, str]:
        """Adds the warnings, and returns the fact that states the prevalences."""
        if reason := self.study.why_no_se() or self.study.why_rough_se():
            notes.warn(reason)
        if np.isnan(self.estimates).any():
            notes.warn(
                "All subjects get calls on one side of a cut, so some of its measures are 0/0. Check the "
                "thresholds and the marker's units."
            )
        return prevalence_fact(self.study.class_labels, self.prevalence, self.stated is not None, notes)

    def _measures(self, shares: Array, prevalence: Array) -> Array:
        held = prevalence if self.stated is None else self.stated
        return operating_measures(shares, held[..., None, :]).reshape(*prevalence.shape[:-1], -1)

    def _sizes(self, tallies: Tallies, test: int) -> Array:
        """The units in each measure's denominator; for a likelihood ratio, the fewer of its two."""
        n_classes, above = self.study.n_classes, above_cuts(self.study.n_classes)
        scale = (self.prevalence / self.study.class_totals)[:, None] * np.ones(n_classes)
        each, ill, well = (
            tallies.effective_units(classes[:, :, None] * scale, test)
            for classes in (np.eye(n_classes), above, 1 - above)
        )
        called = [tallies.effective_units(calls[:, None] * scale, test) for calls in (above, 1 - above)]
        both = np.minimum(ill, well)
        return np.append(each, np.transpose([ill, well, *called, both, both]))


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
        counted, labels = CountedCalls(study, [calls], prevalence, small_sample), study.class_labels
        self._sizes, self._stated = counted.sizes[0], counted.stated
        super().__init__(
            title,
            labels,
            counted.estimates,
            counted.se,
            counted.df,
            facts=[*facts, counted.describe(notes)],
            notes=notes,
            level=level,
            counts=tally(study.classes, calls, (len(labels),) * 2),
        )
        if study.weights is not None:
            notes.add("The measures are weighted; the table of subjects is not.")
        if (self._se == 0).any():
            alike = "" if study.clusters is None else ", with each cluster worth one subject"
            notes.add(
                f"Where a count is 0 the SE says nothing, and the interval is the exact binomial one{alike}."
            )

    def _limits(self, level: float) -> Array:
        """Each cut's ratios, and what follows from them, need the limits of its two rates."""
        n_classes = len(self._labels)
        with np.errstate(invalid="ignore"):  # the ratios are no shares, and get their limits below
            limits = share_interval(self._estimates, self._se, self._sizes, level, self._df)
        by_cut, estimates, se, df = (
            part[..., n_classes:].reshape(*part.shape[:-1], -1, len(CUT_MEASURES))
            for part in (limits, self._estimates, self._se, self._df)
        )
        sensitivity, specificity = estimates[:, 0], estimates[:, 1]
        hits, clears = by_cut[..., 0], by_cut[..., 1]
        ratios = [
            ratio_interval(sensitivity, hits, 1 - specificity, 1 - clears[::-1]),
            ratio_interval(1 - sensitivity, 1 - hits[::-1], specificity, clears),
        ]
        flat = (se[:, :2] == 0).any(axis=1, keepdims=True) | (se[:, 4:] == 0)
        plain = log_interval(estimates[:, 4:], se[:, 4:], level, df[:, 4:])
        by_cut[..., 4:] = np.where(flat, np.stack(ratios, axis=-1), plain)
        if self._stated is not None:  # by Bayes' rule, since no count stands behind these predictive values
            ill = above_cuts(n_classes) @ self._stated
            well = 1 / (1 + by_cut[..., 4:] * (ill / (1 - ill))[:, None])
            bayes = np.stack([1 - well[..., 0], well[::-1, :, 1]], axis=-1)
            by_cut[..., 2:4] = np.where(flat, bayes, by_cut[..., 2:4])
        limits[:, n_classes:] = by_cut.reshape(2, -1)
        return np.where(np.isnan(self._estimates), np.nan, limits)
