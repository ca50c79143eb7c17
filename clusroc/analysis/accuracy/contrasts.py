"""Differences in HUM, with their tests."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Axes
from clusroc.arguments import check_count
from clusroc.data.points import point_names
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import (
    uncertainty,
    unquoted,
)
from clusroc.inference.intervals import wald_test
from clusroc.inference.options import Options
from clusroc.inference.regions import largest_statistics
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import MAX_CONTRASTS
from clusroc.results.base import Facts
from clusroc.results.estimated import Measurements

_ROUNDING = 1e-6


class Differences(Measurements):
    def __init__(self, measure: str, title: str, *others: Any) -> None:
        super().__init__(title, *others)
        self._measure = measure

    @property
    def difference(self) -> Array:
        return self._estimates[:, 0].copy()

    def _limits(self, level: float | None = None, method: str | None = None) -> tuple[Array, Array]:
        low, high = np.clip(super()._limits(level, method), -1, 1)
        return low, high

    def _columns(self) -> Mapping[str, Any]:
        z, p_value = wald_test(self.difference, self.se, self._uncertainty.df)
        # Estimates that agree in every refit differ by rounding alone, which is no evidence.
        same = np.hypot(self.difference, self.se) < _ROUNDING
        z, p_value = np.where(same, 0, z), np.where(same, 1, p_value)
        test = {"difference": self.difference, "se": self.se, "z": z, "p_value": p_value}
        return {**test, **dict(self.conf_int().items()), **self._counts()}


@documented
class ContrastResult(Differences):
    """The HUM at one point minus that at another.

    ``to_frame()`` has ``point``, ``versus``, ``difference``, ``se``, ``z``, the two-sided ``p_value``,
    ``ci_low``, ``ci_high`` and ``p_adjusted``, which allows for all the contrasts in the table.

    Attributes
    ----------
    difference, se : numpy.ndarray
    overall_p_value : float
        For the hypothesis that the HUM is the same at all the points: the least ``p_adjusted``.
    """

    @cached_property
    def _adjusted(self) -> Array:
        plain = super()._columns()
        known = np.isfinite(plain["z"]) & (plain["z"] != 0)
        if known.sum() < 2:
            return plain["p_value"]
        largest = largest_statistics(
            self._uncertainty.deviations[:, known, 0], self._uncertainty.df[known].min()
        )
        simulated = 1 - np.searchsorted(largest, np.abs(plain["z"])) / len(largest)
        # The simulation cannot resolve a tiny p-value; these two bounds can.
        bonferroni = np.minimum(known.sum() * plain["p_value"], 1)
        return np.where(simulated < 1e-3, bonferroni, np.clip(simulated, plain["p_value"], bonferroni))

    @property
    def overall_p_value(self) -> float:
        return float(np.fmin.reduce(self._adjusted))

    def plot(self, ax: Any = None) -> "Axes":
        """Each difference in HUM with its own interval, which does not allow for the other contrasts.

        {on_axes}
        """
        from clusroc.figures.intervals import MeasureAxis, Series, plot_dots

        labels = [f"{point} minus {versus}" for point, versus in self._keys.itertuples(index=False)]
        facts = dict(self._facts)
        subject = unquoted(facts["Marker"]) + (f" at {facts['At']}" if "At" in facts else "")
        series = Series(subject, np.arange(len(labels)), self.difference, *self.conf_int().to_numpy().T)
        title = subject, uncertainty(self._options, "unadjusted intervals")
        return plot_dots(
            labels,
            [series],
            MeasureAxis(f"Difference in {self._measure}", 0),
            ylabel="Contrast",
            title=title,
            ax=ax,
        )

    def _columns(self) -> Mapping[str, Any]:
        return {**super()._columns(), "p_adjusted": self._adjusted}


def contrast_points(
    measure: str,
    keys: pd.DataFrame,
    hum: Array,
    uncertainty: Uncertainty,
    reference: int | None,
    facts: Facts,
    notes: Iterable[str],
    options: Options,
) -> ContrastResult:
    size = len(keys)
    if size < 2:
        raise InputError(f"A contrast needs the {measure} at two or more points. Give 'at' more rows.")
    if (size * (size - 1) // 2 if reference is None else size - 1) > MAX_CONTRASTS:
        raise InputError(
            f"{size:,} points give more than the limit of {MAX_CONTRASTS:,} contrasts. Use fewer points, "
            "name one row with reference=, or use band()."
        )
    if reference is None:
        others, rows = np.triu_indices(size, 1)
    else:
        rows = np.delete(np.arange(size), check_count("reference", reference, 0, size - 1))
        others = np.full(size - 1, int(reference))
    varying = [name for name in keys.columns if keys[name].nunique() > 1] or list(keys.columns)
    names = np.array(point_names(keys[varying]), dtype=object)
    facts = [fact for fact in facts if fact[0] not in ("Inference", "Confidence level")]
    if held := [name for name in keys.columns if name not in varying]:
        facts.append(("At", point_names(keys[held].head(1))[0]))
    return ContrastResult(
        measure,
        f"Differences in {measure} between covariate points",
        pd.DataFrame({"point": names[rows], "versus": names[others]}),
        facts,
        Notes(notes),
        hum[rows] - hum[others],
        uncertainty.between(rows, others),
        options,
    )
