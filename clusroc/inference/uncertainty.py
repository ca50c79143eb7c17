"""An estimate's uncertainty in one form, whichever method gave it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.inference.intervals import standard_errors

# Fewer would leave an ellipsoid's F distribution without a denominator to speak of.
_LEAST_LOPSIDED_DF = 4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of m rows of d estimates each, held as deviations (R, m, d): a row's covariance is Σ_r dev_r dev_r'.

    Any linear function of the estimates has the same function of the deviations as its own, which is
    how differences and contrasts get their SEs.
    """

    deviations: Array
    df: Array  # (m,) infinite for the normal reference
    used: Array | None = None  # (m,) usable refits
    replicates: Array | None = None  # (R, m, d)
    effective_clusters: float = np.inf

    @classmethod
    def unknown(cls, shape: tuple[int, ...]) -> "Uncertainty":
        return cls(np.full((1, *shape), np.nan), np.full(shape[0], np.inf))

    @classmethod
    def by_delta(cls, jacobian: Array, influence: Array) -> "Uncertainty":
        """The delta method, J Σ J', from derivatives J (m, d, D) and Σ = influence' influence, of (R, D)."""
        deviations = np.moveaxis(jacobian @ influence.T, -1, 0)
        return cls(deviations, df=np.full(len(jacobian), np.inf))

    @classmethod
    def by_resampling(cls, replicates: Array, method: str) -> "Uncertainty":
        """From R replicates, of which U are usable for a row: those whose d numbers are all finite.

        With SS their sum of squares about their mean, the bootstrap's variance is SS/(U − 1). The
        jackknife's is SS (R − 1)/U, on U − 1 degrees of freedom. Fewer than two give NaN.
        """
        is_usable = np.isfinite(replicates).all(axis=-1, keepdims=True)
        used = is_usable.sum(axis=(0, 2))
        n_usable = np.where(used < 2, np.nan, used)
        mean = np.where(is_usable, replicates, 0).sum(axis=0) / n_usable[:, None]
        if method == "jackknife":
            factor = (len(replicates) - 1) / n_usable
            df = n_usable - 1
        else:
            factor = 1 / (n_usable - 1)
            df = np.full(len(used), np.inf)
        deviations = np.where(is_usable, replicates - mean, 0) * np.sqrt(factor)[:, None]
        return cls(deviations, df, used, replicates)

    @cached_property
    def cov(self) -> Array:
        """(m, d, d)."""
        by_row = np.moveaxis(self.deviations, 0, -1)
        with np.errstate(over="ignore"):  # a likelihood ratio far outside the data
            return by_row @ by_row.mT

    @property
    def se(self) -> Array:
        return standard_errors(self.cov)

    @property
    def lopsided_df(self) -> Array:
        """√(df × (effective clusters − 1)), but no more than ``df``, and not lowered below 4.

        Every cluster tells alike of a shift that all classes share. But the gaps between the classes, and
        their SDs, are known mostly from the large clusters. So when cluster sizes are lopsided, intervals
        on ``df`` itself cover too little for whatever depends on those.
        """
        lowered = np.sqrt(self.df * max(self.effective_clusters - 1, np.finfo(float).tiny))
        return np.minimum(self.df, np.maximum(lowered, _LEAST_LOPSIDED_DF))

    def mapped(self, linear: Callable[[Array], Array]) -> "Uncertainty":
        """Of a linear function of each row's numbers."""
        replicates = None if self.replicates is None else linear(self.replicates)
        return replace(self, deviations=linear(self.deviations), replicates=replicates)

    def only(self, rows: Array) -> "Uncertainty":
        """NaN outside the rows in a mask."""
        if rows.all():
            return self
        masked = self.mapped(lambda values: np.where(rows[:, None], values, np.nan))
        return replace(masked, used=None if self.used is None else np.where(rows, self.used, 0))

    def where(self, mask: Array, other: "Uncertainty") -> "Uncertainty":
        """These numbers in a mask (m, d), and elsewhere the other's, from the same refits."""
        replicates = None
        if self.replicates is not None and other.replicates is not None:
            replicates = np.where(mask, self.replicates, other.replicates)
        deviations = np.where(mask, self.deviations, other.deviations)
        return replace(other, deviations=deviations, replicates=replicates)

    def between(self, rows: Array, others: Array) -> "Uncertainty":
        """The uncertainty of ``rows`` less ``others``, which rest on the same refits."""
        return Uncertainty(
            self.deviations[:, rows] - self.deviations[:, others],
            np.minimum(self.df[rows], self.df[others]),
            None if self.used is None else np.minimum(self.used[rows], self.used[others]),
            None if self.replicates is None else self.replicates[:, rows] - self.replicates[:, others],
        )

    def welch_df(self, other: "Uncertainty") -> Array:
        """Welch and Satterthwaite's (v_1 + v_2)²/(v_1²/ν_1 + v_2²/ν_2), for each row's first number."""
        first = self.cov[:, 0, 0]
        second = other.cov[:, 0, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            return (first + second) ** 2 / (first**2 / self.df + second**2 / other.df)

    def minus_independent(self, other: "Uncertainty") -> "Uncertainty":
        """Of the difference from an independent estimate, with Welch's degrees of freedom."""
        used = None if self.used is None or other.used is None else np.minimum(self.used, other.used)
        return Uncertainty(np.concatenate([self.deviations, -other.deviations]), self.welch_df(other), used)


def bootstrap_covariance(replicates: Array) -> tuple[Array, Array]:
    """Covariance (..., d, d) and number of usable replicates (...), from replicates (R, ..., d)."""
    *rows, width = replicates.shape[1:]
    uncertainty = Uncertainty.by_resampling(replicates.reshape(len(replicates), -1, width), "bootstrap")
    return uncertainty.cov.reshape(*rows, width, width), np.asarray(uncertainty.used).reshape(rows)
