"""``fit(model="ranks")``, against ordinal::clm and against counting."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError
from tests.support import REFERENCE, case, real_study, reference

STAGES, GRADES = ["healthy", "early", "late"], ["none", "low", "mid", "high"]
PATIENTS = {"classes": "stage", "clusters": "patient", "order": STAGES}
SITES = {"classes": "stage", "clusters": "site", "order": [1, 2, 3], "model": "ranks"}
AT = {"x": 0.5, "age": 75}
CLM = reference("ranks")


@pytest.fixture(scope="module")
def scores():
    return pd.read_csv(REFERENCE / "ranks.csv")


@pytest.fixture(scope="module")
def zeros():
    return case("zeros.csv")


@pytest.fixture(scope="module")
def graded():
    data = case("graded-marker.csv")
    return data.assign(grade=pd.Categorical(data["grade"], GRADES, ordered=True))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("plain", {}),
        ("spread", {"spread": "age"}),
        ("weights", {"sample_weights": "w"}),
        ("limits", {"limits": (9, 17)}),
        ("all", {"spread": "~ age", "sample_weights": "w", "limits": (9, 17)}),
    ],
)
def test_it_matches_clm(scores, name, options):
    fit, expected = clusroc.fit("y ~ x", scores, **SITES, **options), CLM[name]
    _, x1, a2, x2, a3, x3, _, s2, s3, *spread = fit.params
    assert fit.llf == pytest.approx(expected["llf"][0], abs=1e-5)
    assert fit.vus(AT).vus == pytest.approx(expected["hum"], abs=1e-6)
    assert [a2, a3, x1, x2 - x1, x3 - x1] == pytest.approx(expected["beta"], abs=1e-5)
    assert [np.log(s2), np.log(s3), *spread] == pytest.approx(expected["zeta"], abs=1e-5)
    assert fit.distributions(AT).masses["share"].tolist() == pytest.approx(expected["shares"], abs=1e-6)


def test_the_jackknife_matches_clm_without_each_site(scores):
    found, expected = clusroc.fit("y ~ x", scores, **SITES).vus(AT), CLM["deletions"]["hum"]
    assert found.replicates[:, 0] == pytest.approx(expected, abs=5e-4)
    assert found.se[0] == pytest.approx(np.std(expected) * np.sqrt(23), rel=0.01)


@pytest.mark.parametrize("entry", reference("studies")["studies"], ids=lambda entry: entry["file"])
@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_the_real_studies(entry):
    covariate = entry.get("covariate")
    fit = clusroc.fit(
        f"{entry['marker']} ~ {covariate or 1}",
        real_study(entry["file"]),
        model="ranks",
        sample_weights=entry.get("weights"),
        **{name: entry.get(name) for name in ("classes", "clusters", "order", "direction")},
    )
    found = fit.hum(covariate and {covariate: entry["at"]})
    assert found.to_frame()["n_used"][0] == len(found.replicates)
    if "ranks" in entry:
        assert fit.llf == pytest.approx(entry["ranks"]["llf"], abs=0.001)
        assert found.hum[0] == pytest.approx(entry["ranks"]["hum"], abs=0.0005)
        assert found.latent[0] == pytest.approx(entry["ranks"]["latent_hum"], abs=0.0005)
    if covariate is None:
        assert found.hum[0] == pytest.approx(entry["counted_hum"], abs=max(0.02, found.se[0]))


@pytest.mark.parametrize("left", ["log1p(y)", "I(y^3)", "I(-1 / (y + 1))"])
def test_no_increasing_transformation_changes_the_hum(zeros, left):
    plain, other = (
        clusroc.fit(f"{side} ~ 1", zeros, classes="stage", model="ranks").vus() for side in ("y", left)
    )
    pd.testing.assert_frame_equal(plain.to_frame(), other.to_frame(), rtol=1e-12)


def test_an_outlier_does_not_choose_the_order(zeros):
    data = zeros.assign(y=zeros["y"].mask(zeros.index == 1, 1e9))
    assert data["stage"][1] == "healthy"
    assert clusroc.fit("y ~ 1", data, classes="stage", model="ranks").class_order == tuple(STAGES)


def test_a_falling_marker_is_the_mirror_image(zeros):
    rising = clusroc.fit("y ~ 1", zeros, limits=(1.49, 30), **PATIENTS)
    falling = clusroc.fit("I(-y) ~ 1", zeros, limits=(-30, -1.49), direction="lower", **PATIENTS)
    up, down = rising.optimal_thresholds(), falling.optimal_thresholds()
    assert down.thresholds == pytest.approx(-up.thresholds)
    assert down.tcfs == pytest.approx(up.tcfs)
    assert down.conf_int().to_numpy() == pytest.approx(-up.conf_int().to_numpy()[:, [1, 0, 3, 2]])
    assert falling.classify(zeros, "MV").equals(rising.classify(zeros, "MV"))
    assert rising.rule("MV").classify(zeros).equals(rising.classify(zeros, "MV"))


@pytest.mark.parametrize("options", [{"model": "ranks"}, {"limits": (1.49, None)}])
def test_zeros_under_a_limit(zeros, options):
    fit = clusroc.fit("y ~ 1", zeros, **PATIENTS, **options)
    best, counted = fit.optimal_thresholds(), clusroc.empirical.vus(zeros["stage"], zeros["y"], order=STAGES)
    assert fit.vus().vus[0] == pytest.approx(counted.estimate, abs=0.01)
    assert best.conf_int().to_numpy().min() >= 1.49
    assert any("nearest possible" in note for note in best.notes)
    for criterion, claimed in zip(("GYI", "CtP", "MV"), best.tcfs, strict=True):
        right = (fit.classify(zeros, criterion).astype(str) == zeros["stage"]).groupby(zeros["stage"]).mean()
        assert claimed == pytest.approx(right[STAGES], abs=0.03)


def test_a_threshold_that_a_floor_ties_to_a_limit_has_its_own_spread(zeros):
    fit = clusroc.fit("y ~ 1", zeros, limits=(1.49, None), **PATIENTS)
    found = fit.optimal_thresholds(criteria="GYI", floor={"tcf2": 0.6})
    exact = fit.optimal_thresholds(criteria="MV", floor={"tcf2": 0.6}, inference="delta")
    assert found.thresholds[0, 0] == 1.49
    assert found.tcfs[0, 1] == pytest.approx(0.6)
    assert found.replicates[:, 0, 1].mean() == pytest.approx(found.thresholds[0, 1], rel=0.01)
    assert found.se[0, 1] == pytest.approx(exact.se[0, 1], rel=0.1)


def test_a_threshold_stops_at_the_data_and_a_floor_may_be_out_of_reach(zeros):
    fit = clusroc.fit("y ~ 1", zeros, model="ranks", **PATIENTS)
    with pytest.warns(ClusrocWarning, match="past the highest value in the data"):
        found = fit.optimal_thresholds(criteria="GYI", weights=(1, 1, 1e-4))
    assert found.thresholds[0, 1] == pytest.approx(zeros["y"].max())
    assert np.isnan(found.se[0, 1])
    with pytest.warns(ClusrocWarning, match="meet the floor"):
        assert np.isnan(fit.optimal_thresholds(floor={"late": 0.99}).thresholds).all()


def test_a_graded_marker(graded):
    fit = clusroc.fit("grade ~ 1", graded, **PATIENTS)
    best = fit.optimal_thresholds(criteria="GYI")
    sums = {pair: fit.tcfs(pair, inference="none").tcfs.sum() for pair in combinations(GRADES[:-1], 2)}
    assert fit.model == "ranks"
    assert fit.vus().vus[0] == pytest.approx(0.471, abs=0.01)
    assert tuple(best.thresholds[0]) == max(sums, key=sums.get) == ("none", "mid")
    assert best.conf_int().iloc[0].tolist() == ["none", "low", "low", "mid"]
    assert fit.classify(pd.DataFrame({"grade": GRADES})).tolist() == ["healthy", "early", "early", "late"]
    assert set(fit.influence().to_frame()["threshold1"]) <= set(GRADES)
    with pytest.raises(InputError, match="'severe', but the grades are"):
        fit.tcfs(("none", "severe"))


@pytest.mark.parametrize("inference", ["delta", "bootstrap"])
def test_the_methods_agree_in_a_large_study(zeros, inference):
    fit, options = (
        clusroc.fit("y ~ 1", zeros, model="ranks", **PATIENTS),
        {"inference": inference, "n_boot": 300, "rng": 1},
    )
    assert fit.vus(**options).se == pytest.approx(fit.vus().se, rel=0.12)
    assert fit.tcfs((2, 6), **options).se == pytest.approx(fit.tcfs((2, 6)).se, rel=0.12)
    assert fit.optimal_thresholds(**options).se == pytest.approx(fit.optimal_thresholds().se, rel=0.3)


def test_a_covariate_of_the_spread_alone_is_a_covariate(scores):
    fit = clusroc.fit("y ~ 1", scores, spread="age", **SITES)
    by_row = fit.vus(scores[["age"]], inference="none").vus
    assert by_row[scores["age"].argmin()] > by_row[scores["age"].argmax()] + 0.05
    assert fit.average_vus().vus[0] == pytest.approx(by_row.mean())
    assert (
        fit.classify(scores, details=True)["threshold2"].tolist()
        == fit.optimal_thresholds(scores[["age"]], "GYI", inference="none").thresholds[:, 1].tolist()
    )
    with pytest.raises(InputError, match="age"):
        fit.vus()


def test_masses_and_density_add_up_to_one(zeros):
    found, values = (
        clusroc.fit("y ~ 1", zeros, limits=(1.49, 30), **PATIENTS).distributions(),
        np.linspace(1, 31, 30_001),
    )
    masses = found.masses["share"].to_numpy().reshape(3, 2)
    assert found.masses["value"].tolist() == [1.49, 30] * 3
    assert masses.sum(axis=1) + np.trapezoid(found.density(values)[0], values) == pytest.approx(
        [1] * 3, abs=1e-3
    )


def test_a_screen_and_a_plan_follow_the_fit(scores):
    markers = pd.DataFrame(
        {"score": scores["y"], "fine": scores["y"] + scores["w"] / 9, "coarse": scores["y"] // 4}
    )
    table = clusroc.screen(markers, scores, **SITES).to_frame().set_index("marker")
    for name, marker in markers.items():
        alone = clusroc.fit("y ~ 1", scores.assign(y=marker), **SITES).vus()
        assert table.loc[name, ["vus", "se"]].tolist() == pytest.approx([alone.vus[0], alone.se[0]], abs=1e-6)
    pilot = clusroc.fit("y ~ x", scores, spread="age", limits=(11, None), **SITES)
    planned = clusroc.plan(pilot, at=AT, n_clusters=24, cluster_size=15, n_studies=40, rng=1).to_frame()
    assert planned["vus"][0] == pytest.approx(pilot.vus(AT).vus[0])
    assert planned["width"][0] == pytest.approx(np.ptp(pilot.vus(AT).conf_int().to_numpy()), rel=0.3)
    assert planned["coverage"][0] >= 0.85


def test_grades_are_drawn_as_bars(graded):
    import matplotlib.pyplot as plt

    fit = clusroc.fit("grade ~ 1", graded, **PATIENTS)
    ax = fit.plot_densities()
    filled = sum(bar.get_height() for bar in ax.patches if bar.get_gid() == "tcf")
    assert filled == pytest.approx(fit.optimal_thresholds(criteria="GYI").tcfs.sum())
    assert [label.get_text() for label in ax.get_xticklabels()] == GRADES
    plt.close("all")


@pytest.mark.parametrize(
    ("marker", "options", "message"),
    [
        (lambda d: d["y"] > 12, {}, r"empirical\.auc.*empirical\.operating_point"),
        (lambda d: d["y"] + 100 * (d["stage"] == 3), {}, "do not overlap"),
        (lambda d: d["y"].mask(d["stage"] == 1, 4), {}, "one value in all of class 1"),
        (lambda d: d["y"].mask(d["stage"] == 1, 4), {"limits": (5, None)}, "past a limit in all of class 1"),
        (lambda d: d["y"].map("grade {}".format), {}, "ordered=True"),
        (lambda d: d["y"], {"limits": (50, None)}, "leave only 1 distinct value"),
        (lambda d: d["y"], {"limits": (9, 5)}, "lower limit first"),
        (lambda d: d["y"], {"limits": 5}, r"\(0.5, None\)"),
        (lambda d: d["y"], {"limits": (5, None), "model": "mixed"}, "does not take limits"),
        (lambda d: d["y"], {"boxcox": True}, "Leave out boxcox"),
        (lambda d: d["y"], {"spread": "age + I(2 * age)"}, "In spread.*collinear"),
        (lambda d: d["y"], {"spread": "stage"}, "different columns"),
        (lambda d: d["y"], {"spread": "y ~ age"}, "right side"),
        (lambda d: d["y"], {"spread": "age", "model": "marginal"}, "does not take spread"),
    ],
)
def test_what_cannot_be_fitted_says_why(scores, marker, options, message):
    with (
        warnings.catch_warnings(action="ignore", category=ClusrocWarning),
        pytest.raises(InputError, match=message),
    ):
        clusroc.fit("y ~ 1", scores.assign(y=marker), **SITES | options)


def test_a_threshold_past_a_limit_is_refused(scores):
    fit = clusroc.fit("y ~ 1", scores, limits=(9, 17), **SITES)
    assert fit.tcfs((9, 16)).tcfs.min() > 0
    for pair in ((8, 12), (10, 17)):
        with pytest.raises(InputError, match="detection limit"):
            fit.tcfs(pair)


def test_a_class_with_two_values_is_fitted_with_a_warning(graded):
    data = graded.assign(
        grade=graded["grade"].mask((graded["stage"] == "healthy") & (graded["grade"] > "low"), "low")
    )
    with pytest.warns(ClusrocWarning, match="only two neighbouring values"):
        fit = clusroc.fit("grade ~ 1", data, **PATIENTS)
    counted = clusroc.empirical.vus(data["stage"], data["grade"], order=STAGES)
    assert fit.vus().vus[0] == pytest.approx(counted.estimate, abs=0.02)


def test_a_limit_is_not_taken_for_a_missing_code(scores):
    data = scores.assign(y=scores["y"].mask(scores["y"] > 20, 999))
    with pytest.warns(ClusrocWarning, match="999"):
        clusroc.fit("y ~ 1", data, **SITES)
    assert not clusroc.fit("y ~ 1", data, limits=(None, 999), **SITES).notes
    assert not data.attrs


def test_grades_can_be_screened_and_marked_in_a_figure():
    data = case("graded-marker.csv")
    data["grade"] = pd.Categorical(data["grade"].mask(data.index == 3), GRADES, ordered=True)
    options = PATIENTS | {"order": ["healthy", ["early", "late"]], "model": "ranks"}
    fit = clusroc.fit("grade ~ 1", data.dropna(), **options)
    with pytest.warns(ClusrocWarning, match="with missing values"):
        found = clusroc.screen(["grade"], data, **options).to_frame()
    np.testing.assert_allclose(found[["auc", "se"]], fit.auc().to_frame()[["auc", "se"]], rtol=1e-6)
    assert "Threshold low" in fit.plot_densities(thresholds="low").get_title()


def test_a_failed_refit_beside_one_limit_leaves_its_cluster_without_a_class():
    data = clusroc.simulate([30] * 6, (0, 1, 2), rng=0)
    data["rare"] = (data["cluster"] == 1) | ((data["stage"] > 1) & (data.index % 2 == 0))
    options = {"classes": "stage", "clusters": "cluster", "order": [1, 2, 3], "limits": (-0.5, None)}
    fit = clusroc.fit("y ~ rare", data, **options)
    with pytest.warns(ClusrocWarning, match="30 of 180 subjects got no class"):
        predicted = fit.leave_cluster_out("GYI").predictions["GYI"]
    assert predicted.isna().equals(data["cluster"] == 1)
