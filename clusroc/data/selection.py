"""Which rows and columns of a table are in use: classes merged or left out, and the independent unit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.missing_codes import warn_of_codes
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.variables.checks import complete_rows, require_columns
from clusroc.variables.labels import encode, find_label, order_positions
from clusroc.wording import count, label_text, listing, plain, suggestion


@dataclass(frozen=True, eq=False)
class SelectedRows:
    """``frame`` has the complete rows, with merged classes under their new labels."""

    frame: pd.DataFrame
    kept: Array  # which rows of the table these are
    classes: Any
    clusters: Any
    weights: Any
    order: list[Any] | None  # of the classes in ``frame``
    n_dropped: int  # for missing values
    remarks: tuple[str, ...]  # what every result must state
    merged: Mapping[Any, Any] = field(default_factory=dict)  # each old label's new one, if any differ

    def study(self) -> Study:
        clusters, weights = (
            None if name is None else self.frame[name] for name in (self.clusters, self.weights)
        )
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
    notes: Notes,
) -> SelectedRows:
    remarks = Notes()
    clusters = independent_unit(data, clusters, remarks)
    names = [*variables, classes, *(name for name in (clusters, sample_weights) if name is not None)]
    require_columns(data, names)
    frame = data[list(dict.fromkeys(names))]
    kept = _wanted_classes(frame[classes], drop_classes, remarks)
    frame = frame if kept.all() else frame[kept]
    kept[kept] = complete = complete_rows(frame, missing, notes)
    if not complete.all():
        _warn_of_lost_classes(frame[classes], complete, notes)
        frame = frame[complete]
    warn_of_codes(
        frame[[name for name in frame if name != sample_weights]],
        [classes, *[clusters] * (clusters is not None)],
        notes,
    )
    renamed = {}
    if order is not None:
        merged, order = merged_labels(frame[classes], order, remarks)
        if merged is not None:
            first = ~frame[classes].duplicated().to_numpy()
            renamed = dict(zip(frame[classes][first].tolist(), merged[first], strict=True))
            frame = frame.copy()
            frame[classes] = merged
    for remark in remarks:
        notes.add(remark)
    return SelectedRows(
        frame, kept, classes, clusters, sample_weights, order, int((~complete).sum()), tuple(remarks), renamed
    )


def independent_unit(data: pd.DataFrame, clusters: Any, remarks: Notes) -> Any:
    if not isinstance(clusters, list):
        return clusters
    if not clusters:
        raise InputError(Option("clusters"), " is an empty list. Name a column, or leave it out.")
    require_columns(data, clusters)
    outer, *inner = clusters
    for name in inner:
        n_pairs, n_inner = len(data[[outer, name]].dropna().drop_duplicates()), data[name].nunique()
        if n_inner < n_pairs == data[outer].nunique():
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


def _wanted_classes(column: pd.Series, drop_classes: Any, remarks: Notes) -> Array:
    kept = np.ones(len(column), dtype=bool)
    if drop_classes is None:
        return kept
    labels = encode(column.dropna())[1]
    for name in drop_classes if pd.api.types.is_list_like(drop_classes) else [drop_classes]:
        if (position := find_label(name, labels)) is None:
            raise InputError(
                Option("drop_classes"),
                f" names {plain(name)!r}, but the classes in {column.name!r} are "
                f"{listing(labels)}.{suggestion(name, labels)}",
            )
        own = column.isin([labels[position]]).to_numpy()
        kept &= ~own
        remarks.add(f"Class {labels[position]!r} ({count(int(own.sum()), 'row')}) was left out.")
    if not kept.any():
        raise InputError(Option("drop_classes"), " leaves no class. Keep at least two.")
    return kept


def _warn_of_lost_classes(column: pd.Series, complete: Array, notes: Notes) -> None:
    remaining = encode(column[complete])[1]
    if lost := [label for label in encode(column[~complete].dropna())[1] if label not in remaining]:
        notes.warn(
            f"Every row of class {listing(lost)} lacks a value, so the results are about the other classes."
        )


def merged_labels(column: pd.Series, order: Any, remarks: Notes) -> tuple[Array | None, list[Any]]:
    """Each row's new label if there are any, and the labels in order."""
    codes, labels = encode(column)
    if isinstance(order, str | set | frozenset) or not isinstance(order, Iterable):
        order_positions(order, labels, column.name)
    groups = list(order.values() if isinstance(order, Mapping) else order)
    members = [list(group) if _is_group(group, labels) else [group] for group in groups]
    if not all(members):
        raise InputError(Option("order"), " has an empty group of classes. Name a class in it, or remove it.")
    positions = iter(order_positions([name for group in members for name in group], labels, column.name))
    members = [[labels[next(positions)] for _ in group] for group in members]
    joined = [group[0] if len(group) == 1 else "+".join(map(label_text, group)) for group in members]
    names = list(order) if isinstance(order, Mapping) else joined
    if len(set(map(label_text, names))) < len(names):
        raise InputError(
            Option("order"), f" gives two classes the same label ({listing(names)}). Name them in a dict."
        )
    if members == [[name] for name in names]:
        return None, names
    new_label = {label: name for name, group in zip(names, members, strict=True) for label in group}
    for name, group in zip(names, members, strict=True):
        if group != [name]:
            remarks.add(
                f"Class {plain(name)!r} {'merges' if len(group) > 1 else 'stands for'} {listing(group)}."
            )
    return np.fromiter(map(new_label.get, labels), dtype=object)[codes], names


def _is_group(item: Any, labels: Sequence[Any]) -> bool:
    return pd.api.types.is_list_like(item) and not (isinstance(item, tuple) and item in labels)


def merge_advice(labels: Sequence[Any], position: int, neighbour: int) -> Message:
    """How to be rid of one of the classes, which are in order."""
    low, high = sorted((position, neighbour))
    order = [*labels[:low], [labels[low], labels[high]], *labels[high + 1 :]]
    return Message(
        "merge it with its neighbour, as in ",
        Option("order", order),
        ", or leave it out with ",
        Option("drop_classes", [labels[position]]),
    )
