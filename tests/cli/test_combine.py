import pandas as pd
from numpy.testing import assert_allclose

import clusroc

FORMULA = "stage ~ log(tau) + log(nfl) + sex"
COMBINE = f"combine study.csv --formula '{FORMULA}' --clusters clinic --json out.json"


def test_the_command_gives_pythons_score_and_a_rule_that_classify_applies(command, patients):
    run = command(f"{COMBINE} --order Healthy,early,late --floor LATE=0.9 --criteria MV,GYI --rule rule.json")
    score = clusroc.combine(FORMULA, patients, clusters="clinic")
    assert_allclose(run.table("score").iloc[:, 1:], score.to_frame().iloc[:, 1:])
    assert run.table("score_cutoffs")["criterion"].tolist() == ["MV", "GYI"]
    assert "cross-validated VUS" in run.out
    assert "--prevalence" in run.out
    run = command("classify rule.json study.csv --csv calls.csv --classes stage")
    assert (run.status, "warning" in run.err) == (0, False)
    calls = pd.read_csv("calls.csv")
    assert_allclose(calls["score"], score.predict(patients))
    assert calls["predicted"].tolist() == score.rule("MV", floor={"late": 0.9}).classify(patients).tolist()
    assert (calls["predicted"][patients["stage"] == "late"] == "late").mean() >= 0.9


def test_values_past_a_limit_are_taken_at_it_with_a_warning(command, patients):
    patients.assign(tau=patients["tau"].mask(patients["tau"] < 1, "<1")).to_csv("study.csv", index=False)
    run = command(f"{COMBINE} --order healthy,ill=early+late --specificity 0.9 --rule rule.json")
    assert "past a detection limit in 'tau' as the limit itself" in run.err
    at_limit = patients.assign(tau=patients["tau"].clip(lower=1))
    score = clusroc.combine(FORMULA, at_limit, clusters="clinic", order=["healthy", ["early", "late"]])
    assert_allclose(run.table("score")["estimate"], score.to_frame()["estimate"])
    run = command("classify rule.json study.csv --csv calls.csv")
    assert "takes each as the limit itself" in run.err
    assert_allclose(pd.read_csv("calls.csv")["score"], score.predict(at_limit))


def test_the_classes_are_named_once(command):
    assert "Put the classes left" in command("combine study.csv --formula 'tau + nfl'").error
    assert "has 'tau' on the left" in command("combine study.csv --formula 'tau ~ age' --classes stage").error
    assert command("combine study.csv --formula 'tau + nfl' --classes stage --clusters clinic").status == 0
