"""The HUM (the AUC of two classes, the VUS of three): at covariate points, or averaged over the subjects."""

from collections.abc import Mapping
from math import factorial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import COMPONENTS, chance, hum
from clusroc.aliases import Array, Axes
from clusroc.analysis.accuracy.averaging import averaged, subjects_by
from clusroc.analysis.accuracy.contrasts import ContrastResult, contrast_points
from clusroc.analysis.fitting.estimator import JACKKNIFE, Estimator, too_few_clusters
from clusroc.arguments import check_flag
from clusroc.data.points import Points
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import at_text, names_of, uncertainty, unquoted, varying
from clusroc.inference.intervals import critical_value, probability_interval, upper_tail, wald_test
from clusroc.inference.options import Options
from clusroc.inference.quantities import AtPoints, hum_quantity
from clusroc.inference.regions import max_t_draws
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Call, Option
from clusroc.results.base import read_only, repeat_rows, with_keys
from clusroc.results.estimated import Probabilities
from clusroc.wording import label_text

_ROUNDS_TO_ONE = 0.9995
_TITLES = {2: "Area under the ROC curve", 3: "Volume under the ROC surface"}


@documented
class VusResult(Probabilities):
    """The HUM at each covariate point, with the one-sided test against chance (1/K!).

    ``to_frame()`` has the covariates, then ``hum``, ``auc`` or ``vus`` as it was asked for, ``se``, ``z``,
    ``p_value`` and the logit interval ``ci_low``, ``ci_high``; after resampling also ``n_used``, the number
    of usable refits. If the data chose the order of the classes, the p-value is multiplied by K!.

    Attributes
    ----------
    estimate, se, p_value : numpy.ndarray
        A value per point. ``hum`` is another name for ``estimate``, as are ``auc`` and ``vus`` with two and
        three classes.
    latent : numpy.ndarray
        The HUM if the marker had no ties or limits. Where it has, ``to_frame()`` ends in this column.
    cov : numpy.ndarray
        The covariance of the HUM between the points.
    components : pandas.DataFrame
        Under the published model, the five ways in which three subjects can share clusters: the
        ``probability`` that they are ranked right with its ``se``, ``ci_low`` and ``ci_high``, the
        ``weight``, and their product, the ``contribution``, with ``se_contribution``.
        The contributions add up to the VUS.
    has_few_clusters : bool
        Whether the clusters are too few for the method that gave the SEs.
    order_note : str
        The note on how the p-value allows for an order that the data chose; otherwise empty.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    estimate: Array = read_only("_hum")
    hum: Array = read_only("_hum")
    p_value: Array = read_only("_p_value")
    order_note: str = read_only("_order_note")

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
        """``name`` heads the HUM's column. ``estimated`` is of `_hum_quantity`."""
        study = estimator.study
        estimates, errors = estimated
        self._component_values = estimates
        self._component_se = errors.se
        if estimator.components is not None:
            weights = estimator.components[:, None]
            estimates = estimates @ weights
            errors = errors.mapped(lambda components: components @ weights)
        title = _TITLES.get(study.n_classes, "Hypervolume under the ROC manifold")
        if is_average:
            title += f", averaged over the covariates of {study.n_rows:,} subjects"
        else:
            title += f" (chance: 1/{factorial(study.n_classes):,})"
        super().__init__(title, keys, estimator.facts(), notes, estimates, errors, options)
        self._estimator = estimator
        self._column = name
        self._measure = estimator.measure
        self._is_average = is_average and bool(study.design.variables)
        self._hum = estimates[:, 0]
        self._latent = latent
        if latent is not None:
            notes.add(
                f"The {self._measure} is that of the marker as recorded, whose ties share the credit. "
                "'latent' is what the model expects of the marker if it were measured without ties or limits."
            )
        self._z, self._p_value = chance_test(self._hum, self.se, errors.df, study.n_classes)
        self._order_note = ""
        if study.n_orders_tried > 1 and options.method != "none":
            self._allow_for_order()
        if (self._limits()[0] > _ROUNDS_TO_ONE).any():
            notes.warn(
                f"The model puts the classes so far apart that the {self._measure}'s interval has almost no "
                "width. That rests on its normal tails, not on the subjects: report the counted result",
                Call(" of clusroc.empirical", command=""),
                ".",
            )

    def _allow_for_order(self) -> None:
        """Bonferroni's correction for the orders among which the data chose. ClusROC makes none."""
        study = self._estimator.study
        corrected = np.minimum(study.n_orders_tried * self._p_value, 1)
        if not (self._estimator.method.is_published and self._options.as_published):
            self._p_value = corrected
            if study.data_chose_direction:
                self._order_note = "The data chose the marker's direction, so the p-value is doubled."
            else:
                self._order_note = (
                    f"The data chose the order of the classes among {study.n_orders_tried:,}, so the p-value "
                    f"is multiplied by {study.n_orders_tried:,}."
                )
            self._notes.add(self._order_note)
            return
        alpha = 1 - self.level
        is_overturned = (self._p_value < alpha) & (corrected >= alpha)
        if is_overturned.any():
            row = is_overturned.argmax()
            self._notes.warn(
                f"The p-value of {self._p_value[row]:.3g} is ClusROC's, which ignores that the data "
                f"chose the order of the classes. Allowing for that gives {corrected[row]:.3g}. Pass ",
                Option("order", ...),
                " if you knew it beforehand, or use ",
                JACKKNIFE,
                ".",
            )

    @property
    def has_few_clusters(self) -> bool:
        study = self._estimator.study
        return study.n_units > 2 and too_few_clusters(study, self._options)

    @property
    def latent(self) -> Array:
        return self.hum if self._latent is None else self._latent.copy()

    @property
    def auc(self) -> Array:
        return self._hum_named("AUC")

    @property
    def vus(self) -> Array:
        return self._hum_named("VUS")

    def _hum_named(self, measure: str) -> Array:
        if measure != self._measure:
            n_classes = self._estimator.study.n_classes
            raise AttributeError(f"With {n_classes} classes there is no {measure}. Use .hum.")
        return self.hum

    def _component_weights(self) -> Array:
        if self._estimator.components is None:
            raise InputError(
                f"Only the published model's VUS has components. This {self._measure} is the population's: "
                "that of subjects who share no cluster."
            )
        return self._estimator.components

    def _component_limits(self) -> tuple[Array, Array]:
        df = self.df[:, None]
        return probability_interval(self._component_values, self._component_se, self.level, "logit", df)

    @property
    def components(self) -> pd.DataFrame:
        weights = self._component_weights()
        low, high = self._component_limits()
        columns = {
            "component": np.tile(COMPONENTS, len(self._keys)),
            "probability": self._component_values.ravel(),
            "se": self._component_se.ravel(),
            "weight": np.tile(weights, len(self._keys)),
            "contribution": (self._component_values * weights).ravel(),
            "se_contribution": (self._component_se * weights).ravel(),
            "ci_low": low.ravel(),
            "ci_high": high.ravel(),
        }
        return with_keys(repeat_rows(self._keys, len(COMPONENTS)), columns)

    def band(self, level: float | None = None) -> pd.DataFrame:
        """A simultaneous confidence band: limits that hold at all the points at once.

        The logit intervals take their critical value from the largest absolute t over the points.

        {level}

        Returns
        -------
        pandas.DataFrame
            The covariates, the HUM, ``band_low`` and ``band_high``.
        """
        level = self._level(level)
        has_se = self._require_errors("A band")
        df = self._uncertainty.df[has_se].min()
        widening = 1.0
        if has_se.sum() > 1:
            largest_t = max_t_draws(self._uncertainty.deviations[:, has_se, 0], df)
            widening = max(float(np.quantile(largest_t, level) / critical_value(level, df)), 1.0)
        low, high = probability_interval(self.hum, widening * self.se, level, "logit", df)
        return with_keys(self._keys, {self._column: self.hum, "band_low": low, "band_high": high})

    def contrasts(self, reference: int | None = None, *, margin: float | None = None) -> ContrastResult:
        """Differences in HUM between the points: does accuracy depend on the covariates?

        The model's answer rests on its assumptions, so it is checked. Between the levels of a factor the
        differences are also counted. A trend along a number is estimated again with a covariate that may
        bend. Either warns if it disagrees.

        Parameters
        ----------
        reference : int, optional
            The row, counted from 0, that every other is compared with. By default all pairs are compared.
        margin : float, optional
            The largest loss of HUM that would not matter, to test that each ``point`` is not inferior to
            its ``versus``.

        Returns
        -------
        ContrastResult
        """
        self._require_errors("A contrast")
        return contrast_points(
            self._estimator,
            self._keys,
            (self._estimates, self._uncertainty),
            self._options,
            Notes(note for note in self._notes if note != self._order_note),
            reference=reference,
            margin=margin,
            is_average=self._is_average,
        )

    def plot(self, ax: Any = None, *, simultaneous: bool = False) -> Axes:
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

        study = self._estimator.study
        simultaneous = check_flag("simultaneous", simultaneous)
        limits = self.band()[["band_low", "band_high"]] if simultaneous else self.conf_int()
        return plot_at_points(
            self._keys,
            np.column_stack([self.hum, limits]),
            tuple(study.design.ranges),
            unquoted(study.marker_name) + (", study average" if self._is_average else ""),
            self._measure,
            hum_measure(study.n_classes),
            "simultaneous" if simultaneous else "pointwise",
            self._options,
            ax,
        )

    def plot_components(self, ax: Any = None) -> Axes:
        """The five probabilities of a right ranking, by who shares a cluster, and the VUS, their mean.

        {on_axes}
        """
        from clusroc.figures.accuracy import hum_measure
        from clusroc.figures.intervals import Series, plot_dots

        study = self._estimator.study
        weights = self._component_weights()
        first, middle, last = map(label_text, study.class_labels)
        sharing = [
            "all three",
            f"{first} and {middle}",
            f"{first} and {last}",
            f"{middle} and {last}",
            "none",
        ]
        labels = [f"{who} ({weight:.1%})" for who, weight in zip(sharing, weights, strict=True)]
        labels.append("VUS, their weighted mean")
        estimates = np.column_stack([self._component_values, self.hum])
        low, high = np.concatenate([self._component_limits(), self._limits()], axis=-1)
        series = [
            Series(name, np.arange(len(labels)), estimates[row], low[row], high[row])
            for row, name in enumerate(names_of(self._keys[varying(self._keys)]))
        ]
        subject = unquoted(study.marker_name) + at_text(self._keys)
        return plot_dots(
            labels,
            series,
            hum_measure(3, "Probability of a right ranking"),
            ylabel="Who shares a cluster (weight)",
            title=(subject, uncertainty(self._options, "confidence intervals")),
            ax=ax,
        )

    def _require_errors(self, purpose: str) -> Array:
        """The mask of the points that have an SE."""
        has_se = np.isfinite(self.se)
        if not has_se.any():
            raise InputError(
                f"{purpose} needs standard errors, and this result has none. Use ", JACKKNIFE, "."
            )
        return has_se

    def _columns(self) -> Mapping[str, Any]:
        columns = {self._column: self.hum, "se": self.se, "z": self._z, "p_value": self._p_value}
        columns |= dict(self.conf_int().items())
        columns |= self._counts()
        if self._latent is not None:
            columns["latent"] = self._latent
        return columns


