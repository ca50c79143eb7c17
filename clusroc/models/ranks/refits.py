"""One marker's fit under weights on groups of rows.

Deleting a small group takes the *one-step approximation*: a single Newton step from the full fit,

    θ_(−k) = θ + (H − H_k)⁻¹ g_k,

where g_k and H_k are the group's parts of the gradient and the Hessian of minus the log-likelihood. That
needs only the group's own rows. Every other refit is iterated over all rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models.newton import CONVERGED_DECREMENT
from clusroc.models.ranks.categories import in_one_category
from clusroc.models.ranks.likelihood import CategorisedRows, NegativeLogLikelihood, RankLikelihood
from clusroc.models.ranks.solver import maximise, narrowing, newton_steps, normal_scores
from clusroc.models.status import RANK_TOLERANCE, Solution, Status, class_status

# A deletion is one step if it takes no more than this share of any category or any direction of the design,
# and moves no mean or log SD further than this. Standard errors are then within 1% of those of full refits.
_SMALL_SHARE = 0.3
_SMALL_STEP = 0.04
# Of the Newton decrement, for the other deletions. The last step leaves about 1% of the change.
_DELETION_DECREMENT = 0.02
# An emptied category keeps this share of one row, so that its cut points stay finite and in order.
_TRACE = 0.01


@dataclass(frozen=True, eq=False)
class RankRefitter:
    """Refits one marker with its categories fixed, starting from the full fit."""

    rows: CategorisedRows
    weights: Array  # (n,) sampling weights
    groups: Array  # (n,) each row's group
    params: Array  # (D,) of the full fit

    def __call__(self, group_weights: Array) -> Solution:
        """Under each of the weightings (R, groups)."""
        n_refits = len(group_weights)
        solution = Solution(
            params=np.full((n_refits, len(self.params)), np.nan),
            deviance=np.full(n_refits, np.inf),
            status=np.full(n_refits, Status.NOT_CONVERGED),
        )
        if not np.isfinite(self.params).all():
            return solution
        # A slight change of one group's weight, as the sandwich makes, counts as a deletion too.
        is_deletion = np.count_nonzero(group_weights != 1, axis=1) <= 1
        if is_deletion.any():
            self._step_once(group_weights, np.flatnonzero(is_deletion), solution)
        for is_chosen, tolerance in ((is_deletion, _DELETION_DECREMENT), (~is_deletion, CONVERGED_DECREMENT)):
            unsolved = np.flatnonzero(is_chosen & (solution.status != Status.OK))
            for batch in batch_slices(len(unsolved), self.rows.batch_size):
                self._iterate(group_weights, unsolved[batch], tolerance, solution)
        return solution

    @cached_property
    def _likelihood(self) -> RankLikelihood:
        return RankLikelihood(self.rows)

    @cached_property
    def _at_full_fit(self) -> NegativeLogLikelihood:
        return self._likelihood(self.params[None], self.weights[None])

    @cached_property
    def _category_totals(self) -> Array:
        return np.bincount(self.rows.codes, self.weights)

    @cached_property
    def _sorted_by_group(self) -> tuple[Array, Array]:
        """The rows, and their groups."""
        order = np.argsort(self.groups, kind="stable")
        return order, self.groups[order]

    @cached_property
    def _leverages(self) -> Array:
        """Each row's hat value for the mean, plus that for the spread.

        Rows whose leverages add up to less than 1 cannot take a column of the design with them.
        """
        rows = self.rows
        class_sizes = np.bincount(rows.classes)[rows.classes]
        for_mean = (rows.mean_basis**2).sum(axis=0) / class_sizes
        return for_mean + (rows.spread_basis**2).sum(axis=0) / len(rows.codes)

    def _rows_of(self, groups: Array) -> tuple[Array, Array]:
        """The rows of these groups, end to end, and for each row its group's position in ``groups``."""
        order, sorted_groups = self._sorted_by_group
        starts, stops = np.searchsorted(sorted_groups, [groups, groups + 1])
        sizes = stops - starts
        positions = np.repeat(np.arange(len(groups)), sizes)
        return order[np.arange(len(positions)) + (stops - np.cumsum(sizes))[positions]], positions

    def _step_once(self, group_weights: Array, members: Array, solution: Solution) -> None:
        """Put into ``solution`` the deletions among ``members`` for which one step is accurate."""
        n_deletions = len(members)
        deleted = (group_weights[members] != 1).argmax(axis=1)
        rows, deletion_of_row = self._rows_of(deleted)
        share_removed = (1 - group_weights[members, deleted])[deletion_of_row]
        weight_removed = share_removed * self.weights[rows]

        n_categories = self.rows.n_categories
        cells = deletion_of_row * n_categories + self.rows.codes[rows]
        by_category = np.bincount(cells, weight_removed, n_deletions * n_categories).reshape(n_deletions, -1)
        leverage = np.bincount(deletion_of_row, share_removed * self._leverages[rows], n_deletions)
        is_small = (by_category <= _SMALL_SHARE * self._category_totals).all(axis=1) & (
            leverage <= _SMALL_SHARE
        )
        if not is_small.any():
            return

        kept = is_small[deletion_of_row]
        renumbered = (is_small.cumsum() - 1)[deletion_of_row[kept]]
        removed = self._likelihood.by_group(
            self.params, rows[kept], weight_removed[kept], renumbered, is_small.sum()
        )
        # The full fit's gradient is taken as 0. Its rounding would swamp a slight change of weights.
        steps = newton_steps(-removed.gradient, self._at_full_fit.hessian - removed.hessian)
        deviance = 2 * (self._at_full_fit.value - removed.value) - np.vecdot(removed.gradient, steps)

        first_cut = self.rows.first_cut
        moves_little = np.abs(steps[:, :first_cut]).max(axis=1) <= _SMALL_STEP
        narrows_little = narrowing(steps, self.params[first_cut:]).max(axis=1) <= 2 * _SMALL_SHARE
        accurate = moves_little & narrows_little
        stepped = Solution(self.params + steps[accurate], deviance[accurate], np.array(Status.OK))
        solution.put(members[is_small][accurate], stepped)

    def _iterate(self, group_weights: Array, members: Array, tolerance: float, solution: Solution) -> None:
        """Put into ``solution`` the full refits of ``members``."""
        rows = self.rows
        weights = group_weights[members][:, self.groups]
        status = _sample_status(rows, weights > 0)
        solution.status[members] = status
        usable = status == Status.OK
        if not usable.any():
            return
        weights = weights[usable] * self.weights

        totals = _cell_sums(rows, weights).sum(axis=1)
        least_totals = _TRACE * self._category_totals / np.bincount(rows.codes)
        shortfall = np.maximum(least_totals - totals, 0)
        if shortfall.any():
            weights += (shortfall / self._category_totals)[:, rows.codes] * self.weights

        start = np.tile(self.params, (len(weights), 1))
        start[:, rows.first_cut :] = self._starting_cuts(totals + shortfall)
        solution.put(members[usable], maximise(self._likelihood, start, weights, tolerance))

    def _starting_cuts(self, totals: Array) -> Array:
        """Cut points that follow the categories' new totals (R, C): Newton is slow to close a category.

        The full fit's cut points are a function of their normal scores, which is read at the new scores.
        """
        cuts = self.params[self.rows.first_cut :]
        old_scores = normal_scores(self._category_totals)
        new_scores = normal_scores(totals)
        in_range = np.clip(new_scores, old_scores[0], old_scores[-1])
        typical_slope = np.median(np.diff(cuts) / np.diff(old_scores))
        return np.interp(in_range, old_scores, cuts) + (new_scores - in_range) * typical_slope


