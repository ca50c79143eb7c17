"""A table of estimates with their uncertainty."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import (
    PROBABILITY_SCALES,
    percentile_interval,
    probability_interval,
    wald_interval,
)
from clusroc.inference.options import Options
from clusroc.inference.uncertainty import Uncertainty
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.number import chosen_level, level_fact


class EstimatedResult(Result):
    """A table of estimates with their uncertainty.

    Attributes
    ----------
    inference : str
        The method that was used: "delta", "bootstrap", "jackknife" or "none".
    level : float
        The confidence level.
    df : numpy.ndarray
        Each row's degrees of freedom; infinite where the normal distribution is used.
    replicates : numpy.ndarray or None
        The estimates in each resample or deletion (the first axis); NaN where it was unusable.
    """

    _are_probabilities = True
    # What each row holds several of, such as "tcf"; None for one number a row.
    _name: str | None = None
    inference: str = read_only("_options.method")
    level: float = read_only("_options.level")
    df: Array = read_only("_uncertainty.df")

    def __init__(
        self,
        title: str,
        keys: pd.DataFrame,
        facts: Facts,
        notes: Notes,
        estimates: Array,
        uncertainty: Uncertainty,
        options: Options,
    ) -> None:
        facts = [*facts, ("Inference", options.describe())]
        if options.method != "none":
            facts.append(level_fact(options.level))
        super().__init__(title, keys, facts, notes)
        self._estimates = estimates
        self._uncertainty = uncertainty
        self._options = options

    @property
    def replicates(self) -> Array | None:
        replicates = self._uncertainty.replicates
        if replicates is None:
            return None
        return (replicates[..., 0] if replicates.shape[-1] == 1 else replicates).copy()

    @property
    def se(self) -> Array:
        return self._uncertainty.se[:, 0] if self._name is None else self._uncertainty.se

    @property
    def cov(self) -> Any:
        deviations = self._uncertainty.deviations[..., 0]
        return deviations.T @ deviations if self._name is None else self._uncertainty.cov.copy()

    def _limit_frame(self, level: float | None, method: str) -> pd.DataFrame:
        """``ci_low`` and ``ci_high``, or ``ci_low_tcf1`` and so on."""
        low, high = self._limits(level, method)
        suffixes = [""] if self._name is None else [f"_{name}" for name in numbered(self._name, low)]
        columns = {}
        for position, suffix in enumerate(suffixes):
            columns[f"ci_low{suffix}"] = low[:, position]
            columns[f"ci_high{suffix}"] = high[:, position]
        return pd.DataFrame(columns)

    def _level(self, level: float | None) -> float:
        return chosen_level(level, self.level)

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        """Lower and upper limits, (m, d) each."""
        level = self._level(level)
        uncertainty = self._uncertainty
        methods = (*PROBABILITY_SCALES, "percentile") if self._are_probabilities else ("normal", "percentile")
        method = check_choice("method", method or ("logit" if self._are_probabilities else "normal"), methods)
        if method == "percentile":
            if self.inference != "bootstrap" or uncertainty.replicates is None:
                raise InputError(
                    f"Percentile intervals need the bootstrap, and this result has inference="
                    f"{self.inference!r}. Repeat the analysis with inference='bootstrap'."
                )
            return percentile_interval(uncertainty.replicates, level)
        if self._are_probabilities:
            return probability_interval(self._estimates, uncertainty.se, level, method, self._interval_df())
        return wald_interval(self._estimates, uncertainty.se, level, self._interval_df())

    def _interval_df(self) -> Array:
        return self._uncertainty.df[:, None]

    def _counts(self) -> dict[str, Array]:
        return {} if self._uncertainty.used is None else {"n_used": self._uncertainty.used}

    def _shown_columns(self) -> Mapping[str, Any]:
        columns = dict(self._columns())
        uncertainty = self._uncertainty
        if self.inference == "jackknife" and np.all(uncertainty.used == len(uncertainty.deviations)):
            del columns["n_used"]
        if self.inference != "none":
            return columns
        return {name: values for name, values in columns.items() if not pd.isna(values).all()}


def numbered(name: str, values: Array) -> dict[str, Array]:
    """The columns of (m, d) as name1, name2 and so on."""
    return {f"{name}{position + 1}": column for position, column in enumerate(values.T)}


@documented
class Probabilities(EstimatedResult):
    """Estimates between 0 and 1, whose intervals stay there."""

    def conf_int(self, level: float | None = None, method: str = "logit") -> pd.DataFrame:
        """Confidence limits, under the names and with the rows of ``to_frame()``.

        {level}
        method : {"logit", "probit", "normal", "percentile"}
            The scale on which the interval is symmetric; "normal" is cut to [0, 1]. "percentile" takes
            the quantiles of the bootstrap's replicates.
        """
        return self._limit_frame(level, method)


@documented
class Measurements(EstimatedResult):
    """Estimates on an unbounded scale, such as thresholds and differences."""

    _are_probabilities = False

    def conf_int(self, level: float | None = None, method: str = "normal") -> pd.DataFrame:
        """Confidence limits, under the names and with the rows of ``to_frame()``.

        {level}
        method : {"normal", "percentile"}
            Symmetric about the estimate, or the quantiles of the bootstrap's replicates.
        """
        return self._limit_frame(level, method)
