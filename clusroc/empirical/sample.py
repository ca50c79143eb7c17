"""One marker's values with the classes and clusters of its subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import rank_values
from clusroc.aliases import Array
from clusroc.data.arrays import Arrays, clean_arrays, require_one_column
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import Design, tally
from clusroc.wording import count, listing

MOST_CLASSES = 8


@dataclass(frozen=True, eq=False)
class Sample:
    """``labels`` names the class codes; once an order is settled, the codes follow it."""

    name: str
    labels: list[Any]
    design: Design
    distinct: Array
    ranks: Array
    cluster_labels: Array
    labels_ranked: bool

    @classmethod
    def of(cls, arrays: Arrays, name: Any, values: Array) -> "Sample":
        design = Design(arrays.classes, arrays.clusters)
        cluster_labels = np.fromiter(arrays.cluster_labels, object)
        return cls(
            str(name), arrays.labels, design, *rank_values(values), cluster_labels, arrays.labels_ranked
        )

    @cached_property
    def counts(self) -> Array:
        return tally(self.design.classes, self.ranks, (len(self.labels), len(self.distinct)))

    def regrouped(self, codes: Array, labels: list[Any]) -> "Sample":
        """With each class code replaced by its entry in ``codes``."""
        return replace(self, labels=labels, design=Design(codes[self.design.classes], self.design.clusters))

    def in_order(self, positions: Sequence[int]) -> "Sample":
        if list(positions) == sorted(positions):
            return self
        return self.regrouped(np.argsort(positions), [self.labels[position] for position in positions])

    def where(self, kept: Array) -> "Sample":
        """Some of the subjects. Classes, clusters and values that they lack are forgotten."""
        if kept.all():
            return self
        classes, held = _recoded(self.design.classes[kept])
        ranks, seen = _recoded(self.ranks[kept])
        clusters, visited = None, np.arange(0)
        if self.design.clusters is not None:
            clusters, visited = _recoded(self.design.clusters[kept])
        return replace(
            self,
            labels=[self.labels[position] for position in held],
            design=Design(classes, clusters),
            distinct=self.distinct[seen],
            ranks=ranks,
            cluster_labels=self.cluster_labels[visited],
        )

    def cut_points(self) -> Array:
        """The thresholds that leave the 0, 1, 2, ... lowest distinct values at or below them."""
        # Nothing lies below −inf, so a marker that reaches it has no number for the first cut.
        return np.append(np.nan if self.distinct[0] == -np.inf else -np.inf, self.distinct)

    def why_no_se(self) -> str | None:
        return self.design.lone_class_note(self.labels)

    def facts(self) -> list[tuple[str, str]]:
        return self.design.describe(self.labels)


def read_marker(
    classes: Any, marker: Any, clusters: Any, missing: str, notes: Notes, n_classes: int | None = None
) -> Sample:
    arrays = clean_arrays(classes, {"marker": marker}, clusters, missing=missing, notes=notes)
    return single_columns(arrays, n_classes)[0]


def single_columns(arrays: Arrays, n_classes: int | None = None) -> list[Sample]:
    """A sample for each argument, which must be one column."""
    require_classes(arrays, n_classes)
    for name, table in arrays.values.items():
        require_one_column(table, name)
    return [Sample.of(arrays, table.columns[0], table.to_numpy()[:, 0]) for table in arrays.values.values()]


def require_classes(arrays: Arrays, wanted: int | None = None) -> None:
    found = len(arrays.labels)
    if found == wanted or (wanted is None and 2 <= found <= MOST_CLASSES):
        return
    if found > MOST_CLASSES:
        remedy = "The classes come first and the marker second; if they do, merge or leave out classes."
    elif found == 1:
        remedy = "Check the filter that produced the data."
    else:
        remedy = "Select the classes to compare, or use hum, which takes any number."
    raise InputError(
        f"This needs {wanted or f'2 to {MOST_CLASSES}'} classes, but {arrays.class_name!r} has "
        f"{count(found, 'class', 'classes')} ({listing(arrays.labels)}). {remedy}"
    )


def require_unique_names(markers: pd.DataFrame) -> None:
    if not markers.columns.is_unique:
        repeated = markers.columns[markers.columns.duplicated()].unique()
        raise InputError(f"More than one marker is called {listing(repeated)}. Rename or drop one.")


def _recoded(codes: Array) -> tuple[Array, Array]:
    used = np.bincount(codes) > 0
    return (np.cumsum(used) - 1)[codes], np.flatnonzero(used)
