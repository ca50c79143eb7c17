"""The native engine: which starts the REML search takes, for fits and for refits."""

import math
from collections.abc import Callable

import numpy as np

from clusroc.aliases import Array
from clusroc.models.boxcox import PowerRange, is_free, search_grid
from clusroc.models.layout import Layout
from clusroc.models.linear_parameters import POWER, sd_columns
from clusroc.models.mixed.reml import LEAST_WITHIN_DF, RemlProblem
from clusroc.models.mixed.sums import DesignSums, design_status, design_sums, take
from clusroc.models.status import Solution, Status

# A fit whose residual variances are under this multiple of those within clusters needs no further starts.
_AGREEMENT = 1.5
# A fit needs no start without a cluster effect, if having one lowers the deviance by this much.
_CLEAR_CLUSTER_EFFECT = 15


def fit_markers(layout: Layout, values: Array, power_range: PowerRange) -> tuple[Solution, Array]:
    """An `Engine`. Under Box-Cox it fits each λ of a grid, and then frees λ from the best of them."""
    design = design_sums(layout, None)
    n_markers = len(values)
    if power_range is None:

        def fit_untransformed(markers: Array) -> Solution:
            return _global_optimum(layout, design, take(values, markers), None)

        return _in_batches(layout.markers_per_batch, n_markers, fit_untransformed), np.empty((n_markers, 0))

    grid = search_grid(power_range)

    def fit_on_grid(members: Array) -> Solution:
        markers, grid_points = np.divmod(members, len(grid))
        return _global_optimum(layout, design, take(values, markers), grid[grid_points])

    on_grid = _in_batches(layout.batch_size, n_markers * len(grid), fit_on_grid)
    profile = on_grid.deviance.reshape(n_markers, -1)
    best = on_grid.take(np.arange(n_markers) * len(grid) + profile.argmin(axis=1))
    refined = _refit(layout, values, best.params, power_range, None)
    status = np.where(best.status == Status.OK, refined.status, best.status)
    return refined._replace(status=status), profile


def refit_groups(
    layout: Layout, values: Array, start: Array, power_range: PowerRange, groups: Array, weights: Array
) -> Solution:
    """Refit under weights (R, groups), where ``groups`` (c,) has each cluster's group."""
    return _refit(layout, values, start, power_range, weights.take(groups, axis=1))


def _refit(
    layout: Layout, values: Array, start: Array, power_range: PowerRange, weights: Array | None
) -> Solution:
    """Refit each marker (M, n) from its ``start`` (M, D) under each of the weights (R, c): M × R members."""
    design = design_sums(layout, weights)
    sample_status = design_status(layout, design)
    free_range = power_range if is_free(power_range) else None

    def solve(members: Array) -> Solution:
        markers, samples = np.divmod(members, len(sample_status))
        usable = sample_status[samples] == Status.OK
        power = None if power_range is None else start[markers, POWER]
        problem = RemlProblem(layout, design.take(samples), take(values, markers), power, free_range)
        variances = np.where(usable[:, None], start[markers, sd_columns(layout.n_classes)] ** 2, np.nan)
        solution = problem.solve(variances[:, 0], variances[:, 1:])
        return solution._replace(status=np.where(usable, solution.status, sample_status[samples]))

    return _in_batches(layout.batch_size, len(values) * len(sample_status), solve)


def _global_optimum(layout: Layout, design: DesignSums, values: Array, power: Array | None) -> Solution:
    """The optimum from a start with a cluster effect, or if in doubt the best from several starts."""
    problem = RemlProblem(layout, design, values, power)
    total = problem.ols_variances
    shared = 0.6 * total.min(axis=1)
    best = problem.solve(shared, total - shared[:, None])
    within = problem.within_variances()

    is_clear = problem.ols_deviance - best.deviance > _CLEAR_CLUSTER_EFFECT
    unclear = np.flatnonzero(~is_clear | (layout.within_df.min() < LEAST_WITHIN_DF))
    if len(unclear):
        from_zero = problem.take(unclear).solve(np.zeros(len(unclear)), total[unclear])
        best.put(unclear, _best([best.take(unclear), from_zero]))

    residual_variances = best.params[:, sd_columns(layout.n_classes)][:, 1:] ** 2
    is_settled = (residual_variances < _AGREEMENT * within) & (layout.within_df >= LEAST_WITHIN_DF)
    doubtful = np.flatnonzero(~is_settled.all(axis=1) & (best.status != Status.NO_RESIDUAL_VARIATION))
    if len(doubtful):
        others = _from_further_starts(problem.take(doubtful), total[doubtful], within[doubtful])
        best.put(doubtful, _best([best.take(doubtful), *others]))
    return best


def _from_further_starts(problem: RemlProblem, total: Array, within: Array) -> list[Solution]:
    """``total`` and ``within`` (B, K) are each class's least-squares variance, in all and within clusters.

    When classes seldom share clusters, σ_c can explain the variation between the clusters of any one
    class, and each explanation can be a local optimum.
    """
    within = np.clip(np.nan_to_num(within), 1e-4 * total, 0.3 * total)
    solutions = []
    for cluster_variance in np.sort(total).T:
        varies_more = total > cluster_variance[:, None]
        solutions.append(problem.solve(cluster_variance, np.where(varies_more, total, within)))
    if problem.layout.within_df.min() >= LEAST_WITHIN_DF:
        return solutions

    # With so few rows sharing a cluster, any one class may have hardly any residual of its own.
    classes = np.arange(problem.layout.n_classes)
    for i in classes:
        solution = problem.solve(total[:, i], total * np.where(classes == i, 3e-3, 0.1))
        # Only an optimum counts here: so few rows can often be fitted exactly, at an endless likelihood.
        status = np.where(solution.status == Status.OK, Status.OK, Status.NOT_CONVERGED)
        solutions.append(solution._replace(status=status))
    return solutions


def _in_batches(batch_size: int, n_members: int, solve: Callable[[Array], Solution]) -> Solution:
    batches = np.array_split(np.arange(n_members), math.ceil(n_members / batch_size))
    # An overflow or a singular member becomes NaN, which the solver turns into that member's status.
    with np.errstate(all="ignore"):
        return Solution.joined(solve(members) for members in batches)


def _best(solutions: list[Solution]) -> Solution:
    """For each member, the solution with the least deviance."""
    n_members = len(solutions[0].status)
    candidates = Solution.joined(solutions)
    # An unbounded likelihood has no optimum, whatever local one another start found.
    deviance = np.where(candidates.status == Status.NO_RESIDUAL_VARIATION, -np.inf, candidates.deviance)
    best_start = deviance.reshape(-1, n_members).argmin(axis=0)
    return candidates.take(best_start * n_members + np.arange(n_members))
