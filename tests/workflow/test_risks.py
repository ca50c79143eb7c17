"""``analyze`` on a marker that is a predicted risk."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import clusroc
from tests.support import real_study, reference

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


def test_a_risk_gets_its_calibration_overall_and_by_site():
    peers = reference("peers")["risks"]["ist"]
    report = clusroc.analyze(
        real_study("ist.csv"), "expd14 ~ 1", classes="dead14", sites="country", risk=True
    )
    slope = report.results["calibration"].to_frame().iloc[1]
    assert slope["se"] == pytest.approx(peers["slope"]["se_cluster_jackknife"], rel=1e-6)
    by_site = report.results["calibration_by_site"].to_frame()
    assert by_site["estimate"][1] == pytest.approx(peers["slope_random_effects"]["mean"], abs=1e-4)
    assert "decision_curve" in report.results
    assert "The calibration slope was 1.01" in report.summary


def test_a_transformed_risk_is_calibrated_as_it_was_given():
    generator = np.random.default_rng(2)
    risk = expit(generator.normal(size=200))
    data = {"died": generator.random(200) < risk, "risk": np.append(risk[:-1], np.nan)}
    report = clusroc.analyze(pd.DataFrame(data), "log(risk) ~ 1", classes="died", risk=True)
    brier = report.results["calibration"].to_frame()["estimate"].iloc[3]
    assert brier == pytest.approx(np.nanmean((data["died"] - data["risk"]) ** 2))


def test_a_marker_that_is_no_risk_is_refused():
    patients = clusroc.datasets.load_memory_clinic()
    with pytest.raises(clusroc.InputError, match="A risk lies between 0 and 1"):
        clusroc.analyze(patients, "tau ~ 1", classes="stage", order=["healthy", ["early", "late"]], risk=True)
