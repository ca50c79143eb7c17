""".xls and .ods. The samples have a sheet of notes, a merged cell, and 0.5 formatted as <0.5."""

from pathlib import Path

import pytest

from clusroc import ClusrocWarning, InputError, read_table

SAMPLES = Path(__file__).parent / "samples"


@pytest.mark.parametrize("name", ["study.xls", "study.ods"])
def test_the_table_with_its_row_numbers_and_remarks(name):
    with pytest.warns(ClusrocWarning) as caught:
        frame = read_table(SAMPLES / name, labels="clinic", row_numbers=True)
    assert frame.to_dict("list") == {
        "clinic": ["007", "007", "7"],
        "stage": ["None", "mild", "mild"],
        "tau": [0.5, 2.5, 3],
    }
    assert frame.index.tolist() == [3, 4, 5]
    said = " ".join(str(warning.message) for warning in caught)
    for remark in (
        "Read the sheet 'Data' and not 'Notes'",
        "merged over several rows",
        "number format that shows",
    ):
        assert remark in said


@pytest.mark.parametrize("name", ["study.xls", "study.ods"])
def test_a_file_that_is_cut_short(read, name):
    with pytest.raises(InputError, match="damaged"):
        read((SAMPLES / name).read_bytes()[:1500], name=name)
