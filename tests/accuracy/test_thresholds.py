import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from clusroc.accuracy.criteria import Goal, criterion_name
from clusroc.accuracy.optimality import threshold_gradients
from clusroc.accuracy.thresholds import optimal_thresholds
from tests import textbook

GOALS = [
    Goal(name, weights, floor)
    for name, weights in [("GYI", (1, 1, 1)), ("GYI", (1, 6, 2)), ("CtP", (1, 1, 1)), ("MV", (1, 1, 1))]
    for floor in (None, (0, 0.9), (1, 0.8), (2, 0.95))
]


@pytest.mark.parametrize("goal", GOALS, ids=str)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 1, 5]), st.sampled_from([0, 0.3, 1.5]))
def test_no_pair_on_a_grid_is_better(goal, seed, gap, inequality):
    generator = np.random.default_rng(seed)
    means, sds = generator.exponential(gap, 3).cumsum(), np.exp(generator.normal(0, inequality, 3))
    nodes = np.sort([-np.inf, np.inf, *(means + sds * np.linspace(-5, 5, 80)[:, None]).ravel()])
    low, high = np.triu_indices(len(nodes))
    on_grid = textbook.tcfs((nodes[low], nodes[high]), means, sds)
    pair = optimal_thresholds(goal, means, sds)
    found, criterion = textbook.tcfs(pair, means, sds), textbook.CRITERIA[goal.criterion]
    if goal.floor:
        position, least = goal.floor
        assert found[position] >= least - 1e-9
        on_grid = on_grid[on_grid[:, position] >= least]
    assert pair[0] <= pair[1]
    assert criterion(found, goal.weights) >= criterion(on_grid, goal.weights).max() - 1e-10


@pytest.mark.parametrize("goal", GOALS, ids=str)
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_the_derivatives_match_numerical_ones(goal, seed):
    generator = np.random.default_rng(seed)
    x = np.r_[generator.uniform(0.3, 2, 3).cumsum(), generator.uniform(0.6, 1.6, 3)]
    nudged = x + 1e-5 * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])
    pairs = optimal_thresholds(goal, nudged[:, :3], nudged[:, 3:])
    with np.errstate(invalid="ignore"):
        numerical = (pairs[1:7] - pairs[7:]).T / 2e-5
    assert_allclose(
        threshold_gradients(goal, pairs[:1], x[None, :3], x[None, 3:])[0], numerical, rtol=1e-4, atol=1e-5
    )


@pytest.mark.parametrize("ratio", [1, 1 + 1e-13, 1 - 1e-9])
def test_youden_tends_to_the_midpoints_as_the_sds_become_equal(ratio):
    pair = optimal_thresholds(Goal("GYI"), np.array([0, 1, 3.0]), np.array([1, ratio, 1.0]))
    assert_allclose(pair, [0.5, 2], atol=1e-8)


@pytest.mark.parametrize("criterion", ["GYI", "CtP", "MV"])
def test_far_apart_classes_get_the_midpoints(criterion):
    assert_allclose(
        optimal_thresholds(Goal(criterion), np.array([0, 90, 180.0]), np.ones(3)), [45, 135], atol=0.01
    )


def test_a_wide_middle_class_gets_no_interval():
    assert_allclose(optimal_thresholds(Goal("GYI"), np.array([0, 0.5, 1]), np.array([1, 3, 1.0])), [0.5, 0.5])


def test_youden_is_another_word_for_gyi():
    words = ["youden", "Youden", "YOUDEN", "gyi", "ctp", "MV", "best", 3]
    assert [criterion_name(word) for word in words] == ["GYI"] * 4 + ["CtP", "MV", "best", 3]
