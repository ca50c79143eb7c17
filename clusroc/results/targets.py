"""The result of thresholds for a target, whether they were counted or come from a model."""

from dataclasses import replace

import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.operating import RATES
from clusroc.errors import Notes
from clusroc.results.base import Result
from clusroc.results.table import Table

PURPOSES = ("rule in", "rule out")  # what a high rate of each class is for
FIXED_RATE_NOTE = (
    "The interval of a fixed rate is for this very threshold. That of the other rate is for the "
    "threshold that truly meets the target."
)
RATE_COLUMNS = ("purpose", "measure", "estimate", "ci_low", "ci_high")
THRESHOLD_COLUMNS = ("threshold", "ci_low", "ci_high")


def target_of(goal: Goal) -> tuple[int, float]:
    """The class whose rate is fixed (0 for a specificity, 1 for a sensitivity), and that rate."""
    assert goal.floor is not None
    return goal.floor


def purpose_of(goal: Goal) -> str:
    return PURPOSES[target_of(goal)[0]]


def target_text(goal: Goal) -> str:
    """As in 'specificity 0.95'."""
    fixed_class, rate = target_of(goal)
    return f"{RATES[fixed_class]} {rate:g}"


class TargetThresholds(Result):
    """Thresholds for a stated sensitivity (to rule out) or specificity (to rule in).

    ``to_frame()`` has ``purpose measure estimate ci_low ci_high``: both rates at each threshold, and with two
    thresholds the ``share`` of subjects in the "grey zone" between them. Any covariates come first.

    Attributes
    ----------
    thresholds : pandas.DataFrame
        By ``purpose``, the ``target``, and the ``threshold`` with its ``ci_low`` and ``ci_high``.
    counted : TargetThresholds
        For a fit's result, the same targets met by counting: the rates to report. They are for all the
        study's subjects, or for each group of ``by``. A result of `empirical` is its own ``counted``.
    notes : tuple of str
    """

    def __init__(
        self,
        title: str,
        rates: pd.DataFrame,
        thresholds: pd.DataFrame,
        facts: list[tuple[str, str]],
        notes: Notes,
        *,
        exact: bool = True,
        counted: "TargetThresholds | None" = None,
    ) -> None:
        """``exact`` shows the thresholds unrounded, as values of the data must be."""
        super().__init__(title, rates, facts, notes)
        self._thresholds = thresholds
        self._counted = counted
        self._exact = tuple(rates.columns[: -len(RATE_COLUMNS)])
        self._unrounded = tuple(
            thresholds.columns if exact else thresholds.columns[: -len(THRESHOLD_COLUMNS)]
        )

    @property
    def thresholds(self) -> pd.DataFrame:
        return self._thresholds.set_index("purpose")

    @property
    def counted(self) -> "TargetThresholds":
        return self if self._counted is None else self._counted

    def _tables(self) -> list[Table]:
        """The thresholds, the rates, and then any counted ones. The notes come under the last."""
        tables = super()._tables()
        if not self._thresholds.empty:
            title = "At these thresholds" if self._counted is None else "At these thresholds, by the model"
            tables = [
                Table(self._title, self._thresholds, self._facts, exact=self._unrounded),
                replace(tables[0], title=title, facts=()),
            ]
        if self._counted is not None:
            tables += [replace(table, facts=()) for table in self._counted._tables()]
            tables[-1] = replace(tables[-1], title="At the counted thresholds")
        return [*(replace(table, notes=()) for table in tables[:-1]), replace(tables[-1], notes=self.notes)]
