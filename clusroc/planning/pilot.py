"""A pilot study as the population: new studies are cluster bootstrap samples of it.

A drawn cluster keeps its mix of classes and its own accuracy, and no model is assumed. To make it smaller,
its rows are sampled without replacement. To make it larger, it grows by Pólya's urn (`_grow`).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clusroc.aliases import Array
from clusroc.planning.counted import CountedAnalysis, LinearisedEstimate
from clusroc.planning.simulate import draw_classes
from clusroc.planning.studies import DrawnStudy, StudySize


@dataclass(frozen=True, eq=False)
class PilotClusters:
    """The pilot's clusters, to draw from.

    Attributes
    ----------
    pilot : DrawnStudy
        Without clusters, each subject is one.
    analysis : CountedAnalysis
        The measure whose design effect a growing cluster must keep.
    keeps_sizes : bool
        Whether a drawn cluster keeps its size, or is brought to that of the design.
    class_shares : array or None
        Those that the study is to have, if not the pilot's.
    """

    pilot: DrawnStudy
    analysis: CountedAnalysis
    keeps_sizes: bool
    class_shares: Array | None
    description: str

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.pilot.clusters)

    @cached_property
    def row_shares(self) -> Array:
        """How often each of the pilot's rows is expected among the rows of a drawn study."""
        frequencies = self._natural_frequencies * self._class_factors[self.pilot.classes]
        return frequencies / frequencies.sum()

    @cached_property
    def truth(self) -> LinearisedEstimate:
        """The counted measure in this population."""
        sampling_weights = 1 if self.pilot.weights is None else self.pilot.weights
        estimate = self.analysis.estimate(replace(self.pilot, weights=self.row_shares * sampling_weights))
        assert estimate is not None  # a pilot has every class
        return estimate

    @cached_property
    def icc(self) -> float:
        """The intraclass correlation of the influences, which sets the measure's design effect."""
        return _intraclass_correlation(self._influences[:, None], self.pilot.clusters)

    def variance_of_one_cluster(self, cluster_size: float) -> float:
        """V, such that the estimate of a study of c clusters has the variance V/c, to first order.

        For clusters of m it is Kish's σ²(1 + (m − 1)ρ)/m, from the influences' variance and ICC.
        """
        if self.keeps_sizes:
            totals = np.bincount(self.pilot.clusters, self._influences * self.row_shares)
            return float(totals @ totals * len(totals))
        variance = self.row_shares @ self._influences**2
        return float(variance * (1 + (cluster_size - 1) * self.icc) / cluster_size)

    def cluster_sizes(self, size: StudySize) -> Array:
        if not self.keeps_sizes:
            return np.full(size.n_clusters, size.cluster_size)
        return np.quantile(self.sizes, (np.arange(size.n_clusters) + 0.5) / size.n_clusters)

    def bootstrapped(self, generator: np.random.Generator) -> "PilotClusters":
        """Another pilot of this size, as it might have come out."""
        chosen = generator.integers(len(self.sizes), size=len(self.sizes))
        return replace(self, pilot=self._study_of(*self._members(chosen)))

    def draw(self, generator: np.random.Generator, size: StudySize, n_studies: int) -> list[DrawnStudy]:
        return [self._draw_one(generator, size) for _ in range(n_studies)]

    def _draw_one(self, generator: np.random.Generator, size: StudySize) -> DrawnStudy:
        chosen = generator.choice(len(self.sizes), size.n_clusters, p=self._cluster_shares)
        rows, clusters = self._members(chosen)
        if self.keeps_sizes and self.class_shares is None:
            return self._study_of(rows, clusters)

        wanted_sizes = self.sizes[chosen] if self.keeps_sizes else np.full(len(chosen), size.cluster_size)
        wanted_sizes = wanted_sizes.astype(int)
        if self.class_shares is not None:
            is_kept = generator.random(len(rows)) < self._chances_of_keeping[rows]
            rows = rows[is_kept]
            clusters = clusters[is_kept]
        rows = rows[np.argsort(clusters + generator.random(len(rows)))]  # shuffled within each cluster
        n_real = np.bincount(clusters)

        # The new study, cluster by cluster: first its real rows, as many as fit, then those that grow.
        new_clusters = np.repeat(np.arange(len(chosen)), wanted_sizes)
        places = _places_within(wanted_sizes)
        is_real = places < n_real[new_clusters]
        new_rows = np.full(len(places), -1)
        new_rows[is_real] = rows[_places_within(n_real) < wanted_sizes[clusters]]
        if not is_real.all():
            new_rows = self._grow(generator, new_rows, places)
        return self._study_of(new_rows, new_clusters)

    def _grow(self, generator: np.random.Generator, rows: Array, places: Array) -> Array:
        """Fill the rows that are −1 by Pólya's urn. ``places`` counts the earlier members of a row's cluster.

        After j members, the next copies one of them with the probability jρ/(1 + (j − 1)ρ), and otherwise
        is a stranger from the whole pilot. It then has the correlation ρ with each of them, as they have
        with each other, so the cluster has the design effect 1 + (m − 1)ρ at any size m. A stranger's class
        comes from an urn of the same kind, so that a cluster of one class stays so.
        """
        positions = np.arange(len(rows))
        is_new = rows < 0
        earlier_member = positions - places + (generator.random(len(rows)) * places).astype(int)
        uniform = generator.random(len(rows))
        copies_row = is_new & (uniform < _chance_of_copying(places, self.icc))
        copies_class = copies_row | (is_new & (uniform < _chance_of_copying(places, self._class_icc)))

        shares = np.broadcast_to(self.expected_class_shares, (len(rows), self.analysis.n_classes))
        classes = np.where(is_new, draw_classes(generator, shares), self.pilot.classes[rows])
        classes = classes[_originals(np.where(copies_class, earlier_member, positions))]
        rows = rows.copy()
        for code, (members, cumulative_shares) in enumerate(self._strangers):
            is_stranger = is_new & (classes == code)
            rows[is_stranger] = members[
                np.searchsorted(cumulative_shares, generator.random(is_stranger.sum()))
            ]
        return rows[_originals(np.where(copies_row, earlier_member, positions))]

    def _members(self, chosen: Array) -> tuple[Array, Array]:
        """The pilot's rows in some of its clusters, and the place in ``chosen`` of each row's cluster."""
        sizes = self.sizes[chosen]
        clusters = np.repeat(np.arange(len(chosen)), sizes)
        starts = np.cumsum(self.sizes) - self.sizes
        return self._rows_by_cluster[starts[chosen][clusters] + _places_within(sizes)], clusters

    def _study_of(self, rows: Array, clusters: Array) -> DrawnStudy:
        pilot = self.pilot
        weights = None if pilot.weights is None else pilot.weights[rows]
        return DrawnStudy(
            pilot.classes[rows], clusters, pilot.markers[:, rows], pilot.source_rows[rows], weights
        )

    @cached_property
    def expected_class_shares(self) -> Array:
        return np.bincount(self.pilot.classes, self.row_shares)

    @cached_property
    def _rows_by_cluster(self) -> Array:
        return np.argsort(self.pilot.clusters, kind="stable")

    @cached_property
    def _natural_frequencies(self) -> Array:
        """Clusters that are brought to one size weigh alike, so a row of a large one counts for less."""
        return np.ones(len(self.pilot.classes)) if self.keeps_sizes else 1 / self.sizes[self.pilot.clusters]

    @cached_property
    def _class_factors(self) -> Array:
        """How much more often than in the pilot each class is wanted, up to a constant."""
        if self.class_shares is None:
            return np.ones(self.analysis.n_classes)
        return self.class_shares / np.bincount(self.pilot.classes, self._natural_frequencies)

    @cached_property
    def _cluster_shares(self) -> Array:
        """Other class shares come about in two steps. First, clusters rich in a wanted class are favoured."""
        mean_factors = np.bincount(self.pilot.clusters, self._class_factors[self.pilot.classes]) / self.sizes
        return mean_factors / mean_factors.sum()

    @cached_property
    def _chances_of_keeping(self) -> Array:
        """Second, a drawn cluster's rows are thinned, except those of its most wanted class."""
        factors = self._class_factors[self.pilot.classes]
        largest = np.zeros(len(self.sizes))
        np.maximum.at(largest, self.pilot.clusters, factors)
        return factors / largest[self.pilot.clusters]

    @cached_property
    def _influences(self) -> Array:
        """The influence function at each row: a drawn study's error is about its mean over the study."""
        influences = np.zeros(len(self.row_shares))
        influences[self.truth.is_counted] = self.truth.influence
        return influences / self.row_shares

    @cached_property
    def _class_icc(self) -> float:
        indicators = np.eye(self.analysis.n_classes)[self.pilot.classes]
        natural_shares = np.average(indicators, axis=0, weights=self._natural_frequencies)
        return _intraclass_correlation(indicators - natural_shares, self.pilot.clusters)

    @cached_property
    def _strangers(self) -> list[tuple[Array, Array]]:
        """For each class its rows, and their cumulative shares."""
        by_class = []
        for code in range(self.analysis.n_classes):
            members = np.flatnonzero(self.pilot.classes == code)
            totals = np.cumsum(self.row_shares[members])
            by_class.append((members, totals / totals[-1]))
        return by_class


