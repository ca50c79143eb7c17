"""Refits of a model under the bootstrap or the jackknife, and quantities evaluated on them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.quantities import Quantity
from clusroc.inference.resampling import Statistic, deletion_groups, resample
from clusroc.limits import batch_slices
from clusroc.models.interface import MarkerModel, Refit
from clusroc.models.status import REASONS, Status

_LEAST_REFITS_PER_TASK = 8
_ROWS_PER_TASK = 3072
_NUDGE = 1e-3


class Refits(NamedTuple):
    params: Array  # (R, M, D) for M markers; NaN where unusable
    status: Array  # (R, M)

    def losses(self) -> list[str]:
        """'in 28 a class had too few rows', for each reason."""
        lost = [(int(np.sum(self.status == status)), reason) for status, reason in REASONS.items()]
        return [f"in {number:,} {reason}" for number, reason in lost if number]


def refit(
    model: MarkerModel,
    groups: Array,
    options: Options,
    strata: Array | None = None,
    batch_size: int | None = None,
) -> Refits:
    """Under every resample or deletion. ``groups`` are those of the units, ``strata`` of the groups."""
    statistic = partial(_packed, model.refitter(groups))
    packed = _resampled(statistic, groups, options, strata, batch_size or model.layout.batch_size)
    return Refits(packed[..., :-1], packed[..., -1].astype(np.int8))


def refit_weights(model: MarkerModel, groups: Array, options: Options, strata: Array | None) -> Array:
    """The weights (R, groups) behind `refit`'s replicates, drawn again."""
    compact = partial(np.asarray, dtype=np.uint8)
    return _resampled(compact, groups, options.serial(), strata, model.layout.batch_size)


def _resampled(
    statistic: Statistic, groups: Array, options: Options, strata: Array | None, size: int
) -> Array:
    strata = np.zeros(groups.max() + 1) if strata is None else strata
    return resample(statistic, strata, options, max(size, _LEAST_REFITS_PER_TASK))


def influences(model: MarkerModel, groups: Array, n_groups: int) -> Array:
    """How each group of units moves each marker's parameters, (M, groups, D): the rows of the sandwich."""
    if model.sandwich is not None:
        found = np.zeros((n_groups, *model.params.shape))
        np.add.at(found, groups, model.sandwich.influence.swapaxes(0, 1))
        return found.swapaxes(0, 1)
    refitter, nudges = model.refitter(groups), _NUDGE * np.eye(n_groups)
    parts = batch_slices(n_groups, max(model.layout.batch_size, _LEAST_REFITS_PER_TASK))
    changes = [_packed(refitter, 1 - nudges[part]) - _packed(refitter, 1 + nudges[part]) for part in parts]
    return np.concatenate(changes)[..., :-1].swapaxes(0, 1) / (2 * _NUDGE)


def sandwich_rows(model: MarkerModel) -> Array:
    """(M, rows, D), whose cross-products are the parameters' covariance."""
    if model.sandwich is not None:
        return model.sandwich.influence
    groups = deletion_groups(model.layout.n_clusters)
    return influences(model, groups, groups.max() + 1)


def _packed(refit: Refit, weights: Array) -> Array:
    solution = refit(weights)
    packed = np.column_stack([solution.params, solution.status])
    return packed.reshape(-1, len(weights), packed.shape[1]).swapaxes(0, 1)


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
