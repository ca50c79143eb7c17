"""How subjects were sampled, and the covariance that follows: DeLong's, or Obuchowski's with clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.data.labels import effective_count
from clusroc.wording import label_text, listing


def tally(classes: Array, ranks: Array, shape: tuple[int, int], weights: Array | None = None) -> Array:
    cells = np.bincount(classes * shape[1] + ranks, weights, minlength=shape[0] * shape[1])
    return cells.reshape(shape).astype(float)


@dataclass(frozen=True, eq=False)
class Design:
    """Who is in which class and cluster, as codes from 0 with none unused."""

    classes: Array
    clusters: Array | None

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.classes)

    @cached_property
    def n_clusters(self) -> int:
        return len(self.classes) if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def units(self) -> Array:
        """How many independent units, clusters or else subjects, hold each class."""
        return self.sizes if self.clusters is None else np.count_nonzero(self._members, axis=1)

    @cached_property
    def effective_clusters(self) -> float:
        """The number of equal clusters that would spread the weight as evenly. Classes weigh alike."""
        return effective_count((self._members / self.sizes[:, None]).mean(axis=0))

    @property
    def df(self) -> float:
        return np.inf if self.clusters is None else max(self.effective_clusters - 1, 1.0)

    def describe(self, labels: Sequence[Any]) -> list[tuple[str, str]]:
        sizes = ", ".join(
            f"{label_text(label)}: {size:,}" for label, size in zip(labels, self.sizes, strict=True)
        )
        clusters = "none (subjects taken as independent)"
        if self.clusters is not None:
            clusters = f"{self.n_clusters:,} (effectively {self.effective_clusters:,.1f})"
        return [("Subjects", f"{len(self.classes):,} ({sizes})"), ("Clusters", clusters)]

    def lone_class_note(self, labels: Sequence[Any]) -> str | None:
        lone = [label for label, units in zip(labels, self.units, strict=True) if units < 2]
        if not lone:
            return None
        unit = "subject" if self.clusters is None else "cluster"
        return f"There is no SE: class {listing(lone)} has only one {unit}, and a variance needs two."

    def covariance(self, influences: Array) -> Array:
        """(m, m) from (m, subjects), each (φ − θ)/n of its class. NaN if a class has one unit."""
        if self.units.min() < 2:
            return np.full((len(influences),) * 2, np.nan)
        own = self.units / (self.units - 1)
        if self.clusters is None:
            return (influences * own[self.classes]) @ influences.T
        sums = np.array([self._by_class_and_cluster(influence) for influence in influences])
        shared, totals = self.n_clusters / (self.n_clusters - 1), sums.sum(axis=1)
        # Arranged as two sums of squares, so that rounding cannot make a variance negative.
        return shared * totals @ totals.T + np.einsum("i,aik,bik->ab", own - shared, sums, sums)

    def standard_error(self, influence: Array, scale: float) -> float:
        """``scale`` is the size of the estimate. An SE that is mere rounding beside it is zero."""
        se = float(np.sqrt(self.covariance(influence[None])[0, 0]))
        return 0.0 if se < 1e-13 * scale else se

    @cached_property
    def _members(self) -> Array:
        return self._by_class_and_cluster(None)

    def _by_class_and_cluster(self, weights: Array | None) -> Array:
        assert self.clusters is not None
        return tally(self.classes, self.clusters, (len(self.sizes), self.n_clusters), weights)
