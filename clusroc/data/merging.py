"""An ``order`` that merges classes: ``["none", ["mild", "severe"]]``, or a dict from new labels to old."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.selection import merged_labels
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.variables.labels import find_label
from clusroc.wording import label_text


def merged_order(order: Any) -> Any:
    """The order in the labels that `merge_classes` gives."""
    if isinstance(order, list | tuple):
        return [_joined(entry) if isinstance(entry, list) else entry for entry in order]
    return order  # a dict's keys are its labels


def merge_classes(study: Study, order: Any, notes: Notes) -> Study:
    """With the classes that ``order`` merges as one, which a note says. Any other order changes nothing."""
    if not _merges(order, study):
        return study
    new, labels = merged_labels(
        pd.Series(study.class_labels, dtype=object, name=study.class_column), order, notes
    )
    return study if new is None else study.regrouped(np.array([labels.index(label) for label in new]), labels)


def _merges(order: Any, study: Study) -> bool:
    if isinstance(order, Mapping):  # unless its keys are an order of the classes as they are
        return {find_label(label, study.class_labels) for label in order} != set(range(study.n_classes))
    return isinstance(order, list | tuple) and any(isinstance(entry, list) for entry in order)


def _joined(labels: list[Any]) -> Any:
    return labels[0] if len(labels) == 1 else "+".join(map(label_text, labels))
