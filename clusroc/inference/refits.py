"""Refits of a model under the bootstrap or the jackknife, and quantities evaluated on them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.inference.bootstrap import bootstrap
from clusroc.inference.jackknife import MOST_DELETIONS, deletion_groups, jackknife
from clusroc.inference.parallel import batch_slices, run_batches
from clusroc.inference.quantities import Quantity
from clusroc.limits import MAX_REPLICATE_VALUES
from clusroc.models.layout import Layout
from clusroc.models.mixed.reml import Solution
from clusroc.models.status import REASONS, Status

if TYPE_CHECKING:  # it imports pandas, which would double the time that a worker takes to start
    from clusroc.inference.options import Options

Refit = Callable[[Array], Solution]

_LEAST_REFITS_PER_TASK = 8
_ROWS_PER_TASK = 3072


class Refits(NamedTuple):
    params: Array  # (R, M, D) for M markers; NaN where unusable
    status: Array  # (R, M)

    def losses(self) -> list[str]:
        """'in 28 a class had too few rows', for each reason."""
        lost = [(int(np.sum(self.status == status)), reason) for status, reason in REASONS.items()]
        return [f"in {number:,} {reason}" for number, reason in lost if number]


def task_size(layout: Layout) -> int:
    return max(layout.batch_size, _LEAST_REFITS_PER_TASK)


def n_refits(options: Options, n_clusters: int) -> int:
    return {"bootstrap": options.n_boot, "jackknife": min(n_clusters, MOST_DELETIONS)}.get(options.method, 1)


def resample(refit: Refit, n_units: int, size: int, options: Options, groups: Array | None = None) -> Refits:
    """Apply ``refit`` to the weights of every resample or deletion, in tasks of ``size``."""
    statistic = partial(_packed, refit)
    if options.method == "jackknife":
        groups = deletion_groups(n_units) if groups is None else groups
        packed = jackknife(
            statistic, groups, batch_size=size, n_jobs=options.n_jobs, progress=options.progress
        )
    else:
        packed = bootstrap(
            statistic,
            np.zeros(n_units),
            n_boot=options.n_boot,
            batch_size=size,
            rng=options.seed,
            n_jobs=options.n_jobs,
            progress=options.progress,
        )
    return Refits(packed[..., :-1], packed[..., -1].astype(np.int8))


def _packed(refit: Refit, weights: Array) -> Array:
    solution = refit(weights)
    packed = np.column_stack([solution.params, solution.status])
    return packed.reshape(-1, len(weights), packed.shape[1]).swapaxes(0, 1)


def refit_among(refit: Refit, units: Array, weights: Array) -> Solution:
    """For a model that holds only some of the weighted units."""
    return refit(weights[:, units])


def check_replicates(n_refits: int, n_values: int) -> None:
    if n_refits * n_values > MAX_REPLICATE_VALUES:
        raise InputError(
            f"{n_refits:,} refits of {n_values:,} numbers each pass the limit of {MAX_REPLICATE_VALUES:,} "
            "replicate values. Ask for fewer points or resamples at a time, or use inference='delta'."
        )


def evaluate(quantity: Quantity, refits: Refits, options: Options) -> Array:
    """(R, m, d) for one marker's refits."""
    params = np.where(refits.status[:, :1] == Status.OK, refits.params[:, 0], np.nan)
    parts = batch_slices(len(params), max(_ROWS_PER_TASK // quantity.cost, 1))
    tasks = (params[part] for part in parts)
    return np.concatenate(
        run_batches(
            quantity.values,
            tasks,
            n_tasks=len(parts),
            n_jobs=options.n_jobs,
            progress=None if options.progress else options.progress,
            label="Replicates",
        )
    )
