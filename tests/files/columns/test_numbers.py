"""Decimal marks, missing marks, and telling numbers from labels."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from clusroc import ClusrocWarning, InputError


@pytest.mark.parametrize(
    ("cells", "sep", "expected"),
    [
        (["1,234", "0,987"], ";", [1.234, 0.987]),
        (["1,234", "2,5"], "\t", [1.234, 2.5]),
        (["1.234", "2.345"], ",", [1.234, 2.345]),
        (["1,234", "2,345.5"], ",", [1234, 2345.5]),
        (["1.234,5", "2.345"], ";", [1234.5, 2345]),
        (["1\u202f234,5", "1'000"], ";", [1234.5, 1000]),
        (["1,5E-3", "+2", ",5"], ";", [0.0015, 2, 0.5]),
        (["05", "12.5"], ",", [5, 12.5]),
    ],
)
def test_numbers_that_have_one_reading(column, cells, sep, expected):
    assert column(cells, sep).tolist() == expected


@pytest.mark.parametrize("sep", [",", ";", "\t"])
def test_an_ambiguous_comma_needs_the_option(column, sep):
    cells = ["987", "1,234"]
    with pytest.raises(
        InputError, match=r"'1,234' \(row 3\).*\(--decimal \.\).*1234.*\(--decimal ,\).*1\.234"
    ):
        column(cells, sep)
    assert column(cells, sep, decimal=".").tolist() == [987, 1234]
    assert column(cells, sep, decimal=",").tolist() == [987, 1.234]


@pytest.mark.parametrize("cells", [["1.234", "2.345"], ["1.234", "2,5"], ["1,234", "2.5"]])
def test_thousands_are_not_guessed(column, cells):
    with pytest.raises(InputError, match="can be read in two ways"):
        column(cells)


def test_another_column_shows_the_decimal_mark_even_if_it_is_not_read(read):
    assert read("x;y\n1,234;2,5\n5,678;3\n", columns="x")["x"].tolist() == [1.234, 5.678]


def test_mixed_decimal_marks_name_the_odd_row(column):
    with pytest.raises(InputError, match=r"decimal point, but has '2,5' \(row 3\)"):
        column(["1.5", "2,5", "3.5"])


def test_a_named_decimal_mark_that_does_not_fit(column):
    with pytest.raises(InputError, match=r"decimal comma, but has '1.5' \(row 2\)"):
        column(["1.5", "2"], decimal=",")


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", "NULL", "#N/A", ".", ".a", "-", "?", "unknown"])
def test_the_usual_missing_marks(column, mark):
    assert_array_equal(column(["1.5", mark, "2.5"]), [1.5, np.nan, 2.5])


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        (["1.5", "<0.5", "2.5", ">100", "3"], r"'<0.5', '>100' \(rows 3, 5\)"),
        (["<0.5", "<0.5", "<0.5", "1.2"], r"'<0.5' \(rows 2, 3, 4\)"),
        (["ND", "ND", "ND", "1.5", "2.5"], r"'ND' \(rows 2, 3, 4\)"),
        (["61", "7O", "83"], r"'7O' \(row 3\)"),
        (["1", "2", "1", "2", "<1"], r"'<1' \(row 6\)"),
        (["1.5 mg", "2.5 mg", "3"], r"'1.5 mg', '2.5 mg' \(rows 2, 3\)"),
    ],
)
def test_words_among_numbers_are_reported_with_their_rows(column, cells, named):
    with pytest.raises(InputError, match=f"Column 'x' should hold numbers, but has {named}"):
        column(cells)


def test_both_remedies_for_such_words_work(column):
    cells = ["1.5", "<0.5", "2.5"]
    assert_array_equal(column(cells, na_values="<0.5"), [1.5, np.nan, 2.5])
    assert column(cells, labels="x").tolist() == cells


def test_a_likely_code_for_missing_is_pointed_out(column):
    cells = ["61", "-999", "70"]
    with pytest.warns(ClusrocWarning, match=r"'-999' \(row 3\).*--na-values x=-999"):
        assert column(cells).tolist() == [61, -999, 70]
    assert column(cells, keep_values=-999).tolist() == [61, -999, 70]
    assert_array_equal(column(["61", "-999.0", "70"], na_values=[-999]), [61, np.nan, 70])


def test_missing_marks_per_column(read):
    frame = read("id,Age\n99,99\n1,61\n2,0\n", na_values={"age": 99, "AGE": [0]})
    assert_array_equal(frame, [[99, np.nan], [1, 61], [2, np.nan]])


def test_numbers_overrules_leading_zeros(column):
    assert column(["05", "12"], numbers="x").tolist() == [5, 12]
