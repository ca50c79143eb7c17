"""The HUM (the AUC of two classes, the VUS of three): at points, averaged, and between points."""

from collections.abc import Mapping
from math import factorial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import COMPONENTS, chance, hum
from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.averaging import averaged, subjects_by
from clusroc.analysis.accuracy.contrasts import ContrastResult, contrast_points
from clusroc.analysis.fitting.estimator import JACKKNIFE, Estimator
from clusroc.arguments import check_flag
from clusroc.data.points import Points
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
from clusroc.inference.quantities import AtPoints, accuracy
from clusroc.inference.regions import largest_statistics
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Option
from clusroc.results.base import read_only, repeat_rows, with_keys
from clusroc.results.estimated import Probabilities
from clusroc.wording import label_text

_TITLES = {2: "Area under the ROC curve", 3: "Volume under the ROC surface"}


@documented
class VusResult(Probabilities):
    """The HUM at each covariate point, with the one-sided test against chance (1/K!).

    ``to_frame()`` has the covariates, then ``hum``, ``auc`` or ``vus`` as it was asked for, ``se``, ``z``,
    ``p_value`` and the logit interval ``ci_low``, ``ci_high``; after resampling also ``n_used``, the number
    of usable refits. If the data chose the order of the classes, the p-value is multiplied by K!.

    Attributes
    ----------
    hum, se : numpy.ndarray
        A value per point. ``auc`` and ``vus`` are other names for ``hum``, with two and three classes.
    latent : numpy.ndarray
        The HUM if the marker had no ties or limits. Where it has, ``to_frame()`` ends in this column.
    cov : numpy.ndarray
        The covariance of the HUM between the points.
    components : pandas.DataFrame
        Under the published model, the five ways in which three subjects can share clusters: the
        ``probability`` that they are ranked right with its ``se``, ``ci_low`` and ``ci_high``, the
        ``weight``, and their product, the ``contribution``, with ``se_contribution``.
        The contributions add up to the VUS.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    hum: Array = read_only("_values")

    def __init__(
        self,
        name: str,
        keys: pd.DataFrame,
        estimator: Estimator,
        notes: Notes,
        estimated: tuple[Array, Uncertainty],
        options: Options,
        *,
        is_average: bool = False,
        latent: Array | None = None,
    ) -> None:
        """Under the published model ``estimated`` is of the five components."""
        (estimates, uncertainty), study, weights = estimated, estimator.study, estimator.components
        self._probabilities, self._component_se, self._weights = estimates, uncertainty.se, weights
        if weights is not None:
            estimates, uncertainty = (
                estimates @ weights[:, None],
                uncertainty.mapped(lambda values: values @ weights[:, None]),
            )
        title = _TITLES.get(study.n_classes, "Hypervolume under the ROC manifold") + (
            f", averaged over the covariates of {study.n_rows:,} subjects"
            if is_average
            else f" (chance: 1/{factorial(study.n_classes):,})"
        )
        super().__init__(title, keys, estimator.facts(), notes, estimates, uncertainty, options)
        self._column, self._values, self._measure = name, estimates[:, 0], estimator.measure
        self._marker_name, self._class_names = study.marker_name, study.class_labels
        self._numeric, self._is_average = (
            tuple(study.design.ranges),
            is_average and bool(study.design.variables),
        )
        self._latent = latent
        if latent is not None:
            self._notes.add(
                f"The {self._measure} is that of the marker as recorded, whose ties share the credit. "
                "'latent' is what the model expects of the marker if it were measured without ties or limits."
            )
        self._z, self._p_value = chance_test(self._values, self.se, uncertainty.df, study.n_classes)
        if not study.order_given and options.method != "none":
            self._allow_for_order(estimator.method.is_published and options.as_published)

    def _allow_for_order(self, as_published: bool) -> None:
        n_orders = factorial(len(self._class_names))
        corrected, alpha = np.minimum(n_orders * self._p_value, 1), 1 - self.level
        if not as_published:
            self._p_value = corrected
            self._notes.add(
                f"The data chose the order of the classes among {n_orders:,}, so the p-value is multiplied "
                f"by {n_orders:,}."
            )
        elif (undone := (self._p_value < alpha) & (corrected >= alpha)).any():
            self._notes.warn(
                f"The p-value of {self._p_value[undone][0]:.3g} is ClusROC's, which ignores that the data "
                f"chose the order of the classes. Allowing for that gives {corrected[undone][0]:.3g}. Pass ",
                Option("order", ...),
                " if you knew it beforehand, or use ",
                JACKKNIFE,
                ".",
            )

    @property
    def latent(self) -> Array:
        return self.hum if self._latent is None else self._latent.copy()

    @property
    def auc(self) -> Array:
        return self._named("AUC")

    @property
    def vus(self) -> Array:
        return self._named("VUS")

    def _named(self, measure: str) -> Array:
        if measure != self._measure:
            raise AttributeError(f"With {len(self._class_names)} classes there is no {measure}. Use .hum.")
        return self.hum

    def _component_weights(self) -> Array:
        if self._weights is None:
            raise InputError(
                f"Only the published model's VUS has components. This {self._measure} is the population's: "
                "that of subjects who share no cluster."
            )
        return self._weights

    @property
    def components(self) -> pd.DataFrame:
        weights = self._component_weights()
        low, high = probability_interval(
            self._probabilities, self._component_se, self.level, "logit", self.df[:, None]
        )
        columns = {
            "component": np.tile(COMPONENTS, len(self._keys)),
            "probability": self._probabilities.ravel(),
            "se": self._component_se.ravel(),
            "weight": np.tile(weights, len(self._keys)),
            "contribution": (self._probabilities * weights).ravel(),
            "se_contribution": (self._component_se * weights).ravel(),
            "ci_low": low.ravel(),
            "ci_high": high.ravel(),
        }
        return with_keys(repeat_rows(self._keys, len(COMPONENTS)), columns)

    def band(self, level: float | None = None) -> pd.DataFrame:
        """A simultaneous confidence band: limits that hold at all the points at once.

        {level}

        Returns
        -------
        pandas.DataFrame
            The covariates, the HUM, ``band_low`` and ``band_high``.
        """
        level, known = self._level(level), self._with_errors("A band")
        df = self._uncertainty.df[known].min()
        largest = np.quantile(largest_statistics(self._uncertainty.deviations[:, known, 0], df), level)
        widening = max(largest / critical_value(level, df), 1) if known.sum() > 1 else 1
        low, high = probability_interval(self.hum, widening * self.se, level, "logit", df)
        return with_keys(self._keys, {self._column: self.hum, "band_low": low, "band_high": high})

    def contrasts(self, reference: int | None = None) -> ContrastResult:
        """Differences in HUM between the points: does accuracy depend on the covariates?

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
            self._measure,
            self._keys,
            self._estimates,
            self._uncertainty,
            reference,
            self._facts,
            self._notes,
            self._options,
        )

    def plot(self, ax: Any = None, *, simultaneous: bool = False) -> "Axes":
        """The HUM along the numeric covariate that varies, with its band, or else as a dot plot.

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
        from clusroc.figures.accuracy import hum_measure, plot_at_points

        joint = check_flag("simultaneous", simultaneous)
        limits = self.band()[["band_low", "band_high"]] if joint else self.conf_int()
        subject = unquoted(self._marker_name) + (", study average" if self._is_average else "")
        values = np.column_stack([self.hum, limits])
        kind = "simultaneous" if joint else "pointwise"
        return plot_at_points(
            self._keys,
            values,
            self._numeric,
            subject,
            self._measure,
            hum_measure(len(self._class_names)),
            kind,
            self._options,
            ax,
        )

    def plot_components(self, ax: Any = None) -> "Axes":
        """The five probabilities of a right ranking, by who shares a cluster, and the VUS, their mean.

        {on_axes}
        """
        from clusroc.figures.accuracy import hum_measure
        from clusroc.figures.intervals import Series, plot_dots

        weights = self._component_weights()
        first, middle, last = map(label_text, self._class_names)
        sharing = (
            "all three",
            f"{first} and {middle}",
            f"{first} and {last}",
            f"{middle} and {last}",
            "none",
        )
        labels = [f"{who} ({weight:.1%})" for who, weight in zip(sharing, weights, strict=True)]
        estimates = np.column_stack([self._probabilities, self.hum])
        errors = np.column_stack([self._component_se, self.se])
        low, high = probability_interval(estimates, errors, self.level, "logit", self.df[:, None])
        low[:, -1], high[:, -1] = self.conf_int().to_numpy().T
        names = names_of(self._keys[varying(self._keys)])
        series = [Series(name, np.arange(6), estimates[i], low[i], high[i]) for i, name in enumerate(names)]
        return plot_dots(
            [*labels, "VUS, their weighted mean"],
            series,
            hum_measure(3, "Probability of a right ranking"),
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
        limits = dict(self.conf_int().items())
        return {
            self._column: self.hum,
            "se": self.se,
            "z": self._z,
            "p_value": self._p_value,
            **limits,
            **self._counts(),
            **({} if self._latent is None else {"latent": self._latent}),
        }


def chance_test(hum: Array, se: Array, df: Array, n_classes: int) -> tuple[Array, Array]:
    z, _ = wald_test(hum - chance(n_classes), se)
    return z, upper_tail(z, df)


def hum_quantity(estimator: Estimator, matrix: Array) -> AtPoints:
    return accuracy(
        estimator.model.parametrisation, matrix, None if estimator.components is None else np.eye(5)
    )


def _latent(estimator: Estimator, matrix: Array) -> Array | None:
    if not estimator.model.scale.ties.size:
        return None
    normals = estimator.model.normals(matrix)
    return np.asarray(hum(normals.means, normals.sds)[0])


def accuracy_at(estimator: Estimator, at: Any, name: str, options: Options) -> VusResult:
    _require_measure(estimator, name, "")
    notes = estimator.new_notes()
    return accuracy_at_points(estimator, estimator.points(at, notes), name, options, notes)


def _require_measure(estimator: Estimator, name: str, prefix: str) -> None:
    if name != "hum":
        instead = {2: f"{prefix}auc", 3: f"{prefix}vus", None: f"{prefix}hum"}
        estimator.require_classes(2 if name == "auc" else 3, f"The {name.upper()}", instead)


def accuracy_at_points(
    estimator: Estimator, points: Points, name: str, options: Options, notes: Notes
) -> VusResult:
    ordered = estimator.ordered_points(points, notes)
    estimated = estimator.estimate(hum_quantity(estimator, points.matrix), options, notes, ordered)
    return VusResult(
        name, points.frame, estimator, notes, estimated, options, latent=_latent(estimator, points.matrix)
    )


def average_accuracy(estimator: Estimator, by: Any, name: str, options: Options) -> VusResult:
    _require_measure(estimator, name, "average_")
    notes = estimator.new_notes()
    subjects = subjects_by(estimator, by, notes)
    estimated = estimator.estimate(
        averaged(estimator, hum_quantity(estimator, subjects.matrix), subjects.shares), options, notes
    )
    latent = _latent(estimator, subjects.matrix)
    latent = None if latent is None else subjects.shares @ latent
    return VusResult(
        name, subjects.keys, estimator, notes, estimated, options, is_average=True, latent=latent
    )
