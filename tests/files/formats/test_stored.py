"""Stata, SAS, SPSS and Parquet."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from clusroc import ClusrocWarning, InputError, MissingExtraError, read_table

STUDY = pd.DataFrame(
    {"clinic": ["007", "7", "12"], "stage": ["None", "mild", "mild"], "tau": [0, np.nan, 2.5]}
)
WRITERS = {
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "parquet": pd.DataFrame.to_parquet,
}


@pytest.fixture
def save(tmp_path):
    def write(frame, suffix):
        path = str(tmp_path / f"study.{suffix}")
        WRITERS[suffix](frame, path)
        return path

    return write


@pytest.fixture(params=["dta", "sav"])
def coded(request, tmp_path):
    """``coded(codes, labels)`` reads a variable that has value labels."""

    def write_and_read(codes, labels, /, **options):
        frame, path = pd.DataFrame({"x": codes}), str(tmp_path / f"coded.{request.param}")
        if request.param == "dta":
            frame.to_stata(path, write_index=False, value_labels={"x": labels})
        else:
            pyreadstat.write_sav(frame, path, variable_value_labels={"x": labels})
        return read_table(path, **options)["x"]

    return write_and_read


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_gives_the_same_table(save, suffix):
    assert_frame_equal(read_table(save(STUDY, suffix)), STUDY, check_exact=True)


def test_sas7bdat():
    frame = read_table(Path(__file__).parent / "samples" / "study.sas7bdat.gz")
    assert frame["clinic"].fillna("absent").tolist() == ["007", "7", "Zürich", "absent"]
    assert_array_equal(frame[["tau", "age"]].T, [[1.5, np.nan, 0, -2.25], [61, np.nan, 70, 83]])


def test_value_labels_are_categories_in_the_order_of_their_codes(coded):
    stage = coded([2, 0, np.nan, 1], {0: "None", 1: "mild", 2: "advanced"})
    assert stage.cat.categories.tolist() == ["None", "mild", "advanced"]
    assert stage.cat.codes.tolist() == [2, 0, -1, 1]


def test_numbers_gives_the_codes(coded):
    assert coded([2, 1], {1: "low", 2: "high"}, numbers="x").tolist() == [2, 1]


def test_two_codes_with_one_label_stay_apart(coded):
    sites = coded([1, 2, 3], {1: "General", 2: "General", 3: "Royal"})
    assert sites.tolist() == ["General (1)", "General (2)", "Royal"]


def test_a_measurement_with_one_labelled_code_stays_numeric(coded):
    ages, labels = [61, 98, 70], {98: "refused"}
    with pytest.warns(ClusrocWarning, match=r"98 is 'refused'.*--na-values x=98"):
        assert coded(ages, labels).tolist() == ages
    for mark in (98, "refused"):
        assert_array_equal(coded(ages, labels, na_values=mark), [61, np.nan, 70])
    assert coded(ages, labels, labels="x").tolist() == ["61", "refused", "70"]


def test_what_spss_declares_missing_is_missing(tmp_path):
    path = str(tmp_path / "study.sav")
    pyreadstat.write_sav(pd.DataFrame({"x": [1.5, 88, 2.5]}), path, missing_ranges={"x": [88]})
    assert_array_equal(read_table(path)["x"], [1.5, np.nan, 2.5])


def test_single_precision_reads_as_it_was_typed(save):
    assert read_table(save(pd.DataFrame({"x": np.float32([1.1, 2.7])}), "dta"))["x"].tolist() == [1.1, 2.7]


def test_a_bound_in_a_text_variable_is_reported_by_observation(save):
    path = save(pd.DataFrame({"x": ["1.5", "<0.5", "2.5"]}), "dta")
    with pytest.raises(InputError, match=r"'<0.5' \(row 2\)"):
        read_table(path)
    assert read_table(path, skip_rows=[2], row_numbers=True)["x"].to_dict() == {1: 1.5, 3: 2.5}


def test_parquet_keeps_long_ids_categories_and_a_named_index(save):
    stage = pd.Categorical(["low", "high", "low"], ["low", "high"], ordered=True)
    ids = pd.array([2**60, None, 2**60 + 1], dtype="Int64")
    frame = pd.DataFrame({"id": ids, "stage": stage}, index=pd.Index(["a", "b", "c"], name="site"))
    result = read_table(save(frame, "parquet"))
    assert result["site"].tolist() == ["a", "b", "c"]
    assert result["id"].dropna().tolist() == [str(2**60), str(2**60 + 1)]
    assert result["stage"].dtype == stage.dtype


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [("sav", "pyreadstat", "spss"), ("xpt", "pyreadstat", "spss"), ("parquet", "pyarrow.parquet", "parquet")],
)
def test_the_missing_extra_is_named(save, monkeypatch, suffix, module, extra):
    path = save(STUDY, suffix)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=f"'{extra}' extra"):
        read_table(path)


def test_an_impossible_date_matters_only_in_a_column_that_is_read(tmp_path):
    frame, path = (
        pd.DataFrame({"x": [1.5, 2.5], "good": 1.39e10, "bad": [1.39e10, 9e12]}),
        str(tmp_path / "a.sav"),
    )
    pyreadstat.write_sav(frame, path, variable_format={"good": "DATE11", "bad": "DATE11"})
    assert read_table(path, columns=["x", "good"])["good"].dt.year.tolist() == [2023, 2023]
    with pytest.raises(InputError, match=r"'bad' is stored as dates.*name the others in columns"):
        read_table(path)


def test_filling_down_a_stored_column(save):
    frame = pd.DataFrame({"site": ["a", "", "b", ""], "x": [1, np.nan, 2, np.nan]})
    found = read_table(save(frame, "dta"), fill_down=["site", "x"])
    assert found.to_dict("list") == {"site": ["a", "a", "b", "b"], "x": [1, 1, 2, 2]}
