"""An ``order`` that merges classes: ``["none", ["mild", "severe"]]``, or a dict from new labels to old."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.variables.labels import find_label, order_positions
from clusroc.wording import label_text, listing, plain


def read_merges(
    order: Any, labels: Sequence[Any], column: Any, remarks: Notes
) -> tuple[dict[Any, Any], list[Any]]:
    """Each old label's new one (none if nothing changes), and the new labels in order."""
    groups = _groups_of_labels(order, labels, column)
    new_labels = list(order) if isinstance(order, Mapping) else [_merged_label(group) for group in groups]
    if len(set(map(label_text, new_labels))) < len(new_labels):
        raise InputError(
            Option("order"),
            f" gives two classes the same label ({listing(new_labels)}). Name them in a dict.",
        )
    if groups == [[label] for label in new_labels]:
        return {}, new_labels
    merged = {}
    for new_label, group in zip(new_labels, groups, strict=True):
        merged.update(dict.fromkeys(group, new_label))
        if group != [new_label]:
            verb = "merges" if len(group) > 1 else "stands for"
            remarks.add(f"Class {plain(new_label)!r} {verb} {listing(group)}.")
    return merged, new_labels


def _groups_of_labels(order: Any, labels: Sequence[Any], column: Any) -> list[list[Any]]:
    """Each entry of ``order`` as a list of the data's own labels."""
    if isinstance(order, str | set | frozenset) or not isinstance(order, Iterable):
        order_positions(order, labels, column)  # refuses it
    entries = order.values() if isinstance(order, Mapping) else order
    groups = [list(entry) if _is_group(entry, labels) else [entry] for entry in entries]
    if not all(groups):
        raise InputError(Option("order"), " has an empty group of classes. Name a class in it, or remove it.")
    positions = iter(order_positions([name for group in groups for name in group], labels, column))
    return [[labels[next(positions)] for _ in group] for group in groups]


def _is_group(entry: Any, labels: Sequence[Any]) -> bool:
    is_label = isinstance(entry, tuple) and entry in labels
    return pd.api.types.is_list_like(entry) and not is_label


def _merged_label(group: Sequence[Any]) -> Any:
    """'mild+severe'."""
    return group[0] if len(group) == 1 else "+".join(map(label_text, group))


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


def merged_order(order: Any) -> Any:
    """The order in the labels that `merge_classes` gives."""
    if isinstance(order, list | tuple):
        return [_merged_label(entry) if isinstance(entry, list) else entry for entry in order]
    return order  # a dict's keys are its labels


def merge_classes(study: Study, order: Any, notes: Notes) -> Study:
    """With the classes that ``order`` merges as one, which a note says. Any other order changes nothing."""
    if not _asks_to_merge(order, study):
        return study
    merged, new_labels = read_merges(order, study.class_labels, study.class_column, notes)
    if not merged:
        return study
    new_codes = [new_labels.index(merged[label]) for label in study.class_labels]
    return study.regrouped(np.array(new_codes), new_labels)


def _asks_to_merge(order: Any, study: Study) -> bool:
    if isinstance(order, Mapping):  # unless its keys are an order of the classes as they are
        return {find_label(label, study.class_labels) for label in order} != set(range(study.n_classes))
    return isinstance(order, list | tuple) and any(isinstance(entry, list) for entry in order)
