"""Stata, SAS, SPSS and Parquet: files that store a type with each column."""

import io
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from clusroc.errors import import_extra
from clusroc.files.columns.typed import BAD_DATES, Coded, Unreadable
from clusroc.files.options import FileOptions
from clusroc.files.source import SourceFile, check_size

Labels: TypeAlias = dict[str, dict[Any, str]]  # by column, the label of each code
Columns: TypeAlias = list[tuple[str, pd.Series | Coded | Unreadable]]


def read_stata(source: SourceFile, options: FileOptions) -> Columns:
    def read(columns: list[str] | None, dates: bool) -> tuple[pd.DataFrame, Labels]:
        # pandas' conversion of value labels fails when two codes share one, and mixes labels with numbers.
        stream = io.BytesIO(source.data)
        with pd.read_stata(stream, convert_categoricals=False, iterator=True) as reader:
            frame = reader.read(columns=columns, convert_dates=dates)
            label_sets = reader.value_labels()
            set_names = zip(frame.columns, reader._lbllist, strict=True)
        return frame, {name: label_sets[key] for name, key in set_names if key in label_sets}

    return _despite_bad_dates(read)


def read_sas(source: SourceFile, options: FileOptions) -> Columns:
    # pandas loses the column names of the files that R's haven writes.
    return _read_with_readstat("read_sas7bdat", "a SAS file", source, options)


def read_xport(source: SourceFile, options: FileOptions) -> Columns:
    # pandas reads a 0 in these files as 5e-79, and cannot read version 8.
    return _read_with_readstat("read_xport", "a SAS transport file", source, options)


def read_spss(source: SourceFile, options: FileOptions) -> Columns:
    """Values that the file declares as user-missing come back as missing."""
    return _read_with_readstat("read_sav", "an SPSS file", source, options)


def read_portable(source: SourceFile, options: FileOptions) -> Columns:
    return _read_with_readstat("read_por", "an SPSS portable file", source, options)


def read_parquet(source: SourceFile, options: FileOptions) -> Columns:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(source.data))
    metadata = file.metadata
    stated = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    check_size(max(stated, 8 * metadata.num_rows * metadata.num_columns), source.name)
    # Without integer_object_nulls, long ids beside a missing one would be rounded to floats.
    frame = file.read().to_pandas(integer_object_nulls=True)
    named = [name for name in frame.index.names if name is not None]
    if named:
        frame = frame.reset_index(named, allow_duplicates=True)
    return _with_labels(frame.reset_index(drop=True), {})


def _read_with_readstat(function: str, kind: str, source: SourceFile, options: FileOptions) -> Columns:
    pyreadstat = import_extra("pyreadstat", "spss", f"Reading {kind}")
    encoding = {"encoding": options.encoding.replace("_", "-")} if options.encoding else {}
    # Before version 1.3 it reads only from a path, and the file that the user named may be compressed.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        path = Path(folder) / "data"
        path.write_bytes(source.data)

        def read(columns: list[str] | None, dates: bool) -> tuple[pd.DataFrame, Labels]:
            keywords = {"usecols": columns, "disable_datetime_conversion": not dates, **encoding}
            frame, metadata = getattr(pyreadstat, function)(str(path), **keywords)
            return frame, metadata.variable_value_labels

        return _despite_bad_dates(read)


def _despite_bad_dates(read: Callable[[list[str] | None, bool], tuple[pd.DataFrame, Labels]]) -> Columns:
    """One impossible date fails a whole reading. Halving the columns finds those at fault."""

    def read_some(names: list[str] | None) -> Columns:
        try:
            return _with_labels(*read(names, True))
        except (OverflowError, ValueError):
            names = names or list(read(None, False)[0].columns)  # a damaged file fails here too
            if len(names) == 1:
                return [(names[0], BAD_DATES)]
            half = len(names) // 2
            return [*read_some(names[:half]), *read_some(names[half:])]

    return read_some(None)


def _with_labels(frame: pd.DataFrame, labels: Labels) -> Columns:
    return [
        (name, Coded(column, labels[name]) if name in labels else column) for name, column in frame.items()
    ]
