"""Values that stand for 'missing', in files and in DataFrames."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError, read_table
from clusroc.data.missing_codes import warn_of_codes
from clusroc.data.oddities import warn_of_lookalike_clusters
from clusroc.errors import Notes
from clusroc.files.columns.codes import coded_labels, likely_codes
from tests.support import real_study, reference

AGES = list(range(55, 85))
SKEWED = np.exp(np.linspace(-2, 5, 60)).round(2).tolist()


@pytest.mark.parametrize(
    ("rest", "codes"),
    [
        (AGES, [998, 999]),
        (AGES, [888]),
        (SKEWED, [-95, -96, -97, -98, -99]),
        (SKEWED, [-95]),
        (SKEWED, [-55, -66, -77]),
        (AGES, [991, 992, 993]),
        (np.linspace(-3, 3.5, 40), [-91, -92, -99]),
        (AGES, [-96, -95, 999]),
        (AGES, [99, 99]),
        (AGES, [0, 0]),
        (AGES, [1000, 1000]),
        (AGES, [-1, -1, 999]),
        (SKEWED, [-1, -1]),
        (SKEWED, [-9, -8, -7]),
        (SKEWED, [999.9]),
        ([1, 2] * 9, [9, 9]),
        ([0] * 9 + list(range(15)), [-1, -1]),
        (list(range(6)), [-7, -7]),
        (list(range(500, 1500, 7)), [999] * 5),
    ],
)
def test_a_code_is_found(rest, codes):
    assert likely_codes(np.array([*rest, np.nan, *codes], dtype=float)) == sorted(set(codes))


@pytest.mark.parametrize(
    "values",
    [
        range(55, 100),
        range(-3, 20),
        range(-96, -20),
        [70, 80, 90, 95, 96],
        [-1, 1],
        [-2, -1, 1, 2],
        [6, 7, 9],
        [0, 3, 6, 9],
        [0, 10, 100, 1000],
        [0, *SKEWED],
        [np.nan],
    ],
)
def test_ordinary_values_are_not(values):
    assert likely_codes(np.array(list(values) * 3, dtype=float)) == []


@pytest.mark.parametrize(
    ("labels", "codes"),
    [
        (["1", "2", "3", "99"], ["99"]),
        (["Bari", "Roma", "-1"], ["-1"]),
        (["1", "2", "3", "100"], []),
        ([str(n) for n in range(1, 1000)], []),
    ],
)
def test_among_labels(labels, codes):
    assert coded_labels(labels, np.arange(len(labels)).repeat(2)) == codes


@pytest.mark.parametrize(
    ("column", "code"), [("tau", -1), ("age", 888), ("clinic", "Missing"), ("clinic", "999")]
)
def test_fit_warns_of_a_code_in_a_frame(column, code):
    data = clusroc.datasets.load_memory_clinic()
    data[column] = data[column].astype(object if column == "clinic" else float).mask(data.index < 4, code)
    with pytest.warns(ClusrocWarning) as caught:
        clusroc.fit("tau ~ age", data, classes="stage", clusters="clinic")
    assert any(
        f"{column!r} has '{code}' (rows 0, 1, 2, 3), which looks like a code" in str(w.message)
        for w in caught
    )


def remarks(frame, groups=()):
    warn_of_codes(frame, groups, notes := Notes(silent=True))
    return list(notes)


def test_what_the_reader_was_told_to_keep_is_quiet_in_a_fit(read):
    text = "age,region\n" + "".join(f"{age},{'NA' if age % 2 else 'EU'}\n" for age in [*AGES, 99, 99])
    frame = read(text, keep_values=[99, "NA"])
    assert remarks(frame) == []
    frame.attrs.clear()
    assert len(remarks(frame)) == 2


@pytest.mark.parametrize("label", ["UNK", "Unknown", "not recorded", "(Refused)", "Missing data"])
def test_no_answer_is_suspect_as_a_cluster_and_as_a_covariates_level(label):
    frame = pd.DataFrame({"site": ["Bari", "None", "Unkel", label]})
    assert f"'site' has {label!r} (row 3)" in remarks(frame, ["site"])[0]
    assert f"{label!r}" in remarks(frame)[0]


@pytest.mark.parametrize(
    "pair", [("Łódź", "Lodz"), ("Köln", "Koeln"), ("Köln", "köln"), ("São Paulo", "Sao-Paulo")]
)
def test_spellings_of_one_cluster(pair):
    others = ["AE1", "A1", "1-11", "11-1", "-1", "1"]
    warn_of_lookalike_clusters([*pair, *others], "site", notes := Notes(silent=True))
    assert f"clusters: {pair[0]!r} and {pair[1]!r}. If" in next(iter(notes))


@pytest.mark.parametrize("unit", ["years", "(years)", "kg / m2"])
def test_a_unit_after_a_covariates_numbers_is_named(unit):
    assert f"has the unit {unit!r}" in remarks(pd.DataFrame({"age": [f"{age} {unit}" for age in AGES]}))[0]
    assert remarks(pd.DataFrame({"visit": ["3 months", "6 months", "12 months"]})) == []


def test_every_column_of_the_real_studies_is_quiet():
    for name in {study["file"] for study in reference("studies")["studies"]}:
        frame = real_study(name)
        assert remarks(frame) == []
        numbers = frame.select_dtypes("number")
        assert remarks(numbers, list(numbers)) == []


def test_value_labels(tmp_path):
    frame = pd.DataFrame({"site": [1, 2, 99, 99], "age": [61, 999, 70, 65], "cigarettes": [0, 5, 20, 0]})
    labels = {
        "site": {1: "Bari", 2: "Roma", 99: "Refused"},
        "age": {999: "missing"},
        "cigarettes": {0: "None"},
    }
    pyreadstat.write_sav(frame, path := str(tmp_path / "a.sav"), variable_value_labels=labels)
    with pytest.warns(ClusrocWarning, match=r"'Refused' \(rows 3, 4\), whose code, 99"):
        assert read_table(path, columns="site")["site"].nunique() == 3
    with pytest.warns(ClusrocWarning, match=r"Read 'missing' \(row 2\) in column 'age' as missing"):
        assert read_table(path, columns="age")["age"].isna().tolist() == [False, True, False, False]
    with pytest.warns(ClusrocWarning, match="Only some values"):
        assert read_table(path, columns="cigarettes")["cigarettes"].tolist() == [0, 5, 20, 0]


def test_thousands_among_whole_numbers(column):
    whole = [str(value) for value in range(500, 900, 20)]
    with pytest.raises(InputError, match="can be read in two ways"):
        column([*whole, "1.042"], ",")
    with pytest.warns(ClusrocWarning, match=r"'1.042', '1.1' \(rows 22, 23\) among far larger whole numbers"):
        column([*whole, "1.042", "1.1"], ",")
    assert column(["1.042", "2", "3.517"], ",").tolist() == [1.042, 2, 3.517]


@pytest.mark.parametrize("true", [[*range(1001, 2500, 37), 803, 944, 971], np.geomspace(5, 9000, 60).round()])
def test_lost_thousands_where_most_values_have_them_or_the_rest_are_small(column, true):
    with pytest.warns(ClusrocWarning, match="among far larger whole numbers"):
        column([f"{value / 1000 if value >= 1000 else value:g}" for value in true], ",")


def test_three_significant_digits_are_not_lost_thousands(column):
    assert column([f"{value:.3g}" for value in np.geomspace(1.1, 870, 60)], ",").max() == 870
