"""The target population of an operating point: covariate points, or groups of the study's own subjects."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.analysis.accuracy.averaging import subjects_by
from clusroc.analysis.accuracy.pooling import pool_subjects
from clusroc.analysis.fitting.estimator import Estimator, note_few_clusters
from clusroc.analysis.replicates import Replicates
from clusroc.arguments import check_flag
from clusroc.data.points import Points, name_rows, point_names
from clusroc.data.study import tally
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.performance import CallMeasures, Performance
from clusroc.inference.resampling import check_replicates, n_replicates
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Option
from clusroc.models.logistic import Logistic, fit_logistic, refit_logistic
from clusroc.results.operating import prevalence_fact
from clusroc.variables.labels import distinct_rows
from clusroc.wording import label_text

# A design row's thresholds and shares of calls cost about as much as this many plain values.
_VALUES_PER_ROW = 325
_MOST_EXACT_ROWS = 200
_MOST_POINTS_LISTED = 4
# A fitted prevalence below this is one that separation has driven to 0.
_LEAST_PREVALENCE = 1e-6


@dataclass(frozen=True, eq=False)
class PrevalenceModel:
    """The prevalences along the covariates: a multinomial logistic regression of the class on them."""

    design_rows: Array  # the study's distinct ones
    fitted: Logistic

    def refitted_at(self, points: Array, totals: Array) -> Array:
        """(B, points, K), for resamples with ``totals`` (B, design rows, K)."""
        coefficients = refit_logistic(self.design_rows, totals, self.fitted)
        return special.softmax(points @ coefficients, axis=-1)


@dataclass(frozen=True, eq=False)
class TargetPopulation:
    """For whom measures are stated. The result has a row for each of ``keys``."""

    estimator: Estimator
    keys: pd.DataFrame
    matrix: Array  # the design rows of the points, or the study's distinct ones
    has_result: Array  # a mask of the keys
    # The study's subjects are tallied by cell and class. That gives prevalences, and an average's weights.
    cells: Array
    n_cells: int = 1
    n_groups: int | None = None  # None for points
    prevalence_model: PrevalenceModel | None = None

    @classmethod
    def at(cls, estimator: Estimator, points: Points, notes: Notes) -> Self:
        one_cell = np.zeros(estimator.study.n_rows, dtype=int)
        return cls(estimator, points.frame, points.matrix, estimator.ordered_points(points, notes), one_cell)

    @classmethod
    def from_arguments(cls, estimator: Estimator, at: Any, average: bool, by: Any, notes: Notes) -> Self:
        if not check_flag("average", average) and by is None:
            return cls.at(estimator, estimator.points(at, notes), notes)
        if at is not None:
            raise InputError("An average is over the study's own covariates. Leave out ", Option("at"), ".")
        subjects = subjects_by(estimator, by, notes)
        if not (subjects.weights.sum(axis=1) > 0).all():
            notes.warn(f"Some values of {by!r} occur in only some of the classes, so they have no measures.")
        n_groups = len(subjects.keys)
        return cls(
            estimator,
            subjects.keys,
            subjects.matrix,
            has_result=np.ones(n_groups, dtype=bool),
            cells=subjects.cells,
            n_cells=n_groups * len(subjects.matrix),
            n_groups=n_groups,
        )

    @property
    def is_average(self) -> bool:
        return self.n_groups is not None

    @property
    def subject_groups(self) -> Array:
        """(n,): the group that each subject is averaged in. For points, all are in one."""
        return self.cells // len(self.matrix) if self.is_average else np.zeros_like(self.cells)

    def with_local_prevalence(self) -> Self:
        """With each covariate point's own prevalences, in place of the whole study's."""
        study = self.estimator.study
        if self.is_average or not study.design.variables:
            return self
        design_rows, position = distinct_rows(study.matrix)
        totals = tally(position, study.classes, (len(design_rows), study.n_classes), study.relative_weights)
        rows, classes = np.nonzero(totals)
        fitted = fit_logistic(design_rows[rows], classes, totals[rows, classes])
        model = PrevalenceModel(design_rows, fitted)
        return replace(self, cells=position, n_cells=len(design_rows), prevalence_model=model)

    def facts(self) -> list[tuple[str, str]]:
        facts = self.estimator.facts()
        if self.is_average:
            facts.append(("Averaged over", "each class's own covariates in the study"))
        return facts

    def prevalence_fact(self, stated: Array | None, notes: Notes) -> tuple[str, str]:
        """Says where the prevalences come from, and notes what depends on them."""
        study = self.estimator.study
        if self.prevalence_model is not None:
            return self._local_prevalence_fact(self.prevalence_model.fitted(self.matrix), notes)
        shares = study.class_totals / study.n_rows if stated is None else stated
        name, text = prevalence_fact(study.class_labels, shares, stated is not None, notes)
        if stated is None and not self.keys.columns.empty:
            text = f"as in the study, for each {self.keys.columns[0]}"
        return name, text

    def _local_prevalence_fact(self, prevalences: Array, notes: Notes) -> tuple[str, str]:
        notes.add(
            "Each point has its own prevalence, from a logistic regression of the class on the covariates. "
            "The predictive values hold only where the classes are as common as that. For another "
            "population, pass ",
            Option("prevalence", ...),
            ".",
        )
        lacks_a_class = (prevalences < _LEAST_PREVALENCE).any(axis=1)
        if lacks_a_class.any():
            notes.warn(
                f"A class does not occur in the study at or near {name_rows(self.keys[lacks_a_class])}, so "
                "its prevalence there is taken as 0, and whatever depends on it has too narrow an interval. "
                "Pass ",
                Option("prevalence", ...),
                ", or choose other points.",
            )
        if len(self.keys) > _MOST_POINTS_LISTED:
            return "Prevalence", "as in the study, at each point"
        later_classes = [label_text(label) for label in self.estimator.study.class_labels[1:]]
        texts = []
        for point, shares in zip(point_names(self.keys), prevalences[:, 1:], strict=True):
            listed = [
                f"{share:.3g} for {label!r}" for label, share in zip(later_classes, shares, strict=True)
            ]
            texts.append(f"{', '.join(listed)} at {point}")
        return "Prevalence", "; ".join(texts)

    def performance(self, thresholds: tuple[Goal, ...] | Array, measures: CallMeasures) -> Performance:
        """``thresholds`` are goals, or one set of numbers (K − 1,) for everyone."""
        if not isinstance(thresholds, tuple):
            thresholds = np.broadcast_to(thresholds, (len(self.matrix), 1, len(thresholds)))
        parametrisation = self.estimator.model.parametrisation
        return Performance(parametrisation, self.matrix, thresholds, measures, self.n_groups)

    def values(self, performance: Performance) -> Array:
        """The fit's own estimates, (rows, d)."""
        study = self.estimator.study
        if self.prevalence_model is None:
            subjects = tally(
                self.cells, study.classes, (self.n_cells, study.n_classes), study.relative_weights
            )
        else:
            subjects = self.prevalence_model.fitted(self.matrix)
        values = performance.values(self.estimator.model.params, subjects[None])[0]
        return np.where(self.has_result[:, None], values, np.nan)

    def estimate(
        self, performance: Performance, is_fixed: Array, options: Options, notes: Notes
    ) -> tuple[Array, Uncertainty]:
        """Estimates (rows, d) and their uncertainty.

        The measures in the mask ``is_fixed`` (d,) keep this fit's thresholds in every refit. For the
        others each refit finds its own.
        """
        study = self.estimator.study
        model = self.estimator.model
        note_few_clusters(study, options, notes)
        values = self.values(performance)
        if options.method == "none":
            return values, Uncertainty.unknown(values.shape)
        check_replicates(n_replicates(options, study.n_units), values.size)
        replicates = Replicates.of(self.estimator, options)
        population, performance = self._pooled(performance)

        def uncertainty_of(version: Performance) -> Uncertainty:
            replicated = population._replicated(version, replicates)
            return replicates.uncertainty(replicated, np.isfinite(values), notes).only(self.has_result)

        fixed = performance.with_fixed_thresholds(model.params, model.settings.sign)
        if is_fixed.all() or not performance.seeks_thresholds:
            return values, uncertainty_of(fixed)
        # Resampling a step function gives no variance to go by, so a smooth version stands in for it.
        of_sought = uncertainty_of(replace(performance, parametrisation=model.parametrisation.without_ties()))
        has_ties = bool(model.scale.ties.size)
        if not (is_fixed.any() or has_ties):
            return values, of_sought
        of_fixed = uncertainty_of(fixed)
        smooth_is_too_narrow = has_ties & ~(of_fixed.se <= of_sought.se)
        return values, of_fixed.where(is_fixed | smooth_is_too_narrow, of_sought)

    def _pooled(self, performance: Performance) -> tuple[Self, Performance]:
        """For the refits of an average over many design rows: the same, over a few that stand in for them."""
        if self.n_groups is None or len(self.matrix) <= _MOST_EXACT_ROWS:
            return self, performance
        matrix, pools = pool_subjects(self.estimator.model, self.estimator.study, self.subject_groups)
        cells = self.subject_groups * len(matrix) + pools
        population = replace(self, matrix=matrix, cells=cells, n_cells=self.n_groups * len(matrix))
        thresholds = performance.thresholds
        for_everyone = thresholds if isinstance(thresholds, tuple) else thresholds[0, 0]
        return population, population.performance(for_everyone, performance.measures)

    def _replicated(self, performance: Performance, replicates: Replicates) -> Array:
        """(R, rows, d)."""
        table = replicates.group_table(self.cells, self.n_cells)

        def subjects_in(batch: slice) -> Array:
            totals = replicates.totals(table, batch)
            if self.prevalence_model is None:
                return totals
            return self.prevalence_model.refitted_at(self.matrix, totals)

        batches = replicates.batches(max(_VALUES_PER_ROW * len(self.matrix), table.shape[1]))
        options = replicates.options
        results = run_batches(
            partial(_values, performance),
            ((replicates.params[batch], subjects_in(batch)) for batch in batches),
            n_tasks=len(batches),
            n_jobs=options.n_jobs,
            progress=None if options.progress else options.progress,
            label="Replicates",
        )
        return np.concatenate(results)


def _values(performance: Performance, task: tuple[Array, Array]) -> Array:
    return performance.values(*task)
