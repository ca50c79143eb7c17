"""A screen's p-values and q-values. benchmarks/screens.py measures them on many more screens."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning
from clusroc.screening.counted import SortedMarkers
from clusroc.screening.rank_test import RankTest

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


def subjects(*class_sizes):
    return pd.DataFrame({"stage": np.repeat(np.arange(len(class_sizes)), class_sizes)})


def screened(markers, study, **options):
    """In the order of the markers, which are the rows of an array."""
    frame = clusroc.screen(markers.T, study, classes="stage", progress=False, **options).to_frame()
    return frame.sort_values("marker", kind="stable", ignore_index=True)


def rank_p_values(markers, study, **options):
    """Without the fits, which would take most of the time."""
    design = clusroc.screen(markers[:1].T, study, classes="stage", **options)._design
    return design.rank_test.run(SortedMarkers(markers).midranks()).p_values[:, 0]


def test_ranks_and_counts_with_and_without_ties():
    generator = np.random.default_rng(0)
    study = subjects(9, 7, 6).assign(weight=generator.uniform(1, 3, 22))
    markers = generator.normal(size=(6, 22))
    markers[::2] = markers[::2].round()
    assert_allclose(SortedMarkers(markers).midranks(), stats.rankdata(markers, axis=1))
    frame = screened(markers, study, sample_weights="weight")
    for marker, row in zip(markers, frame.itertuples(), strict=True):
        order = [int(label) for label in row.order.split(" < ")]
        counted = clusroc.empirical.vus(study["stage"], marker, order=order, sample_weights=study["weight"])
        assert row.counted_vus == pytest.approx(counted.estimate)


@pytest.mark.parametrize(("order", "alternative"), [([0, 1], "greater"), (None, "two-sided")])
def test_two_equal_classes_give_wilcoxons_p_value(order, alternative):
    study = subjects(40, 40)
    markers = np.random.default_rng(1).lognormal(0.9 * study["stage"], size=(30, 80))
    wilcoxon = stats.mannwhitneyu(
        markers[:, 40:], markers[:, :40], axis=1, alternative=alternative, use_continuity=False
    ).pvalue
    found = screened(markers, study, order=order)["p_value"]
    assert_allclose(stats.norm.isf(found), stats.norm.isf(wilcoxon), atol=0.06)


def test_the_sandwich_is_the_textbook_cr2():
    generator = np.random.default_rng(2)
    study = subjects(25, 15).assign(site=generator.integers(7, size=40))
    design = clusroc.screen(generator.normal(size=(40, 1)), study, classes="stage", clusters="site")._design
    test = RankTest(design.study, design.point_matrix, correlation=0)
    study = study.sort_values("site", kind="stable")
    matrix = np.eye(2)[study["stage"]]
    residual_maker = np.eye(40) - matrix @ np.linalg.pinv(matrix)
    residuals = residual_maker @ generator.normal(size=40)
    weights = np.array([-1, 1]) @ np.linalg.pinv(matrix)
    expected = 0
    for site in range(7):
        rows = (study["site"] == site).to_numpy()
        values, vectors = np.linalg.eigh(residual_maker[np.ix_(rows, rows)])
        expected += (weights[rows] @ (vectors / np.sqrt(values)) @ vectors.T @ residuals[rows]) ** 2
    loadings = np.array([[-1, 1]]) @ test._mean_maps[0]
    variances, _ = test._sandwich_variances(loadings, residuals[None], np.array([0]))
    assert variances[0] == pytest.approx(expected)


def test_useless_skewed_markers_are_not_discovered_and_good_ones_are():
    study = subjects(60, 30)
    markers = np.random.default_rng(3).lognormal(0, 1.5, size=(1000, 90))
    assert screened(markers, study)["q_value"].min() > 0.05
    markers[:50, 60:] *= 8
    is_found = screened(markers, study)["q_value"] < 0.05
    assert is_found[:50].sum() >= 48
    assert is_found[50:].sum() <= 6


@pytest.mark.parametrize("kind", ["zeros", "confounded", "one class each", "gaps vary", "five classes"])
def test_small_p_values_are_as_rare_as_they_say(kind):
    generator = np.random.default_rng(4)
    study = subjects(*[20] * 5) if kind == "five classes" else subjects(96, 24)
    latent = generator.normal(size=(10_000, len(study)))
    options = {}
    if kind == "confounded":
        study["age"] = generator.normal(study["stage"])
        latent += study["age"].to_numpy()
        options = {"covariates": "age"}
    elif kind == "one class each":
        study["site"] = np.repeat(np.arange(12), [40, 2, 4, 20, 6, 3, 12, 9, 2, 14, 3, 5])
        latent += generator.normal(size=(10_000, 12))[:, study["site"]]
        options = {"clusters": "site"}
    elif kind == "gaps vary":
        study["site"] = study.index % 8
        latent += generator.normal(size=(10_000, 16))[:, 2 * study["site"] + study["stage"]]
        options = {"clusters": "site"}
    p_values = rank_p_values(np.exp(latent) * (latent > 0.7), study, **options)
    assert np.sum(p_values < 0.002) <= stats.poisson.isf(0.01, 20)
    assert np.mean(p_values < 0.2) > 0.05


def test_each_covariate_point_has_its_own_test():
    generator = np.random.default_rng(5)
    study = subjects(100, 100).assign(sex=np.tile(["F", "M"], 100))
    marker = generator.normal(1.5 * study["stage"] * (study["sex"] == "M"))
    frame = screened(marker[None], study, covariates="sex", at={"sex": ["F", "M"]}, order=[0, 1])
    women, men = frame["p_value"]
    assert women > 0.05
    assert men < 1e-6


def test_a_trend_does_not_count_if_the_middle_class_lies_beyond_the_last():
    study = subjects(60, 60, 60)
    marker = np.random.default_rng(6).normal(np.array([0, 5, 2])[study["stage"]])
    assert screened(marker[None], study, order=[0, 1, 2])["p_value"][0] >= 0.5
    assert screened(marker[None], study)["p_value"][0] < 1e-12


@pytest.mark.parametrize("n_classes", [3, 4, 6])
def test_a_marker_in_the_given_order_is_found(n_classes):
    study = subjects(*[20] * n_classes)
    marker = np.random.default_rng(6).normal(2 * study["stage"])
    assert screened(marker[None], study, order=list(range(n_classes)))["p_value"][0] < 1e-9


def test_a_falling_marker_is_tested_in_its_direction():
    study = subjects(30, 30)
    marker = np.random.default_rng(7).normal(-2 * study["stage"])[None]
    assert screened(marker, study, order=[0, 1], direction="lower")["p_value"][0] < 1e-6
    assert screened(marker, study, order=[0, 1])["p_value"][0] > 0.99


def test_a_marker_that_no_model_fits_is_still_tested():
    study = subjects(30, 30)
    marker = study["stage"].to_numpy() * np.random.default_rng(8).lognormal(size=(1, 60))
    row = screened(marker, study).iloc[0]
    assert (row["status"], row["counted_auc"]) == ("a class had no residual variation", pytest.approx(1))
    assert row["q_value"] < 1e-9


def test_an_outlier_that_turns_the_means_round_is_pointed_out():
    study = subjects(40, 40)
    marker = np.random.default_rng(9).normal(2 * study["stage"])
    marker[0] = 400
    row = screened(marker[None], study).iloc[0]
    assert row["p_value"] < 1e-6
    assert "ranks contradict the model" in row["caution"]


def test_the_published_model_warns_where_the_rank_test_disagrees():
    generator = np.random.default_rng(10)
    study = subjects(100, 40, 20).assign(site=generator.permutation(160) % 80)
    markers = generator.lognormal(0, 2, size=(300, 160))
    with pytest.warns(ClusrocWarning, match="that the rank test does not confirm"):
        frame = screened(markers, study, clusters="site")
    assert (frame["q_value"] < 0.05).sum() > (frame["rank_q_value"] < 0.05).sum()
    mixed = screened(markers, study, clusters="site", model="mixed", inference="delta")
    assert_allclose(frame["rank_p_value"], mixed["p_value"])


def test_too_few_clusters_for_any_finding_are_noted():
    study = subjects(40, 40).assign(donor=np.arange(80) // 10)
    markers = np.random.default_rng(11).normal(size=(80, 20))
    result = clusroc.screen(markers, study, classes="stage", clusters="donor")
    assert any("only 8 clusters, even a perfect marker" in note for note in result.notes)
