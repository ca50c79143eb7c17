"""The bootstrap and the jackknife, as weights on the units that any statistic can take."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches, spawn_seeds
from clusroc.limits import MAX_REPLICATE_VALUES, batch_slices
from clusroc.messages import Option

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
        work, tasks = partial(_deletions, statistic, len(strata)), batch_slices(len(strata), batch_size)
    else:
        sizes = [part.stop - part.start for part in batch_slices(options.n_boot, batch_size)]
        work = partial(_draws, statistic, strata)
        tasks = list(zip(spawn_seeds(options.seed, len(sizes)), sizes, strict=True))
    label = options.method.capitalize()
    return np.concatenate(
        run_batches(
            work, tasks, n_tasks=len(tasks), n_jobs=options.n_jobs, progress=options.progress, label=label
        )
    )


def _deletions(statistic: Statistic, n_units: int, part: slice) -> Array:
    return statistic((np.arange(n_units) != np.arange(part.start, part.stop)[:, None]).astype(float))


def _draws(statistic: Statistic, strata: Array, task: tuple[np.random.SeedSequence, int]) -> Array:
    generator, n_resamples = np.random.default_rng(task[0]), task[1]
    weights = np.zeros((n_resamples, len(strata)))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        size = len(members)
        drawn = generator.integers(size, size=(n_resamples, size)) + size * np.arange(n_resamples)[:, None]
        weights[:, members] = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return statistic(weights)


def deletion_groups(n_units: int, most: int = MOST_DELETIONS) -> Array:
    """The deletion that each unit belongs to: its own, or one of a fixed random split into groups."""
    if n_units <= most:
        return np.arange(n_units)
    return np.random.default_rng(0).permutation(n_units) % most


def resampled_groups(n_units: int, options: Options) -> Array:
    return np.arange(n_units) if options.method == "bootstrap" else deletion_groups(n_units)


def n_replicates(options: Options, n_units: int) -> int:
    return {"bootstrap": options.n_boot, "jackknife": min(n_units, MOST_DELETIONS)}.get(options.method, 1)


def check_replicates(n_refits: int, n_values: int) -> None:
    if n_refits * n_values > MAX_REPLICATE_VALUES:
        raise InputError(
            f"{n_refits:,} refits of {n_values:,} numbers each pass the limit of {MAX_REPLICATE_VALUES:,} "
            "replicate values. Ask for fewer points or resamples at a time, or use ",
            Option("inference", "delta"),
            ".",
        )


def warn_if_many_lost(used: Array, n_boot: int, causes: str, notes: Notes) -> None:
    fewest = int(np.min(used, initial=n_boot))
    if fewest < LEAST_USABLE_SHARE * n_boot:
        notes.warn(
            f"As few as {fewest:,} of {n_boot:,} bootstrap resamples were usable ({causes}). "
            "Standard errors rest on the usable ones and may be too small."
        )
