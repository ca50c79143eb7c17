"""Plans from a pilot, against fresh studies and the public counted measures."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from clusroc.planning.counted import CountedAnalysis
from clusroc.planning.pilot import PilotClusters
from clusroc.planning.studies import DrawnStudy, StudySize
from tests.studies import any_warnings
from tests.support import real_study


def centres(sizes, rng):
    """They differ in case mix and in accuracy."""
    generator = np.random.default_rng(rng)
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    status = 1 * (generator.random(len(cluster)) < generator.beta(4, 5, len(sizes))[cluster])
    y = generator.normal(status * generator.normal(1.2, 0.8, len(sizes))[cluster])
    weight = generator.uniform(1, 3, len(y))
    return pd.DataFrame({"cluster": cluster, "status": status, "y": y, "z": generator.normal(y), "w": weight})


def fitted(study, formula="y ~ 1", **keywords):
    with any_warnings():
        return clusroc.fit(formula, study, **{"classes": "status", "clusters": "cluster"} | keywords)


def drawn(study, markers=("y",), weights=None):
    values = study[list(markers)].to_numpy().T
    rows = np.arange(len(study))
    return DrawnStudy(study["status"].to_numpy(), study["cluster"].to_numpy(), values, rows, weights)


def source(study, keeps_sizes=False, shares=None):
    analysis = CountedAnalysis("hum", 2, (1,), (), 0.95, True)
    return PilotClusters(drawn(study), analysis, keeps_sizes, shares, "")


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sizes", [np.arange(1, 25), np.ones(80, dtype=int)], ids=["clusters", "independent"])
def test_a_simulated_study_gets_the_public_intervals(sizes, weighted):
    study = centres(sizes, 1).round({"y": 1})
    weights = study["w"].to_numpy() if weighted else None
    keywords = {"data": study, "order": [0, 1], "sample_weights": weights, "small_sample": True}
    keywords["clusters"] = "cluster" if sizes.max() > 1 else None

    def limits(measure, markers, thresholds=()):
        analysis = CountedAnalysis(measure, 2, (1,) * len(markers), thresholds, 0.95, True)
        return analysis.intervals([drawn(study, markers, weights)])[0, 1:]

    assert_allclose(limits("hum", "y"), empirical.auc("status", "y", **keywords).conf_int())
    assert_allclose(limits("hum", "yz"), empirical.compare("status", "y", "z", **keywords).conf_int())
    alone = empirical.operating_point("status", "y", 0.5, **keywords).to_frame().set_index("measure")
    paired = empirical.compare_operating_points("status", "y", "z", 0.5, 1, **keywords).to_frame()
    for rate in ("sensitivity", "specificity"):
        assert_allclose(limits(rate, "y", (0.5,)), alone.loc[rate, ["ci_low", "ci_high"]].astype(float))
        expected = paired.set_index("measure").loc[rate, ["ci_low", "ci_high"]].astype(float)
        assert_allclose(limits(rate, "yz", (0.5, 1)), expected)


@pytest.mark.parametrize("size", [4, "pilot", 40])
def test_a_large_pilot_predicts_fresh_studies(size):
    pilot = fitted(centres([10] * 1500, 0), model="marginal")
    sizes = [10 if size == "pilot" else size] * 25
    keywords = {"order": [0, 1], "clusters": "cluster", "small_sample": True}
    fresh = [
        empirical.auc("status", "y", data=centres(sizes, seed), **keywords).conf_int() for seed in range(120)
    ]
    keywords = {"n_clusters": 25, "cluster_size": size, "null": 0.66, "model": "counted", "rng": 0}
    row = clusroc.plan(pilot, **keywords).to_frame().iloc[0]
    assert row["width"] == pytest.approx(np.diff(fresh).mean(), rel=0.08)
    assert row["power"] == pytest.approx(np.mean(np.array(fresh)[:, 0] > 0.66), abs=0.13)


@pytest.mark.parametrize("keeps_sizes", [False, True])
def test_clusters_of_one_class_stay_so_at_another_prevalence(keeps_sizes):
    study = centres(np.arange(200) % 5 + 1, 2)
    study["status"] = 1 * (study["cluster"] % 3 == 0)
    clusters = source(study, keeps_sizes, np.array([0.9, 0.1]))
    [new] = clusters.draw(np.random.default_rng(0), StudySize(5000, 8), 1)
    assert pd.Series(new.classes).groupby(new.clusters).nunique().max() == 1
    assert new.classes.mean() == pytest.approx(0.1, abs=0.015)
    assert set(np.bincount(new.clusters)) == ({1, 2, 3, 4, 5} if keeps_sizes else {8})


def test_mixed_clusters_get_another_prevalence():
    clusters = source(centres([20] * 200, 2), True, np.array([0.85, 0.15]))
    [new] = clusters.draw(np.random.default_rng(0), StudySize(3000, 20), 1)
    assert new.classes.mean() == pytest.approx(0.15, abs=0.015)


def test_psa_needs_about_its_own_patients_for_its_own_width():
    study = real_study("psa.csv")
    pilot = fitted(study, "log(marker1) ~ 1", clusters="id")
    low, high = empirical.auc("status", "marker1", data=study, clusters="id", small_sample=True).conf_int()
    result = clusroc.plan(pilot, cluster_size="pilot", width=high - low, rng=0)
    assert 125 <= result.recommended["n_clusters"] <= 160
    fewest, most = result.size_range
    assert fewest < 125 < 160 < most
    fifty = clusroc.plan(pilot, cluster_size="pilot", n_clusters=50, rng=0).to_frame()
    assert fifty["width"].item() == pytest.approx(0.23, abs=0.02)


def test_a_smaller_pilot_is_less_sure_of_the_size():
    def ratio(n_clusters):
        pilot = fitted(centres([10] * n_clusters, 4))
        fewest, most = clusroc.plan(pilot, cluster_size="pilot", width=0.15, n_studies=25, rng=0).size_range
        return most / fewest

    # On the log scale the range shrinks about as 1/√c, which here is 5.8 times.
    assert 3 < np.log(ratio(12)) / np.log(ratio(400)) < 10


def test_a_pilot_that_may_show_nothing_gives_no_upper_limit():
    study = centres([10] * 15, 4)
    auc = empirical.auc("status", "y", data=study, clusters="cluster", small_sample=True)
    keywords = {"cluster_size": "pilot", "power": 0.8, "n_studies": 25, "rng": 0}
    result = clusroc.plan(fitted(study), null=auc.estimate - 0.7 * auc.se, **keywords)
    assert result.size_range[1] == np.inf
    assert "no upper limit" in result.summary
    assert pickle.loads(pickle.dumps(result)).protocol == result.protocol


def test_rates_and_differences_are_the_pilots_own_in_each_markers_direction():
    study = centres([6] * 40, 5).assign(falling=lambda table: -table["z"])
    study.loc[:9, "falling"] = np.nan
    rising = fitted(study)
    falling = fitted(study, "falling ~ 1", direction="lower")
    keywords = {"cluster_size": "pilot", "n_clusters": 40, "n_studies": 5, "rng": 0}
    cases = study.dropna().query("status == 1")
    alone = clusroc.plan(falling, measure="sensitivity", threshold=-1, **keywords)
    assert alone.to_frame()["sensitivity"].item() == pytest.approx((cases["z"] > 1).mean())
    paired = clusroc.plan(rising, against=falling, measure="sensitivity", threshold=(0, -1), **keywords)
    difference = (cases["y"] > 0).mean() - (cases["z"] > 1).mean()
    assert paired.to_frame()["difference"].item() == pytest.approx(difference)
    assert any("230 rows" in note for note in paired.notes)


def test_misleading_pilots_warn():
    study = centres([6] * 40, 5).assign(psa=lambda table: np.exp(table["y"]))
    keywords = {"n_clusters": 40, "n_studies": 5, "rng": 0}
    with pytest.warns(ClusrocWarning, match="on the scale of log"):
        clusroc.plan(fitted(study, "log(psa) ~ 1"), measure="sensitivity", threshold=3.5, **keywords)
    with pytest.warns(ClusrocWarning, match="worse than chance"):
        clusroc.plan(fitted(study, order=[1, 0], direction="higher"), **keywords)
    with pytest.warns(ClusrocWarning, match="pilot has no clusters"):
        clusroc.plan(fitted(study, clusters=None), cluster_size=5, **keywords)


def test_bad_pilots():
    study = centres([6] * 20, 5)
    pilot = fitted(study)
    for keywords, message in [
        ({"measure": "sensitivity"}, "needs a threshold"),
        ({"measure": "sensitivity", "threshold": "high"}, "must be a number"),
        ({"measure": "sensitivity", "threshold": 50}, "no subject differs"),
        ({"measure": "sensitivity", "threshold": 1, "against": pilot}, "one for each marker"),
        ({"against": fitted(centres([6] * 20, 6))}, "same subjects"),
        ({"against": fitted(study, order=[1, 0], direction="lower")}, "order the classes differently"),
        ({"against": 0.8}, "come from clusroc.fit"),
        ({"icc": 0.2}, "does not go with"),
        ({"cluster_size": 2.5}, "whole number"),
        ({"model": "counted", "at": {"x": 1}}, "over all subjects"),
    ]:
        with pytest.raises(InputError, match=message):
            clusroc.plan(pilot, **keywords)
