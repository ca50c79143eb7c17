"""Entries at a detection limit."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from clusroc import ClusrocWarning, InputError, read_table
from clusroc.cli.spelling import in_flags
from clusroc.files.formats.number_formats import shown_bound

MEASURED = [str(value) for value in range(11, 31)]


@pytest.fixture
def limited(column):
    """The values of the cells, the limits and what was said. Twenty measured values follow the cells."""

    def read(cells, given=None, **options):
        with pytest.warns(ClusrocWarning) as caught:
            found = column([*cells, *MEASURED], limits={"X": given}, **options)
        assert found.tolist()[len(cells) :] == list(range(11, 31))
        return found.tolist()[: len(cells)], found.attrs["limits"]["x"], str(caught[-1].message)

    return read


@pytest.mark.parametrize("low", ["<0.5", "<=0.5", "≤0.5", "< 0,5", "=<.5", "＜0.50", "<5e-1"])
@pytest.mark.parametrize("high", [">1000", "≥ 1000", ">= 1 000"])
def test_a_bound_becomes_its_limit(limited, low, high):
    values, limits, said = limited([low, high])
    assert (values, limits) == ([0.5, 1000], (0.5, 1000))
    assert said == f"Read {high!r} (row 3) in column 'x' as 1000, its upper detection limit."


def test_without_bounds_there_are_no_limits(read):
    frame = read("id,x\na,1.5\nb,NA\n", limits="x")
    assert_array_equal(frame["x"], [1.5, np.nan])
    assert frame.attrs == {"limits": {"x": (None, None)}}


def test_only_the_named_column_has_limits(read):
    with pytest.warns(ClusrocWarning), pytest.raises(InputError, match="'y' should hold numbers"):
        read("x,y\n1.5,1.5\n<1,<1\n2.5,2.5\n", limits=["x"])


@pytest.mark.parametrize(
    "word", ["<LOD", "< LOQ", "<LLOQ", "BLQ", "bdl", "ND", "n.d.", "Not detected", "below LOD"]
)
def test_a_word_needs_its_limit(column, limited, word):
    with pytest.raises(
        InputError, match=r"\(row 2\), but the file does not say.*\{'x': \(0.5, None\)\}"
    ) as error:
        column([word, "<0.5", *MEASURED], limits="x")
    assert "as in --limits 0.5,none." in in_flags(error.value)
    assert limited([word], (2, None))[:2] == ([2], (2, None))


def test_a_word_at_the_top_needs_the_upper_limit(column, limited):
    with pytest.raises(InputError, match=r"upper limit, as in limits=\{'x': \(2.0, 30.0\)\}"):
        column([">ULOQ", *MEASURED], limits={"x": (2, None)})
    assert limited([">ULOQ", "<3"], (None, 50))[:2] == ([50, 3], (3, 50))


def test_a_word_can_be_named_as_missing(limited):
    assert_array_equal(limited(["ND", "<2", ""], na_values="ND")[0], [np.nan, 2, np.nan])


def test_of_several_limits_the_innermost_holds_for_all(limited):
    values, limits, said = limited(["<0.3", "<0.5", "0.4", "0.6"])
    assert (values, limits) == ([0.5, 0.5, 0.5, 0.6], (0.5, None))
    assert "The limits differ between rows" in said
    assert "Set 1 measured value of 'x' below the lower detection limit to 0.5: '0.4' (row 4)" in said
    assert limited([">100", ">200", "150"])[:2] == ([100, 100, 100], (None, 100))


def test_a_limit_that_would_swallow_many_measurements_must_be_given(column):
    cells = ["<0.5", "<15", *MEASURED]
    with pytest.raises(InputError, match=r"'<15' \(row 3\), but also 4 measured values below"):
        column(cells, limits="x")
    with pytest.warns(ClusrocWarning, match="Set 4 measured values"):
        assert column(cells, limits={"x": (15, None)}).tolist() == [15] * 6 + list(range(15, 31))


@pytest.mark.parametrize(
    ("cells", "limits", "message"),
    [
        (["<2"], {"x": (0.5, None)}, r"'<2' \(row 2\), which may lie on either side"),
        (["<50", ">50"], "x", "would not lie below its upper limit"),
        ([">1,000"], "x", "can be read in two ways"),
        (["<0,5", "1.5", "2.5"], "x", "decimal point, but has '<0,5'"),
        (["~5", "<", "<high"], "x", "should hold numbers, but has '~5', '<', '<high'"),
        ([], {"x": (5, 1)}, "a lower and a higher number"),
        ([], {"x": 0.5}, "a lower and a higher number"),
        ([], {"x": (np.nan, None)}, "a lower and a higher number"),
        ([], (0.5, None), "limits names the columns"),
        ([], "z", "no column 'z'"),
    ],
)
def test_what_has_no_sound_reading_is_refused(column, cells, limits, message):
    with pytest.raises(InputError, match=message):
        column([*cells, *MEASURED], limits=limits)


def test_a_code_for_missing_does_not_pass_for_a_low_value(column):
    cells = ["-999", "<2", *MEASURED]
    with (
        pytest.warns(ClusrocWarning),
        pytest.raises(InputError, match=r"'-999' \(row 2\).*beyond its lower limit.*missing"),
    ):
        column(cells, limits="x")
    with pytest.warns(ClusrocWarning, match="lower detection limit"):
        assert_array_equal(column(cells, limits="x", na_values=-999)[:2], [np.nan, 2])


def test_stored_text_numbers_and_value_labels(tmp_path):
    frame = pd.DataFrame({"text": ["<1", "2.5"], "number": [0.25, 2.5], "coded": [-7, 2.5]})
    pyreadstat.write_sav(
        frame, path := str(tmp_path / "a.sav"), variable_value_labels={"coded": {-7: "<LOD"}}
    )
    with pytest.warns(ClusrocWarning, match="detection limit"):
        found = read_table(path, limits={"text": None, "number": (1, None), "coded": (1, None)})
    assert found.to_dict("list") == {name: [1, 2.5] for name in frame}


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (0.5, '"<"0.0', "<0.5"),
        (0.5, r"\<\ 0.00", "<0.5"),
        (1000, '[Red]"≥"#,##0" pg/ml"', "≥1000"),
        (2, '"<"General', "<2"),
        (0.2, '[<0.5]"<0.5";0.0', "<0.5"),
        (0.7, '[<0.5]"<0.5";0.0', None),
        (2000, '[<0.5]"<0.5";[>1000]">1000";General', ">1000"),
        (0, '0.0;-0.0;"<LOD"', "<LOD"),
        (3, '0.0;-0.0;"<LOD"', None),
        (-0.5, '0.0;"<"0.0', "<0.5"),
        (0.5, "[<1]0.00;0", None),
        (0.5, '0.0" mg"', None),
    ],
)
def test_number_formats(value, number_format, shown):
    assert shown_bound(value, number_format) == shown


def test_a_limit_that_was_not_asked_for_names_the_option(column):
    with pytest.raises(InputError, match="name the column in limits="):
        column(["<0.5", *MEASURED])
