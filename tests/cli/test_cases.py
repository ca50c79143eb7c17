"""The awkward simulated studies, through the command."""

from pathlib import Path

import pytest

from tests.support import case

ORDER = "--order healthy,early,late"


@pytest.fixture
def run(command):
    def on(name, options, frame=None):
        (case(name) if frame is None else frame).to_csv(name, index=False)
        return command(f"analyze {name} --classes stage --criteria GYI --json out.json {options}")

    return on


@pytest.mark.parametrize(
    ("name", "options", "counted"),
    [
        ("stage-changes.csv", "--formula y~1 --clusters patient --model auto", 0.763),
        ("spread-by-class.csv", "--formula y~1 --clusters patient --model auto", 0.809),
        ("rare-fourth-class.csv", "--formula y~1 --clusters patient --drop-class end", 0.495),
        ("nested-weighted.csv", "--formula y~1 --clusters site,patient --sample-weights w", 0.496),
        ("graded-marker.csv", "--formula grade~1 --clusters patient --grades none,low,mid,high", 0.471),
    ],
)
def test_the_count_is_right_and_the_model_near_it(run, name, options, counted):
    outcome = run(name, f"{options} {ORDER}")
    assert outcome.table("empirical_vus_unadjusted")["vus"].item() == pytest.approx(counted, abs=5e-4)
    model = outcome.table("vus").iloc[0]
    assert model["ci_low"] < counted < model["ci_high"]


def test_without_clusters(run):
    outcome = run("no-clusters.csv", f"--formula y~age --at age=60 --model marginal {ORDER}")
    assert outcome.table("vus")["vus"].item() == pytest.approx(0.493, abs=5e-4)


def test_each_way_to_write_a_detection_limit_gives_the_same_result(run):
    study, options = case("zeros.csv"), f"--formula y~1 --clusters patient {ORDER} --inference none"
    top = round(study["y"].quantile(0.95), 2)

    def written(low, high):
        return study.assign(y=study["y"].astype(str).mask(study["y"] == 0, low).mask(study["y"] > top, high))

    signs = run("zeros.csv", options, written("<1.49", f">{top}"))
    expected = signs.table("thresholds")
    assert expected["threshold1"].item() >= 1.49
    words = run("zeros.csv", f"{options} --limits 1.49,{top}", written("<LOD", f">{top}"))
    assert words.table("thresholds").equals(expected)
    assert run("zeros.csv", f"{options} --limits 1.49,{top}").table("thresholds").equals(expected)


def test_grades_reach_the_report_and_the_rule(run, command):
    study = case("graded-marker.csv")
    options = f"--formula grade~1 {ORDER} --grades NONE,low,mid,high --report out.html --rule rule.json"
    cuts = run("graded-marker.csv", options).table("thresholds").iloc[0]
    assert f"are “{cuts['threshold1']}” (above it, “early”)" in Path("out.html").read_text("utf-8")
    outcome = command("classify rule.json graded-marker.csv --classes stage --json out.json")
    late = study.loc[study["stage"] == "late", "grade"]
    assert cuts["threshold2"] == "mid"
    assert outcome.table("operating_point")["estimate"][2] == pytest.approx((late == "high").mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--formula grade~1", "from the lowest to the highest in --grades"),
        ("--formula grade~1 --grades none,low,high", "has 'mid', which --grades lacks"),
        ("--formula grade~1 --grades none,low,low", "names a grade twice"),
        ("--formula 'log(grade)~1' --grades none,low,mid,high", "bare name"),
    ],
)
def test_mistakes_with_grades(run, options, message):
    assert message in run("graded-marker.csv", options).error