def chance_test(hum: Array, se: Array, df: Array, n_classes: int) -> tuple[Array, Array]:
    """The Wald statistic (HUM − 1/K!)/SE, and its one-sided p-value."""
    z, _ = wald_test(hum - chance(n_classes), se)
    return z, upper_tail(z, df)


def _hum_quantity(estimator: Estimator, matrix: Array) -> AtPoints:
    """The HUM at design rows; under the published model, each of its five components."""
    each_component = None if estimator.components is None else np.eye(len(COMPONENTS))
    return hum_quantity(estimator.model.parametrisation, matrix, each_component)


def accuracy_at(estimator: Estimator, at: Any, name: str, options: Options) -> VusResult:
    """``name`` is the measure as it was asked for: "hum", "auc" or "vus"."""
    _require_measure(estimator, name, "")
    notes = estimator.new_notes()
    return accuracy_at_points(estimator, estimator.points(at, notes), name, options, notes)


def accuracy_at_points(
    estimator: Estimator, points: Points, name: str, options: Options, notes: Notes
) -> VusResult:
    has_result = estimator.ordered_points(points, notes)
    estimated = estimator.estimate(_hum_quantity(estimator, points.matrix), options, notes, has_result)
    latent = _latent_hum(estimator, points.matrix)
    return VusResult(name, points.frame, estimator, notes, estimated, options, latent=latent)


