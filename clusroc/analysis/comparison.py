"""``clusroc.compare``: is one marker better than another?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from clusroc.aliases import Array, Axes, Rng
from clusroc.analysis.contrasts import Differences
from clusroc.analysis.estimator import Estimator, note_few_clusters, report_losses
from clusroc.analysis.fit import Fit
from clusroc.arguments import check_flag
from clusroc.data.labels import order_text
from clusroc.data.points import At, Points, at_frame, read_points
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import (
    unquoted,
)
from clusroc.inference.options import Options
from clusroc.inference.quantities import Volume
from clusroc.inference.refits import Refits, evaluate, refit
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
    resampled_groups,
)
from clusroc.inference.spread import Spread
from clusroc.wording import label_text


@documented
class ComparisonResult(Differences):
    """The VUS of one fit minus that of another, at each covariate point.

    ``to_frame()`` has the covariates, ``vus_a``, ``vus_b``, ``difference``, ``se``, ``z``, the two-sided
    ``p_value``, ``ci_low`` and ``ci_high``; after resampling also ``n_used``.

    Attributes
    ----------
    difference, se : numpy.ndarray
    paired : bool
        Whether the fits were taken to share clusters.
    inference, level, df, replicates, notes
        How the uncertainty was found, and the remarks printed under the table.
    """

    def __init__(
        self, estimators: tuple[Estimator, Estimator], at: At, paired: bool | None, options: Options
    ) -> None:
        notes = Notes()
        _check_classes(estimators, notes)
        keys, points = _shared_points(estimators, at, notes)
        pairs = list(zip(estimators, points, strict=True))
        ordered = np.logical_and(*[estimator.ordered_points(own, notes) for estimator, own in pairs])
        if not ordered.any():
            raise InputError("At no point are the class means of both fits in order. Choose other points.")
        volumes = [estimator.volume(own.matrix) for estimator, own in pairs]
        self._vus = [
            volume.values(estimator.model.params)[0]
            for estimator, volume in zip(estimators, volumes, strict=True)
        ]
        self._vus = [np.where(ordered[:, None], vus, np.nan) for vus in self._vus]
        labels, units = _all_clusters(estimators)
        n_shared = sum(map(len, units)) - len(labels)
        self.paired = n_shared > 0 if paired is None else check_flag("paired", paired)
        if self.paired and not n_shared:
            raise InputError(
                "paired=True, but no cluster label occurs in both fits. Label the clusters alike."
            )
        if self.paired:
            spread = _paired_spread(estimators, volumes, labels, units, ordered, options, notes)
            design = f"paired, {n_shared:,} of {len(labels):,} clusters in both fits"
        else:
            spread = _independent_spread(estimators, volumes, ordered, options, notes)
            design = "independent samples"
        first, second = (estimator.study for estimator in estimators)
        if paired is None and first.cluster_column != second.cluster_column:
            notes.warn(
                f"The fits are clustered by different columns, and were compared as {design}. Fits of the "
                "same subjects need the same clusters; pass paired= to confirm."
            )
        facts = [("A", first.formula), ("B", second.formula), ("Design", design)]
        self._marker_names = first.marker_name, second.marker_name
        self._numeric = (*first.design.ranges, *second.design.ranges)
        difference = self._vus[0] - self._vus[1]
        super().__init__(
            "Difference in VUS, A minus B", keys, facts, notes, difference, spread.only(ordered), options
        )

    def plot(self, ax: Any = None) -> "Axes":
        """The difference in VUS along the numeric covariate that varies, or else as a dot plot.

        {on_axes}
        """
        from clusroc.figures.accuracy import plot_at_points
        from clusroc.figures.intervals import Measure

        first, second = map(unquoted, self._marker_names)
        subject = f"{first} minus that of {second}" if first != second else f"{first}, fit A minus fit B"
        values = np.column_stack([self.difference, self.conf_int()])
        measure = Measure("Difference in VUS", 0, "no difference")
        return plot_at_points(
            self._keys, values, self._numeric, subject, measure, "pointwise", self._options, ax
        )

    def _columns(self) -> Mapping[str, Any]:
        return {"vus_a": self._vus[0][:, 0], "vus_b": self._vus[1][:, 0], **super()._columns()}


@documented
def compare(
    fit_a: Fit,
    fit_b: Fit,
    at: At = None,
    *,
    paired: bool | None = None,
    inference: str = "jackknife",
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ComparisonResult:
    """The difference in VUS between two markers, by the cluster jackknife unless told otherwise.

    Parameters
    ----------
    fit_a, fit_b : Fit
        They may differ in their rows, covariates and transformation.
    at : DataFrame or dict, optional
        The covariate points, with the covariates of both fits.
    paired : bool, optional
        By default, fits that share cluster labels are paired: the same clusters are deleted or resampled
        in both. Pass False for separate studies that happen to use the same labels.
    {inference_keywords}

    Returns
    -------
    ComparisonResult
    """
    for name, given in (("fit_a", fit_a), ("fit_b", fit_b)):
        if not isinstance(given, Fit):
            raise InputError(f"{name} must be what clusroc.fit returns, not {type(given).__name__}.")
    options = Options.checked(inference, level, n_boot, rng, n_jobs, progress)
    return ComparisonResult((fit_a._estimator, fit_b._estimator), at, paired, options)


def _check_classes(estimators: tuple[Estimator, Estimator], notes: Notes) -> None:
    first, second = (
        [label_text(label) for label in estimator.study.class_labels] for estimator in estimators
    )
    orders = f"A has {order_text(first)} and B has {order_text(second)}"
    if first == second[::-1]:
        notes.add(f"The markers run in opposite directions: {orders}. Each VUS is for its own order.")
    elif first != second:
        notes.warn(f"The fits rank different classes: {orders}. Their VUS may not answer the same question.")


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


def _all_clusters(estimators: tuple[Estimator, Estimator]) -> tuple[tuple[Any, ...], list[Array]]:
    """The labels of both fits, and where each fit's clusters stand among them. 7 and '7' are one cluster."""
    texts = [[label_text(label) for label in estimator.study.cluster_labels] for estimator in estimators]
    names: list[Any] = texts
    if any(len(set(own)) < len(own) for own in texts):
        names = [estimator.study.cluster_labels for estimator in estimators]
    position = {name: number for number, name in enumerate(dict.fromkeys([*names[0], *names[1]]))}
    return tuple(position), [np.array([position[name] for name in own]) for own in names]


