"""AUC, VUS and HUM: tests, intervals, orders and awkward input."""

import pickle
from math import comb, factorial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import close_to, quiet

ORDER = ["none", "mild", "severe"]


def test_equal_scores_are_one_step():
    with pytest.warns(ClusrocWarning, match="class 'yes' has only one subject"):
        curve = empirical.roc_curve(["no", "no", "yes", "no"], [1, 1, 2, 2], order=["no", "yes"])
    assert curve.auc.estimate == close_to(5 / 6)
    assert curve.to_frame().to_numpy() == close_to(np.array([[-np.inf, 1, 0], [1, 1, 2 / 3], [2, 0, 1]]))


@pytest.mark.parametrize("clustered", [False, True])
def test_interval_and_test_are_on_the_logit_scale(balanced, clustered):
    sites = balanced["site"] if clustered else None
    result = empirical.vus(balanced["stage"], balanced["y2"], order=ORDER, clusters=sites, level=0.9)
    weights = pd.crosstab(balanced["site"], balanced["stage"], normalize="columns").mean(axis=1)
    law = stats.t(1 / (weights**2).sum() - 1) if clustered else stats.norm()
    centre, se = special.logit(result.estimate), result.se / (result.estimate * (1 - result.estimate))
    assert result.conf_int() == close_to(special.expit(centre + se * law.ppf([0.05, 0.95])))
    assert result.conf_int(0.5) == close_to(special.expit(centre + se * law.ppf([0.25, 0.75])))
    assert result.p_value == pytest.approx(law.sf((centre + np.log(5)) / se), rel=1e-9, abs=0)


def test_result_shows_itself_and_survives_pickling(balanced):
    result = empirical.vus(balanced["stage"], balanced["y"], order=ORDER, clusters=balanced["site"])
    assert list(result.to_frame()) == ["measure", "estimate", "se", "z", "p_value", "ci_low", "ci_high"]
    assert "none < mild < severe (given)" in repr(result)
    assert "none &lt; mild &lt; severe" in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_row_order_and_increasing_transforms_change_nothing(balanced):
    before = balanced.copy()
    shuffled = balanced.sample(frac=1, random_state=1)
    one = empirical.vus(balanced["stage"], balanced["y2"], clusters=balanced["site"])
    other = empirical.vus(shuffled["stage"], np.exp(shuffled["y2"]), clusters=shuffled["site"])
    assert [other.estimate, other.se] == close_to([one.estimate, one.se])
    pd.testing.assert_frame_equal(balanced, before)


def test_a_chosen_order_is_announced_and_paid_for(balanced):
    chosen = empirical.vus(balanced["stage"], -balanced["y2"])
    given = empirical.vus(balanced["stage"], -balanced["y2"], order=reversed(ORDER))
    assert "the data chose severe < mild < none" in chosen.notes[0]
    assert chosen.p_value / given.p_value == close_to(6)


def test_a_chosen_order_that_contradicts_the_labels_warns(balanced):
    stage = pd.Categorical(balanced["stage"], ORDER, ordered=True)
    for classes in (stage, stage.codes):
        with pytest.warns(ClusrocWarning, match="The class labels suggest the order"):
            empirical.vus(classes, -balanced["y"])


@pytest.mark.parametrize("method", ["mann-whitney", "ecdf", "normal"])
def test_a_marker_against_the_given_order_is_not_flipped(balanced, method):
    with pytest.warns(ClusrocWarning, match="runs against the given order.*The order was kept"):
        result = empirical.vus(balanced["stage"], -balanced["y"], order=ORDER, method=method)
    assert list(result.class_order) == ORDER
    assert result.estimate < 0.05
    assert result.p_value > 0.99


@pytest.mark.parametrize("n_classes", range(2, 9))
def test_a_constant_marker_scores_chance(n_classes):
    classes = np.arange(7 * n_classes + 1) % n_classes
    with pytest.warns(ClusrocWarning, match="is constant"):
        result = empirical.hum(classes, np.full(len(classes), 0.1))
    assert result.estimate == close_to(1 / factorial(n_classes))
    assert (result.se, result.p_value) == (0, 1)


def test_strict_ties_are_tested_with_the_ties_split(balanced):
    split, strict = (
        empirical.vus(balanced["stage"], balanced["y2"].round(), order=ORDER, ties=ties)
        for ties in ("split", "strict")
    )
    assert strict.estimate < split.estimate
    assert strict.p_value == split.p_value
    assert "the test splits them" in strict.notes[0]


@quiet
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_values_that_differ_in_the_last_bit_are_not_tied(dtype):
    one = dtype(1)
    marker = np.repeat([np.nextafter(one, dtype(0)), one, np.nextafter(one, dtype(2))], 2)
    assert empirical.vus([1, 1, 2, 2, 3, 3], marker, order=[1, 2, 3]).estimate == 1


def test_infinities_rank_as_the_extremes():
    classes, most = [1, 1, 1, 2, 2, 2], np.finfo(float).max
    result = empirical.auc(classes, [-np.inf, most, np.inf, -most, np.inf, np.inf], order=[1, 2])
    assert result.estimate == close_to((3 + 2 + 1) / 9)


