"""The checked study that every family of measures starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.recording import as_recorded
from clusroc.errors import InputError
from clusroc.variables.checks import as_numbers, is_ordered_categorical
from clusroc.variables.counts import advice_if_counts
from clusroc.variables.disease import diseased_position
from clusroc.variables.labels import effective_count, encode
from clusroc.wording import label_text, listing, rows

_FEW_CLUSTERS = 5


def tally(classes: Array, codes: Array, shape: tuple[int, int], weights: Array | None = None) -> Array:
    """A cross-table of rows, or of their weights, by class and code."""
    n_classes, n_codes = shape
    cells = np.bincount(classes * n_codes + codes, weights, minlength=n_classes * n_codes)
    return cells.reshape(shape).astype(float)


@dataclass(frozen=True, eq=False)
class Study:
    """Complete rows. Classes and clusters are codes from 0, with none unused.

    Once an order is settled the class codes follow it. A *unit* is what was sampled independently: a
    cluster, or without clusters a subject.
    """

    index: pd.Index  # the user's labels of these rows
    classes: Array
    class_labels: tuple[Any, ...]
    class_column: Any
    labels_ranked: bool = False  # whether the class labels stand in an order of their own, as numbers do
    clusters: Array | None = None
    cluster_labels: tuple[Any, ...] = ()
    cluster_column: Any = None
    marker: Array = field(default_factory=lambda: np.empty(0))  # empty for probabilities and for a screen
    marker_name: str = ""
    grades: tuple[Any, ...] = ()  # of an ordered categorical marker, whose values are then positions here
    weights: Array | None = None  # sampling weights, as given
    weight_column: Any = None
    declared_order: tuple[Any, ...] = ()  # the class labels, if they came as an ordered categorical
    is_order_explained: bool = False  # whether the user has been told how the marker runs along the order

    @classmethod
    def of(
        cls, classes: pd.Series, clusters: pd.Series | None = None, weights: pd.Series | None = None
    ) -> Self:
        """From named columns without missing values. The classes come in the order of their labels."""
        codes, labels = encode(classes)
        is_ordered = is_ordered_categorical(classes)
        study = cls(
            index=classes.index,
            classes=codes,
            class_labels=tuple(labels),
            class_column=classes.name,
            labels_ranked=is_ordered or classes.dtype.kind in "biuf",
            declared_order=tuple(labels) if is_ordered else (),
        )
        if weights is not None:
            study = replace(study, weights=_checked_weights(weights), weight_column=weights.name)
        if clusters is None:
            return study
        codes, labels = encode(clusters)
        return replace(study, clusters=codes, cluster_labels=tuple(labels), cluster_column=clusters.name)

    def with_marker(self, name: Any, marker: Array) -> Self:
        return replace(self, marker=marker, marker_name=str(name))

    def with_column(self, marker: pd.Series) -> Self:
        """With a column of floats, or an ordered categorical one, as the marker."""
        if not isinstance(marker.dtype, pd.CategoricalDtype):
            return self.with_marker(marker.name, marker.to_numpy())
        positions = np.where(marker.isna(), np.nan, marker.cat.codes)
        return replace(self.with_marker(marker.name, positions), grades=tuple(marker.cat.categories))

    def without_marker(self) -> "Study":
        """Only the classes, the clusters and the weights, also of a study that has a formula."""
        design = {entry.name: getattr(self, entry.name) for entry in fields(Study)}
        return replace(Study(**design), marker=np.empty(0), marker_name="", grades=())

    def marker_column(self) -> pd.Series:
        """The marker under its name: floats, or an ordered categorical if it has grades."""
        return pd.Series(as_recorded(self.marker, self.grades), index=self.index, name=self.marker_name)

    def regrouped(self, codes: Array, labels: Sequence[Any]) -> Self:
        """With each class code replaced by its entry in ``codes``."""
        regrouped = replace(self, classes=codes[self.classes], class_labels=tuple(labels))
        if "_ranking" in vars(self):  # spares a second sort
            vars(regrouped)["_ranking"] = self._ranking
        return regrouped

    def in_order(self, positions: Sequence[int]) -> Self:
        """With the classes renumbered: ``positions`` has their present codes, from first to last."""
        if list(positions) == sorted(positions):
            return self
        labels = [self.class_labels[position] for position in positions]
        return replace(self.regrouped(np.argsort(positions), labels), labels_ranked=False)

    def where(self, kept: Array) -> Self:
        """The rows in a mask. Classes and clusters that they lack are forgotten."""
        if kept.all():
            return self
        classes, class_labels = _recoded(self.classes[kept], self.class_labels)
        marker = self.marker[kept] if len(self.marker) else self.marker
        part = replace(
            self, index=self.index[kept], classes=classes, class_labels=class_labels, marker=marker
        )
        if self.weights is not None:
            part = replace(part, weights=self.weights[kept])
        if self.clusters is None:
            return part
        clusters, cluster_labels = _recoded(self.clusters[kept], self.cluster_labels)
        return replace(part, clusters=clusters, cluster_labels=cluster_labels)

    @property
    def n_rows(self) -> int:
        return len(self.classes)

    @property
    def n_classes(self) -> int:
        return len(self.class_labels)

    @property
    def diseased_class(self) -> int | None:
        """The code of the diseased one of two classes, if their labels or their declared order say."""
        by_labels = diseased_position(self.class_labels)
        if by_labels is not None or self.n_classes != 2:
            return by_labels
        declared = [label for label in self.declared_order if label in self.class_labels]
        return self.class_labels.index(declared[-1]) if len(declared) == 2 else None

    @cached_property
    def class_sizes(self) -> Array:
        return np.bincount(self.classes)

    @cached_property
    def relative_weights(self) -> Array:
        """The sampling weights over their mean; ones if there are none."""
        if self.weights is None:
            return np.ones(self.n_rows)
        scaled = self.weights / self.weights.max()  # so that the sum cannot overflow
        return scaled / scaled.mean()

    @cached_property
    def class_totals(self) -> Array:
        """The sum of the relative weights in each class."""
        return np.bincount(self.classes, self.relative_weights)

    @property
    def unit(self) -> str:
        return "subject" if self.clusters is None else "cluster"

    @property
    def units(self) -> Array:
        """Each row's unit."""
        return np.arange(self.n_rows) if self.clusters is None else self.clusters

    @property
    def n_units(self) -> int:
        return self.n_rows if self.clusters is None else len(self.cluster_labels)

    @property
    def unit_labels(self) -> Sequence[Any]:
        return self.index if self.clusters is None else self.cluster_labels

    @cached_property
    def unit_sizes(self) -> Array:
        return np.bincount(self.units)

    @cached_property
    def members(self) -> Array:
        """The number of rows by class and unit."""
        return tally(self.classes, self.units, (self.n_classes, self.n_units))

    @cached_property
    def units_per_class(self) -> Array:
        return self.class_sizes if self.clusters is None else np.count_nonzero(self.members, axis=1)

    def unit_classes(self) -> Array | None:
        """The class of each unit, unless a unit holds several."""
        by_unit = np.empty(self.n_units, dtype=int)
        by_unit[self.units] = self.classes
        return by_unit if np.array_equal(by_unit[self.units], self.classes) else None

    @cached_property
    def effective_clusters(self) -> float:
        """Kish's effective number of units, (sum n_i)^2 / sum n_i^2, where unit i has n_i rows."""
        return effective_count(self.unit_sizes)

    @cached_property
    def balanced_clusters(self) -> float:
        """As ``effective_clusters`` if the classes weigh alike, as they do in a counted measure."""
        share_of_class = self.relative_weights / self.class_totals[self.classes]
        return effective_count(np.bincount(self.units, share_of_class))

    @property
    def df(self) -> float:
        """The degrees of freedom of a counted measure's interval: ``balanced_clusters`` less 1."""
        return np.inf if self.clusters is None else max(self.balanced_clusters - 1, 1.0)

    @cached_property
    def _ranking(self) -> tuple[Array, Array]:
        distinct, ranks = np.unique(self.marker, return_inverse=True)
        return distinct, ranks

    @property
    def distinct(self) -> Array:
        """The marker's values, sorted. Only equal values tie."""
        return self._ranking[0]

    @property
    def ranks(self) -> Array:
        """Each row's position in ``distinct``."""
        return self._ranking[1]

    @cached_property
    def counts(self) -> Array:
        """Rows, or their relative weights, by class and distinct value."""
        return tally(self.classes, self.ranks, (self.n_classes, len(self.distinct)), self.relative_weights)

    def why_no_se(self) -> str | None:
        """The reason, if a counted measure can have no standard error."""
        lone = [
            label for label, units in zip(self.class_labels, self.units_per_class, strict=True) if units < 2
        ]
        if not lone:
            return None
        return f"There is no SE: class {listing(lone)} has only one {self.unit}, and a variance needs two."

    def why_rough_se(self) -> str | None:
        """The reason, if a counted measure's standard error rests on very few clusters."""
        rarest = self.units_per_class.argmin()
        if self.clusters is None or self.units_per_class[rarest] >= _FEW_CLUSTERS:
            return None
        return (
            f"Class {self.class_labels[rarest]!r} occurs in only {self.units_per_class[rarest]} clusters, so "
            "the SE is rough and the interval may be too narrow."
        )

    def facts(self) -> list[tuple[str, str]]:
        """The lines that describe the study above a result's table."""
        sizes = ", ".join(
            f"{label_text(label)}: {size:,}"
            for label, size in zip(self.class_labels, self.class_sizes, strict=True)
        )
        clusters = "none (subjects taken as independent)"
        if self.clusters is not None:
            clusters = f"{self.n_units:,} (effectively {self.balanced_clusters:,.1f})"
        facts = [("Subjects", f"{self.n_rows:,} ({sizes})"), ("Clusters", clusters)]
        if self.weights is not None:
            n_effective = effective_count(self.relative_weights)
            facts.append(
                ("Sampling weights", f"{self.weight_column} (effectively {n_effective:,.0f} subjects)")
            )
        return facts


def _checked_weights(column: pd.Series) -> Array:
    what = f"The sampling weight {column.name!r}"
    weights = as_numbers(column, what)
    bad = ~(np.isfinite(weights) & (weights > 0))
    if bad.any():
        advice = advice_if_counts(weights, column.name)
        raise InputError(
            f"{what} must be finite and above 0, but is not in {rows(column.index[bad])}. Correct those "
            "weights, or leave out the rows that are not part of the sample.",
            "" if advice is None else " " + advice,
        )
    return weights


def _recoded(codes: Array, labels: tuple[Any, ...]) -> tuple[Array, tuple[Any, ...]]:
    """Codes from 0 again, and their labels, after some have gone out of use."""
    used = np.bincount(codes) > 0
    new_codes = np.cumsum(used) - 1
    return new_codes[codes], tuple(labels[position] for position in np.flatnonzero(used))
