"""Sampling weights: estimates against repeated rows, and SEs against derivatives by each weight."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import quiet, variance

pytestmark = quiet
GENERATOR = np.random.default_rng(5)
CLASSES, CLUSTERS = np.arange(36) % 3, GENERATOR.permutation(36) % 7
MARKER, OTHER = np.exp(0.4 * CLASSES + 0.5 * GENERATOR.normal(size=(2, 36))).round(1)
WEIGHTS = GENERATOR.integers(1, 5, size=36)
ORDER = {"order": [0, 1, 2]}


@pytest.mark.parametrize(
    ("analysis", "columns"),
    [
        (empirical.pairwise_auc, ["estimate"]),
        (empirical.one_vs_rest_auc, ["estimate"]),
        (empirical.umbrella_volumes, ["estimate"]),
        (empirical.rank_markers, ["estimate"]),
        (empirical.roc_surface, ["tcf2"]),
        (empirical.optimal_thresholds, ["threshold1", "threshold2", "tcf1", "tcf2", "tcf3"]),
        (partial(empirical.vus, method="ecdf"), ["estimate"]),
        (partial(empirical.vus, method="normal", boxcox=True), ["estimate"]),
        (partial(empirical.operating_point, thresholds=[1.2, 1.9]), ["estimate"]),
        (lambda classes, marker, **more: empirical.roc_curve(classes > 0, marker, **more), ["sensitivity"]),
        (lambda classes, marker, **more: empirical.partial_auc(classes > 0, marker, **more), ["estimate"]),
    ],
)
def test_whole_weights_give_the_estimates_of_repeated_rows(analysis, columns):
    weighted = analysis(CLASSES, MARKER, sample_weights=WEIGHTS * 1e-3).to_frame()[columns]
    repeated = analysis(CLASSES.repeat(WEIGHTS), MARKER.repeat(WEIGHTS)).to_frame()[columns]
    assert weighted.to_numpy() == pytest.approx(repeated.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("clusters", [None, CLUSTERS])
@pytest.mark.parametrize(
    ("analysis", "classes"),
    [
        (partial(empirical.vus, **ORDER), CLASSES),
        (partial(empirical.vus, ties="strict", **ORDER), CLASSES),
        (partial(empirical.vus, method="normal", **ORDER), CLASSES),
        (partial(empirical.vus, method="normal", boxcox=True, **ORDER), CLASSES),
        (partial(empirical.compare, marker_b=OTHER, method="normal", **ORDER), CLASSES),
        (partial(empirical.partial_auc, specificity=(0.31, 0.87), small_sample=False), CLASSES > 0),
        (partial(empirical.partial_auc, sensitivity=(0.63, 1), small_sample=False), CLASSES > 0),
    ],
)
def test_the_se_follows_from_each_weights_effect(analysis, classes, clusters):
    def estimate(weights):  # the classes keep their totals, as they keep their sizes in the variance
        codes = classes.astype(int)
        held = weights * (np.bincount(codes, WEIGHTS) / np.bincount(codes, weights))[codes]
        return analysis(classes, MARKER, sample_weights=held).estimate

    nudges = np.diag(WEIGHTS) / 1000
    influence = np.array([estimate(WEIGHTS + nudge) - estimate(WEIGHTS - nudge) for nudge in nudges]) * 500
    result = analysis(classes, MARKER, clusters=clusters, sample_weights=WEIGHTS)
    assert result.se == pytest.approx(np.sqrt(variance(influence, classes, clusters)), rel=1e-3)


def test_the_small_sample_se_is_the_jackknifes_where_each_cluster_has_one_class():
    classes, clusters = np.repeat([0, 1], 18), np.repeat(range(8), [1, 2, 3, 12, 2, 2, 4, 10])
    auc = partial(empirical.auc, order=[0, 1])
    whole = auc(classes, MARKER, clusters=clusters, small_sample=True)
    without = [auc(classes[clusters != gone], MARKER[clusters != gone]).estimate for gone in range(8)]
    assert whole.se == pytest.approx(np.sqrt(3 / 4 * np.sum(np.subtract(without, whole.estimate) ** 2)))


def test_lopsided_clusters_get_satterthwaites_degrees_of_freedom():
    sizes = np.array([2] * 20 + [10] * 6)
    clusters = np.repeat(range(26), sizes)
    result = empirical.auc(np.arange(100) % 2, np.arange(100) % 7, clusters=clusters, small_sample=True)
    assert result.df == pytest.approx(np.sum(sizes**2) ** 2 / np.sum(sizes**4) - 1)


def test_equal_clusters_need_no_correction():
    plain, corrected = (
        empirical.vus(CLASSES, MARKER, clusters=np.arange(36) // 6, small_sample=flag)
        for flag in (False, True)
    )
    assert corrected.conf_int() == pytest.approx(plain.conf_int())


def test_the_bootstrap_of_thresholds_keeps_the_weights():
    options = {"clusters": CLUSTERS, "n_boot": 20, "rng": 1, **ORDER}
    weighted = empirical.optimal_thresholds(CLASSES, MARKER, sample_weights=WEIGHTS, **options)
    options["clusters"] = CLUSTERS.repeat(WEIGHTS)
    repeated = empirical.optimal_thresholds(CLASSES.repeat(WEIGHTS), MARKER.repeat(WEIGHTS), **options)
    pd.testing.assert_frame_equal(weighted.to_frame(), repeated.to_frame())
    pd.testing.assert_frame_equal(weighted.conf_int(tcfs=True), repeated.conf_int(tcfs=True))


def test_a_missing_weight_drops_its_row_and_a_zero_is_refused():
    with pytest.warns(ClusrocWarning, match="1 in 'sample_weights'"):
        assert empirical.vus(CLASSES, MARKER, sample_weights=[None, *WEIGHTS[1:]]).nobs == 35
    with pytest.raises(InputError, match=r"above 0.*row 0"):
        empirical.vus(CLASSES, MARKER, sample_weights=[0, *WEIGHTS[1:]])
