"""Plans for a model's HUM."""

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import fit_simulated, simulated

STATED = {"means": (0, 1, 2.2), "sigma_c": 0.6, "sigma": (1, 0.8, 1.2)}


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


def test_a_plan_takes_the_model_that_a_fit_would():
    small = {"n_clusters": 30, "n_studies": 5, "rng": 0, **STATED}
    for given, named in (({"cluster_size": 1}, "marginal"), ({"cluster_size": 4, "model": "auto"}, "mixed")):
        expected = clusroc.plan(**small | given | {"model": named})
        pd.testing.assert_frame_equal(clusroc.plan(**small | given).to_frame(), expected.to_frame())


def test_a_plan_for_a_difference_of_models_gives_the_pilots_width():
    study = simulated([10] * 40)
    study["noisy"] = np.random.default_rng(0).normal(study["y"])
    first, second = (fit_simulated(study, f"{marker} ~ x", model="marginal") for marker in ("y", "noisy"))
    compared = clusroc.compare(first, second, {"x": 0})
    keywords = {"n_clusters": 40, "cluster_size": "pilot", "n_studies": 20, "rng": 0}
    row = clusroc.plan(first, {"x": 0}, against=second, **keywords).to_frame().iloc[0]
    assert row["difference"] == pytest.approx(compared.difference.item())
    assert row["width"] == pytest.approx(np.ptp(compared.conf_int().to_numpy()), rel=0.15)
