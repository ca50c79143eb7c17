"""The check of a model against its data, and the model that ``auto`` chooses."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning, InputError, rcompat
from tests.studies import REAL_STUDIES, any_warnings, fit_any, fit_real, with_classes
from tests.support import case, require_published

pytestmark = pytest.mark.filterwarnings("error::clusroc.ClusrocWarning")
COLUMNS = {"classes": "stage", "clusters": "patient"}


def failed_checks(fit):
    frame = fit.check().to_frame()
    return frame.loc[~frame["passed"], "check"].tolist()


@pytest.mark.parametrize(
    ("name", "cause", "counted"),
    [
        ("stage-changes.csv", "goes with the cluster's own level", 0.763),
        ("spread-by-class.csv", "differ more in some classes", 0.809),
    ],
)
def test_a_wrong_mixed_model_warns_and_auto_mends_it(name, cause, counted):
    with pytest.warns(ClusrocWarning, match=f"published model does not fit.*{cause}.*model='auto'"):
        published = clusroc.fit("y ~ 1", case(name), **COLUMNS)
    check = published.check()
    assert (check.passed, check.counted.estimate) == (False, pytest.approx(counted, abs=5e-4))
    assert check.to_frame().columns.tolist() == ["check", "p_value", "gap", "passed", "advice"]
    for result in (published, published.vus(), published.tcfs((0, 1)), published.distributions()):
        assert check.message in result.notes
    auto = clusroc.fit("y ~ 1", case(name), model="auto", **COLUMNS)
    assert (auto.model, auto.vus().vus[0]) == ("ranks", pytest.approx(counted, abs=0.01))
    assert auto.choice.startswith("The rank model was chosen, because the mixed model failed the check")
    assert auto.choice in auto.notes
    with pytest.warns(ClusrocWarning, match="Fit B failed its check"):
        clusroc.compare(auto, pickle.loads(pickle.dumps(published)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_claimed_and_the_counted_figure_are_true(sign):
    data, direction = (
        case("stage-changes.csv").assign(y=lambda d: sign * d["y"]),
        "higher" if sign > 0 else "lower",
    )
    with any_warnings():
        fit = clusroc.fit("y ~ 1", data, direction=direction, **COLUMNS)
    pattern = r"(\d+)% of '(\w+)' lie (below|above) (\S+), but (\d+)% do"
    claimed, name, side, value, counted = re.search(pattern, fit.check().message).groups()
    mean, sd = fit.distributions().to_frame().set_index("class").loc[name, ["mean", "sd"]]
    own = data.loc[data["stage"] == name, "y"]
    assert side == ("below" if sign > 0 else "above")
    assert int(claimed) == round(100 * stats.norm.cdf(sign * (float(value) - mean) / sd))
    assert int(counted) == pytest.approx(100 * np.mean(sign * own <= sign * float(value)), abs=1)
    line = next(line for line in fit.check().plot().lines if line.get_label() == name)
    assert np.abs(line.get_xdata() - line.get_ydata()).max() == pytest.approx(
        stats.kstest(own, "norm", (mean, sd)).statistic, abs=0.01
    )


def test_a_graded_markers_gap_is_that_of_a_threshold_between_grades():
    data = case("graded-marker.csv")
    data["grade"] = pd.Categorical(data["grade"], ["none", "low", "mid", "high"], ordered=True)
    fit = clusroc.fit("grade ~ 1", data, classes="stage", model="ranks")
    counted = pd.crosstab(data["stage"], data["grade"], normalize="index").loc[list(fit.class_order)]
    claimed = fit.distributions().masses["share"].to_numpy().reshape(3, -1)
    first, middle, last = np.cumsum(counted.to_numpy() - claimed, axis=1)
    widest = max(np.abs(first).max(), np.ptp(middle), np.abs(last).max())
    assert fit.check().to_frame()["gap"][0] == pytest.approx(widest, abs=1e-6)


def test_rcompat_is_checked_too():
    with pytest.warns(ClusrocWarning, match="does not fit.*model='auto' in clusroc.fit"):
        rcompat.clus_lme("y ~ 1", "stage", "patient", case("stage-changes.csv"), trace=False)


def test_the_demos_skewed_marker_needs_box_cox():
    patients, columns = clusroc.datasets.load_memory_clinic(), {"classes": "stage", "clusters": "clinic"}
    with pytest.warns(ClusrocWarning, match="skewed, which boxcox=True may mend"):
        clusroc.fit("nfl ~ age + sex", patients, **columns)
    assert clusroc.fit("nfl ~ age + sex", patients, boxcox=True, **columns).check().passed


def test_a_pass_with_a_large_gap_is_called_weak():
    require_published("MouseNeurons.rda")
    cells, columns = (
        clusroc.datasets.load_mouse_neurons(),
        {"classes": "subclass_label", "clusters": "genotype_id"},
    )
    check = clusroc.fit("Lamp5_cpm ~ age_days", cells, boxcox=True, **columns).check()
    assert check.passed
    assert "weak evidence" in check.message
    assert "weak" not in fit_any(with_classes(3, [25] * 60), model="mixed").check().message


FAULTS = {
    "spread along x": lambda d, noise: d["stage"] + 0.4 * d["x"] + noise * np.exp(0.5 * d["x"]),
    "spread along arm": lambda d, noise: d["stage"] + noise * np.where(d["arm"] == "b", 2, 1),
    "trend along x": lambda d, noise: d["stage"] + 0.7 * np.abs(d["x"]) + noise,
    "ties": lambda d, noise: np.maximum(d["stage"] + noise, 0.7),
    "shape": lambda d, noise: d["stage"] + np.sign(noise) * 1.5 + 0.3 * noise,
}


@pytest.mark.parametrize("clusters", ["cluster", None])
@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_fails_its_own_check(name, clusters):
    study = with_classes(3, [25] * 30).assign(arm=lambda frame: np.array(["a", "b", "c"])[frame.index % 3])
    study["y"] = FAULTS[name](study, np.random.default_rng(1).normal(size=len(study)))
    with pytest.warns(ClusrocWarning, match="does not fit"):
        fit = fit_any(study, "y ~ x + arm", clusters=clusters, model="mixed" if clusters else "marginal")
    assert name in failed_checks(fit)


def test_if_nothing_passes_auto_says_so_and_counts():
    study = with_classes(3, [25] * 30)
    study["y"] = FAULTS["spread along x"](study, np.random.default_rng(1).normal(size=len(study)))
    counted = clusroc.empirical.vus(study["stage"], study["y"], order=[1, 2, 3], clusters=study["cluster"])
    with pytest.warns(ClusrocWarning, match=f"spread='x'.*No model passed.*{counted.estimate:.3f}") as caught:
        fit_any(study, model="auto")
    assert len(caught) == 1
    assert fit_any(study, model="auto", spread="x").check().passed


@pytest.mark.parametrize(
    ("change", "options", "model", "reason"),
    [
        (lambda y: y, {}, "mixed", "it passed the check"),
        (lambda y: y, {"clusters": None}, "marginal", "there are no clusters"),
        (lambda y: np.exp(y), {"boxcox": True}, "mixed", "it passed the check"),
        (lambda y: np.exp(y / 1.5), {}, "ranks", "failed the check"),
        (np.round, {}, "ranks", "values are tied"),
        (lambda y: y, {"limits": (-1, None)}, "ranks", "detection limits"),
    ],
)
def test_autos_choice(change, options, model, reason):
    study = with_classes(2, [14] * 20)
    fit = fit_any(study.assign(y=change(study["y"])), **options)
    assert (fit.model, reason in fit.choice) == (model, True)
    assert_allclose(fit.params, fit_any(study.assign(y=change(study["y"])), model=model, **options).params)


def test_auto_on_markers_that_no_scale_suits():
    study = with_classes(2)
    with pytest.raises(InputError, match=r"empirical\.auc"):
        fit_any(study.assign(y=1.0 * (study["y"] > 0.5)))
    with any_warnings():
        apart = fit_any(study.assign(y=study["skewed"] ** 6 + 1e4 * study["stage"]), "y ~ 1")
    assert (apart.model, apart.check().passed) == ("mixed", False)
    assert "the rank model could not be fitted" in apart.choice


def test_sound_studies_seldom_fail():
    with any_warnings():
        passed = [fit_any(with_classes(3, rng=seed), model="mixed").check().passed for seed in range(60)]
    assert np.mean(passed) >= 0.9


def test_the_order_of_the_rows_does_not_matter():
    study = with_classes(3)
    first, second = (fit_any(rows).check().to_frame() for rows in (study, study.sort_values("y")))
    assert_allclose(first[["p_value", "gap"]], second[["p_value", "gap"]], rtol=1e-4)


def test_a_large_study_fails_only_for_a_misfit_that_matters():
    study = with_classes(3, [5] * 20_000)
    slight = fit_any(study.assign(y=np.exp(study["y"] / 20))).check()
    assert slight.passed
    assert slight.to_frame()["p_value"].min() < 1e-6
    with pytest.warns(ClusrocWarning, match="skewed"):
        fit_any(study, "skewed ~ x")


@pytest.mark.parametrize("first_drawn", ["stage", "y"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_checked_part_of_a_large_study_is_fair_whatever_seed_simulated_it(seed, first_drawn):
    generator, size = np.random.default_rng(seed), 200_000
    draws = {
        "stage": lambda: generator.integers(3, size=size),
        "y": lambda: stats.norm.ppf(generator.random(size, dtype=np.float32).clip(1e-7)),
    }
    study = pd.DataFrame({first_drawn: draws.pop(first_drawn)()} | {name: draws[name]() for name in draws})
    study["y"] += study["stage"]
    assert clusroc.fit("y ~ 1", study, classes="stage", order=[0, 1, 2]).check().passed


@pytest.mark.parametrize("name", REAL_STUDIES)
def test_auto_agrees_with_counting_on_real_studies(name):
    with any_warnings():
        result = fit_real(name, covariate=False, model="auto")[0].hum()
    assert abs(result.hum[0] - REAL_STUDIES[name]["counted_hum"]) <= max(0.02, result.se[0])


def test_a_screen_counts_and_cautions_only_beyond_the_covariates():
    data, generator = case("stage-changes.csv"), np.random.default_rng(0)
    level, order = data["stage"].map({"healthy": 0, "early": 1, "late": 2}), ["healthy", "early", "late"]
    data["x"] = generator.normal(size=len(data))
    sound = 2 * level + generator.normal(size=len(data))
    markers = pd.DataFrame({"wrong": data["y"], "sound": sound.round(1), "confounded": sound + 4 * data["x"]})
    with pytest.warns(ClusrocWarning, match="1 disagrees with counting"):
        frame = (
            clusroc.screen(markers, data, covariates="x", at={"x": 0}, order=order, **COLUMNS)
            .to_frame()
            .set_index("marker")
        )
    assert frame.loc["wrong", "caution"] == "disagrees with counting"
    assert frame.loc["confounded", "vus"] > frame.loc["confounded", "counted_vus"] + 0.3
    for name, marker in markers.items():
        assert frame.loc[name, "counted_vus"] == pytest.approx(
            clusroc.empirical.vus(data["stage"], marker, order=order).estimate
        )
