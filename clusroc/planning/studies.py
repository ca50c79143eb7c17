"""The parts of a plan: a population gives studies of some size, and an analysis gives each an interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from clusroc.aliases import Array


class StudySize(NamedTuple):
    """A candidate design. ``cluster_size`` is the mean, where clusters differ in size."""

    n_clusters: int
    cluster_size: float

    @property
    def n_rows(self) -> int:
        return round(self.n_clusters * self.cluster_size)


@dataclass(frozen=True, eq=False)
class DrawnStudy:
    """One simulated study. Each array has an entry per subject, on its last axis."""

    classes: Array
    clusters: Array  # codes from 0, with none unused
    markers: Array  # (1, n), or (2, n) for a difference
    source_rows: Array  # the pilot's row that each subject copies; zeros without a pilot
    weights: Array | None = None

    @property
    def is_clustered(self) -> bool:
        return bool(self.clusters.max() + 1 < len(self.clusters))


class StudySource(Protocol):
    """The population that the planned study will sample."""

    @property
    def description(self) -> str:
        """Sentences for the protocol on what was assumed."""

    def draw(self, generator: np.random.Generator, size: StudySize, n_studies: int) -> list[DrawnStudy]: ...

    def cluster_sizes(self, size: StudySize) -> Array:
        """Those of a typical study."""


class PlannedAnalysis(Protocol):
    """What will be reported of the study."""

    @property
    def description(self) -> str:
        """To follow 'Each was analysed as the study will be:'."""

    @property
    def studies_per_batch(self) -> int: ...

    def intervals(self, studies: Sequence[DrawnStudy], generator: np.random.Generator) -> Array:
        """(studies, 3): the estimate and its two limits, or NaN for a study that gives no interval."""
