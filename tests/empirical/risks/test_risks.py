"""Calibration and decision curves, against R's glm, survey and dcurves, and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from clusroc import ClusrocWarning, InputError, empirical
from clusroc.data.study import Study
from clusroc.empirical.risks.sites import SiteCalibration
from clusroc.empirical.strata.study import Strata
from clusroc.variables.labels import encode
from tests.support import real_study, reference

PEERS = reference("peers")["risks"]["ist"]


@pytest.fixture(scope="module")
def ist():
    return real_study("ist.csv").dropna(subset=["dead14", "expd14"])


@pytest.fixture
def cohort():
    generator = np.random.default_rng(8)
    risk = expit(generator.normal(-1, 1.2, 600))
    died = (generator.random(600) < risk).astype(int)
    return pd.DataFrame({"died": died, "risk": risk, "ward": np.arange(600) // 4, "n": np.arange(600) % 3})


def measures(*args, **kwargs):
    return empirical.calibration(*args, **kwargs).to_frame().set_index("measure")


def test_calibration_with_clusters_matches_r(ist):
    ours = measures("dead14", "expd14", data=ist, clusters="country")
    theirs = [
        PEERS[name]
        for name in ("intercept_with_slope_fixed_at_1", "slope", "observed_over_expected", "brier")
    ]
    assert_allclose(ours["estimate"], [entry["estimate"] for entry in theirs], rtol=1e-7)
    assert_allclose(
        ours["se"], [entry.get("se_cluster_jackknife") or entry["se_cluster"] for entry in theirs], rtol=1e-6
    )


def test_calibration_without_clusters_matches_r(ist):
    ours = measures(ist["dead14"], ist["expd14"])
    for name in ("intercept", "slope"):
        expected = PEERS["calibrationcurves"][f"{name}_low_high"]
        assert_allclose(ours.loc[name, ["estimate", "ci_low", "ci_high"]], expected, atol=1e-6)


def test_net_benefit_matches_r(ist):
    theirs = PEERS["decision_curve"]
    curve = empirical.decision_curve("dead14", "expd14", theirs["threshold"], data=ist, clusters="country")
    ours = curve.to_frame()
    assert list(ours) == ["threshold", "net_benefit", "se", "ci_low", "ci_high", "treat_all"]
    assert_allclose(ours["net_benefit"], theirs["net_benefit"], rtol=1e-10)
    assert_allclose(ours["treat_all"], theirs["net_benefit_treat_all"], rtol=1e-10)
    assert_allclose(ours["se"], theirs["net_benefit_se_cluster"], rtol=1e-10)
    assert_allclose(
        curve.against_treat_all["se"], theirs["net_benefit_minus_treat_all_se_cluster"], rtol=1e-10
    )


def test_many_small_clusters_get_the_jackknife_within_a_per_cent(cohort):
    matrix = sm.add_constant(logit(cohort["risk"].to_numpy()))
    kept = [(cohort["ward"] != ward).to_numpy() for ward in range(150)]
    slopes = [sm.Logit(cohort["died"].to_numpy()[rows], matrix[rows]).fit(disp=0).params[1] for rows in kept]
    se = measures("died", "risk", data=cohort, clusters="ward").loc["slope", "se"]
    assert se == pytest.approx(np.std(slopes) * np.sqrt(149), rel=0.01)


def test_weights_and_counts_act_as_repeated_rows(cohort):
    repeated = cohort.loc[cohort.index.repeat(cohort["n"])].reset_index(drop=True)
    expected = measures(repeated["died"], repeated["risk"])
    pd.testing.assert_frame_equal(measures("died", "risk", data=cohort, counts="n"), expected)
    weighted = measures("died", "risk", data=cohort[cohort["n"] > 0], sample_weights="n")
    assert_allclose(weighted["estimate"], expected["estimate"])


def test_the_groups_are_tenths_of_the_risks(cohort):
    tenths = cohort.groupby(pd.qcut(cohort["risk"], 10), observed=True)[["risk", "died"]].mean()
    result = empirical.calibration("died", "risk", data=cohort)
    assert_allclose(result.groups[["predicted", "observed"]], tenths)
    [dots] = [line for line in result.plot().lines if line.get_gid() == "groups"]
    assert_allclose(dots.get_xydata(), tenths)


def test_the_summaries_name_what_is_wrong(cohort):
    extreme = expit(3 * logit(cohort["risk"]) + 4)
    summary = empirical.calibration(cohort["died"], extreme).summary
    assert "too high on the whole" in summary
    assert "too extreme" in summary
    assert "did worse than one of them" in empirical.decision_curve(cohort["died"], extreme).summary
    curve = empirical.decision_curve("died", "risk", [0.2, 0.3, 0.4], data=cohort)
    assert "beyond chance, at risk thresholds of 20% to 40%" in curve.summary
    assert {"treat all", "treat none", "net benefit"} == {line.get_gid() for line in curve.plot().lines}


def test_risks_of_exactly_0_and_1(cohort):
    risk = cohort["risk"].to_numpy(copy=True)
    risk[np.flatnonzero(cohort["died"] == 0)[:3]] = 0
    result = empirical.calibration(cohort["died"], risk)
    assert "exactly 0 or 1 (3 subjects)" in result.notes[0]
    assert np.isfinite(result.to_frame()["se"]).all()
    assert result.to_frame()["estimate"].iloc[3] == pytest.approx(np.mean((cohort["died"] - risk) ** 2))
    risk[np.flatnonzero(cohort["died"] == 0)[3]] = 1
    with pytest.warns(ClusrocWarning, match="contradicts 1 of"):
        empirical.calibration(cohort["died"], risk)


def test_separated_classes_have_no_slope():
    with pytest.warns(ClusrocWarning, match="do not overlap"):
        result = measures([0, 0, 0, 1, 1, 1], [0.1, 0.2, 0.3, 0.7, 0.8, 0.9])
    assert result["estimate"].isna().tolist() == [False, True, False, False]


def test_the_risk_of_the_other_class_is_pointed_out(cohort):
    with pytest.warns(ClusrocWarning):
        result = empirical.calibration(cohort["died"], 1 - cohort["risk"])
    assert "rarer at higher risks" in result.summary


@pytest.mark.parametrize("measure", [empirical.calibration, empirical.decision_curve])
def test_what_is_no_risk_is_refused(cohort, measure):
    with pytest.raises(InputError, match="per cent, divide them by 100"):
        measure(cohort["died"], 100 * cohort["risk"])
    with pytest.raises(InputError, match="must first be turned into a probability"):
        measure(cohort["died"], logit(cohort["risk"]))
    with pytest.raises(InputError, match="has 3 classes"):
        measure(cohort["n"], cohort["risk"])


def test_thresholds_in_per_cent_are_refused(cohort):
    with pytest.raises(InputError, match=r"0\.1 for 10%"):
        empirical.decision_curve("died", "risk", [5, 10], data=cohort)


def test_calibration_by_site_matches_metafor(ist):
    study = Study.of(ist["dead14"]).with_marker("expd14", ist["expd14"].to_numpy())
    codes, labels = encode(ist["country"])
    result = SiteCalibration(study, Strata(codes, tuple(labels), "country"), 0.95)
    pooled = result.to_frame().set_index("measure")
    centres = PEERS["per_centre_with_10_of_each_class"]
    for measure in ("intercept", "slope"):
        sites = result.sites.query("measure == @measure").dropna()
        assert sites["site"].tolist() == centres["centre"]
        assert_allclose(sites["estimate"], centres[measure], rtol=1e-6)
        theirs = PEERS[f"{measure}_random_effects"]
        expected = [theirs["mean"], *theirs["back_transformed"]["ci95"], theirs["tau2"] ** 0.5]
        assert_allclose(pooled.loc[measure, ["estimate", "ci_low", "ci_high", "tau"]], expected, atol=1e-4)
    assert "leaves out 17 sites" in result.notes[0]


def test_a_few_untreated_subjects_without_the_outcome_prove_nothing(cohort):
    """At a risk of 5%, ten subjects are without the outcome six times in ten."""
    threshold = 0.05
    risk = (
        cohort["risk"].clip(lower=0.06).mask(cohort.index.isin(cohort.index[cohort["died"] == 0][:10]), 0.04)
    )
    [gain] = empirical.decision_curve(cohort["died"], risk, threshold).against_treat_all.itertuples()
    assert gain.estimate == pytest.approx(10 / 600 * threshold / (1 - threshold))
    assert gain.ci_low < 0


@pytest.mark.parametrize("measure", [empirical.calibration, empirical.decision_curve])
def test_advice_on_the_wrong_outcome_names_no_direction(cohort, measure):
    with pytest.warns(ClusrocWarning, match="If it is the chance of 0, subtract it from 1"):
        measure(cohort["died"], 1 - cohort["risk"])
    with pytest.warns(ClusrocWarning, match="risk of 'A', in which it is higher.* last in order"):
        measure(cohort["died"].map({0: "Z", 1: "A"}), cohort["risk"])


def test_one_risk_for_all_has_no_slope(cohort):
    with pytest.warns(ClusrocWarning, match="the same risk"):
        result = measures(cohort["died"], np.full(len(cohort), 0.25))
    assert result.loc["observed_over_expected", "estimate"] == pytest.approx(4 * cohort["died"].mean())


def test_a_verdict_is_only_about_the_thresholds_tried(cohort):
    summary = empirical.decision_curve("died", "risk", 0.001, data=cohort).summary
    assert "not shown to beat both treating all and treating none, at a risk threshold of 0.1%" in summary
