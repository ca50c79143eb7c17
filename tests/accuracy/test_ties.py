"""Accuracy where stretches of the normal axis are ties, against sums over a fine grid."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.stats import norm

from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.accuracy.fractions import curve, surface
from clusroc.accuracy.tied_thresholds import thresholds_outside_ties
from clusroc.accuracy.volume import hum_with_ties

MEANS, SDS = np.array([0.0, 0.9, 2.0]), np.array([1.0, 0.7, 1.4])
TIES = {
    "limits": np.array([[-np.inf, 0.6], [2.5, np.inf]]),
    "inner": np.array([[0.1, 0.7], [0.7, 1.1], [1.4, 1.9]]),
    "grades": np.array([[-np.inf, -0.2], [-0.2, 0.7], [0.7, 1.2], [1.2, 2.1], [2.1, np.inf]]),
}


def possible(ties, size):
    nodes = np.union1d(np.linspace(-8, 10, size), ties[np.isfinite(ties)])
    return nodes[~((ties[:, :1] < nodes) & (nodes < ties[:, 1:])).any(axis=0)]


@pytest.fixture(params=TIES)
def ties(request):
    return TIES[request.param]


def test_the_hum_splits_ties(ties):
    a, b, c = np.diff(norm.cdf(np.r_[-np.inf, possible(ties, 20_001), np.inf], MEANS[:, None], SDS[:, None]))
    below, above = a.cumsum() - a, 1 - c.cumsum()
    expected = b @ (below * above + (a * above + below * c) / 2 + a * c / 6)
    assert hum_with_ties(MEANS, SDS, ties) == pytest.approx(expected, abs=1e-6)


def test_the_curve_and_the_surface_enclose_the_hum(ties):
    grid = (np.arange(500) + 0.5) / 500
    assert curve(grid, MEANS[:2], SDS[:2], ties).mean() == pytest.approx(
        hum_with_ties(MEANS[:2], SDS[:2], ties), abs=1e-4
    )
    assert surface(grid[:, None], grid, MEANS, SDS, ties).mean() == pytest.approx(
        hum_with_ties(MEANS, SDS, ties), abs=1e-4
    )


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("floor", [None, (0, 0.8), (1, 0.6), (2, 0.75)])
def test_no_possible_pair_beats_the_optimum(ties, criterion, floor):
    nodes, goal = possible(ties, 500), Goal(criterion, floor=floor)
    found = thresholds_outside_ties(goal, MEANS, SDS, nodes[[0, -1]], ties)
    best = goal.score_at(np.array(list(combinations_with_replacement(nodes, 2))), MEANS, SDS).max()
    assert not ((ties[:, :1] < found) & (found < ties[:, 1:])).any()
    assert goal.score_at(found, MEANS, SDS) >= best - 1e-8
