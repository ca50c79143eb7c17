"""Paired, unpaired and joint comparisons."""

import numpy as np
import pytest
from scipy import stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical import enumeration as plain
from tests.empirical.enumeration import close_to, quiet

ORDER = ["none", "mild", "severe"]
CLASSES, CLUSTERS = np.arange(30) % 3, np.arange(30) // 3
MARKERS = np.round(CLASSES + np.random.default_rng(5).normal(size=(3, 30)))


def enumerated(marker):
    return plain.estimate_and_influence(CLASSES, marker, range(3), plain.split)


def vus_of(marker, **options):
    return empirical.vus(CLASSES, marker, order=range(3), **options)


def test_paired_interval_and_test_use_t_with_clusters():
    result = empirical.compare(CLASSES, *MARKERS[:2], order=iter(range(3)), clusters=CLUSTERS)
    assert result.estimates == close_to([enumerated(marker)[0] for marker in MARKERS[:2]])
    assert result.conf_int() == close_to(stats.t.interval(0.95, 9, result.estimate, result.se))
    assert result.p_value == close_to(2 * stats.t.sf(abs(result.estimate) / result.se, 9))


def test_a_marker_does_not_differ_from_a_transform_of_itself():
    with pytest.warns(ClusrocWarning, match="SE of 0"):
        result = empirical.compare(CLASSES, MARKERS[0], np.exp(MARKERS[0]), order=range(3))
    assert (result.estimate, result.se, result.p_value) == (0, 0, 1)


def test_only_subjects_with_both_markers_are_compared(balanced):
    stage, y, y2 = (balanced[name] for name in ("stage", "y", "y2"))
    with pytest.warns(ClusrocWarning, match="Dropped 10 rows"):
        result = empirical.compare(stage, y, y2.mask(y2.index < 10), order=ORDER)
    assert result.estimates[0] == empirical.vus(stage[10:], y[10:], order=ORDER).estimate


def test_markers_scored_in_different_orders_warn(balanced):
    with pytest.warns(ClusrocWarning, match="scored in different orders"):
        empirical.compare(balanced["stage"], balanced["y"], -balanced["y2"])


@quiet
def test_a_close_choice_of_order_raises_the_p_value():
    classes = np.arange(120) % 3
    noise = np.random.default_rng(1).normal(size=(2, 120))
    # The better marker cannot tell the upper two classes apart, so two of its orders are rivals.
    result = empirical.compare(classes, 9 * (classes > 0) + noise[0], noise[1])
    assert result.p_value / (2 * stats.norm.sf(result.z)) == close_to(2)


def test_unpaired_variances_add():
    variances = [plain.variance(enumerated(marker)[1], CLASSES) for marker in MARKERS[:2]]
    result = empirical.compare_unpaired(vus_of(MARKERS[0]), vus_of(MARKERS[1]))
    assert result.estimate == close_to(enumerated(MARKERS[0])[0] - enumerated(MARKERS[1])[0])
    assert result.p_value == close_to(2 * stats.norm.sf(abs(result.estimate) / np.sqrt(sum(variances))))


def test_unpaired_clusters_give_welch_s_test():
    a, b = vus_of(MARKERS[0], clusters=CLUSTERS), vus_of(MARKERS[1], clusters=10 + np.arange(30) // 6)
    welch = stats.ttest_ind_from_stats(a.estimate, a.se * 10**0.5, 10, b.estimate, b.se * 5**0.5, 5, False)
    assert empirical.compare_unpaired(a, b).p_value == close_to(welch.pvalue)


def test_unpaired_samples_from_the_same_clusters():
    a, b = vus_of(MARKERS[0], clusters=CLUSTERS), vus_of(MARKERS[1], clusters=CLUSTERS[::-1] + 2)
    influence = np.concatenate([enumerated(MARKERS[0])[1], -enumerated(MARKERS[1])[1]])
    variance = plain.variance(influence, np.r_[CLASSES, CLASSES + 3], np.r_[CLUSTERS, CLUSTERS[::-1] + 2])
    assert empirical.compare_unpaired(a, b, shared_clusters=True).se ** 2 == close_to(variance)
    assert empirical.compare_unpaired(a, b, shared_clusters=False).se == close_to(np.hypot(a.se, b.se))
    with pytest.warns(ClusrocWarning, match="Pass shared_clusters=True"):
        empirical.compare_unpaired(a, b)


def test_unpaired_results_must_be_alike():
    a = vus_of(MARKERS[0])
    with pytest.warns(ClusrocWarning, match="different methods or tie rules"):
        empirical.compare_unpaired(a, vus_of(MARKERS[1], ties="strict"))
    with pytest.raises(InputError, match="3 and 2 classes"):
        empirical.compare_unpaired(a, empirical.auc(CLASSES > 0, MARKERS[1]))
    with pytest.raises(InputError, match="takes two results"):
        empirical.compare_unpaired(a, MARKERS[1])
    with pytest.raises(InputError, match="no cluster label in common"):
        empirical.compare_unpaired(a, a, shared_clusters=True)


@pytest.mark.parametrize("clusters", [None, CLUSTERS])
def test_joint_test(clusters):
    estimates, influences = map(np.array, zip(*map(enumerated, MARKERS), strict=True))
    gaps, moves = estimates[1:] - estimates[0], influences[1:] - influences[0]
    # A covariance is a quarter of var(u + v) − var(u − v).
    sums, differences = (
        np.array([[plain.variance(u + sign * v, CLASSES, clusters) for v in moves] for u in moves])
        for sign in (1, -1)
    )
    statistic = gaps @ np.linalg.solve((sums - differences) / 4, gaps)
    p_value = stats.chi2.sf(statistic, 2) if clusters is None else stats.f.sf(statistic * 8 / 18, 2, 8)
    result = empirical.joint_test(CLASSES, MARKERS.T, order=range(3), clusters=clusters)
    assert [result.statistic, result.df, result.p_value] == close_to([statistic, 2, p_value])
    assert np.diag(result.cov) == close_to(result.markers.se.to_numpy() ** 2)
    assert "Test that all are equal" in repr(result)


def test_a_repeated_marker_counts_once():
    markers = {"a": MARKERS[0], "b": MARKERS[1]}
    once = empirical.joint_test(CLASSES, markers, order=range(3))
    twice = empirical.joint_test(CLASSES, markers | {"c": 2 * MARKERS[0]}, order=range(3))
    assert [twice.df, twice.p_value] == close_to([1, once.p_value])


@quiet
def test_more_markers_than_clusters_give_no_test():
    markers = CLASSES[:, None] + np.random.default_rng(1).normal(size=(30, 8))
    result = empirical.joint_test(CLASSES, markers, order=range(3), clusters=np.arange(30) // 6)
    assert np.isnan(result.p_value)
    assert any("clusters may be too few" in note for note in result.notes)


def test_a_joint_test_needs_two_markers_with_their_own_names(balanced):
    with pytest.raises(InputError, match="at least two markers"):
        empirical.joint_test(balanced["stage"], balanced["y"])
    with pytest.raises(InputError, match="More than one marker is called 'y'"):
        empirical.joint_test(balanced["stage"], balanced[["y", "y"]])
