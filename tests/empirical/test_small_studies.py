"""Tiny classes, tied cut-offs and a few large clusters."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from clusroc import ClusrocWarning, empirical
from tests.support import case

THREE_OF_THREE = [0.025 ** (1 / 3), 1]
CLASSES = [0] * 20 + [1] * 3


def test_three_of_three_from_the_bootstrap():
    best = empirical.optimal_thresholds("y", "x", data=case("three-cases.csv").dropna(), n_boot=100, rng=1)
    assert best.conf_int(tcfs=True).loc[("GYI", "tcf2")].tolist() == pytest.approx(THREE_OF_THREE)


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_no_interval_lacks_a_width():
    marker = np.arange(23)
    assert empirical.auc(CLASSES, marker).conf_int() == pytest.approx(THREE_OF_THREE)
    assert empirical.pairwise_auc(CLASSES, marker).conf_int().iloc[0].tolist() == pytest.approx(
        THREE_OF_THREE
    )
    unseen = 1 - THREE_OF_THREE[0]
    assert empirical.compare(CLASSES, marker, 2 * marker).conf_int() == pytest.approx((-unseen, unseen))
    for frame in [
        empirical.auc(CLASSES, np.ones(23)).to_frame(),
        empirical.partial_auc(CLASSES, marker).to_frame(),
        empirical.roc_curve(CLASSES, marker).band(),
        empirical.operating_point(CLASSES, marker, "youden").to_frame(),
        empirical.target_thresholds(CLASSES, marker, sensitivity=0.9, specificity=0.9).to_frame(),
    ]:
        assert (frame["ci_low"] < frame["ci_high"]).all(), frame


def test_tied_best_cutoffs_are_named():
    data = case("tied-best.csv")
    best = empirical.optimal_thresholds("disease", "score", data=data, criteria="youden")
    assert (best.to_frame()["threshold1"].item(), best.ties["threshold1"].item()) == (3, 5)
    for result in (best, empirical.operating_point("disease", "score", "youden", data=data)):
        assert any("3 ties with 5" in note for note in result.notes)


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
@pytest.mark.parametrize("seed", range(10))
def test_ties_of_three_classes_are_those_of_a_full_search(seed):
    classes = np.arange(18) % 3
    marker = 2 * classes + np.random.default_rng(seed).integers(6, size=18)
    n_correct = {}
    for cuts in combinations_with_replacement([-np.inf, *np.unique(marker)], 2):
        n_correct[cuts] = tuple(np.bincount(classes, np.searchsorted(cuts, marker) == classes))
    most = max(map(sum, n_correct.values()))
    best_outcomes = {outcome for outcome in n_correct.values() if sum(outcome) == most}
    ties = empirical.optimal_thresholds(classes, marker, order=[0, 1, 2], criteria="GYI").ties
    assert (len(ties) > 0) == (len(best_outcomes) > 1)
    assert {n_correct[tuple(cuts)] for cuts in ties[["threshold1", "threshold2"]].to_numpy()} <= best_outcomes


@pytest.mark.parametrize("measure", [empirical.auc, empirical.pairwise_auc, empirical.partial_auc])
def test_a_few_large_clusters_warn_without_small_sample(measure):
    classes = np.arange(400) % 2
    marker = classes + np.random.default_rng(0).normal(size=400)
    unequal = np.repeat(np.arange(12), [150, 150, *[10] * 10])
    with pytest.warns(ClusrocWarning, match="few large clusters.*small_sample=True"):
        measure(classes, marker, clusters=unequal, small_sample=False)
    measure(classes, marker, clusters=unequal, small_sample=True)
    measure(classes, marker, clusters=np.arange(400) // 40, small_sample=False)
