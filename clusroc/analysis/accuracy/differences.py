"""What every table of differences in HUM has: Wald tests, intervals, and a test of non-inferiority."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_test
from clusroc.inference.noninferiority import P_NONINFERIORITY, noninferiority_p_value
from clusroc.inference.options import Options
from clusroc.inference.uncertainty import Uncertainty
from clusroc.results.base import Facts
from clusroc.results.estimated import Measurements

_ROUNDING = 1e-6


class Differences(Measurements):
    """Differences in HUM, a row each.

    Attributes
    ----------
    estimate, se, p_value : numpy.ndarray
        ``difference`` is another name for ``estimate``. The p-value is two-sided.
    p_noninferiority : numpy.ndarray or None
        With a margin, the one-sided p-value against a loss of at least that much.
    """

    def __init__(
        self,
        title: str,
        keys: pd.DataFrame,
        facts: Facts,
        notes: Notes,
        estimated: tuple[Array, Uncertainty],
        options: Options,
        *,
        measure: str,
        margin: float | None = None,
    ) -> None:
        super().__init__(title, keys, facts, notes, *estimated, options)
        self._measure = measure
        self._margin = margin

    @property
    def estimate(self) -> Array:
        return self._estimates[:, 0].copy()

    difference = estimate

    @property
    def p_value(self) -> Array:
        return self._test()[1]

    @property
    def p_noninferiority(self) -> Array | None:
        if self._margin is None:
            return None
        return noninferiority_p_value(self.estimate, self.se, self._margin, self.df)

    def _test(self) -> tuple[Array, Array]:
        z, p_value = wald_test(self.estimate, self.se, self.df)
        # Estimates that agree in every refit differ by rounding alone, which is no evidence.
        is_rounding = np.hypot(self.estimate, self.se) < _ROUNDING
        return np.where(is_rounding, 0, z), np.where(is_rounding, 1, p_value)

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        low, high = np.clip(super()._limits(level, method), -1, 1)
        return low, high

    def _columns(self) -> Mapping[str, Any]:
        z, p_value = self._test()
        columns: dict[str, Any] = {"difference": self.estimate, "se": self.se, "z": z, "p_value": p_value}
        columns |= dict(self.conf_int().items())
        columns |= self._counts()
        if self._margin is not None:
            columns[P_NONINFERIORITY] = self.p_noninferiority
        return columns
