"""The results of comparing markers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from clusroc.aliases import Array
from clusroc.empirical.accuracy import measure_name
from clusroc.empirical.accuracy_table import AccuracyTable
from clusroc.empirical.ordering import ROUNDING
from clusroc.empirical.score import Score
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval, wald_test
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.number import Estimate
from clusroc.results.table import Table, format_number

# The gap between two orders' HUMs can vary twice as much as either, so this is about two of its SEs.
_RIVAL_WITHIN_SES = 4


def choice_factor(scores: Sequence[Score]) -> int:
    """What a comparison's p-value is multiplied by: how many orders could be a leading marker's best.

    Choosing among close orders inflates a HUM. In the weakest marker that only hides a difference.
    """
    leading = sorted(scores, key=lambda score: score.estimate)[1:]
    return max(score.ordering.n_within(_RIVAL_WITHIN_SES * score.se) for score in leading)


def _note_choice(factor: int, notes: Notes) -> None:
    if factor > 1:
        notes.add(
            f"The data chose the order, and {factor:,} orders were close to the best for a leading marker, "
            f"so the p-value is multiplied by {factor:,}. Intervals do not allow for the choice."
        )


class Difference(Estimate):
    """The difference of two AUCs, VUSs or HUMs, with its SE, Wald interval and two-sided test.

    Attributes
    ----------
    estimate, se : float
    estimates : (float, float)
        The two values whose difference this is.
    z, p_value : float
    df : float
        Degrees of freedom of the interval and the test: infinite without clusters.
    notes : tuple of str
    """

    estimates: tuple[float, float] = read_only("_estimates")
    z: float = read_only("_z")
    p_value: float = read_only("_p_value")

    def __init__(
        self,
        a: Score,
        b: Score,
        *,
        se: float,
        df: float,
        facts: Facts,
        notes: Notes,
        level: float,
    ) -> None:
        measure = measure_name(a.study.n_classes)
        sides = [
            (side, f"{s.study.marker_name}, {measure} {format_number(s.estimate)} for {s.ordering.text}")
            for side, s in (("a", a), ("b", b))
        ]
        super().__init__(
            f"{measure} difference",
            a.estimate - b.estimate,
            title=f"Difference in empirical {measure}, a minus b",
            facts=[*sides, *facts, ("Test", "two-sided")],
            notes=notes,
            level=level,
            df=df,
        )
        self._estimates, self._known_se = (a.estimate, b.estimate), se
        z, p_value = wald_test(self.estimate, se, df)
        if se == 0:
            notes.warn("The difference has an SE of 0 in this sample, so the interval and test mean little.")
            same = abs(self.estimate) <= ROUNDING * max(self._estimates)
            z, p_value = np.array([np.nan, 1.0 if same else np.nan])
        factor = choice_factor([a, b])
        _note_choice(factor, notes)
        self._z, self._p_value = float(z), float(np.minimum(p_value * factor, 1))

    def _standard_error(self) -> float:
        return self._known_se

    def _interval(self, level: float) -> tuple[float, float]:
        low, high = np.clip(wald_interval(self.estimate, self.se, level, self._df), -1, 1)
        return float(low), float(high)

    def _test(self) -> dict[str, float]:
        return {"z": self.z, "p_value": self.p_value}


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

    def __init__(self, markers: AccuracyTable, covariance: pd.DataFrame, *, df: float, factor: int) -> None:
        self._markers, self._covariance, notes = markers, covariance, Notes(markers.notes)
        statistic, rank = _wald_statistic(markers.estimate.to_numpy(), covariance.to_numpy(), notes)
        spare = df - rank + 1
        if rank == 0:
            p_value = 1.0 if statistic == 0 else np.nan
        elif np.isinf(df):
            p_value = special.chdtrc(rank, statistic)
        elif spare > 0:
            p_value = special.fdtrc(rank, spare, statistic * spare / (rank * df))
        else:
            p_value = np.nan
        if spare <= 0 or (np.isfinite(df) and np.isnan(statistic) and covariance.notna().all(axis=None)):
            notes.warn("The clusters may be too few to test so many markers at once. Compare fewer markers.")
        _note_choice(factor, notes)
        row = {"statistic": statistic, "df": rank, "p_value": float(np.minimum(p_value * factor, 1))}
        reference = "chi-squared" if np.isinf(df) else f"Hotelling's T² on {df:.1f} degrees of freedom"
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
        return [replace(self._markers._tables()[0], notes=()), *super()._tables()]


def _wald_statistic(estimates: Array, covariance: Array, notes: Notes) -> tuple[float, int]:
    """With the rank of the differences' covariance. Markers that rank the subjects alike count once."""
    if np.isnan(covariance).any():
        return np.nan, len(estimates) - 1
    contrasts = np.diff(np.eye(len(estimates)), axis=0)
    variances, directions = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    gaps = directions.T @ contrasts @ estimates
    varies = variances > max(1e-10 * covariance.max(), (ROUNDING * estimates.max()) ** 2)
    rank = int(varies.sum())
    if (np.abs(gaps[~varies]) > 1e-8 * estimates.max()).any():
        notes.warn("There is no test: some of the markers differ by an amount whose SE is 0 in this sample.")
        return np.nan, rank
    if not varies.all():
        notes.add(f"Some markers repeat others, which leaves {rank} of {len(gaps)} differences to test.")
    return float(np.sum(gaps[varies] ** 2 / variances[varies])), rank