def _intraclass_correlation(deviations: Array, clusters: Array) -> float:
    """The pairwise (moment) estimator for deviations (n, d) from the mean, cut to [0, 1].

    With S_k and Q_k the sum and the sum of squares in a cluster of n_k, S_k² − Q_k adds up its products of
    pairs, and ρ = Σ (S_k² − Q_k)/n_k over Σ (n_k − 1) Q_k/n_k.
    """
    sizes = np.bincount(clusters)
    squared_sums = sum(np.bincount(clusters, column) ** 2 for column in deviations.T)
    squares = np.bincount(clusters, np.sum(deviations**2, axis=1))
    if_all_alike = np.sum((sizes - 1) * squares / sizes)
    if if_all_alike == 0:
        return 0.0
    return float(np.clip(np.sum((squared_sums - squares) / sizes) / if_all_alike, 0, 1))


def _chance_of_copying(n_earlier: Array, icc: float) -> Array:
    return n_earlier * icc / (1 + np.maximum(n_earlier - 1, 0) * icc)


def _originals(copied: Array) -> Array:
    """Follow copies of copies back to a position that points to itself."""
    while not np.array_equal(copied[copied], copied):
        copied = copied[copied]
    return copied


def _places_within(sizes: Array) -> Array:
    """0, 1, 2, ... afresh for each of consecutive clusters."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
