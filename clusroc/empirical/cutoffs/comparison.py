"""The paired comparison of two tests, each at its thresholds."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.empirical.calls import CountedCalls
from clusroc.empirical.cutoffs.one_class import OneClassCalls, one_class_measure
from clusroc.empirical.cutoffs.operating import AppliedTest, apply_test
from clusroc.empirical.ordering import AS_LABELLED, HIGHER_UNLESS_CHOSEN, read_directions
from clusroc.empirical.prose import (
    estimate_text,
    noninferiority_text,
    share_decimals,
    subjects_text,
    two_names,
)
from clusroc.empirical.reading import StudyArguments, read_markers
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import wald_interval, wald_test
from clusroc.inference.noninferiority import (
    P_NONINFERIORITY,
    check_margin,
    margin_fact,
    noninferiority_p_value,
)
from clusroc.inference.proportions import paired_se_at_margin, unseen_share
from clusroc.messages import Option
from clusroc.results.base import Result
from clusroc.results.headings import words
from clusroc.results.journal import number, p_text
from clusroc.results.number import chosen_level, level_fact
from clusroc.results.operating import LIKELIHOOD_RATIOS
from clusroc.results.presentation import Presentation, PrintedTable

_RATES = ("sensitivity", "specificity", "share_positive")


class OperatingComparison(Result):
    """Two tests' measures on the same subjects, with two-sided Wald tests.

    ``to_frame()`` has ``measure of a b contrast estimate se z p_value ci_low ci_high``. The ``contrast`` is
    "a - b", but "a / b" for likelihood ratios, which are compared on the log scale.

    Attributes
    ----------
    estimate, se, p_value : pandas.Series
        Indexed by ``measure`` and ``of``.
    p_noninferiority : pandas.Series or None
        With a ``margin``, the one-sided test that a falls short of b by less than it; also a column. It is
        NaN for predictive values and likelihood ratios.
    notes : tuple of str
    """

    _exact = ()

    def __init__(
        self,
        a: AppliedTest,
        b: AppliedTest,
        counted: CountedCalls | OneClassCalls,
        *,
        margin: float | None,
        notes: Notes,
        level: float,
    ) -> None:
        study = counted.study
        rows = pd.DataFrame(counted.rows)
        self._counted = counted
        self._tests = (a, b)
        self._margin = margin
        self._level = check_fraction("level", level)
        self._index = pd.MultiIndex.from_frame(rows)
        self._is_ratio = rows["measure"].isin(LIKELIHOOD_RATIOS).to_numpy()
        self._sizes = counted.sizes.min(axis=0)
        # Differences, or for likelihood ratios the differences of their logarithms.
        self._gap, self._gap_se = _contrasts(counted.estimates, counted.covariance, self._is_ratio)
        if not (self._gap_se > 0).all() and not study.why_no_se():
            notes.warn(
                "Some rows have no test, because their SE is 0 or a ratio is 0 or infinite. A difference "
                "then gets the exact limits for a disagreement that was never seen."
            )
        facts = [("a", a.rule), ("b", b.rule)]
        facts += a.ordering.facts() if study.n_classes > 1 else study.facts()
        facts += [*counted.describe(notes), ("Test", "two-sided, row by row")]
        if margin is not None:
            facts.append(margin_fact(margin))
        keys = rows.assign(
            a=counted.estimates[0],
            b=counted.estimates[1],
            contrast=np.where(self._is_ratio, "a / b", "a - b"),
        )
        super().__init__(
            "Paired comparison of two operating points", keys, [*facts, level_fact(level)], notes
        )

    @property
    def estimate(self) -> pd.Series:
        return self._column("estimate")

    @property
    def se(self) -> pd.Series:
        return self._column("se")

    @property
    def p_value(self) -> pd.Series:
        return self._column("p_value")

    @property
    def p_noninferiority(self) -> pd.Series | None:
        return None if self._margin is None else self._column(P_NONINFERIORITY)

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """The columns ``ci_low`` and ``ci_high``, by default at the level that the result was made with."""
        level = chosen_level(level, self._level)
        wald = np.array(wald_interval(self._gap, self._gap_se, level, self._counted.df))
        unseen = np.where(self._is_ratio, np.nan, unseen_share(self._sizes, level))
        exact = np.array([self._gap - unseen, self._gap + unseen])
        limits = np.where(self._gap_se == 0, exact, wald)
        low, high = np.where(self._is_ratio, self._unlogged(limits), limits.clip(-1, 1))
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._index)

    def present(self) -> Presentation:
        """What a report shows of this result: each rate's difference in words, and a table of them all."""
        study = self._counted.study
        a, b = self._names()
        frame = self.to_frame()
        rules = "; ".join(test.rule for test in self._tests)
        summary = [f"{a} and {b} were compared on the same {subjects_text(study)} ({rules})."]
        summary += [self._sentence(row) for row in frame[frame["measure"].isin(_RATES)].itertuples()]
        table = self.to_table()
        table.columns = [*table.columns[:2], a, b, *table.columns[4:]]
        table["Contrast"] = np.where(self._is_ratio, "ratio", "difference")
        table = table.drop(columns=["z", "t"], errors="ignore")
        if study.n_classes == 2:  # the TCFs repeat the two rates, and there is only one cut
            table = table[frame["measure"] != "tcf"]
        if study.n_classes <= 2:
            table = table.iloc[:, [0, *range(2, table.shape[1])]]
        n_labels = 1 if study.n_classes <= 2 else 2
        return Presentation(
            f"{a} against {b}",
            summary=summary,
            tables=[PrintedTable("Two tests", f"{a} against {b}, on the same subjects.", table, n_labels)],
            notes=self.notes,
            methods=self._methods(),
            frames={"operating_comparison": frame},
        )

    def _names(self) -> tuple[str, str]:
        a, b = self._tests
        return two_names(a.ordering.study, b.ordering.study)

    def _sentence(self, row: Any) -> str:
        a, b = self._names()
        decimals = share_decimals(row.ci_low, row.ci_high)
        rate = words(row.measure).lower()
        where = f" at {row.of}" if self._counted.study.n_classes > 2 else ""
        difference = estimate_text(row.estimate, row.ci_low, row.ci_high, self._level)
        sentence = (
            f"The {rate}{where} is {number(row.a, decimals)} for {a} and {number(row.b, decimals)} for {b}: "
            f"a difference of {difference}, {p_text(row.p_value)}."
        )
        if self._margin is None or np.isnan(row.p_noninferiority):
            return sentence
        return f"{sentence} {noninferiority_text(a, row.p_noninferiority, self._margin, self._level)}"

    def _methods(self) -> str:
        clustered = "" if self._counted.study.clusters is None else " and the clusters"
        methods = (
            "The two tests' rates were counted, and compared by two-sided Wald tests with linearised "
            f"standard errors that allow for the pairing{clustered}."
        )
        if self._margin is None:
            return methods
        return (
            f"{methods} Non-inferiority of {self._names()[0]} was tested one-sided at the level "
            f"{(1 - self._level) / 2:g} with a margin of {self._margin:g}, by the more cautious of the Wald "
            "test and Tango's score test."
        )

    def _unlogged(self, gaps: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(self._is_ratio, np.exp(gaps), gaps)

    def _column(self, name: str) -> pd.Series:
        return pd.Series(self._columns()[name], self._index, name=name)

    def _columns(self) -> Mapping[str, Any]:
        usable_se = np.where(self._gap_se > 0, self._gap_se, np.nan)
        z, p_value = wald_test(self._gap, usable_se, self._counted.df)
        estimate = self._unlogged(self._gap)
        # By the delta method, a ratio's SE is that of its logarithm times the ratio.
        se = self._gap_se * np.where(self._is_ratio & np.isfinite(estimate), estimate, 1)
        low, high = self.conf_int().to_numpy().T
        columns = {"estimate": estimate, "se": se, "z": z, "p_value": p_value, "ci_low": low, "ci_high": high}
        if self._margin is not None:
            columns[P_NONINFERIORITY] = self._noninferiority(self._margin)
        return columns

    def _noninferiority(self, margin: float) -> Array:
        """Few disagreements give a small Wald SE just when a looks good, so take that at the margin too."""
        discordance = self._counted.discordance()
        se_at_margin = paired_se_at_margin(self._gap, discordance, self._gap_se, self._sizes, margin)
        return noninferiority_p_value(
            self._gap, np.maximum(se_at_margin, self._gap_se), margin, self._counted.df
        )


def _contrasts(estimates: Array, covariance: Array, is_ratio: Array) -> tuple[Array, Array]:
    """For each measure a − b, or log a − log b for a ratio, and its SE by the delta method."""
    a, b = estimates
    of_a = np.arange(len(a))
    of_b = of_a + len(a)
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(is_ratio, np.log(a / b), a - b)
        slope_a, slope_b = np.where(is_ratio, 1 / estimates, 1)
        if_independent = slope_a**2 * covariance[of_a, of_a] + slope_b**2 * covariance[of_b, of_b]
        variance = if_independent - 2 * slope_a * slope_b * covariance[of_a, of_b]
        is_rounding = variance <= 1e-10 * if_independent
        return gap, np.sqrt(np.where(is_rounding, 0, variance))


def compare_operating_points(
    classes: Any,
    marker_a: Any,
    marker_b: Any,
    thresholds_a: Any = None,
    thresholds_b: Any = None,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: Any = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    prevalence: Any = None,
    margin: float | None = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> OperatingComparison:
    """Compare the sensitivity, specificity and other measures of two tests made on the same subjects.

    Parameters
    ----------
    classes, data, order, clusters, sample_weights, counts, prevalence, small_sample, level, missing
        As in `operating_point`, so there may be only one class. Only subjects with both tests are used. If
        the data choose the order, test a chooses it for both.
    marker_a, marker_b, thresholds_a, thresholds_b
        Each test, as in `operating_point`. Yes-or-no tests need no thresholds.
    direction : str, pair or dict, optional
        As in `operating_point`: for both tests, or for each, by position or by the marker's name.
    margin : float, optional
        To test that a, the new test, is not inferior to b: the largest loss of a rate that would not
        matter, such as 0.05.

    Returns
    -------
    OperatingComparison
    """
    margin = check_margin(margin)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    markers = {"marker_a": marker_a, "marker_b": marker_b}
    (study_a, study_b), notes = read_markers(arguments, markers, classes_optional=True)
    direction_a, direction_b = read_directions(direction, [study_a.marker_name, study_b.marker_name])
    a = apply_test(study_a, thresholds_a, arguments.order, direction_a, notes)
    study = a.ordering.study
    # Labels give b the same order as a, and leave its direction open as they did a's.
    order_b = None if a.ordering.source == AS_LABELLED else study.class_labels
    b = apply_test(study_b, thresholds_b, order_b, direction_b, notes)
    if b.ordering.study.class_labels != study.class_labels:
        raise InputError(
            "The two tests' thresholds are for different orders. Pass ", Option("order", ...), "."
        )
    counted: CountedCalls | OneClassCalls
    if study.n_classes == 1:
        measure = one_class_measure(study, arguments, prevalence, notes)
        counted = OneClassCalls(study, [a.calls, b.calls], measure, small_sample)
    else:
        counted = CountedCalls(study, [a.calls, b.calls], prevalence, small_sample)
    return OperatingComparison(a, b, counted, margin=margin, notes=notes, level=level)