@pytest.mark.parametrize(("n_classes", "size"), [(3, 50_000), (6, 25_000), (8, 10_000)])
def test_large_classes_overflow_no_count(n_classes, size):
    # The classes take turns along the marker, so a tuple is in order if its turns never fall.
    marker = np.arange(n_classes * size, dtype=np.int32)
    result = empirical.hum(marker % n_classes, marker, order=range(n_classes))
    exact = comb(size + n_classes - 1, n_classes) / size**n_classes
    assert result.estimate == pytest.approx(exact, rel=1e-11, abs=0)
    assert 0 < result.se < exact


def test_the_best_order_of_six_large_classes():
    marker = np.arange(6 * 5_000)
    result = empirical.hum(np.array(list("fbdace"))[marker % 6], marker)
    assert result.class_order == tuple("fbdace")
    assert result.estimate == close_to(comb(5_005, 6) / 5_000**6)


def test_perfect_separation_gives_one_a_warning_and_an_exact_test():
    with pytest.warns(ClusrocWarning, match=r"perfectly.*binomial"):
        result = empirical.vus([1, 1, 2, 2, 2, 3, 3], range(7), order=[1, 2, 3])
    assert (result.estimate, result.se) == (1, 0)
    assert result.conf_int() == close_to((0.025 ** (1 / 2), 1))
    assert result.p_value == close_to(1 / (comb(7, 2) * comb(5, 3)))


@quiet
def test_perfect_separation_in_clusters_says_why_there_is_no_test():
    result = empirical.auc(np.repeat([0, 1], 6), range(12), order=[0, 1], clusters=np.arange(12) % 6)
    assert np.isnan(result.p_value)
    assert any("There is no p-value" in note for note in result.notes)


@quiet
def test_the_ecdf_method_does_not_call_tied_classes_separated():
    result = empirical.vus([1, 1, 2, 2, 3, 3], [0, 0, 0, 0, 1, 1], order=[1, 2, 3], method="ecdf")
    assert result.estimate == 1
    assert not any("perfectly" in note for note in result.notes)


@pytest.mark.parametrize(
    ("classes", "marker", "clusters", "reason"),
    [
        ("aabcc", [1, 4, 3, 5, 6], None, "'b' has only one subject"),
        ("aabbcc", [1, 4, 3, 3, 5, 6], [1, 2, 1, 1, 1, 2], "'b' has only one cluster"),
    ],
)
def test_a_class_of_one_gives_an_estimate_no_se_and_the_reason(classes, marker, clusters, reason):
    with pytest.warns(ClusrocWarning, match=reason):
        result = empirical.vus(list(classes), marker, order=list("abc"), clusters=clusters)
    assert result.estimate == 0.5
    assert np.isnan([result.se, result.p_value, *result.conf_int()]).all()
    assert reason in result.notes[0]


@pytest.mark.parametrize(("size", "remarked"), [(9, True), (10, False)])
def test_a_small_class_is_remarked_on(size, remarked):
    result = empirical.auc(np.repeat([0, 1], [20, size]), np.r_[:20, 15 : 15 + size], order=[0, 1])
    assert any("fewer than 10 subjects" in note for note in result.notes) == remarked


def test_few_clusters_warn(balanced):
    with pytest.warns(ClusrocWarning, match="only 3 clusters"):
        empirical.vus(balanced["stage"], balanced["y"], order=ORDER, clusters=balanced["site"] % 3)


def test_missing_values_are_dropped_with_a_warning_or_refused(balanced):
    complete = balanced.iloc[3:]
    expected = empirical.vus(complete["stage"], complete["y"], clusters=complete["site"])
    stage, y, site = (
        balanced[name].mask(balanced.index == row) for row, name in enumerate(["stage", "y", "site"])
    )
    with pytest.warns(ClusrocWarning, match="Dropped 3 rows of 270"):
        result = empirical.vus(stage, y, clusters=site)
    assert (result.estimate, result.se, result.nobs) == (expected.estimate, expected.se, 267)
    with pytest.raises(InputError, match="Missing values in 3 rows"):
        empirical.vus(stage, y, clusters=site, missing="raise")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"classes": [1] * 6}, "needs 3 classes.*has 1 class"),
        ({"classes": [1, 2] * 3}, "needs 3 classes.*use hum"),
        ({"marker": [1, 2]}, "differ in length"),
        ({"marker": np.ones((6, 2))}, "marker must be one column"),
        ({"order": [1, 2, 4]}, "order names 4"),
        ({"order": [1, 2]}, "must name each class"),
        ({"ties": "half"}, "ties must be one of"),
        ({"method": "mannwhitney"}, "Did you mean 'mann-whitney'"),
        ({"method": "ecdf", "ties": "strict"}, "applies to method='mann-whitney' only"),
        ({"boxcox": True}, "Pass method='normal'"),
        ({"level": 95}, "level must lie strictly between 0 and 1"),
        ({"missing": "omit"}, "missing must be one of"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(InputError, match=message):
        empirical.vus(**{"classes": [1, 1, 2, 2, 3, 3], "marker": [1, 3, 2, 5, 4, 6]} | changes)


def test_swapped_arguments_are_recognised(balanced):
    with pytest.raises(InputError, match=r"2 to 8 classes.*The classes come first"):
        empirical.hum(balanced["y"], balanced["site"])


def test_one_step_against_the_order_is_no_reason_to_turn_the_marker():
    with pytest.warns(ClusrocWarning, match=r"it falls from 0 to 1 \(AUC 0.375\). The order was kept.$"):
        empirical.hum(np.repeat([0, 1, 2], 4), [1, 3, 5, 7, 0, 2, 4, 6, 6.5, 8, 9, 10], order=[0, 1, 2])