def _cell_sums(rows: CategorisedRows, values: Array) -> Array:
    """Sum values (R, n) by class and category: (R, K, C)."""
    n_cells = rows.n_classes * rows.n_categories
    cells = rows.cells + n_cells * np.arange(len(values))[:, None]
    sums = np.bincount(cells.ravel(), values.ravel(), n_cells * len(values))
    return sums.reshape(len(values), rows.n_classes, -1)


def _sample_status(rows: CategorisedRows, is_present: Array) -> Array:
    """Whether the rows in each mask (R, n) identify the model. They are sorted by class."""
    width = rows.width
    table = _cell_sums(rows, is_present)
    class_starts = np.searchsorted(rows.classes, np.arange(1, rows.n_classes))
    class_features = np.split(rows.features, class_starts, axis=1)
    class_masks = np.split(is_present, class_starts, axis=1)
    by_class = zip(class_features, class_masks, strict=True)
    grams = np.stack([(mask[:, None] * features) @ features.T for features, mask in by_class], axis=1)
    status = class_status(table.sum(axis=-1), grams[..., :width, :width])

    if len(rows.spread_basis):  # its columns must vary within classes, which each have their own log SD
        spread = slice(width + 1, None)
        sums = grams[..., width, spread]
        sizes = np.maximum(grams[..., width, width, None], 1)
        within_squares = grams[..., spread, spread].sum(axis=1) - (sums / sizes).mT @ sums
        is_singular = np.linalg.eigvalsh(within_squares)[:, 0] <= RANK_TOLERANCE * len(rows.codes)
        status = np.where((status == Status.OK) & is_singular, Status.COLUMN_LOST, status)
    lacks_variation = in_one_category(table).any(axis=1)
    return np.where((status == Status.OK) & lacks_variation, Status.NO_RESIDUAL_VARIATION, status)
