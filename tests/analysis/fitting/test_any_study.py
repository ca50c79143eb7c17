"""Every analysis for every model and number of classes, with or without clusters, rising or falling."""

import pickle
from math import factorial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import any_warnings, fit_any, with_classes, without_each
from tests.support import case

AT = {"x": [-0.5, 0, 0.5]}
KINDS = {
    "mixed": {"model": "mixed"},
    "marginal": {"model": "marginal"},
    "unclustered": {"model": "marginal", "clusters": None},
}
quietly = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


def normals(fit, x):
    params, n_classes = fit.params, len(fit.class_order)
    means = params.to_numpy()[: 2 * n_classes].reshape(-1, 2) @ [1, x]
    return means, np.hypot(params.get("sigma_c", 0), params.filter(regex=r"sigma_\d").to_numpy())


@quietly
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_classes", [2, 3, 5])
def test_the_results_follow_from_the_parameters(kind, n_classes):
    study = with_classes(n_classes)
    fit, cuts = fit_any(study, **KINDS[kind]), 1.2 * np.arange(n_classes - 1) + 0.5
    means, sds = normals(fit, 0.5)
    result = fit.hum({"x": 0.5})
    assert (result.inference, result.hum[0]) == (
        "jackknife",
        pytest.approx(textbook.hum(means, sds), abs=3e-5),
    )
    assert result.to_frame().loc[0, "z"] == pytest.approx(
        (result.hum[0] - 1 / factorial(n_classes)) / result.se[0]
    )
    assert_allclose(fit.tcfs(cuts, {"x": 0.5}).tcfs[0], textbook.tcfs(cuts, means, sds), atol=1e-10)
    youden = fit.optimal_thresholds({"x": 0.5}, "GYI").thresholds[0]
    assert_allclose(stats.norm.pdf(youden, means[:-1], sds[:-1]), stats.norm.pdf(youden, means[1:], sds[1:]))
    assert_allclose(fit.distributions({"x": 0.5}).to_frame()[["mean", "sd"]].T, [means, sds])
    new = pd.DataFrame({"x": 0.5, "y": [youden[0] - 1e-6, *(youden + 1e-6)]})
    assert fit.classify(new).tolist() == list(range(1, n_classes + 1))
    each = fit.hum(study[["x"]], inference="none").hum
    assert fit.average_hum(inference="none").hum[0] == pytest.approx(each.mean())
    assert pickle.loads(pickle.dumps(fit)).hum({"x": 0.5}).se == result.se


@quietly
@pytest.mark.parametrize(("n_classes", "boxcox"), [(2, True), (4, False)])
def test_the_mixed_model_is_the_optimum_of_the_dense_likelihood(n_classes, boxcox):
    study = with_classes(n_classes, [9] * 6)
    fit = fit_any(study, "skewed ~ x", model="mixed", boxcox=boxcox)
    y = textbook.scaled_boxcox(study["skewed"].to_numpy(), fit.boxcox_lambda if boxcox else 1)
    arrays = (
        np.column_stack([np.ones(54), study["x"]]),
        study["stage"].to_numpy() - 1,
        study["cluster"].to_numpy(),
    )
    assert fit.llf == pytest.approx(textbook.best_reml(y, *arrays), abs=1e-4)
    other = fit_any(study, "skewed ~ x", model="mixed", boxcox=boxcox, engine="statsmodels")
    assert other.llf == pytest.approx(fit.llf, abs=1e-5)


@quietly
@pytest.mark.parametrize("model", ["mixed", "marginal"])
def test_the_jackknife_influence_and_validation_equal_loops_of_fits(model):
    study, at = with_classes(4, [20] * 7), {"x": 0.5}
    fit, refits = (
        fit_any(study, model=model),
        [fit_any(rest, model=model) for rest in without_each(study, "cluster")],
    )
    hums = [refit.hum(at, inference="none").hum[0] for refit in refits]
    cuts = [refit.optimal_thresholds(at, "MV", inference="none").thresholds[0] for refit in refits]
    assert fit.hum(at).se[0] ** 2 == pytest.approx(textbook.jackknife_cov(hums), rel=1e-4)
    assert_allclose(fit.optimal_thresholds(at, "MV").cov[0], textbook.jackknife_cov(cuts), rtol=1e-3)
    assert_allclose(fit.influence(at).to_frame()["hum"], hums, rtol=1e-6)
    held_out = pd.concat(
        refit.classify(rows) for refit, (_, rows) in zip(refits, study.groupby("cluster"), strict=True)
    )
    assert_allclose(
        fit.leave_cluster_out("GYI").tcfs[0], (held_out == study["stage"]).groupby(study["stage"]).mean()
    )


