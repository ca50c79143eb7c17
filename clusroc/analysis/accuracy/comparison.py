"""``clusroc.compare``: is one marker better than another, or at least not worse?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import hum
from clusroc.aliases import Array, Axes, Rng
from clusroc.analysis.accuracy.averaging import averaged, subjects_by
from clusroc.analysis.accuracy.differences import Differences
from clusroc.analysis.accuracy.pairing import (
    ComparedFit,
    Pairing,
    independent_uncertainty,
    pair_units,
    paired_uncertainty,
)
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_flag
from clusroc.data.points import At, Points, at_frame, read_points
from clusroc.data.study import Study
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import names_of, unquoted
from clusroc.inference.noninferiority import check_margin, margin_fact, noninferiority_verdict
from clusroc.inference.options import Options
from clusroc.messages import Option, Term
from clusroc.results.base import read_only
from clusroc.results.journal import p_text
from clusroc.results.presentation import Presentation
from clusroc.variables.labels import order_text
from clusroc.wording import joined, label_text


class _Comparison(NamedTuple):
    """What is compared, with a row for each of the ``keys``."""

    keys: pd.DataFrame
    sides: list[ComparedFit]
    has_result: Array
    is_average: bool


@documented
class ComparisonResult(Differences):
    """The HUM of one fit minus that of another, at each covariate point or on average.

    ``to_frame()`` has the covariates, ``vus_a`` and ``vus_b`` (for two classes ``auc_a`` and ``auc_b``, for
    four or more ``hum_a`` and ``hum_b``), ``difference``, ``se``, ``z``, the two-sided ``p_value``,
    ``ci_low`` and ``ci_high``; after resampling also ``n_used``. A margin adds ``p_noninferiority``.

    Attributes
    ----------
    estimate, se, p_value : numpy.ndarray
        ``difference`` is another name for ``estimate``.
    hum_a, hum_b : numpy.ndarray
    p_noninferiority : numpy.ndarray or None
        With a margin, the one-sided p-value against A falling short of B by at least that much.
    paired : bool
        Whether the fits were taken to share clusters.
    against_direction : tuple of str
        The markers that run against the direction of their fit. If there is one, the difference does not
        say which marker is better.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    against_direction: tuple[str, ...] = read_only("_against_direction")

    def __init__(
        self,
        comparison: _Comparison,
        paired: bool | None,
        margin: float | None,
        options: Options,
        notes: Notes,
    ) -> None:
        keys, sides, has_result, is_average = comparison
        estimators = [side.estimator for side in sides]
        first, second = (estimator.study for estimator in estimators)
        self._hums = [
            np.where(has_result[:, None], accuracy.values(estimator.model.params)[0], np.nan)
            for estimator, accuracy in sides
        ]
        self._marker_names = (unquoted(first.marker_name), unquoted(second.marker_name))
        self._numeric_covariates = (*first.design.ranges, *second.design.ranges)

        pairing = pair_units(first, second)
        self.paired, design = _settle_design(first, second, pairing, paired, notes)
        if self.paired:
            uncertainty = paired_uncertainty(sides, pairing, has_result, options, notes)
        else:
            uncertainty = independent_uncertainty(sides, has_result, options, notes)

        facts = [("A", first.formula), ("B", second.formula), ("Design", design)]
        if not all(estimator.method.is_published for estimator in estimators):
            facts.append(("Models", " and ".join(estimator.method.name for estimator in estimators)))
        if margin is not None:
            facts.append(margin_fact(margin, "A", "B"))
        measure = estimators[0].measure
        subject = f"average {measure}" if is_average else measure
        estimated = (self._hums[0] - self._hums[1], uncertainty.only(has_result))
        title = f"Difference in {subject}, A minus B"
        super().__init__(title, keys, facts, notes, estimated, options, measure=measure, margin=margin)
        noise = float(np.nan_to_num(np.fmin.reduce(self.se)))
        self._against_direction = tuple(
            name
            for name, estimator in zip(self._marker_names, estimators, strict=True)
            if _warn_if_against_direction(estimator, noise, notes)
        )

    @property
    def hum_a(self) -> Array:
        return self._hums[0][:, 0].copy()

    @property
    def hum_b(self) -> Array:
        return self._hums[1][:, 0].copy()

    def plot(self, ax: Any = None) -> Axes:
        """The difference in HUM along the numeric covariate that varies, or else as a dot plot.

        {on_axes}
        """
        from clusroc.figures.accuracy import plot_at_points
        from clusroc.figures.intervals import MeasureAxis

        first, second = self._marker_names
        return plot_at_points(
            self._keys,
            np.column_stack([self.estimate, self.conf_int()]),
            self._numeric_covariates,
            f"{first} minus that of {second}" if first != second else f"{first}, fit A minus fit B",
            self._measure,
            MeasureAxis(f"Difference in {self._measure}", 0, "no difference"),
            "pointwise",
            self._options,
            ax,
        )

    def to_table(self, decimals: int | None = None) -> pd.DataFrame:
        """As a journal prints it, with the markers' names in the headers if they differ."""
        table = super().to_table(decimals)
        first, second = self._marker_names
        if first == second:
            return table
        measure = self._measure
        headers = {f"{measure} A": f"{measure} of {first}", f"{measure} B": f"{measure} of {second}"}
        return table.rename(columns=headers)

    def present(self) -> Presentation:
        """The table, with a verdict in words for each row."""
        if self._against_direction:
            summary = [
                f"Which marker is better cannot be said: {joined(self._against_direction)} ran against the "
                "direction that was assumed."
            ]
        else:
            summary = list(map(self._verdict, np.flatnonzero(np.isfinite(self.estimate)).tolist()))
        return replace(super().present(), summary=summary)

    def _verdict(self, row: int) -> str:
        first, second = self._marker_names
        if first == second:
            first = "fit A"
            second = "fit B"
        [point] = names_of(self._keys.iloc[[row]])
        opening = f"At {point}, the" if point else "The"
        text = (
            f"{opening} {self._measure} of {first} is {self.hum_a[row]:.3f} and that of {second} "
            f"{self.hum_b[row]:.3f}."
        )
        low, high = self.conf_int().iloc[row]
        if np.isnan(low):
            return text
        text += f" The difference is {self.estimate[row]:z.3f} ({low:z.3f} to {high:z.3f})"
        text += f", {p_text(self.p_value[row])}"
        if low > 0 or high < 0:
            text += f", so {first if low > 0 else second} does better."
        else:
            text += ", so neither is shown to do better."
        if self._margin is not None:
            text += f" {noninferiority_verdict(first, second, low, self._margin)}"
        return text

    def _columns(self) -> Mapping[str, Any]:
        name = self._measure.lower()
        return {f"{name}_a": self.hum_a, f"{name}_b": self.hum_b, **super()._columns()}


