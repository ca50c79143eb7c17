import pytest

from clusroc import ClusrocWarning, InputError
from clusroc.files.names import column_letters, match_name

KNOWN = ["Tau (pg/ml)", "Âge", "site.name", "CD4+", "CD4-", "CD4", "sex", "SEX"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tau(PG/ML)", "Tau (pg/ml)"),
        (" age ", "Âge"),
        ("A\u0302ge", "Âge"),
        ("Site Name", "site.name"),
        ("site_name", "site.name"),
        ("cd4-", "CD4-"),
        ("cd4", "CD4"),
        ("SEX", "SEX"),
    ],
)
def test_a_typed_name_finds_its_column(typed, meant):
    assert match_name(typed, KNOWN) == meant


def test_two_matches_are_not_chosen_between():
    with pytest.raises(InputError, match="could mean the column 'sex', 'SEX'"):
        match_name("Sex", KNOWN)


def test_a_misspelling_gets_a_suggestion_and_no_match():
    with pytest.raises(InputError, match=r"no column 'site.nme'.*Did you mean 'site.name'"):
        match_name("site.nme", KNOWN)


def test_neither_of_two_columns_with_one_name_is_picked(read):
    with pytest.warns(ClusrocWarning, match="2 columns are called 'x'"):
        assert list(read("x,y,x\n1,2,3\n")) == ["x (column A)", "y", "x (column C)"]
    with pytest.raises(InputError, match="could mean"):
        read("x,y,x\n1,2,3\n", columns="x")


def test_a_wrapped_heading_is_one_line(read):
    assert list(read('id,"Tau\n (pg/ml)"\na,1\nb,2\n')) == ["id", "Tau (pg/ml)"]


def test_column_letters():
    assert [column_letters(position) for position in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]
