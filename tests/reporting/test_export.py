"""JSON is strict, and CSV is safe in a spreadsheet."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from clusroc.reporting.writers.export import as_csv, as_json


def test_json_is_strict():
    frame = pd.DataFrame({"x": [np.nan, np.inf, -np.inf, 0.1], "n": np.arange(4)})
    found = json.loads(as_json({"rows": frame, "flag": np.True_}), parse_constant=pytest.fail)
    assert [row["x"] for row in found["rows"]] == [None, "Infinity", "-Infinity", 0.1]
    assert found["flag"] is True


def test_text_is_not_live_in_csv_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=name": ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "é"], "x": -1.5})
    content = as_csv({"only": frame})
    assert content.startswith(b"\xef\xbb\xbf")
    names, values = zip(*csv.reader(io.StringIO(content.decode("utf-8-sig"))), strict=True)
    assert names == ("'=name", "'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =1", "é")
    assert set(values[1:]) == {"-1.5"}
