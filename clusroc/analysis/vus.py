"""The volume under the ROC surface: at points, averaged, and compared between points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import CHANCE, COMPONENTS
from clusroc.aliases import Array, Axes
from clusroc.analysis.contrasts import ContrastResult, contrast_points
from clusroc.analysis.estimator import JACKKNIFE, Estimator
from clusroc.arguments import check_flag
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import (
    at_text,
    names_of,
    uncertainty,
    unquoted,
    varying,
)
from clusroc.inference.intervals import critical_value, probability_interval, upper_tail, wald_test
from clusroc.inference.options import Options
from clusroc.inference.quantities import Average
from clusroc.inference.regions import largest_statistics
from clusroc.inference.spread import Spread
from clusroc.results.base import repeat_rows, with_keys
from clusroc.results.estimated import Probabilities
from clusroc.wording import label_text


@documented
class VusResult(Probabilities):
    """The VUS at each covariate point, with the one-sided test against chance (1/6).

    ``to_frame()`` has the covariates, then ``vus``, ``se``, ``z``, ``p_value`` and the logit interval
    ``ci_low``, ``ci_high``; after resampling also ``n_used``, the number of usable refits.

    Attributes
    ----------
    vus, se : numpy.ndarray
        A value per point.
    cov : numpy.ndarray
        The covariance of the VUS between the points.
    components : pandas.DataFrame
        For each point, the five ways in which three subjects can share clusters: the ``probability``
        that they are ranked right with its ``se``, the ``weight``, and their product, the
        ``contribution``, with ``se_contribution``. The contributions add up to the VUS.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    def __init__(
        self,
        title: str,
        keys: pd.DataFrame,
        estimator: Estimator,
        notes: Notes,
        components: tuple[Array, Spread],
        options: Options,
    ) -> None:
        (probabilities, spread), facts, weights = components, estimator.facts(), estimator.component_weights
        total = spread.mapped(lambda values: values @ weights[:, None])
        super().__init__(title, keys, facts, notes, probabilities @ weights[:, None], total, options)
        self._probabilities, self._component_se, self._weights = probabilities, spread.se, weights
        self._marker_name, self._class_names = estimator.study.marker_name, estimator.study.class_labels
        self._numeric = tuple(estimator.study.design.ranges)
        self._is_average = bool(estimator.study.design.variables) and keys.columns.empty

    @property
    def vus(self) -> Array:
        return self._estimates[:, 0].copy()

    @property
    def components(self) -> pd.DataFrame:
        columns = {
            "component": np.tile(COMPONENTS, len(self._keys)),
            "probability": self._probabilities.ravel(),
            "se": self._component_se.ravel(),
            "weight": np.tile(self._weights, len(self._keys)),
            "contribution": (self._probabilities * self._weights).ravel(),
            "se_contribution": (self._component_se * self._weights).ravel(),
        }
        return with_keys(repeat_rows(self._keys, len(COMPONENTS)), columns)

    def band(self, level: float | None = None) -> pd.DataFrame:
        """A simultaneous confidence band: limits that hold at all the points at once.

        {level}

        Returns
        -------
        pandas.DataFrame
            The covariates, ``vus``, ``band_low`` and ``band_high``.
        """
        level, known = self._level(level), self._with_errors("A band")
        df = self._spread.df[known].min()
        largest = np.quantile(largest_statistics(self._spread.deviations[:, known, 0], df), level)
        widening = max(largest / critical_value(level, df), 1) if known.sum() > 1 else 1
        low, high = probability_interval(self.vus, widening * self.se, level, "logit", df)
        return with_keys(self._keys, {"vus": self.vus, "band_low": low, "band_high": high})

    def contrasts(self, reference: int | None = None) -> ContrastResult:
        """Differences in VUS between the points: does accuracy depend on the covariates?

        Parameters
        ----------
        reference : int, optional
            The row, counted from 0, that every other is compared with. By default all pairs are compared.

        Returns
        -------
        ContrastResult
        """
        self._with_errors("A contrast")
        return contrast_points(
            self._keys, self._estimates, self._spread, reference, self._facts, self._notes, self._options
        )

    def plot(self, ax: Any = None, *, simultaneous: bool = False) -> "Axes":
        """The VUS along the numeric covariate that varies, with its band, or else as a dot plot.

        If other covariates vary too, each combination of them gets a line. Pass the axes of another
        marker's plot to draw both together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        simultaneous : bool, default False
            Whether to draw the limits of `band`, which hold at all the points at once.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.accuracy import plot_at_points, vus_measure

        joint = check_flag("simultaneous", simultaneous)
        limits = self.band()[["band_low", "band_high"]] if joint else self.conf_int()
        subject = unquoted(self._marker_name) + (", study average" if self._is_average else "")
        values = np.column_stack([self.vus, limits])
        kind = "simultaneous" if joint else "pointwise"
        return plot_at_points(
            self._keys, values, self._numeric, subject, vus_measure("VUS"), kind, self._options, ax
        )

    def plot_components(self, ax: Any = None) -> "Axes":
        """The five probabilities of a right ranking, by who shares a cluster, and the VUS, their mean.

        {on_axes}
        """
        from clusroc.figures.accuracy import vus_measure
        from clusroc.figures.intervals import Series, plot_dots

        first, middle, last = map(label_text, self._class_names)
        sharing = (
            "all three",
            f"{first} and {middle}",
            f"{first} and {last}",
            f"{middle} and {last}",
            "none",
        )
        labels = [f"{who} ({weight:.1%})" for who, weight in zip(sharing, self._weights, strict=True)]
        estimates = np.column_stack([self._probabilities, self.vus])
        errors = np.column_stack([self._component_se, self.se])
        low, high = probability_interval(estimates, errors, self.level, "logit", self.df[:, None])
        low[:, -1], high[:, -1] = self.conf_int().to_numpy().T
        names = names_of(self._keys[varying(self._keys)])
        series = [Series(name, np.arange(6), estimates[i], low[i], high[i]) for i, name in enumerate(names)]
        return plot_dots(
            [*labels, "VUS, their weighted mean"],
            series,
            vus_measure("Probability of a right ranking"),
            ylabel="Who shares a cluster (weight)",
            title=(
                unquoted(self._marker_name) + at_text(self._keys),
                uncertainty(self._options, "confidence intervals"),
            ),
            ax=ax,
        )

    def _with_errors(self, purpose: str) -> Array:
        known = np.isfinite(self.se)
        if not known.any():
            raise InputError(
                f"{purpose} needs standard errors, and this result has none. Use ", JACKKNIFE, "."
            )
        return known

    def _columns(self) -> Mapping[str, Any]:
        z, p_value = chance_test(self.vus, self.se, self._spread.df)
        limits = dict(self.conf_int().items())
        return {"vus": self.vus, "se": self.se, "z": z, "p_value": p_value, **limits, **self._counts()}


def chance_test(vus: Array, se: Array, df: Array) -> tuple[Array, Array]:
    z, _ = wald_test(vus - CHANCE, se)
    return z, upper_tail(z, df)


def vus_at(estimator: Estimator, at: Any, options: Options) -> VusResult:
    notes = Notes()
    points = estimator.points(at, notes)
    ordered = estimator.ordered_points(points, notes)
    components = estimator.estimate(estimator.volume(points.matrix, np.eye(5)), options, notes, ordered)
    title = "Volume under the ROC surface (chance: 1/6)"
    return VusResult(title, points.frame, estimator, notes, components, options)


def average_vus(estimator: Estimator, options: Options) -> VusResult:
    notes, n_rows = Notes(), len(estimator.study.marker)
    matrix, counts = np.unique(estimator.study.matrix, axis=0, return_counts=True)
    n_unordered = int(counts[~estimator.model.normals(matrix).in_order[0]].sum())
    if n_unordered == n_rows:
        raise InputError(
            "The fitted class means are out of order at the covariates of every subject, so accuracy is not "
            "defined. Check the order of the classes."
        )
    if n_unordered:
        notes.warn(
            f"The fitted class means are out of order at the covariates of {n_unordered:,} of {n_rows:,} "
            "subjects. They count in the average with their low chance of a right ranking."
        )
    quantity = Average(estimator.volume(matrix, np.eye(5)), counts / n_rows)
    title = f"Volume under the ROC surface, averaged over the covariates of {n_rows:,} subjects"
    keys = pd.DataFrame(index=pd.RangeIndex(1))
    components = estimator.estimate(quantity, options, notes)
    return VusResult(title, keys, estimator, notes, components, options)
