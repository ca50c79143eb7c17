"""Differences between groups in a measure that is a share, and the test that there are any.

The plain Wald method fails in a small group, whose SE vanishes as its share nears 1. So each share p, worth
n = p(1 − p)/SE² independent outcomes, first gets one success and one failure added (the adjustment of Agresti
and Caffo): p̃ = (np + 1)/(n + 2), with the variance p̃(1 − p̃)/(n + 2). In large groups this changes nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.inference.intervals import wald_interval, wald_test


@dataclass(frozen=True, eq=False)
class GroupShares:
    """One measure in G groups.

    Attributes
    ----------
    estimates, se, df, n_units : array (G,)
        ``n_units`` stands in for n where the SE is 0. A group without an SE is in no test.
    correlation : array (G, G)
    share_clusters : array (G, G) of bool
    """

    estimates: Array
    se: Array
    df: Array
    n_units: Array
    correlation: Array
    share_clusters: Array

    @cached_property
    def _adjusted(self) -> tuple[Array, Array]:
        """p̃, and its covariance. What was added is independent between the groups."""
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes = np.where(self.se == 0, self.n_units, self.estimates * (1 - self.estimates) / self.se**2)
        shares = (sizes * self.estimates + 1) / (sizes + 2)
        shrunk_se = self.se * sizes / (sizes + 2)
        covariance = self.correlation * np.outer(shrunk_se, shrunk_se)
        np.fill_diagonal(covariance, shares * (1 - shares) / (sizes + 2))
        return shares, covariance

    def differences(self, first: Array, second: Array, level: float) -> dict[str, Array]:
        """For pairs of groups. The estimate and its SE are the plain ones, without the adjustment."""
        shares, covariance = self._adjusted
        difference = shares[first] - shares[second]
        se = _se_of_difference(covariance, first, second)
        df = self._pair_df(first, second)
        low, high = np.clip(wald_interval(difference, se, level, df), -1, 1)
        _, p_value = wald_test(difference, se, df)
        estimate = self.estimates[first] - self.estimates[second]
        return {
            "estimate": estimate,
            "se": _se_of_difference(self.correlation * np.outer(self.se, self.se), first, second),
            "ci_low": np.minimum(low, estimate),
            "ci_high": np.maximum(high, estimate),
            "p_value": p_value,
        }

    def test(self) -> dict[str, float]:
        """Wald's test of q = G − 1 differences d: T² = d'V⁻¹d is χ²(q), or with clusters Hotelling's T².

        With ν the harmonic mean of the pairs' degrees of freedom, T²(ν − q + 1)/(νq) is F(q, ν − q + 1).
        """
        shares, covariance = self._adjusted
        tested = np.flatnonzero(~np.isnan(shares))
        n_differences = len(tested) - 1
        no_test = {"statistic": np.nan, "df1": np.nan, "df2": np.nan, "p_value": np.nan}
        if n_differences < 1:
            return no_test
        contrast = np.diff(np.eye(len(tested)), axis=0)
        differences = contrast @ shares[tested]
        of_differences = contrast @ covariance[np.ix_(tested, tested)] @ contrast.T
        statistic = differences @ np.linalg.solve(of_differences, differences) / n_differences

        first, second = np.triu_indices(len(tested), 1)
        mean_inverse_df = np.mean(1 / self._pair_df(tested[first], tested[second]))
        if mean_inverse_df == 0:
            df2 = np.inf
            p_value = special.chdtrc(n_differences, statistic * n_differences)
        else:
            df2 = 1 / mean_inverse_df - n_differences + 1
            if df2 <= 0:
                return no_test
            statistic *= df2 * mean_inverse_df
            p_value = special.fdtrc(n_differences, df2, statistic)
        return {"statistic": statistic, "df1": n_differences, "df2": df2, "p_value": p_value}

    def _pair_df(self, first: Array, second: Array) -> Array:
        """The Welch-Satterthwaite degrees of freedom, (v_a + v_b)²/(v_a²/df_a + v_b²/df_b).

        If the groups share clusters, they are at most the larger of df_a and df_b.
        """
        variances = np.diag(self._adjusted[1])
        unsteadiness = variances**2 / self.df
        with np.errstate(divide="ignore"):
            welch = (variances[first] + variances[second]) ** 2 / (unsteadiness[first] + unsteadiness[second])
        larger = np.maximum(self.df[first], self.df[second])
        return np.where(self.share_clusters[first, second], np.minimum(welch, larger), welch)


def _se_of_difference(covariance: Array, first: Array, second: Array) -> Array:
    """√(var a + var b − 2 cov(a, b)), for the pairs of groups ``first`` and ``second``."""
    variance = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
    return np.sqrt(np.maximum(variance, 0))
