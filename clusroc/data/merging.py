"""An ``order`` that merges classes: ``["none", ["mild", "severe"]]``, or a dict from new labels to old."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.data.selection import merged_label, read_merges
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.variables.labels import find_label


def merged_order(order: Any) -> Any:
    """The order in the labels that `merge_classes` gives."""
    if isinstance(order, list | tuple):
        return [merged_label(entry) if isinstance(entry, list) else entry for entry in order]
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
