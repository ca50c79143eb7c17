"""Class, cluster and category labels as integer codes."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.messages import Message, Option
from clusroc.wording import label_text, listing, plain, suggestion

_DECIMAL = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]+)?|\.[0-9]+)")


def encode(values: pd.Series) -> tuple[Array, list[Any]]:
    """Codes from 0 and the labels in use: in category order, else sorted, so row order cannot matter."""
    try:
        codes, uniques = pd.factorize(values)
    except TypeError as error:
        raise InputError(f"{values.name!r} must hold labels, such as text or numbers: {error}.") from error
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":  # may have 100,000s of labels
        numbers, ranks = np.unique(uniques.to_numpy(), return_inverse=True)
        return ranks[codes], numbers.tolist()
    labels = [plain(label) for label in uniques.tolist()]
    if isinstance(values.dtype, pd.CategoricalDtype):
        order = np.argsort(values.cat.categories.get_indexer(uniques)).tolist()
    else:
        order = _sorted_positions(labels)
    return np.argsort(order)[codes], [labels[position] for position in order]


def _sorted_positions(labels: list[Any]) -> list[int]:
    try:
        return sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:  # text among numbers
        return sorted(range(len(labels)), key=lambda position: repr(labels[position]))


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """The distinct rows, and each row's position among them. Hashing is quicker than `numpy.unique` here."""
    position = np.zeros(len(matrix), dtype=np.int64)
    for column in matrix.T:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            position = pd.factorize(position * len(values) + codes)[0]
    examples = np.empty(position.max() + 1, dtype=int)
    examples[position] = np.arange(len(matrix))
    return np.ascontiguousarray(matrix[examples]), position


def effective_count(sizes: Array) -> float:
    """Kish's effective number, (sum w)^2 / sum w^2: how many equal groups would be as even as these."""
    return float(np.sum(sizes) ** 2 / np.sum(np.square(sizes, dtype=float)))


def find_level(wanted: Any, levels: Sequence[Any]) -> int | None:
    """Position of a factor's level. 3 and '3' match, as R and command lines do not tell them apart."""
    wanted = plain(wanted)
    if wanted in levels:
        return levels.index(wanted)
    texts = [label_text(level) for level in levels]
    return texts.index(label_text(wanted)) if label_text(wanted) in texts else None


def find_label(wanted: Any, labels: Sequence[Any]) -> int | None:
    """Position of a class or a grade: as `find_level`, but '3.0' matches 3 too if no other label does."""
    position = find_level(wanted, labels)
    number = _as_decimal(label_text(wanted))
    if position is not None or number is None:
        return position
    equal = [code for code, label in enumerate(labels) if _as_decimal(label_text(label)) == number]
    return equal[0] if len(equal) == 1 else None


def _as_decimal(text: str) -> Decimal | None:
    """None for a word, and for a code with leading zeros: '01' need not be the same as '1'."""
    return Decimal(text) if _DECIMAL.fullmatch(text) else None


def require_label(
    wanted: Any, labels: Sequence[Any], asked: str, column: Any = None, named: Sequence[Any] = ()
) -> int:
    """Position of a class among those of ``column``. ``asked`` begins the error, as in "good names".

    A class that the user has ``named`` already is not suggested.
    """
    position = find_label(wanted, labels)
    if position is None:
        classes = "the classes" if column is None else f"the classes in {column!r}"
        hint = suggestion(wanted, [label for label in labels if label not in named])
        raise InputError(asked, f" {plain(wanted)!r}, but {classes} are {listing(labels)}.{hint}")
    return position


def order_positions(order: Iterable[Any], labels: Sequence[Any], column: str) -> list[int]:
    """Where each class of a user's ``order`` stands in ``labels``; it must name each class once."""
    if isinstance(order, str | set | frozenset) or not isinstance(order, Iterable):
        raise InputError(
            Option("order"), f" must be a list of the classes from lowest to highest: {listing(labels)}."
        )
    given = list(order)
    asked = Message(Option("order"), " names")
    positions = [require_label(wanted, labels, asked, column, given) for wanted in given]
    if sorted(positions) != list(range(len(labels))):
        remedy = Message(" To leave a class out, name it in ", Option("drop_classes"), ".")
        raise InputError(
            Option("order"),
            f" must name each class in {column!r} once ({listing(labels)}), but it is {listing(given)}.",
            remedy if len(set(positions)) < len(labels) else "",
        )
    return positions


def order_text(labels: Iterable[Any]) -> str:
    """'healthy < early < late'."""
    return " < ".join(label_text(label) for label in labels)