@quietly
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_three_methods_agree_in_a_large_study(kind, n_classes):
    fit = fit_any(with_classes(n_classes, [8] * 150), "skewed ~ 1", boxcox=True, **KINDS[kind])
    cuts = np.exp((1.2 * np.arange(n_classes - 1) + 0.5) / 3)

    def errors(method):
        options = {"inference": method, "n_boot": 300, "rng": 0}
        results = fit.hum(**options), fit.tcfs(cuts, **options), fit.optimal_thresholds(None, "MV", **options)
        return np.concatenate([result.se.ravel() for result in results])

    assert_allclose(errors("delta"), errors("jackknife"), rtol=0.15)
    assert_allclose(errors("bootstrap"), errors("jackknife"), rtol=0.2)


@quietly
@pytest.mark.parametrize("model", ["published", "mixed", "marginal"])
@pytest.mark.parametrize("inference", ["delta", "jackknife"])
def test_a_falling_marker_mirrors_its_reciprocal(model, inference):
    study = with_classes(3).assign(falling=lambda frame: 1 / frame["skewed"])
    options = {"model": model, "boxcox": True, "inference": inference}
    rising, falling = (
        fit_any(study, "skewed ~ x", **options),
        fit_any(study, "falling ~ x", direction="lower", **options),
    )
    tolerance = {"rtol": 1e-5 if inference == "jackknife" or model == "marginal" else 0.05}
    assert_allclose(
        falling.vus(AT).to_frame()[["vus", "se"]], rising.vus(AT).to_frame()[["vus", "se"]], **tolerance
    )
    ours, theirs = (fit.optimal_thresholds(AT, floor={"tcf3": 0.9}) for fit in (falling, rising))
    assert_allclose(1 / ours.thresholds, theirs.thresholds, rtol=1e-5)
    assert_allclose(ours.tcfs, theirs.tcfs, atol=1e-6)
    for given in ((1 / 1.2, 1 / 1.8), (1 / 1.8, 1 / 1.2)):
        assert_allclose(falling.tcfs(given, AT).se, rising.tcfs((1.2, 1.8), AT).se, **tolerance)
    assert falling.classify(study).equals(rising.classify(study))
    ours, theirs = (fit.distributions(AT).to_frame() for fit in (falling, rising))
    assert_allclose(1 / ours[["low", "median", "high"]], theirs[["high", "median", "low"]], rtol=1e-5)


@quietly
def test_the_roc_curve_and_its_band():
    study = with_classes(2)
    fit, refits = (
        fit_any(study, model="mixed"),
        [fit_any(rest, model="mixed") for rest in without_each(study, "cluster")],
    )

    def sensitivity(fit, specificity):
        means, sds = normals(fit, 0)
        return stats.norm.sf(stats.norm.ppf(specificity, means[0], sds[0]), means[1], sds[1])

    curve = fit.roc_curve({"x": 0})
    frame = curve.to_frame()
    assert frame.columns.tolist() == ["x", "specificity", "sensitivity", "ci_low", "ci_high"]
    assert_allclose(frame["sensitivity"], sensitivity(fit, frame["specificity"]), atol=1e-12)
    assert curve.se[90] ** 2 == pytest.approx(
        textbook.jackknife_cov([sensitivity(refit, 0.9) for refit in refits]), rel=1e-4
    )
    assert np.trapezoid(frame["sensitivity"], frame["specificity"]) == pytest.approx(
        curve.auc.auc[0], abs=2e-3
    )
    assert "auc" in fit.auc(AT).band()


