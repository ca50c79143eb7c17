"""Simulate designs, search for the number of clusters that meets a goal, and say how sure a pilot is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches, spawn_seeds
from clusroc.limits import MAX_PLANNED_ROWS, batch_slices
from clusroc.messages import Option
from clusroc.planning.counted import CountedAnalysis
from clusroc.planning.pilot import PilotClusters
from clusroc.planning.studies import PlannedAnalysis, StudySize, StudySource

FEWEST_CLUSTERS = 3
# A design is never enough if fewer of its studies give an interval.
LEAST_USABLE_SHARE = 0.9
# The confidence level of the range that allows for a pilot's error.
RANGE_LEVEL = 0.8

_FIRST_GUESS = 40
_FEWEST_ROWS_OF_FIRST_GUESS = 200
_MOST_ROUNDS = 8
_LARGEST_STEP = 8
_CLOSE_ENOUGH = 1.15
# A search's studies per round, and the designs that it shows. A model takes 30 times as long as a count.
_SEARCH_BY_COUNTING = (200, (0.75, 0.9, 1, 1.05, 1.12, 1.25, 1.5))
_SEARCH_BY_MODEL = (60, (0.85, 1, 1.12, 1.4))
_N_RESAMPLES = 300
# A resample without a single wrong call has no variance at all.
_LEAST_VARIANCE_RATIO = 0.1
# A few odd clusters make most of a variance, and a pilot often lacks them. In simulations, the bootstrap
# then understated the error of log V by about this factor.
_WIDENING = 1.3


@dataclass(frozen=True)
class PlanGoal:
    """The greatest mean ``width``, and the least ``power`` to exclude the value ``null``.

    ``side`` is 1 if the interval must lie above ``null``, and −1 if below.
    """

    width: float | None
    power: float | None
    null: float
    side: int = 1

    @property
    def is_set(self) -> bool:
        return self.width is not None or self.power is not None

    def clearance(self, intervals: Array) -> Array:
        """How far each interval's nearer limit lies beyond the null. The study succeeds if it is above 0."""
        return intervals[..., 1] - self.null if self.side > 0 else self.null - intervals[..., 2]

    def multiples_needed(self, intervals: Array) -> tuple[float, float]:
        """By what to multiply a design's clusters to reach the width, and the power; 0 for one not wanted.

        Both a width and a limit's distance from the true value shrink as 1/√c. For the power, the limit
        at its quantile 1 − power must just reach the null.
        """
        usable = intervals[np.isfinite(intervals).all(axis=1)]
        if not len(usable):
            return np.inf, np.inf
        for_width = 0.0
        if self.width is not None:
            for_width = (np.mean(usable[:, 2] - usable[:, 1]) / self.width) ** 2
        for_power = 0.0
        if self.power is not None:
            effect = self.side * (np.mean(usable[:, 0]) - self.null)
            shortfall = effect - np.quantile(self.clearance(usable), 1 - self.power)
            for_power = (shortfall / effect) ** 2 if effect > 0 else np.inf
        return float(for_width), float(for_power)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Studies from ``source``, each given ``analysis``."""

    source: StudySource
    analysis: PlannedAnalysis
    options: Options

    def run(self, sizes: Sequence[StudySize], n_studies: int, stream: int = 0) -> Array:
        """(designs, studies, 3): estimates with their limits. Each ``stream`` has its own random numbers."""
        batches = batch_slices(n_studies, self.analysis.studies_per_batch)
        orders = [(size, batch.stop - batch.start) for size in sizes for batch in batches]
        seeds = spawn_seeds(self.options.seed + stream, len(orders))
        intervals = run_batches(
            partial(_simulate_batch, self.source, self.analysis),
            zip(seeds, orders, strict=True),
            n_tasks=len(orders),
            n_jobs=self.options.n_jobs,
            progress=self.options.progress,
            label="Searching" if stream else "Simulating",
        )
        return np.concatenate(intervals).reshape(len(sizes), n_studies, 3)

    def sizes_near_goal(self, goal: PlanGoal, cluster_size: float, n_studies: int) -> list[StudySize]:
        """Designs on either side of the smallest that meets the goal, found by fixed-point iteration."""
        is_counted = isinstance(self.analysis, CountedAnalysis)
        studies_per_round, multiples_shown = _SEARCH_BY_COUNTING if is_counted else _SEARCH_BY_MODEL
        most_clusters = int(MAX_PLANNED_ROWS / cluster_size / max(multiples_shown))
        n_clusters = min(max(_FIRST_GUESS, _FEWEST_ROWS_OF_FIRST_GUESS / cluster_size), most_clusters)
        too_few_to_analyse = 0
        for attempt in range(1, _MOST_ROUNDS + 1):
            size = StudySize(max(math.ceil(n_clusters), FEWEST_CLUSTERS), cluster_size)
            [intervals] = self.run([size], min(n_studies, studies_per_round), stream=attempt)
            multiple = max(goal.multiples_needed(intervals))
            if np.isfinite(intervals[:, 1]).mean() < LEAST_USABLE_SHARE:
                too_few_to_analyse = size.n_clusters
            # In a small study the t quantile falls as well, so a full step down would overshoot.
            least = max(size.n_clusters / 2, 1.3 * too_few_to_analyse, FEWEST_CLUSTERS)
            n_clusters = max(size.n_clusters * min(multiple, _LARGEST_STEP), least)
            if n_clusters > most_clusters:
                raise InputError(
                    f"The goal needs a study near or past the limit of {MAX_PLANNED_ROWS:,} subjects. Ask "
                    "for a greater ",
                    Option("width"),
                    ", or for less ",
                    Option("power"),
                    ".",
                )
            if 1 / _CLOSE_ENOUGH < n_clusters / size.n_clusters < _CLOSE_ENOUGH:
                break
        numbers = {round_up(max(multiple * n_clusters, FEWEST_CLUSTERS)) for multiple in multiples_shown}
        return [StudySize(number, cluster_size) for number in sorted(numbers)]


def _simulate_batch(
    source: StudySource, analysis: PlannedAnalysis, task: tuple[np.random.SeedSequence, tuple[StudySize, int]]
) -> Array:
    seed, (size, n_studies) = task
    generator = np.random.default_rng(seed)
    if size.n_rows * n_studies > MAX_PLANNED_ROWS:  # one at a time, to bound the memory
        singly = (analysis.intervals(source.draw(generator, size, 1), generator) for _ in range(n_studies))
        return np.vstack(list(singly))
    return analysis.intervals(source.draw(generator, size, n_studies), generator)


def round_up(number: float) -> int:
    """To two significant digits, or three if the first is 1."""
    step = 10 ** max(math.floor(math.log10(number / 2)) - 1, 0)
    return step * math.ceil(number / step)


@dataclass(frozen=True, eq=False)
class PilotError:
    """Values that the population may have, given a pilot: an entry for each cluster bootstrap sample.

    The population is to the pilot as the pilot is to a resample (*). So its variance per cluster is V·V/V*,
    as in the basic bootstrap on the log scale, which also undoes a small pilot's tendency to understate V.
    Its measure is θ − (θ* − θ)√(V/V*), as in the bootstrap-t.

    Attributes
    ----------
    variance_ratios : array
        The population's variance per cluster, over the pilot's.
    shifts : array
        The population's value of the measure, less the pilot's.
    """

    variance_ratios: Array
    shifts: Array

    @classmethod
    def of(cls, source: PilotClusters, cluster_size: float, seed: int) -> "PilotError | None":
        """None if the counted measure does not vary in the pilot, as under perfect separation."""
        variance = source.variance_of_one_cluster(cluster_size)
        if variance == 0:
            return None
        generator = np.random.default_rng(seed)
        ratios = []
        errors = []
        for _ in range(_N_RESAMPLES):
            other = source.bootstrapped(generator)
            if len(np.unique(other.pilot.classes)) == source.analysis.n_classes:
                ratios.append(other.variance_of_one_cluster(cluster_size) / variance)
                errors.append(other.truth.value - source.truth.value)
        log_ratios = np.log(np.maximum(ratios, _LEAST_VARIANCE_RATIO))
        bias = log_ratios.mean()
        widened = bias + _WIDENING * (log_ratios - bias)
        return cls(np.exp(-widened), -np.array(errors) / np.exp(log_ratios / 2))

    def width_multiples(self) -> tuple[float, float]:
        return _central_range(np.sqrt(self.variance_ratios))

    def clusters_needed(self, goal: PlanGoal, size: StudySize, intervals: Array) -> tuple[float, float]:
        """The range of the number of clusters needed, from a simulated design that is near it.

        For a width that number is proportional to the variance, and for a power to the variance over the
        squared effect. It is infinite where there may be no effect.
        """
        for_width, for_power = goal.multiples_needed(intervals)
        multiples = for_width * self.variance_ratios
        if goal.power is not None:
            effect = goal.side * (np.nanmean(intervals[:, 0]) - goal.null)
            other_effects = effect + goal.side * self.shifts
            with np.errstate(divide="ignore", invalid="ignore"):
                by_power = for_power * self.variance_ratios * (effect / other_effects) ** 2
            multiples = np.maximum(multiples, np.where(other_effects > 0, by_power, np.inf))
        return _central_range(np.maximum(size.n_clusters * multiples, FEWEST_CLUSTERS))


def _central_range(values: Array) -> tuple[float, float]:
    tail = (1 - RANGE_LEVEL) / 2
    low, high = np.quantile(values, [tail, 1 - tail], method="nearest")
    return float(low), float(high)
