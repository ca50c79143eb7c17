"""The jackknife as weights of 0 and 1 on clusters."""

from collections.abc import Callable
from functools import partial

import numpy as np

from clusroc.aliases import Array
from clusroc.inference.parallel import batch_slices, run_batches

# With this many deletions an SE is known to within 4%; more would only cost time.
MOST_DELETIONS = 400


def deletion_groups(n_clusters: int) -> Array:
    """The deletion that each cluster belongs to: its own, or one of a fixed random split into groups."""
    if n_clusters <= MOST_DELETIONS:
        return np.arange(n_clusters)
    return np.random.default_rng(0).permutation(n_clusters) % MOST_DELETIONS


def jackknife(
    statistic: Callable[[Array], Array],
    groups: Array,
    *,
    batch_size: int,
    n_jobs: int | None,
    progress: bool | None,
) -> Array:
    """``statistic``, which maps weights (deletions, clusters) to values, without each group in turn."""
    tasks = batch_slices(int(groups.max()) + 1, batch_size)
    work = partial(_deletions, statistic, groups)
    return np.concatenate(
        run_batches(work, tasks, n_tasks=len(tasks), n_jobs=n_jobs, progress=progress, label="Jackknife")
    )


def _deletions(statistic: Callable[[Array], Array], groups: Array, part: slice) -> Array:
    return statistic((groups != np.arange(part.start, part.stop)[:, None]).astype(float))
