import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from clusroc.errors import Notes
from clusroc.variables.counts import expand_counts

TABLE = pd.DataFrame(
    {
        "rating": [1, 2, 3, 4, 5] * 2,
        "disease": np.repeat([0, 1], 5),
        "n": [40, 15, 10, 8, 2, 4, 5, 8, 18, 30],
    }
)


def test_the_subjects_of_a_table_give_its_auc():
    notes = Notes()
    subjects = expand_counts(TABLE, "n", notes)
    controls, cases = TABLE["n"].to_numpy().reshape(2, 5)
    credit = np.triu(np.ones((5, 5)), 1) + np.eye(5) / 2
    result = empirical.hum(subjects["disease"], subjects["rating"], order=[0, 1])
    assert result.estimate == pytest.approx(controls @ credit @ cases / (75 * 65))
    assert result.se == pytest.approx(0.0295, abs=5e-5)
    assert "10 rows stand for 140 subjects" in next(iter(notes))


def test_subjects_keep_their_rows_cluster_and_label_and_a_zero_is_nobody():
    table = pd.DataFrame({"site": ["a", "b", "c"], "n": [2.0, 0.0, 1.0]}, index=[7, 8, 9])
    table.attrs["keep_values"] = {"site": ["a"]}
    subjects = expand_counts(table, "n", Notes())
    assert subjects.to_dict("split") == {
        "index": [7, 7, 9],
        "columns": ["site"],
        "data": [["a"], ["a"], ["c"]],
    }
    assert subjects.attrs == table.attrs


def test_a_class_of_nobody_is_named():
    with pytest.warns(ClusrocWarning, match="Every count of class 0 is 0"):
        expand_counts(TABLE.assign(n=TABLE["disease"]), "n", Notes(), classes="disease")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1, 2.5], r"whole number.*2\.5 \(row 1\)"),
        ([-1, 2], "0 or more"),
        ([1, np.inf], "whole number"),
        ([1, None], "missing in row 1"),
        ([1, "many"], "must be numeric"),
        ([0, 0], "add up to 0 subjects"),
        ([1, 10**12], "5,000,000"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(InputError, match=message):
        expand_counts(pd.DataFrame({"y": [1, 2], "n": counts}), "n", Notes())


def test_counts_given_as_weights_point_to_counts():
    with pytest.warns(ClusrocWarning, match=r"10 subjects, not of 140.*counts='n'"):
        empirical.hum(TABLE["disease"], TABLE["rating"], order=[0, 1], sample_weights=TABLE["n"])
    with pytest.warns(ClusrocWarning) as caught:
        clusroc.fit("rating ~ 1", TABLE, classes="disease", sample_weights="n", model="marginal")
    assert sum("counts='n'" in str(warning.message) for warning in caught) == 1
    with pytest.raises(InputError, match=r"above 0.*counts='n'"):
        empirical.hum(TABLE["disease"], TABLE["rating"], sample_weights=TABLE["n"].replace(2, 0))


def test_real_weights_pass_in_silence():
    result = empirical.hum(TABLE["disease"], TABLE["rating"], order=[0, 1], sample_weights=TABLE["n"] + 0.5)
    assert not any("counts" in note for note in result.notes)
