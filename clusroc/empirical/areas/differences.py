"""The results of comparing markers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.empirical.areas.accuracy_table import AccuracyTable
from clusroc.empirical.areas.score import Score
from clusroc.empirical.ordering import ROUNDING
from clusroc.empirical.prose import estimate_text, noninferiority_text, share_decimals, two_names
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval, wald_test
from clusroc.inference.noninferiority import (
    P_NONINFERIORITY,
    check_margin,
    margin_fact,
    noninferiority_p_value,
)
from clusroc.inference.proportions import unseen_share
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.journal import number, p_text
from clusroc.results.number import Estimate
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.table import Table, format_number

# The gap between two orders' HUMs can vary twice as much as either, so this is about two of its SEs.
_CLOSE_WITHIN_SES = 4


def n_close_orders(score: Score) -> int:
    """How many of the orders or directions that the data chose from could well be the marker's best."""
    return score.ordering.n_within(_CLOSE_WITHIN_SES * score.se)


def choice_factor(scores: Sequence[Score], notes: Notes) -> int:
    """What a comparison's p-value is multiplied by, which a note says.

    Choosing among close orders inflates a HUM. In the weakest marker that only hides a difference, so the
    factor is the largest `n_close_orders` among the others.
    """
    _, *leading = sorted(scores, key=lambda score: score.estimate)
    factor = max(map(n_close_orders, leading))
    if factor > 1:
        notes.add(
            f"The data chose the order, and {factor:,} orders were close to the best for a leading marker, "
            f"so the p-value is multiplied by {factor:,}. Intervals do not allow for the choice."
        )
    return factor


class Difference(Estimate):
    """The difference of two AUCs, VUSs or HUMs, with its SE, Wald interval and two-sided test.

    Attributes
    ----------
    estimate, se : float
    estimates : (float, float)
        The two values whose difference this is.
    directions : (str, str)
        Whether each marker was taken to rise along its order ("higher"), or to fall ("lower").
    z, p_value : float
    p_noninferiority : float or None
        With a ``margin``, the one-sided test that a falls short of b by less than it; also a column.
    df : float
        Degrees of freedom of the interval and the tests: infinite without clusters.
    notes : tuple of str
    """

    z: float = read_only("_z")
    p_value: float = read_only("_p_value")

    def __init__(
        self,
        a: Score,
        b: Score,
        *,
        se: float,
        df: float,
        margin: float | None,
        facts: Facts,
        notes: Notes,
        level: float,
    ) -> None:
        self._a = a
        self._b = b
        self._known_se = se
        self._margin = check_margin(margin)
        measure = measure_name(a.study.n_classes)
        facts = [("a", _described(a)), ("b", _described(b)), *facts, ("Test", "two-sided")]
        if self._margin is not None:
            facts.append(margin_fact(self._margin))
        super().__init__(
            f"{measure} difference",
            a.estimate - b.estimate,
            title=f"Difference in empirical {measure}, a minus b",
            facts=facts,
            notes=notes,
            level=level,
            df=df,
        )
        if se == 0:
            notes.warn(
                "The difference has an SE of 0 in this sample, so the test means little. The interval has "
                "the exact limits for a disagreement that was never seen."
            )
            are_equal = abs(self.estimate) <= ROUNDING * max(self.estimates)
            self._z = np.nan
            p_value = 1.0 if are_equal else np.nan
        else:
            self._z, p_value = map(float, wald_test(self.estimate, se, df))
        self._p_value = float(np.minimum(p_value * choice_factor([a, b], notes), 1))

    @property
    def estimates(self) -> tuple[float, float]:
        return self._a.estimate, self._b.estimate

    @property
    def directions(self) -> tuple[str, str]:
        return self._a.ordering.direction, self._b.ordering.direction

    @property
    def p_noninferiority(self) -> float | None:
        if self._margin is None:
            return None
        if self.se == 0:  # the exact binomial test that goes with the interval
            p_value = np.clip(1 - self.estimate - self._margin, 0, 1) ** self._n_independent_tuples()
        else:
            p_value = noninferiority_p_value(self.estimate, self.se, self._margin, self.df)
        # Only a choice that flatters the new marker can make it look non-inferior.
        return float(np.minimum(p_value * n_close_orders(self._a), 1))

    def present(self) -> Presentation:
        """What a report shows of this result: the two values, their difference, and what follows."""
        a, b = self._names()
        measure = measure_name(self._a.study.n_classes)
        low, high = self.conf_int()
        of_a, of_b = (number(value, share_decimals(low, high)) for value in self.estimates)
        answer = (
            f"The {measure} is {of_a} for {a} and {of_b} for {b}: a difference of "
            f"{estimate_text(self.estimate, low, high, self._level)}, {p_text(self.p_value)}."
        )
        table = self.to_table().drop(columns=["z", "t"], errors="ignore")
        return Presentation(
            f"{a} against {b}",
            summary=[" ".join([answer, *self._verdicts()])],
            tables=[PrintedTable("Comparison", f"The {measure} of {a} minus that of {b}.", table)],
            notes=self.notes,
            methods=self._methods(),
            frames={"difference": self.to_frame()},
        )

    def _names(self) -> tuple[str, str]:
        return two_names(self._a.study, self._b.study)

    def _verdicts(self) -> list[str]:
        a, b = self._names()
        for name, score in [(a, self._a), (b, self._b)]:
            if score.ordering.runs_backwards:
                return [f"But {name} was scored against its direction, so this does not say which is better."]
        verdicts = []
        if self.directions[0] != self.directions[1]:
            rising, falling = (a, b) if self.directions[0] == "higher" else (b, a)
            verdicts.append(f"Each is scored in its own direction: {rising} rises, and {falling} falls.")
        if self.p_value < 1 - self._level:
            verdicts.append(f"So {a if self.estimate > 0 else b} separates the classes more clearly.")
        elif not np.isnan(self.p_value):
            verdicts.append("The data do not show that they differ.")
        p_value = self.p_noninferiority
        if self._margin is not None and p_value is not None and not np.isnan(p_value):
            verdicts.append(noninferiority_text(a, p_value, self._margin, self._level))
        return verdicts

    def _methods(self) -> str:
        study = self._a.study
        variance = "DeLong's variance" if study.clusters is None else "Obuchowski's variance for clusters"
        if self._a.estimator == "normal":
            variance = "a sandwich variance"
        methods = (
            f"The {measure_name(study.n_classes)}s were compared by a two-sided Wald test with {variance}."
        )
        if self._margin is None:
            return methods
        return (
            f"{methods} Non-inferiority of {self._names()[0]} was tested one-sided at the level "
            f"{(1 - self._level) / 2:g} with a margin of {self._margin:g}."
        )

    def _n_independent_tuples(self) -> float:
        return min(self._a.n_independent_tuples, self._b.n_independent_tuples)

    def _standard_error(self) -> float:
        return self._known_se

    def _interval(self, level: float) -> tuple[float, float]:
        """The Wald interval, cut to [−1, 1]. At an SE of 0, its half-width is `unseen_share`."""
        limits = wald_interval(self.estimate, self.se, level, self._df)
        if self.se == 0:
            unseen = unseen_share(self._n_independent_tuples(), level)
            limits = (self.estimate - unseen, self.estimate + unseen)
        low, high = np.clip(limits, -1, 1)
        return float(low), float(high)

    def _test(self) -> dict[str, float]:
        return {"z": self.z, "p_value": self.p_value}

    def _columns(self) -> Mapping[str, float]:
        columns = dict(super()._columns())
        p_value = self.p_noninferiority
        if p_value is not None:
            columns[P_NONINFERIORITY] = p_value
        return columns


