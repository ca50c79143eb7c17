"""One side of a fitted formula as data: it can be stored, and using it runs no code of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.formulas.expressions import stored
from clusroc.formulas.expressions.nodes import Fault, Node, VariableValues
from clusroc.formulas.subjects import UnusableValue, read_rows
from clusroc.limits import MAX_DESIGN_COLUMNS
from clusroc.messages import Term

_MOST_VARIABLES = 1_000


@dataclass(frozen=True, eq=False)
class Evaluated:
    """``values`` is (rows, columns), and NaN throughout a row that is in one of the ``problems``."""

    values: Array
    usable: Array
    problems: tuple[UnusableValue, ...]

    def reasons(self) -> pd.Categorical:
        """Each row's first problem in words, and missing for a usable row."""
        return first_reasons([(str(problem), problem.rows) for problem in self.problems], len(self.usable))


def first_reasons(causes: list[tuple[str, Array]], n_rows: int) -> pd.Categorical:
    """For each row, the first text whose mask holds it."""
    texts = list(dict.fromkeys(text for text, _ in causes))
    codes = np.full(n_rows, -1)
    for text, rows in reversed(causes):
        codes[rows] = texts.index(text)
    return pd.Categorical.from_codes(codes, texts)


@dataclass(frozen=True, eq=False)
class Terms:
    """Named columns, each a tree of arithmetic. Variables without ``levels`` are numeric."""

    text: str
    variables: tuple[str, ...]
    levels: Mapping[str, list[Any]]
    ranges: Mapping[str, tuple[float, float]]  # as fitted; a marker has none
    columns: tuple[str, ...]
    nodes: tuple[Node, ...]

    def evaluate(self, frame: pd.DataFrame, where: str = "the data") -> Evaluated:
        """The columns for new subjects. Only a variable that the table lacks is an error."""
        return self.compute(*read_rows(frame, self.variables, self.levels, where))

    def compute(self, rows: VariableValues, known: tuple[UnusableValue, ...] = ()) -> Evaluated:
        """The columns for rows that have been read, with the problems ``known`` from reading them."""
        values = np.empty((len(self.nodes), rows.size))
        usable = np.ones(rows.size, dtype=bool)
        problems = list(known)
        for problem in known:
            usable &= ~problem.rows
        for name, node, column in zip(self.columns, self.nodes, values, strict=True):
            inputs = VariableValues(rows.values, rows.size)  # collects the faults of this column alone
            column[:] = node.column(inputs)
            undefined = ~np.isfinite(column)
            for fault, mask in (*inputs.faults.items(), (Fault.NOT_FINITE, undefined)):
                lost = mask & undefined & usable
                if lost.any():
                    problems.append(UnusableValue(fault, name, lost))
                    usable &= ~lost
        if problems:
            values[:, ~usable] = np.nan
        return Evaluated(values.T, usable, tuple(problems))

    def describe(self) -> dict[str, Any]:
        """Ready for JSON, and certain to be accepted by ``from_description``."""
        try:
            columns = [
                {"name": name, "value": stored.written(node)}
                for name, node in zip(self.columns, self.nodes, strict=True)
            ]
        except stored.UnlistedError as error:
            raise unlisted(self.text, str(error)) from None
        description = {
            "formula": self.text,
            "variables": list(self._described_variables()),
            "columns": columns,
        }
        self.from_description(description)
        return description

    def _described_variables(self) -> Iterator[dict[str, Any]]:
        for name in self.variables:
            if name in self.levels:
                yield {"name": name, "levels": list(map(stored.written_label, self.levels[name]))}
            elif name in self.ranges:
                yield {"name": name, "range": list(self.ranges[name])}
            else:
                yield {"name": name}

    @classmethod
    def from_description(cls, description: Any) -> Self:
        """From parsed JSON of any origin. Whatever is not exactly a description is an InputError."""
        text, variables, columns = stored.read_fields(
            description, "the whole", "formula", "variables", "columns"
        )
        names, levels, ranges = _read_variables(variables)
        reader = stored.NodeReader(names, levels)
        titles = []
        nodes = []
        for number, column in enumerate(stored.read_list(columns, "'columns'", 1, MAX_DESIGN_COLUMNS), 1):
            title, value = stored.read_fields(column, f"column {number}", "name", "value")
            titles.append(stored.read_text(title, f"the name of column {number}"))
            nodes.append(reader.read(value, f"column {number}"))
        return cls(stored.read_text(text, "'formula'"), names, levels, ranges, tuple(titles), tuple(nodes))


def unlisted(text: str, function: str) -> InputError:
    """The error for a side that calls a function which a file may not hold."""
    return InputError(
        Term(text),
        f" cannot be stored, as {function}() is not among the functions that a file may hold for it. Add the "
        "result to the data as a column, and fit with that column.",
    )


def _read_variables(
    entries: Any,
) -> tuple[tuple[str, ...], dict[str, list[Any]], dict[str, tuple[float, float]]]:
    """The names, the levels and the ranges. A variable has levels, or a range, or neither."""
    names: list[str] = []
    levels = {}
    ranges = {}
    for number, entry in enumerate(stored.read_list(entries, "'variables'", 0, _MOST_VARIABLES), 1):
        where = f"variable {number}"
        keys = ["name"]
        if type(entry) is dict and "levels" in entry:
            keys.append("levels")
        elif type(entry) is dict and "range" in entry:
            keys.append("range")
        stored.read_fields(entry, where, *keys)
        name = stored.read_text(entry["name"], f"the name of {where}")
        stored.require(name not in names, where, "a new one", name)
        names.append(name)
        if "levels" in keys:
            levels[name] = stored.read_labels(entry["levels"], f"the levels of {where}")
        elif "range" in keys:
            low, high = stored.read_numbers(entry["range"], f"the range of {where}", 2, 2)
            stored.require(low <= high, f"the range of {where}", "rising", (low, high))
            ranges[name] = (low, high)
    return tuple(names), levels, ranges