@documented
def compare(
    fit_a: Fit,
    fit_b: Fit,
    at: At = None,
    *,
    average: bool = False,
    by: str | None = None,
    paired: bool | None = None,
    margin: float | None = None,
    inference: str = "jackknife",
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ComparisonResult:
    """The difference in HUM between two markers, by the cluster jackknife unless told otherwise.

    Parameters
    ----------
    fit_a, fit_b : Fit
        They may differ in their rows, covariates, direction and transformation.
    at : DataFrame or dict, optional
        The covariate points, with the covariates of both fits.
    average : bool, default False
        Whether to compare the averages over each fit's subjects, in place of ``at``.
    by : str, optional
        A covariate of both fits, to compare the averages for each of its values.
    paired : bool, optional
        By default, fits that share cluster labels, or without clusters index labels, are paired: the same
        units are deleted or resampled in both. Pass False for separate studies that use the same labels.
    margin : float, optional
        The largest loss of HUM that would not matter, such as 0.05, to test that A is not inferior to B.
    {inference_keywords}

    Returns
    -------
    ComparisonResult
    """
    for name, given in (("fit_a", fit_a), ("fit_b", fit_b)):
        if not isinstance(given, Fit):
            raise InputError(f"{name} must be what clusroc.fit returns, not {type(given).__name__}.")
    estimators = [fit_a._estimator, fit_b._estimator]
    options = estimators[0].options(inference, level, n_boot, rng, n_jobs, progress)
    margin = check_margin(margin)
    notes = Notes(dict.fromkeys([*estimators[0].study.remarks, *estimators[1].study.remarks]))
    for side, estimator in zip("AB", estimators, strict=True):
        if estimator.misfit is not None:
            notes.warn(
                f"Fit {side} failed its check, so the comparison may mislead. ", estimator.misfit.message
            )
    _check_classes(estimators, notes)
    if not check_flag("average", average) and by is None:
        comparison = _at_points(estimators, at, notes)
    elif at is None:
        comparison = _on_average(estimators, by, notes)
    else:
        raise InputError(
            "An average is over the subjects' own covariates. Leave out ", Option("at"), ", or the average."
        )
    return ComparisonResult(comparison, paired, margin, options, notes)


def _at_points(estimators: Sequence[Estimator], at: At, notes: Notes) -> _Comparison:
    keys, points_by_fit = _shared_points(estimators, at, notes)
    has_result = np.ones(len(keys), dtype=bool)
    sides = []
    for estimator, points in zip(estimators, points_by_fit, strict=True):
        has_result &= estimator.ordered_points(points, notes)
        sides.append(ComparedFit(estimator, estimator.accuracy(points.matrix)))
    if not has_result.any():
        raise InputError("At no point are the class means of both fits in order. Choose other points.")
    return _Comparison(keys, sides, has_result, is_average=False)


def _shared_points(
    estimators: Sequence[Estimator], at: At, notes: Notes
) -> tuple[pd.DataFrame, list[Points]]:
    """The covariates that either fit uses, and the points as each fit reads them."""
    designs = [estimator.study.design for estimator in estimators]
    used = {name for design in designs for name in design.variables}
    if at is None or not used:
        points_by_fit = [read_points(at, design, notes) for design in designs]
        return points_by_fit[0].frame, points_by_fit
    frame = at_frame(at).reset_index(drop=True)
    points_by_fit = []
    for design in designs:
        if design.variables:
            only_in_other = list(used - set(design.variables))
            points_by_fit.append(
                read_points(frame.drop(columns=only_in_other, errors="ignore"), design, notes)
            )
        else:
            points_by_fit.append(Points(frame[[]], np.ones((len(frame), 1))))
    return frame[[name for name in frame.columns if name in used]], points_by_fit


def _on_average(estimators: Sequence[Estimator], by: str | None, notes: Notes) -> _Comparison:
    """Each fit's HUM averaged over its own subjects' covariates, in all or for each value of ``by``."""
    subjects_by_fit = [subjects_by(estimator, by, notes) for estimator in estimators]
    keys = subjects_by_fit[0].keys
    if not keys.equals(subjects_by_fit[1].keys):
        raise InputError(
            f"The fits differ in their values of {by!r}. Fit both to subjects with the same ones."
        )
    sides = [
        ComparedFit(estimator, averaged(estimator, estimator.accuracy(subjects.matrix), subjects.shares))
        for estimator, subjects in zip(estimators, subjects_by_fit, strict=True)
    ]
    return _Comparison(keys, sides, np.ones(len(keys), dtype=bool), is_average=True)


def _check_classes(estimators: Sequence[Estimator], notes: Notes) -> None:
    first, second = (list(map(label_text, estimator.study.class_labels)) for estimator in estimators)
    orders = f"A has {order_text(first)} and B has {order_text(second)}"
    measure = estimators[0].measure
    if len(first) != len(second):
        raise InputError(
            f"The fits differ in their number of classes, and so in what chance scores: {orders}. Fit the "
            "same classes."
        )
    if estimators[0].method.is_published != estimators[1].method.is_published:
        notes.add(
            "One VUS is the published model's, which also counts subjects who share a cluster; the other is "
            "the population's."
        )
    if first == second[::-1]:
        notes.add(f"The markers run in opposite directions: {orders}. Each {measure} is for its own order.")
    elif first != second:
        notes.warn(
            f"The fits rank different classes: {orders}. Their {measure} may not answer the same question."
        )


def _settle_design(
    first: Study, second: Study, pairing: Pairing, paired: bool | None, notes: Notes
) -> tuple[bool, str]:
    """Whether the fits are compared as paired, and that in words. ``paired`` is what the user said."""
    is_paired = pairing.n_shared > 0 if paired is None else check_flag("paired", paired)
    if is_paired and not pairing.n_shared:
        if first.clusters is not None or second.clusters is not None:
            raise InputError(
                "paired=True, but no cluster label occurs in both fits. Label the clusters alike."
            )
        raise InputError(
            "paired=True, but the fits' rows cannot be matched. Give each subject one index label in both "
            "tables."
        )
    design = "independent samples"
    if is_paired:
        design = f"paired, {pairing.n_shared:,} of {len(pairing.labels):,} {first.unit}s in both fits"
    if paired is None and first.cluster_column != second.cluster_column:
        notes.warn(
            f"The fits are clustered by different columns, and were compared as {design}. Fits of the "
            "same subjects need the same clusters; pass paired= to confirm."
        )
    elif paired is None and not is_paired and first.clusters is None:
        notes.add(
            "The fits' rows cannot be matched by their index, so they count as different subjects. If "
            "they are the same, fit both to one table: a paired comparison is more precise."
        )
    if (first.weights is None) != (second.weights is None):
        notes.warn("Only one fit has sampling weights, so the two may describe different populations.")
    return is_paired, design


def _warn_if_against_direction(estimator: Estimator, noise: float, notes: Notes) -> bool:
    """Whether the other direction would raise the HUM, at the mean covariates, by more than ``noise``.

    A useless marker runs the wrong way half of the time, but turning it would change no comparison.
    """
    study = estimator.study
    normals = estimator.model.normals(np.average(study.matrix, axis=0, weights=study.relative_weights)[None])
    as_fitted = hum(normals.means, normals.sds).item()
    turned = hum(-normals.means, normals.sds).item()
    if turned - as_fitted <= 2 * noise:
        return False
    rises = estimator.model.settings.sign > 0
    notes.warn(
        Term(study.marker_name),
        f" {'falls' if rises else 'rises'} along the classes, against the direction of its fit. Its "
        f"{estimator.measure} would be about {turned:.2f} the other way, so this difference does not say "
        "which marker is better. Fit it with ",
        Option("direction", "lower" if rises else "higher"),
        ".",
    )
    return True
