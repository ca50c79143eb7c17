"""A combined score against statsmodels and a cross-validation written out by hand."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from clusroc.accuracy.criteria import Goal
from clusroc.scores.cutoffs import choose_thresholds
from tests.scores.panels import panel
from tests.studies import any_warnings
from tests.support import real_study, require_published

FORMULA = "stage ~ a + b + c"


@pytest.fixture(scope="module")
def two():
    return clusroc.combine(FORMULA, panel(2), clusters="site")


@pytest.fixture(scope="module")
def three():
    return clusroc.combine(FORMULA, panel(3), clusters="site")


def probabilities(training, study):
    fitted = sm.MNLogit(training["stage"], sm.add_constant(training[["a", "b", "c"]])).fit(disp=0)
    return fitted.predict(sm.add_constant(study[["a", "b", "c"]])).to_numpy()


def auc(classes, values):
    return (
        stats.mannwhitneyu(values[classes == 1], values[classes == 0]).statistic / np.bincount(classes).prod()
    )


def test_the_score_is_the_risk_or_the_expected_class_number(two, three):
    new = panel(3, rng=5)
    assert_allclose(two.predict(new), probabilities(panel(2), new)[:, 1], atol=1e-7)
    assert_allclose(three.predict(new), probabilities(panel(3), new) @ [1, 2, 3], atol=1e-7)
    study = panel(3)
    table = three.to_frame().set_index("score")["estimate"]
    assert list(table.index) == ["cross-validated", "apparent", "a", "b", "c"]
    for name, values in {"apparent": three.predict(study), "a": study["a"], "b": -study["b"]}.items():
        assert_allclose(table[name], empirical.hum(study["stage"], values, order=[0, 1, 2]).estimate)


def test_the_cross_validation_and_its_jackknife_by_hand(two):
    study = panel(2)
    sites = range(12)
    ranks = {
        frozenset(pair): stats.rankdata(probabilities(study[~study["site"].isin(pair)], study)[:, 1])
        for pair in itertools.combinations_with_replacement(sites, 2)
    }

    def validated(deleted):
        kept = study[study["site"] != deleted]
        pooled = [ranks[frozenset({site, deleted}) - {None}][row] for row, site in kept["site"].items()]
        return auc(kept["stage"].to_numpy(), np.array(pooled))

    se = np.sqrt(11 * np.var([validated(site) for site in sites]))
    # The quarter of a subject that a fold's fit adds moves a few ranks.
    assert two.estimate == pytest.approx(validated(None), abs=5e-4)
    assert two.se == pytest.approx(se, rel=0.03)
    margin = stats.t.ppf(0.975, 11) * two.se / (two.estimate * (1 - two.estimate))
    assert_allclose(
        two.conf_int(), special.expit(special.logit(two.estimate) + np.array([-margin, margin])), atol=5e-4
    )
    assert two.gain["best"] == "a"
    assert two.gain["estimate"] == pytest.approx(two.estimate - auc(study["stage"], study["a"]))


def test_the_gains_upper_limit_allows_for_terms_that_might_have_been_best():
    study = panel(2)
    study["rival"] = study.groupby("stage")["a"].transform(np.roll, 7)  # just as good
    gain = clusroc.combine("stage ~ a + rival + c", study, clusters="site").gain
    assert gain["n_contenders"] == 2
    below, above = gain["se"] * stats.t.ppf([1 - 0.025, 1 - 0.025 / 2], 11)
    assert gain["estimate"] - gain["ci_low"] == pytest.approx(below, rel=0.003)
    assert above <= gain["ci_high"] - gain["estimate"] < 2 * above


def test_rates_are_counted_with_the_cut_off_of_the_other_folds(two):
    study = panel(2)
    calls = pd.Series(False, study.index)
    for _, fold in study.groupby("site"):
        training = study.drop(fold.index)
        risks = probabilities(training, fold)[:, 1]
        assert_allclose(two.out_of_fold[fold.index], risks, atol=0.01)
        calls[fold.index] = risks > training["stage"].mean()  # Youden's cut-off for a true risk
    assert (
        np.abs(two.operating_point().counts.to_numpy() - pd.crosstab(study["stage"], calls)).max(axis=None)
        <= 1
    )
    assert two.cutoffs["threshold1"].item() == pytest.approx(study["stage"].mean(), abs=0.01)


def test_targets_are_just_met_in_the_study(two):
    study = panel(2)
    scores = two.predict(study)
    rule_out, rule_in = two.rule(sensitivity=0.95, specificity=0.9).table().iloc[0]
    cases = scores[study["stage"] == 1]
    controls = scores[study["stage"] == 0]
    assert (cases > rule_out).sum() == np.ceil(0.95 * len(cases))
    assert (controls <= rule_in).sum() == np.ceil(0.9 * len(controls))
    assert not scores.isin([rule_out, rule_in]).any()
    zoned = two.operating_point(sensitivity=0.95, specificity=0.9)
    assert_allclose(zoned.estimate["rule in"], two.operating_point(specificity=0.9).estimate)
    assert zoned.counts.sum(axis=None).sum() == len(study)


@pytest.mark.parametrize(
    ("goal", "merit"),
    [
        (Goal("GYI", (1, 3, 2, 1)), lambda tcfs: tcfs @ [1, 3, 2, 1]),
        (Goal("CtP"), lambda tcfs: -np.sum((1 - tcfs) ** 2)),
        (Goal("MV", floor=(2, 0.8)), lambda tcfs: tcfs.prod() if tcfs[2] >= 0.8 else -1),
    ],
)
def test_the_search_finds_what_trying_every_cut_finds(goal, merit):
    generator = np.random.default_rng(0)
    classes = np.arange(24) % 4
    marker = classes + generator.normal(size=24)
    chances = special.softmax(-((marker[:, None] - np.arange(4)) ** 2) / 2, axis=1)
    scores = chances @ [1, 2, 3, 4]
    weights = chances.copy()
    if goal.floor:
        weights[:, 2] = classes == 2

    def worth(cuts):
        calls = np.searchsorted(cuts, scores)
        return merit(np.sum(weights * (calls[:, None] == np.arange(4)), axis=0) / weights.sum(axis=0))

    best = max(map(worth, itertools.combinations_with_replacement([0, *np.sort(scores)], 3)))
    assert worth(choose_thresholds((goal,), chances, classes)) == pytest.approx(best)


@pytest.mark.parametrize("clusters", ["site", None])
def test_the_order_of_the_rows_changes_nothing(clusters):
    study = panel(3, n_sites=25, size=6).round(1)
    first, second = (
        clusroc.combine("stage ~ scale(a) + b + sex", rows, clusters=clusters)
        for rows in (study, study.sample(frac=1, random_state=1))
    )
    for name, frame in first.present().frames.items():
        pd.testing.assert_frame_equal(frame, second.present().frames[name], check_exact=True)
    assert first.out_of_fold.index.equals(study.index)


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_noise_that_separates_the_classes_does_not_leak_into_the_folds():
    estimates = []
    for seed in range(6):
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(24, 15))).add_prefix("x")
        score = clusroc.combine("y ~ " + " + ".join(noise), noise.assign(y=np.arange(24) % 2))
        estimates.append(score.to_frame()["estimate"][:2])
    validated, apparent = np.mean(estimates, axis=0)
    assert apparent > 0.97
    assert validated == pytest.approx(0.5, abs=0.12)


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_a_level_that_only_its_own_fold_has_tells_nothing():
    study = panel(2).assign(level=lambda frame: 2 * frame["site"] + frame["stage"])
    score = clusroc.combine("stage ~ factor(level) + c", study, clusters="site")
    assert score.to_frame()["estimate"][1] == 1
    assert_allclose(score.out_of_fold, 0.5, atol=0.25)
    assert score.estimate < 0.65


def test_the_labels_say_which_class_is_diseased(two):
    study = panel(2)
    named = study.assign(stage=study["stage"].map({0: "control", 1: "case"}))
    score = clusroc.combine(FORMULA, named, clusters="site")
    assert score.class_order == ("control", "case")
    assert_allclose(score.predict(study), two.predict(study))
    unclear = study.assign(stage=study["stage"].map({0: "B", 1: "A"}))
    with pytest.warns(ClusrocWarning, match="do not say which class is diseased.*risk of 'B'"):
        clusroc.combine(FORMULA, unclear, clusters="site")


def test_three_classes_in_words_are_ordered_by_the_markers_with_the_healthy_first(three):
    study = panel(3)
    named = study.assign(stage=study["stage"].map({0: "normal", 1: "mild", 2: "worst"}))
    score = clusroc.combine(FORMULA, named, clusters="site")
    assert score.class_order == ("normal", "mild", "worst")
    assert score.estimate == pytest.approx(three.estimate)
    assert any("data chose the order" in note for note in score.notes)
    merged = clusroc.combine(FORMULA, named, order={"well": "normal", "ill": ["mild", "worst"]})
    assert merged.rule().evaluate(named, "stage").counts.sum(axis=1)["ill"] == (study["stage"] > 0).sum()


@pytest.mark.parametrize(
    ("formula", "rows", "message"),
    [
        ("stage ~ a + b + I(a - b)", slice(None), "collinear with 'a', 'b'"),
        ("stage ~ a + I(0 * b)", slice(None), "is constant"),
        ("stage ~ a + site", slice(None), "holds the clusters"),
        ("stage ~ a + stage", slice(None), "holds the classes"),
        ("stage ~ 1", slice(None), "no marker"),
        ("stage ~ 0 + a", slice(None), "needs an intercept"),
        ("a ~ b", slice(None), "classes left of the formula"),
        ("log(a) ~ b", slice(None), "must be the column of classes"),
        ("stage ~ a", slice(30), "too few clusters"),
        ("stage ~ poly(a, 4) + poly(b, 4)", slice(0, None, 20), "too few subjects for the number of terms"),
    ],
)
def test_what_cannot_be_combined_is_named(formula, rows, message):
    with any_warnings(), pytest.raises(InputError, match=message):
        clusroc.combine(formula, panel(2)[rows], clusters="site")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("stage ~ a + perfect", "separated: the terms tell 0 from 1"),
        ("stage ~ a + rare", "separated: no subject with rare = True is of class 0"),
        ("stage ~ b + slip", r"One value of 'slip' \(row 3\)"),
        ("stage ~ a + twin", "'a', 'twin' are nearly collinear"),
        ("stage ~ poly(a, 6) + poly(b, 6)", r"too few subjects for the number of terms: \d+ for 12"),
    ],
)
def test_what_makes_a_score_doubtful_is_named(formula, message):
    study = panel(2)
    study = study.assign(perfect=study["stage"] + study["c"] / 100, twin=study["a"] + study["c"] / 100)
    study["slip"] = study["a"].mask(study.index == 3, 500)
    study["rare"] = (study["stage"] == 1) & (study["c"] > 1)
    with any_warnings(), pytest.warns(ClusrocWarning, match=message):
        score = clusroc.combine(formula, study, clusters="site")
    low, high = score.conf_int()
    assert 0 < low < score.estimate <= high <= 1
    assert "nan" not in repr(score)


def test_a_score_of_one_term_has_no_gain_and_a_row_without_a_score_is_kept():
    study = panel(2)
    score = clusroc.combine("stage ~ a", study, clusters="site")
    assert score.gain.empty
    assert_allclose(score.to_frame()["estimate"], auc(study["stage"], study["a"]))
    with pytest.warns(ClusrocWarning, match=r"No score for 1 subject \(row 1\): a is missing"):
        assert_array_equal(score.predict({"a": [1, None]}).isna(), [False, True])
    assert repr(pickle.loads(pickle.dumps(score))) == repr(score)


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_real_studies():
    spinal = real_study("ad.csv")
    score = clusroc.combine("Class ~ tau + p_tau + Ab_42", spinal)
    is_impaired = spinal["Class"] == "Impaired"
    expected = sm.Logit(is_impaired, sm.add_constant(spinal[["tau", "p_tau", "Ab_42"]])).fit(disp=0)
    assert_allclose(score.coefficients["Impaired"], expected.params, rtol=1e-6)
    assert 0 < score.to_frame()["estimate"][1] - score.estimate < 0.03
    stages = require_published("AL.rda")
    score = clusroc.combine("group ~ FACTOR1 + ktemp + kpar", stages, order=["D-", "D0", "D+"])
    assert score.conf_int()[0] > 0.5
