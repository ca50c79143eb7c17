import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusroc.results.table import Table, format_column, format_number, format_p_value


def cells(exact=(), **columns):
    return {name: texts for name, *texts in Table("Title", pd.DataFrame(columns), exact=exact).cells()}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.541346, "0.5413"),
        (1.0, "1.0000"),
        (0.0, "0.0000"),
        (-2.04812, "-2.048"),
        (1158.53, "1159"),
        (12345678.9, "12345679"),
        (0.00012346, "0.0001235"),
        (1.23456e-9, "1.235e-09"),
        (1.23456e15, "1.235e+15"),
        (np.nan, "NaN"),
        (-np.inf, "-inf"),
    ],
)
def test_one_number(value, text):
    assert format_number(value) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.04996, "0.0500"), (1e-4, "0.0001"), (9e-5, "<0.0001"), (0, "<0.0001"), (np.nan, "NaN")],
)
def test_p_values(value, text):
    assert format_p_value(value) == text


@pytest.mark.parametrize(
    ("values", "errors", "texts"),
    [
        ([0.5, -1e-9], None, ["0.5000", "0.0000"]),
        ([5000.0, 0.31], None, ["5000.00", "0.31"]),
        ([10000.123, 10000.456], [0.02, 0.05], ["10000.123", "10000.456"]),
        ([0.001234, 0.001291], [2e-5, 3e-5], ["0.001234", "0.001291"]),
        ([0.7, 0.99999999], [0.05, 1e-9], ["0.7000", "1.0000"]),
        ([0.05, 1e-10], [0.01, 1e-10], ["0.0500", "0.0000"]),
        ([2.5, np.nan], [np.inf, np.nan], ["2.500", "NaN"]),
    ],
)
def test_a_column_shares_the_decimals_that_its_numbers_need(values, errors, texts):
    assert format_column(np.array(values), None if errors is None else np.array(errors)) == texts


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=5))
def test_the_text_reads_back_as_the_number(values):
    largest = max(map(abs, values))
    tolerance = 5.01e-5 if 1e-3 <= largest <= 1 else 5.01e-4 * largest
    read = [float(text) for text in format_column(np.array(values))]
    assert read == pytest.approx(values, rel=0, abs=tolerance)


def test_each_kind_of_column_gets_its_digits():
    shown = cells(
        age=[61.123456],
        threshold=[529.996],
        se_threshold=[63.687],
        z=[4.8561],
        p_value=[1e-7],
        n=[12],
        exact=("age",),
    )
    assert [texts[0] for texts in shown.values()] == ["61.123456", "530.0", "63.7", "4.86", "<0.0001", "12"]


def test_a_covariate_called_se_is_no_standard_error():
    assert cells(se=["yes"], median=[2.5])["median"] == ["2.500"]
    assert cells(se=[1e-6], median=[2.5], exact=("se",))["median"] == ["2.500"]


def test_a_long_table_keeps_its_ends_and_says_so():
    table = Table("Title", pd.DataFrame({"row": range(1000)}), notes=("A note.",))
    assert table.cells() == [["row", *map(str, range(10)), "...", *map(str, range(990, 1000))]]
    assert table.footnotes() == ("1,000 rows; to_frame() has them all.", "A note.")
    assert len(table.cells(None)[0]) == 1001
    assert table.footnotes(None) == ("A note.",)
