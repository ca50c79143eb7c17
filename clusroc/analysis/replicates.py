"""A fit's refits, each with the weights of the subjects that it was fitted to.

Some estimates rest on the subjects as well as on the parameters: a count, a prevalence, an average over
the covariates. Both come from the same clusters, so each refit must meet its own subjects.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.checking.deletions import quick_deletions
from clusroc.analysis.fitting.estimator import Estimator, report_losses, strata_of
from clusroc.errors import Notes
from clusroc.inference.options import Options
from clusroc.inference.refits import influences, refit_weights
from clusroc.inference.uncertainty import Uncertainty
from clusroc.limits import batch_slices
from clusroc.models.status import Status

# The change in a group's weight, from which the delta method takes its central differences.
_NUDGE = 1e-3
_MOST_VALUES_AT_ONCE = 1_000_000
_MANY_CLUSTERS = 2_000


def as_jackknife(options: Options) -> Options:
    """The same level and jobs. What is counted is always refitted by the jackknife."""
    return replace(options, method="jackknife", as_published=False)


@dataclass(frozen=True, eq=False)
class Replicates:
    """R replicates by the jackknife or the bootstrap. The delta method has two for each group of units."""

    estimator: Estimator
    options: Options
    params: Array  # (R, D); NaN where the refit failed
    group_weights: Array  # (R, G)
    row_groups: Array  # (n,) the group of each row of the study
    class_factors: Array  # (R, K) further weights on the classes

    @classmethod
    def of(cls, estimator: Estimator, options: Options) -> Self:
        """The refits that ``options`` ask for.

        The delta method needs none. It moves each group's weight a little down and up, and the parameters
        with it by that group's influence, for a central difference.
        """
        study = estimator.study
        model = estimator.model
        if options.method == "delta":
            groups = estimator.unit_groups(as_jackknife(options))
            deletion_effects = influences(model, groups, groups.max() + 1)[0]
            nudges = _NUDGE * np.kron([[1], [-1]], np.eye(len(deletion_effects)))
            params = model.params + nudges @ deletion_effects
            weights = 1 - nudges
        else:
            groups = estimator.unit_groups(options)
            refits = estimator.refits(options)
            params = np.where(refits.status[:, :1] == Status.OK, refits.params[:, 0], np.nan)
            weights = refit_weights(model, groups, options, strata_of(study, options))
        class_factors = np.ones((len(params), study.n_classes))
        if strata_of(study, options) is not None:
            # A bootstrap within the classes holds their sizes fixed, but those are uncertain too.
            sizes = np.random.default_rng(options.seed).gamma(study.class_sizes, size=class_factors.shape)
            class_factors = sizes / study.class_sizes
        return cls(estimator, options, params, weights, groups[study.units], class_factors)

    @classmethod
    def quick(cls, estimator: Estimator, options: Options) -> Self:
        """The jackknife. Among thousands of clusters one Newton step stands in for each slow refit."""
        study = estimator.study
        if study.effective_clusters < _MANY_CLUSTERS or estimator.model.sandwich is None:
            return cls.of(estimator, options)
        groups = estimator.unit_groups(options)
        params = quick_deletions(estimator.model, study, groups).params[:, 0]
        class_factors = np.ones((len(params), study.n_classes))
        return cls(estimator, options, params, 1 - np.eye(len(params)), groups[study.units], class_factors)

    def batches(self, values_each: int) -> list[slice]:
        """Runs of replicates that fit in memory, if each gives rise to so many values."""
        return batch_slices(len(self.params), max(_MOST_VALUES_AT_ONCE // values_each, 1))

    def row_weights(self, replicate: int) -> Array:
        """(n,), with the sampling weights."""
        return self.group_weights[replicate, self.row_groups] * self.estimator.study.relative_weights

    def group_table(self, cells: Array, n_cells: int, values: Array | float = 1.0) -> Any:
        """The weighted sum of each row's ``values`` by group, cell and class: sparse, (G, cells × K)."""
        from scipy.sparse import csr_array

        study = self.estimator.study
        columns = cells * study.n_classes + study.classes
        shape = (self.group_weights.shape[1], n_cells * study.n_classes)
        return csr_array((study.relative_weights * values, (self.row_groups, columns)), shape)

    def totals(self, group_table: Any, batch: slice = slice(None)) -> Array:
        """What each replicate holds of a `group_table`: (R, cells, K)."""
        sums = self.group_weights[batch] @ group_table
        by_class = sums.reshape(len(sums), -1, self.estimator.study.n_classes)
        return np.asarray(by_class * self.class_factors[batch, None])

    def uncertainty(self, values: Array, is_known: Array, notes: Notes) -> Uncertainty:
        """From the replicates' values (R, m, d). ``is_known`` (m, d) marks those that have an estimate."""
        estimator = self.estimator
        if self.options.method == "delta":
            estimator.note_sandwich(notes)
            lighter, heavier = np.split(values, 2)
            with np.errstate(invalid="ignore"):
                deviations = (lighter - heavier) / (2 * _NUDGE)
            return Uncertainty(np.where(is_known, deviations, np.nan), np.full(len(is_known), np.inf))
        # A value without an estimate must not cost the others in its row their replicates.
        uncertainty = Uncertainty.by_resampling(np.where(is_known, values, 0), self.options.method)
        uncertainty = uncertainty.mapped(lambda deviations: np.where(is_known, deviations, np.nan))
        uncertainty = replace(uncertainty, effective_clusters=estimator.study.effective_clusters)
        report_losses(
            estimator.refits(self.options),
            uncertainty,
            np.asarray(is_known.all(axis=1)),
            estimator.study.unit_labels,
            self.options,
            notes,
            published=estimator.method.is_published,
            groups=estimator.unit_groups(self.options),
        )
        return uncertainty


def jackknife_se(replicates: Array) -> Array:
    """Of each value in (R, ...): √((R − 1)/R · Σ(θ_r − mean)²), over its finite replicates."""
    columns = replicates.reshape(len(replicates), -1, 1)
    return Uncertainty.by_resampling(columns, "jackknife").se.reshape(replicates.shape[1:])
