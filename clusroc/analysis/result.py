"""What the results of the model-based analyses have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc._errors import InputError, Notes
from clusroc._types import Array
from clusroc.data.checks import check_choice, check_fraction
from clusroc.display.render import Displayable
from clusroc.display.table import Table
from clusroc.inference.bootstrap import percentile_interval
from clusroc.inference.intervals import PROBABILITY_SCALES, probability_interval, wald_interval
from clusroc.inference.options import Options
from clusroc.inference.spread import Spread

Facts = Iterable[tuple[str, str]]


class Result(Displayable):
    """A table with a title, a few facts and notes.

    Attributes
    ----------
    notes : tuple of str
        The warnings and remarks that are printed under the table.
    """

    def __init__(self, title: str, keys: pd.DataFrame, facts: Facts, notes: Iterable[str]) -> None:
        """``keys`` are the first columns, such as the covariates. They are never rounded."""
        self._title, self._keys = title, keys.reset_index(drop=True)
        self._facts, self._notes = tuple(facts), tuple(notes)

    @abstractmethod
    def _columns(self) -> Mapping[str, Any]: ...

    def _shown_columns(self) -> Mapping[str, Any]:
        return self._columns()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def to_frame(self) -> pd.DataFrame:
        """The whole table at full precision, as a new DataFrame.

        The covariates come first. One that has the name of a result's column gets the prefix ``at_``.
        """
        return with_keys(self._keys, self._columns())

    def _tables(self) -> list[Table]:
        frame = with_keys(self._keys, self._shown_columns(), self._columns())
        return [
            Table(self._title, frame, self._facts, self._notes, tuple(frame.columns[: self._keys.shape[1]]))
        ]


def with_keys(keys: pd.DataFrame, columns: Mapping[str, Any], taken: Iterable[str] = ()) -> pd.DataFrame:
    reserved, names = {*columns, *taken}, {}
    for name in reserved.intersection(keys.columns):
        names[name] = f"at_{name}"
        while names[name] in keys.columns:
            names[name] = f"at_{names[name]}"
    return keys.reset_index(drop=True).rename(columns=names).assign(**columns)


def repeat_rows(frame: pd.DataFrame, times: int) -> pd.DataFrame:
    return frame.iloc[np.repeat(np.arange(len(frame)), times)].reset_index(drop=True)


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

    def __init__(
        self,
        title: str,
        keys: pd.DataFrame,
        facts: Facts,
        notes: Notes,
        estimates: Array,
        spread: Spread,
        options: Options,
    ) -> None:
        facts = [*facts, ("Inference", options.describe())]
        if options.method != "none":
            facts.append(("Confidence level", f"{100 * options.level:g}%"))
        super().__init__(title, keys, facts, notes)
        self._estimates, self._spread, self._options = estimates, spread, options

    @property
    def inference(self) -> str:
        return self._options.method

    @property
    def level(self) -> float:
        return self._options.level

    @property
    def df(self) -> Array:
        return self._spread.df.copy()

    @property
    def replicates(self) -> Array | None:
        replicates = self._spread.replicates
        if replicates is None:
            return None
        return (replicates[..., 0] if replicates.shape[-1] == 1 else replicates).copy()

    def _level(self, level: float | None) -> float:
        return self.level if level is None else check_fraction("level", level)

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        """Lower and upper limits, (m, d) each."""
        level, spread = self._level(level), self._spread
        methods = (*PROBABILITY_SCALES, "percentile") if self._are_probabilities else ("normal", "percentile")
        method = check_choice("method", method or ("logit" if self._are_probabilities else "normal"), methods)
        if method == "percentile":
            if self.inference != "bootstrap" or spread.replicates is None:
                raise InputError(
                    f"Percentile intervals need the bootstrap, and this result has inference="
                    f"{self.inference!r}. Repeat the analysis with inference='bootstrap'."
                )
            return percentile_interval(spread.replicates, level)
        if self._are_probabilities:
            return probability_interval(self._estimates, spread.se, level, method, self._interval_df())
        return wald_interval(self._estimates, spread.se, level, self._interval_df())

    def _interval_df(self) -> Array:
        return self._spread.df[:, None]

    def _counts(self) -> dict[str, Array]:
        return {} if self._spread.used is None else {"n_used": self._spread.used}

    def _shown_columns(self) -> Mapping[str, Any]:
        columns, spread = dict(self._columns()), self._spread
        if self.inference == "jackknife" and np.all(spread.used == len(spread.deviations)):
            del columns["n_used"]
        if self.inference != "none":
            return columns
        return {name: values for name, values in columns.items() if not pd.isna(values).all()}


def numbered(name: str, values: Array) -> dict[str, Array]:
    """The columns of (m, d) as name1, name2 and so on."""
    return {f"{name}{position + 1}": column for position, column in enumerate(values.T)}


def numbered_limits(name: str, low: Array, high: Array) -> dict[str, Array]:
    return {
        f"ci_{end}_{name}{position + 1}": limits[:, position]
        for position in range(low.shape[1])
        for end, limits in (("low", low), ("high", high))
    }
