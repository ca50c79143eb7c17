"""Whom thresholds are judged on, and the uncertainty that both the model and the study's make-up give.

The class shares, and in an average the covariates, are estimated from the same clusters as the parameters.
So each refit meets the subjects that it was fitted to.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.accuracy.averaging import subjects_by
from clusroc.analysis.fitting.estimator import Estimator, note_few_clusters, report_losses, strata_of
from clusroc.arguments import check_flag
from clusroc.data.points import Points
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.performance import Performance
from clusroc.inference.refits import influences, refit_weights
from clusroc.inference.resampling import check_replicates, deletion_groups, n_replicates, resampled_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import batch_slices
from clusroc.messages import Option
from clusroc.models.status import Status

_NUDGE, _ROWS_PER_TASK = 1e-3, 3072


@dataclass(frozen=True, eq=False)
class TargetPopulation:
    """Covariate points, or groups of the study's subjects. ``cells`` says where each subject is counted."""

    estimator: Estimator
    keys: pd.DataFrame
    matrix: Array
    cells: Array
    n_groups: int | None
    rows: Array  # a mask of those that get a result

    @classmethod
    def at(cls, estimator: Estimator, points: Points, notes: Notes) -> Self:
        ordered = estimator.ordered_points(points, notes)
        return cls(estimator, points.frame, points.matrix, estimator.study.classes, None, ordered)

    @classmethod
    def chosen(cls, estimator: Estimator, at: Any, average: bool, by: Any, notes: Notes) -> Self:
        if not check_flag("average", average) and by is None:
            return cls.at(estimator, estimator.points(at, notes), notes)
        if at is not None:
            raise InputError("An average is over the study's own covariates. Leave out ", Option("at"), ".")
        keys, matrix, weights, position = subjects_by(estimator, by, notes)
        if not (weights.sum(axis=1) > 0).all():
            notes.warn(f"Some values of {by!r} occur in only some of the classes, so they have no measures.")
        cells = position * estimator.study.n_classes + estimator.study.classes
        return cls(estimator, keys, matrix, cells, len(keys), np.ones(len(keys), dtype=bool))

    def facts(self) -> list[tuple[str, str]]:
        averaged = [("Averaged over", "each class's own covariates in the study")]
        return [*self.estimator.facts(), *averaged * (self.n_groups is not None)]

    def performance(self, tests: tuple[Goal, ...] | Array, measures: Any) -> Performance:
        if not isinstance(tests, tuple):
            tests = np.broadcast_to(tests, (len(self.matrix), 1, len(tests)))
        return Performance(self.estimator.model.parametrisation, self.matrix, tests, measures, self.n_groups)

    def estimate(
        self, performance: Performance, held: Array, options: Options, notes: Notes
    ) -> tuple[Array, Uncertainty]:
        """Values (rows, d) and their spread. For the measures in the mask ``held`` thresholds stay fixed."""
        model = self.estimator.model
        note_few_clusters(self.estimator.study, options, notes)
        totals = np.bincount(self.cells, self.estimator.study.relative_weights, self._n_cells)
        values = np.where(self.rows[:, None], performance.values(model.params, totals[None])[0], np.nan)
        if options.method == "none":
            return values, Uncertainty.unknown(values.shape)
        spread_of = partial(self._uncertainty, known=np.isfinite(values), options=options, notes=notes)
        if held.all() or not isinstance(performance.tests, tuple):
            return values, spread_of(performance.held(model.params, model.settings.sign))
        # Resampling a step function gives no variance to go by, so a smooth version stands in for it.
        uncertainty = spread_of(replace(performance, parametrisation=model.parametrisation.without_ties()))
        has_ties = bool(model.scale.ties.size)
        if held.any() or has_ties:
            fixed = spread_of(performance.held(model.params, model.settings.sign))
            uncertainty = fixed.where(held | (has_ties & ~(fixed.se <= uncertainty.se)), uncertainty)
        return values, uncertainty

    @property
    def _n_cells(self) -> int:
        return self.estimator.study.n_classes * (self.n_groups * len(self.matrix) if self.n_groups else 1)

    def _uncertainty(
        self, performance: Performance, known: Array, options: Options, notes: Notes
    ) -> Uncertainty:
        estimator, study, model = self.estimator, self.estimator.study, self.estimator.model
        if options.method == "delta":
            estimator.note_sandwich(notes)
            groups = deletion_groups(study.n_units)
            moves = influences(model, groups, groups.max() + 1)[0]  # of leaving each group out
            steps = _NUDGE * np.kron([[1], [-1]], np.eye(len(moves)))
            both = self._replicates(performance, model.params + steps @ moves, 1 - steps, groups, options)
            with np.errstate(invalid="ignore"):
                deviations = np.subtract(*np.split(both, 2)) / (2 * _NUDGE)
            return Uncertainty(np.where(known, deviations, np.nan), np.full(len(known), np.inf))
        check_replicates(n_replicates(options, study.n_units), known.size)
        refits, groups = estimator.refits(options), resampled_groups(study.n_units, options)
        params = np.where(refits.status[:, :1] == Status.OK, refits.params[:, 0], np.nan)
        weights = refit_weights(model, groups, options, strata_of(study, options))
        replicates = self._replicates(performance, params, weights, groups, options)
        uncertainty = Uncertainty.by_resampling(np.where(known, replicates, 0), options.method)
        uncertainty = replace(
            uncertainty.mapped(lambda found: np.where(known, found, np.nan)),
            effective_clusters=study.effective_clusters,
        )
        report_losses(
            refits,
            uncertainty,
            np.asarray(known.all(axis=1)),
            study.unit_labels,
            options,
            notes,
            published=estimator.method.is_published,
        )
        return uncertainty.only(self.rows)

    def _replicates(
        self, performance: Performance, params: Array, weights: Array, groups: Array, options: Options
    ) -> Array:
        from scipy.sparse import csr_array

        study = self.estimator.study
        subjects = csr_array(
            (study.relative_weights, (groups[study.units], self.cells)), (weights.shape[1], self._n_cells)
        )
        factors = np.ones((len(params), study.n_classes))
        if (
            strata_of(study, options) is not None
        ):  # such resamples hold the class sizes, which are uncertain too
            drawn = np.random.default_rng(options.seed).gamma(study.class_sizes, size=factors.shape)
            factors = drawn / study.class_sizes
        parts = batch_slices(len(params), max(_ROWS_PER_TASK // len(self.matrix), 1))
        repeats = self._n_cells // study.n_classes
        tasks = ((params[part], weights[part] @ subjects * np.tile(factors[part], repeats)) for part in parts)
        return np.concatenate(
            run_batches(
                partial(_values, performance),
                tasks,
                n_tasks=len(parts),
                n_jobs=options.n_jobs,
                progress=None if options.progress else options.progress,
                label="Replicates",
            )
        )


def _values(performance: Performance, task: tuple[Array, Array]) -> Array:
    return performance.values(*task)
