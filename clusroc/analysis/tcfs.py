"""True class fractions at given thresholds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.estimator import Estimator
from clusroc.analysis.region import ConfidenceRegion
from clusroc.arguments import check_numbers
from clusroc.data.points import Points
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Fractions
from clusroc.inference.regions import fraction_region
from clusroc.messages import Option, Term
from clusroc.results.base import read_only
from clusroc.results.estimated import Probabilities, numbered


@documented
class TcfResult(Probabilities):
    """The share of each class that two thresholds classify rightly, at each covariate point.

    ``to_frame()`` has the covariates, ``tcf1``, ``tcf2``, ``tcf3``, their SEs (``se_tcf1``, ...) and
    logit intervals (``ci_low_tcf1``, ``ci_high_tcf1``, ...); after resampling also ``n_used``.

    Attributes
    ----------
    tcfs, se : numpy.ndarray
        Of shape (points, 3).
    cov : numpy.ndarray
        The covariance of the three TCFs at each point, (points, 3, 3).
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    _name = "tcf"
    tcfs: Array = read_only("_estimates")

    def regions(self, level: float | None = None) -> list[ConfidenceRegion]:
        """The joint confidence region of the three TCFs at each point.

        {level}
        """
        level = self._level(level)
        return [
            ConfidenceRegion("tcf", estimate, fraction_region(estimate, cov, level, df), level, self._notes)
            for estimate, cov, df in zip(
                self._estimates, self._spread.cov, self._spread.lopsided_df, strict=True
            )
        ]

    def _interval_df(self) -> Array:
        # A cluster's effect moves subjects in at one threshold and out at the other, so TCF 2 hardly feels
        # it, and rests on the large clusters.
        return np.column_stack([self._spread.df, self._spread.lopsided_df, self._spread.df])

    def _columns(self) -> Mapping[str, Any]:
        limits = dict(self.conf_int().items())
        return {**numbered("tcf", self._estimates), **numbered("se_tcf", self.se), **limits, **self._counts()}

    def _shown_columns(self) -> Mapping[str, Any]:
        columns = {
            name: values for name, values in super()._shown_columns().items() if not name.startswith("ci_")
        }
        if self.inference == "none":
            return columns
        low, high = self._limits()
        texts = np.vectorize(lambda a, b: "" if np.isnan(a) else f"{a:.3f} to {b:.3f}", otypes=[object])
        with np.errstate(invalid="ignore"):
            return columns | numbered("ci_tcf", texts(low, high))


def check_thresholds(thresholds: Any, estimator: Estimator, notes: Notes) -> Array:
    pair = check_numbers(Option("thresholds"), thresholds, 2, "(350, 1350)")
    name, marker = estimator.study.marker_name, estimator.study.marker
    if pair[0] >= pair[1]:
        raise InputError(
            f"The first threshold must be below the second, but they are {pair[0]:g} and {pair[1]:g}. "
            "Give the one between classes 1 and 2 first."
        )
    if estimator.model.is_boxcox and pair[0] <= 0:
        raise InputError(
            f"Under Box-Cox thresholds must be positive, but the first is {pair[0]:g}. Give them on the "
            f"scale of ",
            Term(name),
            " itself, not on the transformed one.",
        )
    if pair[0] < marker.min() or pair[1] > marker.max():
        notes.add(
            f"A threshold is outside the range of {name} in the data ({marker.min():.6g} to "
            f"{marker.max():.6g}). Thresholds are on the scale of the formula's left side."
        )
    return pair


def tcfs_at(
    estimator: Estimator, thresholds: Any, points: Points, options: Options, notes: Notes
) -> TcfResult:
    pair = check_thresholds(thresholds, estimator, notes)
    ordered = estimator.ordered_points(points, notes)
    quantity = Fractions(estimator.model.parametrisation, points.matrix, pair[None])
    estimates, spread = estimator.estimate(quantity, options, notes, ordered)
    facts = [*estimator.facts(), ("Thresholds", f"{pair[0]:.10g} and {pair[1]:.10g}")]
    return TcfResult("True class fractions", points.frame, facts, notes, estimates, spread, options)
