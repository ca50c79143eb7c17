"""The widths of a table's columns on a printed page."""

import math
import re
from collections.abc import Iterator, Sequence

from clusroc.results.presentation import PrintedTable

# About the letters that a printed line holds.
LINE_WIDTH = 104
# Such as "(0.67 to 0.75)", "(1.2, 3.4)" or "(95% CI)". A line never breaks inside one.
INTERVAL = re.compile(r"\((?:[^() ]{1,16}(?: to|,) [^() ]{1,16}|[\d.]+% CI)\)")
MARGIN_LETTERS = 3
_LONGEST_UNBROKEN = 30


def page_wide_parts(table: PrintedTable) -> Iterator[list[list[str]]]:
    """A table's rows, in as many parts as it takes to fit a page. Each part repeats the labels."""
    rows = table.rows
    widths = least_widths(rows)
    n_labels = table.n_labels
    n_values = max(len(widths) - n_labels, 1)
    room = max(LINE_WIDTH - sum(widths[:n_labels]), 1)
    n_parts = max(math.ceil(sum(widths[n_labels:]) / room), 1)
    columns_per_part = math.ceil(n_values / n_parts)
    for start in range(n_labels, n_labels + n_values, columns_per_part):
        yield [row[:n_labels] + row[start : start + columns_per_part] for row in rows]


def least_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Each column's letters and margin, if its cells break between words but not inside an interval."""
    return [MARGIN_LETTERS + max(map(_longest_piece, column)) for column in zip(*rows, strict=True)]


def _longest_piece(cell: str) -> int:
    pieces = [*INTERVAL.findall(cell), *cell.split()]
    return min(max(map(len, pieces), default=0), _LONGEST_UNBROKEN)
