"""The result of an operating point, whether it was counted or comes from a model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clusroc.accuracy.operating import CUT_MEASURES, measure_names
from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.errors import Notes
from clusroc.inference.intervals import probability_interval
from clusroc.inference.proportions import log_interval
from clusroc.messages import Message, Option
from clusroc.results.base import Facts, Result, repeat_rows, with_keys
from clusroc.results.number import chosen_level, level_fact
from clusroc.results.table import Table
from clusroc.wording import label_text

LIKELIHOOD_RATIOS = ("lr_positive", "lr_negative")


def cut_names(labels: Sequence[Any]) -> list[str]:
    """Each cut by the classes on its two sides, as in "early | late"."""
    return [f"{label_text(lower)} | {label_text(higher)}" for lower, higher in pairwise(labels)]


def measure_rows(labels: Sequence[Any]) -> dict[str, list[Any]]:
    """The columns ``measure`` and ``of``, in the order of `operating_measures`."""
    classes = [label_text(label) for label in labels]
    cuts = np.repeat(cut_names(labels), len(CUT_MEASURES)).tolist()
    return {"measure": measure_names(len(labels)).tolist(), "of": classes + cuts}


def prevalence_fact(labels: Sequence[Any], prevalence: Array, stated: bool, notes: Notes) -> tuple[str, str]:
    """The line that gives the prevalences. If they are the study's, a note says what depends on them."""
    if not stated:
        pooled = "" if len(labels) == 2 else ", and whatever pools several classes,"
        notes.add(
            f"The predictive values{pooled} hold only where the classes are as common as in this study. "
            "For another population, pass ",
            Option("prevalence", ...),
            ".",
        )
    shares = [f"{label_text(label)}: {share:.3g}" for label, share in zip(labels, prevalence, strict=True)]
    source = "stated" if stated else "as in the study"
    return "Prevalence", f"{', '.join(shares)} ({source})"


def positive_remark(labels: Sequence[Any]) -> Message:
    """For classes that the data put in order: with a marker that falls, the healthy then come last."""
    return Message(
        f"The data made {labels[-1]!r} the last class, so it counts as the diseased one in a sensitivity "
        "or a predictive value. If it is not, pass ",
        Option("order", ...),
        " and ",
        Option("direction", ...),
        ".",
    )


class OperatingPoint(Result):
    """How well thresholds classify: each class's TCF, and for each cut the measures of a binary test.

    ``to_frame()`` has ``measure of estimate se ci_low ci_high``, after any covariates. ``measure`` is ``tcf``
    (``of`` a class), or ``sensitivity``, ``specificity``, ``ppv``, ``npv``, ``lr_positive`` or
    ``lr_negative`` (``of`` a cut, such as "early | late"; the classes after it are the positive ones).
    Intervals are on the logit scale, and for likelihood ratios on the log scale. A study of one class has
    one row.

    Attributes
    ----------
    estimate, se, df : pandas.Series
        Indexed by any covariates, ``measure`` and ``of``.
    class_order : tuple
    counts : pandas.DataFrame or None
        The number of subjects by true class and call, if they were counted.
    notes : tuple of str
    """

    def __init__(
        self,
        title: str,
        labels: Sequence[Any],
        estimates: Array,
        se: Array,
        df: ArrayLike,
        *,
        facts: Facts,
        notes: Notes,
        level: float,
        keys: pd.DataFrame | None = None,
        counts: Array | None = None,
        rows: Mapping[str, list[Any]] | None = None,
    ) -> None:
        """``estimates`` and ``se`` are (measures,), or (rows of ``keys``, measures); ``df`` broadcasts.

        ``rows`` names the measures, if they are not those of `measure_rows`.
        """
        self._labels = tuple(labels)
        self._counts = counts
        self._level = check_fraction("level", level)
        if keys is None:
            keys = pd.DataFrame(index=[0])
        if rows is None:
            rows = measure_rows(labels)
        self._rows = {name: np.tile(column, len(keys)).tolist() for name, column in rows.items()}
        estimates, se, df = np.broadcast_arrays(estimates, se, df)
        self._estimates = estimates.ravel()
        self._se = se.ravel()
        self._df = df.ravel()
        super().__init__(title, repeat_rows(keys, len(rows["of"])), [*facts, level_fact(level)], notes)

    @property
    def estimate(self) -> pd.Series:
        return pd.Series(self._estimates, self._index(), name="estimate", copy=True)

    @property
    def se(self) -> pd.Series:
        return pd.Series(self._se, self._index(), name="se", copy=True)

    @property
    def df(self) -> pd.Series:
        return pd.Series(self._df, self._index(), name="df", copy=True)

    @property
    def class_order(self) -> tuple[Any, ...]:
        return self._labels

    @property
    def counts(self) -> pd.DataFrame | None:
        if self._counts is None:
            return None
        table = pd.DataFrame(self._counts.astype(int), list(self._labels), self._calls())
        return table.rename_axis(index="true", columns="called")

    def _calls(self) -> list[Any]:
        """The columns of ``counts``."""
        return list(self._labels)

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """The columns ``ci_low`` and ``ci_high``, by default at the level that the result was made with."""
        low, high = self._limits(chosen_level(level, self._level))
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._index())

    def _limits(self, level: float) -> Array:
        """The lower and upper limits, (2, rows)."""
        of_ratios = log_interval(self._estimates, self._se, level, self._df)
        of_shares = probability_interval(self._estimates, self._se, level, "logit", self._df)
        return np.where(np.isin(self._rows["measure"], LIKELIHOOD_RATIOS), of_ratios, of_shares)

    def _index(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(with_keys(self._keys, self._rows))

    def _columns(self) -> Mapping[str, Any]:
        low, high = self._limits(self._level)
        return {**self._rows, "estimate": self._estimates, "se": self._se, "ci_low": low, "ci_high": high}

    def _tables(self) -> list[Table]:
        [table] = super()._tables()
        counts = self.counts
        if counts is None:
            return [table]
        counts = counts.rename(index=label_text, columns=lambda label: f"called {label_text(label)}")
        return [replace(table, notes=()), Table("Subjects", counts.reset_index(), notes=table.notes)]
