"""The flags for cut-offs, directions, counts, margins and layouts reach the analysis."""

import numpy as np
import pandas as pd
import pytest

from tests.support import case, real_study

TWO_CLASSES = "--order healthy,ill=early+late"


def test_the_terminal_gives_the_answer_first_and_the_rest_on_request(analyze):
    options = f"--formula 'log(tau) ~ age' {TWO_CLASSES}"
    brief, full = analyze(options), analyze(f"{options} --details")
    assert " ".join(brief.json["summary"].split()) in " ".join(brief.out.split())
    assert len(brief.out.splitlines()) <= 60
    for word in ("sigma_c", "tcf1", "GYI"):
        assert word in full.out
        assert word not in brief.out


def test_cutoffs_are_counted_in_the_columns_units(analyze, patients):
    outcome = analyze(f"--formula 'log(tau) ~ 1' {TWO_CLASSES} --cutoffs 2.5 --criteria youden")
    assert outcome.json["settings"]["thresholds"] == pytest.approx([np.log(2.5)])
    caught = (patients["tau"] > 2.5)[patients["stage"] != "healthy"].mean()
    assert f"{caught:.0%}" in outcome.json["summary"]
    assert "2.5" in outcome.json["summary"]


def test_the_advice_on_a_slip_can_be_followed(analyze):
    slip = analyze("--formula 'log(tau) ~ 1' --thresholds 2,3.6")
    assert "pass --cutoffs 2,3.6 instead." in slip.err
    assert analyze("--formula 'log(tau) ~ 1' --cutoffs 2,3.6").err.strip() == "Wrote out.json"


@pytest.mark.parametrize("direction", ["auto", "tau=higher,ab_42=lower", "Ab_42=lower"])
def test_a_rising_and_a_falling_marker(command, direction):
    real_study("ad.csv").to_csv("ad.csv", index=False)
    outcome = command(
        "analyze ad.csv --formula tau~1 --formula Ab_42~1 --classes Class --order Control,Impaired "
        f"--direction {direction} --criteria GYI --json out.json"
    )
    assert [marker["fit"]["direction"] for marker in outcome.json["markers"].values()] == ["higher", "lower"]


def test_the_advice_on_opposite_markers_can_be_followed(command):
    case("opposite.csv").to_csv("both.csv", index=False)
    line = "analyze both.csv --formula rises~1 --formula falls~1 --classes disease --order no,yes"
    advice = "--direction rises=higher --direction falls=lower"
    assert command(line).err.endswith(f"{advice}.\n")
    assert command(f"{line} {advice}").err == ""


def test_a_falling_marker_leaves_the_diseased_class_diseased(command):
    case("falling.csv").to_csv("falling.csv", index=False)
    outcome = command(
        "analyze falling.csv --formula albumin~1 --classes disease --cutoffs 39.02 --json out.json"
    )
    assert (outcome.json["fit"]["class_order"], outcome.json["fit"]["direction"]) == (["no", "yes"], "lower")
    assert all(share in outcome.json["summary"] for share in ("77%", "69%", "30%"))


def test_counts_given_as_weights_point_to_counts(command):
    case("count-table.csv").to_csv("table.csv", index=False)
    line = "analyze table.csv --formula rating~1 --classes disease --json out.json"
    assert "pass --counts n instead" in command(f"{line} --sample-weights n").err
    outcome = command(f"{line} --counts n")
    assert outcome.table("empirical_auc_unadjusted")["se"].item() == pytest.approx(0.0295, abs=5e-5)
    assert "twice" not in outcome.err


def test_two_yes_or_no_tests_against_a_margin(analyze, patients):
    patients = patients.assign(new=patients["tau"] > 2.4, old=patients["tau"] > 2.5).astype(
        {"new": int, "old": int}
    )
    outcome = analyze(f"--formula new~1 --formula old~1 {TWO_CLASSES} --margin 0.1", patients)
    rows = outcome.table("operating_comparison").set_index("measure")
    ill = patients[patients["stage"] != "healthy"]
    assert rows.loc["sensitivity", "estimate"] == pytest.approx(ill["new"].mean() - ill["old"].mean())
    assert rows.loc["sensitivity", "p_noninferiority"] < 0.025


def test_every_command_picks_rows_and_pivots(analyze, screen, command, patients):
    wide = analyze("--formula tau~1 --rule rule.json").table("vus")
    ranking = screen("--markers tau,nfl").table("markers")
    long = patients.melt(["patient", "clinic", "stage", "age", "sex"], var_name="assay", value_name="result")
    assert "--where assay=tau" in analyze("--formula result~1", long).err
    assert analyze("--formula result~1 --where assay=tau").table("vus").equals(wide)
    pd.testing.assert_frame_equal(screen("--pivot assay=result").table("markers"), ranking)
    assert command("classify rule.json study.csv --pivot assay=result --csv o.csv").status == 0
    assert pd.read_csv("o.csv")["tau"].tolist() == patients["tau"].tolist()


def test_stacked_columns_are_one_marker(analyze, patients):
    eyes = patients.assign(left=patients["tau"], right=patients["tau"] + 0.1)
    outcome = analyze("--stack iop=left,right --stack-by eye --formula 'log(iop) ~ eye'", eyes)
    assert outcome.json["fit"]["nobs"] == 2 * len(patients)
    assert outcome.table("vus")["eye"].tolist() == ["left", "right"]
