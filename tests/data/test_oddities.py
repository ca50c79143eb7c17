import numpy as np
import pandas as pd
import pytest

from clusroc.data.regression import prepare_study
from clusroc.errors import Notes
from clusroc.variables.counts import expand_counts

STUDY = pd.DataFrame(
    {
        "id": np.arange(60),
        "ill": np.repeat([0, 1], 30),
        "sex": ["F", "M"] * 30,
        "y": np.linspace(1, 2, 60),
    }
)


def warnings_of(data, formula="y ~ sex"):
    notes = Notes(silent=True)
    prepare_study(formula, data, classes="ill", boxcox=False, notes=notes)
    return notes.warnings


@pytest.mark.parametrize("ignore_index", [False, True])
def test_a_table_that_was_pasted_twice_warns(ignore_index):
    (warning,) = warnings_of(pd.concat([STUDY, STUDY], ignore_index=ignore_index))
    assert "repeated, in every column, by 60 rows" in warning


def test_the_subjects_of_a_table_of_counts_are_no_copies():
    assert warnings_of(expand_counts(STUDY.assign(n=2), "n", Notes())) == []


def test_several_assays_in_one_column_warn():
    long = pd.concat([STUDY.assign(assay="tau"), STUDY.assign(assay="nfl", y=STUDY["y"] + 1)])
    (warning,) = warnings_of(long)
    assert "'y' seems to hold several assays" in warning


@pytest.mark.parametrize(
    ("levels", "message"),
    [(["F", "Female", "M"], "more than one way"), (["F", "M", "UNK"], "code for 'missing'")],
)
def test_doubtful_levels_of_a_covariate_warn(levels, message):
    (warning,) = warnings_of(STUDY.assign(sex=levels * 20))
    assert message in warning


def test_unused_columns_may_hold_anything():
    odd = pd.DataFrame({7: [[1]] * 60, ("a", "b"): pd.Timestamp("2020-01-01"), "test": [{}] * 60, None: None})
    wide = pd.DataFrame(np.zeros((60, 150)))
    data = pd.concat([odd, wide, STUDY], axis=1)
    assert warnings_of(data) == []
    assert warnings_of(pd.concat([odd, STUDY.drop(columns="id").round(1)], axis=1)) == []
    assert warnings_of(STUDY.set_axis(pd.MultiIndex.from_product([range(30), range(2)]))) == []
