"""The options of read_table."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from clusroc import ClusrocWarning, InputError, read_table
from tests.support import REFERENCE

FAULTY = "Clinic,CRP,Tau\n1,1.5,4\n2,<0.5,5\n3,2.5,6\n"


@pytest.mark.parametrize("name", ["balanced.csv", "skewed.csv"])
def test_a_clean_file_reads_as_in_pandas(name):
    expected = pd.read_csv(REFERENCE / name, engine="pyarrow")  # this engine rounds correctly
    assert_frame_equal(read_table(REFERENCE / name), expected, check_exact=True)


def test_a_fault_in_an_unused_column_does_not_matter(read):
    with pytest.raises(InputError, match=r"'CRP'.*name the others in columns"):
        read(FAULTY)
    frame = read(FAULTY, columns=["tau"], labels=["CLINIC"])
    assert list(frame.to_dict("list").items()) == [("Clinic", ["1", "2", "3"]), ("Tau", [4, 5, 6])]


def test_a_warning_points_at_the_callers_line(read):
    with pytest.warns(ClusrocWarning) as caught:
        read("Title\n" + FAULTY, columns="Tau")
    assert caught[0].filename.endswith("conftest.py")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "Data"}, "does not apply to a text file"),
        ({"decimal": ";"}, "decimal must be"),
        ({"sep": ";;"}, "sep must be one character"),
        ({"encoding": "klingon"}, "no encoding 'klingon'"),
        ({"header": 0}, "counted from 1"),
        ({"skip_rows": 2}, "list of row numbers"),
        ({"columns": []}, "columns is empty"),
        ({"columns": ["Tao"]}, "Did you mean 'Tau'"),
        ({"labels": "tau", "numbers": "Tau"}, "both as labels and as numbers"),
        ({"merge_labels": "yes"}, "True, False or None"),
    ],
)
def test_mistaken_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(FAULTY, **options)
