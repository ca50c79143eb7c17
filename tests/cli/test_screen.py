import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import clusroc


@pytest.mark.filterwarnings("ignore:Do not rely on these p-values")
@pytest.mark.parametrize("inference", ["published", "jackknife", "bootstrap"])
def test_the_table_is_the_librarys(screen, patients, inference):
    outcome = screen(
        f"--markers TAU,nfl --covariates 'Age + sex' --at age=60,70 --order healthy,early,late --boxcox "
        f"--level 0.9 --inference {inference} --resamples 10 --seed 2"
    )
    expected = clusroc.screen(
        ["tau", "nfl"],
        patients,
        covariates="age + sex",
        classes="stage",
        clusters="clinic",
        at={"age": [60, 70], "sex": "F"},
        order=["healthy", "early", "late"],
        boxcox=True,
        level=0.9,
        inference=inference,
        n_boot=10,
        rng=2,
    )
    assert_frame_equal(outcome.table("markers"), expected.to_frame(), check_dtype=False, rtol=1e-9)
    assert ("Use --inference jackknife" in outcome.err) == (inference != "jackknife")
    assert "multiplied" not in outcome.json["methods"]


def test_by_default_every_other_numeric_column_is_screened(screen):
    outcome = screen("--covariates age")
    assert outcome.table("markers")["marker"].tolist() == ["tau", "nfl"]
    assert "read as labels or dates: 'patient', 'sex'" in outcome.out
    assert "age=71 (its median)" in outcome.out
    assert "multiplied by 6" in outcome.json["methods"]


def test_patterns_and_a_long_ranking(screen, patients):
    noise = np.random.default_rng(0).normal(size=(len(patients), 25)).round(2)
    genes = pd.DataFrame(noise, columns=[f"Gene{i} [cpm]" for i in range(25)])
    outcome = screen("--markers 'gene*[cpm]' --exclude 'gene2?*]',gene0* --csv out.csv", patients.join(genes))
    assert set(pd.read_csv("out.csv")["marker"]) == set(genes.columns[[1, *range(3, 20)]])
    outcome = screen("--markers 'gene*' --markers tau --csv out.csv --details")
    assert len(pd.read_csv("out.csv")) == 26
    assert "The best 20 markers; --csv and --json write them all." in outcome.out


def test_no_faulty_marker_stops_the_run(screen, patients):
    patients["crp"] = patients["nfl"].astype(str).mask(patients.index == 5, "<0.5")
    patients["same"], patients["partial"] = 1, patients["tau"].mask(patients.index < 9)
    outcome = screen("--exclude age", patients)
    table = outcome.table("markers").set_index("marker")
    assert table["status"][["crp", "same", "partial"]].tolist() == ["not numeric", "constant", "ok"]
    assert table.loc["partial", "n"] == 531
    assert "'<0.5' (row 7)" in outcome.err
    assert "No VUS could be computed for 2 markers" in outcome.json["methods"]
    assert screen("--markers crp --na-values '<0.5'").table("markers")["n"].item() == 539


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--markers tua", "Did you mean 'tau'?"),
        ("--markers 'gene*'", "no column matches"),
        ("--markers age --covariates age", "or a covariate"),
        ("--covariates 'tau ~ age'", "right side"),
        ("--exclude '*'", "No column of numbers"),
    ],
)
def test_mistakes(screen, options, message):
    assert message in screen(options).error
