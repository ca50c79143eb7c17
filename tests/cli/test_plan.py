"""``clusroc plan``."""

import json

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc.cli import main

STUDY = ["--classes", "stage", "--clusters", "cluster", "--n-studies", "10", "--seed", "1"]


@pytest.fixture
def pilot(tmp_path):
    study = clusroc.simulate([4, 8] * 15, [[0, 0.3], [1.2, 0.3]], class_labels=["no", "yes"], rng=0)
    study = study.assign(psa=np.exp(study["y"]), free=-np.random.default_rng(0).normal(study["y"]))
    study["test"] = np.where(study["psa"] > 2, "positive", "negative")
    study.to_csv(tmp_path / "pilot.csv", index=False)
    return study, str(tmp_path / "pilot.csv")


def table_of(tmp_path, *words):
    assert main(["plan", *words, "--csv", str(tmp_path / "plan.csv")]) == 0
    return pd.read_csv(tmp_path / "plan.csv")


def test_without_a_pilot_it_is_the_function_and_ends_in_the_protocol(tmp_path, capsys):
    words = "--expected 0.85 --prevalence 0.2 --cluster-size 3 --icc 0.3 --width 0.2 --n-studies 10 --seed 1"
    assert main(["plan", *words.split(), "--json", str(tmp_path / "plan.json")]) == 0
    expected = clusroc.plan(
        expected=0.85, prevalence=0.2, cluster_size=3, icc=0.3, width=0.2, n_studies=10, rng=1
    )
    assert " ".join(capsys.readouterr().out.split()).endswith(expected.protocol)
    assert "n_clusters" in json.dumps(json.loads((tmp_path / "plan.json").read_text("utf-8")))


@pytest.mark.parametrize(
    "marker",
    [["log(psa) ~ 1", "--cutoff", "2"], ["log(psa) ~ 1", "--threshold", str(np.log(2))], ["test ~ 1"]],
    ids=str,
)
def test_a_rate_from_a_pilot(pilot, tmp_path, marker):
    study, file = pilot
    table = table_of(
        tmp_path, file, *STUDY, "--measure", "sensitivity", "--width", "0.3", "--formula", *marker
    )
    assert table["sensitivity"][0] == pytest.approx((study.query("stage == 'yes'")["psa"] > 2).mean())
    assert table["cluster_size"][0] == 6


def test_a_difference_and_a_model_from_a_pilot(pilot, tmp_path):
    study, file = pilot
    words = [file, *STUDY, "--n-clusters", "30", "--formula", "y ~ x"]
    table = table_of(tmp_path, *words, "--formula", "free ~ x", "--direction", "higher,lower")
    counted = clusroc.empirical.compare("stage", "y", "free", data=study, direction=("higher", "lower"))
    assert table["difference"].item() == pytest.approx(counted.estimate)
    fit = clusroc.fit("y ~ x", study, classes="stage", clusters="cluster", model="mixed")
    table = table_of(tmp_path, *words, "--model", "mixed", "--at", "x=1")
    assert table["auc"].item() == pytest.approx(fit.auc({"x": 1}).auc.item())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--width 0.1", "--expected"),
        ("--expected 0.8 --width 0.1", "--prevalence"),
        ("--expected 0.8 --prevalence 0.2 --cluster-size 4", "--icc"),
        ("--expected 0.8 --classes stage", "pilot's file"),
        ("pilot.csv --width 0.1", "--formula"),
    ],
)
def test_errors_name_the_flag_that_is_lacking(words, message, capsys):
    assert main(["plan", *words.split()]) != 0
    assert message in capsys.readouterr().err
