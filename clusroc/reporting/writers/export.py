"""Findings as strict JSON, and as CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from clusroc.results.base import with_keys
from clusroc.wording import plain

_LIVE_IN_A_SPREADSHEET = re.compile(r"[\t\r]|\s*[=+\-@]")


def as_json(content: Mapping[str, Any]) -> bytes:
    text = json.dumps(_strict(content), indent=2, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode(errors="replace")


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, and a threshold at the end of the scale is not a missing one."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(name): _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = plain(value)
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if pd.isna(value) else value


def as_csv(frames: Mapping[str, pd.DataFrame]) -> bytes:
    """Several tables stand one below the other, and a first column says which one a row is from."""
    tables = list(frames.values())
    if len(tables) > 1:
        named = [with_keys(frame, {"table": name}) for name, frame in frames.items()]
        tables = [frame[["table", *frame.columns[:-1]]] for frame in named]
    columns = list(dict.fromkeys(name for frame in tables for name in frame.columns))
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(inert_cell, columns))
    for frame in tables:
        writer.writerows([inert_cell(row.get(name)) for name in columns] for row in frame.to_dict("records"))
    return for_excel(stream.getvalue())


def for_excel(text: str) -> bytes:
    # Without a byte-order mark Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def inert_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _LIVE_IN_A_SPREADSHEET.match(value) else value
    return "" if pd.isna(value) else value
