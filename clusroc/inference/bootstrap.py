"""The bootstrap as integer weights on clusters, and summaries of its replicates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from clusroc.aliases import Array, Rng
from clusroc.errors import Notes
from clusroc.inference.parallel import batch_slices, run_batches, spawn_seeds

LEAST_USABLE_SHARE = 0.9


def draw_weights(generator: np.random.Generator, n_resamples: int, strata: Array) -> Array:
    """How often each unit is drawn, (resamples, units). Units are drawn within their stratum."""
    weights = np.zeros((n_resamples, len(strata)))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        size = len(members)
        drawn = generator.integers(size, size=(n_resamples, size)) + size * np.arange(n_resamples)[:, None]
        weights[:, members] = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return weights


def bootstrap(
    statistic: Callable[[Array], Array],
    strata: Array,
    *,
    n_boot: int,
    batch_size: int,
    rng: Rng,
    n_jobs: int | None,
    progress: bool | None,
) -> Array:
    """Replicates of ``statistic``, which maps weights (resamples, units) to values (resamples, ...).

    ``strata`` has an entry per unit; zeros give the plain cluster bootstrap. An unusable resample is
    NaN in the output, and is never redrawn.
    """
    sizes = [part.stop - part.start for part in batch_slices(n_boot, batch_size)]
    tasks = zip(spawn_seeds(rng, len(sizes)), sizes, strict=True)
    work = partial(_replicates, statistic, strata)
    return np.concatenate(
        run_batches(work, tasks, n_tasks=len(sizes), n_jobs=n_jobs, progress=progress, label="Bootstrap")
    )


def _replicates(
    statistic: Callable[[Array], Array], strata: Array, task: tuple[np.random.SeedSequence, int]
) -> Array:
    seed, size = task
    return statistic(draw_weights(np.random.default_rng(seed), size, strata))


def warn_if_many_lost(used: Array, n_boot: int, causes: str, notes: Notes) -> None:
    fewest = int(np.min(used, initial=n_boot))
    if fewest < LEAST_USABLE_SHARE * n_boot:
        notes.warn(
            f"As few as {fewest:,} of {n_boot:,} bootstrap resamples were usable ({causes}). "
            "Standard errors rest on the usable ones and may be too small."
        )
