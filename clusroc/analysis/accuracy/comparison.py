"""``clusroc.compare``: is one marker better than another?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Axes, Rng
from clusroc.analysis.accuracy.averaging import averaged, subjects_by
from clusroc.analysis.accuracy.contrasts import Differences
from clusroc.analysis.accuracy.pairing import Pairing, pair_units
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.estimator import Estimator, note_few_clusters, report_losses, strata_of
from clusroc.arguments import check_flag
from clusroc.data.points import At, Points, at_frame, read_points
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import unquoted
from clusroc.inference.options import Options
from clusroc.inference.quantities import Average, Quantity
from clusroc.inference.refits import Refits, evaluate, influences, refit
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
    resampled_groups,
)
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Option
from clusroc.variables.labels import order_text
from clusroc.wording import label_text


@documented
class ComparisonResult(Differences):
    """The HUM of one fit minus that of another, at each covariate point or on average.

    ``to_frame()`` has the covariates, ``vus_a`` and ``vus_b`` (for two classes ``auc_a`` and ``auc_b``, for
    four or more ``hum_a`` and ``hum_b``), ``difference``, ``se``, ``z``, the two-sided ``p_value``,
    ``ci_low`` and ``ci_high``; after resampling also ``n_used``.

    Attributes
    ----------
    difference, se : numpy.ndarray
    paired : bool
        Whether the fits were taken to share clusters.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    def __init__(
        self,
        estimators: tuple[Estimator, Estimator],
        compared: "_Compared",
        paired: bool | None,
        options: Options,
        notes: Notes,
    ) -> None:
        keys, quantities, ordered = compared
        self._hums = [
            np.where(ordered[:, None], quantity.values(estimator.model.params)[0], np.nan)
            for estimator, quantity in zip(estimators, quantities, strict=True)
        ]
        first, second = (estimator.study for estimator in estimators)
        pairing = pair_units(first, second)
        self.paired = pairing.n_shared > 0 if paired is None else check_flag("paired", paired)
        if self.paired and not pairing.n_shared:
            raise InputError(
                "paired=True, but no cluster label occurs in both fits. Label the clusters alike."
                if "cluster" in (first.unit, second.unit)
                else "paired=True, but the fits' rows cannot be matched. Give each subject one index label "
                "in both tables."
            )
        if self.paired:
            uncertainty = _paired_spread(estimators, quantities, pairing, ordered, options, notes)
            design = f"paired, {pairing.n_shared:,} of {len(pairing.labels):,} {first.unit}s in both fits"
        else:
            uncertainty = _independent_spread(estimators, quantities, ordered, options, notes)
            design = "independent samples"
        if paired is None and first.cluster_column != second.cluster_column:
            notes.warn(
                f"The fits are clustered by different columns, and were compared as {design}. Fits of the "
                "same subjects need the same clusters; pass paired= to confirm."
            )
        elif paired is None and not self.paired and first.clusters is None:
            notes.add(
                "The fits' rows cannot be matched by their index, so they count as different subjects. If "
                "they are the same, fit both to one table: a paired comparison is more precise."
            )
        if (first.weights is None) != (second.weights is None):
            notes.warn("Only one fit has sampling weights, so the two may describe different populations.")
        facts = [("A", first.formula), ("B", second.formula), ("Design", design)]
        self._marker_names = first.marker_name, second.marker_name
        self._numeric = (*first.design.ranges, *second.design.ranges)
        measure, difference = estimators[0].measure, self._hums[0] - self._hums[1]
        if not all(estimator.method.is_published for estimator in estimators):
            facts.append(("Models", " and ".join(estimator.method.name for estimator in estimators)))
        title = f"Difference in {'average ' * isinstance(quantities[0], Average)}{measure}, A minus B"
        super().__init__(measure, title, keys, facts, notes, difference, uncertainty.only(ordered), options)

    def plot(self, ax: Any = None) -> "Axes":
        """The difference in HUM along the numeric covariate that varies, or else as a dot plot.

        {on_axes}
        """
        from clusroc.figures.accuracy import plot_at_points
        from clusroc.figures.intervals import MeasureAxis

        first, second = map(unquoted, self._marker_names)
        subject = f"{first} minus that of {second}" if first != second else f"{first}, fit A minus fit B"
        values = np.column_stack([self.difference, self.conf_int()])
        measure = MeasureAxis(f"Difference in {self._measure}", 0, "no difference")
        return plot_at_points(
            self._keys, values, self._numeric, subject, self._measure, measure, "pointwise", self._options, ax
        )

    def to_table(self, decimals: int | None = None) -> pd.DataFrame:
        """As a journal prints it, with the markers' names in the headers if they differ."""
        names = dict(zip("AB", map(unquoted, self._marker_names), strict=True))
        headers = {f"{self._measure} {side}": f"{self._measure} of {name}" for side, name in names.items()}
        return super().to_table(decimals).rename(columns=headers if names["A"] != names["B"] else {})

    def _columns(self) -> Mapping[str, Any]:
        sides = {
            f"{self._measure.lower()}_{side}": hum[:, 0] for side, hum in zip("ab", self._hums, strict=True)
        }
        return {**sides, **super()._columns()}


