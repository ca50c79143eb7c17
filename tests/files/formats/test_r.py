"""Files that R wrote: samples/make.R has their contents."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from clusroc import InputError, read_table

SAMPLES = Path(__file__).parent / "samples"


def test_each_type_of_column_with_its_missing_value():
    frame = read_table(SAMPLES / "study.rds")
    assert frame["clinic"].fillna("absent").tolist() == ["007", "7", "Zürich", "absent"]
    assert_array_equal(frame["tau"], [1.5, np.nan, 0, -2.25])
    assert_array_equal(frame["age"], [61, np.nan, 70, 83])
    assert_array_equal(frame["smoker"], [1, 0, np.nan, 1])
    assert frame["visit"].tolist()[:2] == [pd.Timestamp(2024, 1, 15), pd.NaT]


@pytest.mark.parametrize("labels", [None, "stage"])
def test_a_factor_keeps_its_levels_and_their_order(labels):
    stage = read_table(SAMPLES / "study.rds", labels=labels)["stage"]
    assert stage.cat.categories.tolist() == ["None", "mild", "severe", "unused"]
    assert stage.cat.codes.tolist() == [0, 2, 1, -1]
    assert stage.cat.ordered


def test_a_factor_as_numbers_gives_its_levels_and_not_its_codes():
    assert read_table(SAMPLES / "study.rds")["dose"].tolist() == ["10", "20", "10", "40"]
    assert read_table(SAMPLES / "study.rds", numbers="dose")["dose"].tolist() == [10, 20, 10, 40]


def test_a_workspace_with_two_data_frames_needs_a_choice():
    path = SAMPLES / "workspace.RData"
    with pytest.raises(InputError, match=r"data frames 'study', 'sites'\. .*--r-object study"):
        read_table(path)
    assert_frame_equal(read_table(path, r_object="Study"), read_table(SAMPLES / "study.rds"))


def test_row_names_and_matrices_become_columns():
    assert read_table(SAMPLES / "workspace.RData", r_object="sites").to_dict("list") == {
        "row_names": ["north", "south"],
        "beds": [10, 20],
        "scores.1": [1.5, 2.5],
        "scores.2": [3.5, 4.5],
    }


def test_a_tibble_imported_by_haven():
    frame = read_table(SAMPLES / "imported.rds")
    assert frame["stage"].tolist() == ["severe", "None", "mild", "None"]
    assert_array_equal(frame["tau"], [1.5, np.nan, 2.5, 3.5])


def test_no_data_frame():
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(SAMPLES / "vector.rds")
