"""The short cuts for large files give what the thorough ways give."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from clusroc import ClusrocWarning, InputError
from clusroc.errors import Notes
from clusroc.files.columns import conversion
from clusroc.files.formats import delimited
from clusroc.files.layout.grid import CellGrid


@settings(max_examples=400, derandomize=True)
@given(st.lists(st.sampled_from([*'a1,,\n\n "\t\u00a0é', '"b"', '"c,\n""d"', "\u200b"]), max_size=14))
def test_splitting_plainly_agrees_with_the_csv_module(parts):
    text = "".join(parts)
    if delimited._quotes_are_idle(text, ","):
        grid = CellGrid.of_blocks([delimited._split_plainly(text, ",")])
        assert dict(grid) == dict(delimited._split_with_quotes(text, ",", "a.csv", Notes()))
        padded = [[*cells, "", "", ""][:3] for cells in grid.values()]
        if padded:
            assert [column.cells() for column in grid.columns(3)] == np.transpose(padded).tolist()


@pytest.mark.parametrize("n_rows", [100, 20_000])  # pandas parses only a long column
def test_numbers_are_rounded_as_float_rounds_them(read, n_rows):
    rng = np.random.default_rng(0)
    values = rng.normal(size=n_rows) * 10.0 ** rng.integers(-8, 12, n_rows)
    styles = zip(values, rng.integers(18, size=n_rows), rng.choice([*"fgE"], n_rows), strict=True)
    texts = [f"{value:.{digits}{style}}" for value, digits, style in styles]
    frame = read("\n".join(["x", *texts]), numbers="x")
    assert frame["x"].tolist() == list(map(float, texts))


def test_the_short_cut_for_plain_numbers_changes_no_result_and_no_message(read, monkeypatch):
    def outcome(text):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = repr(read(text).to_dict("list"))
            except InputError as error:
                result = str(error)
        return result, [str(warning.message) for warning in caught]

    cells = [
        *[
            "1",
            "531",
            "007",
            "1.1",
            "1.10",
            "1.234",
            "0.123",
            "1,234",
            "2,5",
            "-3",
            "1e3",
            "NA",
            "-",
            ".",
            "1_0",
            "nan",
            "1-2",
            "None",
            "12345678901234567",
        ],
        "",
    ]
    rng = np.random.default_rng(0)
    texts = []
    for sep in 50 * [";", "\t"]:
        column = rng.choice(rng.choice(cells, 3), 7)
        texts.append(f"id{sep}x\n" + "".join(f"p{row}{sep}{cell}\n" for row, cell in enumerate(column)))
    quick = list(map(outcome, texts))
    monkeypatch.setattr(conversion, "plain_numbers", lambda *args, **options: None)
    assert quick == list(map(outcome, texts))


@pytest.mark.parametrize(("n_rows", "n_markers"), [(70_000, 1), (40, 2_000)])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_a_long_and_a_wide_table_come_back_exactly(read, n_rows, n_markers, style):
    rng = np.random.default_rng(1)
    markers = pd.DataFrame(rng.normal(size=(n_rows, n_markers))).add_prefix("m").mask(lambda x: x > 2)
    others = {"id": [f"{row:06}" for row in range(n_rows)], "site": rng.choice(["Zürich", "a; b, c"], n_rows)}
    frame = pd.concat([pd.DataFrame(others), markers], axis=1).assign(age=rng.integers(40, 60, n_rows))
    assert_frame_equal(read(frame.to_csv(index=False, na_rep="NA", **style)), frame, check_exact=True)


def test_long_columns_of_labels_stay_as_they_are(read):
    labels = ["007", "7", "", "NaN x", "é", "a" * 7, "a" * 8] * 4_000
    late = [*labels[:-2], "a" * 30 + "b", "a" * 30 + "c"]  # longer than any near the top
    frame = pd.DataFrame({"n": range(len(labels)), "short": labels, "late": late})
    found = read(frame.to_csv(index=False), labels=["short", "late"]).fillna("")
    assert found.to_dict("list") == frame.to_dict("list")


def test_one_odd_cell_far_down_is_found(read):
    lines = ["id,x", *(f"P{row},{row}.25" for row in range(70_000))]
    with pytest.raises(InputError, match=r"'<1' \(row 70002\)"):
        read("\n".join([*lines, "Q,<1"]))
    with pytest.warns(ClusrocWarning, match=r"read 'p17' as 'P17' \(row 70002\)"):
        read("\n".join([*lines, "p17,1.5"]))
