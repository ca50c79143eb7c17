"""The values in ``--at``: numbers, ranges such as 40:80:5, or a factor's levels."""

from argparse import ArgumentTypeError
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from clusroc.cli.option_values import items, number
from clusroc.errors import InputError
from clusroc.limits import MAX_COMMAND_POINTS
from clusroc.workflow.labels import label_for


def read_values(name: str, texts: list[str], levels: Sequence[Any] | None) -> list[Any]:
    """One covariate's distinct values. ``levels`` is None if it is numeric."""
    values: list[Any] = []
    try:
        for text in texts:
            values += _numbers(text) if levels is None else _levels(text, levels)
    except ArgumentTypeError as error:
        raise InputError(f"--at {name}: {error}.") from None
    return list(dict.fromkeys(values))


def _levels(text: str, levels: Sequence[Any]) -> list[Any]:
    whole = label_for(text, levels)
    if whole in levels:  # a level may hold a comma
        return [whole]
    return [label_for(item, levels) for item in items(text)]


def _numbers(text: str) -> list[float]:
    numbers = []
    for item in items(text):
        numbers += _range(item) if ":" in item else [number(item)]
    return numbers


def _range(text: str) -> list[float]:
    """With both its ends. It is stepped in decimals, so that 0:0.3:0.1 ends at 0.3."""
    parts = [Decimal(repr(number(part))) for part in text.split(":")]
    if len(parts) != 3 or parts[0] > parts[1] or parts[2] <= 0:
        raise ArgumentTypeError(f"a range is first:last:step and rises, as in 40:80:5, not {text!r}")
    first, last, step = parts
    n_steps = (last - first) / step
    if n_steps >= MAX_COMMAND_POINTS:
        raise ArgumentTypeError(f"{text!r} has over {MAX_COMMAND_POINTS:,} values. Take a larger step")
    return [float(first + step * i) for i in range(int(n_steps) + 1)]
