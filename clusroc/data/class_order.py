"""The classes of a model's study: how many there may be, their order, and whether each is large enough.

The marker's *sign* is 1 if it rises along the order of the classes, and -1 if it falls.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.merging import merge_advice
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.limits import MAX_CLASSES
from clusroc.messages import Message, Option, Term
from clusroc.variables.disease import means_healthy
from clusroc.variables.labels import order_positions, order_text
from clusroc.wording import count, in_words, label_text, listing, rows

# With fewer rows to spare a class's SD is too uncertain for the intervals to hold.
_FEW_SPARE_ROWS = 8


class TooFewRowsError(InputError):
    """A class has too few rows for a model. Its accuracy can still be counted."""


class Orientation(NamedTuple):
    """The class codes from first to last, and the marker's sign along them."""

    positions: list[int]
    sign: int


def check_classes(study: Study, *, order_given: bool) -> None:
    """Refuse too few classes, too many, and labels that differ only in case or spaces."""
    if study.n_classes < 2 or study.n_classes > MAX_CLASSES:
        remedy: str = "the filter that produced the data"
        if study.n_classes > 1:
            remedy = Message("merge classes with ", Option("order", ...))
        raise InputError(
            f"The model needs 2 to {MAX_CLASSES} classes, but {_inventory(study)} Check the labels' "
            "spelling, or ",
            remedy,
            ".",
        )
    # The first release took any three classes as they were, and must go on doing so.
    if order_given or study.n_classes == 3:
        return
    spellings = defaultdict(list)
    for label in study.class_labels:
        spellings["".join(label_text(label).casefold().split())].append(label)
    for alike in spellings.values():
        if len(alike) > 1:
            raise InputError(
                f"{_inventory(study)} {listing(alike)} differ only in spelling, and spelled alike would "
                f"leave exactly {in_words(len(spellings))} classes. Spell them the same, or "
                "merge them or keep them apart with ",
                Option("order", ...),
                ".",
            )


def _inventory(study: Study) -> str:
    """A sentence that lists the classes. Of many, the rarest is the likeliest to be a slip in typing."""
    text = f"{study.class_column!r} has {study.n_classes:,} in the rows used: {listing(study.class_labels)}"
    if study.n_classes <= 3:
        return f"{text}."
    rarest = int(study.class_sizes.argmin())
    return f"{text}; {study.class_labels[rarest]!r} is in {rows(study.index[study.classes == rarest])}."


def check_class_sizes(study: Study, width: int, least_spare: int, notes: Notes | None = None) -> None:
    """Each class needs ``least_spare`` rows beyond its ``width`` coefficients. ``notes`` hear of few."""
    smallest = int(study.class_sizes.argmin())
    label = study.class_labels[smallest]
    size = int(study.class_sizes[smallest])
    remedy = Message("Use fewer covariates, or add data" if width > 1 else "Add data")
    if study.n_classes > 2:
        neighbours = [code for code in (smallest - 1, smallest + 1) if 0 <= code < study.n_classes]
        neighbour = min(neighbours, key=lambda code: study.class_sizes[code])
        remedy = Message(remedy, "; or ", merge_advice(study.class_labels, smallest, neighbour))
    if size < width + least_spare:
        raise TooFewRowsError(
            f"Class {label!r} of {study.class_column!r} has too few rows: {size}, where "
            f"{count(width, 'coefficient')} and a variance need at least {width + least_spare}. ",
            remedy,
            f". {_inventory(study)} Check the labels' spelling too." if study.n_classes > 3 else ".",
        )
    if notes is not None and size < width + _FEW_SPARE_ROWS:
        notes.warn(f"Class {label!r} has only {size} rows, so intervals may be too narrow. ", remedy, ".")


def class_means(study: Study, markers: Array) -> Array:
    """Each class's mean, under any sampling weights: markers (..., n) give (..., K)."""
    means = []
    for code in range(study.n_classes):
        in_class = study.classes == code
        weights = None if study.weights is None else study.weights[in_class]
        means.append(np.average(markers[..., in_class], axis=-1, weights=weights))
    return np.stack(means, axis=-1)


def mean_ranks(study: Study) -> Array:
    """Each class's mean midrank. Of two classes, the second has the higher exactly if its AUC exceeds 1/2."""
    if study.weights is None:
        return class_means(study, pd.Series(study.marker).rank().to_numpy())
    totals = study.counts.sum(axis=0)
    midranks = np.cumsum(totals) - totals / 2
    return class_means(study, midranks[study.ranks])


def sign_of_trend(levels: Array) -> int:
    """The sign of the linear contrast sum_k (k - mean k) levels_k over classes in order; 1 if it is 0."""
    contrast = np.arange(len(levels)) - (len(levels) - 1) / 2
    return -1 if contrast @ levels < 0 else 1