def _described(score: Score) -> str:
    measure = measure_name(score.study.n_classes)
    return f"{score.study.marker_name}, {measure} {format_number(score.estimate)} for {score.ordering.text}"


class JointTest(Result):
    """A Wald test that several markers have the same HUM.

    Attributes
    ----------
    statistic : float
        Referred to chi-squared, or with clusters to Hotelling's T².
    df : int
        The number of independent differences.
    p_value : float
    markers : AccuracyTable
        Each marker's own estimate.
    cov : pandas.DataFrame
        The covariance of those estimates.
    notes : tuple of str
    """

    _exact = ()
    markers: AccuracyTable = read_only("_markers")
    cov: pd.DataFrame = read_only("_covariance")

    def __init__(self, markers: AccuracyTable, covariance: pd.DataFrame, scores: Sequence[Score]) -> None:
        self._markers = markers
        self._covariance = covariance
        notes = Notes(markers.notes)
        cluster_df = scores[0].df
        statistic, rank = _wald_statistic(markers.estimate.to_numpy(), covariance.to_numpy(), notes)
        is_singular = np.isfinite(cluster_df) and np.isnan(statistic) and covariance.notna().all(axis=None)
        if cluster_df <= rank - 1 or is_singular:
            notes.warn("The clusters may be too few to test so many markers at once. Compare fewer markers.")
        p_value = _wald_p_value(statistic, rank, cluster_df) * choice_factor(scores, notes)
        row = {"statistic": statistic, "df": rank, "p_value": float(np.minimum(p_value, 1))}
        reference = "chi-squared"
        if np.isfinite(cluster_df):
            reference = f"Hotelling's T² on {cluster_df:.1f} degrees of freedom"
        super().__init__("Test that all are equal", pd.DataFrame([row]), [("Reference", reference)], notes)

    @property
    def statistic(self) -> float:
        return float(self._keys.at[0, "statistic"])

    @property
    def df(self) -> int:
        return int(self._keys.at[0, "df"])

    @property
    def p_value(self) -> float:
        return float(self._keys.at[0, "p_value"])

    def _tables(self) -> list[Table]:
        [of_markers] = self._markers._tables()
        return [replace(of_markers, notes=()), *super()._tables()]


def _wald_statistic(estimates: Array, covariance: Array, notes: Notes) -> tuple[float, int]:
    """d'V⁻d for the successive differences d, with the rank of their covariance V (DeLong et al. 1988).

    Markers that rank the subjects alike count once.
    """
    if np.isnan(covariance).any():
        return np.nan, len(estimates) - 1
    contrasts = np.diff(np.eye(len(estimates)), axis=0)
    variances, eigenvectors = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    uncorrelated = eigenvectors.T @ contrasts @ estimates
    varies = variances > max(1e-10 * covariance.max(), (ROUNDING * estimates.max()) ** 2)
    rank = int(varies.sum())
    if (np.abs(uncorrelated[~varies]) > 1e-8 * estimates.max()).any():
        notes.warn("There is no test: some of the markers differ by an amount whose SE is 0 in this sample.")
        return np.nan, rank
    if not varies.all():
        notes.add(f"Some markers repeat others, which leaves {rank} of {len(varies)} differences to test.")
    return float(np.sum(uncorrelated[varies] ** 2 / variances[varies])), rank


def _wald_p_value(statistic: float, rank: int, df: float) -> float:
    """From χ² on r = ``rank``, or with finite ``df`` from Hotelling's T²: T²(df − r + 1)/(r df) is F."""
    if rank == 0:
        return 1.0 if statistic == 0 else np.nan
    if np.isinf(df):
        return float(special.chdtrc(rank, statistic))
    denominator_df = df - rank + 1
    if denominator_df <= 0:
        return np.nan
    return float(special.fdtrc(rank, denominator_df, statistic * denominator_df / (rank * df)))
