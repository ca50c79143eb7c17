"""Contrasts, weights and floors, classification and validation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import clusroc
from clusroc import ClusrocWarning
from tests import textbook
from tests.studies import ORDER, fit_simulated, fit_sites, simulated, without_each


def vus_from_params(params, x, sizes):
    return textbook.vus(params[0:6:2] + x * params[1:6:2], params[6:10], sizes)


def test_contrasts_by_the_delta_method(balanced):
    fit, sizes = fit_sites(balanced), balanced["site"].value_counts()
    result = fit.vus({"x": [-1, 0, 1]}).contrasts()

    def differences(params):
        low, middle, high = (vus_from_params(params, x, sizes) for x in (-1, 0, 1))
        return np.array([middle - low, high - low, high - middle])

    frame, jacobian = result.to_frame(), textbook.numerical_jacobian(differences, fit.params.to_numpy())
    assert list(zip(frame["point"], frame["versus"], strict=True)) == [
        ("x=0", "x=-1"),
        ("x=1", "x=-1"),
        ("x=1", "x=0"),
    ]
    assert_allclose(frame["difference"], differences(fit.params.to_numpy()), atol=1e-9)
    assert_allclose(frame["se"] ** 2, np.diag(jacobian @ fit.cov_params() @ jacobian.T), rtol=1e-4)
    assert_allclose(frame["p_value"], 2 * stats.norm.sf(np.abs(frame["difference"] / frame["se"])))
    assert result.overall_p_value == frame["p_adjusted"].min()
    assert_allclose(
        fit.vus({"x": [-1, 0, 1]}).contrasts(reference=1).difference, frame["difference"][::2] * [-1, 1]
    )


def test_adjusted_p_values_and_the_band_follow_the_joint_distribution(balanced):
    result = fit_sites(balanced, "y ~ arm").vus({"arm": ["a", "b", "c"]})

    def inside(limit, cov):
        correlation = cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
        return stats.multivariate_normal(cov=correlation, seed=0).cdf(
            np.full(len(cov), limit), lower_limit=np.full(len(cov), -limit)
        )

    band = result.band()
    reach = (
        (special.logit(band["band_high"]) - special.logit(result.vus))
        * result.vus
        * (1 - result.vus)
        / result.se
    )
    assert_allclose(reach, reach[0])
    assert inside(reach[0], result.cov) == pytest.approx(0.95, abs=0.003)
    contrasts, matrix = result.contrasts(reference=1).to_frame(), np.array([[1, -1, 0], [0, -1, 1]])
    expected = [1 - inside(abs(z), matrix @ result.cov @ matrix.T) for z in contrasts["z"]]
    assert_allclose(contrasts["p_adjusted"], expected, atol=0.005)


def test_the_average_vus():
    study = simulated().assign(x=lambda d: d["x"].round())
    fit, shares = fit_simulated(study), study["x"].value_counts(normalize=True)

    def average(each):
        return sum(
            share * vus_from_params(each.params.to_numpy(), x, [12] * 10) for x, share in shares.items()
        )

    result = fit.average_vus(inference="jackknife")
    assert result.vus[0] == pytest.approx(average(fit))
    refits = [average(fit_simulated(rest)) for rest in without_each(study, "cluster")]
    assert result.se[0] ** 2 == pytest.approx(textbook.jackknife_cov(refits), rel=1e-4)
    assert fit.average_vus().se[0] == pytest.approx(
        np.sqrt(shares @ fit.vus({"x": shares.index}).cov @ shares)
    )


@pytest.mark.parametrize("criterion", ["GYI", "CtP", "MV"])
@pytest.mark.parametrize("floor", [None, {"none": 0.8}, {"tcf2": 0.7}, {"severe": 0.85}])
def test_weights_and_floors_match_a_constrained_optimiser(balanced, criterion, floor):
    fit, weights = fit_sites(balanced), (2, 3, 4) if criterion == "GYI" else None
    means, _, totals = textbook.normals(fit, [1, 0])
    constraints = [
        {
            "type": "ineq",
            "fun": lambda t, i={"none": 0, "tcf2": 1, "severe": 2}[name], p=p: (
                textbook.tcfs(t, means, totals)[i] - p
            ),
        }
        for name, p in (floor or {}).items()
    ]
    best = optimize.minimize(
        lambda t: -textbook.CRITERIA[criterion](textbook.tcfs(t, means, totals), weights),
        [4.5, 6],
        method="SLSQP",
        constraints=constraints,
        tol=1e-14,
    )
    assert_allclose(
        fit.optimal_thresholds({"x": 0}, criterion, weights=weights, floor=floor).thresholds[0],
        best.x,
        atol=1e-4,
    )


def test_the_uncertainty_of_a_threshold_on_its_floor(balanced):
    fit = fit_sites(balanced)
    result = fit.optimal_thresholds({"x": 0}, "MV", floor={"tcf3": 0.9})
    gradient = textbook.numerical_jacobian(
        lambda p: stats.norm.ppf(0.1, p[4], np.hypot(p[6], p[9])), fit.params.to_numpy()
    )
    assert result.se[0, 1] ** 2 == pytest.approx(gradient @ fit.cov_params() @ gradient, rel=1e-6)
    assert "tcf3 (severe) >= 0.9" in str(result)


def test_weights_by_label_and_by_prevalence(balanced):
    fit, counts = fit_sites(balanced), balanced["stage"].value_counts()
    expected = fit.optimal_thresholds({"x": 0}, weights=counts[ORDER].tolist()).thresholds
    for weights in ("prevalence", counts.sort_index(), counts.to_dict()):
        assert_allclose(fit.optimal_thresholds({"x": 0}, weights=weights).thresholds, expected)
    assert_allclose(expected[1:], fit.optimal_thresholds({"x": 0}).thresholds[1:])


def test_youden_classifies_by_the_highest_density(skewed):
    fit, generator = fit_sites(skewed, boxcox=True), np.random.default_rng(0)
    new = pd.DataFrame({"x": generator.uniform(-1, 1, 100_000), "y": generator.uniform(12, 70, 100_000)})
    new.index += 5
    params, totals = fit.params.to_numpy(), textbook.normals(fit, [1, 0])[2]
    means = params[0:6:2] + new[["x"]].to_numpy() * params[1:6:2]
    densest = stats.norm.pdf(special.boxcox(new[["y"]].to_numpy(), fit.boxcox_lambda), means, totals).argmax(
        axis=1
    )
    predicted = fit.classify(new)
    assert predicted.index.equals(new.index)
    assert (predicted == np.array(ORDER)[densest]).all()


def test_a_marker_on_a_threshold_goes_to_the_lower_class(balanced):
    fit = fit_sites(balanced, "y ~ 1")
    pair = fit.optimal_thresholds(criteria="CtP").thresholds[0]
    table = fit.classify({"y": [*pair, *np.nextafter(pair, np.inf)]}, "CtP", details=True)
    assert table["predicted"].tolist() == ["none", "mild", "mild", "severe"]
    assert_allclose(table[["threshold1", "threshold2"]], [pair] * 4)


def test_subjects_without_a_rule_keep_their_rows(balanced):
    with pytest.warns(ClusrocWarning) as caught:
        predicted = fit_sites(balanced).classify({"x": [0, np.nan, 30], "y": [9, 9, 9]})
    assert predicted.isna().tolist() == [False, True, True]
    assert [str(warning.message)[:30] for warning in caught] == [
        "No class for 1 subject (row 1)",
        "No class for 1 subject (row 2)",
        "x=30 is outside the range of t",
    ]


@pytest.mark.filterwarnings("ignore:.*outside the range")
def test_leave_cluster_out_equals_a_loop_of_fits():
    study = simulated([25] * 6).sample(frac=1, random_state=0).assign(x=lambda d: d["x"].clip(-1, 1))
    fit, rule = fit_simulated(study), {"floor": {3: 0.8}}
    predicted = pd.concat(
        [
            fit_simulated(rest).classify(study.drop(rest.index), "MV", **rule)
            for rest in without_each(study, "cluster")
        ]
    )[study.index]
    study["right"] = predicted.astype(int) == study["stage"]
    result = fit.leave_cluster_out("MV", **rule)
    frame = result.to_frame()
    assert result.predictions["MV"].equals(predicted)
    assert_allclose(frame["tcf"], study.groupby("stage")["right"].mean())
    assert_allclose(
        frame["apparent"],
        (fit.classify(study, "MV", **rule).astype(int) == study["stage"]).groupby(study["stage"]).mean(),
    )
    shares = [rest.groupby("stage")["right"].mean() for rest in without_each(study, "cluster")]
    assert_allclose(frame["se"] ** 2, np.diag(textbook.jackknife_cov(shares)))
    assert_allclose(
        result.by_cluster[["tcf1", "tcf2", "tcf3"]], study.pivot_table("right", "cluster", "stage")
    )


def test_a_perfect_leave_cluster_out_tcf_has_an_interval_of_some_width():
    study = clusroc.simulate([15] * 8, (0, 1, 30), rng=0)
    row = fit_simulated(study, "y ~ 1").leave_cluster_out("GYI").to_frame().iloc[2]
    assert (row["tcf"], row["ci_high"]) == (1, 1)
    assert row["ci_low"] == pytest.approx(stats.binomtest(8, 8).proportion_ci().low)


def test_a_fit_warns_of_new_subjects_in_other_units():
    patients = clusroc.datasets.load_memory_clinic()
    fit = clusroc.fit("log(tau) ~ age", patients, classes="stage", clusters="clinic")
    with pytest.warns(clusroc.ClusrocWarning, match="Check its units"):
        fit.classify(patients.assign(tau=1000 * patients["tau"]))
