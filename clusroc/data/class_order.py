"""The classes of a model's study: how many there may be, their order, and whether each is large enough."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.data.selection import merge_advice
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.messages import Message, Option, Term
from clusroc.variables.labels import order_positions, order_text
from clusroc.wording import count, in_words, label_text, listing, rows

# With fewer rows to spare a class's SD is too uncertain for the intervals to hold.
_FEW_SPARE_ROWS = 8


def check_classes(study: Study, *, order_given: bool) -> None:
    if not 2 <= study.n_classes <= MAX_CLASSES:
        remedy = "merge classes with " if study.n_classes > 1 else "the filter that produced the data."
        raise InputError(
            f"The model needs 2 to {MAX_CLASSES} classes, but {_inventory(study)} Check the labels' "
            f"spelling, or {remedy}",
            Message(Option("order", ...), ".") if study.n_classes > 1 else "",
        )
    spellings = defaultdict(list)
    for label in study.class_labels:
        spellings["".join(label_text(label).casefold().split())].append(label)
    # Three classes were taken as they are before any other number was.
    if (
        not order_given
        and study.n_classes != 3
        and (alike := [own for own in spellings.values() if len(own) > 1])
    ):
        raise InputError(
            f"{_inventory(study)} {listing(alike[0])} differ only in spelling, and spelled alike would "
            f"leave exactly {in_words(len(spellings))} classes. Spell them the same, or "
            "merge them or keep them apart with ",
            Option("order", ...),
            ".",
        )


def _inventory(study: Study) -> str:
    rarest = int(study.class_sizes.argmin())
    where = f"; {study.class_labels[rarest]!r} is in {rows(study.index[study.classes == rarest])}"
    return (
        f"{study.class_column!r} has {study.n_classes:,} in the rows used: "
        f"{listing(study.class_labels)}{where * (study.n_classes > 3)}."
    )


def class_means(study: Study, markers: Array) -> Array:
    """(..., n) to (..., K)."""
    members = [study.classes == i for i in range(study.n_classes)]
    return np.stack(
        [
            np.average(
                markers[..., own], axis=-1, weights=None if study.weights is None else study.weights[own]
            )
            for own in members
        ],
        axis=-1,
    )


def settled_order(study: Study, order: Sequence[Any] | None, sign: int, notes: Notes) -> list[int]:
    """The positions of the classes: as given, or by the marker's mean. A conflict gives a warning."""
    labels, means, name = study.class_labels, sign * class_means(study, study.marker), Term(study.marker_name)
    by_mean = np.argsort(means, kind="stable").tolist()
    ranked, other_way = (
        order_text(labels[position] for position in by_mean),
        Option("direction", "lower" if sign > 0 else "higher"),
    )
    if order is None:
        if study.labels_ranked and by_mean != sorted(by_mean):
            turned = (
                Message(", and ", other_way, " to keep theirs") if by_mean[::-1] == sorted(by_mean) else ""
            )
            notes.warn(
                f"{study.class_column!r} is ordered {order_text(labels)}, but the classes were ranked by "
                "the mean of ",
                name,
                f": {ranked}. Pass ",
                Option("order", ...),
                " to choose",
                turned,
                ".",
            )
        return by_mean
    positions = order_positions(order, labels, study.class_column)
    if (np.diff(means[positions]) <= 0).any():
        notes.warn(
            f"The given order {order_text(labels[position] for position in positions)} is kept, but the "
            "means of ",
            name,
            f" run {ranked}{'' if sign > 0 else ', from high to low'}. ",
            *(
                [
                    "If the marker ",
                    "falls" if sign > 0 else "rises",
                    " along the classes, pass ",
                    other_way,
                    ".",
                ]
                if positions == by_mean[::-1]
                else ["The marker may not tell some of these classes apart."]
            ),
        )
    return positions


def check_class_sizes(study: Study, width: int, least_spare: int, notes: Notes | None = None) -> None:
    """Each class needs rows beyond its ``width`` coefficients. With ``notes``, warn if it has few."""
    position = int(study.class_sizes.argmin())
    label, size = study.class_labels[position], int(study.class_sizes[position])
    if size >= width + (least_spare if notes is None else _FEW_SPARE_ROWS):
        return
    remedy = Message("Use fewer covariates, or add data" if width > 1 else "Add data")
    if study.n_classes > 2:
        beside = [other for other in (position - 1, position + 1) if 0 <= other < study.n_classes]
        neighbour = min(beside, key=study.class_sizes.__getitem__)
        remedy = Message(remedy, "; or ", merge_advice(study.class_labels, position, neighbour))
    if size < width + least_spare:
        raise InputError(
            f"Class {label!r} of {study.class_column!r} has too few rows: {size}, where "
            f"{count(width, 'coefficient')} and a variance need at least {width + least_spare}. ",
            remedy,
            f". {_inventory(study)} Check the labels' spelling too." if study.n_classes > 3 else ".",
        )
    if notes is not None:
        notes.warn(f"Class {label!r} has only {size} rows, so intervals may be too narrow. ", remedy, ".")
