"""The command on studies that it once got wrong. Each figure is counted again here, or is known."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from clusroc.cli import main
from tests.support import case, real_study, real_study_path

CASES = Path(__file__).parent.parent / "cases"


@pytest.fixture
def analyze(tmp_path, capsys):
    """Gives the JSON, with the terminal's text under "out"."""

    def run(file, options):
        path = CASES / file if (CASES / file).exists() else real_study_path(file)
        output = tmp_path / "out.json"
        status = main(["analyze", str(path), "--model", "auto", "--json", str(output), *shlex.split(options)])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(output.read_text("utf-8")) | {"out": out}

    return run


def mann_whitney(marker, is_diseased):
    cases, controls = marker[is_diseased], marker[~is_diseased]
    return stats.mannwhitneyu(cases, controls).statistic / (len(cases) * len(controls))


def number_after(words, text):
    return float(re.search(rf"{re.escape(words)} (−?\d+\.?\d*)", text)[1].replace("−", "-"))


def stated_auc(record):
    return number_after("curve (AUC) is", record["summary"])


def assert_catches(record, is_positive, is_diseased):
    assert f"catches {(is_positive & is_diseased).sum():,} of {is_diseased.sum():,} " in record["summary"]
    assert f"clears {(~is_positive & ~is_diseased).sum():,} of {(~is_diseased).sum():,} " in record["summary"]


def test_psa_fits_a_screen_in_plain_words_and_has_the_auc_of_proc(analyze):
    study = real_study("psa.csv")
    record = analyze("psa.csv", "--formula 'log(marker1) ~ age' --classes status --clusters id")
    assert stated_auc(record) == round(mann_whitney(study["marker1"], study["status"] == 1), 2)
    assert "The diseased class is “status 1”" in record["summary"].partition("\n")[0]
    assert len(record["out"].splitlines()) <= 55
    assert not re.search(r"tcf|GYI|latent|ci_low|Intercept", record["out"])


def test_psa_at_the_users_cutoff(analyze):
    study = real_study("psa.csv")
    record = analyze("psa.csv", "--formula 'log(marker1) ~ age' --classes status --clusters id --cutoffs 4")
    is_positive = study["marker1"] > 4
    assert "The given cut-off of marker1 is 4; values above it are positive." in record["summary"]
    assert_catches(record, is_positive, study["status"] == 1)
    assert f"{study.loc[is_positive, 'status'].mean():.0%} of positive results" in record["summary"]


def test_burn_is_counted_and_its_predictive_values_follow_the_age(analyze):
    study = real_study("burn.csv")
    record = analyze(
        "burn.csv", "--formula 'log(tbsa) ~ age' --classes death --clusters facility --at age=80"
    )
    assert stated_auc(record) == round(mann_whitney(study["tbsa"], study["death"] == 1), 2)
    (npv,) = [row["estimate"] for row in record["tables"]["operating_point"] if row["measure"] == "npv"]
    assert npv == pytest.approx(0.67, abs=0.05)
    # The average over all subjects is 0.94, and must not pass for the covariate-adjusted AUC.
    assert number_after("(the covariate-adjusted AUC) it is", record["summary"]) == pytest.approx(
        0.87, abs=0.02
    )


@pytest.mark.parametrize(("file", "auc"), [("case-mix.csv", 0.852), ("sicker-more-rows.csv", 0.820)])
def test_clusters_that_mislead_the_mixed_model(analyze, file, auc):
    record = analyze(file, "--formula y~1 --classes disease --clusters cluster")
    assert stated_auc(record) == pytest.approx(auc, abs=0.005)
    assert record["tables"]["auc"][0]["auc"] == pytest.approx(auc, abs=0.015)


def test_high_controls_get_the_counted_sensitivity(analyze):
    record = analyze("high-controls.csv", "--formula y~1 --classes disease --specificity 0.98")
    assert number_after("counted sensitivity of", record["summary"]) == pytest.approx(18, abs=1)
    assert record["warnings"]


def test_a_bend_in_one_class_is_an_alert(analyze):
    record = analyze("one-class-bends.csv", "--formula y~x --classes disease --clusters cluster --at x=0")
    assert "failed its check" in record["summary"]
    assert "the model puts" not in record["summary"]
    assert record["warnings"]


def test_values_stored_as_half_the_limit(analyze):
    record = analyze("half-the-limit.csv", "--formula y~1 --classes disease --limits 1.2,none")
    assert stated_auc(record) == pytest.approx(0.813, abs=0.015)
    assert record["tables"]["auc"][0]["auc"] == pytest.approx(0.813, abs=0.005)


def test_a_falling_marker_keeps_yes_as_the_diseased_class(analyze):
    study = case("falling.csv")
    record = analyze("falling.csv", "--formula albumin~1 --classes disease")
    assert "The diseased class is “yes”" in record["summary"].partition("\n")[0]
    cutoff = number_after("best cut-off of albumin is", record["summary"])
    assert cutoff == pytest.approx(39.02, abs=0.1)
    assert "values below it are positive" in record["summary"]
    assert_catches(record, study["albumin"] < cutoff, study["disease"] == "yes")
    assert "30% of positive results" in record["summary"]


@pytest.mark.parametrize("options", ["--order no,yes", "--order no,yes --direction auto", ""])
def test_markers_in_opposite_directions_are_each_taken_in_their_own(analyze, options):
    record = analyze("opposite.csv", f"--formula rises~1 --formula falls~1 --classes disease {options}")
    assert "is 0.80 for rises and 0.86 for falls" in record["summary"]
    assert "Neither is clearly higher" in record["summary"]
    assert number_after("P =", record["summary"]) == pytest.approx(0.30, abs=0.01)
    assert "does better" not in record["out"]


def test_a_table_of_counts(analyze):
    record = analyze("count-table.csv", "--formula rating~1 --classes disease --counts n")
    (counted,) = record["tables"]["empirical_auc_unadjusted"]
    assert (counted["auc"], counted["se"]) == pytest.approx((0.8737, 0.0295), abs=1e-4)
    assert f"has {case('count-table.csv')['n'].sum()} subjects" in record["summary"]


def test_three_cases_are_counted_with_an_exact_interval(analyze):
    record = analyze("three-cases.csv", "--formula x~1 --classes y")
    assert "catches 3 of 3 “y 1” (sensitivity 100%, 95% CI 29% to 100%)" in record["summary"]


def test_tied_cutoffs_are_both_named(analyze):
    summary = analyze("tied-best.csv", "--formula score~1 --classes disease")["summary"]
    assert "when cutting at 3, or at 5, equally" in summary


def test_a_factor_gets_each_levels_counted_auc(analyze):
    study = real_study("vandyke.csv")
    record = analyze("vandyke.csv", "--formula 'rating ~ treatment' --classes truth --clusters case")
    first, second = (
        mann_whitney(part["rating"], part["truth"] == 1) for _, part in study.groupby("treatment")
    )
    assert f"At treatment 1 and 2, the counted AUC is {first:.2f} and {second:.2f}." in record["summary"]


def test_two_tests_of_one_class(analyze):
    study = real_study("parathyroid.csv")
    record = analyze(
        "parathyroid.csv", "--formula pet_negative~1 --formula spect_negative~1 --clusters patient"
    )
    (key,) = [key for key in record["tables"] if key.startswith("operating_comparison")]
    difference = pd.DataFrame(record["tables"][key])["estimate"].item()
    assert difference == pytest.approx((study["pet_negative"] - study["spect_negative"]).mean())
