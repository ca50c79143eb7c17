"""Batches of work, run through joblib with a progress bar."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from clusroc.aliases import Rng
from clusroc.errors import InputError

Task = TypeVar("Task")
Output = TypeVar("Output")

# Starting worker processes takes about a second, which a shorter job cannot win back.
_LEAST_PARALLEL_SECONDS = 2.0
_PROGRESS_DELAY_SECONDS = 2.0
_TASKS_PER_WORKER_AND_ROUND = 8


def spawn_seeds(rng: Rng, number: int) -> list[np.random.SeedSequence]:
    """Independent seeds, one per batch, so that the numbers do not depend on who runs which batch."""
    try:
        entropy = np.random.default_rng(rng).integers(2**63, size=4)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng must be a whole number >= 0, a numpy Generator or None, not {rng!r}."
        ) from error
    return np.random.SeedSequence(entropy.tolist()).spawn(number)


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of processes, or -1 for all cores, not {n_jobs!r}.")


def run_batches(
    work: Callable[[Task], Output],
    tasks: Iterable[Task],
    *,
    n_tasks: int,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> list[Output]:
    """``work`` on each task, in order. Tasks are drawn lazily, so they may be large.

    ``progress=None`` shows a bar once the run proves long. The split into tasks must not depend on
    ``n_jobs``, or the numbers would.
    """
    check_jobs(n_jobs)
    outputs = _outputs(work, iter(tasks), n_tasks, n_jobs)
    if progress is False or (progress is None and n_tasks < 2):
        return list(outputs)
    from tqdm import tqdm

    delay = 0 if progress else _PROGRESS_DELAY_SECONDS
    return list(tqdm(outputs, total=n_tasks, desc=label, unit="batch", delay=delay, leave=False))


def _outputs(
    work: Callable[[Task], Output], tasks: Iterator[Task], remaining: int, n_jobs: int | None
) -> Iterator[Output]:
    """Begin in this process, and hand the rest to workers once that looks worth their start."""
    # joblib is slow to import. Unless the user has imported it, no configuration of it can ask for workers.
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        yield from (_on_one_thread(work, task) for task in tasks)
        return
    import joblib

    backend, configured_jobs = joblib.parallel.get_active_backend()
    # A Dask cluster is already running, and its owner chose it: everything goes there.
    if type(backend).__name__ == "DaskDistributedBackend":
        yield from _from_workers(work, tasks, n_jobs, backend)
        return
    has_workers = joblib.effective_n_jobs(n_jobs or configured_jobs or 1) > 1
    for task in tasks:
        started = time.perf_counter()
        output = _on_one_thread(work, task)
        remaining -= 1
        seconds_left = (time.perf_counter() - started) * remaining
        yield output
        if has_workers and remaining > 1 and seconds_left > _LEAST_PARALLEL_SECONDS:
            yield from _from_workers(work, tasks, n_jobs, backend)
            return


def _from_workers(
    work: Callable[[Task], Output], tasks: Iterator[Task], n_jobs: int | None, backend: Any
) -> Iterator[Output]:
    import joblib

    if backend.supports_return_generator:
        calls = (joblib.delayed(_on_one_thread)(work, task) for task in tasks)
        yield from joblib.Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)(calls)
        return
    # The multiprocessing backend returns only whole lists, and cannot pickle a closure by itself.
    picklable_work = joblib.wrap_non_picklable_objects(work, keep_wrapper=False)
    with joblib.Parallel(n_jobs=n_jobs, batch_size=1) as pool:
        round_size = _TASKS_PER_WORKER_AND_ROUND * joblib.effective_n_jobs(pool.n_jobs)
        while next_round := list(islice(tasks, round_size)):
            yield from pool(joblib.delayed(_on_one_thread)(picklable_work, task) for task in next_round)


def _on_one_thread(work: Callable[[Task], Output], task: Task) -> Output:
    # One BLAS thread everywhere: workers do not crowd each other, and sums round the same way.
    with _thread_pools().limit(limits=1):
        return work(task)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
