"""Stata, SAS, SPSS and Parquet: files that store a type with each column."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from clusroc.errors import import_extra
from clusroc.files.columns import Coded
from clusroc.files.options import FileOptions
from clusroc.files.source import Source, check_size

Columns: TypeAlias = list[tuple[str, pd.Series | Coded]]


def read_stata(source: Source, options: FileOptions) -> Columns:
    # pandas' own conversion of value labels fails when two codes share one, and mixes labels with numbers.
    with pd.read_stata(io.BytesIO(source.data), convert_categoricals=False, iterator=True) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        set_names = zip(frame.columns, reader._lbllist, strict=True)
    return _with_labels(frame, {name: label_sets[key] for name, key in set_names if key in label_sets})


def read_sas(source: Source, options: FileOptions) -> Columns:
    # pandas loses the column names of the files that R's haven writes.
    return _read_with_readstat("read_sas7bdat", "a SAS file", source, options)


def read_xport(source: Source, options: FileOptions) -> Columns:
    # pandas reads a 0 in these files as 5e-79, and cannot read version 8.
    return _read_with_readstat("read_xport", "a SAS transport file", source, options)


def read_spss(source: Source, options: FileOptions) -> Columns:
    """Values that the file declares as user-missing come back as missing."""
    return _read_with_readstat("read_sav", "an SPSS file", source, options)


def read_parquet(source: Source, options: FileOptions) -> Columns:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(source.data))
    metadata = file.metadata
    stated = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    check_size(max(stated, 8 * metadata.num_rows * metadata.num_columns), source.name)
    # Without integer_object_nulls, long ids beside a missing one would be rounded to floats.
    frame = file.read().to_pandas(integer_object_nulls=True)
    if named := [name for name in frame.index.names if name is not None]:
        frame = frame.reset_index(named, allow_duplicates=True)
    return _with_labels(frame.reset_index(drop=True), {})


def _read_with_readstat(function: str, kind: str, source: Source, options: FileOptions) -> Columns:
    pyreadstat = import_extra("pyreadstat", "spss", f"Reading {kind}")
    encoding = options.encoding and options.encoding.replace("_", "-")
    # Before version 1.3 it reads only from a path, and the file that the user named may be compressed.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        path = Path(folder) / "data"
        path.write_bytes(source.data)
        frame, metadata = getattr(pyreadstat, function)(str(path), encoding=encoding)
    return _with_labels(frame, metadata.variable_value_labels)


def _with_labels(frame: pd.DataFrame, labels: dict[str, dict[Any, str]]) -> Columns:
    return [
        (name, Coded(column, labels[name]) if name in labels else column) for name, column in frame.items()
    ]
