"""The paired comparison of two tests, each at its thresholds."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_fraction
from clusroc.empirical.calls import CountedCalls
from clusroc.empirical.ordering import clinical_order
from clusroc.empirical.reading import read_markers
from clusroc.empirical.scale import apply_thresholds
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import wald_interval, wald_test
from clusroc.inference.proportions import unseen_share
from clusroc.results.base import Facts, Result
from clusroc.results.number import chosen_level, level_fact
from clusroc.results.operating import measure_rows


class OperatingComparison(Result):
    """Two tests' measures on the same subjects, with two-sided Wald tests.

    ``to_frame()`` has ``measure of a b contrast estimate se z p_value ci_low ci_high``. The ``contrast`` is
    "a - b", but "a / b" for likelihood ratios, which are compared on the log scale.

    Attributes
    ----------
    estimate, se, p_value : pandas.Series
        Indexed by ``measure`` and ``of``.
    notes : tuple of str
    """

    _exact = ()

    def __init__(self, counted: CountedCalls, facts: Facts, notes: Notes, level: float) -> None:
        rows, (a, b) = pd.DataFrame(measure_rows(counted.study.class_labels)), counted.estimates
        self._level, self._index = check_fraction("level", level), pd.MultiIndex.from_frame(rows)
        self._is_ratio = ratio = rows["measure"].str.startswith("lr_").to_numpy()
        self._df, self._sizes = counted.df, counted.sizes.min(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._gap = np.where(ratio, np.log(a / b), a - b)
            slopes = np.where(ratio, 1 / counted.estimates, 1) * [[1], [-1]]
            terms = np.einsum("am,ambm,bm->abm", slopes, counted.covariance.reshape(2, len(a), 2, -1), slopes)
            variance = terms.sum(axis=(0, 1))
            self._gap_se = np.sqrt(np.where(variance <= 1e-10 * np.trace(terms), 0, variance))
        if not (self._gap_se > 0).all() and not counted.study.why_no_se():
            notes.warn(
                "Some rows have no test, because their SE is 0 or a ratio is 0 or infinite. A difference "
                "then gets the exact limits for a disagreement that was never seen."
            )
        facts = [*facts, counted.describe(notes), ("Test", "two-sided, row by row"), level_fact(level)]
        keys = rows.assign(a=a, b=b, contrast=np.where(ratio, "a / b", "a - b"))
        super().__init__("Paired comparison of two operating points", keys, facts, notes)

    @property
    def estimate(self) -> pd.Series:
        return self._column("estimate")

    @property
    def se(self) -> pd.Series:
        return self._column("se")

    @property
    def p_value(self) -> pd.Series:
        return self._column("p_value")

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """The columns ``ci_low`` and ``ci_high``, by default at the level that the result was made with."""
        level, flat = chosen_level(level, self._level), self._gap_se == 0
        limits = np.array(wald_interval(self._gap, self._gap_se, level, self._df))
        unseen = np.where(self._is_ratio, np.nan, unseen_share(self._sizes, level))
        limits = np.where(flat, self._gap + np.array([-unseen, unseen]), limits)
        low, high = np.where(self._is_ratio, self._shown(limits), limits.clip(-1, 1))
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self._index)

    def _shown(self, gaps: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(self._is_ratio, np.exp(gaps), gaps)

    def _column(self, name: str) -> pd.Series:
        return pd.Series(self._columns()[name], self._index, name=name)

    def _columns(self) -> Mapping[str, Any]:
        z, p_value = wald_test(self._gap, np.where(self._gap_se > 0, self._gap_se, np.nan), self._df)
        estimate = self._shown(self._gap)
        se = self._gap_se * np.where(self._is_ratio & np.isfinite(estimate), estimate, 1)
        limits = {name: column.to_numpy() for name, column in self.conf_int().items()}
        return {"estimate": estimate, "se": se, "z": z, "p_value": p_value, **limits}


def compare_operating_points(
    classes: Any,
    marker_a: Any,
    marker_b: Any,
    thresholds_a: Any = None,
    thresholds_b: Any = None,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str | tuple[str, str] = "higher",
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> OperatingComparison:
    """Compare the sensitivity, specificity and other measures of two tests made on the same subjects.

    Parameters
    ----------
    classes, order, clusters, sample_weights, prevalence, small_sample, level, missing
        As in `operating_point`. Only subjects with both tests are used. If the data choose the order, test
        a chooses it for both.
    marker_a, marker_b, thresholds_a, thresholds_b
        Each test, as in `operating_point`.
    direction : str or (str, str), default "higher"
        For both tests, or for each.

    Returns
    -------
    OperatingComparison
    """
    directions = direction if isinstance(direction, tuple | list) else (direction, direction)
    if len(directions) != 2:
        raise InputError(f"direction must be one or a pair, such as ('higher', 'lower'), not {direction!r}.")
    markers = {"marker_a": marker_a, "marker_b": marker_b}
    studies, notes = read_markers(classes, markers, order, clusters, sample_weights, missing)
    a = clinical_order(studies[0], order, directions[0])
    b = clinical_order(studies[1], a.study.class_labels, directions[1])
    a.announce(notes)
    b.announce(notes)
    (calls_a, rule_a), (calls_b, rule_b) = (
        apply_thresholds(a, thresholds_a),
        apply_thresholds(b, thresholds_b),
    )
    counted = CountedCalls(a.study, [calls_a, calls_b], prevalence, small_sample)
    return OperatingComparison(counted, [("a", rule_a), ("b", rule_b), *a.facts()], notes, level)
