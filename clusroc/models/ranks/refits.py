"""One marker's fit under weights on groups of rows: a single Newton step where that is enough."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.limits import batch_slices
from clusroc.models.ranks.categories import class_spans
from clusroc.models.ranks.likelihood import CategorisedRows, RankLikelihood, Sums
from clusroc.models.ranks.solver import CONVERGED, maximise, narrowing, newton_steps, normal_scores
from clusroc.models.status import RANK_TOLERANCE, Solution, Status, class_status

# A deletion is one step if it takes no more than this share of any category or any direction of the design,
# and moves no mean or log SD further than this. Standard errors are then within 1% of those of full refits.
_SMALL_SHARE, _SMALL_STEP = 0.3, 0.04
# Of the Newton decrement, for the other deletions. The last step leaves about 1% of the change.
_DELETION_CONVERGED = 0.02
# An emptied category keeps this share of one row, so that its cut points stay finite and in order.
_TRACE = 0.01


@dataclass(frozen=True, eq=False)
class RankRefitter:
    rows: CategorisedRows
    weights: Array  # (n,) sampling weights
    groups: Array  # (n,) each row's
    params: Array  # (D,) of the full fit

    def __call__(self, weights: Array) -> Solution:
        solution = Solution(
            np.full((len(weights), len(self.params)), np.nan),
            np.full(len(weights), np.inf),
            np.full(len(weights), Status.NOT_CONVERGED),
        )
        if not np.isfinite(self.params).all():
            return solution
        is_deletion = np.count_nonzero(weights != 1, axis=1) <= 1
        if is_deletion.any():
            self._step_once(weights, np.flatnonzero(is_deletion), solution)
        for chosen, tolerance in ((is_deletion, _DELETION_CONVERGED), (~is_deletion, CONVERGED)):
            members = np.flatnonzero(chosen & (solution.status != Status.OK))
            for part in batch_slices(len(members), self.rows.batch_size):
                self._iterate(weights, members[part], tolerance, solution)
        return solution

    @cached_property
    def _likelihood(self) -> RankLikelihood:
        return RankLikelihood(self.rows)

    @cached_property
    def _whole(self) -> Sums:
        return self._likelihood(self.params[None], self.weights[None])

    @cached_property
    def _totals(self) -> Array:
        return np.bincount(self.rows.codes, self.weights)

    @cached_property
    def _by_group(self) -> tuple[Array, Array]:
        """The rows sorted by group, and their groups."""
        order = np.argsort(self.groups, kind="stable")
        return order, self.groups[order]

    @cached_property
    def _leverages(self) -> Array:
        """Rows whose leverages add up to less than 1 cannot take a column of the design with them."""
        rows, squares = self.rows, self.rows.features**2
        in_class = squares[: rows.width].sum(axis=0) / np.bincount(rows.classes)[rows.classes]
        return in_class + squares[rows.width + 1 :].sum(axis=0) / len(rows.codes)

    def _step_once(self, weights: Array, members: Array, solution: Solution) -> None:
        """From the full fit, with the group's share of the gradient and the Hessian taken out."""
        groups, size, (order, sorted_groups) = (
            (weights[members] != 1).argmax(axis=1),
            len(members),
            self._by_group,
        )
        starts, stops = np.searchsorted(sorted_groups, [groups, groups + 1])
        owners = np.repeat(np.arange(size), stops - starts)
        chosen = order[np.arange(len(owners)) + (stops - np.cumsum(stops - starts))[owners]]
        removed = (1 - weights[members, groups])[owners]
        lost, n_categories = removed * self.weights[chosen], self.rows.n_categories
        by_category = np.bincount(owners * n_categories + self.rows.codes[chosen], lost, size * n_categories)
        small = (by_category.reshape(size, -1) <= _SMALL_SHARE * self._totals).all(axis=1)
        small &= np.bincount(owners, removed * self._leverages[chosen], size) <= _SMALL_SHARE
        if not small.any():
            return
        kept = small[owners]
        share = self._likelihood.by_owner(
            self.params, chosen[kept], lost[kept], (small.cumsum() - 1)[owners[kept]], small.sum()
        )
        # What is left of the full fit's gradient is rounding, which would swamp a slight change of weights.
        steps = newton_steps(-share.gradient, self._whole.hessian - share.hessian)
        cuts = self.params[self.rows.first_cut :]
        short = (np.abs(steps[:, : self.rows.first_cut]).max(axis=1) <= _SMALL_STEP) & (
            narrowing(steps, cuts).max(axis=1) <= 2 * _SMALL_SHARE
        )
        deviance = 2 * (self._whole.value - share.value) - np.vecdot(share.gradient, steps)
        _store(
            solution,
            members[small][short],
            Solution(self.params + steps[short], deviance[short], np.array(Status.OK)),
        )

    def _iterate(self, on_groups: Array, members: Array, tolerance: float, solution: Solution) -> None:
        rows, weights = self.rows, on_groups[members][:, self.groups]
        solution.status[members] = status = _sample_status(rows, weights > 0)
        members, weights = members[status == Status.OK], weights[status == Status.OK] * self.weights
        if not len(members):
            return
        totals = _cell_sums(rows, weights).sum(axis=1)
        wanting = np.maximum(_TRACE * self._totals / np.bincount(rows.codes) - totals, 0)
        if wanting.any():
            weights += (wanting / self._totals)[:, rows.codes] * self.weights
        start = np.tile(self.params, (len(members), 1))
        start[:, rows.first_cut :] = self._moved_cuts(totals + wanting)
        _store(solution, members, maximise(self._likelihood, start, weights, tolerance))

    def _moved_cuts(self, totals: Array) -> Array:
        """Cut points that follow the categories' new totals: Newton's method is slow to close a category."""
        old, new, cuts = (
            normal_scores(self._totals),
            normal_scores(totals),
            self.params[self.rows.first_cut :],
        )
        inside = np.clip(new, old[0], old[-1])
        return np.interp(inside, old, cuts) + (new - inside) * np.median(np.diff(cuts) / np.diff(old))


