"""Classes, ids and other labels."""

import pandas as pd
import pytest

from clusroc import ClusrocWarning, InputError


@pytest.mark.parametrize(
    "cells",
    [
        ["None", "Mild", "Severe"],
        ["None", "1", "2", "1"],
        ["none", "unknown", "ND"],
        ["007", "7", "07"],
        ["007", "7", "7.1"],
        ["12345678901234567", "12345678901234568"],
        ["-", "+", "++"],
        ["<50", "50-60", ">60"],
        ["1 1", "11", "a", "b"],
        ["01/02/2024", "02/01/2024"],
    ],
)
def test_labels_stay_as_they_are(column, cells):
    assert column(cells).tolist() == cells


def test_ids_that_look_like_equal_numbers(column):
    cells = ["1.1", "1.10", "1.1", "1.10"]
    assert column(cells, labels="x").tolist() == cells
    with pytest.warns(ClusrocWarning, match=r"'1.1', '1.10' .* same number.*--labels x"):
        column(cells)


def test_one_id_written_in_two_ways_is_pointed_out(column):
    with pytest.warns(ClusrocWarning, match=r"both '1' and '1.0' \(row 3\)"):
        assert column(["1", "1.0", "2"], labels="x").nunique() == 3


def test_ids_that_a_spreadsheet_rounded_are_pointed_out(column):
    with pytest.warns(ClusrocWarning, match="has rounded them"):
        column(["1.23457E+17", "1.23457E+17"], labels="x")


def test_grades_with_a_word_are_labels_with_a_note(column):
    with pytest.warns(ClusrocWarning, match=r"read as labels, as it has '3a' \(row 6\)"):
        assert column(["1", "2", "1", "2", "3a"]).tolist() == ["1", "2", "1", "2", "3a"]


def test_na_among_labels_is_missing_unless_kept(column):
    cells = ["EU", "NA", "Asia"]
    with pytest.warns(ClusrocWarning, match=r"'NA' \(row 3\).*keep_values=\['NA'\]"):
        assert column(cells).isna().tolist() == [False, True, False]
    assert column(cells, keep_values="NA").tolist() == cells
    assert column(cells, na_values="NA").isna().tolist() == [False, True, False]


def test_spellings_merge_into_the_commonest_with_a_note(column):
    cells = ["stage  I", "Stage I", "Stage I", "STAGEI", "Stage II"]
    with pytest.warns(ClusrocWarning, match=r"'stage  I' as 'Stage I', 'STAGEI' as 'Stage I' \(rows 2, 5\)"):
        assert column(cells).tolist() == ["Stage I"] * 4 + ["Stage II"]
    assert column(cells, merge_labels=False).tolist() == cells


@pytest.mark.parametrize("cells", [["AA", "Aa", "aa"], ["x7Kq", "x7kQ"]])
def test_where_case_may_have_a_meaning_the_user_decides(column, cells):
    with pytest.raises(InputError, match=r"differ only in case.*--no-merge-labels.*--merge-labels"):
        column(cells)
    with pytest.warns(ClusrocWarning, match="Merged labels"):
        assert column(cells, merge_labels=True).nunique() == 1


def test_iso_dates_and_truth_values_get_their_types(column):
    assert column(["2024-02-01"]).tolist() == [pd.Timestamp(2024, 2, 1)]
    assert column(["2024-02-31"]).tolist() == ["2024-02-31"]
    assert column(["TRUE", "FALSE"]).tolist() == [True, False]
