"""The result of thresholds for a target, whether they were counted or come from a model."""

from dataclasses import replace

import pandas as pd

from clusroc.errors import Notes
from clusroc.results.base import Result
from clusroc.results.table import Table

PURPOSES = ("rule in", "rule out")  # what a high rate of each class is for
FIXED_RATE_NOTE = (
    "The interval of a fixed rate is for this very threshold. That of the other rate is for the "
    "threshold that truly meets the target."
)


class TargetThresholds(Result):
    """Thresholds for a stated sensitivity (to rule out) or specificity (to rule in).

    ``to_frame()`` has ``purpose measure estimate ci_low ci_high``: both rates at each threshold, and with two
    thresholds the ``share`` of subjects in the "grey zone" between them. Any covariates come first.

    Attributes
    ----------
    thresholds : pandas.DataFrame
        By ``purpose``, the ``target``, and the ``threshold`` with its ``ci_low`` and ``ci_high``.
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
    ) -> None:
        """``exact`` shows the thresholds unrounded, as values of the data must be."""
        super().__init__(title, rates, facts, notes)
        self._thresholds, self._exact = thresholds, tuple(rates.columns[:-5])
        self._unrounded = tuple(thresholds.columns[: None if exact else -3])

    @property
    def thresholds(self) -> pd.DataFrame:
        return self._thresholds.set_index("purpose")

    def _tables(self) -> list[Table]:
        [rates] = super()._tables()
        if self._thresholds.empty:
            return [rates]
        return [
            Table(self._title, self._thresholds, self._facts, exact=self._unrounded),
            replace(rates, title="At these thresholds", facts=()),
        ]
