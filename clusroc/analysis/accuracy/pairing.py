"""Which units two fits have in common, and the uncertainty of a difference between the fits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.fitting.estimator import Estimator, note_few_clusters, report_losses, strata_of
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Quantity
from clusroc.inference.refits import Refits, evaluate, influences, refit
from clusroc.inference.resampling import check_replicates, n_replicates, resampled_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.wording import label_text


class ComparedFit(NamedTuple):
    """One side of a comparison."""

    estimator: Estimator
    accuracy: Quantity


class Pairing(NamedTuple):
    """How the units of two fits match. A unit is a cluster, or without clusters a subject."""

    labels: Sequence[Any]  # of the units of either fit
    positions: list[Array]  # where each fit's units stand among them

    @property
    def n_shared(self) -> int:
        return sum(map(len, self.positions)) - len(self.labels)


def pair_units(first: Study, second: Study) -> Pairing:
    """Clusters are matched by their labels, and independent subjects by the index of the data."""
    if first.clusters is not None and second.clusters is not None:
        return _pair_clusters(first, second)
    if first.clusters is None and second.clusters is None:
        pairing = _pair_rows(first, second)
        if pairing is not None:
            return pairing
    all_units = np.arange(first.n_units + second.n_units)
    return Pairing([*first.unit_labels, *second.unit_labels], np.split(all_units, [first.n_units]))


def _pair_clusters(*studies: Study) -> Pairing:
    """7 and '7' are one cluster, unless one study has both."""
    names: list[Any] = [list(map(label_text, study.cluster_labels)) for study in studies]
    if any(len(set(texts)) < len(texts) for texts in names):
        names = [study.cluster_labels for study in studies]
    labels = tuple(dict.fromkeys([*names[0], *names[1]]))
    position_of = {label: position for position, label in enumerate(labels)}
    return Pairing(labels, [np.array(list(map(position_of.get, texts))) for texts in names])


def _pair_rows(first: Study, second: Study) -> Pairing | None:
    """Rows with the same index label are one subject, unless their classes show that they are not."""
    if first.index.equals(second.index):
        labels = first.index
        positions = np.arange(second.n_rows)
    elif first.index.is_unique and second.index.is_unique:
        labels = first.index.append(second.index[~second.index.isin(first.index)])
        positions = labels.get_indexer(second.index)
    else:
        return None
    is_shared = positions < first.n_rows
    # The fits may order or merge the classes differently, but few pairs of classes then occur.
    class_pairs = first.classes[positions[is_shared]] * second.n_classes + second.classes[is_shared]
    if len(np.unique(class_pairs)) >= first.n_classes + second.n_classes:
        return None
    return Pairing(labels, [np.arange(first.n_rows), positions])


def independent_uncertainty(
    sides: Sequence[ComparedFit], has_result: Array, options: Options, notes: Notes
) -> Uncertainty:
    """Of the difference between two fits that share no unit: SE² = SE_1² + SE_2², with Welch's df.

    Under the bootstrap, each fit is resampled with its own seed, and the replicates are subtracted.
    """
    each = []
    for number, (estimator, accuracy) in enumerate(sides):
        separate = replace(options, seed=options.seed + number, unit=estimator.study.unit)
        _, uncertainty = estimator.estimate(accuracy, separate, notes, has_result)
        each.append(uncertainty)
    first, second = each
    if options.method == "bootstrap" and first.replicates is not None and second.replicates is not None:
        return Uncertainty.by_resampling(first.replicates - second.replicates, "bootstrap")
    return first.minus_independent(second)


def paired_uncertainty(
    sides: Sequence[ComparedFit], pairing: Pairing, has_result: Array, options: Options, notes: Notes
) -> Uncertainty:
    """The same units are deleted from, or drawn for, both fits."""
    if options.method == "none":
        return Uncertainty.unknown((len(has_result), 1))
    if options.method != "jackknife":
        for side in sides:
            note_few_clusters(side.estimator.study, options, notes)
    if options.method == "delta":
        return _paired_by_delta(sides, pairing, options, notes)

    check_replicates(n_replicates(options, len(pairing.labels)), len(has_result))
    groups, strata = _shared_groups(sides, pairing, options)
    batch_size = min(side.estimator.model.layout.batch_size for side in sides)
    refits = []
    for (estimator, _), positions in zip(sides, pairing.positions, strict=True):
        has_every_unit = len(positions) == len(groups)
        is_usual = has_every_unit and np.array_equal(groups[positions], estimator.unit_groups(options))
        if options.method == "jackknife" and is_usual:
            refits.append(estimator.refits(options))
        else:
            refits.append(refit(estimator.model, groups[positions], options, strata, batch_size))
    first, second = (
        evaluate(side.accuracy, refitted, options) for side, refitted in zip(sides, refits, strict=True)
    )
    uncertainty = Uncertainty.by_resampling(first - second, options.method)
    if options.method == "jackknife":
        # A fit with few of the clusters can carry most of the variance, and then its own count rules.
        alone = [
            replace(
                Uncertainty.by_resampling(values, "jackknife"), df=np.minimum(uncertainty.df, len(units) - 1)
            )
            for values, units in zip((first, second), pairing.positions, strict=True)
        ]
        uncertainty = replace(uncertainty, df=np.fmin(uncertainty.df, alone[0].welch_df(alone[1])))
    either_failed = Refits(refits[0].params, np.maximum(refits[0].status, refits[1].status))
    published = any(side.estimator.method.is_published for side in sides)
    report_losses(
        either_failed,
        uncertainty,
        has_result,
        pairing.labels,
        options,
        notes,
        published=published,
        groups=groups,
    )
    return uncertainty


def _paired_by_delta(
    sides: Sequence[ComparedFit], pairing: Pairing, options: Options, notes: Notes
) -> Uncertainty:
    """Each unit's influence on the difference is its influence on the first fit less that on the second."""
    if all(side.estimator.model.sandwich is not None for side in sides):
        groups = np.arange(len(pairing.labels))
    else:  # the influences take refits, so the units are grouped as in the jackknife
        groups, _ = _shared_groups(sides, pairing, options)
    deviations = []
    for (estimator, accuracy), positions in zip(sides, pairing.positions, strict=True):
        estimator.note_sandwich(notes)
        jacobian = accuracy.jacobian(estimator.model.params)[0]
        influence = influences(estimator.model, groups[positions], groups.max() + 1)[0]
        deviations.append(Uncertainty.by_delta(jacobian, influence).deviations)
    difference = deviations[0] - deviations[1]
    return Uncertainty(difference, np.full(difference.shape[1], np.inf))


def _shared_groups(sides: Sequence[ComparedFit], pairing: Pairing, options: Options) -> tuple[Array, Array]:
    """The resampling group of each unit of either fit, and the stratum of each group.

    Independent subjects are grouped by their values, so that the order of the rows does not matter.
    """
    n_units = len(pairing.labels)
    studies = [side.estimator.study for side in sides]
    if studies[0].clusters is not None:
        groups = resampled_groups(n_units, options)
        return groups, np.zeros(groups.max() + 1)
    classes = np.zeros(n_units)
    sort_keys: list[Array] = []
    for study, positions in zip(studies, pairing.positions, strict=True):
        classes[positions] = study.classes
        values = np.full((study.matrix.shape[1] + 2, n_units), np.inf)
        values[:, positions] = [study.marker, *study.matrix.T, study.relative_weights]
        sort_keys.extend(values)
    order = np.lexsort([classes, *sort_keys][::-1])
    groups = resampled_groups(n_units, options, order, classes)
    is_stratified = strata_of(studies[0], options) is not None
    return groups, classes if is_stratified else np.zeros(groups.max() + 1)
