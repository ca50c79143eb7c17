"""A measure, or its gain from one set of probabilities to another, in the sample and in its bootstrap."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import ConvergenceError, InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.parallel import spawn_seeds
from clusroc.inference.resampling import resample, warn_if_many_lost
from clusroc.inference.uncertainty import bootstrap_covariance
from clusroc.multiclass.definitions import MeasureDefinition
from clusroc.multiclass.probabilities import ProbabilityArguments, read_probabilities
from clusroc.multiclass.weighted_statistics import WeightedStatistic, class_indicators
from clusroc.variables.labels import find_label

_WEIGHTS_PER_BATCH = 2**18
_RESAMPLES_PER_BATCH = 250
_REFITS_PER_BATCH = 10


class MeasureEvaluation:
    """A measure of one set of probabilities, or of two sets for the same subjects.

    ``define`` makes the measure's definition from the class labels, once the data have been read.

    ``values_by_set`` has a row for each set: the overall value, and then any values per class.
    ``estimates`` is the only row, or the second row less the first.
    """

    def __init__(
        self,
        define: Callable[[Sequence[Any]], MeasureDefinition],
        arguments: ProbabilityArguments,
        refit: bool,
        options: Options,
    ) -> None:
        self.notes = Notes()
        self._refit = refit
        self.study, self.sets = read_probabilities(arguments, self.notes)
        self.measure = define(self.study.class_labels)
        # The seed is drawn now, though the bootstrap may run much later or never.
        self.options = replace(options, seed=spawn_seeds(options.seed, 1)[0])
        without_model = [given.name for given in self.sets if given.model is None]
        if refit and without_model:
            raise InputError(
                f"refit=True needs the model, but {without_model[0]} is a table of probabilities. Pass the "
                "result of clusroc.multiclass.fit itself, not its .probabilities."
            )
        unit_weights = np.ones((self.study.n_rows, 1))
        self.values_by_set = self._values_with_fixed_probabilities(unit_weights)[:, 0]
        self.estimates = _value_or_gain(self.values_by_set)

    @cached_property
    def statistics(self) -> list[WeightedStatistic]:
        return [self.measure.statistic(given.probabilities, self.study.classes) for given in self.sets]

    @property
    def judges_a_model_in_sample(self) -> bool:
        return any(given.model is not None for given in self.sets)

    def __getstate__(self) -> dict[str, Any]:
        # Closures cannot be pickled, and are quickly made again. A sampled HUM is slow, but is no closure.
        has_closure = any(inspect.isfunction(statistic) for statistic in self.statistics)
        state = dict(vars(self))
        if has_closure:
            del state["statistics"]
        return state

    def standard_errors(self) -> Array:
        """The bootstrap SE of each estimate: its SD over resamples of subjects, or of whole clusters."""
        if self.study.why_no_se():
            return np.full(len(self.estimates), np.nan)
        strata = self._strata()
        largest_batch = _REFITS_PER_BATCH if self._refit else _RESAMPLES_PER_BATCH
        batch_size = min(max(_WEIGHTS_PER_BATCH // self.study.n_rows, 1), largest_batch)
        statistic = partial(self._replicates, class_indicators(self.study.classes))
        replicates = resample(statistic, strata, self.options, batch_size)
        covariance, n_used = bootstrap_covariance(replicates)
        self._describe_bootstrap(n_used, stratified=bool(strata.any()))
        errors = np.sqrt(np.diagonal(covariance))
        is_rounding_error = errors < 1e-13 * np.abs(self.values_by_set).max(axis=0)
        return np.where(is_rounding_error, 0.0, errors)

    def _describe_bootstrap(self, n_used: Array, stratified: bool) -> None:
        n_boot = self.options.n_boot
        within = " within classes" if stratified else ""
        fits = "with a refit in each" if self._refit else "with the probabilities held fixed"
        self.notes.add(
            f"The SE is from {n_used:,} of {n_boot:,} bootstrap resamples of {self.study.unit}s{within}, "
            f"{fits}."
        )
        if self.judges_a_model_in_sample and not self._refit:
            self.notes.add("That leaves out the variation of the fit itself; refit=True counts it.")
        causes = "the others lacked a class"
        if self._refit:
            causes += " or could not be fitted"
        warn_if_many_lost(n_used, n_boot, causes, self.notes)

    def _strata(self) -> Array:
        """The stratum of each unit (cluster or subject) in the bootstrap.

        Units are drawn within their class, so that no class is lost. There is one stratum for all if a
        cluster holds several classes, or if the measure depends on the prevalence, which must then vary.
        """
        unit_classes = self.study.unit_classes()
        if unit_classes is None or self.measure.needs_prevalence or self.measure.weighs_by_prevalence:
            return np.zeros(self.study.n_units, dtype=int)
        return unit_classes

    def _replicates(self, indicators: Array, times_drawn: Array) -> Array:
        """The estimates in each resample; NaN if it lacks a class. ``times_drawn`` is (resamples, units)."""
        weights = times_drawn.T[self.study.units]
        replicates = np.full((len(times_drawn), len(self.estimates)), np.nan)
        class_sizes = indicators @ weights
        usable = np.flatnonzero(class_sizes.all(axis=0))
        if self._refit:
            for replicate in usable:
                replicates[replicate] = self._estimates_after_refit(weights[:, replicate])
        elif len(usable):
            values = self._values_with_fixed_probabilities(np.ascontiguousarray(weights[:, usable]))
            replicates[usable] = _value_or_gain(values)
        return replicates

    def _values_with_fixed_probabilities(self, weights: Array) -> Array:
        """(sets, resamples, values)."""
        classes = self.study.classes
        return np.array([self.measure.values(statistic, classes, weights) for statistic in self.statistics])

    def _estimates_after_refit(self, times_drawn: Array) -> Array | float:
        """Fit each model to one resample of subjects, and judge it on that resample. NaN if a fit fails."""
        drawn = np.repeat(np.arange(len(times_drawn)), times_drawn.astype(int))
        classes = self.study.classes[drawn]
        unit_weights = np.ones((len(drawn), 1))
        values_by_set = []
        for given in self.sets:
            assert given.model is not None
            assert given.model_rows is not None
            rows = given.model_rows[drawn]
            try:
                probabilities, _ = given.model._refit_and_predict(rows, rows)
            except ConvergenceError:
                return np.nan
            columns = [find_label(label, given.model.classes) for label in self.study.class_labels]
            statistic = self.measure.statistic(probabilities[:, np.array(columns)], classes)
            values_by_set.append(self.measure.values(statistic, classes, unit_weights)[0])
        return _value_or_gain(np.array(values_by_set))


def _value_or_gain(values_by_set: Array) -> Array:
    if len(values_by_set) == 1:
        return values_by_set[0]
    before, after = values_by_set
    return after - before
