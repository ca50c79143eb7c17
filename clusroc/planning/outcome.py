"""What the simulated studies of a plan came to, design by design."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.inference.options import Options
from clusroc.planning.pilot import PilotClusters
from clusroc.planning.request import PlannedStudy
from clusroc.planning.sizing import LEAST_USABLE_SHARE, PilotError, PlanGoal
from clusroc.planning.studies import StudySize


@dataclass(frozen=True, eq=False)
class PlanOutcome:
    """``intervals`` (designs, studies, 3) has each study's estimate and limits, or NaN if it gave none."""

    planned: PlannedStudy
    goal: PlanGoal
    options: Options
    designs: Sequence[StudySize]
    intervals: Array

    @property
    def n_studies(self) -> int:
        return int(self.intervals.shape[1])

    @cached_property
    def true_values(self) -> Array:
        return np.array([self.planned.true_value(design) for design in self.designs])

    @property
    def value_column(self) -> str:
        return "difference" if self.planned.is_difference else self.planned.measure.lower()

    @cached_property
    def table(self) -> pd.DataFrame:
        """The columns of `PlanResult`. A study without an interval counts against the power."""
        low = self.intervals[..., 1]
        high = self.intervals[..., 2]
        truth = self.true_values[:, None]
        n_used = np.isfinite(low).sum(axis=1)
        divisor = np.where(n_used > 0, n_used, np.nan)
        power = np.mean(self.goal.clearance(self.intervals) > 0, axis=1)
        table = pd.DataFrame(self.designs)
        table["n"] = [design.n_rows for design in self.designs]
        table[self.value_column] = self.true_values
        table["width"] = np.nansum(high - low, axis=1) / divisor
        table["power"] = power
        table["se_power"] = np.sqrt(power * (1 - power) / self.n_studies)
        table["coverage"] = np.sum((low <= truth) & (truth <= high), axis=1) / divisor
        table["n_used"] = n_used
        if self.goal.is_set:
            is_usable = n_used >= LEAST_USABLE_SHARE * self.n_studies
            is_narrow = table["width"] <= (self.goal.width or np.inf)
            table["enough"] = is_usable & is_narrow & (power >= (self.goal.power or 0))
        return table

    @cached_property
    def choice(self) -> int | None:
        """The row with the fewest subjects that is enough."""
        if not self.goal.is_set or not self.table["enough"].any():
            return None
        return int(self.table["n"].where(self.table["enough"]).idxmin())

    @cached_property
    def nearest(self) -> int:
        """The row that comes closest to just meeting the goal, at the best size of cluster."""
        sizes = self.table["cluster_size"]
        distances = pd.Series(np.abs(np.log(self._multiples)))
        nearest_by_size = distances.groupby(sizes).idxmin()
        if self.choice is not None:
            return int(nearest_by_size[sizes[self.choice]])
        subjects_needed = self.table["n"] * self._multiples
        return int(subjects_needed[nearest_by_size].idxmin())

    @property
    def clusters_needed(self) -> float:
        """To just meet the goal, extrapolated from the row ``nearest``."""
        return float(self.designs[self.nearest].n_clusters * self._multiples[self.nearest])

    @cached_property
    def _multiples(self) -> Array:
        return np.array([max(self.goal.multiples_needed(intervals)) for intervals in self.intervals])

    @cached_property
    def pilot_error(self) -> PilotError | None:
        source = self.planned.source
        if not isinstance(source, PilotClusters):
            return None
        row = self.nearest if self.goal.is_set else 0
        error = PilotError.of(source, self.designs[row].cluster_size, self.options.seed)
        if error is None or self.planned.pilot_interval is None:
            return error
        # The bootstrap is of the counted measure. A model's estimate varies in step with its own interval.
        [counted_interval] = source.analysis.intervals([source.pilot])
        stretch = np.ptp(self.planned.pilot_interval) / np.ptp(counted_interval)
        return PilotError(error.variance_ratios, np.nan_to_num(stretch, nan=1) * error.shifts)

    @cached_property
    def size_range(self) -> tuple[float, float] | None:
        """Of the number of clusters needed, allowing for the pilot's error."""
        if not self.goal.is_set or self.pilot_error is None or not np.isfinite(self.clusters_needed):
            return None
        return self.pilot_error.clusters_needed(
            self.goal, self.designs[self.nearest], self.intervals[self.nearest]
        )
