"""A rule against the fit that it came from, and against counts made by hand."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from tests.rules.cohorts import cohort
from tests.studies import REAL_STUDIES, any_warnings, fit_any, fit_real
from tests.support import real_study

KINDS = {
    "published": (3, "y ~ x + sex", {"model": "published"}, {}),
    "Box-Cox": (3, "skewed ~ scale(age)", {"model": "published", "boxcox": True}, {"criterion": "MV"}),
    "falling Box-Cox": (2, "falling ~ age", {"model": "mixed", "boxcox": True, "direction": "lower"}, {}),
    "splines": (2, "log(skewed) ~ ns(age, 3) + sex", {"model": "mixed"}, {"criterion": "CtP"}),
    "B-splines": (2, "y ~ bs(age, df=4)", {"model": "marginal"}, {"weights": "prevalence"}),
    "centred": (4, "y ~ center(age) * sex", {"model": "marginal", "sample_weights": "w"}, {}),
    "polynomial": (3, "I(-y) ~ poly(x, 2)", {"model": "marginal", "direction": "lower"}, {"floor": {2: 0.6}}),
    "cut": (8, "y ~ cut(age, c(0, 65, Inf))", {"model": "marginal", "clusters": None}, {}),
    "ranks": (3, "skewed ~ age", {"model": "ranks"}, {}),
    "ties": (3, "I(-score) ~ age", {"model": "ranks", "direction": "lower"}, {"criterion": "MV"}),
    "grades": (3, "grade ~ age + sex", {"model": "ranks"}, {}),
    "limits": (3, "y ~ age", {"model": "ranks", "limits": (0.3, 2.5)}, {}),
    "spread": (2, "skewed ~ age", {"model": "ranks", "spread": "x + sex"}, {}),
    "no covariates": (3, "skewed ~ 1", {"model": "ranks"}, {}),
    "grades alone": (2, "grade ~ 1", {"model": "ranks"}, {}),
}


def assert_alike(fit, rule, new, **wishes):
    expected = fit.classify(new, **wishes, details=True)
    found = rule.classify(new, details=True)
    pd.testing.assert_frame_equal(found.drop(columns="reason"), expected, check_exact=True)
    assert found["predicted"].nunique() > 1


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_rule_gives_the_very_thresholds_and_classes_of_its_fit(kind, reloaded, tmp_path):
    n_classes, formula, options, wishes = KINDS[kind]
    fit = fit_any(study := cohort(n_classes), formula, **options)
    rule = reloaded(fit.rule(**wishes))
    assert_alike(fit, rule, cohort(n_classes, rng=1), **wishes)
    text = (tmp_path / "rule.json").read_text()
    assert "Clinic" not in text
    numbers = [abs(float(number)) for number in re.findall(r"\d+\.\d+", text)]
    assert np.isin(study[["x", "y", "skewed"]].abs(), numbers).sum() <= 2 * (options["model"] == "ranks")
    rule.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == text


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
@pytest.mark.parametrize("name", REAL_STUDIES)
def test_real_studies(name, reloaded):
    fit = fit_real(name, model="auto")[0]
    rule = reloaded(fit.rule("MV"))
    assert_alike(fit, rule, real_study(name).dropna(subset=list(rule.variables)), criterion="MV")


@pytest.fixture(scope="module")
def two():
    return fit_any(cohort(2), "y ~ age + sex", model="marginal")


def test_every_row_is_kept_with_its_reason():
    rule = fit_any(cohort(2), "log(skewed) ~ bs(age, df=3) + sex", model="marginal").rule()
    new = pd.DataFrame(
        {
            "skewed": [9, None, "high", -1, 2, 2, 2],
            "age": [60, 60, 60, 60, 120, 60, np.inf],
            "sex": ["F", "F", "F", "F", "F", "X", "F"],
        },
        index=list("abcdefa"),
    )
    with pytest.warns(ClusrocWarning) as caught:
        found = rule.classify(new, details=True)
    assert len(caught) == 6
    assert found["predicted"].isna().tolist() == [False] + [True] * 6
    assert found["reason"].tolist()[1:] == [
        "skewed is missing",
        "skewed is not a number",
        "log(skewed) is infinite or undefined",
        "bs(age, df=3)[1] is beyond the range of its spline",
        "sex has a level that the fitted data did not have",
        "age is infinite or undefined",
    ]
    assert found["threshold1"].iloc[1] == found["threshold1"].iloc[0]
    assert rule.classify(new[:0]).empty


def test_a_limit_that_read_table_found_decides_only_if_it_is_on_the_safe_side(two, tmp_path):
    for entry, expected in (("<-1", [0]), ("<4", [-1]), (">4", [1])):
        (tmp_path / "new.csv").write_text(f"y,age,sex\n{entry},65,F\n")
        with any_warnings():
            new = clusroc.read_table(tmp_path / "new.csv", limits=["y"])
            assert two.rule().classify(new).cat.codes.tolist() == expected


def test_the_table_spans_the_fitted_range_and_a_marker_at_a_threshold_stays_below(two):
    table = two.rule().table()
    points = clusroc.crossed(age=np.arange(45, 86, 5), sex=["F", "M"])
    pd.testing.assert_frame_equal(table[["age", "sex"]], points)
    assert_allclose(table[["threshold1"]], two.optimal_thresholds(points, "GYI", inference="none").thresholds)
    assert set(two.rule().classify(table.assign(y=table["threshold1"]))) == {1}
    assert set(two.rule().classify(table.assign(y=np.nextafter(table["threshold1"], 9)))) == {2}
    with pytest.warns(ClusrocWarning, match="age=120 is outside"):
        two.rule().table({"age": 120, "sex": "F"})
    with pytest.raises(InputError, match="sex=X, sex has a level"):
        two.rule().table({"age": 60, "sex": "X"})


@pytest.mark.filterwarnings("ignore:The fitted class means are out of order")
def test_the_default_table_stays_inside_a_spline_and_keeps_whole_numbers_whole():
    study = cohort(2).assign(male=lambda frame: (frame["sex"] == "M") * 1)
    table = fit_any(study, "y ~ bs(x, df=3) + male", model="marginal").rule().table()
    assert table["threshold1"].notna().all()
    assert set(table["male"]) == {0, 1}
    assert np.ptp(table["x"]) > 0.9 * np.ptp(study["x"])


def test_an_evaluation_counts_the_calls(two):
    new = cohort(2, rng=2).assign(age=lambda frame: frame["age"].mask(frame.index < 3))
    options = {"prevalence": 0.1, "level": 0.9}
    with pytest.warns(ClusrocWarning, match="No class for 3"):
        found = two.rule().evaluate(new, classes="stage", clusters="cluster", sample_weights="w", **options)
    new = new[3:]
    expected = empirical.operating_point(
        new["stage"], two.classify(new) == 2, clusters=new["cluster"], sample_weights=new["w"], **options
    )
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_merged_classes_are_merged_again_and_other_labels_can_be_named(reloaded):
    study = cohort(3)
    rule = reloaded(fit_any(study, order={"well": 1, "ill": [2, 3]}, model="marginal").rule())
    expected = pd.crosstab(study["stage"] > 1, rule.classify(study))
    for labels, order in (((1, 2, 3), None), (("well", "ill", "ill"), None), ("cab", ["c", ["a", "b"]])):
        new = study.assign(stage=study["stage"].map(dict(enumerate(labels, 1))))
        assert_array_equal(rule.evaluate(new, "stage", order=order).counts, expected)
    with pytest.raises(InputError, match="has the class 'a', but the rule knows 1, 2, 3"):
        rule.evaluate(new, "stage")
    with pytest.raises(InputError, match="No subject of class 'well'"):
        rule.evaluate(study[study["stage"] > 1], "stage")


@pytest.mark.parametrize("sign", [1, -1])
def test_two_targets_leave_a_grey_zone(sign, reloaded):
    study = cohort(2).assign(y=lambda frame: sign * frame["y"])
    fit = fit_any(study, "y ~ 1", model="marginal", direction="higher" if sign > 0 else "lower")
    rule = reloaded(fit.rule(floor={2: 0.95, 1: 0.9}))
    out, into = fit.target_thresholds(sensitivity=0.95, specificity=0.9).thresholds["threshold"]
    assert_allclose(rule.table(), [[out, into]])
    past_out, past_in = (sign * study["y"] > sign * cut for cut in (out, into))
    found = rule.classify(study, details=True)
    assert_array_equal(found["reason"] == "the marker is in the grey zone", past_out & ~past_in)
    assert_array_equal(found["predicted"].cat.codes, np.where(past_in, 1, np.where(past_out, -1, 0)))
    point = rule.evaluate(study, "stage", "cluster")
    for purpose, calls in (("rule out", past_out), ("rule in", past_in)):
        expected = empirical.operating_point(study["stage"], calls, clusters=study["cluster"])
        assert_allclose(point.conf_int().loc[purpose], expected.conf_int())
    assert point.counts["grey zone"].sum() == (past_out & ~past_in).sum() > 0


@pytest.mark.parametrize("prevalence", [None, 0.05])
def test_the_grey_zones_share_is_for_the_stated_prevalence(two, prevalence):
    study = cohort(2)
    rule = two.rule(sensitivity=0.95, specificity=0.6)
    grey_by_class = rule.classify(study).isna().groupby(study["stage"]).mean()
    share_ill = prevalence or (study["stage"] == 2).mean()
    expected = grey_by_class @ [1 - share_ill, share_ill]
    assert abs(np.diff(grey_by_class)) > 0.05  # or any prevalence would give this share
    shown = repr(rule.evaluate(study, "stage", "cluster", prevalence=prevalence))
    assert re.search(rf"Grey zone: +{expected:.1%}", shown)


def test_targets_that_one_threshold_meets_leave_no_grey_zone(two):
    table = two.rule(sensitivity=0.5, specificity=0.5).table()
    assert_array_equal(table["threshold1"], table["threshold2"])
    assert_array_equal(table["threshold1"], two.rule(specificity=0.5).table()["threshold1"])


def test_a_failed_check_travels_with_the_rule(reloaded):
    study = cohort(2).assign(y=lambda frame: np.exp(2 * frame["y"]))
    with any_warnings():
        fit = fit_any(study, "y ~ 1", model="marginal")
        rule = reloaded(fit.rule())
    assert not fit.check().passed
    assert "failed its check" in repr(rule)
    for use in (fit.rule, rule.table, lambda: rule.classify(study), lambda: rule.evaluate(study, "stage")):
        with any_warnings(), pytest.warns(ClusrocWarning, match="model behind this rule failed its check"):
            use()


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
@pytest.mark.parametrize(
    ("formula", "rows", "model", "message"),
    [
        ("y ~ np.cbrt(age)", None, "marginal", r"np.cbrt\(\) is not among"),
        ("y ~ site", None, "marginal", "would name the clusters"),
        ("y ~ age", 36, "ranks", "36 of the 36 subjects"),
    ],
)
def test_what_a_file_may_not_hold_is_refused_when_saving(formula, rows, model, message, tmp_path):
    study = cohort(2).assign(site=lambda frame: frame["cluster"])[:rows]
    fit = fit_any(study, formula, model=model, clusters=None if rows else "cluster")
    assert_alike(fit, fit.rule(), study)
    with pytest.raises(InputError, match=message):
        fit.rule().save(tmp_path / "rule.json")
    assert not list(tmp_path.iterdir())


def test_a_rule_says_which_class_it_never_calls_and_needs_thresholds():
    fit = fit_any(cohort(3), "y ~ 1", model="marginal")
    with pytest.warns(ClusrocWarning, match="never calls class 2:"):
        assert 2 not in set(fit.rule(weights=[5, 1, 5]).classify(cohort(3)))
    with pytest.raises(InputError, match="no thresholds"):
        fit_any(cohort(2), model="ranks", limits=(1, None)).rule(sensitivity=0.9999)


def test_even_a_pickled_rule_holds_no_rows(two):
    assert b"Clinic" in pickle.dumps(two)
    assert b"Clinic" not in pickle.dumps(two.rule())
    assert len(pickle.dumps(two.rule())) < 8 * two.nobs
