"""Which units two fits have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.wording import label_text


class Pairing(NamedTuple):
    labels: Sequence[Any]  # of the units of either fit
    positions: list[Array]  # where each fit's units stand among them

    @property
    def n_shared(self) -> int:
        return sum(map(len, self.positions)) - len(self.labels)


def pair_units(first: Study, second: Study) -> Pairing:
    if first.clusters is not None and second.clusters is not None:
        return _by_cluster(first, second)
    if first.clusters is None and second.clusters is None and (pairing := _by_row(first, second)):
        return pairing
    both = np.arange(first.n_units + second.n_units)
    return Pairing([*first.unit_labels, *second.unit_labels], np.split(both, [first.n_units]))


def _by_cluster(*studies: Study) -> Pairing:
    """7 and '7' are one cluster."""
    names: list[Any] = [[label_text(label) for label in study.cluster_labels] for study in studies]
    if any(len(set(own)) < len(own) for own in names):
        names = [study.cluster_labels for study in studies]
    position = {name: number for number, name in enumerate(dict.fromkeys([*names[0], *names[1]]))}
    return Pairing(tuple(position), [np.array([position[name] for name in own]) for own in names])


def _by_row(first: Study, second: Study) -> Pairing | None:
    """Rows with the same index label are one subject, unless their classes show that they are not."""
    if first.index.equals(second.index):
        labels, positions = first.index, np.arange(second.n_rows)
    elif first.index.is_unique and second.index.is_unique:
        labels = first.index.append(second.index[~second.index.isin(first.index)])
        positions = labels.get_indexer(second.index)
    else:
        return None
    shared = positions < first.n_rows
    # The fits may order or merge the classes differently, but few pairs of classes then occur.
    pairs = np.unique(first.classes[positions[shared]] * second.n_classes + second.classes[shared])
    if len(pairs) >= first.n_classes + second.n_classes:
        return None
    return Pairing(labels, [np.arange(first.n_rows), positions])