def orient(
    study: Study, order: Sequence[Any] | None, sign: int | None, notes: Notes, *, by_ranks: bool
) -> Orientation:
    """Settle the order of the classes and the marker's sign, and say what the data chose.

    ========  =====================  ====================  ==============================
    order     labels                 the order is          the sign is
    ========  =====================  ====================  ==============================
    given     any                    the given one         ``sign``, or if None the data's
    None      say who is diseased    healthy, diseased     the data's
    None      do not say             by the marker         ``sign``, or if None usually 1
    ========  =====================  ====================  ==============================

    The data speak through the classes' means, or with ``by_ranks`` through their mean ranks.
    """
    levels = mean_ranks(study) if by_ranks else class_means(study, study.marker)
    name = Term(f"rank({study.marker_name})" if by_ranks else study.marker_name)
    if order is not None:
        positions = order_positions(order, study.class_labels, study.class_column)
        if sign is None:
            sign = sign_of_trend(mean_ranks(study)[positions])
            notes.add(direction_remark(study.in_order(positions), sign))
            if study.n_classes == 2:  # means against the ranks are no reason to doubt two classes' order
                return Orientation(positions, sign)
        _warn_if_against_order(study, Orientation(positions, sign), levels, name, notes)
        return Orientation(positions, sign)
    if study.diseased_class is not None:
        positions = [1 - study.diseased_class, study.diseased_class]
        observed = sign_of_trend((mean_ranks(study) if sign is None else levels)[positions])
        remark = direction_remark(study.in_order(positions), observed)
        if sign == -1 and observed == 1:  # "lower" is no default, so the user meant it
            notes.warn(remark, " So ", Option("direction", "lower"), " was not followed.")
        elif sign != observed:
            notes.add(remark)
        return Orientation(positions, observed)
    if sign is None:
        sign = -1 if _labels_run_downwards(study, np.argsort(levels, kind="stable").tolist()) else 1
        if sign < 0:
            notes.add(direction_remark(study.in_order(_ranked(levels, sign)), sign))
    orientation = Orientation(_ranked(levels, sign), sign)
    _warn_of_chosen_order(study, orientation, name, notes)
    return orientation


def direction_remark(study: Study, sign: int) -> Message:
    """That the data chose the marker's direction, for a study whose classes are in order."""
    labels = study.class_labels
    if study.n_classes == 2:
        way = f" is {'higher' if sign > 0 else 'lower'} in {labels[1]!r}, the diseased class"
    else:
        way = f" {'rises' if sign > 0 else 'falls'} along {order_text(labels)}"
    return Message(
        "The data chose the direction: ",
        Term(study.marker_name),
        f"{way}. If you knew that beforehand, pass ",
        Option("order", list(labels)),
        " and ",
        Option("direction", "higher" if sign > 0 else "lower"),
        ".",
    )


def _ranked(levels: Array, sign: int) -> list[int]:
    return list(np.argsort(sign * levels, kind="stable").tolist())


def _opposite(sign: int) -> Option:
    return Option("direction", "lower" if sign > 0 else "higher")


def _labels_run_downwards(study: Study, positions: list[int]) -> bool:
    """Whether the labels of three or more classes suggest that this order has the healthy last."""
    if study.n_classes == 2:
        return False
    if study.labels_ranked:
        return positions == sorted(positions, reverse=True)
    first, *_, last = (study.class_labels[code] for code in positions)
    return means_healthy(last) and not means_healthy(first)


def _warn_of_chosen_order(study: Study, orientation: Orientation, name: Term, notes: Notes) -> None:
    """Of an order that the marker chose: where it goes against the labels, or decides who is diseased."""
    positions, sign = orientation
    labels = [study.class_labels[code] for code in positions]
    if study.labels_ranked and positions != sorted(positions):
        diseased = f", so {labels[1]!r} counts as diseased" if study.n_classes == 2 else ""
        is_reversed = positions == sorted(positions, reverse=True)
        notes.warn(
            f"{study.class_column!r} is ordered {order_text(study.class_labels)}, but the classes were "
            "ranked by the mean of ",
            name,
            f": {order_text(labels)}{diseased}. Pass ",
            Option("order", ...),
            " to choose",
            Message(", and ", _opposite(sign), " to keep theirs") if is_reversed else "",
            ".",
        )
    elif study.n_classes == 2:
        notes.warn(
            f"The labels do not say which class is diseased. {labels[1]!r} was taken to be, as ",
            name,
            f" is {'higher' if sign > 0 else 'lower'} in it. If that is right, pass ",
            Option("order", labels),
            ". If not, sensitivity and specificity are swapped: pass ",
            Option("order", labels[::-1]),
            " and ",
            _opposite(sign),
            ".",
        )
    elif _labels_run_downwards(study, positions):
        notes.warn(
            "The classes were ranked by the mean of ",
            name,
            f", which makes {labels[-1]!r} the last, most diseased one. If it is not, pass ",
            Option("order", labels[::-1]),
            " and ",
            _opposite(sign),
            ".",
        )


def _warn_if_against_order(
    study: Study, orientation: Orientation, levels: Array, name: Term, notes: Notes
) -> None:
    """Warn if the classes' ``levels`` (K,) of the marker do not run in the given order and direction."""
    positions, sign = orientation
    if (np.diff(sign * levels[positions]) > 0).all():
        return
    by_level = _ranked(levels, sign)
    advice: str = "The marker may not tell some of these classes apart."
    if positions == by_level[::-1]:
        way = "falls" if sign > 0 else "rises"
        advice = Message(f"If the marker {way} along the classes, pass ", _opposite(sign), ".")
    given = order_text(study.class_labels[code] for code in positions)
    observed = order_text(study.class_labels[code] for code in by_level)
    notes.warn(
        f"The given order {given} is kept, but the means of ",
        name,
        f" run {observed}{'' if sign > 0 else ', from high to low'}. ",
        advice,
    )