@quietly
@pytest.mark.parametrize(
    ("n_classes", "call", "message"),
    [
        (2, lambda fit: fit.vus(AT), "VUS is for three classes, and this fit has two. Use auc"),
        (4, lambda fit: fit.average_auc(), "Use average_hum"),
        (2, lambda fit: fit.roc_surface(AT), "Use roc_curve"),
        (3, lambda fit: fit.roc_curve(AT), "Use roc_surface"),
        (3, lambda fit: fit.vus(AT).components, "Only the published"),
        (3, lambda fit: fit.random_effects, "no cluster effects"),
        (4, lambda fit: fit.tcfs((1, 2), AT), "3 finite numbers"),
        (4, lambda fit: fit.tcfs((1, 2, 3), AT).regions()[0].boundary(), "cannot be drawn"),
        (4, lambda fit: clusroc.compare(fit, fit_any(with_classes(2)), AT), "number of classes"),
    ],
)
def test_what_has_no_meaning_names_what_has(n_classes, call, message):
    with pytest.raises(InputError, match=message):
        call(fit_any(with_classes(n_classes), model="marginal"))


@quietly
@pytest.mark.parametrize("n_classes", [2, 8])
@pytest.mark.parametrize("kind", ["mixed", "unclustered"])
def test_every_figure_shows_every_class(n_classes, kind):
    fit = fit_any(with_classes(n_classes, [30] * 8), **KINDS[kind])
    assert len(fit.plot().axes) == 2 * (n_classes + (kind == "mixed"))
    assert sum(line.get_gid() == "density" for line in fit.plot_densities({"x": 0}).lines) == n_classes
    assert len(fit.influence({"x": 0}).plot().axes) == n_classes
    result = fit.optimal_thresholds(AT, "MV")
    lines = [line.get_ydata() for line in result.plot().axes[0].lines if line.get_gid() == "threshold"]
    assert_allclose(np.transpose(lines), result.thresholds)
    assert fit.hum(AT).plot().get_ylabel() == {2: "AUC", 8: "HUM"}[n_classes]


@quietly
@pytest.mark.parametrize("inference", ["jackknife", "delta", "bootstrap"])
def test_subjects_without_clusters_are_paired_by_their_index(inference):
    study = with_classes(2, [1] * 120)
    study["other"] = study["y"] + np.random.default_rng(0).normal(0, 0.4, 120)
    first, second = (
        fit_any(study, "y ~ 1", clusters=None),
        fit_any(study[::-1][:110], "other ~ 1", clusters=None),
    )
    paired = clusroc.compare(first, second, inference=inference, rng=0)

    def auc(rows, name):
        means, sds = rows.groupby("stage")[name].agg(["mean", "std"]).to_numpy().T
        return stats.norm.cdf(np.diff(means)[0] / np.hypot(*sds))

    rests = [study.drop(index=row) for row in study.index]
    changes = [auc(rest, "y") - auc(rest.loc[10:], "other") for rest in rests]
    assert paired.paired
    assert paired.se[0] ** 2 == pytest.approx(
        textbook.jackknife_cov(changes), rel=1e-6 if inference == "jackknife" else 0.25
    )
    assert not clusroc.compare(
        first, fit_any(with_classes(2, [1] * 120, rng=1), "y ~ 1", clusters=None)
    ).paired


@quietly
def test_averages_by_a_factor_take_the_sampling_weights():
    study = with_classes(2).assign(
        arm=lambda frame: np.where(frame.index % 3, "a", "b"), w=lambda frame: 1 + frame.index % 4
    )
    fit, other = (
        fit_any(study, f"{y} ~ x + arm", sample_weights="w", model="marginal") for y in ("y", "skewed")
    )
    each = study.assign(auc=fit.auc(study[["x", "arm"]], inference="none").auc)
    expected = [np.average(rows["auc"], weights=rows["w"]) for _, rows in each.groupby("arm")]
    assert_allclose(fit.average_auc(by="arm").auc, expected)
    assert_allclose(clusroc.compare(fit, other, by="arm").to_frame()["auc_a"], expected)


