"""Counted operating points, against ratios of totals written out by hand and SciPy's exact intervals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import quiet

GENERATOR = np.random.default_rng(4)
CLASSES, CLUSTERS = GENERATOR.integers(4, size=200), GENERATOR.integers(12, size=200)
MARKER, OTHER = CLASSES + GENERATOR.normal(size=12)[CLUSTERS] + GENERATOR.normal(size=(2, 200))
WEIGHTS, THRESHOLDS = GENERATOR.uniform(1, 4, 200), [0.5, 1.5, 2.5]


def by_hand(marker, weights, prevalence=None):
    if prevalence is not None:
        weights = weights * (prevalence / np.bincount(CLASSES, weights))[CLASSES]

    def share(wanted, among):
        return weights[wanted & among].sum() / weights[among].sum()

    calls = (marker[:, None] > THRESHOLDS).sum(axis=1)
    found = [share(calls == code, code == CLASSES) for code in range(4)]
    for cut in range(3):
        ill, positive = cut < CLASSES, calls > cut
        hit, clear = share(positive, ill), share(~positive, ~ill)
        found += [
            hit,
            clear,
            share(ill, positive),
            share(~ill, ~positive),
            hit / (1 - clear),
            (1 - hit) / clear,
        ]
    return np.array(found)


def linearised_se(statistic, units):
    sums = [
        (statistic(WEIGHTS * (1 + 1e-7 * (units == unit))) - statistic(WEIGHTS)) / 1e-7 for unit in set(units)
    ]
    return np.sqrt(len(sums) / (len(sums) - 1) * np.sum(np.square(sums), axis=0))


def binary(true_negative, false_positive, false_negative, true_positive, **options):
    counts = [true_negative, false_positive, false_negative, true_positive]
    return empirical.operating_point(
        np.repeat([0, 0, 1, 1], counts), np.repeat([0, 1, 0, 1], counts), **options
    )


def exact(hits, size):
    return pytest.approx(list(stats.binomtest(hits, size).proportion_ci()))


@pytest.mark.parametrize("prevalence", [None, np.array([0.7, 0.15, 0.1, 0.05])])
@pytest.mark.parametrize("clusters", [None, CLUSTERS])
def test_four_classes_with_weights(clusters, prevalence):
    options = {
        "clusters": clusters,
        "sample_weights": WEIGHTS,
        "prevalence": prevalence,
        "small_sample": False,
    }
    point = empirical.operating_point(CLASSES, MARKER, THRESHOLDS, **options)
    units = np.arange(200) if clusters is None else clusters
    assert list(point.to_frame()) == ["measure", "of", "estimate", "se", "ci_low", "ci_high"]
    assert point.estimate.to_numpy() == pytest.approx(by_hand(MARKER, WEIGHTS, prevalence))
    expected = linearised_se(lambda weights: by_hand(MARKER, weights, prevalence), units)
    assert point.se.to_numpy() == pytest.approx(expected, rel=1e-4)
    assert list(point.estimate["npv"].index) == ["0 | 1", "1 | 2", "2 | 3"]
    assert np.array_equal(point.counts, pd.crosstab(CLASSES, np.digitize(MARKER, THRESHOLDS)))
    assert any("as common as in this study" in note for note in point.notes) == (prevalence is None)


def test_by_default_a_tcfs_se_is_the_jackknifes():
    point = empirical.operating_point(CLASSES, MARKER, THRESHOLDS, clusters=CLUSTERS)
    own = CLASSES == 0
    held = np.unique(CLUSTERS[own])
    moves = [np.mean(MARKER[own & (gone != CLUSTERS)] <= 0.5) - point.estimate.iloc[0] for gone in held]
    assert point.se.iloc[0] == pytest.approx(np.sqrt((1 - 1 / len(held)) * np.sum(np.square(moves))))


def test_the_intervals_of_a_two_by_two_table():
    limits = binary(80, 20, 10, 40).conf_int(0.9)
    z, hit, alarm = stats.norm.ppf([0.05, 0.95]), 0.8 * 0.2 / 49, 0.2 * 0.8 / 99
    assert limits.loc["sensitivity"].iloc[0].tolist() == pytest.approx(
        1 / (1 + np.exp(-z * hit**0.5 / 0.16) / 4)
    )
    spread = np.sqrt(hit / 0.8**2 + alarm / 0.2**2)
    assert limits.loc["lr_positive"].iloc[0].tolist() == pytest.approx(4 * np.exp(z * spread))


def test_a_stated_prevalence_follows_bayes():
    for prevalence in (0.02, [0.98, 0.02], {1: 0.02, 0: 0.98}):
        point = binary(80, 20, 10, 40, prevalence=prevalence)
        assert point.estimate["ppv"].item() == pytest.approx(0.016 / (0.016 + 0.196))


def test_counts_of_0_and_n_get_exact_intervals():
    point = binary(30, 10, 0, 20)
    limits = point.conf_int().droplevel("of")
    assert limits.loc["sensitivity"].tolist() == exact(20, 20)
    assert limits.loc["npv"].tolist() == exact(30, 30)
    assert limits.loc["lr_negative", "ci_low"] == 0
    # Most of the doubt is the sensitivity's: 1 − 0.832, over a specificity of 0.75 or a little less.
    assert 0.168 / 0.75 < limits.loc["lr_negative", "ci_high"] < 0.168 / 0.7
    stated = binary(30, 10, 0, 20, prevalence=0.1).conf_int().droplevel("of")
    assert stated.loc["npv"].tolist() == pytest.approx(
        [1 / (1 + limits.loc["lr_negative", "ci_high"] / 9), 1]
    )
    clustered = binary(30, 10, 0, 20, clusters=np.arange(60) // 2).conf_int().droplevel("of")
    assert clustered.loc["sensitivity"].tolist() == exact(10, 10)


@quiet
@pytest.mark.parametrize("prevalence", [None, 0.1])
@pytest.mark.parametrize(
    "counts", [(9, 0, 0, 9), (9, 0, 3, 6), (0, 9, 9, 0), (9, 0, 9, 0), (4, 5, 9, 0), (0, 9, 0, 9)]
)
def test_no_interval_lacks_a_width_or_its_estimate(counts, prevalence):
    frame = binary(*counts, prevalence=prevalence).to_frame()
    assert frame["ci_low"].isna().equals(frame["estimate"].isna())
    assert frame.dropna(subset="estimate").eval("ci_low <= estimate <= ci_high and ci_low < ci_high").all()


def test_rounding_does_not_pass_for_an_se_at_a_count_of_0():
    for negatives in range(200, 220):
        point = binary(negatives, 0, 0, 331)
        assert not point.se.any()


def test_a_falling_marker_is_the_mirror_image():
    rounded, thresholds = MARKER.round(), np.array([0, 1, 2])
    rising = empirical.operating_point(CLASSES, rounded, thresholds)
    falling = empirical.operating_point(CLASSES, 30 - rounded, 30 - thresholds, direction="lower")
    assert falling.to_frame().equals(rising.to_frame())
    assert "3 if marker < 28, else 2 if marker < 29, else 1 if marker < 30, else 0" in repr(falling)
    flipped = empirical.operating_point(CLASSES > 1, MARKER < 1.5, direction="lower")
    assert flipped.estimate["sensitivity"].item() == pytest.approx(np.mean(MARKER[CLASSES > 1] >= 1.5))


def test_the_data_do_not_swap_0_and_1():
    with pytest.warns(ClusrocWarning, match="pass direction='lower'"):
        point = empirical.operating_point(CLASSES > 1, -MARKER, -1.5)
    assert point.class_order == (False, True)


def test_what_cannot_be_estimated_is_said():
    with pytest.warns(ClusrocWarning, match="0/0"):
        assert empirical.operating_point(CLASSES > 1, MARKER, 99).estimate["ppv"].isna().all()
    with pytest.warns(ClusrocWarning, match="only one cluster"):
        point = binary(8, 2, 0, 5, clusters=[*range(10), *[10] * 5])
    assert point.conf_int().isna().all(axis=None)
    assert pickle.loads(pickle.dumps(point)).notes == point.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": None}, "not already a call"),
        ({"thresholds": 1}, "4 classes need 3 thresholds"),
        ({"thresholds": [3, 2, 1]}, "must rise"),
        ({"thresholds": [1, 2, np.nan]}, "must be numbers"),
        ({"thresholds": [1, 2, "3"]}, "must be numbers"),
        ({"direction": "up"}, "direction must be"),
        ({"prevalence": 0.1}, "prevalence must be 4"),
        ({"prevalence": [0.4] * 4}, "sum to 1"),
        ({"prevalence": {0: 1}}, "name each class once"),
        ({"level": 95}, "level must"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        empirical.operating_point(CLASSES, MARKER, **{"thresholds": THRESHOLDS} | options)


def test_the_paired_comparison():
    options = {"clusters": CLUSTERS, "sample_weights": WEIGHTS, "small_sample": False}
    result = empirical.compare_operating_points(
        CLASSES, MARKER, -OTHER, THRESHOLDS, np.negative(THRESHOLDS), direction=("higher", "lower"), **options
    )
    is_ratio = result.to_frame()["measure"].str.startswith("lr_")

    def contrast(weights):
        a, b = by_hand(MARKER, weights), by_hand(OTHER, weights)
        return np.where(is_ratio, a / b, a - b)

    assert result.estimate.to_numpy() == pytest.approx(contrast(WEIGHTS))
    assert result.se.to_numpy() == pytest.approx(linearised_se(contrast, CLUSTERS), rel=1e-4)
    p_value = result.p_value["lr_positive"].iloc[0]
    assert np.abs(result.conf_int(1 - p_value).loc["lr_positive"].iloc[0] - 1).min() < 1e-9


def test_tests_that_never_disagree_may_still_differ():
    with pytest.warns(ClusrocWarning, match="no test"):
        result = empirical.compare_operating_points(CLASSES > 1, MARKER, MARKER > 1.5, 1.5)
    high = stats.binomtest(0, int(np.sum(CLASSES > 1))).proportion_ci().high
    assert result.conf_int().loc["sensitivity"].iloc[0].tolist() == pytest.approx([-high, high])
    assert result.p_value.isna().all()