def _paired_spread(
    estimators: tuple[Estimator, Estimator],
    volumes: list[Volume],
    labels: tuple[Any, ...],
    units: list[Array],
    rows: Array,
    options: Options,
    notes: Notes,
) -> Spread:
    sides = list(zip(estimators, volumes, units, (1, -1), strict=True))
    if options.method == "none":
        return Spread.unknown((len(rows), 1))
    if options.method != "jackknife":
        for estimator in estimators:
            note_few_clusters(estimator.study, options, notes)
    if options.method == "delta":
        deviations = np.zeros((len(labels), len(rows), 1))
        for estimator, volume, own, sign in sides:
            estimator.note_sandwich(notes)
            jacobian = volume.jacobian(estimator.model.params)[0]
            deviations[own] += (
                sign * Spread.by_delta(jacobian, estimator.model.sandwich.influence[0]).deviations
            )
        return Spread(deviations, np.full(len(rows), np.inf))
    check_replicates(n_replicates(options, len(labels)), len(rows))
    size, groups = (
        min(estimator.model.layout.batch_size for estimator in estimators),
        resampled_groups(len(labels), options),
    )
    refits = [
        estimator.refits(options)
        if options.method == "jackknife" and np.array_equal(own, np.arange(len(labels)))
        else refit(estimator.model, groups[own], options, np.zeros(groups.max() + 1), size)
        for estimator, _, own, _ in sides
    ]
    first, second = (evaluate(volume, own, options) for volume, own in zip(volumes, refits, strict=True))
    spread = Spread.by_resampling(first - second, options.method)
    if options.method == "jackknife":
        # A fit with few of the clusters can carry most of the variance, and then its own count rules.
        alone = [
            replace(Spread.by_resampling(replicates, "jackknife"), df=np.minimum(spread.df, len(own) - 1))
            for replicates, own in zip((first, second), units, strict=True)
        ]
        spread = replace(spread, df=np.fmin(spread.df, alone[0].welch_df(alone[1])))
    either = Refits(refits[0].params, np.maximum(refits[0].status, refits[1].status))
    report_losses(either, spread, rows, labels, options, notes)
    return spread


def _independent_spread(
    estimators: tuple[Estimator, Estimator],
    volumes: list[Volume],
    rows: Array,
    options: Options,
    notes: Notes,
) -> Spread:
    first, second = (
        estimator.estimate(volume, replace(options, seed=options.seed + side), notes, rows)[1]
        for side, (estimator, volume) in enumerate(zip(estimators, volumes, strict=True))
    )
    if options.method == "bootstrap" and first.replicates is not None and second.replicates is not None:
        return Spread.by_resampling(first.replicates - second.replicates, "bootstrap")
    return first.minus_independent(second)
