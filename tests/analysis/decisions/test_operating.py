"""A fit's operating points and targets, against normal tails and loops of fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.discrete.discrete_model import Logit

import clusroc
from tests.studies import any_warnings, fit_any, with_classes
from tests.support import real_study

POINT = {"x": 0.3}


@pytest.fixture(scope="module")
def two():
    study = with_classes(2, sizes=(10, 14, 18, 22) * 3)
    return study.assign(sex=np.resize(["F", "M", "M"], len(study)), w=np.resize([1, 2, 4, 1, 3], len(study)))


def normals(fit, x):
    """Means and SDs (points, classes) of a fit on the marker's own scale."""
    table = fit.distributions({"x": list(x)}).to_frame()
    return (table[name].to_numpy().reshape(len(x), -1) for name in ("mean", "sd"))


def six(sensitivity, specificity, prevalence):
    hits, clears = sensitivity * prevalence, specificity * (1 - prevalence)
    return [
        sensitivity,
        specificity,
        hits / (hits + 1 - prevalence - clears),
        clears / (clears + prevalence - hits),
        sensitivity / (1 - specificity),
        (1 - sensitivity) / specificity,
    ]


def by_hand(data, thresholds, average, prevalence):
    fit, ill = fit_any(data, inference="none"), (data["stage"] == 2).to_numpy()
    x = data["x"] if average else [0.3]
    means, sds = normals(fit, x)
    if thresholds == "GYI":
        thresholds = fit.optimal_thresholds({"x": list(x)}, "GYI").thresholds
    below = norm.cdf(thresholds, means, sds)
    rates = (1 - below[ill, 1].mean(), below[~ill, 0].mean()) if average else (1 - below[0, 1], below[0, 0])
    if prevalence is None and not average:
        prevalence = Logit(ill, np.vander(data["x"], 2)).fit(disp=0).predict([0.3, 1]).item()
    return six(*rates, prevalence or ill.mean())


@pytest.mark.parametrize(
    ("thresholds", "average", "prevalence"),
    [(0.5, False, None), (0.5, True, None), ("GYI", False, 0.1), ("GYI", True, None)],
)
def test_the_jackknife_matches_a_loop_of_fits(two, thresholds, average, prevalence):
    where = {"average": True} if average else {"at": POINT}
    found = fit_any(two).operating_point(thresholds, prevalence=prevalence, **where).to_frame()[2:]
    with any_warnings():
        loop = [
            by_hand(two[two["cluster"] != c], thresholds, average, prevalence) for c in set(two["cluster"])
        ]
        assert_allclose(found["estimate"], by_hand(two, thresholds, average, prevalence), rtol=1e-7)
    assert_allclose(found["se"], np.std(loop, axis=0) * np.sqrt(len(loop) - 1), rtol=1e-4)


@pytest.mark.parametrize("model", ["mixed", "marginal", "ranks"])
def test_the_methods_agree_in_a_large_study_whose_prevalence_follows_the_cluster_effect(model):
    generator = np.random.default_rng(1)
    cluster = np.repeat(np.arange(120), 10)
    effect = generator.normal(size=120)[cluster]
    ill = generator.random(1200) < norm.cdf(effect)
    data = pd.DataFrame({"cluster": cluster, "stage": ill, "y": ill + effect + generator.normal(size=1200)})
    fit = fit_any(data, "y ~ 1", model=model)
    delta, jackknife, bootstrap = (
        fit.operating_point(0.5, inference=name, n_boot=400, rng=0).se
        for name in ("delta", "jackknife", "bootstrap")
    )
    assert_allclose(delta, jackknife, rtol=0.12)
    assert_allclose(bootstrap, jackknife, rtol=0.2)


def test_the_bootstrap_of_independent_subjects_lets_the_prevalence_vary(two):
    fit = fit_any(pd.concat([two, two.assign(y=two["y"] + 0.01)], ignore_index=True), clusters=None)
    jackknife, bootstrap = (
        fit.operating_point(0.5, POINT, inference=name, rng=0).se for name in ("jackknife", "bootstrap")
    )
    assert_allclose(bootstrap, jackknife, rtol=0.12)


def test_an_average_by_a_factor_takes_each_groups_weighted_classes(two):
    fit = fit_any(two, "y ~ sex", sample_weights="w")
    found = fit.operating_point(0.5, by="sex").estimate
    for sex, group in two.groupby("sex"):
        share = np.average(group["stage"] == 2, weights=group["w"])
        assert_allclose(found[sex], fit.operating_point(0.5, {"sex": sex}, prevalence=share).estimate)


@pytest.mark.parametrize("model", ["published", "ranks"])
def test_a_criterion_gives_the_tcfs_of_its_thresholds(model):
    fit, wishes = fit_any(with_classes(3), model=model, inference="jackknife"), {"floor": {3: 0.9}}
    best = fit.optimal_thresholds(POINT, "MV", **wishes)
    tcfs, point = fit.tcfs("MV", POINT, **wishes), fit.operating_point("MV", POINT, **wishes)
    assert_allclose(tcfs.tcfs, best.tcfs)
    assert_allclose(point.se[:3], tcfs.se[0])
    fixed = best.to_frame().filter(like="se_tcf").iloc[0]
    assert_allclose(fit.operating_point("MV", POINT, fixed=True, **wishes).se[:3], fixed, rtol=1e-6)
    assert_allclose([tcfs.se[0, 2], point.se.iloc[-6]], fixed.iloc[2], rtol=1e-6)
    assert "ci_threshold2" in repr(best)
    assert "ci_tcf3" in repr(best)


