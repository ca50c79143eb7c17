"""``read_table``: from a path to a DataFrame."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import InputError, Notes
from clusroc.files.columns.entries import TextColumn
from clusroc.files.columns.raw import Column, take_rows
from clusroc.files.columns.typed import Coded, Unreadable
from clusroc.files.formats import stored
from clusroc.files.formats.decoding import decode
from clusroc.files.formats.delimited import read_delimited, with_plain_lines
from clusroc.files.formats.excel import read_sheet
from clusroc.files.formats.other_workbooks import read_other_sheet
from clusroc.files.formats.r import read_r
from clusroc.files.formats.sheets import as_cell
from clusroc.files.layout.arranging import arranged
from clusroc.files.layout.finding import find_table
from clusroc.files.options import FileOptions, as_list
from clusroc.files.source import SourceFile, explained, open_source
from clusroc.files.table import RawTable

_WORKBOOK_FORMATS = {
    "excel": (read_sheet, "an Excel workbook"),
    "xls": (read_other_sheet, "an Excel workbook"),
    "ods": (read_other_sheet, "an OpenDocument workbook"),
}
# Each format's reader, its name in messages, and the options that apply to it.
_STORED_FORMATS = {
    "stata": (stored.read_stata, "a Stata file", ()),
    "sas": (stored.read_sas, "a SAS file", ("encoding",)),
    "xport": (stored.read_xport, "a SAS transport file", ("encoding",)),
    "spss": (stored.read_spss, "an SPSS file", ("encoding",)),
    "por": (stored.read_portable, "an SPSS portable file", ()),
    "parquet": (stored.read_parquet, "a Parquet file", ()),
    "rda": (read_r, "an .rda file", ("encoding", "r_object")),
    "rds": (read_r, "an .rds file", ("encoding",)),
}


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: str | Iterable[str] | None = None,
    labels: str | Iterable[str] | None = None,
    numbers: str | Iterable[str] | None = None,
    sheet: str | int | None = None,
    r_object: str | None = None,
    header: int | None = None,
    skip_rows: Iterable[int] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    na_values: str | float | Iterable[Any] | Mapping[str, Any] | None = None,
    keep_values: str | float | Iterable[Any] | Mapping[str, Any] | None = None,
    merge_labels: bool | None = None,
    fill_down: str | Iterable[str] | None = None,
    limits: str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None] | None = None,
    below_limit: str | Iterable[str] | None = None,
    above_limit: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
    pivot: Mapping[str, str] | None = None,
    stack: Mapping[str, str | Iterable[str]] | None = None,
    stack_by: str | None = None,
    ids: str | Iterable[str] | None = None,
    row_numbers: bool = False,
) -> pd.DataFrame:
    """Read a table from a CSV, TSV, Excel, OpenDocument, Stata, SAS, SPSS, R or Parquet file.

    The format, encoding, separator, decimal mark and header row are found from the content. Whatever is
    left out, merged or guessed is reported as a `ClusrocWarning`. Rows count from 1, as in a spreadsheet.

    Parameters
    ----------
    path : str or path-like
        The file. It may be compressed with gzip, bzip2, xz or zip.
    columns : list of str, optional
        Read only these columns, and those in `labels` and `numbers`; faults in the others do not matter.
        Names may be typed in another case or spacing. The result has the file's names, in its order.
    labels : list of str, optional
        Columns of classes or ids, which stay text: "1.10" is not "1.1".
    numbers : list of str, optional
        Columns that must be numeric, even with leading zeros or value labels.
    sheet : str or int, optional
        The sheet of a workbook: its name, or its position counted from 1.
    r_object : str, optional
        The data frame to read from an .rda file that has several.
    header : int, optional
        The row with the column names.
    skip_rows : list of int, optional
        The numbers of the rows to leave out.
    sep : str, optional
        The character between cells, or "tab".
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. The other mark then groups thousands.
    encoding : str, optional
        The encoding of a file that does not state it, such as "cp1250".
    na_values : list or dict, optional
        More marks for a missing value, such as -999: a list for all columns, or a list per column name.
    keep_values : list or dict, optional
        Usual marks for a missing value that are data here, such as "NA" for North America.
    merge_labels : bool, optional
        Whether labels that differ only in case or spacing are one label. By default they are merged with a
        note, unless they look like genotypes ("Aa", "aa") or generated ids, which is an error.
    fill_down : list of str, optional
        Columns that give a value only on the first row of each patient or block. A blank cell gets the value
        above it, but not another patient's.
    limits : list of str or dict, optional
        Numeric columns in which "<0.5" and ">1000" are detection limits. Each such entry becomes the limit,
        and ``frame.attrs["limits"][column]`` is (lower, upper), with None where there is none. Words such
        as "<LOD" and "ND" need the limits to be given: ``{"crp": (0.5, None)}``.
    below_limit, above_limit : list of str, optional
        Further words for a result past the lower or the upper limit, such as "Undetermined".
    where : dict, optional
        Keep the rows that have this value, or one of a list, in each of these columns: ``{"visit": 1}``.
    pivot : dict, optional
        For a file with a row per sample and assay, the column that names the assay and the column of values:
        ``{"Assay": "NPX"}``. The result has a row per sample and a column per assay.
    stack : dict, optional
        For a file with a column per eye, visit or reader, each new column and those to stack in it:
        ``{"iop": ["iop_left", "iop_right"]}``. A name may be a pattern, such as "reader*".
    stack_by : str, default "part"
        The name of the new column that says which eye, visit or reader a stacked row is of.
    ids : list of str, optional
        The columns that tell patients apart for `fill_down`, and samples for `pivot`. By default a column
        such as "record_id" is looked for. The steps run in the order `fill_down`, `stack`, `where`, `pivot`.
    row_numbers : bool, default False
        Index the rows by their number in the file, so that messages from `fit` name the rows that a
        spreadsheet shows. By default the index counts from 0.

    Returns
    -------
    pandas.DataFrame
        Numbers as int64 or float64, text as text, and factors and value labels as categoricals.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in two ways. The message names the remedy.
    MissingExtraError
        If the format's reader is not installed.

    Examples
    --------
    >>> import clusroc, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.csv")
    ...     _ = path.write_text("Clinic;Stage;Tau\\n007;None;1,5\\n7;mild;n/a\\n")
    ...     clusroc.read_table(path, labels=["clinic", "stage"])
      Clinic Stage  Tau
    0    007  None  1.5
    1      7  mild  NaN
    """
    if skip_rows is not None and not isinstance(skip_rows, Iterable):
        raise InputError("skip_rows is a list of row numbers, such as [2]. To skip a title, give header.")
    if isinstance(path, pd.DataFrame):
        raise InputError("path must be the name of a file, such as 'study.xlsx', not a DataFrame.")
    options = FileOptions(
        sheet=sheet,
        r_object=r_object,
        header=header,
        skip_rows=skip_rows,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        fill_down=fill_down,
        ids=ids,
        stack=stack,
        stack_by=stack_by,
        where=where,
        pivot=pivot,
        below_limit=below_limit,
        above_limit=above_limit,
    )
    # Each may be an iterator, and is needed twice.
    wanted = as_list(columns)
    labels = as_list(labels)
    numbers = as_list(numbers)
    limits = limits if isinstance(limits, Mapping) else as_list(limits)
    limited = [name for name in limits if isinstance(name, str)]
    table = open_table(path, options, needed=[*wanted, *labels, *numbers, *limited])
    frame = table.to_frame(
        columns=None if columns is None else wanted,
        labels=labels,
        numbers=numbers,
        na_values=na_values,
        keep_values=keep_values,
        merge_labels=merge_labels,
        limits=limits,
        row_numbers=row_numbers,
    )
    table.warn_of_unfilled(frame, labels)
    table.check_rows(frame=frame)
    return frame


def open_table(source: Any, options: FileOptions, *, needed: Iterable[Any] = ()) -> RawTable:
    """The table of a file or a DataFrame, rearranged as the options ask but not yet interpreted.

    ``needed`` names columns, which helps to choose a sheet.
    """
    if isinstance(source, pd.DataFrame):
        return arranged(_from_frame(source, options))
    if options.stack or options.pivot:  # the needed columns may be yet to be made
        needed = list(options.pivot)
    old_names = {new: old for old, new in options.rename.items()}
    return arranged(_from_file(source, options, [old_names.get(name, name) for name in needed]))


def _from_file(path: Any, options: FileOptions, needed: list[Any]) -> RawTable:
    source = open_source(path)
    name = source.name
    notes = Notes()
    if source.format in _WORKBOOK_FORMATS:
        read, kind = _WORKBOOK_FORMATS[source.format]
        options.refuse_others(kind, "header", "sheet")
        return find_table(read(source, options, needed, notes), name, options, notes)
    if source.format in _STORED_FORMATS:
        return _from_stored(source, options, notes)
    options.refuse_others("a text file", "header", "sep", "encoding")
    # Each form is as large as the file, so it is let go as soon as the next is made.
    text = decode(source.data, name, options.encoding, notes)
    del source
    text = with_plain_lines(text)
    grid, sep = read_delimited(text, name, options, notes)
    del text
    return find_table(grid, name, options, notes, sep)


def _from_stored(source: SourceFile, options: FileOptions, notes: Notes) -> RawTable:
    read, kind, usable = _STORED_FORMATS[source.format]
    options.refuse_others(kind, *usable)
    with explained(source.name, kind):
        columns = read(source, options)
    values = [column.codes if isinstance(column, Coded) else column for _, column in columns]
    n_rows = max((len(column) for column in values if not isinstance(column, Unreadable)), default=0)
    return _without_skipped(columns, np.arange(1, n_rows + 1), repr(source.name), options, notes)


def _from_frame(data: pd.DataFrame, options: FileOptions) -> RawTable:
    """The rows are numbered by the index if that holds whole numbers, and else from 0."""
    options.refuse_others("a DataFrame")
    frame = data.reset_index(drop=True)
    frame.attrs = {}  # which pandas would copy into every column
    columns = [(name, _mixed_as_cells(column)) for name, column in frame.items()]
    is_numbered = data.index.dtype.kind in "iu"
    row_numbers = data.index.to_numpy() if is_numbered else np.arange(len(data))
    return _without_skipped(columns, row_numbers, "The DataFrame", options, Notes())


def _mixed_as_cells(column: pd.Series) -> Column:
    """A column such as [1.2, "<0.5"] is read as a sheet's is."""
    if pd.api.types.infer_dtype(column) not in ("mixed", "mixed-integer"):
        return column
    return TextColumn.of(map(as_cell, column.where(column.notna(), "")))


def _without_skipped(
    columns: Sequence[tuple[Any, Column]], row_numbers: Array, name: str, options: FileOptions, notes: Notes
) -> RawTable:
    positions = np.flatnonzero(~np.isin(row_numbers, list(options.skip_rows)))
    if not len(positions):
        raise InputError(f"{name} has no rows of data.")
    kept = [(heading, take_rows(column, positions)) for heading, column in columns]
    return RawTable.from_columns(dict(enumerate(kept)), row_numbers[positions], options, notes)
