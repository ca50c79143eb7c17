"""Columns that give a value only on the first row of each block."""

import numpy as np
import pandas as pd

from clusroc.files.columns.blocks import GridColumn, grid_columns
from clusroc.files.columns.conversion import Column
from clusroc.files.columns.typed import Coded, Unreadable
from clusroc.files.layout.grid import CellGrid
from clusroc.files.options import option
from clusroc.messages import Message
from clusroc.wording import count

_LEAST_BLOCKS = 3


def filled_down(column: Column) -> Column:
    """With each blank cell given the value above it. A mark such as 'NA' is not blank."""
    if isinstance(column, Unreadable):
        return column
    if isinstance(column, Coded):
        return Coded(_series_filled_down(column.codes), column.labels)
    if not isinstance(column, GridColumn):
        return _series_filled_down(column)
    cells = column.cells()
    rows = np.arange(len(cells))
    filled = cells.take(np.maximum.accumulate(rows * (cells.sizes > 0)))
    ones = np.ones_like(rows)
    return grid_columns(CellGrid(filled, column.row_numbers, rows, ones, ones), [0])[0]


def _series_filled_down(column: pd.Series) -> pd.Series:
    return column.mask(column.isin([""])).ffill()


def heads_blocks(labels: pd.Series) -> bool:
    """Whether each label stands once, the first of them in the first row, and most rows have none."""
    present = labels.notna().to_numpy()
    few = _LEAST_BLOCKS <= present.sum() <= len(labels) / 2
    return bool(present[0] and few and labels[present].is_unique)


def unfilled_remark(frame: pd.DataFrame, name: str) -> Message:
    blank = frame[name].isna()
    alike = [other for other in frame.columns if frame[other].isna().equals(blank)]
    return Message(
        f"Column {name!r} has each label only once and is empty in {count(int(blank.sum()), 'row')}, as if a "
        "label stood on the first row of its block alone. To give it to the rows below, pass ",
        option("fill_down", alike),
        ".",
    )
