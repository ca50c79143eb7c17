"""A measure, or its gain from one model to another, on the sample and on its bootstrap resamples."""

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
from clusroc.multiclass.definitions import Measure
from clusroc.multiclass.probabilities import read_sources
from clusroc.multiclass.weighted_statistics import Statistic, indicators
from clusroc.variables.labels import find_label

_BATCH_WEIGHTS = 2**18
_MOST_PER_BATCH = 250
_REFITS_PER_BATCH = 10


class Evaluation:
    """With two sources the value is the second's less the first's, on the same subjects.

    ``each`` has a row per source, and ``estimates`` their one value or difference: overall, then per class.
    """

    def __init__(
        self,
        define: Callable[[Sequence[Any]], Measure],
        classes: Any,
        given: Sequence[Any],
        clusters: Any,
        missing: str,
        refit: bool,
        options: Options,
        *,
        subgroup: bool = False,
    ) -> None:
        self.notes, self._refit = Notes(), refit
        self.study, self.sources = read_sources(
            classes, given, clusters, missing, self.notes, subgroup=subgroup
        )
        self.measure = define(self.study.class_labels)
        # The seed is drawn now, though the bootstrap may run much later or never.
        self.options = replace(options, seed=spawn_seeds(options.seed, 1)[0])
        if refit and (bare := [source.name for source in self.sources if source.model is None]):
            raise InputError(
                f"refit=True needs the model, but {bare[0]} is a table of probabilities. Pass the result of "
                "clusroc.multiclass.fit itself, not its .probabilities."
            )
        self.each = self._given(np.ones((self.study.n_rows, 1)))[:, 0]
        self.estimates = _net(self.each)

    @cached_property
    def statistics(self) -> list[Statistic]:
        return [self.measure.bind(source.probabilities, self.study.classes) for source in self.sources]

    def __getstate__(self) -> dict[str, Any]:
        # Closures cannot be pickled, and are quickly made again. A sampled HUM is not a closure.
        has_closure = any(map(inspect.isfunction, self.statistics))
        return {name: value for name, value in vars(self).items() if name != "statistics" or not has_closure}

    def standard_errors(self) -> Array:
        if self.study.why_no_se():
            return np.full(len(self.estimates), np.nan)
        options, notes, strata = self.options, self.notes, self._strata()
        batch_size = min(max(_BATCH_WEIGHTS // self.study.n_rows, 1), _MOST_PER_BATCH)
        batch_size = min(batch_size, _REFITS_PER_BATCH) if self._refit else batch_size
        replicates = resample(
            partial(self._replicates, indicators(self.study.classes)), strata, options, batch_size
        )
        covariance, used = bootstrap_covariance(replicates)
        notes.add(
            f"The SE is from {used:,} of {options.n_boot:,} bootstrap resamples of {self.study.unit}s"
            f"{' within classes' if strata.any() else ''}, "
            + ("with a refit in each." if self._refit else "with the probabilities held fixed.")
        )
        if not self._refit and any(source.model is not None for source in self.sources):
            notes.add("That leaves out the variation of the fit itself; refit=True counts it.")
        causes = "the others lacked a class" + (" or could not be fitted" if self._refit else "")
        warn_if_many_lost(used, options.n_boot, causes, notes)
        errors = np.sqrt(np.diagonal(covariance))
        return np.where(errors < 1e-13 * np.abs(self.each).max(axis=0), 0.0, errors)  # mere rounding

    def _strata(self) -> Array:
        """Class sizes are held fixed, so that no class is lost, unless the value depends on them."""
        measure, strata = self.measure, self.study.unit_classes()
        if strata is None or measure.needs_prevalence or measure.weighs_by_prevalence:
            return np.zeros(self.study.n_units, dtype=int)
        return strata

    def _replicates(self, membership: Array, unit_weights: Array) -> Array:
        weights = unit_weights.T[self.study.units]
        replicates = np.full((len(unit_weights), len(self.estimates)), np.nan)
        usable = np.flatnonzero((membership @ weights).all(axis=0))
        if self._refit:
            for drawn in usable:
                replicates[drawn] = self._refitted(weights[:, drawn])
        elif len(usable):
            replicates[usable] = _net(self._given(np.ascontiguousarray(weights[:, usable])))
        return replicates

    def _given(self, weights: Array) -> Array:
        combine, classes = self.measure.with_overall, self.study.classes
        return np.array([combine(statistic(weights), classes, weights) for statistic in self.statistics])

    def _refitted(self, counts: Array) -> Array | float:
        drawn = np.repeat(np.arange(len(counts)), counts.astype(int))
        classes, ones, values = self.study.classes[drawn], np.ones((len(drawn), 1)), []
        for source in self.sources:
            assert source.model is not None
            assert source.model_rows is not None
            rows = source.model_rows[drawn]
            try:
                probabilities = source.model._refitted(rows, rows)[0]
            except ConvergenceError:
                return np.nan
            columns = [find_label(label, source.model.classes) for label in self.study.class_labels]
            statistic = self.measure.bind(probabilities[:, np.array(columns)], classes)
            values.append(self.measure.with_overall(statistic(ones), classes, ones)[0])
        return _net(np.array(values))


def _net(values: Array) -> Array:
    return values[0] if len(values) == 1 else values[1] - values[0]