@quietly
@pytest.mark.parametrize("kind", KINDS)
def test_a_screen_equals_the_fits(kind):
    study, options = with_classes(4), {"classes": "stage", "clusters": "cluster"} | KINDS[kind]
    markers = pd.DataFrame({"y": study["y"], "falling": -study["skewed"].mask(study.index < 5)})
    frame = (
        clusroc.screen(markers, study, covariates="x", at={"x": 0}, **options).to_frame().set_index("marker")
    )
    assert frame["order"].to_dict() == {"y": "1 < 2 < 3 < 4", "falling": "4 < 3 < 2 < 1"}
    for name, row in frame.iterrows():
        alone = clusroc.fit("y ~ x", study.assign(y=markers[name]), **options).hum({"x": 0}).to_frame()
        assert_allclose(row[["hum", "se"]].astype(float), alone.loc[0, ["hum", "se"]], rtol=1e-4)


@quietly
def test_a_plan_from_a_marginal_pilot_keeps_the_clusters_alike():
    study, options = (
        with_classes(2, [20] * 40, sigma_c=1.5),
        {"n_clusters": 12, "cluster_size": 20, "n_studies": 60, "rng": 0},
    )
    mixed, marginal = (
        clusroc.plan(fit_any(study, model=model), {"x": 0}, model="marginal", **options).to_frame()
        for model in ("mixed", "marginal")
    )
    assert marginal.loc[0, "width"] == pytest.approx(mixed.loc[0, "width"], rel=0.15)
    stated = clusroc.plan(
        means=(0, 1),
        sigma_c=0,
        sigma=1,
        model="marginal",
        n_clusters=200,
        cluster_size=1,
        n_studies=40,
        rng=0,
    )
    auc = stats.norm.cdf(0.5**0.5)
    # The delta method for two normal samples of 100.
    se = stats.norm.pdf(0.5**0.5) * np.sqrt(1 / 100 + 0.5 / 400)
    assert stated.to_frame().loc[0, ["auc", "width"]].tolist() == pytest.approx(
        [auc, 2 * 1.96 * se], rel=0.05
    )


def test_means_out_of_order_give_a_result_but_for_the_published_model():
    data, columns = case("close-means.csv"), {"classes": "stage", "clusters": "patient"}
    with any_warnings():
        published, mixed = (clusroc.fit("y ~ 1", data, model=model, **columns) for model in (None, "mixed"))
    with pytest.raises(InputError, match="model='mixed' gives a result"):
        published.vus()
    with pytest.warns(ClusrocWarning, match="not in the order"):
        result = mixed.vus()
    means, sds = mixed.distributions().to_frame()[["mean", "sd"]].to_numpy().T
    assert result.vus[0] == pytest.approx(textbook.ordered(means, sds**2))
    assert np.isfinite(result.se[0])


def test_a_p_value_allows_for_an_inferred_order():
    data, columns = case("pure-noise.csv"), {"classes": "stage", "clusters": "clinic"}
    with pytest.warns(ClusrocWarning, match="is ordered 1 < 2 < 3.*1 < 3 < 2"):
        fit = clusroc.fit("y ~ 1", data, **columns)
    assert fit.vus(inference="jackknife").to_frame().loc[0, "p_value"] == pytest.approx(6 * 0.016, abs=0.003)
    with pytest.warns(ClusrocWarning, match="ClusROC's, which ignores"):
        published = fit.vus().to_frame().iloc[0]
    assert published["p_value"] == pytest.approx(stats.norm.sf(published["z"]))


@quietly
@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_the_optimum_that_nlme_finds_in_23_rows(engine):
    fit = clusroc.fit("y ~ x", case("local-optimum.csv"), classes="d", clusters="cl", engine=engine)
    assert fit.llf == pytest.approx(-27.2675, abs=1e-3)


@quietly
def test_a_study_without_clusters():
    fit = clusroc.fit("y ~ age", case("no-clusters.csv"), classes="stage")
    assert (fit.model, fit.vus({"age": 60}).vus[0]) == ("marginal", pytest.approx(0.493, abs=5e-4))


def test_the_components_have_logit_intervals(balanced):
    row = clusroc.fit("y ~ 1", balanced, classes="stage", clusters="site").vus().components.iloc[2]
    margin = 1.959964 * row["se"] / (row["probability"] * (1 - row["probability"]))
    assert_allclose(
        stats.logistic.ppf(row[["ci_low", "ci_high"]].astype(float)),
        stats.logistic.ppf(row["probability"]) + np.array([-margin, margin]),
    )
