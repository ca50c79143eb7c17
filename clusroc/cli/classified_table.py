"""The table that ``clusroc classify`` writes: the file's own cells, and then the rule's columns."""

import csv
import io

import pandas as pd

from clusroc.errors import warn
from clusroc.files.columns.cells import to_number
from clusroc.files.columns.raw import text_entries
from clusroc.files.columns.typed import Coded, Unreadable, stored_cells
from clusroc.files.table import RawTable
from clusroc.reporting.writers.export import for_excel, inert_cell
from clusroc.rules.contents import Calls, Contents
from clusroc.wording import label_text


def with_calls(file: RawTable, rule: Contents, calls: Calls) -> pd.DataFrame:
    table = pd.DataFrame({name: _cells_as_written(file, name) for name in file.names})
    added = rule.details(calls, table.index)
    if rule.marker_is_a_column:  # the file has it already
        added = added.drop(columns="marker")
    else:
        added = added.rename(columns={"marker": rule.marker_name})
    prefix = ""
    while table.columns.isin(prefix + added.columns).any():
        prefix += "new_"
    if prefix:
        warn(f"The file has a column with the name of an added one, so these begin with {prefix!r}.")
    for name in added.select_dtypes("category"):
        added[name] = added[name].cat.rename_categories(label_text).astype(object).fillna("")
    return table.join(added.add_prefix(prefix))


def _cells_as_written(file: RawTable, name: str) -> pd.Series:
    column = file.columns[name]
    if isinstance(column, Unreadable):
        warn(f"Column {name!r} {column.reason}, so it was left empty.")
        return pd.Series("", range(file.n_rows))
    if isinstance(column, Coded):
        codes_and_texts = zip(column.codes, stored_cells(column.codes), strict=True)
        return pd.Series([column.labels.get(code, text) for code, text in codes_and_texts], dtype=object)
    entries = text_entries(column, name, file.row_numbers)
    if entries is None:
        return pd.Series(stored_cells(column), dtype=object)
    distinct = pd.Series(list(map(label_text, entries.distinct)), dtype=object)
    return distinct.take(entries.codes).reset_index(drop=True)


def as_csv(table: pd.DataFrame, file: RawTable) -> bytes:
    """In a text file's own separator and decimal mark. No cell can run as a spreadsheet's formula."""
    separator = file.sep if file.sep in (";", "\t") else ","
    has_decimal_comma = file.sep is not None and (file.decimal or file.decimal_mark) == ","
    decimal_mark = "," if has_decimal_comma else "."

    def written(cell: str | float) -> str:
        if not isinstance(cell, str):
            cell = "" if pd.isna(cell) else str(cell).replace(".", decimal_mark)
        return cell if _is_negative_number(cell) else inert_cell(cell)

    columns = [map(written, column.tolist()) for _, column in table.items()]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator)
    writer.writerow(map(inert_cell, table.columns))
    writer.writerows(zip(*columns, strict=True))
    return for_excel(stream.getvalue())


def _is_negative_number(cell: str) -> bool:
    return cell[:1] == "-" and cell[-1].isdigit() and any(to_number(cell, mark) is not None for mark in ".,")
