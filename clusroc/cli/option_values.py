"""The values of options, from the words that were typed. Each function is an argparse ``type``."""

import csv
import math
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from clusroc.wording import listing, suggestion


def items(text: str) -> list[str]:
    """A list with commas between its items. An item that holds a comma stands in double quotes."""
    line = " ".join(text.splitlines())
    cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
    if not cells or "" in cells:
        raise ArgumentTypeError(f"{text!r} has an empty item. Write a list as a,b,c with no spaces")
    return cells


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number. Write one as 2.5, with a decimal point")
    return value


def whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        is_whole = text.strip().isdecimal() and len(text) < 100  # int() refuses thousands of digits
        if not is_whole or not least <= int(text) <= most:
            raise ArgumentTypeError(f"must be a whole number from {least:,} to {most:,}, not {text!r}")
        return int(text)

    return parse


def one_of(choices: tuple[str, ...]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        for choice in choices:
            if choice.casefold() == text.casefold():
                return choice
        raise ArgumentTypeError(
            f"must be one of {listing(choices)}, not {text!r}.{suggestion(text, choices)}"
        )

    return parse


def each(parse: Callable[[str], object]) -> Callable[[str], list[object]]:
    return lambda text: [parse(item) for item in items(text)]


def jobs(text: str) -> int:
    if text == "-1":
        return -1
    if not text.isdecimal() or not 0 < float(text) <= 1024:
        raise ArgumentTypeError(f"must be from 1 to 1,024 processes, or -1 for all cores, not {text!r}")
    return int(text)


def fraction(text: str) -> float:
    """Such as 0.95 or 95%."""
    value = number(text[:-1]) / 100 if text.endswith("%") else number(text)
    if not 0 < value < 1:
        raise ArgumentTypeError(f"must lie between 0 and 1, such as 0.95, not {text!r}")
    return value


def pair(text: str) -> tuple[float, float]:
    numbers = [number(item) for item in items(text)]
    if len(numbers) != 2 or numbers[0] > numbers[1]:
        raise ArgumentTypeError(f"must be two numbers, the lower first, such as 0.5,2, not {text!r}")
    return numbers[0], numbers[1]


def assignment(text: str) -> tuple[str, str]:
    """The name and the text after it. A level may hold the sign itself, as in ``band=>=65``."""
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise ArgumentTypeError(f"must be a name and values, such as age=60,70 or sex=F, not {text!r}")
    return name.strip().strip("`"), value.strip()


def renaming(text: str) -> tuple[str, str]:
    old, _, new = (part.strip() for part in text.partition("="))
    if not old or not new:
        raise ArgumentTypeError(f"must be a column and its new name, such as marker1=PSA, not {text!r}")
    return old, new


def mark(text: str) -> str | dict[str, str]:
    """``age=99`` is for one column. Any other mark, ``<=0.5`` too, is for all."""
    column, equals, value = text.partition("=")
    return {column: value} if equals and any(map(str.isalpha, column)) else text


def direction(text: str) -> tuple[str | None, str]:
    """A marker's name, or None for all markers, and the direction."""
    marker, _, word = text.rpartition("=")
    return marker.strip() or None, one_of(("higher", "lower", "auto"))(word.strip())


def cutoffs(text: str) -> tuple[str | None, list[float | str]]:
    """A marker's name, or None for all markers, and the cut-offs: numbers, or a graded marker's grades."""
    marker, equals, listed = text.partition("=")
    if not equals or not any(map(str.isalpha, marker)):  # the sign is then part of a grade, as in >=10
        return None, list(map(_number_or_grade, items(text)))
    if re.search(r",\s*[^\W\d][^,]*=", listed):  # another name follows
        raise ArgumentTypeError("takes one marker at a time, as in --cutoffs tau=3 --cutoffs nfl=20")
    return marker.strip(), list(map(_number_or_grade, items(listed)))


def _number_or_grade(text: str) -> float | str:
    try:
        return number(text)
    except ArgumentTypeError:
        return text


def class_number(text: str) -> dict[str, float]:
    label, _, value = text.rpartition("=")
    if not label.strip():
        raise ArgumentTypeError(f"must be a class and a number, such as late=0.9, not {text!r}")
    return {label.strip(): number(value)}


def by_class(text: str) -> list[float] | dict[str, float]:
    """A number for each class: in their order, or by name."""
    if "=" not in text:
        return [number(item) for item in items(text)]
    by_name: dict[str, float] = {}
    for item in items(text):
        by_name |= class_number(item)
    return by_name


def weights(text: str) -> str | list[float] | dict[str, float]:
    return "prevalence" if text.casefold() == "prevalence" else by_class(text)


def limits(text: str) -> tuple[float | None, float | None]:
    ends = [None if end.strip().casefold() in ("", "none") else number(end) for end in text.split(",")]
    if len(ends) != 2 or ends == [None, None]:
        raise ArgumentTypeError(
            f"must be a lower and an upper limit, as in 0.5,1000 or 0.5,none, not {text!r}"
        )
    return ends[0], ends[1]


def path(text: str) -> Path:
    if not text.strip() or "\0" in text:
        raise ArgumentTypeError("needs a name")
    return Path(os.path.expanduser(system_name(text)))


def output(text: str) -> Path:
    if text == "-" or text.endswith(("/", os.sep)):
        raise ArgumentTypeError(f"must name a file, not {text!r}")
    return path(text)


def system_name(text: str) -> str:
    """A file's name as the system knows it, which undoes ``console.as_typed``."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    return text
