"""The analysis of variance of Obuchowski and Rockette (1995), with Hillis's (2007) degrees of freedom.

θ_ij is the accuracy under modality i of t for reader j of r. The θ_ij share their cases, so their errors are
correlated. The jackknife estimates that covariance, whose entries are averaged into four numbers:

====  ================================
Var   the same reader and modality
Cov1  the same reader, other modality
Cov2  other reader, the same modality
Cov3  other reader, other modality
====  ================================
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from clusroc.aliases import Array


class Variance(NamedTuple):
    """An estimated variance with its degrees of freedom, which are infinite if it is taken as known."""

    value: float
    df: float


class ModalityTest(NamedTuple):
    """The F test that all modalities are equally accurate. With ``df2`` infinite, ``df1`` · F is χ²."""

    statistic: float
    df1: float
    df2: float
    p_value: float


@dataclass(frozen=True, eq=False)
class ReaderAnova:
    """The model for one table of accuracies.

    Attributes
    ----------
    estimates : (t, r)
    covariance : (t, r, t, r)
    random_readers : bool
        Whether the conclusions extend to other readers.
    covariance_df : float
        How well the covariance is known: infinite for independent cases, as in Hillis (2007), and for
        clusters their effective number less one.
    """

    estimates: Array
    covariance: Array
    random_readers: bool
    covariance_df: float

    @property
    def n_modalities(self) -> int:
        return len(self.estimates)

    @property
    def n_readers(self) -> int:
        return int(self.estimates.shape[1])

    @property
    def means(self) -> Array:
        """Each modality's mean over the readers."""
        return self.estimates.mean(axis=1)

    def of(self, modalities: Sequence[int]) -> "ReaderAnova":
        """The same analysis of some modalities alone."""
        covariance = self.covariance[list(modalities)][:, :, list(modalities)]
        estimates = self.estimates[list(modalities)]
        return ReaderAnova(estimates, covariance, self.random_readers, self.covariance_df)

    @cached_property
    def error_moments(self) -> tuple[float, float, float, float]:
        """Var, Cov1, Cov2 and Cov3. One that the design lacks, such as Cov1 with one modality, is 0."""
        same_modality = np.eye(self.n_modalities, dtype=bool)[:, None, :, None]
        same_reader = np.eye(self.n_readers, dtype=bool)[None, :, None, :]

        def mean_of(entries: Array) -> float:
            return float(self.covariance[entries].mean()) if entries.any() else 0.0

        return (
            mean_of(same_modality & same_reader),
            mean_of(~same_modality & same_reader),
            mean_of(same_modality & ~same_reader),
            mean_of(~same_modality & ~same_reader),
        )

    @property
    def modality_mean_square(self) -> float:
        """MS(T) = r · var(θ_i·)."""
        return self.n_readers * float(self.means.var(ddof=1))

    @property
    def reader_mean_square(self) -> float:
        """MS(R) = t · var(θ_·j)."""
        return self.n_modalities * float(self.estimates.mean(axis=0).var(ddof=1))

    @property
    def interaction_mean_square(self) -> float:
        """MS(TR) = Σ(θ_ij − θ_i· − θ_·j + θ_··)² / ((t − 1)(r − 1))."""
        within_modality = self.estimates - self.means[:, None]
        residuals = within_modality - within_modality.mean(axis=0)
        return float(np.sum(residuals**2)) / ((self.n_modalities - 1) * (self.n_readers - 1))

    def denominator(self) -> Variance:
        """D, the mean square that MS(T) is compared with.

        Random readers: D = MS(TR) + r · max(Cov2 − Cov3, 0).
        Fixed readers:  D = Var − Cov1 + (r − 1)(Cov2 − Cov3).
        """
        var, cov1, cov2, cov3 = self.error_moments
        n_contrasts = self.n_modalities - 1
        cases_df = n_contrasts * self.covariance_df
        if not self.random_readers:
            return Variance(var - cov1 + (self.n_readers - 1) * (cov2 - cov3), cases_df)
        from_readers = Variance(self.interaction_mean_square, n_contrasts * (self.n_readers - 1))
        from_cases = Variance(self.n_readers * max(cov2 - cov3, 0), cases_df)
        return _satterthwaite_sum(from_readers, from_cases)

    def difference_variance(self) -> Variance:
        """Of the difference between any two modalities' means: 2D / r."""
        denominator = self.denominator()
        return Variance(2 * denominator.value / self.n_readers, denominator.df)

    def mean_variance(self, modality: int) -> Variance:
        """Of one modality's mean, from its own readings alone, with Cov2 floored at 0.

        Random readers: s² / r + Cov2, where s² is the variance of the readers' accuracies.
        Fixed readers:  (Var + (r − 1) Cov2) / r.
        """
        alone = self.of([modality])
        var, _, cov2, _ = alone.error_moments
        cov2 = max(cov2, 0)
        if not self.random_readers:
            return Variance((var + (self.n_readers - 1) * cov2) / self.n_readers, self.covariance_df)
        from_readers = Variance(alone.reader_mean_square / self.n_readers, self.n_readers - 1)
        return _satterthwaite_sum(from_readers, Variance(cov2, self.covariance_df))

    def test(self) -> ModalityTest:
        """F = MS(T) / D, on t − 1 and D's degrees of freedom."""
        denominator = self.denominator()
        df1 = self.n_modalities - 1
        if is_zero(denominator.value):
            return ModalityTest(np.nan, df1, np.nan, np.nan)
        statistic = self.modality_mean_square / denominator.value
        if np.isinf(denominator.df):
            p_value = special.chdtrc(df1, df1 * statistic)
        else:
            p_value = special.fdtrc(df1, denominator.df, statistic)
        return ModalityTest(statistic, df1, denominator.df, float(p_value))

    def components(self) -> dict[str, float]:
        """The variance components that the design has, by the method of moments. They can be negative.

        reader:          (MS(R) − MS(TR)) / t − Cov1 + Cov3, or with one modality MS(R) − Var + Cov2
        modality:reader: MS(TR) − Var + Cov1 + Cov2 − Cov3
        """
        var, cov1, cov2, cov3 = self.error_moments
        if self.n_readers == 1:
            return {"error": var} if self.n_modalities == 1 else {"error": var, "cov1": cov1}
        if self.n_modalities == 1:
            return {"reader": self.reader_mean_square - var + cov2, "error": var, "cov2": cov2}
        interaction = self.interaction_mean_square
        return {
            "reader": (self.reader_mean_square - interaction) / self.n_modalities - cov1 + cov3,
            "modality:reader": interaction - var + cov1 + cov2 - cov3,
            "error": var,
            "cov1": cov1,
            "cov2": cov2,
            "cov3": cov3,
        }


def is_zero(variance: Array | float) -> Array:
    """Whether the variance of an accuracy is 0 but for rounding."""
    return np.less(variance, 1e-18)


def _satterthwaite_sum(*parts: Variance) -> Variance:
    """Satterthwaite's approximation for a sum of variances: df = (Σv)² / Σ(v² / df)."""
    total = sum(part.value for part in parts)
    imprecision = sum(part.value**2 / part.df for part in parts if not is_zero(part.value))
    return Variance(total, total**2 / imprecision if imprecision > 0 else np.inf)
