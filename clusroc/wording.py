"""Small phrases for messages."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it holds."""
    return value.item() if isinstance(value, np.generic) else value


def label_text(label: Any) -> str:
    """A label as a person writes it: 2.0 is '2'."""
    label = plain(label)
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 row', '1,200 rows'."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def in_words(number: int) -> str:
    """A small number as a word."""
    words = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight")
    return words[number] if number < len(words) else f"{number:,}"


def capitalised(text: str) -> str:
    """With a capital first letter, and the others left as they are."""
    return text[:1].upper() + text[1:]


def joined(items: Sequence[str]) -> str:
    """'a, b and c'."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def listing(values: Collection[Any], most: int = 8, *, quote: bool = True) -> str:
    """The first few values, and how many more there are."""
    shown = ", ".join(repr(plain(value)) if quote else str(value) for value in islice(values, most))
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def rows(labels: Collection[Any]) -> str:
    """'row 17', 'rows 17, 40, 112'."""
    distinct = dict.fromkeys(labels)  # the subjects of one row of a table of counts share its label
    noun = "row" if len(distinct) == 1 else "rows"
    return f"{noun} {listing(distinct, 5)}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """' Did you mean ...?' if a known name is close, else nothing."""
    by_folded = {str(option).casefold(): plain(option) for option in known}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def unused_name(name: str, taken: Collection[Any]) -> str:
    """The name, with as many underscores after it as make it new."""
    while name in taken:
        name += "_"
    return name
