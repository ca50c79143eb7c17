"""The bootstrap and the jackknife, written as weights on the units, so that any statistic can take them.

A *unit* is what was sampled independently: a cluster, or without clusters a subject. The bootstrap weighs
a unit by how often it was drawn. The jackknife gives the deleted unit the weight 0, and all others 1.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches, spawn_seeds
from clusroc.limits import MAX_REPLICATE_VALUES, batch_slices
from clusroc.messages import Option
from clusroc.models.layout import order_within

if TYPE_CHECKING:  # it imports pandas, which would double the time that a worker takes to start
    from clusroc.data.study import Study

# Maps weights (resamples, units) to values (resamples, ...), NaN where a resample is unusable.
Statistic = Callable[[Array], Array]

LEAST_USABLE_SHARE = 0.9
# With this many deletions an SE is known to within 4%; more would only cost time.
MOST_DELETIONS = 400


def resample(statistic: Statistic, strata: Array, options: Options, batch_size: int) -> Array:
    """Replicates of ``statistic``: without each unit in turn, or on units drawn within their ``strata``.

    ``strata`` has an entry per unit. An unusable resample is never redrawn.
    """
    work: Callable[[Any], Array]
    tasks: list[Any]
    if options.method == "jackknife":
        work = partial(_jackknife_batch, statistic, len(strata))
        tasks = batch_slices(len(strata), batch_size)
    else:
        work = partial(_bootstrap_batch, statistic, strata)
        sizes = [batch.stop - batch.start for batch in batch_slices(options.n_boot, batch_size)]
        seeds = spawn_seeds(options.seed, len(sizes))
        tasks = list(zip(seeds, sizes, strict=True))
    batches = run_batches(
        work,
        tasks,
        n_tasks=len(tasks),
        n_jobs=options.n_jobs,
        progress=options.progress,
        label=options.method.capitalize(),
    )
    return np.concatenate(batches)


def _jackknife_batch(statistic: Statistic, n_units: int, batch: slice) -> Array:
    deleted = np.arange(batch.start, batch.stop)
    is_kept = np.arange(n_units) != deleted[:, None]
    return statistic(is_kept.astype(float))


def _bootstrap_batch(statistic: Statistic, strata: Array, task: tuple[np.random.SeedSequence, int]) -> Array:
    """The stratified bootstrap: from each stratum, as many units as it has, with replacement."""
    seed, n_resamples = task
    generator = np.random.default_rng(seed)
    weights = np.zeros((n_resamples, len(strata)))
    for stratum in np.unique(strata):
        units = np.flatnonzero(strata == stratum)
        drawn = generator.integers(len(units), size=(n_resamples, len(units)))
        # Each resample gets its own range of bins, so that one call counts them all.
        bins = drawn + len(units) * np.arange(n_resamples)[:, None]
        weights[:, units] = np.bincount(bins.ravel(), minlength=bins.size).reshape(bins.shape)
    return statistic(weights)


def subject_order(study: "Study", *columns: Array) -> Array | None:
    """The rows of a study without clusters, sorted by class, then by ``columns`` (n,), then by weight.

    Random draws that go by this order do not depend on the order of the rows, if ``columns`` hold all
    else that the statistic reads. None with clusters, which are already numbered by their sorted labels.
    """
    if study.clusters is not None:
        return None
    keys = columns if study.weights is None else (*columns, study.weights)
    return order_within(study.classes, keys)


def deletion_groups(n_units: int, most: int = MOST_DELETIONS, order: Array | None = None) -> Array:
    """The deletion that each unit belongs to: its own, or past ``most`` units a fixed random group.

    ``order`` is from `subject_order`.
    """
    if n_units <= most:
        return np.arange(n_units)
    groups = np.random.default_rng(0).permutation(n_units) % most
    return groups if order is None else groups[np.argsort(order)]


def resampled_groups(
    n_units: int, options: Options, order: Array | None = None, strata: Array | None = None
) -> Array:
    """For each unit, the column of `resample`'s weights that applies to it.

    ``order`` is from `subject_order`. The bootstrap needs the subjects' classes with it, as ``strata``:
    each subject then takes the column of one in the same class, so that ``strata`` fit the columns too.
    """
    if options.method != "bootstrap":
        return deletion_groups(n_units, order=order)
    columns = np.arange(n_units)
    if order is not None and strata is not None:
        columns[order] = np.argsort(strata, kind="stable")
    return columns


def n_replicates(options: Options, n_units: int) -> int:
    if options.method == "bootstrap":
        return options.n_boot
    if options.method == "jackknife":
        return min(n_units, MOST_DELETIONS)
    return 1


def check_replicates(n_refits: int, n_values: int) -> None:
    """Refuse a run whose replicates would not fit in memory. It needs no fit, so it can come first."""
    if n_refits * n_values > MAX_REPLICATE_VALUES:
        raise InputError(
            f"{n_refits:,} refits of {n_values:,} numbers each pass the limit of {MAX_REPLICATE_VALUES:,} "
            "replicate values. Ask for fewer points or resamples at a time, or use ",
            Option("inference", "delta"),
            ".",
        )


def warn_if_many_lost(n_usable: Array, n_boot: int, causes: str, notes: Notes) -> None:
    fewest = int(np.min(n_usable, initial=n_boot))
    if fewest < LEAST_USABLE_SHARE * n_boot:
        notes.warn(
            f"As few as {fewest:,} of {n_boot:,} bootstrap resamples were usable ({causes}). "
            "Standard errors rest on the usable ones and may be too small."
        )