def average_accuracy(estimator: Estimator, by: Any, name: str, options: Options) -> VusResult:
    """Over all subjects, or over those with each value of the covariate ``by``."""
    _require_measure(estimator, name, "average_")
    notes = estimator.new_notes()
    subjects = subjects_by(estimator, by, notes)
    average = averaged(estimator, _hum_quantity(estimator, subjects.matrix), subjects.shares)
    estimated = estimator.estimate(average, options, notes)
    latent = _latent_hum(estimator, subjects.matrix)
    if latent is not None:
        latent = subjects.shares @ latent
    return VusResult(
        name, subjects.keys, estimator, notes, estimated, options, is_average=True, latent=latent
    )


def _require_measure(estimator: Estimator, name: str, prefix: str) -> None:
    if name != "hum":
        instead = {2: f"{prefix}auc", 3: f"{prefix}vus", None: f"{prefix}hum"}
        estimator.require_classes(2 if name == "auc" else 3, f"The {name.upper()}", instead)


def _latent_hum(estimator: Estimator, matrix: Array) -> Array | None:
    """The HUM of the underlying normal variable; None if the marker has no ties, as it is then the same."""
    if not estimator.model.scale.ties.size:
        return None
    normals = estimator.model.normals(matrix)
    return np.asarray(hum(normals.means, normals.sds)[0])
