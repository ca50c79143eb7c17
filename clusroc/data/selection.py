"""Which rows and columns of a table are in use, and which column holds the independent unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.merging import read_merges
from clusroc.data.missing_codes import warn_of_codes
from clusroc.data.oddities import warn_of_odd_table
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.variables.checks import complete_rows, require_columns
from clusroc.variables.labels import encode, require_label
from clusroc.wording import count, listing


@dataclass(frozen=True, eq=False)
class SelectedRows:
    """The rows of a table that are analysed, and what became of the others."""

    frame: pd.DataFrame  # the complete rows, with merged classes under their new labels
    kept: Array  # a mask of the table's rows
    classes: Any  # this and the next two name columns of the frame
    clusters: Any
    weights: Any
    order: list[Any] | None  # of the classes in the frame
    n_dropped: int  # rows that lack a value
    missing_by_column: Mapping[Any, int]  # how many of those lack each column
    dropped_classes: Mapping[Any, int]  # the rows of each class that the user left out
    merged: Mapping[Any, Any]  # each old label's new one, if any differ
    remarks: tuple[str, ...]  # what every result must state

    def study(self) -> Study:
        clusters = None if self.clusters is None else self.frame[self.clusters]
        weights = None if self.weights is None else self.frame[self.weights]
        return Study.of(self.frame[self.classes], clusters, weights)


def select_rows(
    data: pd.DataFrame,
    variables: Sequence[str],
    *,
    classes: Any,
    clusters: Any = None,
    sample_weights: Any = None,
    order: Any = None,
    drop_classes: Any = None,
    missing: str = "drop",
    markers: Sequence[str] = (),
    notes: Notes,
) -> SelectedRows:
    """Leave out unwanted classes, then incomplete rows, and then merge classes as ``order`` asks.

    ``variables`` are the columns of markers and covariates, and ``markers`` says which are the former.
    """
    remarks = Notes()
    clusters = independent_unit(data, clusters, remarks)
    groups = [classes] if clusters is None else [classes, clusters]
    names = [*variables, *groups] if sample_weights is None else [*variables, *groups, sample_weights]
    require_columns(data, names)
    frame = data[list(dict.fromkeys(names))]

    kept, dropped_classes = _wanted_classes(frame[classes], drop_classes, remarks)
    if dropped_classes:
        frame = frame[kept]
    complete = complete_rows(frame, missing, notes)
    kept[kept] = complete
    missing_by_column = {}
    if not complete.all():
        missing_by_column = {name: int(number) for name, number in frame.isna().sum().items() if number}
        _warn_of_lost_classes(frame[classes], complete, notes)
        frame = frame[complete]
    warn_of_codes(frame[[name for name in frame if name != sample_weights]], groups, notes)
    warn_of_odd_table(data, names, markers, notes)

    merged: dict[Any, Any] = {}
    if order is not None:
        codes, labels = encode(frame[classes])
        merged, order = read_merges(order, labels, classes, remarks)
        if merged:
            frame = frame.copy()
            frame[classes] = np.fromiter(map(merged.get, labels), dtype=object)[codes]
    notes.replay(remarks)
    return SelectedRows(
        frame=frame,
        kept=kept,
        classes=classes,
        clusters=clusters,
        weights=sample_weights,
        order=order,
        n_dropped=int((~complete).sum()),
        missing_by_column=missing_by_column,
        dropped_classes=dropped_classes,
        merged=merged,
        remarks=tuple(remarks),
    )


def independent_unit(data: pd.DataFrame, clusters: Any, remarks: Notes) -> Any:
    """The column of the clusters: of a list of nested ones, the outermost."""
    if not isinstance(clusters, list):
        return clusters
    if not clusters:
        raise InputError(Option("clusters"), " is an empty list. Name a column, or leave it out.")
    require_columns(data, clusters)
    outer, *inner = clusters
    for name in inner:
        n_outer = data[outer].nunique()
        n_pairs = len(data[[outer, name]].dropna().drop_duplicates())
        if n_pairs == n_outer and data[name].nunique() < n_outer:
            raise InputError(
                f"Each {outer!r} lies within one {name!r}, so {name!r} is the outer cluster. List it first "
                "in ",
                Option("clusters"),
                ".",
            )
    if inner:
        remarks.add(
            f"The clusters are nested ({' > '.join(map(str, clusters))}). The outermost, {outer!r}, is the "
            "independent unit, which allows for any dependence inside it. If instead each combination is an "
            f"independent cluster, whose ids restart in every {outer!r}, join the columns into one and name "
            "that."
        )
    return outer


def _wanted_classes(column: pd.Series, drop_classes: Any, remarks: Notes) -> tuple[Array, dict[Any, int]]:
    """A mask of the rows to keep, and the size of each class that is left out."""
    kept = np.ones(len(column), dtype=bool)
    sizes: dict[Any, int] = {}
    if drop_classes is None:
        return kept, sizes
    _, labels = encode(column.dropna())
    for name in drop_classes if pd.api.types.is_list_like(drop_classes) else [drop_classes]:
        label = labels[require_label(name, labels, Message(Option("drop_classes"), " names"), column.name)]
        in_class = column.isin([label]).to_numpy()
        kept &= ~in_class
        sizes[label] = int(in_class.sum())
        remarks.add(f"Class {label!r} ({count(sizes[label], 'row')}) was left out.")
    if not kept.any():
        raise InputError(Option("drop_classes"), " leaves no class. Keep at least two.")
    return kept, sizes


def _warn_of_lost_classes(column: pd.Series, complete: Array, notes: Notes) -> None:
    _, remaining = encode(column[complete])
    _, incomplete = encode(column[~complete].dropna())
    lost = [label for label in incomplete if label not in remaining]
    if lost:
        notes.warn(
            f"Every row of class {listing(lost)} lacks a value, so the results are about the other classes."
        )
