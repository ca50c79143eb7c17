"""R's .rda and .rds files."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clusroc.errors import InputError
from clusroc.files.columns.typed import BAD_DATES, Coded, Unreadable
from clusroc.files.formats.stored import Columns
from clusroc.files.names import match_name
from clusroc.files.options import FileOptions, option
from clusroc.files.source import SourceFile
from clusroc.wording import listing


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
    """A column without pandas' nullable types: NumPy's numbers, with NaN for R's NA. A factor stays one."""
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


def read_r(source: SourceFile, options: FileOptions) -> Columns:
    """The columns of the file's data frame. Other objects are not converted, so they cannot fail."""
    from rdata import conversion, parser

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            parsed = parser.parse_data(source.data, extension=f".{source.format}")
        except (NotImplementedError, ValueError) as error:
            if not re.search("RObjectType|not implemented", str(error)):
                raise
            raise InputError(
                f"{source.name!r} holds an object that only R can read, such as a fitted model or a "
                "function. In R, save the data frame alone: saveRDS(as.data.frame(x), 'x.rds')."
            ) from error
        encoding = options.encoding or parsed.extra.encoding or "utf-8"
        convert = conversion.SimpleConverter(_CONSTRUCTORS, default_encoding=encoding).convert
        objects = {source.name: parsed.object} if source.format == "rds" else _by_tag(parsed.object, convert)
        frames = {name: node for name, node in objects.items() if _is_data_frame(node, convert)}
        node = frames[_choose_frame(list(frames), source.name, options.r_object)]
        attributes = conversion.convert_attrs(node, convert)
        columns: Columns = []
        for name, values in zip(attributes["names"], node.value, strict=True):
            columns += _columns(str(name), convert(values))
    row_names = np.asarray(attributes["row.names"])
    if row_names.dtype.kind == "U" and not np.char.isdigit(row_names).all():
        columns.insert(0, ("row_names", _series(row_names)))
    return columns


def _by_tag(pairlist: Any, convert: Any) -> dict[str, Any]:
    """R keeps a workspace's objects, and an object's attributes, as a linked list of named items."""
    items = {}
    while pairlist is not None and pairlist.tag is not None:
        name = str(convert(pairlist.tag))
        items[name] = pairlist.value[0]
        pairlist = pairlist.value[1]
    return items


def _is_data_frame(node: Any, convert: Any) -> bool:
    attributes = _by_tag(node.attributes, convert)
    return "class" in attributes and "data.frame" in list(convert(attributes["class"]))


def _choose_frame(names: list[str], file_name: str, wanted: str | None) -> str:
    if not names:
        raise InputError(f"{file_name!r} holds no data frame. In R, use saveRDS(as.data.frame(x), 'x.rds').")
    if wanted is not None:
        return match_name(wanted, names, "data frame")
    if len(names) > 1:
        raise InputError(
            f"{file_name!r} holds the data frames {listing(names, 15)}. Choose one, as in ",
            option("r_object", names[0]),
            ".",
        )
    return names[0]


def _columns(name: str, values: Any) -> Columns:
    """One column, or several for a matrix, which is what scale() and poly() leave in a data frame."""
    if isinstance(values, pd.Series | Coded | Unreadable):
        return [(name, values)]
    if isinstance(values, list | Mapping):
        return [(name, pd.Series(values if isinstance(values, list) else [], dtype=object))]
    array = values if isinstance(values, np.ndarray) else np.asarray(values)
    if array.ndim == 2 and array.shape[1] > 1:
        return [(f"{name}.{number}", _series(part)) for number, part in enumerate(array.T, 1)]
    return [(name, _series(array.ravel()))]


def _series(values: Any) -> pd.Series:
    """From an R vector."""
    if values.dtype.kind in "SUO":
        if any(isinstance(text, bytes) for text in values):
            raise InputError(
                "The file does not say how its text is encoded. Name that, as in ",
                option("encoding", "cp1252"),
                ".",
            )
        return pd.Series(values.tolist())
    if np.ma.is_masked(values):
        values = values.astype(float)
    return pd.Series(_plain_column(pd.Series(values)))


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Series:
    levels = _series(attributes["levels"])
    texts = levels.reindex(np.ma.filled(codes, 0) - 1)
    return pd.Series(
        pd.Categorical(texts, levels.dropna().unique(), ordered="ordered" in attributes["class"])
    )


def _labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series | Coded:
    """A Stata or SPSS variable as the haven package imports it."""
    codes = _series(values)
    absent = codes.isin(np.asarray(attributes.get("na_values", [])).tolist())
    if "na_range" in attributes:
        absent |= codes.between(*attributes["na_range"])
    labels: Any = attributes.get("labels")
    if not hasattr(labels, "coords"):  # rdata keeps the names of numeric vectors only
        return codes.mask(absent)
    names = map(str, labels.coords[labels.dims[0]].values)
    return Coded(codes.mask(absent), dict(zip(labels.values.tolist(), names, strict=True)))


def _integer64(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """data.table keeps long ids as 64-bit integers in the bits of a double."""
    integers = np.asarray(values, dtype=np.float64).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(integers.copy(), integers == np.iinfo(np.int64).min))


def _dates(values: Any, **units: Any) -> pd.Series | Unreadable:
    try:
        return pd.to_datetime(_series(values), **units)
    except (ArithmeticError, ValueError):
        return BAD_DATES


# How to convert a vector of each R class.
_CONSTRUCTORS: dict[Any, Any] = {
    "factor": _factor,
    "Date": lambda days, _: _dates(days, unit="D"),
    "POSIXct": lambda seconds, _: _dates(seconds, unit="s", utc=True),
    "haven_labelled": _labelled,
    "integer64": _integer64,
}
