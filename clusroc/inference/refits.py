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
# The change of a weight, for a central difference.
_NUDGE = 1e-3


class Refits(NamedTuple):
    """Of M markers, under R resamples or deletions."""

    params: Array  # (R, M, D); NaN where unusable
    status: Array  # (R, M)

    def losses(self) -> list[str]:
        """'in 28 a class had too few rows', for each reason."""
        counts = {reason: int(np.sum(self.status == status)) for status, reason in REASONS.items()}
        return [f"in {number:,} {reason}" for reason, number in counts.items() if number]


def refit(
    model: MarkerModel,
    groups: Array,
    options: Options,
    strata: Array | None = None,
    batch_size: int | None = None,
) -> Refits:
    """Refit under every resample or deletion.

    ``groups`` (c,) is from `resampling.resampled_groups`, and ``strata`` has an entry for each group.
    """
    statistic = partial(_params_and_status, model.refitter(groups))
    table = _resample_groups(statistic, groups, options, strata, batch_size or model.layout.batch_size)
    return Refits(params=table[..., :-1], status=table[..., -1].astype(np.int8))


def refit_weights(model: MarkerModel, groups: Array, options: Options, strata: Array | None) -> Array:
    """The weights (R, groups) behind `refit`'s replicates, drawn again from the same seeds."""
    weights_themselves = partial(np.asarray, dtype=np.uint8)
    return _resample_groups(weights_themselves, groups, options.serial(), strata, model.layout.batch_size)


def influences(model: MarkerModel, groups: Array, n_groups: int) -> Array:
    """How leaving out each group of units moves each marker's parameters, to first order: (M, groups, D).

    This is the infinitesimal jackknife, −∂θ/∂w for the group's weight w. Its cross-products over the groups
    are the sandwich covariance. A model without a formula for it gets it by central differences.
    """
    if model.sandwich is not None:
        by_group = np.zeros((n_groups, *model.params.shape))
        np.add.at(by_group, groups, model.sandwich.influence.swapaxes(0, 1))
        return by_group.swapaxes(0, 1)
    refit_under = partial(_params_and_status, model.refitter(groups))
    nudges = _NUDGE * np.eye(n_groups)
    batches = batch_slices(n_groups, max(model.layout.batch_size, _LEAST_REFITS_PER_TASK))
    changes = np.concatenate(
        [refit_under(1 - nudges[batch]) - refit_under(1 + nudges[batch]) for batch in batches]
    )
    return changes[..., :-1].swapaxes(0, 1) / (2 * _NUDGE)


def sandwich_rows(model: MarkerModel, order: Array | None = None) -> Array:
    """(M, rows, D), whose cross-products are the parameters' covariance.

    ``order`` is from `resampling.subject_order`.
    """
    if model.sandwich is not None:
        return model.sandwich.influence
    groups = deletion_groups(model.layout.n_clusters, order=order)
    return influences(model, groups, groups.max() + 1)


def evaluate(quantity: Quantity, refits: Refits, options: Options) -> Array:
    """A quantity's replicates (R, m, d) on one marker's refits; NaN where a refit failed."""
    params = np.where(refits.status[:, :1] == Status.OK, refits.params[:, 0], np.nan)
    batches = batch_slices(len(params), max(_ROWS_PER_TASK // quantity.cost, 1))
    replicates = run_batches(
        quantity.values,
        (params[batch] for batch in batches),
        n_tasks=len(batches),
        n_jobs=options.n_jobs,
        # The refits had the bar that was asked for. This step gets another only if it proves long.
        progress=False if options.progress is False else None,
        label="Replicates",
    )
    return np.concatenate(replicates)


def _resample_groups(
    statistic: Statistic, groups: Array, options: Options, strata: Array | None, batch_size: int
) -> Array:
    if strata is None:
        strata = np.zeros(groups.max() + 1)
    return resample(statistic, strata, options, max(batch_size, _LEAST_REFITS_PER_TASK))


def _params_and_status(refitter: Refit, weights: Array) -> Array:
    """(R, M, D + 1), with the status as the last number, because a `Statistic` returns one array."""
    solution = refitter(weights)
    table = np.column_stack([solution.params, solution.status])
    return table.reshape(-1, len(weights), table.shape[1]).swapaxes(0, 1)
