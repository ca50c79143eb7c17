"""An ``order`` that merges classes: ``["none", ["mild", "severe"]]``, or a dict from new labels to old."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.data.labels import find_label, order_positions
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Option
from clusroc.wording import label_text, listing


def merged_order(order: Any) -> Any:
    """The order in the labels that `merge_classes` gives."""
    if isinstance(order, list | tuple):
        return [_joined(entry) if isinstance(entry, list) else entry for entry in order]
    return order  # a dict's keys are its labels


def merge_classes(study: Study, order: Any, notes: Notes) -> Study:
    """With the classes that ``order`` merges as one, which a note says. Any other order changes nothing."""
    groups = _groups(order, study)
    if groups is None:
        return study
    labels = list(merged_order(order))
    if not all(groups) or len(set(map(label_text, labels))) < len(labels):
        raise InputError(
            Option("order"), f" must give each class a name of its own and members, not {order!r}."
        )
    members = [member for group in groups for member in group]
    positions = order_positions(members, study.class_labels, str(study.class_column))
    codes = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    for label, group in zip(labels, groups, strict=True):
        if len(group) > 1:
            notes.add(f"The classes {listing(group)} were merged into {label!r}.")
    return study.regrouped(codes[np.argsort(positions)], labels)


def _groups(order: Any, study: Study) -> list[list[Any]] | None:
    if isinstance(order, Mapping):
        named = {find_label(label, study.class_labels) for label in order}
        if named == set(range(study.n_classes)):  # its keys are an order of the classes as they are
            return None
        return [list(old) if isinstance(old, list | tuple | set) else [old] for old in order.values()]
    if isinstance(order, list | tuple) and any(isinstance(entry, list) for entry in order):
        return [entry if isinstance(entry, list) else [entry] for entry in order]
    return None


def _joined(labels: list[Any]) -> Any:
    return labels[0] if len(labels) == 1 else "+".join(map(label_text, labels))
