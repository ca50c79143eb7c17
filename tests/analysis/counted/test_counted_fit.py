"""What a fit counts, against ROCnReg, counts made by hand, and loops of fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from tests.studies import any_warnings, fit_any, with_classes, without_each
from tests.support import case, real_study, reference

LIMITS = ["estimate", "ci_low", "ci_high"]


@pytest.fixture(scope="module")
def psa():
    with any_warnings():
        fit = clusroc.fit(
            "log(marker1) ~ age", real_study("psa.csv"), classes="status", clusters="id", model="marginal"
        )
    return fit, reference("peers")["adjusted_roc"]["psa"]


@pytest.fixture(scope="module")
def two():
    study = with_classes(2, sizes=(30,) * 12)
    return study.assign(sex=np.resize(["F", "M", "M"], len(study)), w=np.resize([1, 2, 4, 1, 3], len(study)))


def test_the_adjusted_curve_is_that_of_rocnreg(psa):
    fit, expected = psa
    curve = fit.adjusted_roc()
    assert_allclose(curve.auc.estimate, expected["adjusted_auc"], rtol=1e-9)
    assert_allclose(curve.auc.se, expected["adjusted_auc_se_cluster_jackknife_of_that_call"], rtol=1e-6)
    assert_allclose(curve.band(1 - np.array(expected["fpf"]))["sensitivity"], expected["tpf"], rtol=1e-9)


def test_counted_thresholds_along_a_covariate_are_those_of_rocnreg(psa):
    fit, expected = psa
    counted = fit.target_thresholds({"age": [55, 65, 75]}, specificity=0.9).counted
    assert_allclose(counted.thresholds["threshold"], expected["threshold_at_fpf_0.1_for_ages_55_65_75"])
    assert_allclose(counted.to_frame()["estimate"][0], expected["tpf"][1])


def test_placements_are_the_controls_distribution_function(two):
    fit = fit_any(two, "I(-y) ~ x", model="marginal", direction="lower")
    controls = two[two["stage"] == 1]
    line = np.polyfit(controls["x"], controls["y"], 1)
    sd = np.std(controls["y"] - np.polyval(line, controls["x"]), ddof=2)
    assert_allclose(fit.adjusted_roc().placements, norm.cdf(two["y"], np.polyval(line, two["x"]), sd))


def test_a_tied_value_is_placed_in_the_middle_of_its_tie(two):
    graded = two.assign(y=two["y"].round().clip(-1, 2))
    fit = fit_any(graded, "y ~ sex", model="ranks")
    masses = fit.distributions({"sex": "F"}).masses
    shares = masses[masses["class"] == 1].set_index("value")["share"]
    is_female = graded["sex"] == "F"
    expected = graded["y"][is_female].map(shares.cumsum() - shares / 2)
    assert_allclose(fit.adjusted_roc().placements[is_female], expected)


def test_counted_thresholds_among_grades_give_the_counted_rates(two):
    graded = two.assign(y=-two["y"].round().clip(-1, 3))
    fit = fit_any(graded, "y ~ sex", model="ranks", direction="lower")
    with any_warnings():
        counted = fit.target_thresholds({"sex": ["F", "M"]}, specificity=0.75).counted
    thresholds = graded["sex"].map(counted.thresholds.set_index("sex")["threshold"])
    positive = (graded["y"] < thresholds).groupby(graded["stage"]).mean()
    assert_allclose(counted.to_frame()["estimate"], [positive[2], 1 - positive[1]])


def test_a_target_that_the_study_cannot_show_has_an_open_limit_among_grades(two):
    graded = two.assign(y=pd.cut(two["y"], [-9, -1, 0, 1, 2, 9], labels=list("abcde")))
    with any_warnings():
        counted = fit_any(graded).target_thresholds({"x": 0}, specificity=0.995).counted
    [[low, high]] = counted.thresholds[["ci_low", "ci_high"]].to_numpy()
    assert low in "abcde"
    assert high == np.inf


def test_the_adjusted_auc_is_refitted_in_each_deletion_with_its_weights(two):
    def area(data):
        controls = data[data["stage"] == 1]
        slope, _ = np.polyfit(controls["x"], controls["y"], 1, w=np.sqrt(controls["w"]))
        residuals = (data["y"] - slope * data["x"]).to_numpy()
        is_case = (data["stage"] == 2).to_numpy()
        pair_weights = np.outer(data["w"][is_case], data["w"][~is_case])
        return np.average(residuals[is_case, None] > residuals[~is_case], weights=pair_weights)

    auc = fit_any(two, sample_weights="w").adjusted_roc().auc
    left_out = [area(part) for part in without_each(two, "cluster")]
    assert_allclose([auc.estimate, auc.se], [area(two), np.std(left_out) * np.sqrt(11)])


def test_the_band_allows_for_a_slope_that_is_carried_far_from_the_controls():
    generator = np.random.default_rng(0)
    ill = np.arange(300) % 2
    x = generator.normal(3 * ill)
    data = pd.DataFrame({"stage": ill, "x": x, "y": generator.normal(x + 1.3 * ill)})
    curve = fit_any(data, clusters=None, model="marginal").adjusted_roc()
    [[_, _, low, high]] = curve.band(0.8).to_numpy()
    [[_, _, plain_low, plain_high]] = empirical.roc_curve(ill, curve.placements).band(0.8).to_numpy()
    # The slope's SE of 1/√150 moves the cases by three times that, where their density is about 0.36.
    added = np.sqrt((high - low) ** 2 - (plain_high - plain_low) ** 2) / (2 * 1.96)
    assert added == pytest.approx(3 / np.sqrt(150) * 0.36, rel=0.3)


def test_a_few_high_controls_make_the_model_overstate_and_warn():
    study = case("high-controls.csv")
    with any_warnings():
        fit = clusroc.fit("y ~ 1", study, classes="disease", model="marginal")
    with pytest.warns(ClusrocWarning, match="sensitivity of 0.34, but counting gives 0.18"):
        result = fit.target_thresholds(specificity=0.98)
    cut = np.quantile(study["y"][study["disease"] == 0], 0.98, method="inverted_cdf")
    estimate, low, high = result.counted.to_frame()[LIMITS].iloc[0]
    assert estimate == (study["y"][study["disease"] == 1] > cut).mean()
    assert low < 0.22 < high
    assert "0.1775" in repr(result)
    assert "0.3409" in repr(result)


def test_counted_targets_by_group_are_each_groups_own(two):
    targets = {"sensitivity": 0.8, "specificity": 0.8, "prevalence": 0.1}
    with any_warnings():
        counted = fit_any(two, "y ~ sex").target_thresholds(by="sex", **targets).counted.to_frame()
        for sex, group in two.groupby("sex"):
            expected = empirical.target_thresholds(group["stage"], group["y"], **targets).to_frame()
            assert_allclose(counted["estimate"][counted["sex"] == sex], expected["estimate"])


@pytest.mark.parametrize(("n_classes", "model"), [(2, "mixed"), (3, "published"), (4, "ranks")])
def test_evaluate_counts_each_subject_at_their_own_thresholds(n_classes, model):
    study = with_classes(n_classes, sizes=(24,) * 12)
    with any_warnings():
        fit = fit_any(study, model=model)
        thresholds = fit.optimal_thresholds(study[["x"]], "MV", inference="none").thresholds
        result = fit.evaluate("MV")
        fixed = fit.evaluate("MV", fixed=True).conf_int()
    calls = 1 + (study["y"].to_numpy()[:, None] > thresholds).sum(axis=1)
    assert_array_equal(result.calls, calls)
    assert_array_equal(result.counts, pd.crosstab(study["stage"], calls))
    assert_allclose(result.estimate["tcf"], (study["stage"] == calls).groupby(study["stage"]).mean())
    assert (result.conf_int()["ci_low"] <= fixed["ci_low"]).all()
    assert (result.conf_int()["ci_high"] >= fixed["ci_high"]).all()


def test_given_thresholds_are_counted_as_without_a_model(two):
    fit = fit_any(two, "I(-y) ~ x", direction="lower", sample_weights="w")
    design = {"clusters": two["cluster"], "sample_weights": two["w"], "order": [1, 2]}
    expected = empirical.operating_point(two["stage"], two["y"], 0.5, prevalence=0.1, **design)
    pd.testing.assert_frame_equal(fit.evaluate(-0.5, prevalence=0.1).to_frame(), expected.to_frame())


def test_an_unsteady_threshold_widens_the_interval_as_much_as_it_varies():
    def study(seed):
        ill = np.arange(400) % 2
        return pd.DataFrame({"stage": ill, "y": np.random.default_rng(seed).normal(0.6 * ill)})

    def sensitivity(data):
        controls, cases = (data["y"][data["stage"] == code].to_numpy() for code in (0, 1))
        grid = np.linspace(-1, 2, 301)
        youden = norm.cdf(grid, controls.mean(), controls.std()) - norm.cdf(grid, cases.mean(), cases.std())
        return np.mean(cases > grid[youden.argmax()])

    true_se = np.std([sensitivity(study(seed)) for seed in range(300)])
    fits = [fit_any(study(seed), "y ~ 1", clusters=None, model="marginal") for seed in range(5)]
    assert np.mean([fit.evaluate().se["sensitivity"].item() for fit in fits]) == pytest.approx(
        true_se, rel=0.2
    )
    assert fits[0].evaluate(fixed=True).se["sensitivity"].item() < 0.8 * true_se


def test_a_target_is_evaluated_at_the_models_threshold(two):
    fit = fit_any(two, model="marginal")
    assert_array_equal(fit.evaluate(specificity=0.9).calls, fit.rule(specificity=0.9).classify(two))


def test_subjects_without_a_call_are_named_and_left_out():
    study = clusroc.simulate((30,) * 10, [[0, 0], [1, 0.7], [2.5, 0]], rng=0)
    with any_warnings():
        fit = fit_any(study, model="published")
    with pytest.warns(ClusrocWarning, match="No class for .* They are not counted"):
        result = fit.evaluate()
    assert 0 < result.calls.isna().sum() == len(study) - result.counts.to_numpy().sum()


def test_curves_take_a_colour_and_a_label(two):
    fit = fit_any(two)
    ax = fit.adjusted_roc().plot(label="Counted", color="red", band=True)
    fit.roc_curve({"x": 0}).plot(ax, label="Model", color="green")
    drawn = {line.get_label().split(":")[0]: line.get_color() for line in ax.lines[1:]}
    assert drawn == {"Counted": "red", "Model": "green"}


def test_mistakes_are_named(two):
    with pytest.raises(InputError, match="is for two classes"):
        fit_any(with_classes(3)).adjusted_roc()
    with pytest.raises(InputError, match="one target at a time"):
        fit_any(two).evaluate(sensitivity=0.9, specificity=0.9)
    with pytest.raises(InputError, match="Targets settle the thresholds"):
        fit_any(two).evaluate([0.5], specificity=0.9)