def _store(solution: Solution, members: Array, found: Solution) -> None:
    for whole, part in zip(solution, found, strict=True):
        whole[members] = part


def _cell_sums(rows: CategorisedRows, values: Array) -> Array:
    """(R, n) to (R, K, C)."""
    n_cells = rows.n_classes * rows.n_categories
    cells = rows.cells + n_cells * np.arange(len(values))[:, None]
    return np.bincount(cells.ravel(), values.ravel(), n_cells * len(values)).reshape(
        len(values), rows.n_classes, -1
    )


def _sample_status(rows: CategorisedRows, present: Array) -> Array:
    """Whether the rows in each mask (R, n) identify the model. They are sorted by class."""
    table, width = _cell_sums(rows, present), rows.width
    ends = np.searchsorted(rows.classes, np.arange(1, rows.n_classes))
    blocks = zip(np.split(rows.features, ends, axis=1), np.split(present, ends, axis=1), strict=True)
    grams = np.stack([(mask[:, None] * block) @ block.T for block, mask in blocks], axis=1)
    status = class_status(table.sum(axis=-1), grams[..., :width, :width])
    if len(rows.features) > width + 1:
        sums, sizes = grams[..., width, width + 1 :], np.maximum(grams[..., width, width, None], 1)
        within = grams[..., width + 1 :, width + 1 :].sum(axis=1) - (sums / sizes).mT @ sums
        lost = np.linalg.eigvalsh(within)[:, 0] <= RANK_TOLERANCE * len(rows.codes)
        status = np.where((status == Status.OK) & lost, Status.COLUMN_LOST, status)
    piled = np.equal(*class_spans(table)).any(axis=1)
    return np.where((status == Status.OK) & piled, Status.NO_RESIDUAL_VARIATION, status)
