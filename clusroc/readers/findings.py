"""A reader study's tables of numbers, and the cautions that go with them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.inference.intervals import probability_interval, wald_interval, wald_test
from clusroc.inference.noninferiority import P_NONINFERIORITY, noninferiority_p_value
from clusroc.messages import Option
from clusroc.readers.anova import ModalityTest, ReaderAnova, Variance, is_zero
from clusroc.readers.measures import ReaderMeasure, cluster_sizes
from clusroc.readers.readings import ReadingTable
from clusroc.wording import count, listing

# The column of the same test with the modalities' parts exchanged.
P_SECOND_NONINFERIOR = f"{P_NONINFERIORITY}_second"
# The fewest that the test's size was measured with.
_FEW_CLUSTERS = 8
_FEW_READERS = 3


@dataclass(frozen=True, eq=False)
class ReaderFindings:
    """Everything that was found. ``design`` is a phrase such as "fully crossed"."""

    readings: ReadingTable
    measure: ReaderMeasure
    anova: ReaderAnova
    design: str
    level: float
    margin: float | None

    @cached_property
    def pairs(self) -> Array:
        """The positions of the two modalities in each difference: (pairs, 2)."""
        return np.array(list(combinations(range(self.anova.n_modalities), 2)), dtype=int).reshape(-1, 2)

    @cached_property
    def test(self) -> ModalityTest | None:
        """None for one modality, and for an algorithm beside several, whose variances cannot be pooled."""
        n_modalities = self.anova.n_modalities
        if n_modalities == 1 or (self.readings.has_algorithm and n_modalities > 2):
            return None
        return self.anova.test()

    @cached_property
    def differences(self) -> pd.DataFrame:
        first, second = self.pairs.T
        labels = pd.Series(self.readings.modalities.labels)
        estimates = self.anova.means[first] - self.anova.means[second]
        # An algorithm does not vary between readers, so each pair needs a variance of its own.
        analyses = [self.anova.of(pair) if self.readings.has_algorithm else self.anova for pair in self.pairs]
        se, df = _se_and_df([analysis.difference_variance() for analysis in analyses])
        low, high = wald_interval(estimates, se, self.level, df)
        columns = {
            "first": labels[first].to_numpy(),
            "second": labels[second].to_numpy(),
            "estimate": estimates,
            "se": se,
            "df": df,
            "ci_low": low,
            "ci_high": high,
            "p_value": wald_test(estimates, se, df)[1],
        }
        if self.margin is not None:
            columns[P_NONINFERIORITY] = noninferiority_p_value(estimates, se, self.margin, df)
            columns[P_SECOND_NONINFERIOR] = noninferiority_p_value(-estimates, se, self.margin, df)
        return pd.DataFrame(columns)

    @cached_property
    def by_modality(self) -> pd.DataFrame:
        se, df = _se_and_df([self.anova.mean_variance(i) for i in range(self.anova.n_modalities)])
        low, high = probability_interval(self.anova.means, se, self.level, "normal", df)
        columns = {"estimate": self.anova.means, "se": se, "df": df, "ci_low": low, "ci_high": high}
        return pd.DataFrame({"modality": self.readings.modalities.labels, **columns})

    @cached_property
    def by_reader(self) -> pd.DataFrame:
        n_modalities, n_readers = self.readings.shape
        estimates = self.anova.estimates.ravel()
        se = _standard_errors(np.einsum("ijij->ij", self.anova.covariance).ravel())
        low, high = probability_interval(estimates, se, self.level, "logit", self.anova.covariance_df)
        is_used = np.isin(self.readings.study.classes, self.measure.classes)
        columns = {
            "modality": pd.Series(self.readings.modalities.labels).repeat(n_readers).to_numpy(),
            "reader": list(self.readings.readers.labels) * n_modalities,
            "estimate": estimates,
            "se": se,
            "ci_low": low,
            "ci_high": high,
            "n_cases": np.bincount(self.readings.sessions[is_used]),
        }
        return pd.DataFrame(columns)

    @cached_property
    def components(self) -> pd.DataFrame:
        components = self.anova.components()
        return pd.DataFrame({"component": list(components), "estimate": list(components.values())})

    def add_cautions(self, notes: Notes) -> None:
        """Say where the numbers are less than they seem."""
        self._caution_of_sizes(notes)
        if self.by_modality["se"].isna().any() or self.differences["se"].isna().any():
            notes.warn(
                "An estimate does not vary between the readers or the cases, as when every reading is right. "
                "The method cannot tell its uncertainty, so it has no interval and no P value."
            )
        if self.measure.threshold is None:
            is_poor = self.anova.estimates.ravel() < chance(self.readings.study.n_classes)
            sessions = [self.readings.session_name(session) for session in np.flatnonzero(is_poor)]
            if is_poor.all():
                notes.warn(
                    f"Every reader's {self.measure.name} is below chance. Check ",
                    Option("order"),
                    " and ",
                    Option("direction"),
                    ".",
                )
            elif sessions:
                notes.warn(
                    f"The {self.measure.name} is below chance for {listing(sessions, 5, quote=False)}. Check "
                    "that their ratings run in the same direction as the others'."
                )
        if self.anova.random_readers and self.anova.n_modalities > 1:
            self._caution_of_a_small_se(notes)
        if len(self.pairs) > 1:
            notes.add(f"The {len(self.pairs)} differences are not adjusted for multiple testing.")

    def _caution_of_sizes(self, notes: Notes) -> None:
        sizes = cluster_sizes(self.readings, self.measure)
        if sizes is not None and len(sizes) < _FEW_CLUSTERS:
            notes.warn(
                f"With only {count(len(sizes), 'cluster')}, the standard errors are rough, and the intervals "
                f"may be too narrow. The method needs about {_FEW_CLUSTERS}."
            )
        if self.anova.random_readers and self.anova.n_readers < _FEW_READERS:
            notes.warn(
                "Two readers say little of how readers vary, so the intervals are erratic. ",
                Option("readers", "fixed"),
                " gives conclusions about these two alone.",
            )

    def _caution_of_a_small_se(self, notes: Notes) -> None:
        anova = self.anova
        _, _, cov2, cov3 = anova.error_moments
        fixed = ReaderAnova(anova.estimates, anova.covariance, False, anova.covariance_df)
        se_random, se_fixed = np.sqrt([max(one.difference_variance().value, 0) for one in (anova, fixed)])
        if cov2 < cov3 and se_random < se_fixed:
            notes.add(
                f"The readers' differences agree more closely than their cases would predict, so the SE of a "
                f"difference ({se_random:.2g}) is smaller than with fixed readers ({se_fixed:.2g}). It rests "
                f"on {anova.n_readers} readers alone. Report ",
                Option("readers", "fixed"),
                " beside it.",
            )


def _se_and_df(variances: list[Variance]) -> tuple[Array, Array]:
    values, df = np.array(variances, dtype=float).reshape(-1, 2).T
    return _standard_errors(values), df


def _standard_errors(variances: Array) -> Array:
    """NaN for a variance of 0, which would claim certainty."""
    return np.sqrt(np.where(is_zero(variances), np.nan, variances))
