"""The native engine: fits and refits, each a batch for the one solver."""

from collections.abc import Callable

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange, search_grid
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, sd_columns
from clusroc.models.mixed.reml import LEAST_WITHIN_DF, RemlProblem
from clusroc.models.mixed.sums import DesignSums, design_status, design_sums, take
from clusroc.models.status import Solution, Status

# A fit whose residual variances agree this well with those within clusters needs no further starts.
_AGREEMENT = 1.5


def fit_markers(layout: Layout, values: Array, power_range: PowerRange) -> tuple[Solution, Array]:
    """Fit working values (M, n). Also gives the deviance on the λ grid, (M, G)."""
    design = design_sums(layout, None)

    def at_fixed_power(markers: Array, power: Array | None) -> Solution:
        return _global_optimum(layout, design, take(values, markers), power)

    if power_range is None:
        return _in_batches(layout, len(values), lambda part: at_fixed_power(part, None)), np.empty(
            (len(values), 0)
        )
    grid = search_grid(power_range)
    on_grid = _in_batches(
        layout,
        len(values) * len(grid),
        lambda part: at_fixed_power(part // len(grid), grid[part % len(grid)]),
    )
    profile = on_grid.deviance.reshape(len(values), -1)
    best = np.arange(len(values)) * len(grid) + profile.argmin(axis=1)
    refined = refit(layout, values, on_grid.params[best], power_range, None)
    status = np.where(on_grid.status[best] == Status.OK, refined.status, on_grid.status[best])
    return Solution(refined.params, refined.deviance, status), profile


def _global_optimum(layout: Layout, design: DesignSums, values: Array, power: Array | None) -> Solution:
    """The best optimum from several starts.

    When classes seldom share clusters, σ_c can explain the variation between the clusters of any one
    class, or of none, and each explanation can be a local optimum.
    """
    problem = RemlProblem(layout, design, values, power)
    plain, (within, within_df) = problem.plain_variances, problem.within_variances()
    shared = 0.6 * plain.min(axis=1, keepdims=True)
    best = _best(
        [problem.solve(np.column_stack([cluster, plain - cluster])) for cluster in (shared, 0 * shared)]
    )
    settled = (best.params[:, sd_columns(layout.n_classes)][:, 1:] ** 2 < _AGREEMENT * within) & (
        within_df >= LEAST_WITHIN_DF
    )
    doubtful = np.flatnonzero(~settled.all(axis=1) & (best.status != Status.NO_RESIDUAL_VARIATION))
    if not len(doubtful):
        return best
    problem = RemlProblem(layout, design, take(values, doubtful), None if power is None else power[doubtful])
    plain, solutions = plain[doubtful], [Solution(*(array[doubtful] for array in best))]
    within = np.clip(np.nan_to_num(within[doubtful]), 1e-4 * plain, 0.3 * plain)
    for cluster in np.sort(plain).T[:, :, None]:
        solutions.append(problem.solve(np.column_stack([cluster, np.where(plain > cluster, plain, within)])))
    if within_df.min() < LEAST_WITHIN_DF:
        # With so few rows sharing a cluster, any one class may have hardly any residual of its own.
        for small in np.eye(layout.n_classes, dtype=bool):
            found = problem.solve(np.column_stack([plain[:, small], plain * np.where(small, 3e-3, 0.1)]))
            # Only an optimum counts here: so few rows can often be fitted exactly, at an endless likelihood.
            solutions.append(
                found._replace(status=np.where(found.status == Status.OK, Status.OK, Status.NOT_CONVERGED))
            )
    for array, better in zip(best, _best(solutions), strict=True):
        array[doubtful] = better
    return best


def refit(
    layout: Layout, values: Array, start: Array, power_range: PowerRange, weights: Array | None
) -> Solution:
    """Refit each marker (M, n) from its ``start`` (M, D) under each of the weights (R, c): M × R members."""
    design = design_sums(layout, weights)
    identified = design_status(layout, design)
    free_range = power_range if power_range and power_range[0] < power_range[1] else None

    def solve(members: Array) -> Solution:
        markers, samples = np.divmod(members, len(identified))
        usable = identified[samples] == Status.OK
        power = None if power_range is None else start[markers, POWER]
        problem = RemlProblem(layout, design.take(samples), take(values, markers), power, free_range)
        variances = start[markers, sd_columns(layout.n_classes)] ** 2
        solution = problem.solve(np.where(usable[:, None], variances, np.nan))
        return solution._replace(status=np.where(usable, solution.status, identified[samples]))

    return _in_batches(layout, len(values) * len(identified), solve)


def refit_groups(
    layout: Layout, values: Array, start: Array, power_range: PowerRange, groups: Array, weights: Array
) -> Solution:
    return refit(layout, values, start, power_range, weights.take(groups, axis=1))


def _in_batches(layout: Layout, size: int, solve: Callable[[Array], Solution]) -> Solution:
    # An overflow or a singular member becomes NaN, which the solver turns into that member's status.
    with np.errstate(all="ignore"):
        parts = [solve(part) for part in np.array_split(np.arange(size), -(-size // layout.batch_size))]
    return Solution(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _best(solutions: list[Solution]) -> Solution:
    params, deviance, status = (np.stack(arrays) for arrays in zip(*solutions, strict=True))
    # An unbounded likelihood has no optimum, whatever local one another start found.
    rank = np.where(status == Status.NO_RESIDUAL_VARIATION, -np.inf, deviance)
    chosen = rank.argmin(axis=0), np.arange(deviance.shape[1])
    return Solution(params[chosen], deviance[chosen], status[chosen])
