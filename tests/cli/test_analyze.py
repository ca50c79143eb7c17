"""The command's numbers are the library's, for every option."""

import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import clusroc
from clusroc.models.mixed.model import MixedModel

ENGINES = MixedModel.engines

AT = {"age": [60.0, 80.0], "sex": "F"}


def fitted(data, formula="tau ~ age + sex", **options):
    return clusroc.fit(formula, data, classes="stage", clusters="clinic", **options)


def assert_table(outcome, name, result):
    expected = result.to_frame()
    assert_frame_equal(outcome.table(name), expected, check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize("inference", ["published", "delta", "bootstrap", "jackknife"])
def test_every_table_is_the_librarys(analyze, patients, inference):
    outcome = analyze(
        f"--boxcox --lambda-range -1,1 --at age=60,80 --at sex=F --thresholds 2,4 --criteria mv --level 0.9 "
        f"--inference {inference} --resamples 20 --seed 3 --jobs 2 --details"
    )
    fit = fitted(patients, boxcox=True, lambda_range=(-1, 1))
    options = {"inference": inference, "level": 0.9, "n_boot": 20, "rng": 3}
    assert_table(outcome, "parameters", fit.summary(**options))
    assert_table(outcome, "vus", fit.vus(AT, **options))
    assert_table(outcome, "thresholds", fit.optimal_thresholds(AT, ["GYI", "MV"], **options))
    assert_table(outcome, "tcfs", fit.tcfs((2, 4), AT, **options))
    assert f"{fit.vus(AT, inference='none').vus[0]:.4f}" in outcome.out


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--weights 1,2,4", {"weights": (1, 2, 4)}),
        ("--weights LATE=4,healthy=1,early=2", {"weights": (1, 2, 4)}),
        ("--weights prevalence", {"weights": "prevalence"}),
        ("--floor Late=0.9", {"floor": {"late": 0.9}}),
        ("--floor tcf1=0.95", {"floor": {"healthy": 0.95}}),
    ],
)
def test_weights_and_floor(analyze, patients, options, keywords):
    outcome = analyze(f"--at age=60,80 --at sex=F {options}")
    assert_table(outcome, "thresholds", fitted(patients).optimal_thresholds(AT, "GYI", **keywords))


def test_the_empirical_vus_counts_the_models_rows_and_is_labelled(analyze, patients):
    patients.loc[:39, "age"] = np.nan
    outcome = analyze("--details", patients)
    a, b, c = (
        patients[40:].query(f"stage == {stage!r}")["tau"].to_numpy()
        for stage in outcome.json["fit"]["class_order"]
    )
    a, b = a[:, None, None], b[:, None]
    ties = (a == b).astype(int) + (b == c)
    counted = np.mean(((a <= b) & (b <= c)) / np.array([1, 2, 6])[ties])
    assert outcome.table("empirical_vus_unadjusted")["vus"].item() == pytest.approx(counted, rel=1e-12)
    assert re.search(r"(?s)Volume under.*Empirical VUS, not adjusted for covariates.*Optimal", outcome.out)
    assert "Dropped 40 rows of 540 for missing values (40 in 'age'; rows 2, 3," in outcome.err


def test_without_at_it_takes_quartiles_and_says_so(analyze, patients):
    outcome = analyze()
    assert outcome.table("vus")[["age", "sex"]].to_numpy().tolist() == [[65, "F"], [71, "F"], [76, "F"]]
    assert "age=65,71,76 (its quartiles); sex=F (its commonest level)" in outcome.out
    assert analyze("--formula 'tau ~ sex'").table("vus")["sex"].tolist() == ["F", "M"]
    assert len(analyze("--formula 'tau ~ 1'").table("vus")) == 1


def test_values_in_at_are_crossed_and_the_rest_filled_in(analyze):
    crossed = analyze("--at sex=f,M --at AGE=60 --at age=70").table("vus")
    assert crossed[["age", "sex"]].to_numpy().tolist() == [[60, "F"], [60, "M"], [70, "F"], [70, "M"]]
    assert "age=71 (its median)" in analyze("--at sex=M").out


def test_levels_may_hold_commas_and_signs(analyze, patients):
    patients["band"] = np.where(patients["age"] >= 70, ">=70", "(50,70)")
    outcome = analyze("--formula 'tau ~ band' --at 'band=(50,70)' --at 'band=>=70'", patients)
    assert outcome.table("vus")["band"].tolist() == ["(50,70)", ">=70"]


def test_a_drawn_seed_is_shown_and_the_recorded_command_repeats_the_run(analyze, command):
    outcome = analyze("--boxcox --lambda-range -1,1 --resamples 10")
    first = outcome.json
    assert f"pass --seed {first['seed']}." in outcome.out
    assert command(first["command"].removeprefix("clusroc ")).json == first


def test_numbered_clusters_are_resampled_as_in_python(analyze, patients):
    patients["clinic"] = patients["clinic"].str[1:].astype(int)
    outcome = analyze("--at age=60,80 --at sex=F --inference bootstrap --resamples 10 --seed 1", patients)
    assert_table(outcome, "vus", fitted(patients).vus(AT, inference="bootstrap", n_boot=10, rng=1))


def test_the_order_is_kept_and_the_engine_used(analyze, monkeypatch):
    slow_engine = Mock(wraps=ENGINES["native"])  # the model's own tests compare the two
    monkeypatch.setitem(ENGINES, "statsmodels", slow_engine)
    found = analyze("--order Healthy,EARLY,late --engine statsmodels --inference jackknife").json
    slow_engine.assert_called_once()
    assert found["fit"]["order_given"]
    assert re.search("statsmodels' MixedLM.*Any refits used clusroc's own solver", found["methods"])


def test_a_point_out_of_order_is_null_and_warned_of(analyze):
    outcome = analyze("--at age=70,900")
    assert [row["vus"] is None for row in outcome.json["tables"]["vus"]] == [False, True]
    assert any("not in the order" in warning for warning in outcome.json["warnings"])
    assert outcome.err.count("not in the order") == 1


def test_the_csv_holds_every_table_at_full_precision(analyze):
    outcome = analyze("--csv out.csv --thresholds 2,4")
    stacked = pd.read_csv("out.csv")
    assert stacked["table"].unique().tolist() == list(outcome.json["tables"])
    for name, rows in stacked.groupby("table"):
        expected = outcome.table(name)
        found = rows[expected.columns].reset_index(drop=True)
        assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12, atol=1e-15)


def test_notes_name_flags(analyze):
    outcome = analyze()
    assert "--inference jackknife" in " ".join(outcome.out.split())
    assert "inference=" not in outcome.out + str(outcome.json)
    assert "jackknife." not in analyze("--inference jackknife").out