@pytest.mark.parametrize("inference", ["jackknife", "delta"])
def test_targets_are_normal_quantiles(two, inference):
    fit = fit_any(two)
    found = fit.target_thresholds(
        POINT, sensitivity=0.95, specificity=0.9, prevalence=0.2, inference=inference
    )
    (means,), (sds,) = normals(fit, [0.3])
    cuts = norm.ppf([0.05, 0.9], means[::-1], sds[::-1])
    below, rates = norm.cdf(cuts[:, None], means, sds), found.to_frame()
    assert_allclose(found.thresholds["threshold"], cuts)
    assert_allclose(
        rates["estimate"], [0.95, below[0, 0], 1 - below[1, 1], 0.9, (below[1] - below[0]) @ [0.8, 0.2]]
    )
    assert (rates["ci_high"] - rates["ci_low"] > 0.03).all()
    assert (found.thresholds["ci_low"] < cuts).all()


def test_a_falling_marker_mirrors_the_targets(two):
    rising, falling = (
        fit_any(two, formula, direction=direction).target_thresholds(POINT, sensitivity=0.9, specificity=0.9)
        for formula, direction in (("y ~ x", "higher"), ("I(-y) ~ x", "lower"))
    )
    pd.testing.assert_frame_equal(rising.to_frame(), falling.to_frame(), rtol=1e-5)
    assert_allclose(rising.thresholds["ci_low"], -falling.thresholds["ci_high"], rtol=1e-5)


def test_targets_among_grades_are_met_and_those_past_a_limit_are_not_invented(two):
    grades = pd.cut(two["y"], [-9, -1.5, -0.5, 0.5, 1.5, 2.5, 9], labels=list("abcdef"))
    fit = fit_any(two.assign(y=grades), model="ranks")
    found = fit.target_thresholds(POINT, sensitivity=0.85, specificity=0.85)
    rates = np.array([fit.tcfs(grade, POINT).tcfs[0] for grade in "abcde"])
    expected = ["abcde"[(rates[:, 1] >= 0.85).sum() - 1], "abcde"[(rates[:, 0] < 0.85).sum()]]
    assert found.thresholds["threshold"].tolist() == expected
    with pytest.warns(clusroc.ClusrocWarning, match="No threshold"):
        hidden = fit_any(two, model="ranks", limits=(0.5, None)).target_thresholds(POINT, sensitivity=0.99)
    assert hidden.to_frame()["estimate"].isna().all()


def test_lopsided_clusters_get_the_degrees_of_freedom_of_a_count():
    study = with_classes(2, sizes=(8,) * 12 + (60,) * 6)
    fit = fit_any(study, model="marginal")
    point, shares = fit.operating_point(0.5, POINT), pd.crosstab(study["cluster"], study["stage"]) ** 2
    assert_allclose(point.df[:2], shares.sum() ** 2 / (shares**2).sum() - 1)
    assert_allclose(fit.tcfs(0.5, POINT).conf_int().iloc[0], point.conf_int()[:2].to_numpy().ravel())


def test_crossed_values_give_every_combination():
    points = clusroc.crossed({"a b": range(2)}, sex=["F", "M"], site="A")
    assert points.to_numpy().tolist() == [[0, "F", "A"], [0, "M", "A"], [1, "F", "A"], [1, "M", "A"]]


MISTAKES = {
    "Leave out at": lambda fit: fit.operating_point("GYI", POINT, average=True),
    "Name a criterion": lambda fit: fit.operating_point(0.5, POINT, floor={2: 0.9}),
    "criterion must be": lambda fit: fit.operating_point("Jouden", POINT),
    "Give a target": lambda fit: fit.target_thresholds(POINT),
    "only the grey zone": lambda fit: fit.target_thresholds(POINT, sensitivity=0.9, prevalence=0.1),
    "use target_thresholds": lambda fit: fit.optimal_thresholds(POINT, floor={1: 0.9, 2: 0.9}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(two, message):
    with pytest.raises(clusroc.InputError, match=message):
        MISTAKES[message](fit_any(two))


def test_predictive_values_at_an_age_take_that_ages_prevalence():
    burns = real_study("burn.csv")
    with any_warnings():
        fit = clusroc.fit("log(tbsa) ~ age", burns, classes="death", clusters="facility", model="ranks")
    npv = fit.operating_point("youden", {"age": 80}).estimate.xs("npv", level="measure").item()
    assert npv == pytest.approx(0.67, abs=0.01)


def test_the_prevalences_of_three_classes_are_weighted_and_local():
    study = with_classes(3).assign(sex=lambda frame: np.resize(["F", "M", "M"], len(frame)))
    study["w"] = np.where(study["sex"] == "F", study["stage"], 1)
    fit = fit_any(study, "y ~ sex", sample_weights="w")
    at_levels = fit.operating_point([0.5, 1.5], {"sex": ["F", "M"]})
    # With one factor the logistic regression is saturated, and gives each level's own weighted shares.
    by_level = fit.operating_point([0.5, 1.5], by="sex")
    pd.testing.assert_frame_equal(at_levels.to_frame(), by_level.to_frame(), rtol=1e-4)


def test_a_point_where_a_class_never_occurs_warns(two):
    study = two.assign(x=two["x"] + 10 * two["stage"])
    with any_warnings():
        fit = fit_any(study, model="marginal")
    with any_warnings(), pytest.warns(clusroc.ClusrocWarning, match="does not occur in the study at or near"):
        fit.operating_point(0.5, {"x": 10})


def test_equally_good_grades_are_both_named():
    grades = np.repeat([1, 2, 3, 1, 2, 3], [30, 15, 5, 5, 15, 30])
    study = pd.DataFrame({"stage": np.repeat([0, 1], 50), "y": grades})
    result = fit_any(study, "y ~ 1", clusters=None, model="ranks").optimal_thresholds(criteria="youden")
    [note] = [note for note in result.notes if "equally good" in note]
    assert "1; 2" in note or "2; 1" in note