@documented
def compare(
    fit_a: Fit,
    fit_b: Fit,
    at: At = None,
    *,
    average: bool = False,
    by: str | None = None,
    paired: bool | None = None,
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
        They may differ in their rows, covariates and transformation.
    at : DataFrame or dict, optional
        The covariate points, with the covariates of both fits.
    average : bool, default False
        Whether to compare the averages over each fit's subjects, in place of ``at``.
    by : str, optional
        A covariate of both fits, to compare the averages for each of its values.
    paired : bool, optional
        By default, fits that share cluster labels, or without clusters index labels, are paired: the same
        units are deleted or resampled in both. Pass False for separate studies that use the same labels.
    {inference_keywords}

    Returns
    -------
    ComparisonResult
    """
    for name, given in (("fit_a", fit_a), ("fit_b", fit_b)):
        if not isinstance(given, Fit):
            raise InputError(f"{name} must be what clusroc.fit returns, not {type(given).__name__}.")
    estimators = fit_a._estimator, fit_b._estimator
    options = estimators[0].options(inference, level, n_boot, rng, n_jobs, progress)
    notes = Notes(dict.fromkeys(note for estimator in estimators for note in estimator.study.remarks))
    for side, estimator in zip("AB", estimators, strict=True):
        if estimator.misfit is not None:
            notes.warn(
                f"Fit {side} failed its check, so the comparison may mislead. ", estimator.misfit.message
            )
    _check_classes(estimators, notes)
    if not (check_flag("average", average) or by is not None):
        return ComparisonResult(estimators, _at_points(estimators, at, notes), paired, options, notes)
    if at is not None:
        raise InputError(
            "An average is over the subjects' own covariates. Leave out ", Option("at"), ", or the average."
        )
    return ComparisonResult(estimators, _on_average(estimators, by, notes), paired, options, notes)


class _Compared(NamedTuple):
    keys: pd.DataFrame
    quantities: list[Quantity]
    rows: Array  # those that get a result


def _at_points(estimators: tuple[Estimator, Estimator], at: At, notes: Notes) -> _Compared:
    keys, points = _shared_points(estimators, at, notes)
    pairs = list(zip(estimators, points, strict=True))
    ordered = np.logical_and(*[estimator.ordered_points(own, notes) for estimator, own in pairs])
    if not ordered.any():
        raise InputError("At no point are the class means of both fits in order. Choose other points.")
    return _Compared(keys, [estimator.accuracy(own.matrix) for estimator, own in pairs], ordered)


def _on_average(estimators: tuple[Estimator, Estimator], by: str | None, notes: Notes) -> _Compared:
    first, second = subjects = [subjects_by(estimator, by, notes) for estimator in estimators]
    if not first.keys.equals(second.keys):
        raise InputError(
            f"The fits differ in their values of {by!r}. Fit both to subjects with the same ones."
        )
    averages: list[Quantity] = [
        averaged(estimator, estimator.accuracy(own.matrix), own.shares)
        for estimator, own in zip(estimators, subjects, strict=True)
    ]
    return _Compared(first.keys, averages, np.ones(len(first.keys), dtype=bool))


def _check_classes(estimators: tuple[Estimator, Estimator], notes: Notes) -> None:
    first, second = (
        [label_text(label) for label in estimator.study.class_labels] for estimator in estimators
    )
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


def _shared_points(estimators: tuple[Estimator, Estimator], at: At, notes: Notes) -> tuple[Any, list[Points]]:
    designs = [estimator.study.design for estimator in estimators]
    if at is None or not any(design.variables for design in designs):
        points = [read_points(at, design, notes) for design in designs]
        return points[0].frame, points
    frame, points = at_frame(at).reset_index(drop=True), []
    for design, other in zip(designs, designs[::-1], strict=True):
        own = frame.drop(
            columns=[name for name in other.variables if name not in design.variables], errors="ignore"
        )
        read = (
            read_points(own, design, notes) if design.variables else Points(own[[]], np.ones((len(own), 1)))
        )
        points.append(read)
    used = [name for name in frame.columns if any(name in design.variables for design in designs)]
    return frame[used], points


def _paired_spread(
    estimators: tuple[Estimator, Estimator],
    quantities: list[Quantity],
    pairing: Pairing,
    rows: Array,
    options: Options,
    notes: Notes,
) -> Uncertainty:
    labels, units = pairing
    sides, groups = (
        list(zip(estimators, quantities, units, strict=True)),
        resampled_groups(len(labels), options),
    )
    if options.method == "none":
        return Uncertainty.unknown((len(rows), 1))
    if options.method != "jackknife":
        for estimator in estimators:
            note_few_clusters(estimator.study, options, notes)
    if options.method == "delta":
        if all(estimator.model.sandwich is not None for estimator in estimators):
            groups = np.arange(len(labels))
        for estimator in estimators:
            estimator.note_sandwich(notes)
        first, second = (
            Uncertainty.by_delta(
                quantity.jacobian(estimator.model.params)[0],
                influences(estimator.model, groups[own], groups.max() + 1)[0],
            ).deviations
            for estimator, quantity, own in sides
        )
        return Uncertainty(first - second, np.full(len(rows), np.inf))
    check_replicates(n_replicates(options, len(labels)), len(rows))
    size, strata = (
        min(estimator.model.layout.batch_size for estimator in estimators),
        np.zeros(groups.max() + 1),
    )
    for estimator, _, own in sides:
        if (within := strata_of(estimator.study, options)) is not None:
            strata[own] = within
    refits = [
        estimator.refits(options)
        if options.method == "jackknife" and np.array_equal(own, np.arange(len(labels)))
        else refit(estimator.model, groups[own], options, strata, size)
        for estimator, _, own in sides
    ]
    first, second = (
        evaluate(quantity, own, options) for quantity, own in zip(quantities, refits, strict=True)
    )
    uncertainty = Uncertainty.by_resampling(first - second, options.method)
    if options.method == "jackknife":
        # A fit with few of the clusters can carry most of the variance, and then its own count rules.
        alone = [
            replace(
                Uncertainty.by_resampling(replicates, "jackknife"),
                df=np.minimum(uncertainty.df, len(own) - 1),
            )
            for replicates, own in zip((first, second), units, strict=True)
        ]
        uncertainty = replace(uncertainty, df=np.fmin(uncertainty.df, alone[0].welch_df(alone[1])))
    either = Refits(refits[0].params, np.maximum(refits[0].status, refits[1].status))
    published = any(estimator.method.is_published for estimator in estimators)
    report_losses(either, uncertainty, rows, labels, options, notes, published=published)
    return uncertainty


def _independent_spread(
    estimators: tuple[Estimator, Estimator],
    quantities: list[Quantity],
    rows: Array,
    options: Options,
    notes: Notes,
) -> Uncertainty:
    first, second = (
        estimator.estimate(
            quantity, replace(options, seed=options.seed + side, unit=estimator.study.unit), notes, rows
        )[1]
        for side, (estimator, quantity) in enumerate(zip(estimators, quantities, strict=True))
    )
    if options.method == "bootstrap" and first.replicates is not None and second.replicates is not None:
        return Uncertainty.by_resampling(first.replicates - second.replicates, "bootstrap")
    return first.minus_independent(second)
