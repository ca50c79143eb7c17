"""What every result that is one number has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.arguments import check_fraction
from clusroc.errors import Notes
from clusroc.inference.intervals import probability_interval
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.phrases import level_words
from clusroc.results.table import Table


def chosen_level(level: float | None, default: float) -> float:
    """The confidence level that was asked for, or else the one that the result was made with."""
    return default if level is None else check_fraction("level", level)


def level_fact(level: float) -> tuple[str, str]:
    return "Confidence level", level_words(level)


class Estimate(Result, ABC):
    """One number with its standard error and confidence interval.

    ``to_frame()`` has one row: ``measure``, ``estimate``, ``se``, any test, ``ci_low`` and ``ci_high``.

    Attributes
    ----------
    estimate : float
    se : float
        NaN where the data cannot give one; ``notes`` then says why.
    df : float
        Degrees of freedom of the interval and any test: infinite without clusters.
    notes : tuple of str
        The warnings and remarks that are printed under the result.
    """

    # A subclass supplies _standard_error, which runs once, on first use. It may override _interval
    # (logit by default) and _test, and append tables in _tables.

    # True where the SE takes a bootstrap: printing then leaves it out until someone has asked for it.
    _se_on_request = False
    _exact = ()
    estimate: float = read_only("_estimate")
    se: float = read_only("_se")
    df: float = read_only("_df")

    def __init__(
        self,
        measure: str,
        estimate: float,
        *,
        title: str,
        facts: Facts = (),
        notes: Notes,
        level: float = 0.95,
        df: float = np.inf,
    ) -> None:
        self._measure = measure
        self._estimate = float(estimate)
        self._df = df
        self._level = check_fraction("level", level)
        keys = pd.DataFrame({"measure": [measure], "estimate": [self._estimate]})
        super().__init__(title, keys, facts, notes)

    @abstractmethod
    def _standard_error(self) -> float: ...

    def _interval(self, level: float) -> tuple[float, float]:
        low, high = probability_interval(self.estimate, self.se, level, "logit", self._df)
        return float(low), float(high)

    def _test(self) -> dict[str, float]:
        """Columns to show between the SE and the interval, such as ``z`` and ``p_value``."""
        return {}

    @cached_property
    def _se(self) -> float:
        return float(self._standard_error())

    def conf_int(self, level: float | None = None) -> tuple[float, float]:
        """The lower and upper confidence limit.

        Parameters
        ----------
        level : float, optional
            By default the level that the result was made with.
        """
        return self._interval(chosen_level(level, self._level))

    def _columns(self) -> Mapping[str, float]:
        low, high = self.conf_int()
        return {"se": self.se, **self._test(), "ci_low": low, "ci_high": high}

    def __float__(self) -> float:
        return self.estimate

    def _tables(self) -> list[Table]:
        se_is_known = "_se" in vars(self)  # where cached_property keeps it
        if self._se_on_request and not se_is_known:
            hint = "Ask for .se, .conf_int() or .to_frame() to run the bootstrap."
            return [Table(self._title, self._keys, self._facts, (*self.notes, hint))]
        frame = self.to_frame()  # before the notes are read, as it may add one
        if self._uses_t:
            frame = frame.rename(columns={"z": "t"})
        return [Table(self._title, frame, (*self._facts, level_fact(self._level)), self.notes)]
