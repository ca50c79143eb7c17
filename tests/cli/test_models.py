"""The command takes a study as it is: any model, 2 to 8 classes, with or without clusters."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import clusroc
from tests.studies import REAL_STUDIES, with_classes
from tests.support import case, real_study, real_study_path

ORDER = "--order healthy,early,late"


def assert_table(outcome, name, result):
    assert_frame_equal(outcome.table(name), result.to_frame(), check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--model mixed", {"model": "mixed"}),
        ("--model ranks --spread age", {"model": "ranks", "spread": "age"}),
        ("--model marginal --sample-weights nfl", {"model": "marginal", "sample_weights": "nfl"}),
        (
            "--model marginal --clusters clinic,patient",
            {"model": "marginal", "clusters": ["clinic", "patient"]},
        ),
        ("--order healthy,early+late", {"order": ["healthy", ["early", "late"]]}),
        ("--order well=healthy,ill=early+late", {"order": {"well": "healthy", "ill": ["early", "late"]}}),
        ("--drop-class Early", {"drop_classes": "early"}),
        (
            "--order late,early,healthy --direction lower",
            {"order": ["late", "early", "healthy"], "direction": "lower"},
        ),
    ],
)
def test_the_flags_are_the_keywords_of_fit(analyze, patients, options, keywords):
    outcome, at = analyze(f"--formula 'log(tau) ~ age' --at age=60:70:5 {options}"), {"age": [60, 65, 70]}
    fit = clusroc.fit("log(tau) ~ age", patients, **{"classes": "stage", "clusters": "clinic"} | keywords)
    measure = "auc" if len(fit.class_order) == 2 else "vus"
    assert outcome.json["fit"]["model"] == fit.model
    assert_table(outcome, measure, getattr(fit, measure)(at))
    assert_table(outcome, "thresholds", fit.optimal_thresholds(at, "GYI"))


def test_four_classes_without_clusters(command):
    study = with_classes(4)
    study.to_csv("four.csv", index=False)
    outcome = command(
        "analyze four.csv --formula y~1 --classes stage --thresholds 0.5,1.8,3 --criteria GYI --weights "
        "1,1,2,3 "
        "--floor 4=0.8 --prevalence 0.4,0.3,0.2,0.1 --json out.json"
    )
    fit, goal = clusroc.fit("y ~ 1", study, classes="stage"), {"weights": [1, 1, 2, 3], "floor": {4: 0.8}}
    assert_table(outcome, "hum", fit.hum())
    assert_table(outcome, "tcfs", fit.tcfs([0.5, 1.8, 3]))
    assert_table(outcome, "thresholds", fit.optimal_thresholds(None, "GYI", **goal))
    point = fit.operating_point("GYI", prevalence=[0.4, 0.3, 0.2, 0.1], fixed=True, **goal)
    assert_table(outcome, "operating_point", point)
    assert outcome.json["fit"]["clusters"] is None


def test_targets_and_the_grey_zone(analyze, patients):
    outcome = analyze(
        "--formula 'log(tau) ~ age' --at age=70 --order healthy,early+late --sensitivity 95% --specificity "
        "0.9 "
        "--prevalence 0.2"
    )
    order = ["healthy", ["early", "late"]]
    fit = clusroc.fit("log(tau) ~ age", patients, classes="stage", clusters="clinic", order=order)
    targets = fit.target_thresholds({"age": 70}, sensitivity=0.95, specificity=0.9, prevalence=0.2)
    assert_table(outcome, "targets", targets)
    assert (
        outcome.table("target_thresholds")["threshold"].tolist() == targets.thresholds["threshold"].tolist()
    )
    assert "grey zone" in outcome.out
    assert "rule-out threshold" in outcome.json["methods"]
    assert analyze("--order healthy,early+late --specificity 0.9 --prevalence 0.2").status == 0


def test_the_published_default_gets_the_jackknifes_interval_beside_it(analyze, patients):
    outcome = analyze("--formula 'log(tau) ~ 1' --details")
    fit = clusroc.fit("log(tau) ~ 1", patients, classes="stage", clusters="clinic")
    assert (outcome.json["fit"]["model"], outcome.json["settings"]["inference"]) == ("published", "delta")
    low, high = fit.vus(inference="jackknife").conf_int().iloc[0]
    assert re.search(rf"jackknife_low +jackknife_high\n.* {low:.4f} +{high:.4f}\n", outcome.out)
    assert "jackknife_low" not in analyze("--formula 'log(tau) ~ 1' --inference delta --details").out


def test_close_means_print_the_model_and_the_count_before_they_stop(command):
    case("close-means.csv").to_csv("close.csv", index=False)
    line = "analyze close.csv --formula y~1 --classes stage --clusters patient"
    outcome = command(f"{line} --details")
    assert outcome.status == 2
    assert "sigma_c" in outcome.out
    counted = re.search(r"(?s)Empirical VUS.*?ci_high\s+(\S+)", outcome.out)[1]
    assert round(float(counted), 3) == 0.308
    assert "Check the order of the classes. --model mixed gives a result" in outcome.err
    assert "given order" not in outcome.err + outcome.out
    assert command(f"{line} --model mixed").status == 0


def test_a_failed_check_is_in_the_summary_and_its_cause_comes_once(analyze):
    outcome = analyze(f"--formula nfl~1 {ORDER}")
    assert "failed its check" in outcome.json["summary"]
    assert (outcome.out + outcome.err).count("does not fit") == 1
    assert outcome.json["check"]["message"].endswith("Use --model auto.")
    assert not outcome.json["check"]["passed"]
    chosen = " ".join(analyze(f"--formula nfl~1 {ORDER} --model auto --details").out.split())
    assert "rank model passed its check" in chosen
    assert "rank model was chosen, because the mixed model failed" in chosen


def test_where_no_model_passes_the_results_are_counted(analyze, patients):
    rng = np.random.default_rng(0)
    is_ill = patients["stage"] != "healthy"
    patients["split"] = rng.normal(size=540) + np.where(is_ill, 1 + 4 * rng.choice([-1, 1, 1], 540), 0)
    patients["split"] += np.where(patients["stage"] == "late", 2, 0) + 6 * rng.choice([0, 1], 540) * ~is_ill
    outcome = analyze(f"--formula split~1 {ORDER} --model auto", patients)
    assert "No model passed" in outcome.json["check"]["message"]
    assert "clusroc.empirical" not in outcome.out
    cuts = outcome.table("counted_thresholds")[["threshold1", "threshold2"]].iloc[0]
    calls = np.searchsorted(cuts, patients["split"])
    right = [
        np.mean(calls[patients["stage"] == name] == i) for i, name in enumerate(("healthy", "early", "late"))
    ]
    assert outcome.table("counted_operating_point")["estimate"][:3].tolist() == pytest.approx(right)


def test_several_markers_are_compared(analyze, patients):
    outcome = analyze(
        f"--formula 'log(tau) ~ age' --formula 'log(nfl) ~ 1' {ORDER} --model mixed --at age=70"
    )
    settings = {"classes": "stage", "clusters": "clinic", "model": "mixed"}
    fits = [clusroc.fit(formula, patients, **settings) for formula in ("log(tau) ~ age", "log(nfl) ~ 1")]
    expected = clusroc.compare(*fits, average=True).to_frame()
    assert_frame_equal(outcome.table("comparison")[expected.columns], expected, rtol=1e-9)
    assert (
        outcome.table("vus")["marker"].tolist() == list(outcome.json["markers"]) == ["log(tau)", "log(nfl)"]
    )


def test_a_screen_takes_the_models_flags(command, patients):
    outcome = command(
        "screen study.csv --classes stage --markers tau,nfl --order healthy,early+late --json out.json"
    )
    expected = clusroc.screen(["tau", "nfl"], patients, classes="stage", order=["healthy", ["early", "late"]])
    assert_table(outcome, "markers", expected)
    assert "least squares" in outcome.json["methods"]


@pytest.mark.parametrize("name", REAL_STUDIES)
def test_each_real_study_runs_from_its_file(command, name):
    study, path = REAL_STUDIES[name], real_study_path(name)
    words = ["analyze", str(path), "--formula", f"{study['marker']} ~ {study.get('covariate', 1)}"]
    words += ["--order", ",".join(map(str, study["order"])), "--criteria", "GYI", "--json", "out.json"]
    for key, flag in (("classes",) * 2, ("clusters",) * 2, ("direction",) * 2, ("weights", "sample-weights")):
        words += [f"--{flag}", study[key]] if key in study else []
    if name == "heart_valve.csv":  # the published model stops at its means, which are out of order
        words += ["--model", "auto"]
    found = command(shlex.join(words)).json
    (counted,) = [rows[0] for key, rows in found["tables"].items() if key.endswith("unadjusted")]
    assert found["fit"]["nobs"] == study["nobs"]
    assert next(iter(counted.values())) == pytest.approx(study["counted_hum"], abs=1e-7)


def test_a_binary_test_gets_its_counted_operating_point(command):
    cells, path = real_study("mitotic.csv"), shlex.quote(str(real_study_path("mitotic.csv")))
    outcome = command(
        f"analyze {path} --formula observer.1~1 --classes truth --order 0,1 --clusters wsiName --json "
        f"out.json "
        "--report out.html"
    )
    rates = outcome.table("operating_point").set_index("measure")["estimate"]
    positive = cells.groupby("truth")["observer.1"].mean()
    assert rates[["sensitivity", "specificity"]].tolist() == pytest.approx([positive[1], 1 - positive[0]])
    assert f"(sensitivity {positive[1]:.0%}, " in Path("out.html").read_text("utf-8")
