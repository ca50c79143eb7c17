"""R's .rda and .rds files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def read_frame(path: Path, name: str) -> pd.DataFrame:
    """The data frame called ``name`` in an .rda file, exactly as it is stored."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes such as tibble, which read as their base type
        return plain_frame(rdata.read_rda(path, default_encoding="utf-8")[name])


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """What rdata returns, with str names, an index from 0 and the dtypes that ``read_csv`` would give."""
    columns = {position: _plain_column(column) for position, (_, column) in enumerate(frame.items())}
    return pd.DataFrame(columns).set_axis([str(name) for name in frame.columns], axis=1)


def _plain_column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [str(level) for level in column.cat.categories]
        return pd.Categorical.from_codes(column.cat.codes, levels, ordered=column.cat.ordered)
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(dtype=np.int64)
    if column.dtype.kind == "b" and not column.hasnans:
        return column.to_numpy(dtype=bool)
    if column.dtype.kind in "iufb":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN, which NumPy warns of
    if isinstance(column.dtype, pd.StringDtype):
        return pd.Series([str(text) if isinstance(text, str) else np.nan for text in column])
    return column.reset_index(drop=True)
