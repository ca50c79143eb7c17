"""Short cuts for the columns whose cells leave nothing to weigh up, and so need not become Python objects.

Each gives what ``numbers.Readings`` would conclude. Where there is any doubt, they leave the column to it.
"""

from collections.abc import Callable

import numpy as np

from clusroc.files.columns.blocks import GridColumn
from clusroc.files.columns.marks import Marks
from clusroc.files.columns.numerals import BLANK, OTHER, PADDED, SHOWING, TWOFOLD, WHOLE


def are_padded_ids(column: GridColumn) -> bool:
    if column.kinds & ~(WHOLE | BLANK) != PADDED:
        return False
    values = column.values()
    return bool((np.isnan(values) | (np.isfinite(values) & (values == np.rint(values)))).all())


def could_be_ids(column: GridColumn) -> bool:
    return bool(column.kinds & PADDED) or (column.kinds != WHOLE and column.may_be_respelled())


def are_plain_numbers(
    column: GridColumn, marks: Marks, decimal: str | None, file_mark: Callable[[], str | None]
) -> bool:
    """Numbers with one reading, beside nothing but the usual marks for a missing value."""
    kinds = column.kinds & ~(BLANK | OTHER)
    if not kinds or not all(map(marks.is_plainly_missing, column.others())):
        return False
    used = [mark for mark in ".," if kinds & (SHOWING[mark] | TWOFOLD[mark])]
    if len(used) != 1:
        return not used
    if decimal or kinds & SHOWING[used[0]]:
        return decimal in (None, used[0])
    return kinds == TWOFOLD[used[0]] and file_mark() == used[0]
