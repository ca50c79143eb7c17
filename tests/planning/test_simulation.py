"""Simulated studies and plans."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import clusroc
from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import fit_simulated, simulated

STATED = {"means": (0, 1, 2.2), "sigma_c": 0.6, "sigma": (1, 0.8, 1.2)}


def test_a_simulated_study_has_the_stated_moments():
    slopes, sds = np.array([[4, 0.3], [5, 0.5], [6, -0.4]]), np.array([0.5, 0.4, 0.6])
    study = clusroc.simulate(
        [20] * 3000, slopes, sigma_c=0.7, sigma=sds, class_shares=(5, 3, 2), boxcox_lambda=0.4, rng=1
    )
    classes = study["stage"] - 1
    errors = special.boxcox(study["y"], 0.4) - slopes[classes, 0] - slopes[classes, 1] * study["x"]
    assert_allclose(np.bincount(classes) / len(study), [0.5, 0.3, 0.2], atol=0.01)
    assert_allclose(errors.groupby(classes).mean(), 0, atol=0.04)
    assert_allclose(errors.groupby(classes).std(), np.hypot(0.7, sds), rtol=0.03)
    assert np.mean(errors[::2].to_numpy() * errors[1::2]) == pytest.approx(0.49, abs=0.04)


def test_given_covariates_labels_and_seeds():
    def draw(rng):
        table = pd.DataFrame({"age": [1, 2, 3, 4]}, index=[9, 8, 7, 6])
        return clusroc.simulate(
            [1, 3], [[0, 10]] * 3, sigma=1e-9, sigma_c=0, covariates=table, class_labels=list("abc"), rng=rng
        )

    assert_allclose(draw(1)[["cluster", "age", "y"]].T, [[1, 2, 2, 2], [1, 2, 3, 4], [10, 20, 30, 40]])
    assert set(draw(1)["stage"]) <= set("abc")
    assert draw(1).equals(draw(1))


def test_impossible_box_cox_values_are_redrawn_with_a_warning():
    with pytest.warns(ClusrocWarning, match="drawn again"):
        assert (clusroc.simulate([50] * 4, boxcox_lambda=1, rng=0)["y"] > 0).all()
    with pytest.raises(InputError, match="no positive marker"):
        clusroc.simulate([5] * 4, (-50, -40, -30), boxcox_lambda=1, rng=0)


@pytest.mark.parametrize(
    "options",
    [
        {"cluster_sizes": 10},
        {"cluster_sizes": [2.5, 3]},
        {"cluster_sizes": [10**12]},
        {"coefficients": [1]},
        {"sigma": (1, -1, 1)},
        {"sigma_c": -1},
        {"class_shares": (0, 0, 0)},
        {"class_labels": (1, 1, 2)},
        {"covariates": {"age": [1]}},
    ],
    ids=str,
)
def test_bad_simulations(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}|limit"):
        clusroc.simulate(**{"cluster_sizes": [5, 5], **options})


def test_a_plan_agrees_with_a_loop_of_simulated_studies():
    result = clusroc.plan(n_clusters=12, cluster_size=10, null_vus=0.4, n_studies=400, rng=0, **STATED)
    parameters = {"sigma_c": 0.6, "sigma": STATED["sigma"]}
    studies = (clusroc.simulate([10] * 12, STATED["means"], rng=seed, **parameters) for seed in range(80))
    limits = pd.concat(
        [fit_simulated(study, "y ~ 1").vus(inference="jackknife").conf_int() for study in studies]
    )
    row = result.to_frame().iloc[0]
    assert row["vus"] == pytest.approx(textbook.vus(STATED["means"], [0.6, *STATED["sigma"]], [10] * 12))
    assert row["width"] == pytest.approx((limits["ci_high"] - limits["ci_low"]).mean(), rel=0.07)
    assert row["power"] == pytest.approx((limits["ci_low"] > 0.4).mean(), abs=0.15)
    assert 0.92 < row["coverage"] < 0.98


def test_a_plan_recommends_the_smallest_design_that_is_enough():
    options = {"n_clusters": [10, 40], "cluster_size": [8, 40], "n_studies": 10, "rng": 0, **STATED}
    result = clusroc.plan(width=0.22, power=0.8, **options)
    assert result.to_frame()["enough"].tolist() == [False, True, True, True]
    assert result.recommended[["n_clusters", "cluster_size"]].tolist() == [40, 8]
    with pytest.warns(ClusrocWarning, match="None of these designs is enough"):
        assert clusroc.plan(width=0.01, **options).recommended is None


def test_a_plan_for_the_pilots_own_size_gives_the_pilots_width():
    study = simulated([10] * 60)
    pilot = fit_simulated(study.assign(y=np.exp(study["y"] / 3)), boxcox=True)
    found = pilot.vus({"x": 0.5}, inference="jackknife").to_frame().iloc[0]
    row = (
        clusroc.plan(pilot, {"x": 0.5}, n_clusters=60, cluster_size=10, n_studies=10, rng=0)
        .to_frame()
        .iloc[0]
    )
    assert row["vus"] == pytest.approx(found["vus"])
    assert row["width"] == pytest.approx(found["ci_high"] - found["ci_low"], rel=0.2)


def test_studies_too_small_to_fit_count_against_the_power():
    with pytest.warns(ClusrocWarning, match="simulated studies gave an interval"):
        row = clusroc.plan(n_clusters=3, cluster_size=2, n_studies=20, rng=0, **STATED).to_frame().iloc[0]
    assert row["power"] <= row["n_used"] / 20 < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"means": None}, "either a pilot"),
        ({"means": (2, 1, 0)}, "must rise"),
        ({"n_clusters": [1]}, "n_clusters must be"),
        ({"n_clusters": []}, "n_clusters must be"),
        ({"power": 80}, "power must lie"),
        ({"inference": "none"}, "cannot be 'none'"),
        ({"class_shares": (1, 1, 0)}, "all three classes"),
        ({"n_clusters": 10**5, "cluster_size": 10**5}, "limit"),
    ],
)
def test_bad_plans(options, message):
    with pytest.raises(InputError, match=message):
        clusroc.plan(**{**STATED, **options})


@pytest.mark.filterwarnings("ignore:The pilot failed its check")
def test_a_pilot_that_cannot_be_simulated_faithfully_warns():
    study = simulated([10] * 20)
    pilot = fit_simulated(study.assign(y=np.exp(study["y"] / 2)), "y ~ 1", boxcox=True, lambda_range=(1, 1))
    with pytest.warns(ClusrocWarning, match="values that no marker can have"):
        clusroc.plan(pilot, n_clusters=20, cluster_size=20, n_studies=2, rng=0)


def test_a_plan_takes_the_model_that_a_fit_would():
    small = {"n_clusters": 30, "n_studies": 5, "rng": 0, **STATED}
    for given, named in (({"cluster_size": 1}, "marginal"), ({"cluster_size": 4, "model": "auto"}, "mixed")):
        expected = clusroc.plan(**small | given | {"model": named})
        pd.testing.assert_frame_equal(clusroc.plan(**small | given).to_frame(), expected.to_frame())
