"""The HUM and the thresholds of 2 to 8 normal classes, against brute force."""

from itertools import combinations_with_replacement
from math import factorial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from clusroc.accuracy import volume
from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.optimality import threshold_gradients
from clusroc.accuracy.thresholds import optimal_thresholds
from tests import textbook


def classes(n_classes, seed, gap=1.0, inequality=0.4):
    generator = np.random.default_rng(seed)
    return generator.normal(gap, 0.6, n_classes).cumsum(), np.exp(generator.normal(0, inequality, n_classes))


@pytest.mark.parametrize("n_classes", range(2, 9))
def test_the_hum_is_a_multivariate_normal_probability(n_classes):
    means, sds = classes(n_classes, n_classes)
    assert volume.hum(means, sds) == pytest.approx(textbook.hum(means, sds), abs=3e-5)
    assert volume.hum(0 * means, 0 * sds + 2) == pytest.approx(1 / factorial(n_classes), rel=1e-8)


def test_sds_that_differ_a_thousandfold():
    means, sds = np.array([0, 0.3, 0.301, 2]), np.array([5, 0.002, 0.003, 0.8])
    first, second, third, fourth = (stats.norm(*pair) for pair in zip(means, sds, strict=True))
    y = np.linspace(0.27, 0.33, 20001)
    below = integrate.cumulative_simpson(first.cdf(y) * second.pdf(y), x=y, initial=0)
    expected = integrate.simpson(below * third.pdf(y) * fourth.sf(y), x=y)
    assert volume.hum(means, sds) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("criterion", ["GYI", "CtP", "MV"])
@pytest.mark.parametrize(("n_classes", "n_nodes"), [(2, 900), (4, 14), (5, 6)])
@pytest.mark.parametrize("constraint", ["none", "floor", "inner floor", "ends"])
def test_no_thresholds_on_a_grid_are_better(criterion, n_classes, n_nodes, constraint):
    floor = {"floor": (n_classes - 1, 0.9), "inner floor": (1, 0.7)}.get(constraint)
    weights, score = np.linspace(1, 2, n_classes), textbook.CRITERIA[criterion]
    chosen = np.array(list(combinations_with_replacement(range(n_classes * n_nodes + 2), n_classes - 1))).T
    for seed, gap in enumerate([0.1, 0.4, 1, 3]):
        means, sds = classes(n_classes, seed, gap)
        ends = np.quantile(means, [0.3, 0.55]) if constraint == "ends" else np.array([-np.inf, np.inf])
        nodes = np.sort([*ends, *(means + sds * np.linspace(-3, 3, n_nodes)[:, None]).clip(*ends).ravel()])
        thresholds = optimal_thresholds(Goal(criterion, tuple(weights), floor), means, sds, ends)
        found, on_grid = textbook.tcfs(thresholds, means, sds), textbook.tcfs(nodes[chosen], means, sds)
        if floor:
            assert found[floor[0]] >= floor[1] - 1e-9
            on_grid = on_grid[on_grid[:, floor[0]] >= floor[1]]
        assert (np.sort([*ends, *thresholds])[1:-1] == thresholds).all()
        assert score(found, weights) >= score(on_grid, weights).max() - 1e-10


@pytest.mark.parametrize("criterion", ["GYI", "CtP", "MV"])
@pytest.mark.parametrize(
    ("n_classes", "floor"), [(2, None), (2, (0, 0.95)), (4, None), (4, (2, 0.8)), (8, (7, 0.9))]
)
def test_the_thresholds_derivatives(criterion, n_classes, floor):
    goal, x = Goal(criterion, floor=floor), np.concatenate(classes(n_classes, 1, inequality=0.2))
    numerical = textbook.numerical_jacobian(lambda x: optimal_thresholds(goal, *np.split(x, 2)), x)
    means, sds = np.split(x[None], 2, axis=1)
    found = threshold_gradients(goal, optimal_thresholds(goal, means, sds), means, sds)
    assert_allclose(found[0], numerical, atol=1e-5)
